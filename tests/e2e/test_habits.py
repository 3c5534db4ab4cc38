"""A prediction's sigmas against the burns that a simulated satellite goes on to make."""
import shutil

import numpy as np

from harness import SOURCE, geotdoa
from orbits import ephemeris, rtn, states

AS_OF, HINDCAST = "2016-06-14", "hindcasts/2016-06-15T000000Z.oem"


def test_a_hindcast_covers_the_burns_to_come_and_knows_nothing_of_them(tmp_path):
    whole, early = tmp_path / "whole", tmp_path / "early"
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", whole, "--level", "averages",
            "--duty", "60/3600", "--bias-ns", 10, "--station-keeping=electric",
            "--from", "2016-06-12", "--to", "2016-06-16")
    shutil.copytree(whole, early, ignore=shutil.ignore_patterns("2016-06-1[56].csv*"))

    def fit(out, *more):
        geotdoa("orbit", whole / "network.ini", "-o", out, "--set", "orbit.predict_days=2", *more)

    def ratios(orbit):
        span = ("2016-06-15", "2016-06-16")
        table = ephemeris(orbit, *span, "--sigmas", step=3600)
        sigmas_m = np.array([[float(row[f"sigma_{axis}_m"]) for axis in "rtn"] for row in table])
        truth = states(ephemeris(whole / "truth.oem", *span, step=3600))
        return abs(rtn(states(table), truth) / sigmas_m).max(axis=0)

    fit(whole)
    fit(whole, "--as-of", AS_OF)
    fit(early)
    assert (whole / HINDCAST).read_bytes() == (early / "orbits/latest.oem").read_bytes()
    assert ratios(early).max() < 3 and ratios(early)[2] > 1
    fit(early, "--resume", "--set", "orbit.burns_complete=yes")
    assert ratios(early)[2] > 20
