#!/usr/bin/env python3
"""Times `process` on one archive of 20 satellites, and on one of a single satellite.

Each has a day of frames at five stations, and so goes through every stage. The exit status is 1 if
the fleet takes over 30 times as long or over 1 GB, or if any satellite lacks a row or its orbit.
"""
import argparse
import sys
import tempfile
from pathlib import Path

from program import Finished, run, timed

EXAMPLE = Path(__file__).resolve().parents[1] / "examples/network.ini"
DAY = "2016-06-12"
BASELINES = 10
TARGET_MB = 1000
TARGET_SHARE = 1.5  # of the time that the satellites would take one by one


def simulate(program: Path, folder: Path, count: int, on_s: int) -> None:
    folder.mkdir()
    text = EXAMPLE.read_text()
    satellites = "".join(f"[satellite s{n}]\nlongitude_deg = {5 + 2 * (n // 4)}\n\n"
                         for n in range(count))
    (folder / "fleet.ini").write_text(satellites + text[text.index("[station "):])
    run(program, "simulate", folder / "fleet.ini", "-o", folder, "--from", DAY, "--to", DAY,
        "--duty", f"{on_s}/600")


def process(program: Path, folder: Path, out: Path, rows: int) -> Finished:
    done = timed(program, "process", folder / "network.ini", "-o", out)
    for truth in folder.glob("satellites/*"):
        own = out / "satellites" / truth.name
        if ((own / f"tdoa/{DAY}.csv").read_text().count("\n") != rows + 1
                or not (own / f"orbits/{DAY}.oem").exists()):
            sys.exit(f"{truth.name} lacks rows or its orbit")
    return done


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--satellites", type=int, default=20)
    parser.add_argument("--on", type=int, default=4, help="seconds recorded in every 600")
    options = parser.parse_args()
    rows = 144 * options.on * BASELINES
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        simulate(options.program, top / "one", 1, options.on)
        simulate(options.program, top / "all", options.satellites, options.on)
        process(options.program, top / "one", top / "warm", rows)  # compiles the kernels
        one = process(options.program, top / "one", top / "one/out", rows)
        fleet = process(options.program, top / "all", top / "all/out", rows)
    print("satellites,seconds,processor_s,peak_mb")
    for count, done in (1, one), (options.satellites, fleet):
        print(f"{count},{done.wall_s:.2f},{done.processor_s:.2f},{done.megabytes:.0f}")
    print(f"ratio: {fleet.wall_s / one.wall_s:.1f} in time, "
          f"{fleet.processor_s / one.processor_s:.1f} in processor time")
    return int(fleet.wall_s > TARGET_SHARE * options.satellites * one.wall_s
               or fleet.megabytes > TARGET_MB)


if __name__ == "__main__":
    sys.exit(main())
