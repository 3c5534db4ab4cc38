"""A small network whose recordings can vanish and come back, and the folder of its results."""
import shutil

from definition import key
from harness import geotdoa, rows
from network import setting
from years import copy, results

SETTINGS = """
[satellite]
name = alpha
longitude_deg = 13
[correlator]
samples = 512
window = 256
offset = 128
[average]
bin_s = 10
[orbit]
find_burns = no
predict_days = 0.1
[station a]
latitude_deg = 46.97
longitude_deg = 31.97
height_m = 80
[station b]
latitude_deg = 50.00
longitude_deg = 36.23
height_m = 150
delay_m = 20
[station c]
latitude_deg = 48.38
longitude_deg = 22.71
height_m = 160
[station d]
latitude_deg = 57.55
longitude_deg = 21.85
height_m = 30
"""
NAMES = "abcd"


def simulate(folder, last, duty):
    (folder / "base.ini").write_text(SETTINGS)
    geotdoa("simulate", folder / "base.ini", "-o", folder / "sim", "--esn0", 20, "--from",
            "2016-06-12", "--to", last, "--duty", duty)
    return folder / "sim"


def made(out):
    """The results, without the frames that a service has stored."""
    return {name: content for name, content in results(out).items()
            if not name.startswith("frames/")}


class Site:
    """A copy of a simulation."""

    def __init__(self, simulated, folder):
        self.whole, self.folder = simulated, copy(simulated, folder / "sim")
        self.settings, self.out = self.folder / "network.ini", self.folder / "out"

    def zips(self, station="*", pattern="*"):
        return sorted(self.folder.glob(f"archive/{station}/**/{pattern}.zip"))

    def remove(self, station="*", pattern="*"):
        for path in self.zips(station, pattern):
            path.unlink()

    def restore(self):
        shutil.copytree(self.whole / "archive", self.folder / "archive", dirs_exist_ok=True)

    def words(self, *options, command="process", sets=()):
        return [*command.split(), self.settings, "-o", self.out, *setting(sets), *options]

    def run(self, *options, status=0, **more):
        return geotdoa(*self.words(*options, **more), status=status)

    def fresh(self, *sets):
        """The folder of a first run over the recordings that are there."""
        out = self.folder / "fresh"
        shutil.rmtree(out, ignore_errors=True)
        geotdoa("process", self.settings, "-o", out, *setting(sets))
        return out

    def keys(self, table):
        return set(map(key, rows(self.out / table) if (self.out / table).exists() else ()))
