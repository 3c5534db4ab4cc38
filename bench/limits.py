"""How soon input past the limits is refused, under a memory cap.

    /usr/bin/python3 bench/limits.py build

The test e2e.limits asserts the same refusals, without timing them.
"""
import argparse
import bz2
import gzip
import lzma
import os
import resource
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from functools import partial
from pathlib import Path
from typing import Callable, NamedTuple

MIB = 1 << 20
CAP_BYTES = 256 * MIB
STATIONS = b"[station a]\narchive = a\n[station b]\narchive = b\n"
PACK = "pack network.ini"
HEADER, ROW = b"time,station,reference,tdoa_ns,sigma_ns\n", b"2016-06-12,a,b,1,1\n"


class Case(NamedTuple):
    name: str
    file: str
    content: Callable[[], bytes]
    command: str
    status: int
    refusal: str  # in the messages, or in skipped/


def deflated_zeros(mebibytes: int) -> bytes:
    packer = zlib.compressobj(9, wbits=-15)
    block = packer.compress(bytes(MIB)) + packer.flush(zlib.Z_FULL_FLUSH)
    return block * mebibytes + packer.flush()


def member_name(second: int) -> bytes:
    return b"20160612_%02d%02d%02d.txt" % (second // 3600, second // 60 % 60, second % 60)


def nested_zip(data: bytes, size: int, crc: int = 0, count: int = 1, method: int = 8) -> bytes:
    """Members that claim `size` bytes. Each holds the headers of those after it in blocks that are
    not compressed, and all end in the same `data`."""
    body, directory = b"", b""
    step = 30 + len(member_name(0))
    for n in range(count):
        after = count - 1 - n
        fields = struct.pack("<5H3I2H", 20, 0, method, 0, 0, crc, after * (5 + step) + len(data),
                             size + after * step, len(member_name(n)), 0)
        directory += b"PK\1\2\x14\0" + fields + struct.pack("<10xI", len(body)) + member_name(n)
        body += b"PK\3\4" + fields + member_name(n)
        body += struct.pack("<BHH", 0, step, step ^ 0xffff) if after else data
    return body + directory + struct.pack("<4s4x2H2I2x", b"PK\5\6", count, count, len(directory),
                                          len(body))


def overlapping_zip() -> bytes:
    """1 MB that would unpack to 180 GB, with no member past a limit of its own."""
    padding = (struct.pack("<BHH", 0, 65535, 0) + bytes(65535)) * 5
    return nested_zip(padding + deflated_zeros(60), 5 * 65535 + 60 * MIB, count=3000)


def long_member() -> bytes:
    text = b"DSO_8_SV_PPS_0\n%d 51200000 0 1 1\n" % (MIB + 1) + b"1\n2\n" * (MIB // 2) + b"1\n"
    return nested_zip(text, len(text), zlib.crc32(text), method=0)


def long_record() -> bytes:
    body = struct.pack("<9dI4B3x", 0, 1e6, 1e6, 0, 1, 0, 0, 0, 0, 2**32 - 1, 1, 2, 0, 2)
    head = struct.pack("<4s5I", b"\x89GTF", 1, 28 + len(body), 16964, 0, zlib.crc32(body))
    return head + struct.pack("<I", zlib.crc32(head)) + body


def zstd_of_one_byte(byte: bytes, mebibytes: int, window_log: int = 17) -> bytes:
    block, last = ((1 << 20 | 2 | end).to_bytes(3, "little") + byte for end in (0, 1))
    return b"\x28\xb5\x2f\xfd\0" + bytes([window_log - 10 << 3]) + block * 8 * mebibytes + last


def table_bomb(compress: Callable[[bytes], bytes]) -> bytes:
    """Sound rows, which a reader would keep."""
    return compress(HEADER) + compress(ROW * (MIB // 4 // len(ROW))) * 4096


def zstd_table_bomb() -> bytes:
    def frame(content: bytes) -> bytes:
        return subprocess.run(["zstd"], input=content, capture_output=True, check=True).stdout
    return frame(HEADER) + frame(ROW * (MIB // len(ROW))) * 10240


CASES = [
    Case("1025 stations", "network.ini",
         lambda: b"".join(b"[station s%d]\narchive = a\n" % n for n in range(1025)),
         "process network.ini", 2, "line 2049: more than the limit of 1024 stations"),
    Case("samples = 2^20 + 1", "network.ini", lambda: STATIONS + b"[correlator]\nsamples = 1048577",
         "process network.ini", 2, "from 16 to 1048576"),
    Case("interpolation = 128", "network.ini",
         lambda: STATIONS + b"[correlator]\ninterpolation = 128",
         "process network.ini", 2, "from 1 to 64"),
    Case("settings of 1 MiB and a byte", "network.ini",
         lambda: (STATIONS + b";\r\n" * MIB)[:MIB + 1], "process network.ini", 2, "limit of 1 MiB"),
    Case("settings that unpack to 10 GiB", "network.ini", lambda: zstd_of_one_byte(b"\n", 10240),
         "process network.ini", 2, "limit of 1 MiB"),
    Case("a table's line of 10 GiB", "t.csv.zst", lambda: zstd_of_one_byte(b"x", 10240),
         "export network.ini --format tdm --input t.csv.zst", 1, "longer than the limit of 1 MiB"),
    Case("a zstd window of 1 GiB", "t.csv.zst", lambda: zstd_of_one_byte(b"\n", 1024, 30),
         "export network.ini --format tdm --input t.csv.zst", 1, "must be unpacked first"),
    *(Case(f"a table of 1 GiB in {packer.__name__}", "t.csv", partial(table_bomb, packer.compress),
           "export network.ini --format tdm --input t.csv", 1, "200 times its size")
      for packer in (gzip, bz2, lzma)),
    Case("a table of 1 GiB in a zip", "t.zip", lambda: nested_zip(deflated_zeros(1024), 1024 * MIB),
         "export network.ini --format tdm --input t.zip", 1, "200 times its size"),
    Case("a table of 10 GiB in zstd", "t.csv.zst", zstd_table_bomb,
         "export network.ini --format tdm --input t.csv.zst", 1, "200 times its size"),
    Case("a member of 2^20 + 1 samples", "a/a.zip", long_member, PACK, 1, "limit of 1048576"),
    Case("a record of 2^32 - 1 samples", "a/a.frames", long_record, PACK, 1, "1 to 1048576"),
    Case("a member of 64 MiB and a byte", "a/a.zip",
         lambda: nested_zip(bytes(MIB), 64 * MIB + 1), PACK, 1, "the limit is 64 MiB"),
    Case("a zip bomb of 4000 MiB", "a/a.zip", lambda: nested_zip(deflated_zeros(4000), 4000 * MIB),
         PACK, 1, "the limit is 64 MiB"),
    Case("the same, claiming 60 MiB", "a/a.zip", lambda: nested_zip(deflated_zeros(4000), 60 * MIB),
         PACK, 1, "packed data is corrupt"),
    Case("the same, without its directory", "a/a.zip",
         lambda: nested_zip(deflated_zeros(4000), 4000 * MIB)[:-40], PACK, 1, "limit is 64 MiB"),
    Case("a zip bomb of 60 MiB", "a/a.zip", lambda: nested_zip(deflated_zeros(60), 60 * MIB),
         PACK, 1, "200 times its size"),
    Case("SigMF of 4000 MiB in gzip", "a/a.sigmf.gz",
         lambda: b"\x1f\x8b\x08" + bytes(7) + deflated_zeros(4000), PACK, 1, "200 times its size"),
    Case("SigMF of 4000 MiB in a zip", "a/a.sigmf.zip",
         lambda: nested_zip(deflated_zeros(4000), 4000 * MIB), PACK, 1, "200 times its size"),
    Case("the same, claiming 1 MiB", "a/a.sigmf.zip", lambda: nested_zip(deflated_zeros(4000), MIB),
         PACK, 1, "is damaged"),
    Case("3000 members that overlap", "a/a.zip", overlapping_zip, PACK, 1, "as in a zip bomb"),
    Case("8 MB of nothing but headers", "a/a.zip", lambda: (b"PK\3\4" + b"\xff" * 28) * (MIB // 4),
         PACK, 1, "truncated before its first member ends"),
]


class Outcome(NamedTuple):
    status: int
    said: str
    seconds: float


def attempt(program: Path, case: Case, folder: Path, capped: bool = True) -> Outcome:
    """The cap is on data, since libraries and threads reserve addresses that they never use."""
    for station in "ab":
        (folder / station).mkdir()
    (folder / "network.ini").write_bytes(STATIONS)
    (folder / case.file).write_bytes(case.content())

    def restrain() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])  # each thread has its stack
        resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))

    started = time.monotonic()
    done = subprocess.run([str(program), *case.command.split()], cwd=folder, capture_output=True,
                          text=True, check=False, preexec_fn=restrain if capped else None)
    seconds = time.monotonic() - started
    listed = "".join(table.read_text() for table in folder.glob("out/skipped/*.csv"))
    return Outcome(done.returncode, done.stderr + listed, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build folder")
    program = parser.parse_args().build.resolve() / "bin/geotdoa"
    print(f"| input | refused in, under a cap of {CAP_BYTES // MIB} MiB |\n|---|---|")
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            outcome = attempt(program, case, Path(folder))
        if outcome.status != case.status or case.refusal not in outcome.said:
            sys.exit(f"{case.name} was not refused as it should be:\n{outcome.said[:2000]}")
        print(f"| {case.name} | {outcome.seconds:.2f} s |")


if __name__ == "__main__":
    main()
