#!/usr/bin/env python3
"""Times the coherent method beside the differential full search, on the same cores.

bench/run.py includes these runs; docs/design/performance.md has their figures.
"""
from contenders import DAY, Aim, Bench, Contenders, Scores, race_alone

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


if __name__ == "__main__":
    raise SystemExit(race_alone(__doc__, enter, aims))
