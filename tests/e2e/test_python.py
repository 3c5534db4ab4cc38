"""The Python package, as it is installed, against the command and against known answers."""
import importlib
import os
import re
import runpy
import shutil
import signal
import subprocess
import sys
import threading
import warnings

import numpy as np
import pandas as pd
import pytest

import qpsk
from definition import EXAMPLE
from harness import PROGRAM, SOURCE, data, geotdoa as command, rows
from orbits import STATE, ephemeris, states

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DAY = "2016-06-12"
NAMES = ["NA", "007", '=a, "b"']
DELAYS_NS = [0, 1234.5, -4321]
BASELINES_NS = [1234.5, -4321, -5555.5]


@pytest.fixture(scope="module")
def geotdoa(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    subprocess.run(["cmake", "--install", PROGRAM.parents[1], "--component", "python", "--prefix",
                    prefix], check=True, capture_output=True)
    sys.path.insert(0, str(prefix / "lib/python3/dist-packages"))
    return importlib.import_module("geotdoa")


@pytest.fixture(scope="module")
def iq():
    """Bytes of (second, station, sample, 2)."""
    random = np.random.default_rng(1)
    seconds = []
    for _ in range(24):
        sent = qpsk.transmit(random, 10240)
        seconds.append([qpsk.receive(random, sent, qpsk.View(delay_ns, 40 * delay_ns, 12), 10240)
                        for delay_ns in DELAYS_NS])
    return np.rint(25 * np.array(seconds)[..., np.newaxis].view(float)).astype("i1")


@pytest.fixture(scope="module")
def detected(iq):
    z = iq[:2].astype(float).view(complex)[..., 0]
    return np.rint(abs(z) * np.sin(np.diff(np.angle(z), prepend=0)))


def assert_same(found, table):
    """`table` is as the csv module reads it."""
    assert list(found) == list(table[0])
    for name, cells in pd.DataFrame(table).items():
        if name == "time":
            assert list(found.time.dt.strftime("%Y-%m-%dT%H:%M:%SZ")) == list(cells)
        elif name in ("station", "reference"):
            assert list(found[name]) == [cell.removeprefix("'") for cell in cells]
        else:
            np.testing.assert_array_equal(found[name], [float(cell or "nan") for cell in cells])


@pytest.mark.parametrize("method,search", [("auto", "full"), ("differential", "track"),
                                           ("coherent", "full"), ("auto", "beam")])
def test_an_array_gives_the_rows_of_the_command(geotdoa, iq, tmp_path, method, search):
    """Across midnight and a gap, from the middle of a period, with an axis in another order."""
    seconds = 86400 - 13 + np.delete(np.arange(26), [3, 4])
    text = f"[correlator]\nmethod = {method}\nsearch = {search}\n"
    for place, name in enumerate(NAMES):
        (tmp_path / str(place)).write_bytes(b"".join(
            qpsk.record("s", second, frame.astype(float).view(complex)[:, 0] / 25,
                        start_s=place * 1e-7) for second, frame in zip(seconds, iq[:, place])))
        text += f"[station {name}]\narchive = {place}\ndelay_m = {3 * place}, 2016-06-13 0\n"
    (tmp_path / "network.ini").write_text(text)
    command("correlate", tmp_path / "network.ini", "-o", tmp_path)
    found = geotdoa.correlate(iq[:, ::-1], 50e6, start_s=[2e-7, 1e-7, 0], stations=NAMES[::-1],
                              time=np.datetime64(DAY, "s") + seconds,
                              network=tmp_path / "network.ini")
    assert_same(found, rows(tmp_path / "tdoa"))
    last = found[found.reference == "NA"].tdoa_ns.iloc[-2:]
    assert last.tolist() == pytest.approx([1334.5, -4121], abs=2)
    pd.testing.assert_frame_equal(geotdoa.read(tmp_path).tdoa, found)


def test_the_sample_archive(geotdoa, tmp_path):
    sample = data("mykolaiv-sample")
    read_archive = runpy.run_path(data("../reference/correlate.py"))["read_archive"]
    archives = [read_archive(sample / name)
                for name in ("Mykolaiv", "Kharkiv", "Mukacheve", "Ventspils", "Rivne")]
    times = sorted(archives[0])
    frames = [[each[time].samples if time in each else np.full(10240, np.nan) for each in archives]
              for time in times]
    first = [each[times[0]] for each in archives]
    with pytest.warns(UserWarning, match="4 left out as damaged, the first of station mukacheve"):
        found = geotdoa.correlate(frames, [frame.nominal_rate_hz for frame in first], time=times,
                                  start_s=[frame.pps_offset_us / 1e6 for frame in first],
                                  network=sample / "network.ini")
    command("correlate", sample / "network.ini", "-o", tmp_path)
    table = geotdoa.read(tmp_path).tdoa
    pd.testing.assert_frame_equal(found.iloc[:, :3], table.iloc[:, :3])
    assert len(found) == 384 and abs(found.tdoa_ns - table.tdoa_ns).max() < 0.01
    assert abs(found.rho - table.rho).max() < 0.001


def test_any_type_level_and_stride_gives_the_same_rows(geotdoa, iq, detected):
    def unaligned(array):
        return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)

    def layouts(array):
        return [np.asfortranarray(array), unaligned(array), array.repeat(2, axis=2)[:, :, ::2],
                array[::-1, :, ::-1].copy()[::-1, :, ::-1]]

    parts = iq[:2]
    z = parts.astype(float).view(complex)[..., 0]
    for forms in (
            [detected, *(detected.astype(kind) for kind in "i1 i2 >i2 i4 i8 f2 f4 >f8 g".split()),
             *((detected + 127).astype(kind) for kind in "u1 u2 u4 u8".split()), detected + 2**40,
             detected * 1e-25, (detected * 1e25).astype("f4"), *layouts(detected.astype("i2"))],
            [parts, parts.astype("i2"), (parts.astype("i2") + 128).astype("u1"), z, z * 1e-25,
             z.astype(">c8"), z.astype("G"), *layouts(parts), *layouts(z.astype("c8"))]):
        first = geotdoa.correlate(forms[0], 50e6)
        assert first.tdoa_ns.tolist() == pytest.approx(2 * BASELINES_NS, abs=2)
        assert first.rho.between(0.5, 1).all() and first.station.tolist() == 2 * ["1", "2", "2"]
        for number, form in enumerate(forms):
            found = geotdoa.correlate(form, 50e6)
            assert abs(found.tdoa_ns - first.tdoa_ns).max() < 0.02, number
            assert abs(found.rho - first.rho).max() < 0.002, number


def test_settings_reach_the_correlator(geotdoa, detected):
    found = geotdoa.correlate(detected[:1], [50e6, 50e6 + 1, 50e6], stations=NAMES, baselines="007",
                              device="cpu", settings={"station.007.delay_m": 29.9792458})
    assert found.station.tolist() == NAMES[1:] and found.delay_ns.tolist() == [100, -100]
    assert found.tdoa_ns.tolist() == pytest.approx([1134.5, -5455.5], abs=2)
    short = geotdoa.correlate(detected[:1, :2, :2048], 50e6)
    assert short.tdoa_ns.tolist() == pytest.approx([1234.5], abs=3)
    assert geotdoa.correlate(detected[:0], 50e6).shape == (0, 10)


def test_frames_that_give_no_row_are_told(geotdoa, detected):
    frames = np.ma.array(detected, copy=True)
    frames[0, 1], frames[1, 2, 5] = 7, np.ma.masked
    with pytest.warns(UserWarning, match="2 left out as damaged, the first of station 1") as told:
        found = geotdoa.correlate(frames, 50e6)
    assert found.station.tolist() == ["2", "1"] and told[0].filename == __file__
    for listed in (list(frames), [list(second) for second in frames]):
        with pytest.warns(UserWarning, match="2 left out as damaged"):
            pd.testing.assert_frame_equal(geotdoa.correlate(listed, 50e6), found)


@pytest.mark.parametrize("arguments,words", [
    ({"frames": np.ones((3, 100))}, "frames must be"), ({"frames": [[["a"]]]}, "frames must hold"),
    ({"frames": np.ones((2, 1, 100))}, "frames needs"), ({"rate_hz": 0}, "rate_hz"),
    ({"rate_hz": [1e6, 1e6]}, "rate_hz"), ({"rate_hz": np.inf}, "rate_hz"),
    ({"start_s": np.nan}, "start_s"), ({"time": "12/06/2016"}, "time: "),
    ({"time": [5, 4]}, "time must"), ({"time": 0.5}, "time must"), ({"time": -1}, "time: "),
    ({"stations": "abc"}, "stations"), ({"stations": ["a", "b", "A"]}, "stations"),
    ({"method": "fast"}, "method"), ({"serch": "track"}, "serch.*search"),
    ({"offset": "auto"}, "offset.*: the network: "),
    ({"device": 99}, "device"), ({"window": 20000}, "window"), ({"settings": "a=b"}, "settings"),
    ({"method": "coherent"}, "need I/Q"), ({"network": EXAMPLE}, "time is needed"),
    ({"network": EXAMPLE, "time": DAY}, "frames has 3 stations"),
    ({"network": EXAMPLE, "time": DAY, "stations": NAMES}, 'stations: "NA"')])
def test_a_wrong_argument_is_named(geotdoa, detected, arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        geotdoa.correlate(**{"frames": detected, "rate_hz": 50e6, **arguments})


def test_other_threads_run_meanwhile_and_can_interrupt(geotdoa, detected):
    """Were the lock held or the signal unheeded, these days of frames would take an hour."""
    frames = np.broadcast_to(detected[0, 0].astype("i1"), (100_000, 100, 10240))

    def interrupt():
        while threading.active_count() < 3:
            threading.Event().wait(0.01)
        threading.Event().wait(0.1)
        os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        geotdoa.correlate(frames, 50e6, window=8090, offset=1066)
    signal.signal(signal.SIGINT, before)
    assert len(geotdoa.correlate(detected, 50e6)) == 6


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """Two simulated days with a burn, and the orbits that the command fits to them."""
    folder = tmp_path_factory.mktemp("days")
    (folder / "burns.csv").write_text(
        f"time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n{DAY}T11:00:00Z,0,0.1,1.5\n")
    text = EXAMPLE.read_text()
    for old, new in zip(("kharkiv", "mukacheve", "rivne"), NAMES):
        text = text.replace(f"[station {old}]", f"[station {new}]")
    (folder / "given.ini").write_text(text)
    command("simulate", folder / "given.ini", "-o", folder, "--level", "averages", "--from", DAY,
            "--to", "2016-06-13", "--set", "average.bin_s=600", "--burns", folder / "burns.csv")
    command("orbit", folder / "network.ini", "-o", folder)
    return folder


def test_tables_are_read_by_span_in_either_form(geotdoa, days, tmp_path):
    table = rows(days / "averages")
    shutil.copytree(days / "averages", tmp_path / "averages")
    for day, keep in ((DAY, "--rm"), ("2016-06-13", "--keep")):
        subprocess.run(["zstd", "-q", keep, tmp_path / f"averages/{day}.csv"], check=True)
    assert_same(geotdoa.read(tmp_path).averages, table)
    assert {*NAMES} < {*geotdoa.read(tmp_path).averages.station}
    for end in (DAY, "2016.06.12", "2016 June 12", "20160612", np.datetime64(DAY)):
        assert_same(geotdoa.read(tmp_path, end=end).averages, table[:1440])
    for end in (f"{DAY}T23", f"{DAY}T00", "20160612T0000Z"):
        assert geotdoa.read(tmp_path, end=end).end.minute == 0
    assert_same(geotdoa.read(tmp_path, f"{DAY}T23:55", "2016-06-13T02:05+02:00").averages,
                table[1430:1450])
    none = geotdoa.read(tmp_path, "2017").averages
    assert list(none)[:9] == list(table[0])[:9] and none.time.dt.hour.empty

    packed = tmp_path / f"averages/{DAY}.csv.zst"
    packed.write_bytes(packed.read_bytes()[:-20])
    with pytest.raises(RuntimeError, match=packed.name):
        geotdoa.read(tmp_path).averages
    with pytest.raises(FileNotFoundError, match="folder"):
        geotdoa.read(tmp_path / "averages")
    with pytest.raises(ValueError, match="end.*before start"):
        geotdoa.read(tmp_path, "2017", DAY)
    for number in (2016, np.int32(20160612)):
        with pytest.raises(ValueError, match=f"end is {number}.*as text"):
            geotdoa.read(tmp_path, 0, number)


def test_a_table_with_no_file_has_the_first_columns_of_one_with(geotdoa, days):
    some, none = geotdoa.read(days), geotdoa.read(days, "2017")
    for name in ("orbits", "elements", "manoeuvres", "biases", "residuals"):
        header = getattr(geotdoa.Results, name).header.split(",")
        assert len(getattr(some, name)) and getattr(none, name).empty
        assert list(getattr(some, name))[:len(header)] == header


def test_named_satellites_are_fitted_and_read_together_or_alone(geotdoa, days, detected, tmp_path):
    warnings.filterwarnings("ignore", ".*the TLE lies")
    network = tmp_path / "network.ini"
    network.write_text("[satellite NA]\nlongitude_deg = 13\n[satellite Hot Bird]\n"
                       "longitude_deg = 13\n[station" +
                       (days / "given.ini").read_text().split("[station", 1)[1])
    delays = geotdoa.read(days, end=DAY).averages
    both = pd.concat([delays.assign(satellite="NA"), delays[::2].assign(satellite="Hot Bird")])
    with pytest.warns(UserWarning, match="NA and Hot Bird have the same orbit"):
        fit = geotdoa.fit(both, network, folder=tmp_path, min_minutes=0)
    assert fit.orbits.satellite.tolist() == fit.satellites == ["Hot Bird", "NA"]
    assert fit.tdoa.satellite.empty and fit.residuals.time.is_monotonic_increasing
    (tmp_path / "approaches.csv").write_text(
        f"time,satellite,other\n{DAY}T01:00:00Z,NA,Hot Bird\n{DAY}T02:00:00Z,NA,007\n")
    alone = geotdoa.read(tmp_path, satellite="hot bird")
    assert len(alone.residuals) == 720 and alone.approaches.satellite.tolist() == ["NA"]
    own = geotdoa.read(tmp_path / "satellites/Hot%20Bird")
    pd.testing.assert_frame_equal(alone.orbits.drop(columns="satellite"), own.orbits)
    noon = alone.orbit(f"{DAY}T12:00", "eme2000")
    assert (noon.covariance[0] == fit.covariance[0]).all()
    assert noon.states.x_m[0] == pytest.approx(own.orbits.x_m[0], abs=0.01)
    with pytest.raises(ValueError, match="satellite is None.*Hot Bird, NA"):
        fit.orbit(DAY)
    assert geotdoa.fit(delays, network, satellite="NA", min_minutes=0).satellites == ["NA"]

    given = {"network": network, "time": DAY, "stations": NAMES, "window": 8090}
    assert len(geotdoa.correlate(detected, 50e6, satellite="NA", **given)) == 6
    with pytest.raises(ValueError, match="given.ini"):
        geotdoa.correlate(detected, 50e6, satellite="NA", **given,
                          settings={"satellite.NA.prior": days / "given.ini"})
    with pytest.raises(ValueError, match="satellite: .* has 2"):
        geotdoa.correlate(detected, 50e6, **given)


@pytest.mark.parametrize("frame", ["itrf", "eme2000", "teme"])
def test_the_orbit_at_any_times_is_the_commands(geotdoa, days, frame):
    table = ephemeris(days, f"{DAY}T01:02:03.25", "2016-06-15", "--sigmas", "--status", step=40000,
                      frame=frame)[::-1]
    orbit = geotdoa.read(days).orbit([row["time"] for row in table], frame)
    assert list(orbit.states) == list(table[0]) and orbit.states.status[0] == "predicted"
    assert orbit.states[STATE].to_numpy() == pytest.approx(states(table), abs=1e-4)
    sigmas_m = np.array([[float(row[f"sigma_{axis}_m"]) for axis in "rtn"] for row in table])
    assert orbit.states.filter(like="sigma").to_numpy() == pytest.approx(sigmas_m, abs=1e-3)
    radial = states(table)[:, :3] / np.linalg.norm(states(table)[:, :3], axis=1, keepdims=True)
    assert np.einsum("ni,nij,nj->n", radial, orbit.covariance[:, :3, :3], radial) ** 0.5 == \
        pytest.approx(sigmas_m[:, 0], abs=1e-3)
    with pytest.raises(ValueError, match="frame"):
        geotdoa.ephemeris(days, DAY, "ecef")


def test_a_fit_finds_the_burn_and_a_bias(geotdoa, days):
    warnings.filterwarnings("ignore", ".*the TLE lies")
    delays = geotdoa.read(days).averages
    pd.testing.assert_frame_equal(geotdoa.fit(delays, days / "network.ini").orbits,
                                  geotdoa.read(days).orbits)
    places = re.findall(r"\[station (.*)]\n.*\n.* = (.*)\n.* = (.*)\n.* = (.*)",
                        (days / "given.ini").read_text())
    stations = {name: [*map(float, place)] for name, *place in places}
    delays["tdoa_ns"] += 40.0 * (delays.station == "007") - 40.0 * (delays.reference == "007")
    fit = geotdoa.fit(delays, stations=stations, longitude_deg=13)
    burn, = fit.burns.itertuples()
    assert abs(burn.time - pd.Timestamp(f"{DAY}T11:00Z")).total_seconds() < 120
    assert [burn.dv_t_m_s, burn.dv_n_m_s] == pytest.approx([0.1, 1.5], abs=0.05)
    bias = next(fit.biases[fit.biases.station == "007"].itertuples())
    assert abs(bias.bias_ns - 40) < 3 * bias.sigma_ns and bias.bias_ns > 10
    same = geotdoa.fit(delays, days / "network.ini", min_hours=0, min_minutes=0)
    assert fit.biases.bias_ns.tolist() == pytest.approx(same.biases.bias_ns.tolist(), abs=0.01)
    truth = geotdoa.ephemeris(days / "truth.oem", fit.orbits.epoch, "eme2000").states
    for error, covariance in zip((fit.orbits[STATE] - truth[STATE]).to_numpy(), fit.covariance):
        assert 0.1 < error @ np.linalg.solve(covariance, error) < 30
    told = geotdoa.fit(delays[:1440], days / "network.ini", burns=fit.burns, find_burns=False)
    assert told.burns.source.tolist() == ["known"]
    assert told.burns.dv_n_m_s[0] == pytest.approx(1.5, abs=0.05)
    folder = fit.folder
    del fit
    assert not folder.exists()

    with pytest.raises(ValueError, match="delays lacks the columns sigma_ns"):
        geotdoa.fit(delays.drop(columns="sigma_ns"), days / "network.ini")
    with pytest.raises(ValueError, match=r"delays.iloc\[5]: sigma_ns is -1"):
        geotdoa.fit(delays.assign(sigma_ns=delays.sigma_ns.mask(delays.index == 5, -1)),
                    days / "network.ini")
    with pytest.warns(UserWarning, match=r"missing value: 1, the first at delays.iloc\[5]"):
        geotdoa.fit(delays[:1440].assign(tdoa_ns=delays.tdoa_ns.mask(delays.index == 5)),
                    days / "network.ini")
    with pytest.raises(ValueError, match="bias_sigma_ns"):
        geotdoa.fit(delays, days / "network.ini", bias_sigma_ns=-1)
    with pytest.raises(ValueError, match="NA.latitude_deg"):
        geotdoa.fit(delays, stations={**stations, "NA": (91, 0, 0)}, longitude_deg=13)


def test_a_fleet_has_separations_and_approaches(geotdoa, tmp_path):
    command("simulate", SOURCE / "examples/fleet.ini", "-o", tmp_path, "--level", "averages",
            "--from", DAY, "--to", DAY, "--set", "average.bin_s=600")
    command("orbit", tmp_path / "network.ini", "-o", tmp_path, "--set", "orbit.predict_days=1")
    results, empty = geotdoa.read(tmp_path), geotdoa.read(tmp_path, start="2017-01-01")
    for name, path in [("separations", "separations"), ("approaches", "approaches.csv")]:
        table, written = getattr(results, name), rows(tmp_path / path)
        assert list(table) == list(getattr(empty, name)) == list(written[0])
        assert table.distance_m.tolist() == [float(row["distance_m"]) for row in written]
    assert set(results.approaches.predicted) == {0, 1}
    nearest = pd.merge_asof(results.approaches, results.separations, "time", direction="nearest")
    assert nearest.distance_m_x.tolist() == pytest.approx(nearest.distance_m_y.tolist(), abs=5)


def test_the_example_goes_from_an_archive_to_a_figure(geotdoa, tmp_path, monkeypatch, capsys):
    command("simulate", EXAMPLE, "-o", tmp_path, "--from", DAY, "--to", DAY, "--duty", "4/3600",
            "--set", "average.min_count=3", "--set", "orbit.min_minutes=20")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", ["figure.py", "network.ini", "out", "figure.pdf"])
    runpy.run_path(SOURCE / "examples/figure.py", run_name="__main__")
    longitude_deg, scatter_ns = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    truth = ephemeris("truth.oem", DAY, f"{DAY}T23:00", "--geodetic")
    assert longitude_deg == pytest.approx(np.mean([float(row["longitude_deg"]) for row in truth]),
                                          abs=0.002)
    assert 1 < scatter_ns < 8 and (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
