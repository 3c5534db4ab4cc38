"""Stages that write a result folder. The package's own copy of the program runs them."""
import re
import shutil
import subprocess
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._arguments import (PathLike, Setting, Time, overrides, path_of, span_of, unix_ns,
                         write_network)
from ._results import Results

_DELAY_COLUMNS = ("time", "station", "reference", "tdoa_ns", "sigma_ns")
_PLACE_KEYS = ("latitude_deg", "longitude_deg", "height_m")


def _run(words: list[object], settings: list[str], scratch: str = "") -> None:
    """Files in `scratch` have the names of the arguments that they hold, and messages show so."""
    done = subprocess.run([_native.PROGRAM, *map(str, words), *(f"--set={s}" for s in settings)],
                          stdin=subprocess.DEVNULL, capture_output=True, check=False)
    said = done.stderr.decode(errors="replace")
    if scratch:
        said = re.sub(r"\b(?:delays, |(delays: .* the first )on )line (\d+)",
                      lambda line: f"{line[1] + 'at ' if line[1] else ''}"
                                   f"delays.iloc[{int(line[2]) - 2}]",
                      said.replace(scratch + "/", ""))
    lines = said.splitlines()
    for line in lines:
        if line.startswith("warning: "):
            _native.warn(line.removeprefix("warning: "))
    if done.returncode:
        message = lines[-1].removeprefix("geotdoa: ") if done.returncode in (1, 2) else (
            f"geotdoa {words[0]} ended with status {done.returncode}")
        raise _native.failure(2 if message.startswith("delays") else done.returncode, message)


def process(network: PathLike, folder: PathLike = "out", start: Time | None = None,
            end: Time | None = None, *, settings: Mapping[str, Setting] | None = None) -> Results:
    """`geotdoa process`: every stage, from the archives of `network` to results in `folder`.

    What is up to date is not done again."""
    span = [f"--{option}={time:%Y-%m-%dT%H:%M:%S.%f}Z"
            for option, time in zip(("from", "to"), span_of(start, end)) if time is not None]
    _run(["process", path_of("network", network), "-o", path_of("folder", folder), *span],
         overrides(settings))
    return Results(folder, start, end)


class Fit(Results):
    """The results of `fit`: `orbits`, `burns`, `biases`, `residuals`, `covariance`, `orbit()`."""

    @property
    def burns(self) -> pd.DataFrame:
        """The same as `manoeuvres`."""
        return self.manoeuvres

    @cached_property
    def covariance(self) -> NDArray[np.float64]:
        """(row, 6, 6): of the state in each row of `orbits`, in EME2000, metres and seconds."""
        orbits = self.orbits
        covariance = np.empty((len(orbits), 6, 6))
        for name in self.satellites or [""]:
            own = orbits.satellite == name if name else orbits.epoch.notna()
            covariance[own] = self.orbit(orbits.epoch[own], "eme2000",
                                         satellite=name or None).covariance
        return covariance


def _places(stations: Mapping[str, Sequence[float]]) -> dict[str, Setting]:
    if not isinstance(stations, Mapping) or any(np.shape(p) != (3,) for p in stations.values()):
        raise ValueError(f"stations must map each name to ({', '.join(_PLACE_KEYS)})")
    return {f"station.{name}.{key}": value
            for name, place in stations.items() for key, value in zip(_PLACE_KEYS, place)}


def _write_table(name: str, table: pd.DataFrame, columns: Sequence[str], folder: str) -> str:
    if lacking := [column for column in columns if column not in table]:
        raise ValueError(f"{name} lacks the columns {', '.join(lacking)}")
    times = unix_ns(f"{name}.time", table["time"]).view("datetime64[ns]")
    path = f"{folder}/{name}"
    table.assign(time=np.datetime_as_string(times, timezone="UTC")).to_csv(path, index=False)
    return path


def _write_delays(delays: pd.DataFrame, folder: str, has_network: bool) -> str:
    """The command would put the settings' delay_m in place of delay_ns: wrong, if there is none."""
    if not isinstance(delays, pd.DataFrame):
        raise TypeError(f"delays must be a DataFrame, not {type(delays).__name__}")
    delays = delays.drop(columns=[] if has_network else ["delay_ns"], errors="ignore")
    return _write_table("delays", delays, _DELAY_COLUMNS, folder)


def fit(delays: pd.DataFrame, network: PathLike | None = None, *,
        stations: Mapping[str, Sequence[float]] | None = None, longitude_deg: float | None = None,
        satellite: str | None = None, burns: pd.DataFrame | PathLike | None = None,
        folder: PathLike | None = None, settings: Mapping[str, Setting] | None = None,
        **orbit: Setting) -> Fit:
    """`geotdoa orbit --input`: orbits, with their burns and the stations' biases.

    delays         time, station, reference, tdoa_ns and sigma_ns, as in averages/.
    network        a settings file; or else
    stations       each name's (latitude_deg, longitude_deg, height_m), and
    longitude_deg  the satellite's slot, east positive.
    satellite      which of the network's satellites to fit; by default all.
    burns          known or planned ones, as a table like `manoeuvres` or its file.
    folder         where to keep the results; by default they go when the Fit does.
    settings       as --set gives them: {"satellite.norad": 29270}.
    orbit          any key of [orbit]: arc_days, bias_sigma_ns, eop...
    """
    if (network is None) == (stations is None) or (network is None and longitude_deg is None):
        raise ValueError("give either network, or stations and longitude_deg")
    for key in ("eop", "gravity"):
        if isinstance(value := orbit.get(key), str) and value != "none":
            orbit[key] = path_of(key, value)
    words = overrides(settings, "satellite", {"longitude_deg": longitude_deg})
    scratch = tempfile.mkdtemp(prefix="geotdoa-")
    try:
        if isinstance(burns, pd.DataFrame):
            burns = _write_table("burns", burns, ["time"], scratch)
        orbit["burns"] = None if burns is None else path_of("burns", burns)
        words += overrides(None, "orbit", orbit)
        if stations is not None:
            words = [*overrides(_places(stations)), "orbit.min_hours=0", "orbit.min_minutes=0",
                     *words]
            network = write_network(scratch, map(str, stations))
        table = _write_delays(delays, scratch, stations is None)
        out = path_of("folder", f"{scratch}/out" if folder is None else folder)
        _run(["orbit", path_of("network", network or ""), "--input", table, "-o", out,
              *([] if satellite is None else [f"--satellite={satellite}"])], words, scratch)
    except BaseException:
        shutil.rmtree(scratch)
        raise
    result = Fit(out)
    weakref.finalize(result, shutil.rmtree, scratch, ignore_errors=True)
    return result
