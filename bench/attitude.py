#!/usr/bin/env python3
"""Times `geotdoa attitude` on a simulated 12-hour arc, and holds its sigmas to its errors.

The exit status is 1 if an error is too large, or if the errors do not follow the sigmas.
"""
import argparse
import csv
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable

import numpy as np

import telemetry
from magnetic_field import Array
from program import timed
from telemetry import Flight, Scene

TARGET_S, TARGET_RAD, TARGET_SHIFT_S = 10, 0.002, 1


@dataclass
class Result:
    """Attitude errors and sigmas are about the body's axes, a row for each time."""
    seconds: float
    messages: str
    error_rad: Array
    sigma_rad: Array
    errors: dict[str, tuple[float, float]]  # each parameter's, and its sigma

    def rms_rad(self) -> float:
        return float(np.sqrt(np.mean(np.sum(self.error_rad ** 2, axis=1))))

    def attitude_in_sigmas(self) -> float:
        return float(np.sqrt(np.mean((self.error_rad / self.sigma_rad) ** 2)))

    def parameters_in_sigmas(self) -> Array:
        return np.array([error / sigma for error, sigma in self.errors.values()])


def read_table(path: Path) -> tuple[Array, Array]:
    """The times [s] and the other columns."""
    rows = [line.split(",") for line in path.read_text(encoding="utf-8").splitlines()[1:]]
    times = np.array([row[0].rstrip("Z") for row in rows], dtype="datetime64[ms]")
    return ((times - telemetry.START).astype(np.float64) / 1e3,
            np.array([row[1:] for row in rows], dtype=np.float64))


def command(flight: Flight, igrf: Path, folder: Path) -> list[str]:
    """Writes the flight's files, and gives the arguments that fit them."""
    telemetry.write(flight, folder)
    second = ["--magnetometer2", folder / "field2.csv"] if "field2" in flight.tables else []
    return [str(word) for word in [
        "attitude", folder / "orbit.tle", "--igrf", igrf, "-o", folder / "out", "--rates",
        folder / "rates.csv", "--magnetometer", folder / "field.csv", *second]]


def compare(flight: Flight, out: Path) -> tuple[Array, Array, dict[str, tuple[float, float]]]:
    time_s, columns = read_table(out / "attitude.csv")
    truth = flight.attitude[np.round(time_s / telemetry.STEP_S).astype(int)]
    error_rad = telemetry.to_turn(telemetry.product(telemetry.inverse(truth), columns[:, :4]))
    errors = {}
    for row in csv.DictReader((out / "parameters.csv").read_text(encoding="utf-8").splitlines()):
        step, name = row["step"], row["parameter"]
        true = flight.parameters.get(f"{step} {name}" if step == "alignment" else name)
        if true is not None:
            errors[f"{step}{row['arc']} {name}"] = (float(row["value"]) - true, float(row["sigma"]))
    return error_rad, columns[:, 4:7], errors


def fit(program: Path, flight: Flight, igrf: Path, folder: Path, *options: str) -> Result:
    done = timed(program, *command(flight, igrf, folder), *options)
    return Result(done.wall_s, done.messages, *compare(flight, folder / "out"))


def with_one_magnetometer(flight: Flight) -> Flight:
    return replace(flight, tables={name: flight.tables[name] for name in ("rates", "field")})


def with_turns_taken(flight: Flight) -> Flight:
    """The magnetometers share no time."""
    (time_s, first), (_, second) = flight.tables["field"], flight.tables["field2"]
    return replace(flight, tables={**flight.tables, "field": (time_s[::2], first[::2]),
                                   "field2": (time_s[1::2], second[1::2])})


def with_second_late(flight: Flight, late_s: float = 18) -> Flight:
    time_s, values = flight.tables["field2"]
    return replace(flight, tables={**flight.tables, "field2": (time_s + late_s, values)},
                   parameters={**flight.parameters, "alignment clock_shift_s": -late_s})


def with_second_noisy(flight: Flight, noise_nt: float = 3000) -> Flight:
    time_s, values = flight.tables["field2"]
    noisy = np.random.default_rng(len(time_s)).normal(values, noise_nt)
    return replace(flight, tables={**flight.tables, "field2": (time_s, noisy)})


def with_wild_readings(flight: Flight) -> Flight:
    """One in twenty of each magnetometer, and a run of ten minutes in the first."""
    random, tables = np.random.default_rng(len(flight.tables["field"][0])), dict(flight.tables)
    for name in ("field", "field2"):
        time_s, values = tables[name]
        wild = random.random(len(time_s)) < 0.05
        wild |= (name == "field") & (np.abs(time_s - 4000) < 300)
        tables[name] = (time_s, values + wild[:, None] * random.normal(0, 30000, values.shape))
    return replace(flight, tables=tables)


def with_gaps(flight: Flight) -> Flight:
    """The rates lose a row in thirty, 100 s each hour and half an hour in the middle."""
    time_s, values = flight.tables["rates"]
    lost = (np.arange(len(time_s)) % 30 == 17) | (np.abs(time_s % 3600 - 1000) < 50)
    lost |= np.abs(time_s - time_s[-1] / 2) < 900
    return replace(flight, tables={**flight.tables, "rates": (time_s[~lost], values[~lost])})


Change = Callable[[Flight], Flight]
CASES: list[tuple[Scene, dict[str, Change]]] = [
    (Scene(), {"tumbling": replace, "one magnetometer": with_one_magnetometer,
               "two in turn": with_turns_taken, "wild readings": with_wild_readings,
               "second late": with_second_late, "second noisy": with_second_noisy,
               "gaps": with_gaps}),
    (Scene(rate_deg_s=1), {"1 degree/s": replace, "1 degree/s, gaps": with_gaps}),
    (Scene(motion="earth"), {"Earth-pointing": replace}),
    (Scene(motion="still"), {"nearly still": replace}),
    (Scene(rate_noise_rad_s=1e-4, bias_rad_s=1e-3), {"poor gyros": replace}),
]


def judge(name: str, results: list[Result]) -> bool:
    worst_rad = max(result.rms_rad() for result in results)
    shift_s = max(abs(error) for result in results for key, (error, _) in result.errors.items()
                  if key.startswith("attitude") and key.endswith("clock_shift_s"))
    rms_rad, attitude, parameters = (float(np.sqrt(np.mean(np.square(values)))) for values in [
        [result.rms_rad() for result in results],
        [result.attitude_in_sigmas() for result in results],
        [float(each) for result in results for each in result.parameters_in_sigmas()]])
    print(f"| {name} | {rms_rad:.5f} | {worst_rad:.5f} | {shift_s:.2f} | {attitude:.2f} | "
          f"{parameters:.2f} |")
    margin = 0.1 + 0.7 / len(results) ** 0.5
    on_target = name != "tumbling" or (worst_rad < TARGET_RAD and shift_s < TARGET_SHIFT_S)
    return on_target and abs(attitude - 1) < margin and abs(parameters - 1) < margin


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="such as build/bin/geotdoa")
    parser.add_argument("igrf", type=Path, help="such as igrf14coeffs.txt")
    parser.add_argument("--seeds", type=int, default=10, help="0 only times the fit")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        def run(flight: Flight) -> Result:
            return fit(options.program, flight, options.igrf, Path(name), "--point", "1,0,0")

        timed = run(telemetry.simulate(Scene(), options.igrf))
        print(f"12 hours in {timed.seconds:.2f} s (the target is {TARGET_S} s), "
              f"to {timed.rms_rad():.5f} rad rms")
        passed = timed.rms_rad() < TARGET_RAD
        if options.seeds:
            print("| case | rms, rad | worst seed, rad | worst shift, s | attitude, sigmas | "
                  "parameters, sigmas |")
            for scene, changes in CASES:
                flights = [telemetry.simulate(replace(scene, seed=seed + 1), options.igrf)
                           for seed in range(options.seeds)]
                for case, change in changes.items():
                    passed &= judge(case, [run(change(flight)) for flight in flights])
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
