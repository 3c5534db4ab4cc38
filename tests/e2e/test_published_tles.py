"""TLEs for the 441 published states of Eutelsat 13B, of which the original collapsed 75."""
from itertools import groupby

import numpy as np

from elements import distances_m, write_tdoa
from harness import SANITIZED, data, rows
from orbits import STATE, eop, ephemeris, fit_case, rms


def write_catalogue(path, published):
    path.write_text("".join(
        f"0 {row['epoch'][:10].replace('-', '.')} 12:00:00 1 1x0 {row['minutes']}\n"
        f"1 29270 {' '.join(row[name] for name in STATE[:3])}\n"
        f"2 29270 {' '.join(row[name] for name in STATE[3:])}\n" for row in published))
    return path


def hourly(catalogue, days, frame):
    """The rows of `days`, asked for a month at a time so as to pass over the long gaps."""
    table = []
    for _, month in groupby(days, lambda day: day[:7]):
        month = list(month)
        table += ephemeris(catalogue, month[0] + "T00:30", month[-1], "--eop", eop(), step=3600,
                           frame=frame)
    return [row for row in table if row["time"][:10] in days]


def test_none_collapses_and_each_is_within_3_km(tmp_path):
    """Each state's numerical orbit is turned into TDOA, which `orbit` makes a TLE from. Those
    of neighbouring days lie kilometres apart, so they are no history."""
    published = rows(data("orbit-public/eutelsat13b-catalogue.csv"))
    assert len(published) == 441
    published = published[:20] if SANITIZED else published
    days = {row["epoch"][:10]: row for row in published}
    catalogue = write_catalogue(tmp_path / "catalogue.txt", published)
    table = write_tdoa(tmp_path / "tdoa.csv", hourly(catalogue, days, "itrf"))
    fit_case(None, tmp_path, "--set", "orbit.min_minutes=24", "--set", "orbit.find_burns=no",
             "--set", "orbit.arc_days=1", table=table)

    misses, inclinations = [], []
    for day, numerical in groupby(hourly(catalogue, days, "teme"), lambda row: row["time"][:10]):
        lines = (tmp_path / f"orbits/{day}.tle").read_text().splitlines()
        misses.append(rms(distances_m(lines, list(numerical))))
        inclinations.append(float(lines[1][8:16]))
    print(f"{len(misses)} TLEs: {np.median(misses):.0f} m rms in the median, {max(misses):.0f} m "
          f"at worst; inclinations from {min(inclinations)} degrees")
    assert len(misses) == len(published)
    assert max(misses) < 3000
    assert min(inclinations) > 0.005
