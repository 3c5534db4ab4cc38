"""`geotdoa devices` and `geotdoa bench`. Speeds are held to the formulas, never to a figure."""
import json
import math
import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import SOURCE, geotdoa

BRIEFLY = ("--device", "cpu", "--seconds", "0.01")


def bench(*arguments, **options):
    return json.loads(geotdoa("bench", *BRIEFLY, "--json", *arguments, **options).stdout)


@pytest.fixture(name="own_cache")
def fixture_own_cache(tmp_path):
    """An environment in which nothing has been tuned."""
    return os.environ | {"XDG_CACHE_HOME": str(tmp_path)}


def test_devices_are_numbered_and_one_is_automatic():
    listing = geotdoa("devices").stdout
    assert re.match(r"0  (cpu|gpu|other)  \S", listing)
    assert listing.count("(auto)") == 1


@pytest.mark.parametrize("command", ["devices", "bench"])
def test_without_a_driver_the_error_says_what_to_install(command, tmp_path):
    done = geotdoa(command, status=1, env=os.environ | {"OCL_ICD_VENDORS": str(tmp_path)})
    assert "pocl-opencl-icd" in done.stderr


def test_the_figures_follow_the_documented_formulas(tmp_path):
    """Worked out from benchmark.md. Four stations make 6 pairs and 40,960 samples a second. A
    transform is 341,041 operations, and a pair-second, with one forward and two inverse, 1,084,564.
    """
    report = bench("--stations", 4, "--batch", 20, env=os.environ | {"TMPDIR": str(tmp_path)})
    run, = report["runs"]
    assert (run["stations"], run["samples"], run["batch_pairs"]) == (4, 10240, 24)
    real_time = run["times_real_time"]
    assert run["pair_seconds_per_s"] / real_time == pytest.approx(6)
    assert 1e9 * run["gflops"] / run["pair_seconds_per_s"] == pytest.approx(1084564, abs=1)
    peak = report["device"]["fma_peak_gflops"]
    assert run["share_of_peak"] == pytest.approx(run["gflops"] / peak)
    for cores, cost in ("feed_cores_zips", "zip"), ("feed_cores_frame_logs", "frame_log"):
        assert run[cores] / real_time / report["host"][cost + "_sample_s"] == pytest.approx(40960)
    assert 0 < run["error_rms_samples"] < 0.1
    assert report["device"]["driver"] in geotdoa("devices").stdout
    assert not list(tmp_path.iterdir())


def test_the_back_ends_find_the_same_peaks():
    vector, clfft = (bench("--quick", "--batch", 10, "--backend", name)["runs"][0]
                     for name in ("vector", "clfft"))
    assert (vector["backend"], clfft["backend"]) == ("vector", "clfft")
    assert vector["share_of_peak"] is None and len(vector["first_peaks"]) == 10
    for ours, theirs in zip(vector["first_peaks"], clfft["first_peaks"]):
        assert ours["lag"] == pytest.approx(theirs["lag"], abs=0.005)
        assert ours["q"] == pytest.approx(theirs["q"], rel=0.01)


def test_the_device_follows_the_affinity_mask():
    one_core = {min(os.sched_getaffinity(0))}
    report = bench("--quick", "--batch", 10, preexec_fn=lambda: os.sched_setaffinity(0, one_core))
    assert report["host"]["cores"] == report["device"]["compute_units"] == 1


def test_tuning_is_remembered(own_cache):
    shape = ("--quick", "--stations", 21, "--samples", 1024)
    done = geotdoa("bench", *BRIEFLY, *shape, "--tune", env=own_cache)
    batch = re.search(r"remembered batch (\w+)", done.stderr)[1]
    pairs = 210 * math.ceil((1500 if batch == "default" else int(batch)) / 210)
    assert f"batches of {pairs} pairs" in done.stdout
    assert bench(*shape, env=own_cache)["runs"][0]["batch_pairs"] == pairs


def test_processes_may_start_together_on_a_cold_cache(own_cache, tmp_path):
    cold = own_cache | {"POCL_CACHE_DIR": str(tmp_path / "pocl")}
    with ThreadPoolExecutor(4) as pool:
        reports = list(pool.map(lambda _: bench("--quick", "--batch", 10, env=cold), range(4)))
    assert len({json.dumps(report["runs"][0]["first_peaks"]) for report in reports}) == 1


@pytest.mark.parametrize("arguments, words", [
    (("--stations", 1), "--stations"),
    (("--stations", 1025), "1024"),
    (("--samples", 2 ** 20 + 1), "--samples"),
    (("--interpolation", 3), "power of two"),
    (("--backend", "fftw"), "clfft"),
    (("--device", "fastest"), "fastest"),
    (("--tune", "--batch", 100), "--batch"),
    ((SOURCE / "examples/network.ini", "--stations", 9), "--set"),
    (("--samples", 2 ** 20, "--batch", 10 ** 6), "does not fit"),
])
def test_a_wrong_call_is_refused(arguments, words):
    assert words in geotdoa("bench", *arguments, status=2).stderr


def test_the_coherent_method_is_measured_on_iq():
    run, = bench("--quick", "--method", "coherent", "--stations", 3, "--batch", 500)["runs"]
    assert (run["search"], run["batch_pairs"]) == ("coherent", 3 * 60)
    assert run["gflops"] == pytest.approx(run["pair_seconds_per_s"] * 160 * 8090 / 1e9)
    assert 0 < run["error_rms_samples"] < 0.05


def test_a_network_is_sized_for_each_search(tmp_path):
    """Five stations have 10 baselines, or 4 rows of the beam. A frame has 10,240 samples of about
    six bits, and a row 60 to 100 bytes."""
    report = json.loads(geotdoa("bench", SOURCE / "examples/network.ini", "--quick", "--json",
                                "--seconds", 0.01, "-o", tmp_path).stdout)
    assert 6000 < report["link_bytes_per_day"] / 86400 / 5 < 10240
    for search, rows in ("full", 10), ("track", 10), ("beam", 4):
        whole = report["searches"][search]
        stages = whole["stages"]
        assert list(stages) == ["correlate", "average", "locate", "orbit", "report"]
        assert 60 < stages["correlate"]["disk_bytes_per_day"] / 86400 / rows < 100
        assert all(stage["disk_bytes_per_day"] > 1e4 for stage in stages.values())
        assert 1 / whole["times_real_time"] == pytest.approx(
            sum(1 / stage["times_real_time"] for stage in stages.values()))
        assert whole["memory_bytes"] == max(stage["memory_bytes"] for stage in stages.values())
        assert 0 < whole["spread"]["times_real_time"] < 1
    assert not list(tmp_path.iterdir())


def test_a_network_with_short_bins_is_sized(tmp_path):
    two = (SOURCE / "examples/network.ini").read_text("utf-8").partition("[station mukacheve]")[0]
    (tmp_path / "n.ini").write_text(two + "[average]\nbin_s = 5\nmin_count = 4\n", "utf-8")
    done = geotdoa("bench", tmp_path / "n.ini", "--quick", "--seconds", 0.001, "-o", tmp_path)
    assert "beam   in all" in done.stdout


def test_a_busy_machine_is_warned_of():
    def on_one_core():
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with subprocess.Popen(["sh", "-c", "while :; do :; done"], preexec_fn=on_one_core) as rival:
        try:
            done = geotdoa("bench", "--device", "cpu", "--quick", "--seconds", 0.5,
                           preexec_fn=on_one_core)
        finally:
            rival.kill()
    assert "the machine is busy" in done.stderr
    assert re.search(r"times real time, ±\d+%", done.stdout)
