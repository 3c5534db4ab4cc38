"""A result folder's prediction, its export as one OEM, and the further columns of `ephemeris`."""
import re
import shutil

import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import ephemeris, fit_case, rtn, states
from outside import printed

FIRST, LAST, NEXT = "2016-06-12", "2016-06-14", "2016-06-15"
BURN, DV_M_S, RATE_RAD_S = NEXT + "T06:00:00", 0.1, 7.292115e-5
SIGMAS = ["sigma_r_m", "sigma_t_m", "sigma_n_m"]


def columns(table, names):
    return np.array([[float(row[name]) for name in names] for row in table])


def covariances(text):
    """By epoch, in metres; the later of two."""
    found = {}
    for epoch, numbers in re.findall(r"EPOCH = (\S+)\nCOV_REF_FRAME = \S+\n((?:.*\n){6})", text):
        lower = np.zeros((6, 6))
        lower[np.tril_indices(6)] = np.array(numbers.split(), float) * 1e6
        found[epoch] = lower + np.tril(lower, -1).T
    return found


def drift_m(after_s):
    """Hill's solution for a push along the track."""
    angle = RATE_RAD_S * after_s
    return DV_M_S / RATE_RAD_S * np.stack(
        [2 - 2 * np.cos(angle), 4 * np.sin(angle) - 3 * angle, 0 * angle], axis=1)


@pytest.fixture(name="out", scope="module")
def fitted_with_a_plan(tmp_path_factory):
    out = tmp_path_factory.mktemp("planned")
    plan = out / "plan.csv"
    plan.write_text(f"time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n{BURN},0,{DV_M_S},0\n")
    fit_case("clean", out, "--set", f"orbit.burns={plan}", "--set", "orbit.predict_days=1",
             "--set", "orbit.burns_complete=yes")
    return out


def export(out, *more, status=0):
    return geotdoa("export", data("orbit-cases/network.ini"), "-o", out, "--format", "oem", *more,
                   status=status)


def test_a_folder_makes_its_planned_burn_and_keeps_it_beyond_the_prediction(out):
    span = (BURN, "2016-06-16T12:00:00")
    table = ephemeris(out, *span, "--status", step=3600)
    free = states(ephemeris(out / f"orbits/{LAST}.opm", *span, step=3600))
    assert rtn(states(table), free) == pytest.approx(drift_m(3600.0 * np.arange(31)), abs=60)
    assert [row["status"] for row in table] == ["predicted"] * 19 + ["propagated"] * 12


def test_a_prediction_older_than_the_last_orbit_is_not_used(out, tmp_path):
    shutil.copytree(out / "orbits", tmp_path / "orbits")
    latest = tmp_path / "orbits/latest.oem"
    latest.write_text(latest.read_text().replace(f"DATE = {LAST}", f"DATE = {FIRST}"))
    assert ephemeris(tmp_path, BURN, BURN, "--status")[0]["status"] == "propagated"


def test_compare_takes_predicted_days_when_they_are_asked_for(out):
    call = ("compare", data("orbit-cases/network.ini"), "-o", out,
            "--orbit", out / f"orbits/{LAST}.opm", "--step", 3600)
    table = printed(*call, "--from", BURN, "--to", NEXT)
    assert columns(table, ["r_m", "t_m", "n_m"]) == pytest.approx(
        drift_m(3600.0 * np.arange(18)), abs=30)
    summary = printed(*call, "--from", LAST, "--to", NEXT, "--summary")
    assert [(row["count"], row["status"]) for row in summary] == [("24", "good"),
                                                                  ("24", "predicted")]
    assert {row["status"] for row in printed(*call)} == {"good"}


def test_sigmas_are_the_fits_and_follow_the_orbit_between_listed_hours(out):
    orbits = rows(out / "orbits.csv")
    noons = ephemeris(out, orbits[0]["epoch"], orbits[-1]["epoch"], "--sigmas", step=86400)
    assert columns(noons, SIGMAS) == pytest.approx(columns(orbits, SIGMAS), abs=2e-3)
    # A planned burn is known to a twentieth on each axis, which Hill's equations carry on.
    table = ephemeris(out, BURN, NEXT + "T06:30:00", "--sigmas", step=1800)
    before, after = columns(table, SIGMAS)[:, 2]
    grown = DV_M_S / 20 / RATE_RAD_S * np.sin(RATE_RAD_S * 1800)
    earlier = columns(ephemeris(out, LAST + "T06:30:00", LAST + "T06:30:00", "--sigmas"), SIGMAS)
    assert before < after == pytest.approx(np.hypot(earlier[0, 2], grown), rel=0.03)


def test_longitude_and_latitude_are_those_of_orekits_positions(out):
    truth = states(rows(data("orbit-cases/clean/truth.csv"))[:144], "itrf_")
    table = ephemeris(out, FIRST, FIRST, "--geodetic", "--sigmas", "--status")
    assert list(table[0])[7:] == SIGMAS + ["status", "longitude_deg", "latitude_deg"]
    # Near the equator a normal of the ellipsoid meets its plane 42.7 km from the axis.
    across = np.hypot(truth[:, 0], truth[:, 1]) - 42697.7
    expected = np.degrees([np.arctan2(truth[:, 1], truth[:, 0]), np.arctan2(truth[:, 2], across)])
    assert columns(table, ["longitude_deg", "latitude_deg"]) == pytest.approx(expected.T, abs=2e-6)


@pytest.mark.parametrize("frame, name", [("eme2000", "EME2000"), ("itrf", "ITRF2014"),
                                         ("teme", "TEME")])
def test_an_export_holds_the_days_and_the_prediction_in_any_frame(out, tmp_path, frame, name):
    path = tmp_path / "all.oem"
    export(out, "--frame", frame, "--to", NEXT, "--file", path)
    text = path.read_text()
    assert text.count("CCSDS_OEM_VERS") == 1 and text.count("COMMENT Predicted") == 2
    assert set(re.findall(r"REF_FRAME = (\S+)", text)) == {name}
    assert re.findall(r"START_TIME = (\S+)", text) == [
        f"2016-06-{day}T00:00:00" for day in (12, 13, 14, 15)] + [BURN]
    again, ours = (ephemeris(orbit, FIRST, NEXT, "--sigmas", step=1000) for orbit in (path, out))
    assert states(again) == pytest.approx(states(ours), abs=0.01)
    assert columns(again, SIGMAS) == pytest.approx(columns(ours, SIGMAS), rel=1e-3, abs=2e-3)
    noon = FIRST + "T12:00:00"
    sigmas = columns(rows(out / "orbits.csv"), SIGMAS)[0]
    assert np.trace(covariances(text)[noon][:3, :3]) == pytest.approx(sum(sigmas ** 2), rel=1e-3)
    if frame == "itrf":
        truth = states(rows(data("orbit-cases/clean/truth.csv")), "itrf_")[72]
        written = np.array(re.search(f"\n{noon} (.*)", text)[1].split(), float) * 1000
        assert written == pytest.approx(truth, abs=0.5)
        outward = truth[:3] / np.linalg.norm(truth[:3])
        assert outward @ covariances(text)[noon][:3, :3] @ outward == pytest.approx(
            sigmas[0] ** 2, rel=0.01)


def test_an_export_leaves_out_a_day_without_an_orbit(out, tmp_path):
    shutil.copytree(out / "orbits", tmp_path / "orbits", ignore=shutil.ignore_patterns("*-13.*"))
    done = export(tmp_path, "--from", FIRST + "T10:30:00")
    assert "left out 24.0 hours" in done.stderr
    assert re.findall(r"ST\w+_TIME = 2016-06-(\S+)", done.stdout) == [
        "12T10:30:00", "13T00:00:00", "14T00:00:00", "15T00:00:00"]
    for day in ("2016-06-13", "2016-07-01"):
        assert "no orbit in that span" in export(tmp_path, "--from", day, "--to", day,
                                                 status=1).stderr


def test_mean_elements_are_those_that_fit_orekits_track(out):
    """To first order, longitude swings by 2e and latitude by i, with the right ascension."""
    truth = rows(data("orbit-cases/clean/truth.csv"))
    table = rows(out / "elements.csv")
    assert [row["epoch"] for row in table] == [row["epoch"] for row in rows(out / "orbits.csv")]
    x, y, z = states(truth, "itrf_")[:, :3].T
    longitude, latitude = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    days = (np.arange(len(truth)) - 216) / 144
    # Sidereal time at noon on the second day, from the Astronomical Almanac's formula.
    angle = np.radians(280.46061837 + 360.98564736629 * (6008 + days) + longitude)
    terms = np.stack([days ** 0, days, np.sin(angle), -np.cos(angle)], axis=1)
    along, across = (np.linalg.lstsq(terms, values, rcond=None)[0]
                     for values in (longitude, latitude))
    found = columns(table, ["longitude_deg", "drift_deg_day", "ex", "ey", "ix_deg", "iy_deg"])
    assert found[:, :2].mean(axis=0) == pytest.approx(along[:2], abs=5e-4)
    assert found[:, 2:4].mean(axis=0) == pytest.approx(np.radians(along[2:]) / 2, abs=1e-5)
    assert found[:, 4:].mean(axis=0) == pytest.approx(across[2:], abs=5e-4)


def test_a_hindcast_is_the_prediction_of_the_earlier_rows_and_replaces_nothing(out, tmp_path):
    as_of, name = "2016-06-13T07:00:00", "hindcasts/2016-06-13T070000Z.oem"
    head, *lines = data("orbit-cases/clean/observations.csv").read_text().splitlines(True)
    table = tmp_path / "earlier.csv"
    table.write_text(head + "".join(line for line in lines if line[:19] <= as_of))
    fit_case("clean", tmp_path / "then", table=table)
    expected = (tmp_path / "then/orbits/latest.oem").read_bytes()
    copy = shutil.copytree(out, tmp_path / "copy")
    before = {path: path.read_bytes() for path in copy.rglob("*") if path.is_file()}
    fit_case("clean", copy, "--as-of", as_of)
    after = {path: path.read_bytes() for path in copy.rglob("*") if path.is_file()}
    assert after == {**before, copy / name: expected}

    fresh = tmp_path / "fresh"
    for time in (FIRST, as_of):
        fit_case("clean", fresh, "--as-of", time)
    assert ephemeris(fresh, LAST, LAST) == ephemeris(copy / name, LAST, LAST)
    assert "no measurements up to" in fit_case("clean", fresh, "--as-of", "2016-06-11",
                                               status=1).stderr
    assert "--dry-run" in fit_case("clean", fresh, "--as-of", as_of, "--dry-run", status=2).stderr


def test_a_hindcast_takes_no_average_whose_bin_had_not_ended(tmp_path):
    geotdoa("simulate", data("orbit-cases/network.ini"), "-o", tmp_path, "--level", "averages",
            "--from", FIRST, "--to", LAST, "--set", "average.bin_s=600")
    for as_of, name, last in [(LAST + "T00:09:00", LAST + "T000900Z", "2016-06-13T23:5"),
                              (FIRST, "2016-06-13T000000Z", FIRST + "T23:5")]:
        geotdoa("orbit", tmp_path / "network.ini", "-o", tmp_path, "--as-of", as_of)
        assert f"CREATION_DATE = {last}" in (tmp_path / f"hindcasts/{name}.oem").read_text()


@pytest.mark.parametrize("old, new, message", [
    ("COV_REF_FRAME = EME2000", "COV_REF_FRAME = RTN", "a covariance in RTN is not supported"),
    (r"(COV_REF_FRAME = EME2000\n).*\n", r"\1", "fewer than 21 numbers")])
def test_a_covariance_that_cannot_be_read_costs_only_the_sigmas(out, tmp_path, old, new, message):
    path = tmp_path / "a.oem"
    path.write_text(re.sub(old, new, (out / f"orbits/{FIRST}.oem").read_text(), count=1))
    call = ("ephemeris", path, "--from", FIRST, "--to", FIRST, "--step", 3600, "--frame", "itrf")
    assert len(printed(*call)) == 24
    assert message in geotdoa(*call, "--sigmas", status=1).stderr


def test_the_unmeasured_rest_of_the_newest_day_is_a_prediction(tmp_path):
    head, *lines = data("orbit-cases/clean/observations.csv").read_text().splitlines(True)
    table = tmp_path / "until-evening.csv"
    table.write_text(head + "".join(line for line in lines if line < FIRST + "T19"))
    fit_case("clean", tmp_path, table=table)
    span = (FIRST + "T18:00:00", FIRST + "T23:00:00", "--sigmas", "--status")
    listed = ephemeris(tmp_path, *span, step=18000)
    assert [row["status"] for row in listed] == ["good", "predicted"]
    # A usual burn of 2 m/s north leads 23.8 km away in four hours, which is 2 sigmas.
    assert columns(listed, SIGMAS)[:, 2] == pytest.approx([0, 11900], abs=250)
    assert export(tmp_path).stdout.count("COMMENT Predicted") == 1
