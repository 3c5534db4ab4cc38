"""Orekit reads our OPM, OEM, OMM, TDM and CDM. GEOTDOA_OREKIT names its conda environment."""
import json
import os
import shutil
import subprocess
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import ephemeris, fit_case, states
from test_approaches import MIDNIGHT, Flight, screen, seconds

DAY = "2016-08-11"
NOON = DAY + "T12:00:00"
SIGMAS_M = [100, 300, 50]


@pytest.fixture(name="out", scope="module")
def write_messages(tmp_path_factory):
    """Of the simulated set that has burns."""
    out = tmp_path_factory.mktemp("out")
    fit_case("burn", out, "--set", "satellite.object_id=2006-032A")
    geotdoa("export", data("orbit-cases/network.ini"), "--format", "tdm", "--frequency-hz", 1.1e10,
            "--input", data("orbit-cases/burn/observations.csv"), "--file", out / "orbits/all.tdm")
    (out / "fleet").mkdir()
    sigmas = [*SIGMAS_M, 0.01, 0.01, 0.01]
    screen(out / "fleet", dict(a=Flight(MIDNIGHT, sigmas=sigmas),
                               b=Flight(MIDNIGHT, [45, 0, 0, 0, 0, 60], sigmas)))
    return out


@pytest.fixture(name="read", scope="module")
def read_with_orekit(out):
    (out / "orekit").mkdir()
    shutil.copy(data("orbit-public/eop/tai-utc.dat"), out / "orekit")
    home = Path(os.environ["GEOTDOA_OREKIT"])
    done = subprocess.run(
        [home / "bin/python", Path(__file__).with_name("read_messages.py"), out / "orekit",
         *(path for path in (out / "orbits").iterdir() if path.suffix != ".tle"),
         *out.glob("fleet/cdm/*/*")],
        capture_output=True, text=True, check=False,
        env={**os.environ, "JAVA_HOME": str(home / "lib/jvm")})
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_opm(out, read):
    opm = read[DAY + ".opm"]
    (row,) = (row for row in rows(out / "orbits.csv") if DAY in row["epoch"])
    assert opm["frame"] == "EME2000" and opm["epoch"].startswith(NOON)
    assert opm["state"] == pytest.approx(states([row])[0], abs=1e-4)
    assert sum(opm["variances"][:3]) == pytest.approx(
        sum(float(row[f"sigma_{axis}_m"]) ** 2 for axis in "rtn"), rel=0.01)
    (burn,) = opm["manoeuvres"]
    late = datetime.fromisoformat(burn["time"]) - datetime.fromisoformat(DAY + "T06:17:00Z")
    assert abs(late.total_seconds()) < 120
    assert burn["dv"] == pytest.approx([0, 0, 1.5], abs=0.03)


def test_oem(out, read):
    before, after = read[DAY + ".oem"]
    for segment in (before, after):
        time, state = list(segment["states"].items())[3]
        assert state == pytest.approx(states(ephemeris(out, time, time))[0], abs=1e-3)
    jump = np.subtract(list(after["states"].values())[0], list(before["states"].values())[-1])
    assert np.linalg.norm(jump[:3]) < 1e-3
    assert np.linalg.norm(jump[3:]) == pytest.approx(1.5, abs=0.03)


def test_prediction_has_a_covariance_that_grows(read):
    variances = [sum(matrix[:3]) for segment in read["latest.oem"]
                 for matrix in segment["variances"]]
    assert 0 < variances[0] < variances[-1]


def test_omm(out, read):
    omm = read[DAY + ".omm"]
    assert omm["number"] == 29270 and omm["epoch"].startswith(NOON)
    ours = states(ephemeris(out / f"orbits/{DAY}.tle", NOON, NOON, frame="teme"))[0]
    print(f"Orekit's SDP4 differs by {np.linalg.norm((omm['state'] - ours)[:3]):.3f} m")
    assert omm["state"] == pytest.approx(ours, abs=1)


def test_tdm(read):
    found = {(time[:19], second[1], first[1]): 1e9 * value
             for segment in read["all.tdm"] for first, second in [segment["paths"]]
             for kind, time, value in segment["records"] if kind == "DOR"}
    assert found == pytest.approx(
        {(row["time"][:19], row["station"], row["reference"]): float(row["tdoa_ns"])
         for row in rows(data("orbit-cases/burn/observations.csv"))}, abs=1e-6)


def test_cdm(out, read):
    cdm = min((read[name] for name in read if name.endswith(".cdm")), key=lambda m: m["distance"])
    row = min(rows(out / "fleet/approaches.csv"), key=lambda row: float(row["distance_m"]))
    assert seconds(cdm["time"]) == pytest.approx(MIDNIGHT, abs=0.002)
    assert cdm["probability"] == pytest.approx(float(row["probability"]), rel=0.01)
    a, b = cdm["objects"]
    assert np.subtract(b["state"], a["state"]) == pytest.approx([45, 0, 0, 0, 0, 60], abs=0.1)
    assert [cdm["distance"], *cdm["apart"]] == pytest.approx([45, 45, 0, 0], abs=0.1)
    assert np.sqrt(a["variances"][:3]) == pytest.approx(SIGMAS_M, rel=1e-3)
