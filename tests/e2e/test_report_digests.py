"""The report is the same whatever digests there are, and rereads only what has changed."""
import os
import shutil
import subprocess

import numpy as np
import pytest

from harness import PROGRAM, geotdoa
from results import DAY, START, Results

TIMES = START + 1800 * np.arange(6 * 48)


@pytest.fixture
def results(tmp_path):
    made = Results(tmp_path, ["ash", "birch", "cedar"])
    made.write_tdoa(TIMES)
    return made


def afresh(results, *arguments):
    shutil.rmtree(results.out / "state/report", ignore_errors=True)
    results.run(*arguments)
    return results.page.read_bytes()


def test_the_same_bytes_from_anywhere(results, tmp_path_factory):
    wanted = afresh(results)
    results.run()
    assert results.page.read_bytes() == wanted
    moved = Results(tmp_path_factory.mktemp("elsewhere"), results.names)
    shutil.copytree(results.out / "tdoa", moved.out / "tdoa", copy_function=shutil.copy)
    moved.run(preexec_fn=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]))
    assert moved.page.read_bytes() == wanted


def test_a_table_is_reread_only_if_its_size_or_time_changes(results):
    wanted = afresh(results)
    table = results.out / "tdoa/2016-06-13.csv"
    before = table.stat()
    table.write_bytes(b"x" * before.st_size)
    os.utime(table, ns=(before.st_atime_ns, before.st_mtime_ns))
    results.run("--strict")
    assert results.page.read_bytes() == wanted

    os.utime(table, ns=(before.st_atime_ns, before.st_mtime_ns + 10 ** 9))
    assert "tdoa/2016-06-13.csv has no header" in results.run("--strict", status=1).stderr
    page = results.report()
    assert any("unreadable" in text and "tdoa/2016-06-13" in text for text in page.findings)
    assert page.facts["TDOA"] == "720 rows"
    assert str(results.out) not in results.page.read_text()


@pytest.mark.parametrize("change", ["threshold", "order", "rows"])
def test_stale_digests_are_made_again(results, change):
    before, arguments = afresh(results), []
    if change == "threshold":
        arguments = ["--set", "average.min_q=15"]
    elif change == "order":
        Results(results.settings.parent, results.names[::-1])
    else:
        results.write_tdoa(TIMES[:40])
    results.run(*arguments)
    assert before != results.page.read_bytes() == afresh(results, *arguments)


def test_damaged_and_misplaced_digests_are_made_again(results):
    wanted = afresh(results)
    paths = sorted((results.out / "state/report/tdoa").iterdir())
    sound = [path.read_bytes() for path in paths]
    assert len(paths) == 6 and max(map(len, sound)) < 10000
    middle = len(sound[2]) // 2
    for path, damaged in zip(paths, [
            b"", sound[1][:-9],
            sound[2][:middle] + bytes([sound[2][middle] ^ 1]) + sound[2][middle + 1:],
            sound[0], b"not a digest\n"]):
        path.write_bytes(damaged)
    results.run("--strict")
    assert results.page.read_bytes() == wanted
    assert [path.read_bytes() for path in paths] == sound


def test_runs_at_once(results):
    runs = [subprocess.Popen([PROGRAM, "report", results.settings, "-o", results.out],
                             stderr=subprocess.DEVNULL) for _ in range(4)]
    assert [run.wait() for run in runs] == [0] * 4
    assert results.page.read_bytes() == afresh(results)


@pytest.mark.parametrize("first, last", [(20, 250), (60, 70)])
def test_a_span_is_as_if_there_were_no_other_rows(results, tmp_path_factory, first, last):
    whole = afresh(results)
    span = [np.datetime64(int(TIMES[n]), "s") for n in (first, last)]
    page = results.report("--from", span[0], "--to", span[1])
    cut = Results(tmp_path_factory.mktemp("cut"), results.names)
    cut.write_tdoa(TIMES, lambda n, a, b, row: row if first <= n <= last else None)
    wanted = cut.report()
    assert page.facts == wanted.facts and page.tables == wanted.tables
    assert page.facts["TDOA"] == f"{3 * (last - first + 1)} rows"
    assert page.plot("TDOA")["series"] == wanted.plot("TDOA")["series"]
    results.run()
    assert results.page.read_bytes() == whole


def test_compressed_tables(results):
    pages = []
    for form in ("none", "zstd"):
        results.write_tdoa(np.add.outer(START + DAY * np.arange(5), np.arange(20)).ravel())
        shutil.rmtree(results.out / "averages", ignore_errors=True)
        geotdoa("average", results.settings, "-o", results.out, "--to", "2016-06-16",
                "--set", f"output.compress={form}")
        pages.append(afresh(results))
    assert len(list(results.out.glob("averages/*.csv.zst"))) == 5
    assert pages[0] == pages[1]
