"""A result folder's tables."""
import io
import os
import re
from pathlib import Path
from typing import overload
from urllib.parse import unquote

import numpy as np
import pandas as pd

from . import _native
from ._arguments import PathLike, Time, Times, path_of, span_of, utc
from ._ephemeris import Ephemeris, Frame, ephemeris

_TIMES = ("time", "epoch")
_TEXTS = ("station", "reference", "satellite", "other", "file", "member", "reason", "kind",
          "status", "source")
# The apostrophe before what a spreadsheet would take for a formula.
_GUARD = re.compile(r"^'(?=[' ]*[=+@-])")


def parse(source: object, text: bytes | bytearray) -> pd.DataFrame:
    """Times become UTC timestamps, text stays text, and an empty cell is missing."""
    try:
        table = pd.read_csv(io.BytesIO(text), keep_default_na=False, na_values=[""],
                            dtype=dict.fromkeys(_TIMES + _TEXTS, "category"), index_col=False,
                            low_memory=False)
        for name, cells in table.items():
            if name in _TIMES:
                times = [time.removesuffix("Z") for time in cells.cat.categories]
                table[name] = utc(np.array([*times, "NaT"], "M8[ns]").view("i8")[cells.cat.codes])
            elif name in _TEXTS:
                words = [_GUARD.sub("", word) for word in cells.cat.categories]
                table[name] = pd.Index([*words, None]).take(cells.cat.codes.to_numpy())
            elif cells.dtype.kind not in "iuf":
                table[name] = cells.astype(float)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    return table


def _load(path: Path) -> pd.DataFrame:
    text, _ = _native.call("unpack", os.fsencode(path))
    if not text.endswith((b"\n", b"\r")):
        _native.warn(f"{path}: the last line is unfinished, and is left out")
        del text[text.rfind(b"\n") + 1:]
    return parse(path, text)


class Table:
    """An attribute of Results, read when it is first used. `header` serves if it has no file."""

    def __init__(self, header: str) -> None:
        self.header = header

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, results: None, owner: type) -> "Table": ...

    @overload
    def __get__(self, results: "Results", owner: type) -> pd.DataFrame: ...

    def __get__(self, results: "Results | None", owner: type) -> "Table | pd.DataFrame":
        if results is None:
            return self
        if not results.folder.is_dir():
            raise FileNotFoundError(f"{results.folder} is gone")
        parts = [self._within(results, _load(path), label)
                 for label, folder in [(None, results.folder), *results._members.items()]
                 for path in self._files(results, folder)]
        table = pd.concat([part for part in parts if len(part)] or parts[:1] or [
            parse(self.name, self.header.encode() + b",satellite" * (
                bool(results.satellites) and "satellite" not in self.header.split(",")))])
        if results.satellites:
            table = table.sort_values(next(name for name in _TIMES if name in table), kind="stable")
        vars(results)[self.name] = table = table.reset_index(drop=True)
        return table

    def _files(self, results: "Results", folder: Path) -> list[Path]:
        """Of a day's two forms, the plain one counts."""
        days = {path.name[:10]: path for ending in (".csv.zst", ".csv")
                for path in (folder / self.name).glob("????-??-??" + ending)}
        first = "" if results.start is None else f"{results.start:%Y-%m-%d}"
        last = "~" if results.end is None else f"{results.end:%Y-%m-%d}"
        others = [folder / f"{self.name}.csv", folder / self.name / "undated.csv"]
        return [*(days[day] for day in sorted(days) if first <= day <= last),
                *filter(Path.exists, others)]

    @staticmethod
    def _within(results: "Results", table: pd.DataFrame, label: str | None) -> pd.DataFrame:
        if label is not None and "satellite" not in table:
            table = table.assign(satellite=label)
        if results.satellite is not None:
            table = table[table.filter(["satellite", "other"]).isin(results.satellites).any(axis=1)]
        for name in set(table) & set(_TIMES):
            if results.start is not None:
                table = table[table[name] >= results.start]
            if results.end is not None:
                table = table[table[name] <= results.end]
        return table


class Results:
    """A result folder. Each table is a DataFrame with the columns of tables.md, and no rows if its
    stage has given none."""
    tdoa = Table("time,station,reference,tdoa_ns,q,rho,delay_ns,flags,satellites,"
                 "reference_satellites")
    skipped = Table("station,file,member,reason,time,kind")
    averages = Table("time,station,reference,tdoa_ns,sigma_ns,count,sd_ns,delay_ns,reopened")
    positions = Table("time,x_m,y_m,z_m,sigma_x_m,sigma_y_m,sigma_z_m")
    orbits = Table("epoch,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,sigma_r_m,sigma_t_m,sigma_n_m,"
                   "residual_rms_ns,status")
    elements = Table("epoch,longitude_deg,drift_deg_day,ex,ey,ix_deg,iy_deg")
    manoeuvres = Table("time,dv_r_m_s,dv_t_m_s,dv_n_m_s,sigma_r_m_s,sigma_t_m_s,sigma_n_m_s,"
                       "sigma_time_s,duration_s,source,status")
    biases = Table("time,station,reference,bias_ns,sigma_ns,kind")
    residuals = Table("time,station,reference,residual_ns,used")
    separations = Table("time,satellite,other,distance_m,r_m,t_m,n_m,sigma_m,sigma_r_m,sigma_t_m,"
                        "sigma_n_m,status")
    approaches = Table("time,satellite,other,distance_m,sigma_m,probability,predicted,speed_m_s,"
                       "status")

    def __init__(self, folder: PathLike, start: Time | None = None, end: Time | None = None,
                 satellite: str | None = None) -> None:
        self.folder = path_of("folder", folder)
        self.start, self.end = span_of(start, end)
        self.satellite = satellite
        self._members = {unquote(path.name): path
                         for path in sorted(self.folder.glob("satellites/*")) if path.is_dir()}
        if satellite is not None:
            self._members = dict([self._member(satellite)])

    def __repr__(self) -> str:
        return f"<geotdoa.{type(self).__name__} in {self.folder}>"

    @property
    def satellites(self) -> list[str]:
        """The named ones. With any, each table has a column `satellite`."""
        return list(self._members)

    def _member(self, satellite: str | None) -> tuple[str, Path]:
        for name, folder in self._members.items():
            if (len(self._members) == 1 if satellite is None
                    else name.casefold() == str(satellite).casefold()):
                return name, folder
        raise ValueError(f"satellite is {satellite!r}, and {self.folder} has "
                         f"{', '.join(self._members) or 'no named satellite'}")

    def orbit(self, times: Times, frame: Frame = "itrf", *, satellite: str | None = None,
              eop: PathLike | None = None) -> Ephemeris:
        """The orbit and its covariance at times in any order, predicted ones too."""
        named = self._members or satellite is not None
        return ephemeris(self._member(satellite)[1] if named else self.folder, times, frame,
                         eop=eop)


def read(folder: PathLike, start: Time | None = None, end: Time | None = None,
         satellite: str | None = None) -> Results:
    """The results in `folder`, from `start` to `end`, of one satellite or of all.

    Both ends count, and a bare date means that whole day."""
    results = Results(folder, start, end, satellite)
    names = [name for name, table in vars(Results).items() if isinstance(table, Table)]
    if not results.satellites and not any(
            path.stem in (*names, "state") for path in results.folder.glob("*")):
        raise FileNotFoundError(f"folder: {results.folder} holds no results of geotdoa")
    return results
