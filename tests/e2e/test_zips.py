"""Zips of every kind, sound and damaged, written by Python's zipfile and read through `pack`."""
import io
import os
import random
import resource
import shutil
import struct
import zipfile

import pytest

from harness import geotdoa, heed_permissions, rows
from legacy import member, members, name, records, zipped

DAY = 16964  # 2016-06-12
SHAPES = [dict(method=method, streamed=streamed, zip64=zip64)
          for method in (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED)
          for streamed in (False, True) for zip64 in (False, True)]


class Site:
    """A station under test, beside one with an empty archive."""

    def __init__(self, root):
        self.root = root
        (root / "b").mkdir()
        (root / "network.ini").write_text("[station a]\narchive = a\n[station b]\narchive = b\n")

    def put(self, path, content):
        path = self.root / "a" / path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    def run(self, *arguments, **options):
        out = self.root / "out"
        shutil.rmtree(out, ignore_errors=True)
        done = geotdoa("pack", self.root / "network.ini", "-o", out, *arguments, **options)
        self.records = records(out)
        self.seconds = [second for _, second, _, _ in self.records]
        self.skipped = rows(out / "skipped") if (out / "skipped").exists() else []
        self.reasons = {row["member"] or row["file"]: row["reason"] for row in self.skipped}
        assert not any(str(self.root) in cell for row in self.skipped for cell in row.values())
        return done


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def data_ends(content):
    """Where each member's data, with its descriptor, ends."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return [item.header_offset for item in archive.infolist()[1:]] + [archive.start_dir]


def test_every_shape_of_zip_is_read(site, monkeypatch):
    for n, shape in enumerate(SHAPES):
        site.put(f"{n}.zip", zipped(members([3 * n + 2, 3 * n, 3 * n + 1]), **shape))
    site.put("deep/er/comment.ZIP", zipped(members([24]), comment=b"PK\5\6 by FTP") + bytes(500))
    site.put("no extension", zipped([("sub/", b""), ("a_b/x" + name(25) + ".dat", member(25))]))
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 10)
    site.put("wide directory.zip", zipped(members([26, 27]), zip64=True))
    site.run("--strict")
    assert site.seconds == list(range(28))
    assert all(header.startswith(f"DSO5200A_50.0_36.2_150.0_8_SV_PPS_{second}\n200 ")
               for _, second, _, header in site.records)
    assert site.skipped == []


@pytest.mark.parametrize("shape", SHAPES)
def test_whole_members_of_a_truncated_zip_are_saved(site, shape):
    noise = random.Random(1)
    expected = []
    for n in range(40):
        content = zipped(members(range(4 * n, 4 * n + 4)), **shape)
        ends = data_ends(content)
        cut = ends[n % 4] + n // 4 - 1 if n < 12 else noise.randrange(len(content))
        site.put(f"{n}.zip", content[:cut])
        expected += [4 * n + k for k, end in enumerate(ends) if end <= cut]
    site.run()
    assert site.seconds == expected
    assert sorted(row["file"] for row in site.skipped) == sorted(f"{n}.zip" for n in range(40))
    site.run("--strict", status=1)


def test_descriptors_need_no_signature(site):
    site.put("a.zip", zipped(members(range(3)), streamed=True).replace(b"PK\7\x08", b""))
    site.run()
    assert site.seconds == [0, 1, 2]


def test_a_zip_appended_to_another_is_read_too(site):
    site.put("a.zip", zipped(members([0, 1])) + zipped(members([2, 3])))
    site.run()
    assert site.seconds == [0, 1, 2, 3]


def test_a_lost_header_is_listed_beside_the_truncation(site):
    content = bytearray(zipped(members(range(4))))
    ends = data_ends(content)
    content[ends[0]] = 0
    site.put("a.zip", content[:ends[3] - 1])
    site.run()
    assert site.seconds == [0, 2]
    assert site.reasons.keys() == {"a.zip", name(3)}


def test_a_changed_byte_never_gives_a_wrong_frame_or_a_silent_loss(site):
    noise = random.Random(2)
    for n in range(600):
        content = bytearray(zipped(members(range(3 * n, 3 * n + 3)), **SHAPES[n % 8]))
        at = noise.randrange(len(content)) if n % 3 else -noise.randrange(1, 220)
        content[at] ^= 1 << noise.randrange(8)
        site.put(f"{n}.zip", content)
    site.run()
    assert all(day == DAY and f"_PPS_{second}\n" in header
               for day, second, _, header in site.records)
    lost = set(range(1800)) - set(site.seconds)
    assert {f"{second // 3}.zip" for second in lost} <= {row["file"] for row in site.skipped}
    assert 200 < len(lost) == len({second // 3 for second in lost})


def test_each_bad_member_is_listed_with_its_reason(site):
    items = members(range(3)) + [
        (name(3), b""), (name(4), member(4).rsplit(b"\r\n", 2)[0]), ("notes.txt", b"hello"),
        ("20160631_000000.txt", member(5)), ("__MACOSX/._" + name(0), b"\0\5\x16\7")]
    content = bytearray(zipped(items, zipfile.ZIP_STORED))
    content[content.index(b"PPS_1") + 4] = ord("7")
    site.put("a.zip", content)
    site.put("b.zip", zipped(members([6]), zipfile.ZIP_BZIP2))
    locked = bytearray(zipped(members([7])))
    locked[locked.index(b"PK\1\2") + 8] |= 1
    site.put("c.zip", locked)
    site.run()
    assert site.seconds == [0, 2]
    causes = {name(1): "CRC", name(3): "empty", name(4): "199 samples", "notes.txt": "name",
              "20160631_000000.txt": "name", "__MACOSX/._" + name(0): "name",
              name(6): "method 12", name(7): "encrypted"}
    assert site.reasons.keys() == causes.keys()
    assert all(cause in site.reasons[title] for title, cause in causes.items())


def test_bombs_are_refused_without_being_unpacked(site):
    def claiming(size, second):
        content = bytearray(zipped([(name(second), bytes(2 << 20))]))
        struct.pack_into("<I", content, content.index(b"PK\1\2") + 24, size)
        return content
    for second, size in enumerate([(64 << 20) + 1, 2 << 20, 1000]):
        site.put(f"{second}.zip", claiming(size, second))
    site.run(status=1)
    assert "64 MiB" in site.reasons[name(0)]
    assert "200 times" in site.reasons[name(1)]
    assert "corrupt" in site.reasons[name(2)]


def test_stray_things_are_listed_but_are_not_damage(site):
    site.put("2016/a.zip", zipped(members([0])))
    site.put("Thumbs.db", b"\xd0\xcf" * 50)
    site.put("2016/._a.zip", b"\0\5\x16\7" * 50)
    os.mkfifo(site.root / "a/pipe.zip")
    (site.root / "a/2016/loop").symlink_to("..")
    (site.root / "a/0 alias").symlink_to("2016")
    site.run("--strict")
    assert site.seconds == [0]
    assert sorted(site.reasons) == ["0 alias", "2016/._a.zip", "2016/loop", "Thumbs.db", "pipe.zip"]


def test_unusable_files_are_damage(site):
    site.put("a.zip", zipped(members([0])))
    site.put("20160612_010000.zip", b"")
    site.put("page.zip", b"<html>550 not found</html>")
    (site.root / "a/self.zip").symlink_to("self.zip")
    site.run("--strict", status=1)
    assert sorted(site.reasons) == ["20160612_010000.zip", "page.zip", "self.zip"]
    assert [row["reason"] for row in rows(site.root / "out/skipped/2016-06-12.csv")] == [
        "the file is empty"]


def test_an_unreadable_folder_is_listed(site):
    site.put("a.zip", zipped(members([0])))
    folder = site.put("locked/b.zip", zipped(members([1]))).parent
    folder.chmod(0)
    try:
        site.run(preexec_fn=heed_permissions)
    finally:
        folder.chmod(0o700)
    assert site.reasons == {"locked": "cannot be read: Permission denied"}


def test_members_keep_their_own_time_in_any_folder(site):
    site.put("20160101DVB-A-KHA/20160612_235959.zip",
             zipped(members([86399]) + [("20160612_235960.txt", member(1))]
                    + members([0], "20160613")))
    site.run("--strict")
    assert [record[:3] for record in site.records] == [
        (DAY, 86399, "DVB-A"), (DAY, 86400, "DVB-A"), (DAY + 1, 0, "DVB-A")]
    site.run("--from", "2016-06-13")
    assert site.seconds == [0]


def test_a_short_run_opens_only_files_named_near_it(site):
    site.put("20160612_000000.zip", zipped(members([0])))
    site.put("20150101_000000.zip", zipped(members([1])))
    assert "20150101_000000.zip holds frames that are days from" in site.run().stderr
    assert site.seconds == [0, 1]
    site.run("--from", "2016-06-12", "--to", "2016-06-12")
    assert site.seconds == [0]


def test_one_of_several_transponders_is_chosen(site):
    site.put("201606DVB-S-1-KHA/20160612DVB-S-1-KHA/a.zip", zipped(members([0, 1])))
    site.put("201606DVB-S-12-KHA/20160612DVB-S-12-KHA/a.zip", zipped(members([1, 2])))
    message = site.run(status=2).stderr
    assert "(DVB-S-1, DVB-S-12)" in message and "satellite.transponder" in message
    assert "several" in site.run("--set", "satellite.transponder=DVB-S", status=2).stderr
    site.run("--strict", "--set", "satellite.transponder=DVB-S-1")
    assert site.seconds == [0, 1]
    assert "only of DVB-S-1, DVB-S-12" in site.run("--set", "satellite.transponder=X",
                                                   status=1).stderr


def test_folders_within_a_zip_tell_its_transponders_apart(site):
    with zipfile.ZipFile(io.BytesIO(zipped(members([0, 1])))) as plain, io.BytesIO() as buffer:
        with zipfile.ZipFile(buffer, "w") as tree:
            for n, path in enumerate(plain.namelist()):
                tree.writestr(f"20160612DVB-S-{n}-KHA/{path}", plain.read(path))
        site.put("a.zip", buffer.getvalue())
    assert "(DVB-S-0, DVB-S-1)" in site.run(status=2).stderr
    site.run("--set", "satellite.transponder=DVB-S-1")
    assert site.seconds == [1]


def test_many_stations_need_few_descriptors(site):
    site.put("a.zip", zipped(members([0, 1])))
    for n in range(256):
        shutil.copy(site.root / "a/a.zip", site.root / f"{n}.zip")
    (site.root / "network.ini").write_text(
        "".join(f"[station s{n}]\narchive = {n}.zip\n" for n in range(256)))
    most = 16 + 4 * len(os.sched_getaffinity(0))
    site.run("--strict",
             preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (most, most)))
    assert len(site.seconds) == 512
