"""A few thin days of four stations, and the comparison of folders of results."""
import shutil

from definition import EXAMPLE, changed_settings, files
from harness import geotdoa

DAYS = [f"2016-06-{day}" for day in range(11, 16)]


def simulate_days(folder):
    settings = changed_settings(EXAMPLE, folder / "four.ini", {
        "station mukacheve": None, "orbit": {"arc_days": 3, "find_burns": "no", "predict_days": 1}})
    geotdoa("simulate", settings, "-o", folder / "sim", "--from", DAYS[0], "--to", DAYS[-1],
            "--duty", "3/7200", "--jitter-ns", 0, "--esn0", 20)
    return folder / "sim"


def copy(source, target):
    """With the files' times, as cp -a would."""
    return shutil.copytree(source, target, symlinks=True)


def zip_of(sim, station, day, hour=12):
    name = f"{day.replace('-', '')}_{hour:02}*.zip"
    return next((sim / "archive" / station).rglob(name))


def results(out):
    return {name: content for name, content in files(out).items() if not name.startswith("state/")}


def marks(out):
    """What tells whether each file was written again."""
    return {str(path.relative_to(out)): (path.stat().st_ino, path.stat().st_mtime_ns)
            for path in out.rglob("*") if path.is_file()}


def rewritten(out, before, folder, ending=".csv"):
    """The days whose file in that folder was written since `before`."""
    return sorted(name[len(folder) + 1:][:10] for name, mark in marks(out).items()
                  if name.startswith(folder + "/20") and name.endswith(ending)
                  and before.get(name) != mark)
