#!/usr/bin/env python3
"""Fits weeks of TDOA with default settings, and scores the history against the truth or against
measurements that it never saw. The exit status is 1 if a figure misses its target."""
import argparse
import csv
import gzip
import io
import os
import resource
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import erfa  # type: ignore[import]
import numpy as np
from numpy.typing import NDArray

from program import run
from sigmas import NETWORK

Rows = list[dict[str, str]]
Numbers = NDArray[np.float64]
DAY_S = 86400
POSITION, VELOCITY = ["x_m", "y_m", "z_m"], ["vx_m_s", "vy_m_s", "vz_m_s"]
SIGMAS, DV = ["sigma_r_m", "sigma_t_m", "sigma_n_m"], ["dv_r_m_s", "dv_t_m_s", "dv_n_m_s"]
# The median day and the worst, in metres, and how many burns may be missed.
TARGETS = {"chemical": (25, 70, 1), "inclined": (25, 70, 0), "electric": (85, 200, 1)}
REAL = {"telstar": "telstar11n-2023-spring", "galaxy": "galaxy15-burn-2018"}
SIMULATED = ["--level", "averages", "--duty", "60/300", "--bias-ns", "10", "--wander-ns", "2.5"]


def rows_of(text: str) -> Rows:
    return list(csv.DictReader(io.StringIO(text)))


def read(path: Path) -> Rows:
    return rows_of(gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz"
                   else path.read_text())


def numbers(rows: Rows, columns: Iterable[str]) -> Numbers:
    return np.array([[float(row[column]) for row in rows] for column in columns]).T


def seconds(rows: Rows, column: str = "time") -> Numbers:
    times = np.array([row[column].rstrip("Z") for row in rows], dtype="datetime64[ms]")
    return times.astype(np.float64) / 1000


def ephemeris(program: Path, orbit: Path, days: Rows, step_s: int, *more: str) -> Rows:
    return rows_of(run(program, "ephemeris", orbit, "--from", days[0]["epoch"][:10], "--to",
                       days[-1]["epoch"][:10], "--step", step_s, "--frame", "itrf", *more))


def check(name: str, value: float, met: bool) -> bool:
    print(f"  {name}: {value:.4g}" + ("" if met else "  MISSED"))
    return met


def cost(work: Callable[[], object]) -> float:
    """The processors' seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    work()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def largest_step_m(out: Path, days: Rows) -> float:
    def ends_km(day: dict[str, str]) -> Numbers:
        lines = (out / "orbits" / f"{day['epoch'][:10]}.oem").read_text().splitlines()
        states = [line.split()[1:4] for line in lines if line[10:11] == "T" and line[4] == "-"]
        return np.array([states[0], states[-1]], dtype=np.float64)
    ends = np.array([ends_km(day) for day in days])
    in_a_row = np.diff(seconds(days, "epoch")) == DAY_S
    return 1000 * float(np.linalg.norm(ends[1:, 0] - ends[:-1, 1], axis=1)[in_a_row].max())


def match_burns(made: Rows, listed: Rows) -> tuple[int, int]:
    """How many were found, and how many other rows there are."""
    left = list(listed)
    for burn in made:
        dv = numbers([burn], DV)[0]
        for row in left:
            apart = np.abs(numbers([row], DV)[0] - dv)
            if (abs(seconds([row]) - seconds([burn]))[0] <= 3 * 3600
                    and apart[1] <= 0.004 + 0.2 * abs(dv[1]) and apart[2] <= 0.03):
                left.remove(row)
                break
    return len(listed) - len(left), len(left)


def errors_of(own: Rows, truth: Rows) -> tuple[NDArray[np.intp], Numbers]:
    """The places in `own` of the times that both have, and its errors there in R, T and N."""
    _, at, in_truth = np.intersect1d(seconds(own), seconds(truth), return_indices=True)
    position = numbers(truth, POSITION)[in_truth]
    velocity = numbers(truth, VELOCITY)[in_truth] + np.cross([0, 0, 7.292115e-5], position)
    normal = np.cross(position, velocity)
    axes = np.stack([position, np.cross(normal, position), normal], axis=1)
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return at, np.einsum("tij,tj->ti", axes, numbers(own, POSITION)[at] - position)


def score_truth(program: Path, kind: str, out: Path, truth: Rows, made: Rows) -> bool:
    """`truth` has Earth-fixed states every half hour."""
    days = read(out / "orbits.csv")
    own = ephemeris(program, out, days, 1800, "--sigmas")
    at, errors = errors_of(own, truth)
    level = errors - [0, np.median(errors[:, 1]), 0]
    day_m, sigmas = [], []
    for day, noon in zip(days, seconds(days, "epoch")):
        within = seconds(own)[at] // DAY_S == noon // DAY_S
        day_m.append(np.sqrt((level[within] ** 2).sum(axis=1).mean()))
        if day["status"] == "good":
            sigmas.append(np.sqrt((errors[within] ** 2).mean(axis=0)) / numbers([day], SIGMAS)[0])
    found, others = match_burns(made, read(out / "manoeuvres.csv"))
    median_m, worst_m, missed = TARGETS[kind]
    good = len(sigmas) / len(days)
    step_m = largest_step_m(out, days)
    print("  rms error over the sigma, in R, T and N:",
          np.sqrt((np.array(sigmas) ** 2).mean(axis=0)).round(2))
    return all([check("median day, m", np.median(day_m), np.median(day_m) <= median_m),
                check("worst day, m", max(day_m), max(day_m) <= worst_m),
                check(f"burns found of {len(made)}", found, found >= len(made) - missed),
                check("other rows", others, others <= 1),
                check("part of the days that are good", good, good >= 0.95),
                check("their worst error, sigmas", np.max(sigmas), np.max(sigmas) <= 4),
                check("largest step at midnight, m", step_m, step_m <= 10)])


def score_telstar(program: Path, data: Path, out: Path) -> bool:
    days, ranges = read(out / "orbits.csv"), read(data / "ptb-range.csv")
    own = ephemeris(program, out, days, 60, "--sigmas")
    ptb_m = erfa.gd2gc(1, np.radians(10.46054611), np.radians(52.29716306), 143.41)
    distance_m = np.linalg.norm(numbers(own, POSITION) - ptb_m, axis=1)
    miss_m = (numbers(ranges, [list(ranges[0])[1]])[:, 0]
              - np.interp(seconds(ranges), seconds(own), distance_m))
    miss_m -= np.median(miss_m)
    sigma_m = np.interp(seconds(ranges), seconds(own), numbers(own, SIGMAS)[:, 0])
    for at in np.flatnonzero(np.abs(miss_m) > 80):
        print(f"  {ranges[at]['time']}: {miss_m[at]:.0f} m off, with a sigma of {sigma_m[at]:.0f}")
    burns, kinks = read(out / "manoeuvres.csv"), read(data / "range-kinks.csv")
    listed = sum(np.abs(seconds(burns) - kink).min() <= 3600 for kink in seconds(kinks))
    good = sum(day["status"] == "good" for day in days)
    step_m, rms_m, worst_m = largest_step_m(out, days), miss_m.std(), np.abs(miss_m).max()
    pressure = numbers(days, ["cr_area_over_mass_m2_kg"])
    print(f"  {len(burns)} burns; Cr A/m from {pressure.min():.4f} to {pressure.max():.4f}")
    return all([check("good days", good, good >= 119),
                check("largest step at midnight, m", step_m, step_m <= 10),
                check("PTB's range, m rms", rms_m, rms_m <= 14),
                check("PTB's range at worst, m", worst_m, worst_m <= 80),
                check(f"kinks listed of {len(kinks)}", listed, listed >= len(kinks) - 1)])


def score_galaxy(out: Path) -> bool:
    burns = read(out / "manoeuvres.csv")
    if not check("burns", len(burns), len(burns) == 1):
        return False
    late_s = (seconds(burns) - seconds([{"time": "2018-01-01T08:34:55"}]))[0]
    part = numbers(burns, DV)[0, 2] / -1.33 - 1
    return all([check("late by, s", late_s, abs(late_s) <= 60),
                check("too large by, %", 100 * part, abs(part) <= 0.02)])


def fit(options: argparse.Namespace, network: Path, out: Path, *more: object) -> bool:
    def fit_with(*arcs: str) -> float:
        return cost(lambda: run(options.program, "orbit", network, "-o", out, *more, *arcs))
    arcs_s = fit_with("--set", "orbit.arc_days=3") if options.cost else None
    history_s = fit_with()
    print(f"  {history_s:.1f} s of the processors")
    return not arcs_s or check("over arc_days = 3", history_s / arcs_s, history_s <= 2 * arcs_s)


def try_set(options: argparse.Namespace, name: str, out: Path) -> bool:
    if name in TARGETS:
        data = options.data / "histories" / name
        return all([fit(options, data / "network.ini", out, "--input",
                        data / "observations.csv.gz", "--set", "orbit.eop=none"),
                    score_truth(options.program, name, out, read(data / "truth-itrf.csv.gz"),
                                read(data / "truth-burns.csv"))])
    data = options.data / REAL[name]
    cheap = fit(options, data / "network.ini", out, "--input", data / "observations.csv")
    if name == "galaxy":
        return score_galaxy(out)
    return score_telstar(options.program, data, out) and cheap


def try_simulated(options: argparse.Namespace, kind: str, seed: int, out: Path) -> bool:
    first = np.datetime64("2015-01-01") + 97 * seed
    run(options.program, "simulate", NETWORK, "-o", out, f"--station-keeping={kind}",
        "--seed", seed, "--from", first, "--to", first + options.days - 1, *SIMULATED)
    cheap = fit(options, out / "network.ini", out)
    truth = ephemeris(options.program, out / "truth.oem", read(out / "orbits.csv"), 1800)
    return score_truth(options.program, kind, out, truth, read(out / "truth-burns.csv")) and cheap


def try_unseen(options: argparse.Namespace, top: Path) -> bool:
    """Histories of four days with one burn each, which is often too small or too late to list."""
    random, worst = np.random.default_rng(1), []
    for seed in range(120):
        out, dv = top / str(seed), [0.0] * 3
        dv[seed % 3] = random.choice([-1, 1]) * 10 ** random.uniform(-3, 0)
        time = np.datetime64("2016-06-05T00:00:00") - int(3600 * 10 ** random.uniform(-0.7, 1.7))
        out.mkdir(parents=True)
        (out / "made.csv").write_text(f"time,{','.join(DV)}\n{time}Z,{dv[0]},{dv[1]},{dv[2]}\n")
        run(options.program, "simulate", NETWORK, "-o", out, "--seed", seed, "--from", "2016-06-01",
            "--to", "2016-06-04", "--burns", out / "made.csv", *SIMULATED)
        run(options.program, "orbit", out / "network.ini", "-o", out)
        days = read(out / "orbits.csv")
        own = [row for row in ephemeris(options.program, out, days, 1800, "--sigmas", "--status")
               if row["status"] == "good"]
        at, errors = errors_of(own, ephemeris(options.program, out / "truth.oem", days, 1800))
        worst.append(float(np.abs(errors / numbers(own, SIGMAS)[at]).max()))
    beyond = sum(sigmas > 4 for sigmas in worst)
    return all([check(f"histories over 4 sigmas off, of {len(worst)}", beyond, beyond <= 3),
                check("the worst, sigmas", max(worst), max(worst) <= 8)])


def try_scaling(options: argparse.Namespace, out: Path) -> bool:
    """Windows are shorter in the first two weeks, so the time has a margin."""
    used = []
    for days in (options.days, 10 * options.days):
        first, folder = np.datetime64("2015-01-01"), out / str(days)
        run(options.program, "simulate", NETWORK, "-o", folder, "--level", "averages", "--duty",
            "60/3600", "--station-keeping=chemical", "--from", first, "--to", first + days - 1)
        words = [str(options.program), "orbit", f"{folder}/network.ini", "-o", str(folder)]
        quiet = [(os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0)]
        child = os.posix_spawn(words[0], words, os.environ, file_actions=quiet)
        _, status, usage = os.wait4(child, 0)
        if status != 0:
            sys.exit("geotdoa orbit failed")
        used.append(np.array([usage.ru_utime + usage.ru_stime, usage.ru_maxrss]))
    time, memory = used[1] / used[0]
    return all([check("ten times the days, times the time", time, time <= 13),
                check("and the memory", memory, memory <= 1.25)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="such as build/bin/geotdoa")
    parser.add_argument("sets", nargs="*", default=[*TARGETS, *REAL],
                        help="any of those, scaling, unseen, or KIND:SEED to simulate such keeping")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--days", type=int, default=28, help="of a simulation")
    parser.add_argument("--cost", action="store_true", help="also time arc_days = 3")
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    options = parser.parse_args()
    met = True
    with tempfile.TemporaryDirectory() as temporary:
        for name in options.sets:
            print(name, flush=True)
            kind, _, seed = name.partition(":")
            out = (options.keep or Path(temporary)) / (kind + seed)
            met &= (try_simulated(options, kind, int(seed), out) if seed
                    else try_scaling(options, out) if kind == "scaling"
                    else try_unseen(options, out) if kind == "unseen"
                    else try_set(options, kind, out))
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
