#!/usr/bin/env python3
"""Holds the orbit's covariance to its errors over many simulated days, and times a burn search.

Each day has its own date, biases and clock wander, and no burn. The exit status is 1 if the errors
do not follow the covariance, or if over one day in a hundred has a false burn or step.
"""
import argparse
import csv
import datetime
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from program import run

NETWORK = Path(__file__).resolve().parents[1] / "examples/network.ini"
FIRST_DAY = datetime.date(2016, 1, 1)
ERRORS = ["--level", "averages", "--bias-ns", "30", "--wander-ns", "3"]
CHI_SQUARE_99 = {3: 11.345, 6: 16.812}
STANDARD_ERRORS = 3.3
TARGET_S = 5

Array = NDArray[np.float64]


@dataclass
class Day:
    chi_squares: dict[tuple[str, int], float]
    false_events: int
    poor: bool


def table(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def state_m(program: Path, oem: Path, when: str) -> Array:
    text = run(program, "ephemeris", oem, "--from", when, "--to", when, "--step", 1,
               "--frame", "eme2000")
    return np.array(text.splitlines()[1].split(",")[1:7], dtype=np.float64)


def covariance_m(oem: Path, when: str) -> Array:
    numbers = oem.read_text(encoding="utf-8").split(f"EPOCH = {when}\n")[1].split()[3:24]
    lower = np.zeros((6, 6))
    lower[np.tril_indices(6)] = [1e6 * float(number) for number in numbers]
    return lower + np.tril(lower, -1).T


def try_day(program: Path, seed: int) -> Day:
    day, after, end = (FIRST_DAY + datetime.timedelta(37 * seed % 360 + n) for n in range(3))
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        run(program, "simulate", NETWORK, "-o", out, "--from", day, "--to", after, "--seed", seed,
            *ERRORS)
        (out / f"averages/{after}.csv").unlink()
        run(program, "orbit", out / "network.ini", "-o", out, "--set", "orbit.predict_days=1.1")
        chi_squares = {}
        for label, oem, when in [("noon", out / f"orbits/{day}.oem", f"{day}T12:00:00"),
                                 ("a day ahead", out / "orbits/latest.oem", f"{end}T00:00:00")]:
            error = state_m(program, oem, when) - state_m(program, out / "truth.oem", when)
            covariance = covariance_m(oem, when)
            for size in CHI_SQUARE_99:
                weighted = np.linalg.solve(covariance[:size, :size], error[:size])
                chi_squares[label, size] = float(error[:size] @ weighted)
        steps = [row for row in table(out / f"biases/{day}.csv") if row["kind"] == "step"]
        return Day(chi_squares, len(table(out / "manoeuvres.csv")) + len(steps),
                   table(out / "orbits.csv")[0]["status"] != "good")


def judge(days: list[Day]) -> bool:
    count = len(days)
    false_events = sum(day.false_events for day in days)
    print(f"{count} days: {false_events} false burns or steps, "
          f"{sum(day.poor for day in days)} poor")
    passed = false_events <= count // 100
    for label, size in days[0].chi_squares:
        values = [day.chi_squares[label, size] for day in days]
        ratio, margin = sum(values) / count / size, STANDARD_ERRORS * (2 / size / count) ** 0.5
        beyond = sum(value > CHI_SQUARE_99[size] for value in values)
        print(f"{label}, {'position' if size == 3 else 'state'}: chi-square {ratio:.2f} a degree "
              f"of freedom (allowed 1 +- {margin:.2f}), {beyond} beyond the 99% point")
        passed &= abs(ratio - 1) <= margin
        passed &= beyond <= count / 100 + STANDARD_ERRORS * (count / 100) ** 0.5
    return passed


def time_search(program: Path) -> bool:
    """The whole command on a day with two burns: its orbit, its TLE and the prediction."""
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        (out / "made.csv").write_text("time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n"
                                      "2016-06-12T06:17,0,0,1.5\n2016-06-12T17:40,0,0.05,0\n")
        run(program, "simulate", NETWORK, "-o", out, "--burns", out / "made.csv", *ERRORS)
        before, began_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        run(program, "orbit", out / "network.ini", "-o", out)
        wall_s, used = time.perf_counter() - began_s, resource.getrusage(resource.RUSAGE_CHILDREN)
        found = len(table(out / "manoeuvres.csv"))
    cpu_s = used.ru_utime + used.ru_stime - before.ru_utime - before.ru_stime
    print(f"a day with two burns, {found} found: {wall_s:.2f} s, of which the processors spent "
          f"{cpu_s:.2f} s (the target is {TARGET_S} s)")
    return found == 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="such as build/bin/geotdoa")
    parser.add_argument("--days", type=int, default=200, help="0 only times the search")
    parser.add_argument("--seed", type=int, default=1, help="that of the first day")
    parser.add_argument("--untimed", action="store_true")
    options = parser.parse_args()
    passed = options.untimed or time_search(options.program)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        days = list(pool.map(lambda seed: try_day(options.program, seed),
                             range(options.seed, options.seed + options.days)))
    return 0 if (not days or judge(days)) and passed else 1


if __name__ == "__main__":
    sys.exit(main())
