"""The simulator against outside facts. Its frames are judged by the Python definition alone."""
import configparser
import os
import zipfile

import numpy as np
import pytest

from definition import EXAMPLE, changed_settings, column, definition, errors_ns, files, key
from harness import geotdoa, rows
from orbits import burn_dv, seconds_between

DAY = ("--from", "2016-06-12", "--to", "2016-06-12")
TWO_STATIONS = {f"station {name}": None for name in ("mukacheve", "ventspils", "rivne")}


def seconds(count):
    return "--from", "2016-06-12T00:00:00", "--to", f"2016-06-12T00:00:{count - 1:02}"


def measured(folder):
    """What the definition makes of a simulation, and its errors."""
    table = definition(folder / "network.ini")
    return table, errors_ns(table, rows(folder / "truth.csv"))


def settings_of(folder):
    settings = configparser.ConfigParser(interpolation=None)
    settings.read(folder / "network.ini", encoding="utf-8")
    return settings


@pytest.mark.parametrize("options", [(), ("--raw-iq",), ("--rate-hz", "102.4e6")])
def test_the_definition_finds_the_truth(tmp_path, options):
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, "--from", "2016-06-12T23:59:57",
            "--to", "2016-06-13T00:00:02", "--esn0", 30, "--jitter-ns", 0, *options)
    table, errors = measured(tmp_path)
    assert [key(row) for row in table] == [key(row) for row in rows(tmp_path / "truth.csv")]
    assert len(table) == 60
    # The smallest hardware delay is 20 ns, and the troposphere differs by 1 to 5 ns.
    assert np.abs(errors).max() < 0.8


@pytest.mark.parametrize("esn0_db, sd_ns, q", [(10, 0.43, 17.6), (6, 0.93, 13.3), (3, 2.2, 8.0),
                                               (0, 5.5, 3.5)])
def test_q_and_scatter_follow_an_independent_simulation(tmp_path, esn0_db, sd_ns, q):
    settings = changed_settings(EXAMPLE, tmp_path / "two.ini", TWO_STATIONS)
    geotdoa("simulate", settings, "-o", tmp_path / "sim", *DAY, "--duty", "5/3600",
            "--esn0", esn0_db, "--jitter-ns", 0)
    table, errors = measured(tmp_path / "sim")
    assert column(table, "q").mean() == pytest.approx(q, rel=0.08)
    # The outside scatter is of 60 trials and this of 120: their ratio has a sigma of 11%.
    assert errors[np.abs(errors) < 50].std() == pytest.approx(sd_ns, rel=0.3)


def test_clock_errors_belong_to_stations(tmp_path):
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, *seconds(50), "--esn0", 20)
    errors = measured(tmp_path)[1].reshape(50, 10)
    assert errors.std() == pytest.approx(6 * np.sqrt(2), rel=0.15)
    # Rows 0, 1 and 4 are the triangle of the first three stations.
    assert np.abs(errors[:, 0] + errors[:, 4] - errors[:, 1]).max() < 1.5


def test_pps_offsets_are_the_published_ones(tmp_path):
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, *DAY, "--duty", "1/86400")
    published = {"mykolaiv": 0, "kharkiv": 1270, "mukacheve": -215, "ventspils": 2660, "rivne": 642}
    for name, offset_us in published.items():
        (path,) = (tmp_path / "archive" / name).glob("2016/201606*-S?/20160612*-S?/*.zip")
        with zipfile.ZipFile(path) as archive:
            assert archive.testzip() is None
            assert archive.infolist()[0].compress_type == zipfile.ZIP_DEFLATED
            lines = archive.read("20160612_000000.txt").split(b"\r\n")
        assert len(lines) == 10240 + 3
        assert float(lines[0].split(b"_")[-1]) == pytest.approx(offset_us, abs=8)


def test_flight_times_agree_with_a_calculation_from_the_orbit_file(tmp_path):
    """First order in the Earth's rotation (the Sagnac term), from the positions in truth.oem."""
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, *DAY, "--duty", "1/43200",
            "--set", "orbit.troposphere=none")
    noon = "2016-06-12T12:00:00Z"
    state = geotdoa("ephemeris", tmp_path / "truth.oem", "--from", noon, "--to", noon,
                    "--step", 1, "--frame", "itrf").stdout.splitlines()[1].split(",")
    satellite = np.array(state[1:4], float) - 0.128 * np.array(state[4:7], float)
    light, flattening = 299792458.0, 1 / 298.257223563
    e2 = flattening * (2 - flattening)

    def flight_ns(name):
        station = settings_of(tmp_path)[f"station {name}"]
        lat, lon = np.radians([station.getfloat(f"{x}itude_deg") for x in ("lat", "long")])
        height, normal = station.getfloat("height_m"), 6378137 / np.sqrt(1 - e2 * np.sin(lat)**2)
        place = np.array([(normal + height) * np.cos(lat) * np.cos(lon),
                          (normal + height) * np.cos(lat) * np.sin(lon),
                          (normal * (1 - e2) + height) * np.sin(lat)])
        sagnac = 7.292115e-5 * np.cross(satellite, place)[2] / light
        return (np.linalg.norm(satellite - place) + sagnac) / light * 1e9

    truth = [row for row in rows(tmp_path / "truth.csv") if row["time"] == noon]
    expected = [flight_ns(row["station"]) - flight_ns(row["reference"]) for row in truth]
    assert len(truth) == 10
    assert column(truth, "tdoa_ns") == pytest.approx(expected, abs=0.01)


def test_the_troposphere_and_eop_settings_apply(tmp_path):
    def truth(*changes):
        geotdoa("simulate", EXAMPLE, "-o", tmp_path, *DAY, "--duty", "1/86400", *changes)
        return column(rows(tmp_path / "truth.csv"), "tdoa_ns"), files(tmp_path)["truth.oem"]

    standard = truth()
    # Ventspils sees the satellite at 24 degrees and Mykolaiv at 33: 8 ns over each sine.
    vacuum = truth("--set", "orbit.troposphere=none")
    assert (standard[0] - vacuum[0])[2] == pytest.approx(4.8, abs=1)
    unoriented = truth("--set", "orbit.eop=none")[1]
    assert unoriented.splitlines()[-1] != standard[1].splitlines()[-1]


def test_a_seed_gives_the_same_bytes_on_any_cores(tmp_path):
    def run(name, *options, **how):
        geotdoa("simulate", EXAMPLE, "-o", tmp_path / name, *options, **how)
        return files(tmp_path / name)

    one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})}
    first = run("a", *seconds(50), "--seed", 7)
    assert run("b", *seconds(50), "--seed", 7, **one_core) == first
    other = run("c", *seconds(50), "--seed", 8)
    assert all((other[name] != first[name]) == name.endswith(".zip") for name in first)


def test_256_stations_with_awkward_names(tmp_path):
    names = ["../up", "=1+1", "Київ, центр"] + [f"s{i}" for i in range(253)]
    settings = tmp_path / "many.ini"
    settings.write_text("[satellite]\nlongitude_deg = 13\n[correlator]\nsamples = 1024\n" + "".join(
        f"[station {name}]\nlatitude_deg = {40 + i // 16}\nlongitude_deg = {i % 16}\nheight_m = 0\n"
        for i, name in enumerate(names)), encoding="utf-8")
    geotdoa("simulate", settings, "-o", tmp_path / "sim", *seconds(2))
    assert len(list((tmp_path / "sim/archive").iterdir())) == 256
    truth = rows(tmp_path / "sim/truth.csv")
    assert len(truth) == 2 * 255
    assert truth[1]["station"] == names[2] and not truth[0]["station"].startswith("=")
    correlator = settings_of(tmp_path / "sim")["correlator"]
    assert correlator.getint("window") + correlator.getint("offset") < 1024


@pytest.mark.parametrize("duty, count, second, dilution", [("60/60", 60, 30, 0.129),
                                                           ("20/120", 20, 10, 0.2244)])
def test_averages_have_honest_correlated_errors(tmp_path, duty, count, second, dilution):
    """The dilution is sqrt(1/n + d^2/S) of a straight line's value d from the mean time."""
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, *DAY, "--level", "averages", "--duty", duty)
    assert not (tmp_path / "archive").exists()
    table = rows(tmp_path / "averages")
    assert table[0]["time"] == f"2016-06-12T00:00:{second}Z"
    assert set(column(table, "count")) == {count}
    assert column(table, "sigma_ns") == pytest.approx(8.5 * dilution, rel=0.01)
    assert np.sqrt(np.mean(column(table, "sd_ns")**2)) == pytest.approx(8.5, rel=0.02)
    scaled = errors_ns(table, rows(tmp_path / "truth.csv")) / column(table, "sigma_ns")
    assert scaled.std() == pytest.approx(1, abs=0.05)
    correlation = np.corrcoef(scaled.reshape(-1, 10).T)
    assert correlation[0, 1] == pytest.approx(0.5, abs=0.1)  # they share the reference
    assert correlation[0, 9] == pytest.approx(0, abs=0.12)  # they share no station


def test_a_second_simulation_leaves_nothing_of_the_first(tmp_path):
    geotdoa("simulate", EXAMPLE, "-o", tmp_path / "a", *DAY, "--duty", "1/43200")
    for name in "ab":
        geotdoa("simulate", EXAMPLE, "-o", tmp_path / name, *seconds(1))
    assert files(tmp_path / "a") == files(tmp_path / "b")


@pytest.mark.parametrize("name, level, after_one", [
    ("network.ini", "frames", False), ("truth.csv", "frames", False),
    ("averages/2016-06-12.csv", "averages", False),
    ("archive/kharkiv/20160612_000000.zip", "frames", False),
    ("archive/kharkiv/20160612_000000.zip", "frames", True)])
def test_users_files_are_never_overwritten(tmp_path, name, level, after_one):
    if after_one:
        geotdoa("simulate", EXAMPLE, "-o", tmp_path, *seconds(1))
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("mine\n")
    before = files(tmp_path)
    done = geotdoa("simulate", EXAMPLE, "-o", tmp_path, "--level", level, status=2)
    assert name.split("/")[0] in done.stderr and "in the way" in done.stderr
    assert files(tmp_path) == before


def test_the_settings_being_read_are_never_overwritten(tmp_path):
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, *seconds(1))
    done = geotdoa("simulate", tmp_path / "network.ini", "-o", tmp_path, status=2)
    assert "being read" in done.stderr


@pytest.mark.parametrize("options, words", [
    (("--set", "station.rivne.longitude_deg=-120"), "station rivne cannot see the satellite"),
    (("--duty", "10"), "ON/PERIOD"), (("--duty", "0/5"), "ON/PERIOD"),
    (("--duty", "6/5"), "ON/PERIOD"),
    (("--from", "2016-06-12T00:02:00", "--duty", "10/600"), "next one is 2016-06-12T00:10:00Z"),
    (("--from", "1975-01-01"), "1980"),
    (("--level", "averages", "--esn0", "3"), "--esn0"),
    (("--level", "averages", "--duty", "2/60"), "min_count")])
def test_refusals(tmp_path, options, words):
    assert words in geotdoa("simulate", EXAMPLE, "-o", tmp_path, *options, status=2).stderr
    assert not files(tmp_path)


def test_a_clock_sigma_in_the_settings_makes_the_clocks_wander(tmp_path):
    def scatter_ns(name, *options):
        geotdoa("simulate", EXAMPLE, "-o", tmp_path / name, "--level",
                "averages", "--jitter-ns", 0, "--set", "orbit.clock_tau_s=60", *options)
        return np.std([float(ours["tdoa_ns"]) - float(true["tdoa_ns"]) for ours, true
                       in zip(rows(tmp_path / name / "averages"),
                              rows(tmp_path / name / "truth.csv"))])

    assert scatter_ns("unset") < 0.2
    assert scatter_ns("set", "--set", "orbit.clock_sigma_ns=3") == pytest.approx(3 * 2 ** 0.5,
                                                                                 rel=0.1)
    assert scatter_ns("off", "--set", "orbit.clock_sigma_ns=3", "--wander-ns", 0) < 0.2


def test_station_keeping_holds_the_box_with_the_burns_it_lists(tmp_path):
    span = ("--from", "2015-01-01", "--to", "2015-03-25")
    options = (EXAMPLE, *span, "--level", "averages", "--duty", "60/86400")

    def path_m(folder, to):
        text = geotdoa("ephemeris", folder / "truth.oem", *span[:3], to, "--step", 3600,
                       "--frame", "itrf").stdout
        return np.loadtxt(text.splitlines()[1:], delimiter=",", usecols=(1, 2, 3, 4, 5, 6))

    geotdoa("simulate", *options, "-o", tmp_path, "--station-keeping")
    path = path_m(tmp_path, span[3])
    assert np.abs(np.degrees(np.arctan2(path[:, 1], path[:, 0])) - 13).max() < 0.07
    assert np.degrees(np.abs(path[:, 2]).max() / 42164e3) < 0.04
    # North of the equator the satellite is a pendulum of one sidereal day, so a burn shows as the
    # only departure from that swing; a seam between cycles would show too.
    angle = 7.292115e-5 * 3600
    jolt = path[1:, 5] - (path[:-1, 5] * np.cos(angle) - path[:-1, 2] * 7.292115e-5 * np.sin(angle))
    burns = rows(tmp_path / "truth-burns.csv")
    north = [burn for burn in burns if float(burn["dv_n_m_s"])]
    hours = [(np.datetime64(burn["time"][:-1]) - np.datetime64(span[1])) // np.timedelta64(1, "h")
             for burn in north]
    assert len(burns) == 18 and list(np.flatnonzero(np.abs(jolt) > 0.1)) == hours
    assert jolt[hours] == pytest.approx(column(north, "dv_n_m_s"), rel=0.05)
    # Textbooks give 41 to 51 m/s a year, more in the months about a solstice.
    assert 35 < column(north, "dv_n_m_s").sum() * 365 / 84 < 60

    geotdoa("simulate", *options, "-o", tmp_path)
    assert not (tmp_path / "truth-burns.csv").exists()


@pytest.mark.parametrize("kind,count,box_deg,tilt_deg", [
    ("electric", 30, 0.04, (0, 0.01)), ("inclined", 4, 0.12, (3.4, 3.6))])
def test_each_kind_of_keeping_makes_just_the_burns_it_lists(tmp_path, kind, count, box_deg,
                                                            tilt_deg):
    span, step_s = ("--from", "2015-01-01", "--to", "2015-01-21"), 300
    geotdoa("simulate", EXAMPLE, *span, "--level", "averages", "--duty", "60/86400", "-o", tmp_path,
            "--station-keeping", kind)
    fixed, inertial = (np.loadtxt(
        geotdoa("ephemeris", tmp_path / "truth.oem", *span, "--step", step_s, "--frame",
                frame).stdout.splitlines()[1:], delimiter=",", usecols=range(1, 7))
        for frame in ("itrf", "eme2000"))
    assert np.abs(np.degrees(np.arctan2(fixed[:, 1], fixed[:, 0])) - 13).max() < box_deg
    assert tilt_deg[0] < np.degrees(np.arcsin(np.abs(fixed[:, 2]).max() / 42164e3)) < tilt_deg[1]

    # In axes that turn with the orbit, what Newton's pull (by Simpson's rule) leaves of each step's
    # change of velocity is smooth, and what a polynomial leaves of that is thrust.
    def pull(states):
        return -3.986004415e14 * states[:, :3] / np.linalg.norm(states[:, :3], axis=1)[:, None] ** 3

    middle, gained = (inertial[1:] + inertial[:-1]) / 2, np.diff(inertial[:, 3:], axis=0)
    middle[:, :3] -= step_s / 8 * gained
    gained -= step_s / 6 * (pull(inertial[:-1]) + 4 * pull(middle) + pull(inertial[1:]))
    normal = np.cross(middle[:, :3], middle[:, 3:])
    axes = np.stack([middle[:, :3], np.cross(normal, middle[:, :3]), normal], axis=1)
    change = np.einsum("nij,nj->ni", axes / np.linalg.norm(axes, axis=2, keepdims=True), gained)
    edges_s = step_s * np.arange(len(inertial))
    burns = rows(tmp_path / "truth-burns.csv")
    assert len(burns) == count
    for burn in burns:
        time_s, duration_s = seconds_between(burn["time"], span[1]), float(burn["duration_s"])
        assert 3600 <= duration_s <= 7200 if kind == "electric" else duration_s == 0
        share = np.diff(np.clip((edges_s - time_s) / max(duration_s, 1e-3) + 0.5, 0, 1))
        hours = (edges_s[1:] - time_s) / 3600
        near = np.abs(hours) < 2.5
        terms = np.column_stack([share[near], np.vander(hours[near], 7)])
        made = np.linalg.lstsq(terms, change[near], rcond=None)[0][0]
        # An impulse has axes that are up to half a step, or 0.011 rad, from those of its step.
        turned_m_s = 0 if duration_s else 0.012 * abs(made[1])
        assert made == pytest.approx(burn_dv(burn), abs=5e-5 + turned_m_s)
        change -= np.outer(share, made)
    assert np.abs(np.diff(change, 3, axis=0)).max() < 1e-4


@pytest.mark.parametrize("words,status", [
    (("--station-keeping", EXAMPLE), 0), (("--station-keeping=chemical", EXAMPLE), 0),
    ((EXAMPLE, "--station-keeping", "-o", "DIR"), 0), ((EXAMPLE, "--station-keeping", "ion"), 2)])
def test_the_kind_of_keeping_is_optional(tmp_path, words, status):
    done = geotdoa("simulate", *(tmp_path if word == "DIR" else word for word in words), "-o",
                   tmp_path, "--from", "2015-01-01", "--to", "2015-01-05", "--level", "averages",
                   "--duty", "60/86400", status=status)
    if status:
        assert "electric" in done.stderr
    else:
        assert [burn_dv(burn)[2] > 0.5 for burn in rows(tmp_path / "truth-burns.csv")] == [
            True, False, False]


@pytest.mark.parametrize("most_hz", [0, 2e6])
def test_carrier_offsets_hold_from_second_to_second(tmp_path, most_hz):
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, *seconds(2), "--raw-iq", "--esn0", 30,
            "--carrier-hz", most_hz)
    found_hz = []
    for path in sorted(tmp_path.rglob("*.zip")):
        with zipfile.ZipFile(path) as archive:
            frames = [np.loadtxt(archive.open(name), skiprows=4) @ [1, 1j]
                      for name in archive.namelist()]
        # The fourth power of QPSK has a line at four times the carrier.
        lines_hz = np.fft.fftfreq(10240, 1 / (51.2e6 * 0.97655))
        found_hz.append([lines_hz[np.abs(np.fft.fft(iq ** 4)).argmax()] / 4 for iq in frames])
    first_hz, second_hz = np.transpose(found_hz)
    assert first_hz == pytest.approx(second_hz, abs=2e3)
    assert most_hz / 4 <= np.abs(first_hz).max() <= most_hz
