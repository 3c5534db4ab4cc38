"""`search = beam` as a user runs it, on signals made by numpy. With -s the tests print the figures
of docs/design/method.md."""
import numpy as np
import pytest

import qpsk
from harness import geotdoa, rows
from network import Network, assert_same, results, setting, simulate
from qpsk import View

NOISE = -200  # dB
JITTER_NS = 6


def received(iq):
    """Through a filter of 0.8 of the rate, as in the project's simulator."""
    return np.fft.ifft(np.fft.fft(iq) * (abs(np.fft.fftfreq(len(iq))) < 0.4))


class Scene:
    """Stations whose clocks jitter. `change(view, station, second)` may alter a view, and may
    return a function that alters its I/Q."""

    def __init__(self, folder, levels_db, seconds, change=lambda *_: None):
        random = np.random.default_rng(len(levels_db))
        self.names = [f"s{i:02}" for i in range(len(levels_db))]
        places = random.uniform([-5000, -1e6], [5000, 1e6], (len(levels_db), 2))
        self.delays_ns = np.zeros((seconds, len(levels_db)))
        self.carriers_hz = places[:, 1]
        logs = {name: [] for name in self.names}
        for second in range(seconds):
            sent = [qpsk.transmit(random, 20320) for _ in range(2)]
            for i, name in enumerate(self.names):
                view = View(places[i, 0] + random.normal(0, JITTER_NS), places[i, 1], levels_db[i])
                view.transponder, view.absent = 0, False
                alter = change(view, i, second) or (lambda iq: iq)
                self.delays_ns[second, i] = view.delay_ns
                count = round(10240 * view.rate_hz / qpsk.RATE_HZ)
                if not view.absent:
                    iq = alter(received(qpsk.receive(random, sent[view.transponder], view, count)))
                    logs[name].append(qpsk.record(name, second, iq, rate_hz=view.rate_hz))
        self.settings = qpsk.write_network(folder, logs)

    def correlate(self, method, *settings, out="out", options=()):
        geotdoa("correlate", self.settings, "-o", self.settings.parent / out, *options,
                *setting([f"correlator.method={method}", "correlator.search=beam", *settings]))
        table = rows(self.settings.parent / out / "tdoa")
        for row in table:
            row["second"] = int(row["time"][17:19])
            row["ends"] = [self.names.index(row[end]) for end in ("station", "reference")]
            row["error_ns"] = (float(row["tdoa_ns"])
                               - np.subtract(*self.delays_ns[row["second"], row["ends"]]))
        return table


def column(table, name):
    return np.array([float(row[name] or "nan") for row in table])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def usable(table):
    return [row for row in table if float(row["q"]) >= 3 and row["flags"] == "0"]


def station_error_ns(table):
    """The rms error of a station's delay, by least squares on each second's rows."""
    errors = []
    for second in {row["second"] for row in table}:
        own = [row for row in table if row["second"] == second]
        design = np.zeros((len(own), 1 + max(max(row["ends"]) for row in own)))
        for i, row in enumerate(own):
            design[i, row["ends"]] = 1, -1
        errors += list(np.linalg.lstsq(design, column(own, "error_ns"), rcond=None)[0])
    return rms(errors)


@pytest.mark.parametrize("method", ["differential", "coherent"])
@pytest.mark.parametrize("stations, seconds", [(2, 60), (5, 40), (16, 20)])
def test_it_is_as_good_as_all_baselines_and_knows_its_error(tmp_path, method, stations, seconds):
    scene = Scene(tmp_path, [6] * stations, seconds)
    beam = scene.correlate(method)
    full = scene.correlate(method, "correlator.search=full", out="full")
    assert len(usable(beam)) == len(beam) == seconds * (stations - 1)
    assert {row["reference"] for row in beam} == {"s00"}
    ours, theirs = station_error_ns(beam), station_error_ns(full)
    own_ns = np.sqrt(column(beam, "sigma_ns") ** 2 - column(beam, "reference_sigma_ns") ** 2)
    told = rms(own_ns) * np.sqrt(1 - 1 / stations)
    print(f"\n{method}, {stations}: beam {ours:.3f} ns, told {told:.3f}, "
          f"all baselines {theirs:.3f}")
    assert ours < 1.1 * theirs and ours == pytest.approx(told, rel=0.25)
    if method == "coherent":
        assert rms([float(row["carrier_hz"]) - np.subtract(*scene.carriers_hz[row["ends"]])
                    for row in beam]) < 60


@pytest.mark.parametrize("method, weak_db, strong_db, most_ns", [("differential", -2, 6, 2.5),
                                                                 ("coherent", -11, -2, 2.5)])
def test_weak_stations_are_found_against_the_beam(tmp_path, method, weak_db, strong_db, most_ns):
    scene = Scene(tmp_path, [strong_db if i % 12 == 5 else weak_db for i in range(48)], 12)
    table = scene.correlate(method)
    found = usable(table)
    errors = column(found, "error_ns")
    print(f"\n{method}: {len(found) / len(table):.1%} found, {rms(errors):.2f} ns, "
          f"told {rms(column(found, 'sigma_ns')):.2f}, Q {np.median(column(found, 'q')):.1f}")
    assert len(table) == 47 * 12 and len(found) >= 0.99 * len(table)
    assert rms(errors) < most_ns and {row["reference"] for row in table} == {"s05"}
    assert rms(errors / column(found, "sigma_ns")) == pytest.approx(1, abs=0.3)


def test_it_starts_though_no_pair_is_sure(tmp_path):
    """The last station records only zeros, and so has no rows."""
    scene = Scene(tmp_path, [-2] * 49, 4, lambda view, i, second: i == 48 and np.zeros_like)
    table = scene.correlate("differential")
    assert len(usable(table)) == len(table) == 47 * 4
    assert rms(column(table, "error_ns") / column(table, "sigma_ns")) == pytest.approx(1, abs=0.3)


def test_a_beam_of_noise_finds_no_station(tmp_path):
    table = Scene(tmp_path, [NOISE] * 48, 3).correlate("differential")
    assert len(table) == 47 * 3 and max(column(table, "q")) < 3.5 and len(usable(table)) <= 3


def echoing(iq):
    return (iq + 1j * np.roll(iq, 40)) / np.sqrt(2)


def slipping(iq):
    return np.delete(np.append(iq, iq[:16]), np.s_[5100:5116])


@pytest.mark.parametrize("harm", [echoing, slipping])
@pytest.mark.parametrize("stations", [3, 8])
def test_a_station_with_two_peaks_splits_no_others(tmp_path, harm, stations):
    """The first is the strongest, and so the hub. It is sound only in second 0. After second 10,
    only seconds that have no locks are recorded."""
    def change(view, station, second):
        view.esn0_db += 3 * (station == 0)
        view.absent = second > 10 and second % 10 > 0
        return station == 0 and second > 0 and harm
    table = Scene(tmp_path, [6] * stations, 51, change).correlate("differential")
    assert_only_doubled_is_lost(table, stations, 15, 3)


def assert_only_doubled_is_lost(table, stations, seconds, most_ns):
    """Rows against a doubled reference would all share its error."""
    assert len(table) == seconds * (stations - 1)
    for second in {row["second"] for row in table}:
        own = usable([row for row in table if row["second"] == second])
        assert {end for row in own for end in row["ends"]} >= set(range(1, stations))
        errors = column(own, "error_ns")
        assert np.ptp(errors) < 2 * most_ns
        assert second % 10 > 0 or max(abs(errors)) < most_ns


@pytest.mark.parametrize("method, weak_db, harm", [
    ("differential", 0, echoing), ("differential", 0, slipping), ("auto", -7, echoing)])
def test_a_strong_station_with_two_peaks_misleads_no_weak_one(tmp_path, method, weak_db, harm):
    table = Scene(tmp_path, [14] + [weak_db] * 11, 3,
                  lambda view, i, second: i == 0 and harm).correlate(method)
    assert_only_doubled_is_lost(table, 12, 3, 12)
    assert [row["flags"] for row in table if 0 in row["ends"]] == ["8"] * 3


def test_the_reference_has_one_peak_though_it_is_not_the_hub(tmp_path):
    table = Scene(tmp_path, [NOISE, 9, 6, 6, 6, 6, 6, 6], 1,
                  lambda view, i, second: i == 1 and slipping).correlate("differential")
    assert [row["ends"] for row in usable(table)] == [[i, 2] for i in range(3, 8)]


@pytest.mark.parametrize("harm", [echoing, slipping])
def test_two_peaks_are_flagged_at_a_station_that_misleads_no_other(tmp_path, harm):
    table = Scene(tmp_path, [8] * 5, 3,
                  lambda view, i, second: i == 3 and harm).correlate("differential")
    assert [row["flags"] for row in table] == ["0", "0", "8", "0"] * 3
    assert max(abs(column(usable(table), "error_ns"))) < 3


@pytest.mark.parametrize("method", ["differential", "coherent"])
def test_a_signal_that_repeats_is_no_stations_fault(tmp_path, method):
    def repeating(view, station, second):
        turn = np.exp(2j * np.pi * view.carrier_hz * 40 / view.rate_hz)
        return lambda iq: (iq + turn * np.roll(iq, 40)) / np.sqrt(2)
    table = Scene(tmp_path, [8] * 6, 2, repeating).correlate(method)
    assert len(usable(table)) == 10 and max(abs(column(table, "error_ns"))) < 2


def dead(view, station, second):
    view.esn0_db = NOISE


def dying(view, station, second):
    view.esn0_db = NOISE if second >= 3 else 15


def inverted(view, station, second):
    return np.conj


def mistuned(view, station, second):
    view.transponder = 1


def jumping(view, station, second):
    view.delay_ns += [0, 0, 0, 70, 900, 900, 60e3, -100e3][second]


def missing(view, station, second):
    view.absent = second in (0, 4)


def drifting(view, station, second):
    view.rate_hz *= 1 + 1 / 25600


def slower(view, station, second):
    view.rate_hz = 44e6


@pytest.mark.parametrize("method", ["differential", "coherent"])
@pytest.mark.parametrize("fault", [dead, dying, inverted, mistuned, jumping, missing, drifting,
                                   slower])
def test_faults_at_the_first_two_stations_harm_no_other(tmp_path, method, fault):
    scene = Scene(tmp_path, [8] * 8, 8, lambda view, i, second: i < 2 and fault(view, i, second))
    table = scene.correlate(method)
    found = usable(table)
    assert max(abs(column(found, "error_ns"))) < 2
    for second in range(8):
        own = [row for row in table if row["second"] == second]
        assert len({row["reference"] for row in own}) == 1
        assert len(own) == (5 if fault is missing and second in (0, 4) else 7)
        timed = {end for row in usable(own) for end in row["ends"]}
        assert timed >= set(range(0 if fault in (inverted, jumping, drifting, slower) else 2, 8))


@pytest.mark.parametrize("levels_db, wrong", [([8, 8], 1), ([0, -9, -9, -9, 0], 0)])
def test_an_inverted_station_of_iq_is_timed_and_named(tmp_path, levels_db, wrong):
    scene = Scene(tmp_path, levels_db, 2, lambda view, i, second: i == wrong and np.conj)
    table = scene.correlate("coherent")
    assert usable(table) == table and max(abs(column(table, "error_ns"))) < 5
    assert column(table, "carrier_hz") == pytest.approx(
        [np.subtract(*scene.carriers_hz[row["ends"]]) for row in table], abs=1000)
    said = geotdoa("inspect", scene.settings, "-o", tmp_path, "--time", table[0]["time"],
                   "--set", "correlator.search=beam").stdout.splitlines()
    assert f"{len(table) // 2} of {len(table) // 2} baseline" in said[0] and len(said) == 2
    assert said[1].startswith(f"inverted: s0{wrong} ") and "invert = yes" in said[1]


@pytest.mark.parametrize("levels_db", [[0, 0, -11], [NOISE, -8, -8]])
def test_weak_iq_that_lacks_a_periods_first_second_is_found(tmp_path, levels_db):
    def change(view, station, second):
        view.absent = station == 2 and second == 0
    table = Scene(tmp_path, levels_db, 3, change).correlate("auto")
    found = [row for row in usable(table) if 2 in row["ends"]]
    assert {row["second"] for row in found} == {1, 2} and max(abs(column(found, "error_ns"))) < 8


@pytest.mark.parametrize("method", ["differential", "coherent"])
def test_the_back_ends_agree(tmp_path, method):
    """Most of the seconds start a beam, where the hub is taken to be as strong as a partner."""
    def change(view, station, second):
        view.absent = second > 2 and second % 10 > 0
    scene = Scene(tmp_path, [6, 0, 6, 3, 6, 6, 6], 51, change)
    vector = scene.correlate(method, "correlator.backend=vector")
    fused = scene.correlate(method, "correlator.backend=fused", out="fused")
    assert column(fused, "tdoa_ns") == pytest.approx(column(vector, "tdoa_ns"), abs=0.05)
    for name in ("q", "rho", "sigma_ns"):
        assert column(fused, name) == pytest.approx(column(vector, name), rel=0.02)


@pytest.mark.parametrize("method", ["differential", "auto"])
def test_spans_that_cut_a_period_give_the_same_bytes(tmp_path, method):
    scene = Scene(tmp_path, [NOISE, 6, -2, 6, 6], 24,
                  lambda view, i, s: jumping(view, i, i * s % 8))
    scene.correlate(method, out="whole")
    scene.correlate(method, options=("--from", "2016-06-12T00:00:13Z"))
    scene.correlate(method, options=("--to", "2016-06-12T00:00:12Z"))
    assert_same(results(tmp_path / "out"), results(tmp_path / "whole"))


def test_iq_adds_up_in_phase_whatever_the_window(tmp_path):
    """Of unit power, the signal has 0.69 of each frame after the filter, and so 0.92 of a beam."""
    table = Scene(tmp_path, [6] * 8, 1).correlate("coherent", "correlator.window=8001")
    assert column(table, "rho") == pytest.approx(np.sqrt(0.69 * 0.92), abs=0.015)


def test_a_station_that_revives_is_found_though_the_hub_is_inverted(tmp_path):
    def change(view, station, second):
        view.esn0_db = NOISE if (station, second) == (3, 0) else view.esn0_db
        return station == 2 and np.conj
    assert len(usable(Scene(tmp_path, [6, 6, 12, 6], 2, change).correlate("auto"))) == 2 + 3


def test_a_detected_station_joins_those_of_iq(tmp_path):
    span = ("--to", "2016-06-12T00:00:02Z", "--from", "2016-06-12T00:00:00Z", "--jitter-ns", 0)
    settings = simulate(tmp_path / "iq", *span, "--raw-iq", samples=10240)
    simulate(tmp_path / "detected", *span, samples=10240)
    geotdoa("correlate", settings, "-o", tmp_path, *setting(
        ["correlator.search=beam", f"station.rivne.archive={tmp_path}/detected/archive/rivne"]))
    truth = [row for row in rows(tmp_path / "iq/truth.csv") if row["reference"] == "mykolaiv"]
    assert column(rows(tmp_path / "tdoa"), "tdoa_ns") == pytest.approx(column(truth, "tdoa_ns"),
                                                                       abs=1.5)


def test_baselines_names_the_reference(tmp_path):
    table = Scene(tmp_path, [6] * 4, 2).correlate("differential", "correlator.baselines=s02")
    assert [row["ends"] for row in table] == [[0, 2], [1, 2], [3, 2]] * 2
    assert max(abs(column(table, "error_ns"))) < 3


def test_live_rows_are_those_of_a_batch_run(tmp_path):
    settings = simulate(tmp_path / "sim", "--from", "2016-06-12T00:00:05Z",
                        "--to", "2016-06-12T00:00:29Z")
    geotdoa("correlate", settings, "-o", tmp_path / "batch", "--set", "correlator.search=beam")
    with Network(settings, tmp_path, "correlator.search=beam") as network:
        network.serve()
        network.replay()
        network.settle()
        network.stop_centre()
    assert rows(network.out / "tdoa") == rows(tmp_path / "batch/tdoa")
    assert len(rows(network.out / "tdoa")) == 25 * 4
