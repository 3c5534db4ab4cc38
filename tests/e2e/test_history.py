"""orbit.arc_days = auto, on simulated days with a bin an hour. bench/histories.py has the rest."""
import re

import numpy as np
import pytest

from fleets import PLACES, place, write_inclined
from harness import SOURCE, geotdoa, rows
from orbits import burn_dv, ephemeris, rtn, seconds_between, states
from stations import write_settings
from test_orbit import results
from test_orbit_events import burn_table, check_noon, delayed, fit, rewrite


def june(day):
    return f"2016-06-{day:02}"


def simulate(out, days, *more, burns=()):
    out.mkdir(exist_ok=True)
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", out, "--level", "averages",
            "--from", june(1), "--to", june(days), "--duty", "60/3600", "--bias-ns", 30,
            "--wander-ns", 3, "--burns", burn_table(out / "made.csv", burns), *more)


def oem_ends(out, day):
    lines = re.findall(r"^2016\S+ (.*)", (out / f"orbits/{june(day)}.oem").read_text(), re.M)
    return 1000 * np.array([lines[0].split(), lines[-1].split()], float)


def test_one_orbit_through_burns_and_steps(tmp_path):
    """Both steps pass out of the last days' windows. That of kharkiv is undone while it is away."""
    made = [(june(6) + "T23:59:50", 0, 0, 1, 0), (june(10) + "T05:00", 0, 0.012, 0, 0),
            (june(10) + "T17:00", 0, 0.02, 0, 0), (june(14) + "T22:30", 0, 0, -1, 0)]
    simulate(tmp_path, 21, burns=made)

    def spoil(row):
        time = row["time"]
        away = june(3) <= time < june(5) and "kharkiv" in (row["station"], row["reference"])
        if away or june(14) + "T21" < time < june(15) + "T01":
            return None
        row = delayed(row, "mukacheve", 200 * (time > june(2) + "T15"))
        return delayed(row, "kharkiv", 5000 * (june(2) + "T08" < time < june(3)))
    rewrite(tmp_path, spoil)
    assert "segment" not in fit(tmp_path)
    days = rows(tmp_path / "orbits.csv")
    assert [day["status"] for day in days] == ["good"] * 21
    check_noon(tmp_path)
    found = rows(tmp_path / "manoeuvres.csv")
    assert len(found) == len(made)
    for burn, (time, *dv, _) in zip(found, made):
        assert burn_dv(burn) == pytest.approx(dv, abs=0.004 + 0.02 * abs(dv[2]))
        assert abs(seconds_between(burn["time"], time)) < 4 * float(burn["sigma_time_s"])
    for day in range(1, 21):
        apart = abs(oem_ends(tmp_path, day)[1] - oem_ends(tmp_path, day + 1)[0])
        assert apart[:3].max() < 0.1 and apart[3:].max() < 1e-5
    own, true = (states(ephemeris(orbit, june(1), june(21), step=3600))
                 for orbit in (tmp_path, tmp_path / "truth.oem"))
    # Forgotten, the step of 200 ns would move the orbit by 900 m.
    assert np.ptp(rtn(own, true)[:, 1].reshape(21, 24).mean(axis=1)) < 150
    opm, oem = (states(ephemeris(tmp_path / f"orbits/{june(10)}.{kind}", june(10), june(10)))
                for kind in ("opm", "oem"))
    assert abs(opm - oem)[:, :3].max() < 0.005


def test_shards_and_growth_give_the_same_bytes(tmp_path):
    whole, shards, grown = (tmp_path / name for name in ("whole", "shards", "grown"))
    for out in (whole, shards, grown):
        simulate(out, 6, burns=[(june(3) + "T00:00", 0, 0, 0.5, 0)])
    fit(whole)
    for shard in (2, 1, 0):
        fit(shards, "--shard", f"{shard}/3")
    newest = grown / f"averages/{june(6)}.csv"
    newest.rename(grown / "later")
    fit(grown)
    (grown / "later").rename(newest)
    (grown / f"state/summaries/{june(1)}.csv").write_text("summary,2\n")
    assert "2 of 6 days are up to date" in fit(grown, "--resume")
    assert results(whole) == results(shards) == results(grown)


def test_a_new_segment_spoils_no_day_around_it(tmp_path):
    """The 3rd is noise, the 5th is missing, and a neighbour takes over as the 7th begins."""
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    simulate(ours, 8)
    simulate(theirs, 8, "--set", "satellite.longitude_deg=13.05")
    others = {(row["time"], row["station"], row["reference"]): row
              for row in rows(theirs / "averages")}
    random = np.random.default_rng(1)
    noise = {(row["time"], name): random.normal(0, 40) for row in rows(ours / "averages")
             for name in (row["station"], row["reference"])}

    def spoil(row):
        time = row["time"]
        for name in (row["station"], row["reference"]):
            row = delayed(row, name, noise[time, name] * time.startswith(june(3)))
        return others[time, row["station"], row["reference"]] if time > june(7) else row
    rewrite(ours, spoil)
    (ours / f"averages/{june(5)}.csv").unlink()
    said = fit(ours)
    assert sorted(re.findall(r"06-0(\d): a new segment", said)) == ["4", "6", "7"]
    assert not rows(ours / "manoeuvres.csv")
    for day in rows(ours / "orbits.csv"):
        noon = day["epoch"]
        assert (day["status"] == "poor") == noon.startswith(june(3))
        true = states(ephemeris((theirs if noon > june(7) else ours) / "truth.oem", noon, noon))
        sigmas = [float(day[f"sigma_{axis}_m"]) for axis in "rtn"]
        assert day["status"] == "poor" or abs(rtn(states([day]), true)[0] / sigmas).max() < 3.5


def test_a_burn_before_the_last_bin_leaves_no_good_day(tmp_path):
    simulate(tmp_path, 2, burns=[(june(2) + "T22:20", 0.3, 0, 0.5, 0)])
    assert f"{june(2)}: poor orbit: several stations leave the orbit" in fit(tmp_path)
    assert [day["status"] for day in rows(tmp_path / "orbits.csv")] == ["good", "poor"]


def sigmas_of(table):
    return np.array([[float(row[f"sigma_{axis}_m"]) for axis in "rtn"] for row in table])


def worst_sigmas(out, day, orbit="."):
    own = ephemeris(out / orbit, day, day, "--sigmas", step=1800)
    true = states(ephemeris(out / "truth.oem", day, day, step=1800))
    return abs(rtn(states(own), true) / sigmas_of(own)).max()


@pytest.mark.parametrize("burn,find", [
    ((june(2) + "T21:00", 0, 0.03, 0), "yes"), ((june(2) + "T18:00", 0, 0, 0.025), "yes"),
    ((june(2) + "T22:30", 0.1, 0, 0), "yes"), ((june(2) + "T23:10", 0, 0, 1), "yes"),
    ((june(1) + "T05:00", 0, 0, 0.025), "yes"), ((june(2) + "T12:00", 0, 0.008, 0), "no")],
    ids=["late", "small", "radial", "after the last bin", "early", "not sought"])
def test_the_sigmas_of_a_good_orbit_cover_a_burn_that_is_not_listed(tmp_path, burn, find):
    simulate(tmp_path, 2, burns=[(*burn, 0)])
    fit(tmp_path, "--set", f"orbit.find_burns={find}")
    assert [day["status"] for day in rows(tmp_path / "orbits.csv")] == ["good"] * 2
    assert not rows(tmp_path / "manoeuvres.csv")
    check_noon(tmp_path)
    assert max(worst_sigmas(tmp_path, june(1)), worst_sigmas(tmp_path, june(2)),
               worst_sigmas(tmp_path, june(2), "orbits/latest.oem")) < 5


def test_unseen_burns_widen_only_the_ends_of_a_history(tmp_path):
    """A prediction that is told of all burns has the fit's own sigmas."""
    simulate(tmp_path, 4)
    fit(tmp_path, "--set", "orbit.burns_complete=yes")
    day, plain = (sigmas_of(ephemeris(tmp_path / orbit, june(4), june(4), "--sigmas", step=3600))
                  for orbit in (".", "orbits/latest.oem"))
    assert (day / plain)[0].max() < 1.3 and 3 < (day / plain)[23, 0] < 20


@pytest.mark.parametrize("burn,find,doubt", [
    (("T06:00", 0, -0.09, 0), "no", "residuals vary"),
    (("T21:50", 0, 0.1, 0), "no", "impossible"),
    (("T22:20", 0.3, 0, 0.5), "yes", "last bin")])
def test_the_sigmas_of_a_poor_orbit_cover_the_burn_that_it_lacks(tmp_path, burn, find, doubt):
    simulate(tmp_path, 1, burns=[(june(1) + burn[0], *burn[1:], 0)])
    assert doubt in fit(tmp_path, "--set", f"orbit.find_burns={find}")
    assert rows(tmp_path / "orbits.csv")[0]["status"] == "poor"
    assert 0.3 < worst_sigmas(tmp_path, june(1)) < 4


def test_a_clock_that_wanders_six_sigmas_in_one_bin_has_not_stepped(tmp_path):
    """That of ventspils does so on the 8th at 17:15, by 6.5 ns."""
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--level", "averages",
            "--from", june(1), "--to", june(9), "--bias-ns", 20, "--wander-ns", 3, "--seed", 3,
            "--set", "average.bin_s=600")
    rewrite(tmp_path, lambda row: delayed(row, "rivne", 11 * (row["time"] > june(8) + "T05")))
    for day in range(1, 7):
        (tmp_path / f"averages/{june(day)}.csv").unlink()
    assert re.findall(r"the clock of (\w+) steps", fit(tmp_path)) == ["rivne"]


def has(row, *stations):
    return bool({row["station"], row["reference"]} & set(stations))


def test_large_steps_are_carried_on_whether_seen_or_in_an_outage(tmp_path):
    """The station is away for longer than a window, so no midnight's has both sides."""
    simulate(tmp_path, 20)

    def spoil(row):
        time = row["time"]
        if june(3) <= time < june(18) and has(row, "kharkiv"):
            return None
        row = delayed(row, "mukacheve", -3000 * (time > june(2) + "T09"))
        return delayed(row, "kharkiv", 5000 * (time > june(10)))
    rewrite(tmp_path, spoil)
    assert "segment" not in fit(tmp_path)
    assert [day["status"] for day in rows(tmp_path / "orbits.csv")] == ["good"] * 20
    check_noon(tmp_path)
    steps = [row for row in rows(tmp_path / "biases") if row["kind"] == "step"]
    assert [row["station"] for row in steps] == ["mukacheve", "kharkiv"]
    assert [float(row["bias_ns"]) for row in steps] == pytest.approx([-3000, 5000], abs=15)


@pytest.mark.parametrize("station", ["mukacheve", "ventspils"])
def test_three_stations_do_not_guess_whose_clock_stepped_in_an_outage(tmp_path, station):
    """A wrong guess moves the orbit by up to 23 km."""
    simulate(tmp_path, 5)
    rewrite(tmp_path, lambda row: None if has(row, "rivne", "kharkiv")
            else delayed(row, station, 400 * (row["time"] > june(3))))
    (tmp_path / f"averages/{june(3)}.csv").unlink()
    fit(tmp_path)
    check_noon(tmp_path)
    for day in rows(tmp_path / "orbits.csv")[:2]:
        assert day["status"] == "good" and float(day["sigma_t_m"]) < 600


@pytest.mark.parametrize("made,most_sigma_s", [
    ([(june(3) + "T10:00", 0, 0.03, -1, 0)], 200), ([(june(4) + "T03:00", 0, 0, 0.5, 0)], 86400),
    ([(june(3) + "T05:00", 0, 0.06, 0, 0), (june(3) + "T17:00", 0, 0.04, 0, 0)], None),
    ([], None)], ids=["timed by its drift", "north alone", "a pair", "none"])
def test_a_gap_of_two_days_lists_a_burn_only_if_one_explains_it(tmp_path, made, most_sigma_s):
    simulate(tmp_path, 6, burns=made)
    rewrite(tmp_path, lambda row: None if june(3) + "T01" < row["time"] < june(4) + "T22" else row)
    assert ("more than one burn" in fit(tmp_path)) == (len(made) > 1)
    check_noon(tmp_path)
    found = rows(tmp_path / "manoeuvres.csv")
    assert [burn["source"] for burn in found] == ["gap"] * (len(made) == 1)
    for burn, (time, *dv, _) in zip(found, made):
        sigmas = [float(burn[f"sigma_{axis}_m_s"]) for axis in "rtn"]
        assert abs((np.array(burn_dv(burn)) - dv) / sigmas).max() < 3.5
        assert abs(burn_dv(burn)[2]) == pytest.approx(abs(dv[2]), abs=0.02)
        sigma_s = float(burn["sigma_time_s"])
        assert abs(seconds_between(burn["time"], time)) / 3.5 < sigma_s < most_sigma_s


def test_one_baseline_is_not_sure_of_an_orbit_that_has_a_mirror_image(tmp_path):
    write_inclined(tmp_path / "true.opm", june(12) + "T00:00:00", 13, 1)
    settings = write_settings(tmp_path, {
        "satellite": dict(longitude_deg=13), "average": dict(bin_s=600),
        "orbit": dict(min_stations=2, predict_days=0),
        **{f"station {name}": place(name) for name in list(PLACES)[:2]}})
    geotdoa("simulate", settings, "-o", tmp_path / "sim", "--level", "averages", "--bias-ns", 30,
            "--set", "satellite.prior=true.opm")
    assert "another orbit, up to 14" in geotdoa("orbit", settings, "-o", tmp_path / "sim").stderr
    check_noon(tmp_path / "sim")
