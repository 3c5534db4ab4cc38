"""What the tests of orbits share."""
import csv
import io

import numpy as np

from harness import data, geotdoa

STATE = ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]


def eop():
    return data("orbit-public/eop/finals2000A-2013-2020.txt")


def states(table, prefix=""):
    return np.array([[float(row[prefix + name]) for name in STATE] for row in table])


def ephemeris(orbit, start, end, *more, step=600, frame="eme2000"):
    done = geotdoa("ephemeris", orbit, "--from", start, "--to", end, "--step", step,
                   "--frame", frame, *more)
    return list(csv.DictReader(io.StringIO(done.stdout)))


def rtn(found, truth):
    """Position errors: radial, along-track and normal."""
    radial = truth[:, :3] / np.linalg.norm(truth[:, :3], axis=1, keepdims=True)
    normal = np.cross(truth[:, :3], truth[:, 3:])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    axes = np.stack([radial, np.cross(normal, radial), normal], axis=1)
    return np.einsum("nij,nj->ni", axes, found[:, :3] - truth[:, :3])


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


def seconds_between(later, earlier):
    later, earlier = (np.datetime64(time.rstrip("Z")) for time in (later, earlier))
    return (later - earlier) / np.timedelta64(1, "s")


def burn_dv(burn):
    return [float(burn[f"dv_{axis}_m_s"]) for axis in "rtn"]


def fit_case(name, out, *more, table=None, status=0):
    """Fits one of the simulated sets, or `table` with their settings."""
    return geotdoa("orbit", data("orbit-cases/network.ini"), "-o", out, "--input",
                   table or data(f"orbit-cases/{name}/observations.csv"), *more, status=status)
