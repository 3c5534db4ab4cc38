"""SigMF recordings written and read with numpy, and signals whose delay is known exactly."""
import json
import shutil

import numpy as np

from harness import geotdoa, rows

NOON = "2025-03-01T12:00:"
RAMP = np.arange(5000) + 1j * (np.arange(5000) % 7)  # a sample's value is its index


def dtype_of(datatype):
    kind, _, order = datatype[1:].partition("_")
    return np.dtype(f"{'>' if order == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}")


def stored(samples, datatype):
    numbers = np.column_stack([samples.real, samples.imag]) if datatype[0] == "c" else samples.real
    dtype = dtype_of(datatype)
    if dtype.kind == "u":
        half = 1 << (8 * dtype.itemsize - 1)
        return np.array([int(n) + half for n in numbers.ravel()], dtype).tobytes()
    return numbers.astype(dtype).tobytes()


def capture(start, time=None, **more):
    fields = {"sample_start": start, **({"datetime": time} if time else {}), **more}
    return {f"core:{key}": value for key, value in fields.items()}


def write(stem, samples, rate_hz, captures, datatype="cf32_le", **more):
    """Returns the path of the metadata. `samples` may be the dataset's bytes."""
    fields = {"datatype": datatype, "version": "1.2.5", "sample_rate": rate_hz, **more}
    stem.parent.mkdir(parents=True, exist_ok=True)
    meta = stem.with_name(stem.name + ".sigmf-meta")
    meta.write_text(json.dumps({"global": {f"core:{k}": v for k, v in fields.items() if v},
                                "captures": captures, "annotations": []}, indent=1))
    stem.with_name(more.get("dataset", stem.name + ".sigmf-data")).write_bytes(
        samples if isinstance(samples, bytes) else stored(samples, datatype))
    return meta


def read(folder):
    """(global, capture, samples) of every capture below a folder."""
    found = []
    for path in sorted(folder.rglob("*.sigmf-meta")):
        meta = json.loads(path.read_text())
        datatype = meta["global"]["core:datatype"]
        numbers = np.fromfile(path.with_suffix(".sigmf-data"), dtype_of(datatype)).astype(float)
        samples = numbers[0::2] + 1j * numbers[1::2] if datatype[0] == "c" else numbers
        parts = np.split(samples, [each["core:sample_start"] for each in meta["captures"][1:]])
        found += [(meta["global"], *pair) for pair in zip(meta["captures"], parts)]
    return found


def settings(folder, archives, correlator="", **stations):
    """Writes network.ini; `stations` gives more lines for some of them."""
    path = folder / "network.ini"
    path.write_text(f"[correlator]\n{correlator}\n" + "".join(
        f"[station {name}]\narchive = {archive}\n{stations.get(name, '')}\n"
        for name, archive in archives.items()), encoding="utf-8")
    return path


def frames(folder, archive, lines="", samples=100, status=0, name="a"):
    """The frames that a station gets from an archive, and what is listed as skipped."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    network = settings(folder, {name: archive}, f"samples = {samples}", **{name: lines})
    done = geotdoa("export", network, "--format", "sigmf", "-o", folder / "out", status=status)
    if status:
        return done.stderr
    skipped = folder / "out/sigmf/skipped"
    listed = rows(skipped) if skipped.exists() else []
    return read(folder / "out"), [row["reason"] for row in listed]


def starts(found):
    """Each frame's time from the minute on, and the index of its first sample of RAMP."""
    for _, _, samples in found:
        assert np.array_equal(samples, RAMP[int(samples[0].real):][:len(samples)])
    return [(float(each["core:datetime"][17:-1]), samples[0].real) for _, each, samples in found]


def delayed(samples, delay_samples):
    turns = np.fft.fftfreq(len(samples)) * delay_samples
    return np.fft.ifft(np.fft.fft(samples) * np.exp(-2j * np.pi * turns))


class Carrier:
    """QPSK with root-raised-cosine pulses, which repeats after PERIOD_S."""
    PERIOD_S = 625e-6

    def __init__(self, seed, symbol_rate_hz=22e6):
        self.random = np.random.default_rng(seed)
        count = round(symbol_rate_hz * self.PERIOD_S)
        symbols = np.fft.fft(1j ** self.random.integers(4, size=count)) / count
        self.bins = np.arange(-int(0.675 * count), int(0.675 * count) + 1)
        slope = np.clip((np.abs(self.bins) / count - 0.325) / 0.35, 0, 1)
        self.lines = symbols[self.bins % count] * np.cos(np.pi / 2 * slope)
        self.symbol_rate_hz = symbol_rate_hz

    def heard(self, rate_hz, count=10240, delay_s=0.0, es_n0_db=np.inf, offset_hz=0.0):
        """What a receiver records. rate_hz * PERIOD_S is whole."""
        size = round(rate_hz * self.PERIOD_S)
        spectrum = np.zeros(size, complex)
        kept = 2 * np.abs(self.bins) < size
        spectrum[self.bins[kept]] = (
            self.lines * np.exp(-2j * np.pi * self.bins / self.PERIOD_S * delay_s))[kept]
        signal = np.resize(np.fft.ifft(spectrum) * size, count)
        sd = np.sqrt(rate_hz / self.symbol_rate_hz / 10 ** (es_n0_db / 10) / 2)
        return (signal * np.exp(2j * np.pi * offset_hz / rate_hz * np.arange(count))
                + sd * (self.random.normal(size=count) + 1j * self.random.normal(size=count)))


def bursts(stem, frames, rate_hz, datatype="cf32_le", detected=False):
    """A frame on each second from noon."""
    if detected:
        steps = [np.abs(z[1:]) * np.sin(np.diff(np.angle(z))) for z in frames]
        frames, datatype = [np.r_[0, (s - s.mean()) / s.std()] for s in steps], "rf32_le"
    meta = write(stem, np.concatenate(frames), rate_hz,
                 [capture(n * len(frames[0]), f"{NOON}{n:02}Z") for n in range(len(frames))],
                 datatype)
    if detected:
        text = meta.read_text().replace('"global": {', '"global": {"geotdoa:detected": true,')
        meta.write_text(text)
    return meta
