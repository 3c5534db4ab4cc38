"""./run on made-up machines: every tool that would install or build only logs its call."""
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import SOURCE

REAL_TOOLS = "bash cat dirname env flock grep mkdir nproc readlink rm sleep sort".split()


class Machine:
    """A copy of the script in a path with a space, and a PATH that holds only chosen tools."""

    def __init__(self, folder):
        self.tree = folder / "geo tdoa"
        self.tools = folder / "tools"
        self.log = folder / "log"
        (self.tree / "packaging/packages").mkdir(parents=True)
        (self.tree / "packaging/packages/build.txt").write_text("present\n\nabsent")
        (self.tree / "packaging/packages/test.txt").write_text("for-tests\n")
        shutil.copy(SOURCE / "run", self.tree)
        self.log.touch()
        self.tools.mkdir()
        for name in REAL_TOOLS:
            (self.tools / name).symlink_to(shutil.which(name))
        self.add("sudo", 'exec "$@"')
        self.add("cmake", "mkdir -p build/Testing/Temporary build/sanitize")

    def add(self, name, script=""):
        (self.tools / name).write_text(f'#!/bin/sh\necho "{name} $*" >>"{self.log}"\n{script}\n')
        (self.tools / name).chmod(0o755)

    def be_debian(self, apt_script=""):
        self.add("apt-get", apt_script)
        self.add("dpkg-query", '[ "$4" = present ] && printf " installed" || echo " not-installed"')

    def run(self, *words):
        return subprocess.run([self.tree / "run", *words], env={"PATH": str(self.tools)}, cwd="/",
                              capture_output=True, text=True, check=False)

    def calls(self, name):
        return [line for line in self.log.read_text().splitlines() if line.startswith(name)]


@pytest.fixture(name="machine")
def fresh_machine(tmp_path):
    return Machine(tmp_path)


def test_build_installs_only_what_is_missing(machine):
    machine.be_debian()
    done = machine.run("build")
    assert done.returncode == 0 and "installing absent\n" in done.stderr
    update, install = machine.calls("apt-get")
    assert update.endswith(" update") and install.endswith(" --no-install-recommends absent")
    assert bool(machine.calls("sudo")) == (os.geteuid() != 0)
    assert "--build build" in machine.calls("cmake")[-1]


def test_a_failed_install_stops_the_build(machine):
    machine.be_debian("exit 100")
    done = machine.run("build")
    assert done.returncode == 1 and "apt-get install absent" in done.stderr
    assert not machine.calls("cmake")


def test_tasks_side_by_side_take_turns_at_apt(machine):
    machine.be_debian("mkdir lists-lock || exit 100; sleep 0.2; rm -r lists-lock")
    with ThreadPoolExecutor() as pool:
        for done in pool.map(machine.run, ["build", "build"]):
            assert done.returncode == 0 and "failed" not in done.stderr, done.stderr
    assert len(machine.calls("apt-get")) == 4


def test_another_system_gets_the_list_and_a_build(machine):
    done = machine.run("build")
    assert done.returncode == 0 and "equivalents of: present absent" in done.stderr
    assert machine.calls("cmake --build")


def test_a_failed_build_runs_no_tests(machine):
    machine.add("cmake", "exit 1")
    machine.add("ctest")
    assert machine.run("test").returncode == 1
    assert not machine.calls("ctest")


@pytest.mark.parametrize("status", [0, 8])
def test_skips_are_shown_and_a_failure_is_the_status(machine, status):
    machine.add("ctest",
                f'echo "SKIPPED [1] no data" >Testing/Temporary/LastTest.log\nexit {status}')
    done = machine.run("test", "-R", "core")
    assert done.returncode == status
    assert "SKIPPED:\nSKIPPED [1] no data" in done.stderr
    assert [call.endswith(" -R core") for call in machine.calls("ctest")] == [True, True]
