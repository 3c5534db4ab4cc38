"""What `cmake --install` leaves: the library with its example, the man pages and completion."""
import math
import os
import re
import subprocess
from collections import Counter

import pytest

from harness import PROGRAM, SANITIZED, geotdoa

FUNCTIONS = {"version", "correlator_create", "correlator_destroy", "correlate", "orbit_fit",
             "orbit_destroy", "orbit_evaluate"}


def output(*words, cwd=None, **variables):
    done = subprocess.run([*map(str, words)], capture_output=True, text=True, check=False, cwd=cwd,
                          env={**os.environ, **{name: str(v) for name, v in variables.items()}})
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    output("cmake", "--install", PROGRAM.parents[1], "--prefix", folder)
    return folder


@pytest.fixture(scope="module")
def libraries(prefix):
    return next(prefix.glob("**/libgeotdoa.so")).parent


def answers(text):
    assert text.endswith("orbit good\n"), text
    return {name: [float(word) for word in words]
            for name, *words in map(str.split, text.splitlines()[:-1])}


def test_the_library_exports_its_header_and_nothing_else(prefix, libraries):
    header = (prefix / "include/geotdoa.h").read_text()
    exported = output("nm", "-D", "--defined-only", "-j", libraries / "libgeotdoa.so").split()
    assert set(exported) == set(re.findall(r"(geotdoa_\w+)\(", header))
    assert set(exported) >= {"geotdoa_" + name for name in FUNCTIONS}
    dynamic = output("readelf", "-d", libraries / "libgeotdoa.so")
    assert "soname: [libgeotdoa.so.1]" in dynamic and not re.search("zmq|microhttpd|usb", dynamic)


def test_no_name_is_defined_twice():
    """Of two in static libraries, the linker takes either without a word."""
    folders = ("core", "od", "host", "capture")
    archives = [path for folder in folders for path in (PROGRAM.parents[1] / folder).rglob("*.a")]
    names = Counter(re.findall(r"^\w+ [TDBR] (\w+)$", output("nm", "-g", *archives), re.M))
    assert names["error_set"] == 1
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("compiler, language, standard", [("cc", "c", "c99"),
                                                          ("c++", "c++", "c++11")])
def test_the_header_stands_alone(prefix, compiler, language, standard):
    output(compiler, "-x", language, f"-std={standard}", "-Wall", "-Wextra", "-pedantic",
           "-fsyntax-only", prefix / "include/geotdoa.h")


def test_the_c_example_builds_by_pkg_config_and_is_right(prefix, libraries, tmp_path):
    def config(*words):
        return output("pkg-config", *words, "geotdoa", PKG_CONFIG_PATH=libraries / "pkgconfig")

    assert geotdoa("--version").stdout == "geotdoa " + config("--modversion")
    checks = ["-fsanitize=" + os.environ["GEOTDOA_SANITIZE"]] if SANITIZED else []
    output("cc", *checks, prefix / "share/doc/geotdoa/examples/library.c",
           *config("--cflags", "--libs").split(), "-lm", "-o", tmp_path / "library")
    found = answers(output(tmp_path / "library", LD_LIBRARY_PATH=libraries))
    assert found["tdoa_ns"] == pytest.approx([1234.5], abs=0.1)
    # The truth of the simulation that gave its delays. 1 ns is some 30 m at the satellite.
    assert math.dist(found["itrf_m"], [41083894.8, 9484964.5, 22000.0]) < 50


def helps(prefix):
    """Each call that has a --help, with that text."""
    listing = geotdoa("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    calls = [["geotdoa", name] for name in re.findall(r"^  (\w+)", listing, re.M)]
    assert ["geotdoa", "process"] in calls
    return [(call, output(prefix / "bin" / call[0], *call[1:], "--help"))
            for call in [*calls, ["geotdoa-capture"]]]


def test_each_man_page_says_all_that_its_help_does(prefix):
    def page(name):
        return " ".join(output("groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=9999n",
                               prefix / f"share/man/man1/{name}.1").split())

    overview = page("geotdoa")
    for call, text in helps(prefix):
        shown = page("-".join(call))
        for line in text.removeprefix("Usage: ").splitlines():
            if line not in ("Options:", "Example:") and "-h, --help" not in line:
                assert " ".join(line.split()) in shown
        assert len(call) == 1 or "-".join(call) + "(1)" in overview


def complete(prefix, *words):
    script = ('compopt() { echo "$2"; }; source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              'read -r _ _ function _ < <(complete -p "$1"); "$function"; echo "${COMPREPLY[@]}"')
    return output("bash", "-uc", script, prefix / "share/bash-completion/completions" / words[0],
                  *words).split()


def test_completion_offers_what_the_help_lists(prefix):
    for call, text in helps(prefix):
        options = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text.split("Options:")[1], re.M)
        assert sorted(complete(prefix, *call, "--")) == sorted(options)
        assert len(call) == 1 or call[1] in complete(prefix, "geotdoa", "")
    assert complete(prefix, "geotdoa", "proc") == ["process"]
    assert complete(prefix, "geotdoa", "calibrate", "de") == ["delay"]
    assert complete(prefix, "geotdoa", "process", "net") == ["default"]
    assert complete(prefix, "geotdoa", "process", "-o", "") == ["dirnames"]
    assert complete(prefix, "geotdoa", "process", "--out", "=", "r") == ["dirnames"]
    assert complete(prefix, "geotdoa", "process", "--from", "") == []
    assert complete(prefix, "geotdoa", "nonsense", "--") == []
    assert complete(prefix, "geotdoa-capture", "") == ["default"]
