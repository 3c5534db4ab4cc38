"""A live network of the real programs on loopback ports that the test itself opens."""
import contextlib
import re
import select
import signal
import socket
import subprocess
import threading
import time

from harness import PROGRAM, SOURCE, geotdoa

CAPTURE = PROGRAM.with_name("geotdoa-capture")
STATIONS = ["mykolaiv", "kharkiv", "mukacheve", "ventspils", "rivne"]
PATIENCE_S = 240  # only ever reached by a test that fails


def until(condition, what):
    """The first true value of the condition. A costly one is asked less often."""
    deadline = time.monotonic() + PATIENCE_S
    while (asked := time.monotonic()) < deadline:
        if value := condition():
            return value
        time.sleep(min(0.2, 0.02 + 4 * (time.monotonic() - asked)))
    raise AssertionError(f"gave up waiting for {what}")


def setting(settings):
    return [word for pair in settings for word in ("--set", pair)]


def simulate(folder, *options, samples=2048):
    """The settings of the example's stations, with short frames."""
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", folder, "--esn0", 12,
            "--set", f"correlator.samples={samples}", *options)
    return folder / "network.ini"


def results(folder, *more):
    """Every result file's bytes, by its name."""
    places = ["tdoa", "averages", "positions", "orbits", "residuals", *more]
    paths = [path for place in places for path in (folder / place).glob("[!.]*")]
    return {str(path.relative_to(folder)): path.read_bytes()
            for path in [*paths, *folder.glob("*.csv")]}


def assert_same(found, expected):
    assert expected and sorted(found) == sorted(expected)
    assert [name for name in expected if found[name] != expected[name]] == []


class Relay:
    """One address for the stations, wherever the centre listens, on a link that can be stalled
    and cut."""

    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.port = None
        self.budget = float("inf")  # bytes that pass before it stalls, even within a frame
        self.cuts = 0
        self.open = True
        self.thread = threading.Thread(target=self.accept)
        self.thread.start()

    def accept(self):
        while self.open:
            if select.select([self.listener], [], [], 0.05)[0]:
                threading.Thread(target=self.carry, args=[self.listener.accept()[0]]).start()

    def carry(self, near):
        cuts, port = self.cuts, self.port
        with near, contextlib.suppress(OSError):  # an end was killed
            if port:
                with socket.create_connection(("127.0.0.1", port)) as far:
                    while self.open and self.cuts == cuts and self.pass_on(near, far):
                        pass

    def pass_on(self, near, far):
        for source in select.select([near, far] if self.budget > 0 else [], [], [], 0.01)[0]:
            piece = source.recv(int(max(1, min(self.budget, 8192))))
            self.budget -= len(piece)
            if not piece:
                return False
            (far if source is near else near).sendall(piece)
        return True

    def cut(self):
        """Drops every connection, with what is on its way."""
        self.cuts += 1

    def close(self):
        self.open = False
        self.thread.join()
        self.listener.close()


class Process:
    """A program whose messages can be waited for."""

    def __init__(self, *words):
        self.popen = subprocess.Popen([*map(str, words)], stdin=subprocess.DEVNULL, text=True,
                                      stderr=subprocess.PIPE, errors="replace")
        self.lines = []
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def read(self):
        with self.popen.stderr as stream:
            for line in stream:
                self.lines.append(line)

    def said(self):
        return "".join(self.lines)

    def hear(self, pattern, times=1):
        def found():
            ended = not self.reader.is_alive()
            matches = re.findall(pattern, self.said())
            assert len(matches) >= times or not ended, self.said()
            return matches[times - 1:]
        return until(found, pattern)[0]

    def wait(self, status=0):
        self.popen.wait(PATIENCE_S)
        self.reader.join()
        assert self.popen.returncode == status, self.said()

    def stop(self, status=0):
        self.popen.send_signal(signal.SIGTERM)
        self.wait(status)

    def kill(self):
        self.popen.kill()
        self.popen.wait()
        self.reader.join()
        assert "Sanitizer" not in self.said(), self.said()


class Network:
    """A centre and its stations, all ended on leaving the `with`."""

    def __init__(self, settings_file, folder, *settings):
        self.file, self.folder, self.settings = settings_file, folder, settings
        self.out = folder / "out"
        self.relay = Relay()
        self.processes = []
        self.centre = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.relay.close()
        if self.centre:
            print(self.centre.said())
        for process in self.processes:
            process.popen.kill()
        for process in self.processes:
            process.kill()

    def start(self, *words):
        self.processes.append(Process(*words))
        return self.processes[-1]

    def serve_words(self, *settings):
        return ["serve", self.file, "-o", self.out, *setting(
            ["service.listen=tcp://127.0.0.1:0", "service.http=127.0.0.1:0", *self.settings,
             *settings])]

    def serve(self, *settings):
        self.centre = self.start(PROGRAM, *self.serve_words(*settings))
        self.relay.port = int(self.centre.hear(r"listening on tcp://127\.0\.0\.1:(\d+)"))
        return self.centre

    def kill_centre(self):
        self.relay.port = None
        self.centre.kill()

    def stop_centre(self, status=0):
        self.relay.port = None
        self.centre.stop(status)

    def station(self, name, *options, speed=0):
        return self.start(
            CAPTURE, self.file, "--station", name, "--spool", self.folder / "spool" / name,
            "--speed", speed, *setting([f"service.address={self.relay.address}",
                                        f"station.{name}.source=replay", *self.settings]), *options)

    def replay(self, *options, names=STATIONS, speed=0):
        for station in [self.station(name, *options, speed=speed) for name in names]:
            station.wait()

    def settle(self):
        """Waits until the results follow from every frame that is stored."""
        def settled():
            assert self.centre.popen.poll() is None, self.centre.said()
            return not list(self.out.glob("state/intake/*.unsettled"))
        until(settled, "the results")

    def stored_bytes(self):
        total = 0
        for log in self.out.glob("frames/*/*/*.frames"):
            with contextlib.suppress(FileNotFoundError):  # a failed write was taken back
                total += log.stat().st_size
        return total

    def batch(self, name, *options):
        """The folder of a batch run's results."""
        geotdoa("process", self.file, "-o", self.folder / name, *setting(self.settings), *options)
        return self.folder / name

    def batch_over_frames(self):
        return self.batch("from-frames", *setting(
            f"station.{name}.archive={self.out / 'frames' / name}" for name in STATIONS))
