#!/usr/bin/env python3
"""Scores a fleet's joint history: against the truth of another program's fleet, against its own
sigmas over many simulated fleets, and for its cost. The exit status is 1 if a figure misses its
target."""
import argparse
import resource
import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

from histories import (POSITION, VELOCITY, Numbers, Rows, check, cost, numbers, read, rows_of,
                       seconds)
from program import run
from sigmas import NETWORK

APART, SIGMAS = ["r_m", "t_m", "n_m"], ["sigma_r_m", "sigma_t_m", "sigma_n_m"]
SIMULATED = ["--level", "averages", "--bias-ns", "30", "--wander-ns", "3"]
Track = tuple[Numbers, Numbers]  # times, and Earth-fixed states


def track_of(rows: Rows) -> Track:
    return seconds(rows), numbers(rows, POSITION + VELOCITY)


def listed(program: Path, orbit: Path, first: str, last: str, step_s: int) -> Track:
    return track_of(rows_of(run(program, "ephemeris", orbit, "--from", first, "--to", last,
                                "--step", step_s, "--frame", "itrf")))


def at(track: Track, times: Numbers) -> Numbers:
    """States by Hermite's cubic, whose velocities are only good for the axes."""
    knots, states = track
    index = np.clip(np.searchsorted(knots, times, side="right") - 1, 0, len(knots) - 2)
    step = (knots[index + 1] - knots[index])[:, None]
    part = (times - knots[index])[:, None] / step
    before, after = states[index], states[index + 1]
    found: Numbers = before + (after - before) * part
    chord = after[:, :3] - before[:, :3]
    found[:, :3] += part * (1 - part) * ((1 - part) * (step * before[:, 3:] - chord)
                                         - part * (step * after[:, 3:] - chord))
    return found


def in_rtn(states: Numbers, vectors: Numbers) -> Numbers:
    position = states[:, :3]
    normal = np.cross(position, states[:, 3:] + np.cross([0, 0, 7.292115e-5], position))
    axes = np.stack([position, np.cross(normal, position), normal], axis=1)
    turned: Numbers = np.einsum("tij,tj->ti", axes / np.linalg.norm(axes, axis=2, keepdims=True),
                                vectors)
    return turned


def separation_errors(out: Path, truths: dict[str, Track], status: str) -> tuple[Numbers, Numbers]:
    """Those of the rows that the truth reaches, and their sigmas, in R, T and N."""
    rows = [row for path in sorted(out.glob("separations/*.csv")) for row in read(path)]
    errors, sigmas = [], []
    for pair in sorted({(row["satellite"], row["other"]) for row in rows}):
        own = [row for row in rows if (row["satellite"], row["other"], row["status"])
               == (*pair, status)]
        own = [row for row, time in zip(own, seconds(own)) if time <= truths[pair[0]][0][-1]]
        ours, theirs = (at(truths[name], seconds(own)) for name in pair)
        errors.append(numbers(own, APART) - in_rtn(ours, (theirs - ours)[:, :3]))
        sigmas.append(numbers(own, SIGMAS))
    return np.concatenate(errors), np.concatenate(sigmas)


def rms(vectors: Numbers) -> float:
    return float(np.sqrt((vectors ** 2).sum(axis=1).mean()))


def score_data(program: Path, data: Path, out: Path, known: bool) -> bool:
    print("fleet, with beacon known" if known else "fleet, with no known orbit")
    more = ["--set", f"satellite.beacon.known_orbit={data / 'beacon.oem'}"] if known else []
    run(program, "orbit", data / "network.ini", "--input", data / "observations.csv.gz", "-o", out,
        "--set", "orbit.eop=none", *more)
    truths = {path.parent.name: track_of(read(path))
              for path in sorted(data.glob("*/truth-itrf.csv.gz"))}
    errors, sigmas = separation_errors(out, truths, "good")
    print("  separations' rms error over the sigma, in R, T and N:",
          np.sqrt(((errors / sigmas) ** 2).mean(axis=0)).round(2))
    largest_m = float(np.linalg.norm(sigmas, axis=1).max())
    met = [check("separations, m rms", rms(errors), rms(errors) <= 20),
           check("their largest sigma, m", largest_m, largest_m < 60)]
    ahead = {}
    for name, truth in truths.items():
        folder = out / "satellites" / name
        days = read(folder / "orbits.csv")
        times, own = listed(program, folder, days[0]["epoch"][:10], days[-1]["epoch"][:10], 1800)
        miss_m = rms((own - at(truth, times))[:, :3])
        met.append(check(f"{name}, of sigma {rms(numbers(days, SIGMAS)):.0f} m, m rms", miss_m,
                         miss_m <= 20 or not known))
        end = np.datetime64(days[-1]["epoch"][:10])
        ahead[name] = listed(program, folder, str(end + 1), str(end + 3), 30)
    for first, second in combinations([name for name in truths if name != "beacon"], 2):
        times = ahead[first][0]
        closest_m = [np.linalg.norm((at(tracks[first], times) - at(tracks[second], times))[:, :3],
                                    axis=1).min() for tracks in (ahead, truths)]
        miss_m = abs(closest_m[0] - closest_m[1])
        met.append(check(f"closest approach of {first} and {second}, m off", miss_m, miss_m <= 100))
    return all(met)


def simulate(program: Path, out: Path, slots_deg: list[int], days: int, *more: object) -> Path:
    out.mkdir()
    text = NETWORK.read_text()
    (out / "fleet.ini").write_text("".join(
        f"[satellite s{n}]\nlongitude_deg = {slot}\n\n" for n, slot in enumerate(slots_deg))
        + text[text.index("[station "):])
    run(program, "simulate", out / "fleet.ini", "-o", out, "--from", "2016-06-01", "--to",
        f"2016-06-{days:02}", *SIMULATED, *more)
    return out / "network.ini"


def score_sigmas(program: Path, top: Path, fleets: int) -> bool:
    """Of two to five satellites in a slot, over one to six days."""
    print(f"{fleets} simulated fleets")
    squares = []
    for seed in range(fleets):
        out, count, days = top / f"fleet{seed}", (2, 3, 2, 5)[seed % 4], (1, 2, 3, 2, 6)[seed % 5]
        settings = simulate(program, out, [13] * count, days, "--duty", "60/900", "--seed", seed)
        run(program, "orbit", settings, "-o", out, "--set", "orbit.predict_days=0")
        truths = {f"s{n}": listed(program, out / f"satellites/s{n}/truth.oem", "2016-06-01",
                                  f"2016-06-{days:02}T23:50", 600) for n in range(count)}
        errors, sigmas = separation_errors(out, truths, "good")
        squares.append(((errors / sigmas) ** 2).mean(axis=0))
    print("  chi-square in R, T and N:", np.mean(squares, axis=0).round(2))
    return check("chi-square", float(np.mean(squares)), 0.8 <= np.mean(squares) <= 1.25)


def score_cost(program: Path, top: Path, days: int) -> bool:
    print(f"the orbits of {days} days, from averages")
    used_s = []
    for turn, count in enumerate((1, 1, 1, 20, 1, 1, 1)):  # so short a run is noisy
        out = top / f"cost{turn}"
        settings = simulate(program, out, [5 + 2 * (n // 4) for n in range(count)], days, "--duty",
                            "60/300")
        used_s.append(cost(lambda: run(program, "orbit", settings, "-o", out)))
    ratio = used_s.pop(3) / float(np.median(used_s))
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    return all([check("processor time of 20 satellites over one's", ratio, ratio <= 30),
                check("peak memory, MB", peak_mb, peak_mb < 1000)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--data", type=Path, help="a fleet's folder, with its truth")
    parser.add_argument("--fleets", type=int, default=100, help="how many to simulate")
    parser.add_argument("--cost-days", type=int, default=10, help="0 leaves the cost out")
    options = parser.parse_args()
    met = []
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        for known in (False, True) if options.data else ():
            met.append(score_data(options.program, options.data.resolve(), top / f"data{known}",
                                  known))
        if options.fleets > 0:
            met.append(score_sigmas(options.program, top, options.fleets))
        if options.cost_days > 0:
            met.append(score_cost(options.program, top, options.cost_days))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
