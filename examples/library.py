"""libgeotdoa from Python: measures the delays of a made-up signal, then fits a day's averages.

    geotdoa simulate network.ini -o sim --level averages --from 2016-06-12 --to 2016-06-12
    python3 library.py sim/network.ini sim/averages/2016-06-12.csv
"""
import configparser
import csv
import sys
from datetime import datetime

import numpy as np

from libgeotdoa import COHERENT, DELAY, PAIR, STATION, Correlator, Orbit, records


def measure_delays() -> None:
    """Three receivers, each with its own delay, tuning error and noise."""
    rate_hz, count = 50e6, 10240
    delays_s = np.array([[0], [1234.5e-9], [-4321e-9]])
    tuning_hz = np.array([[0], [150e3], [-80e3]])
    random = np.random.default_rng(1)
    sent, *noise = random.normal(size=(4, count)) + 1j * random.normal(size=(4, count))
    frequency_hz = np.fft.fftfreq(count, 1 / rate_hz)
    signals = np.fft.ifft(np.fft.fft(sent) * (abs(frequency_hz) < 11e6)
                          * np.exp(-2j * np.pi * frequency_hz * delays_s))
    signals *= np.exp(2j * np.pi * tuning_hz * np.arange(count) / rate_hz)
    signals += 0.1 * np.array(noise)

    pairs = records(PAIR, 2, station=[1, 2], reference=0)
    peaks = Correlator().correlate(signals, rate_hz, pairs)
    print("tdoa_ns", *peaks["tdoa_ns"].round(1))
    peaks = Correlator(method=COHERENT).correlate(signals, rate_hz, pairs)
    print("coherent_tdoa_ns", *peaks["tdoa_ns"].round(2))
    print("carrier_hz", *peaks["carrier_hz"].round())


def fit_orbit(network_path: str, averages_path: str) -> None:
    network = configparser.ConfigParser(inline_comment_prefixes=";")
    network.read(network_path, encoding="utf-8")
    places = {name.removeprefix("station "): section for name, section in network.items()
              if name.startswith("station ")}
    stations = records(STATION, len(places), **{
        key: [float(place[key]) for place in places.values()]
        for key in ("latitude_deg", "longitude_deg", "height_m")})
    with open(averages_path, newline="", encoding="utf-8") as table:
        rows = list(csv.DictReader(table))
    names = list(places)
    delays = records(
        DELAY, len(rows),
        unix_s=[datetime.strptime(row["time"], "%Y-%m-%dT%H:%M:%S%z").timestamp() for row in rows],
        station=[names.index(row["station"]) for row in rows],
        reference=[names.index(row["reference"]) for row in rows],
        tdoa_ns=[float(row["tdoa_ns"]) for row in rows],
        sigma_ns=[float(row["sigma_ns"]) for row in rows])

    orbit = Orbit(stations, delays, float(network["satellite"]["longitude_deg"]))
    noon = orbit.evaluate(delays["unix_s"][0] // 86400 * 86400 + 43200)[0]
    print("itrf_m", *noon["position_m"].round(1))
    print("sigma_rtn_m", *noon["sigma_rtn_m"].round(1))
    print("residual_rms_ns", round(orbit.summary["residual_rms_ns"], 2))
    print("orbit", orbit.summary["doubt"].decode() or "good")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    measure_delays()
    fit_orbit(*sys.argv[1:])
