"""`orbit --fixes`: simulated low orbits, real ephemerides, and tables with faults."""
import re
import shutil

import numpy as np
import pytest

import low_orbit
from elements import distances_m
from harness import SOURCE, data, geotdoa, rows
from orbits import STATE, eop, ephemeris, fit_case, rms, rtn, states

DAY = low_orbit.DAY
EXAMPLE = SOURCE / "examples/low-orbit.opm"
RESIDUALS = [f"residual_{axis}_m" for axis in "rtn"]


def gravity():
    return data("orbit-public/gravity/eigen-6s-deg20.gfc")


def write(path, times, values):
    lines = [",".join(["time"] + STATE[:values.shape[1]])]
    lines += [time + "".join(f",{value:.6f}" for value in row) for time, row in zip(times, values)]
    path.write_text("\n".join(lines) + "\n")
    return path


def noisy(values, seed=1, velocity_m_s=0.01):
    return values + np.random.default_rng(seed).normal(size=values.shape) * (
        [10] * 3 + [velocity_m_s] * 3)


def fit(table, out, *more, status=0, days=0):
    return geotdoa("orbit", "--fixes", table, "-o", out, "--set", f"orbit.predict_days={days}",
                   *more, status=status)


def track(orbit, end="23:59:59", step=60):
    table = ephemeris(orbit, DAY, f"{DAY}T{end}", step=step, frame="itrf")
    return [row["time"] for row in table], states(table)


def error_m(out, times, truth):
    step = np.diff(np.array([time[:-1] for time in times[:2]], "datetime64[s]")).astype(int)[0]
    found = states(ephemeris(out, times[0], times[-1], step=step, frame="itrf"))
    return np.linalg.norm((found - truth)[:, :3], axis=1)


def opm(path, state, more=""):
    text = EXAMPLE.read_text()
    for name, value in zip(["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"], state):
        text = re.sub(f"(?m)^{name} = .*", f"{name} = {value}", text)
    path.write_text(text + more)
    return path


@pytest.fixture(scope="module")
def simulated():
    return low_orbit.simulate(gravity())


@pytest.fixture(scope="module")
def day(simulated, tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    table = write(folder / "fixes.csv", simulated[0], noisy(simulated[1]))
    fit(table, folder / "out", "--set", f"orbit.gravity={gravity()}", "--set", "orbit.eop=none",
        "--set", "satellite.name=Test 1", "--set", "satellite.norad=40001", days=0.25)
    return folder / "out"


@pytest.fixture(scope="module")
def short():
    """Four hours of the example, every minute."""
    return track(EXAMPLE, "04:00:00")


def test_a_simulated_day_is_within_ten_metres(simulated, day):
    errors = error_m(day, *simulated)
    orbit, = rows(day / "orbits.csv")
    print(f"\nsimulated day: {rms(errors):.2f} m rms, {errors.max():.2f} m at most;", orbit)
    assert errors.max() < 10
    assert orbit["status"] == "good" and orbit["epoch"] == f"{DAY}T12:00:00Z"
    assert float(orbit["residual_rms_m"]) == pytest.approx(10 * 3 ** 0.5, rel=0.03)
    assert float(orbit["cd_area_over_mass_m2_kg"]) == pytest.approx(0.012, rel=0.3)
    assert [row["used"] for row in rows(day / "residuals/fixes")] == ["1"] * len(simulated[0])


def test_the_opm_needs_no_other_file_to_give_the_oem(day, tmp_path):
    alone = shutil.copy(day / f"orbits/{DAY}.opm", tmp_path)
    assert "OBJECT_NAME = Test 1" in (day / f"orbits/{DAY}.opm").read_text()
    oem = states(ephemeris(day, DAY, DAY, step=97))
    assert abs(states(ephemeris(alone, DAY, DAY, step=97)) - oem)[:, :3].max() < 0.005
    later = "2020-06-02T00:00:00", "2020-06-02T06:00:00"
    assert abs(states(ephemeris(day / "orbits/latest.oem", *later, step=97))
               - states(ephemeris(alone, *later, step=97)))[:, :3].max() < 0.005
    looks = [geotdoa("point", orbit, "--site", "50,36", "--from", DAY, "--to", DAY, "--passes")
             for orbit in (day, alone)]
    assert looks[0].stdout == looks[1].stdout and looks[0].stdout.count("\n") > 3


def test_the_tle_has_drag_and_leaves_what_is_reported(day):
    lines = (day / f"orbits/{DAY}.tle").read_text().splitlines()
    distances = distances_m(lines, ephemeris(day, DAY, DAY, step=60, frame="teme"))
    assert lines[0][2:7] == "40001" and lines[0][53] == " " and int(lines[0][54:59]) > 0
    reported = float(rows(day / "orbits.csv")[0]["tle_residual_rms_m"])
    assert reported < 1000 and rms(distances) == pytest.approx(reported, rel=0.03)


def test_residuals_are_measured_minus_computed_in_r_t_n(short, tmp_path):
    times, values = short[0], short[1].copy()
    inertial = values + np.hstack([0 * values[:, :3], np.cross(low_orbit.SPIN, values[:, :3])])
    values[100, :3] += [300, -500, 700]
    fit(write(tmp_path / "fixes.csv", times, values), tmp_path)
    table = rows(tmp_path / "residuals/fixes")
    assert [i for i, row in enumerate(table) if row["used"] == "0"] == [100]
    assert [float(table[100][name]) for name in RESIDUALS] == pytest.approx(
        rtn(values, inertial)[100], abs=0.05)


def test_the_station_ephemeris(tmp_path):
    source = data("orbit-public/ccsds/orekit/ISS.resampled.truncated.txt")
    span = "2022-01-17T12:00:00", "2022-01-18T12:00:00"
    table = ephemeris(source, *span, step=3600, frame="itrf")
    positions = write(tmp_path / "iss.csv", [row["time"] for row in table], states(table)[:, :3])
    for fixes, field, most_m in ((source, [f"--set=orbit.gravity={gravity()}"], 15),
                                 (positions, [], 70)):
        fit(fixes, tmp_path, *field)
        left = rows(tmp_path / "residuals/fixes")
        numerical, sgp4 = (rms([[float(row[kind + name]) for name in RESIDUALS] for row in left])
                           for kind in ("", "tle_"))
        print("\nISS", field, numerical.round(1), np.linalg.norm(numerical), np.linalg.norm(sgp4))
        assert [row["used"] for row in left] == ["1"] * 25
        assert np.linalg.norm(numerical) < most_m and np.linalg.norm(sgp4) < 500


@pytest.mark.parametrize("satellite, least_m, most_m", [
    ("C01", 0.2, 0.8), ("C03", 0.2, 0.8),  # Orekit leaves that much with the same forces
    ("G01", 0, 1), ("R01", 0, 1), ("E18", 0, 2), ("C06", 0, 1)])
def test_navigation_satellites(tmp_path, satellite, least_m, most_m):
    sp3 = data("orbit-public/sp3/whu-2019/WUM0MGXFIN_20190970000_01D_15M_ORB.SP3")
    fit(sp3, tmp_path, "--satellite", satellite, "--set", f"orbit.eop={eop()}")
    orbit, = rows(tmp_path / "orbits.csv")
    assert orbit["epoch"] == "2019-04-07T12:00:00Z" and orbit["cd_area_over_mass_m2_kg"] == ""
    assert least_m < float(orbit["residual_rms_m"]) < most_m
    assert float(orbit["tle_residual_rms_m"]) < 2000
    assert [row["used"] for row in rows(tmp_path / "residuals/fixes")] == ["1"] * 96


def write_sp3(path, times, values):
    """In km and dm/s, after another satellite whose velocities must not be taken."""
    lines = ["#cV2020  6  1  0  0  0.00000000", "## 2108  86400.00000000    60.00000000 59001 0.0",
             "%c L  cc UTC ccc"]
    for time, state in zip(times, values / ([1000] * 3 + [0.1] * 3)):
        lines.append("*  " + re.sub("[-T:Z]", " ", time))
        lines += [name + "".join(f"{x:14.6f}" for x in (*vector, 999999.999999))
                  for name, vector in [("PL01", -state[:3]), ("VL01", -state[3:]),
                                       ("PL02", state[:3]), ("VL02", state[3:])]]
    path.write_text("\n".join(lines) + "\nEOF\n")
    return path


def test_an_sp3_gives_its_velocities_and_its_short_runs(short, tmp_path):
    kept = sorted([*range(0, 240, 10), *range(101, 104)])
    times, values = [short[0][i] for i in kept], short[1][kept]
    values[3, 3:] = 0  # an absent velocity
    values[5, :3] = 0  # an absent position, whose velocity belongs to no other
    values[8, 3:] += 3 * values[8, :3] / np.linalg.norm(values[8, :3])
    done = fit(write_sp3(tmp_path / "low.sp3", times, values), tmp_path, "--satellite", "L02")
    assert "25 positions with velocities" in done.stderr and "1 marked as bad" in done.stderr
    table = {row["time"]: row for row in rows(tmp_path / "residuals/fixes")}
    assert [time for time in table if table[time]["used"] == "0"] == [times[8]]
    assert [time for time in table if not table[time]["residual_r_m_s"]] == [times[3]]
    assert float(table[times[8]]["residual_r_m_s"]) == pytest.approx(3, abs=0.001)
    assert error_m(tmp_path, *short).max() < 0.1


@pytest.mark.parametrize("state, step", [
    ([42164, 0, 0, 0, 3.07466, 0.001], 300),  # geostationary
    ([0, -3200, -6390, 9.85, 0, 0], 120),  # Molniya
    ([6700, 0, 0, 0, 10.1, 1.2], 120),  # transfer orbit
    ([7078, 0, 0, 0, -1.05, 7.43], 1800),  # Sun-synchronous, sparse
    ([6900, 0, 0, 0, 7.6, 0], 300),  # equatorial
])
def test_any_orbit_from_positions_alone(tmp_path, state, step):
    times, truth = track(opm(tmp_path / "truth.opm", state), step=step)
    fit(write(tmp_path / "fixes.csv", times, noisy(truth)[:, :3]), tmp_path)
    assert rms(error_m(tmp_path, times, truth)) < 10
    assert rows(tmp_path / "orbits.csv")[0]["status"] == "good"
    assert (tmp_path / f"orbits/{DAY}.tle").exists()


def test_errors_match_the_sigmas(short, tmp_path):
    times, squares = short[0][:90], []
    for seed in range(12):
        fit(write(tmp_path / "fixes.csv", times, noisy(short[1][:90], seed, 0.05)), tmp_path)
        orbit, = rows(tmp_path / "orbits.csv")
        truth = states(ephemeris(EXAMPLE, orbit["epoch"], orbit["epoch"]))
        squares += list((rtn(states([orbit]), truth)[0]
                         / [float(orbit[f"sigma_{axis}_m"]) for axis in "rtn"]) ** 2)
    assert 0.45 < np.mean(squares) < 1.8


@pytest.mark.parametrize("step, count", [(150, 48), (300, 24), (25, 20)])
def test_sparse_fixes_get_sigmas_that_cover_the_missing_forces(simulated, tmp_path, step, count):
    """The truth has a field of degree 20, and the fit one of degree 8."""
    times, truth = (part[:step * count] for part in simulated)
    fit(write(tmp_path / "fixes.csv", times[::step], noisy(truth)[::step]), tmp_path)
    orbit, = rows(tmp_path / "orbits.csv")
    sigma_m = np.linalg.norm([float(orbit[f"sigma_{axis}_m"]) for axis in "rtn"])
    errors = error_m(tmp_path, times[:-step:25], truth[:-step:25])
    assert orbit["status"] == "good" and 0.5 < rms(errors) / sigma_m < 1.6


def test_fixes_in_bursts_get_sigmas_that_cover_the_gaps(simulated, tmp_path):
    """A receiver that is on for five minutes in every three hours."""
    times, truth = simulated
    kept = [i for i in range(len(times)) if i % 900 < 25]
    table = write(tmp_path / "fixes.csv", [times[i] for i in kept], noisy(truth)[kept, :3])
    fit(table, tmp_path, "--set", f"orbit.gravity={gravity()}")
    orbit, = rows(tmp_path / "orbits.csv")
    sigma_m = np.linalg.norm([float(orbit[f"sigma_{axis}_m"]) for axis in "rtn"])
    errors = error_m(tmp_path, times[:kept[-1]:25], truth[:kept[-1]:25])
    assert orbit["status"] == "good" and 0.5 < rms(errors) / sigma_m < 1.6


@pytest.mark.parametrize("seed", range(3))
def test_wild_fixes_are_rejected(short, tmp_path, seed):
    random = np.random.default_rng(seed)
    values = noisy(short[1], seed)
    wild = {0, 120, 240, *range(60, 68), *random.choice(241, 20)}
    for i in wild - {61}:
        values[i, :3] += random.choice([-1, 1], 3) * 10 ** random.uniform(2, 5)
    values[61, 3:] += 5
    done = fit(write(tmp_path / "fixes.csv", short[0], values), tmp_path)
    assert {i for i, row in enumerate(rows(tmp_path / "residuals/fixes"))
            if row["used"] == "0"} == wild
    assert f"{len(wild)} wild" in done.stderr and rms(error_m(tmp_path, *short)) < 5


def test_unsorted_repeated_and_missing_rows_change_nothing(short, tmp_path):
    kept = [*range(20), *range(200, 241)]
    clean = write(tmp_path / "clean.csv", [short[0][i] for i in kept], noisy(short[1])[kept])
    header, *lines = clean.read_text().splitlines()
    lines += lines[:7] + [f"{DAY}T01:00:00Z,0,0,0,0,0,0", f"{DAY}T01:01:00Z,,,,,,",
                          f"{DAY}T01:02:00Z,NaN,NaN,NaN,NaN,NaN,NaN"]
    np.random.default_rng(1).shuffle(lines)
    (tmp_path / "messy.csv").write_text("\n".join([header] + lines) + "\n")
    fit(clean, tmp_path / "a")
    done = fit(tmp_path / "messy.csv", tmp_path / "b")
    assert "of 71 rows, left out 3 without a position, 7 repeated, 0 wild" in done.stderr
    for name in (f"orbits/{DAY}.opm", f"residuals/fixes/{DAY}.csv"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()
    assert rms(error_m(tmp_path / "b", *short)) < 10


def test_of_two_fixes_for_one_time_the_wrong_one_is_wild(short, tmp_path):
    values = noisy(short[1])
    fit(write(tmp_path / "fixes.csv", short[0] + short[0][50:53], np.vstack([values, values[:3]])),
        tmp_path)
    assert sum(row["used"] == "0" for row in rows(tmp_path / "residuals/fixes")) == 3
    assert rms(error_m(tmp_path, *short)) < 5


@pytest.mark.parametrize("scale, spin, cause", [
    (1e-3, 0, "in km/s"), (10, 0, "in dm/s"), (0, 0, "zero"), (-1, 0, "-1 times"),
    (1, 1, "inertial")])
def test_wrong_velocities_are_named_and_left_out(short, tmp_path, scale, spin, cause):
    values = noisy(short[1])
    values[:, 3:] = scale * values[:, 3:] + spin * np.cross(low_orbit.SPIN, values[:, :3])
    done = fit(write(tmp_path / "fixes.csv", short[0], values), tmp_path)
    assert f"the velocities are left out: they are {cause}" in done.stderr
    assert rms(error_m(tmp_path, *short)) < 5


def test_a_wrong_unit_is_named_against_that_of_the_format(short, tmp_path):
    times, values = short[0][:30], short[1][:30]
    sp3 = write_sp3(tmp_path / "low.sp3", times, values * ([1] * 3 + [0.1] * 3))
    assert "in m/s, and must be in dm/s" in fit(sp3, tmp_path, "--satellite", "L02").stderr
    oem = tmp_path / "low.oem"
    oem.write_text(
        "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2020-06-01T00:00:00\nORIGINATOR = TEST\n"
        "META_START\nOBJECT_NAME = LOW\nOBJECT_ID = UNKNOWN\nCENTER_NAME = EARTH\n"
        f"REF_FRAME = ITRF2014\nTIME_SYSTEM = UTC\nSTART_TIME = {times[0]}\n"
        f"STOP_TIME = {times[-1]}\nMETA_STOP\n"
        + "".join(" ".join([time, *map(str, state / ([1000] * 3 + [1] * 3))]) + "\n"
                  for time, state in zip(times, values)))
    assert "in m/s, and must be in km/s" in fit(oem, tmp_path).stderr


def test_rows_with_a_zero_velocity_keep_their_positions(short, tmp_path):
    values = noisy(short[1])
    values[:90, 3:] = 0
    done = fit(write(tmp_path / "fixes.csv", short[0], values), tmp_path)
    assert "in 90 rows the velocities are left out" in done.stderr and "1 good" in done.stderr
    table = rows(tmp_path / "residuals/fixes")
    assert [row["used"] for row in table] == ["1"] * 241
    assert [bool(row["residual_r_m_s"]) for row in table] == [False] * 90 + [True] * 151


def test_headings_give_the_units_and_a_column_the_frame(short, tmp_path):
    table = write(tmp_path / "fixes.csv", *short)
    header, *lines = table.read_text().splitlines()
    table.write_text("\n".join([header.replace("_m_s", ""), *lines]))
    assert "241 velocities are left out: each needs vx_m_s" in fit(table, tmp_path / "a").stderr
    for frame, status in ("ITRF2014", 0), ("J2000", 1):
        table.write_text("time,x,y,z,vx,vy,vz,frame\nUTC,km,km,km,km/s,km/s,km/s,\n" + "".join(
            ",".join([time, *map(str, state / 1000), frame]) + "\n" for time, state in zip(*short)))
        said = fit(table, tmp_path / frame, status=status).stderr
        assert ('line 3: frame is "J2000"' in said) if status else ("are left out" not in said)
    assert rms(error_m(tmp_path / "ITRF2014", *short)) < 5


def test_tables_that_give_no_orbit_say_why(short, tmp_path):
    times, values = short
    inertial = states(ephemeris(EXAMPLE, times[0], times[-1], step=60))
    scattered = np.random.default_rng(1).normal(size=(50, 3)) * 2e7
    for table, cause in ((values / 1000, "seem to be in kilometres"), (values[:3], "takes 4 fixes"),
                         (inertial, "in an inertial frame"), (values[:0], "holds no positions"),
                         (scattered, "no orbit"), (values[:, :2], "no column z_m")):
        done = fit(write(tmp_path / "fixes.csv", times, table), tmp_path / "out", status=1)
        assert cause in done.stderr and "fixes.csv" in done.stderr
    assert not (tmp_path / "out/orbits.csv").exists()
    assert "network.ini is missing" in geotdoa("orbit", status=2).stderr
    assert "orbit.gravity" in fit(tmp_path / "fixes.csv", tmp_path, "--set",
                                  f"orbit.gravity={EXAMPLE}", status=2).stderr


def burn_text(when, dv_m_s, duration_s=0):
    return (f"MAN_EPOCH_IGNITION = {DAY}T{when}\nMAN_DURATION = {duration_s}\nMAN_DELTA_MASS = 0\n"
            "MAN_REF_FRAME = RTN\n"
            + "".join(f"MAN_DV_{k + 1} = {dv / 1000}\n" for k, dv in enumerate(dv_m_s)))


def listed_burns(out):
    """Seconds of the day, the three components and the duration."""
    return np.array([[(np.datetime64(row["time"][:-1]) - np.datetime64(DAY)).astype(float),
                      *(float(row[f"dv_{axis}_m_s"]) for axis in "rtn"), float(row["duration_s"])]
                     for row in rows(out / "manoeuvres.csv") if row["source"] == "found"])


def test_burns_are_found_among_wild_fixes_and_a_fault_of_the_receiver_is_none(tmp_path):
    burns = burn_text("05:00:00", (0, 0.05, 0)) + burn_text("16:30:00", (0.02, -0.01, 1.5), 1800)
    times, truth = track(opm(tmp_path / "truth.opm", [42164, 0, 0, 0, 3.07466, 0], burns), step=300)
    fixes = noisy(truth)
    fixes[[30, 100, 250], :3] += 4e4
    fixes[140:150, :3] += 3e3
    said = fit(write(tmp_path / "fixes.csv", times, fixes), tmp_path).stderr
    assert "13 wild" in said and "1 good" in said
    found = listed_burns(tmp_path)
    assert found[:, 0] == pytest.approx([5 * 3600, 16.75 * 3600], abs=120)
    assert found[:, 1:4] == pytest.approx(np.array([(0, 0.05, 0), (0.02, -0.01, 1.5)]), abs=2e-3)
    assert found[:, 4] == pytest.approx([0, 1800], abs=100)
    assert rms(error_m(tmp_path, times, truth)) < 5


def test_a_burn_at_midnight_is_listed_once(tmp_path):
    truth = opm(tmp_path / "truth.opm", [42164, 0, 0, 0, 3.07466, 0],
                burn_text("23:55:00", (0, 0.03, 0)))
    table = ephemeris(truth, DAY, "2020-06-02", step=1800, frame="itrf")
    fit(write(tmp_path / "fixes.csv", [row["time"] for row in table], states(table)), tmp_path)
    (time_s, *dv_m_s, _), = listed_burns(tmp_path)
    assert time_s == pytest.approx(86100, abs=5) and dv_m_s == pytest.approx([0, 0.03, 0], abs=1e-4)


def test_galaxy_15s_burn_is_found(tmp_path):
    """The expected values are of orbits propagated with scipy from either side."""
    fit(data("galaxy15-burn-2018/galaxy15.oem"), tmp_path)
    burn, = rows(tmp_path / "manoeuvres.csv")
    assert "2018-01-01T08:34:25Z" < burn["time"] < "2018-01-01T08:35:25Z"
    assert float(burn["dv_n_m_s"]) == pytest.approx(-1.33, abs=0.01)
    assert float(burn["dv_t_m_s"]) == pytest.approx(-0.011, abs=0.001)
    assert 1800 < float(burn["duration_s"]) < 1900 and burn["status"] == "good"


@pytest.mark.parametrize("when, second", [("02:00:00", 7200), ("03:30:00", 12600)])
def test_a_burn_makes_the_orbit_poor_unless_it_is_found_or_announced(tmp_path, when, second):
    (tmp_path / "truth.opm").write_text(EXAMPLE.read_text() + burn_text(when, (0, 1, 0)))
    times, truth = track(tmp_path / "truth.opm", "04:00:00")
    table = write(tmp_path / "fixes.csv", times, noisy(truth))
    assert "poor orbit" in fit(table, tmp_path, "--set=orbit.find_burns=no").stderr
    assert "poor orbit" not in fit(table, tmp_path).stderr
    (time_s, *dv_m_s, _), = listed_burns(tmp_path)
    assert time_s == pytest.approx(second, abs=5) and dv_m_s == pytest.approx([0, 1, 0], abs=0.01)
    known = tmp_path / "burns.csv"
    known.write_text(f"time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n{DAY}T{when}Z,0,1.05,0\n")
    assert "poor orbit" not in fit(table, tmp_path, f"--set=orbit.burns={known}").stderr
    assert float(rows(tmp_path / "manoeuvres.csv")[0]["dv_t_m_s"]) == pytest.approx(1, abs=0.01)
    assert rms(error_m(tmp_path, times, truth)) < 5


def test_resume_fits_only_what_changed(short, tmp_path):
    table, out = write(tmp_path / "fixes.csv", short[0], noisy(short[1])), tmp_path / "out"

    def due(*more):
        return fit(table, out, "--resume", "--dry-run", *more).stdout

    assert f"orbit {DAY}: not made yet" in due() and not out.exists()
    fit(table, out)
    assert "1 of 1 day is up to date" in fit(table, out, "--resume").stderr
    assert "nothing to do" in due()
    assert "orbit.empirical changed" in due("--set", "orbit.empirical=yes")
    for name in "orbits/latest.oem", f"residuals/fixes/{DAY}.csv":
        before = (out / name).read_bytes()
        (out / name).unlink()
        fit(table, out, "--resume")
        assert (out / name).read_bytes() == before
    write(table, short[0], noisy(short[1], seed=2))
    assert "its arc in --fixes changed" in due()


def test_discarding_tdoa_leaves_the_orbits_from_fixes(short, tmp_path):
    out = tmp_path / "out"
    fit(write(tmp_path / "fixes.csv", short[0], noisy(short[1])), out)
    before = {path.name: path.read_bytes() for path in out.glob("orbits/*")}
    geotdoa("orbit", SOURCE / "examples/network.ini", "-o", out, "--discard", status=1)
    assert "latest.oem" in before
    assert {path.name: path.read_bytes() for path in out.glob("orbits/*")} == before


def test_days_and_shards(tmp_path):
    joined = tmp_path / "three.sp3"
    joined.write_bytes(b"".join(map(lambda path: path.read_bytes(),
                                    sorted(data("orbit-public/sp3/whu-2019").iterdir()))))
    fit(joined, tmp_path / "whole", "--satellite", "G05")
    for shard in range(2):
        fit(joined, tmp_path / "parts", "--satellite", "G05", "--shard", f"{shard}/2")
    orbits = rows(tmp_path / "whole/orbits.csv")
    assert [row["epoch"][:10] for row in orbits] == ["2019-04-07", "2019-04-08", "2019-04-09"]
    assert orbits == rows(tmp_path / "parts/orbits.csv")
    assert "several satellites" in fit(joined, tmp_path, status=2).stderr


def test_a_gravity_file_acts_on_tdoa_fits_too(tmp_path):
    """The sectorial term of degree 2 makes a geostationary satellite drift."""
    (tmp_path / "wrong.gfc").write_bytes(gravity().read_bytes().replace(b"-1.40028526124e-06",
                                                                        b"-3.40028526124e-06"))
    left_ns = []
    for field in (gravity(), tmp_path / "wrong.gfc"):
        fit_case("clean", tmp_path, "--from", "2016-06-12", "--to", "2016-06-12", "--set",
                 f"orbit.gravity={field}", "--set", f"orbit.eop={eop()}")
        left_ns.append(float(rows(tmp_path / "orbits.csv")[0]["residual_rms_ns"]))
        opm_m, oem_m = (states(ephemeris(tmp_path / f"orbits/2016-06-12.{kind}", "2016-06-12",
                                         "2016-06-12", "--eop", eop()))[:, :3]
                        for kind in ("opm", "oem"))
        assert abs(opm_m - oem_m).max() < 0.005
    assert left_ns[0] < 0.02 and left_ns[1] > 5 * left_ns[0]
