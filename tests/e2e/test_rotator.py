"""`point --rotctld`, against Hamlib's daemon with its dummy rotator, and mocks, on loopback."""
import contextlib
import csv
import io
import signal
import socket
import subprocess
import threading
import time
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from elements import checked
from harness import PROGRAM, SOURCE, geotdoa

GLOBALSTAR = [SOURCE / "examples/globalstar.tle", "--site", "44.5903,-75.6883"]
# Some of this day's passes cross the north, and some the south.
REHEARSAL = GLOBALSTAR + ["--from", "2007-12-18", "--to", "2007-12-18", "--step", 20, "--speed", 0]


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def angles(text):
    return np.array([[float(row["azimuth_deg"]), float(row["elevation_deg"])]
                     for row in table(text)])


def ask(port, line):
    with socket.create_connection(("127.0.0.1", port), timeout=30) as link:
        link.sendall(f"+{line}\n".encode())
        lines = link.makefile()
        answer = [lines.readline()]
        while answer[-1] and not answer[-1].startswith("RPRT"):
            answer.append(lines.readline())
    return answer


def position(port):
    return [float(line.split()[1]) for line in ask(port, "p")[1:3]]


@contextlib.contextmanager
def rotctld(*settings, options=()):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    daemon = subprocess.Popen(["rotctld", "-m", "1", "-T", "127.0.0.1", "-t", str(port), *options,
                               *(["-C", ",".join(settings)] if settings else [])])
    try:
        for _ in range(600):
            assert daemon.poll() is None
            with contextlib.suppress(ConnectionRefusedError):
                ask(port, "p")
                break
            time.sleep(0.05)
        yield port
    finally:
        daemon.kill()
        daemon.wait()


@contextlib.contextmanager
def mock(answer):
    """A server for one client. `answer` gives the reply to a line, or None to hang up."""
    heard = []

    def serve():
        link, _ = server.accept()
        with link, contextlib.suppress(ConnectionResetError):
            for line in link.makefile():
                heard.append(line.strip())
                reply = answer(heard[-1])
                if reply is None:
                    return
                link.sendall(reply.encode())
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        thread = threading.Thread(target=serve)
        thread.start()
        yield f"127.0.0.1:{server.getsockname()[1]}", heard
        thread.join()


@contextlib.contextmanager
def overheard(port):
    """The daemon at `port`, behind a relay that keeps what it is told."""
    with socket.create_connection(("127.0.0.1", port), timeout=30) as link:
        lines = link.makefile()

        def relay(line):
            link.sendall(f"{line}\n".encode())
            reply = lines.readline()
            while reply and "RPRT" not in reply:
                reply += lines.readline()
            return reply
        with mock(relay) as served:
            yield served


def moves(heard):
    return np.array([line.split()[1:] for line in heard if line.startswith("P ")], float)


def overhead_now(folder):
    """Arguments for a geostationary satellite low in the north-east, near the dummy's start."""
    now = datetime.now(timezone.utc)
    (folder / "now.tle").write_text(
        checked(f"1 90001U 19001A   {now:%y%j}.00000000  .00000000  00000-0  00000-0 0    1") + "\n"
        + checked("2 90001   0.0500   0.0000 0000001   0.0000   0.0000  1.00270000    1") + "\n")
    row = geotdoa("ephemeris", folder / "now.tle", "--from", now, "--to", now, "--step", 1,
                  "--frame", "itrf").stdout.splitlines()[1].split(",")
    east_deg = np.degrees(np.arctan2(float(row[2]), float(row[1])))
    return [folder / "now.tle", f"--site=-76,{(east_deg - 4) % 360}"]


def test_it_waits_for_the_clock_and_the_rotator_arrives(tmp_path):
    with rotctld() as port:
        arguments = overhead_now(tmp_path)
        end = datetime.now(timezone.utc).replace(microsecond=0) + timedelta(seconds=8)
        done = geotdoa("point", *arguments, "--from", end - timedelta(hours=1), "--to", end,
                       "--rotctld", f"127.0.0.1:{port}")
        assert datetime.now(timezone.utc) >= end
        assert 1 <= len(table(done.stdout)) <= 9
        assert datetime.fromisoformat(table(done.stdout)[-1]["time"]) == end
        wanted = angles(done.stdout)[-1]
        for _ in range(300):
            if abs(position(port) - wanted).max() < 0.02:
                break
            time.sleep(0.1)
        assert min(wanted) > 3 and position(port) == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_stops_the_rotator(ending):
    with rotctld() as port, overheard(port) as (address, heard):
        command = [PROGRAM, "point", *map(str, REHEARSAL[:-1]), "1", "--rotctld", address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                              preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL)) as running:
            assert running.stdout.readline().startswith("time,")
            running.send_signal(ending)
            assert running.wait(60) == 0 and "the rotator is stopped" in running.stderr.read()
        assert heard[-1] == "S" and heard[1].startswith("P ")
        stopped = position(port)
        time.sleep(0.3)
        assert position(port) == stopped


@pytest.mark.parametrize("settings, swings", [
    ([], False), (["min_az=0", "max_az=360"], True), (["min_az=-180", "max_az=180"], True),
    (["min_az=0", "max_az=360", "max_el=180"], False), (["south_zero=1"], False)])
def test_every_pass_is_followed_within_the_stops(settings, swings):
    with rotctld(*settings) as port, overheard(port) as (address, heard):
        done = geotdoa("point", *REHEARSAL, "--mask", 5, "--rotctld", address)
    plain = geotdoa("point", *REHEARSAL[:-2], "--mask", 5).stdout
    assert done.stdout == plain and "trying again" not in done.stderr
    assert ("swings round" in done.stderr) == swings
    sent = moves(heard)
    flipped = sent[:, 1] > 90
    assert flipped.any() == ("max_el=180" in settings)
    sky = np.where(flipped[:, None], sent * [1, -1] + 180, sent)
    # Before each pass's rows comes the move to its rise.
    rises = np.flatnonzero(abs(sky[:, 1] - 5) < 0.005)
    assert len(rises) == done.stderr.count("point: from") > 4
    assert abs((np.delete(sky, rises, axis=0) - angles(plain) + 180) % 360 - 180).max() < 0.006
    if "south_zero=1" in settings:
        sent[:, 0] += np.where(sent[:, 0] >= 180, -180, 180)
    assert (np.delete(abs(np.diff(sent[:, 0])), rises[1:] - 1).max() > 180) == swings


def test_beyond_its_stops_the_rotator_waits_at_them():
    stops = "min_az=90", "max_az=270", "max_el=40"
    with rotctld(*stops) as port, overheard(port) as (address, heard):
        done = geotdoa("point", *REHEARSAL, "--rotctld", address)
    assert "beyond the rotator's azimuth of 90 to 270" in done.stderr
    assert [*moves(heard).min(axis=0), *moves(heard).max(axis=0)] == [90, 0, 270, 40]


@pytest.mark.parametrize("azimuth_offset, elevation_offset", [(5, 3), (-7.25, -2)])
def test_offsets_move_the_stops(azimuth_offset, elevation_offset):
    """Hamlib adds an offset to what it is sent, and then holds that to the stops."""
    offsets = "-o", str(azimuth_offset), "-O", str(elevation_offset)
    with (rotctld("min_az=90", "max_az=270", "max_el=40", options=offsets) as port,
          overheard(port) as (address, heard)):
        done = geotdoa("point", *REHEARSAL, "--rotctld", address)
    assert done.stdout == geotdoa("point", *REHEARSAL[:-2], "--mask", 0).stdout
    sent = moves(heard) + [azimuth_offset, elevation_offset]
    taken = (sent >= [90, 0]).all(axis=1) & (sent <= [270, 40]).all(axis=1)
    assert 0 < (~taken).sum() < 30
    assert [*sent[taken].min(axis=0), *sent[taken].max(axis=0)] == pytest.approx(
        [90, max(0, elevation_offset), 270, 40])


def test_a_daemon_that_is_absent_fails_or_hangs_up():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        done = geotdoa("point", *REHEARSAL, "--rotctld", address, status=1)
        assert f"cannot reach rotctld at {address}: Connection refused" in done.stderr
        assert "--to has passed" in geotdoa("point", *REHEARSAL[:-2], "--rotctld", address,
                                            status=2).stderr
        assert "stays below 90" in geotdoa("point", *REHEARSAL, "--mask", 90, "--rotctld", address,
                                           status=1).stderr
    for reply, cause in (("RPRT -5\n", "RPRT -5: the rotator does not answer"),
                         ("RPRT -1\n", "RPRT -1: an invalid value"),
                         (None, "closed the connection"), ("x" * 5000, "not answer as rotctld")):
        with mock(lambda line: reply if line[0] == "P" else "RPRT 0\n") as (address, _):
            assert cause in geotdoa("point", *REHEARSAL, "--rotctld", address, status=1).stderr
    assert "HOST:PORT" in geotdoa("point", *REHEARSAL, "--rotctld", "127.0.0.1:x", status=2).stderr


def test_one_refusal_is_tried_again():
    replies = iter(["RPRT -4\n", "RPRT 0\n", "RPRT -5\n"])
    with mock(lambda line: next(replies, "RPRT 0\n")) as (address, heard):
        done = geotdoa("point", *REHEARSAL, "--rotctld", address)
    assert done.stderr.count("trying again") == 1 and heard[2] == heard[3]
    assert 0 <= moves(heard).min() and moves(heard)[:, 0].max() <= 360
