"""`process` does only what is out of date, and always ends with the bytes of a fresh run."""
import fcntl
import os
import random
import resource
import shutil
import signal
import subprocess
import time

import pytest

from definition import changed_settings, files
from harness import PROGRAM, SOURCE, data, geotdoa, rows
from years import DAYS, copy, marks, results, rewritten, simulate_days, zip_of

FOLDERS = ("tdoa", "averages", "positions", "residuals")
STORED = SOURCE / "tests/e2e/formats/resume-1"
NOTHING = "nothing to do: all is up to date\n"


@pytest.fixture(name="done", scope="module")
def fixture_done(tmp_path_factory):
    sim = simulate_days(tmp_path_factory.mktemp("resume"))
    geotdoa("process", sim / "network.ini", "-o", sim / "out")
    assert len(rows(sim / "out/orbits.csv")) == len(DAYS)
    return sim


class Run:
    """A copy of the archive and of its finished results."""

    def __init__(self, done, folder):
        self.sim = copy(done, folder / "sim")
        self.out, self.fresh_out = self.sim / "out", folder / "fresh"

    def call(self, *options, command="process", status=0):
        return geotdoa(command, self.sim / "network.ini", "-o", self.out, *options, status=status)

    def redone(self, *options):
        """The days written again, by folder. A dry run must foretell them, and change nothing."""
        before = marks(self.out)
        self.foretold = self.call("--dry-run", *options).stdout
        assert marks(self.out) == before
        self.said = self.call(*options).stderr
        found = {folder: rewritten(self.out, before, folder) for folder in FOLDERS}
        for stage, folder in zip(("correlate", "average", "locate", "orbit"), FOLDERS):
            spans = [line.split(":")[0].split()[1:4:2] for line in self.foretold.splitlines()
                     if line.startswith(stage + " 20")]
            assert all(any(span[0] <= day <= span[-1] for span in spans) for day in found[folder])
        assert self.call("--dry-run", *options).stdout == NOTHING
        return found

    def is_as_fresh(self, *options):
        geotdoa("process", self.sim / "network.ini", "-o", self.fresh_out, *options)
        return results(self.out) == results(self.fresh_out)


@pytest.fixture(name="run")
def fixture_run(done, tmp_path):
    return Run(done, tmp_path)


def expect(tdoa=(), averages=(), positions=(), residuals=()):
    return dict(zip(FOLDERS, map(list, (tdoa, averages, positions, residuals))))


def test_a_rerun_opens_no_device_and_writes_nothing(run):
    run.call()
    before = marks(run.out)
    said = geotdoa("process", run.sim / "network.ini", "-o", run.out,
                   env={**os.environ, "OCL_ICD_VENDORS": "/nonexistent"}).stderr
    assert marks(run.out) == before and "correlate: 5 of 5 days are up to date" in said


def test_a_copy_of_the_results_without_their_times_is_up_to_date(run):
    for path in run.out.rglob("*"):
        os.utime(path)
    assert run.redone() == expect()


@pytest.mark.parametrize("change", ["new", "removed", "cut", "same size and time"])
def test_a_changed_zip_redoes_its_day_and_the_arcs_that_touch_it(run, change):
    path = zip_of(run.sim, "kharkiv", DAYS[1])
    content, status = path.read_bytes(), path.stat()
    if change in ("new", "removed"):
        path.unlink()
    if change == "new":
        run.call("--discard")
        path.write_bytes(content)
    elif change == "cut":
        path.write_bytes(content[:len(content) // 2])
    elif change != "removed":
        at = content.rindex(b"PK\1\2") + 16  # a member's CRC
        path.write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1:])
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert run.redone("--discard") == expect(DAYS[1:2], DAYS[1:2], DAYS[1:2], DAYS[:3])
    assert f"correlate {DAYS[1]}: the recordings of kharkiv changed" in run.foretold
    assert run.is_as_fresh()
    run.call("--strict", status=int(change not in ("new", "removed")))


def test_an_inventory_that_a_power_cut_harmed_hides_no_new_zip(run, tmp_path):
    path = zip_of(run.sim, "kharkiv", DAYS[1])
    aside = path.rename(tmp_path / "aside")
    run.call("--discard", command="correlate")
    ahead = copy(run.out, tmp_path / "ahead")
    aside.rename(path)
    geotdoa("correlate", run.sim / "network.ini", "-o", ahead)
    name = "state/inventory/kharkiv.txt"
    old, new = (run.out / name).read_bytes(), (ahead / name).read_bytes()
    ends = [at for at, byte in enumerate(new) if byte == ord("\n")]
    # It is not synced, so it may be the old one, or be cut, or have zeros in place of any lines.
    for harmed in [old, b"", bytes(len(new)), new[:ends[3] + 1],
                   *(new[:a] + bytes(b - a) + new[b:] for a, b in zip(ends, ends[1:]))]:
        (run.out / name).write_bytes(harmed)
        foretold = run.call("--dry-run").stdout
        assert [line for line in foretold.splitlines() if line.startswith("correlate")] == [
            f"correlate {DAYS[1]}: the recordings of kharkiv changed"]


def test_a_zip_under_another_day_redoes_the_day_that_it_holds(run):
    path = zip_of(run.sim, "kharkiv", DAYS[4])
    whole = files(run.out, "tdoa")
    moved = path.rename(zip_of(run.sim, "kharkiv", DAYS[0]).with_name("20150101_000000.zip"))
    assert run.redone()["tdoa"] == DAYS[4:] and "days from the time in its name" in run.said
    moved.write_bytes(moved.read_bytes()[:-100])
    # An inventory of format 1 tells a short run of that file.
    shutil.copy(STORED / "inventory.txt", run.out / "state/inventory/kharkiv.txt")
    assert run.redone("--from", DAYS[4])["tdoa"] == DAYS[4:]
    assert files(run.out, "tdoa") == whole
    run.call("--force", "--from", DAYS[4], command="correlate")
    assert files(run.out, "tdoa") == whole


@pytest.mark.parametrize("setting, expected", [
    ("correlator.window=8090, 2016-06-15T12:00 8000",
     expect(DAYS[4:], DAYS[4:], DAYS[4:], DAYS[3:])),
    ("station.kharkiv.rate_ratio=0.97656, 2016-06-12 0.97655",
     expect(DAYS[:1], DAYS[:1], DAYS[:1], DAYS[:2])),
    ("average.min_q=3.1", expect(averages=DAYS)),
    ("station.kharkiv.height_m=100", expect(positions=DAYS, residuals=DAYS)),
    ("orbit.bias_sigma_ns=7", expect(positions=DAYS, residuals=DAYS)),
    ("satellite.name=Hot Bird", expect(residuals=DAYS)),
    ("orbit.predict_days=2", expect()),
    ("station.kharkiv.pps_offset_us=9", expect()),
    ("service.wait_s=9", expect())])
def test_a_setting_redoes_only_the_stages_and_days_that_use_it(run, setting, expected):
    assert run.redone("--set", setting) == expected
    assert (setting.split("=")[0] in run.foretold) == (not setting.endswith("=9"))
    assert run.is_as_fresh("--set", setting)


def test_a_burn_added_to_the_table_redoes_only_its_arcs(run):
    burns = run.sim / "burns.csv"
    burns.write_text("time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n2016-06-15T12:00:00Z,0,0.0001,0\n")
    assert run.redone("--set", "orbit.burns=burns.csv") == expect(residuals=DAYS[3:])


@pytest.mark.parametrize("offset", ["1066", "auto"])
def test_a_changed_delay_reads_no_frame(run, offset):
    options = ("--set", f"correlator.offset={offset}", "--set",
               "station.kharkiv.delay_m=13.9, 2016-06-14T12:00:01Z -20.123")
    run.call(*options[:2])
    before = marks(run.out)
    said = geotdoa("process", run.sim / "network.ini", "-o", run.out, *options,
                   env={**os.environ, "OCL_ICD_VENDORS": "/nonexistent"}).stderr
    assert rewritten(run.out, before, "tdoa") == DAYS[3:] and "no frame was read" in said
    assert run.is_as_fresh(*options)


def test_a_delay_reaches_days_whose_recordings_are_gone_and_spans_apart(run, done):
    options = ("--set", "station.mykolaiv.delay_m=3")
    geotdoa("process", run.sim / "network.ini", "-o", run.fresh_out, *options)
    for path in list(run.sim.rglob("2016061[12]_*.zip")):
        path.unlink()
    run.call(*options, "--from", DAYS[1] + "T11:00", "--to", DAYS[3] + "T11:00",
             command="correlate")
    old, new = rows(done / "out/tdoa"), rows(run.fresh_out / "tdoa")
    assert rows(run.out / "tdoa") == [
        fresh if DAYS[1] + "T11" < row["time"] < DAYS[3] + "T11" else row
        for row, fresh in zip(old, new, strict=True)]
    assert "frames read" not in run.call(*options).stderr
    assert results(run.out) == results(run.fresh_out)
    for path in list(run.sim.rglob("*.zip")):
        path.unlink()
    run.call()
    assert files(run.out, *FOLDERS) == files(done / "out", *FOLDERS)


@pytest.mark.parametrize("name, harm", [
    (f"tdoa/{DAYS[2]}.csv", "cut"), (f"tdoa/{DAYS[4]}.csv", "garble"),
    (f"averages/{DAYS[2]}.csv", "cut"),
    (f"positions/{DAYS[2]}.csv", "remove"), (f"orbits/{DAYS[2]}.tle", "remove"),
    (f"orbits/{DAYS[2]}.oem", "digit"), (f"state/orbits/{DAYS[2]}.csv", "digit"),
    ("orbits/latest.oem", "digit"), ("orbits.csv", "remove"), ("state", "remove"),
    (f"state/receipts/correlate/{DAYS[2]}.txt", "cut"), ("state/inventory/kharkiv.txt", "cut")])
def test_a_result_that_was_harmed_is_made_again(run, done, name, harm):
    path = run.out / name
    if harm == "cut":
        path.write_bytes(path.read_bytes()[:path.stat().st_size // 2])
    elif harm == "digit":
        path.write_bytes(path.read_bytes().replace(b"7", b"8"))
    elif harm == "garble":
        path.write_text("not a table\nat all\n")
    else:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    run.redone()
    assert results(run.out) == results(done / "out")


def test_no_position_outlasts_the_fourth_station(run):
    changed_settings(run.sim / "network.ini", run.sim / "network.ini", {"station rivne": None})
    run.redone()
    assert not files(run.out, "positions")
    run.redone("--discard")
    assert run.is_as_fresh()


def test_no_prediction_outlasts_the_last_averages(run):
    run.call("--set", "orbit.min_hours=24")
    assert list(files(run.out, "orbits")) == ["orbits/latest.oem"]
    run.redone("--set", "average.min_q=1000")
    assert not files(run.out, "orbits")


def test_what_cannot_be_brought_up_to_date_is_told_on_every_run(run):
    for path in list(run.sim.rglob("20160611_*.zip")):
        path.write_bytes(b"")
    (run.out / "skipped").mkdir(exist_ok=True)
    (run.out / f"skipped/{DAYS[1]}.csv").write_text("station,file,member,reason,time\n")
    for path in list(run.sim.rglob("20160612_*.zip")) + [run.out / f"tdoa/{DAYS[1]}.csv"]:
        path.unlink()
    changed_settings(run.sim / "network.ini", run.sim / "network.ini", {
        "station rivne": {"latitude_deg": None, "longitude_deg": None, "height_m": None}})
    for _ in range(2):
        said = run.call().stderr
        assert f"keep the rows of an earlier run: 1, from {DAYS[0]}" in said
        assert "are kept as they were, whatever but delay_m has changed since: 1" in said
        assert "may be out of date" in said and (run.out / f"skipped/{DAYS[1]}.csv").exists()


def test_a_day_of_damage_alone_is_no_longer_listed_once_its_file_is_gone(run, done):
    stray = zip_of(run.sim, "kharkiv", DAYS[0]).with_name("20160601_000000.zip")
    stray.touch()
    run.call("--strict", status=1)
    stray.unlink()
    run.redone("--strict")
    assert results(run.out) == results(done / "out")


def test_a_stray_zip_among_recordings_that_are_gone_stops_no_later_stage(run):
    stray, *others = sorted(run.sim.rglob("*.zip"))
    stray.write_bytes(b"")
    for path in others:
        path.unlink()
    assert run.redone("--set", "average.min_q=3.1")["averages"] == DAYS


def test_force_redoes_all(run, done):
    before = marks(run.out)
    run.call("--force")
    assert all(rewritten(run.out, before, folder) == DAYS for folder in FOLDERS)
    assert results(run.out) == results(done / "out")


def test_part_of_a_day_neither_passes_for_the_whole_nor_destroys_it(run, done):
    part = ("--from", DAYS[2] + "T06:00", "--to", DAYS[2] + "T13:00")
    run.call("--force", *part)
    assert results(run.out) == results(done / "out") and run.redone() == expect()
    run.call("--set", "correlator.window=8000", *part)
    assert len(rows(run.out / "tdoa")) == len(rows(done / "out/tdoa"))
    assert run.redone()["tdoa"] == DAYS[2:3] and results(run.out) == results(done / "out")
    shutil.rmtree(run.out)
    run.call(*part)
    assert run.redone()["tdoa"] == DAYS and "only part of the day" in run.foretold
    assert results(run.out) == results(done / "out")


def test_an_orbit_of_another_table_does_not_pass_for_that_of_the_averages(run, done):
    run.call("--input", run.out / f"averages/{DAYS[4]}.csv", command="orbit")
    assert run.redone() == expect(residuals=DAYS[4:])
    assert results(run.out) == results(done / "out")


def test_a_switch_of_compression_redoes_nothing(run, done):
    said = run.call("--set", "output.compress=zstd").stderr
    assert said.count("5 of 5 days are up to date") == 4
    assert not list(run.out.glob("*/*.csv")) and len(list(run.out.glob("*/*.csv.zst"))) == 25
    run.call()
    assert results(run.out) == results(done / "out")


def test_shards_of_the_parts_and_of_the_stages_give_the_whole(run, done):
    for steps in ([("process", "--part", "days"), ("process", "--part", "orbits")],
                  [(stage, "--resume") for stage in ("correlate", "average", "locate", "orbit")]):
        shutil.rmtree(run.out)
        for command, *options in steps:
            for shard in (2, 0, 1):
                run.call(*options, "--shard", f"{shard}/3", command=command)
        assert run.redone() == expect() and results(run.out) == results(done / "out")
    assert "--part" in run.call("--shard", "0/2", status=2).stderr


def start(run, *options, **more):
    return subprocess.Popen([PROGRAM, "process", run.sim / "network.ini", "-o", run.out, *options],
                            stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **more)


def holds_only_whole_files(out, whole):
    return all(content in whole.values() if ".draft-" in name else content == whole[name]
               for name, content in results(out).items()
               if name not in ("orbits.csv", "elements.csv", "manoeuvres.csv", "report.html"))


def test_kills_leave_whole_files_and_the_rerun_gives_the_same_bytes(run, done):
    whole, choices = results(done / "out"), random.Random(6)
    shutil.rmtree(run.out)
    run.out.mkdir()
    kills = 0
    while True:
        wanted = sum(len(names) for _, _, names in os.walk(run.out)) + choices.randint(4, 16)
        with start(run) as child:
            while child.poll() is None and sum(len(n) for _, _, n in os.walk(run.out)) < wanted:
                time.sleep(0.001)
            child.kill()
        if child.returncode != -signal.SIGKILL:
            break
        kills += 1
        assert holds_only_whole_files(run.out, whole)
    assert child.returncode == 0 and kills >= 2 and results(run.out) == whole


def test_writes_that_fail_leave_whole_files_and_the_rerun_gives_the_same_bytes(run, done):
    whole = results(done / "out")
    for folder in FOLDERS:
        shutil.rmtree(run.out / folder)
    run.call(command="correlate")
    for limit in (100, 2000, 20000):
        said = geotdoa("process", run.sim / "network.ini", "-o", run.out, status=1, preexec_fn=(
            lambda size=limit: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)))).stderr
        assert "File too large" in said and holds_only_whole_files(run.out, whole)
    run.call()
    assert results(run.out) == whole


def test_only_the_drafts_of_dead_runs_are_removed(run):
    dead, live = (run.out / f"tdoa/.draft-{name}" for name in ("1", "2"))
    dead.write_text("time,sta")
    with open(live, "w", encoding="ascii") as writer:
        fcntl.lockf(writer, fcntl.LOCK_EX)
        print("time,sta", file=writer, flush=True)
        run.call()
    assert live.exists() and not dead.exists()


def test_a_continuous_recording_is_cut_anew_when_its_cut_changes(tmp_path):
    call = ("process", data("kiwi-dcf77-2017-11/network.ini"), "-o", tmp_path)
    geotdoa(*call)
    station = rows(tmp_path / "tdoa")[0]["station"]
    for key in ("correlator.samples=11000", f"station.{station}.pps_offset_us=50"):
        assert f": {key.split('=')[0]} changed" in geotdoa(*call, "--dry-run", "--set", key).stdout


def test_a_cut_that_fitted_no_recording_is_not_remembered(tmp_path):
    kiwi = data("kiwi-dcf77-2017-11")
    settings = tmp_path / "network.ini"
    for number, path in enumerate(sorted(kiwi.glob("*.wav"))):
        (tmp_path / str(number)).mkdir()
        shutil.copy(path, tmp_path / str(number))
        with open(settings, "a", encoding="ascii") as text:
            print(f"[station s{number}]\narchive = {number}", file=text)
    call = ("process", settings, "-o", tmp_path / "out")
    geotdoa(*call, "--set", "correlator.samples=1000000", status=1)
    geotdoa(*call)
    geotdoa(*call[:3], tmp_path / "fresh")
    assert rows(tmp_path / "out/tdoa") and results(tmp_path / "out") == results(tmp_path / "fresh")


def test_runs_on_one_folder_at_once_do_not_corrupt_it(run, done):
    shutil.rmtree(run.out)
    children = [start(run), start(run), start(run, "--set", "correlator.window=8000")]
    assert [child.wait() for child in children] == [0, 0, 0]
    run.call()
    assert results(run.out) == results(done / "out")


def test_an_input_that_another_run_replaces_meanwhile_leaves_no_stale_result(run, done):
    table = run.out / f"tdoa/{DAYS[2]}.csv"
    content = table.read_bytes()
    (run.out / f"averages/{DAYS[2]}.csv").unlink()
    # A run notes its input and then reads its receipt, once before the lock and once under it.
    receipt, pipe = run.out / f"state/receipts/average/{DAYS[2]}.txt", run.sim / "pipe"
    receipt.unlink()
    os.mkfifo(receipt)
    os.mkfifo(pipe)
    child = start(run, "--part", "days")
    with open(receipt, "w", encoding="ascii"):
        pipe.replace(receipt)
    with open(receipt, "w", encoding="ascii"):
        table.write_bytes(b"".join(content.splitlines(keepends=True)[:19]))
    assert child.wait() == 0
    table.write_bytes(content)
    run.call()
    assert results(run.out) == results(done / "out")


def test_a_receipt_of_format_1_is_read(tmp_path):
    """The stored receipt vouches for a table whose recordings are gone, at a delay of 3 m."""
    folder = copy(STORED, tmp_path / "stored")
    for station in "ab":
        (folder / station).mkdir()
    call = ("correlate", folder / "network.ini", "-o", folder / "out", "--dry-run")
    assert geotdoa(*call).stdout == NOTHING
    assert geotdoa(*call, "--set", "station.b.delay_m=4").stdout == (
        "correlate 2016-06-12: station.b.delay_m changed; no frame is read\n")
