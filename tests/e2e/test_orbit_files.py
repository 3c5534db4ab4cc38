"""Other programs' orbit files: joined, cut, of several satellites, in other frames and forms."""
import gzip
import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.exporter import export_tle

from elements import checked
from harness import data, geotdoa
from orbits import ephemeris, states

START = datetime(2022, 9, 9)
RADIUS_M, TILT = 42.2e6, 0.02
RATE = (3.986004418e14 / RADIUS_M**3) ** 0.5


def stamp(second):
    return (START + timedelta(seconds=second)).isoformat()


def circle(second, lead=0.0):
    c, s = np.cos(RATE * second + lead), np.sin(RATE * second + lead)
    plane = np.array([[1, 0, 0], [0, np.cos(TILT), np.sin(TILT)]])
    return RADIUS_M * np.concatenate([[c, s] @ plane, [-RATE * s, RATE * c] @ plane])


def burnt(second):
    """0.7 m/s along the normal at 7200 s, by Hill's equation."""
    angle, normal = RATE * (second - 7200), np.array([0, -np.sin(TILT), np.cos(TILT)])
    return circle(second) + 0.7 * np.concatenate([np.sin(angle) / RATE * normal,
                                                  np.cos(angle) * normal])


def listed(first=0, last=14400, orbit=circle):
    return [(second, orbit(second)) for second in range(first, last + 1, 900)]


def oem(rows, name="ONE", frame="EME2000", more=""):
    return (f"CCSDS_OEM_VERS = 3.0\nORIGINATOR = X\nMETA_START\nOBJECT_NAME = {name}\n"
            f"OBJECT_ID = UNKNOWN\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\n{more}"
            f"TIME_SYSTEM = UTC\nSTOP_TIME = {stamp(rows[-1][0])}\nMETA_STOP\n"
            + "".join(stamp(second) + "".join(f" {x / 1000:.9f}" for x in state) + "\n"
                      for second, state in rows))


def opm(state, second=0, name="ONE", frame="EME2000", more=""):
    return (f"CCSDS_OPM_VERS = 3.0\nOBJECT_NAME = {name}\nCENTER_NAME = EARTH\n"
            f"REF_FRAME = {frame}\nTIME_SYSTEM = UTC\nEPOCH = {stamp(second)}\n"
            + "".join(f"{key} = {x / 1000:.12f}\n"
                      for key, x in zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state)) + more)


@pytest.fixture(name="ask")
def fixture_ask(tmp_path):
    """The state that a file gives at a time, and the messages."""
    def ask(content, second, *more, frame="eme2000", status=0):
        path, time = tmp_path / "orbit", second if isinstance(second, str) else stamp(second)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        done = geotdoa("ephemeris", path, "--from", time, "--to", time, "--step", 1, "--frame",
                       frame, *more, status=status)
        assert status == 0 or (done.stdout == "" and str(path) in done.stderr)
        return np.array([float(x) for x in done.stdout.split(",")[-6:] if x]), done.stderr
    return ask


@pytest.mark.parametrize("text", [
    oem(listed(0, 7200)) + oem(listed(7200)), oem(listed(7200)) + oem(listed(0, 7200)),
    oem(listed(0, 7200) + listed(7200)), oem(listed() + [(14400.001, circle(14400.001))]),
    oem(listed(0, 5400)) + "COVARIANCE_START\n1\nCOVARIANCE_STOP\n" + oem(listed(5400))])
def test_an_oem_may_be_joined_repeat_a_state_or_end_in_a_short_step(ask, text):
    for second in (6900, 14000):
        found, said = ask(text, second)
        assert found == pytest.approx(circle(second), abs=0.01) and said == ""


def test_nothing_is_interpolated_across_a_burn(ask):
    for first in (7200, 8100):
        text = oem(listed(0, 7200) + listed(first, orbit=burnt))
        assert ask(text, 7000)[0] == pytest.approx(circle(7000), abs=0.02)
        assert ask(text, 7500)[0] == pytest.approx(burnt(7500), abs=0.02)
    between = oem(listed(300, 6600) + listed(7500, orbit=burnt))
    assert "01:50:00Z and 2022-09-09T02:05:00Z are not smooth" in ask(between, 7000, status=1)[1]
    assert ask(between, 7800)[0] == pytest.approx(burnt(7800), abs=0.02)


def test_a_real_oem_is_followed_through_a_long_burn():
    """No interval is refused, and the thrust changes the speed north by 0.044 m/s a minute."""
    path = data("galaxy15-burn-2018/galaxy15.oem")
    table = ephemeris(path, "2018-01-01T00:03", "2018-01-01T14:11", step=60)
    assert len(table) == 849 and np.abs(np.diff(states(table)[:, 5], 2)).max() < 0.1


def test_velocities_that_contradict_the_positions_are_not_used(ask):
    found, said = ask(oem([(t, state * [1, 1, 1, 0, 0, 0]) for t, state in listed()]), 900)
    assert found == pytest.approx(circle(900), abs=0.001) and "velocities contradict" in said


def test_an_oem_that_is_cut_short_says_so(ask):
    text = oem(listed())
    found, said = ask(text[:text.index(stamp(13500))], 100)
    assert found == pytest.approx(circle(100), abs=0.01) and "is cut short: its states end" in said
    assert "cut short within this state" in ask(text[:-4], 100, status=1)[1]
    assert "cut short: a segment ends before" in ask(text + text[:80], 100)[1]


def test_an_oem_whose_states_miss_its_span_says_so(ask):
    early = oem(listed(), more=f"START_TIME = {stamp(-86400)}\n")
    assert "contradicts itself: its states begin" in ask(early, 100)[1]
    late = oem(listed()).replace(f"= {stamp(14400)}", f"= {stamp(3600)}")
    assert "contradicts itself: its states end" in ask(late, 100)[1]
    assert ask(oem(listed(), more=f"START_TIME = {stamp(-899)}\n"), 100)[1] == ""


def keywords(fields):
    return "CCSDS_OMM_VERS = 2.0\n" + "".join(
        f"{key} = {value}\n" for key, value in {**SAID, **fields}.items())


def test_a_message_that_ends_within_a_number_gives_no_state(ask):
    whole = opm(circle(0))
    for lost in (2, 9, 14):
        assert "cut short within Z_DOT" in ask(whole[:-lost], 0, status=1)[1]
    shortest = whole[:whole.index("X_DOT")] + (
        "X_DOT = 1.234567890123e-05\nY_DOT = 3.07275110223344\nZ_DOT = 0.0614632145678")
    for text in whole[:-1], whole + "MASS = 900\nDRAG_AREA = 8.25\nDRAG_COEFF = 2.2", shortest:
        assert ask(text, 0)[1] == ""
    elements = keywords(fields_of(1, 0))
    cut = elements[:elements.index("25\nMEAN_MOTION_DOT")]
    assert "cut short within BSTAR" in ask(cut, 0, status=1)[1]
    assert ask(elements[:-1], 0)[1] == ""


def test_files_of_two_formats_are_not_joined_in_silence(ask):
    fields = fields_of(1, 0)
    satellite = Satrec()
    omm.initialize(satellite, {key: str(value) for key, value in fields.items()})
    tle = "\n".join(export_tle(satellite)) + "\n"
    for text in ([tle + FORMS[form]([fields]) for form in ("csv", "json", "xml")]
                 + [tle + keywords(fields), keywords(fields) + tle, tle + oem(listed())]):
        assert "an orbit of another format begins" in ask(text, 0, status=1)[1]
    turned = {key: fields[key] for key in reversed(fields)}
    said = ask(FORMS["csv"]([fields]) + FORMS["csv"]([turned]), 0, status=1)[1]
    assert "line 3: a header with other columns" in said


def test_one_wild_velocity_is_not_given_out(ask):
    rows = [(t, state * ([1, 1, 1, 0, 0, 0] if t == 7200 else 1)) for t, state in listed()]
    assert ask(oem(rows), 7200)[0] == pytest.approx(circle(7200), abs=0.01)


def test_times_that_were_rounded_to_the_second_are_not_taken_for_scatter(ask):
    rows = [(round(600.37 * n), circle(600.37 * n)) for n in range(40)]
    assert "not smooth" in ask(oem(rows), 6300, status=1)[1]


@pytest.mark.parametrize("text, complaint", [
    (oem([(t, 1000 * state) for t, state in listed()]), "seems to be in metres"),
    (oem(listed(), frame="ITRF2020"), "no satellite moves as its positions do"),
    (oem(listed(), frame="TOE_EARTH"), "REF_FRAME_EPOCH"),
    (oem(listed(), frame="TDR"), "REF_FRAME TDR is not supported"),
    (oem(listed(), more="REF_FRAME = TOD\n"), "REF_FRAME is given twice"),
    (oem(listed(), more="UNITS = m\n"), '"UNITS" is not a keyword'),
    (oem(listed(0, 0) + listed(14400)), "too far apart"),
    (oem(listed(0, 900) + [(900, circle(901))]), "is 3073 m from it"),
    (opm(circle(0) * [1, 1, 1, 0, 1e-4, 1]), "km from the Earth's centre"),
    (opm(circle(0), more="SEMI_MAJOR_AXIS = 26560\n"), "its state gives 42200 km"),
    (opm(circle(0), more="ECCENTRICITY = 0.7\n"), "its state gives 0.000"),
    (oem(listed()) + opm(circle(0)), "CCSDS_OPM_VERS begins another kind"),
    (opm(circle(0), more="SOLAR_RAD_COEF = 1.3\n"), '"SOLAR_RAD_COEF" is not a keyword')],
    ids=lambda value: value[:20])
def test_what_would_mislead_is_refused_by_name(ask, text, complaint):
    assert complaint in ask(text, 100, status=1)[1]


def intelsat(name, rows):
    return (f"ECF Ephemeris for Intelsat {name} / 0.00 deg E / 360.00 deg W\n\n"
            f"{'UTC':>23}{'ECF Pos.X':>16}{'ECF Pos.Y':>16}{'ECF Pos.Z':>16}\n"
            f"{'':23}{'meters':>16}{'meters':>16}{'meters':>16}\n\n"
            + "".join(f"{START + timedelta(seconds=second):%Y/%m/%d %H:%M:%S}.000"
                      + "".join(f"{x:16.1f}" for x in state[:3]) + "\n" for second, state in rows))


def turning(second, lead=0.0):
    """The circle, seen from the Earth."""
    x, y, z = circle(second, lead)[:3]
    flat = complex(x, y) * np.exp(-7.292115e-5j * second)
    return np.array([flat.real, flat.imag, z])


@pytest.mark.parametrize("write, orbit, frame", [
    (lambda name, orbit: oem(listed(orbit=orbit), name), circle, "eme2000"),
    (lambda name, orbit: opm(orbit(900), 900, name), circle, "eme2000"),
    (lambda name, orbit: intelsat(name, listed(orbit=orbit)), turning, "itrf")])
def test_two_satellites_are_never_one(ask, write, orbit, frame):
    text = write("ONE", orbit) + write("TWO", lambda second: orbit(second, 1e-3))
    assert "several satellites (ONE, TWO)" in ask(text, 900, status=2)[1]
    assert 'no satellite "3", but ONE, TWO' in ask(text, 900, "--satellite", 3, status=1)[1]
    for name, lead in ("one", 0), ("TWO", 1e-3):
        found, _ = ask(text, 900, "--satellite", name, frame=frame)
        assert found[:3] == pytest.approx(orbit(900, lead)[:3], abs=0.06)


def test_intelsats_ephemerides(ask):
    text = intelsat("A", listed(0, 9000, turning)) + intelsat("A", listed(9900, orbit=turning))
    for second in (400, 9400):
        assert ask(text, second, frame="itrf")[0][:3] == pytest.approx(turning(second), abs=0.2)
    assert "cut short" in ask(text[:-3], 400, status=1)[1]
    assert '"km' in ask(text.replace("meters", "km"), 400, status=1)[1]


def sp3(rows, epochs, frame="IGS20"):
    """It carries neither minutes nor hours."""
    lines = [f"#dP2022  9  8 22  0  0.00000000 {epochs:7} ORBIT {frame:5} FIT  XYZ",
             "## 2226 424800.00000000   900.00000000 59830 0.9", "%c M  cc UTC ccc"]
    for second, state in rows:
        hour, minute = divmod(1440 + second // 60, 60)
        hour, minute = (hour - 1, 60) if second == -3600 else (hour, minute)
        lines += [f"*  2022  9  8 {hour:2} {minute:2}  0.00000000",
                  "PC01" + "".join(f"{x / 1000:14.6f}" for x in state[:3])]
    return "\n".join(lines) + "\nEOF\n"


def test_sp3_clocks_frames_overlaps_and_ends(ask):
    rows = listed(-7200, 2700, turning)
    for text in sp3(rows, 12), sp3(rows[:8], 8) + sp3(rows[2:], 10):
        for second in (-3500, 100):
            found, said = ask(text, second, frame="itrf")
            assert found[:3] == pytest.approx(turning(second), abs=0.02) and said == ""
    assert "lacks 84 of its header's epochs" in ask(sp3(rows, 96), 0)[1]
    inertial = listed(-7200, 2700)
    assert ask(sp3(inertial, 12, "J2000"), 100)[0] == pytest.approx(circle(100), abs=0.01)
    assert "the frame INERT" in ask(sp3(inertial, 12, "INERT"), 100, status=1)[1]


# Vallado, Crawford, Hujsak and Kelso (2006), appendix C, by the IAU's theory of 1976 and 1980.
VALLADO_TIME = "2004-04-06T07:51:28.386009"
VALLADO_M = {"EME2000": [5102509.6, 6123011.52, 6378136.3],
             "MOD": [5094029.0167, 6127870.9363, 6380247.8885],
             "TOD": [5094514.7804, 6127366.4612, 6380344.5328]}


@pytest.mark.parametrize("frame", ["MOD", "TOD"])
def test_frames_of_date_and_of_an_epoch(ask, frame):
    state = [*VALLADO_M[frame], -4746, 786, 5532]
    frozen = f"REF_FRAME_EPOCH = {VALLADO_TIME}\n"
    for write, content in (opm, state), (oem, [(0, state)]):
        of_date = write(content, frame=frame).replace(stamp(0), VALLADO_TIME)
        for text, time in (of_date, VALLADO_TIME), (write(content, frame=frame, more=frozen), 0):
            assert ask(text, time)[0][:3] == pytest.approx(VALLADO_M["EME2000"], abs=3)


def test_a_tnw_burn_is_along_the_velocity(ask):
    """The orbit is eccentric, so that is not along the track."""
    state = np.array([3e7, 0, 0, 1500, 3600, 400.0])
    along, normal = state[3:], np.cross(state[:3], state[3:])
    along, normal = along / np.linalg.norm(along), normal / np.linalg.norm(normal)
    burn = (f"MAN_EPOCH_IGNITION = {stamp(0)}\nMAN_DURATION = 0\nMAN_DELTA_MASS = -1\n"
            "MAN_REF_FRAME = TNW\nMAN_DV_1 = 0.003\nMAN_DV_2 = 0.002\nMAN_DV_3 = -0.001\n")
    after = state + [0, 0, 0, *(3 * along + 2 * np.cross(normal, along) - normal)]
    assert ask(opm(state, more=burn), 3000)[0] == pytest.approx(ask(opm(after), 3000)[0], abs=0.01)


def test_joined_opms_each_hold_near_their_epoch(ask, tmp_path):
    ask(opm(circle(7200, 0.1), 7200) + opm(circle(0)), 0)
    table = ephemeris(tmp_path / "orbit", stamp(0), stamp(7200), step=1800)
    assert np.abs(states(table) - [circle(1800 * n, 0.1 * (n > 1)) for n in range(5)]).max() < 200


def tags(fields, units=""):
    return "".join(f"<{key}{units * (key == 'X')}>{value}</{key}>" for key, value in fields.items())


def test_an_oem_and_an_opm_in_xml(ask):
    def vector(second, units=' units="km"'):
        values = zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), circle(second) / 1000)
        return f"<stateVector>{tags({'EPOCH': stamp(second), **dict(values)}, units)}</stateVector>"

    def message(kind, body):
        said = tags({"CENTER_NAME": "EARTH", "REF_FRAME": "EME2000", "TIME_SYSTEM": "UTC"})
        return (f'<?xml version="1.0"?>\n<{kind} id="CCSDS_{kind.upper()}_VERS"><body><segment>'
                f"<metadata>{said}</metadata>\n<data>{body}</data></segment></body></{kind}>\n")
    table = message("oem", "\n".join(vector(second) for second in range(0, 3000, 600)))
    for text in table, message("opm", vector(700)):
        assert ask(text, 700)[0] == pytest.approx(circle(700), abs=0.01)
        assert "orbit:3: X is in [m]" in ask(text.replace('"km"', '"m"'), 700, status=1)[1]


def fields_of(number, anomaly):
    return {"OBJECT_NAME": f"SAT, {number}", "OBJECT_ID": "2021-050B", "EPOCH": stamp(1e-6),
            "MEAN_MOTION": 15.1234, "ECCENTRICITY": 1.5e-5, "INCLINATION": 53.2,
            "RA_OF_ASC_NODE": 10, "ARG_OF_PERICENTER": 20.5, "MEAN_ANOMALY": anomaly,
            "EPHEMERIS_TYPE": 0, "CLASSIFICATION_TYPE": "U", "NORAD_CAT_ID": number,
            "ELEMENT_SET_NO": 999, "REV_AT_EPOCH": 1, "BSTAR": 2.5e-4, "MEAN_MOTION_DOT": 0,
            "MEAN_MOTION_DDOT": 0}


SAID = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC",
        "MEAN_ELEMENT_THEORY": "SGP4"}
FORMS = {
    "csv": lambda sets: ",".join(sets[0]) + "\r\n" + "".join(
        ",".join(f'"{value}"' for value in one.values()) + "\r\n" for one in sets),
    "spreadsheet": lambda sets: "\ufeff;;\n\n" + ";".join(sets[0]).lower() + "\n" + "".join(
        ";".join(str(value).replace(".", ",") for value in one.values()) + "\n" for one in sets),
    "json": json.dumps,
    "json of text": lambda sets: "\ufeff" + json.dumps(
        [{"DECAY_DATE": None, **SAID, **{key: str(value) for key, value in one.items()}}
         for one in sets], indent=1),
    "xml": lambda sets: '<?xml version="1.0" encoding="UTF-8"?>\n<ndm>' + "".join(
        f"<omm><header><ORIGINATOR/></header><data>{tags({**SAID, **one})}</data></omm>\n"
        for one in sets) + "</ndm>\n"}


@pytest.mark.parametrize("form", FORMS)
def test_an_omm_in_each_form(ask, form):
    write, sets = FORMS[form], [fields_of(100000 + n, 40.0 * n) for n in range(3)]
    satellite = Satrec()
    omm.initialize(satellite, {key: str(value) for key, value in sets[2].items()})
    expected = 1000 * np.concatenate(satellite.sgp4_tsince(600 - 1e-6 / 60)[1:])
    joined = write(sets[:1]) + write(sets[1:])
    for content in write(sets[2:]), gzip.compress(joined.encode()):
        found, said = ask(content, 36000, "--satellite", 100002, frame="teme")
        assert found == pytest.approx(expected, abs=0.001) and said == ""
    assert "several satellites (100000 SAT, 100000, " in ask(joined, 0, status=2)[1]
    for change, complaint in [({"EPHEMERIS_TYPE": 4}, "SGP4-XP"), ({"BSTAR": ""}, "has no BSTAR"),
                              ({"REF_FRAME": "TOD"}, "REF_FRAME TOD is not")]:
        assert complaint in ask(write([{**sets[0], **change}]), 0, status=1)[1]
    assert "cut short" in ask(write(sets[:1])[:-9], 0, status=1)[1]


@pytest.mark.parametrize("form", ["csv", "json"])
def test_a_damaged_row_costs_itself_alone(ask, form):
    said = ask(FORMS[form]([fields_of(1, "#DIV/0!"), fields_of(2, 0)]), 0)[1]
    assert "MEAN_ANOMALY" in said and "damaged orbits left out: 1" in said


@pytest.mark.parametrize("opening, filling", [("<omm>", " "), ("<omm>", "<a>"), ('[{"a": "', "x"),
                                              ('<!DOCTYPE a [<!ENTITY b "<omm>">', " ")])
def test_endless_xml_and_json_are_refused(ask, opening, filling):
    said = ask(gzip.compress((opening + filling * 2**21).encode(), 1), 0, status=1)[1]
    assert any(cause in said for cause in ("mebibyte", "nested", "65536 bytes", "DOCTYPE"))


def test_unnumbered_satellites_are_told_apart_by_name(ask):
    text = FORMS["json"]([{**fields_of(99999, 0), "OBJECT_NAME": name} for name in "AB"])
    assert "several satellites" in ask(text, 0, status=2)[1]
    nameless = FORMS["json"]([{**fields_of(99999, 90), "OBJECT_NAME": None}])
    alone, among = (ask(content, 0, "--satellite", "A")[0] for content in (text, text + nameless))
    assert list(alone) == list(among)


def test_a_satellite_stays_decayed(ask):
    """python-sgp4 gives the first decay, and shows that states come again later."""
    lines = [checked("1 90007U 20003A   22252.00000000  .00000000  00000-0  45000-1 0  999"),
             checked("2 90007  96.0000  10.0000 0015000 265.0000  85.0000 15.90000000    1")]
    satellite = Satrec.twoline2rv(*lines)
    errors = [satellite.sgp4_tsince(minute)[0] for minute in range(20000)]
    first, last = np.flatnonzero(errors)[0], np.flatnonzero(np.equal(errors, 0))[-1]
    assert last > 2 * first
    found, _ = ask("\n".join(lines), 60.0 * (first - 1), frame="teme")
    assert found[:3] == pytest.approx(1000 * np.array(satellite.sgp4_tsince(first - 1)[1]), abs=1)
    for minute in (first + errors[first:].index(0), last):
        assert "has decayed" in ask("\n".join(lines), 60.0 * minute, status=1)[1]
