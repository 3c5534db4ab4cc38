"""Calls into the package's library. host/python/python.h describes each call and struct."""
import ctypes
import inspect
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

PROGRAM = Path(__file__).with_name("geotdoa")
LIBRARY = ctypes.CDLL(os.fspath(PROGRAM.with_name("libgeotdoa_python.so")))
GIVE = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t)
DATA, SKIPPED, WARNING, ERROR = range(4)


class Caller(ctypes.Structure):
    _fields_ = [("give", GIVE), ("stop", ctypes.c_int)]


class Frames(ctypes.Structure):
    _fields_ = [("numbers", ctypes.c_void_p), ("shape", ctypes.c_int64 * 4),
                ("strides", ctypes.c_int64 * 4), ("letter", ctypes.c_int64),
                ("number_size", ctypes.c_int64), ("unix_s", ctypes.c_void_p),
                ("rate_hz", ctypes.c_void_p), ("start_s", ctypes.c_void_p),
                ("stations", ctypes.POINTER(ctypes.c_char_p))]


STATE = np.dtype([("state", "f8", 6), ("sigma_rtn_m", "f8", 3), ("covariance", "f8", (6, 6)),
                  ("status", "S16")])


def text(word: object) -> bytes | None:
    return None if word is None else str(word).encode()


def texts(words: list[str]) -> "ctypes.Array[ctypes.c_char_p]":
    return (ctypes.c_char_p * len(words))(*(word.encode() for word in words))


def warn(message: str) -> None:
    """At the line that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def failure(status: int, message: str) -> Exception:
    """For the command's exit status and message."""
    return (ValueError if status == 2 else RuntimeError)(message.removeprefix("--set "))


def call(name: str, *arguments: Any) -> tuple[bytearray, bytearray]:
    """The data and the skipped rows that the call gave. An int goes as a size_t."""
    given = [bytearray() for _ in range(4)]
    faults: list[MemoryError] = []

    def give(channel: int, address: int, size: int) -> None:
        try:
            given[channel] += (ctypes.c_char * size).from_address(address) if size else b""
            given[channel] += b"\0" * (channel == WARNING)
        except MemoryError as fault:  # which ctypes would only print
            faults.append(fault)

    caller = Caller(GIVE(give))
    # In a thread of its own, so that this one can be interrupted.
    with ThreadPoolExecutor(1) as thread:
        try:
            status = thread.submit(
                LIBRARY["geotdoa_python_" + name], ctypes.pointer(caller),
                *(ctypes.c_size_t(each) if isinstance(each, int) else each for each in arguments)
            ).result()
        finally:
            caller.stop = 1
    if faults:
        raise faults[0]
    for message in given[WARNING].decode(errors="replace").split("\0")[:-1]:
        warn(message)
    if status:
        raise failure(status, given[ERROR].decode(errors="replace"))
    return given[DATA], given[SKIPPED]
