"""output.compress = zstd, in batch and live. The zstd program is the judge of the format."""
import shutil
import subprocess

import pytest

from harness import SOURCE, geotdoa
from network import STATIONS, Network, assert_same, results, simulate

ZSTD = ("--set", "output.compress=zstd")
DAILY = ("tdoa", "skipped", "averages", "positions", "residuals", "biases")
FIRST_DAY, SECOND_DAY = "tdoa/2016-06-12.csv", "tdoa/2016-06-13.csv"


def tables(folder):
    return results(folder, "skipped", "biases")


def unpacked(files):
    texts = {name.removesuffix(".zst"): subprocess.run(
        ["zstd", "-d"], input=data, capture_output=True, check=True).stdout
        if name.endswith(".zst") else data for name, data in files.items()}
    assert len(texts) == len(files), "a day has both forms"
    return texts


def plain_days(files):
    return sorted(name for name in files if name.startswith(DAILY) and name.endswith(".csv"))


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """A minute about midnight. One station is alone at each end, so skipped/ has both days."""
    folder = tmp_path_factory.mktemp("night")
    path = simulate(folder, "--from", "2016-06-12T23:59:30Z", "--to", "2016-06-13T00:00:29Z")
    for time in ("2016-06-12T23:59:20Z", "2016-06-13T00:00:40Z"):
        other = simulate(folder / time[:10], "--from", time, "--to", time).parent
        shutil.copytree(other / "archive/rivne", folder / "archive/rivne" / time[:10])
    return path


@pytest.fixture(scope="module")
def plain(settings):
    geotdoa("process", settings, "-o", settings.parent / "plain")
    return tables(settings.parent / "plain")


@pytest.fixture(scope="module")
def packed(settings):
    geotdoa("process", settings, "-o", settings.parent / "packed", *ZSTD)
    return tables(settings.parent / "packed")


def test_the_tables_unpack_to_the_plain_ones(plain, packed):
    assert len(plain_days(plain)) == 8 and not plain_days(packed)
    assert_same(unpacked(packed), plain)
    assert len(packed[FIRST_DAY + ".zst"]) < len(plain[FIRST_DAY]) / 3


def test_spans_give_the_bytes_of_a_whole_run_whatever_the_form_before(settings, packed, tmp_path):
    geotdoa("correlate", settings, "-o", tmp_path, "--from", "2016-06-13T00:00:11Z")
    geotdoa("correlate", settings, "-o", tmp_path, "--to", "2016-06-12T23:59:44Z", *ZSTD)
    geotdoa("correlate", settings, "-o", tmp_path, "--from", "2016-06-12T23:59:45Z", "--to",
            "2016-06-13T00:00:10Z", *ZSTD)
    for stage in ("average", "locate"):
        geotdoa(stage, settings, "-o", tmp_path, *ZSTD)
    assert_same(tables(tmp_path), {name: packed[name] for name in packed if name.startswith(DAILY)})


def test_a_changed_setting_converts_every_table(settings, plain, packed, tmp_path):
    for options, expected in (((), plain), (ZSTD, packed), ((), plain)):
        geotdoa("process", settings, "-o", tmp_path, *options)
        assert_same(tables(tmp_path), expected)


def test_orbits_and_tools_read_compressed_days(tmp_path):
    geotdoa("simulate", SOURCE / "examples/network.ini", "-o", tmp_path, "--level", "averages",
            "--from", "2016-06-12", "--to", "2016-06-12", "--set", "average.bin_s=600")
    settings = (tmp_path / "network.ini", "-o", tmp_path)

    def outputs(*options):
        geotdoa("orbit", *settings, *options)
        return [geotdoa(*words).stdout for words in (
            ("export", *settings, "--format", "catalogue"),
            ("export", *settings, "--format", "tdm"),
            ("compare", *settings, "--orbit", tmp_path / "truth.oem"))], tables(tmp_path)

    said, files = outputs()
    subprocess.run(["zstd", "-q", "--rm", tmp_path / "averages/2016-06-12.csv"], check=True)
    said_packed, files_packed = outputs(*ZSTD)
    assert all(said) and said_packed == said
    assert not plain_days(files_packed)
    assert_same(unpacked(files_packed), files)


def test_a_damaged_table_is_named_and_can_be_made_again(settings, plain, packed, tmp_path):
    shutil.copytree(settings.parent / "packed/tdoa", tmp_path / "tdoa")
    (tmp_path / (FIRST_DAY + ".zst")).write_bytes(packed[FIRST_DAY + ".zst"][:-9])
    assert FIRST_DAY + ".zst" in geotdoa("average", settings, "-o", tmp_path, status=1).stderr
    geotdoa("process", settings, "-o", tmp_path)
    assert_same(tables(tmp_path), plain)


def test_the_service_compresses_all_but_the_day_that_grows(settings, plain, packed, tmp_path):
    with Network(settings, tmp_path, ZSTD[1], "service.wait_s=0.2") as live:
        live.serve("service.publish=tcp://127.0.0.1:*")
        live.replay("--to", "2016-06-12T23:59:59Z", names=STATIONS[1:])
        live.settle()
        assert plain_days(tables(live.out)) == ["skipped/2016-06-12.csv", FIRST_DAY]
        growing = ["skipped/2016-06-13.csv", SECOND_DAY]
        live.replay("--from", "2016-06-13")
        live.settle()
        assert plain_days(tables(live.out)) == growing
        live.replay(names=STATIONS[:1])  # late for the compressed day
        live.stop_centre()
        assert "tried again" not in live.centre.said()
        found = tables(live.out)
    assert plain_days(found) == growing
    assert found[FIRST_DAY + ".zst"] == packed[FIRST_DAY + ".zst"]
    assert {name: text for name, text in unpacked(found).items() if "skipped" not in name} == {
        name: text for name, text in plain.items() if "skipped" not in name}


def test_the_service_goes_on_from_a_compressed_day(settings, plain, tmp_path):
    with Network(settings, tmp_path, "service.wait_s=0.2") as live:
        live.batch("out", "--to", "2016-06-12T23:59:39Z", *ZSTD)
        live.serve()
        live.replay("--from", "2016-06-12T23:59:40Z", "--to", "2016-06-12T23:59:59Z")
        live.stop_centre()
        assert unpacked(tables(live.out))[FIRST_DAY] == plain[FIRST_DAY]
