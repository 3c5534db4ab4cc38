"""`./run test bundle`: a copy of build/bundle/, outside the checkout, on the processor."""
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
# All that the script may ask of its host. PoCL links kernels with ld.
TOOLS = "awk bash cat date dirname env ld mkdir mktemp nproc readlink rm tail timeout uname wc"
BACKENDS = ("fused", "clfft", "vector")
IN_MEMORY = [f"{stations} stations, {how} transfers" for stations in (5, 12)
             for how in ("with", "without")]


class Host:
    """Its paths hold spaces, its PATH only TOOLS, and it has no home."""

    def __init__(self, folder):
        self.folder = folder
        self.bundle = folder / "the bundle"
        shutil.copytree(SOURCE / "build/bundle", self.bundle)
        for name in ("tools", "scratch space"):
            (folder / name).mkdir()
        for name in TOOLS.split():
            (folder / "tools" / name).symlink_to(shutil.which(name))

    def add_tool(self, name, script):
        (self.folder / "tools" / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.folder / "tools" / name).chmod(0o755)

    def measure(self, *words, **environment):
        """The exit status, the results and the table."""
        done = subprocess.run(
            [self.bundle / "measure.sh", "-o", "the results", "--quick", "--cache",
             os.environ["XDG_CACHE_HOME"], *words], cwd=self.folder, capture_output=True, text=True,
            env={"PATH": str(self.folder / "tools"), "TMPDIR": str(self.folder / "scratch space"),
                 "CUDA_HOME": str(self.folder), **environment}, check=False)
        print(done.stderr, done.stdout)
        assert done.stdout == (self.folder / "the results/table.txt").read_text()
        assert not list((self.folder / "scratch space").iterdir())
        document = json.loads((self.folder / "the results/results.json").read_text())
        return done.returncode, document, done.stdout


def having(status, document):
    return {(result["step"], result["contender"], result["work"]): result
            for result in document["results"] if result["status"] == status}


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.fixture(name="host")
def fresh_host(tmp_path):
    return Host(tmp_path)


@pytest.fixture(name="whole_run", scope="module")
def run_every_step(tmp_path_factory):
    host = Host(tmp_path_factory.mktemp("host"))
    before = listing(host.bundle)
    outcome = host.measure("--device", "cpu")
    assert listing(host.bundle) == before
    return outcome


def test_it_is_small_and_lacks_only_the_hosts_own_libraries(host):
    assert sum(path.stat().st_size for path in host.bundle.rglob("*")) < 25e6
    for program in (host.bundle / "bin").iterdir():
        found = subprocess.check_output(["ldd", program], text=True,
                                        env={"LD_LIBRARY_PATH": str(host.bundle / "lib")})
        outside = set(re.findall(r"(\S+)\.so\S* => (?!.*the bundle)", found))
        assert "libc" in outside
        assert outside <= {"libc", "libm", "libdl", "librt", "libpthread", "libresolv", "libstdc++",
                           "libgcc_s"}
    assert not re.search(r"libstdc|libgcc|pocl", " ".join(os.listdir(host.bundle / "lib")))


def test_every_step_passes_or_is_skipped_for_want_of_nvcc(whole_run):
    status, document, table = whole_run
    assert (status, document["format"], document["passed"]) == (0, 1, True)
    assert document["device"]["name"] in table and document["device"]["driver"]
    assert document["host"]["processor"] in table
    assert {step for step, _, _ in having("skipped", document)} == {"compile", "rival", "cuda"}
    assert "skipped: rival: there is no nvcc" in table
    passed = having("passed", document)
    for backend in BACKENDS:
        for search in ("full", "track", "beam", "coherent"):
            run = passed["answers", backend, search]["output"]["runs"][0]
            assert (run["backend"], run["search"]) == (backend, search)
        for work in ("detected full", "detected track", "iq full", "iq coherent"):
            assert f"{backend} back end" in passed["archive", backend, work]["messages"]
    for work in IN_MEMORY:
        ours, theirs = (passed["speed", name, work]["output"]["runs"][0] for name in BACKENDS[:2])
        assert ours["resident"] == theirs["resident"] == ("without" in work)
        speeds = ours["pair_seconds_per_s"], theirs["pair_seconds_per_s"]
        assert re.search(rf"{work} +{speeds[0]:.0f} +{speeds[1]:.0f} +- +- +"
                         rf"{speeds[0] / speeds[1]:.2f} +-", table)
    assert passed["sizes", "fused", "5 stations, --lanes 1"]["output"]["runs"][0]["lanes"] == 1
    assert passed["files", "fused", "5 stations, zips"]["output"]["rows"] == 60 * 10
    assert passed["files", "fused", "12 stations, frame logs, tracked"]["output"]["rows"] == 10 * 66


def test_a_damaged_table_fails_its_own_checks_alone(host):
    path = host.bundle / "expected/iq-full.csv"
    rows = [line.split(",") for line in path.read_text().splitlines()]
    rows[7][3] = f"{float(rows[7][3]) + 0.3:.3f}"
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    status, document, table = host.measure("--device", "cpu", "archive", "sizes")
    assert (status, document["passed"]) == (1, False)
    assert set(having("failed", document)) == {("archive", name, "iq full") for name in BACKENDS}
    assert f"iq-full.csv: tdoa_ns of {','.join(rows[7][:3])} is" in table
    assert ("sizes", "fused", "12 stations, --batch 200") in having("passed", document)


@pytest.mark.parametrize("pattern, damage, complaint", [
    (r'"lag": [\d.]+', '"lag": 1', "lag of peak 1 is 1, where"),
    (r'"q": [\d.]+', '"q": nan', "q of peak 1 is nan, where"),
    (r"(?s).*", "", "lag of peak 1 is missing")])
def test_wrong_first_peaks_are_refused(tmp_path, pattern, damage, complaint):
    expected = SOURCE / "build/bundle/expected/peaks-64.json"
    (tmp_path / "found").write_text(re.sub(pattern, damage, expected.read_text(), count=1))
    done = subprocess.run(["awk", "-f", SOURCE / "build/bundle/agree.awk", expected,
                           tmp_path / "found"], capture_output=True, text=True, check=False)
    assert done.returncode == 1 and complaint in done.stdout


def test_nvidias_library_is_found_without_an_icd_file(host):
    """PoCL stands in for it, with the folder in which it seeks its own drivers."""
    pocl = next(Path("/usr/lib").glob("*/libpocl.so.2"))
    (host.folder / "libnvidia-opencl.so.1").symlink_to(pocl)
    (host.folder / "pocl").symlink_to(pocl.parent / "pocl")
    words = "--device", "cpu", "device"
    assert host.measure(*words, OCL_ICD_VENDORS="none")[0] == 1
    status, document, _ = host.measure(*words, OCL_ICD_VENDORS="none",
                                       LD_LIBRARY_PATH=str(host.folder))
    assert status == 0 and document["device"]["name"]


def test_a_card_without_opencl_goes_to_cuda_and_a_hang_ends_only_its_step(host):
    card = 'A "card" \\ & more'
    host.add_tool("nvidia-smi", f"printf '%s\\n' '{card}, 580.1'")
    host.add_tool("nvcc", f"exec {shutil.which('sleep')} 1000")
    status, document, table = host.measure("--limit", "2", "speed", "cuda", OCL_ICD_VENDORS="none")
    assert status == 1 and document["device"] == {"name": card, "driver": "580.1"}
    assert "skipped: speed: there is no OpenCL device" in table
    assert "FAILED: compile, cuda, nvcc: the step's time ran out" in table
    assert "cannot load" in having("failed", document)["cuda", "cuda", IN_MEMORY[0]]["messages"]


@pytest.mark.skipif(not shutil.which("nvcc"), reason="there is no nvcc")
def test_both_cuda_contenders_build(host):
    status, document, _ = host.measure("--arch", "sm_90", "compile", PATH=os.environ["PATH"])
    assert status == 0
    for name in ("rival", "cuda"):
        assert ("compile", name, "nvcc") in having("passed", document)


def write_docs(folder, text):
    """In a copy of the tree. Returns the run, and the page."""
    for name in ("bench", "docs", "packaging/packages"):
        shutil.copytree(SOURCE / name, folder / "tree" / name)
    shutil.copy(SOURCE / "run", folder / "tree")
    (folder / "results.json").write_text(text)
    done = subprocess.run(["tree/run", "bench", "--write-docs", "results.json"], cwd=folder,
                          capture_output=True, text=True, check=False)
    return done, (folder / "tree/docs/design/performance.md").read_text()


def test_the_figures_go_between_their_markers(whole_run, tmp_path):
    document = json.loads(json.dumps(whole_run[1]))
    document["device"]["name"] = "A <b>*card*"
    passed = having("passed", document)
    ours, theirs = (passed["speed", name, IN_MEMORY[0]] for name in BACKENDS[:2])
    ours["pair_seconds_per_s"], theirs["pair_seconds_per_s"] = 6e6, 5e5
    document["results"].append(ours | {"step": "rival", "contender": "rival",
                                       "pair_seconds_per_s": 4e6})
    done, page = write_docs(tmp_path, json.dumps(document))
    assert done.returncode == 0, done.stderr
    parts = r"(?s)(.*begin GPU figures.*?-->)(.*)(<!-- end GPU figures.*)"
    before, figures, after = re.match(parts, page).groups()
    old = re.match(parts, (SOURCE / "docs/design/performance.md").read_text())
    assert (before, after) == old.group(1, 3)
    assert r"A \<b\>\*card\*, driver " in figures and "`--quick`" in figures
    cells = " ".join(figures.split())
    assert f"| {IN_MEMORY[0]} | 6,000,000 | 500,000 | 4,000,000 | 12.00 | 1.50 |" in cells
    assert "| 5 stations, zips | 600 |" in cells


@pytest.mark.parametrize("change, complaint", [
    ({"format": 2}, "its format is 2"),
    ({"finished": False}, "cut short"),
    ({"results": [{"step": "archive", "contender": "fused", "work": "iq full",
                   "status": "failed"}]},
     "failed, so its figures do not count: archive, fused, iq full"),
    ({"results": []}, "no figures"),
    ({"results": None}, "is not the JSON of a bundle's run")])
def test_unsound_results_stay_out_of_the_manual(whole_run, tmp_path, change, complaint):
    done, page = write_docs(tmp_path, json.dumps(whole_run[1] | change))
    assert done.returncode == 1 and "results.json" in done.stderr and complaint in done.stderr
    assert page == (SOURCE / "docs/design/performance.md").read_text()
