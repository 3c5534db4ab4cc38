"""TDOA from an array of frames."""
import ctypes
import os
import tempfile
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import PathLike, Setting, Times, overrides, path_of, unix_ns, utc, write_network
from ._results import Results, parse

# The device stays open for the next call. Each call uses every core, so they take turns.
_device = ctypes.c_void_p()
_device_owner: list[int] = []
_turn = threading.Lock()


def _unmasked(frames: Any, depth: int = 0) -> Any:
    """NaN for what is masked. numpy would drop the masks of arrays in a list."""
    if isinstance(frames, np.ma.MaskedArray):
        return np.where(frames.mask, np.float32("nan"), frames.data)
    if isinstance(frames, (list, tuple)) and depth < 2:
        return [_unmasked(part, depth + 1) for part in frames]
    return frames


def _numbers(frames: ArrayLike) -> NDArray[Any]:
    """A view of (second, station, sample, part). Only what the library cannot read is copied."""
    try:
        array = np.asarray(_unmasked(frames))
    except (TypeError, ValueError) as error:
        raise ValueError(f"frames: {error}") from None
    kind = array.dtype.kind
    if kind not in "iufc":
        raise TypeError(f"frames must hold numbers, not {array.dtype}")
    if array.dtype.char in "egG":
        array = array.astype(np.complex128 if kind == "c" else np.float64)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if array.ndim == 3:
        array = array[..., np.newaxis].view(array.real.dtype)
    elif array.ndim != 4 or array.shape[3] != 2 or kind == "c":
        raise ValueError("frames must be (second, station, sample), or real and (second, station, "
                         f"sample, 2) for I and Q; its shape is {array.shape}")
    if array.shape[1] < 2 or not 16 <= array.shape[2] <= 2**20:
        raise ValueError("frames needs 2 stations or more, and 16 to 2**20 samples; its shape is "
                         f"{np.shape(frames)}")
    return array


def _for_each_frame(name: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.float64]:
    try:
        return np.ascontiguousarray(np.broadcast_to(np.asarray(values, np.float64), shape))
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number, or one for each station, or an array of "
                         f"{shape}") from None


def _unix_s(time: Times, count: int) -> NDArray[np.int64]:
    seconds, rest = np.divmod(unix_ns("time", time), 10**9)
    if len(seconds) == 1:
        seconds = seconds + np.arange(count)
    if len(seconds) != count or rest.any() or (np.diff(seconds) <= 0).any():
        raise ValueError(f"time must be a whole second, or {count} of them in rising order; "
                         "start_s takes any fraction")
    return np.ascontiguousarray(seconds, np.int64)


def _table(data: bytearray) -> pd.DataFrame:
    end = data.index(0)
    header, *names = data[:end].decode().split("\n")[:-1]
    cells = np.frombuffer(data, offset=end + 1).reshape(-1, header.count(",") + 1)
    columns: dict[str, Any] = dict(zip(header.split(","), cells.T))
    columns["time"] = utc(columns["time"].astype(np.int64) * 10**9)
    columns["flags"] = columns["flags"].astype(np.int64)
    for name in ("station", "reference"):
        columns[name] = pd.Index(names).take(columns[name].astype(np.intp))
    return pd.DataFrame(columns, copy=False)


def _tell_of_skipped(text: bytearray, any_row: bool) -> None:
    skipped = parse("skipped", Results.skipped.header.encode() + b"\n" + text)
    messages = [f"frames: {len(rows)} left out as {kind}, the first of station {first.station} at "
                f"{first.time:%Y-%m-%dT%H:%M:%SZ}: {first.reason}"
                for kind, rows in skipped.groupby("kind") for first in [rows.iloc[0]]]
    if not any_row:
        raise ValueError("no pair could be correlated. " + "; ".join(messages))
    for message in messages:
        _native.warn(message)


def correlate(frames: ArrayLike, rate_hz: ArrayLike, *, start_s: ArrayLike | None = None,
              time: Times | None = None, stations: Sequence[str] | None = None,
              network: PathLike | None = None, satellite: str | None = None,
              settings: Mapping[str, Setting] | None = None, **correlator: Setting) -> pd.DataFrame:
    """The rows of tdoa/ that `geotdoa correlate` would write for these frames.

    frames      (second, station, sample): real for a detected signal, complex for I/Q. I/Q may also
                be (second, station, sample, 2). A constant frame, or one with a NaN, is left out.
    rate_hz     the sample rate: one, one a station, or (second, station).
    start_s     the first sample's time after its second, in the same shapes; by default the
                station's pps_offset_us, or 0.
    time        the first second, or each one; by default from 1970-01-01.
    stations    their names; by default those of `network`, or "0", "1" and so on.
    network     a settings file, whose windows, positions, delay_m and rate_ratio then apply.
    satellite   which of its satellites, if it has several.
    settings    as --set gives them: {"station.kharkiv.delay_m": 13.9}.
    correlator  any key of [correlator]: method, search, device, window, offset, baselines...
    """
    numbers = _numbers(frames)
    seconds, count, samples, _ = numbers.shape
    if network is not None and time is None:
        raise ValueError("time is needed with network, whose values may be dated")
    if stations is not None and np.shape(stations) != (count,):
        raise ValueError(f"stations must be a list of {count} names, one for each of frames")
    names = [str(name) for name in (range(count) if stations is None else stations)]
    unix_s = np.arange(seconds, dtype=np.int64) if time is None else _unix_s(time, seconds)
    rates = _for_each_frame("rate_hz", rate_hz, (seconds, count))
    if not np.all(rates > 0):
        raise ValueError("rate_hz must be positive")
    starts = None if start_s is None else _for_each_frame("start_s", start_s, (seconds, count))
    words = overrides(settings, "correlator", correlator)
    if network is None and samples != 10240:
        # The default window and offset keep their shares of the frame.
        words = [f"correlator.window={samples * 8090 // 10240}",
                 f"correlator.offset={samples * 1066 // 10240}", *words]
    words.insert(0, f"correlator.samples={samples}")
    given = _native.Frames(
        numbers.ctypes.data, numbers.shape, numbers.strides, ord(numbers.dtype.kind),
        numbers.itemsize, unix_s.ctypes.data, rates.ctypes.data,
        None if starts is None else starts.ctypes.data,
        None if stations is None else _native.texts(names))

    if _device_owner not in ([], [os.getpid()]):
        raise RuntimeError("OpenCL does not survive a fork: start processes by spawn or forkserver")
    with _turn, tempfile.TemporaryDirectory() as folder:
        _device_owner[:] = [os.getpid()]
        path = write_network(folder, names) if network is None else path_of("network", network)
        try:
            data, skipped = _native.call(
                "correlate", ctypes.pointer(_device), os.fsencode(path), _native.texts(words),
                len(words), _native.text(satellite), ctypes.pointer(given))
        except ValueError as error:
            raise ValueError(str(error).replace(f"{folder}/stations", "the network")) from None
    table = _table(data)
    if skipped:
        _tell_of_skipped(skipped, len(table) > 0)
    return table
