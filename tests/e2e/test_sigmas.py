"""Sigmas under default settings, against the errors of a few days of bench/sigmas.py."""
import subprocess
import sys

import numpy as np
import pytest

from harness import PROGRAM, SOURCE, geotdoa, rows

NETWORK = SOURCE / "examples/network.ini"
DAY = "2016-06-12"


def bench(*options):
    return subprocess.run([sys.executable, SOURCE / "bench/sigmas.py", PROGRAM, *map(str, options)],
                          capture_output=True, text=True, check=False)


def test_errors_follow_the_sigmas():
    done = bench("--days", 8, "--duty", "10/300")
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_sigmas_of_a_low_signal_cover_the_ionosphere():
    options = ["--days", 2, "--duty", "10/600", "--ionosphere-mhz", 400]
    told, untold = bench(*options), bench(*options, "--untold")
    assert told.returncode == 0, told.stdout + told.stderr
    assert untold.returncode == 1 and "2 days" in untold.stdout


@pytest.mark.parametrize("setting, wider", [
    ("station.rivne.frequency_hz=400e6", True), ("satellite.transponder=DVB-S-13E1550R2000", True),
    ("station.rivne.frequency_hz=11541e6", False)])
def test_the_frequency_comes_from_a_station_or_the_transponder(tmp_path, setting, wider):
    geotdoa("simulate", NETWORK, "-o", tmp_path, "--level", "averages", "--duty", "10/1800")
    sigmas = []
    for settings in ([], ["--set", setting]):
        for stage in ("locate", "orbit"):
            geotdoa(stage, tmp_path / "network.ini", "-o", tmp_path, *settings)
        sigmas.append([float(rows(tmp_path / "positions")[0]["sigma_z_m"]),
                       float(rows(tmp_path / "orbits.csv")[0]["sigma_n_m"])])
    assert list(np.greater(sigmas[1], sigmas[0])) == [wider] * 2


@pytest.mark.parametrize("second, first_name, cause", [
    ("kharkiv,mykolaiv,1270500,1,", "", "several values for one baseline and time: 1270600.000"),
    ("mykolaiv,kharkiv,1270600,1,", "", "several values for one baseline and time: -1270600.000"),
    ("rivne,mykolaiv,643335,1,beta", "29270", 'line 3: the column satellite has "beta" after'),
    ("rivne,mykolaiv,643335,1,beta", "Beta", 'has "Beta", which is not the [satellite]'),
    ("mykolaiv,kharkiv,-1270601,1,29270", "29270", "orbit.min_stations"),
    ("kharkiv,mykolaiv,1270601,1,", "EUTELSAT 13b", "orbit.min_stations")])
def test_two_satellites_are_never_taken_for_one(tmp_path, second, first_name, cause):
    (tmp_path / "in.csv").write_text(
        "time,station,reference,tdoa_ns,sigma_ns,satellite\n"
        f"{DAY}T00:00:30Z,kharkiv,mykolaiv,1270600,1,{first_name}\n{DAY}T00:00:30Z,{second}\n")
    assert cause in geotdoa("orbit", NETWORK, "-o", tmp_path / "out", "--input",
                            tmp_path / "in.csv", status=1).stderr
