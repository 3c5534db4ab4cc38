#!/usr/bin/env python3
"""Makes BUILD_DIR/bundle/, which checks and times geotdoa on a host where nothing can be installed.

docs/reference/bundle.md describes it.
"""
import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from contenders import DAY, Bench, check_table, network_text, say
from program import BenchError

SOURCE = Path(__file__).resolve().parents[1]
MOST_BYTES = 25_000_000
PROGRAMS = ("geotdoa", "geotdoa-cuda")
# The GPU's driver needs the host's own C and C++ libraries.
HOSTS_OWN = re.compile(r"(ld-linux.*|lib(c|m|dl|rt|pthread|resolv|stdc\+\+|gcc_s))\.so")
CUDA_SOURCES = ("bench/gpu/*.cu*", "bench/gpu/*.h", "core/base/error.h", "kernels/*/*.cl")
STATION_COUNTS = (5, 12, 64)
# Each archive's options, and the settings of each of its tables. 20 s are two periods of tracking.
LAST_SECOND = f"{DAY}T00:00:19Z"
ARCHIVES: dict[str, tuple[list[str], list[str]]] = {
    "detected": ([], ["search=full", "search=track"]),
    "iq": (["--raw-iq", "--carrier-hz", "1e6"], ["search=full", "method=coherent"])}


def copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, target)


def libraries_of(binary: Path, first_in: Path | None = None) -> dict[str, str]:
    """The path of each, by its name."""
    listing = subprocess.check_output(["ldd", binary], text=True,
                                      env={"LD_LIBRARY_PATH": str(first_in)} if first_in else None)
    return dict(re.findall(r"(\S+) => (/.*) \(0x", listing))


def link_small_libarchive(programs: list[Path], folder: Path) -> None:
    """Only what the programs call. The whole would bring libxml2 and 33 MB of ICU, for the xar
    format, which a table of all the writers names."""
    name, whole = next(item for item in libraries_of(programs[0]).items()
                       if item[0].startswith("libarchive."))
    wanted = re.findall(r"\barchive_\w+", subprocess.check_output(
        ["nm", "--dynamic", "--undefined-only", *programs], text=True))
    folder.mkdir()
    subprocess.run(["cc", "-shared", "-s", "-o", folder / name, *(f"-u{call}" for call in wanted),
                    "-Wl,--defsym=archive_write_set_format_xar=0,-Bsymbolic,--as-needed,-z,defs",
                    "-l:libarchive.a", *libraries_of(Path(whole)).values()], check=True)


def add_programs(build: Path, bundle: Path) -> None:
    programs = [build / "bin" / name for name in PROGRAMS]
    link_small_libarchive(programs, bundle / "lib")
    for program in programs:
        copy(program, bundle / "bin" / program.name)
        subprocess.run(["strip", bundle / "bin" / program.name], check=True)
        for library, path in libraries_of(program, bundle / "lib").items():
            if not HOSTS_OWN.match(Path(library).name) and not (bundle / "lib" / library).exists():
                copy(Path(path), bundle / "lib" / library)
    for pattern in CUDA_SOURCES:
        for file in SOURCE.glob(pattern):
            copy(file, bundle / "source" / file.relative_to(SOURCE))


def add_expectations(bench: Bench, bundle: Path) -> None:
    """What the vector back end finds on this processor, once it is held to the truth."""
    for name in ("networks", "expected"):
        (bundle / name).mkdir()
    for stations in STATION_COUNTS:
        (bundle / f"networks/{stations}.ini").write_text(network_text(stations), encoding="utf-8")
        race = bench.run("geotdoa", "bench", "--device", "cpu", "--backend", "vector", "--stations",
                         stations, "--seconds", 0.001, "--quick", "--json")
        (bundle / f"expected/peaks-{stations}.json").write_text(race.output, encoding="utf-8")
    for name, (options, settings) in ARCHIVES.items():
        archive = bundle / "archives" / name
        bench.run("geotdoa", "simulate", bundle / "networks/5.ini", "-o", archive, "--from", DAY,
                  "--to", LAST_SECOND, *options)
        for setting in settings:
            out = bench.folder / f"{name}-{setting.partition('=')[2]}"
            bench.run("geotdoa", "correlate", archive / "network.ini", "-o", out,
                      "--set", "correlator.device=cpu", "--set", "correlator.backend=vector",
                      "--set", f"correlator.{setting}")
            check_table(out / f"tdoa/{DAY}.csv", archive / "truth.csv", star=False)
            copy(out / f"tdoa/{DAY}.csv", bundle / f"expected/{out.name}.csv")


def make(build: Path, scratch: Path) -> int:
    """Returns the size in bytes. A bundle that failed is never left in the place of a whole one."""
    bench = Bench(build, scratch, sorted(os.sched_getaffinity(0)), seconds=0)
    draft = scratch / "bundle"
    shutil.rmtree(build / "bundle", ignore_errors=True)
    shutil.copytree(SOURCE / "bench/bundle", draft)
    version = bench.run("geotdoa", "--version").output.split()[1]
    (draft / "version.txt").write_text(f"{version}\n", encoding="utf-8")
    add_programs(build, draft)
    add_expectations(bench, draft)
    size = sum(path.stat().st_size for path in draft.rglob("*"))
    if size >= MOST_BYTES:
        raise BenchError(f"the bundle takes {size / 1e6:.1f} MB, and must be under "
                         f"{MOST_BYTES / 1e6:.0f}")
    draft.rename(build / "bundle")
    return size


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", metavar="BUILD_DIR", type=Path,
                        help="a build with -DGEOTDOA_RIVALS=ON")
    build = parser.parse_args().build.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix="bundle-", dir=build) as scratch:
            size = make(build, Path(scratch))
    except (BenchError, OSError, subprocess.CalledProcessError) as error:
        say(str(error))
        return 1
    say(f"made {build / 'bundle'}, of {size / 1e6:.1f} MB; copy it, and run its measure.sh")
    return 0


if __name__ == "__main__":
    sys.exit(main())
