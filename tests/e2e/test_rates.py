"""Stations of different rates, and band_hz, against known delays. With -s it prints the figures of
docs/design/accuracy.md."""
import numpy as np
import pytest

from definition import column
from harness import geotdoa, rows
from recordings import NOON, Carrier, bursts, capture, settings, write

DELAY_NS = 1234.5
RATES = {"a": 51.2e6, "b": 25.6e6, "c": 102.4e6, "d": 40e6}


def record(folder, rates, detected=(), seconds=20, counts=None, **signal):
    """Station n hears the signal n * DELAY_NS late, with its tuner n * 300 kHz off."""
    carriers = [Carrier(seed) for seed in range(seconds)]
    for n, (name, rate_hz) in enumerate(rates.items()):
        frames = [each.heard(rate_hz, (counts or {}).get(name, 10240), n * DELAY_NS * 1e-9,
                             offset_hz=n * 300e3, **signal) for each in carriers]
        bursts(folder / name, frames, rate_hz, detected=name in detected)
    return {name: f"{name}.sigmf-meta" for name in rates}


def errors_ns(folder, archives, correlator="", **stations):
    network = settings(folder, archives, correlator, **stations)
    geotdoa("correlate", network, "-o", folder, "--strict", "--discard")
    names, found = list(archives), {}
    for row in rows(folder / "tdoa"):
        steps = names.index(row["station"]) - names.index(row["reference"])
        assert float(row["q"]) > 4
        found.setdefault(row["reference"] + row["station"], []).append(
            float(row["tdoa_ns"]) - steps * DELAY_NS)
    return found


@pytest.fixture(scope="module")
def aliasing_ns(tmp_path_factory):
    """Detection at b's rate aliases this signal, and errs by this much between equal rates too."""
    folder = tmp_path_factory.mktemp("equal")
    found = errors_ns(folder, record(folder, dict.fromkeys("xyz", RATES["b"]), es_n0_db=14),
                      "method = differential")
    return {"ab": np.mean(found["xy"]), "bc": np.mean(found["yz"]), "bd": np.mean(found["xz"])}


@pytest.mark.parametrize("method, detected, bias_ns", [
    ("coherent", "", 0.2), ("differential", "", 0.7), ("differential", "bd", 0.7),
    ("differential", "ac", 0.7), ("differential", "abcd", 1.0)])
def test_each_pair_of_rates_gives_its_delay(tmp_path, method, detected, bias_ns, aliasing_ns):
    archives = record(tmp_path, RATES, detected, es_n0_db=14)
    found = errors_ns(tmp_path, archives, f"method = {method}")
    assert [len(each) for each in found.values()] == [20] * 6
    own = {pair: bias for pair, bias in aliasing_ns.items()
           if method == "differential" and pair.replace("b", "") not in detected}
    for pair, errors in found.items():
        print(method, detected, pair, f"{np.mean(errors):+.2f} ns, sd {np.std(errors):.2f};",
              f"at equal rates {own.get(pair, np.nan):+.2f}")
        assert np.mean(errors) == pytest.approx(own.get(pair, 0), abs=bias_ns)


@pytest.mark.parametrize("correlator", ["", "search = track", "method = coherent"])
def test_a_third_rate_leaves_the_other_rows_alone(tmp_path, correlator):
    archives = record(tmp_path, {"a": 40e6, "b": 51.2e6, "c": 51.2e6, "d": 51.2e6}, seconds=4,
                      es_n0_db=12)
    found = errors_ns(tmp_path, archives, correlator)
    assert len(found) == 6 and np.abs(list(found.values())).max() < 3
    with_it = [row for row in rows(tmp_path / "tdoa") if row["reference"] != "a"]
    del archives["a"]
    errors_ns(tmp_path, archives, correlator)
    if "coherent" in correlator:  # any third station may tell its search where to start
        assert column(rows(tmp_path / "tdoa"), "tdoa_ns") == pytest.approx(
            column(with_it, "tdoa_ns"), abs=0.01)
    else:
        assert rows(tmp_path / "tdoa") == with_it


def test_true_rates_decide_and_equal_durations_keep_the_window(tmp_path):
    archives = record(tmp_path, {"a": 102.4e6, "b": 48e6}, seconds=3, counts={"a": 24000})
    meta = tmp_path / "b.sigmf-meta"
    meta.write_text(meta.read_text().replace("48000000.0", "50000000.0"))
    found = errors_ns(tmp_path, archives, b="rate_ratio = 0.96")
    assert found["ab"] == pytest.approx([0] * 3, abs=0.3)


@pytest.mark.parametrize("method", ["differential", "coherent"])
def test_a_band_removes_an_interferer_with_another_delay(tmp_path, method):
    for n, name in enumerate("ab"):
        frames = [Carrier(s).heard(51.2e6, 10240, n * DELAY_NS * 1e-9)
                  + 5 * Carrier(9, 1.6e6).heard(51.2e6, 10240, n * -5e-6, offset_hz=20e6)
                  for s in range(2)]
        bursts(tmp_path / name, frames, 51.2e6)
    archives = {name: f"{name}.sigmf-meta" for name in "ab"}
    # The coherent method brings a narrow band down to the level of the wide one by itself.
    misled = np.abs(errors_ns(tmp_path, archives, f"method = {method}")["ab"]) > 1000
    assert list(misled) == [method == "differential"] * 2
    assert errors_ns(tmp_path, archives, f"method = {method}\nband_hz = 0 16e6")["ab"] == (
        pytest.approx([0, 0], abs=0.3))


def test_a_band_says_why_it_cannot(tmp_path):
    archives = record(tmp_path, {"a": 51.2e6, "b": 51.2e6}, "ab", seconds=1)
    done = geotdoa("correlate", settings(tmp_path, archives, "band_hz = 0 1e6"), "-o", tmp_path,
                   status=1)
    assert "band_hz" in done.stderr and "detected" in done.stderr
    archives = record(tmp_path, {"a": 51.2e6, "b": 51.2e6}, seconds=1)
    geotdoa("correlate", settings(tmp_path, archives, "band_hz = 3e7 4e7"), "-o", tmp_path,
            status=1)
    assert "leaves nothing" in rows(tmp_path / "skipped")[0]["reason"]


# Detection errs by 0.4 ns on this frame when it is off centre, even with no shift and no leak.
@pytest.mark.parametrize("method, within_ns", [("auto", 1), ("coherent", 0.1)])
def test_stations_tuned_apart_are_brought_to_one_centre(tmp_path, method, within_ns):
    """b's I and Q are swapped, and c is faster. All are further off than the carrier search."""
    stations = {"a": (51.2e6, 0), "b": (51.2e6, 9e6), "c": (102.4e6, -30e6)}
    for n, (name, (rate_hz, off_hz)) in enumerate(stations.items()):
        heard = Carrier(1).heard(rate_hz, delay_s=n * DELAY_NS * 1e-9, offset_hz=-off_hz) + 0.5
        write(tmp_path / name, heard.conj() if name == "b" else heard, rate_hz,
              [capture(0, f"{NOON}00Z", frequency=1.2e9 + off_hz)])
    found = errors_ns(tmp_path, {name: f"{name}.sigmf-meta" for name in stations},
                      f"method = {method}", b="invert = yes")
    assert sum(found.values(), []) == pytest.approx([0] * 3, abs=within_ns)


def test_centres_with_no_band_in_common_are_named(tmp_path):
    for name, centre_hz in (("a", 1791e6), ("b", 941e6)):
        write(tmp_path / name, Carrier(1).heard(51.2e6), 51.2e6,
              [capture(0, f"{NOON}00Z", frequency=centre_hz)])
    network = settings(tmp_path, {name: f"{name}.sigmf-meta" for name in "ab"})
    said = geotdoa("correlate", network, "-o", tmp_path).stderr
    assert "b is tuned to 941000000 Hz and a to 1791000000 Hz" in said
    assert column(rows(tmp_path / "tdoa"), "tdoa_ns") == pytest.approx([0], abs=0.1)
