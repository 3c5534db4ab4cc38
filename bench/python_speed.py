#!/usr/bin/env python3
"""Times `geotdoa.correlate` in the installed package, beside the command's full search in memory.

bench/run.py includes these runs. The array is an hour of 5 stations, and the time is that of the
whole call, to the DataFrame, after one call that opens the device.
"""
import sys
import time
from pathlib import Path

from contenders import Aim, Bench, Contenders, Score, Scores, race_alone
from program import timed

STATIONS, SECONDS, SAMPLES, RATE_HZ = 5, 3600, 10240, 50e6


def measure(dtype: str) -> float:
    """Pair-seconds a second. Each station is 100 samples later than the one before."""
    import numpy as np

    import geotdoa

    random = np.random.default_rng(1)
    sent = random.normal(size=(60, SAMPLES))
    sent += np.roll(sent, 1, axis=1)
    minute = np.stack([np.roll(sent, 100 * i, axis=1) + 2 * random.normal(size=sent.shape)
                       for i in range(STATIONS)], axis=1)
    frames = np.tile((8 * minute).astype(dtype), (SECONDS // 60, 1, 1))
    geotdoa.correlate(frames[:600], RATE_HZ, device="cpu")
    start_s = time.perf_counter()
    rows = geotdoa.correlate(frames, RATE_HZ, device="cpu")
    wall_s = time.perf_counter() - start_s
    lags = 100 * (rows.station.astype(int) - rows.reference.astype(int))
    if len(rows) != 10 * SECONDS or abs(rows.tdoa_ns * RATE_HZ / 1e9 - lags).max() > 0.5:
        sys.exit("geotdoa.correlate gave a wrong answer")
    return len(rows) / wall_s


def enter(bench: Bench) -> Contenders:
    """Each run is a process of its own, since the other contenders would inherit its memory."""
    def run(*words: object) -> str:
        paths = [bench.folder / "lib/python3/dist-packages", Path(__file__).parent]
        return timed("env", "PYTHONPATH=" + ":".join(map(str, paths)), *words).output

    def score(dtype: str) -> Score:
        code = f"import python_speed; print(python_speed.measure('{dtype}'))"
        return Score(float(run(sys.executable, "-B", "-c", code)), 0, 0)

    run("cmake", "--install", bench.build, "--component", "python", "--prefix", bench.folder)
    return {"beside python": bench.in_memory("full", STATIONS),
            "python bytes": lambda: score("int8"), "python floats": lambda: score("float32")}


def aims(scores: Scores) -> list[Aim]:
    command = scores["beside python"].per_s
    return [Aim("from Python, an array of bytes to a DataFrame, against the full search in memory",
                scores["python bytes"].per_s / command, "times", least=0.8),
            Aim("the same from float32", scores["python floats"].per_s / command, "times")]


if __name__ == "__main__":
    raise SystemExit(race_alone(__doc__, enter, aims))
