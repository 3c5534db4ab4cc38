"""A recording gives the same frames when it is compressed, and none when that is damaged."""
import bz2
import gzip
import io
import lzma
import shutil
import tarfile
import zipfile

import numpy as np
import pytest

from harness import data
from recordings import NOON, RAMP, capture, frames, starts, write


def bundle(folder, second, zipped=None):
    """A tar, or a zip by that method, of a recording from that second."""
    meta = write(folder / "in/запис", RAMP[:2500], 1000, [capture(0, f"{NOON}{second:02}Z")])
    buffer = io.BytesIO()
    with (tarfile.open(fileobj=buffer, mode="w") if zipped is None
          else zipfile.ZipFile(buffer, "w", zipped)) as archive:
        for path in (meta.parent, meta.with_suffix(".sigmf-data"), meta):
            name = str(path.relative_to(folder))
            archive.add(path, name, False) if zipped is None else archive.write(path, name)
    return buffer.getvalue()


def test_each_form_of_sigmf_is_read_and_nothing_is_left_behind(tmp_path, monkeypatch):
    files = {"0.sigmf.gz": gzip.compress(bundle(tmp_path, 0)),
             "1.SIGMF.XZ": lzma.compress(bundle(tmp_path, 10)),
             "2.tar.bz2": bz2.compress(bundle(tmp_path, 20)),
             "3.sigmf.zip": bundle(tmp_path, 30, zipfile.ZIP_DEFLATED),
             "4.zip": bundle(tmp_path, 40, zipfile.ZIP_STORED),
             "notes.txt.gz": gzip.compress(b"the dish was cleaned\n")}
    for folder in ("packed", "scratch"):
        (tmp_path / folder).mkdir()
    for name, content in files.items():
        (tmp_path / "packed" / name).write_bytes(content)
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    found, skipped = frames(tmp_path, "packed")
    assert starts(found) == [(10 * n + k, 1000 * k) for n in range(5) for k in range(3)]
    assert len(skipped) == 1 and not list((tmp_path / "scratch").iterdir())
    (tmp_path / "scratch").rmdir()
    assert "TMPDIR names another" in frames(tmp_path, "packed", status=1)


@pytest.mark.parametrize("name", ["a.sigmf.gz", "a.sigmf.zip"])
def test_a_changed_sample_or_a_lost_end_is_refused(tmp_path, name):
    whole = (gzip.compress(bundle(tmp_path, 0), 0) if name.endswith("gz")
             else bundle(tmp_path, 0, zipfile.ZIP_STORED))
    for content, said in ((whole[:9000] + b"\x55" + whole[9001:], "is damaged"),
                          (whole[:-30], "cut short" if name.endswith("gz") else "truncated")):
        (tmp_path / name).write_bytes(content)
        assert said in frames(tmp_path, name, status=1)


def test_forms_that_are_not_read_say_to_unpack_them(tmp_path):
    (tmp_path / "a.sigmf-data.gz").write_bytes(gzip.compress(b"samples"))
    assert "pair is not read: unpack it" in frames(tmp_path, "a.sigmf-data.gz", status=1)
    (tmp_path / "in").mkdir()
    write(tmp_path / "in/a", RAMP[:200], 1000, [capture(0, f"{NOON}00Z")])
    with zipfile.ZipFile(tmp_path / "in/kiwi.zip", "w") as archive:
        archive.writestr("20250301T120005Z_77500_iq.wav", "RIFF")
    assert frames(tmp_path, "in")[1] == ["a wav is not read within a zip: unpack it"]


def test_joined_tars_are_read_to_their_end(tmp_path):
    first = bundle(tmp_path, 0).replace(b"12:00:00", b"12:00:20")
    write(tmp_path / "b", RAMP[:200], 1000, [capture(0, f"{NOON}00Z")])
    with tarfile.open(tmp_path / "b.tar", "w") as tar:
        for path in tmp_path.glob("b.sigmf-*"):
            tar.add(path, path.name)
    (tmp_path / "a.sigmf").write_bytes(first + (tmp_path / "b.tar").read_bytes())
    assert [time for time, _ in starts(frames(tmp_path, "a.sigmf")[0])] == [0, 20, 21, 22]


def test_a_compressed_wav_gives_the_same_frames(tmp_path):
    wav = data("kiwi-dcf77-2017-11/20171127T104156Z_77500_F1JEK_iq.wav")
    with open(wav, "rb") as plain, gzip.open(tmp_path / f"{wav.name}.gz", "wb", 1) as packed:
        shutil.copyfileobj(plain, packed)
    expected, _ = frames(tmp_path, wav)
    found, _ = frames(tmp_path, f"{wav.name}.gz")
    assert len(found) == len(expected) > 25
    for (_, each, samples), (_, other, other_samples) in zip(found, expected):
        assert each == other and np.array_equal(samples, other_samples)
