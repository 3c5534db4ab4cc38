"""Seeded sequences of accidents. No finished row disappears for want of its input, and once all
the recordings are back the folder is a fresh run's. GEOTDOA_SEQUENCES says how many are drawn."""
import functools
import os
import random
import shutil
import subprocess
import time

import pytest

from accidents import NAMES, Site, made, simulate
from harness import PROGRAM, SANITIZED, geotdoa
from network import Network, assert_same, setting

SEQUENCES = int(os.environ.get("GEOTDOA_SEQUENCES", 12 if SANITIZED else 50))
# Each of these gives every row, so none is a reason for one to go.
CHANGES = [(), ("correlator.window=240",), ("station.b.delay_m=7.5",),
           ("station.c.delay_m=0, 2016-06-12T12:00:05Z -3", "average.min_q=3.1")]
MISTAKES = [("correlator.window=8090",), ("satellite.transponder=OTHER",), ("satellite.name=beta",)]
TIMES = ["2016-06-12T00:00:04", "2016-06-12T12:00:03", "2016-06-12T23:00", "2016-06-13T00:00:06"]


@pytest.fixture(name="simulated", scope="module")
def fixture_simulated(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("sequences"), "2016-06-13T00:01", "10/43200")


@functools.cache
def fresh(simulated, change):
    out = simulated.parent / f"fresh-{CHANGES.index(change)}"
    geotdoa("process", simulated / "network.ini", "-o", out, *setting(change))
    return out


class Sequence:
    def __init__(self, site, seed):
        self.site, self.chance, self.change = site, random.Random(seed), ()

    def start(self, sets):
        options = self.chance.choice([
            [], [], ["--force"], ["--from", self.chance.choice(TIMES)],
            ["--to", self.chance.choice(TIMES)]])
        return subprocess.Popen([PROGRAM, *self.site.words(*options, sets=sets)],
                                stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def finish(self, child, statuses=(0, 1)):
        """A run has the status 1 if it finds no frames."""
        said = child.communicate()[1]
        assert child.returncode in statuses, said

    def run(self):
        self.finish(self.start(self.change))

    def change_settings(self):
        self.change = self.chance.choice(CHANGES)
        self.run()

    def mistype_settings(self):
        if self.site.keys("tdoa"):
            self.finish(self.start(self.chance.choice(MISTAKES)), (0, 1, 2))

    def kill(self):
        with self.start(self.chance.choice(CHANGES)) as child:
            child.stderr.readline()
            time.sleep(self.chance.uniform(0, 0.1))
            child.kill()

    def two_writers(self):
        for child in [self.start(self.chance.choice(CHANGES)) for _ in range(2)]:
            self.finish(child)

    def lose_files(self):
        zips = self.site.zips(self.chance.choice("**" + NAMES))
        for path in self.chance.sample(zips, self.chance.randint(0, len(zips))):
            content = path.read_bytes()
            path.unlink()
            if self.chance.random() < 0.3:
                path.write_bytes(content[:self.chance.randrange(len(content))])

    def lose_files_and_run(self):
        self.lose_files()
        self.run()

    def restore_files(self):
        self.site.restore()

    def late_frames(self):
        """Some stations send their whole archives to a service on the same folder."""
        with Network(self.site.whole / "network.ini", self.site.folder, *self.change) as live:
            shutil.rmtree(self.site.folder / "spool", ignore_errors=True)
            live.serve()
            live.replay(names=self.chance.sample(NAMES, self.chance.randint(1, 3)))
            if self.chance.random() < 0.3:
                live.kill_centre()
            else:
                live.stop_centre()

    def draw(self):
        return self.chance.choices(
            [self.run, self.change_settings, self.mistype_settings, self.kill, self.two_writers,
             self.lose_files_and_run, self.restore_files, self.late_frames],
            [1, 2, 1, 2, 1, 4, 1, 1], k=3)


@pytest.mark.parametrize("seed", range(SEQUENCES))
def test_sequence(simulated, tmp_path, seed):
    site = Site(simulated, tmp_path)
    sequence = Sequence(site, seed)
    if sequence.chance.random() < 0.7:
        shutil.copytree(fresh(simulated, ()), site.out)
    sequence.lose_files()
    for step in sequence.draw():
        before = {table: site.keys(table) for table in ("tdoa", "averages")}
        step()
        for table, keys in before.items():
            assert not keys - site.keys(table), f"{step.__name__} lost rows of {table}"
    site.restore()
    site.run(sets=sequence.change)
    assert_same(made(site.out), made(fresh(simulated, sequence.change)))
    shutil.rmtree(site.folder)
