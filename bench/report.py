#!/usr/bin/env python3
"""Measures the report's size, time and memory for years of results and for a large network.

One simulated day is fitted, and its files are copied under other dates. performance.md has the
figures. The exit status is 1 if a page reaches 10 MB, or if digests change its bytes.
"""
import argparse
import datetime
import itertools
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from program import run, timed

FIRST_DAY = datetime.date(2016, 6, 12)
MOST_BYTES = 10e6


@dataclass
class Case:
    stations: int
    days: int
    bin_s: int
    whole: bool  # else only the first bin of a day has every baseline, to spare the disk


def fit_one_day(program: Path, folder: Path, case: Case) -> None:
    stations = (f"[station s{n}]\nlatitude_deg = {38 + n * 37 % 64 / 3.5}\n"
                f"longitude_deg = {n * 23 % 64 / 2}\nheight_m = 100\n"
                for n in range(case.stations))
    settings = folder.with_suffix(".ini")
    settings.write_text("[satellite]\nlongitude_deg = 13\n" + "".join(stations))
    run(program, "simulate", settings, "-o", folder, "--level", "averages", "--bias-ns", 20,
        "--from", FIRST_DAY, "--to", FIRST_DAY, "--set", f"average.bin_s={case.bin_s}")
    run(program, "orbit", folder / "network.ini", "-o", folder)

    for name in ("averages", "residuals"):
        table = folder / name / f"{FIRST_DAY}.csv"
        with table.open() as rows, (folder / "thinned").open("w") as thinned:
            thinned.writelines(
                row for n, row in enumerate(rows)
                if case.whole or n <= case.stations ** 2 / 2 or row.split(",")[2] in ("s0", "s1"))
        (folder / "thinned").replace(table)
    (folder / "tdoa").mkdir()
    with (folder / f"averages/{FIRST_DAY}.csv").open() as rows, \
            (folder / f"tdoa/{FIRST_DAY}.csv").open("w") as tdoa:
        tdoa.write("time,station,reference,tdoa_ns,q\n")
        tdoa.writelines(f"{','.join(row.split(',')[:4])},{12 + n * 7919 % 499 / 100:.2f}\n"
                        for n, row in enumerate(itertools.islice(rows, 1, None)))


def copy_day(folder: Path, later: int) -> None:
    def moved(text: str) -> str:
        today, tomorrow = (FIRST_DAY + datetime.timedelta(later + n) for n in (0, 1))
        parts = text.split(str(FIRST_DAY + datetime.timedelta(1)))
        return str(tomorrow).join(part.replace(str(FIRST_DAY), str(today)) for part in parts)

    for name in ("tdoa", "averages", "residuals", "biases", "orbits"):
        file = f"{name}/{FIRST_DAY}.{'oem' if name == 'orbits' else 'csv'}"
        (folder / moved(file)).write_text(moved((folder / file).read_text()))
    row = (folder / "orbits.csv").read_text().splitlines(True)[1]
    with (folder / "orbits.csv").open("a") as orbits:
        orbits.write(moved(row))


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def browser_s(page: Path) -> str:
    """What Chromium takes beyond its time for an empty page."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        return "no Chromium"
    empty = page.with_name("empty.html")
    empty.write_text("<!DOCTYPE html>")
    command = [program, "--headless", "--disable-gpu", "--disable-background-networking",
               "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={page.parent / 'user'}",
               f"--screenshot={page.with_suffix('.png')}", "--window-size=1200,900",
               *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    times_s = [min(timed(*command, each.as_uri()).wall_s for _ in range(3))
               for each in (page, empty)]
    return f"{times_s[0] - times_s[1]:.1f}"


def measure(program: Path, folder: Path, case: Case) -> bool:
    fit_one_day(program, folder, case)
    for later in range(1, case.days):
        copy_day(folder, later)
    tables_mb, page = megabytes(folder), folder / "report.html"
    command = (program, "report", folder / "network.ini", "-o", folder, "--strict")
    first = timed(*command)
    made, digests_mb = page.read_bytes(), megabytes(folder / "state/report")
    for table in folder.glob(f"*/{FIRST_DAY + datetime.timedelta(case.days - 1)}.*"):
        table.touch()
    again_s = timed(*command).wall_s
    same = page.read_bytes() == made
    print(f"| {case.stations} | {case.days} | {tables_mb:.0f} | {digests_mb:.1f} | "
          f"{first.wall_s:.2f} | {again_s:.2f} | {first.megabytes:.0f} | {len(made) / 1e6:.1f} | "
          f"{browser_s(page)} |" + ("" if same else " THE BYTES DIFFER"), flush=True)
    return same and len(made) < MOST_BYTES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the geotdoa program")
    parser.add_argument("--days", type=int, default=862)
    parser.add_argument("--stations", type=int, default=64, help="of the large network")
    options = parser.parse_args()
    print("| stations | days | results, MB | digests, MB | first run, s | after a new day, s "
          "| memory, MB | page, MB | in Chromium, s |\n" + "|---" * 9 + "|")
    passed = True
    for case in (Case(5, max(1, options.days // 10), 60, True), Case(5, options.days, 60, True),
                 Case(options.stations, 1, 300, True),
                 Case(options.stations, options.days, 3600, False)):
        with tempfile.TemporaryDirectory() as folder:
            passed &= measure(options.program.resolve(), Path(folder) / "out", case)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
