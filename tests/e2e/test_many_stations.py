"""The beam's rows through the later stages, and the largest network through all of them."""
import csv
import io
import math
import resource

import numpy as np
import pytest

from harness import geotdoa, rows

DAY = "2016-06-12"
HEADER = "time,station,reference,tdoa_ns,q,flags,sigma_ns,reference_sigma_ns\n"


def network_text(stations):
    places = np.random.default_rng(0).uniform((43, 8), (57, 36), (stations, 2))
    return "[satellite]\nlongitude_deg = 13\n" + "".join(
        f"[station s{i}]\nlatitude_deg = {north:.4f}\nlongitude_deg = {east:.4f}\nheight_m = 100\n"
        for i, (north, east) in enumerate(places))


def stamp(second):
    return f"{DAY}T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}Z"


def write_beam(out, seconds):
    """From (second, {station: arrival}, flags), against the first station of each."""
    (out / "tdoa").mkdir(parents=True)
    with open(out / f"tdoa/{DAY}.csv", "w", encoding="utf-8") as table:
        table.write(HEADER)
        for second, arrivals, flags in seconds:
            (reference, first_ns), *others = arrivals.items()
            table.writelines(f"{stamp(second)},s{k},s{reference},{ns - first_ns:.3f},9,"
                             f"{flags.get(k, 0)},0.5,0.3\n" for k, ns in others)


def test_a_bin_has_one_reference_whoever_drops_out(tmp_path):
    """The first station misses 5 seconds, then 40, then all. In the last bin s2 is reopened."""
    def arrival_ns(k, second):
        return 1e5 * k + 0.2 * k * second + 30 * (k == 2 and second >= 200)

    def seconds():
        for second in range(240):
            first = second < 5 or 70 <= second < 110 or 120 <= second < 180
            yield (second, {k: arrival_ns(k, second) for k in range(first, 4)},
                   {2: 16} if second == 200 else {})
    (tmp_path / "n.ini").write_text(network_text(4))
    write_beam(tmp_path, seconds())
    geotdoa("average", tmp_path / "n.ini", "-o", tmp_path)
    found = rows(tmp_path / "averages")
    assert [" ".join(f"{row['station']}-{row['reference']}:{row['count']}/{row['reopened']}"
                     for row in found if row["time"].startswith(stamp(start)[:16]))
            for start in range(0, 240, 60)] == [
        "s1-s0:60/0 s2-s0:60/0 s3-s0:60/0", "s0-s1:20/0 s2-s1:60/0 s3-s1:60/0",
        "s2-s1:60/0 s3-s1:60/0", "s1-s0:60/0 s2-s0:40/1 s3-s0:60/0"]
    for row in found:
        second = 60 * int(row["time"][14:16]) + int(row["time"][17:19])
        ends = [arrival_ns(int(row[end][1]), second) for end in ("station", "reference")]
        assert float(row["tdoa_ns"]) == pytest.approx(ends[0] - ends[1], abs=0.002)

    whole = (tmp_path / f"averages/{DAY}.csv").read_bytes()
    geotdoa("average", tmp_path / "n.ini", "-o", tmp_path, "--from", stamp(190))
    assert (tmp_path / f"averages/{DAY}.csv").read_bytes() == whole


@pytest.mark.parametrize("first_ns", [1, 25])
def test_positions_follow_their_sigmas_however_good_the_reference(tmp_path, first_ns):
    """The other clocks scatter by 6 ns. Every station misses a tenth of the seconds."""
    stations, bins, bin_s = 8, 500, 20
    (tmp_path / "n.ini").write_text(
        network_text(stations) + f"[average]\nbin_s = {bin_s}\n"
        "[orbit]\nbias_sigma_ns = 0\nclock_sigma_ns = 0\n")
    span = ("--from", DAY, "--to", stamp(bins * bin_s - 1))
    geotdoa("simulate", tmp_path / "n.ini", "-o", tmp_path / "sim", "--level", "averages", *span)
    true_ns = np.zeros((bins, stations))
    true_ns[:, 1:] = np.reshape([float(row["tdoa_ns"]) for row in rows(tmp_path / "sim/truth.csv")
                                 if row["reference"] == "s0"], (bins, -1))
    noise = np.random.default_rng(first_ns)
    clocks_ns = np.r_[first_ns, [6] * (stations - 1)]
    write_beam(tmp_path, (
        (second, {k: ns for k, ns in enumerate(noise.normal(true_ns[second // bin_s], clocks_ns))
                  if noise.random() > 0.1}, {}) for second in range(bins * bin_s)))
    for stage in "average", "locate":
        geotdoa(stage, tmp_path / "n.ini", "-o", tmp_path)
    truth = {row["time"][:19]: row for row in csv.DictReader(io.StringIO(geotdoa(
        "ephemeris", tmp_path / "sim/truth.oem", *span, "--step", 10, "--frame", "itrf").stdout))}
    positions = rows(tmp_path / "positions")
    assert len(positions) == bins
    for axis in "xyz":
        errors = [(float(row[f"{axis}_m"]) - float(truth[row["time"][:19]][f"{axis}_m"]))
                  / float(row[f"sigma_{axis}_m"]) for row in positions]
        assert np.mean(np.square(errors)) == pytest.approx(1, abs=4 * math.sqrt(2 / bins))


def test_1024_stations_go_through_every_stage_with_the_usual_limit_of_files(tmp_path):
    def run(*arguments):
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        return geotdoa(*arguments, preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_NOFILE, (min(1024, most), most)))
    (tmp_path / "n.ini").write_text(network_text(1024))
    run("simulate", tmp_path / "n.ini", "-o", tmp_path, "--from", DAY, "--to", stamp(2),
        "--duty", "3/60")
    settings, out = tmp_path / "network.ini", tmp_path / "out"
    assert "search = beam it is 6.0 GB" in run("check", settings, "--to", stamp(0)).stdout
    run("process", settings, "-o", out, "--set", "correlator.search=beam")

    seconds, truth = rows(out / "tdoa"), rows(tmp_path / "truth.csv")
    assert [list(row.values())[:3] for row in seconds] == [list(row.values())[:3] for row in truth]
    errors_ns = np.reshape([float(row["tdoa_ns"]) - float(true["tdoa_ns"])
                            for row, true in zip(seconds, truth)], (3, -1))
    assert errors_ns.std(axis=1) == pytest.approx(6, rel=0.1)
    assert (out / f"tdoa/{DAY}.csv").stat().st_size < 100 * 1024 * 3
    assert len(rows(out / "averages")) > 1000 and len(rows(out / "positions")) == 1
    assert "s1023" in (out / "report.html").read_text("utf-8")
