"""Emulated stations that hear several satellites, and aim their frames at each."""
import math
import struct
import subprocess
import time

import pytest

from fake_gps import Trimble
from fake_scope import DSO_5200A, Bus, Scope
from fleets import PLACES, later_us, place, positions_m, slot_m, stamp, write_inclined
from harness import geotdoa, rows
from network import CAPTURE, Network, setting, until
from stations import Station, await_common, capture, environment, frames, unix_s, write_settings

SLOTS = dict(alpha=13, beta=5)
SATELLITES = {"satellite alpha": dict(longitude_deg=13, transponder="DVB-S-13E11541V22000"),
              "satellite beta": dict(longitude_deg=5, transponder="B", frequency_hz=11034e6)}


def delay_ns(satellite, name):
    return 1000 * later_us(slot_m(SLOTS[satellite]), name)


def sdr(name):
    return {f"station {name}": dict(
        source="soapy", rate_hz=50e6, lnb_hz=9750e6, gain_db=30, archive=name, **place(name),
        device=f"driver=geotdoa_test,delay_ns={delay_ns('alpha', name)},"
               f"other_ns={delay_ns('beta', name)}")}


def test_a_radio_that_takes_turns_meets_a_station_with_a_receiver_for_each(tmp_path):
    assert abs(delay_ns("alpha", "mukacheve") - delay_ns("beta", "mukacheve")) > 200e3  # a frame
    settings = write_settings(tmp_path, SATELLITES | sdr("mykolaiv") | sdr("mukacheve"))
    both = tmp_path / "both"
    for satellite in SLOTS:
        (both / satellite).mkdir(parents=True)
        (both / satellite / "network.ini").write_text(settings.read_text())
    with (Station(settings, "mukacheve") as turns,
          Station(both / "alpha/network.ini", "mykolaiv", "--satellite", "alpha") as alpha,
          Station(both / "beta/network.ini", "mykolaiv", "--satellite", "beta") as beta):
        until(lambda: {second % 2 for second in await_common([turns, alpha, beta], 2)}
              == {0, 1}, "a turn of each")
    geotdoa("correlate", settings, "-o", tmp_path / "out", "--set", "station.mykolaiv.archive=both")
    for turn, satellite in enumerate(SLOTS):
        table = rows(tmp_path / "out/satellites" / satellite / "tdoa")
        assert {unix_s(row["time"]) % 2 for row in table} == {turn}
        assert [float(row["tdoa_ns"]) for row in table] == pytest.approx(
            [delay_ns(satellite, "mukacheve")] * len(table), abs=1.5)


def test_offsets_follow_the_centre_s_prediction_or_prior_also_after_a_restart_without_it(tmp_path):
    now = int(time.time())
    write_inclined(tmp_path / "alpha.opm", stamp(now), 13, 3)
    write_inclined(tmp_path / "beta.opm", stamp(now), 5, 5)
    stations = {key: value for name in PLACES for key, value in sdr(name).items()}
    settings = write_settings(tmp_path, SATELLITES | stations | {
        "average": dict(bin_s=600), "orbit": dict(predict_days=3)})
    yesterday = stamp(now - 86400)[:10]
    geotdoa("simulate", settings, "-o", tmp_path / "out", "--level", "averages", "--from",
            yesterday, "--satellite", "beta", "--set", "satellite.beta.prior=beta.opm")
    geotdoa("orbit", settings, "-o", tmp_path / "out", "--satellite", "beta")
    with Network(settings, tmp_path) as network:
        network.serve("satellite.alpha.prior=alpha.opm")
        with subprocess.Popen(
                [CAPTURE, settings, "--station", "ventspils", "--spool", tmp_path / "ventspils",
                 *setting([f"service.address={network.relay.address}"])],
                env=environment({})) as station:
            try:
                until(lambda: len(list(tmp_path.glob("ventspils/courses/[ab]*"))) == 2,
                      "both courses")
            finally:
                station.terminate()
    for spooled in tmp_path.glob("ventspils/*.frames"):
        spooled.unlink()
    with Station(settings, "ventspils") as alone:
        until(lambda: len({f.second % 2 for f in alone.frames()}) == 2, "a turn of each")
    for frame in frames(alone.spool):
        name = list(SLOTS)[frame.second % 2]
        at_m, = positions_m(tmp_path / f"{name}.opm", stamp(frame.second), stamp(frame.second))
        assert abs(later_us(at_m, "ventspils") - delay_ns(name, "ventspils") / 1000) > 50
        assert frame.start_s * 1e6 == pytest.approx(later_us(at_m, "ventspils"), abs=2)


@pytest.mark.parametrize("age_days, slot, followed", [(1, 20, 13), (4, 20, 20), (4, 13.5, 13)])
def test_an_old_prediction_gives_way_to_another_slot(tmp_path, age_days, slot, followed):
    stations = {key: value for name in PLACES for key, value in sdr(name).items()}
    settings = write_settings(tmp_path, stations | {
        "satellite": SATELLITES["satellite alpha"], "average": dict(bin_s=600),
        "orbit": dict(predict_days=1)})
    geotdoa("simulate", settings, "-o", tmp_path / "out", "--level", "averages", "--from",
            stamp(time.time() - age_days * 86400)[:10])
    geotdoa("orbit", settings, "-o", tmp_path / "out")
    with Network(settings, tmp_path) as network:
        network.serve(f"satellite.longitude_deg={slot}")
        with Station(settings, "rivne", "--set", f"service.address={network.relay.address}"):
            course = tmp_path / "rivne/courses/satellite"
            until(course.exists, "a course")
    x, y = struct.unpack_from("<ii", course.read_bytes(), 16)
    assert math.degrees(math.atan2(y, x)) == pytest.approx(followed, abs=0.2)


@pytest.mark.parametrize("offset, follows", [(0, False), (1066, True), (2100, False)])
def test_a_window_that_was_fixed_off_centre_keeps_its_frames_where_they_were(tmp_path, offset,
                                                                             follows):
    settings = write_settings(tmp_path, {
        "satellite": SATELLITES["satellite alpha"], "correlator": dict(offset=offset),
        **sdr("mykolaiv"), **sdr("rivne")})
    with Station(settings, "rivne") as station:
        start_s = until(station.frames, "a frame")[0].start_s
    assert start_s * 1e9 == pytest.approx(follows * delay_ns("alpha", "rivne"), abs=1000)


def test_a_station_s_own_frequency_cannot_outlast_its_transponder(tmp_path):
    settings = write_settings(tmp_path, sdr("rivne") | {"satellite": dict(
        transponder=f"DVB-S-13E11541V22000, {stamp(time.time() + 86400)} DVB-S-13E11585V27500")})
    done = capture(settings, "--station", "rivne", "--check", "--set",
                   "station.rivne.frequency_hz=11541e6", status=2)
    assert "the transponder changes at" in done.stdout + done.stderr


def test_a_trimble_s_pulse_is_moved_and_no_trusted_frame_has_the_wrong_start(tmp_path):
    change = int(time.time()) + 9
    settings = write_settings(tmp_path, {
        "satellite": dict(longitude_deg=f"13, {stamp(change)} 12"),
        "station mykolaiv": place("mykolaiv"),
        "station mukacheve": dict(source="hantek", gps=tmp_path / "tty", rate_ratio=1,
                                  **place("mukacheve"))})
    pulses_us = {}
    with Bus() as bus, Trimble(tmp_path / "tty") as gps:
        def pulse_s(second):
            pulses_us[second] = gps.offset_s * 1e6
            return gps.pulse_s(second)
        scope = Scope("1-1", DSO_5200A, pulse_s, 0)
        scope.running = True
        bus.plug(scope)
        with Station(settings, "mukacheve", extra=bus.environment) as station:
            await_common([station], 1, after=change + 2)
    trusted = [frame for frame in frames(station.spool) if not frame.flags]
    leads_us = [frame.start_s * 1e6 - pulses_us[frame.second] for frame in trusted]
    assert leads_us == pytest.approx([leads_us[0]] * len(trusted), abs=0.1)
    assert pulses_us[trusted[-1].second] == pytest.approx(later_us(slot_m(12), "mukacheve"), abs=.5)


@pytest.mark.parametrize("key, message", [
    ("station.rivne.pps_offset_us=640", "cannot suit satellites that are taken in turn"),
    ("station.rivne.source=hantek", "a scope hears one satellite")])
def test_what_cannot_take_turns(tmp_path, key, message):
    settings = write_settings(tmp_path, SATELLITES | sdr("mykolaiv") | sdr("rivne"))
    done = capture(settings, "--station", "rivne", "--check", "--set", key, status=2)
    assert message in done.stdout + done.stderr
