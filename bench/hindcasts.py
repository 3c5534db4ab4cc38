#!/usr/bin/env python3
"""Makes hindcasts from a table of TDOA, and holds their sigmas to their misses of the orbit that
all the measurements give. It fails if a miss is over 3 sigmas, or none is over 0.5."""
import argparse
import sys
from pathlib import Path

import numpy as np

from histories import POSITION, SIGMAS, VELOCITY, numbers, read, rows_of
from program import run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("network", type=Path, help="the settings file")
    parser.add_argument("out", type=Path, help="a result folder; what it holds already is used")
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--days", type=int, default=2, help="how far ahead")
    options, more = parser.parse_known_args()
    job = ["orbit", options.network, "-o", options.out, *more]
    run(options.program, *job, "--resume")
    days = read(options.out / "orbits.csv")
    worst = 0.0
    print("as of       miss R, T, N [km]      sigma R, T, N [km]     worst ratio")
    for index in np.linspace(2, len(days) - 2 - options.days, options.count).round().astype(int):
        now = np.datetime64(days[index]["epoch"][:10]) + 1
        run(options.program, *job, "--as-of", f"{now}T00:00:00")
        span = ["--from", f"{now}T00:00:00", "--to", f"{now + options.days}T00:00:00", "--step",
                3600, "--frame", "eme2000", "--sigmas"]
        predicted, fitted = (rows_of(run(options.program, "ephemeris", orbit, *span)) for orbit in
                             (options.out / f"hindcasts/{now}T000000Z.oem", options.out))
        up = numbers(fitted, POSITION)
        normal = np.cross(up, numbers(fitted, VELOCITY))
        axes = np.stack([up, np.cross(normal, up), normal], axis=1)
        axes /= np.linalg.norm(axes, axis=2, keepdims=True)
        miss_m = np.einsum("tij,tj->ti", axes, numbers(predicted, POSITION) - up)
        sigma_m = numbers(predicted, SIGMAS)
        ratio = float(abs(miss_m / sigma_m).max())
        worst = max(worst, ratio)
        print(now, *(f"{value / 1000:7.2f}" for value in (*miss_m[-1], *sigma_m[-1])),
              f"{ratio:7.2f}", flush=True)
    print(f"the worst, on any axis at any hour, is {worst:.2f} sigmas")
    return 0 if 0.5 < worst <= 3 else 1


if __name__ == "__main__":
    sys.exit(main())
