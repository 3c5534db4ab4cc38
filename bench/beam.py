#!/usr/bin/env python3
"""Times the beam from frame logs to table, beside the tuned rival on the same cores.

bench/run.py includes these runs; docs/design/performance.md has their figures.
"""
from contenders import Aim, Bench, Contenders, Scores, race_alone

RIVAL_STATIONS, FEW, MANY, MOST = 5, 60, 600, 1024
STATION_SECONDS = 72000


def enter(bench: Bench) -> Contenders:
    """Each network has as many frames, in whole periods."""
    return {f"beam {stations}": bench.table(
        "correlate", bench.pack(bench.simulate(stations, STATION_SECONDS // stations // 10 * 10)),
        search="beam") for stations in (FEW, MANY, MOST)}


def aims(scores: Scores) -> list[Aim]:
    few, many, most = (scores[f"beam {stations}"] for stations in (FEW, MANY, MOST))
    return [Aim(f"the beam of {FEW} stations, frame logs to table: its rows over the tuned rival's "
                f"pair-seconds at {RIVAL_STATIONS}",
                few.per_s / scores[f"tuned {RIVAL_STATIONS}"].per_s, "times", least=1),
            Aim(f"its speed for each station at {MANY}, over that at {FEW}",
                many.per_s / few.per_s, "times", least=0.8),
            Aim(f"the same at {MOST}", most.per_s / few.per_s, "times"),
            Aim(f"memory, the beam of {MOST} stations", most.megabytes, "MB", most=2000)]


def enter_with_rival(bench: Bench) -> Contenders:
    return {f"tuned {RIVAL_STATIONS}": bench.rival("tuned", RIVAL_STATIONS)} | enter(bench)


if __name__ == "__main__":
    raise SystemExit(race_alone(__doc__, enter_with_rival, aims))
