#!/usr/bin/env python3
"""Runs geotdoa beside its FFTW rivals, and prints the ratios that the project aims at.

The same run can vary by half on a shared machine, so the contenders take turns, and each one's
best round counts. Every answer is checked. docs/design/performance.md describes the runs.
"""
import argparse
import sys
from pathlib import Path

import beam
import coherent
import page
import python_speed
from contenders import Aim, Bench, Contenders, Scores, opened, race, say

DOCS = Path(__file__).resolve().parents[1] / "docs/design"
STATIONS = 5
TRACKED_STATIONS = 64
SCALING_STATIONS = (2, STATIONS, 16, TRACKED_STATIONS, 256)
SAMPLE_SPAN_S = 40
MANY_SPAN_S = 12


def enter(bench: Bench, span_s: int) -> Contenders:
    """Makes the archives, and gives each run its name."""
    zips = bench.simulate(STATIONS, span_s)
    logs = bench.pack(zips)
    tenth = bench.simulate(STATIONS, span_s // 10)
    sample = bench.simulate(STATIONS, SAMPLE_SPAN_S)
    many = bench.simulate(256, MANY_SPAN_S)
    tracked_logs = bench.pack(bench.simulate(TRACKED_STATIONS, max(10, span_s // 24)))
    averages = bench.simulate_averages(STATIONS)
    contenders: Contenders = {
        "plain": bench.rival("plain", STATIONS),
        "zips": bench.table("correlate", zips),
        "inflate": bench.inflate(zips),
        "logs": bench.table("correlate", logs),
        "tenth": bench.table("correlate", tenth),
        "tracked logs": bench.table("correlate", tracked_logs, search="track"),
        "placed logs": bench.table("correlate", tracked_logs, search="track", offset="auto"),
        "engine": bench.engine(TRACKED_STATIONS),
    }
    for stations in SCALING_STATIONS:
        contenders[f"tuned {stations}"] = bench.rival("tuned", stations)
        contenders[f"full {stations}"] = bench.in_memory("full", stations)
        contenders[f"track {stations}"] = bench.in_memory("track", stations)
    if len(bench.cores) > 1:
        for cores in (1, 2):
            contenders[f"tuned on {cores}"] = bench.rival("tuned", STATIONS, cores)
            contenders[f"full on {cores}"] = bench.in_memory("full", STATIONS, cores)
            contenders[f"zips on {cores}"] = bench.table("correlate", zips, cores)
    contenders["sample"] = bench.table("process", sample)
    contenders["many"] = bench.table("process", many)
    contenders["orbit"] = bench.orbit(averages)
    contenders["many orbit"] = bench.orbit(bench.simulate_averages(256))
    return contenders | beam.enter(bench) | coherent.enter(bench) | python_speed.enter(bench)


def aims(scores: Scores, cores: int) -> list[Aim]:
    def ratio(ours: str, theirs: str) -> float:
        return scores[ours].per_s / scores[theirs].per_s

    full, tuned, zips = f"full {STATIONS}", f"tuned {STATIONS}", scores["zips"]
    track, tuned_many = f"track {TRACKED_STATIONS}", f"tuned {TRACKED_STATIONS}"
    frames_a_pair = 2 / (STATIONS - 1)
    floor_s = frames_a_pair / (scores["inflate"].per_s * cores) + 1 / scores[full].per_s
    rows = [
        Aim("full search in memory, against the tuned rival", ratio(full, tuned), "times", least=2),
        Aim("frame logs to table, against the tuned rival in memory", ratio("logs", tuned), "times",
            least=3.2),
        Aim("zips to table, against the plain rival in memory", ratio("zips", "plain"), "times",
            least=3),
        Aim("zips to table, time over that of inflating plus kernels", 1 / (zips.per_s * floor_s),
            "times", most=1.3),
        Aim(f"tracking {TRACKED_STATIONS} stations in memory, against the tuned rival",
            ratio(track, tuned_many), "times", least=15),
        Aim("the same from frame logs to table", ratio("tracked logs", tuned_many), "times",
            least=16),
        Aim("the same with `offset = auto`, time over that with a fixed window",
            ratio("tracked logs", "placed logs"), "times", most=1.1),
        Aim("its X-engine, share of the FMA peak", scores["engine"].per_s, "", least=0.7),
        Aim("its error against the truth, over the full search's",
            scores[track].error / scores[f"full {TRACKED_STATIONS}"].error, "times", most=1.1),
    ]
    if cores > 1:
        gain = ratio("tuned on 2", "tuned on 1")
        rows += [
            Aim("two cores against one: the tuned rival", gain, "times"),
            Aim("two cores against one: full search in memory", ratio("full on 2", "full on 1"),
                "times", least=min(1.8, gain)),
            Aim("two cores against one: zips to table", ratio("zips on 2", "zips on 1"), "times",
                least=min(1.8, gain)),
        ]
    return rows + beam.aims(scores) + coherent.aims(scores) + python_speed.aims(scores) + [
        Aim("ten times the span: time", zips.wall_s / scores["tenth"].wall_s, "times", most=10),
        Aim("ten times the span: memory", zips.megabytes / scores["tenth"].megabytes, "times",
            most=1.1),
        Aim("memory, 5 stations", zips.megabytes, "MB", most=500),
        Aim(f"memory, `process` on {MANY_SPAN_S} seconds of 256 stations", scores["many"].megabytes,
            "MB", most=2000),
        Aim(f"{SAMPLE_SPAN_S} seconds of 5 stations, all stages, start to finish",
            scores["sample"].wall_s, "s", most=1),
        Aim("orbit of one day", scores["orbit"].wall_s, "s", most=1),
        Aim("orbit of one day of 256 stations, share of the time to track that day",
            100 * scores["many orbit"].wall_s * scores["track 256"].per_s / (86400 * 256 * 255 / 2),
            "%"),
        Aim("memory, that orbit", scores["many orbit"].megabytes, "MB", most=2000),
    ]


def curves(scores: Scores) -> dict[str, list[tuple[int, float]]]:
    labels = {"track": "geotdoa, tracking", "full": "geotdoa, full search",
              "tuned": "tuned FFTW rival"}
    return {label: [(stations, scores[f"{name} {stations}"].per_s) for stations in SCALING_STATIONS]
            for name, label in labels.items()}


def describe(bench: Bench, scores: Scores, options: argparse.Namespace, columns: list[str]) -> str:
    speeds = {"plain FFTW rival, in memory": "plain",
              "tuned FFTW rival, in memory": f"tuned {STATIONS}",
              "geotdoa, in memory": f"full {STATIONS}",
              "geotdoa, frame logs to table": "logs",
              "geotdoa, zips to table": "zips"}
    return "\n".join([
        f"{bench.hardware()}.\nThe best of {options.rounds} rounds, on archives of "
        f"{options.span_s} seconds.\n",
        page.table([f"{STATIONS} stations", "pair-seconds a second"],
                   [[label, f"{scores[name].per_s:,.0f}"] for label, name in speeds.items()]),
        page.table(columns, [aim.cells()[:len(columns)] for aim in aims(scores, len(bench.cores))]),
    ])


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", metavar="BUILD_DIR", type=Path,
                        help="a build with -DGEOTDOA_RIVALS=ON")
    parser.add_argument("--rounds", type=int, default=3, help="turns for each (default 3)")
    parser.add_argument("--seconds", type=float, default=1,
                        help="length of each run in memory (default 1)")
    parser.add_argument("--span-s", type=int, default=14400,
                        help="length of the long archives, which take 140 kB a second of TMPDIR "
                        "(default 14400)")
    parser.add_argument("--write-docs", action="store_true",
                        help="put the figures in performance.md and draw scaling.svg")
    options = parser.parse_args()
    if options.rounds < 1 or not options.seconds > 0 or not 10 <= options.span_s <= 86400:
        parser.error("--rounds and --seconds must be above 0, and --span-s from 10 to 86400")
    return options


def main() -> int:
    options = parse_options()
    with opened(options.build, options.seconds) as bench:
        say("building kernels and simulating archives")
        bench.warm_up(STATIONS)
        scores = race(enter(bench, options.span_s), options.rounds)
        print(describe(bench, scores, options, ["work", "measured", "aim", ""]), end="")
        if options.write_docs:
            figures = describe(bench, scores, options, ["work", "measured"])
            page.replace_figures(DOCS / "performance.md", figures)
            (DOCS / "scaling.svg").write_text(page.scaling_plot(curves(scores)), encoding="utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
