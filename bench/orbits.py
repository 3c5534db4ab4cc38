#!/usr/bin/env python3
"""Times the search for burns. The exit status is 1 unless it finds the two that were made."""
import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

from program import run
from sigmas import NETWORK, table

ERRORS = ["--level", "averages", "--bias-ns", "30", "--wander-ns", "3"]
TARGET_S = 5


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
    return 0 if time_search(parser.parse_args().program) else 1


if __name__ == "__main__":
    sys.exit(main())
