"""geotdoa check on sound archives, and on ones whose faults the tests put there."""
import csv
import re
import shutil
import zipfile

import pytest

from definition import EXAMPLE, changed_settings
from harness import data, geotdoa, rows
from legacy import member, members, name, zipped

NAMES = ["mykolaiv", "kharkiv", "mukacheve", "ventspils", "rivne"]
SHORT = ("--from", "2016-06-12T00:00:00", "--to", "2016-06-12T00:00:05")


def simulated(folder, changes=None, *options):
    folder.mkdir(exist_ok=True)
    settings = changed_settings(EXAMPLE, folder / "given.ini", changes)
    geotdoa("simulate", settings, "-o", folder, *(options or SHORT))
    return folder / "network.ini"


@pytest.fixture(name="sound", scope="module")
def sound_network(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("sound"))


def check(settings, *overrides, status=0, options=()):
    words = [word for override in overrides for word in ("--set", override)]
    return geotdoa("check", settings, *words, *options, status=status).stdout


def findings(report, level="fault|doubt"):
    """(who, what) of each."""
    return re.findall(rf"^(?:{level}): ([^,:]+)(?:, [as].*?)?: (.*)$", report, re.MULTILINE)


def only_finding(report, who, words, level="fault|doubt"):
    assert [(found, words in what) for found, what in findings(report, level)] == [(who, True)]


def small_network(folder, zips):
    """Stations of noise from {station: {path: content}}."""
    for station, files in zips.items():
        (folder / station).mkdir()
        for path, content in files.items():
            (folder / station / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / station / path).write_bytes(content)
    (folder / "network.ini").write_text("[correlator]\nwindow = 100\noffset = 50\n" + "".join(
        f"[station {station}]\narchive = {station}\nrate_ratio = 1\nlatitude_deg = 50\n"
        "longitude_deg = 36.2\nheight_m = 150\n" for station in zips), encoding="utf-8")
    return folder / "network.ini"


def steady(seconds, date="20160612", offset=7):
    return [(name(second, date), member(offset)) for second in seconds]


def test_the_outside_sample_is_sound_and_its_gap_is_found():
    report = check(data("mykolaiv-sample/network.ini"), options=["--strict"])
    assert findings(report) == []
    assert "Transponder DVB-S-13E11541V22000 at 5 stations" in report
    assert re.findall(r"^  (\w+) +\S+Z to \S+Z  (.*)$", report, re.MULTILINE) == [
        ("mukacheve", "4 s")]
    assert re.search(r"ventspils .* 2 +40 +0 +0 +51.2 +2660\n", report)


def test_real_recordings_of_a_ground_transmitter_raise_no_alarm():
    report = check(data("kiwi-dcf77-2017-11/network.ini"))
    assert findings(report) == [] and "Changes" not in report


@pytest.mark.parametrize("rate_hz, esn0_db", [(25.6e6, 2), (25.6e6, 30), (51.2e6, 0), (102.4e6, 6)])
def test_an_inverted_station_is_named_and_no_other(tmp_path, rate_hz, esn0_db):
    """Over a day the peak falls anywhere between two samples."""
    settings = simulated(tmp_path, {"station mykolaiv": {"invert": "yes"}, "station rivne": None},
                         "--from", "2016-06-12", "--to", "2016-06-12", "--duty", "6/10800",
                         "--rate-hz", rate_hz, "--esn0", esn0_db)
    assert findings(check(settings)) == []
    report = check(settings, "station.mykolaiv.invert=no", status=2)
    only_finding(report, "mykolaiv", "set invert = yes")
    assert "8 times" in report
    only_finding(check(settings, "station.ventspils.invert=yes", status=2), "ventspils",
                 "set invert = no")


def test_the_two_station_years(tmp_path):
    changes = {f"station {other}": None for other in NAMES[2:]}
    changes["correlator"] = {"window": 4768, "offset": "auto"}
    changes["station mykolaiv"] = {"pps_offset_us": 0}
    changes["station kharkiv"] = {"pps_offset_us": 0, "latitude_deg": 46.478,
                                  "longitude_deg": 30.758}
    settings = simulated(tmp_path, changes, *SHORT, "--rate-hz", 25.6e6)
    assert findings(check(settings)) == []
    only_finding(check(settings, "station.kharkiv.invert=yes", status=2), "kharkiv", "other side")
    report = check(settings, "correlator.offset=1066", status=2)
    only_finding(report, "kharkiv", "set correlator.offset = auto")
    true_us = float(rows(tmp_path / "truth.csv")[0]["tdoa_ns"]) / 1e3
    assert f"TDOA is {true_us:.0f} us as measured" in report


@pytest.mark.parametrize("overrides, status, who, words", [
    (["station.kharkiv.latitude_deg=36.233", "station.kharkiv.longitude_deg=50.001"], 2, "kharkiv",
     "swapped"),
    (["station.rivne.latitude_deg=50.719"], 2, "rivne", "11.1 km from its frames' own"),
    (["station.rivne.height_m=520"], 0, "rivne", "0.3 km"),
    (["satellite.longitude_deg=-13"], 0, "the network", "satellite.longitude_deg"),
    (["correlator.window=10000"], 2, "the network", "does not fit frames of 10240"),
    (["station.rivne.archive=nowhere"], 2, "rivne", "No such file"),
])
def test_a_wrong_setting_is_named(sound, overrides, status, who, words):
    only_finding(check(sound, *overrides, status=status), who, words)


def test_a_satellite_below_the_horizon(sound):
    faults = findings(check(sound, "satellite.longitude_deg=-130", status=2), "fault")
    assert [who for who, what in faults if "below the horizon" in what] == NAMES[:4]


@pytest.mark.parametrize("swapped, who", [(["rivne"], "rivne"), (NAMES, "the network")])
def test_a_swap_shows_in_the_signal_of_frames_without_positions(sound, tmp_path, swapped, who):
    shutil.copytree(sound.parent, tmp_path, dirs_exist_ok=True)
    for path in tmp_path.rglob("*.zip"):
        with zipfile.ZipFile(path) as archive:
            items = [(title, re.sub(rb"^SIMULATED(_[^_]+){3}", b"DSO", archive.read(title)))
                     for title in archive.namelist()]
        path.write_bytes(zipped(items, zipfile.ZIP_STORED))
    text = (tmp_path / "network.ini").read_text(encoding="utf-8")
    assert findings(check(tmp_path / "network.ini")) == []
    for station in swapped:
        text = re.sub(rf"(\[station {station}\].*?)latitude(.*?)longitude",
                      r"\1longitude\2latitude", text, count=1, flags=re.DOTALL)
    (tmp_path / "network.ini").write_text(text, encoding="utf-8")
    only_finding(check(tmp_path / "network.ini", status=2), who, "swapped")


@pytest.mark.parametrize("offset_us, words", [(1320, "as measured"), (1700, "share no signal")])
def test_a_pps_offset_that_puts_the_peak_outside_the_window(tmp_path, offset_us, words):
    settings = simulated(tmp_path, {"station kharkiv": {"pps_offset_us": offset_us}})
    only_finding(check(settings, status=2), "kharkiv", words)
    if offset_us == 1320:
        assert findings(check(settings, "correlator.offset=auto")) == []


def test_a_deaf_first_station_does_not_hide_an_inverted_one(sound, tmp_path):
    other = simulated(tmp_path, None, *SHORT, "--seed", 2)
    report = check(sound, f"station.mykolaiv.archive={other.parent}/archive/mykolaiv",
                   "station.rivne.invert=yes", status=2)
    only_finding(report, "rivne", "inverted", "fault")
    only_finding(report, "mykolaiv", "no common signal", "doubt")


def test_gaps_repeats_and_damage_are_counted(tmp_path):
    whole = zipped(steady(range(20)))
    settings = small_network(tmp_path, {
        "a": {"a.zip": whole, "b.zip": zipped(steady(range(5), "20160614"))},
        "Львів": {"a.zip": zipped(steady([0, 1, 2, 10, 11, 19])), "b.zip": zipped(steady([1, 2])),
                  "20160612_010000.zip": b"", "notes\x1b.txt": b"hello"}})
    report = check(settings)
    assert "\x1b" not in report and "notes\\x1b.txt" in report.lower()
    assert re.findall(r"^  (\w+) +(\S+)Z to (\S+)Z", report, re.MULTILINE) == [
        ("Львів", "2016-06-12T00:00:03", "2016-06-12T00:00:09"),
        ("Львів", "2016-06-12T00:00:12", "2016-06-12T00:00:18"),
        ("all", "2016-06-12T00:00:20", "2016-06-13T23:59:59")]
    assert "Damaged files and frames: 1" in report and "20160612_010000.zip" in report
    assert "  Львів    3 .\n" in report
    assert list(csv.reader(check(settings, options=["--days"]).splitlines())) == [
        ["date", "station", "seconds", "missing", "repeated"],
        ["2016-06-12", "a", "20", "0", "0"], ["2016-06-12", "Львів", "6", "14", "2"],
        ["2016-06-14", "a", "5", "0", "0"], ["2016-06-14", "Львів", "0", "5", "0"]]
    check(settings, options=["--strict"], status=1)
    check(settings, options=["--from", "2016-06-14"], status=1)
    check(settings, options=["--from", "2017-01-01"], status=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "network.ini", "Львів"]


def test_a_sample_dates_changes_to_the_second_and_all_finds_the_rest(tmp_path):
    before, after = member(7), member(-3).replace(b"51200000", b"25600000")
    items = [(name(second), before if second < 4321 else after) for second in range(10100)]
    spoilt = items[:77] + [(name(77), b"rubbish")] + items[78:]
    settings = small_network(tmp_path, {"a": {"a.zip": zipped(items, zipfile.ZIP_STORED)},
                                        "b": {"b.zip": zipped(spoilt, zipfile.ZIP_STORED)}})
    change = "2016-06-12T01:12:01Z  rate 51.2 to 25.6 MHz  PPS offset 7 to -3 us"
    sampled, whole = check(settings), check(settings, options=["--all"])
    assert sampled.count(change) == whole.count(change) == 2
    assert "Only a sample" in sampled and "Damaged" not in sampled
    assert "Every frame was read" in whole and name(77) in whole


def test_transponders(tmp_path):
    files = {f"2016061{day}DVB-S-{tag}-A/a.zip": zipped(steady([0], f"2016061{day}"))
             for day, tag in enumerate(["13E1V1", "25E2V2", "25E2V2"])}
    settings = small_network(tmp_path, {"a": files, "b": files})
    report = check(settings, status=2)
    only_finding(report, "the network", "the commonest, DVB-S-25E2V2")
    assert "another transponder, DVB-S-13E1V1" in report and "2 days, 4 frames" in report
    assert findings(check(settings, "satellite.transponder=DVB-S-13E1V1")) == []
    only_finding(check(settings, "satellite.transponder=DVB-T", status=2), "the network",
                 "no archive holds")


def test_the_report_stays_short_for_many_stations_and_days(tmp_path):
    dates = [f"{year}{month:02}01" for year in (2014, 2015, 2016) for month in (1, 5, 9)]
    zips = {f"s{n}": {"a.zip": zipped([item for date in dates
                                       for item in members([0, 1 + n % 3, 5], date)]),
                      "b.zip": b""} for n in range(64)}
    settings = small_network(tmp_path, zips)
    settings.write_text(settings.read_text().replace("rate_ratio = 1\n", ""))
    lines = check(settings).splitlines()
    assert len(lines) < 2 * 64 + 90
    assert max(len(line) for line in lines if line.startswith("  s")) <= 110
    assert check(settings, options=["--long"]).count("the file is empty") == 64
