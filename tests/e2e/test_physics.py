"""Frames, time scales, forces and SGP4 against Debian's python3-erfa and python3-sgp4.

Nothing here reads outside data, so every clone runs it.
"""
import datetime
import random

import erfa
import numpy as np
import pytest

from elements import checked, sgp4_states
from orbits import ephemeris, states

GM, SUN_GM, MOON_GM = 3.986004415e14, 1.32712440018e20, 4.9028e12
RADIUS_M = 6378136.3
FRAME_BIAS = erfa.bp06(erfa.DJ00, 0)[0]  # from GCRF to EME2000
GEOSTATIONARY = np.array([25298e3, 33731e3, 40e3, -2459.7, 1844.8, 3.0])


def write_opm(path, epoch, state, system="UTC", more=""):
    numbers = "".join(f"{name} = {value / 1000:.12f}\n"
                      for name, value in zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state))
    path.write_text("CCSDS_OPM_VERS = 2.0\nCENTER_NAME = EARTH\nREF_FRAME = EME2000\n"
                    f"TIME_SYSTEM = {system}\nEPOCH = {epoch}\n{numbers}{more}")
    return path


def random_time(seed):
    """From 1995 to 2021, the years whose leap seconds every ERFA since 2017 knows."""
    return datetime.datetime(1995, 1, 1) + datetime.timedelta(
        seconds=random.Random(seed).randrange(27 * 365 * 86400))


def utc_of(time):
    return erfa.dtf2d("UTC", *time.timetuple()[:6])


def to_itrf(time, seconds=0.0, ut1_s=0.0, pole_rad=(0, 0)):
    """From EME2000, by the equinox and sidereal time. The program goes by the CIO."""
    tt, ut1 = erfa.taitt(*erfa.utctai(*utc_of(time))), erfa.utcut1(*utc_of(time), ut1_s)
    tt, ut1 = ((day, part + np.asarray(seconds) / 86400) for day, part in (tt, ut1))
    return erfa.c2teqx(erfa.pnm06a(*tt), erfa.gst06a(*ut1, *tt),
                       erfa.pom00(*pole_rad, erfa.sp00(*tt))) @ FRAME_BIAS.T


@pytest.mark.parametrize("seed", range(4))
def test_frames(tmp_path, seed):
    time, draw = random_time(seed), np.random.default_rng(seed)
    ut1_s, *pole_arcsec = draw.uniform(-0.5, 0.5, 3).round(6)
    days = [time.date() + datetime.timedelta(n) for n in range(-3, 4)]
    (tmp_path / "eop").write_text("".join(
        f"{day:%Y %m %d} {(day - datetime.date(1858, 11, 17)).days} {pole_arcsec[0]} "
        f"{pole_arcsec[1]} {ut1_s} 0\n" for day in days))
    tilt = erfa.rv2m(draw.normal(size=3))
    state = np.concatenate([tilt @ GEOSTATIONARY[:3], tilt @ GEOSTATIONARY[3:]])
    when, pole_rad = time.isoformat(), erfa.DAS2R * np.array(pole_arcsec)
    opm = write_opm(tmp_path / "opm", when, state)
    (itrf,), (teme,) = (states(ephemeris(opm, when, when, "--eop", tmp_path / "eop", frame=frame))
                        for frame in ("itrf", "teme"))
    before, now, after = (to_itrf(time, s, ut1_s, pole_rad) @ (state[:3] + s * state[3:])
                          for s in (-1, 0, 1))
    assert itrf[:3] == pytest.approx(now, abs=0.002)
    assert itrf[3:] == pytest.approx((after - before) / 2, abs=5e-4)
    sidereal = erfa.gmst82(*erfa.utcut1(*utc_of(time), ut1_s))
    from_teme = erfa.c2tcio(np.eye(3), sidereal, erfa.pom00(*pole_rad, 0))
    assert from_teme @ teme[:3] == pytest.approx(now, abs=0.005)


LEAPS = [datetime.datetime(year, month, 1) + datetime.timedelta(seconds=side)
         for year, month in ((1999, 1), (2012, 7), (2017, 1)) for side in (-1, 0)]


@pytest.mark.parametrize("time", LEAPS + [random_time(10), random_time(11)], ids=str)
def test_time_scales(tmp_path, time):
    """At the UTC of its epoch an OPM gives its own state. A millimetre is 0.3 microseconds."""
    tai = erfa.utctai(*utc_of(time))
    for system, date in (("TAI", tai), ("TT", erfa.taitt(*tai)),
                         ("GPS", (tai[0], tai[1] - 19 / 86400))):
        year, month, day, clock = erfa.d2dtf("TAI", 6, *date)
        epoch = datetime.datetime(year, month, day, *clock.item()).isoformat()
        opm = write_opm(tmp_path / system, epoch, GEOSTATIONARY, system)
        found, = states(ephemeris(opm, time.isoformat(), time.isoformat()))
        assert found == pytest.approx(GEOSTATIONARY, abs=0.001), system


def harmonics(position):
    """The Earth-fixed pull of degrees 2 and 3, from EGM96's normalised coefficients."""
    points = position + 1000 * np.vstack([np.eye(3), -np.eye(3)])
    r = np.linalg.norm(points, axis=1)
    x, y, z = points.T / r
    w = x + 1j * y
    second = (5 ** 0.5 * (3 * z * z - 1) / 2 * -484.1654
              + 15 ** 0.5 / 2 * w ** 2 * (2.4391 + 1.4002j))
    third = (7 ** 0.5 * (5 * z * z - 3) * z / 2 * 0.9573
             + (21 / 8) ** 0.5 * (5 * z * z - 1) * w * (2.0300 - 0.2485j)
             + 105 ** 0.5 / 2 * z * w ** 2 * (0.9046 + 0.6190j)
             + (35 / 8) ** 0.5 * w ** 3 * (0.7211 - 1.4144j))
    potential = 1e-6 * GM / r * (RADIUS_M / r) ** 2 * (second + RADIUS_M / r * third).real
    return (potential[:3] - potential[3:]) / 2000


def propagate(time, state, cr_area_over_mass, step_s=240):
    """A day of states by the classical Runge-Kutta method, one a step, in full sunlight."""
    seconds = np.arange(0, 86401, step_s / 2)
    day, part = erfa.taitt(*erfa.utctai(*utc_of(time)))
    turn = to_itrf(time, seconds)
    sun = -erfa.DAU * erfa.epv00(day, part + seconds / 86400)[0]["p"] @ FRAME_BIAS.T
    moon = erfa.DAU * erfa.moon98(day, part + seconds / 86400)["p"] @ FRAME_BIAS.T

    def inverse_square(vector):
        return vector / (vector @ vector) ** 1.5

    def slope(i, now):
        r = now[:3]
        pull = harmonics(turn[i] @ r) @ turn[i] - GM * inverse_square(r)
        for gm, body in ((SUN_GM, sun[i]), (MOON_GM, moon[i])):
            pull += gm * (inverse_square(body - r) - inverse_square(body))
        pull += 4.56e-6 * cr_area_over_mass * erfa.DAU ** 2 * inverse_square(r - sun[i])
        return np.concatenate([now[3:], pull])

    found = [state]
    for i in range(0, len(seconds) - 1, 2):
        a = slope(i, found[-1])
        b = slope(i + 1, found[-1] + step_s / 2 * a)
        c = slope(i + 1, found[-1] + step_s / 2 * b)
        d = slope(i + 2, found[-1] + step_s * c)
        found.append(found[-1] + step_s / 6 * (a + 2 * b + 2 * c + d))
    return np.array(found)


@pytest.mark.parametrize("day, radii, most_m", [("2016-06-12", 1, 10), ("2019-01-20", 3, 0.1)])
def test_the_earth_the_sun_the_moon_and_sunlight_move_an_orbit(tmp_path, day, radii, most_m):
    """The margin is for the harmonics past degree 3. Three times as high they vanish, and the Sun
    and the Moon move the satellite by tens of kilometres. Both days are free of eclipses."""
    state = GEOSTATIONARY * np.repeat([radii, radii ** -0.5], 3)
    time = datetime.datetime.fromisoformat(day)
    opm = write_opm(tmp_path / "opm", time.isoformat(), state,
                    more="MASS = 2000\nSOLAR_RAD_AREA = 60\nSOLAR_RAD_COEFF = 1.3\n")
    found = states(ephemeris(opm, day, day, "--eop", "none", step=2400))
    errors_m = np.linalg.norm((found - propagate(time, state, 0.039)[:-1:10])[:, :3], axis=1)
    print(f"{errors_m.max():.3f} m at most")
    assert errors_m.max() < most_m


@pytest.mark.parametrize("motion, eccentricity, tilt_deg, drag", [
    (14.3, 0.00005, 98, "30000-4"),  # too round for the terms that divide by the eccentricity
    (15.8, 0.015, 51, "10000-4"),  # a perigee under 220 km
    (15.0, 0.059, 65, "10000-5"),  # under 156 km
    (6.45, 0.1, 30, "00000-0"), (6.35, 0.1, 30, "00000-0"),  # each side of deep space
    (2.006, 0.55, 63, "10000-3"), (2.006, 0.68, 63, "10000-3"),  # each fit of the 12 h resonance
    (2.006, 0.71, 63, "10000-3"), (2.006, 0.73, 63, "10000-3"),
    (2.006, 0.01, 55, "00000-0"),  # half a day, but not resonant
    (1.0027, 0.0003, 0.03, "00000-0"), (1.0027, 0.07, 41, "00000-0"),  # with and without Lyddane
    (1.5, 0.2, 178.5, "00000-0")])
def test_each_branch_of_sgp4(tmp_path, motion, eccentricity, tilt_deg, drag):
    draw = random.Random(f"{motion} {eccentricity}").uniform
    lines = [checked(f"1 00001U          19100.{int(draw(0, 1e8)):08}  .00000000  00000-0 "
                     f" {drag} 0    1"),
             checked(f"2 00001 {tilt_deg:8.4f} {draw(0, 360):8.4f} {round(eccentricity * 1e7):07} "
                     f"{draw(0, 360):8.4f} {draw(0, 360):8.4f} {motion:11.8f}    0")]
    (tmp_path / "tle").write_text("\n".join(lines) + "\n")
    table = ephemeris(tmp_path / "tle", "2019-04-01", "2019-04-21", step=50000, frame="teme")
    difference = np.abs(states(table) - sgp4_states(lines, table))
    assert len(table) == 37 and difference[:, :3].max() < 1e-3 and difference[:, 3:].max() < 1e-6
