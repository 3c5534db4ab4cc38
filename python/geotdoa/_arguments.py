"""Users' times, paths and settings, checked under the names of their arguments."""
import datetime
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Union

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

PathLike = Union[str, "os.PathLike[str]"]
Time = Union[str, float, datetime.date, np.datetime64]
Times = Union[Time, Sequence[Time], ArrayLike]
Setting = Union[PathLike, float, Sequence[float], None]


def path_of(name: str, path: PathLike) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{name} must be a path, not {type(path).__name__}")
    return Path(path).expanduser().absolute()


def one_time(time: Any) -> Any:
    if isinstance(time, (int, float, np.number)):
        return pd.Timestamp(float(time), unit="s")
    if isinstance(time, str) and not re.match(r"\s*\d{4}", time):
        raise ValueError(f'"{time}" does not start with its year')
    return pd.Timestamp(str(time) if isinstance(time, str) else time)


def unix_ns(name: str, times: Any) -> NDArray[np.int64]:
    """A time with no zone is UTC, and a number is Unix seconds."""
    try:
        index: Any = pd.Index(times if pd.api.types.is_list_like(times) else [times])
        if index.dtype.kind in "iuf":
            index = pd.to_datetime(index, unit="s")
        elif index.dtype.kind != "M":
            index = [one_time(time) for time in index]
        index = pd.to_datetime(index, utc=True).tz_localize(None)
        if index.hasnans or (index.year < 1970).any() or (index.year > 2200).any():
            raise ValueError("a time is missing, or is not between 1970 and 2200")
    except (TypeError, ValueError, OverflowError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name}: {error}") from None
    return np.array(index, "datetime64[ns]").view(np.int64)


def utc(times_ns: NDArray[np.int64]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times_ns.view("datetime64[ns]")).tz_localize("UTC")


def span_of(start: Time | None, end: Time | None) -> tuple[Any, Any]:
    """Timestamps, or None. Both ends count, and a bare date means that whole day."""
    for name, time in (("start", start), ("end", end)):
        if isinstance(time, (int, np.integer)) and 1970 <= time < 10**8:
            raise ValueError(f"{name} is {time}, which would count as Unix seconds; give a date "
                             "as text")
    first, last = (None if time is None else utc(unix_ns(name, [time]))[0]
                   for name, time in (("start", start), ("end", end)))
    if (isinstance(end, (str, datetime.date, np.datetime64))
            and re.fullmatch(r"\d{8}|\d{4}([-/. ]+(\d\d?|[A-Za-z]+)){0,2}", str(end).strip())):
        last = pd.Period(str(end).strip()).end_time.tz_localize("UTC")
    if first is not None and last is not None and last < first:
        raise ValueError(f"end, {end}, is before start, {start}")
    return first, last


def text_of(value: Setting) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return " ".join(map(text_of, value))
    return str(value)


def overrides(settings: Mapping[str, Setting] | None, section: str = "",
              keys: Mapping[str, Setting] | None = None) -> list[str]:
    """As --set takes them. A value of None leaves its key alone."""
    if not isinstance(settings, (Mapping, type(None))):
        raise TypeError('settings must be a mapping, such as {"average.bin_s": 30}')
    merged = {**(settings or {}), **{f"{section}.{key}": value
                                     for key, value in (keys or {}).items() if value is not None}}
    return [f"{key}={text_of(value)}" for key, value in merged.items() if value is not None]


def write_network(folder: str, stations: Iterable[str]) -> Path:
    """A settings file that only names the stations."""
    names = list(stations)
    if len({name.casefold() for name in names}) < len(names) or not all(
            name and name.isprintable() for name in names):
        raise ValueError("stations: each needs a name of its own, of printable text")
    path = Path(folder, "stations")
    path.write_text("".join('[station "{}"]\n'.format(name.replace('"', '""')) for name in names),
                    encoding="utf-8")
    return path
