"""calibrate, on recordings made here from the physics of each set-up."""
import re

import numpy as np
import pytest

import legacy
from harness import SOURCE, data, geotdoa
from outside import BIASES_NS, M_PER_NS, true_oem

RATE_HZ = 51.2e6
SAMPLES = 10240
RUNS = ("--wired", "2016-06-12T00:00/2016-06-12T00:00:59",
        "--antennas-swapped", "2016/06/12 00:01/2016/06/12 00:01:59",
        "--cables-swapped", "2016-06-12T00:02/2016-06-12")


def settings(text):
    """For each station, its key and what stands between the = and the comment."""
    found = re.findall(r"^\[station (.*)\]\n(\w+) = (.*?) +;", text, re.MULTILINE)
    return {station: (key, value) for station, key, value in found}


def steps(text, station):
    """The values of a station's line, and the times of their changes."""
    words = [step.split() for step in settings(text)[station][1].split(",")]
    return [float(step[-1]) for step in words], [step[0] for step in words[1:]]


def sigma(text):
    return float(re.search(r"\+- ([\d.]+)", text)[1])


def paste(path, text):
    """Puts each printed line, comment and all, in place of that station's own."""
    content = path.read_text()
    for heading, line in re.findall(r"^(\[.*\])\n(.*)$", text, re.MULTILINE):
        before, after = content.split(heading)
        own, bracket, rest = after.partition("\n[")
        own = re.sub(rf"^{line.split()[0]} =.*$", "", own, flags=re.MULTILINE)
        content = f"{before}{heading}\n{line}{own}{bracket}{rest}"
    path.write_text(content)


def write_zip(folder, members):
    folder.mkdir()
    (folder / "20160612_000000.zip").write_bytes(legacy.zipped(
        [(legacy.name(second), "\r\n".join(["DSO_50_36_150_8_SV_PPS_0", *lines, ""]).encode())
         for second, lines in members]))
    return folder


# Metres of light: the signal reaches each antenna, passes a cable and a receiver, and is timed from
# a pulse that comes late.
ANTENNA, CABLE = {"a": 0.0, "b": 2.5}, {"a": 20.0, "b": 31.0}
RECEIVER, LATE_PULSE = {"a": 3.0, "b": 1.0}, {"a": 0.5, "b": -4.4}
CHAIN = {name: CABLE[name] + RECEIVER[name] - LATE_PULSE[name] for name in "ab"}


def arrival_m(name, run):
    other = "b" if name == "a" else "a"
    return (ANTENNA[other if run == 1 else name] + CABLE[other if run == 2 else name] +
            RECEIVER[name] - LATE_PULSE[name])


@pytest.fixture(name="pair", scope="module")
def side_by_side(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    frequency = np.fft.rfftfreq(SAMPLES, 1 / RATE_HZ)
    for name in "ab":
        members = []
        for second in [60 * run + 20 + n for run in range(3) for n in range(10)]:
            spectrum = np.fft.rfft(np.random.default_rng(second).normal(0, 20, SAMPLES))
            late_s = arrival_m(name, second // 60) / M_PER_NS * 1e-9
            signal = np.fft.irfft(spectrum * (frequency < 11e6) *
                                  np.exp(-2j * np.pi * frequency * late_s))
            members.append((second, [f"{SAMPLES} {RATE_HZ} 0 1 0.1",
                                     *map(str, signal.round().astype(int).tolist())]))
        write_zip(folder / name, members)
    return folder


def pair_network(pair, folder, a="0", b="0"):
    path = folder / "pair.ini"
    path.write_text("[average]\nmin_count = 5\n" + "".join(
        f"[station {name}]\narchive = {pair / name}\nrate_ratio = 1\ndelay_m = {delay}\n"
        for name, delay in (("a", a), ("b", b))))
    return path


def calibrate_twice(network, out, *call):
    """What it prints, which must not change once that is in the settings, whether or not the
    tables are then made again."""
    geotdoa("correlate", network, "-o", out)
    first = geotdoa("calibrate", call[0], network, "-o", out, *call[1:])
    paste(network, first.stdout)
    assert geotdoa("calibrate", call[0], network, "-o", out, *call[1:]).stdout == first.stdout
    geotdoa("correlate", network, "-o", out)
    assert geotdoa("calibrate", call[0], network, "-o", out, *call[1:]).stdout == first.stdout
    return first


@pytest.mark.parametrize("a, b, more, values, times", [
    ("0", "0", (), [13.9], []),
    ("-5", "40", (), [8.9], []),
    ("1, 2015-01-01 2", "7, 2016-01-01 -3, 2017-01-01 4.125", (), [7, 15.9, 4.125],
     ["2016-01-01T00:00:00Z", "2017-01-01T00:00:00Z"]),
    ("0", "7", ("--since", "2016-06-12T00:01:25"), [7, 13.9], ["2016-06-12T00:01:25Z"]),
])
def test_side_by_side_runs_give_the_delay_whatever_the_settings_held(pair, tmp_path, a, b, more,
                                                                     values, times):
    assert CHAIN["b"] - CHAIN["a"] == pytest.approx(13.9)
    done = calibrate_twice(pair_network(pair, tmp_path, a, b), tmp_path, "delay", *RUNS, *more)
    assert steps(done.stdout, "b") == (pytest.approx(values, abs=0.03), times)
    parts = {name: float(value)
             for name, value in re.findall(r"b minus a: (.*): (\S+)", done.stderr)}
    assert parts == pytest.approx({"delay": 13.9, "path to the antenna": 2.5, "cable": 11,
                                   "receiver and clock": 2.9}, abs=0.03)


def test_two_runs_suffice_and_either_station_can_be_the_reference(pair, tmp_path):
    network = pair_network(pair, tmp_path, b="3")
    geotdoa("correlate", network, "-o", tmp_path)
    done = geotdoa("calibrate", "delay", network, "-o", tmp_path, *RUNS[:4], "--station", "A")
    assert steps(done.stdout, "a")[0] == pytest.approx([3 - 13.9], abs=0.03)
    assert "cable" not in done.stderr
    done = geotdoa("calibrate", "delay", network, "-o", tmp_path, *RUNS[:4], "--set",
                   "station.b.delay_m=0, 2016-06-12T00:01 5", status=2)
    assert "changes at 2016-06-12T00:01:00Z, among the runs" in done.stderr


def test_runs_in_folders_of_their_own_and_bins_of_one_second(pair, tmp_path):
    network = pair_network(pair, tmp_path, b="3")
    for run in range(2):
        geotdoa("correlate", network, "-o", tmp_path / str(run), "--from", f"2016-06-12T00:0{run}",
                "--to", f"2016-06-12T00:0{run}:59")
    done = geotdoa("calibrate", "delay", network, "--wired", tmp_path / "0", "--antennas-swapped",
                   tmp_path / "1/tdoa/2016-06-12.csv", "--set", "average.bin_s=1", "--set",
                   "average.min_count=1")
    assert steps(done.stdout, "b")[0] == pytest.approx([13.9], abs=0.03)
    assert "from 10 bins" in done.stderr and "warning" not in done.stderr


@pytest.mark.parametrize("wander_ns", [0, 3])
def test_the_error_of_a_delay_is_its_real_scatter(tmp_path, wander_ns):
    """Half-hour runs in a row, with noise, false peaks and wandering clocks."""
    network = tmp_path / "pair.ini"
    network.write_text(f"[orbit]\nclock_sigma_ns = {wander_ns}\n[station a]\n[station b]\n")
    random, keep, errors = np.random.default_rng(5), np.exp(-60 / 10800), []
    for _ in range(60):
        wander = random.normal(0, wander_ns, 2)
        for run in range(2):
            lines = ["time,station,reference,tdoa_ns,sigma_ns"]
            for minute in range(30 * run, 30 * run + 30):
                wander = keep * wander + random.normal(0, wander_ns * (1 - keep**2)**0.5, 2)
                tdoa = ((arrival_m("b", run) - arrival_m("a", run)) / M_PER_NS + wander[1] -
                        wander[0] + random.normal(0, 1.1) + 900 * (minute % 13 == 5))
                lines.append(f"2016-06-12T00:{minute:02}:30Z,b,a,{tdoa:.3f},1.1")
            (tmp_path / f"{run}.csv").write_text("\n".join(lines))
        text = geotdoa("calibrate", "delay", network, "--wired", tmp_path / "0.csv",
                       "--antennas-swapped", tmp_path / "1.csv").stdout
        errors.append((steps(text, "b")[0][0] - 13.9) / sigma(text))
    print(f"wander {wander_ns} ns: rms of error / sigma {np.sqrt(np.mean(np.square(errors))):.2f}")
    # 60 trials know an rms to 9%.
    assert 0.75 < np.sqrt(np.mean(np.square(errors))) < 1.25


def test_an_outside_orbit_gives_orekits_biases(tmp_path):
    done = geotdoa("calibrate", "orbit", data("orbit-cases/network.ini"), "--orbit",
                   true_oem("biased", tmp_path), "--set", "orbit.troposphere=standard", "--input",
                   data("orbit-cases/biased/observations.csv"), "--set", "station.rivne.delay_m=4")
    expected = {name: bias * M_PER_NS + 4 * (name == "rivne") for name, bias in BIASES_NS.items()}
    found = {name: steps(done.stdout, name)[0][0] for name in settings(done.stdout)}
    print(f"biased: worst error {max(abs(found[name] - expected[name]) for name in found):.2f} m")
    assert found == pytest.approx(expected, abs=0.06)
    assert "has no delay_ns column" in done.stderr


def test_an_outside_orbit_finds_each_dated_delay_and_again_the_same(tmp_path):
    change = "2016-06-12T00:00:12Z"
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--jitter-ns", 0, "--from",
            "2016-06-12", "--to", "2016-06-12T00:00:23", "--esn0", 20,
            "--set", "station.mykolaiv.delay_m=2",
            "--set", f"station.rivne.delay_m=-9.7, {change} 30")
    network, out = tmp_path / "network.ini", tmp_path / "out"
    paste(network, f"[station rivne]\ndelay_m = 5, 2015-01-01 1, {change} 0\n"
          "[station kharkiv]\ndelay_m = -60\n")
    call = ("orbit", "--orbit", tmp_path / "truth.oem")
    text = calibrate_twice(network, out, *call).stdout
    assert {name: steps(text, name)[0] for name in settings(text)} == {
        "kharkiv": pytest.approx([13.9], abs=0.1), "mukacheve": pytest.approx([-14.4], abs=0.1),
        "ventspils": pytest.approx([-6], abs=0.1), "rivne": pytest.approx([5, -9.7, 30], abs=0.1)}
    assert "; kept, +- " in text
    text = geotdoa("calibrate", call[0], network, "-o", out, *call[1:], "--station", "mykolaiv",
                   "--reference", "kharkiv", "--since", change).stdout
    assert list(settings(text)) == ["mykolaiv"]
    assert steps(text, "mykolaiv") == (pytest.approx([2, 2], abs=0.15), [change])


def test_the_beams_seconds_give_the_delay_of_two_stations_that_share_no_row(tmp_path):
    """b is 30 ns later than a, and 12 ns more as wired. Most seconds are noise, of a low Q."""
    (tmp_path / "n.ini").write_text("[station far]\n[station a]\n[station b]\n")
    noise = np.random.default_rng(4)
    for name, hour, late_ns in ("wired", 1, 42), ("swapped", 2, 18):
        lines = ["time,station,reference,tdoa_ns,q,delay_ns,flags,sigma_ns,reference_sigma_ns"]
        for second in range(600):
            far_ns, weak = 5e5 + 0.3 * second + noise.normal(0, 5), second % 5 < 3
            lines += [f"2016-06-12T0{hour}:0{second // 60}:{second % 60:02}Z,{station},far,"
                      f"{far_ns + ns + noise.normal(0, 0.2):.3f},{q},0,0,0.5,0.3"
                      for station, ns, q in (("a", 0, 9),
                                             ("b", late_ns + 500 * weak, 9 - 8 * weak))]
        (tmp_path / f"{name}.csv").write_text("\n".join(lines) + "\n")
    done = geotdoa("calibrate", "delay", tmp_path / "n.ini", "--station", "b", "--reference", "a",
                   "--wired", tmp_path / "wired.csv",
                   "--antennas-swapped", tmp_path / "swapped.csv")
    assert float(re.search(r"delay_m = (\S+)", done.stdout)[1]) == pytest.approx(
        30 * M_PER_NS, abs=0.2)


def pulse(time_us, start_us, width_us, rise_us=0.03):
    return (np.tanh((time_us - start_us) / rise_us) -
            np.tanh((time_us - start_us - width_us) / rise_us)) / 2


def record_pulses(folder, channels, ratio=0.97655, frames=8):
    """`channels` gives both voltages at the true times of the samples, in microseconds."""
    random, members = np.random.default_rng(3), []
    for second in range(frames):
        time_us = (np.arange(SAMPLES) + random.uniform()) / (RATE_HZ * ratio) * 1e6
        samples = (np.array(channels(time_us, second)) + random.normal(0, 1.5, (2, SAMPLES))).T
        members.append((second, ["DSO", f"{SAMPLES} 0 0 0 {RATE_HZ}", str(SAMPLES),
                                 *(f"{i} {q}" for i, q in samples.round().astype(int).tolist())]))
    network = folder / "one.ini"
    network.write_text(f"[station a]\narchive = {write_zip(folder / 'pulses', members)}\n")
    return network


PULSES = {
    "alike": lambda t, _: (80 * pulse(t, 5, 10), 80 * pulse(t, 95, 10)),
    "second channel first": lambda t, _: (80 * pulse(t, 95, 10), 80 * pulse(t, 5, 10)),
    "unlike": lambda t, _: (100 * pulse(t, 5, 10) - 40, 30 * pulse(t, 95, 25) + 300),
    "longer than the frame": lambda t, _: (80 * pulse(t, 5, 1e5), 80 * pulse(t, 95, 1e5)),
    "one inverted": lambda t, _: (80 * pulse(t, 5, 10), -80 * pulse(t, 95, 10)),
    "the first cut short": lambda t, _: (80 * pulse(t, -3, 10), 80 * pulse(t, 87, 10)),
    "slow": lambda t, _: (80 * pulse(t, 5, 10, 0.3), 80 * pulse(t, 95, 10, 0.3)),
    "narrow": lambda t, _: (80 * pulse(t, 5, 0.1), 80 * pulse(t, 95, 0.1)),
    "one missed and one stray": lambda t, n: (80 * pulse(t, 5, 10),
                                              80 * pulse(t, 95 + 20 * (n == 2), 10) * (n != 4)),
}


@pytest.mark.parametrize("shape", PULSES)
def test_two_pulses_give_the_rate(tmp_path, shape):
    done = geotdoa("calibrate", "rate", record_pulses(tmp_path, PULSES[shape]), "--interval-us", 90)
    error = steps(done.stdout, "a")[0][0] - 0.97655
    print(f"{shape}: error {error:.6f}")
    assert abs(error) < 3 * sigma(done.stdout) < 2e-4
    assert ("trailing edges" in done.stderr) == (shape == "the first cut short")


def test_the_rate_keeps_other_dates_and_comes_out_the_same_again(tmp_path):
    network = record_pulses(tmp_path, PULSES["alike"], ratio=1.002)
    paste(network, "[station a]\nrate_ratio = 0.9, 2016-01-01 0.97655\n")
    text = geotdoa("calibrate", "rate", network, "--interval-us", 90).stdout
    assert steps(text, "a") == (pytest.approx([0.9, 1.002], abs=5e-5), ["2016-01-01T00:00:00Z"])
    paste(network, text)
    assert geotdoa("calibrate", "rate", network, "--interval-us", 90).stdout == text
    done = geotdoa("calibrate", "rate", network, "--interval-us", 9, status=1)
    assert "90.18" in done.stderr and "too far from the 9 of --interval-us" in done.stderr


@pytest.mark.parametrize("channels, message", [
    (lambda t, _: (80 * pulse(t, 5, 10), 0 * t), "channel 2 shows no edge"),
    (lambda t, _: (80 * pulse(t % 50, 5, 10), 80 * pulse(t, 95, 10)), "channel 1 has 8 edges"),
    (lambda t, _: (80 * pulse(t, -3, 10), 80 * pulse(t, 200, 10)), "only the end of one pulse"),
])
def test_a_recording_without_two_pulses_is_refused(tmp_path, channels, message):
    done = geotdoa("calibrate", "rate", record_pulses(tmp_path, channels, frames=1),
                   "--interval-us", 90, status=1)
    assert done.stdout == "" and message in done.stderr


@pytest.mark.parametrize("words, status, message", [
    ("NET", 2, "geotdoa calibrate delay|rate|orbit network.ini"),
    ("", 2, "geotdoa calibrate delay|rate|orbit network.ini"),
    ("delay NET --wired 2016-06-12", 2, "needs --antennas-swapped"),
    ("delay NET --wired 2016-06-12 --antennas-swapped noon", 2, '"noon", which is no file'),
    ("delay NET --wired 2016-06-12 --antennas-swapped 2016-06-12", 2, "share measurements"),
    ("delay NET --wired 2016-06-12 --antennas-swapped 2016-06-13", 1, "as wired: "),
    ("rate NET --interval-us 90", 2, "needs --station"),
    ("rate NET --interval-us 90 --station c", 2, 'no station "c"'),
    ("rate NET --interval-us 90 --station a --orbit x", 2, "does not take --orbit"),
    ("rate NET --interval-us 90 --station a", 1, "record with send = iq"),
    ("orbit NET --orbit x --station b --reference b", 2, "b is the reference"),
    ("orbit NET --orbit x --since soon", 2, '--since is "soon"'),
    ("orbit NET --orbit x", 2, "has no longitude_deg"),
])
def test_refusals(pair, tmp_path, words, status, message):
    network = pair_network(pair, tmp_path)
    done = geotdoa("calibrate", *(network if word == "NET" else word for word in words.split()),
                   status=status, cwd=tmp_path)
    assert done.stdout == "" and message in done.stderr
