"""`geotdoa cluster` on a real Slurm of two nodes, all on loopback."""
import fcntl
import getpass
import ipaddress
import os
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import pytest

from harness import PROGRAM, SOURCE, geotdoa
from network import until
from years import DAYS, copy, marks, results, rewritten, simulate_days, zip_of

NAME = "satellite.name=$(a) 'b'"
SETTINGS = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
MessageTimeout=60
MaxArraySize=3
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 Port={ports[1]} CPUs=1
NodeName=n2 NodeHostname=localhost NodeAddr=127.0.0.1 Port={ports[2]} CPUs=1
PartitionName=closed Nodes=n1,n2 Default=YES State=INACTIVE
PartitionName=open Nodes=n1,n2 State=UP
"""


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                for _ in range(count)]


def slurm(environment, *words):
    return subprocess.run(words, env=environment, capture_output=True, text=True,
                          check=False).stdout


@pytest.fixture(name="environment", scope="module")
def fixture_environment():
    """That of a user of the cluster."""
    path = os.environ["PATH"] + ":/usr/sbin"
    host = socket.gethostname().split(".")[0]
    if not shutil.which("slurmctld", path=path):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Slurm is not installed")
    if not ipaddress.ip_address(socket.gethostbyname(host)).is_loopback:
        pytest.skip(f"Slurm would listen on the address of {host}, which is not a loopback one")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        folder.chmod(0o755)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "slurm.conf").write_text(SETTINGS.format(
            host=host, ports=free_ports(3), user=getpass.getuser(), folder=folder))
        environment = {**os.environ, "PATH": path, "SLURM_CONF": str(folder / "slurm.conf")}

        def daemon(*words):
            child = stack.enter_context(subprocess.Popen(words, env=environment))
            stack.callback(child.terminate)

        daemon("munged", "--foreground", "--force", f"--socket={folder}/munge.sock",
               *(f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")))
        until((folder / "munge.sock").exists, "munged")
        daemon("slurmctld", "-D")
        for node in ("n1", "n2"):
            daemon("slurmd", "-D", "-N", node)
        stack.callback(slurm, environment, "scancel", "--user", getpass.getuser())
        until(lambda: slurm(environment, "sinfo", "-hp", "open", "-o", "%D %t") == "2 idle\n",
              "two idle nodes")
        yield environment


@pytest.fixture(name="done", scope="module")
def fixture_done(tmp_path_factory):
    """With a day of damage alone, whose task must not fail the others."""
    sim = simulate_days(tmp_path_factory.mktemp("cluster"))
    zip_of(sim, "kharkiv", DAYS[0]).with_name("20160601_000000.zip").write_bytes(b"")
    (sim / "archive/kharkiv/notes.txt").write_text("stray")
    geotdoa("process", sim / "network.ini", "-o", sim / "single", "--set", NAME)
    return sim


def words(*options):
    return ["cluster", "network.ini", "-o", "out %j", "--set", NAME, *options,
            "--", "--partition=open"]


def lock_byte(folder, day):
    """Of state/lock: the folder's FNV-1a hash, above the number of the day."""
    hashed = 0xcbf29ce484222325
    for byte in folder.encode():
        hashed = (hashed ^ byte) * 0x100000001b3
    return hashed % 2**30 << 32 | (date.fromisoformat(day) - date(1970, 1, 1)).days


def test_the_results_are_a_single_machines_also_after_a_killed_task(environment, done, tmp_path):
    sim = copy(done, tmp_path / "it's `here` $HOME")
    out = sim / "out %j"
    said = geotdoa(*words("--dry-run"), cwd=sim, env=environment).stderr
    assert "would submit: the tables of 6 days, in 3 tasks" in said and not out.exists()

    # The second task does its first day and then waits for this lock, so it is killed half way.
    lock = out / "state/lock"
    lock.parent.mkdir(parents=True)
    with open(lock, "w", encoding="ascii") as held, subprocess.Popen(
            [PROGRAM, *words("--wait")], cwd=sim, env=environment, stderr=subprocess.PIPE,
            text=True) as child:
        fcntl.lockf(held, fcntl.LOCK_EX, 1, lock_byte("tdoa", DAYS[2]))
        job = next(found[1] for line in child.stderr if (found := re.search(r"job (\d+)", line)))
        until((out / f"state/receipts/correlate/{DAYS[1]}.txt").exists, "the second task")
        slurm(environment, "scancel", f"{job}_1")
        said = child.stderr.read()
    assert child.returncode == 1 and "1 of 3 tasks of geotdoa-days failed" in said
    assert not (out / "orbits.csv").exists() and not (out / f"tdoa/{DAYS[2]}.csv").exists()

    before = marks(out)
    said = geotdoa(*words("--wait"), cwd=sim,
                   env=environment | {"SQUEUE_PARTITION": "closed"}).stderr
    assert "the tables of 2 days" in said and rewritten(out, before, "tdoa") == DAYS[2:3]
    assert results(out) == results(done / "single")
    nodes = slurm(environment, "squeue", "-h", "-t", "CD,CA", "-o", "%N")
    assert set(nodes.split()) == {"n1", "n2"}

    said = geotdoa(*words("--wait"), cwd=sim, env=environment).stderr
    assert "nothing is submitted" in said and "submitted job" not in said


def test_strict_counts_the_damage_also_when_nothing_is_left_to_submit(done):
    call = ("cluster", done / "network.ini", "-o", done / "single", "--set", NAME)
    assert "nothing is submitted" in geotdoa(*call).stderr
    assert "--strict: damaged input" in geotdoa(*call, "--strict", status=1).stderr


def test_what_slurm_refuses_is_told(environment, done, tmp_path):
    said = geotdoa("cluster", done / "network.ini", "-o", tmp_path, env=environment,
                   status=1).stderr
    assert "sbatch: error" in said and "sbatch failed" in said


# They log their calls. The small cluster is the quicker, but only for the first job.
STAND_INS = {
    "scontrol": """case "$SLURM_CLUSTERS $1" in *,*) exit 1 ;; *=small) n=2 ;; *) n=9 ;; esac
                   echo "MaxArraySize = $n" """,
    "sbatch": """case $* in *--clusters=small*|*days.sh) on=';small' ;; *) on=';large' ;; esac
                 echo "7${ALONE-$on}" """,
    "squeue": ""}


@pytest.mark.parametrize("options, variables, tasks, watched", [
    (["-M", "large,small"], {}, 2, "SO,RV --format=%F --clusters=small"),
    (["--clusters=small,large"], {}, 2, "--clusters=small"),
    ([], {"SLURM_CLUSTERS": "large,small"}, 2, "--clusters=small"),
    ([], {"ALONE": ""}, 6, "--federation")])
def test_jobs_keep_to_one_of_several_clusters(done, tmp_path, options, variables, tasks, watched):
    for name, text in STAND_INS.items():
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$*" >>"$0.log"\n{text}\n')
        (tmp_path / name).chmod(0o755)
    said = geotdoa("cluster", done / "network.ini", "-o", tmp_path / "out", "--wait", "--",
                   *options, env={**os.environ, "PATH": str(tmp_path), **variables},
                   status=1).stderr
    assert f"{tasks} of {tasks} tasks of geotdoa-days failed" in said  # nothing ran them
    _, *later = (tmp_path / "sbatch.log").read_text().splitlines()
    assert ["--clusters=small /" in call for call in later] == [tasks == 2] * 2
    assert watched in (tmp_path / "squeue.log").read_text()


def test_without_slurm_the_missing_command_is_named(done, tmp_path):
    said = geotdoa("cluster", done / "network.ini", "-o", tmp_path,
                   env={**os.environ, "PATH": str(tmp_path)}, status=1).stderr
    assert "scontrol, which must be on PATH" in said


def test_a_fleet_gets_a_single_machine_s_results(environment, tmp_path):
    text = (SOURCE / "examples/network.ini").read_text()
    (tmp_path / "fleet.ini").write_text("".join(
        f"[satellite {name}]\nlongitude_deg = 13\n" for name in "ab")
        + text[text.index("[station "):])
    geotdoa("simulate", tmp_path / "fleet.ini", "-o", tmp_path, "--level", "averages", "--set",
            "average.bin_s=600")
    shutil.copytree(tmp_path / "satellites", tmp_path / "single/satellites")
    geotdoa("process", "network.ini", "-o", "single", cwd=tmp_path)
    geotdoa("cluster", "network.ini", "-o", ".", "--wait", "--", "--partition=open", cwd=tmp_path,
            env=environment)
    for name in "ab":
        found = results(tmp_path / "satellites" / name)
        assert found == results(tmp_path / "single/satellites" / name)
        assert "orbits.csv" in map(str, found)
