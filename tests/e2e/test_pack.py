"""`pack` loses nothing, and never writes over its input."""
import configparser
import re
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import data, geotdoa, rows
from legacy import members, records, zipped


@pytest.fixture
def sample(tmp_path):
    root = tmp_path / "sample"
    shutil.copytree(data("mykolaiv-sample"), root, copy_function=shutil.copyfile)
    for folder in [root, *root.rglob("*/")]:
        folder.chmod(0o755)
    return root


def size(root, pattern):
    return sum(path.stat().st_size for path in root.rglob(pattern))


def tables(out):
    return {path.name: path.read_bytes() for path in (out / "tdoa").glob("*.csv")}


def contents(station):
    found = {}
    for path in station.rglob("*.zip"):
        with zipfile.ZipFile(path) as archive:
            found.update((title, archive.read(title)) for title in archive.namelist())
    return dict(sorted(found.items()))


def test_logs_give_the_same_tables_with_seconds_there_twice(sample, tmp_path):
    items = list(contents(sample / "Kharkiv").items())
    other = [(title, text.replace(b"PPS_1270", b"PPS_1271")) for title, text in items[2:22]]
    same = [(title, text.replace(b"\r", b"")) for title, text in items[:2]]
    title, text = items[22]
    constant = [(title, b"\n".join(text.split(b"\n")[:2] + [b"0"] + [b"5"] * 10239))]
    (sample / "Kharkiv/again.zip").write_bytes(zipped(same + other + constant))

    geotdoa("pack", sample / "network.ini", "-o", tmp_path / "packed")
    geotdoa("correlate", sample / "network.ini", "-o", tmp_path / "zips")
    shutil.rmtree(sample)
    moved = (tmp_path / "packed").rename(tmp_path / "moved")
    geotdoa("correlate", moved / "network.ini", "-o", tmp_path / "logs")
    assert tables(tmp_path / "zips") == tables(tmp_path / "logs")
    assert len(rows(tmp_path / "logs/tdoa")) == 384

    listed = rows(tmp_path / "zips/skipped")
    assert sum("same frame" in row["reason"] for row in listed) == 2
    assert sum("no variance" in row["reason"] for row in listed) == 1
    losers = [row["file"] for row in listed if "lower checksum" in row["reason"]]
    assert len(losers) == 20 and 0 < losers.count("again.zip") < 20
    assert len(rows(tmp_path / "logs/skipped")) == 21


def test_packing_a_late_zip_keeps_the_hours_earlier_frames(tmp_path):
    (tmp_path / "network.ini").write_text("[station a]\narchive = a.zip\n")
    mended = [(members([86391])[0][0], members([7])[0][1])]
    for items in (members([86390, 86391, 86399]), members([82800]) + mended):
        (tmp_path / "a.zip").write_bytes(zipped(items))
        geotdoa("pack", tmp_path / "network.ini", "-o", tmp_path / "out", "--strict")
    assert sorted((second, header.split()[0].split("_")[-1])
                  for _, second, _, header in records(tmp_path / "out")) == [
        (82800, "82800"), (86390, "86390"), (86391, "7"), (86399, "86399")]


def test_a_second_transponder_leaves_the_first_ones_logs(tmp_path):
    (tmp_path / "network.ini").write_text("[station a]\narchive = a\n")
    for tag, seconds in (("DVB-A", [5, 6]), ("DVB-B", [6, 7]), ("DVB-A", [8]), ("DVB-B", [9])):
        shutil.rmtree(tmp_path / "a", ignore_errors=True)
        (tmp_path / f"a/201606{tag}-x").mkdir(parents=True)
        (tmp_path / f"a/201606{tag}-x/a.zip").write_bytes(zipped(members(seconds)))
        done = geotdoa("pack", tmp_path / "network.ini", "-o", tmp_path / "out", "--strict")
    assert sorted((tag, second) for _, second, tag, _ in records(tmp_path / "out")) == [
        ("DVB-A", 5), ("DVB-A", 6), ("DVB-A", 8), ("DVB-B", 6), ("DVB-B", 7), ("DVB-B", 9)]
    assert "another transponder" in done.stderr
    geotdoa("pack", tmp_path / "out/network.ini", "-o", tmp_path / "again")
    assert {tag for _, _, tag, _ in records(tmp_path / "again")} == {"DVB-B"}


def test_logs_keep_the_headers_in_less_room(tmp_path):
    sample = data("mykolaiv-sample")
    geotdoa("pack", sample / "network.ini", "-o", tmp_path, "--strict")
    for station, lines in (("Kharkiv", 2), ("Rivne", 4)):
        logs = tmp_path / "logs" / station.lower()
        assert size(logs, "*.frames") < 0.9 * size(sample / station, "*.zip")
        assert [header for *_, header in records(logs)] == [
            "\n".join(text.decode().splitlines()[:lines])
            for text in contents(sample / station).values()]


@pytest.mark.parametrize("form", [lambda v: f"{round(v / 10)}", lambda v: f"{v * 0.0390625}",
                                  lambda v: f"{v * 1.37 + hash((v, 1)) % 7:.0f}"])
def test_other_numbers_take_less_room_too(sample, tmp_path, form):
    for station, lines in (("Kharkiv", 2), ("Rivne", 4)):
        items = []
        for title, text in list(contents(sample / station).items())[:3]:
            old = text.decode().splitlines()
            new = [" ".join(form(int(word)) for word in line.split()) for line in old[lines:]]
            items.append((title, "\r\n".join(old[:lines] + new).encode()))
        shutil.rmtree(sample / station)
        (sample / station).write_bytes(zipped(items))
    geotdoa("pack", sample / "network.ini", "-o", tmp_path / "out", "--strict")
    for station in ("Kharkiv", "Rivne"):
        assert 0 < size(tmp_path / "out/logs" / station.lower(), "*.frames") < size(sample, station)


def test_a_recording_packs_as_it_is_cut(tmp_path):
    network = data("kiwi-dcf77-2017-11/network.ini")
    geotdoa("pack", network, "-o", tmp_path / "packed", "--strict")
    geotdoa("correlate", network, "-o", tmp_path / "wav")
    done = geotdoa("correlate", tmp_path / "packed/network.ini", "-o", tmp_path / "logs")
    assert tables(tmp_path / "wav") == tables(tmp_path / "logs") != {}
    assert "rate_ratio" not in done.stderr


def test_packing_a_part_later_loses_nothing(tmp_path):
    network = data("mykolaiv-sample/network.ini")
    geotdoa("pack", network, "-o", tmp_path)
    whole = set(records(tmp_path / "logs"))
    geotdoa("pack", network, "-o", tmp_path, "--to", "2016-06-12T23:59:45Z")
    assert set(records(tmp_path / "logs")) == whole and len(whole) == 196


def test_input_is_never_written_over(sample, tmp_path):
    settings = (sample / "network.ini").read_bytes()
    (sample / "other.ini").write_bytes(settings)
    (tmp_path / "link").symlink_to(sample)
    geotdoa("pack", sample / "network.ini", "-o", tmp_path / "packed")
    before = sorted(tmp_path.rglob("*"))
    for network, out in [(sample / "network.ini", tmp_path / "link"),
                         (sample / "other.ini", sample),
                         (sample / "network.ini", sample / "Rivne/out"),
                         (tmp_path / "packed/network.ini", tmp_path / "packed")]:
        assert "another folder" in geotdoa("pack", network, "-o", out, status=2).stderr
    assert sorted(tmp_path.rglob("*")) == before
    assert (sample / "network.ini").read_bytes() == settings


def pack_of(folder, out, settings, seconds, tag="DVB-A", status=0):
    """Packs those seconds for each station that the settings name."""
    folder.mkdir(exist_ok=True)
    (folder / f"201606{tag}-x").mkdir()
    (folder / f"201606{tag}-x/a.zip").write_bytes(zipped(members(seconds)))
    (folder / "network.ini").write_text(re.sub(r"(\[station .*\]\n)", r"\1archive = .\n", settings))
    return geotdoa("pack", folder / "network.ini", "-o", out, status=status)


def packed_settings(out):
    settings = configparser.ConfigParser()
    settings.read(out / "network.ini")
    return settings


def test_packs_at_once_lose_nothing(tmp_path):
    shares = [range(first, 400, 4) for first in range(4)]
    with ThreadPoolExecutor(len(shares)) as pool:
        list(pool.map(lambda n: pack_of(tmp_path / f"disk{n}", tmp_path / "out",
                                        f"[station all]\n[station s{n}]\n", shares[n]), range(4)))
    assert sorted(second for _, second, *_ in records(tmp_path / "out/logs/all")) == [*range(400)]
    assert sorted(packed_settings(tmp_path / "out").sections()) == [
        f"station {name}" for name in ("all", "s0", "s1", "s2", "s3")]


def test_a_later_pack_keeps_the_earlier_stations_and_their_order(tmp_path):
    out = tmp_path / "out"
    pack_of(tmp_path / "1", out, "[satellite]\nname = Alpha\ntransponder = DVB-A\n"
            "[station a]\ndelay_m = 7\n[station b]\n[station c]\n", [1])
    pack_of(tmp_path / "2", out, "[correlator]\nbaselines = d\n"
            "[station d]\n[station B]\ndelay_m = 5\n", [2])
    settings = packed_settings(out)
    assert dict(settings["satellite"]) == {"name": "Alpha", "transponder": "DVB-A"}
    assert settings["correlator"]["baselines"] == "d"
    assert [(name, section.get("delay_m"),
             sorted(second for _, second, *_ in records(out / section["archive"])))
            for name, section in settings.items() if name.startswith("station")] == [
        ("station a", "7", [1]), ("station B", "5", [1, 2]), ("station c", None, [1]),
        ("station d", None, [2])]


@pytest.mark.parametrize("first, second, key", [
    ("name = A\nnorad = 1", "name = A\nnorad = 2", "norad"),
    ("name = A\nnorad = 1", "name = B", "name"),
    ("longitude_deg = 13", "longitude_deg = 25.5", "longitude_deg"),
    ("name = A\nnorad = 1", "name = Renamed\nnorad = 1", None),
    ("longitude_deg = -5", "longitude_deg = 355.1", None)])
def test_another_satellite_is_refused_before_anything_is_written(tmp_path, first, second, key):
    out = tmp_path / "out"
    pack_of(tmp_path / "1", out, f"[satellite]\n{first}\n[station a]\n", [1])
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    done = pack_of(tmp_path / "2", out, f"[satellite]\n{second}\n[station a]\n", [2], "DVB-B",
                   status=2 if key else 0)
    if key:
        assert f"satellite.{key}" in done.stderr
        assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before
    else:
        assert sorted(tag for _, _, tag, _ in records(out)) == ["DVB-A", "DVB-B"]
