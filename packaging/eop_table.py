#!/usr/bin/env python3
"""Makes the built-in table of Earth orientation from the IERS's finals2000A.all.

    packaging/eop_table.py finals2000A.all > od/earth/eop_built_in.inc

od/earth/eop_built_in.c describes the table, and reads it.
"""
import argparse
import datetime
from pathlib import Path
from typing import NamedTuple

FIRST_MJD = 51544  # 2000-01-01
UNITS_IN_A_SECOND, UNITS_IN_AN_ARCSECOND = 100_000, 10_000
DAYS_A_LINE = 12


class Day(NamedTuple):
    mjd: int
    measured: bool
    units: tuple[int, int, int]  # UT1, without the leap seconds since the first day; x; y


def read_days(path: Path) -> list[Day]:
    days: list[Day] = []
    leaps, before_s = 0, 0.0
    for line in path.read_text(encoding="ascii").splitlines():
        if not line[58:68].strip() or float(line[7:15]) < FIRST_MJD:
            continue
        mjd, ut1_s = round(float(line[7:15])), float(line[58:68])
        if mjd != FIRST_MJD + len(days):
            raise SystemExit(f"{path}: MJD {FIRST_MJD + len(days)} is missing")
        leaps += round(ut1_s - before_s) if days else 0
        before_s = ut1_s
        days.append(Day(mjd, line[57] == "I", (round((ut1_s - leaps) * UNITS_IN_A_SECOND),
                                               round(float(line[18:27]) * UNITS_IN_AN_ARCSECOND),
                                               round(float(line[37:46]) * UNITS_IN_AN_ARCSECOND))))
    if not any(day.measured for day in days):
        raise SystemExit(f"{path}: no measured day since 2000")
    return days


def date(day: Day) -> datetime.date:
    return datetime.date(1858, 11, 17) + datetime.timedelta(day.mjd)


def write_table(days: list[Day]) -> None:
    measured = [day for day in days if day.measured]
    print(f"/* Made by packaging/eop_table.py: measured from {date(days[0])} to "
          f"{date(measured[-1])}, and predicted\n * to {date(days[-1])}. The values are those of "
          "Bulletin A, by the IERS Rapid Service/Prediction Centre\n * at the U.S. Naval "
          "Observatory. */")
    print(f"enum {{ FIRST_MJD = {FIRST_MJD}, MEASURED_DAYS = {len(measured)} }};")
    print(f"static const int first_units[3] = {{{', '.join(map(str, days[0].units))}}};")
    units = [days[0].units] + [day.units for day in days]
    bends = [",".join(str(c - 2 * b + a) for a, b, c in zip(*three))
             for three in zip(units, units[1:], units[2:])]
    print("static const short bends[] = {")
    for first in range(0, len(bends), DAYS_A_LINE):
        print(",".join(bends[first:first + DAYS_A_LINE]) + ",")
    print("};")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("finals", type=Path)
    write_table(read_days(parser.parse_args().finals))
