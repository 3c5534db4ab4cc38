#!/usr/bin/env python3
"""Times `process` on one archive of 20 satellites, and on one of a single satellite.

Each has a day of frames at five stations, and so goes through every stage. The exit status is 1 if
the fleet takes over 30 times as long or over 1 GB, or if any satellite lacks a row or its orbit.
"""
import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from program import run

EXAMPLE = Path(__file__).resolve().parents[1] / "examples/network.ini"
DAY = "2016-06-12"
BASELINES = 10
TARGET_BYTES = 1e9
TARGET_SHARE = 1.5  # of the time that the satellites would take one by one


def simulate(program: Path, folder: Path, count: int, on_s: int) -> None:
    folder.mkdir()
    text = EXAMPLE.read_text()
    satellites = "".join(f"[satellite s{n}]\nlongitude_deg = {5 + 2 * (n // 4)}\n\n"
                         for n in range(count))
    (folder / "fleet.ini").write_text(satellites + text[text.index("[station "):])
    run(program, "simulate", folder / "fleet.ini", "-o", folder, "--from", DAY, "--to", DAY,
        "--duty", f"{on_s}/600")


def process(program: Path, folder: Path, out: Path, rows: int) -> tuple[float, float, int]:
    """Seconds, processor seconds and peak bytes."""
    started = time.monotonic()
    child = subprocess.Popen([program, "process", folder / "network.ini", "-o", out],
                             stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.monotonic() - started
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode != 0:
        sys.exit(f"geotdoa process failed on {folder}")
    for truth in folder.glob("satellites/*"):
        own = out / "satellites" / truth.name
        if ((own / f"tdoa/{DAY}.csv").read_text().count("\n") != rows + 1
                or not (own / f"orbits/{DAY}.oem").exists()):
            sys.exit(f"{truth.name} lacks rows or its orbit")
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024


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
    for count, (seconds, used_s, peak) in (1, one), (options.satellites, fleet):
        print(f"{count},{seconds:.2f},{used_s:.2f},{peak / 1e6:.0f}")
    print(f"ratio: {fleet[0] / one[0]:.1f} in time, {fleet[1] / one[1]:.1f} in processor time")
    return int(fleet[0] > TARGET_SHARE * options.satellites * one[0] or fleet[2] > TARGET_BYTES)


if __name__ == "__main__":
    sys.exit(main())
