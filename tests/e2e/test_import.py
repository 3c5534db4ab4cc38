"""geotdoa import, from run files as the original's users keep them."""
import configparser
import os

import numpy as np
import pytest

from definition import EXAMPLE, changed_settings, errors_ns
from harness import data, geotdoa, rows

SAMPLE_ROOTS = {0: "D:\\Data\\ZIP\\MYKOLAIV", 1: "d:\\data\\zip\\kharkiv\\", 2: "E:/Mukacheve",
                4: "\\\\server\\share\\Ventspils", 5: '"D:\\My data\\Rivne"'}


def run_text(roots=None, start=(2016, 6, 12), end=(2016, 6, 13), **changes):
    roots = roots or SAMPLE_ROOTS
    keys = {"Nsample": 10240, "corr_size": 8090, "offset_min": 1066, "sr_mul_coef": 3,
            "tdoa_root": "D:\\TDOA", "Nstations": len(roots), "specified_st_index": -1,
            "Nprocesses": 1, "I9": "unused", "Y1start": 2030}
    for index, (number, root) in enumerate(roots.items()):
        keys |= {f"I{index}": number, f"root_{index}_zip": root}
    keys |= zip("Y0start M0start D0start h0Start mi0Start se0Start".split(), (*start, 23, 59, 45))
    keys |= zip("Yend Mend Dend hEnd miEnd seEnd".split(), (*end, 0, 0, 9))
    return "[Parameters]\n" + "".join(f"{key} = {value}\n" for key, value in
                                      (keys | changes).items() if value is not None)


def imported(folder, text, *options, status=0):
    (folder / "run.ini").write_bytes(text if isinstance(text, bytes) else text.encode())
    return geotdoa("import", folder / "run.ini", *options, status=status)


def parsed(text):
    settings = configparser.ConfigParser(inline_comment_prefixes=(";",), interpolation=None)
    settings.read_string(text)
    return settings


def test_the_sample_runs_through_process(tmp_path):
    sample = data("mykolaiv-sample")
    done = imported(tmp_path, run_text(), "--root", sample, "-o", tmp_path / "new.ini")
    span = "--from 2016-06-12T23:59:45Z --to 2016-06-13T00:00:09Z"
    assert span in done.stderr and "-36.8" in done.stderr and "no folder" not in done.stderr
    text = (tmp_path / "new.ini").read_text(encoding="utf-8")
    assert "longitude_deg = 13 ; published" in " ".join(text.split("[station")[0].split())
    for key in ("latitude_deg", "longitude_deg", "delay_m", "rate_ratio"):
        assert [line.endswith("; published") for line in text[text.index("[station"):].splitlines()
                if line.startswith(key)] == [True] * len(SAMPLE_ROOTS), key
    geotdoa("check", tmp_path / "new.ini")
    geotdoa("process", tmp_path / "new.ini", "-o", tmp_path / "out", *span.split())
    errors = errors_ns(rows(tmp_path / "out/tdoa"), rows(sample / "expected.csv"))
    assert len(errors) == 25 * 10 - 4 * 4 and np.abs(errors).max() < 0.1


def test_the_early_years_run_on_both_sides_of_the_change(tmp_path):
    odesa = {"latitude_deg": 46.478, "longitude_deg": 30.758, "height_m": 50, "rate_ratio": 0.97655}
    changes = {f"station {name}": None for name in ("kharkiv", "mukacheve", "ventspils", "rivne")}
    truth = []
    for day, rate_hz, offset_us, delay_m in ("21", 25.6e6, 0, 7.7), ("23", 51.2e6, -210, -42):
        changes["station odesa"] = odesa | {"pps_offset_us": offset_us, "delay_m": delay_m}
        given = changed_settings(EXAMPLE, tmp_path / "given.ini", changes)
        geotdoa("simulate", given, "-o", tmp_path / day, "--from", f"2014-06-{day}T00:00:00",
                "--to", f"2014-06-{day}T00:00:04", "--rate-hz", rate_hz, "--jitter-ns", 0)
        truth += rows(tmp_path / day / "truth.csv")
        for name, folder in ("mykolaiv", "Николаев"), ("odesa", "Одесса"):
            (tmp_path / folder).mkdir(exist_ok=True)
            (tmp_path / day / "archive" / name).rename(tmp_path / folder / day)
    text = run_text({0: "D:\\НИКОЛАЕВ", 1: "D:\\одесса"}, (2014, 6, 1), (2014, 7, 1))
    imported(tmp_path, text.encode("cp1251"), "-o", tmp_path)
    geotdoa("correlate", tmp_path / "network.ini", "-o", tmp_path / "out")
    errors = errors_ns(rows(tmp_path / "out/tdoa"), truth)
    assert len(errors) == 10 and np.abs(errors).max() < 8  # the smallest delay is 26 ns
    settings = parsed((tmp_path / "network.ini").read_text(encoding="utf-8"))
    assert settings["correlator"]["window"] == "4768, 2014-06-22T16:00:34Z 8090"
    assert dict(settings["orbit"]) == {"min_stations": "2", "arc_days": "3"}


@pytest.mark.parametrize("save", [
    lambda text: text.replace("\n", "\r\n").encode("cp1251"),
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.upper().replace(" = ", "\t=").encode(),
    lambda text: ("Задание\n\n" + text.replace("8090", "8090,0 ; window") + "[Old]\nI0=7").encode(),
])
def test_however_it_is_saved(tmp_path, save):
    for folder in "Київ", "Харків":
        (tmp_path / folder).mkdir()
    text = run_text({3: "D:\\Київ", 1: "D:\\Харків"}, specified_st_index=1)
    plain = imported(tmp_path, text).stdout
    assert imported(tmp_path, save(text)).stdout == plain
    settings = parsed(plain)
    assert settings["station kyiv"]["archive"] == str(tmp_path / "Київ")
    assert dict(settings["correlator"]) == {"samples": "10240", "window": "8090", "offset": "1066",
                                            "interpolation": "2", "baselines": "kharkiv"}


def test_folders_that_ftp_left_in_windows_1251_are_to_be_renamed(tmp_path):
    for folder in "Харків", "Рівне":
        (tmp_path / os.fsdecode(folder.encode("cp1251"))).mkdir()
    done = imported(tmp_path, run_text({1: "D:\\харків", 5: "D:\\Рівне"}))
    assert "convmv -r -f cp1251 -t utf8" in done.stderr


def test_stations_are_told_by_folder_then_by_id(tmp_path):
    for folder in "st0/zip", "st3/zip", "all/Kharkov", "Lviv;2":
        (tmp_path / folder).mkdir(parents=True)
    done = imported(tmp_path, run_text({0: "C:\\st0\\zip", 3: "C:\\st3\\zip", 1: "C:\\Kharkiv\\all",
                                        8: "C:\\Lviv;2", 9: "C:\\gone"}), "-o", tmp_path)
    settings = parsed((tmp_path / "network.ini").read_text(encoding="utf-8"))
    assert {name: keys["archive"] for name, keys in settings.items() if "archive" in keys} == {
        "station mykolaiv": "st0/zip", "station kyiv": "st3/zip", "station kharkiv": "all/Kharkov",
        'station "Lviv;2"': '"Lviv;2"', "station gone": "gone"}
    assert "latitude_deg" not in settings["station gone"]
    for words in "that station 3 is kyiv", "Lviv;2: nothing is published", "matches C:\\gone":
        assert words in done.stderr


def test_the_transponder_is_chosen_and_names_the_satellite(tmp_path):
    first, second = "DVB-S-11585V27500", "DVB-S-13E11541V22000"
    for date, tag in ("20130901", first), ("20140301", second), ("20140302", second):
        (tmp_path / f"Odesa/{date[:4]}/{date[:6]}{tag}-OD/{date}{tag}-OD").mkdir(parents=True)
    roots = {0: "D:\\Mykolaiv", 1: "D:\\Odesa"}
    for end, options, tag, longitude in [((2014, 4, 1), (), second, 13),
                                         ((2013, 12, 1), (), first, 25.5),
                                         ((2014, 4, 1), ("--transponder", first), first, 25.5)]:
        done = imported(tmp_path, run_text(roots, (2013, 1, 1), end), *options)
        satellite = parsed(done.stdout)["satellite"]
        assert (satellite["transponder"], float(satellite["longitude_deg"])) == (tag, longitude)
        assert first in done.stderr and second in done.stderr
    assert first in imported(tmp_path, run_text(roots), "--transponder", "X", status=2).stderr


def test_no_file_is_replaced_unasked(tmp_path):
    target = tmp_path / "network.ini"
    target.write_text("mine")
    assert "--force" in imported(tmp_path, run_text(), "-o", tmp_path, status=2).stderr
    imported(tmp_path, run_text(Nsample=None), "-o", target, "--force", status=2)
    assert target.read_text() == "mine"
    imported(tmp_path, run_text(), "-o", tmp_path / "run.ini", "--force", status=2)
    assert (tmp_path / "run.ini").read_text() == run_text()
    imported(tmp_path, run_text(), "-o", target, "--force")
    assert "[station rivne]" in target.read_text()


@pytest.mark.parametrize("text, words", [
    ("[satellite]\nname = x\n", "no [Parameters]"),
    (run_text(corr_size="wide"), 'line 3: corr_size is "wide"'),
    (run_text(offset_min=3000), "from 0 to 2150"),
    (run_text(Nstations=6), "gives no I5"),
    (run_text(Nstations=1025), "from 2 to 1024"),
    (run_text(I1=0), "both station 0"),
    (run_text(specified_st_index=3), "none of the 5 stations"),
    (run_text(Dend=31), "2016-06-31"),
    (run_text(Yend=2015), "before it starts"),
    (run_text() + "NSAMPLE = 8192\n", "another value in line 2"),
    (run_text({0: "D:\\a\\zip", 1: "D:\\b\\zip"}), "both lead to"),
])
def test_a_wrong_run_file_is_refused_with_the_cause(tmp_path, text, words):
    (tmp_path / "zip").mkdir()
    done = imported(tmp_path, text, status=2)
    assert words in done.stderr and not done.stdout
