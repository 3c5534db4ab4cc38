"""Runs geotdoa-capture with no centre to hear it, and reads what it spools."""
import collections
import contextlib
import datetime
import os
import re
import socket
import struct
import subprocess

from harness import PROGRAM, SANITIZED, geotdoa, rows
from network import CAPTURE, until

EMULATORS = PROGRAM.parents[1] / "emulators"
IN_DOUBT, CLIPPED = 1, 2

Frame = collections.namedtuple("Frame", "second start_s rate_hz nominal_hz centre_hz scale "
                               "satellites latitude longitude height count kind type flags header")


def frames(folder):
    """The whole records below a folder, by docs/design/storage.md. `second` counts from 1970."""
    found = []
    for path in sorted(folder.rglob("*.frames")):
        with contextlib.suppress(FileNotFoundError):  # a spool renames a file when it is full
            log = path.read_bytes()
            while len(log) > 108 and (size := struct.unpack_from("<I", log, 8)[0]) <= len(log):
                day, second, *fields = struct.unpack_from("<ii8x9dIBBB", log, 12)
                header = log[108:size].split(b"\0")[2].decode()
                found.append(Frame(day * 86400 + second, *fields, header))
                log = log[size:]
    return found


def unix_s(text):
    return int(datetime.datetime.fromisoformat(text).timestamp())


def write_settings(folder, sections):
    path = folder / "network.ini"
    path.write_text("".join(f"[{name}]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items())
                            for name, keys in sections.items()))
    return path


def environment(extra):
    """AddressSanitizer would refuse to run after a preloaded library."""
    return {**os.environ, "SOAPY_SDR_ROOT": str(EMULATORS), "SOAPY_SDR_PLUGIN_PATH": str(EMULATORS),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
            "LD_PRELOAD": str(EMULATORS / "libclock-state.preload"), **(extra or {})}


def capture(*arguments, status=0, extra=None):
    done = subprocess.run([CAPTURE, *map(str, arguments)], capture_output=True, text=True,
                          env=environment(extra), timeout=300, check=False)
    assert done.returncode == status, f"exit status {done.returncode}:\n{done.stdout}{done.stderr}"
    return done


class Station:
    """Its spool is the folder of its name, beside the settings."""

    def __init__(self, settings, name, *arguments, extra=None):
        self.spool, self.log = settings.parent / name, settings.parent / f"{name}.log"
        self.centre = socket.socket()  # holds a port, and never listens
        self.centre.bind(("127.0.0.1", 0))
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [CAPTURE, settings, "--station", name, "--spool", self.spool, "--set",
                 f"service.address=tcp://127.0.0.1:{self.centre.getsockname()[1]}", *arguments],
                stderr=log, env=environment(extra))

    def __enter__(self):
        return self

    def __exit__(self, fault, *_):
        """Stops it as a service manager would."""
        with self.centre, open(f"/proc/{self.process.pid}/status", encoding="ascii") as status:
            peak = re.search(r"VmHWM:\s*(\d+)", status.read())
            self.process.terminate()
            try:
                self.process.wait(60)
            finally:
                self.process.kill()
        print(self.spool.name, peak and peak[0], self.said(), sep="\n")
        if not fault:
            assert self.process.returncode == 0
            assert f"{len(frames(self.spool))} left in" in self.said()
            assert SANITIZED or int(peak[1]) * 1024 < 50e6

    def said(self):
        return self.log.read_text()

    def frames(self):
        assert self.process.poll() is None, self.said()
        return frames(self.spool)

    def await_words(self, words):
        until(lambda: words in self.said() or self.frames() is None, words)


def await_common(stations, count, after=0, flags=0):
    """Waits until all have frames of `count` seconds, of which the first's have those flags."""
    def common():
        first, *others = (station.frames() for station in stations)
        seconds = {f.second for f in first if f.second > after and f.flags == flags}
        for other in others:
            seconds &= {f.second for f in other if not f.flags}
        return sorted(seconds) if len(seconds) >= count else None
    return until(common, f"{count} seconds of frames")


def tdoa(settings):
    """The rows that correlating the stations' archives gives."""
    geotdoa("correlate", settings, "-o", settings.parent / "out")
    return rows(settings.parent / "out/tdoa")
