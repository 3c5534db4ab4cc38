"""Burns, steps in clocks and changes of satellite, found in simulated days; and prediction."""
import re
import shutil

import numpy as np
import pytest

from harness import SOURCE, geotdoa, rows
from orbits import burn_dv, ephemeris, rms, rtn, seconds_between, states

DAY, NEXT = "2016-06-12", "2016-06-13"
HEADER = "time,dv_r_m_s,dv_t_m_s,dv_n_m_s,duration_s\n"
RECORD_HEADER = ("time,dv_r_m_s,dv_t_m_s,dv_n_m_s,sigma_r_m_s,sigma_t_m_s,sigma_n_m_s,sigma_time_s,"
                 "duration_s,source,status,format\n")


def burn_table(path, burns):
    path.write_text(HEADER + "".join(",".join(map(str, burn)) + "\n" for burn in burns))
    return path


def simulate(out, *more, burns=(), last=DAY):
    """A bin every third minute, with biases and wander."""
    out.mkdir(exist_ok=True)
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", out, "--level", "averages",
            "--from", DAY, "--to", last, "--duty", "60/180", "--bias-ns", 30, "--wander-ns", 3,
            "--burns", burn_table(out / "made.csv", burns), *more)


def fit(out, *more, status=0):
    return geotdoa("orbit", out / "network.ini", "-o", out, "--set", "orbit.predict_days=1", *more,
                   status=status).stderr


def rewrite(out, change):
    """`change` takes a row of averages/, and returns it or None."""
    for path in (out / "averages").glob("*.csv"):
        table = rows(path)
        kept = [row for row in map(change, table) if row]
        path.write_text("".join(",".join(map(str, line)) + "\n"
                                for line in [table[0].keys(), *(row.values() for row in kept)]))


def delayed(row, station, ns):
    sign = (row["station"] == station) - (row["reference"] == station)
    return {**row, "tdoa_ns": float(row["tdoa_ns"]) + sign * ns}


def check_noon(out, truth=None):
    assert rows(out / "orbits.csv")
    for orbit in rows(out / "orbits.csv"):
        true = states(ephemeris((truth or out) / "truth.oem", orbit["epoch"], orbit["epoch"]))
        sigmas = [float(orbit[f"sigma_{axis}_m"]) for axis in "rtn"]
        assert abs(rtn(states([orbit]), true)[0] / sigmas).max() < 3.5


def check_burns(out, made):
    found = rows(out / "manoeuvres.csv")
    print(*(list(burn.values()) for burn in found), sep="\n")
    assert len(found) == len(made)
    for burn, (time, *dv, duration_s) in zip(found, made):
        sigmas = [float(burn[f"sigma_{axis}_m_s"]) for axis in "rtn"]
        assert abs((np.array(burn_dv(burn)) - dv) / sigmas).max() < 4
        assert abs(seconds_between(burn["time"], time)) < 4 * float(burn["sigma_time_s"]) + 1
        assert float(burn["duration_s"]) == pytest.approx(duration_s, rel=0.2)
    assert {orbit["status"] for orbit in rows(out / "orbits.csv")} == {"good"}
    assert "step" not in {row["kind"] for row in rows(out / "biases")}
    check_noon(out)


@pytest.mark.parametrize("made", [
    [(DAY + "T04:10", 0, 0.08, 0, 0), (DAY + "T11:59:50", 0.1, 0, -1.2, 0),
     (DAY + "T16:10", 0, -0.06, 0, 0)],
    [(DAY + "T09:00", -0.3, 0.05, 0.6, 10800)],
    [(DAY + "T00:40", 0, 0, 2, 0)],
    [(DAY + "T23:30", 0, 0, -2, 0)],
], ids=["several", "long", "at the start", "at the end"])
def test_burns_are_found_within_their_sigmas(tmp_path, made):
    simulate(tmp_path, burns=made)
    fit(tmp_path)
    check_burns(tmp_path, made)
    opm, oem = (states(ephemeris(tmp_path / f"orbits/{DAY}.{kind}", DAY, DAY, step=47))
                for kind in ("opm", "oem"))
    assert abs(opm - oem)[:, :3].max() < 0.005
    assert (tmp_path / f"orbits/{DAY}.opm").read_text().count("DELTA_MASS = -") == len(made)
    edges = sum(2 if burn[-1] else 1 for burn in made)
    assert (tmp_path / f"orbits/{DAY}.oem").read_text().count("META_START") == 1 + edges


def test_a_small_burn_does_not_pass_for_negative_solar_pressure(tmp_path):
    """Without the burn, Cr A/m of -0.05 fits these measurements nearly as well."""
    made = [(DAY + "T18:00", 0, -0.02, 0, 0)]
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--level", "averages",
            "--duty", "60/1200", "--jitter-ns", 3, "--burns", burn_table(tmp_path / "b.csv", made))
    fit(tmp_path)
    check_burns(tmp_path, made)


def test_a_burn_in_a_gap_is_found(tmp_path):
    made = [(DAY + "T08:20", 0, 0.03, 1, 0)]
    simulate(tmp_path, burns=made)
    rewrite(tmp_path, lambda row: None if "07" <= row["time"][11:13] < "11" else row)
    fit(tmp_path)
    check_burns(tmp_path, made)


def test_a_burn_at_midnight_is_listed_once(tmp_path):
    made = [(NEXT + "T00:00", 0, 0, 1, 0)]
    simulate(tmp_path, burns=made, last=NEXT)
    fit(tmp_path, "--set", "orbit.arc_days=3")
    check_burns(tmp_path, made)


@pytest.mark.parametrize("dv,told,warned", [
    ((0, 0, 1), False, True), ((0, 0.1, 0), False, True), ((0, 0, 1), True, False),
    ((0, 0, 0), False, False)])
def test_a_burn_between_one_day_arcs_gives_a_warning(tmp_path, dv, told, warned):
    simulate(tmp_path, burns=[(NEXT + "T00:00", *dv, 0)], last=NEXT)
    said = fit(tmp_path, "--set", "orbit.arc_days=1",
               *(["--set", f"orbit.burns={tmp_path / 'made.csv'}"] if told else []))
    sizes = re.findall(f"the orbits of {DAY} and {NEXT} part by ([0-9.]+) m/s", said)
    assert list(map(float, sizes)) == pytest.approx([max(dv)] * warned, abs=0.03)


def test_records_of_format_1_are_merged_with_each_burn_once(tmp_path):
    records = {
        "2015-01-01": ["01T23:57:00Z", "02T00:00:02Z", "02T15:00:00Z", "03T05:00:00Z"],
        "2015-01-02": ["01T23:57:03Z", "01T23:59:58Z", "03T05:00:09Z"],
    }
    simulate(tmp_path)
    (tmp_path / "state/manoeuvres").mkdir(parents=True)
    for day, times in records.items():
        (tmp_path / f"state/manoeuvres/{day}.csv").write_text(
            RECORD_HEADER + "".join(
                f"2015-01-{time},0,0,1,0.1,0.1,0.1,5.0,0,found,good,1\n" for time in times))
    (tmp_path / "state/manoeuvres/2015-01-09.csv").write_text("time\n")
    assert "2015-01-09.csv" in fit(tmp_path)
    assert [row["time"][8:] for row in rows(tmp_path / "manoeuvres.csv")] == [
        "01T23:57:00Z", "02T00:00:02Z", "03T05:00:09Z"]


def test_a_found_burn_is_listed_only_from_a_good_fit_that_can_size_it(tmp_path):
    records = {
        "01": [("01T05", 0.1, "found,good"), ("01T09", 0.1, "known,good"),
               ("01T15", 0.2, "found,good"), ("02T05", 0.3, "found,good"),
               ("02T15", 0.4, "found,good"), ("03T05", 0.5, "found,good")],
        "02": [("02T05", 0.1, "found,good")],
        "03": [("03T05", 0.6, "found,poor"), ("03T15", 0.7, "found,poor")],
    }
    simulate(tmp_path)
    (tmp_path / "state/manoeuvres").mkdir(parents=True)
    for day, burns in records.items():
        (tmp_path / f"state/manoeuvres/2015-01-{day}.csv").write_text(RECORD_HEADER + "".join(
            f"2015-01-{time}:00:00Z,0,0,{dv},0.1,0.1,0.1,5.0,0,{kind},1\n"
            for time, dv, kind in burns))
    fit(tmp_path)
    assert [(row["time"][8:13], row["dv_n_m_s"]) for row in rows(tmp_path / "manoeuvres.csv")] == [
        ("01T09", "0.1"), ("01T15", "0.2"), ("02T05", "0.3"), ("03T05", "0.5")]


@pytest.mark.parametrize("station,ns", [("rivne", 15), ("mykolaiv", -5000), ("kharkiv", 200000),
                                        ("mykolaiv", 2660000)])
def test_a_step_in_a_clock_is_named_and_is_no_burn(tmp_path, station, ns):
    simulate(tmp_path)
    rewrite(tmp_path, lambda row: delayed(row, station, ns * (row["time"] > DAY + "T15")))
    assert f"the clock of {station} steps" in fit(tmp_path)
    (step,) = [row for row in rows(tmp_path / "biases") if row["kind"] == "step"]
    assert (step["station"], step["time"]) == (station, DAY + "T15:00:30Z")
    assert float(step["bias_ns"]) == pytest.approx(ns, abs=4 * float(step["sigma_ns"]))
    assert not rows(tmp_path / "manoeuvres.csv")
    assert float(rows(tmp_path / "orbits.csv")[0]["residual_rms_ns"]) < 6
    check_noon(tmp_path)


@pytest.mark.parametrize("hour,gap,longitude", [(7, 0, 13.1), (17, 0, 12.998), (16, 3, 13.05)])
def test_a_neighbour_taking_over_splits_the_arc(tmp_path, hour, gap, longitude):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    simulate(ours)
    simulate(theirs, "--set", f"satellite.longitude_deg={longitude}")
    others = iter(rows(theirs / "averages"))

    def switch(row):
        other, now = next(others), int(row["time"][11:13])
        return row if now < hour else other if now >= hour + gap else None
    rewrite(ours, switch)
    assert f"{DAY}: all stations jump at {DAY}T{hour + gap:02}:00:30Z" in fit(ours)
    assert not rows(ours / "manoeuvres.csv")
    check_noon(ours, theirs if hour < 12 else ours)
    latest, true = (states(ephemeris(oem, NEXT + "T00:00", NEXT + "T00:00"))
                    for oem in (ours / "orbits/latest.oem", theirs / "truth.oem"))
    assert np.linalg.norm(rtn(latest, true)) < 1000
    assert rows(ours / "orbits.csv")[0]["status"] == "good"
    done = geotdoa("compare", ours / "network.ini", "-o", ours, "--orbit",
                   (theirs if hour < 12 else ours) / "truth.oem")
    apart_m = np.array([line.split(",")[1:4] for line in done.stdout.splitlines()[1:]], float)
    assert len(apart_m) == 144 and abs(apart_m).max() < 1500
    assert "for the rest of that day" in geotdoa(
        "ephemeris", ours, "--from", DAY, "--to", DAY, "--step", 600, "--frame", "teme").stderr


def test_a_neighbours_visit_around_noon_is_no_good_orbit(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    simulate(ours)
    simulate(theirs, "--set", "satellite.longitude_deg=13.05")
    others = iter(rows(theirs / "averages"))
    rewrite(ours, lambda row: (row, next(others))["10" <= row["time"][11:13] < "14"])
    assert f"{DAY}: poor orbit: the jumps leave only 4.0 hours" in fit(ours)
    assert rows(ours / "orbits.csv")[0]["status"] == "poor"


@pytest.mark.parametrize("fault", ["wander", "bursts", "drift"])
def test_errors_that_the_settings_deny_make_no_burn(tmp_path, fault):
    simulate(tmp_path)
    random = np.random.default_rng(1)
    noise = {row["time"]: random.normal(0, 300) for row in rows(tmp_path / "averages")}
    if fault == "bursts":
        rewrite(tmp_path, lambda row: delayed(
            row, "kharkiv", noise[row["time"]] * (row["time"][11:13] in ("03", "14", "23"))))
    if fault == "drift":
        rewrite(tmp_path, lambda row: delayed(
            row, "ventspils", max(0, seconds_between(row["time"], DAY + "T18:00") / 100)))
    fit(tmp_path, "--set", f"orbit.clock_sigma_ns={0 if fault == 'wander' else 3}")
    assert not rows(tmp_path / "manoeuvres.csv")
    if rows(tmp_path / "orbits.csv")[0]["status"] == "good":
        check_noon(tmp_path)
    else:
        assert fault != "bursts"


@pytest.mark.parametrize("told", [(DAY + "T08:00", 0, 0, 1, 0), (DAY + "T08:25", 0, 0.02, 0.6, 0)])
def test_a_known_burn_is_refined_even_if_it_went_otherwise(tmp_path, told):
    made = [(DAY + "T08:00:20", 0.01, 0.01, 1.03, 0)]
    simulate(tmp_path, burns=made)
    fit(tmp_path, "--set", f"orbit.burns={burn_table(tmp_path / 'told.csv', [told])}")
    check_burns(tmp_path, made)
    assert rows(tmp_path / "manoeuvres.csv")[0]["source"] == "known"


def position_sigma_m(oem, time):
    numbers = oem.read_text().split(f"EPOCH = {time}\n")[1].split()[3:9]
    return 1000 * np.sqrt(sum(float(numbers[k]) for k in (0, 2, 5)))


def test_the_prediction_starts_from_a_short_day_and_makes_planned_burns(tmp_path):
    planned = burn_table(tmp_path / "planned.csv", [(NEXT + "T09:00", 0, 0.05, 1, 600)])
    simulate(tmp_path, "--set", f"orbit.burns={planned}", "--set", "orbit.burns_complete=yes",
             last=NEXT)
    rewrite(tmp_path, lambda row: row if row["time"] < NEXT + "T02" else None)
    assert f"{NEXT}: no orbit" in fit(tmp_path, "--from", NEXT, status=1)
    latest = tmp_path / "orbits/latest.oem"
    assert f"CREATION_DATE = {NEXT}T01:57:30\n" in latest.read_text()
    found, true = (states(ephemeris(oem, NEXT, NEXT)) for oem in (latest, tmp_path / "truth.oem"))
    assert np.linalg.norm(rms(rtn(found, true))) < 3 * position_sigma_m(latest, NEXT + "T08:00:00")
    # A twentieth of 1 m/s on each axis gives 686 m times (2.2, 1.9, 1) a quarter of a turn later.
    before, after = (position_sigma_m(latest, f"{NEXT}T{hour}:00:00") for hour in ("08", "15"))
    assert np.sqrt(after ** 2 - before ** 2) == pytest.approx(686 * 3.2, rel=0.1)
    shutil.rmtree(tmp_path / "averages")
    (tmp_path / "averages").mkdir()
    (tmp_path / f"averages/{NEXT}.csv").write_text("time,station,reference,tdoa_ns,sigma_ns\n")
    fit(tmp_path, status=1)
    assert not latest.exists()


@pytest.mark.parametrize("time,dv,doubt", [
    ("19:00", (0.2, 0, 0.25), None), ("21:40", (0.2, 0, 0.25), "sigma passes 10 km"),
    ("22:20", (0.3, 0, 0.5), "in the last bin")])
def test_a_prediction_from_just_after_a_burn_is_marked(tmp_path, time, dv, doubt):
    """The last bins are at 22 and 23 o'clock."""
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--level", "averages",
            "--duty", "60/3600", "--bias-ns", 30, "--wander-ns", 3, "--burns",
            burn_table(tmp_path / "b.csv", [(f"{DAY}T{time}", *dv, 0)]))
    said = fit(tmp_path)
    marks = re.findall("COMMENT Poor orbit: (.*)", (tmp_path / "orbits/latest.oem").read_text())
    assert doubt in marks[0] and doubt in said if doubt else not marks


@pytest.mark.parametrize("row,message", [
    ("soon,0,0,1,0", "told.csv, line 2"), (DAY + ",0,,1,0", "dv_t_m_s"),
    (DAY + ",0,0,1,-5", "duration_s is -5"), (f"{DAY},0,0,1,0\n{DAY},0,0,1,0", "line 3")])
def test_a_bad_table_of_burns_is_refused(tmp_path, row, message):
    (tmp_path / "told.csv").write_text(HEADER + row + "\n")
    assert message in geotdoa("orbit", SOURCE / "examples/network.ini", "-o", tmp_path, "--set",
                              f"orbit.burns={tmp_path / 'told.csv'}", status=2).stderr


def test_simulated_biases_and_wander_have_their_stated_size(tmp_path):
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--level", "averages",
            "--jitter-ns", 0, "--wander-ns", 5, "--bias-ns", 1000, "--set", "orbit.clock_tau_s=300")
    errors = np.array([float(row["tdoa_ns"]) - float(true["tdoa_ns"]) for row, true in zip(
        rows(tmp_path / "averages"), rows(tmp_path / "truth.csv"))]).reshape(1440, 10)
    assert 300 < rms(errors.mean(axis=0)) < 3000
    errors -= errors.mean(axis=0)
    assert errors.std() == pytest.approx(5 * np.sqrt(2), rel=0.1)
    assert np.mean(errors[5:] * errors[:-5]) / errors.var() == pytest.approx(np.exp(-1), abs=0.08)


def test_the_sigmas_of_a_small_burn_cover_the_times_that_fit_nearly_as_well(tmp_path):
    """Ten stations close together: the best time is 54 minutes early, or 11 local sigmas."""
    text = "[satellite]\nlongitude_deg = 13\n[correlator]\nbaselines = s0\n"
    for i in range(10):
        place = np.sqrt((i + 0.5) / 64) * np.exp(1j * i * np.pi * (3 - np.sqrt(5)))
        text += (f"[station s{i}]\nlatitude_deg = {50 + 7 * place.imag:.4f}\n"
                 f"longitude_deg = {22 + 14 * place.real:.4f}\nheight_m = 100\n")
    (tmp_path / "close.ini").write_text(text)
    made = [(DAY + "T09:17", 0, 0.05, 0.01, 0)]
    geotdoa("simulate", tmp_path / "close.ini", "-o", tmp_path, "--level", "averages",
            "--bias-ns", 30, "--wander-ns", 3, "--burns", burn_table(tmp_path / "made.csv", made))
    fit(tmp_path)
    check_burns(tmp_path, made)


def test_east_west_keeping_in_a_long_arc_is_not_one_radial_burn(tmp_path):
    made = [(NEXT + "T05:44:45", 0, 0.2016, 0, 0), (NEXT + "T17:42:47", 0, -0.1619, 0, 0)]
    simulate(tmp_path, burns=made, last="2016-06-14")
    rewrite(tmp_path, lambda row: row if row["time"][14:16] == "00" else None)
    fit(tmp_path, "--set", "orbit.arc_days=3", "--set", "orbit.min_minutes=20", "--from", NEXT,
        "--to", NEXT)
    check_burns(tmp_path, made)
