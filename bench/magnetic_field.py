"""IGRF in spherical coordinates, from explicit Legendre polynomials and no recursion."""
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

RADIUS_M = 6371200.0


def coefficients_nt(path: Path, year: float) -> dict[tuple[str, int, int], float]:
    lines = [line.split() for line in path.read_text(encoding="utf-8").splitlines()]
    years = [float(word) for word in next(line for line in lines if line[:1] == ["g/h"])[3:-1]]
    terms = {}
    for line in lines:
        if line[:1] in (["g"], ["h"]):
            *values, change = map(float, line[3:])
            terms[line[0], int(line[1]), int(line[2])] = (
                float(np.interp(year, years, values)) + change * max(0.0, year - years[-1]))
    return terms


def legendre_derivative(degree: int, order: int, x: Array) -> Array:
    """The derivative of that order of Legendre's polynomial, by Rodrigues's formula."""
    total = np.zeros_like(x)
    for k in range((degree - order) // 2 + 1):
        total += ((-1) ** k * math.comb(degree, k) * math.perm(2 * (degree - k), degree + order)
                  / (2 ** degree * math.factorial(degree))) * x ** (degree - order - 2 * k)
    return total


def field_nt(path: Path, year: float, itrf_m: Array) -> Array:
    """Earth-fixed, at each row of positions off the axis."""
    terms = coefficients_nt(path, year)
    x, y, z = itrf_m.T
    radius = np.sqrt(x * x + y * y + z * z)
    cosine, sine, longitude = z / radius, np.hypot(x, y) / radius, np.arctan2(y, x)
    up, south, east = np.zeros((3, len(itrf_m)))
    for kind, n, m in terms:
        if kind == "h":
            continue
        g, h = terms["g", n, m], terms.get(("h", n, m), 0.0)
        size = math.sqrt((2 if m else 1) / math.perm(n + m, 2 * m)) * (RADIUS_M / radius) ** (n + 2)
        p = sine ** m * legendre_derivative(n, m, cosine)
        slope = m * cosine / sine * p - sine ** (m + 1) * legendre_derivative(n, m + 1, cosine)
        wave = g * np.cos(m * longitude) + h * np.sin(m * longitude)
        up += size * (n + 1) * wave * p
        south -= size * wave * slope
        east += size * m * (g * np.sin(m * longitude) - h * np.cos(m * longitude)) * p / sine
    outward = up * sine + south * cosine
    return np.column_stack([outward * np.cos(longitude) - east * np.sin(longitude),
                            outward * np.sin(longitude) + east * np.cos(longitude),
                            up * cosine - south * sine])
