"""Whole runs on PoCL dressed as a GPU, on Mesa's rusticl and under a memory cap. The sanitizers
cannot run these, or cannot see the kernels in which they spend their time."""
import os
import re
import resource

import pytest

from definition import column, key
from devices import assert_agree, correlate, dressed, simulate
from harness import SOURCE, data, geotdoa, rows


def test_the_demo_finds_its_orbit_on_a_gpu(tmp_path):
    done = geotdoa("demo", "-o", tmp_path, env=dressed(gpu_mib=4096))
    assert "fused back end" in done.stderr
    assert rows(tmp_path / "results/orbits.csv")[0]["status"] == "good"
    assert float(re.search(r"([\d.]+) m at noon", done.stdout)[1]) < 35


@pytest.mark.parametrize("backend", ["vector", "fused"])
def test_gps_at_a_radio_telescope_is_found_coherently(tmp_path, backend):
    folder = data("tart-gps-l1-2026-06")
    table, _ = correlate(folder / "network.ini", tmp_path, "--set", f"correlator.backend={backend}")
    found = close = 0
    for pair in rows(folder / "expected.csv"):
        ours = [row for row in table if key(row)[1:] == (pair["station"], pair["reference"])]
        if len(ours) == 16 and column(ours, "q").min() >= 3:
            found += 1
            close += abs(column(ours, "tdoa_ns").mean() - float(pair["tdoa_ns"])) < 6
    assert found >= 8 and close >= 7


@pytest.mark.parametrize("mib, outcome", [(300, "OpenCL needs to start"),
                                          (420, "building the kernels needs"), (600, "40 rows")])
def test_a_memory_cap_gives_rows_or_a_clear_error(tmp_path, mib, outcome):
    """With a cold cache, on one core."""
    def confine():
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        resource.setrlimit(resource.RLIMIT_AS, (mib << 20, mib << 20))

    detected = simulate(tmp_path / "frames", "00:00:03")
    cold = {**os.environ, "XDG_CACHE_HOME": str(tmp_path), "POCL_CACHE_DIR": str(tmp_path / "pocl")}
    done = geotdoa("correlate", detected, "-o", tmp_path, env=cold, preexec_fn=confine,
                   status=int(mib < 600))
    assert outcome in done.stderr


@pytest.mark.parametrize("backend, setting", [
    ("auto", "search=track"), ("auto", "method=coherent"), ("clfft", "search=track")])
def test_a_second_opencl_gives_the_same_rows(tmp_path, backend, setting):
    """Mesa's has 32 KB of local memory, and imitates a GPU on the processor."""
    unpacked = SOURCE / "build/unpacked/mesa-opencl-icd"
    library = next(unpacked.glob("usr/lib/*/libRusticlOpenCL.so.1"), None)
    if not library:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("`./run test` has not unpacked Mesa")
    mesa = {**os.environ, "OCL_ICD_VENDORS": str(library), "RUSTICL_ENABLE": "llvmpipe",
            "LP_CL": "1"}
    iq = simulate(tmp_path / "frames", "00:00:03", "--raw-iq")
    options = ("--set", f"correlator.{setting}")
    expected, _ = correlate(iq, tmp_path / "pocl", *options)
    table, done = correlate(iq, tmp_path / "mesa", *options,
                            "--set", f"correlator.backend={backend}", env=mesa)
    assert re.search(f"rusticl.*, {backend.replace('auto', 'fused')} back end", done.stderr)
    assert_agree(table, expected)
