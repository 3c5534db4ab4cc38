"""An orbit at any times."""
import ctypes
import os
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._arguments import PathLike, Times, path_of, unix_ns, utc

Frame = Literal["itrf", "eme2000", "teme"]
_AXES = {"itrf": 2, "eme2000": 0, "teme": 3}  # enum axes
_COLUMNS = "x_m y_m z_m vx_m_s vy_m_s vz_m_s sigma_r_m sigma_t_m sigma_n_m".split()


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """`states` has the columns of `geotdoa ephemeris --sigmas --status`, a row for each time.

    `covariance` is (time, 6, 6), of position [m] and velocity [m/s] in the same frame, and NaN
    where the orbit has none."""
    states: pd.DataFrame
    covariance: NDArray[np.float64]


def ephemeris(orbit: PathLike, times: Times, frame: Frame = "itrf", *,
              eop: PathLike | None = None, satellite: str | None = None) -> Ephemeris:
    """A result folder's orbit, or that of an OPM, OEM, TLE, OMM or SP3 file, at times in any order.

    `eop` and `satellite` are the options of `geotdoa ephemeris`."""
    axes = _AXES.get(str(frame).lower())
    if axes is None:
        raise ValueError(f"frame is {frame!r}; it must be itrf, eme2000 or teme")
    path = path_of("orbit", orbit)
    eop_path = None if eop is None else b"none" if eop == "none" else bytes(path_of("eop", eop))
    wanted = unix_ns("times", times)
    rising, places = np.unique(wanted, return_inverse=True)
    data = _native.call("ephemeris", os.fsencode(path), eop_path, _native.text(satellite), axes,
                        ctypes.c_void_p(rising.ctypes.data), len(rising))[0] if len(rising) else b""
    found = np.frombuffer(data, _native.STATE)[places]
    states = pd.DataFrame(np.hstack([found["state"], found["sigma_rtn_m"]]), columns=_COLUMNS)
    states.insert(0, "time", utc(wanted))
    states["status"] = found["status"].astype(str)
    return Ephemeris(states, found["covariance"].copy())
