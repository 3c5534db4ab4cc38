"""What the correlator gets right with no setting: the window, the method and the band."""
import numpy as np
import pytest

import bands
import qpsk
from harness import SOURCE, data, geotdoa, rows
from network import Network
from qpsk import View


def two_stations(paths, count=6, every_s=1):
    return {every_s * n: {"a": [(0, 0, 1)], "b": paths} for n in range(count)}


@pytest.mark.parametrize("setting, width", [
    ("method=differential", 0.44), ("search=track", 0.44), ("method=coherent", 0.44),
    ("method=auto", 0.9)])
def test_the_window_follows_peaks_anywhere_in_the_frames(tmp_path, setting, width):
    """The first station is dead, and the delays are new in each minute."""
    random = np.random.default_rng(1)
    seconds = {}
    for minute in range(2):
        delays = dict(zip("bcde", [-4300, 4300, *random.uniform(-4300, 4300, 2)]))
        for second in range(60 * minute + 7, 60 * minute + 10):
            seconds[second] = {"a": [(0, 0, 0)]} | {
                name: [(delay + second / 7, 0.01 * (name == "c"), 1)]
                for name, delay in delays.items()}
    network = bands.record(tmp_path, seconds, width, placed=True)
    table = bands.correlate(network, setting)
    found = bands.usable([row for row in table if row["reference"] != "a"])
    assert len(table) == 10 * len(seconds) and len(found) == 6 * len(seconds)
    assert abs(bands.misses(found, seconds)).max() < 0.3
    for span in ("--from", "2016-06-12T00:01:08"), ("--to", "2016-06-12T00:01:07"):
        parts = bands.correlate(network, setting, out="parts", options=span)
    assert parts == table


def test_the_service_finds_the_same_rows(tmp_path):
    seconds = two_stations([(3000.3, 0.02, 1)], 8)
    network = bands.record(tmp_path / "sent", seconds, 0.9, placed=True)
    table = bands.correlate(network)
    with Network(network, tmp_path, "service.wait_s=0.2") as live:
        live.serve()
        live.replay(names="ab", speed=20)
        live.stop_centre()
        assert rows(live.out / "tdoa") == table == bands.usable(table)


def test_two_dead_stations_hide_no_other(tmp_path):
    seconds = {0: {"a": [(0, 0, 0)], "b": [(0, 0, 0)], "c": [(0, 0, 1)], "d": [(-2500.3, 0, 1)]}}
    found = bands.usable(bands.correlate(bands.record(tmp_path, seconds, 0.9, placed=True)))
    assert bands.misses(found, seconds) == pytest.approx([0], abs=0.02)


def test_a_given_window_stays_and_the_usual_one_comes_first(tmp_path):
    seconds = {s: {"a": [(0, 0, 1)], "b": [(300.5, 0, 1)], "c": [(1800.2, 0, 1)]} for s in range(3)}
    network = bands.record(tmp_path, seconds, 0.44, placed=True)
    followed = bands.correlate(network)
    assert len(bands.usable(followed)) == 9
    for setting in "window=8090", "offset=1066":
        fixed = bands.usable(bands.correlate(network, setting))
        assert fixed == [row for row in followed if row["station"] == "b"]


def test_iq_that_fills_the_band_is_not_drawn_to_whole_samples(tmp_path):
    """QPSK at 22 Msym/s and 25 MHz, with carriers beyond the reach of a coherent search."""
    random = np.random.default_rng(2)
    logs = {"a": [], "b": []}
    delays_ns = [1000 + 5 * (second % 8) for second in range(32)]
    for second, delay_ns in enumerate(delays_ns):
        sent = qpsk.transmit(random, 20480)
        for name, view in ("a", View(0, -0.9e6, 14)), ("b", View(delay_ns, 0.9e6, 14)):
            iq = qpsk.receive(random, sent, view, 20480)[::2].copy()
            logs[name].append(qpsk.record(name, second, iq, rate_hz=25e6))
    network = qpsk.write_network(tmp_path, logs)
    network.write_text(network.read_text().replace("method = coherent", ""))

    def worst_ns(*settings):
        errors = np.array([float(row["tdoa_ns"]) for row in bands.correlate(network, *settings)])
        return abs((errors - delays_ns).reshape(4, 8).mean(axis=0)).max()

    assert worst_ns() < 0.3 and worst_ns("method=differential") > 1.5


def test_slow_iq_is_not_drawn_by_a_strong_signal_of_any_width(tmp_path):
    """Detection would be 0.02 sample off, which at 2 MHz is 10 ns."""
    network = bands.record(tmp_path, two_stations([(3.25, 0, 1)], 8), 0.42, snr_db=20, rate_hz=2e6)
    found_ns = [float(row["tdoa_ns"]) for row in bands.usable(bands.correlate(network))]
    assert len(found_ns) == 8 and np.mean(found_ns) == pytest.approx(1625, abs=2)


@pytest.mark.parametrize("method", ["auto", "coherent"])
def test_a_wide_signal_is_timed_under_a_stronger_tone(tmp_path, method):
    seconds = two_stations([(3.25, 0, 1)], 4)
    network = bands.record(tmp_path, seconds, 0.8, extra=lambda _, n: 9 * np.exp(1.1j * n))
    found = bands.usable(bands.correlate(network, f"method={method}"))
    assert bands.misses(found, seconds) == pytest.approx([0] * 4, abs=0.02)


@pytest.mark.parametrize("method, width, snr_db, tone, passband", [
    ("auto", 0.01, 12, 0, 1), ("coherent", 0.01, 30, 0, 1), ("coherent", 0.02, 12, 3, 1),
    ("auto", 0.02, 10, 0, 0.7)])
def test_a_narrow_signal_needs_no_band(tmp_path, method, width, snr_db, tone, passband):
    """The bound is Cramér and Rao's for a flat band, with half a sample for the window's ends."""
    seconds = two_stations([(-7.25, 0.013, 1)], 16)
    network = bands.record(tmp_path, seconds, width, 0.1, snr_db, passband=passband,
                           extra=lambda _, n: tone * np.exp(1.1j * n))
    found = bands.usable(bands.correlate(network, f"method={method}"))
    snr = 10 ** (snr_db / 10)
    bound = np.sqrt(3 * (1 + 2 * snr) / (2 * np.pi ** 2 * 8090 * width ** 3 * snr ** 2))
    assert len(found) == 16
    assert np.sqrt(np.mean(bands.misses(found, seconds) ** 2)) < 1.5 * np.hypot(bound, 0.5)


def test_a_tone_at_one_station_is_not_taken_for_the_band(tmp_path):
    seconds = two_stations([(3.25, 0.013, 1)])
    network = bands.record(tmp_path, seconds, 0.1, snr_db=6,
                           extra=lambda name, n: (name == "a") * np.exp(2.1j * n))
    found = bands.usable(bands.correlate(network, "method=coherent"))
    assert len(found) == 6 and abs(bands.misses(found, seconds)).max() < 0.5


def test_noise_in_narrow_bands_gives_no_peak(tmp_path):
    """Each station hears another stretch of the signal."""
    seconds = two_stations([(20000, 0, 1)], 12)
    assert not bands.usable(bands.correlate(bands.record(tmp_path, seconds, 0.02)))


@pytest.mark.parametrize("method, width", [("coherent", 0.44), ("auto", 0.6), ("auto", 0.05)])
def test_a_rival_is_flagged_but_not_a_faint_echo(tmp_path, method, width):
    """Station b hears two paths, and so the pair that it aims is flagged too."""
    rivals = [(400, 0.01, 0.9), (-500, -0.03, 0.9), (400, 0.01, 0.3)]
    if width != 0.05:
        rivals += [(9, 0.01, 0.95), (3.25, -0.02, 0.9), (3.25, 0.011, 0.9)]
    seconds = {60 * n + s: {"a": [(0, 0, 1)], "b": [(3.25, 0.01, 1), rival], "c": [(-8, 0, 1)]}
               for n, rival in enumerate(rivals) for s in (0, 1)}
    table = bands.correlate(bands.record(tmp_path, seconds, width, snr_db=12), f"method={method}")
    for row in table:
        rivalled = "b" in (row["station"], row["reference"]) and row["time"][14:16] != "02"
        assert row["flags"] == ("8" if rivalled else "0"), row
    assert len(table) == 3 * len(seconds)
    said = geotdoa("inspect", tmp_path / "network.ini", "-o", tmp_path / "out", "--time",
                   table[0]["time"], "--set", f"correlator.method={method}")
    assert "nearly as high" in said.stdout + said.stderr


@pytest.mark.parametrize("method", ["auto", "coherent"])
def test_an_echo_at_the_first_stations_costs_no_other_baseline(tmp_path, method):
    echoing = ["a", "ab", "ad", "ce"]
    seconds = {60 * n + s: {name: [(7.3 * i, 0.003 * i, 1)]
                            + [(60 + 30 * i, 0.003 * i, 0.95)] * (name in names)
                            for i, name in enumerate("abcde")}
               for n, names in enumerate(echoing) for s in (0, 1)}
    table = bands.correlate(bands.record(tmp_path, seconds, 0.6), f"method={method}")
    assert len(table) == 10 * len(seconds)
    sound = [row for row in table
             if not {row["station"], row["reference"]} & set(echoing[int(row["time"][14:16])])]
    assert bands.usable(table) == sound and max(abs(bands.misses(sound, seconds))) < 0.1


@pytest.mark.parametrize("method", ["auto", "coherent"])
def test_dcf77_without_a_band(tmp_path, method):
    """The geometry is from the data's own notes."""
    geometry_us = {"F1JEK DF0KL": 1203.7, "HB9RYZ DF0KL": -347.3, "HB9RYZ F1JEK": -1551.1}
    geotdoa("correlate", data("kiwi-dcf77-2017-11/network.ini"), "-o", tmp_path,
            "--set", f"correlator.method={method}")
    table = rows(tmp_path / "tdoa")
    for pair, expected_us in geometry_us.items():
        errors = np.array([float(row["tdoa_ns"]) / 1e3 - expected_us for row in bands.usable(table)
                           if f"{row['station']} {row['reference']}" == pair])
        print(f"\n{pair}: {np.sum(abs(errors) < 70)} of {len(table) // 3} within 70 us, median "
              f"{np.median(errors):.1f}, scatter {errors.std():.1f}")
        assert np.sum(abs(errors) < 70) >= 0.9 * len(table) / 3 > 20


def test_an_inclined_satellite_is_simulated_checked_and_found(tmp_path):
    """A burn across the orbit moves the TDOAs beyond the usual lags within six hours."""
    (tmp_path / "burn.csv").write_text(
        "time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n2016-06-12T12:10:00Z,0,-3.7,150\n")
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--from", "2016-06-12",
            "--to", "2016-06-12", "--duty", "1/7200", "--burns", tmp_path / "burn.csv")
    network = tmp_path / "network.ini"
    assert "fault:" not in geotdoa("check", network).stdout
    truth = [float(row["tdoa_ns"]) for row in rows(tmp_path / "truth.csv")]
    found = [float(row["tdoa_ns"]) for row in bands.usable(bands.correlate(network))]
    assert found == pytest.approx(truth, abs=40)
    assert len(bands.usable(bands.correlate(network, "offset=1066"))) < 0.9 * len(truth)

    def is_redone(setting):
        return "rows written" in geotdoa("process", network, "-o", tmp_path / "all", "--set",
                                         f"station.rivne.{setting}").stderr

    assert is_redone("latitude_deg=50.619") and not is_redone("latitude_deg=50.6191")
    assert is_redone("latitude_deg=51")
