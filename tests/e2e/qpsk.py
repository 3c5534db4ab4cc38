"""A QPSK transponder as several stations record it in I/Q, made without the project's simulator,
and a slow twin of the coherent estimator."""
import struct
import zlib
from dataclasses import dataclass

import numpy as np

DAY = 16964  # 2016-06-12
RATE_HZ, SYMBOL_HZ, ROLL_OFF = 50e6, 22e6, 0.35
TYPES = {"i1": (0, 25), "<i2": (1, 3000), "<f4": (2, 1e-9)}  # the code, and a usual size


@dataclass
class View:
    """How one station sees the signal in one second."""
    delay_ns: float = 0
    carrier_hz: float = 0
    esn0_db: float = 6
    rate_hz: float = RATE_HZ


def transmit(random, samples):
    """The spectrum of a run of symbols that repeats, and its frequencies."""
    symbols = 11 * (samples // 20 + 8)
    line = np.fft.fft(np.exp(0.5j * np.pi * (random.integers(4, size=symbols) + 0.5))) / symbols
    bins = np.arange(-symbols, symbols)
    slope = np.clip((np.abs(bins) / symbols - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0, 1)
    keep = slope < 1
    return (line[bins] * np.cos(np.pi / 2 * slope))[keep], bins[keep], symbols / SYMBOL_HZ


def receive(random, sent, view, samples):
    """I/Q of unit power, with white noise over the whole band."""
    spectrum, bins, period_s = sent
    length = round(period_s * view.rate_hz)
    assert abs(length - period_s * view.rate_hz) < 1e-6
    full = np.zeros(length, complex)
    full[bins] = spectrum * np.exp(-2j * np.pi * bins / period_s * view.delay_ns * 1e-9)
    turns = view.carrier_hz / view.rate_hz * np.arange(samples) + random.uniform()
    signal = np.fft.ifft(full)[:samples] * length * np.exp(2j * np.pi * turns)
    snr = 10 ** (view.esn0_db / 10) * SYMBOL_HZ / view.rate_hz
    noise = random.normal(size=2 * samples).view(complex) / np.sqrt(2)
    return (signal * np.sqrt(snr) + noise) / np.sqrt(1 + snr)


def record(station, second, iq, dtype="i1", rate_hz=RATE_HZ, start_s=0):
    """One record of a frame log, by docs/design/storage.md."""
    code, size = TYPES[dtype]
    numbers = iq.view(float) * size
    body = struct.pack("<9dIBBBB", start_s, rate_hz, rate_hz, 0, 1, *[np.nan] * 4, len(iq), 1, code,
                       0, 0) + f"\0{station}\0\0".encode()
    body += (numbers if code == 2 else np.rint(numbers)).astype(dtype).tobytes()
    head = b"\x89GTF" + struct.pack("<IIiiI", 1, 28 + len(body), DAY + second // 86400,
                                    second % 86400, zlib.crc32(body))
    return head + struct.pack("<I", zlib.crc32(head)) + body


def write_network(folder, logs, settings=""):
    """`logs` holds each station's records, by its name."""
    folder.mkdir(exist_ok=True)
    text = f"[correlator]\nmethod = coherent\n{settings}\n"
    for name, records in logs.items():
        (folder / f"{name}.frames").write_bytes(b"".join(records))
        text += f"[station {name}]\narchive = {name}.frames\n"
    (folder / "network.ini").write_text(text)
    return folder / "network.ini"


def simulate(folder, seconds, samples=10240, settings="", seed=1):
    """`seconds` holds, by second, each present station's View by its name."""
    random = np.random.default_rng(seed)
    logs = {}
    for second, views in seconds.items():
        sent = transmit(random, samples)
        for name, view in views.items():
            logs.setdefault(name, []).append(
                record(name, second, receive(random, sent, view, samples)))
    return write_network(folder, dict(sorted(logs.items())), settings)


def twin(x, y, rate_hz, search_hz):
    """Lag, carrier and rho by coherent.md: every carrier is tried by transforms, and the best
    cell is then refined on ever finer grids."""
    x, y = x - x.mean(), y - y.mean()
    size, n = len(x), np.arange(len(y))
    f = np.fft.fftfreq(size)
    at = np.arange(-6, 6, 0.125)
    taps = np.sinc(0.6 * at) * np.cos(np.pi * at / 12) ** 4
    timing = np.cos(2 * np.pi * np.outer(f, at)) @ taps

    def product(carrier_hz):
        return np.fft.fft(x) * np.fft.fft(y * np.exp(2j * np.pi * carrier_hz / rate_hz * n),
                                          size).conj()

    def height(spectrum, lag):
        return abs(spectrum @ np.exp(2j * np.pi * f * lag)) / size

    step_hz = rate_hz / len(y) / 2
    carriers = np.arange(-search_hz, search_hz, step_hz)
    surface = np.abs([np.fft.ifft(product(c))[:size - len(y) + 1] for c in carriers])
    row, lag = np.unravel_index(surface.argmax(), surface.shape)
    carrier_hz, grid = carriers[row], np.linspace(-1, 1, 9)
    for scale in 0.25 ** np.arange(7):
        carrier_hz = max(carrier_hz + grid * step_hz * scale, key=lambda c: height(product(c), lag))
        weighted = product(carrier_hz) * timing
        lag = max(lag + grid * scale, key=lambda m: height(weighted, m))
    power = np.sqrt(np.mean(abs(x) ** 2) * np.mean(abs(y) ** 2))
    return lag, carrier_hz, height(product(carrier_hz), lag) / len(y) / power
