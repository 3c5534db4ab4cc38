"""The GPU path as a user runs it, on PoCL dressed as a GPU; several devices; and devices
that misbehave (tests/emulators/opencl_faults.c)."""
import collections
import os
import re
import subprocess

import numpy as np
import pytest

import qpsk
from definition import column, files, key
from devices import assert_agree, correlate, dressed, simulate
from harness import PROGRAM, data, geotdoa, rows
from network import Network, until

FUSED = ("--set", "correlator.backend=fused")


def logged(done, word):
    return [line.split()[1:] for line in done.stderr.splitlines() if line.startswith(word + " ")]


@pytest.fixture(name="detected", scope="module")
def fixture_detected(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("detected"), "00:00:03")


@pytest.fixture(name="iq", scope="module")
def fixture_iq(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("iq"), "00:00:03", "--raw-iq")


def test_a_gpu_takes_the_fused_back_end_and_needs_little_memory_a_pair():
    """Each buffer is written once and read once. One lane makes each once, with room to spare."""
    def buffer_bytes(pairs):
        done = geotdoa("bench", "--quick", "--seconds", 0.001, "--lanes", 1, "--batch", pairs,
                       env=dressed(gpu_mib=4096, log=1))
        assert "fused back end" in done.stdout and "0.0% rough" in done.stdout
        return sum(int(size) for place, size in logged(done, "buffer") if place == "device")

    assert 30e3 < 2 * (buffer_bytes(100) - buffer_bytes(50)) / 50 < 70e3


def test_a_small_gpu_gives_the_bytes_of_a_large_one(tmp_path):
    sample = data("mykolaiv-sample/network.ini")
    table, done = correlate(sample, tmp_path / "large", env=dressed(gpu_mib=8192))
    assert_agree(table, rows(sample.parent / "expected.csv"))
    assert "fused back end" in done.stderr and "warning" not in done.stderr
    geotdoa("pack", sample, "-o", tmp_path / "logs")
    _, done = correlate(tmp_path / "logs/network.ini", tmp_path / "small",
                        env=dressed(gpu_mib=2, log=1))
    assert files(tmp_path / "small", "tdoa") == files(tmp_path / "large", "tdoa")
    assert max(int(size) for _, size in logged(done, "buffer")) <= 512 << 10
    assert len({queue for _, _, queue in logged(done, "launch")}) <= 2


@pytest.mark.parametrize("search", ["full", "track"])
def test_iq_is_detected_on_the_device_as_on_the_host(iq, tmp_path, search):
    options = ("--set", f"correlator.search={search}", "--set", "station.rivne.invert=yes",
               "--set", "station.kharkiv.invert=yes")
    expected, _ = correlate(iq, tmp_path / "host", *options)
    table, done = correlate(iq, tmp_path / "device", *options, env=dressed(gpu_mib=4096, log=1))
    sound = [n for n, row in enumerate(expected) if float(row["q"]) > 8]
    assert len(table) == len(expected) and len(sound) == 4 * (3 + 1)
    assert_agree([table[n] for n in sound], [expected[n] for n in sound])
    # One launch is the known answer's.
    assert sum(name == "detect" for _, name, _ in logged(done, "launch")) >= 2


@pytest.mark.parametrize("dtype", ["i1", "<i2"])
def test_odd_iq_fares_on_the_device_as_on_the_host(tmp_path, dtype):
    """A steady carrier, a dropout that fills a window, a late start, and another rate."""
    random = np.random.default_rng(3)
    logs = {"a": [], "b": [], "c": []}
    for second in range(4):
        sent = qpsk.transmit(random, 1000)
        a, b, c = (qpsk.receive(random, sent, qpsk.View(delay, 0, 20), 1000)
                   for delay in (0, 70, 95))
        if second == 0:
            b = 1j ** np.arange(1000)
        a[100:900] *= second != 1
        b[:300] *= second != 2
        logs["a"].append(qpsk.record("a", second, a, dtype))
        logs["b"].append(qpsk.record("b", second, b, dtype))
        step = 2 if second == 3 else 1
        logs["c"].append(qpsk.record("c", second, np.repeat(c, step), dtype, qpsk.RATE_HZ * step))
    network = qpsk.write_network(tmp_path, logs, "window = 700\noffset = 150")
    network.write_text(network.read_text().replace("coherent", "differential"))
    expected, _ = correlate(network, tmp_path / "host")
    table, _ = correlate(network, tmp_path / "device", *FUSED)
    assert len(expected) == 12 - 2 - 2
    assert_agree(table, expected)
    assert files(tmp_path / "device", "skipped") == files(tmp_path / "host", "skipped")


def test_real_recordings_agree_with_the_geometry_on_fused(tmp_path):
    folder = data("kiwi-dcf77-2017-11")
    table, _ = correlate(folder / "network.ini", tmp_path, *FUSED)
    for pair in rows(folder / "expected.csv"):
        ours = [row for row in table if key(row)[1:] == (pair["station_b"], pair["station_a"])]
        assert len(ours) >= 26
        assert np.median(column(ours, "tdoa_ns")) / 1e3 == pytest.approx(float(pair["geodesic_us"]),
                                                                         abs=70)


@pytest.mark.parametrize("backend, search", [("vector", "full"), ("fused", "track")])
def test_two_devices_give_the_bytes_of_one(tmp_path, backend, search):
    settings = simulate(tmp_path, "00:39:59", "--duty", "12/600", "--set",
                        f"correlator.search={search}", "--set", f"correlator.backend={backend}")
    correlate(settings, tmp_path / "one")
    for devices in ("all", "1, 0"):
        _, done = correlate(settings, tmp_path / devices, "--set", f"correlator.device={devices}",
                            env=dressed(2, log=1))
        assert files(tmp_path / devices, "tdoa") == files(tmp_path / "one", "tdoa")
        counts = collections.Counter(where for where, name, _ in logged(done, "launch")
                                     if name in ("search", "pairs"))
        assert min(counts["first"], counts["other"]) > 2 and done.stderr.count("back end") == 2


def test_unlike_devices_take_the_same_turns_in_every_run(tmp_path):
    settings = simulate(tmp_path, "00:39:59", "--duty", "3/600")
    unlike = dressed(2, gpu_mib=4096)
    tables = [correlate(settings, tmp_path / device, "--set", f"correlator.device={device}",
                        env=unlike)[0] for device in ("0", "1", "0,1", "all")]
    gpu, cpu, both, best = tables
    assert gpu != cpu and best == gpu
    assert both == [(gpu, cpu)[int(row["time"][14]) % 2][n] for n, row in enumerate(gpu)]


@pytest.mark.parametrize("fault, cause", [({"no_build": 1}, "CL_BUILD_PROGRAM_FAILURE"),
                                          ({"lose": 2}, "did not run"),
                                          ({"zeros": 1}, "got a known answer wrong")])
def test_auto_passes_over_a_device_that_fails(detected, tmp_path, fault, cause):
    faulty = dressed(2, gpu_mib=4096, **fault)
    expected, _ = correlate(detected, tmp_path / "sound")
    for device in ("auto", "all"):
        table, done = correlate(detected, tmp_path / device, "--set", f"correlator.device={device}",
                                env=faulty)
        assert table == expected
        assert re.search(f"warning: device 0 is passed over: .*{cause}", done.stderr)
    done = geotdoa("correlate", detected, "-o", tmp_path / "named", "--set", "correlator.device=0",
                   env=faulty, status=1)
    assert cause in done.stderr and not files(tmp_path / "named", "tdoa")


@pytest.mark.parametrize("backend, setting", [
    ("vector", "search=track"), ("vector", "method=coherent"), ("fused", "search=track"),
    ("clfft", "search=full"), ("fused", "method=coherent")])
def test_a_lost_launch_never_gives_a_row(iq, tmp_path, backend, setting):
    """The last launch of each kernel, which has an earlier one's results to leave in place."""
    def run(**faults):
        return subprocess.run(
            [PROGRAM, "correlate", iq, "-o", tmp_path, "--to", "2016-06-12T00:00:01Z", "--force",
             "--set", f"correlator.backend={backend}", "--set", f"correlator.{setting}",
             "--set", "correlator.baselines=rivne"],
            env=dressed(**faults), capture_output=True, text=True, check=False,
            preexec_fn=lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))}))

    done = run(log=1)
    assert done.returncode == 0, done.stderr
    before = files(tmp_path, "tdoa")
    last = {name: n for n, (_, name, _) in enumerate(logged(done, "launch"), 1)}
    assert len(last) >= 2
    for name, launch in last.items():
        done = run(lose=launch)
        assert done.returncode == 1 and "a kernel that it did not run" in done.stderr, name
        assert files(tmp_path, "tdoa") == before


@pytest.mark.parametrize("limit", [128, 32])
def test_small_work_groups_give_a_fallback_or_a_clear_error(detected, tmp_path, limit):
    small = {**dressed(gpu_mib=4096), "POCL_MAX_WORK_GROUP_SIZE": str(limit)}
    table, done = correlate(detected, tmp_path, env=small)
    assert len(table) == 40 and "vector back end" in done.stderr
    for backend in ("fused", "clfft"):
        done = geotdoa("correlate", detected, "-o", tmp_path, "--set",
                       f"correlator.backend={backend}", env=small, status=1)
        assert f"too small for backend = {backend}: {limit} work-items" in done.stderr
        assert "backend = vector works" in done.stderr


@pytest.mark.parametrize("kib, backend", [(20, "clfft"), (8, "vector")])
def test_little_local_memory_gives_a_fallback_or_a_clear_error(detected, tmp_path, kib, backend):
    small = dressed(gpu_mib=4096, local_kib=kib)
    table, done = correlate(detected, tmp_path, "--to", "2016-06-12T00:00:00Z", env=small)
    assert len(table) == 10 and f"{backend} back end" in done.stderr
    done = geotdoa("correlate", detected, "-o", tmp_path, *FUSED, env=small, status=1)
    assert f"too small for backend = fused: {kib << 10} bytes" in done.stderr


def test_the_service_ends_when_its_device_is_lost_and_loses_nothing(tmp_path, monkeypatch):
    settings = simulate(tmp_path / "archive", "00:39:59", "--duty", "2/600")
    expected, _ = correlate(settings, tmp_path / "batch")
    with Network(settings, tmp_path) as live:
        with monkeypatch.context() as patch:
            for name, value in dressed(die=1).items():
                patch.setenv(name, value)
            live.serve()
        live.replay()
        assert live.centre.popen.wait(100) == 1
        until(lambda: "has stopped working" in live.centre.said(), "the cause")
        live.serve()
        live.settle()
        live.stop_centre()
        assert rows(live.out / "tdoa") == expected
