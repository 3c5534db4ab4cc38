"""`method = coherent`: its accuracy, its errors, and following the carrier. With -s the tests print
the figures of docs/design/accuracy.md."""
import os
import re

import numpy as np
import pytest

import qpsk
from harness import data, geotdoa, rows
from network import Network, assert_same, results, simulate
from qpsk import RATE_HZ, View

NOISE = -200  # dB
SHORT = "window = 1600\noffset = 200\n"  # for frames of 2000


def correlate(network, *settings, out="out", options=(), **more):
    words = [word for setting in settings for word in ("--set", setting)]
    done = geotdoa("correlate", network, "-o", network.parent / out, *words, *options, **more)
    return rows(network.parent / out / "tdoa"), done.stderr


def column(table, name):
    return np.array([float(row[name] or "nan") for row in table])


def second_of(row):
    return np.dot([int(part) for part in row["time"][11:19].split(":")], [3600, 60, 1])


def misses(table, seconds, name="tdoa_ns", truth="delay_ns"):
    """Each row's value less the true one."""
    return column(table, name) - [getattr(seconds[second_of(row)][row["station"]], truth)
                                  - getattr(seconds[second_of(row)][row["reference"]], truth)
                                  for row in table]


def searched(table, said):
    return len(table) - int(re.search(r"(\d+) rows were tracked", said)[1])


@pytest.mark.parametrize("esn0_db, most_ns, least_found", [
    (10, 0.2, 1), (6, 0.35, 1), (0, 0.9, 1), (-4, 2.2, 1), (-8, 5, 0.6)])
def test_scatter_and_sigma(tmp_path, esn0_db, most_ns, least_found):
    """The carrier is another in each tenth second, and the delay in every one."""
    random = np.random.default_rng(2)
    carriers = random.uniform(-2e6, 2e6, 30)
    seconds = {s: {"a": View(0, -carriers[s // 10] / 2, esn0_db),
                   "b": View(3000 + random.uniform(-20, 20), carriers[s // 10] / 2, esn0_db)}
               for s in range(300)}
    table, _ = correlate(qpsk.simulate(tmp_path, seconds))
    assert list(table[0])[-3:] == ["reference_satellites", "carrier_hz", "sigma_ns"]
    found = [row for row in table if float(row["q"]) >= 3 and row["flags"] == "0"]
    errors, sigmas = misses(found, seconds), column(found, "sigma_ns")
    carrier_errors = misses(found, seconds, "carrier_hz", "carrier_hz")
    print(f"\n{esn0_db} dB: {len(found) / 3:.0f}% found, Q {np.median(column(table, 'q')):.1f}, "
          f"scatter {errors.std():.2f} ns, sigma {np.sqrt(np.mean(sigmas ** 2)):.2f} ns, "
          f"carrier {carrier_errors.std():.0f} Hz")
    assert len(found) >= least_found * 300 and errors.std() <= most_ns
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(len(found))
    assert np.std(errors / sigmas) == pytest.approx(1, abs=0.17)
    assert np.abs(carrier_errors).max() < RATE_HZ / 8090 / 2


def test_every_second_is_found_though_nothing_can_be_followed(tmp_path):
    random = np.random.default_rng(3)
    seconds = {s: {"a": View(esn0_db=-4),
                   "b": View(random.uniform(-18e3, 18e3), random.uniform(-3e6, 3e6), -4)}
               for s in range(60)}
    table, _ = correlate(qpsk.simulate(tmp_path, seconds))
    assert len(table) == 60 and column(table, "q").min() >= 3
    assert misses(table, seconds).std() <= 2.2


@pytest.mark.parametrize("band", ["", "0 11e6", "0 1e6"])
def test_noise_does_not_pass(tmp_path, band):
    """Each second starts a minute, so that each is searched in full."""
    seconds = {60 * s: {name: View(esn0_db=NOISE) for name in "abcde"} for s in range(110)}
    table, said = correlate(qpsk.simulate(tmp_path, seconds, 2000, SHORT + f"band_hz = {band}"))
    q = column(table, "q")
    print(f"\nnoise in band {band!r}: Q {np.median(q):.2f}, at most {q.max():.2f} in {len(q)}")
    assert len(q) == 1100 and np.sum(q >= 3) <= 1 and np.median(q) > 1.5
    assert "stays at the noise" in said and "carrier_search_hz" in said


@pytest.mark.parametrize("backend", ["vector", "fused"])
def test_both_engines_agree_with_the_twin(tmp_path, backend):
    """On odd lengths, each sample type, and a receiver's constant offset."""
    random = np.random.default_rng(4)
    frames, logs = {}, {"a": [], "b": [], "c": []}
    for second in (0, 1):
        sent = qpsk.transmit(random, 700)
        for name, dtype, count, view in (("a", "i1", 613, View(0, 1e6, 8)),
                                         ("b", "<i2", 700, View(207.3, -1e6, 8)),
                                         ("c", "<f4", 651, View(-155.1, -0.4e6, 8))):
            iq = qpsk.receive(random, sent, view, count) + 0.7 - 0.4j
            frames[second, name] = np.rint(iq * 25) / 25
            logs[name].append(qpsk.record(name, second, frames[second, name], dtype))
    network = qpsk.write_network(tmp_path, logs, f"window = 501\noffset = 77\nbackend = {backend}")
    table, _ = correlate(network)
    assert len(table) == 6
    for row in table:
        x, y = (frames[second_of(row), row[side]] for side in ("station", "reference"))
        lag, carrier_hz, rho = qpsk.twin(x, y[77:578], RATE_HZ, 3e6)
        assert float(row["tdoa_ns"]) == pytest.approx((lag - 77) * 20, abs=0.15)
        assert float(row["carrier_hz"]) == pytest.approx(carrier_hz, abs=0.02 * RATE_HZ / 501)
        assert float(row["rho"]) == pytest.approx(rho, rel=0.01)


@pytest.mark.parametrize("low, high", [(-0.5, 0.5), (-0.01, 0.01), (0.38, 0.48)])
def test_a_delayed_copy_of_any_band_gives_its_delay(tmp_path, low, high):
    random = np.random.default_rng(5)
    f = np.fft.fftfreq(10240)
    delays = np.linspace(-3, 4, 12)
    logs = {"a": [], "b": []}
    for second, delay in enumerate(delays):
        spectrum = random.normal(size=2 * 10240).view(complex) * ((f > low) & (f < high))
        for name, late in (("a", 0), ("b", delay)):
            iq = np.fft.ifft(spectrum * np.exp(-2j * np.pi * f * late))
            logs[name].append(qpsk.record(name, second, iq, "<f4"))
    table, _ = correlate(qpsk.write_network(tmp_path, logs))
    # The window's two ends leave an error that grows as the square of the peak's width.
    margin = 0.002 + 2e-4 / (high - low) ** 2
    assert column(table, "tdoa_ns") / 20 == pytest.approx(delays, abs=margin)
    assert column(table, "rho").min() > 0.85 and {row["flags"] for row in table} == {"0"}


@pytest.mark.parametrize("band, snr, most_lags", [(0.03, 30, 0.8), (0.1, 2, 0.45)])
def test_a_narrow_signal_in_wide_noise_has_a_true_sigma(tmp_path, band, snr, most_lags):
    random = np.random.default_rng(6)
    f = np.fft.fftfreq(10240)
    logs = {"a": [], "b": []}
    for second in range(60):
        spectrum = random.normal(size=2 * 10240).view(complex) * (abs(f) < band / 2) * snr ** 0.5
        for name, late in (("a", 0), ("b", 7.3)):
            noise = random.normal(size=2 * 10240).view(complex)
            iq = np.fft.ifft(spectrum * np.exp(-2j * np.pi * f * late) + noise)
            logs[name].append(qpsk.record(name, second, iq, "<f4"))
    table, _ = correlate(qpsk.write_network(tmp_path, logs))
    errors_ns = column(table, "tdoa_ns") - 7.3 * 20
    assert np.mean(errors_ns ** 2) ** 0.5 < most_lags * 20
    assert 0.7 < np.mean((errors_ns / column(table, "sigma_ns")) ** 2) ** 0.5 < 1.5


def test_tones_are_no_peak_and_hide_none(tmp_path):
    random = np.random.default_rng(6)
    logs = {"a": [], "b": []}
    for second in range(20):
        sent = qpsk.transmit(random, 10240)
        for name, turns, delay_ns in (("a", 0.11, 0), ("b", 0.13, 555)):
            view = View(delay_ns, 0, 6 if second >= 10 else NOISE)
            iq = qpsk.receive(random, sent, view, 10240)
            logs[name].append(qpsk.record(name, second, iq + 1.2 * np.exp(
                2j * np.pi * turns * np.arange(10240))))
    table, _ = correlate(qpsk.write_network(tmp_path, logs))
    assert column(table[:10], "q").max() < 3 <= column(table[10:], "q").min()
    assert column(table[10:], "tdoa_ns") == pytest.approx(555, abs=3)


def eventful(second):
    """Carriers drift. `a` starts dead, `c` jumps in time and `d` in carrier, `e` has gaps."""
    views = {"a": View(0, 0, NOISE if second < 75 else 6),
             "b": View(900 + second, 1e6 + 9e3 * second),
             "c": View(-700 + 410 * (second // 17 % 2), -2e5),
             "d": View(333, 9e5 * (second // 23 % 2) - 5e3 * second),
             "e": View(-40, 3e5)}
    if second % 7 == 3:
        del views["e"]
    return views


@pytest.fixture(scope="module", name="events")
def fixture_events(tmp_path_factory):
    seconds = {second: eventful(second) for second in range(20, 170)}
    network = qpsk.simulate(tmp_path_factory.mktemp("events"), seconds, 2000, SHORT)
    return network, seconds, *correlate(network)


def test_stations_are_followed_through_drifts_jumps_and_outages(events):
    _, seconds, table, said = events
    assert len(table) == sum(len(views) * (len(views) - 1) // 2 for views in seconds.values())
    dead = [row for row in table if row["reference"] == "a" and second_of(row) < 75]
    live = [row for row in table if row not in dead]
    assert column(dead, "q").max() < 3 <= column(live, "q").min()
    assert np.abs(misses(live, seconds)).max() < 3
    assert searched(table, said) < 50


def test_the_bytes_do_not_depend_on_how_the_work_is_split(events):
    network = events[0]
    correlate(network, out="core",
              preexec_fn=lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))}))
    for span in (("--from", "2016-06-12T00:01:44"), ("--to", "2016-06-12T00:00:47"),
                 ("--from", "2016-06-12T00:00:48", "--to", "2016-06-12T00:01:43")):
        correlate(network, out="spans", options=span)
    tables = {(network.parent / out / "tdoa/2016-06-12.csv").read_bytes()
              for out in ("out", "core", "spans")}
    assert len(tables) == 1


def test_the_service_gives_the_bytes_of_a_batch_run(events, tmp_path):
    """Seconds come one by one, then in a rush, and one station's come late."""
    network = events[0]
    with Network(network, tmp_path, "service.wait_s=0.2") as live:
        live.serve()
        live.replay("--to", "2016-06-12T00:00:40", names="abcde", speed=20)
        live.replay(names="acde")
        live.settle()
        live.replay(names="b")
        live.stop_centre()
        assert_same(*({name: text for name, text in results(out).items() if "tdoa" in name}
                      for out in (live.out, network.parent / "out")))


def test_a_day_is_not_left_half_in_each_method(events):
    network = events[0]
    table = network.parent / "mixed/tdoa/2016-06-12.csv"
    for first, then in (("differential", "coherent"), ("coherent", "differential")):
        correlate(network, f"correlator.method={first}", out="mixed")
        geotdoa("average", network, "-o", network.parent / "mixed")
        before = table.read_bytes()
        assert (b"carrier_hz" in before) == (first == "coherent")
        _, said = correlate(network, f"correlator.method={then}", out="mixed", status=1,
                            options=("--from", "2016-06-12T00:01:00"))
        assert "correlator.method" in said and table.read_bytes() == before


def test_invert_rate_ratio_and_dated_settings(tmp_path):
    random = np.random.default_rng(7)
    period_s = qpsk.transmit(random, 10240)[2]
    logs = {"a": [], "b": []}
    true_hz = [RATE_HZ + extra / period_s for extra in (0, 1, 200)]
    for second in range(12):
        sent = qpsk.transmit(random, 10240)
        ours = qpsk.receive(random, sent, View(2500, 7e5, 10, true_hz[second // 4]), 10240)
        logs["a"].append(qpsk.record("a", second, qpsk.receive(random, sent, View(), 10240)))
        logs["b"].append(qpsk.record("b", second, ours.conj() if second >= 2 else ours,
                                     start_s=1e-3 * (second >= 6)))
    at = "2016-06-12T00:00:0"
    table, _ = correlate(
        qpsk.write_network(tmp_path, logs), f"station.b.invert=no, {at}2 yes",
        f"station.b.rate_ratio=1, {at}4 {true_hz[1] / RATE_HZ}, {at}8 {true_hz[2] / RATE_HZ}",
        f"correlator.window=8090, {at}3 6000", f"correlator.offset=1066, {at}5 2000",
        "station.b.delay_m=29.9792458")
    assert column(table, "tdoa_ns") == pytest.approx([2400] * 6 + [1002400] * 6, abs=1.2)
    assert column(table, "carrier_hz") == pytest.approx(7e5, abs=500)


def test_the_search_reaches_as_far_as_it_is_told(tmp_path):
    network = qpsk.simulate(tmp_path, {0: {"a": View(0, -5e6), "b": View(100, 5e6)}}, 2000, SHORT)
    assert float(correlate(network)[0][0]["q"]) < 3
    for search_hz in ("10.1e6", "1e10"):
        row, = correlate(network, f"correlator.carrier_search_hz={search_hz}")[0]
        assert float(row["tdoa_ns"]) == pytest.approx(100, abs=2)
        assert float(row["carrier_hz"]) == pytest.approx(10e6, abs=3e3)


def test_the_simulated_network_with_automatic_windows(tmp_path):
    network = simulate(tmp_path, "--raw-iq", "--carrier-hz", 1e6, "--jitter-ns", 0, "--from",
                       "2016-06-12T00:00:00", "--to", "2016-06-12T00:00:19", samples=10240)
    table, _ = correlate(network, "correlator.method=coherent", "correlator.offset=auto")
    errors = column(table, "tdoa_ns") - column(rows(tmp_path / "truth.csv"), "tdoa_ns")
    assert len(table) == 200 and np.abs(errors).max() < 0.6


def test_detected_frames_are_refused_with_the_reason_and_spoil_no_table(tmp_path):
    network = simulate(tmp_path, "--from", "2016-06-12T00:00:00", "--to", "2016-06-12T00:00:02")
    before, _ = correlate(network)
    after, said = correlate(network, "correlator.method=coherent", status=1)
    assert after == before and "need I/Q" in said.splitlines()[-1]
    assert ["lost the carrier's phase" in row["reason"]
            for row in rows(tmp_path / "out/skipped")] == [True] * 15


def test_real_recordings(tmp_path):
    geotdoa("correlate", data("kiwi-dcf77-2017-11") / "network.ini", "-o", tmp_path, "--set",
            "correlator.method=coherent", "--set", "correlator.band_hz=50 500")
    table = rows(tmp_path / "tdoa")
    for pair, published_us in ((("F1JEK", "DF0KL"), 1211.2), (("HB9RYZ", "DF0KL"), -296.5),
                               (("HB9RYZ", "F1JEK"), -1509.2)):
        ours = [row for row in table if (row["station"], row["reference"]) == pair]
        tdoa_us = column(ours, "tdoa_ns") / 1e3
        print(f"\n{pair}: median {np.median(tdoa_us):.1f} us of {len(ours)}, scatter "
              f"{1.4826 * np.median(abs(tdoa_us - np.median(tdoa_us))):.1f} us, sigma "
              f"{np.median(column(ours, 'sigma_ns')) / 1e3:.1f} us")
        assert np.sum(column(ours, "q") >= 3) >= 25
        assert np.median(tdoa_us) == pytest.approx(published_us, abs=5)
