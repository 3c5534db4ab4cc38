"""Noise of any band as stations record it in I/Q, by whatever paths, and the rows that it gives."""
import numpy as np

import qpsk
from harness import geotdoa, rows

SAMPLE_NS = 1e9 / qpsk.RATE_HZ


def record(folder, seconds, width, centre=0, snr_db=10, samples=10240, placed=False, extra=None,
           passband=1, rate_hz=qpsk.RATE_HZ):
    """`seconds` holds, by second and station, paths as (delay in samples, carrier in turns a
    sample, amplitude). The band is in shares of the rate, and the SNR is that within it. `extra`
    gives what else a station hears, and its filter is 3 dB down at the ends of `passband`. The
    settings name no method and no window."""
    random = np.random.default_rng(7)
    f, n = np.fft.fftfreq(4 * samples), np.arange(samples)
    logs = {}
    for second, stations in seconds.items():
        sent = random.normal(size=2 * len(f)).view(complex) * (abs(f - centre) <= width / 2)
        sent *= np.sqrt(10 ** (snr_db / 10) * len(f))
        for name, paths in stations.items():
            iq = random.normal(size=2 * samples).view(complex) + (extra(name, n) if extra else 0)
            for delay, carrier, amplitude in paths:
                iq += (amplitude * np.fft.ifft(sent * np.exp(-2j * np.pi * f * delay))[:samples]
                       * np.exp(2j * np.pi * (carrier * n + random.uniform())))
            if passband < 1:
                response = (1 + (2 * np.fft.fftfreq(samples) / passband) ** 12) ** -0.5
                iq = np.fft.ifft(np.fft.fft(iq) * response)
            logs.setdefault(name, []).append(
                qpsk.record(name, second, iq / iq.std(), "<i2", rate_hz=rate_hz))
    network = qpsk.write_network(folder, logs)
    text = network.read_text().replace("method = coherent", "")
    if placed:
        text = text.replace("archive =", "latitude_deg = 50\nlongitude_deg = 30\narchive =")
    network.write_text(text)
    return network


def correlate(network, *settings, out="out", options=()):
    words = [word for setting in settings for word in ("--set", f"correlator.{setting}")]
    geotdoa("correlate", network, "-o", network.parent / out, *words, *options)
    return rows(network.parent / out / "tdoa")


def misses(table, seconds):
    """In samples, from the stations' first paths."""
    def delay(row, side):
        return seconds[60 * int(row["time"][14:16]) + int(row["time"][17:19])][row[side]][0][0]
    return np.array([float(row["tdoa_ns"]) / SAMPLE_NS - delay(row, "station")
                     + delay(row, "reference") for row in table])


def usable(table):
    return [row for row in table if float(row["q"]) >= 3 and row["flags"] == "0"]
