#!/usr/bin/env python3
"""Measures the live service: its delay with 64 stations, how fast a backlog drains, and memory.

Every row is checked against a batch run. docs/design/performance.md describes the runs.
"""
import argparse
import re
import signal
import statistics
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import zmq

from contenders import DAY, Aim, Bench, opened, print_aims, say
from program import BenchError

MANY, FEW = 64, 5
CYCLE_S = 10  # so much is simulated, and then sent over and over under later times
BLOCK_S = 600
PATIENCE_S = 900


def until(condition: Callable[[], object], what: str) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise BenchError(f"gave up waiting for {what}")
        time.sleep(0.02)


def stamp(second: int) -> bytes:
    return f"{DAY}T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}Z".encode()


def read_records(settings: Path) -> dict[str, list[bytes]]:
    """Of each station of a packed archive."""
    records: dict[str, list[bytes]] = {}
    for path in settings.parent.glob("logs/*/*/*.frames"):
        log = path.read_bytes()
        while log.startswith(b"\x89GTF"):
            size = int.from_bytes(log[8:12], "little")
            records.setdefault(path.parents[1].name, []).append(log[:size])
            log = log[size:]
    return records


@dataclass
class Scene:
    settings: Path
    records: dict[str, list[bytes]]  # of each station, for each second of the cycle
    rows: list[list[bytes]]  # of a batch run, for each second, without their times

    def record(self, station: str, second: int) -> bytes:
        record = self.records[station][second % CYCLE_S]
        head = record[:16] + struct.pack("<i", second) + record[20:24]
        return head + struct.pack("<I", zlib.crc32(head)) + record[28:]

    def true_rows(self, second: int) -> bytes:
        return stamp(second).join([b"", *self.rows[second % CYCLE_S]])

    def check(self, out: Path, seconds: int) -> None:
        with (out / f"tdoa/{DAY}.csv").open("rb") as table:
            table.readline()
            wrong = any(table.read(len(rows)) != rows
                        for rows in map(self.true_rows, range(seconds)))
            if wrong or table.read(1):
                raise BenchError("the service's rows are not those of a batch run")


def make_scene(bench: Bench, stations: int) -> Scene:
    settings = bench.pack(bench.simulate(stations, CYCLE_S)).settings
    batch = bench.folder / f"batch-{stations}"
    bench.run("geotdoa", "correlate", settings, "-o", batch)
    lines = (batch / f"tdoa/{DAY}.csv").read_bytes().splitlines(keepends=True)
    rows = [[line.removeprefix(stamp(second)) for line in lines if line.startswith(stamp(second))]
            for second in range(CYCLE_S)]
    if any(len(second) != stations * (stations - 1) // 2 for second in rows):
        raise BenchError("the batch run lacks rows")
    return Scene(settings, read_records(settings), rows)


@contextmanager
def running(program: Path, messages: Path, *words: object) -> Iterator[subprocess.Popen[bytes]]:
    with messages.open("wb") as stream:
        with subprocess.Popen([str(program), *map(str, words)], stderr=stream) as child:
            try:
                yield child
            finally:
                child.kill()


def peak_megabytes(child: subprocess.Popen[bytes]) -> float:
    """Or 0 once it has ended. Unlike the figure of wait4, this does not start from the parent's."""
    if child.poll() is not None:
        return 0
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text("utf-8"))
    return int(found[1]) * 1024 / 1e6 if found else 0


@dataclass
class Service:
    child: subprocess.Popen[bytes]
    out: Path
    messages: Path

    def said(self) -> str:
        text = self.messages.read_text("utf-8")
        if self.child.poll() is not None:
            raise BenchError(f"the service ended:\n{text}")
        return text

    def address(self, what: str) -> str:
        until(lambda: "listening on" in self.said(), "the service")
        return str(re.findall(what + r" (\S+)", self.said())[0])

    def settle(self) -> None:
        until(lambda: self.said() and not any(self.out.glob("state/intake/*.unsettled")),
              "the results")


@contextmanager
def serving(bench: Bench, scene: Scene, folder: Path) -> Iterator[Service]:
    out, messages = folder / "out", folder / "serve.log"
    with running(bench.build / "bin/geotdoa", messages, "serve", scene.settings, "-o", out,
                 "--set", "service.listen=tcp://127.0.0.1:0", "--set", "service.http=127.0.0.1:0",
                 "--set", "service.publish=tcp://127.0.0.1:*") as child:
        yield Service(child, out, messages)


class Stations:
    """This process as the scene's stations, so that it knows when each frame was sent, and as a
    subscriber to the rows."""

    def __init__(self, stack: ExitStack, scene: Scene, service: Service) -> None:
        self.scene = scene
        context = zmq.Context()
        stack.callback(context.destroy, 0)
        context.set(zmq.MAX_SOCKETS, 2 * len(scene.records))
        context.setsockopt(zmq.RCVTIMEO, 1000 * PATIENCE_S)
        self.listener = context.socket(zmq.SUB)
        self.listener.setsockopt(zmq.SUBSCRIBE, b"tdoa")
        self.listener.connect(service.address("publishing on"))
        self.links = {station: context.socket(zmq.DEALER) for station in scene.records}
        for link in self.links.values():
            link.connect(service.address("listening on"))

    def send(self, second: int) -> None:
        for station, link in self.links.items():
            link.send(b"\x89GTL" + struct.pack("<HBBQ", 1, 1, 0, second) + station.encode()
                      + b"\0" + self.scene.record(station, second))

    def take_answers(self, seconds: int) -> None:
        if any(link.recv()[7] != 0 for link in self.links.values() for _ in range(seconds)):
            raise BenchError("the service did not store a frame")


def time_seconds(bench: Bench, scene: Scene, seconds: int) -> list[float]:
    """From sending a second's last frame until its last row is published, and so in the table.

    The timed seconds end a block, whose logs are then at their longest."""
    delays_s = []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=bench.folder)))
        service = stack.enter_context(serving(bench, scene, folder))
        stations = Stations(stack, scene, service)
        first = BLOCK_S + 5 - seconds
        due_s = 0.0
        for second in range(first + seconds):
            if second >= first:
                time.sleep(max(0.0, due_s - time.monotonic()))
                due_s = time.monotonic() + 1
            stations.send(second)
            sent_s = time.monotonic()
            last_row = stamp(second) + scene.rows[second % CYCLE_S][-1]
            while (second >= first - 1
                   and not stations.listener.recv_multipart()[1].endswith(last_row)):
                pass
            if second >= first:
                delays_s.append(time.monotonic() - sent_s)
            stations.take_answers(1)
        service.settle()
        scene.check(service.out, first + seconds)
    return delays_s


@dataclass
class Drained:
    times_real: float
    service_mb: float
    station_mb: float


def folder_bytes(folder: Path) -> int:
    try:
        return sum(path.stat().st_size for path in folder.glob("*.frames"))
    except FileNotFoundError:  # a spool renames each file as it fills
        return 0


def drain_backlog(bench: Bench, scene: Scene, span_s: int) -> Drained:
    """The capture programs spool the whole span while the service is stopped. The time runs from
    its waking until every result is written."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=bench.folder)))
        service = stack.enter_context(serving(bench, scene, folder))
        address = service.address("listening on")
        service.child.send_signal(signal.SIGSTOP)
        stations = []
        for name in scene.records:
            archive, spool = folder / f"{name}.frames", folder / name
            with archive.open("wb") as log:
                size = sum(log.write(scene.record(name, second)) for second in range(span_s))
            stations.append(stack.enter_context(running(
                bench.build / "bin/geotdoa-capture", folder / f"{name}.log", scene.settings,
                "--station", name, "--spool", spool, "--speed", 0,
                "--set", f"service.address={address}", "--set", f"station.{name}.source=replay",
                "--set", f"station.{name}.archive={archive}")))
            until(lambda: stations[-1].poll() is not None or folder_bytes(spool) >= size, "a spool")
            archive.unlink()
        began_s = time.monotonic()
        service.child.send_signal(signal.SIGCONT)
        station_mb = 0.0

        def all_sent() -> bool:
            nonlocal station_mb
            station_mb = max(station_mb, *map(peak_megabytes, stations))
            return bool(service.said()) and all(child.poll() is not None for child in stations)
        until(all_sent, "the stations")
        service.settle()
        took_s = time.monotonic() - began_s
        scene.check(service.out, span_s)
        service_mb = peak_megabytes(service.child)
    return Drained(span_s / took_s, service_mb, station_mb)


def measure(bench: Bench, seconds: int, span_s: int) -> list[Aim]:
    say("building kernels and simulating stations")
    few, many = make_scene(bench, FEW), make_scene(bench, MANY)
    say(f"a backlog of {span_s // 10} seconds, and one of {span_s}")
    tenth, whole = drain_backlog(bench, few, span_s // 10), drain_backlog(bench, few, span_s)
    say(f"{MANY} stations")
    delays_s = time_seconds(bench, many, seconds)
    return [
        Aim(f"{MANY} live stations, last frame to last row: median", statistics.median(delays_s),
            "s"),
        Aim(f"the same: the slowest of {seconds} seconds", max(delays_s), "s", most=1),
        Aim(f"a backlog of {span_s} seconds at {FEW} stations drains at", whole.times_real,
            "times real time", least=100),
        Aim("the service's memory meanwhile", whole.service_mb, "MB"),
        Aim("the same, over that for a tenth of the span", whole.service_mb / tenth.service_mb,
            "times", most=1.1),
        Aim("a station's memory meanwhile", whole.station_mb, "MB", most=50),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", metavar="BUILD_DIR", type=Path)
    parser.add_argument("--seconds", type=int, default=70,
                        help="live seconds to time (default 70)")
    parser.add_argument("--span-s", type=int, default=14400,
                        help="length of the long backlog, which takes 80 kB a second of TMPDIR "
                        "(default 14400)")
    options = parser.parse_args()
    if not 1 <= options.seconds <= BLOCK_S or not 10 <= options.span_s <= 86400:
        parser.error(f"--seconds must be from 1 to {BLOCK_S}, and --span-s from 10 to 86400")
    with opened(options.build) as bench:
        print_aims(measure(bench, options.seconds, options.span_s))
    return 0


if __name__ == "__main__":
    sys.exit(main())
