"""The programs that bench/run.py times: their inputs, their runs, and checks on their answers."""
import argparse
import csv
import json
import math
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import combinations, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import page
from program import BenchError, Finished, timed

DAY = "2016-06-12"
# The simulated clocks scatter a TDOA by 8.5 ns; one wrong sample is 20 ns.
MOST_RMS_NS = 12


@dataclass
class Score:
    per_s: float  # pair-seconds, or whatever else the run counts
    wall_s: float
    megabytes: float
    error: float = 0  # rms against the truth, in the run's own unit


def scored(run: Finished, per_s: float, error: float = 0) -> Score:
    return Score(per_s, run.wall_s, run.megabytes, error)


Contenders = dict[str, Callable[[], Score]]
Scores = dict[str, Score]


def say(text: str) -> None:
    print(f"bench: {text}", file=sys.stderr, flush=True)


def race(contenders: Contenders, rounds: int) -> Scores:
    """Each contender's best speed, and the most memory that it took after the first round, in
    which it may have built kernels."""
    best: Scores = {}
    for number in range(1, rounds + 1):
        say(f"round {number} of {rounds}")
        for name, contender in contenders.items():
            score = contender()
            earlier = best.setdefault(name, score)
            best[name] = score if score.per_s > earlier.per_s else earlier
            best[name].megabytes = max(score.megabytes, earlier.megabytes if number > 2 else 0)
    return best


@dataclass
class Aim:
    work: str
    value: float
    unit: str
    least: float | None = None
    most: float | None = None

    def cells(self) -> list[str]:
        aim = (f"at least {self.least:.3g}" if self.least is not None
               else f"at most {self.most:g}" if self.most is not None else "")
        short = ((self.least is not None and self.value < self.least)
                 or (self.most is not None and self.value > self.most))
        digits = 0 if self.value >= 100 else 2
        return [self.work, f"{self.value:.{digits}f} {self.unit}".strip(), aim,
                "missed" if short else "met" if aim else ""]


@dataclass
class Archive:
    settings: Path
    truth: Path

    def cache(self) -> None:
        """Reads the recordings, since some systems drop idle files from memory within a round."""
        with open(os.devnull, "wb") as nowhere:
            for path in self.settings.parent.rglob("*"):
                if path.is_file():
                    with path.open("rb") as file:
                        shutil.copyfileobj(file, nowhere)


def network_text(stations: int) -> str:
    """Stations on a spiral over Europe, which spreads any number of them evenly."""
    text = "[satellite]\nname = bench\nlongitude_deg = 13\n"
    for i in range(stations):
        radius, angle = math.sqrt((i + 0.5) / stations), i * math.pi * (3 - math.sqrt(5))
        text += (f"[station s{i}]\nlatitude_deg = {50 + 7 * radius * math.sin(angle):.4f}\n"
                 f"longitude_deg = {22 + 14 * radius * math.cos(angle):.4f}\nheight_m = 100\n"
                 "rate_ratio = 0.97655\n")
    return text


def true_rows(truth: Path, star: bool) -> Iterator[tuple[list[str], float]]:
    """Every baseline's time, station and reference, and its TDOA; for a `star`, only the first
    station's. For a large network the truth lists only those."""
    with truth.open(encoding="utf-8") as file:
        for stamp, rows in groupby(csv.DictReader(file), itemgetter("time")):
            arrival_ns: dict[str, float] = {}
            for row in rows:
                start_ns = arrival_ns.setdefault(row["reference"], 0.0)
                arrival_ns.setdefault(row["station"], start_ns + float(row["tdoa_ns"]))
            count = len(arrival_ns) - 1 if star else None
            for reference, station in islice(combinations(arrival_ns, 2), count):
                yield [stamp, station, reference], arrival_ns[station] - arrival_ns[reference]


def check_table(table: Path, truth: Path, star: bool) -> int:
    """The number of rows, which must be the truth's and near it. Neither is held in memory, since a
    child process's peak memory starts from that of its parent."""
    count, squares = 0, 0.0
    with table.open(encoding="utf-8") as file:
        rows = islice(csv.reader(file), 1, None)
        for key, tdoa_ns in true_rows(truth, star):
            row = next(rows, [""])
            if row[:3] != key:
                raise BenchError(f"{table} lacks the row {','.join(key)}")
            squares += (float(row[3]) - tdoa_ns) ** 2
            count += 1
    if not squares < count * MOST_RMS_NS ** 2:
        raise BenchError(f"{table} is more than {MOST_RMS_NS} ns rms from the truth")
    return count


@dataclass
class Bench:
    build: Path
    folder: Path
    cores: list[int]
    seconds: float
    first_peaks: dict[int, list[dict[str, float]]] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)

    def run(self, program: str, *arguments: object, cores: int | None = None) -> Finished:
        """On the first `cores` of this process's cores, or on all."""
        path = self.build / "bin" / program
        if not path.exists():
            raise BenchError(f"{path} is missing; `./run bench` builds it")
        return timed("taskset", "--cpu-list", ",".join(map(str, self.cores[:cores])), path,
                     *arguments)

    def race(self, program: str, *arguments: object, cores: int | None = None) -> Score:
        """A run in memory. All contenders get the same frames, so they must find the same peaks."""
        finished = self.run(program, *arguments, cores=cores)
        document = json.loads(finished.output)
        self.facts = document | self.facts
        result = document["runs"][0]
        # Other peaks are not the definition's; the program has held them to the truth.
        peaks = result["first_peaks"] if result.get("search", "full") == "full" else []
        earlier = self.first_peaks.setdefault(result["stations"], peaks)
        for ours, theirs in zip(peaks, earlier):
            if (abs(ours["lag"] - theirs["lag"]) > 0.005
                    or not all(math.isclose(ours[key], theirs[key], rel_tol=0.01)
                               for key in ("q", "rho"))):
                raise BenchError(f"{program} found {ours}, where another contender found {theirs}")
        return scored(finished, result["pair_seconds_per_s"], result["error_rms_samples"])

    def warm_up(self, stations: int) -> None:
        """The plain rival is the definition, so it goes first and sets the peaks to be found."""
        self.race("geotdoa-rival", "plain", stations, 0.01)
        self.race("geotdoa", "bench", "--device", "cpu", "--stations", stations, "--seconds", 0.5,
                  "--json")

    def hardware(self) -> str:
        host, device = self.facts["host"], self.facts["device"]
        return (f"{host['processor']}, {host['cores']} cores, "
                f"{device['fma_peak_gflops']:.0f} GFLOPS at peak.\n{device['name']} on "
                f"{device['platform']} {device['driver']}; {self.facts['library']}")

    def rival(self, name: str, stations: int, cores: int | None = None) -> Callable[[], Score]:
        return lambda: self.race("geotdoa-rival", name, stations, self.seconds, cores=cores)

    def in_memory(self, search: str, stations: int, cores: int | None = None,
                  method: str = "differential") -> Callable[[], Score]:
        return lambda: self.race("geotdoa", "bench", "--device", "cpu", "--stations", stations,
                                 "--search", search, "--method", method, "--seconds", self.seconds,
                                 "--quick", "--json", cores=cores)

    def engine(self, stations: int) -> Callable[[], Score]:
        """The X-engine's share of the FMA peak."""
        def contender() -> Score:
            finished = self.run("geotdoa", "bench", "--device", "cpu", "--stations", stations,
                                "--search", "track", "--seconds", 0.5, "--json")
            document = json.loads(finished.output)
            return scored(finished, document["runs"][0]["engine_gflops"]
                          / document["device"]["fma_peak_gflops"])
        return contender

    def write_simulation(self, stations: int, *options: str) -> Archive:
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        settings = folder / "stations.ini"
        settings.write_text(network_text(stations), encoding="utf-8")
        self.run("geotdoa", "simulate", settings, "-o", folder, "--from", DAY, *options)
        return Archive(folder / "network.ini", folder / "truth.csv")

    def simulate(self, stations: int, span_s: int) -> Archive:
        last = time.strftime("%H:%M:%S", time.gmtime(span_s - 1))
        return self.write_simulation(stations, "--to", f"{DAY}T{last}Z")

    def simulate_averages(self, stations: int) -> Archive:
        """A day of the first station's baselines, which give the orbit as much to do as all."""
        return self.write_simulation(stations, "--to", DAY, "--level", "averages",
                                     "--set", "correlator.baselines=s0")

    def pack(self, zips: Archive) -> Archive:
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        self.run("geotdoa", "pack", zips.settings, "-o", folder)
        return Archive(folder / "network.ini", zips.truth)

    def table(self, command: str, archive: Archive, cores: int | None = None,
              search: str = "full", method: str = "differential",
              offset: str | None = None) -> Callable[[], Score]:
        """From the program's start to its end, into an empty folder."""
        placing = ["--set", f"correlator.offset={offset}"] if offset else []

        def contender() -> Score:
            out = self.folder / "out"
            archive.cache()
            finished = self.run("geotdoa", command, archive.settings, "-o", out,
                                "--set", "correlator.device=cpu",
                                "--set", f"correlator.method={method}",
                                "--set", f"correlator.search={search}", *placing, cores=cores)
            rows = check_table(out / "tdoa" / f"{DAY}.csv", archive.truth, search == "beam")
            shutil.rmtree(out)
            return scored(finished, rows / finished.wall_s)
        return contender

    def inflate(self, archive: Archive) -> Callable[[], Score]:
        """Frames a second on one core, with the quickest inflater and without the CRC."""
        def contender() -> Score:
            finished = self.run("bench-inflate", min(archive.settings.parent.rglob("*.zip")))
            libraries = csv.DictReader(finished.output.splitlines())
            return scored(finished, 1e6 / min(float(row["inflate_us"]) for row in libraries))
        return contender

    def orbit(self, averages: Archive) -> Callable[[], Score]:
        def contender() -> Score:
            out = self.folder / "out"
            finished = self.run("geotdoa", "orbit", averages.settings, "-o", out, "--input",
                                averages.settings.parent / "averages" / f"{DAY}.csv")
            with (out / "orbits.csv").open(encoding="utf-8") as orbits:
                if [row["status"] for row in csv.DictReader(orbits)] != ["good"]:
                    raise BenchError("the simulated day did not give one good orbit")
            shutil.rmtree(out)
            return scored(finished, 1 / finished.wall_s)
        return contender


@contextmanager
def opened(build: Path, seconds: float = 0) -> Iterator[Bench]:
    """On all of this process's cores, in a folder that is removed afterwards."""
    try:
        with tempfile.TemporaryDirectory(prefix="geotdoa-bench-") as folder:
            yield Bench(build, Path(folder), sorted(os.sched_getaffinity(0)), seconds)
    except OSError as error:
        raise BenchError(str(error)) from error


def print_aims(aims: list[Aim]) -> None:
    print(page.table(["work", "measured", "aim", ""], [aim.cells() for aim in aims]), end="")


def race_alone(description: str | None, enter: Callable[[Bench], Contenders],
               aims: Callable[[Scores], list[Aim]]) -> int:
    """The main function of a script that runs a part of the benchmark."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("build", metavar="BUILD_DIR", type=Path)
    with opened(parser.parse_args().build, seconds=1) as bench:
        print_aims(aims(race(enter(bench), rounds=3)))
    return 0
