"""The command line: help, wrong calls, exit statuses, and what `process` does about each stage."""
import os
import pty
import re
import resource
import shlex
import subprocess

import pytest

from harness import PROGRAM, SOURCE, data, geotdoa, rows


@pytest.fixture(name="network")
def network_without_archives(tmp_path):
    path = tmp_path / "network.ini"
    path.write_text("[station a]\n[station b]\n")
    return path


@pytest.fixture(name="sample")
def sample_network():
    return data("mykolaiv-sample/network.ini")


def test_version():
    assert re.fullmatch(r"geotdoa \d+\.\d+\.\d+\n", geotdoa("--version").stdout)


def test_no_command_is_a_wrong_call():
    done = geotdoa(status=2)
    assert (done.stdout, done.stderr) == ("", geotdoa("--help").stdout)


def test_every_command_has_help_whose_example_uses_its_options():
    listing = geotdoa("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    commands = re.findall(r"^  (\w+)", listing, re.MULTILINE)
    assert {"process", "correlate", "average", "locate", "orbit"} <= set(commands)
    for command in commands:
        text = geotdoa(command, "--help").stdout
        assert text == geotdoa("help", command).stdout == geotdoa(command, "x", "-h").stdout
        options, example = text.split("\nOptions:\n")[1].split("\nExample:\n")
        own = [line for line in example.splitlines() if f"geotdoa {command}" in line]
        assert own
        # What follows " -- " is for another program.
        for word in shlex.split(own[0].rstrip("\\").split(" -- ")[0]):
            assert not word.startswith("--") or word.split("=")[0] in options


@pytest.mark.parametrize("words, message", [
    ("corelate NET", "the nearest known is correlate"),
    ("NET", "a command must come before"),
    ("process", "network.ini is missing"),
    ("process absent.ini", "absent.ini: No such file"),
    ("process NET extra", 'unexpected argument "extra"'),
    ("process NET --form 2016-06-12", "the nearest known is --from"),
    ("process NET --from", "--from needs a value"),
    ("process NET --from --to 2016-06-12", "--from needs a value"),
    ("process NET --from=12/06/2016", '--from is "12/06/2016"'),
    ("process NET --from 2016-06-13 --to 2016-06-12", "is after --to"),
    ("process NET -o a --out=b", "given twice"),
    ("process NET --strict=no", "--strict takes no value"),
    ("process NET --set orbit.arcdays=3", "the nearest known key is arc_days"),
    ("process NET --set=orbit.eop=absent.all", "absent.all: No such file"),
    ("process NET --set orbit.eop=network.ini", "network.ini: orbit.eop: "),
    ("process NET --set orbit.burns=network.ini", "dv_r_m_s"),
    ("process NET", "[station a] has no archive"),
    ("correlate NET --shard 4/4", '--shard is "4/4"'),
    ("correlate NET --shard -1/4", '--shard is "-1/4"'),
])
def test_a_wrong_call_says_why_and_writes_nothing(network, tmp_path, words, message):
    done = geotdoa(*(network if word == "NET" else word for word in words.split()), status=2,
                   cwd=tmp_path)
    assert message in done.stderr
    assert done.stdout == ""
    assert list(tmp_path.iterdir()) == [network]


@pytest.mark.parametrize("command", ["process", "orbit", "simulate", "compare", "calibrate orbit"])
def test_a_malformed_eop_file_is_a_wrong_setting(tmp_path, command):
    (tmp_path / "eop").write_text("<html>Not found</html>\n")
    (tmp_path / "table.csv").write_text("time,station,reference,tdoa_ns,sigma_ns\n"
                                        "2016-06-12T00:00:30Z,kharkiv,mykolaiv,1272134,1\n")
    more = {"compare": ["--overlap"], "calibrate orbit": ["--orbit", "x", "--input", "table.csv"]}
    done = geotdoa(*command.split(), SOURCE / "examples/network.ini", *more.get(command, []),
                   "--set", f"orbit.eop={tmp_path / 'eop'}", status=2, cwd=tmp_path)
    assert f"network.ini: orbit.eop: {tmp_path / 'eop'}" in done.stderr


def test_control_characters_do_not_reach_the_terminal(network):
    network.write_text("[station a]\nid = \x1b[2J\x9b\n", encoding="utf-8")
    assert r'id is "\x1b[2J\xc2\x9b"' in geotdoa("process", network, status=2).stderr


def test_lost_standard_output_is_a_failure():
    with open("/dev/full", "wb") as full:
        done = subprocess.run([PROGRAM, "--help"], stdout=full, stderr=subprocess.PIPE, text=True,
                              check=False)
    assert done.returncode == 1
    assert "standard output: No space left" in done.stderr


def test_process_says_why_it_skips_stages(sample, tmp_path):
    done = geotdoa("process", sample, "-o", tmp_path, "--set", "average.min_q=1000")
    assert "skipping average, locate and orbit: " in done.stderr
    assert "\r" not in done.stderr and done.stdout == ""
    assert len(rows(tmp_path / "tdoa")) == len(rows(sample.parent / "expected.csv"))


def days_in(folder):
    return {name: [path.stem[-2:] for path in sorted((folder / name).glob("*.csv"))]
            for name in ("tdoa", "averages", "positions")}


def test_a_day_that_a_rerun_empties_loses_what_was_made_from_it(sample, tmp_path):
    both = ["12", "13"]
    geotdoa("process", sample, "-o", tmp_path)
    geotdoa("process", sample, "-o", tmp_path, "--set", "average.min_q=1000", "--to", "2016-06-12")
    assert days_in(tmp_path) == {"tdoa": both, "averages": ["13"], "positions": ["13"]}

    geotdoa("process", sample, "-o", tmp_path)
    geotdoa("process", sample, "-o", tmp_path,
            "--set", "correlator.window=8090, 2016-06-13T00:00:00Z 20000")
    assert days_in(tmp_path) == {"tdoa": ["12"], "averages": ["12"], "positions": ["12"]}

    geotdoa("process", sample, "-o", tmp_path)
    for folder, command in (("tdoa", "average"), ("averages", "locate")):
        (tmp_path / folder / "2016-06-13.csv").unlink()
        geotdoa(command, sample, "-o", tmp_path)
    assert days_in(tmp_path) == {"tdoa": ["12"], "averages": ["12"], "positions": both}


@pytest.mark.parametrize("folder", ["tdoa", "averages"])
def test_a_malformed_table_is_damage_and_spares_the_other_days(sample, tmp_path, folder):
    (tmp_path / folder).mkdir()
    for day in range(1, 9):
        (tmp_path / folder / f"2016-06-0{day}.csv").write_text("time,station\n")
    assert "2016-06-08.csv, line 1" in geotdoa("process", sample, "-o", tmp_path).stderr
    assert days_in(tmp_path)["positions"] == ["12", "13"]
    assert "--strict" in geotdoa("process", sample, "-o", tmp_path, "--strict", status=1).stderr


def test_process_needs_no_satellite(sample, tmp_path):
    network = tmp_path / "network.ini"
    network.write_text("".join(f"[station {name}]\narchive = {sample.parent / name}\n"
                               for name in ("Kharkiv", "Mykolaiv")))
    done = geotdoa("process", network, "-o", tmp_path, "--set", "average.min_count=3")
    assert re.search(r"skipping locate and orbit: .*\[satellite\]", done.stderr)
    assert rows(tmp_path / "averages")


def test_process_fails_without_any_tdoa(sample, tmp_path):
    geotdoa("process", sample, "-o", tmp_path, "--to", "2000-01-01", status=1)


def test_process_fails_when_a_later_stage_cannot_write(sample, tmp_path):
    (tmp_path / "averages").write_text("in the way")
    done = geotdoa("process", sample, "-o", tmp_path, status=1)
    assert "averages" in done.stderr.splitlines()[-1]
    assert rows(tmp_path / "tdoa")


def test_a_failed_write_leaves_the_old_table(sample, tmp_path):
    geotdoa("process", sample, "-o", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    done = geotdoa("average", sample, "-o", tmp_path, "--set", "average.min_count=3", status=1,
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    assert "File too large" in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_a_terminal_gets_a_bar_that_is_then_erased(sample, tmp_path):
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen([PROGRAM, "process", sample, "-o", tmp_path], stderr=terminal,
                          env={**os.environ, "TERM": "xterm"}) as process:
        os.close(terminal)
        with pytest.raises(OSError):  # how a terminal says that its last writer has gone
            while True:
                shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 0
    assert re.search(rb"\[[#-]{20}\] +\d+%", shown)
    left = [line.split(b"\x1b[K")[-1] for line in shown.split(b"\n")]
    assert not any(re.search(rb"\[[#-]{20}\]", line) for line in left)
