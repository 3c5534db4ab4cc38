"""Writes settings and result tables by hand, for the tests of the report."""
import datetime
import itertools

import numpy as np

from harness import geotdoa
from pages import Page

START = 1465689600  # 2016-06-12
DAY = 86400
TDOA = "time,station,reference,tdoa_ns,q,flags"


def stamp(second):
    return datetime.datetime.fromtimestamp(int(second), datetime.timezone.utc).strftime(
        "%Y-%m-%dT%H:%M:%SZ")


def number(text):
    return float(text.replace("−", "-").rstrip("°"))


class Results:
    """A folder with network.ini, whose stations have no positions, and out/."""

    def __init__(self, folder, names):
        self.names, self.settings, self.out = names, folder / "network.ini", folder / "out"
        self.page = self.out / "report.html"
        self.pairs = list(itertools.combinations(range(len(names)), 2))
        self.settings.write_text("".join(f"[station {name}]\n" for name in names), "utf-8")

    def write(self, folder, header, times, cells):
        """`cells(n, reference, station)` follow the names in a row of times[n], or are None."""
        (self.out / folder).mkdir(parents=True, exist_ok=True)
        quoted = ['"' + name.replace('"', '""') + '"' for name in self.names]
        days = {}
        for n, time in enumerate(map(stamp, times)):
            for reference, station in self.pairs:
                if (row := cells(n, reference, station)) is not None:
                    days.setdefault(time[:10], [header]).append(
                        ",".join([time, quoted[station], quoted[reference], *map(str, row)]))
        for date, lines in days.items():
            (self.out / folder / f"{date}.csv").write_text("\n".join(lines) + "\n", "utf-8")

    def write_tdoa(self, times, change=lambda n, reference, station, row: row):
        """Sound seconds, but for what `change` makes of their (tdoa_ns, q, flags)."""
        rng = np.random.default_rng(1)
        clocks = rng.normal(0, 6, (len(times), len(self.names))) + 1e5 * np.arange(len(self.names))
        self.write("tdoa", TDOA, times, lambda n, reference, station: change(
            n, reference, station,
            (round(clocks[n, station] - clocks[n, reference] + rng.normal(0, 0.5), 3),
             round(rng.normal(15, 0.5), 2), 0)))

    def run(self, *arguments, **options):
        return geotdoa("report", self.settings, "-o", self.out, *arguments, **options)

    def report(self, *arguments):
        self.run(*arguments)
        return Page(self.page)


def with_orbits(folder, settings, days, *arguments):
    """Results of simulated averages and their orbits."""
    results = Results(folder, [])
    results.settings = results.out / "network.ini"
    geotdoa("simulate", settings, "-o", results.out, "--level", "averages", "--from", stamp(START),
            "--to", stamp(START + days * DAY - 1), "--set", "average.bin_s=600", *arguments)
    geotdoa("orbit", results.settings, "-o", results.out)
    return results
