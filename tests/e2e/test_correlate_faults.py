"""What correlate says, lists and keeps when the frames or the settings are wrong."""
import shutil
import zipfile

import pytest

from definition import EXAMPLE, changed_settings, column, files
from harness import geotdoa, rows

TABLES = ("tdoa", "skipped")


@pytest.fixture(name="simulated", scope="module")
def fixture_simulated(tmp_path_factory):
    """Three stations for the last six seconds of 2016, which a leap second follows."""
    folder = tmp_path_factory.mktemp("simulated")
    settings = changed_settings(EXAMPLE, folder / "three.ini",
                                {"station mukacheve": None, "station ventspils": None})
    geotdoa("simulate", settings, "-o", folder / "sim", "--from", "2016-12-31T23:59:54",
            "--to", "2016-12-31T23:59:59")
    return folder / "sim"


class Network:
    """A copy of the simulation to spoil."""

    def __init__(self, simulated, folder):
        self.folder, self.out = shutil.copytree(simulated, folder / "sim"), folder / "out"

    def zip_of(self, station):
        return next((self.folder / "archive" / station).rglob("*.zip"))

    def edit(self, station, change):
        """`change` gets and alters {second of the minute: lines}."""
        path = self.zip_of(station)
        with zipfile.ZipFile(path) as archive:
            members = {int(name[13:15]): archive.read(name).decode().splitlines()
                       for name in archive.namelist()}
        change(members)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for second, lines in members.items():
                archive.writestr(f"20161231_2359{second}.txt", "\r\n".join(lines) + "\r\n")

    def correlate(self, *options, status=0):
        return geotdoa("correlate", self.folder / "network.ini", "-o", self.out, *options,
                       status=status).stderr


@pytest.fixture(name="network")
def fixture_network(simulated, tmp_path):
    return Network(simulated, tmp_path)


def shorten(lines, count):
    lines[1] = lines[1].replace("10240", str(count), 1)
    del lines[2 + count:]


def spoil(network):
    def mykolaiv(members):
        members[57][2 + 1000:2 + 9200] = ["0"] * 8200
        members[60] = members[59]
        del members[58]

    def kharkiv(members):
        members[54][1] = members[54][1].replace("51200000", "25600000")
        members[56][2:] = ["3"] * 10240
        del members[58]

    network.edit("mykolaiv", mykolaiv)
    network.edit("kharkiv", kharkiv)
    network.edit("rivne", lambda members: shorten(members[55], 4000))


def test_whatever_gives_no_row_is_listed_with_its_reason(network):
    spoil(network)
    said = network.correlate()
    listed = rows(network.out / "skipped")
    assert list(listed[0]) == ["station", "file", "member", "reason", "time", "kind"]
    assert [row["kind"] for row in listed] == [
        "misfit", "misfit", "damaged", "no_peak", "no_peak", "alone", "leap_second"]
    expected = [(55, "rivne", "with mykolaiv: frames of 4000 and 10240 samples are too short"),
                (55, "rivne", "with kharkiv: frames of 4000"),
                (56, "kharkiv", "varia"),
                (57, "kharkiv", "no peak"), (57, "rivne", "no peak"),
                (58, "rivne", "no partner"), (60, "mykolaiv", "leap second")]
    for row, (second, station, words) in zip(listed, expected, strict=True):
        assert (row["station"], row["member"]) == (station, f"20161231_2359{second}.txt")
        assert row["time"] == f"2016-12-31T23:59:{min(second, 59)}Z" and words in row["reason"]
        assert (network.folder / "archive" / station / row["file"]).is_file()
    assert [row["time"][17:19] for row in rows(network.out / "tdoa")] == [
        "54", "54", "54", "55", "56", "57", "59", "59", "59"]
    assert "16 frames read, 14 paired; 9 rows" in said
    assert "damaged" in network.correlate("--strict", status=1)


def test_a_partial_run_replaces_only_its_own_skipped_rows(network):
    spoil(network)
    (network.folder / "archive/rivne/=notes,\n.txt").write_text("stray")
    network.correlate()
    whole = files(network.out, *TABLES)
    assert len(whole) == 3
    shutil.rmtree(network.out)
    for first, last in ((57, 59), (54, 55), (55, 57), (59, 59)):
        network.correlate("--from", f"2016-12-31T23:59:{first}", "--to", f"2016-12-31T23:59:{last}")
    assert files(network.out, *TABLES) == whole


def test_a_rerun_on_mended_archives_removes_the_skipped_rows(network, simulated):
    spoil(network)
    (network.folder / "archive/rivne/notes.txt").write_text("stray")
    network.correlate()
    shutil.rmtree(network.folder)
    shutil.copytree(simulated, network.folder)
    network.correlate("--strict")
    assert not files(network.out, "skipped") and len(rows(network.out / "tdoa")) == 18


def test_a_truncated_zip_is_counted_and_its_whole_members_are_used(network):
    path = network.zip_of("rivne")
    path.write_bytes(path.read_bytes()[:path.stat().st_size * 7 // 12])
    assert "damaged" in network.correlate()
    assert len(rows(network.out / "tdoa")) == 3 * 3 + 3
    assert {row["station"] for row in rows(network.out / "skipped")} == {"rivne"}
    whole = files(network.out, *TABLES)
    shutil.rmtree(network.out)
    network.correlate("--from", "2016-12-31T23:59:56")
    network.correlate("--to", "2016-12-31T23:59:55")
    assert files(network.out, *TABLES) == whole


def test_tables_of_days_that_left_the_archives_are_kept(network):
    network.correlate()
    earlier = network.out / "tdoa/2016-12-30.csv"
    earlier.write_text((network.out / "tdoa/2016-12-31.csv").read_text().replace("-31T", "-30T"))
    assert "kept as they were: 1, from 2016-12-30" in network.correlate()
    assert earlier.exists()


@pytest.mark.parametrize("cause", ["transponder", "20161231_235954.md5", "20161231_235954.zip"])
def test_a_day_with_no_usable_frame_keeps_its_rows(network, cause):
    network.correlate()
    before = files(network.out, "tdoa", "state/correlate")
    options = ("--set", "satellite.transponder=DVB-S-2") if cause == "transponder" else ()
    if not options:
        for path in list(network.folder.rglob("*.zip")):
            path.rename(path.with_name(cause)).write_text("left behind")
    assert "no usable frame" in network.correlate(*options, status=1)
    assert len(before) == 2 and files(network.out, "tdoa", "state/correlate") == before
    assert len(rows(network.out / "skipped")) == 3


def test_a_window_that_fits_nothing_changes_no_table(network):
    network.correlate()
    before = files(network.out)
    said = network.correlate("--set", "correlator.samples=20000", "--set", "correlator.window=9500",
                             status=2)
    assert "fit no pair" in said and "10240" in said and "9500" in said
    assert files(network.out) == before


def test_a_first_day_of_short_frames_is_listed_once_a_later_day_fits(network):
    for station in ("mykolaiv", "kharkiv", "rivne"):
        with zipfile.ZipFile(network.zip_of(station)) as archive:
            lines = archive.read("20161231_235955.txt").decode().splitlines()
        shorten(lines, 4000)
        with zipfile.ZipFile(network.folder / f"archive/{station}/20161230_120000.zip", "w") as new:
            new.writestr("20161230_120000.txt", "\n".join(lines))
    assert "21 frames read" in network.correlate()
    assert len(rows(network.out / "skipped/2016-12-30.csv")) == 3


@pytest.mark.parametrize("shift_us, advice", [(-21, "raise the PPS offset of kharkiv"),
                                              (21, "lower the PPS offset of kharkiv")])
def test_a_peak_at_the_edge_is_flagged_and_auto_mends_it(network, tmp_path, shift_us, advice):
    def pps_us(folder):
        with zipfile.ZipFile(next((folder / "archive/kharkiv").rglob("*.zip"))) as archive:
            return int(archive.read(archive.namelist()[0]).split()[0].split(b"_")[-1])

    wrong_us = pps_us(network.folder) + shift_us
    geotdoa("simulate", network.folder / "network.ini", "-o", tmp_path / "edge",
            "--from", "2016-12-31T23:59:54", "--to", "2016-12-31T23:59:59",
            "--set", f"station.kharkiv.pps_offset_us={wrong_us}")
    network.folder = tmp_path / "edge"
    said = network.correlate("--set", "correlator.baselines=mykolaiv")
    assert [row["flags"] for row in rows(network.out / "tdoa")] == ["1", "0"] * 6
    assert said.count("end of the lag range") == 1
    assert advice in said and f"{wrong_us} us at kharkiv and 0 us at mykolaiv" in said

    assert "warning:" not in network.correlate("--set", "correlator.offset=auto")
    table = rows(network.out / "tdoa")
    assert not column(table, "flags").any() and column(table, "q").min() > 10


def test_noise_is_named_as_noise_and_not_as_a_peak_at_the_edge(tmp_path):
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, "--from", "2016-06-12T00:00:00",
            "--to", "2016-06-12T00:00:19", "--set", "station.rivne.invert=yes")
    said = geotdoa("correlate", tmp_path / "network.ini", "-o", tmp_path,
                   "--set", "station.rivne.invert=no").stderr
    assert said.count("stays at the noise") == said.count("Likely causes at rivne") == 4
    assert column(rows(tmp_path / "tdoa"), "flags").any() and "end of the lag range" not in said


def test_zips_and_their_copies_need_no_rate_ratio(network, tmp_path):
    """The example states the published ratio."""
    network.correlate()
    given, bare = network.folder / "network.ini", network.folder / "bare.ini"
    changed_settings(given, bare, {f"station {name}": {"rate_ratio": None}
                                   for name in ("mykolaiv", "kharkiv", "rivne")})
    geotdoa("pack", bare, "-o", tmp_path / "logs")
    geotdoa("export", bare, "--format", "sigmf", "-o", tmp_path)
    for settings in bare, tmp_path / "logs/network.ini", tmp_path / "sigmf/network.ini":
        assert "rate_ratio" not in settings.read_text()
        geotdoa("correlate", settings, "-o", settings.parent / "again")
        assert rows(settings.parent / "again/tdoa") == rows(network.out / "tdoa")
    geotdoa("correlate", bare, "-o", tmp_path / "one", "--set", "station.rivne.rate_ratio=1")
    assert rows(tmp_path / "one/tdoa") != rows(network.out / "tdoa")


def test_stations_with_no_common_second(network):
    for station, kept in (("mykolaiv", 54), ("kharkiv", 55), ("rivne", 56)):
        network.edit(station, lambda members, kept=kept: [
            members.pop(second) for second in list(members) if second != kept])
    assert "no common second" in network.correlate(status=1)
    assert len(rows(network.out / "skipped")) == 3 and not files(network.out, "tdoa")


@pytest.mark.parametrize("options, status, words", [
    (("--from", "2017-01-01"), 1, "no frame between --from and --to"),
    (("--to", "2016-12-31T23:59:53"), 1, "no frame between --from and --to"),
    (("--set", "station.rivne.archive=nowhere"), 1, "nowhere"),
    (("--set", "correlator.search=trak"), 2, "track"),
    (("--set", "correlator.device=99"), 2, "99")])
def test_refusals(network, options, status, words):
    assert words in network.correlate(*options, status=status)
    assert not files(network.out, *TABLES)


@pytest.mark.parametrize("changes, words", [
    ({"station kharkiv": None, "station rivne": None}, "two"),
    ({"station rivne": {"archive": None}}, "archive"),
    ({"correlator": {"offset": "auto"}, "satellite": None}, "offset = auto")])
def test_settings_that_cannot_be_correlated(network, changes, words):
    settings = network.folder / "network.ini"
    changed_settings(settings, settings, changes)
    assert words in network.correlate(status=2)
