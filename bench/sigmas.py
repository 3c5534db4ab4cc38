#!/usr/bin/env python3
"""Holds the sigmas of averages, positions and orbits to their errors over many simulated days.

Each day has its own date, biases and clock wander, no burn, and default settings. The exit status
is 1 if the errors do not follow the sigmas, or if over one day in a hundred has a false burn or
step. With an ionosphere, whose sigmas are meant to be wide, only errors that are too large fail.
"""
import argparse
import configparser
import csv
import datetime
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ionosphere import Array, Ionosphere
from program import run

NETWORK = Path(__file__).resolve().parents[1] / "examples/network.ini"
FIRST_DAY = datetime.date(2016, 1, 1)
BIAS_NS, WANDER_NS = 30, 3
# Chi-square may be this many times 1, or its inverse, over so many days. Fewer get more room.
MOST_RATIO, USUAL_DAYS = 1.25, 200
CHI_SQUARE_99 = {"position": 11.345 / 3, "state": 16.812 / 6}

Table = list[dict[str, str]]


@dataclass
class Day:
    chi_squares: dict[str, float]  # a degree of freedom
    false_events: int
    poor: bool


def table(path: Path) -> Table:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def numbers(rows: Table, *names: str) -> Array:
    return np.array([[row[name] for row in rows] for name in names], dtype=np.float64)


def seconds_of_day(rows: Table) -> Array:
    times = np.array([row["time"][:-1] for row in rows], dtype="datetime64[ms]")
    return np.asarray((times - times.astype("datetime64[D]")).astype(np.float64) / 1e3)


def state_m(program: Path, oem: Path, when: str) -> Array:
    text = run(program, "ephemeris", oem, "--from", when, "--to", when, "--step", 1,
               "--frame", "eme2000")
    return np.array(text.splitlines()[1].split(",")[1:7], dtype=np.float64)


def covariance_m(oem: Path, when: str) -> Array:
    cells = oem.read_text(encoding="utf-8").split(f"EPOCH = {when}\n")[1].split()[3:24]
    lower = np.zeros((6, 6))
    lower[np.tril_indices(6)] = [1e6 * float(cell) for cell in cells]
    return lower + np.tril(lower, -1).T


def add_ionosphere(options: argparse.Namespace, averages: Path, seed: int) -> None:
    settings = configparser.ConfigParser()
    settings.read(options.network, encoding="utf-8")
    rows, ionosphere = table(averages), Ionosphere.draw(seed)
    seconds = seconds_of_day(rows)
    delays_ns = {name.removeprefix("station "): ionosphere.delay_ns(
        float(place["latitude_deg"]), float(place["longitude_deg"]),
        float(settings["satellite"]["longitude_deg"]), seconds, options.ionosphere_mhz * 1e6)
        for name, place in settings.items() if name.startswith("station ")}
    for i, row in enumerate(rows):
        added_ns = delays_ns[row["station"]][i] - delays_ns[row["reference"]][i]
        row["tdoa_ns"] = f"{float(row['tdoa_ns']) + added_ns:.4f}"
    lines = [",".join(rows[0]), *(",".join(row.values()) for row in rows)]
    averages.write_text("\n".join(lines) + "\n", encoding="utf-8")


def judge_averages(averages: Table, truth: Table) -> dict[str, float]:
    """sigma_ns is the error of a reading of the clocks, whose own errors the settings give."""
    known = {(row["time"], row["station"], row["reference"]): row for row in truth}
    same = [known[row["time"], row["station"], row["reference"]] for row in averages]
    tdoa_ns, sigma_ns = numbers(averages, "tdoa_ns", "sigma_ns")
    true_ns, clocks_ns = numbers(same, "tdoa_ns", "clocks_ns")
    whole_ns2 = sigma_ns ** 2 + 2 * (BIAS_NS ** 2 + WANDER_NS ** 2)
    return {"averages": float(np.mean(((tdoa_ns - true_ns - clocks_ns) / sigma_ns) ** 2)),
            "averages, with the clocks": float(np.mean((tdoa_ns - true_ns) ** 2 / whole_ns2))}


def judge_positions(program: Path, out: Path, day: datetime.date) -> dict[str, float]:
    truth = list(csv.DictReader(run(program, "ephemeris", out / "truth.oem", "--from", day, "--to",
                                    day, "--step", 120, "--frame", "itrf").splitlines()))
    found = table(out / f"positions/{day}.csv")
    true_m = [np.interp(seconds_of_day(found), seconds_of_day(truth), axis)
              for axis in numbers(truth, "x_m", "y_m", "z_m")]
    errors_m = numbers(found, "x_m", "y_m", "z_m") - true_m
    sigmas_m = numbers(found, "sigma_x_m", "sigma_y_m", "sigma_z_m")
    return {"positions": float(np.mean((errors_m / sigmas_m) ** 2))}


def judge_orbit(program: Path, out: Path, label: str, oem: Path, when: str) -> dict[str, float]:
    error = state_m(program, oem, when) - state_m(program, out / "truth.oem", when)
    covariance = covariance_m(oem, when)
    return {f"orbit {label}, {part}":
            float(error[:size] @ np.linalg.solve(covariance[:size, :size], error[:size])) / size
            for part, size in (("position", 3), ("state", 6))}


def try_day(options: argparse.Namespace, seed: int) -> Day:
    day, after, end = (FIRST_DAY + datetime.timedelta(37 * seed % 360 + n) for n in range(3))
    program = options.program
    chi_squares: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        averages = out / f"averages/{day}.csv"
        # A second of the next day makes truth.oem reach as far as the prediction.
        run(program, "simulate", options.network, "-o", out, "--from", day, "--to",
            f"{after}T00:00:00", "--seed", seed, "--bias-ns", BIAS_NS, "--wander-ns", WANDER_NS,
            "--level", options.level, "--duty", options.duty)
        job = [out / "network.ini", "-o", out, "--to", day, "--set", "orbit.predict_days=1.1",
               "--set", "orbit.burns_complete=yes"]
        if options.level == "frames":
            run(program, "correlate", *job)
            run(program, "average", *job)
            chi_squares |= judge_averages(table(averages), table(out / "truth.csv"))
        if options.ionosphere_mhz:
            add_ionosphere(options, averages, seed)
            if not options.untold:
                job += ["--set", f"satellite.transponder={options.ionosphere_mhz:04}R"]
        run(program, "locate", *job)
        run(program, "orbit", *job)
        chi_squares |= judge_positions(program, out, day)
        for label, oem, when in [("at noon", f"{day}.oem", f"{day}T12:00:00"),
                                 ("a day ahead", "latest.oem", f"{end}T00:00:00")]:
            chi_squares |= judge_orbit(program, out, label, out / "orbits" / oem, when)
        steps = [row for row in table(out / f"biases/{day}.csv") if row["kind"] == "step"]
        return Day(chi_squares, len(table(out / "manoeuvres.csv")) + len(steps),
                   table(out / "orbits.csv")[0]["status"] != "good")


def judge(days: list[Day], may_be_wide: bool) -> bool:
    count = len(days)
    false_events = sum(day.false_events for day in days)
    most = MOST_RATIO ** max(1, USUAL_DAYS / count) ** 0.5
    least = 0 if may_be_wide else 1 / most
    print(f"{count} days: {false_events} false burns or steps, {sum(day.poor for day in days)} "
          f"poor. Chi-square a degree of freedom, allowed from {least:.2f} to {most:.2f}:")
    passed = false_events <= count // 100
    for label in days[0].chi_squares:
        values = np.array([day.chi_squares[label] for day in days])
        print(f"  {label:28} {values.mean():.2f} +- {values.std() / count ** 0.5:.2f}", end="")
        passed &= bool(least <= values.mean() <= most)
        if limit := CHI_SQUARE_99.get(label.split()[-1]):
            beyond = int(np.sum(values > limit))
            print(f", {beyond} beyond the 99% point", end="")
            passed &= beyond <= count / 100 + 3.3 * (count / 100) ** 0.5
        print()
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="such as build/bin/geotdoa")
    parser.add_argument("--network", type=Path, default=NETWORK)
    parser.add_argument("--days", type=int, default=USUAL_DAYS)
    parser.add_argument("--seed", type=int, default=1, help="that of the first day")
    parser.add_argument("--level", choices=["averages", "frames"], default="averages",
                        help="what is simulated; only frames test the averages")
    parser.add_argument("--duty", default="1/1", help="as for simulate")
    parser.add_argument("--ionosphere-mhz", type=int, help="adds one, for a signal of 20 to 9999")
    parser.add_argument("--untold", action="store_true", help="keeps that frequency from geotdoa")
    options = parser.parse_args()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        days = list(pool.map(lambda seed: try_day(options, seed),
                             range(options.seed, options.seed + options.days)))
    return 0 if judge(days, bool(options.ionosphere_mhz)) else 1


if __name__ == "__main__":
    sys.exit(main())
