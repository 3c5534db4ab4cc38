#!/usr/bin/env python3
"""Times `orbit --fixes` on a day of fixes every 12 s in low orbit, with 10 m of noise.

The gravity field is the Earth's flattening and random terms of the Earth's size (Kaula's rule), so
no outside file is needed. The exit status is 1 if a fit is over 10 m from the truth, or if one up
to the published degree, 36, takes over 10 s.
"""
import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from program import run

EXAMPLE = Path(__file__).resolve().parents[1] / "examples/low-orbit.opm"
LISTING = ["--from", "2020-06-01", "--to", "2020-06-01", "--step", "12", "--frame", "itrf"]
NOISE = [10, 10, 10, 0.01, 0.01, 0.01]
PUBLISHED_DEGREE = 36
TARGET_S = 10
TARGET_M = 10


def write_field(folder: Path, degree: int) -> None:
    """field.gfc, and truth.opm with the same field."""
    random = np.random.default_rng(1)
    terms = {(n, m): random.normal(size=2) * [1, m > 0] * (1e-5 / n ** 2 if n > 1 else 0)
             for n in range(degree + 1) for m in range(n + 1)}
    terms[0, 0][0], terms[2, 0][0] = 1, -4.84165e-4
    (folder / "field.gfc").write_text(
        f"modelname KAULA\nearth_gravity_constant 3.986004415e14\nradius 6378136.3\n"
        f"max_degree {degree}\nend_of_head\n"
        + "".join(f"gfc {n} {m} {c:.12e} {s:.12e}\n" for (n, m), (c, s) in terms.items()))
    lines = ["FIELD_GM = 398600.4415", "FIELD_RADIUS = 6378.1363", f"FIELD_DEGREE = {degree}",
             *(f"CS_{n}_{m} = {c:.12e} {s:.12e}" for (n, m), (c, s) in terms.items())]
    (folder / "truth.opm").write_text(
        EXAMPLE.read_text() + "".join(f"USER_DEFINED_GRAVITY_{line}\n" for line in lines))


def states(lines: list[str]) -> NDArray[np.float64]:
    return np.array([line.split(",")[1:] for line in lines[1:]], dtype=np.float64)


def measure(program: Path, folder: Path, degree: int) -> bool:
    write_field(folder, degree)
    lines = run(program, "ephemeris", folder / "truth.opm", *LISTING).splitlines()
    truth = states(lines)
    fixes = truth + np.random.default_rng(2).normal(size=truth.shape) * NOISE
    (folder / "fixes.csv").write_text(lines[0] + "\n" + "".join(
        line.split(",")[0] + "".join(f",{value:.4f}" for value in fix) + "\n"
        for line, fix in zip(lines[1:], fixes)))
    started, used = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    run(program, "orbit", "--fixes", folder / "fixes.csv", "-o", folder / "out",
        "--set", f"orbit.gravity={folder}/field.gfc")
    seconds = time.monotonic() - started
    used = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - used
    found = states(run(program, "ephemeris", folder / "out", *LISTING).splitlines())
    worst_m = float(np.linalg.norm((found - truth)[:, :3], axis=1).max())
    print(f"degree {degree}: {len(fixes)} fixes in {seconds:.2f} s ({used:.2f} s of processor), "
          f"at most {worst_m:.2f} m from the truth")
    return worst_m < TARGET_M and (seconds < TARGET_S or degree > PUBLISHED_DEGREE)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="such as build/bin/geotdoa")
    parser.add_argument("--degrees", type=int, nargs="+", default=[20, PUBLISHED_DEGREE, 70])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = [measure(arguments.program, Path(folder), degree)
               for degree in arguments.degrees]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
