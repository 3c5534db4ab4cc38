"""Small sound inputs for each target to start from. Checksums are zero, as the targets expect."""
import bz2
import gzip
import io
import json
import lzma
import math
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]

DETECTED = (b"DSO5200A_50.0_36.2_150.0_8_SV_PPS_12.5\r\n40 51200000.0 0.0 1.0 0.100\r\n"
            + b"".join(b"%d\r\n" % (n * 37 % 101 - 50) for n in range(40)))
RAW = (b"DSO5200A_8_SV_PPS_-3\nDSO-5200A\n24 2 1 51200000\n24\n"
       + b"".join(b"%d %d\n" % (n * 53 % 700 - 350, n) for n in range(24)))
DECIMALS = b"\xef\xbb\xbfA_0\n3 1e6 0 1 0,5\n  0.25\n\n-1,5\n2e1\n\x1a"


class Pipe(io.BytesIO):
    """Makes zipfile write data descriptors."""

    def seek(self, *_):
        raise OSError


def zips():
    for method in zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED:
        for kind, wide in (io.BytesIO, False), (Pipe, False), (Pipe, True), (io.BytesIO, True):
            buffer = kind()
            with zipfile.ZipFile(buffer, "w", method) as archive:
                for name, text in ("20160612_235959.txt", DETECTED), ("20160613_000000", DECIMALS):
                    with archive.open(name, "w", force_zip64=wide) as stream:
                        stream.write(text)
                crcs = [struct.pack("<I", item.CRC) for item in archive.infolist()]
            content = buffer.getvalue().replace(crcs[0], bytes(4)).replace(crcs[1], bytes(4))
            yield with_wide_end(content) if wide else content
    yield content[:content.index(b"PK\1\2") - 9]


def with_wide_end(content):
    at = len(content) - 22
    count, size, start = struct.unpack_from("<HII", content, at + 10)
    return (content[:at] + struct.pack("<4sQHHIIQQQQ", b"PK\6\6", 44, 45, 45, 0, 0, count, count,
                                       size, start)
            + struct.pack("<4sIQI", b"PK\6\7", 0, at, 1) + content[at:])


def wav():
    rate_hz, samples, week_s = 12000, 24, 86400 + 10 * 3600 + 42 * 60 + 14
    body = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 2, rate_hz, 4 * rate_hz, 4, 16)
    for block in range(9):
        second, ns = divmod(993_000_000 + block * samples * 10**9 // rate_hz, 10**9)
        body += struct.pack("<4sIBBII4sI", b"kiwi", 10, 1, 0, week_s + second, ns, b"data",
                            4 * samples)
        body += struct.pack(f"<{2 * samples}h", *range(block, block + 2 * samples))
    return b"RIFF" + struct.pack("<I", len(body)) + body


def log_pieces():
    """The records, one for each coding of samples, and the table of the stored log."""
    log = (TESTS / "archive/data/version-1.frames").read_bytes()
    while log:
        size, = struct.unpack_from("<I", log, 8)
        piece, log = log[:size], log[size:]
        yield piece[:20] + bytes(8) + piece[28:] if piece[3:4] == b"F" else piece[:-4] + bytes(4)


def sigmf(datatype, *captures):
    return json.dumps({
        "global": {"core:datatype": datatype, "core:sample_rate": 100, "core:offset": 0,
                   "core:trailing_bytes": 0, "core:dataset": "input.sigmf-data",
                   "core:geolocation": {"coordinates": [36, 50, 150]}},
        "captures": [{"core:sample_start": 100 * n, "core:frequency": 1e9, **capture}
                     for n, capture in enumerate(captures)]}).encode()


def sigmf_metas():
    yield (TESTS / "archive/data/v1.sigmf-meta").read_bytes()
    times = [{"core:datetime": f"2016-12-31T23:59:{second}Z"} for second in ("59.9", "60.9")]
    yield sigmf("ci16_le", *times)
    yield sigmf("rf32_be", {**times[0], "core:global_index": 5, "core:header_bytes": 4},
                {"core:global_index": 250}, {})
    yield b"\xef\xbb\xbf" + sigmf("cu8", times[0], {
        "core:datetime": "2016-12-31T23:59:60.903Z", "core:global_index": 100, "core:length": 90}, {
        "core:datetime": "2017-01-01T00:00:05.000001001Z", "sdrangel:sample_rate": 200})


def sigmf_zips():
    for method in zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in "v1.sigmf-meta", "v1.sigmf-data":
                content = (TESTS / "archive/data" / name).read_bytes()
                archive.writestr(zipfile.ZipInfo(name), content, method)
        yield buffer.getvalue()


def tars():
    for form, folder in ((tarfile.USTAR_FORMAT, "a/"), (tarfile.PAX_FORMAT, "я/"),
                         (tarfile.GNU_FORMAT, "a" * 99 + "/")):
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w", format=form) as archive:
            for extension in "meta", "data":
                content = (TESTS / f"archive/data/v1.sigmf-{extension}").read_bytes()
                item = tarfile.TarInfo(f"{folder}a.sigmf-{extension}")
                item.size = len(content)
                archive.addfile(item, io.BytesIO(content))
            yield buffer.getvalue()


def messages(records):
    def message(kind, outcome, text, body):
        return struct.pack("<4sHBBQ", b"\x89GTL", 1, kind, outcome, 7) + text + b"\0" + body
    status = struct.pack("<6Q7dBB", *range(6), 1.7e9, 8, 50, 36, 150, 0.2, 0, 5, 4)
    return [message(1, 0, b"a", record) for record in records] + [
        message(2, 0, b"a", status + "hantek\0антена\0\0".encode()), message(3, 7, b"busy", b"")]


def tsip():
    def packet(kind, data):
        return b"\x10" + (kind + data).replace(b"\x10", b"\x10\x10") + b"\x10\x03"
    stream = packet(b"\x6d", b"\x24" + bytes(16) + b"\x05\x10")
    for week_s, clock in (16, (59, 59, 23)), (17, (60, 59, 23)):
        stream += packet(b"\x8f", struct.pack(">BIHhB5BH", 0xab, week_s, 1930, 17, 3, *clock, 31,
                                              12, 2016))
        stream += packet(b"\x8f", struct.pack(">4BI2H4B2fI2f3df4x", 0xac, 7, 0, 100, 0, 0, 128, 0,
                                              0, 0, 0, 2.5, 0.01, 32768, 1.2, 40, 0.87, 0.63, 150,
                                              0))
    return stream


def zstd(content):
    """One frame of one block that is not compressed."""
    return b"\x28\xb5\x2f\xfd\0\x20" + (len(content) << 3 | 1).to_bytes(3, "little") + content


def saved_forms(text):
    windows = text.replace("\n", "\r\n")
    return [text.encode(), windows.encode("utf-8-sig"), zstd(text.encode())]


def compressed_forms(content):
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr(zipfile.ZipInfo("t.csv"), content, zipfile.ZIP_DEFLATED)
    # As compress writes bytes that never repeat: a code of nine bits for each.
    codes = sum(byte << 9 * n for n, byte in enumerate(content)).to_bytes(
        (9 * len(content) + 7) // 8, "little")
    return [gzip.compress(content, mtime=0) * 2, bz2.compress(content, 1) * 2,
            lzma.compress(content, preset=0), zstd(content), b"\x1f\x9d\x90" + codes,
            zipped.getvalue()]


TABLE = """time,station,reference,tdoa_ns,sigma_ns
2016-06-12T00:00:30Z,київ,b,-1234567.891,0.25
# a comment
2016-164T23:59:60.5+00:00,"'=a,""b""\nc",b,1e3,2
"""
SHEET = """sep=;
Title
Sigma (ns);"TDOA (ns)";Station;Time
0,25;-1 234,5;a;2016/06/12 3:04
1;1.234,5;b;2016-W23-7T120000 UTC
"""
SETTINGS = """A title
[satellite]
name = "Eutelsat ""13B"" x" ; a comment
norad = 29270
longitude_deg = 13,5
[correlator]
window = 8090, 2015-01-01 4000
offset = auto
band_hz = 50 500
baselines = київ
device = 0
[orbit]
burns = sub\\burns.csv
[Station «київ»]
id: 1
latitude_deg = 50.001
delay_m = 0, 2014-12-03T12:35:31Z 13.9
invert = yes
archive = a b
[station b]
"""


def tle():
    lines = ["1 99001U 06032A   16164.50000000  .00000000  00000-0  12345-4 0  999",
             "2 99001   0.0512 271.2345 0003456 123.4567 234.5678  1.00271234 3600"]
    low = [lines[0], lines[1].replace(" 1.0027", "15.5027").replace("  0.0512", " 51.6512")]
    summed = [line + str(sum(int(c) if c.isdigit() else c == "-" for c in line) % 10)
              for line in lines]
    return ["0 SEED\n" + "\n".join(lines), "\n".join(low),
            "0 2016.06.12 12:00:00\n" + "\n".join(" ".join(line.split()) for line in summed)]


def kvn(kind, frame, body):
    return (f"CCSDS_{kind}_VERS = 2.0\nCOMMENT a seed\n{'META_START' * (kind == 'OEM')}\n"
            f"OBJECT_NAME = SEED\nOBJECT_ID = 2006-032A\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\n"
            f"TIME_SYSTEM = UTC\n{body}")


OMM = kvn("OMM", "TEME", """MEAN_ELEMENT_THEORY = SGP4
EPOCH = 2016-06-12T12:00:00
MEAN_MOTION = 1.0027 [rev/day]
ECCENTRICITY = 0.0003
INCLINATION = 0.05
RA_OF_ASC_NODE = 271
ARG_OF_PERICENTER = 123
MEAN_ANOMALY = 234
EPHEMERIS_TYPE = 0
NORAD_CAT_ID = 99001
BSTAR = 1e-4
""")
OPM = kvn("OPM", "ITRF2014", """EPOCH = 2016-06-12T12:00:00
X = 4.1e4 [km]
Y = 9485
Z = 1
X_DOT = 1e-3 [km/s]
Y_DOT = 0
Z_DOT = 0
MASS = 2e3
SOLAR_RAD_AREA = 6e1
SOLAR_RAD_COEFF = 1.2
MAN_EPOCH_IGNITION = 2016-06-12T15:00:00
MAN_DURATION = 60
MAN_DELTA_MASS = 0
MAN_REF_FRAME = RTN
MAN_DV_1 = 0
MAN_DV_2 = 1e-4
MAN_DV_3 = 0
USER_DEFINED_FIT_STATUS = poor
USER_DEFINED_PRESSURE_NORTH = 1e-4
""")
OEM = kvn("OEM", "EME2000", """USEABLE_START_TIME = 2016-06-12T00:00:30
USEABLE_STOP_TIME = 2016-06-12T00:04:00
INTERPOLATION = LAGRANGE
INTERPOLATION_DEGREE = 3
META_STOP
""" + "".join(f"2016-06-12T00:0{n}:00 4.2e4 {184 * n} 0 0 3.07 1e-3\n" for n in range(5))
          + "COVARIANCE_START\nEPOCH = 2016-06-12T00:01:00\nCOV_REF_FRAME = TEME\n"
          + "".join("0 " * n + "1\n" for n in range(6)))
OMM_FIELDS = dict(line.replace(" [rev/day]", "").split(" = ") for line in OMM.splitlines()
                  if " = " in line)
OMM_CSV = ",".join(OMM_FIELDS) + "\n" + ",".join(OMM_FIELDS.values()) + "\n"
OMM_JSON = json.dumps([OMM_FIELDS, {**OMM_FIELDS, "BSTAR": 1e-5, "OBJECT_ID": None}])
INTELSAT = """ECF Ephemeris for Intelsat SEED / 13.00 deg E / 347.00 deg W
UTC ECF Pos.X ECF Pos.Y ECF Pos.Z
meters meters meters
""" + "".join(f"2016/06/12 {n:02}:00:00.000 41083000.5 9485000 {n}\n" for n in range(12))


def xml(fields):
    return "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())


OMM_XML = f'<?xml version="1.0"?>\n<ndm><omm>{xml(dict([*OMM_FIELDS.items()][1:]))}</omm></ndm>\n'
OEM_XML = f"<oem><metadata>{xml(dict([*OMM_FIELDS.items()][1:6]))}</metadata>" + "".join(
    f'<stateVector><EPOCH>2016-06-12T00:0{n}:00</EPOCH><X units="km">4.2e4</X>'
    + xml({"Y": 184 * n, "Z": 0, "X_DOT": 0, "Y_DOT": 3.07, "Z_DOT": 0}) + "</stateVector>"
    for n in range(3)) + ("<covarianceMatrix><EPOCH>2016-06-12T00:01:00</EPOCH>"
                          + "<CX_X>1</CX_X>" * 21 + "</covarianceMatrix></oem>")
SP3 = """#cP2016  6 12  0  0  0.00000000
## 1901      0.00000000   900.00000000 57551 0.0000000000000
%c M  cc BDT ccc
""" + "".join(f"*  2016  6 12  {n // 4} {n % 4 * 15}  0.0\n"
              f"PC01{41000 + math.sin(n / 9):14.6f}{9485:14.6f}{-n:14.6f}\n"
              f"VC01{math.cos(n / 9):14.6f}{0:14.6f}{-11:14.6f}\n" for n in range(9))
TDM = """CCSDS_TDM_VERS = 2.0
META_START
COMMENT sigma_ns 2
TIME_SYSTEM = GPS
PARTICIPANT_1 = SEED
PARTICIPANT_2 = a
PARTICIPANT_3 = b
MODE = SINGLE_DIFF
PATH_1 = 1,2
PATH_2 = 1,3
RECEIVE_DELAY_3 = 1e-8
INTEGRATION_INTERVAL = 60
INTEGRATION_REF = END
RANGE_UNITS = km
CORRECTION_RANGE = 1e-3
CORRECTIONS_APPLIED = YES
META_STOP
DATA_START
DOR = 2016-06-12T00:01:00 1.5e-3
RANGE = 2016-06-12T00:02:00 450
ANGLE_1 = 2016-06-12T00:02:00 1
DATA_STOP
"""
CATALOGUE = "".join(f"0 2016.06.1{n} 12:00:00 1 2x1 900\n1 99001 4.2e7 0 1\n2 99001 0 3074.6 0\n"
                    for n in (3, 2))
FINALS = "".join(f"16 61{n} {57549 + n}.00 I  0.100000 0.000020  0.490000 0.000030  I-0.2000000\n"
                 for n in range(3))
C04 = "A title\n" + "".join(f"2016 6 1{n} 0 {57549 + n}.00 0.1 0.49 -0.2 0\n" for n in range(3))
CELESTRAK = "BEGIN OBSERVED\n" + C04.replace(" 0 5", " 5") + "END OBSERVED\nBEGIN PREDICTED\nEND\n"
EOP_ROWS = "".join(f"{57549 + n};0.1;0.49;-0.2;0.001\n" for n in (0, 1, 1, 30))
EOP_NOTE = "".join(f"COMMENT GEOTDOA_EOP_1 2016-06-1{n} -0.2 0.1 0.49\n" for n in range(3))
GRAVITY = """DRAG_AREA = 60
DRAG_COEFF = 2
USER_DEFINED_GRAVITY_FIELD = SEED
USER_DEFINED_GRAVITY_FIELD_GM = 398600.5
USER_DEFINED_GRAVITY_FIELD_RADIUS = 6378.1
USER_DEFINED_GRAVITY_FIELD_DEGREE = 0
USER_DEFINED_GRAVITY_CS_0_0 = 1 0
"""
ICGEM = "modelname SEED\nearth_gravity_constant 3.986D+14\nradius 6378136.3\nmax_degree 3\n"
ICGEM_1 = ICGEM + """norm unnormalized
end_of_head
gfct 2 0 -1.08e-3 0 20000101
dot 2 0 1e-11 0
gfc 3 1 2e-6 3e-7
"""
ICGEM_2 = ICGEM + "format icgem2.0\nend_of_head\n" + "".join(
    f"{term} 0 0 0 20000101.0000 20240101.1230{period}\n" for term, period in
    (("gfct 2 0 -4e-4", ""), ("trnd 2 0 1e-11", ""), ("asin 2 0 1e-11", " 0.5")))
IGRF = """g/h n m 2000.0 2005.0 2005-10
g 1 0 -30000 -29000 2.5
g 1 1 -2000 -2000 0
h 1 1 5000 5000 0
"""
RUN_FILE = "[Parameters]\n" + r"""Nsample=10240 corr_size=8090 offset_min=1066 sr_mul_coef=2
Nstations=2 I0=0 I1=3 root_0_zip=D:\a root_1_zip=D:\b specified_st_index=3
Y0start=2016 M0start=6 D0start=12 h0Start=1 Yend=2016 Mend=6 Dend=30 seEnd=0""".replace(" ", "\n")

*RECORDS, LOG_TABLE = log_pieces()
OLD_RESULTS = """; geotdoa correlate state, format 1
; run 2016-06-12T00:00:00Z 2016-06-12T23:59:59Z
; transponder = DVB-S-13E11541V22000
; centre_hz = 11541000000
[station a]
[station b]
delay_m = 3, 2016-06-12T12:00:00Z 5
\fgeotdoa receipt 1
seconds 0 86400
counts 120 0 4
[inputs]
the version of geotdoa\t0.2.0
[mendable]
station.b.delay_m\t3
station.b.delay_m at 2016-06-12T12:00:00Z\t5
[outputs]
end
\fstation,file,member,reason,time
a,one.zip,,"no partner, in that second",2016-06-12T00:00:00Z
\ftime,station,reference,tdoa_ns,sigma_ns,count,sd_ns
2016-06-12T00:00:30Z,b,a,1270608.4350,1.0040,60,8.5000
2016-06-12T13:00:30Z,b,a,1270601.0000,1.0040,60,8.5000
\fsummary,1,0,30,86370,1,15
orbit,42164000,0,0,0,3075,0,0.04,0,0,0
ionosphere,1,2,0,0,1,0,1,0
burn,1,0,0,2,0,0,2,1,0,2,600,600,300,0,0,0
step,900,1,40,1.5,0
jump,-3000
offset,1,-12.5
point,900
arrival,0,0,0.03
arrival,1,1270608.4,0.03
outlier,7
\fkind,place,value,weight,noise,second,count
transponder,0,0.5,0,0,0,0
known,0,10,0,0,0,0
bias,1,-21.5,0,0,0,0
longitude,0,1.2,0,0,0,0
leader,2,0,0,0,0,0
wander,49,0.4,0,0,0,0
cell,3,1.25,12,0.08,900,2
"""

SEEDS = {
    "zip": list(zips()),
    "deflate": [struct.pack("<H", len(text)) + zlib.compress(text, level)[2:-4]
                for text, level in ((RAW, 0), (DECIMALS, 6), (DETECTED + RAW, 9))],
    "member": [DETECTED, RAW, DECIMALS],
    "wav": [wav()],
    "frame-log": [*RECORDS, b"".join(RECORDS) + LOG_TABLE],
    "sigmf": list(sigmf_metas()),
    "tar": list(tars()),
    "sigmf-zip": list(sigmf_zips()),
    "wire": messages(RECORDS),
    "opening": ["SoapySDR\nopened 2026-03-01T12:00:04Z tick_ns 20.000\n"],
    "tsip": [tsip()],
    "compressed": compressed_forms(TABLE.encode()),
    "table": [*saved_forms(TABLE), SHEET],
    "settings": saved_forms(SETTINGS),
    "run-file": [RUN_FILE, RUN_FILE.replace("\\b", "\\Київ").encode("cp1251")],
    "results": [OLD_RESULTS],
    "tle": tle(),
    "omm": [OMM, OMM + OMM],
    "omm-csv": [OMM_CSV, 2 * OMM_CSV.replace(",", ";")],
    "omm-json": [OMM_JSON, 2 * OMM_JSON],
    "omm-xml": [OMM_XML, 2 * OMM_XML],
    "opm": [OPM, OPM + GRAVITY, OPM.replace("RTN", "TNW") + OPM.replace("RTN", "TOD")],
    "oem": [OEM, OEM.replace("LAGRANGE", "HERMITE") + OEM],
    "oem-xml": [OEM_XML],
    "intelsat": [INTELSAT, 2 * INTELSAT],
    "sp3": [SP3],
    "tdm": [TDM],
    "catalogue": [CATALOGUE],
    "eop": [FINALS, C04, CELESTRAK, "MJD;x_pole;y_pole;UT1-UTC;sigma_UT1-UTC\n" + EOP_ROWS,
            "MJD,X,Y,UT1-UTC,DATA_TYPE\n" + EOP_ROWS.replace(";", ",").replace("0.001", "P")],
    "eop-note": [EOP_NOTE + OPM, "COMMENT GEOTDOA_EOP_1 none\n"],
    "icgem": [ICGEM_1, ICGEM_2],
    "igrf": [IGRF, IGRF.replace(" ", ";").replace(".", ",")],
}


def write(target, folder):
    """Writes the target's seeds into the folder, and returns their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"seed-{n}" for n in range(len(SEEDS[target]))]
    for path, seed in zip(paths, SEEDS[target]):
        path.write_bytes(seed.encode() if isinstance(seed, str) else seed)
    return paths
