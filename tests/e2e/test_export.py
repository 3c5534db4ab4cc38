"""The day's TLE and OMM, `export`, and a TDM as the input of `orbit`."""
import re
from datetime import datetime, timedelta
from urllib.parse import quote

import numpy as np
import pytest

from elements import distances_m, write_tdoa
from harness import data, geotdoa, rows
from orbits import eop, ephemeris, fit_case, rms, states

DAY = "2016-09-21"
ONE_DAY = ("--from", DAY, "--to", DAY)


def export(out, *more, status=0):
    return geotdoa("export", data("orbit-cases/network.ini"), "-o", out, *more, status=status)


def keywords(path):
    return dict(line.split(" = ") for line in path.read_text().splitlines() if " = " in line)


@pytest.fixture(name="fitted", scope="module")
def fit_a_day(tmp_path_factory):
    out = tmp_path_factory.mktemp("fitted")
    fit_case("noisy", out, *ONE_DAY, "--set", "satellite.norad=148493", "--set",
             "satellite.object_id=2006-032A")
    return out


def stated_and_measured_m(out, day):
    """How far the TLE lies from the numerical orbit, by the OMM and by python3-sgp4."""
    stated = keywords(out / f"orbits/{day}.omm")
    miss = distances_m((out / f"orbits/{day}.tle").read_text().splitlines(),
                       ephemeris(out, day + "T00:05", day, "--eop", eop(), frame="teme"))
    return ([float(stated[f"USER_DEFINED_{name}_FROM_ORBIT_M"]) for name in ("RMS", "MAX")],
            [rms(miss), miss.max()])


def test_the_tle_and_the_omm_are_one_orbit_and_say_how_far_off(fitted):
    assert (fitted / f"orbits/{DAY}.tle").read_text().startswith("1 E8493U 06032A   16265.50000000")
    stated, measured = stated_and_measured_m(fitted, DAY)
    assert stated == pytest.approx(measured, abs=1) and measured[0] < 3000
    tle, omm = (ephemeris(fitted / f"orbits/{DAY}.{kind}", DAY, DAY) for kind in ("tle", "omm"))
    assert tle == omm


def test_a_day_with_a_burn_says_how_far_off(tmp_path):
    done = fit_case("burn", tmp_path, "--from", "2016-08-11", "--to", "2016-08-11")
    stated, measured = stated_and_measured_m(tmp_path, "2016-08-11")
    print(f"with a burn of 1.5 m/s: {measured[0]:.0f} m rms, {measured[1]:.0f} m at most")
    assert stated == pytest.approx(measured, abs=1)
    assert (f"the TLE lies {measured[0] / 1000:.1f} km rms" in done.stderr) == (measured[0] > 3000)


def test_the_catalogue_lists_states_or_tles(fitted, tmp_path):
    heading = "0 2016.09.21 12:00:00 4 1x0 2x0 3x0 4x0 1440"
    export(fitted, "--format", "catalogue", "--file", tmp_path / "states.txt")
    lines = (tmp_path / "states.txt").read_text().splitlines()
    assert lines[0] == heading and [line[:8] for line in lines[1:]] == ["1 29270 ", "2 29270 "]
    listed = [float(word) for line in lines[1:] for word in line.split()[2:]]
    assert listed == list(states(rows(fitted / "orbits.csv"))[0])
    assert export(fitted, "--format", "catalogue", "--tle").stdout == (
        heading + "\n" + (fitted / f"orbits/{DAY}.tle").read_text())
    ids = [f"--set=station.{name}.id={number}" for number, name in
           enumerate(("rivne", "ventspils", "mukacheve", "kharkiv", "mykolaiv"), 5)]
    assert " 4 8x9 7x9 6x9 5x9 " in export(fitted, "--format", "catalogue", *ids).stdout
    assert "has no id" in export(fitted, "--format", "catalogue", ids[0], status=2).stderr


def test_export_says_what_is_missing_and_spoils_no_file(tmp_path):
    (tmp_path / "kept").write_text("kept")
    for name, remedy in (("tdm", "geotdoa average"), ("catalogue", "geotdoa orbit")):
        assert remedy in export(tmp_path, "--format", name, "--file", tmp_path / "kept",
                                status=1).stderr
    assert (tmp_path / "kept").read_text() == "kept"
    assert "--format is needed" in export(tmp_path, status=2).stderr
    assert "only for --format catalogue" in export(tmp_path, "--format=tdm", "--tle",
                                                   status=2).stderr


def test_a_tdm_has_the_standards_sign_and_tag(tmp_path):
    (tmp_path / "averages").mkdir()
    (tmp_path / "averages/2024-03-01.csv").write_text(
        "time,station,reference,tdoa_ns,sigma_ns,count,sd_ns\n"
        "2024-03-01T12:00:30Z,kharkiv,mykolaiv,250000,0.5,60,4\n"
        "2024-03-01T12:01:30Z,kharkiv,mykolaiv,-0.0,1.5,60,4\n")
    text = export(tmp_path, "--format", "tdm", "--set",
                  "satellite.transponder=DVB-S-13E11541V22000").stdout
    assert text.endswith(
        "PARTICIPANT_1 = Eutelsat 13B\nPARTICIPANT_2 = mykolaiv\nPARTICIPANT_3 = kharkiv\n"
        "MODE = SINGLE_DIFF\nPATH_1 = 1,2\nPATH_2 = 1,3\nTRANSMIT_BAND = Ku\nRECEIVE_BAND = Ku\n"
        "TIMETAG_REF = RECEIVE\nINTEGRATION_INTERVAL = 60.0\nINTEGRATION_REF = MIDDLE\n"
        "RANGE_MODE = ONE_WAY\nRANGE_MODULUS = 0.0\nMETA_STOP\nDATA_START\n"
        "COMMENT sigma_ns 1\nTRANSMIT_FREQ_1 = 2024-03-01T12:00:30 11541000000.0\n"
        "DOR = 2024-03-01T12:00:30 2.5000000000000e-04\n"
        "DOR = 2024-03-01T12:01:30 0.0000000000000e+00\nDATA_STOP\n\n")
    assert "lacks TRANSMIT_FREQ_1" in export(tmp_path, "--format", "tdm").stderr


def test_our_tdm_gives_the_orbit_of_its_table(fitted, tmp_path):
    export(tmp_path, "--format", "tdm", "--input", data("orbit-cases/noisy/observations.csv"),
           "--file", tmp_path / "delays.tdm")
    fit_case(None, tmp_path, "--set", "satellite.norad=29270", *ONE_DAY,
             table=tmp_path / "delays.tdm")
    for kind in ("opm", "oem", "omm"):
        stated = keywords(tmp_path / f"orbits/{DAY}.{kind}")
        assert (stated["OBJECT_ID"], stated["CREATION_DATE"]) == ("UNKNOWN", f"{DAY}T23:59:30")
    (found,), (expected,) = rows(tmp_path / "orbits.csv"), rows(fitted / "orbits.csv")
    assert np.abs(states([found]) - states([expected])).max() < 1e-3
    assert found["sigma_t_m"] == expected["sigma_t_m"]


def foreign_tdm(metadata="TIME_SYSTEM = UTC", ahead_s=0, record=lambda ns: ("DOR", ns * 1e-9)):
    """The `noisy` set's first day, with the participants in another order and days of the year."""
    text = "CCSDS_TDM_VERS = 1.0\nCREATION_DATE = 2020-001T00:00:00\nORIGINATOR = X\n"
    table = [row for row in rows(data("orbit-cases/noisy/observations.csv")) if DAY in row["time"]]
    for station in sorted({row["station"] for row in table}):
        text += (f"META_START\n{metadata}\nPARTICIPANT_1={station.upper()}\nPARTICIPANT_2=SAT\n"
                 "PARTICIPANT_4=MYKOLAIV\nMODE=SINGLE_DIFF\nPATH_1=2,4\nPATH_2=2,1\nMETA_STOP\n"
                 "DATA_START\n")
        for row in (row for row in table if row["station"] == station):
            time = datetime.fromisoformat(row["time"]) + timedelta(seconds=ahead_s)
            keyword, value = record(float(row["tdoa_ns"]))
            text += f"{keyword} = {time:%Y-%jT%H:%M:%S} {value:.15E}\n"
        text += "DATA_STOP\n"
    return text


@pytest.mark.parametrize("form", [
    {}, {"metadata": "TIME_SYSTEM = GPS", "ahead_s": 17},
    {"metadata": "TIME_SYSTEM = UTC\nINTEGRATION_INTERVAL = 60\nINTEGRATION_REF = END",
     "ahead_s": 30},
    {"metadata": "TIME_SYSTEM = UTC\nRECEIVE_DELAY_1 = 3e-6\nRECEIVE_DELAY_4 = 1e-6",
     "record": lambda ns: ("DOR", ns * 1e-9 + 2e-6)},
    {"metadata": "TIME_SYSTEM = UTC\nCORRECTION_RANGE = 0.5\nCORRECTIONS_APPLIED = NO",
     "record": lambda ns: ("RANGE", ns * 299792.458e-9 - 0.5)}])
def test_another_programs_tdm(fitted, tmp_path, form):
    (tmp_path / "delays.txt").write_text(foreign_tdm(**form))
    done = fit_case(None, tmp_path, table=tmp_path / "delays.txt")
    guessed = re.search(r"sigma_ns is taken as (\S+) to (\S+)", done.stderr).groups()
    assert [float(sigma) for sigma in guessed] == pytest.approx([1.1228, 1.1228], rel=0.15)
    found, expected = (states(rows(out / "orbits.csv")) for out in (tmp_path, fitted))
    assert np.abs(found - expected).max() < 0.5


@pytest.mark.parametrize("old, new, complaint", [
    ("=RIVNE", "=KYIV", 'there is no station "KYIV"'), ("PATH_2=2,1", "PATH_2=4,1", "paths 2,4"),
    ("PATH_2=2,1", "PATH_2=2,3", "participant that is not given"),
    ("=SAT", "=OTHER", "a second satellite"), ("= UTC", "= TDB", "TIME_SYSTEM TDB is not"),
    ("E-03", "E+03", "too long for two stations"), ("E-03", "E-O3", "a time and a number"),
    ("MODE=", "RECIEVE_DELAY_1=1e-6\nMODE=", '"RECIEVE_DELAY_1" is not a keyword'),
    ("MODE=", "CORRECTION_RANGE=0.1\nMODE=", "needs CORRECTIONS_APPLIED"),
    ("MODE=", "TIME_SYSTEM=TAI\nMODE=", "TIME_SYSTEM is given twice"),
    ("T00:01:30", "T00:00:30", "but another value"),
    ("DATA_STOP\n", "", "META_START is out of its place")])
def test_an_unusable_tdm_is_named(tmp_path, old, new, complaint):
    (tmp_path / "delays.tdm").write_text(foreign_tdm().replace(old, new, 1))
    said = fit_case(None, tmp_path, table=tmp_path / "delays.tdm", status=1).stderr
    assert re.search(r"delays\.tdm:\d+: ", said) and complaint in said


def test_every_tdm_sample_is_read_or_refused_by_name(tmp_path):
    samples = [path for path in data("orbit-public/ccsds").glob("*/*")
               if path.name.lower().startswith("tdm")]
    assert len(samples) == 22
    network = tmp_path / "network.ini"
    network.write_text("[station DSS-55]\n[station DSS-25]\n")
    for path in samples:
        done = geotdoa("export", network, "--format", "tdm", "--input", path, status=1)
        named = re.search(r"not supported: (\w+)|(\w+) (\w+ )?is not supported", done.stderr)
        assert (named[1] or named[2]) in path.read_text()
    delays = data("orbit-public/ccsds/standard/tdm_e11.kvn").read_text()
    (tmp_path / "delays").write_text(delays.replace("-4.59e-7", "0.0"))
    done = geotdoa("export", network, "--format", "tdm", "--input", tmp_path / "delays")
    assert "PARTICIPANT_2 = DSS-55\nPARTICIPANT_3 = DSS-25" in done.stdout
    assert "DOR = 2004-05-15T15:42:00 -4.9888961065912e-03" in done.stdout
    assert "(VLBI_DELAY, CLOCK_BIAS)" in done.stderr


def test_messages_are_short_lines_of_ascii_and_names_come_back(tmp_path):
    network, table = tmp_path / "network.ini", tmp_path / "delays.csv"
    network.write_text(f"[satellite]\nname = Türksat {'ü' * 60}\n[station київ]\n[station b]\n")
    table.write_text("time,station,reference,tdoa_ns,sigma_ns\n2024-03-01T12:00:30Z,b,київ,25,1\n")
    text = geotdoa("export", network, "--format", "tdm", "--input", table).stdout
    assert all(re.fullmatch("[ -~]{0,254}", line) for line in text.splitlines())
    assert "= T%C3%BCrksat %C3%BC" in text and f"= {quote('київ')}\n" in text
    table.write_text(text)
    assert geotdoa("export", network, "--format", "tdm", "--input", table).stdout == text


def test_the_original_model_fits_sgp4_straight_to_the_tdoa(tmp_path):
    """TDOA made from a TLE, as the published model computes it, gives that TLE back. A fit by way
    of the numerical orbit could not, as that lies a kilometre from any TLE."""
    lines = ["1 29270U 06000A   15052.50000000  .00000000  00000-0  00000-0 0    18",
             "2 29270   0.0709 330.2741 0005223   5.8717   7.9145  1.00267215    08"]
    (tmp_path / "truth.tle").write_text("\n".join(lines))
    day = "2015-02-21"
    itrf = ephemeris(tmp_path / "truth.tle", day, day, "--eop", eop(), step=60, frame="itrf")
    fit_case(None, tmp_path, "--set", "orbit.model=original",
             table=write_tdoa(tmp_path / "tdoa.csv", itrf, earth_turns=False))
    assert (tmp_path / f"orbits/{day}.tle").read_text().splitlines()[1] == lines[1]
    stated = keywords(tmp_path / f"orbits/{day}.omm")
    assert stated["USER_DEFINED_FITTED_TO"] == "tdoa"
    assert float(stated["USER_DEFINED_RESIDUAL_RMS_NS"]) < 0.01
