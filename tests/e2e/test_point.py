"""`point`, against Debian's python3-sgp4 and python3-erfa."""
import csv
import io

import erfa
import numpy as np
import pytest
from sgp4.api import Satrec

from elements import checked
from harness import SOURCE, data, geotdoa
from orbits import eop, seconds_between

GLOBALSTAR = SOURCE / "examples/globalstar.tle"
ONTARIO = (44.5903, -75.6883, 0)
COLUMNS = ["azimuth_deg", "elevation_deg", "range_m", "range_rate_m_s"]
DAY = "2019-04-07"
PLANES = {"low": "51.6400 120.0000 0006000  40.0000 200.0000 15.50000000",
          "molniya": "63.4000 250.0000 7200000 270.0000  10.0000  2.00600000",
          "geostationary": " 0.0500  80.0000 0002000 100.0000  28.0000  1.00270000"}


def tle(folder, kind):
    lines = [checked("1 90001U 19001A   19097.00000000  .00000000  00000-0  10000-3 0    1"),
             checked(f"2 90001  {PLANES[kind]}    1")]
    (folder / "orbit.tle").write_text("\n".join(lines) + "\n")
    return folder / "orbit.tle"


def point(orbit, site, start, end, *more):
    done = geotdoa("point", orbit, "--site", ",".join(map(str, site)), "--from", start, "--to", end,
                   *more)
    return list(csv.DictReader(io.StringIO(done.stdout)))


def numbers(table):
    return np.array([[float(row[name]) for name in COLUMNS] for row in table])


def seen(site, fixed):
    """Azimuth, elevation and range of Earth-fixed positions."""
    north, east = np.radians(site[:2])
    x, y, z = (fixed - erfa.gd2gc(1, east, north, site[2])).T
    hour, declination = erfa.c2s(np.array([x, y, z]).T)
    azimuth, elevation = erfa.hd2ae(east - hour, declination, north)
    return np.array([np.degrees(azimuth), np.degrees(elevation), np.sqrt(x * x + y * y + z * z)]).T


def expected(path, site, times, shift_s=0.0, oriented=False):
    satellite = Satrec.twoline2rv(*path.read_text().splitlines()[-2:])
    seconds = np.array([seconds_between(time, "2000-01-01") for time in times]) + shift_s
    day, part = 2451544.5 + seconds // 86400, seconds % 86400 / 86400
    _, teme_km, _ = satellite.sgp4_array(day, part)
    x, y, ut1_s = 0, 0, 0
    if oriented:
        table = np.array([[line[7:15], line[18:27], line[37:46], line[58:68]]
                          for line in eop().read_text().splitlines()], float).T
        x, y, ut1_s = (np.interp(day + part - erfa.DJM0, table[0], row) for row in table[1:])
    turn = erfa.c2tcio(np.eye(3), erfa.gmst82(day, part + ut1_s / 86400),
                       erfa.pom00(x * erfa.DAS2R, y * erfa.DAS2R, 0))
    return seen(site, erfa.rxp(turn, 1000 * teme_km))


def apart_deg(a, b):
    return np.degrees(erfa.seps(*np.radians(a[:, :2].T), *np.radians(b[:, :2].T)))


@pytest.mark.parametrize("kind", PLANES)
@pytest.mark.parametrize("site, oriented", [((50.0, 36.2, 150), True),
                                            ((-33.9, -70.7, 2500), False)])
def test_directions_and_ranges(tmp_path, kind, site, oriented):
    orbit = tle(tmp_path, kind)
    table = point(orbit, site, DAY, DAY, "--step", 30, "--eop", eop() if oriented else "none")
    assert list(table[0]) == ["time"] + COLUMNS and len(table) == 2880
    found, times = numbers(table), [row["time"] for row in table]
    early, truth, late = (expected(orbit, site, times, shift, oriented) for shift in (-0.1, 0, 0.1))
    rate_m_s = abs(found[:, 3] - (late - early)[:, 2] / 0.2).max()
    print(f"\n{kind}: {apart_deg(found, truth).max():.6f} degrees, "
          f"{abs(found[:, 2] - truth[:, 2]).max():.3f} m, {rate_m_s:.3f} m/s")
    assert apart_deg(found, truth).max() < 1e-4 and abs(found[:, 2] - truth[:, 2]).max() < 0.1
    assert 0 <= found[:, 0].min() and found[:, 0].max() < 360
    # SGP4's velocity is not quite the derivative of its position.
    assert rate_m_s < (3 if kind == "molniya" else 0.1)


def test_an_earth_fixed_file():
    sp3 = data("orbit-public/sp3/whu-2019/WUM0MGXFIN_20190970000_01D_15M_ORB.SP3")
    km = [line.split()[1:4] for line in sp3.read_text().splitlines() if line.startswith("PG05")]
    table = point(sp3, ("33.9S", "18.4e"), "2019-04-06T23:59:42", f"{DAY}T23:44:42", "--step", 900,
                  "--satellite", "G05")
    truth = seen((-33.9, 18.4, 0), 1000 * np.array(km, float))
    assert apart_deg(numbers(table), truth).max() < 1e-4


def published_simple_model(days):
    """The Globalstar case by the published steps: right ascension, declination, sidereal time."""
    tilt, node, perigee, mean = np.radians([51.9970, 251.0219, 33.8641, 326.2322])
    e, n, j2, earth = 0.0001492, 12.62256095 * 2 * np.pi, 1.0826267e-3, 6378137
    mean = mean + n * days
    anomaly = mean + 2 * e * np.sin(mean) + 1.25 * e * e * np.sin(2 * mean)
    a = (3.986004418e14 / (n / 86400) ** 2) ** (1 / 3)
    d1 = 3 * j2 * earth ** 2 * (3 * np.cos(tilt) ** 2 - 1) / (4 * a * a * (1 - e * e) ** 1.5)
    drift = j2 * (earth / (a * (1 - d1 / 3 - d1 ** 2 - 134 * d1 ** 3 / 81) * (1 - e * e))) ** 2 * n
    u = perigee + 0.75 * drift * (5 * np.cos(tilt) ** 2 - 1) * days + anomaly
    ascension = node - 1.5 * drift * np.cos(tilt) * days + np.arctan2(np.cos(tilt) * np.sin(u),
                                                                      np.cos(u))
    longitude = ascension - erfa.gmst82(2454450.5, 0.24607837 + days)
    return seen(ONTARIO, erfa.s2p(longitude, np.arcsin(np.sin(tilt) * np.sin(u)),
                                  a * (1 - e * e) / (1 + e * np.cos(anomaly))))


def test_the_simple_model_is_the_published_one():
    found = numbers(point(GLOBALSTAR, ONTARIO, "2007-12-18T00:19:51.670", "2007-12-18T02:20:00",
                          "--step", 1, "--model", "simple", "--eop", "none"))
    days = (86400 * (2 - 0.24607837) + 1191.670 + np.arange(len(found))) / 86400
    assert days[0] == pytest.approx(1.7677141, abs=1e-7)
    assert apart_deg(found, published_simple_model(days)).max() < 1e-4
    assert abs(np.gradient(found[:, 2]) - found[:, 3])[1:-1].max() < 0.05


@pytest.mark.parametrize("start, end, azimuth_deg, elevation_deg", [
    ("2007-12-17T18:00", "2007-12-18T18:00", 0.5, 0.5),
    ("2007-12-27T18:00", "2007-12-28T18:00", 3, 1)])
def test_the_simple_model_errs_as_published(start, end, azimuth_deg, elevation_deg):
    table = point(GLOBALSTAR, ONTARIO, start, end, "--step", 10, "--model", "simple")
    found, truth = numbers(table), expected(GLOBALSTAR, ONTARIO, [row["time"] for row in table])
    away = (truth[:, 1] > 0) & (truth[:, 1] < 60)
    worst = abs((found[away, :2] - truth[away, :2] + 180) % 360 - 180).max(axis=0)
    print("\nsimple model from", start, worst.round(3))
    assert 0.01 < worst[0] < azimuth_deg and 0.01 < worst[1] < elevation_deg


def test_the_simple_model_says_when_it_is_out_of_range(tmp_path):
    def said(orbit, day, status=0):
        return geotdoa("point", orbit, "--site", "50,36", "--from", day, "--to", day,
                       "--step", 3600, "--model", "simple", status=status).stderr
    for kind, cause in (("molniya", "eccentricity"), ("geostationary", "period"), ("low", "drag")):
        text = said(tle(tmp_path, kind), DAY)
        assert text.count("outside the simple model's range") == 1 and cause in text
    assert "simple model" not in said(GLOBALSTAR, "2007-12-27")
    assert "13 days" in said(GLOBALSTAR, "2008-01-15")
    for other in (SOURCE / "examples/low-orbit.opm", tmp_path):
        assert "not a TLE or an OMM" in said(other, DAY, status=2)


@pytest.mark.parametrize("kind, mask", [("low", 0), ("low", 10), ("molniya", 5)])
def test_passes_are_those_of_a_scan_of_every_second(tmp_path, kind, mask):
    orbit, site = tle(tmp_path, kind), (50.0, 36.2, 150)
    truth = expected(orbit, site, [DAY], np.arange(86400.0))
    edges = np.flatnonzero(np.diff(np.r_[0, truth[:, 1] >= mask, 0])).reshape(-1, 2)
    passes = point(orbit, site, DAY, DAY, "--passes", "--mask", mask)
    assert len(passes) == len(edges) > 1
    for found, (first, end) in zip(passes, edges):
        for event, second in (("rise", first), ("set", end)):
            if second in (0, 86400):
                assert found[event] == found[f"{event}_azimuth_deg"] == ""
                continue
            assert -1.05 < seconds_between(found[event], DAY) - second < 0.05
            assert float(found[f"{event}_azimuth_deg"]) == pytest.approx(truth[second, 0], abs=0.5)
        top = first + truth[first:end, 1].argmax()
        assert seconds_between(found["top"], DAY) == pytest.approx(top, abs=1.1)
        highest = expected(orbit, site, [DAY], np.clip(top + np.arange(-1, 1, 0.01), 0, 86400))
        assert float(found["top_elevation_deg"]) == pytest.approx(highest[:, 1].max(), abs=0.006)


def test_grazing_endless_and_absent_passes(tmp_path):
    orbit, site = tle(tmp_path, "low"), (50.0, 36.2, 150)
    highest = expected(orbit, site, [DAY], np.arange(86400.0))[:, 1].max()
    grazing, = point(orbit, site, DAY, DAY, "--passes", "--mask", highest - 0.05)
    assert 0 < seconds_between(grazing["set"], grazing["rise"]) < 10
    shown = numbers(point(orbit, site, DAY, DAY, "--step", 1, "--mask", highest - 0.05))
    assert 0 < len(shown) < 10
    endless, = point(tle(tmp_path, "geostationary"), site, DAY, DAY, "--passes")
    assert endless["rise"] == endless["set"] == "" and float(endless["top_elevation_deg"]) > 20
    assert point(orbit, (0, -160), DAY, DAY, "--passes") == []


@pytest.mark.parametrize("site", ["50", "95,10", "50,400", "50,1,36,2", "50E,36N", "-5S,3", "5,3,"])
def test_a_wrong_site_is_refused(site):
    done = geotdoa("point", GLOBALSTAR, "--site", site, "--from", DAY, "--to", DAY, "--step", 60,
                   status=2)
    assert f'--site is "{site}"' in done.stderr
