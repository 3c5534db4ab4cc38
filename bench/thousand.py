#!/usr/bin/env python3
"""Measures 1024 stations with search = beam in every stage, and the honesty of its sigmas.

stages  each command's time and memory, on ten seconds of frames or a day of averages.
serve   two minutes in real time, whose rows must be a batch run's. It takes 6 GB of TMPDIR.
sigmas  100 days of 24 stations through average, locate and orbit. The first station's clock is four
        times worse than the others', and all drop out at times.

The exit status is 1 if an aim is missed.
"""
import argparse
import csv
import datetime
import io
import os
import resource
import statistics
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from contenders import DAY, Aim, Bench, network_text, opened, print_aims, say
from live import (BLOCK_S, CYCLE_S, PATIENCE_S, Scene, Stations, peak_megabytes, read_records,
                  serving, stamp)
from program import BenchError, Finished

STATIONS, FEWER = 1024, 256
BEAM = "[correlator]\nsearch = beam\n"
MOST_MB = 2000


def run_stages(bench: Bench, stations: int) -> dict[str, Finished]:
    """Ten seconds of frames in FOLDER/STATIONS, and a day of averages."""
    folder = bench.folder / str(stations)
    folder.mkdir()
    settings, frames, day = folder / "network.ini", folder / "frames", folder / "day"
    settings.write_text(network_text(stations) + BEAM, "utf-8")
    calls: dict[str, tuple[object, ...]] = {
        "simulate": (settings, "-o", folder / "zips", "--from", DAY, "--to",
                     stamp(CYCLE_S - 1).decode()),
        "check": (folder / "zips/network.ini",),
        "pack": (folder / "zips/network.ini", "-o", frames),
        "correlate": (frames / "network.ini", "-o", frames),
        "average": (frames / "network.ini", "-o", frames),
        "plan": (settings,),
        "simulate, a day of averages": (settings, "-o", day, "--level", "averages",
                                        "--bias-ns", 30, "--wander-ns", 3),
        **{f"{stage}, a day": (day / "network.ini", "-o", day)
           for stage in ("locate", "orbit", "report")}}
    finished = {}
    for name, words in calls.items():
        say(f"{stations} stations: {name}")
        if name == "correlate":  # builds the kernels
            bench.run("geotdoa", name, *words)
        finished[name] = bench.run("geotdoa", name.split(",")[0], *words)
    if ",good," not in (day / "orbits.csv").read_text("utf-8"):
        raise BenchError("the day has no good orbit")
    return finished


def measure_stages(bench: Bench) -> list[Aim]:
    few, many = run_stages(bench, FEWER), run_stages(bench, STATIONS)
    table = bench.folder / f"{STATIONS}/frames/tdoa/{DAY}.csv"
    aims = [Aim("tdoa/, a station-second", table.stat().st_size / STATIONS / CYCLE_S, "bytes",
                most=100)]
    for name, run in many.items():
        solves = name.startswith(("orbit", "plan"))
        aims += [Aim(name, run.wall_s, "s", most=60 if solves else None),
                 Aim(f"  over that for {FEWER} stations", run.wall_s / few[name].wall_s, "times",
                     most=None if solves else 8),
                 Aim("  memory", run.megabytes, "MB", most=MOST_MB)]
    return aims


def processor_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text("utf-8").rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure_service(bench: Bench, fill_s: int, live_s: int) -> list[Aim]:
    """Sends `fill_s` seconds as fast as they are taken, so that the logs are long,
    and then `live_s` at their own pace, whether or not the rows keep up."""
    frames = bench.pack(bench.simulate(STATIONS, CYCLE_S)).settings
    frames.write_text(frames.read_text("utf-8").replace("[correlator]\n", BEAM), "utf-8")
    scene = Scene(frames, read_records(frames), [])
    with ExitStack() as stack:
        service = stack.enter_context(serving(bench, scene, bench.folder))
        stations = Stations(stack, scene, service)
        listener = stations.listener
        shown_s: dict[bytes, float] = {}

        def listen(until_s: float, until_second: int | None = None) -> None:
            while (until_second is None or stamp(until_second) not in shown_s) and listener.poll(
                    int(1000 * max(0, until_s - time.monotonic()))):
                for row in listener.recv_multipart()[1].splitlines():
                    if f",s{STATIONS - 1},".encode() in row:
                        shown_s.setdefault(row.partition(b",")[0], time.monotonic())

        say(f"serve: {fill_s} seconds at once")
        for second in range(fill_s):
            stations.send(second)
            stations.take_answers(1)
            listen(0)
        listen(time.monotonic() + PATIENCE_S, fill_s - 1)
        say(f"serve: {live_s} seconds in real time")
        began_s, before_s = time.monotonic(), processor_s(service.child.pid)
        for passed in range(live_s):
            stations.send(fill_s + passed)
            listen(began_s + passed + 1)
        cores = (processor_s(service.child.pid) - before_s) / (time.monotonic() - began_s)
        listen(time.monotonic() + PATIENCE_S, fill_s + live_s - 1)
        stations.take_answers(live_s)
        delays_s = [shown_s[stamp(fill_s + passed)] - began_s - passed for passed in range(live_s)]
        service.settle()
        megabytes = peak_megabytes(service.child)

    stored = bench.folder / "stored.ini"
    stored.write_text(frames.read_text("utf-8").replace("= logs/", "= out/frames/"), "utf-8")
    bench.run("geotdoa", "correlate", stored, "-o", bench.folder / "batch")
    served = (service.out / f"tdoa/{DAY}.csv").read_bytes()
    if (served != (bench.folder / f"batch/tdoa/{DAY}.csv").read_bytes()
            or served.count(b"\n") != 1 + (STATIONS - 1) * (fill_s + live_s)):
        raise BenchError("the service's rows are not those of a batch run")
    return [Aim("serve: from a second's first frame to its last row, median",
                statistics.median(delays_s), "s"),
            Aim(f"  the slowest of {live_s} seconds", max(delays_s), "s", most=10),
            Aim("  processor time", cores, "cores", most=2),
            Aim("  memory", megabytes, "MB", most=MOST_MB)]


def read_table(text: str, columns: list[str]) -> dict[str, NDArray[np.float64]]:
    """By the first column, which is a time."""
    return {next(iter(row.values()))[:19]: np.array([float(row[name]) for name in columns])
            for row in csv.DictReader(io.StringIO(text))}


def write_beam(folder: Path, stations: int, on_s: int, first_ns: float) -> None:
    """Each true bin becomes `on_s` seconds. A tenth of all are missed, and the first station also
    misses every fifth bin. Its clock scatters by `first_ns`, and the others' by 4 to 9 ns."""
    noise = np.random.default_rng(1)
    clocks_ns = np.r_[first_ns, noise.uniform(4, 9, stations - 1)]
    with (folder / "truth.csv").open(encoding="utf-8") as truth:
        true = [row for row in csv.DictReader(truth) if row["reference"] == "s0"]
    (folder / "tdoa").mkdir()
    for number, first in enumerate(range(0, len(true), stations - 1)):
        true_ns = np.r_[0, [float(row["tdoa_ns"]) for row in true[first:first + stations - 1]]]
        minute, lines = true[first]["time"][:17], []
        for second in range(on_s):
            present = np.flatnonzero(noise.random(stations) > 0.1)
            present = present[present >= (number % 5 == 0)]
            arrival_ns = noise.normal(true_ns, clocks_ns)
            lines += [f"{minute}{second:02}Z,s{k},s{present[0]},"
                      f"{arrival_ns[k] - arrival_ns[present[0]]:.3f},9,0.5,0.3\n"
                      for k in present[1:]]
        with (folder / f"tdoa/{minute[:10]}.csv").open("a", encoding="utf-8") as table:
            if table.tell() == 0:
                table.write("time,station,reference,tdoa_ns,q,sigma_ns,reference_sigma_ns\n")
            table.writelines(lines)


def measure_sigmas(bench: Bench, days: int) -> list[Aim]:
    """Without biases or wander, which would hide the errors of the seconds."""
    stations, on_s, folder = 24, 30, bench.folder / "sigmas"
    say(f"{days} days of {stations} stations")
    settings = bench.folder / "sigmas.ini"
    settings.write_text(network_text(stations) + BEAM + f"[average]\nbin_s = {on_s}\n[orbit]\n"
                        "bias_sigma_ns = 0\nclock_sigma_ns = 0\narc_days = 1\n", "utf-8")
    span = ("--from", DAY, "--to", datetime.date.fromisoformat(DAY) + datetime.timedelta(days - 1))
    bench.run("geotdoa", "simulate", settings, "-o", folder, "--level", "averages",
              "--duty", f"{on_s}/900", *span)
    write_beam(folder, stations, on_s, 25)
    for stage in "average", "locate", "orbit":
        bench.run("geotdoa", stage, folder / "network.ini", "-o", folder)

    def true_states(frame: str, step_s: int) -> dict[str, NDArray[np.float64]]:
        return read_table(bench.run("geotdoa", "ephemeris", folder / "truth.oem", *span, "--step",
                                    step_s, "--frame", frame).output, state)
    state = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]
    true = true_states("itrf", on_s // 2)
    positions = [(row[:3] - true[when][:3]) / row[3:] for table in folder.glob("positions/*.csv")
                 for when, row in read_table(table.read_text("utf-8"), state[:3] + [
                     f"sigma_{axis}_m" for axis in "xyz"]).items()]
    true, orbits = true_states("eme2000", 43200), []
    for when, row in read_table((folder / "orbits.csv").read_text("utf-8"),
                                state[:3] + [f"sigma_{axis}_m" for axis in "rtn"]).items():
        radial, normal = true[when][:3], np.cross(true[when][:3], true[when][3:])
        axes = np.array([axis / np.linalg.norm(axis)
                         for axis in (radial, np.cross(normal, radial), normal)])
        orbits.append(axes @ (row[:3] - radial) / row[3:])
    return [Aim(f"{len(errors)} {name}: mean of (error / sigma)^2",
                float(np.mean(np.square(errors))), "",
                most=round(1.05 + 3 * (2 / len(errors)) ** 0.5, 2))
            for name, errors in (("positions", positions), ("orbits", orbits))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", metavar="BUILD_DIR", type=Path)
    parser.add_argument("--only", choices=("stages", "serve", "sigmas"))
    parser.add_argument("--fill-s", type=int, default=BLOCK_S - 60,
                        help="seconds to serve at once, 8 MB of TMPDIR each (default 540)")
    parser.add_argument("--live-s", type=int, default=120,
                        help="seconds to serve in real time after them (default 120)")
    parser.add_argument("--days", type=int, default=100, help="days of sigmas (default 100)")
    options = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    aims = []
    with opened(options.build) as bench:
        if options.only in (None, "stages"):
            aims += measure_stages(bench)
        if options.only in (None, "serve"):
            aims += measure_service(bench, options.fill_s, options.live_s)
        if options.only in (None, "sigmas"):
            aims += measure_sigmas(bench, options.days)
    print_aims(aims)
    return any(aim.cells()[-1] == "missed" for aim in aims)


if __name__ == "__main__":
    sys.exit(main())
