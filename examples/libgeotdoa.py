"""libgeotdoa for numpy, through ctypes. Copy this file beside your own script.

The record types are the structs of geotdoa.h, which explains their fields."""
import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Records = NDArray[np.void]


def struct(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    return np.dtype([("size", np.uintp), *fields], align=True)


ERROR = struct(("text", "S512"))
CORRELATOR_OPTIONS = struct(("device", np.uintp), ("interpolation", "u4"), ("method", "u4"),
                            ("carrier_search_hz", "f8"))
FRAME = struct(("samples", np.uintp), ("count", np.uintp), ("type", "u4"), ("flags", "u4"),
               ("rate_hz", "f8"), ("start_s", "f8"))
PAIR = struct(("station", "u4"), ("reference", "u4"), ("offset", "u4"), ("window", "u4"))
PEAK = struct(("tdoa_ns", "f8"), ("q", "f8"), ("rho", "f8"), ("flags", "u8"),
              ("carrier_hz", "f8"), ("sigma_ns", "f8"))
STATION = struct(("latitude_deg", "f8"), ("longitude_deg", "f8"), ("height_m", "f8"))
DELAY = struct(("unix_s", "f8"), ("station", "u4"), ("reference", "u4"), ("tdoa_ns", "f8"),
               ("sigma_ns", "f8"))
FIT_OPTIONS = struct(("longitude_deg", "f8"), ("bias_sigma_ns", "f8"), ("clock_sigma_ns", "f8"),
                     ("clock_tau_s", "f8"), ("eop", np.uintp), ("flags", "u8"),
                     ("frequency_hz", "f8"))
FIT_SUMMARY = struct(("first_unix_s", "f8"), ("last_unix_s", "f8"), ("residual_rms_ns", "f8"),
                     ("burn_count", np.uintp), ("doubt", "S200"))
STATE = struct(("position_m", "f8", 3), ("velocity_m_s", "f8", 3), ("sigma_rtn_m", "f8", 3))
FLOAT32, IQ = 2, 1
DIFFERENTIAL, COHERENT = range(2)
ITRF, EME2000, TEME = range(3)

library = ctypes.CDLL("libgeotdoa.so.1")


def records(kind: np.dtype[np.void], length: int, /, **columns: ArrayLike) -> Records:
    """An array of structs with their sizes set, and zero in the fields that are not given."""
    array = np.zeros(length, kind)
    array["size"] = kind.itemsize
    for name, values in columns.items():
        array[name] = values
    return array


def call(name: str, *arguments: Any) -> None:
    """An array goes as its address, and an int as a size_t."""
    error = records(ERROR, 1)
    held = [np.ascontiguousarray(each) if isinstance(each, np.ndarray) else each
            for each in (*arguments, error)]
    status = library["geotdoa_" + name](*(
        ctypes.c_void_p(each.ctypes.data) if isinstance(each, np.ndarray) else
        ctypes.c_size_t(each) if isinstance(each, int) else each for each in held))
    if status:
        raise (ValueError if status == 2 else RuntimeError)(
            error["text"][0].decode(errors="replace"))


class Correlator:
    def __init__(self, device: str = "auto", **options: float) -> None:
        self.handle = ctypes.c_void_p()
        name = ctypes.create_string_buffer(device.encode())
        given = records(CORRELATOR_OPTIONS, 1, device=ctypes.addressof(name), **options)
        call("correlator_create", given, ctypes.byref(self.handle))

    def __del__(self) -> None:
        library.geotdoa_correlator_destroy(self.handle)

    def correlate(self, signals: ArrayLike, rate_hz: ArrayLike, pairs: Records,
                  start_s: ArrayLike = 0) -> Records:
        """A PEAK for each PAIR. `signals` has a frame in each row: I/Q if it is complex."""
        is_iq = np.iscomplexobj(signals)
        samples = np.ascontiguousarray(signals, np.complex64 if is_iq else np.float32)
        frame_count, count = samples.shape
        frames = records(FRAME, frame_count, samples=[row.ctypes.data for row in samples],
                         count=count, type=FLOAT32, flags=IQ if is_iq else 0, rate_hz=rate_hz,
                         start_s=start_s)
        peaks = records(PEAK, len(pairs))
        call("correlate", self.handle, frames, len(frames), pairs, len(pairs), peaks)
        return peaks


class Orbit:
    def __init__(self, stations: Records, delays: Records, longitude_deg: float,
                 eop: str | None = None, **options: float) -> None:
        """Fits an array of DELAY. `summary` is then its FIT_SUMMARY."""
        self.handle = ctypes.c_void_p()
        path = ctypes.create_string_buffer((eop or "").encode())
        given = records(FIT_OPTIONS, 1, longitude_deg=longitude_deg,
                        eop=ctypes.addressof(path) if eop else 0, **options)
        summary = records(FIT_SUMMARY, 1)
        call("orbit_fit", stations, len(stations), delays, len(delays), given,
             ctypes.byref(self.handle), summary)
        self.summary = summary[0]

    def __del__(self) -> None:
        library.geotdoa_orbit_destroy(self.handle)

    def evaluate(self, unix_s: ArrayLike, axes: int = ITRF) -> Records:
        """A STATE for each time."""
        times = np.ravel(np.asarray(unix_s, np.float64))
        states = records(STATE, len(times))
        call("orbit_evaluate", self.handle, times, len(times), ctypes.c_uint32(axes), states)
        return states
