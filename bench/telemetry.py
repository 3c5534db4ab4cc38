#!/usr/bin/env python3
"""Simulates a satellite's rate gyros and two magnetometers, to try `geotdoa attitude` on.

A rigid body obeys Euler's equations under the gravity gradient and a small torque of its own, on
an SGP4 orbit. No code is shared with geotdoa. Writes orbit.tle, rates.csv, field.csv, field2.csv
and the true attitude, truth.csv.
"""
import argparse
import math
from dataclasses import dataclass
from pathlib import Path

import erfa  # type: ignore[import]
import numpy as np
from sgp4.api import Satrec  # type: ignore[import]
from sgp4.io import fix_checksum  # type: ignore[import]

from magnetic_field import Array, field_nt

START = np.datetime64("2014-08-10T03:00:00", "ms")
START_JD, START_YEAR = (2456879.5, 0.125), 2014 + 221.125 / 365
STEP_S, RATE_STEPS = 2.0, 6
GM_M3_S2 = 3.986004415e14
FIELD_HEADER, RATES_HEADER = "time,bx_nt,by_nt,bz_nt", "time,wx_rad_s,wy_rad_s,wz_rad_s"

# Inertia [kg m2] and the body's own torque [N m]. The second rests with z to the Earth.
BODIES = {"tumbling": ((3000, 10500, 11000), (2e-5, -1e-5, 1e-5)),
          "earth": ((9000, 11000, 3000), (1e-5, 0, 0)),
          "still": ((10000, 10000.2, 10000.1), (0, 0, 0))}


@dataclass(frozen=True)
class Scene:
    """The sensors' errors are of the sizes published for Foton M-4."""
    seed: int = 1
    hours: float = 12
    motion: str = "tumbling"
    rate_deg_s: float = 0.15  # at the start of a tumble
    inclination_deg: float = 64.9
    revolutions_a_day: float = 15.55
    rate_noise_rad_s: float = 1e-6
    bias_rad_s: float = 1e-6
    field_noise_nt: float = 300
    mounting_rad: float = 0


@dataclass
class Flight:
    """The truth every STEP_S, in TEME, and each table's times [s] and values."""
    tle: str
    time_s: Array
    position_m: Array
    velocity_m_s: Array
    attitude: Array
    rate_rad_s: Array
    parameters: dict[str, float]
    tables: dict[str, tuple[Array, Array]]


def product(a: Array, b: Array) -> Array:
    """Of quaternions w, x, y, z along the last axis."""
    scalar = a[..., :1] * b[..., :1] - np.sum(a[..., 1:] * b[..., 1:], axis=-1, keepdims=True)
    vector = a[..., :1] * b[..., 1:] + b[..., :1] * a[..., 1:] + np.cross(a[..., 1:], b[..., 1:])
    return np.concatenate([scalar, vector], axis=-1)


def inverse(q: Array) -> Array:
    return np.concatenate([q[..., :1], -q[..., 1:]], axis=-1)


def rotate(q: Array, vector: Array) -> Array:
    pure = np.concatenate([np.zeros_like(vector[..., :1]), vector], axis=-1)
    return product(product(q, pure), inverse(q))[..., 1:]


def of_turn(turn_rad: Array) -> Array:
    half = float(np.linalg.norm(turn_rad)) / 2
    return np.array([math.cos(half), *(turn_rad * np.sinc(half / math.pi) / 2)])


def to_turn(q: Array) -> Array:
    half = np.arctan2(np.linalg.norm(q[..., 1:], axis=-1, keepdims=True), np.abs(q[..., :1]))
    turn: Array = 2 * np.sign(q[..., :1]) * q[..., 1:] / np.sinc(half / math.pi)
    return turn


def make_tle(scene: Scene, node_deg: float, anomaly_deg: float) -> str:
    lines = ["1 99999U 14999A   14222.12500000  .00000000  00000-0  10000-4 0  999",
             f"2 99999 {scene.inclination_deg:8.4f} {node_deg:8.4f} 0010000  40.0000 "
             f"{anomaly_deg:8.4f} {scene.revolutions_a_day:11.8f}    1"]
    return "".join(fix_checksum(line) + "\n" for line in lines)


def tumble(motion: str, start: list[float], position_m: Array) -> Array:
    """Runge-Kutta on quaternion and rate. The positions come every half step."""
    (a, b, c), (own_x, own_y, own_z) = BODIES[motion]

    def change(state: list[float], place: list[float]) -> list[float]:
        w, x, y, z, p, q, r = state
        i, j, k = place
        pull = 3 * GM_M3_S2 / (i * i + j * j + k * k) ** 2.5
        u, v, s = j * z - k * y, k * x - i * z, i * y - j * x
        i, j, k = (i + 2 * (w * u + v * z - s * y), j + 2 * (w * v + s * x - u * z),
                   k + 2 * (w * s + u * y - v * x))
        return [-(x * p + y * q + z * r) / 2, (w * p + y * r - z * q) / 2,
                (w * q + z * p - x * r) / 2, (w * r + x * q - y * p) / 2,
                ((b - c) * (q * r - pull * j * k) + own_x) / a,
                ((c - a) * (r * p - pull * k * i) + own_y) / b,
                ((a - b) * (p * q - pull * i * j) + own_z) / c]

    places, states = position_m.tolist(), [start]
    for early, middle, late in zip(places[::2], places[1::2], places[2::2]):
        now = states[-1]
        k1 = change(now, early)
        k2 = change([s + STEP_S / 2 * k for s, k in zip(now, k1)], middle)
        k3 = change([s + STEP_S / 2 * k for s, k in zip(now, k2)], middle)
        k4 = change([s + STEP_S * k for s, k in zip(now, k3)], late)
        states.append([s + STEP_S / 6 * (d + 2 * (e + f) + g)
                       for s, d, e, f, g in zip(now, k1, k2, k3, k4)])
    return np.array(states)


def first_state(scene: Scene, random: np.random.Generator, position_m: Array,
                velocity_m_s: Array) -> list[float]:
    attitude, rate = random.normal(size=4), random.normal(size=3)
    speed = math.radians(scene.rate_deg_s) if scene.motion == "tumbling" else 1e-5
    rate *= speed / np.linalg.norm(rate)
    if scene.motion == "earth":
        normal = np.cross(position_m, velocity_m_s)
        y, z = -normal / np.linalg.norm(normal), -position_m / np.linalg.norm(position_m)
        attitude = of_turn(erfa.rm2v(np.array([np.cross(y, z), y, z])))
        rate[1] -= np.linalg.norm(normal) / (position_m @ position_m)
    return [*map(float, attitude / np.linalg.norm(attitude)), *map(float, rate)]


def field_in_teme_nt(igrf: Path, time_s: Array, position_m: Array) -> Array:
    sidereal = erfa.gmst82(START_JD[0], START_JD[1] + time_s / 86400)
    to_itrf = erfa.rz(sidereal, np.eye(3))
    year = START_YEAR + float(time_s.mean()) / 86400 / 365
    field: Array = erfa.trxp(to_itrf, field_nt(igrf, year, erfa.rxp(to_itrf, position_m)))
    return field


def simulate(scene: Scene, igrf: Path) -> Flight:
    random = np.random.default_rng(scene.seed)
    tle = make_tle(scene, *random.uniform(0, 359, 2))
    time_s = np.arange(2 * round(scene.hours * 3600 / STEP_S) + 1) * STEP_S / 2
    _, position_km, velocity_km_s = Satrec.twoline2rv(*tle.splitlines()).sgp4_array(
        np.full(len(time_s), START_JD[0]), START_JD[1] + time_s / 86400)
    start = first_state(scene, random, 1e3 * position_km[0], 1e3 * velocity_km_s[0])
    states = tumble(scene.motion, start, 1e3 * position_km)
    time_s, position_m, rate = time_s[::2], 1e3 * position_km[::2], states[:, 4:]
    attitude = states[:, :4] / np.linalg.norm(states[:, :4], axis=1, keepdims=True)

    bias = scene.bias_rad_s * random.normal(size=3)
    shift_s, scale = round(random.uniform(50, 75), 3), random.uniform(1, 1.09)
    gain, (offset, apart) = random.uniform(0.98, 1.02), random.uniform(-5000, 5000, (2, 3))
    turn, mounting = random.uniform(-1.5, 1.5, 3), scene.mounting_rad * random.normal(size=3)
    at = np.cumsum(random.integers(1, 8, len(time_s)))
    at = at[at < len(time_s)]
    in_body = rotate(inverse(attitude[at]), field_in_teme_nt(igrf, time_s[at], position_m[at]))
    first = scale * rotate(of_turn(mounting), in_body) + offset
    second = rotate(of_turn(-turn), first - apart) / gain
    tables = {name: (time_s[at] - shift_s, random.normal(values, scene.field_noise_nt))
              for name, values in [("field", first), ("field2", second)]}
    tables["rates"] = (time_s[::RATE_STEPS],
                       random.normal(rate[::RATE_STEPS] - bias, scene.rate_noise_rad_s))

    parameters = {"clock_shift_s": shift_s, "scale": scale, "alignment gain": gain}
    for name, vector in [("rate_bias_{}_rad_s", bias), ("offset_{}_nt", offset),
                         ("mounting_{}_rad", mounting), ("alignment turn_{}_rad", turn),
                         ("alignment offset_{}_nt", apart)]:
        parameters.update({name.format(axis): float(value) for axis, value in zip("xyz", vector)})
    return Flight(tle, time_s, position_m, 1e3 * velocity_km_s[::2], attitude, rate, parameters,
                  tables)


def write_table(path: Path, header: str, time_s: Array, values: Array) -> None:
    times = np.datetime_as_string(START + np.round(1e3 * time_s).astype("timedelta64[ms]"))
    rows = [f"{time}Z," + ",".join(f"{value:.9g}" for value in row)
            for time, row in zip(times, values.tolist())]
    path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")


def write(flight: Flight, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "orbit.tle").write_text(flight.tle, encoding="utf-8")
    for name, table in flight.tables.items():
        write_table(folder / f"{name}.csv", RATES_HEADER if name == "rates" else FIELD_HEADER,
                    *table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("igrf", type=Path, help="such as igrf14coeffs.txt")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=Scene.seed)
    parser.add_argument("--hours", type=float, default=Scene.hours)
    parser.add_argument("--motion", choices=list(BODIES), default=Scene.motion)
    parser.add_argument("--rate-deg-s", type=float, default=Scene.rate_deg_s)
    options = parser.parse_args()
    flight = simulate(Scene(options.seed, options.hours, options.motion, options.rate_deg_s),
                      options.igrf)
    write(flight, options.folder)
    write_table(options.folder / "truth.csv", "time,qw,qx,qy,qz", flight.time_s[::RATE_STEPS],
                flight.attitude[::RATE_STEPS])
    for name, value in flight.parameters.items():
        print(f"{name} = {value:.7g}")


if __name__ == "__main__":
    main()
