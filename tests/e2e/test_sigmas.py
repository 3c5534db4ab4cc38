"""Sigmas under default settings, against the errors of a few days of bench/sigmas.py."""
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest

from harness import PROGRAM, SOURCE, geotdoa, rows
from orbits import rtn, states
from recordings import Carrier, capture, settings, write

NETWORK = SOURCE / "examples/network.ini"
DAY = "2016-06-12"


def bench(*options):
    return subprocess.run([sys.executable, SOURCE / "bench/sigmas.py", PROGRAM, *map(str, options)],
                          capture_output=True, text=True, check=False)


def test_errors_follow_the_sigmas():
    done = bench("--days", 8, "--duty", "10/900")
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_sigmas_are_what_each_error_does_to_the_orbit(tmp_path):
    """A few days' chi-square cannot tell a sigma that is half as large again, but this can. The fit
    is linear in its errors, so its variance is the sum of the squared shifts that one sigma of each
    makes. White noise has the same size along any orthonormal curves, and a day's orbit heeds only
    the slowest few."""
    geotdoa("simulate", NETWORK, "-o", tmp_path, "--level", "averages", "--from", DAY, "--to", DAY,
            "--jitter-ns", 0, "--set", "average.bin_s=1200")
    table = rows(tmp_path / "averages")
    times = sorted({row["time"] for row in table})
    bias_ns, noise_ns = 30, 1  # of each station

    def fit(station, errors_ns):
        error_ns = dict(zip(times, errors_ns, strict=True))
        text = "time,station,reference,tdoa_ns,sigma_ns\n"
        for row in table:
            sign = (row["station"] == station) - (row["reference"] == station)
            text += (f"{row['time']},{row['station']},{row['reference']},"
                     f"{float(row['tdoa_ns']) + sign * error_ns[row['time']]},"
                     f"{noise_ns * 2 ** 0.5}\n")
        (tmp_path / "tdoa.csv").write_text(text)
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        geotdoa("orbit", tmp_path / "network.ini", "-o", tmp_path / "out", "--input",
                tmp_path / "tdoa.csv", "--set", "orbit.clock_sigma_ns=0", "--set",
                "orbit.find_burns=no", "--set", "orbit.predict_days=0", "--set", "orbit.arc_days=1")
        return rows(tmp_path / "out/orbits.csv")

    plain = fit(None, np.zeros(len(times)))
    curves = np.linalg.qr(np.vander(np.linspace(-1, 1, len(times)), 7, increasing=True))[0].T
    # The first curve is a constant, so it takes the bias too.
    sizes_ns = np.hypot(noise_ns, bias_ns * len(times) ** 0.5 * np.eye(len(curves))[0])
    shifts_m = [rtn(states(fit(station, size_ns * curve)), states(plain))[0]
                for station in {row[end] for row in table for end in ("station", "reference")}
                for size_ns, curve in zip(sizes_ns, curves)]
    sigmas_m = [float(plain[0][f"sigma_{axis}_m"]) for axis in "rtn"]
    print("shifts over sigmas:", np.linalg.norm(shifts_m, axis=0) / sigmas_m)
    assert np.linalg.norm(shifts_m, axis=0) == pytest.approx(sigmas_m, rel=0.02)


def test_the_sigmas_of_a_low_signal_cover_the_ionosphere():
    done = bench("--days", 2, "--duty", "10/600", "--ionosphere-mhz", 400)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("setting, wider", [
    ("station.rivne.frequency_hz=400e6", True), ("satellite.transponder=DVB-S-13E1550R2000", True),
    ("station.rivne.frequency_hz=11541e6", False)])
def test_the_frequency_comes_from_a_station_or_the_transponder(tmp_path, setting, wider):
    geotdoa("simulate", NETWORK, "-o", tmp_path, "--level", "averages", "--duty", "10/1800")
    sigmas = []
    for told in ([], ["--set", setting]):
        for stage in ("locate", "orbit"):
            geotdoa(stage, tmp_path / "network.ini", "-o", tmp_path, *told)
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


def test_the_frames_give_the_frequency_where_the_settings_do_not(tmp_path):
    for name in "ab":
        write(tmp_path / name, Carrier(1).heard(51.2e6), 51.2e6,
              [capture(0, f"{DAY}T12:00:00Z", frequency=400e6)])
    network = settings(tmp_path, {name: f"{name}.sigmf-meta" for name in "ab"})
    geotdoa("correlate", network, "-o", tmp_path / "heard")
    out, sigmas = tmp_path / "out", []
    geotdoa("simulate", NETWORK, "-o", out, "--level", "averages", "--duty", "10/1800")
    for told in (["--set", "station.rivne.frequency_hz=400e6"], []):
        geotdoa("orbit", out / "network.ini", "-o", out, *told)
        sigmas.append(rows(out / "orbits.csv")[0]["sigma_n_m"])
        shutil.copytree(tmp_path / "heard/state/correlate", out / "state/correlate",
                        dirs_exist_ok=True)
    assert sigmas[0] == sigmas[1]


def test_a_tdm_gives_its_frequency(tmp_path):
    geotdoa("simulate", NETWORK, "-o", tmp_path, "--level", "averages", "--duty", "10/1800")
    job, sigmas = [tmp_path / "network.ini", "-o", tmp_path], []
    for frequency_hz in (11.5e9, 4e8):
        tdm = tmp_path / "delays.tdm"
        tdm.write_text(geotdoa("export", *job, "--format", "tdm", "--frequency-hz",
                               frequency_hz).stdout)
        geotdoa("orbit", *job, "--input", tdm, "--resume")
        sigmas.append(float(rows(tmp_path / "orbits.csv")[0]["sigma_n_m"]))
    assert sigmas[1] > 5 * sigmas[0]


@pytest.mark.parametrize("find_burns", ["yes", "no"])
def test_the_fit_expects_a_step_where_a_receiver_was_reopened(tmp_path, find_burns):
    """The steps are too small to be found unaided, and are of three stations at once."""
    geotdoa("simulate", NETWORK, "-o", tmp_path, "--level", "averages", "--bias-ns", 30)
    table, when = rows(tmp_path / "averages"), f"{DAY}T09:00:30Z"
    steps_ns = {"mykolaiv": 3, "kharkiv": -3, "rivne": 0}
    for row in table:
        for side, sign, mark in (("station", 1, 1), ("reference", -1, 2)):
            if row[side] in steps_ns and row["time"] >= when:
                row["tdoa_ns"] = float(row["tdoa_ns"]) + sign * steps_ns[row[side]]
                row["reopened"] = int(row["reopened"]) + mark * (row["time"] == when)
    lines = [table[0], *(row.values() for row in table)]
    (tmp_path / f"averages/{DAY}.csv").write_text(
        "".join(",".join(map(str, cells)) + "\n" for cells in lines))
    geotdoa("orbit", tmp_path / "network.ini", "-o", tmp_path, "--set",
            f"orbit.find_burns={find_burns}")
    found = [row for row in rows(tmp_path / "biases") if row["kind"] == "step"]
    assert [(row["time"], row["station"]) for row in found] == [(when, name) for name in steps_ns]
    for row in found:
        error_ns = float(row["bias_ns"]) - steps_ns[row["station"]]
        assert abs(error_ns) < 2 * float(row["sigma_ns"]) < 2
    assert rows(tmp_path / "orbits.csv")[0]["status"] == "good"


def test_the_error_of_a_delay_covers_the_ionosphere(tmp_path):
    model = runpy.run_path(str(SOURCE / "bench/ionosphere.py"))["Ionosphere"]
    ventspils, mykolaiv = ([model.draw(seed).delay_ns(*place, 13, np.arange(0, 86400, 1800), 4e8)
                            for seed in range(50)] for place in ((57.55, 21.85), (46.97, 31.97)))
    rms_m = 0.2998 * np.sqrt(np.mean(np.square(np.subtract(ventspils, mykolaiv))))
    geotdoa("simulate", NETWORK, "-o", tmp_path, "--level", "averages", "--duty", "10/1800")
    said = geotdoa("calibrate", "orbit", tmp_path / "network.ini", "-o", tmp_path, "--orbit",
                   tmp_path / "truth.oem", "--set", "station.rivne.frequency_hz=400e6").stdout
    sigma_m = float(said.split("[station ventspils]")[1].split("+- ")[1].split(";")[0])
    assert rms_m < sigma_m < 5 * rms_m
