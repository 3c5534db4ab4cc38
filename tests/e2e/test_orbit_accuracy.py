"""Fitted orbits against Orekit's truth, and on real measurements. Run with -s for the figures."""
import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import eop, ephemeris, fit_case, rms, rtn, states

REAL_ERRORS = ["--set", "orbit.bias_sigma_ns=30", "--set", "orbit.clock_sigma_ns=3"]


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
    assert len(days) == 3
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
    assert 0.4 < rms(np.ravel([at_noon for _, _, at_noon in days])) < 1.7
    for orbit, _, _ in days:
        assert float(orbit["residual_rms_ns"]) == pytest.approx(1.1228, rel=0.03)


def test_the_fit_is_orekits(tmp_path):
    fit_case("noisy", tmp_path)
    theirs = [row for row in rows(data("orbit-cases/reference-fits.csv"))
              if (row["set"], row["model"], row["arc_days"]) == ("noisy", "full", "1")]
    ours = list(errors_by_day("noisy", tmp_path))
    assert len(ours) == len(theirs)
    for (orbit, errors, _), reference in zip(ours, theirs):
        assert errors == pytest.approx([float(reference[f"rms_{a}_m"]) for a in "rtn"], abs=0.1)
        assert float(orbit["sigma_cr_area_over_mass_m2_kg"]) == pytest.approx(
            float(reference["cr_area_over_mass_sigma"]), abs=1e-5)


def test_sigmas_cover_unfitted_biases(tmp_path):
    fit_case("biased", tmp_path, "--set", "orbit.troposphere=standard", *REAL_ERRORS)
    days = list(errors_by_day("biased", tmp_path))
    assert [orbit["status"] for orbit, _, _ in days] == ["good"] * 3
    assert max(max(abs(at_noon)) for _, _, at_noon in days) < 2


def test_troposphere_is_taken_out(tmp_path):
    biases = {"kharkiv": -23, "mukacheve": 41, "ventspils": 27, "rivne": -34}
    table = tmp_path / "unbiased.csv"
    table.write_text("time,station,reference,tdoa_ns,sigma_ns\n" + "".join(
        f"{row['time']},{row['station']},{row['reference']},"
        f"{float(row['tdoa_ns']) - biases[row['station']]:.4f},{row['sigma_ns']}\n"
        for row in rows(data("orbit-cases/biased/observations.csv"))))
    worst = {}
    for model in ("standard", "none"):
        fit_case("biased", tmp_path / model, "--set", f"orbit.troposphere={model}", table=table)
        worst[model] = max(max(e) for _, e, _ in errors_by_day("biased", tmp_path / model))
    assert worst["standard"] < 3 and worst["none"] > 20


@pytest.mark.parametrize("errors", [[], REAL_ERRORS])
def test_days_with_a_burn_are_poor(tmp_path, errors):
    done = fit_case("burn", tmp_path, *errors)
    assert [row["status"] for row in rows(tmp_path / "orbits.csv")] == ["good", "poor", "poor"]
    assert "2016-08-12: poor orbit" in done.stderr
    done = geotdoa("ephemeris", tmp_path, "--from", "2016-08-12", "--to", "2016-08-12",
                   "--step", 3600, "--frame", "eme2000")
    assert "poor" in done.stderr


def test_a_burn_near_the_end_is_not_hidden_as_outliers(tmp_path):
    """The data stops 20 minutes after the burn."""
    lines = data("orbit-cases/burn/observations.csv").read_text().splitlines(keepends=True)
    table = tmp_path / "cut.csv"
    table.write_text(lines[0] + "".join(line for line in lines[1:] if line < "2016-08-11T06:37"))
    fit_case("burn", tmp_path, "--set", "orbit.arc_days=3", *REAL_ERRORS, table=table)
    assert [row["status"] for row in rows(tmp_path / "orbits.csv")] == ["poor"]


def test_two_stations_give_an_orbit_but_not_a_good_one(tmp_path):
    lines = data("orbit-cases/noisy/observations.csv").read_text().splitlines(keepends=True)
    table = tmp_path / "pair.csv"
    table.write_text(lines[0] + "".join(line for line in lines if "mukacheve" in line))
    fit_case("noisy", tmp_path, "--set", "orbit.arc_days=3", "--set", "orbit.min_stations=2",
             "--from", "2016-09-22", "--to", "2016-09-22", table=table)
    ((orbit, _, at_noon),) = errors_by_day("noisy", tmp_path)
    assert max(abs(at_noon)) < 3 and orbit["status"] == "poor"


def test_earth_fixed_states_match_with_and_without_orientation(tmp_path):
    truth = states(rows(data("orbit-cases/clean/truth.csv"))[:144], "itrf_")
    fit_case("clean", tmp_path / "with")
    found = states(ephemeris(tmp_path / "with", "2016-06-12", "2016-06-12", "--eop", eop(),
                             frame="itrf"))
    assert abs(found - truth)[:, :3].max() < 0.2 and abs(found - truth)[:, 3:].max() < 5e-4

    settings = data("orbit-cases/network.ini").read_text().replace("eop =", "; eop =")
    (tmp_path / "network.ini").write_text(settings)
    done = geotdoa("orbit", tmp_path / "network.ini", "-o", tmp_path / "without", "--input",
                   data("orbit-cases/clean/observations.csv"))
    assert "no Earth orientation" in done.stderr and "2.8 km" in done.stderr
    found = states(ephemeris(tmp_path / "without", "2016-06-12", "2016-06-12", frame="itrf"))
    error = np.linalg.norm((found - truth)[:, :3], axis=1).max()
    print("without EOP: Earth-fixed error", error.round(1))
    assert error < 100


def test_telstar(tmp_path):
    folder = data("telstar11n-2023")
    geotdoa("orbit", folder / "network.ini", "-o", tmp_path, "--input", folder / "observations.csv")
    orbits = {int(row["epoch"][8:10]): row for row in rows(tmp_path / "orbits.csv")}
    for day in range(6, 12):
        print(day, orbits[day]["residual_rms_ns"], "ns")
        assert float(orbits[day]["residual_rms_ns"]) < 25 and orbits[day]["status"] == "good"
    assert {orbits[day]["status"] for day in (3, 4, *range(13, 23))} == {"poor"}
    for day in range(6, 11):
        overlap = f"2023-01-{day:02}", f"2023-01-{day + 1:02}"
        first, second = (states(ephemeris(tmp_path / f"orbits/{date}.oem", *overlap))
                         for date in overlap)
        apart = np.linalg.norm(rms(rtn(first, second)))
        print(*overlap, apart.round(), "m")
        assert apart < 150
