"""Several satellites in one settings file: from tables, from one archive, and live."""
import csv
import re
import shutil
import urllib.request

import numpy as np
import pytest

from fleets import PLACES, later_us, place, positions_m, slot_m, write_inclined
from harness import geotdoa, rows
from network import Network, assert_same, results, setting, until
from stations import write_settings
from test_approaches import MIDNIGHT, Flight

STATIONS = {f"station {name}": place(name) for name in PLACES}
DAY = "2016-06-12"
NAMES = ["alpha", "far out"]


def folder(out, name):
    return out / "satellites" / name.replace(" ", "%20")


@pytest.fixture(scope="module", name="recorded")
def recorded_fixture(tmp_path_factory):
    """A day's frames of two satellites in the same seconds. One is inclined by 5 degrees, and the
    other changes its transponder within a recording's hour."""
    top = tmp_path_factory.mktemp("recorded")
    write_inclined(top / "rough.opm", DAY + "T00:00:00", 5, 5)
    settings = write_settings(top, {
        "satellite alpha": dict(longitude_deg=13, transponder=f"DVB-A, {DAY}T12:00:01 DVB-B"),
        "satellite far out": dict(longitude_deg=5, transponder="DVB-A-2", prior="rough.opm"),
        "correlator": dict(samples=2048), **STATIONS})
    geotdoa("simulate", settings, "-o", top / "sim", "--from", DAY, "--to", DAY, "--duty", "3/7200",
            "--esn0", 12, "--jitter-ns", 0)
    geotdoa("process", top / "sim/network.ini", "-o", top / "out")
    return top


def assert_every_row(out, top, name):
    found, truth = rows(folder(out, name) / "tdoa"), rows(folder(top / "sim", name) / "truth.csv")
    assert len(truth) == 12 * 3 * 10
    assert [[row[key] for key in ("time", "station", "reference")] for row in found] == [
        [row[key] for key in ("time", "station", "reference")] for row in truth]
    assert [float(row["tdoa_ns"]) for row in found] == pytest.approx(
        [float(row["tdoa_ns"]) + float(row["clocks_ns"]) for row in truth], abs=5)
    assert not list(folder(out, name).glob("skipped/2*"))


def test_one_archive_gives_every_row_of_both(recorded):
    for name in NAMES:
        assert_every_row(recorded / "out", recorded, name)
    swing_ns = np.ptp([float(row["tdoa_ns"]) for row in rows(folder(recorded / "out", "far out")
                                                             / "tdoa")[2::10]])
    assert swing_ns > 5 * 2048 / 50e6 * 1e9  # five frames
    again = geotdoa("process", recorded / "sim/network.ini", "-o", recorded / "out", "--dry-run")
    assert "nothing to do" in again.stdout


def test_live_gives_the_same_bytes(recorded, tmp_path):
    with Network(recorded / "sim/network.ini", tmp_path) as network:
        network.serve()
        network.replay()
        network.settle()
        page = network.centre.hear(r"http://127\.0\.0\.1:\d+/")
        with urllib.request.urlopen(page + "metrics") as answer:
            metrics = answer.read().decode()
        network.stop_centre()
        for name in NAMES:
            assert f'satellite_last_row_timestamp_seconds{{satellite="{name}"}} 14657' in metrics
            assert_same(results(folder(network.out, name)), results(folder(recorded / "out", name)))


def test_the_centre_keeps_18_frames_of_a_second_and_works_past_a_blocked_satellite(tmp_path):
    names, pair = [f"s{n}" for n in range(18)], ["mykolaiv", "rivne"]
    settings = write_settings(tmp_path, {
        **{f"satellite {name}": dict(longitude_deg=13) for name in names},
        **{f"station {name}": place(name) for name in pair},
        "correlator": dict(samples=2048), "average": dict(min_count=3)})
    geotdoa("simulate", settings, "-o", tmp_path / "sim", "--from", f"{DAY}T00:00:00", "--to",
            f"{DAY}T00:00:04", "--esn0", 12)
    with Network(tmp_path / "sim/network.ini", tmp_path, "service.wait_s=0.5") as network:
        network.serve()
        blockage = folder(network.out, "s1") / "tdoa"
        blockage.touch()
        network.replay(names=pair)
        network.centre.hear("s1: .*tdoa")
        until(lambda: len(list(network.out.glob("satellites/*/averages/*.csv"))) == 17, "the rest")
        blockage.unlink()
        network.settle()
        network.stop_centre()
        batch = network.batch("batch")
    for name in names:
        assert len(rows(folder(batch, name) / "tdoa")) == 5
        assert_same(results(folder(network.out, name)), results(folder(batch, name)))


def test_the_centre_screens_the_others_while_one_satellite_fails(tmp_path):
    pair = ["mykolaiv", "rivne"]
    settings = write_settings(tmp_path, {
        "satellite a": dict(longitude_deg=13, transponder="a"),
        **{f"station {name}": place(name) for name in pair},
        "correlator": dict(samples=2048), "average": dict(min_count=3)})
    geotdoa("simulate", settings, "-o", tmp_path / "sim", "--from", f"{DAY}T00:00:00", "--to",
            f"{DAY}T00:00:04", "--esn0", 12)
    with open(tmp_path / "sim/network.ini", "a", encoding="ascii") as file:
        file.writelines(f"[satellite {n}]\nlongitude_deg = 13\ntransponder = {n}\n" for n in "bc")
    with Network(tmp_path / "sim/network.ini", tmp_path, "service.wait_s=0.5") as network:
        network.serve()
        (folder(network.out, "a") / "averages").touch()
        for name, offset in dict(b=[0] * 6, c=[45, 0, 0, 0, 0, 60]).items():
            Flight(MIDNIGHT + 60, offset).write(folder(network.out, name) / "orbits/latest.oem")
        network.replay(names=pair)
        network.centre.hear("a: .*averages")
        network.centre.hear("close approach: b and c will pass 45")
        (folder(network.out, "a") / "averages").unlink()
        network.settle()
        network.stop_centre()


def test_the_centre_goes_on_without_a_known_orbit_that_it_cannot_read(tmp_path):
    settings = write_settings(tmp_path, {
        **{f"satellite {name}": dict(longitude_deg=13, transponder=name) for name in "ab"},
        **STATIONS, "correlator": dict(samples=2048), "average": dict(min_count=3)})
    geotdoa("simulate", settings, "-o", tmp_path / "sim", "--from", f"{DAY}T00:00:00", "--to",
            f"{DAY}T00:00:04", "--esn0", 12)
    gone = tmp_path / "gone.oem"
    with Network(tmp_path / "sim/network.ini", tmp_path, "service.wait_s=0.5",
                 f"satellite.b.known_orbit={gone}") as network:
        geotdoa("simulate", settings, "-o", network.out, "--level", "averages", "--from",
                "2016-06-11", "--to", "2016-06-11", "--duty", "60/3600")
        network.serve()
        network.replay()
        network.centre.hear(f"b: .*known_orbit is not used: .*{gone.name}")
        until(lambda: all((folder(network.out, name) / "orbits/latest.oem").exists()
                          for name in "ab"), "the orbits")
        network.stop_centre()


def test_an_inclined_satellite_is_found_without_its_prior(recorded, tmp_path):
    geotdoa("correlate", recorded / "sim/network.ini", "-o", tmp_path, "--satellite", "far out",
            "--set", "satellite.far out.prior=")
    assert_every_row(tmp_path, recorded, "far out")


def test_a_packed_fleet_gives_the_same_rows(recorded, tmp_path):
    geotdoa("pack", recorded / "sim/network.ini", "-o", tmp_path)
    geotdoa("correlate", tmp_path / "network.ini", "-o", tmp_path / "out")
    for name in NAMES:
        assert_every_row(tmp_path / "out", recorded, name)


def test_a_strange_transponder_is_named_and_a_failure_stops_no_other(recorded, tmp_path):
    settings = recorded / "sim/network.ini"
    done = geotdoa("correlate", settings, "-o", tmp_path, *setting([
        "satellite.alpha.transponder=DVB-A", "satellite.alpha.prior=none.tle"]), status=2)
    assert "none.tle" in done.stderr and "failed for 1 of 2 satellites: alpha" in done.stderr
    assert 'transponder "DVB-B", which no [satellite] has' in done.stderr
    found = rows(folder(tmp_path, "far out") / "tdoa")
    assert found == rows(folder(recorded / "out", "far out") / "tdoa")


def without(settings, name, path):
    """The settings less one satellite, as a file beside them."""
    sections = settings.read_text().split("\n\n")
    path = settings.with_name(path)
    path.write_text("\n\n".join(one for one in sections if f"[satellite {name}]" not in one))
    return path


def test_a_removed_satellite_s_frames_go_to_no_other_whose_tag_starts_theirs(recorded, tmp_path):
    """One station's folders have a dash in their alias, which leaves -RIV on its tags."""
    shutil.copytree(recorded / "sim", tmp_path / "sim")
    for old in sorted((tmp_path / "sim/archive/rivne").glob("*/*/*-S?")):
        old.rename(old.with_name(old.name[:-2] + "RIV-2"))
    assert len(list((tmp_path / "sim/archive").glob("**/*-RIV-2"))) == 3
    fewer = without(tmp_path / "sim/network.ini", "far out", "near.ini")
    done = geotdoa("correlate", fewer, "-o", tmp_path / "batch")
    assert 'transponder "DVB-A-2", which no [satellite] has' in done.stderr
    made = rows(folder(recorded / "out", "alpha") / "tdoa")
    assert rows(folder(tmp_path / "batch", "alpha") / "tdoa") == made
    with Network(fewer, tmp_path, "service.wait_s=0.2") as network:
        network.serve()
        network.replay("--to", f"{DAY}T00:00:02")
        table = folder(network.out, "alpha") / f"tdoa/{DAY}.csv"
        until(lambda: table.exists() and len(rows(table)) == 30, "the rows")
        network.stop_centre()
    assert rows(table) == made[:30]


def test_packing_again_drops_and_swaps_no_satellite(recorded, tmp_path):
    settings, span = recorded / "sim/network.ini", ["--to", f"{DAY}T00:00:00"]
    geotdoa("pack", settings, "-o", tmp_path, *span, "--set", "satellite.alpha.norad=1")
    packed = (tmp_path / "network.ini").read_text()
    done = geotdoa("pack", without(settings, "alpha", "far.ini"), "-o", tmp_path, *span, status=2)
    assert "has [satellite alpha]" in done.stderr
    done = geotdoa("pack", settings, "-o", tmp_path, *span, "--set", "satellite.alpha.norad=2",
                   status=2)
    assert "satellite.alpha.norad" in done.stderr
    assert (tmp_path / "network.ini").read_text() == packed


@pytest.mark.parametrize("place_before, warning", [
    ("satellites/Alpha", "Alpha is of no [satellite]"), (".", "results of a lone [satellite]"),
    ("satellites/alpha", None)])
def test_results_that_a_new_name_leaves_behind_are_named(recorded, tmp_path, place_before, warning):
    shutil.copytree(folder(recorded / "out", "alpha"), tmp_path / place_before, dirs_exist_ok=True)
    said = geotdoa("process", recorded / "sim/network.ini", "-o", tmp_path, "--dry-run").stderr
    assert warning in said if warning else "[satellite]" not in said


def test_one_satellite_s_folder_takes_no_other(recorded):
    done = geotdoa("correlate", recorded / "sim/network.ini", "--satellite", "far out", "-o",
                   folder(recorded / "out", "alpha"), status=2)
    assert "is the folder of [satellite alpha]" in done.stderr


def test_a_later_change_of_transponder_or_slot_leaves_earlier_days_correlated(recorded):
    done = geotdoa("correlate", recorded / "sim/network.ini", "-o", recorded / "out", "--resume",
                   "--dry-run", *setting([
                       f"satellite.alpha.transponder=DVB-A, {DAY}T12:00:01 DVB-B, 2017-01-01 C",
                       "satellite.alpha.longitude_deg=13, 2017-01-01 33"]))
    assert "nothing to do" in done.stdout


@pytest.fixture(scope="module", name="averaged")
def averaged_fixture(tmp_path_factory):
    top = tmp_path_factory.mktemp("averaged")
    settings = write_settings(top, {
        "satellite a": dict(longitude_deg=13, norad=101), "satellite b": dict(longitude_deg=13),
        "average": dict(bin_s=600), "orbit": dict(predict_days=0), **STATIONS})
    geotdoa("simulate", settings, "-o", top / "sim", "--level", "averages", "--bias-ns", 30,
            "--wander-ns", 3)
    return top / "sim"


def test_simulated_neighbours_share_their_clocks_and_keep_apart(averaged):
    a, b = (np.reshape([float(row["clocks_ns"]) for row in rows(folder(averaged, name)
                                                                / "truth.csv")], (-1, 10))
            for name in "ab")
    assert np.ptp(a, axis=0).min() > 2 and np.ptp(a - b, axis=0).max() < 0.003
    assert 0.1 < np.abs(a - b).max() < 3
    a, b = (positions_m(folder(averaged, name) / "truth.oem", DAY, DAY) for name in "ab")
    apart_m = np.linalg.norm(a - b, axis=1)
    assert 1000 < apart_m.min() and apart_m.max() < 15000


def test_a_table_s_rows_go_to_the_satellites_that_it_names(averaged, tmp_path):
    apart = ["--set", "orbit.arc_days=1"]  # a joint history would depend on the other's rows
    with (tmp_path / "all.csv").open("w", newline="") as table:
        writer = csv.writer(table)
        writer.writerow(["time", "station", "reference", "tdoa_ns", "sigma_ns", "Satellite"])
        for name, mark in ("a", "101.0"), ("b", "B"), ("b", "stranger"):
            writer.writerows([*list(row.values())[:5], mark]
                             for row in rows(folder(averaged, name) / "averages"))
    done = geotdoa("orbit", averaged / "network.ini", "-o", tmp_path / "all", "--input",
                   tmp_path / "all.csv", *apart)
    assert done.stderr.count('no satellite "stranger": 1440') == 1  # as it is read once
    for name in "ab":
        alone = folder(averaged, name) / f"averages/{DAY}.csv"
        plain = tmp_path / "plain.csv"
        plain.write_text("".join(",".join(line.split(",")[:5]) + "\n"
                                 for line in alone.read_text().splitlines()))
        geotdoa("orbit", averaged / "network.ini", "-o", folder(tmp_path / "one", name), "--input",
                plain, *apart)
        assert_same(results(folder(tmp_path / "all", name)),
                    results(folder(tmp_path / "one", name)))
    done = geotdoa("orbit", averaged / "network.ini", "-o", tmp_path, "--input", plain, status=2)
    assert "needs a column satellite" in done.stderr


def test_a_row_whose_columns_name_two_satellites_is_refused(averaged, tmp_path):
    (tmp_path / "t.csv").write_text("time,station,reference,tdoa_ns,sigma_ns,satellite,norad\n"
                                    f"{DAY}T00:05:00Z,rivne,kharkiv,1,1,b,101\n")
    done = geotdoa("export", averaged / "network.ini", "--satellite", "b", "--format", "tdm",
                   "--input", tmp_path / "t.csv", status=1)
    assert '"b" and "101" are different satellites' in done.stderr


def test_a_tdm_s_segments_go_to_the_satellites_that_they_name(averaged, tmp_path):
    def export(name, *words, status=0):
        return geotdoa("export", averaged / "network.ini", "-o", averaged, "--satellite", name,
                       "--format", "tdm", *words, status=status)
    a, b = (export(name, "--frequency-hz", 11e9).stdout for name in "ab")
    segments = b[b.index("META_START"):]
    (tmp_path / "two.tdm").write_text(a + segments)
    for name, alone in ("a", a), ("b", b):
        again = export(name, "--input", tmp_path / "two.tdm", "--frequency-hz", 11e9).stdout
        assert re.findall("DOR .*", again) == re.findall("DOR .*", alone) != []
    (tmp_path / "odd.tdm").write_text(a + segments.replace("= b\n", "= stranger\n"))
    assert "second satellite" in export("b", "--input", tmp_path / "odd.tdm", status=1).stderr
    done = geotdoa("orbit", averaged / "network.ini", "-o", tmp_path, "--input",
                   tmp_path / "odd.tdm")
    assert 'no satellite "stranger"' in done.stderr and "1 of 2 satellites: b" in done.stderr
    assert len(rows(folder(tmp_path, "a") / "orbits.csv")) == 1


def test_a_satellite_without_data_is_named_and_the_run_succeeds(averaged, tmp_path):
    shutil.copytree(folder(averaged, "b"), folder(tmp_path, "b"))
    done = geotdoa("orbit", averaged / "network.ini", "-o", tmp_path)
    assert "failed for 1 of 2 satellites: a" in done.stderr
    assert len(rows(folder(tmp_path, "b") / "orbits.csv")) == 1


@pytest.mark.parametrize("stations", [2, 5])
def test_a_prior_steadies_a_weak_fit_and_leaves_a_strong_one(tmp_path, stations):
    """One baseline cannot tell the orbit from its mirror image, which is 1400 km away."""
    write_inclined(tmp_path / "true.opm", DAY + "T00:00:00", 13, 1)
    write_inclined(tmp_path / "rough.opm", DAY + "T00:00:00", 13.005, 1.005)
    settings = write_settings(tmp_path, {
        "satellite": dict(longitude_deg=13), "average": dict(bin_s=600),
        "orbit": dict(min_stations=2, predict_days=0), **dict(list(STATIONS.items())[:stations])})
    geotdoa("simulate", settings, "-o", tmp_path / "sim", "--level", "averages", "--bias-ns", 30,
            "--set", "satellite.prior=true.opm")
    for prior in "", "rough.opm":
        geotdoa("orbit", settings, "-o", tmp_path / f"by{prior}", "--set",
                f"satellite.prior={prior}", "--input", tmp_path / f"sim/averages/{DAY}.csv")
    steadied = tmp_path / "byrough.opm"
    errors_m = positions_m(steadied, DAY, DAY) - positions_m(tmp_path / "sim/truth.oem", DAY, DAY)
    assert np.linalg.norm(errors_m, axis=1).max() < 20e3
    assert (rows(steadied / "orbits.csv") == rows(tmp_path / "by/orbits.csv")) == (stations == 5)


def test_each_day_is_solved_from_its_own_slot(averaged, tmp_path):
    for name, slot in ("then", "13"), ("moved", "13, 2017-01-01 95"):
        shutil.copytree(folder(averaged, "a"), folder(tmp_path / name, "a"))
        for stage in "locate", "orbit":
            geotdoa(stage, averaged / "network.ini", "-o", tmp_path / name, "--satellite", "a",
                    "--set", f"satellite.a.longitude_deg={slot}")
    assert_same(results(folder(tmp_path / "moved", "a")), results(folder(tmp_path / "then", "a")))


def test_plan_gives_each_satellite_its_offsets(tmp_path):
    settings = write_settings(tmp_path, {"satellite a": dict(longitude_deg="40, 2017-01-01 13"),
                                         "satellite b, c": dict(longitude_deg=5), **STATIONS})
    table = list(csv.DictReader(geotdoa("plan", settings, "--from", DAY).stdout.splitlines()))
    assert [(row["satellite"], row["station"], int(row["pps_offset_us"])) for row in table] == [
        (name, station, round(later_us(slot_m(slot), station)))
        for name, slot in (("a", 40), ("b, c", 5)) for station in PLACES]


@pytest.mark.parametrize("sections, words, message", [
    ("[satellite a]\n[satellite A]", [], "line 2: [satellite a] is already on line 1"),
    ("[satellite]\n[satellite a]", [], "line 1: [satellite] needs a name"),
    ("".join(f"[satellite s{n}]\n" for n in range(257)), [], "line 257: more than the limit"),
    ("[satellite a]\ntransponder = X, 2017-01-01 Y\n[satellite b]\ntransponder = y", [],
     "have the same transponder"),
    ("[satellite a]\ntransponder = X, 2017-01-01", [], "line 2: transponder is"),
    ("[satellite a]\n[satellite b]", ["--set", "satellite.norad=1"], "satellite.NAME.KEY"),
    ("[satellite alpha]", ["--satellite", "alfa"], "the nearest is alpha"),
    ("[satellite a]\n[satellite b]", [], "a] has no transponder"),
], ids=range(8))
def test_wrong_settings(tmp_path, sections, words, message):
    stations = "".join(f"\n[station {name}]\narchive = ." for name in "st")
    (tmp_path / "n.ini").write_text(sections + stations)
    done = geotdoa("correlate", tmp_path / "n.ini", "-o", tmp_path / "out", *words, status=2)
    assert message in done.stderr
