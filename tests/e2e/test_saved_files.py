"""Settings, tables and TLEs as people save them, and stations' names that could do harm."""
import csv
import bz2
import gzip
import io
import lzma
import os
import re
import unicodedata
import zipfile

import pytest

from harness import geotdoa, rows
from legacy import members, records, zipped
from network import CAPTURE, Network, simulate

SETTINGS = """[satellite]
longitude_deg = 13.5
[station Київ]
latitude_deg = 50.451
delay_m = 0, 2014-12-03T12:35:31Z 13.9
archive = Дані ФТП/Київ
[station b]
archive = b
"""
TYPED = """Мережа 2016
===========

[Satellite]
\tLONGITUDE_DEG\t=\t13,5\t; the slot
[STATION "Київ"]
Archive: "дані фтп\\КИЇВ\\"
delay_m = 0, 2014/12/03 14:35:31+02:00 13,9
latitude_deg = '50,451'

[station b]
archive = .\\B"""
TABLE = """time,station,reference,tdoa_ns,sigma_ns
2016-06-12T00:00:30Z,b,Київ,-1234567.891,1.5
2016-06-12T00:01:30Z,b,Київ,1.125,1.5
"""
SHEET = """Затримки за червень;;;;
;;;;
"Sigma (ns)";"TDOA (ns)";Reference;Station;Time
1,5;-1.234.567,891;"КИЇВ";B;2016-06-12 00:00:30
1,5;1,125;київ;b;2016-164T03:01:30.000+03

"""
TLE = ["1 29270U 06000A   15052.50000000  .00000000  00000-0  00000-0 0    18",
       "2 29270   0.0709 330.2741 0005223   5.8717   7.9145  1.00267215    08"]


def decomposed(text):
    return unicodedata.normalize("NFD", text)


def saved(text):
    """As Notepad, and as on a Mac."""
    return [text.replace("\n", "\r\n").encode("utf-8-sig"), decomposed(text).encode()]


def zip_of(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def compressed(text):
    data = text.encode()
    return [gzip.compress(data[:50]) + gzip.compress(data[50:]), bz2.compress(data),
            lzma.compress(data), zip_of({"дані/": b"", "дані/t": data, "__MACOSX/._t": b"\0"})]


@pytest.mark.parametrize("on_disk", [str.encode, lambda name: decomposed(name).encode()],
                         ids=["composed", "decomposed"])
def test_settings_give_the_same_network(tmp_path, on_disk):
    for folder in tmp_path / os.fsdecode(on_disk("Дані ФТП/Київ")), tmp_path / "b":
        folder.mkdir(parents=True)
        (folder / "a.zip").write_bytes(zipped(members([7])))
    results = set()
    for number, content in enumerate([SETTINGS.encode(), *saved(SETTINGS), *saved(TYPED)]):
        (tmp_path / "my network.INI").write_bytes(content)
        out = tmp_path / str(number)
        geotdoa("pack", tmp_path / "my network.INI", "-o", out, "--strict")
        assert [record[1] for record in records(out)] == [7, 7]
        results.add(decomposed((out / "network.ini").read_text(encoding="utf-8")))
    assert len(results) == 1 and "delay_m = 0, 2014-12-03T12:35:31Z 13.9\n" in results.pop()


def test_tables_give_the_same_measurements(tmp_path):
    (tmp_path / "n.ini").write_text(SETTINGS, encoding="utf-8")
    for content in TABLE.encode(), *compressed(TABLE), *saved(SHEET), \
            *saved(SHEET.replace(";", "\t")):
        (tmp_path / "t.csv").write_bytes(content)
        tdm = geotdoa("export", tmp_path / "n.ini", "--format", "tdm", "--input",
                      tmp_path / "t.csv").stdout
        found = re.findall(r"DOR = (\S{19})\S* (\S+)", tdm)
        assert [(time, float(value)) for time, value in found] == [
            ("2016-06-12T00:00:30", pytest.approx(-1234567.891e-9, abs=1e-15)),
            ("2016-06-12T00:01:30", pytest.approx(1.125e-9, abs=1e-15))]


def test_what_is_not_one_text_in_utf_8_says_what_to_do(tmp_path):
    (tmp_path / "n.ini").write_text(SETTINGS, encoding="utf-8")
    for content, words in [
            (TABLE.encode("cp1251"), "t.csv, line 2: is not UTF-8; save the file as UTF-8"),
            (TABLE.encode("utf-16"), "iconv -f UTF-16 -t UTF-8"),
            (zip_of({"a.xml": "<a/>", "b.xml": "<b/>"}), "if it is a workbook, save its sheet")]:
        (tmp_path / "t.csv").write_bytes(content)
        assert words in geotdoa("export", tmp_path / "n.ini", "--format", "tdm", "--input",
                                tmp_path / "t.csv", status=1).stderr


def test_tles_give_the_same_states(tmp_path):
    def states(content):
        (tmp_path / "a b.txt").write_bytes(content)
        done = geotdoa("ephemeris", tmp_path / "a b.txt", "--from", "2015-02-21", "--to",
                       "2015-02-21", "--step", 40000, "--frame", "teme")
        assert "damaged" not in done.stderr
        return done.stdout
    plain = "\n".join(TLE)
    expected = states(plain.encode())
    assert expected.count("\n") == 4
    for content in [*saved(f"Елементи орбіти\n\nХот Берд 8\n  {TLE[0]}\n\n{TLE[1]}  \n"),
                    plain.lower().encode(), re.sub(" +", "\t", plain).encode(),
                    f'"HOT BIRD"\n"{TLE[0]}"\n"{TLE[1]}";;\n'.encode(),
                    f"tle = [\n  '{TLE[0]}',\n  '{TLE[1]}',\n]".encode()]:
        assert states(content) == expected


def test_names_stay_inside_the_folder_and_out_of_formulas(tmp_path):
    names = {"mykolaiv": "../../up", "kharkiv": "=cmd|'x'!A1", "mukacheve": "-$(touch ran);`id`",
             "ventspils": f"{tmp_path}/root", "rivne": "@a,b"}
    deep = tmp_path / "one/two"
    plain = simulate(deep / "plain", "--from", "2016-06-12T00:00:00", "--to", "2016-06-12T00:00:00")
    text = plain.read_text()
    for old, new in names.items():
        text = text.replace(f"[station {old}]", f'[station "{new}"]')
    plain.write_text(text)
    geotdoa("simulate", plain, "-o", deep / "sim", "--esn0", 12, "--from", "2016-06-12T00:00:00",
            "--to", "2016-06-12T00:00:19", cwd=deep)
    settings = deep / "sim/network.ini"
    for folder in (deep / "sim/archive").iterdir():
        (folder / "+1.txt").write_text("stray")
    geotdoa("pack", settings, "-o", deep / "packed", cwd=deep)
    with Network(deep / "packed/network.ini", deep / "live") as live:
        live.serve()
        for number, name in enumerate(names.values()):
            live.start(CAPTURE, live.file, "--station", name, "--spool", deep / f"live/{number}",
                       "--speed", 0, "--set", f"service.address={live.relay.address}",
                       "--set", f"station.{name}.source=replay").wait()
        live.settle()
        live.stop_centre()

    assert {name for folder in (tmp_path, deep.parent, deep) for name in os.listdir(folder)} == {
        "one", "two", "plain", "sim", "packed", "live"}
    for folder in "sim/archive", "packed/logs", "live/out/frames":
        assert sum(bool(re.fullmatch(r"[\w%][\w%.~-]*", path.name))
                   for path in (deep / folder).iterdir()) == len(names)
    assert {row[end].removeprefix("'") for row in rows(live.out / "averages")
            for end in ("station", "reference")} == set(names.values())
    for table in deep.rglob("*.csv"):
        with open(table, newline="", encoding="utf-8") as stream:
            assert not [cell for row in csv.reader(stream) for cell in row
                        if re.match(r"\s*([=+@]|-(?![\d.e-]+$))", cell)], table
    tdm = geotdoa("export", settings, "-o", live.out, "--format", "tdm").stdout
    assert set(names.values()) < set(re.findall(r"PARTICIPANT_\d = (.*)", tdm))
