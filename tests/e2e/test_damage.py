"""On a randomly damaged archive every frame is used or listed, and the counts add up. What becomes
of each member is known from how it was spoiled."""
import collections
import io
import itertools
import random
import re
import shutil
import zipfile

import pytest

from harness import geotdoa, rows
from legacy import zipped
from network import STATIONS, simulate

LEAP = "20161231_235960.txt"
Member = collections.namedtuple("Member", "station file name fate")


def time_of(name):
    return "{}-{}-{}T{}:{}:{}Z".format(*re.match(r"(....)(..)(..)_(..)(..)(..)", name).groups())


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """The settings, each station's members and the rows, for two minutes around a leap second."""
    folder = tmp_path_factory.mktemp("clean")
    settings = simulate(folder, "--from", "2016-12-31T23:59:00", "--to", "2017-01-01T00:00:59")
    geotdoa("correlate", settings, "-o", folder / "out", "--strict")
    texts = {station: {} for station in STATIONS}
    for station in STATIONS:
        for path in sorted((folder / "archive" / station).rglob("*.zip")):
            with zipfile.ZipFile(path) as archive:
                texts[station].update((name, archive.read(name)) for name in archive.namelist())
        texts[station][LEAP] = texts[station]["20161231_235959.txt"]
    return settings, texts, rows(folder / "out/tdoa")


def copies(noise, text):
    """What stands in the archive for one second: (text, fate) for each copy."""
    lines = text.splitlines(keepends=True)
    ways = [[], [], [(text, "sound")] * 2,
            [(text, "sound"), (b"X" + text, "sound")],  # another header makes another frame
            [(text, "sound"), (b"".join(lines[:-9]), "wrong count of lines")],
            [(text.replace(b"\r\n", b" \n") + b"\n", "sound")],
            [(text.replace(b"51200000", noise.choice([b"1e-300", b"1", b"1e300"])), "sample rate")],
            [(b"", "empty")], [(text, "flipped")], [(text, "flipped"), (text, "sound")],
            [(b"".join(lines[:9] + [b"x\r\n"] + lines[10:]), "line 10")],
            [(b"".join(lines[:2]) + b"5\r\n" * (len(lines) - 2), "no variance")]]
    return noise.choice(ways) if noise.random() < 0.7 else [(text, "sound")]


def damaged_zip(noise, items):
    """The bytes, and the fate of each member: None if too little is left to name it."""
    content = bytearray(zipped([(name, text) for name, text, _ in items],
                               noise.choice([zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED]),
                               streamed=noise.random() < 0.3, zip64=noise.random() < 0.3))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        starts = [item.header_offset for item in archive.infolist()] + [archive.start_dir]
    size = noise.choice([len(content)] * 3 + [noise.randrange(len(content))] * 2 + [0])
    fates = []
    for (name, _, fate), start, end in zip(items, starts, starts[1:]):
        if fate == "flipped":
            content[(start + end) // 2] ^= 0xff
            fate = "CRC|corrupt"
        data_at = start + 30 + len(name) + content[start + 28]
        fates.append(fate if end <= size else "truncated" if data_at <= size else None)
    return content[:size], fates


def write_archive(noise, folder, station, texts):
    items = [(name, *copy) for name, text in texts.items() for copy in copies(noise, text)]
    noise.shuffle(items)
    for number in itertools.count():
        if not items:
            return
        group = {}
        for _ in range(noise.randint(1, 9)):
            if items and items[-1][0] not in group:
                group[items[-1][0]] = items[-1]
                items.pop()
        content, fates = damaged_zip(noise, list(group.values()))
        file = f"{noise.choice(['20161231', '20170101/late', '20140505'])}/{number}.zip"
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(content)
        yield from (Member(station, file, name, fate) for name, fate in zip(group, fates))


@pytest.mark.parametrize("seed", range(4))
def test_every_frame_is_used_or_listed_and_the_counts_add_up(clean, tmp_path, seed):
    settings, texts, clean_rows = clean
    noise = random.Random(seed)
    members = [member for station in STATIONS for member in
               write_archive(noise, tmp_path / "archive" / station, station, texts[station])]
    (tmp_path / "archive/rivne/Thumbs.db").write_bytes(noise.randbytes(99))
    said = geotdoa("correlate", shutil.copy(settings, tmp_path), "-o", tmp_path / "out",
                   "--strict", status=1).stderr

    sound = {(member.station, time_of(member.name)) for member in members
             if member.fate == "sound" and member.name != LEAP}
    expected = [row for row in clean_rows
                if {(row["station"], row["time"]), (row["reference"], row["time"])} <= sound]
    assert rows(tmp_path / "out/tdoa") == expected and 0 < len(expected) < len(clean_rows) / 2
    used = {(row[end], row["time"]) for row in expected for end in ("station", "reference")}

    skipped = rows(tmp_path / "out/skipped")
    reasons = {(row["station"], row["file"], row["member"]): row["reason"] for row in skipped}
    assert len(reasons) == len(skipped)
    unlisted = []
    for member in members:
        reason = reasons.pop(member[:3], None)
        if member.fate is None:
            assert reason is None and member[:2] in {(r["station"], r["file"]) for r in skipped}
        elif member.fate != "sound":
            assert re.search(member.fate, reason or ""), member
        elif reason:
            assert re.search("duplicate|no partner|leap second", reason), member
        else:
            unlisted.append((member.station, time_of(member.name)))
    assert sorted(unlisted) == sorted(used)
    assert {member for _, _, member in reasons} == {""}

    paired = int(re.search(r"(\d+) paired", said)[1])
    listed = sum(map(int, re.findall(r"(\d+), listed in skipped/", said)))
    assert (paired, listed) == (len(used), len(skipped))
    assert paired + listed - len(reasons) == sum(member.fate is not None for member in members)
