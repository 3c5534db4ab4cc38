"""Gives each fuzz target its seeds, and the inputs in cases/ that once broke its parser."""
import os
import subprocess
from pathlib import Path

import pytest

import seeds

CASES = Path(__file__).resolve().parent / "cases"
REPLAY = Path(os.environ["GEOTDOA"]).with_name("fuzz-replay")

# What each must now give: "taken", or a part of the message.
EXPECTED = {
    "icgem/no-term-in-time": "taken",
    "oem/overflow-in-metres": "input.oem:16: 8e+306 is too large",
    "opm/overflow-in-metres": "input.opm:13: X_DOT is 1e+306, which is too large",
    "tdm/receive-delay-of-seconds": "input.tdm:17: DOR makes a delay of 18.0015 s",
}


def replay(target, paths, folder):
    done = subprocess.run([REPLAY, target, *paths], cwd=folder, capture_output=True, text=True,
                          check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.split("\n")[:-1]


@pytest.mark.parametrize("target", seeds.SEEDS)
def test_seeds_are_sound(target, tmp_path):
    paths = seeds.write(target, tmp_path)
    assert replay(target, paths, tmp_path) == ["taken"] * len(paths)


@pytest.mark.parametrize("case", sorted(CASES.glob("*/*")), ids=lambda case: case.name)
def test_cases_stay_mended(case, tmp_path):
    said, = replay(case.parent.name, [case], tmp_path)
    assert EXPECTED[f"{case.parent.name}/{case.name}"] in said
