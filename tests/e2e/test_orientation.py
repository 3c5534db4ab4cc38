"""Earth orientation: what a result folder remembers of it, and what is unknown of it."""
import datetime
import shutil

import numpy as np
import pytest

from harness import SOURCE, geotdoa, rows
from orbits import ephemeris, rtn, states
from outside import printed, write_oem
from pages import Page

NETWORK = SOURCE / "examples/network.ini"
OLD = SOURCE / "tests/e2e/formats/orbit-1"
OLD_DAY, DAY = "2014-12-30", "2033-03-10"
EXACT = ["--set", "orbit.bias_sigma_ns=0", "--set", "orbit.clock_sigma_ns=0"]
M_PER_S = 3074.66  # of the Earth's turning, at geostationary height


def write_eop(path, day, ut1_s, x=0.2, y=0.3):
    """Made-up values for the days around `day`."""
    dates = [datetime.date.fromisoformat(day) + datetime.timedelta(n) for n in range(-3, 12)]
    path.write_text("".join(
        f"{date:%Y %m %d} {(date - datetime.date(1858, 11, 17)).days} {x} {y} {ut1_s} 0\n"
        for date in dates))
    return path


def listed(orbit, day, *more, frame="itrf", end=None):
    return states(ephemeris(orbit, day, end or day, *more, step=21600, frame=frame))


def apart_m(a, b):
    return np.linalg.norm((a - b)[:, :3], axis=1).max()


@pytest.fixture(name="old")
def fixture_old(tmp_path):
    """Version 0.2.0 fitted it with no file, and printed the tables beside it."""
    return shutil.copytree(OLD / "out", tmp_path / "out")


def test_a_folder_of_version_1_gives_the_same_earth_fixed_states(old, tmp_path):
    before = states(rows(OLD / "itrf.csv"))
    for more in ((), ("--eop", write_eop(tmp_path / "eop", OLD_DAY, 0.3))):
        found = listed(old, OLD_DAY, *more, end="2014-12-31")
        assert apart_m(found, before) < 0.002 and abs(found - before)[:, 3:].max() < 1e-6
    shutil.copy(old / f"orbits/{OLD_DAY}.oem", old / "orbits/latest.oem")
    for part in ("orbits", f"orbits/{OLD_DAY}.opm", "orbits/latest.oem"):
        assert apart_m(listed(old / part, OLD_DAY), before[:4]) < 0.005
    assert apart_m(listed(old / f"orbits/{OLD_DAY}.tle", OLD_DAY),
                   states(rows(OLD / "tle-itrf.csv"))) < 0.002
    shutil.rmtree(old / "state")
    assert apart_m(listed(old, OLD_DAY), before[:4]) < 0.002


def test_its_inertial_states_move_only_when_asked(old, tmp_path):
    before = states(rows(OLD / "eme2000.csv"))[:4]
    assert apart_m(listed(old, OLD_DAY, frame="eme2000"), before) < 0.001
    moved = listed(old, OLD_DAY, "--eop", write_eop(tmp_path / "eop", OLD_DAY, 0.3, 0, 0),
                   frame="eme2000")
    assert rtn(moved, before) == pytest.approx(np.array([[0, 0.3 * M_PER_S, 0]] * 4), abs=1)


def test_point_and_report_read_it_the_same_way(old):
    before = states(rows(OLD / "itrf.csv"))[:4]
    looks = printed("point", old, "--site", "0,0", "--from", OLD_DAY, "--to", OLD_DAY, "--step",
                    21600)
    assert [float(look["range_m"]) for look in looks] == pytest.approx(
        np.linalg.norm(before[:, :3] - [6378137, 0, 0], axis=1), abs=0.01)
    geotdoa("report", NETWORK, "-o", old)
    east, _ = Page(old / "report.html").plot("Track").series(OLD_DAY)
    assert east[:96:24] == pytest.approx(np.degrees(np.arctan2(before[:, 1], before[:, 0])),
                                         abs=1e-4)


@pytest.fixture(name="future", scope="module")
def fixture_future(tmp_path_factory):
    """A day past the built-in table, on which UT1 is 0.7 s from UTC."""
    out = tmp_path_factory.mktemp("future")
    geotdoa("simulate", NETWORK, "-o", out, "--level", "averages", "--from", DAY, "--to", DAY,
            "--set", "average.bin_s=600", "--set", "orbit.predict_days=1",
            "--set", f"orbit.eop={write_eop(out / 'eop', DAY, 0.7)}")
    return out


def fit(future, out, *more, status=0):
    shutil.copytree(future / "averages", out / "averages", dirs_exist_ok=True)
    return geotdoa("orbit", future / "network.ini", "-o", out, *EXACT, *more, status=status)


def test_a_folder_remembers_the_file_that_it_was_fitted_with(future, tmp_path):
    assert "EOP" not in fit(future, tmp_path).stderr
    text = (future / "truth.oem").read_text()
    (tmp_path / "bare.oem").write_text(text.replace("GEOTDOA", "OTHER"))
    truth = listed(tmp_path / "bare.oem", DAY, "--eop", future / "eop")
    for orbit in (tmp_path, tmp_path / "orbits/latest.oem", tmp_path / f"orbits/{DAY}.opm"):
        assert apart_m(listed(orbit, DAY), truth) < 30
    table = ephemeris(tmp_path / "bare.oem", DAY, DAY, "--eop", future / "eop", frame="itrf")
    fixed = write_oem(tmp_path / "itrf.oem", [row["time"] for row in table], states(table), "ITRF")
    for outside in (tmp_path / "bare.oem", fixed, future / "truth.oem"):
        summary, = printed("compare", NETWORK, "-o", tmp_path, "--orbit", outside, "--summary")
        assert float(summary["rms_t_m"]) < 30


def test_past_the_table_the_sigmas_cover_what_is_unknown(future, tmp_path):
    assert "built-in table covers only" in fit(future, tmp_path, "--set", "orbit.eop=").stderr
    orbit = rows(tmp_path / "orbits.csv")
    noon = f"{DAY}T12:00"
    truth = states(ephemeris(future / "truth.oem", noon, noon))
    error_m = rtn(states(orbit), truth)[0]
    sigmas_m = np.array([float(orbit[0][f"sigma_{axis}_m"]) for axis in "rtn"])
    assert error_m[1] == pytest.approx(-0.7 * M_PER_S, abs=100)
    assert np.all(abs(error_m) < 3 * sigmas_m) and sigmas_m[1] < 5000


def test_none_is_a_world_of_its_own(tmp_path):
    geotdoa("simulate", NETWORK, "-o", tmp_path, "--level", "averages", "--from", DAY, "--to", DAY,
            "--set", "average.bin_s=600", "--set", "orbit.eop=None")
    assert "eop = none\n" in (tmp_path / "network.ini").read_text()
    assert "EOP" not in geotdoa("orbit", tmp_path / "network.ini", "-o", tmp_path, *EXACT).stderr
    assert float(rows(tmp_path / "orbits.csv")[0]["sigma_t_m"]) < 30


def test_a_file_that_contradicts_itself_costs_no_orbit(future, tmp_path):
    fit(future, tmp_path)
    before = (tmp_path / "orbits.csv").read_bytes()
    lines = (future / "eop").read_text().splitlines(keepends=True)
    lines[3] = lines[3].replace(" 0.7 ", " -0.7 ")
    (tmp_path / "eop").write_text("".join(lines))
    done = fit(future, tmp_path, "--set", f"orbit.eop={tmp_path / 'eop'}", status=1)
    assert f"UT1 jumps by -1.400 s on {DAY}" in done.stderr
    assert (tmp_path / "orbits.csv").read_bytes() == before
