#!/usr/bin/env python3
"""Years of thinned archives through one `geotdoa process`: its time, its memory and its errors.

The exit status is 1 if a result departs from the simulation's truth.
"""
import argparse
import datetime
import os
import shutil
import sys
import tempfile
from pathlib import Path

import years_truth
from program import Finished, timed
from years_archive import DAYS, ERAS, Era, assemble, make_era, simulate

ORIGINAL_DAYS = 600
DENSE_S = 3600
DENSE_DAYS = 14  # a cycle of station keeping
REPEATS = 3


def afresh(program: Path, settings: Path, *options: object) -> Finished:
    out = settings.parent / "results"
    shutil.rmtree(out, ignore_errors=True)
    return timed(program, "process", settings, "-o", out, *options)


def make_dense(program: Path, era: Era, folder: Path) -> None:
    """An hour of every second's frames, and a fortnight of every minute's averages."""
    if (folder / "averages/truth.csv").exists():
        return
    end = datetime.datetime.combine(era.first, datetime.time()) + datetime.timedelta(0, DENSE_S - 1)
    simulate(program, era, folder / "frames", era.first, end.isoformat())
    simulate(program, era, folder / "averages", era.first,
             era.first + datetime.timedelta(DENSE_DAYS - 1), "--level", "averages",
             "--set", "average.bin_s=60")


def dense_day_s(program: Path, era: Era, folder: Path, settings: list[str]) -> tuple[float, float]:
    """What a full day costs for its frames, and for its positions and orbit."""
    frames = folder / "frames/network.ini"
    options = [*settings, "--set", "average.bin_s=60"]
    spans: list[list[str]] = [[], ["--to", f"{era.first}T00:00:00"]]
    hour_s, start_s = (min(afresh(program, frames, *options, *span).wall_s for _ in range(REPEATS))
                       for span in spans)
    out = folder / "fits"
    shutil.rmtree(out, ignore_errors=True)
    shutil.copytree(folder / "averages", out)
    stages = ["locate", "orbit"] if len(era.offsets_us) > 3 else ["orbit"]
    fits_s = sum(timed(program, stage, out / "network.ini", "-o", out, *options).wall_s
                 for stage in stages)
    return (hour_s - start_s) * 86400 / DENSE_S, fits_s / DENSE_DAYS


def project(program: Path, folder: Path, thinned_day_s: float, settings: list[str]) -> None:
    """The thinned run stands for what each day and file costs. As its few frames and its fits are
    then counted twice, the sum errs on the long side."""
    frames_s, days_s = 0.0, DAYS * thinned_day_s
    for era in ERAS[1:3]:
        make_dense(program, era, folder / era.name)
        count = sum(other.days for other in ERAS if len(other.offsets_us) == len(era.offsets_us))
        day_frames_s, day_fits_s = dense_day_s(program, era, folder / era.name, settings)
        print(f"a full day of {len(era.offsets_us)} stations: {day_frames_s:.1f} s for its frames, "
              f"{day_fits_s:.2f} s for its fits ({count} such days)")
        frames_s += count * day_frames_s
        days_s += count * day_fits_s
    total_s = frames_s + days_s
    print(f"{DAYS} full days, projected: {total_s / 3600:.2f} h, of which {frames_s / 3600:.2f} h "
          f"goes with the frames and {days_s / 3600:.2f} h with the days, if the disk keeps up; "
          f"the original took {ORIGINAL_DAYS} days, {ORIGINAL_DAYS * 86400 / total_s:.0f} times "
          "as long")


def measure(options: argparse.Namespace, folder: Path) -> bool:
    program, days = options.program.resolve(), options.days
    settings = [word for setting in options.set for word in ("--set", setting)]
    # An archive of all the days holds every shorter one.
    eras = folder / f"eras-{DAYS}"
    if not all((eras / era.name / "lost.json").exists() for era in ERAS):
        eras = folder / f"eras-{days}"
        for era in ERAS:
            make_era(program, era, era.dates(days), eras / era.name)
    tenth_days = round(days / 10)
    whole, tenth = (assemble(eras, count, eras / f"days-{count}") for count in (days, tenth_days))
    if options.prepare:
        for era in ERAS[1:3]:
            make_dense(program, era, folder / "dense" / era.name)
        return True

    # A rare pair needs a kernel of its own, and the compiler takes more memory than the work.
    timed(program, "correlate", whole, "-o", whole.parent / "results", "--force", *settings)
    short = afresh(program, tenth, *settings)
    long = afresh(program, whole, *settings)
    rerun = timed(program, "process", whole, "-o", whole.parent / "results", *settings)
    print(f"{days} thinned days on {len(os.sched_getaffinity(0))} cores: {long.wall_s:.1f} s and "
          f"{long.megabytes:.0f} MB")
    print(f"{tenth_days} of them: {short.wall_s:.1f} s and {short.megabytes:.0f} MB, so "
          f"{days / tenth_days:.1f} times the days take {long.wall_s / short.wall_s:.1f} times "
          f"the time and {long.megabytes / short.megabytes:.2f} times the memory")
    print(f"a rerun with nothing to do: {rerun.wall_s:.1f} s")
    if not options.no_projection:
        project(program, folder / "dense", long.wall_s / days, settings)
    # Last, because a child's peak memory starts from this process's own.
    return years_truth.judge(program, eras, days, whole.parent / "results")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="such as build/bin/geotdoa")
    parser.add_argument("--days", type=int, default=DAYS,
                        help=f"10 to {DAYS}; each era keeps its share")
    parser.add_argument("--keep", type=Path, metavar="DIR",
                        help="keep the archive (8 MB a day) and the results here for the next run")
    parser.add_argument("--prepare", action="store_true", help="only simulate, into --keep")
    parser.add_argument("--no-projection", action="store_true")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE",
                        help="for geotdoa process, such as orbit.arc_days=3")
    options = parser.parse_args()
    if not 10 <= options.days <= DAYS or (options.prepare and not options.keep):
        parser.error(f"--days is from 10 to {DAYS}, and --prepare needs --keep")
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if measure(options, options.keep or Path(scratch)) else 1


if __name__ == "__main__":
    sys.exit(main())
