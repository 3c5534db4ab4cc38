"""Fitted orbits against Orekit's truth, and on real measurements. Run with -s for the figures."""
import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import burn_dv, eop, ephemeris, fit_case, rms, rtn, seconds_between, states

REAL_ERRORS = ["--set", "orbit.bias_sigma_ns=30", "--set", "orbit.clock_sigma_ns=3"]
BIASES = {"kharkiv": -23, "mukacheve": 41, "ventspils": 27, "rivne": -34}


def apart_m(out, days):
    """The rms distance between the orbits of two days, over both."""
    first, second = (states(ephemeris(out / f"orbits/{day}.oem", *days)) for day in days)
    apart = np.linalg.norm(rms(rtn(first, second)))
    print(*days, "apart by", apart.round(1), "m")
    return apart


def errors_by_day(name, out):
    """For each day its row of orbits.csv, the rms errors over it, and those at noon in sigmas."""
    truth = rows(data(f"orbit-cases/{name}/truth.csv"))
    for orbit in rows(out / "orbits.csv"):
        day = orbit["epoch"][:10]
        of_day = states(row for row in truth if row["time"].startswith(day))
        errors = rms(rtn(states(ephemeris(out, day, day)), of_day))
        sigmas = [float(orbit[f"sigma_{axis}_m"]) for axis in "rtn"]
        at_noon = rtn(states([orbit]), of_day[72:73])[0] / sigmas
        print(name, day, "rms", errors.round(2), "sigma", sigmas, "in sigmas", at_noon.round(1))
        yield orbit, errors, at_noon


def test_clean_days_are_exact(tmp_path):
    fit_case("clean", tmp_path)
    days = list(errors_by_day("clean", tmp_path))
    assert len(days) == 3 and not rows(tmp_path / "manoeuvres.csv")
    for orbit, errors, _ in days:
        assert max(errors) < 0.2
        assert float(orbit["residual_rms_ns"]) < 0.005
        assert float(orbit["cr_area_over_mass_m2_kg"]) == pytest.approx(0.04, abs=1e-4)


@pytest.mark.parametrize("arc_days", [1, 3])
def test_noisy_days_are_within_3_m_and_their_sigmas(tmp_path, arc_days):
    fit_case("noisy", tmp_path, "--set", f"orbit.arc_days={arc_days}")
    days = list(errors_by_day("noisy", tmp_path))
    assert [orbit["status"] for orbit, _, _ in days] == ["good"] * 3
    assert max(max(errors) for _, errors, _ in days) < 3
    assert not rows(tmp_path / "manoeuvres.csv")
    assert 0.4 < rms(np.ravel([at_noon for _, _, at_noon in days])) < 1.7
    for orbit, _, _ in days:
        assert float(orbit["residual_rms_ns"]) == pytest.approx(1.1228, rel=0.03)


def test_the_fit_is_orekits(tmp_path):
    fit_case("noisy", tmp_path, "--set", "orbit.arc_days=1")
    theirs = [row for row in rows(data("orbit-cases/reference-fits.csv"))
              if (row["set"], row["model"], row["arc_days"]) == ("noisy", "full", "1")]
    ours = list(errors_by_day("noisy", tmp_path))
    assert len(ours) == len(theirs)
    for (orbit, errors, _), reference in zip(ours, theirs):
        assert errors == pytest.approx([float(reference[f"rms_{a}_m"]) for a in "rtn"], abs=0.1)
        assert float(orbit["sigma_cr_area_over_mass_m2_kg"]) == pytest.approx(
            float(reference["cr_area_over_mass_sigma"]), abs=1e-5)


@pytest.mark.parametrize("clock_ns", [0, 3])
def test_biases_are_fitted_and_the_longitude_is_held(tmp_path, clock_ns):
    settings = ["--set", "orbit.troposphere=standard", "--set", "orbit.bias_sigma_ns=30",
                "--set", f"orbit.clock_sigma_ns={clock_ns}"]
    fit_case("biased", tmp_path, *settings)
    days = list(errors_by_day("biased", tmp_path))
    assert [orbit["status"] for orbit, _, _ in days] == ["good"] * 3
    for orbit, (radial, along, normal), _ in days:
        assert max(radial, normal) < 5 and along / 2 < float(orbit["sigma_t_m"]) < 400
        assert float(orbit["residual_rms_ns"]) == pytest.approx(1.1228, rel=0.04)
    assert not rows(tmp_path / "manoeuvres.csv")
    biases = rows(tmp_path / "biases")
    assert len(biases) == 12 and {row["reference"] for row in biases} == {"mykolaiv"}
    for row in biases:
        assert abs(float(row["bias_ns"]) - BIASES[row["station"]]) < 2 * float(row["sigma_ns"])

    fit_case("biased", tmp_path, *settings, "--set", "orbit.arc_days=3")
    for overlap in [("2016-11-10", "2016-11-11"), ("2016-11-11", "2016-11-12")]:
        assert apart_m(tmp_path, overlap) < 10


def test_troposphere_is_taken_out(tmp_path):
    table = tmp_path / "unbiased.csv"
    table.write_text("time,station,reference,tdoa_ns,sigma_ns\n" + "".join(
        f"{row['time']},{row['station']},{row['reference']},"
        f"{float(row['tdoa_ns']) - BIASES[row['station']]:.4f},{row['sigma_ns']}\n"
        for row in rows(data("orbit-cases/biased/observations.csv"))))
    worst = {}
    for model in ("standard", "none"):
        fit_case("biased", tmp_path / model, "--set", f"orbit.troposphere={model}",
                 "--set", "orbit.arc_days=1", "--to", "2016-11-10", table=table)
        assert not rows(tmp_path / model / "manoeuvres.csv") + rows(tmp_path / model / "biases")
        worst[model] = max(max(e) for _, e, _ in errors_by_day("biased", tmp_path / model))
    assert worst["standard"] < 3 and worst["none"] > 20


@pytest.mark.parametrize("more", [[], ["--set", "orbit.arc_days=3"]])
def test_burns_are_found_and_fitted_through(tmp_path, more):
    fit_case("burn", tmp_path, *more)
    burns = rows(tmp_path / "manoeuvres.csv")
    print(*(list(burn.values()) for burn in burns), sep="\n")
    made = [("2016-08-11T06:17", [0, 0, 1.5]), ("2016-08-12T06:17", [0, 0.05, 0])]
    assert len(burns) == 2
    for burn, (time, dv) in zip(burns, made):
        assert abs(seconds_between(burn["time"], time)) < 120
        assert burn_dv(burn) == pytest.approx(dv, abs=max(0.005, 0.02 * max(dv)))
    days = list(errors_by_day("burn", tmp_path))
    assert [orbit["status"] for orbit, _, _ in days] == ["good"] * 3
    assert max(max(errors) for _, errors, _ in days) < 10


def test_without_a_search_days_with_a_burn_are_poor(tmp_path):
    done = fit_case("burn", tmp_path, "--set", "orbit.find_burns=no", *REAL_ERRORS)
    assert [row["status"] for row in rows(tmp_path / "orbits.csv")] == ["good", "poor", "poor"]
    assert "2016-08-12: poor orbit" in done.stderr
    assert "COMMENT Poor orbit" in (tmp_path / "orbits/latest.oem").read_text()
    done = geotdoa("ephemeris", tmp_path, "--from", "2016-08-12", "--to", "2016-08-12",
                   "--step", 3600, "--frame", "eme2000")
    assert "poor" in done.stderr


@pytest.mark.parametrize("stations,arc_days", [
    (["mukacheve", "ventspils"], 1), (["kharkiv", "rivne"], 1),
    (["mukacheve"], 3), (["ventspils"], 3), (["kharkiv"], 3)])
def test_few_stations_give_sigmas_that_hold(tmp_path, stations, arc_days):
    lines = data("orbit-cases/noisy/observations.csv").read_text().splitlines(keepends=True)
    table = tmp_path / "few.csv"
    table.write_text(lines[0] + "".join(line for line in lines if line.split(",")[1] in stations))
    fit_case("noisy", tmp_path, "--set", f"orbit.arc_days={arc_days}", "--set",
             "orbit.min_stations=2", "--from", "2016-09-22", "--to", "2016-09-22", table=table)
    ((orbit, errors, at_noon),) = errors_by_day("noisy", tmp_path)
    print(stations, orbit["status"])
    assert max(abs(at_noon)) < 3 and not rows(tmp_path / "manoeuvres.csv")
    assert orbit["status"] == "good" or len(stations) == 1
    assert orbit["status"] == "poor" or max(errors) < (20 if len(stations) == 2 else 7000)


@pytest.mark.parametrize("name", ["clean", "noisy", "biased", "burn"])
def test_the_original_model_makes_the_published_errors(tmp_path, name):
    theirs = [[float(row[f"rms_{axis}_m"]) for axis in "rtn"]
              for row in rows(data("orbit-cases/reference-fits.csv"))
              if (row["set"], row["model"], row["arc_days"]) == (name, "original", "1")]
    assert "for comparison" in fit_case(name, tmp_path, "--set", "orbit.model=original").stderr
    truth, ours = rows(data(f"orbit-cases/{name}/truth.csv")), []
    for first in (0, 144, 288):
        day = truth[first:first + 145]  # the reference counts both midnights
        found = ephemeris(tmp_path / f"orbits/{day[0]['time'][:10]}.oem", day[0]["time"],
                          day[-1]["time"])
        ours.append(rms(rtn(states(found), states(day))))
    print("off the reference by", abs(np.array(ours) - theirs).max().round(2))
    assert np.array(ours) == pytest.approx(np.array(theirs), abs=5)


@pytest.mark.parametrize("setting", ["file", "built-in"])
def test_earth_fixed_states_match(tmp_path, setting):
    truth = states(rows(data("orbit-cases/clean/truth.csv"))[:144], "itrf_")
    done = fit_case("clean", tmp_path, "--to", "2016-06-12",
                    "--set", f"orbit.eop={eop() if setting == 'file' else ''}")
    found = states(ephemeris(tmp_path, "2016-06-12", "2016-06-12", frame="itrf"))
    assert abs(found - truth)[:, :3].max() < 0.2 and abs(found - truth)[:, 3:].max() < 5e-4
    assert "warning" not in done.stderr


def test_telstar(tmp_path):
    folder = data("telstar11n-2023")
    geotdoa("orbit", folder / "network.ini", "-o", tmp_path, "--input", folder / "observations.csv")
    orbits = {int(row["epoch"][8:10]): row for row in rows(tmp_path / "orbits.csv")}
    burn_days = {int(row["time"][8:10]) for row in rows(tmp_path / "manoeuvres.csv")}
    assert not burn_days & set(range(5, 13))
    for day in range(6, 12):
        print(day, orbits[day]["residual_rms_ns"], "ns")
        assert float(orbits[day]["residual_rms_ns"]) < 2 and orbits[day]["status"] == "good"
    # There is no operator's log. But a free orbit misses these days by tens of metres, so burns
    # must bring that down to the noise; and north-south keeping alternates, half an orbit apart.
    for day in (3, 4, *range(12, 23)):
        assert "MAN_EPOCH_IGNITION" in (tmp_path / f"orbits/2023-01-{day:02}.opm").read_text()
        assert float(orbits[day]["residual_rms_ns"]) < 2 and orbits[day]["status"] == "good"
    burns = [row for row in rows(tmp_path / "manoeuvres.csv") if 13 <= int(row["time"][8:10]) <= 20]
    assert [float(burn["dv_n_m_s"]) for burn in burns] == pytest.approx([0.2, -0.2] * 7, abs=0.03)
    assert [seconds_between(later["time"], burn["time"]) for burn, later in zip(burns, burns[1:])
            ] == pytest.approx([86164 / 2] * 13, abs=1800)
    for day in range(6, 11):
        assert apart_m(tmp_path, (f"2023-01-{day:02}", f"2023-01-{day + 1:02}")) < 100
