"""`ephemeris` on TLEs, OMMs, SP3, the original's catalogue, and with C04."""
import random
import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest
from sgp4.api import Satrec

from elements import checked, distances_m, sgp4_states
from harness import PROGRAM, SOURCE, data, geotdoa, rows
from orbits import eop, ephemeris, states

EUTELSAT = ["1 29270U 06000A   15052.50000000  .00000000  00000-0  00000-0 0    18",
            "2 29270   0.0709 330.2741 0005223   5.8717   7.9145  1.00267215    08"]
DAY = "2015-02-21"
WUHAN = "orbit-public/sp3/whu-2019/WUM0MGXFIN_2019{:03}0000_01D_15M_ORB.SP3"


def saved(folder, lines, encoding="utf-8"):
    (folder / "orbit.txt").write_bytes("".join(line + "\r\n" for line in lines).encode(encoding))
    return folder / "orbit.txt"


def messages(orbit, time, *more, status=0):
    return geotdoa("ephemeris", orbit, "--from", time, "--to", time, "--step", 86400, "--frame",
                   "teme", *more, status=status).stderr


def test_random_tles_agree_with_python_sgp4(tmp_path):
    """Low, half-day resonant and geostationary orbits; one epoch is just before a leap second."""
    draw = random.Random(1).uniform
    sets = []
    for number, (motion, eccentricity, tilt) in enumerate(
            4 * [(15.2, 0.01, 180), (2.006, 0.74, 110), (1.0027, 0.001, 0.05), (1.2, 0.3, 15)], 1):
        sets.append([
            checked(f"1 A{number:04}U          16366.{int(draw(0, 1e8)):08}  .00000000  00000-0 "
                    f" {int(draw(1e4, 1e5))}-4 0    1"),
            checked(f"2 A{number:04} {draw(0, tilt):8.4f} {draw(0, 360):8.4f} "
                    f"{int(draw(0.7, 1) * eccentricity * 1e7):07} {draw(0, 360):8.4f} "
                    f"{draw(0, 360):8.4f} {motion:11.8f}    0")])
    path = saved(tmp_path, sum(sets, []))
    for number, lines in enumerate(sets, 100001):
        table = ephemeris(path, "2016-12-27", "2017-01-05", "--satellite", number, step=20000,
                          frame="teme")
        difference = np.abs(states(table) - sgp4_states(lines, table))
        assert difference[:, :3].max() < 1e-3 and difference[:, 3:].max() < 1e-6


def test_each_time_takes_the_nearest_epoch(tmp_path):
    lines = data("telstar11n-2023/public.tle").read_text().splitlines()
    sets = list(zip(lines[::2], lines[1::2]))
    epochs = [float(first[20:32]) for first, _ in sets]
    shuffled = random.Random(2).sample(sets, len(sets))
    table = ephemeris(saved(tmp_path, sum(shuffled, ())), "2023-01-02", "2023-01-20", step=21600,
                      frame="teme")
    for index, row in enumerate(table):
        nearest = min(abs(epoch - 2 - index / 4) for epoch in epochs)
        assert min(distances_m(pair, [row])[0] for pair, epoch in zip(sets, epochs)
                   if abs(epoch - 2 - index / 4) == nearest) < 1e-3
    assert "may be far off" in messages(tmp_path / "orbit.txt", "2023-06-01")


@pytest.mark.parametrize("lines", [
    ["EUTELSAT 13B", *EUTELSAT], ["0 EUTELSAT 13B", "", *EUTELSAT, ""],
    ["0 2015.02.21 12:00:00 6 1x0 2x0 3x0 2x1 3x1 3x2 1410",
     *(" ".join(line.split()) for line in EUTELSAT)],
    ["  " + line.replace(" ", "\u00a0").replace("-", "\u2212") + " " for line in EUTELSAT],
    [line[:68] for line in EUTELSAT], ["\t".join(line.split()) for line in EUTELSAT]])
def test_a_tle_as_people_save_it(tmp_path, lines):
    table = ephemeris(saved(tmp_path, lines, "utf-8-sig"), DAY, DAY, step=43200, frame="teme")
    assert distances_m(EUTELSAT, table).max() < 1e-3


def test_one_of_several_satellites_must_be_named(tmp_path):
    other = [checked(line.replace("29270", "00007").replace("7.9145", "8.9145"))
             for line in EUTELSAT]
    path = saved(tmp_path, ["HOT BIRD 8", *EUTELSAT, "0 OTHER", *other])
    assert "(29270 HOT BIRD 8, 7 OTHER)" in messages(path, DAY, status=2)
    assert 'no satellite "8"' in messages(path, DAY, "--satellite", 8, status=1)
    for name, lines in (("hot bird 8", EUTELSAT), ("7", other)):
        table = ephemeris(path, DAY, DAY, "--satellite", name, step=86400, frame="teme")
        assert distances_m(lines, table).max() < 1e-3


@pytest.mark.parametrize("lines, complaint", [
    ([EUTELSAT[0], EUTELSAT[1].replace("330.2", "331.2")], ":2: the checksum is 8, but"),
    ([EUTELSAT[0]], ":1: no line 2"), ([EUTELSAT[1]], ":1: no line 1"),
    ([EUTELSAT[0], EUTELSAT[1][:60]], ":2: this is not a whole line 2"),
    ([EUTELSAT[0], checked(EUTELSAT[1].replace("29270", "29271"))], "of satellite 29271"),
    ([EUTELSAT[0], checked(EUTELSAT[1].replace("  0.07", "190.07"))], "inclination is 190.0709"),
    ([checked(EUTELSAT[0].replace(" 0    1", " 4    1")), EUTELSAT[1]], "SGP4-XP")])
def test_a_damaged_tle_is_named(tmp_path, lines, complaint):
    assert complaint in messages(saved(tmp_path, lines), DAY, status=1)
    warning = messages(saved(tmp_path, lines + EUTELSAT), DAY)
    assert complaint in warning and "damaged TLEs left out: 1" in warning


def test_a_decayed_satellite_has_no_state(tmp_path):
    lines = [line[:69] for line in data("orbit-public/sgp4/SGP4-VER.TLE").read_text().splitlines()
             if line[2:7] == "28872"]
    assert "has decayed" in messages(saved(tmp_path, lines), "2005-11-29T01:24", status=1)


def test_every_omm_sample_is_read_or_refused_by_name(tmp_path):
    samples = [path for path in data("orbit-public/ccsds").glob("*/*")
               if path.name.lower().startswith("omm")]
    assert len(samples) == 6
    another = data("orbit-public/ccsds/standard/omm_g7.kvn").read_text().replace("23581", "1")
    for path in samples:
        given = {key.strip(): value.split("[")[0].strip() for key, _, value in
                 (line.partition("=") for line in path.read_text().splitlines())}
        epoch = datetime.strptime(given["EPOCH"], "%Y-%jT%H:%M:%S.%f" if given["EPOCH"][8] == "T"
                                  else "%Y-%m-%dT%H:%M:%S.%f")
        time = (epoch + timedelta(hours=5)).isoformat()
        if given["MEAN_ELEMENT_THEORY"] == "SGP4-XP":
            assert "MEAN_ELEMENT_THEORY SGP4-XP is not supported" in messages(path, time, status=1)
            continue
        angle = {key: np.radians(float(given[key])) for key in
                 ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")}
        satellite = Satrec()
        satellite.sgp4init(1, "i", 1, (epoch - datetime(1949, 12, 31)) / timedelta(days=1),
                           float(given["BSTAR"]), 0, 0, float(given["ECCENTRICITY"]),
                           angle["ARG_OF_PERICENTER"], angle["INCLINATION"], angle["MEAN_ANOMALY"],
                           float(given["MEAN_MOTION"]) * np.pi / 720, angle["RA_OF_ASC_NODE"])
        expected = 1000 * np.array(satellite.sgp4_tsince(300)[1])
        joined = saved(tmp_path, path.read_text().splitlines() + another.splitlines())
        for orbit in (path, joined):
            found = states(ephemeris(orbit, time, time, "--satellite", given["NORAD_CAT_ID"],
                                     frame="teme"))
            assert np.abs(found[0, :3] - expected).max() < 1e-3


@pytest.mark.parametrize("old, new, complaint", [
    ("MEAN_MOTION =", "SEMI_MAJOR_AXIS =", "has no MEAN_MOTION"),
    ("[deg]", "[rad]", "INCLINATION is in [rad]"), ("TEME", "GCRF", "REF_FRAME GCRF is not"),
    ("BSTAR", "MEAN_ANOMALY", "MEAN_ANOMALY is given twice")])
def test_an_unusable_omm_is_named(tmp_path, old, new, complaint):
    text = data("orbit-public/ccsds/standard/omm_g9.kvn").read_text().replace(old, new)
    assert complaint in messages(saved(tmp_path, text.splitlines()), "2020-03-04", status=1)


def sp3_positions_m(lines, satellite):
    return 1000 * np.array([[float(line[k:k + 14]) for k in (4, 18, 32)]
                            for line in lines if line.startswith("P" + satellite)])


@pytest.mark.parametrize("satellite", ["C01", "C11"])
def test_sp3_is_interpolated_in_gps_time(tmp_path, satellite):
    """A geostationary and a medium orbit, from every third epoch. GPS time was 16 s ahead."""
    lines = data("orbit-public/sp3/gfz-2015/gbm18432.sp3").read_text().splitlines()
    thinned, epoch = [], -1
    for line in lines:
        epoch += line.startswith("*")
        if epoch < 0 or epoch % 3 == 0:
            thinned.append(line.replace(" 300.00000000", " 900.00000000"))
    found = states(ephemeris(saved(tmp_path, thinned), "2015-05-04T23:59:44", "2015-05-05T23:44:44",
                             "--satellite", satellite.lower(), step=300, frame="itrf"))
    truth = sp3_positions_m(lines, satellite)[:len(found)]
    miss = np.linalg.norm(found[:, :3] - truth, axis=1)
    print(f"{satellite}: {miss[12:-12].max():.4f} m, and {miss.max():.3f} m near the ends")
    assert miss[12:-12].max() < 0.01 and miss.max() < 0.1
    slope = (8 * (truth[3:-1] - truth[1:-3]) - truth[4:] + truth[:-4]) / (12 * 300)
    assert np.abs(found[2:-2, 3:] - slope).max() < 0.005


def test_sp3_gaps_bad_positions_and_manoeuvres(tmp_path):
    lines = data(WUHAN.format(97)).read_text().splitlines()
    truth = sp3_positions_m(lines, "C02")
    places = [i for i, line in enumerate(lines) if line.startswith("PC02")]
    for epoch in (20, 40, 41):
        lines[places[epoch]] = "PC02" + 3 * "      0.000000" + " 999999.999999"
    lines[places[70]] = lines[places[70]][:78].ljust(78) + "M"
    path, chosen = saved(tmp_path, lines), ("--satellite", "C02")
    bridged = ephemeris(path, "2019-04-07T04:59:42", "2019-04-07T05:00", *chosen, frame="itrf")
    assert np.abs(states(bridged)[0, :3] - truth[20]).max() < 0.01
    assert "3 marked as bad" in messages(path, "2019-04-07T01:00", *chosen)
    for time in ("10:00", "17:20", "23:50"):
        assert "no state at" in messages(path, "2019-04-07T" + time, *chosen, status=1)
    assert "several satellites; give one with --satellite: G01" in messages(path, DAY, status=2)
    assert 'no satellite "C99"' in messages(path, DAY, "--satellite", "C99", status=1)
    cut = saved(tmp_path, lines[:places[90]] + [lines[places[90]][:43]])
    assert f":{places[90] + 1}: z is" in messages(cut, DAY, *chosen, status=1)


def test_an_sp3_whose_first_epoch_is_metres_off_has_a_first_quarter_hour():
    path = data("orbit-public/sp3/iac-2020/Sta21114.sp3")
    found = ephemeris(path, "2020-06-24T23:59:42", "2020-06-25T00:15", "--satellite", "C04",
                      step=450, frame="itrf")
    listed = sp3_positions_m(path.read_text().splitlines(), "C04")
    assert np.abs(states(found)[::2, :3] - listed[:2]).max() < 1e-3


def test_sp3_days_can_be_joined(tmp_path):
    days = [data(WUHAN.format(day)).read_text().splitlines() for day in (97, 98)]
    table = ephemeris(saved(tmp_path, days[0] + days[1]), "2019-04-07T23:29:42", "2019-04-08T00:15",
                      "--satellite", "J07", step=450, frame="itrf")
    truth = sp3_positions_m(days[0] + days[1], "J07")
    assert np.abs(states(table)[::2, :3] - truth[94:98]).max() < 0.01


def test_a_catalogue_of_states_is_propagated_without_pressure(tmp_path):
    table = [line.split(",") for line in
             data("orbit-cases/propagation.csv").read_text().splitlines()]
    names, truth = table[0], [row for row in table if "sun_moon" in row][:13]
    truth = states([dict(zip(names, row)) for row in truth])
    lines = ["0 2016.06.14 12:00:00 1 1x0 720", "1 29270 42164000 0 0", "2 29270 0 3075 0",
             "0 2016.06.12 12:00:00 1 1x0 720", "1 29270 {} {} {}".format(*truth[0, :3]),
             "2 29270 {} {} {}".format(*truth[0, 3:])]
    found = ephemeris(saved(tmp_path, lines), "2016-06-12T12:00", "2016-06-14T12:00", "--eop",
                      eop(), step=3600)
    assert np.abs(states(found)[:13, :3] - truth[:, :3]).max() < 0.5
    assert np.abs(states(found)[-1] - [42164000, 0, 0, 0, 3075, 0]).max() < 1e-3
    assert "ends before line 2" in messages(saved(tmp_path, lines[:-1]), DAY, status=1)
    lines[4] += "x"
    assert ":5: " in messages(saved(tmp_path, lines), DAY, status=1)


@pytest.mark.parametrize("name, year", [("eopc04_14_IAU2000.19.txt", 2019),
                                        ("eopc04_20-2015.txt", 2015)])
def test_c04_agrees_with_finals(tmp_path, name, year):
    """Across the leap second of 2015 too. The two series differ by tens of microseconds."""
    c04, finals, without = (
        states(ephemeris(saved(tmp_path, EUTELSAT), f"{year}-06-25", f"{year}-07-05", *more,
                         step=20000, frame="itrf"))[:, :3]
        for more in (("--eop", data("orbit-public/eop/" + name)), ("--eop", eop()),
                     ("--eop", "none")))
    assert np.abs(c04 - finals).max() < 0.5
    assert np.abs(without - finals).max() > 100


@pytest.mark.parametrize("frame, prefix", [("ITRF2014", "itrf_"), ("EME2000", "")])
@pytest.mark.parametrize("hours, most_m", [(3, 0.2), (6, 0.5)])
def test_a_high_orbit_is_followed_across_hours_but_not_across_a_burn(tmp_path, frame, prefix, hours,
                                                                     most_m):
    """Orekit's states, every ten minutes."""
    for case in "clean", "burn":
        truth = rows(data(f"orbit-cases/{case}/truth.csv"))[:397]
        times, expected = [row["time"][:19] for row in truth], states(truth, prefix)
        oem = saved(tmp_path, [
            "CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {times[0]}", "ORIGINATOR = TEST",
            "META_START", "OBJECT_NAME = A", "OBJECT_ID = A", "CENTER_NAME = EARTH",
            f"REF_FRAME = {frame}", "TIME_SYSTEM = UTC", f"START_TIME = {times[0]}",
            f"STOP_TIME = {times[-1]}", "META_STOP"] + [
            " ".join([time, *map(str, state / 1000)])
            for time, state in list(zip(times, expected))[::6 * hours]])
        if case == "burn":
            assert "the forces do not take one" in geotdoa(
                "ephemeris", oem, "--from", times[0], "--to", times[-1], "--step", 600, "--frame",
                "itrf", status=1).stderr
            continue
        found = states(ephemeris(oem, times[0], times[-1], frame="itrf" if prefix else "eme2000"))
        assert abs(found - expected)[:, :3].max() < most_m
        # Our Earth-fixed velocities leave out the rates of precession and nutation.
        assert abs(found - expected)[:, 3:].max() < (3e-4 if prefix else 1e-4)


@pytest.mark.parametrize("script", ['gzip < "$1" | "$0" ephemeris /dev/stdin "${@:2}"',
                                    '"$0" ephemeris <(cat "$1") "${@:2}"'])
def test_an_orbit_may_come_through_a_pipe(script):
    call = [SOURCE / "examples/low-orbit.opm", "--from", "2020-06-01", "--to", "2020-06-01",
            "--step", "7200", "--frame", "itrf"]
    piped = subprocess.run(["bash", "-c", script, PROGRAM, *call], capture_output=True, text=True,
                           check=True)
    assert piped.stdout == geotdoa("ephemeris", *call).stdout
