"""The report's numbers against numpy, and its verdict on networks with known faults."""
import tarfile
import zipfile

import numpy as np
import pytest

from harness import geotdoa, rows
from pages import Page
from recordings import NOON, Carrier, bursts, capture, settings, write
from results import DAY, START, TDOA, Results, number, stamp

NAMES = ["ash", "birch", "cedar", "elm"]


def allan(delays_ns, lag, step_s=1):
    """The overlapping Allan deviation, over the terms that no gap touches."""
    terms = delays_ns[2 * lag:] - 2 * delays_ns[lag:-lag] + delays_ns[:-2 * lag]
    return 1e-9 * np.sqrt(np.nanmean(terms ** 2) / 2) / (lag * step_s)


def kinds(page, *wanted):
    return [text for text in page.findings if text.startswith(wanted)]


def test_two_stations_for_forty_seconds_across_midnight(tmp_path):
    results = Results(tmp_path, NAMES[:2])
    times = START + DAY - 20 + np.arange(40)
    delays = np.round(1270839 + np.random.default_rng(2).normal(0, 8, 40), 3)
    results.write("tdoa", TDOA, times, lambda n, *_: (delays[n], 10 + n / 10, 0))
    page = results.report()
    assert page.verdict == "These measurements have no orbit. Both stations are working."
    assert "position" in kinds(page, "no orbit")[0]
    assert page.facts["Measured over"] == "40 s"
    x, y = page.plot("TDOA").series(f"birch − ash: {np.median(delays) / 1000:.3f} µs")
    assert list(x) == list(times)
    assert y == pytest.approx(delays - np.median(delays), abs=1e-3)
    assert page.plot("Q by station").heat()[1] == pytest.approx(10 + np.arange(40) / 10)
    assert page.plot("Coverage").heat().tolist() == [[100] * 40] * 2


@pytest.mark.parametrize("seed", range(4))
def test_allan_deviation_skips_gaps_and_false_peaks(tmp_path, seed):
    rng = np.random.default_rng(seed)
    count, scale = 3000, 10.0 ** (seed - 1)
    true = np.round(scale * (rng.normal(0, 5, count) + np.cumsum(rng.normal(0, 0.3, count)))
                    + 0.2 * np.arange(count) - 2e6, 3)
    fate = rng.choice(["good", "absent", "faint", "flagged", "false"], count,
                      p=[0.88, 0.05, 0.03, 0.03, 0.01])
    wrong = true + scale * rng.uniform(5e3, 2e5, count)
    results = Results(tmp_path, NAMES[:2])
    results.write("tdoa", TDOA, START + 5000 + np.arange(count), lambda n, *_: {
        "good": (true[n], 9, 4), "absent": None, "faint": (true[n] + scale, 2.5, 0),
        "flagged": (true[n] + scale, 9, 2), "false": (wrong[n], 3.1, 0)}[fate[n]])
    taus, deviations = results.report().plot("Allan deviation of the seconds").series()
    assert list(taus) == [1, 2, 5, 10, 20, 30, 60, 120, 240]
    kept = np.where(fate == "good", true, np.nan)
    assert deviations == pytest.approx([allan(kept, int(tau)) for tau in taus], rel=1e-4, abs=0)


def test_residuals_pool_over_days_without_the_rejected(tmp_path):
    rng = np.random.default_rng(3)
    values = np.round(rng.normal(0, 1, (5, 1440)) * np.arange(1, 6)[:, None], 3)
    used = rng.random(values.shape) > 0.1
    results = Results(tmp_path, NAMES[:2])
    results.write("residuals", "time,station,reference,residual_ns,used",
                  START + 30 + 60 * np.arange(values.size),
                  lambda n, *_: (values.flat[n], 1) if used.flat[n] else (9.9, 0))
    page = results.report()
    kept = np.where(used, values, np.nan)
    assert number(page.table("Baseline")[0]["Residuals, ns rms"]) == pytest.approx(
        np.sqrt(np.nanmean(kept ** 2)), abs=0.005)
    assert number(page.table("Station")[0]["Left out of orbits, %"]) == pytest.approx(
        100 - 100 * used.mean(), abs=0.05)
    hours = kept.reshape(-1, 60)
    assert page.plot("Residuals").series()[1] == pytest.approx(
        np.sqrt(np.nanmean(hours ** 2, 1)), abs=1e-4)
    x, y = page.plot("Residuals on the last day").series()
    assert list(y) == list(values[4][used[4]])
    assert list(x) == list(START + 4 * DAY + 30 + 60 * np.flatnonzero(used[4]))
    parted = np.hstack([kept, np.full((5, 500), np.nan)]).ravel()  # no term spans a midnight
    taus, deviations = page.plot("Allan deviation of the residuals").series()
    assert deviations == pytest.approx([allan(parted, int(tau) // 60, 60) for tau in taus],
                                       rel=1e-4, abs=0)
    assert taus[-1] == 14400


@pytest.mark.parametrize("order", [1, -1])
def test_closure_in_either_order_of_the_stations(tmp_path, order):
    rng = np.random.default_rng(4)
    results = Results(tmp_path, NAMES)
    clocks = rng.normal(0, 1e5, (200, 4))
    delays = {(a, b): np.round(clocks[:, b] - clocks[:, a] + rng.normal(0, 0.5, 200), 3)
              for a, b in results.pairs}
    delays[1, 2] += 7
    delays[0, 2][::3] = np.nan
    results.write("averages", "time,station,reference,tdoa_ns,count",
                  START + 30 + 60 * np.arange(200),
                  lambda n, *pair: None if np.isnan(delays[pair][n]) else (delays[pair][n], 45))
    page = Results(tmp_path, NAMES[::order]).report()
    closure = order * (delays[0, 1] + delays[1, 2] - delays[0, 2])
    mean, rms = np.nanmean(closure), np.sqrt(np.nanmean(closure ** 2))
    name = f"{', '.join(NAMES[:3][::order])}: mean {mean:.3f}, rms {rms:.3f} ns".replace("-", "−")
    x, y = page.plot("Triangle closure").series(name)
    assert y == pytest.approx(closure[~np.isnan(closure)], abs=1e-4)
    assert list(x) == list(START + 30 + 60 * np.flatnonzero(~np.isnan(closure)))
    assert len(kinds(page, "closure")) == 2  # the triangles with that side
    assert (page.plot("Coverage").heat() == 75).all()


NOISE = (12345.6, 2.2, 0)
FAULTS = {
    "no data cedar has no measurements at all": lambda n, row: None,
    "no data cedar has no measurements after 2016-06-14 23:00:00":
        lambda n, row: row if n < 72 else None,
    "stopped cedar has no measurements after 2016-06-15 11:00:00":
        lambda n, row: row if n < 84 else None,
    "no signal cedar recorded on 2016-06-15": lambda n, row: row if n < 72 else NOISE,
    "no signal cedar has no usable second after 2016-06-15 20:00:00":
        lambda n, row: row if n < 93 else NOISE,
    "weak cedar had a mean Q of 3.5": lambda n, row: (row[0], 3.5, 0),
    "time in doubt cedar: the time is in doubt in 17%":
        lambda n, row: (*row[:2], 2 * (n % 6 == 0)),
    "clipped cedar: 100%": lambda n, row: (*row[:2], 4),
    "gaps cedar has only 25% as many usable seconds as the best station, and none from "
    "2016-06-12 00:00:00 to 2016-06-15 00:00:00 UTC": lambda n, row: row if n >= 72 else None,
    "outage cedar had under half as many usable seconds as the best station on 2016-06-13":
        lambda n, row: NOISE if 20 <= n < 50 else row,
}


@pytest.mark.parametrize("finding", FAULTS)
def test_a_fault_is_laid_at_its_own_station(tmp_path, finding):
    results = Results(tmp_path, NAMES)
    results.write_tdoa(START + 3600 * np.arange(96), lambda n, a, b, row:
                       FAULTS[finding](n, row) if 2 in (a, b) else row)
    page = results.report()
    assert len(page.findings) == 2 and kinds(page, finding) and kinds(page, "no orbit")
    dead = finding.startswith(("no ", "stopped"))
    assert ("Station cedar is not working." in page.verdict) == dead
    assert [row["On the last day"] for row in page.table("Station")
            if row["Station"] != "cedar"] == ["working"] * 3


@pytest.mark.parametrize("days,attention", [(11, True), (12, False)])
def test_an_outage_is_dated_and_turns_grey_after_a_week(tmp_path, days, attention):
    """The lone second at the start, which cedar lacks too, is no outage."""
    results = Results(tmp_path, NAMES[:3])
    results.write_tdoa([START - 1, *START + 21600 * np.arange(4 * days)], lambda n, a, b, row:
                       None if b == 2 and (n == 0 or 5 <= n < 17) else row)
    page = results.report()
    assert kinds(page, "outage") == ["outage cedar had under half as many usable seconds as the "
                                     "best station from 2016-06-13 to 2016-06-15."]
    assert ("attention" in page.verdict) == attention


def test_coverage_adds_up_over_changing_partners(tmp_path):
    results = Results(tmp_path, NAMES[:3])
    results.write_tdoa(START + np.arange(40), lambda n, a, b, row:
                       row if (a, b) == (0, 1 + (n >= 10)) else None)
    assert {row["Station"]: number(row["Coverage, %"])
            for row in results.report().table("Station")} == {"ash": 100, "birch": 25, "cedar": 75}


def test_a_fault_of_one_baseline_is_not_its_stations(tmp_path):
    results = Results(tmp_path, NAMES)
    results.write_tdoa(START + np.arange(30), lambda n, a, b, row:
                       {(0, 1): NOISE, (2, 3): (*row[:2], 1)}.get((a, b), row))
    page = results.report()
    assert page.verdict.endswith("All 4 stations are working. 2 points need attention.")
    assert kinds(page, "weak baseline birch − ash") and kinds(page, "lag range elm − cedar")
    assert page.plot("TDOA").series("birch − ash: none")[1].size == 0


def test_wild_seconds_do_not_set_the_scale(tmp_path):
    results = Results(tmp_path, NAMES[:2])
    results.write_tdoa(START + np.arange(100), lambda n, a, b, row: (0, 3.2, 0) if n == 7 else row)
    axis = results.report().plot("TDOA")["y"]
    assert axis["fixed"] and -40 < axis["including"][0] < 0 < axis["including"][1] < 40
    assert "Off the scale: 1 of 100 points" in results.page.read_text()


def test_damage_and_lone_frames(tmp_path):
    results = Results(tmp_path, NAMES[:2])
    results.write_tdoa(START + np.arange(30))
    header = "station,file,member,reason,time\n"
    (results.out / "skipped").mkdir()
    (results.out / "skipped/undated.csv").write_text(
        header + "ash,a.zip,,the zip is cut short,\nash,README,,not a zip or a frame log,\n")
    (results.out / "skipped/2016-06-14.csv").write_text(
        header + f"birch,b.zip,x,a wrong checksum,{stamp(START + 2 * DAY)}\n"
        f"ash,c.zip,y,no partner: no other station has this second,{stamp(START + 2 * DAY)}\n")
    page = results.report()
    assert "2 pieces" in kinds(page, "damage")[0] and "birch: a wrong checksum" in page.findings[1]
    assert "go on to 2016-06-14" in kinds(page, "no partner")[0]
    assert "working" not in page.verdict


def test_what_strict_allows_is_no_damage(tmp_path):
    carrier = Carrier(1)
    frames = [carrier.heard(51.2e6, es_n0_db=10) for _ in range(3)]
    bursts(tmp_path / "a/r", frames, 51.2e6)
    write(tmp_path / "b/r", np.concatenate(frames), 51.2e6,
          [capture(n * 10240, f"{NOON}{time}Z") for n, time in enumerate(["00", "00.3", "01"])])
    write(tmp_path / "b/notes", b"", 1e6, [], metadata_only=True)
    (tmp_path / "a/empty.txt").touch()
    with zipfile.ZipFile(tmp_path / "a/papers.zip", "w") as papers:
        papers.writestr("README", "text")
    with tarfile.open(tmp_path / "a/papers.tar", "w") as papers:
        papers.add(tmp_path / "a/empty.txt", "empty.txt")
    network = settings(tmp_path, {"a": "a", "b": "b"})
    geotdoa("correlate", network, "-o", tmp_path / "out", "--strict")
    geotdoa("report", network, "-o", tmp_path / "out")
    assert len(rows(tmp_path / "out/skipped")) == 6
    assert not kinds(Page(tmp_path / "out/report.html"), "damage")


def test_nothing_to_report(tmp_path):
    results = Results(tmp_path, NAMES)
    assert "run `geotdoa process` first" in results.run(status=1).stderr
    results.write_tdoa([START])
    results.run("--from", "2016-06-13", status=1)
    assert not results.page.exists()
    assert results.report().facts["TDOA"] == "6 rows"
