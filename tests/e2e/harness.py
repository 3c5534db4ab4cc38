"""Runs the built program as a user would, and reads what it writes."""
import csv
import ctypes
import os
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("GEOTDOA", SOURCE / "build/bin/geotdoa")).resolve()
SANITIZED = bool(os.environ.get("GEOTDOA_SANITIZE"))


def geotdoa(*arguments, status=0, **options):
    """The finished process, whose exit status must be `status`."""
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True,
                          errors="replace", stdin=subprocess.DEVNULL, check=False, **options)
    assert done.returncode == status, f"exit status {done.returncode}:\n{done.stderr}"
    return done


def heed_permissions():
    """Gives up root's power to read anything: CAP_DAC_OVERRIDE and CAP_DAC_READ_SEARCH."""
    pr_capbset_drop = 24
    for capability in (1, 2):
        ctypes.CDLL(None).prctl(pr_capbset_drop, capability, 0, 0, 0)


def data(relative):
    """A path in the outside test data. Without that data the test is skipped, or fails in CI."""
    path = SOURCE.parent / "shared/data" / relative
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is missing")
    return path


def rows(path):
    """The rows of a table, or of all the tables in a folder in order of their names."""
    if path.is_dir():
        return [row for table in sorted(path.glob("*.csv")) for row in rows(table)]
    with open(path, newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table))
