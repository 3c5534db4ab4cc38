"""The orbit stage: what it selects, writes, replaces and refuses."""
import itertools
import random

import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import eop, fit_case, states

DAYS = ["2016-09-21", "2016-09-22", "2016-09-23"]
HEADER = "time,station,reference,tdoa_ns,sigma_ns,count,sd_ns\n"


@pytest.fixture(name="observations", scope="module")
def fixture_observations():
    return rows(data("orbit-cases/noisy/observations.csv"))


def write_averages(out, observations):
    (out / "averages").mkdir(parents=True, exist_ok=True)
    for day, of_day in itertools.groupby(observations, lambda row: row["time"][:10]):
        (out / f"averages/{day}.csv").write_text(HEADER + "".join(
            "{time},{station},{reference},{tdoa_ns},{sigma_ns},60,{sd}\n".format(
                **{"sd": 8.7, **row}) for row in of_day))


def orbit(out, *more, status=0):
    return geotdoa("orbit", data("orbit-cases/network.ini"), "-o", out, *more, status=status)


def results(out):
    return {str(path.relative_to(out)): path.read_bytes()
            for pattern in ("orbits.csv", "orbits/*", "residuals/*", "biases/*", "manoeuvres.csv")
            for path in out.glob(pattern)}


def fitted_days(out):
    return [row["epoch"][:10] for row in rows(out / "orbits.csv")]


def test_every_way_of_running_gives_the_same_bytes(tmp_path, observations):
    arc = ["--set", "orbit.arc_days=3"]
    fit_case("noisy", tmp_path / "table", *arc)
    for name in ("shards", "days"):
        write_averages(tmp_path / name, observations)
    for shard in range(4):
        orbit(tmp_path / "shards", "--shard", f"{shard}/4", *arc)
    for day in reversed(DAYS):
        orbit(tmp_path / "days", "--from", day + "T05:00:00Z", "--to", day + "T06:00:00Z", *arc)
    assert len(results(tmp_path / "table")) == 21
    assert results(tmp_path / "table") == results(tmp_path / "shards") == results(tmp_path / "days")
    oem = (tmp_path / "table/orbits/2016-09-21.oem").read_text()
    assert "START_TIME = 2016-09-21T00:00:00\nSTOP_TIME = 2016-09-23T00:00:00\n" in oem


def test_all_baselines_say_no_more_than_those_of_one_station(tmp_path, observations):
    write_averages(tmp_path / "star", observations[:5760])
    every = []
    for _, group in itertools.groupby(observations[:5760], lambda row: row["time"]):
        star = list(group)
        every += star + [{**b, "reference": a["station"],
                          "tdoa_ns": f"{float(b['tdoa_ns']) - float(a['tdoa_ns']):.4f}"}
                         for a, b in itertools.combinations(star, 2)]
    write_averages(tmp_path / "every", every)
    write_averages(tmp_path / "first_down", [r for r in every if r["reference"] != "mykolaiv"])
    found = {}
    for name in ("star", "every", "first_down"):
        orbit(tmp_path / name)
        (found[name],) = rows(tmp_path / name / "orbits.csv")
    assert states([found["every"]]) == pytest.approx(states([found["star"]]), abs=0.02)
    assert states([found["first_down"]]) == pytest.approx(states([found["star"]]), abs=5)
    assert float(found["every"]["sigma_t_m"]) == pytest.approx(float(found["star"]["sigma_t_m"]),
                                                               rel=0.02)


def test_each_filter_is_counted_and_marked(tmp_path, observations):
    day = [dict(row) for row in observations[:5760]]
    scattered = set(range(0, 70 * 8, 8))
    wild = set(random.Random(1).sample(range(2001, 5760, 4), 50))
    for index in scattered:
        day[index]["sd"] = 17.5
    for index in wild:
        day[index]["tdoa_ns"] = float(day[index]["tdoa_ns"]) + 400
    lonely = set(range(1000, 1120, 4))
    kept = [i for i in range(5760) if i in lonely or not 1000 <= i < 1120]
    write_averages(tmp_path, [day[i] for i in kept])
    done = orbit(tmp_path)
    assert "70 over max_sd_ns, 0 that do not close, 30 short of min_stations, 50 out" in done.stderr
    residuals = dict(zip(kept, rows(tmp_path / "residuals")))
    assert {i for i in kept if residuals[i]["used"] == "0"} == scattered | wild | lonely
    assert [float(residuals[i]["residual_ns"]) for i in wild] == pytest.approx([400] * 50, abs=5)
    assert rows(tmp_path / "orbits.csv")[0]["status"] == "good"
    assert "left out 0 over" in orbit(tmp_path, "--set", "orbit.max_sd_ns=17.5").stderr


def test_short_days_say_why_and_lose_their_results(tmp_path, observations):
    write_averages(tmp_path, observations)
    orbit(tmp_path)
    thinned = [row for i, row in enumerate(observations[5760:11520]) if i // 4 % 3 == 0]
    write_averages(tmp_path, observations[:4000] + thinned)
    done = orbit(tmp_path)
    assert "2016-09-21: no orbit: its measurements span 16.65 hours" in done.stderr
    assert "2016-09-22: no orbit: 480 minutes" in done.stderr
    assert sorted(results(tmp_path)) == [
        "biases/2016-09-23.csv", "manoeuvres.csv", "orbits.csv",
        *(f"orbits/2016-09-23.{kind}" for kind in ("oem", "omm", "opm", "tle")),
        "orbits/latest.oem", "residuals/2016-09-23.csv"]
    assert fitted_days(tmp_path) == DAYS[2:]
    orbit(tmp_path, "--set", "average.bin_s=180")
    assert fitted_days(tmp_path) == DAYS[1:]
    (tmp_path / "averages/2016-09-23.csv").unlink()
    done = orbit(tmp_path, "--set", "orbit.min_stations=6", status=1)
    assert "keep their orbits" in done.stderr and fitted_days(tmp_path) == DAYS[2:]
    done = orbit(tmp_path, "--set", "orbit.min_stations=6", "--discard", status=1)
    assert "orbit.min_stations" in done.stderr and not results(tmp_path)


@pytest.mark.parametrize("arc_days,kept", [("1", ""), ("auto", DAYS[1])])
def test_a_damaged_day_keeps_its_results_and_stops_no_other(tmp_path, observations, arc_days, kept):
    """In a history, the other days are fitted again without it."""
    def of_kept():
        return {name: content for name, content in results(tmp_path).items() if kept in name}
    write_averages(tmp_path, observations)
    orbit(tmp_path, "--set", f"orbit.arc_days={arc_days}")
    before = of_kept()
    with open(tmp_path / "averages/2016-09-22.csv", "a", encoding="utf-8") as table:
        table.write("2016-09-22T23:59:59Z,rivne,mykolaiv,soon,1,60,8\n")
    done = orbit(tmp_path, "--strict", "--set", f"orbit.arc_days={arc_days}", status=1)
    assert "2016-09-22.csv" in done.stderr and "5762" in done.stderr and "2 good" in done.stderr
    assert of_kept() == before and fitted_days(tmp_path) == DAYS


def test_orbits_from_a_table_outlive_a_run_without_averages(tmp_path):
    fit_case("noisy", tmp_path)
    assert "geotdoa average" in orbit(tmp_path, status=1).stderr
    assert fitted_days(tmp_path) == DAYS


def test_a_record_of_format_1_is_merged(tmp_path):
    row = "2015-01-01T12:00:00Z,1.0,2.0,3.0,4.0,5.0,6.0,7.0,8.0,9.0,1.5,good,0.04,0.001"
    (tmp_path / "state/orbits").mkdir(parents=True)
    (tmp_path / "state/orbits/2015-01-01.csv").write_text(
        "epoch,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,sigma_r_m,sigma_t_m,sigma_n_m,residual_rms_ns,"
        "status,cr_area_over_mass_m2_kg,sigma_cr_area_over_mass_m2_kg,format,input,version,"
        "arc_from,arc_to,min_stations,troposphere,eop,max_sd_ns,bias_sigma_ns,clock_sigma_ns,"
        f"clock_tau_s\n{row},1,table,0.1.0,2015-01-01T00:00:00Z,2015-01-02T00:00:00Z,3,none,no,,"
        "30.000,3.000,10800\n")
    (tmp_path / "state/orbits/2015-01-02.csv").write_text("")
    assert "2015-01-02.csv" in fit_case("noisy", tmp_path, "--to", DAYS[0]).stderr
    assert (tmp_path / "orbits.csv").read_text().splitlines()[1] == row
    assert fitted_days(tmp_path) == ["2015-01-01", DAYS[0]]


def test_a_station_may_move(tmp_path, observations):
    """From noon, the dish called kharkiv stands at Rivne."""
    moved = [{**row, "station": "kharkiv"} if row["time"] > "2016-09-21T12" else row
             for row in observations[:5760]
             if row["station"] == ("rivne" if row["time"] > "2016-09-21T12" else "kharkiv")]
    others = [row for row in observations[:5760] if row["station"] in ("mukacheve", "ventspils")]
    write_averages(tmp_path, sorted(moved + others, key=lambda row: row["time"]))
    changes = [f"--set=station.kharkiv.{key}={old}, 2016-09-21T12:00:00Z {new}" for key, old, new in
               [("latitude_deg", 50.001, 50.619), ("longitude_deg", 36.233, 26.251),
                ("height_m", 150, 220)]]
    orbit(tmp_path, *changes)
    (found,) = rows(tmp_path / "orbits.csv")
    truth = states(rows(data("orbit-cases/noisy/truth.csv"))[72:73])
    assert found["status"] == "good" and np.linalg.norm(states([found]) - truth) < 5


@pytest.mark.parametrize("change", [lambda ns: -ns, lambda ns: ns / 1e9, lambda ns: ns * 1e6])
def test_delays_of_the_wrong_sign_or_unit_give_no_good_orbit(tmp_path, observations, change):
    write_averages(tmp_path, [{**row, "tdoa_ns": change(float(row["tdoa_ns"]))}
                              for row in observations[:5760]])
    assert "2016-09-21" in orbit(tmp_path, status=1).stderr
    assert not results(tmp_path)


def test_short_orientation_file_warns(tmp_path):
    short = tmp_path / "finals"
    short.write_text("".join(eop().read_text().splitlines(keepends=True)[:1000]))
    assert "EOP" not in fit_case("noisy", tmp_path, "--to", DAYS[0]).stderr
    done = fit_case("noisy", tmp_path, "--to", DAYS[0], "--set", f"orbit.eop={short}")
    assert "covers only 2013-01-01 to 2015-09-27" in done.stderr
