"""Members and zips in the form of the original, and frame logs read by storage.md."""
import io
import random
import struct
import zipfile
import zlib


def member(seed, count=200):
    """A detected frame, which its seed also marks as the PPS offset."""
    noise = random.Random(seed)
    lines = [f"DSO5200A_50.0_36.2_150.0_8_SV_PPS_{seed}", f"{count} 51200000.0 0.0 1.0 0.100"]
    lines += [str(round(noise.gauss(0, 10))) for _ in range(count)]
    return "".join(line + "\r\n" for line in lines).encode()


def name(second, date="20160612"):
    return f"{date}_{second // 3600:02}{second // 60 % 60:02}{second % 60:02}.txt"


def members(seconds, date="20160612"):
    return [(name(second, date), member(second)) for second in seconds]


class Pipe(io.BytesIO):
    """Makes zipfile write data descriptors."""

    def seek(self, *_):
        raise OSError


def zipped(items, method=zipfile.ZIP_DEFLATED, streamed=False, zip64=False, comment=b""):
    buffer = Pipe() if streamed else io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        archive.comment = comment
        for title, content in items:
            with archive.open(title, "w", force_zip64=zip64) as stream:
                stream.write(content)
    return buffer.getvalue()


def records(folder):
    """(day, second, tag, header) of every record below a folder, with its checksums checked."""
    found = []
    for path in sorted(folder.rglob("*.frames")):
        log = path.read_bytes()
        while log:
            magic, version, size = struct.unpack_from("<4sII", log)
            piece, log = log[:size], log[size:]
            assert version == 1
            if magic == b"\x89GTI":
                assert piece[-8:] == struct.pack("<II", size, zlib.crc32(piece[:-4]))
                continue
            day, second, body_crc, head_crc = struct.unpack_from("<iiII", piece, 12)
            assert (magic, body_crc, head_crc) == (b"\x89GTF", zlib.crc32(piece[28:]),
                                                   zlib.crc32(piece[:24]))
            tag, _, header, _ = piece[108:].split(b"\0", 3)
            found.append((day, second, tag.decode(), header.decode()))
    return found
