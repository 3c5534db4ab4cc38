"""Builds the fuzzer with clang, and runs it on each parser."""
import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import seeds

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "build/fuzz"
CORES = len(os.sched_getaffinity(0))
BRIEF_RUNS = 5000


def build():
    # CMake refuses a cache that was made before the tree was moved or copied.
    cache = BUILD / "CMakeCache.txt"
    if cache.exists() and f"CMAKE_HOME_DIRECTORY:INTERNAL={HERE}\n" not in cache.read_text():
        shutil.rmtree(BUILD)
    for step in (["-S", HERE, "-B", BUILD, "-DCMAKE_C_COMPILER=clang", "--log-level=WARNING"],
                 ["--build", BUILD, "--parallel", str(CORES)]):
        if subprocess.run(["cmake", *step], stdout=subprocess.DEVNULL, check=False).returncode:
            sys.exit(f"the fuzzer did not build; see why with: cmake --build {BUILD}")


def processor_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def wait(process, seconds):
    """The processor time that it took. SIGUSR1 ends libFuzzer after the input in hand."""
    while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        if seconds and processor_s(process) >= seconds:
            os.kill(process.pid, signal.SIGUSR1)
        time.sleep(0.2)
    spent_s = processor_s(process)
    process.wait()
    return spent_s


def fuzz(target, seconds):
    """A timed run goes on from the inputs that earlier ones found; a brief run starts afresh."""
    folder = BUILD / ("timed" if seconds else "brief") / target
    if not seconds:
        shutil.rmtree(folder, ignore_errors=True)
    seeds.write(target, folder / "corpus")
    kept = [path for path in [HERE / "cases" / target] if path.exists()]
    runs = BRIEF_RUNS // 10 if target == "results" else BRIEF_RUNS  # it waits for the disk
    extent = ["-use_value_profile=1"] if seconds else ["-seed=1", f"-runs={runs}"]
    with open(folder / "log", "wb") as log:
        process = subprocess.Popen(
            [BUILD / "fuzz", f"--target={target}", *extent, "-max_len=6000", "-timeout=60",
             "-malloc_limit_mb=200", "-reload=0", "-print_final_stats=1", "-print_funcs=0",
             f"-dict={HERE}/words.dict", f"-artifact_prefix={folder}/", "corpus", *kept],
            cwd=folder, stdout=log, stderr=log)
        spent_s = wait(process, seconds)
    said = (folder / "log").read_text(errors="replace")
    runs = re.search(r"number_of_executed_units: (\d+)", said)
    passed = process.returncode == 0 and runs is not None
    if passed:
        print(f"{target:10} {runs[1]:>9} inputs in {spent_s:5.1f} s of processor time", flush=True)
    else:
        print(re.sub(r"(?m)^#\d+\t.*\n", "", said) + f"{target} FAILED after {spent_s:.1f} s; mend "
              f"it, and keep the input in tests/fuzz/cases/{target}/", flush=True)
    return passed


def main():
    parser = argparse.ArgumentParser(prog="./run fuzz", description=__doc__)
    parser.add_argument("seconds", nargs="?", type=float, default=0, metavar="SECONDS",
                        help=f"processor time for each target; by default {BRIEF_RUNS} seeded runs")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(seeds.SEEDS))
    arguments = parser.parse_args()
    for target in set(arguments.targets) - seeds.SEEDS.keys():
        parser.error(f"there is no target {target}, only " + ", ".join(seeds.SEEDS))
    build()
    with ThreadPoolExecutor(CORES) as pool:
        passed = list(pool.map(lambda target: fuzz(target, arguments.seconds),
                               arguments.targets or seeds.SEEDS))
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
