"""Holds the results of the years' archive to the simulation's truth."""
import csv
import datetime
import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from program import run
from years_archive import ERAS, Era

Row = dict[str, str]

# A good orbit or a found burn is to lie within this many sigmas of the truth, on every axis.
SIGMAS = 4
LEAST_FITTED = LEAST_WITHIN = 0.95


def table(path: Path) -> Iterator[Row]:
    if path.exists():
        with path.open(newline="", encoding="utf-8") as stream:
            yield from csv.DictReader(stream)


def judge_tdoa(era: Era, dates: list[str], source: Path, results: Path) -> tuple[bool, set[str]]:
    """Every readable pair of frames must give a row, and no other. Returns their days too."""
    lost = {name: set(times) for name, times in
            json.loads((source / "lost.json").read_text(encoding="utf-8")).items()}
    truth = {(row["time"], row["station"], row["reference"]): float(row["tdoa_ns"])
             for row in table(source / "truth.csv") if row["time"][:10] <= dates[-1]
             and row["time"] not in lost[row["station"]]
             and row["time"] not in lost[row["reference"]]}
    expected, days = len(truth), {key[0][:10] for key in truth}
    errors_ns = np.array([
        float(row["tdoa_ns"]) - truth.pop((row["time"], row["station"], row["reference"]), math.inf)
        for date in dates for row in table(results / f"tdoa/{date}.csv")])
    clocks_ns, rms_ns = math.sqrt(2) * era.jitter_ns, math.sqrt(np.mean(errors_ns ** 2))
    print(f"{era.name}: {len(errors_ns)} of {expected} TDOA, {rms_ns:.2f} ns rms from the truth "
          f"(the clocks give {clocks_ns:.2f})")
    return not truth and rms_ns < 1.1 * clocks_ns, days


def judge_orbits(program: Path, era: Era, days: set[str], source: Path, results: Path) -> bool:
    text = run(program, "ephemeris", source / "truth.oem", "--from", f"{min(days)}T12:00", "--to",
               f"{max(days)}T12:00", "--step", 86400, "--frame", "eme2000")
    truth = {line[:10]: np.array(line.split(",")[1:7], dtype=np.float64)
             for line in text.splitlines()[1:]}
    fitted = [row for row in table(results / "orbits.csv") if row["epoch"][:10] in days]
    distances_m, within, good = [], 0, 0
    for row in fitted:
        state = truth[row["epoch"][:10]]
        normal = np.cross(state[:3], state[3:])
        axes = [state[:3], np.cross(normal, state[:3]), normal]
        error_m = np.array([float(row[f"{axis}_m"]) for axis in "xyz"]) - state[:3]
        distances_m.append(float(np.linalg.norm(error_m)))
        if row["status"] == "good":
            good += 1
            sigmas_m = [float(row[f"sigma_{name}_m"]) for name in "rtn"]
            within += all(abs(error_m @ axis) / np.linalg.norm(axis) < SIGMAS * sigma_m
                          for axis, sigma_m in zip(axes, sigmas_m))
    print(f"    {len(fitted)} orbits for {len(days)} days, a median {np.median(distances_m):.0f} m "
          f"from the truth; {good} good, and {within} of those within {SIGMAS} sigmas")
    # One short baseline, so thinned, fixes an orbit only to tens of kilometres, which is `poor`.
    enough_good = len(era.offsets_us) == 2 or good >= LEAST_FITTED * len(days)
    return len(fitted) >= LEAST_FITTED * len(days) and enough_good and within >= LEAST_WITHIN * good


def is_same_burn(made: Row, found: Row) -> bool:
    times = [datetime.datetime.fromisoformat(row["time"][:19]) for row in (made, found)]
    late_s = abs((times[0] - times[1]).total_seconds())
    return late_s < SIGMAS * float(found["sigma_time_s"]) and all(
        abs(float(made[f"dv_{axis}_m_s"]) - float(found[f"dv_{axis}_m_s"]))
        < SIGMAS * float(found[f"sigma_{axis}_m_s"]) for axis in "rtn")


def report_burns(days: set[str], source: Path, results: Path) -> None:
    made, found = ([row for row in table(path) if row["time"][:10] in days]
                   for path in (source / "truth-burns.csv", results / "manoeuvres.csv"))
    counts = []
    for axis, name in ("n", "north"), ("t", "along the track"):
        kind = [burn for burn in made if float(burn[f"dv_{axis}_m_s"])]
        seen = sum(any(is_same_burn(burn, other) for other in found) for burn in kind)
        counts.append(f"{seen} of {len(kind)} {name}")
    others = sum(not any(is_same_burn(burn, other) for burn in made) for other in found)
    print(f"    burns found within {SIGMAS} sigmas: {', '.join(counts)}; {others} beyond")


def judge(program: Path, eras: Path, days: int, results: Path) -> bool:
    passed = True
    for era in ERAS:
        source = eras / era.name
        dates = [str(date) for date in era.dates(days)]
        complete, measured = judge_tdoa(era, dates, source, results)
        passed &= judge_orbits(program, era, measured, source, results) and complete
        report_burns(measured, source, results)
    listed = sum(1 for path in results.glob("skipped/*.csv") for row in table(path)
                 if not row["reason"].startswith("no partner"))
    print(f"{listed} damaged, repeated or stray items are listed in skipped/")
    print("the results agree with the truth" if passed else "THE RESULTS DEPART FROM THE TRUTH")
    return passed
