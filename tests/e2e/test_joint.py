"""A fleet's joint history and its separations, on simulated days with a bin an hour.
bench/joint.py has the rest."""
import re
import shutil

import numpy as np
import pytest

from fleets import PLACES, place
from harness import geotdoa, rows
from orbits import ephemeris, rms, rtn, states
from stations import write_settings
from test_orbit import results
from test_orbit_events import delayed, fit, rewrite

FIRST, LAST = "2016-06-11", "2016-06-12"


def simulate(out, slots_deg, *more, last=LAST):
    """A name of "" makes a lone satellite."""
    out.mkdir(exist_ok=True)
    settings = write_settings(out, {
        **{f"satellite {name}".strip(): dict(longitude_deg=slot)
           for name, slot in slots_deg.items()},
        **{f"station {name}": place(name) for name in PLACES}}).rename(out / "given.ini")
    geotdoa("simulate", settings, "-o", out, "--level", "averages", "--from", FIRST, "--to", last,
            "--duty", "60/3600", "--bias-ns", 30, "--wander-ns", 3, "--jitter-ns", 3, *more)


def hourly(orbit, first=FIRST, last=LAST):
    return states(ephemeris(orbit, first, last + "T23:00", step=3600))


def miss_m(folder):
    return np.linalg.norm(rms(rtn(hourly(folder), hourly(folder / "truth.oem"))))


def separation_errors(out, first, second, last=LAST):
    """Each hour's, and their sigmas."""
    table = [row for row in rows(out / "separations") if row["time"].endswith(":00:00Z")
             and (row["satellite"], row["other"]) == (first, second) and row["time"][:10] <= last]
    ours, theirs = (hourly(out / "satellites" / name / "truth.oem", last=last)
                    for name in (first, second))
    found, sigmas = (np.array([[float(row[f"{prefix}{axis}_m"]) for axis in "rtn"]
                               for row in table]) for prefix in ("", "sigma_"))
    return found - rtn(theirs, ours), sigmas


def fleet_results(out):
    return ([results(folder) for folder in sorted(out.glob("satellites/*"))],
            {path.name: path.read_bytes() for path in out.glob("separations/*")})


def move_oem(source, target, change_km):
    """`change_km` takes a state's time and its six numbers."""
    def moved(line):
        time, *state = line.split() or [""]
        if not time.startswith("2016"):
            return line
        state = np.array(state, float)
        return " ".join([time, *map(str, state + change_km(time, state))])
    target.write_text("".join(moved(line) + "\n" for line in source.read_text().splitlines()))
    return target


def test_relative_errors_follow_their_sigmas(tmp_path):
    squares = []
    for seed in range(6):
        out = tmp_path / str(seed)
        simulate(out, dict(a=13, b=13), "--seed", seed, last=FIRST)
        fit(out, "--set", "orbit.predict_days=0")
        errors, sigmas = separation_errors(out, "a", "b", FIRST)
        assert sigmas[:, 1].max() < 60  # each alone is unsure by some 350 m
        assert float(rows(out / "satellites/a/orbits.csv")[0]["sigma_t_m"]) > 250
        squares.append(np.mean((errors / sigmas) ** 2))
    assert 0.4 < np.mean(squares) < 2


def test_a_satellite_far_from_its_slot_shares_no_errors_with_it(tmp_path):
    simulate(tmp_path, dict(a=13, b=30), "--seed", 1, last=FIRST)
    fit(tmp_path, "--set", "satellite.b.longitude_deg=13", "--set", "orbit.predict_days=0")
    errors, sigmas = separation_errors(tmp_path, "a", "b", FIRST)
    assert rms(errors / sigmas).max() < 2


def test_shards_and_single_satellites_give_the_same_bytes(tmp_path):
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    simulate(whole, dict(a=13, far=30, b=13.1))
    shutil.copytree(whole, parts)
    fit(whole)
    assert {(row["satellite"], row["other"]) for row in rows(whole / "separations")} == {("a", "b")}
    assert [rows(whole / "separations")[k]["status"] for k in (0, -1)] == ["good", "predicted"]
    fit(parts, "--satellite", "b", "--shard", "0/2")
    for shard in (1, 0):
        fit(parts, "--shard", f"{shard}/2", "--resume")
    assert fleet_results(whole) == fleet_results(parts)
    assert "nothing to do" in geotdoa("orbit", whole / "network.ini", "-o", whole, "--resume",
                                      "--set", "orbit.predict_days=1", "--dry-run").stdout

    # A neighbour's new measurements put a satellite out of date, and until it is fitted again the
    # two share no errors.
    rewrite(whole / "satellites/b", lambda row: row if row["time"] < LAST + "T22" else None)
    fit(whole, "--resume", "--satellite", "b")
    assert float(rows(whole / "separations")[0]["sigma_t_m"]) > 100
    fit(whole, "--resume")
    assert float(rows(whole / "separations")[0]["sigma_t_m"]) < 60


def test_a_table_without_names_is_the_chosen_satellite_s_alone(tmp_path):
    simulate(tmp_path, dict(a=13, b=13), last=FIRST)
    fit(tmp_path, "--satellite", "a", "--input", tmp_path / f"satellites/a/averages/{FIRST}.csv")
    assert (tmp_path / "satellites/a/orbits.csv").exists()
    assert not list(tmp_path.glob("satellites/*/state/own")) + list(tmp_path.glob("*/b/state/s*/*"))


def test_a_known_orbit_calibrates_all_unless_it_is_wrong(tmp_path):
    simulate(tmp_path, dict(a=13, beacon=10))
    ours, truth = tmp_path / "satellites/a", tmp_path / "satellites/beacon/truth.oem"
    fit(tmp_path)
    alone, alone_m = results(ours), miss_m(ours)
    assert "known_orbit" not in fit(tmp_path, "--set", f"satellite.beacon.known_orbit={truth}")
    assert miss_m(ours) < 30 < alone_m / 2
    assert float(rows(ours / "orbits.csv")[0]["sigma_t_m"]) < 40

    def ahead(_, state):
        return np.r_[state[3:], -7.2921e-5 ** 2 * state[:3]]  # by a second, or 3 km

    def tilted(_, state):
        return np.array([0, 0, state[0], 0, 0, state[3]]) * 1e-5  # by 420 m
    for change in ahead, tilted:
        wrong = move_oem(truth, tmp_path / "wrong.oem", change)
        told = fit(tmp_path, "--resume", "--set", f"satellite.beacon.known_orbit={wrong}")
        assert f"beacon: {LAST}: the known_orbit {wrong} disagrees" in told
        assert miss_m(ours) == pytest.approx(alone_m, abs=1)
        assert results(ours).keys() == alone.keys()


def test_a_lone_satellite_takes_a_known_orbit_of_its_first_day(tmp_path):
    simulate(tmp_path, {"": 13})
    early = tmp_path / "early.oem"
    simulate(tmp_path / "first", {"": 13}, last=FIRST)
    (tmp_path / "first/truth.oem").rename(early)
    told = fit(tmp_path, "--set", f"satellite.known_orbit={early}")
    assert f"{LAST}: the known_orbit {early} does not cover that day" in told
    sigma_m = float(rows(tmp_path / "orbits.csv")[1]["sigma_t_m"])
    assert sigma_m < 80 and miss_m(tmp_path) < 100
    assert not (tmp_path / "separations").exists()
    early.write_text("no orbit\n")
    assert "known_orbit: " in fit(tmp_path, "--set", f"satellite.known_orbit={early}", status=2)


def test_a_burn_a_bad_receiver_and_a_step_spoil_no_neighbour(tmp_path):
    """c burns, d's rivne swings by itself, and kharkiv's clock steps for all."""
    made = tmp_path / "made.csv"
    made.write_text(f"time,dv_r_m_s,dv_t_m_s,dv_n_m_s,satellite\n{FIRST}T18:00,0,0.05,0,c\n")
    simulate(tmp_path, dict(a=13, b=13, c=13, d=13, e=13), "--burns", made)
    for name in "abcde":
        rewrite(tmp_path / "satellites" / name,
                lambda row: delayed(row, "kharkiv", 200 * (row["time"] > LAST + "T09:30")))
    rewrite(tmp_path / "satellites/d",
            lambda row: delayed(row, "rivne", 4 * np.sin(int(row["time"][11:13]) / 1.3)))
    fit(tmp_path, "--set", "orbit.predict_days=0")
    assert [len(rows(tmp_path / "satellites" / name / "manoeuvres.csv")) for name in "abcde"] == [
        0, 0, 1, 0, 0]
    for other in "bcde":
        errors, sigmas = separation_errors(tmp_path, "a", other)
        assert rms(errors / sigmas).max() < 3
        assert other in "cd" or np.linalg.norm(rms(sigmas)) < 15


def test_a_tilt_is_not_believed_or_is_within_the_sigma(tmp_path):
    last = "2016-06-13"
    simulate(tmp_path, {"": 10}, last=last)
    for tilt_m, believed in (14, True), (60, True), (150, False):
        known = move_oem(tmp_path / "truth.oem", tmp_path / f"{tilt_m}.oem",
                         lambda _, x: np.array([0, 0, x[0], 0, 0, x[3]]) * tilt_m / 42164e3)
        told = fit(tmp_path, "--set", f"satellite.known_orbit={known}",
                   "--set", "orbit.predict_days=0")
        assert told.count(f"{known} disagrees") == (0 if believed else 3)
        normal_m = rms(rtn(hourly(tmp_path), hourly(tmp_path / "truth.oem")))[2]
        assert normal_m < (tilt_m if believed else 60)
        assert normal_m < 2.5 * float(rows(tmp_path / "orbits.csv")[0]["sigma_n_m"])


def test_a_delay_of_its_own_is_named_and_widens_no_neighbour(tmp_path):
    simulate(tmp_path, dict(a=13, b=13, c=13))
    rewrite(tmp_path / "satellites/a", lambda row: delayed(row, "rivne", 60))
    told = fit(tmp_path, "--set", "orbit.predict_days=0")
    found = re.findall(r"(\w): \S+: its delays differ .* by (\S+) ns at (\w+)", told)
    assert [(name, float(ns), at) for name, ns, at in found] == [
        ("a", pytest.approx(60, abs=3), "rivne")] * 2
    for pair in "ab", "bc":
        errors, sigmas = separation_errors(tmp_path, *pair)
        assert rms(errors / sigmas).max() < 3
        assert pair == "ab" or sigmas[:, 1].max() < 30


@pytest.mark.parametrize("last, named", [(LAST, [LAST, "2016-06-13"]), ("2016-06-13", [LAST])])
def test_a_day_of_a_neighbour_s_signal_is_named_and_is_no_collision(tmp_path, last, named):
    """On the last day it holds for the prediction too, and its start passes for a burn."""
    simulate(tmp_path, dict(a=13, b=13, c=13), last=last)
    shutil.copy(tmp_path / f"satellites/b/averages/{LAST}.csv", tmp_path / "satellites/a/averages")
    told = fit(tmp_path, "--set", "orbit.approach_km=1")
    assert sorted(re.findall(r"(\S+): a and b have the same orbit", told)) == named
    assert not rows(tmp_path / "approaches.csv")
    errors, sigmas = separation_errors(tmp_path, "b", "c", last)
    assert np.linalg.norm(rms(errors)) < 20
    assert np.linalg.norm(rms(sigmas)) < 15
