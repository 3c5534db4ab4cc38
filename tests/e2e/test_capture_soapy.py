"""geotdoa-capture with the test SoapySDR module, under each kind of time source."""
import contextlib
import os
import re
import shutil
import socket
import subprocess
import time

import pytest

from fake_gps import PLACE, Nmea, Trimble
from harness import SOURCE
from network import until
from stations import IN_DOUBT, Station, await_common, capture, frames, tdoa, unix_s, write_settings

OPENED = 16 | 32


def sdr(folder, name, device="", **keys):
    faults = folder / f"{name}.faults"
    faults.mkdir()
    return {f"station {name}": dict(
        source="soapy", device=f"driver=geotdoa_test,faults={faults},{device}".strip(","),
        rate_hz=50e6, frequency_hz=11541e6, lnb_hz=9750e6, gain_db=30, archive=name) | keys}


@contextlib.contextmanager
def gpsd(receiver, port):
    program = shutil.which("gpsd", path=os.environ["PATH"] + ":/usr/sbin")
    # Keep it off the D-Bus and the shared memory of any gpsd that the machine has.
    apart = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={receiver.path}.no-bus",
             "GPSD_SHM_KEY": str(0x67740000 + port)}
    with subprocess.Popen([program, "-N", "-n", "-b", "-S", str(port),
                           os.path.realpath(receiver.path)], env=apart) as process:
        try:
            yield
        finally:
            process.terminate()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_four_radios_give_the_true_tdoa_whatever_names_their_seconds(tmp_path):
    """Two receivers call each pulse two seconds older than the system clock does, and their radios
    hear that older signal. So a peak shows only if each station names the second as it should."""
    delays_ns = dict(a=0, b=1270333.3, c=-212007.7, d=2660100.5)
    port = free_port()
    settings = write_settings(tmp_path, {
        **sdr(tmp_path, "a", "delay_ns=0", gps="sdr"),
        **sdr(tmp_path, "b", f"delay_ns={delays_ns['b']},shift_s=-2,carrier_hz=2e5",
              gps=f"gpsd://127.0.0.1:{port}", pps_offset_us=1270),
        **sdr(tmp_path, "c", f"delay_ns={delays_ns['c']},shift_s=-2", gps=tmp_path / "trimble",
              pps_offset_us=-215, send="iq"),
        **sdr(tmp_path, "d", f"delay_ns={delays_ns['d']},ppm=3", clock_source="internal",
              pps_offset_us=2660)})
    with contextlib.ExitStack() as stack:
        a, b, c, d = (stack.enter_context(Station(settings, name)) for name in "abcd")
        b.await_words("the GPS receiver says nothing; cannot reach gpsd")
        c.await_words("the GPS receiver says nothing; cannot open")
        nmea = stack.enter_context(Nmea(tmp_path / "nmea", -2))
        trimble = stack.enter_context(Trimble(tmp_path / "trimble", -2))
        stack.enter_context(gpsd(nmea, port))
        seconds = await_common([a, b, c, d], 3, after=time.time() + 1)
        nmea.fixed = False
        (tmp_path / "a.faults/unlocked").touch()
        trimble.__exit__()
        a.await_words("time in doubt: the SDR's GPS is not locked")
        b.await_words("time in doubt: the GPS receiver has no fix")
        for station in a, b, c:
            await_common([station], 1, after=seconds[-1], flags=IN_DOUBT)
    assert "nothing watches the PPS" in d.said() and "nothing watches" not in a.said()
    assert trimble.offset_s == 0

    table = [row for row in tdoa(settings) if not int(row["flags"]) & ~OPENED]
    assert len({(row["station"], row["reference"]) for row in table}) == 6
    errors_ns = [float(row["tdoa_ns"]) - delays_ns[row["station"]] + delays_ns[row["reference"]]
                 for row in table]
    print(errors_ns)
    # The radios' time stamps are whole nanoseconds, and station d's clock gains 3000 ns a second.
    assert errors_ns == pytest.approx([0] * len(table), abs=1.5)
    frame, = (f for f in frames(b.spool) if f.second == seconds[-1] and not f.flags)
    assert (frame.satellites, frame.centre_hz, frame.kind) == (4, 11541e6, 0)
    assert (frame.latitude, frame.longitude, frame.height) == pytest.approx(PLACE)
    assert frames(d.spool)[-1].rate_hz == pytest.approx(50e6 + 150, abs=0.1)


@pytest.mark.parametrize("rate_hz, keys, kind", [
    (25e6, {}, 1), (25e6, {"send": "detected"}, 0), (40e6, {}, 0)])
def test_a_slow_radio_sends_iq_unless_told_otherwise(tmp_path, rate_hz, keys, kind):
    settings = write_settings(tmp_path, sdr(tmp_path, "a", rate_hz=rate_hz, **keys))
    with Station(settings, "a") as station:
        await_common([station], 1)
    assert {frame.kind for frame in frames(station.spool)} == {kind}


def test_a_position_that_the_receiver_calls_void_puts_the_time_in_doubt(tmp_path):
    port = free_port()
    settings = write_settings(tmp_path, sdr(tmp_path, "a", gps=f"gpsd://127.0.0.1:{port}"))
    with Nmea(tmp_path / "nmea", 0) as nmea, gpsd(nmea, port), Station(settings, "a") as station:
        for sentence in "RMC", "GGA":
            await_common([station], 1, after=time.time())
            nmea.void, since = sentence, time.time()
            until(lambda: any(f.second > since and f.flags == IN_DOUBT and "no fix" in f.header
                              for f in station.frames()), f"a void {sentence}")
            nmea.void = ""


def test_a_gpsd_that_never_answers_does_not_hold_up_the_exit(tmp_path):
    """Connecting to a full queue hangs for two minutes, and a Station is given one to end."""
    with socket.create_server(("127.0.0.1", 0), backlog=0) as deaf:
        settings = write_settings(
            tmp_path, sdr(tmp_path, "a", gps=f"gpsd://127.0.0.1:{deaf.getsockname()[1]}"))
        with socket.create_connection(deaf.getsockname()), Station(settings, "a") as station:
            station.await_words("the GPS receiver says nothing")


def test_a_radio_s_delay_steps_only_where_its_frames_say_that_it_was_opened_again(tmp_path):
    settings = write_settings(tmp_path, sdr(tmp_path, "a") | sdr(tmp_path, "b"))
    with Station(settings, "a") as steady, Station(settings, "b") as station:
        seconds = {"start": await_common([station, steady], 1)[0]}
        for fault, words in (("no_pps", "no PPS"), ("overflow", "broke off: OVERFLOW"),
                             ("no_reference", "not locked to its 10 MHz"),
                             ("gone", "the radio is gone")):
            (tmp_path / "b.faults" / fault).touch()
            station.await_words(words)
            (tmp_path / "b.faults" / fault).unlink(missing_ok=True)
            seconds[fault] = await_common([station, steady], 1, after=time.time())[0]
    assert station.said().count("frames are coming") >= 3

    trusted = {f.second: re.search(r"\nopened (\S+) tick_ns 20.000\n", f.header)[1]
               for f in frames(station.spool) if not f.flags}
    for opened in set(trusted.values()):
        assert unix_s(opened) == min(second for second in trusted if trusted[second] == opened)
    opened = {fault: trusted[second] for fault, second in seconds.items()}
    assert (opened["start"] == opened["no_pps"] == opened["overflow"] < opened["no_reference"]
            < opened["gone"])
    # A pulse that is latched 7 ns late makes the signal seem that much early.
    table = tdoa(settings)
    assert {opened["no_reference"], opened["gone"]} <= {
        row["time"] for row in table if int(row["flags"]) & 16} <= set(opened.values())
    measured_ns = {unix_s(row["time"]): float(row["tdoa_ns"]) for row in table}
    assert [measured_ns[second] for second in seconds.values()] == pytest.approx(
        [0, 0, 0, 0, -7], abs=1.5)  # a single second, with stamps in whole nanoseconds, as above


@pytest.mark.parametrize("fault, keys, status, words", [
    ("none", {}, 0, "signal ok level 1"),
    ("none", {"gain_db": 50}, 1, "clipping"),
    ("none", {"lnb_hz": 10600e6}, 1, "no signal"),
    ("no_pps", {}, 1, "receiver FAULT no PPS"),
    ("none", {"device": "model=B205mini"}, 0, "runs on its own clock"),
    ("none", {"device": "model=B210"}, 0, "runs on its own clock"),
    ("none", {"device": "model=B200mini", "clock_source": "external"}, 2, "the one connector"),
    ("none", {"clock_source": "extern"}, 2, 'has no clock_source "extern"'),
    ("untimed", {}, 2, "cannot time its samples by a PPS"),
    ("none", {"lnb_hz": 0}, 2, "[station a]: the SDR tunes to 6000000000 Hz, not to 11541000000"),
])
def test_check(tmp_path, fault, keys, status, words):
    settings = write_settings(tmp_path, sdr(tmp_path, "a", **keys))
    (tmp_path / "a.faults" / fault).touch()
    done = capture(settings, "--station", "a", "--check", status=status)
    assert words in " ".join((done.stdout + done.stderr).split())


def test_an_unsynchronised_system_clock_puts_the_time_in_doubt(tmp_path):
    settings = write_settings(tmp_path, sdr(tmp_path, "a", gps="sdr") | sdr(tmp_path, "b"))
    unset = {"GEOTDOA_TEST_UNSYNCHRONISED": "1"}
    with Station(settings, "a", extra=unset) as a, Station(settings, "b", extra=unset) as b:
        for station in a, b:
            first, *_ = until(station.frames, "a frame")
            assert first.flags == IN_DOUBT and "clock is not synchronised" in first.header


def test_a_station_of_the_example_is_ready():
    done = capture(SOURCE / "examples/sdr-network.ini", "--station", "madrid", "--check", "--set",
                   "station.madrid.device=driver=geotdoa_test", "--set", "station.madrid.gps=sdr")
    assert "10240 samples at 50 MHz" in done.stdout
