"""A random day of the ionosphere, in the form of the GPS broadcast model (Klobuchar, 1987).

It shares nothing with the patterns that the fit allows for.
"""
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
EARTH_OVER_ORBIT = 6378 / 42164


@dataclass
class Ionosphere:
    night_tecu: float
    noon_tecu: float  # above the night's, at 45 degrees of latitude
    falloff: float  # the power of the latitude's cosine
    period_s: float

    @staticmethod
    def draw(seed: int) -> "Ionosphere":
        """From a quiet winter to a solar maximum."""
        random = np.random.default_rng(seed)
        return Ionosphere(random.uniform(3, 15), random.uniform(5, 50), random.uniform(0.5, 2.5),
                          random.uniform(72e3, 120e3))

    def delay_ns(self, latitude_deg: float, longitude_deg: float, slot_deg: float,
                 second_of_day: Array, frequency_hz: float) -> Array:
        latitude, east = np.radians([latitude_deg, slot_deg - longitude_deg])
        apart = np.arccos(np.cos(latitude) * np.cos(east))
        elevation = np.arctan2(np.cos(apart) - EARTH_OVER_ORBIT, np.sin(apart)) / np.pi
        azimuth = np.arctan2(np.sin(east), -np.sin(latitude) * np.cos(east))
        reach = np.pi * (0.0137 / (elevation + 0.11) - 0.022)
        latitude += reach * np.cos(azimuth)
        longitude = np.radians(longitude_deg) + reach * np.sin(azimuth) / np.cos(latitude)
        from_peak_s = (second_of_day + 43200 * longitude / np.pi - 7200) % 86400 - 43200
        by_day = np.cos(np.minimum(2 * np.pi * abs(from_peak_s) / self.period_s, np.pi / 2))
        tecu = self.night_tecu + by_day * self.noon_tecu * (
            np.cos(latitude) / np.cos(np.pi / 4)) ** self.falloff
        slant = 1 + 16 * (0.53 - elevation) ** 3
        return np.asarray(slant * tecu * 40.3e16 / frequency_hz ** 2 / 0.299792458)
