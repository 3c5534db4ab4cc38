"""The demo's figures, recomputed from the files that it leaves."""
import re

import numpy as np
import pytest

from definition import errors_ns
from harness import geotdoa, rows


def test_the_demo_prints_what_its_files_hold(tmp_path):
    report = geotdoa("demo", "-o", tmp_path).stdout

    def figure(pattern):
        return float(re.search(pattern.replace("#", r"([-+\d.]+)"), report).group(1))

    table = rows(tmp_path / "results/tdoa")
    assert figure("# pair-seconds") == len(table) == 10 * 60 * 48
    errors = errors_ns(table, rows(tmp_path / "truth.csv"))
    assert figure("# ns rms") == pytest.approx(np.sqrt(np.mean(errors**2)), abs=0.006)
    assert figure("# ns rms") == pytest.approx(6 * np.sqrt(2), rel=0.04)

    (orbit,) = rows(tmp_path / "results/orbits.csv")
    (noon,) = (line for line in (tmp_path / "truth.oem").read_text().splitlines()
               if line.startswith("2016-06-12T12:00:00"))
    true_m = np.array(noon.split()[1:4], float) * 1e3
    error_m = np.array([orbit[f"{axis}_m"] for axis in "xyz"], float) - true_m
    assert figure("# m at noon") == pytest.approx(np.linalg.norm(error_m), abs=0.06)
    assert figure("radial #") == pytest.approx(error_m @ true_m / np.linalg.norm(true_m), abs=0.06)
    # The original's formal error is 35 m, from a day with thirty times the data.
    assert orbit["status"] == "good" and np.linalg.norm(error_m) < 35

    assert report.endswith(f" {tmp_path}/results/report.html\n")
    assert "Eutelsat 13B" in (tmp_path / "results/report.html").read_text(encoding="utf-8")
