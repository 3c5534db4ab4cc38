"""`search = track` as a user runs it, beside the full search on the same archive."""
import re

import pytest

from definition import errors_ns, key
from harness import SOURCE, data, geotdoa, rows
from orbits import rms

TRACK = ("--set", "correlator.search=track")


def tracked_count(done):
    found = re.search(r"(\d+) rows were tracked", done.stderr)
    return int(found[1]) if found else 0


def both_searches(settings, folder, *options):
    geotdoa("correlate", settings, "-o", folder / "full", *options)
    done = geotdoa("correlate", settings, "-o", folder / "track", *TRACK, *options)
    full, track = rows(folder / "full/tdoa"), rows(folder / "track/tdoa")
    assert list(map(key, track)) == list(map(key, full))
    return full, track, tracked_count(done)


@pytest.mark.parametrize("options", [(), ("--set", "correlator.offset=auto"),
                                     ("--set", "correlator.backend=fused")])
def test_the_sample_is_tracked_as_well_as_it_is_searched(tmp_path, options):
    sample = data("mykolaiv-sample")
    full, track, count = both_searches(sample / "network.ini", tmp_path, *options)
    # Four periods, each locked by four full searches.
    assert count == len(full) - 4 * 4
    truth = rows(sample / "truth.csv")
    assert rms(errors_ns(track, truth)) < 1.1 * rms(errors_ns(full, truth))
    ratios = [float(ours["q"]) / float(theirs["q"]) for ours, theirs in zip(track, full)]
    assert sum(ratios) / len(ratios) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("interpolation", [1, 2, 4])
def test_a_signal_wider_than_the_rate_is_tracked_as_well_as_it_is_searched(tmp_path, interpolation):
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--rate-hz", "25.6e6",
            "--jitter-ns", 0, "--duty", "5/1800", "--to", "2016-06-12T04:00:04Z",
            "--from", "2016-06-12T00:00:00Z")
    full, track, count = both_searches(tmp_path / "network.ini", tmp_path,
                                       "--set", f"correlator.interpolation={interpolation}")
    assert count > 0.9 * len(full)
    truth = rows(tmp_path / "truth.csv")
    assert rms(errors_ns(track, truth)) < 1.03 * rms(errors_ns(full, truth))


def test_a_weak_signal_loses_no_second(tmp_path):
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--esn0", 1.2,
            "--from", "2016-06-12T00:00:00Z", "--to", "2016-06-12T00:00:59Z")
    full, track, count = both_searches(tmp_path / "network.ini", tmp_path)
    assert count > len(full) / 2
    strong = [(ours, theirs) for ours, theirs in zip(track, full) if float(theirs["q"]) >= 5]
    assert 100 < len(strong) < len(full)
    for ours, theirs in strong:
        assert float(ours["tdoa_ns"]) == pytest.approx(float(theirs["tdoa_ns"]), abs=4)
        assert float(ours["q"]) >= 4


def test_real_recordings_give_the_full_searchs_delays(tmp_path):
    full, track, _ = both_searches(data("kiwi-dcf77-2017-11") / "network.ini", tmp_path)
    sample_ns = 1e9 / 12001
    for ours, theirs in zip(track, full):
        assert float(ours["tdoa_ns"]) == pytest.approx(float(theirs["tdoa_ns"]), abs=sample_ns / 5)


def test_spans_that_cut_a_period_give_the_same_bytes(tmp_path):
    settings = data("mykolaiv-sample") / "network.ini"
    geotdoa("correlate", settings, "-o", tmp_path / "whole", *TRACK)
    geotdoa("correlate", settings, "-o", tmp_path / "parts", *TRACK,
            "--from", "2016-06-12T23:59:53Z")
    assert rows(tmp_path / "parts/tdoa")[0]["time"] == "2016-06-12T23:59:53Z"
    geotdoa("correlate", settings, "-o", tmp_path / "parts", *TRACK, "--to", "2016-06-12T23:59:52Z")
    tables = list((tmp_path / "whole").glob("tdoa/*.csv"))
    assert len(tables) == 2
    for table in tables:
        assert (tmp_path / "parts" / table.relative_to(tmp_path / "whole")).read_bytes() \
            == table.read_bytes()


def test_one_stations_baselines_are_tracked(tmp_path):
    full, _, count = both_searches(data("mykolaiv-sample") / "network.ini", tmp_path,
                                   "--set", "correlator.baselines=kharkiv")
    assert count == len(full) - 4 * 4
