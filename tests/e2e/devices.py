"""What the tests of devices share."""
import os

import numpy as np
import pytest

from definition import EXAMPLE, column, errors_ns, key
from harness import geotdoa, rows
from stations import EMULATORS

SAMPLE_NS = 1e9 / (51.2e6 * 0.97655)


def dressed(devices=1, **faults):
    return {**os.environ, "LD_PRELOAD": str(EMULATORS / "libopencl-faults.so"),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
            "POCL_DEVICES": " ".join(["pthread"] * devices),
            **{f"TEST_{name.upper()}": str(value) for name, value in faults.items()}}


def simulate(folder, last, *options):
    geotdoa("simulate", EXAMPLE, "-o", folder, "--from", "2016-06-12",
            "--to", f"2016-06-12T{last}Z", *options)
    return folder / "network.ini"


def correlate(settings, out, *options, **more):
    done = geotdoa("correlate", settings, "-o", out, *options, **more)
    return rows(out / "tdoa"), done


def assert_agree(table, expected):
    assert [key(row) for row in table] == [key(row) for row in expected]
    assert np.abs(errors_ns(table, expected)).max() < 0.005 * SAMPLE_NS
    for name in ("q", "rho"):
        assert column(table, name) == pytest.approx(column(expected, name), rel=0.01)
