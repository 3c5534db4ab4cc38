"""geotdoa-capture's call, its replay, and its build for a station's own small computer."""
import os
import re
import shutil
import subprocess

import pytest

from harness import SANITIZED, SOURCE, geotdoa
from legacy import members, records, zipped
from network import until
from stations import Station, capture, frames, write_settings

JUNE_12 = 16964 * 86400


@pytest.fixture
def replay(tmp_path):
    """Frames on both sides of an hour's and a day's end, and a damaged one."""
    (tmp_path / "zips").mkdir()
    (tmp_path / "zips/20160612_005958.zip").write_bytes(zipped(
        members([3598, 3599, 3600, 86399]) + [("20160612_020000.txt", b"DSO5200A\r\n")]))
    (tmp_path / "zips/20160613_000000.zip").write_bytes(zipped(members([0, 1], "20160613")))
    return write_settings(tmp_path, {"station a": dict(source="replay", archive="zips")})


def test_a_replay_spools_what_pack_writes(replay):
    with Station(replay, "a", "--speed", "0") as station:
        until(lambda: len(station.frames()) == 6, "six frames")
    assert [f.second - JUNE_12 for f in frames(station.spool)] == [3598, 3599, 3600, 86399, 86400,
                                                                   86401]
    assert "20160612_020000.txt" in station.said() and "skipped 1 damaged" in station.said()
    geotdoa("pack", replay, "-o", replay.parent / "packed")
    packed = b"".join(path.read_bytes() for path in replay.parent.glob("packed/**/*.frames"))
    first = min(station.spool.glob("*.frames")).read_bytes()
    assert first[:int.from_bytes(first[8:12], "little")] in packed
    assert records(station.spool) == records(replay.parent / "packed")
    geotdoa("pack", replay, "-o", replay.parent / "carried", "--set", "station.a.archive=a")
    assert not list(replay.parent.glob("carried/skipped/*"))


def test_a_replay_keeps_its_pace_and_its_span(replay):
    """At this speed the day's last frame is due after more than two hours."""
    with Station(replay, "a", "--speed", "10", "--from", "2016-06-12T00:59:59Z") as station:
        until(lambda: len(station.frames()) >= 2, "two frames")
    assert [f.second - JUNE_12 for f in frames(station.spool)] == [3599, 3600]


@pytest.mark.parametrize("name, instance, unescaped", [
    ("kyiv-2", "kyiv-2", "kyiv/2"), ("kyiv-2", r"kyiv\x2d2", "kyiv-2"),
    ("Köln 2", r"K\xc3\xb6ln\x202", "Köln 2")])
def test_the_unit_finds_the_station_of_its_instance(replay, name, instance, unescaped):
    """The last two are what systemd-escape makes of the name, and systemd.unit(5)'s %I."""
    unit = (SOURCE / "packaging/systemd/geotdoa-capture@.service").read_text()
    word = re.search(r"^ExecStart=.* --station (\S+)", unit, re.MULTILINE)[1]
    replay.write_text(f"[station {name}]\nsource = replay\narchive = zips\n", encoding="utf-8")
    done = capture(replay, "--station", {"%i": instance, "%I": unescaped}[word], "--check")
    assert "replay: " in done.stdout


def test_the_units_wait_for_the_clock_and_let_a_gpu_appear():
    """By systemd.service(5), + lifts NoNewPrivileges for that command, and - lets it be absent."""
    station, centre = ((SOURCE / f"packaging/systemd/geotdoa-{name}.service").read_text()
                       for name in ("capture@", "serve"))
    for unit in station, centre:
        assert re.search(r"^After=.*\btime-sync.target", unit, re.MULTILINE)
    assert re.search(r"^ExecStartPre=(-\+|\+-)/usr/bin/nvidia-modprobe -u", centre, re.MULTILINE)


@pytest.mark.parametrize("arguments, keys, words", [
    ([], {}, "--spool DIR is missing; see geotdoa-capture --help"),
    (["--chek"], {}, "the nearest known is --check"),
    (["--check", "--sweep"], {}, "not both"),
    (["--check", "--speed", "-1"], {}, "--speed is \"-1\""),
    (["--check"], {}, "network.ini, [station rivne]: there is no source"),
    (["--check"], {"source": "replay"}, "needs an archive"),
    (["--sweep"], {"source": "replay"}, "is for a station with source = hantek"),
    (["--check"], {"source": "soapy"}, "needs device"),
    (["--check"], {"source": "soapy", "device": "driver=geotdoa_test", "rate_hz": 12000,
                   "frequency_hz": 1e6}, "last over half a second"),
    (["--check", "--speed", "2"], {"source": "hantek"}, "--speed is for a station with source"),
    (["--check"], {"source": "hantek", "gps": "COM3"}, "gps is \"COM3\"; it must be"),
    (["--check"], {"source": "hantek", "gps": "gpsd://h:70000"}, "gps is"),
    (["--check"], {"source": "hantek", "gps": "sdr"}, "gps = sdr needs source = soapy"),
    (["--check"], {"source": "hantek", "rate_hz": 40e6}, "takes 25, 50 or 100 million"),
    (["--check"], {"source": "hantek", "gps": "/dev/null", "pps_offset_us": 50001}, "most 50000"),
    (["--check"], {"source": "hantek", "firmware": "lost.fw"}, "lost.fw: No such file"),
])
def test_a_wrong_call_or_setting_is_named(tmp_path, arguments, keys, words):
    settings = write_settings(tmp_path, {"station rivne": keys})
    assert words in capture(settings, "--station", "Rivne", *arguments, status=2).stderr


def test_help_and_names(replay):
    assert "Example:" in capture("--help").stdout
    assert "Usage: geotdoa-capture" in capture(status=2).stderr
    assert capture("--version").stdout.split()[1] == geotdoa("--version").stdout.split()[1]
    assert "the nearest is a" in capture(replay, "--station", "b", "--check", status=2).stderr
    assert "holds no frame" in capture(replay, "--station", "a", "--check", "--from", "2020-01-01",
                                       status=1).stderr


if not SANITIZED:  # this makes its own build, which would be the same again
    def test_it_builds_without_the_centres_libraries(replay):
        folder = replay.parent
        finder = folder / "pkg-config"
        finder.write_text('#!/bin/sh\ncase "$*" in *OpenCL*|*clFFT*|*gsl*|*microhttpd*) exit 1;; '
                          f'esac\nexec {shutil.which("pkg-config")} "$@"\n')
        finder.chmod(0o755)
        subprocess.run(["cmake", "-S", SOURCE, "-B", folder / "build", "-G", "Ninja",
                        "-DCMAKE_BUILD_TYPE=None", "-DGEOTDOA_STATION_ONLY=ON"], check=True,
                       env={**os.environ, "PKG_CONFIG": str(finder)})
        subprocess.run(["cmake", "--build", folder / "build", "-j", "2"], check=True)
        program, = (folder / "build/bin").iterdir()
        libraries = subprocess.check_output(["ldd", program], text=True)
        assert "libusb" in libraries and "OpenCL" not in libraries and "gsl" not in libraries
        assert "for 2016-06-12T00:59:58Z" in subprocess.check_output(
            [program, replay, "--station", "a", "--check"], text=True)
