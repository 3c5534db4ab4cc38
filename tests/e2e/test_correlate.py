"""The correlate command's numbers and bytes, against the definition and real recordings."""
import os
import shutil

import numpy as np
import pytest

from definition import EXAMPLE, changed_settings, column, definition, errors_ns, files, key
from harness import SOURCE, data, geotdoa, rows

SAMPLE_NS = 1e9 / (51.2e6 * 0.97655)
HEADER = "time,station,reference,tdoa_ns,q,rho,delay_ns,flags,satellites,reference_satellites"
TABLES = ("tdoa", "skipped")


@pytest.fixture(name="sample", scope="module")
def fixture_sample():
    return data("mykolaiv-sample/network.ini")


@pytest.fixture(name="whole", scope="module")
def fixture_whole(sample, tmp_path_factory):
    """The results of one plain run on the sample."""
    out = tmp_path_factory.mktemp("whole")
    geotdoa("correlate", sample, "-o", out, "--strict")
    return out


def assert_agrees(table, expected):
    assert [key(row) for row in table] == [key(row) for row in expected]
    held = (column(expected, "q") >= 5) & (column(table, "flags") == 0)
    assert held.mean() > 0.5
    assert np.abs(errors_ns(table, expected))[held].max() < 0.005 * SAMPLE_NS
    for name in ("q", "rho"):
        assert column(table, name)[held] == pytest.approx(column(expected, name)[held], rel=0.01)


@pytest.mark.parametrize("backend", ["vector", "clfft"])
def test_the_sample_gives_the_expected_rows(sample, tmp_path, backend):
    done = geotdoa("correlate", sample, "-o", tmp_path, "--set", f"correlator.backend={backend}",
                   "--set", "correlator.device=cpu")
    table = rows(tmp_path / "tdoa")
    assert_agrees(table, rows(sample.parent / "expected.csv"))
    assert not column(table, "flags").any()
    assert backend in done.stderr.lower() and "warning:" not in done.stderr
    assert "196 frames read, 196 paired; 384 rows" in done.stderr
    assert not (tmp_path / "skipped").exists()


def test_columns_and_digits(whole):
    header, first = (whole / "tdoa/2016-06-12.csv").read_text().splitlines()[:2]
    assert header == HEADER
    cells = first.split(",")
    assert [len(cell.split(".")[1]) for cell in cells[3:6]] == [3, 3, 4]
    assert cells[6:] == ["46.365", "0", "8", "8"]  # 13.9 m of light


@pytest.mark.parametrize("window, offset, interpolation", [(8192, 1000, 1), (4768, 3001, 4),
                                                           (1191, 1500, 2)])
def test_other_windows_follow_the_definition(sample, tmp_path, window, offset, interpolation):
    settings = changed_settings(sample, tmp_path / "other.ini", {
        "correlator": {"window": window, "offset": offset, "interpolation": interpolation},
        "station ventspils": None, "station mukacheve": None,
        "station kharkiv": {"rate_ratio": 0.976555}})
    geotdoa("correlate", settings, "-o", tmp_path)
    assert_agrees(rows(tmp_path / "tdoa"), definition(settings))


def test_real_recordings_agree_with_the_geometry(tmp_path):
    folder = data("kiwi-dcf77-2017-11")
    done = geotdoa("correlate", folder / "network.ini", "-o", tmp_path)
    assert "rate_ratio" not in done.stderr
    table = rows(tmp_path / "tdoa")
    for pair in rows(folder / "expected.csv"):
        ours = [row for row in table if key(row)[1:] == (pair["station_b"], pair["station_a"])]
        assert len(ours) >= 26
        median_us = np.median(column(ours, "tdoa_ns")) / 1e3
        assert median_us == pytest.approx(float(pair["geodesic_us"]), abs=70)


def test_one_core_shards_and_split_spans_give_the_same_bytes(sample, whole, tmp_path):
    geotdoa("correlate", sample, "-o", tmp_path / "core",
            preexec_fn=lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))}))
    for shard in (2, 0, 1):
        geotdoa("correlate", sample, "-o", tmp_path / "shards", "--shard", f"{shard}/3")
    for span in (("--from", "2016-06-13T00:00:07.5"), ("--to", "2016-06-12T23:59:50"),
                 ("--from", "2016-06-12T23:59:47", "--to", "2016-06-13T00:00:07.5")):
        geotdoa("correlate", sample, "-o", tmp_path / "spans", *span)
    assert len(files(whole, *TABLES)) == 2
    for name in ("core", "shards", "spans"):
        assert files(tmp_path / name, *TABLES) == files(whole, *TABLES), name


def test_a_delay_comes_back_out_exactly(sample, whole, tmp_path):
    geotdoa("correlate", sample, "-o", tmp_path, "--set",
            "station.kharkiv.delay_m=13.9, 2016-06-13T00:00:05Z 43.8792458")

    def picoseconds(row):
        return [int(row[name].replace(".", "")) for name in ("tdoa_ns", "delay_ns")]

    for new, old in zip(rows(tmp_path / "tdoa"), rows(whole / "tdoa"), strict=True):
        assert sum(picoseconds(new)) == sum(picoseconds(old))
        sign = (new["station"] == "kharkiv") - (new["reference"] == "kharkiv")
        step_ps = 100000 * sign * (new["time"] >= "2016-06-13T00:00:05Z")
        assert picoseconds(new)[0] == picoseconds(old)[0] - step_ps


def test_a_rerun_with_fewer_baselines_removes_the_others_in_its_span(sample, whole, tmp_path):
    shutil.copytree(whole, tmp_path / "out")
    start = "2016-06-13T00:00:10Z"
    geotdoa("correlate", sample, "-o", tmp_path / "out", "--from", start,
            "--set", "correlator.baselines=mukacheve")
    assert rows(tmp_path / "out/tdoa") == [
        row for row in rows(whole / "tdoa") if row["time"] < start or "mukacheve" in key(row)]


def test_dated_settings_and_inversion_apply_from_their_second(tmp_path):
    change = "2016-06-12T00:00:02Z"
    settings = changed_settings(EXAMPLE, tmp_path / "dated.ini", {
        "correlator": {"window": f"8090, {change} 6000", "offset": f"1066, {change} 2500"},
        "station kharkiv": {"invert": f"no, {change} yes"},
        **{f"station {name}": {"rate_ratio": f"0.97655, {change} 0.99"}
           for name in ("mykolaiv", "kharkiv", "mukacheve", "ventspils", "rivne")}})
    geotdoa("simulate", settings, "-o", tmp_path / "sim", "--from", "2016-06-12T00:00:00",
            "--to", "2016-06-12T00:00:03", "--jitter-ns", 0)
    geotdoa("correlate", tmp_path / "sim/network.ini", "-o", tmp_path)
    table = rows(tmp_path / "tdoa")
    assert len(table) == 40 and column(table, "q").min() > 10
    assert np.abs(errors_ns(table, rows(tmp_path / "sim/truth.csv"))).max() < 3


def test_offset_auto_finds_a_peak_half_a_frame_away(tmp_path):
    """The network's first year: Mykolaiv and Odesa at 25.6 MHz, with no PPS offsets."""
    settings = changed_settings(EXAMPLE, tmp_path / "early.ini", {
        "satellite": {"longitude_deg": 25.5}, "correlator": {"offset": "auto"},
        **{f"station {name}": None for name in ("kharkiv", "mukacheve", "ventspils")},
        "station rivne": {"latitude_deg": 46.478, "longitude_deg": 30.758, "pps_offset_us": 0}})
    geotdoa("simulate", settings, "-o", tmp_path / "sim", "--from", "2013-09-01", "--to",
            "2013-09-01", "--duty", "1/7200", "--rate-hz", "25.6e6", "--jitter-ns", 0, "--esn0", 12)
    truth = rows(tmp_path / "sim/truth.csv")
    assert np.abs(column(truth, "tdoa_ns")).min() > 120e3
    geotdoa("correlate", tmp_path / "sim/network.ini", "-o", tmp_path)
    table = rows(tmp_path / "tdoa")
    assert len(table) == 12 and not column(table, "flags").any()
    # The signal is wider than this rate, so the aliased peak is good to a part of a 40 ns sample.
    assert np.abs(errors_ns(table, truth)).max() < 10


def test_the_record_of_a_day_keeps_the_runs_whose_rows_remain(sample, tmp_path):
    record = tmp_path / "state/correlate/2016-06-13.ini"
    record.parent.mkdir(parents=True)
    old = (SOURCE / "tests/e2e/formats/correlate-state-1.ini").read_text()
    record.write_text(old)

    def runs_after(*options, status=0):
        geotdoa("correlate", sample, "-o", tmp_path, *options, status=status)
        return [line[6:] for line in record.read_text().splitlines() if line.startswith("; run ")]

    part = ("--from", "2016-06-13T00:00:02", "--to", "2016-06-13T00:00:03")
    runs_after(*part)
    assert runs_after(*part, "--set", "correlator.window=8000") == [
        "2016-06-13T00:00:00Z 2016-06-13T23:59:59Z", "2016-06-13T00:00:02Z 2016-06-13T00:00:03Z"]
    version = geotdoa("--version").stdout.split()[1]
    text = record.read_text()
    assert text.startswith(old) and "window = 8000" in text[len(old):]
    assert f"; version {version}\n; device " in text[len(old):]

    record.write_text(old.replace("format 1", "format 99"))
    assert len(runs_after(*part, status=1)) == 1
    assert runs_after() == ["2016-06-13T00:00:00Z 2016-06-13T23:59:59Z"]
