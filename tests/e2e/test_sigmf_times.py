"""When a SigMF capture began, where its stamp and its count of samples may disagree."""
import numpy as np
import pytest

from recordings import NOON, RAMP, capture, frames, starts, write

RATE_HZ = 4000
LONG = np.arange(30000) + 1j


def cut(folder, captures, count, lines="", rate_hz=RATE_HZ):
    """Each frame's time, the index of its first sample and whether it is in doubt; the skips."""
    found, skipped = frames(folder, write(folder / "a", LONG[:count], rate_hz, captures), lines)
    return [(float(each["core:datetime"][17:-1]), samples[0].real, "geotdoa:time_in_doubt" in each)
            for _, each, samples in found], skipped


@pytest.mark.parametrize("key", ["sdrangel:sample_rate", "core:sample_rate"])
def test_a_capture_may_have_its_own_rate(tmp_path, key):
    meta = write(tmp_path / "a", RAMP[:2400], 1000, [
        {**capture(0, f"{NOON}00Z"), "sdrangel:sample_rate": 0},
        {**capture(1200, f"{NOON}10Z"), key: 400}, {**capture(1800), key: 400}, capture(2200)])
    found, skipped = frames(tmp_path, meta)
    assert starts(found) == [(0, 0), (1, 1000), (10, 1200), (11, 1600), (12, 2000)]
    assert [whole["core:sample_rate"] for whole, *_ in found] == [1000] * 2 + [400] * 3
    assert skipped == ["capture 4 has no core:datetime, and none follows from core:global_index"]


@pytest.mark.parametrize("seed, indexed, lag_s", [(1, False, 0), (2, True, 0), (3, True, 0.03)])
def test_the_count_outweighs_a_computers_stamps(tmp_path, seed, indexed, lag_s):
    random = np.random.default_rng(seed)
    firsts = np.sort(random.choice(np.arange(1, 29000), 40, replace=False)).tolist()
    captures = [capture(0, f"{NOON}00.000Z")] + [
        capture(n, f"{NOON}{n / RATE_HZ + random.uniform(lag_s / 6, lag_s):06.3f}Z",
                **({"global_index": n} if indexed else {})) for n in firsts]
    found, skipped = cut(tmp_path, captures, 30000)
    assert found == [(second, RATE_HZ * second, False) for second in range(8)] and not skipped


def test_lost_samples_are_counted_whatever_a_computer_stamps(tmp_path):
    found, _ = cut(tmp_path, [capture(0, f"{NOON}00Z", global_index=0),
                              capture(5000, f"{NOON}01.283Z", global_index=5040)], 9000)
    assert found == [(0, 0, False), (1, 4000, False), (2, 7960, False)]


@pytest.mark.parametrize("more, field, seconds", [
    ({"global_index": 5040}, "core:global_index", [0, 1, 9]), ({}, "core:sample_start", [9])])
def test_an_exact_stamp_against_the_count_costs_its_capture(tmp_path, more, field, seconds):
    found, skipped = cut(tmp_path, [capture(0, f"{NOON}00Z"),
                                    capture(5000, f"{NOON}01.210000001Z", **more),
                                    capture(9000, f"{NOON}09Z")], 10000)
    assert [time for time, *_ in found] == seconds
    assert any("capture 2: core:datetime is 0.0" in line and field in line for line in skipped)


def test_a_stamp_coarser_than_a_sample_puts_its_frames_in_doubt(tmp_path):
    for time, lines, in_doubt in (("00.513Z", "", True), ("00.513000Z", "", False),
                                  ("00.513Z", "pps_offset_us = 513000", False)):
        found, _ = cut(tmp_path, [capture(0, NOON + time)], 3000, lines)
        assert [doubt for *_, doubt in found] == [in_doubt]


@pytest.mark.parametrize("ratio", [1 + 8e-5, 1 - 8e-5])
def test_exact_stamps_show_a_sample_clock_that_runs_free(tmp_path, ratio):
    true_hz = RATE_HZ * ratio
    found, _ = cut(tmp_path, [capture(n, f"{NOON}{n / true_hz:012.9f}Z", global_index=n)
                              for n in (0, 17000)], 30000)
    for time, first, _ in found[:5]:
        assert time == pytest.approx(first / true_hz, abs=2e-9)
    # After the last stamp, the clock gains or loses 0.32 samples a second.
    assert [doubt for *_, doubt in found] == [False] * 6 + [True] * 2


def test_seconds_are_counted_at_the_true_rate(tmp_path):
    found, _ = cut(tmp_path, [capture(0, f"{NOON}00Z")], 9000, "rate_ratio = 0.975")
    assert found == [(0, 0, False), (1, 3900, False), (2, 7800, False)]
