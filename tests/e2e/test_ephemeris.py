"""The ephemeris command on results, and on other programs' files."""
import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import eop, ephemeris, fit_case, states

OPM = """CCSDS_OPM_VERS = 2.0
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
EPOCH = 2016-12-31T12:00:00
X = 42164 [km]
Y = 0
Z = 0
X_DOT = 0
Y_DOT = 3.0747
Z_DOT = 0
"""
OEM = """CCSDS_OEM_VERS = 2.0
META_START
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
META_STOP
2016-12-31T12:00:00 42164 0 0 0 3 0
2016-12-31T12:01:00 42164 180 0 0 3 0
"""
NOON = "2016-12-31T12:00:00"


@pytest.fixture(name="out", scope="module")
def fixture_out(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    fit_case("noisy", out, "--set", "orbit.arc_days=3", "--set", "satellite.mass_kg=4875")
    return out


def call(orbit, start, end, *, status=0):
    return geotdoa("ephemeris", orbit, "--from", start, "--to", end, "--step", 3600,
                   "--frame", "eme2000", status=status)


def test_propagating_the_opm_gives_the_oem(out):
    opm, oem = (states(ephemeris(out / f"orbits/2016-09-22.{kind}", "2016-09-21", "2016-09-23",
                                 "--eop", eop(), step=97)) for kind in ("opm", "oem"))
    assert len(opm) == 3 * 86400 // 97 + 1
    assert abs(opm - oem)[:, :3].max() < 0.002 and abs(opm - oem)[:, 3:].max() < 1e-5


def test_a_folder_gives_each_day_its_own_orbit(out):
    orbits = rows(out / "orbits.csv")
    for folder in (out, out / "orbits"):
        noons = ephemeris(folder, orbits[0]["epoch"], orbits[-1]["epoch"], step=86400)
        assert [row["time"] for row in noons] == [row["epoch"] for row in orbits]
        assert states(noons) == pytest.approx(states(orbits), abs=2e-4)
    assert call(out, "2016-09-21", "2016-09-24T00:00:00Z").stderr == ""


def test_a_day_without_an_orbit_is_propagated_with_a_warning(out, tmp_path):
    for path in out.glob("orbits/2016-09-2[13].*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    assert call(tmp_path, "2016-09-19", "2016-09-25").stderr.count("has no orbit") == 4
    found = states(ephemeris(tmp_path, "2016-09-21", "2016-09-24T00:00:00Z"))
    assert abs(found - states(rows(data("orbit-cases/noisy/truth.csv")))).max() < 3


@pytest.mark.parametrize("frame, prefix", [("EME2000", ""), ("ITRF2014", "itrf_")])
def test_an_oem_of_orekits_states_is_interpolated(tmp_path, frame, prefix):
    truth = rows(data("orbit-cases/clean/truth.csv"))
    lines = [row["time"] + "".join(f" {value / 1000:.11f}" for value in states([row], prefix)[0])
             for row in truth[::2]]
    head = OEM[:OEM.index("2016")].replace("EME2000", frame)
    (tmp_path / "orbit").write_text(head + "\n".join(lines), newline="\r\n", encoding="utf-8-sig")
    found = ephemeris(tmp_path / "orbit", truth[0]["time"], truth[-1]["time"], "--eop", eop())
    assert abs(states(found) - states(truth)).max() < 0.2


def test_teme_is_the_earth_turned_back_by_mean_sidereal_time(tmp_path):
    (tmp_path / "orbit").write_text(OPM.replace("2016-12-31", "2000-01-01"))
    teme, itrf = (states(ephemeris(tmp_path / "orbit", "2000-01-01T12:00:00", "2000-01-01T12:00:00",
                                   "--eop", "none", frame=frame))[0] for frame in ("teme", "itrf"))
    turned = complex(*itrf[:2]) * np.exp(1j * np.radians(280.460618375))
    assert teme[:3] == pytest.approx([turned.real, turned.imag, itrf[2]], abs=0.01)


def test_a_leap_second_and_other_time_systems_are_counted(tmp_path):
    (tmp_path / "utc").write_text(OPM)
    table = ephemeris(tmp_path / "utc", "2016-12-31T23:59:58", "2017-01-01T00:00:01", step=1)
    assert [row["time"][-3:] for row in table] == ["58Z", "59Z", "00Z", "01Z"]
    moves = np.linalg.norm(np.diff(states(table)[:, :3], axis=0), axis=1)
    assert moves == pytest.approx([3075, 6150, 3075], rel=1e-3)
    for system, second in [("TAI", "36"), ("GPS", "17"), ("TT", "68.184")]:
        epoch = f"2016-366T12:0{float(second) // 60:.0f}:{float(second) % 60:06.3f}"
        (tmp_path / system).write_text(OPM.replace("UTC", system).replace(NOON, epoch))
        found = ephemeris(tmp_path / system, table[0]["time"], table[-1]["time"], step=1)
        assert states(found) == pytest.approx(states(table), abs=2e-4)


def test_fractional_steps_reach_the_end(tmp_path):
    (tmp_path / "orbit").write_text(OEM)
    table = ephemeris(tmp_path / "orbit", NOON, "2016-12-31T12:01:00", step=0.1)
    assert states(table)[:, 1] == pytest.approx(300 * np.arange(601), abs=1e-3)


def test_a_real_oem_is_read():
    path = data("orbit-public/ccsds/orekit/ISS.resampled.truncated.txt")
    time, *numbers = [line for line in path.read_text().splitlines() if line[:2] == "20"][3].split()
    assert states(ephemeris(path, time, time))[0] == pytest.approx(
        [1000 * float(number) for number in numbers], abs=1e-3)


@pytest.mark.parametrize("text, message", [
    ("", "empty"),
    ("<?xml version='1.0'?>\n<cdm/>", "orbit:1: "),
    (OPM.replace("Z_DOT = 0\n", ""), "Z_DOT is missing"),
    (OPM.replace("[km]", "[m]"), "orbit:6: X is in [m]"),
    (OPM.replace("Y = 0", "Y = none"), "orbit:7: Y is \"none\""),
    (OPM.replace("EARTH", "MARS"), "CENTER_NAME MARS"),
    (OPM.replace("EME2000", "GRC"), "REF_FRAME GRC"),
    (OPM.replace("UTC", "MET"), "TIME_SYSTEM MET"),
    (OPM.replace("TIME_SYSTEM = UTC\n", ""), "TIME_SYSTEM must be given"),
    (OPM.replace("42164", "42.164"), "meets the ground"),
    (OPM.replace("42164", "42164000"), "leaves the Earth"),
    (OPM.replace("2016", "2006"), "over 1000 days"),
    (OPM + "MAN_EPOCH_IGNITION = 2017-01-01T00:00:00\n", "manoeuvre 1 lacks MAN_DURATION"),
    (OPM + "SOLAR_RAD_AREA = 10\nSOLAR_RAD_COEFF = 1\n", "MASS"),
    (OPM + "SOLAR_RAD_COEFF 1.3\n", "orbit:12: \"SOLAR_RAD_COEFF 1.3\" is not a keyword"),
    (OPM + "Y = 1\n", "twice"),
    (OEM[:-5], "orbit:8: 4 numbers"),
    (OEM.replace("12:01", "11:01"), "orbit:8: its time is earlier"),
    (OEM[:OEM.index("2016")], "no states"),
    (OEM.replace("T12", "T13"), "runs from 2016-12-31T13:00:00Z to 2016-12-31T13:01:00Z"),
])
def test_bad_files_are_refused_by_name(tmp_path, text, message):
    (tmp_path / "orbit").write_text(text)
    done = call(tmp_path / "orbit", NOON, NOON, status=1)
    assert message in done.stderr and str(tmp_path) in done.stderr and done.stdout == ""


def test_wrong_calls(tmp_path):
    assert "no orbits" in call(tmp_path, NOON, NOON, status=1).stderr
    span = ["--from", NOON, "--to", NOON]
    for options, word in [(["--frame", "itrf"], "--step"), (["--step", 1], "--frame"),
                          (["--step", 0, "--frame", "itrf"], "--step")]:
        assert word in geotdoa("ephemeris", tmp_path, *span, *options, status=2).stderr
