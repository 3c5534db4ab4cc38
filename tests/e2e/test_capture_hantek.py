"""geotdoa-capture with emulated scopes, and Trimble receivers on pseudo-terminals."""
import concurrent.futures
import struct
import time

import pytest

from fake_gps import PLACE, Trimble
from fake_scope import DSO_2090, DSO_5200A, FIRMWARE, Bus, Scope
from stations import (IN_DOUBT, Station, await_common, capture, frames, tdoa, unix_s,
                      write_settings)

SHIFT_S = -400 * 86400 - 1234  # so that only the GPS receivers know the time


def intel_hex(image):
    lines = [struct.pack(">BHB", len(image[at:at + 16]), at, 0) + image[at:at + 16]
             for at in range(0, len(image), 16)] + [b"\0\0\0\1"]
    return "".join(f":{line.hex().upper()}{-sum(line) & 255:02X}\r\n" for line in lines)


def test_two_scopes_give_the_true_tdoa_through_an_unplug_and_a_holdover(tmp_path):
    (tmp_path / "scope.fw").write_bytes(FIRMWARE)
    (tmp_path / "scope.hex").write_text(intel_hex(FIRMWARE))
    near_s, far_s = -215.4321e-6, 1273.3333e-6
    settings = write_settings(tmp_path, {
        "station near": dict(source="hantek", device="1-1", firmware="scope.fw", archive="near",
                             gps=tmp_path / "near.tty", pps_offset_us=-215, rate_ratio=0.9765625),
        "station far": dict(source="hantek", device="1-2", firmware="scope.hex", archive="far",
                            gps=tmp_path / "far.tty", pps_offset_us=1270, rate_ratio=0.9765625,
                            sawtooth="add", send="iq")})
    with (Bus() as bus, Trimble(tmp_path / "near.tty", SHIFT_S) as near_gps,
          Trimble(tmp_path / "far.tty", SHIFT_S, thunderbolt=False) as far_gps):
        near_scope = bus.plug(Scope("1-1", DSO_5200A, near_gps.pulse_s, near_s))
        far_scope = bus.plug(Scope("1-2", DSO_2090, far_gps.pulse_s, far_s))
        with (Station(settings, "near", extra=bus.environment) as near,
              Station(settings, "far", extra=bus.environment) as far):
            before = await_common([near, far], 2)
            bus.unplug(near_scope)
            near.await_words("no Hantek scope is on USB port 1-1, only on 1-2")
            near_scope.power_on()
            bus.plug(near_scope)
            after = await_common([near, far], 2, after=time.time() + SHIFT_S)
            lost = int(time.time()) + 2
            near_gps.holdover = range(lost, 2 * lost)
            await_common([near, far], 1, after=lost + SHIFT_S, flags=IN_DOUBT)
            near.await_words("time in doubt: the GPS receiver is in holdover; no satellites")
    assert (near_scope.uploads, far_scope.uploads) == (2, 1)
    assert not any(command[:2] in (b"\x8e\x26", b"\x8e\x4c") for command in near_gps.commands)

    table = tdoa(settings)
    trusted = {unix_s(row["time"]): float(row["tdoa_ns"]) for row in table if row["flags"] == "0"}
    assert set(before + after) <= set(trusted) and max(trusted) < lost + SHIFT_S
    # The scopes add no noise but their rounding. A sample is 20 ns, and so is the sawtooth.
    print([value - 1e9 * (far_s - near_s) for value in trusted.values()])
    assert list(trusted.values()) == pytest.approx([1e9 * (far_s - near_s)] * len(trusted), abs=1)
    for name, kind, model in ("near", 0, "DSO5200A"), ("far", 1, "DSO2090"):
        frame, = (f for f in frames(tmp_path / name) if f.second == after[-1] and not f.flags)
        assert (frame.kind, frame.rate_hz, frame.satellites) == (kind, 51.2e6, 7)
        assert (frame.latitude, frame.longitude, frame.height) == pytest.approx(PLACE)
        assert frame.header.startswith(model + "\ntsip flags 03")


def check(folder, option, status, scope=None, gps=None, **keys):
    """Output for a running scope and a receiver whose attributes are changed as given."""
    folder.mkdir()
    settings = write_settings(folder, {"station a": dict(
        source="hantek", rate_ratio=1, gps=folder / "tty", latitude_deg=PLACE[0],
        longitude_deg=PLACE[1], height_m=PLACE[2]) | keys})
    with Bus() as bus, Trimble(folder / "tty") as receiver:
        vars(receiver).update(gps or {})
        device = Scope("1-1", DSO_5200A)
        vars(device).update({"running": True} | (scope or {}))
        bus.plug(device)
        done = capture(settings, "--station", "a", option, status=status, extra=bus.environment)
    return " ".join(done.stdout.split())


def test_check_and_sweep_tell_the_installer_what_is_wrong(tmp_path):
    used = {"toggles": {0x02: 1, 0x86: 1}, "host_toggles": {0x02: 1, 0x86: 1}}
    cases = {
        "receiver ok hantek: 10240 samples at 50 MHz": ("--check", 0),
        "time ok locked, 7 satellites": ("--check", 0, used),
        "position ok": ("--check", 0, {"configured": False}),
        "receiver FAULT no PPS": ("--check", 1, {"external": None}),
        "time FAULT no lock: the GPS receiver is in holdover":
            ("--check", 1, {}, {"holdover": range(1 << 40)}),
        "time FAULT no lock: the GPS receiver says nothing": ("--check", 1, {}, {"report": id}),
        "has not confirmed the pulse's offset": ("--check", 1, {}, {"hear": id}),
        "signal FAULT level 0.0% of full scale, 0.0% clipped; no signal":
            ("--check", 1, {"levels": [0, 0]}),
        "no signal on Q": ("--check", 1, {"levels": [0.2, 0]}),
        "clipping": ("--check", 1, {"levels": [0.6, 0.6]}),
        "needs Hantek's firmware": ("--check", 1, {"running": False}),
        "trigger_source = 2 trigger_level = 0.5": ("--sweep", 0, {"external": 2}),
        "trigger_source = 3 trigger_level = 0.6": ("--sweep", 0, {"least_level": 0x900}),
    }
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        outputs = {words: pool.submit(check, tmp_path / str(number), *case)
                   for number, (words, case) in enumerate(cases.items())}
        moved = pool.submit(check, tmp_path / "moved", "--check", 1, latitude_deg=PLACE[0] + 1)
    for words, output in outputs.items():
        assert words in output.result()
    assert "position FAULT" in moved.result() and "which is 1112" in moved.result()
