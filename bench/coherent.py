#!/usr/bin/env python3
"""Times the coherent method beside the differential full search, on the same cores.

bench/run.py includes these runs; docs/benchmark.md describes them.
"""
import argparse
import os
import sys
import tempfile
from pathlib import Path

import page
from contenders import DAY, Aim, Bench, BenchError, Contenders, Scores, race

STATIONS = 5
LAST_SECOND = f"{DAY}T00:19:59Z"


def enter(bench: Bench) -> Contenders:
    """The archive's carriers are up to 2 MHz apart."""
    logs = bench.pack(bench.write_simulation(STATIONS, "--to", LAST_SECOND, "--raw-iq",
                                             "--carrier-hz", "1e6"))
    return {"differential": bench.in_memory("full", STATIONS),
            "locked": bench.in_memory("full", STATIONS, method="coherent"),
            "differential logs": bench.table("correlate", logs),
            "coherent logs": bench.table("correlate", logs, method="coherent")}


def aims(scores: Scores) -> list[Aim]:
    return [Aim("coherent once locked, time over the full search's in memory",
                scores["differential"].per_s / scores["locked"].per_s, "times", most=3),
            Aim("the same from I/Q frame logs to table, with its searches",
                scores["differential logs"].per_s / scores["coherent logs"].per_s, "times")]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", metavar="BUILD_DIR", type=Path)
    build = parser.parse_args().build
    try:
        with tempfile.TemporaryDirectory(prefix="geotdoa-bench-") as folder:
            bench = Bench(build, Path(folder), sorted(os.sched_getaffinity(0)), seconds=1)
            scores = race(enter(bench), rounds=3)
    except (BenchError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    rows = [aim.cells() for aim in aims(scores)]
    print(page.table(["work", "measured", "aim", ""], rows), end="")
    return 0


if __name__ == "__main__":
    sys.exit(main())
