"""`geotdoa average` on tables written here, against NumPy's least squares."""
import os
import shutil

import numpy as np
import pytest

from harness import data, geotdoa, rows

HEADER = "time,station,reference,tdoa_ns,q,flags\n"
DAYS = ["2016-06-12", "2016-06-13", "2016-06-14"]


def stamp(second, day=DAYS[0]):
    return f"{day}T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}Z"


def line(second, tdoa_ns, q=8, flags=0, pair="b,a", day=DAYS[0]):
    return f"{stamp(second, day)},{pair},{tdoa_ns:.3f},{q},{flags}\n"


class Folder:
    def __init__(self, path):
        self.out = path / "out"
        self.network = path / "network.ini"
        self.network.write_text("[station a]\n[station b]\n[station c]\n")
        (self.out / "tdoa").mkdir(parents=True)

    def write(self, lines, day=DAYS[0]):
        (self.out / f"tdoa/{day}.csv").write_text(HEADER + "".join(lines))

    def write_noise(self, seed, day=DAYS[0]):
        noise = np.random.default_rng(seed)
        self.write([line(second, 0.3 * second + noise.normal(0, 8), pair=pair, day=day)
                    for second in range(300) for pair in ("b,a", "c,a", "c,b")], day)

    def average(self, *arguments, **options):
        return geotdoa("average", self.network, "-o", self.out, *arguments, **options).stderr

    def rows(self):
        return rows(self.out / "averages")

    def files(self):
        return {path.name: path.read_bytes() for path in (self.out / "averages").iterdir()}


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def test_a_row_is_the_line_through_the_good_seconds_and_each_filter_is_counted(folder):
    seconds = np.r_[60:75, 100:120]
    values = np.round(1.27e6 + 0.3 * seconds + np.random.default_rng(1).normal(0, 8, 35), 3)
    good = [line(s, v, q=3, flags=4) for s, v in zip(seconds, values)]
    low = [line(s, 1.27e6, q=2.999) for s in range(75, 78)]
    flagged = [line(s, 1.27e6, flags=1 + s % 2) for s in range(78, 82)]
    false = [line(s, 1.26e6 + 37 * s * s % 5000) for s in range(82, 100)]
    thin = [line(s, 1.27e6) for s in range(120, 129)]
    folder.write(good[:15] + low + flagged + false + good[15:] + good[-1:] + thin)
    said = folder.average()

    [row] = folder.rows()
    (slope, centre), covariance = np.polyfit(seconds - 90, values, 1, cov=True)
    assert list(row.values())[:3] == ["2016-06-12T00:01:30Z", "b", "a"]
    assert row["count"] == "35"
    assert float(row["tdoa_ns"]) == pytest.approx(centre, abs=1e-4)
    assert float(row["sd_ns"]) == pytest.approx(
        np.std(values - slope * (seconds - 90), ddof=2), abs=1e-4)
    student_33 = 2.0345
    assert float(row["sigma_ns"]) == pytest.approx(
        covariance[1, 1] ** 0.5 * student_33 / 1.96, rel=1e-3)
    for part in ("from 70 rows", "3 with Q under 3", "4 flagged", "1 repeated", "18 false peaks",
                 "9 in 1 bin"):
        assert part in said


def test_the_sample_archive_is_near_its_truth(tmp_path):
    sample = data("mykolaiv-sample")
    header, *lines = (sample / "expected.csv").read_text().splitlines(keepends=True)
    (tmp_path / "tdoa").mkdir()
    for day in DAYS[:2]:
        (tmp_path / f"tdoa/{day}.csv").write_text(
            header + "".join(text for text in lines if text.startswith(day)))
    geotdoa("average", sample / "network.ini", "-o", tmp_path)

    averages = rows(tmp_path / "averages")
    assert len(averages) == 20
    truth = rows(sample / "truth.csv")
    for row in averages:
        own = [known for known in truth
               if (known["station"], known["reference"]) == (row["station"], row["reference"])]
        centre = np.datetime64(row["time"][:-1])
        seconds = [(np.datetime64(known["time"][:-1]) - centre).astype(int) for known in own]
        true_ns = np.polyfit(seconds, [float(known["tdoa_ns"]) for known in own], 1)[1]
        assert abs(float(row["tdoa_ns"]) - true_ns) < 3 * float(row["sigma_ns"])
        assert float(row["sigma_ns"]) < 1.2 * float(row["sd_ns"]) / int(row["count"]) ** 0.5


@pytest.mark.parametrize("spans, time, most_loss", [
    ([(0, 10)] * 3, 5, 1.02), ([(50, 60), (48, 60), (50, 60)], 54, 1.02),
    ([(0, 60), (0, 10), (0, 10)], 5, 1.8), ([(0, 60), (0, 50), (10, 60)], 30, 1.1)])
def test_a_sparse_bin_is_read_where_its_seconds_are(folder, spans, time, most_loss):
    noise = np.random.default_rng(2)
    folder.write([line(second, 3 * second + noise.normal(0, 8), pair=pair)
                  for second in range(60) for pair, span in zip(("b,a", "c,a", "c,b"), spans)
                  if second in range(*span)])
    folder.average()
    assert [row["time"] for row in folder.rows()] == [stamp(time)] * 3
    for row in folder.rows():
        sigma_ns, student = float(row["sigma_ns"]), 1.18 if int(row["count"]) < 20 else 1.03
        assert abs(float(row["tdoa_ns"]) - 3 * time) < 3 * sigma_ns
        assert sigma_ns < most_loss * student * float(row["sd_ns"]) / int(row["count"]) ** 0.5


@pytest.mark.parametrize("bin_s, centres", [
    (15, {"23:59:37.500": 15, "23:59:52.500": 15}),
    (86380, {"23:59:35": 10, "23:59:50": 20}),
    (86400, {"23:59:45": 30}),
])
def test_bins_start_at_midnight_and_end_by_it(folder, bin_s, centres):
    folder.write([line(second, 2 * second) for second in range(86370, 86400)])
    folder.average("--set", f"average.bin_s={bin_s}")
    assert {row["time"][11:-1]: int(row["count"]) for row in folder.rows()} == centres
    for row in folder.rows():
        second = np.dot([float(part) for part in row["time"][11:-1].split(":")], [3600, 60, 1])
        assert float(row["tdoa_ns"]) == pytest.approx(2 * second, abs=1e-3)
        assert float(row["sigma_ns"]) > 0


@pytest.mark.parametrize("settings", [[], ["--set=average.bin_s=1", "--set=average.min_count=1"]])
def test_spans_that_cut_bins_give_the_same_bytes(folder, settings):
    folder.write_noise(1)
    folder.average(*settings)
    assert len(folder.rows()) > (880 if settings else 14)
    whole = folder.files()
    folder.average(*settings, "--from", stamp(100), "--to", stamp(130))
    assert folder.files() == whole
    shutil.rmtree(folder.out / "averages")
    folder.average(*settings, "--from", stamp(101))
    folder.average(*settings, "--to", stamp(100))
    assert folder.files() == whole


def test_a_span_leaves_other_bins_alone(folder):
    folder.write_noise(1)
    folder.average()
    before = folder.rows()
    folder.write_noise(2)
    folder.average("--from", stamp(100), "--to", stamp(179))
    changed = {new["time"] for old, new in zip(before, folder.rows(), strict=True) if old != new}
    assert changed == {stamp(90), stamp(150)}


def test_shards_and_one_core_give_the_same_bytes(folder):
    for seed, day in enumerate(DAYS):
        folder.write_noise(seed, day)
    folder.average()
    whole = folder.files()
    assert len(whole) == 3
    shutil.rmtree(folder.out / "averages")
    folder.average(preexec_fn=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]))
    assert folder.files() == whole
    shutil.rmtree(folder.out / "averages")
    said = [folder.average("--shard", f"{shard}/4") for shard in range(4)]
    assert folder.files() == whole
    assert sum("no day to do" in text for text in said) == 1


@pytest.mark.parametrize("text, cause", [
    (line(5, 1), "sort the rows by time"),
    (line(20, 1, day=DAYS[1]), "is not on 2016-06-12"),
    (line(20, 1, pair="a,a"), "both the station and the reference"),
    (line(20, 1e15), "tdoa_ns is"),
    (line(20, float("nan")), "not a number"),
    (line(20, 1, flags=-1), "flags is -1"),
    (line(20, 1)[:24], "cut short"),
])
def test_a_bad_row_is_named_and_the_old_table_stays(folder, text, cause):
    good = [line(second, 1) for second in range(12)]
    folder.write(good)
    folder.average()
    before = folder.files()
    folder.write(good + [text])
    said = folder.average(status=1)
    assert "2016-06-12.csv, line 14" in said and cause in said
    assert folder.files() == before


def test_a_station_that_left_the_settings_is_passed_over(folder):
    folder.write_noise(1)
    folder.network.write_text("[station a]\n[station c]\n")
    said = folder.average()
    assert said.count('line 2: there is no station "b"') == 1 and "left out: 600" in said
    assert {(row["station"], row["reference"]) for row in folder.rows()} == {("c", "a")}


def test_nothing_usable_says_why(folder):
    assert "geotdoa correlate" in folder.average(status=1)
    folder.write_noise(1)
    assert "average.min_q = 9" in folder.average("--set", "average.min_q=9", status=1)
    assert "average.min_count = 10" in folder.average("--set", "average.bin_s=5", status=1)
    assert "no rows" in folder.average("--from", stamp(4000), status=1)


@pytest.mark.parametrize("at, told_at", [(70, 95), (115, 150)])
def test_a_reopened_receiver_starts_a_new_line_and_marks_its_next_rows(folder, at, told_at):
    """At that second, whose Q is too low, the delay of b steps by 7 ns."""
    noise = np.random.default_rng(3)
    folder.write([line(second, 7 * sign * (second >= at) + noise.normal(0, 1), pair=pair,
                       q=1 if second == at else 8, flags=flag * (second == at))
                  for second in range(240)
                  for pair, sign, flag in (("b,a", 1, 16), ("c,a", 0, 0), ("c,b", -1, 32))])
    assert f"left out {2 * (at - 60)} rows from before a receiver was reopened" in folder.average()
    marked = [row for row in folder.rows() if row["reopened"] != "0"]
    assert [(row["time"][:16], row["station"], row["reopened"]) for row in marked] == [
        (stamp(told_at)[:16], "b", "1"), (stamp(told_at)[:16], "c", "2")]
    assert [float(row["tdoa_ns"]) for row in marked] == pytest.approx([7, -7], abs=0.5)
    whole = folder.files()
    shutil.rmtree(folder.out / "averages")
    for start in (180, 120, 60, 0):
        folder.average("--from", stamp(start), "--to", stamp(start + 59))
    assert folder.files() == whole
