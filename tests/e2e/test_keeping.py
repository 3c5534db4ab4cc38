"""Missing input never costs a result, and a changed delay_m reaches every one."""
import os
import shutil
import signal
import stat

import numpy as np
import pytest

from accidents import NAMES, Site, made, simulate
from definition import key
from definition import column, files
from harness import PROGRAM, SOURCE, geotdoa, heed_permissions, rows
from network import Network, assert_same
from years import copy

DAY, NEXT = "2016-06-12", "2016-06-13"
TABLES = ("tdoa", "averages", "positions", "orbits", "residuals")
NS_PER_M = 1 / 0.299792458
NOTHING = "nothing to do: all is up to date\n"


@pytest.fixture(name="done", scope="module")
def fixture_done(tmp_path_factory):
    """Ten seconds in every three hours of two days: 480 rows and an orbit for each."""
    sim = simulate(tmp_path_factory.mktemp("keeping"), NEXT, "10/10800")
    geotdoa("process", sim / "network.ini", "-o", sim / "out")
    assert len(rows(sim / "out/tdoa")) == 960 and len(rows(sim / "out/orbits.csv")) == 2
    return sim


@pytest.fixture(name="site")
def fixture_site(done, tmp_path):
    return Site(done, tmp_path)


def is_as_before(site, *tables):
    tables = tables or TABLES
    return files(site.out, *tables) == files(site.whole / "out", *tables)


def positions(out):
    return np.array([column(rows(out / "orbits.csv"), name) for name in ("x_m", "y_m", "z_m")])


@pytest.mark.parametrize("station, pattern, lost", [
    ("b", "20160612_1*", 90), ("b", "*", 480), ("*", "20160613_0*", 240)])
def test_rows_whose_recordings_are_gone_stay_until_discarded(site, station, pattern, lost):
    site.remove(station, pattern)
    for options in ((), (), ("--force",)):
        assert f"correlate: {lost} rows of" in site.run(*options).stderr and is_as_before(site)
    before = files(site.out)
    foretold = site.run("--discard", "--dry-run").stdout
    assert f"{lost // (1 + (pattern == '*'))} rows of the day cannot be made again" in foretold
    assert files(site.out) == before
    assert f"--discard removed {lost} rows" in site.run("--discard").stderr
    assert_same(made(site.out), made(site.fresh()))
    assert "cannot be made again" not in site.run().stderr


@pytest.mark.parametrize("emptied", [False, True])
def test_a_day_with_no_frame_left_is_discarded_with_all_that_follows(site, emptied):
    for path in site.zips("*", "20160613_*"):
        path.write_bytes(b"") if emptied else path.unlink()
    for _ in range(2):
        assert f"1, from {NEXT}, with 480 rows" in site.run().stderr and is_as_before(site)
    assert "480 rows of the day" in site.run("--discard", "--dry-run").stdout
    site.run("--discard")
    assert_same(made(site.out), made(site.fresh()))


def test_new_settings_replace_what_can_be_read_and_delay_m_reaches_the_rest(site):
    window, delay = "correlator.window=240", "station.b.delay_m=5"
    new, old = rows(site.fresh(window, delay) / "tdoa"), rows(site.fresh(delay) / "tdoa")
    site.remove("b", "20160612_12*")
    site.run(sets=[window, delay])
    assert rows(site.out / "tdoa") == [
        kept if "12T12" in row["time"] and "b" in key(row) else row
        for row, kept in zip(new, old, strict=True)]


def test_delay_m_reaches_rows_that_an_earlier_run_kept(site):
    delay = "station.b.delay_m=5"
    fresh = rows(site.fresh(delay) / "tdoa")
    site.remove("b")
    site.run("--resume", command="correlate")
    site.run("--resume", command="correlate", sets=[delay])
    assert rows(site.out / "tdoa") == fresh


def test_a_corrected_position_chooses_between_two_sites_anew(site):
    shutil.copytree(site.folder / "archive/c", site.folder / "archive/b/twin")
    site.run("--resume", command="correlate",
             sets=["station.b.latitude_deg=48.38", "station.b.longitude_deg=22.71"])
    assert not is_as_before(site, "tdoa")
    site.run("--resume", command="correlate")
    assert is_as_before(site, "tdoa")
    assert site.run("--resume", "--dry-run", command="correlate").stdout == NOTHING


def test_baselines_that_are_no_longer_wanted_go_but_not_those_of_a_lost_station(site):
    site.run(sets=["correlator.baselines=a"])
    assert {row[1:] for row in site.keys("tdoa")} == {("b", "a"), ("c", "a"), ("d", "a")}
    site.settings.write_text(site.settings.read_text().replace("station d]", "station e]"))
    assert "the settings have no station d" in site.run(sets=["correlator.baselines=a"]).stderr
    assert len(site.keys("tdoa")) == 4 * 160


@pytest.mark.parametrize("mistake, status", [
    ("correlator.window=8090", 2), ("satellite.transponder=OTHER", 1),
    ("correlator.method=coherent", 1)])
def test_settings_that_fit_no_frame_replace_nothing_even_with_discard(site, mistake, status):
    site.run("--discard", command="correlate", sets=[mistake], status=status)
    assert is_as_before(site)


def test_lines_that_are_no_rows_cost_no_other_row_and_are_set_aside(site):
    table = site.out / f"tdoa/{DAY}.csv"
    lines = table.read_text().splitlines(keepends=True)
    table.write_text("".join(lines[:100] + ["a note\n"] + lines[100:]), newline="\r\n")
    spoilt = table.read_bytes()
    site.remove("b")
    assert "lines that are no rows are left out: 1" in site.run().stderr and is_as_before(site)
    assert [path.read_bytes() for path in site.out.glob("state/unread-*")] == [spoilt]


@pytest.mark.parametrize("deleted", [True, False])
def test_averages_outlast_a_lost_tdoa_table_that_comes_back_in_part(site, deleted):
    table = site.out / f"tdoa/{DAY}.csv"
    table.unlink() if deleted else table.write_text(table.read_text().replace(",", ";"))
    site.remove("b", "20160612_1*")
    assert "average: 9 rows cannot be made again" in site.run().stderr
    assert is_as_before(site, *TABLES[1:])
    site.run("--discard")
    assert_same(made(site.out), made(site.fresh()))


def test_orbits_and_the_prediction_outlast_deleted_tables(site):
    site.remove("*", "20160613_*")
    for folder in ("tdoa", "averages"):
        (site.out / f"{folder}/{NEXT}.csv").unlink()
    assert "keep their orbits" in site.run().stderr and is_as_before(site, *TABLES[2:])


@pytest.mark.parametrize("station, pattern, back", [
    ("b", "20160613_1*", True), ("*", "20160613_[12]*", False), ("*", "20160613_0[36]*", True)])
def test_positions_and_orbits_outlast_both_tables_and_part_of_the_recordings(
        site, station, pattern, back):
    site.remove(station, pattern)
    for folder in ("tdoa", "averages"):
        shutil.rmtree(site.out / folder)
    for options in ((), (), ("--force",), ("--from", f"{NEXT}T05:00")):
        said = site.run(*options).stderr
        assert "keep their orbits" in said and is_as_before(site, *TABLES[2:]), options
    site.restore() if back else None
    assert "keep their orbits" not in site.run(*["--discard"] * (not back)).stderr
    assert_same(made(site.out), made(site.fresh()))


def test_deleted_tables_hold_nothing_back_while_all_recordings_are_there(site):
    for folder in ("tdoa", "averages"):
        shutil.rmtree(site.out / folder)
    assert "made again" not in site.run(sets=["average.bin_s=20"]).stderr
    assert_same(made(site.out), made(site.fresh("average.bin_s=20")))


def test_a_table_of_old_days_or_of_a_sliver_leaves_later_results_alone(site):
    table = site.folder / "table.csv"
    table.write_text((site.out / f"averages/{DAY}.csv").read_text())
    assert "latest.oem: left as it was" in site.run("--input", table, command="orbit").stderr
    before = files(site.out, *TABLES)
    # Only the old day's orbit changes, as its history now lacks the next day.
    assert all(DAY in str(name) for name, content in files(site.whole / "out", *TABLES).items()
               if before[name] != content)
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:13]))
    assert "stays" in site.run("--input", table, command="orbit", status=1).stderr
    assert files(site.out, *TABLES) == before


@pytest.mark.parametrize("recorded", [True, False])
def test_another_satellite_is_refused(site, recorded):
    if not recorded:
        (site.out / "state/satellite.txt").unlink()
    before = files(site.out)
    for command in ("process", "orbit", "serve"):
        said = site.run(command=command, sets=["satellite.name=beta"], status=2).stderr
        assert "results of the satellite alpha" in said and files(site.out) == before
    site.run(sets=["satellite.norad=7"])
    site.run(sets=["satellite.norad=7", "satellite.name=renamed"])
    site.run(sets=["satellite.norad=8", "satellite.name=renamed"], status=2)


@pytest.mark.parametrize("named", [True, False])
def test_another_transponder_is_refused(site, named):
    for path in sorted(site.folder.glob("archive/**/*SIMULATED*"), reverse=True):
        path.rename(path.with_name(path.name.replace("SIMULATED", "OTHER")))
    text = site.settings.read_text()
    site.settings.write_text(text.replace("SIMULATED", "OTHER") if named else
                             text.replace("transponder =", "; "))
    assert "rows of the transponder DVB-S-SIMULATED" in site.run(status=2).stderr
    assert made(site.out) == made(site.whole / "out")


def test_damage_is_reported_and_read_again_once_the_file_is_mended_in_place(site):
    shutil.rmtree(site.out)
    spoilt, zeroed = site.zips("b")[:2]
    content, status = spoilt.read_bytes(), spoilt.stat()
    spoilt.write_bytes(content[:1000] + bytes(1000) + content[2000:])
    os.utime(spoilt, ns=(status.st_atime_ns, status.st_mtime_ns))
    site.run()
    assert {row["kind"] for row in rows(site.out / "skipped")} == {"damaged"}
    assert site.run("--dry-run").stdout == NOTHING
    site.restore()
    site.run("--strict")
    assert_same(made(site.out), made(site.whole / "out"))
    zeroed.write_bytes(bytes(zeroed.stat().st_size))
    site.run()
    assert "damaged or unusable input" in (site.out / "report.html").read_text()


@pytest.mark.parametrize("commands", [["process"], ["orbit"], ["average", "orbit"]])
def test_delay_m_reaches_the_orbits_whichever_tables_are_left(site, commands):
    delay = ["station.b.delay_m=50"]
    fresh = site.fresh(*delay)
    site.remove()
    if "average" not in commands:
        shutil.rmtree(site.out / "tdoa")
    if commands == ["process"]:
        site.settings.write_text(site.settings.read_text().replace("archive =", "; "))
        site.run(sets=delay)
        site.run(command="average", sets=delay, status=1)
    for command in commands:
        site.run(command=command, sets=delay)
    assert abs(positions(site.whole / "out") - positions(fresh)).max() > 100
    assert abs(positions(site.out) - positions(fresh)).max() < 0.5
    if commands != ["orbit"]:
        shift = column(rows(site.out / "averages"), "tdoa_ns") - column(
            rows(fresh / "averages"), "tdoa_ns")
        assert abs(shift).max() < 0.00011


@pytest.mark.parametrize("in_table", [True, False])
def test_a_delay_that_steps_within_a_bin_is_applied_once_to_each_row(site, in_table):
    stepped = [f"station.b.delay_m=20, {DAY}T00:00:05Z 23"]
    fresh = site.whole / "out" if in_table else site.fresh(*stepped)
    if in_table:
        site.run(command="correlate", sets=stepped)
    site.run(command="average", sets=[] if in_table else stepped)
    assert rows(site.out / "averages") == rows(fresh / "averages")


def calibrated(site, *options, sets=()):
    """The printed keys of station b, as overrides."""
    printed = site.run("--orbit", site.folder / "truth.oem", "--station", "b", *options,
                       command="calibrate orbit", sets=sets).stdout
    return ["station.b." + line.split(";")[0].replace(" ", "") for line in printed.splitlines()[1:]]


def test_calibrating_twice_changes_nothing_without_tdoa(site):
    shutil.rmtree(site.out / "tdoa")
    first = calibrated(site, sets=["station.b.delay_m=0"])
    assert len(first) == 1 and abs(float(first[0].split("=")[1]) - 20) < 3
    assert calibrated(site, sets=first) == first


def test_a_users_table_is_calibrated_by_the_printed_lines_and_resumed(site):
    """The table has had no delay taken out, and the settings know of none."""
    wrong = ["station.b.delay_m=0"]
    table = site.folder / "table.csv"
    table.write_text("time,station,reference,tdoa_ns,sigma_ns,count,sd_ns\n" + "".join(
        ",".join(list(row.values())[:7]) + "\n" for row in rows(site.fresh(*wrong) / "averages")))
    lines = calibrated(site, "--input", table, sets=wrong)
    assert lines[1] == "station.b.taken_out_m=0"
    assert calibrated(site, "--input", table, sets=lines) == lines[:1]
    shutil.rmtree(site.out)
    site.run("--input", table, sets=wrong)
    uncalibrated = positions(site.out)
    site.run("--input", table, sets=lines)
    assert abs(positions(site.out) - positions(site.fresh(lines[0]))).max() < 0.5
    assert abs(positions(site.out) - uncalibrated).max() > 100
    assert (site.out / "report.html").exists()
    resume = ("--input", table, "--resume")
    assert "2 of 2 days are up to date" in site.run(*resume, command="orbit", sets=lines).stderr
    lines.append("orbit.arc_days=1")
    site.run(*resume, command="orbit", sets=lines)
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    assert "1 of 2 days are up to date" in site.run(*resume, command="orbit", sets=lines).stderr


def test_process_goes_on_from_the_averages_when_the_archives_are_empty(site):
    for folder in ("tdoa", *TABLES[2:]):
        shutil.rmtree(site.out / folder)
    for path in site.settings.parent.rglob("*.zip"):
        path.unlink()
    assert "skipping correlate" in site.run().stderr
    assert is_as_before(site, *TABLES[1:])


def test_process_starts_from_a_tdoa_table_where_there_are_no_archives(site):
    for folder in (*TABLES[1:], "state"):
        shutil.rmtree(site.out / folder)
    site.settings.write_text(site.settings.read_text().replace("archive =", "; "))
    site.run()
    assert is_as_before(site)
    site.run(sets=["station.b.delay_m=0"])
    assert not column(rows(site.out / "tdoa"), "delay_ns").any()


@pytest.mark.parametrize("sets", [
    (), ("satellite.transponder=OTHER",), ("correlator.window=8090",)])
def test_late_frames_cost_no_row_whose_frames_the_service_lacks(site, sets):
    with Network(site.settings, site.folder) as live:
        live.serve(*sets)
        live.replay("--to", f"{DAY}T04:00", names="cd")
        live.stop_centre()
        assert "cannot be made again" in live.centre.said()
    assert is_as_before(site)


def test_a_batch_beside_the_service_keeps_the_rows_that_came_meanwhile(site):
    shutil.rmtree(site.out)
    frames = [f"station.{name}.archive={site.out / 'frames' / name}" for name in NAMES]
    with Network(site.settings, site.folder) as live:
        live.serve()
        live.replay("--from", f"{DAY}T21:00", "--to", f"{NEXT}T00:00:04", names=NAMES)
        live.settle()
        batch = live.start(PROGRAM, *site.words(command="correlate", sets=frames))
        batch.hear("correlate: on")
        batch.popen.send_signal(signal.SIGSTOP)
        live.replay("--from", f"{NEXT}T00:00:05", "--to", f"{NEXT}T04:00", names=NAMES)
        batch.popen.send_signal(signal.SIGCONT)
        batch.wait()
        live.stop_centre()
    assert rows(site.out / "tdoa") == rows(site.whole / "out/tdoa")[420:600]


def test_what_a_run_writes_is_as_usable_as_the_folder(site):
    """A group may share the folder. Root leaves all to the folder's owner."""
    shutil.rmtree(site.out)
    site.out.mkdir()
    site.out.chmod(0o770)
    if os.geteuid() == 0:
        os.chown(site.out, 65534, 65534)
    geotdoa(*site.words("--to", f"{DAY}T01:00"), umask=0o077)
    assert {(path.stat().st_uid, path.stat().st_gid, stat.S_IMODE(path.stat().st_mode) & 0o777)
            for path in site.out.rglob("*")} == {
        (site.out.stat().st_uid, site.out.stat().st_gid, mode) for mode in (0o660, 0o770)}


@pytest.fixture(name="old")
def fixture_old(tmp_path):
    """Version 0.2.0 served two days with a delay_m of 3 at b, and processed the first with 5."""
    return copy(SOURCE / "tests/e2e/formats/folder-1", tmp_path / "old")


def test_the_tables_of_version_1_get_their_new_columns_once(old):
    out = old / "out"
    before = {table: rows(out / table) for table in ("skipped", "averages")}
    shutil.rmtree(out / "tdoa")
    call = ("report", old / "network.ini", "-o", out, "--set", "station.b.delay_m=9")
    assert "new last column: 5" in geotdoa(*call).stderr
    assert "new last column" not in geotdoa(*call).stderr
    skipped, averages = rows(out / "skipped"), rows(out / "averages")
    assert [row.pop("kind") for row in skipped] == ["damaged", "alone", "unwanted"]
    assert [row.pop("delay_ns") for row in averages] == [
        f"{metres * NS_PER_M:.3f}" for metres in (5, 0, -5, 3, 0, -3)]
    assert {row.pop("reopened") + row.pop("reference_sigma_ns") for row in averages} == {""}
    assert {"skipped": skipped, "averages": averages} == before


@pytest.mark.parametrize("column, cell", [("", ""), (",reopened", ",1")])
def test_averages_of_versions_2_and_3_keep_their_cells(old, column, cell):
    table = old / f"out/averages/{DAY}.csv"
    header = "time,station,reference,tdoa_ns,sigma_ns,count,sd_ns,delay_ns"
    row = f"{DAY}T00:00:30Z,b,a,1270608.4350,1.0040,60,8.5000,123.000"
    table.write_text(f"{header}{column}\n{row}{cell}\n")
    geotdoa("report", old / "network.ini", "-o", old / "out")
    assert table.read_text() == f"{header},reopened,reference_sigma_ns\n{row}{cell or ','},\n"


@pytest.mark.parametrize("day, restart, metres", [
    (NEXT, "00:00:00", 7), (NEXT, "12:00:00", 3), (DAY, "12:00:00", None)])
def test_old_averages_get_the_delay_of_the_run_that_made_them(old, day, restart, metres):
    """The service was restarted with a delay_m of 7. The first day's receipt says 5."""
    record = old / f"out/state/correlate/{day}.ini"
    with open(record, "a", encoding="utf-8") as text:
        text.write(f"; run {day}T{restart}Z {day}T23:59:59Z\n[station b]\ndelay_m = 7\n")
    geotdoa("report", old / "network.ini", "-o", old / "out")
    assert rows(old / f"out/averages/{day}.csv")[0]["delay_ns"] == (
        f"{metres * NS_PER_M:.3f}" if metres else "")


@pytest.mark.parametrize("folder", ["state", "averages"])
def test_old_tables_that_cannot_be_rewritten_are_read_as_they_are(old, folder):
    out = old / "out"
    before = files(out, "averages")
    (out / folder).chmod(0o555)
    try:
        geotdoa("report", old / "network.ini", "-o", out, preexec_fn=heed_permissions)
    finally:
        (out / folder).chmod(0o755)
    assert (out / "report.html").exists() and files(out, "averages") == before


def test_a_folder_and_frame_logs_of_version_1_go_on_being_extended(old):
    out, settings = old / "out", old / "network.ini"
    before = rows(out / "tdoa")
    geotdoa("simulate", settings, "-o", old / "more", "--esn0", 20, "--from", f"{NEXT}T00:00:07",
            "--to", f"{NEXT}T00:00:19")
    with Network(old / "more/network.ini", old) as live:
        live.serve()
        live.replay(names="abc")
        live.stop_centre()
    assert rows(out / "tdoa")[:36] == before and len(rows(out / "tdoa")) == 36 + 39
    for folder in (out, old / "fresh"):
        geotdoa("process", settings, "-o", folder)
    assert files(out, *TABLES) == files(old / "fresh", *TABLES)
    again = rows(out / "tdoa")[:36]
    assert list(map(key, again)) == list(map(key, before))
    assert abs(sum(column(again, name) - column(before, name)
                   for name in ("tdoa_ns", "delay_ns"))).max() < 0.1


def test_a_report_forgets_missing_recordings_once_they_are_back(site):
    """Nothing is correlated while they are away, so no receipt changes."""
    whole = (site.out / "report.html").read_bytes()
    site.remove("a")
    shutil.rmtree(site.out / "state/report")
    geotdoa("report", site.settings, "-o", site.out)
    assert (site.out / "report.html").read_bytes() != whole
    site.restore()
    site.run()
    assert (site.out / "report.html").read_bytes() == whole
