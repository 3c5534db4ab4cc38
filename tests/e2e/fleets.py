"""Settings and geometry for the tests of fleets."""
import datetime
import math

import numpy as np

from harness import geotdoa

PLACES = dict(mykolaiv=(46.9726, 31.9729, 80), kharkiv=(50.001, 36.233, 150),
              mukacheve=(48.379, 22.708, 160), ventspils=(57.5535, 21.8545, 30),
              rivne=(50.619, 26.251, 220))
RADIUS_M = 42164172


def place(name):
    return dict(zip(("latitude_deg", "longitude_deg", "height_m"), PLACES[name]))


def write_inclined(path, epoch, longitude_deg, inclination_deg):
    """An OPM of a satellite that is at its furthest north then, over that longitude."""
    x, y, _ = slot_m(longitude_deg) / 1000
    tilt = math.radians(inclination_deg)
    east = 7.292115e-5 * (1 - math.cos(tilt))  # its speed over that of the ground below it
    state = dict(X=x * math.cos(tilt), Y=y * math.cos(tilt), Z=RADIUS_M / 1000 * math.sin(tilt),
                 X_DOT=-y * east, Y_DOT=x * east, Z_DOT=0)
    path.write_text(
        f"CCSDS_OPM_VERS = 2.0\nCREATION_DATE = {epoch}\nORIGINATOR = TEST\nOBJECT_NAME = X\n"
        "OBJECT_ID = UNKNOWN\nCENTER_NAME = EARTH\nREF_FRAME = ITRF2000\nTIME_SYSTEM = UTC\n"
        f"EPOCH = {epoch}\n" + "".join(f"{key} = {value:.9f}\n" for key, value in state.items()))


def slot_m(longitude_deg):
    angle = math.radians(longitude_deg)
    return RADIUS_M * np.array([math.cos(angle), math.sin(angle), 0])


def stamp(unix_s):
    return datetime.datetime.fromtimestamp(unix_s, datetime.UTC).strftime("%Y-%m-%dT%H:%M:%S")


def positions_m(orbit, first, last, step_s=3600):
    lines = geotdoa("ephemeris", orbit, "--from", first, "--to", last, "--step", step_s,
                    "--frame", "itrf").stdout.splitlines()[1:]
    return np.array([line.split(",")[1:4] for line in lines], dtype=float)


def station_m(name):
    latitude, longitude = map(math.radians, PLACES[name][:2])
    height, squared = PLACES[name][2], 6.69437999014e-3
    normal = 6378137 / math.sqrt(1 - squared * math.sin(latitude) ** 2)
    across = (normal + height) * math.cos(latitude)
    return np.array([across * math.cos(longitude), across * math.sin(longitude),
                     (normal * (1 - squared) + height) * math.sin(latitude)])


def later_us(satellite_m, name):
    """Than at the first station, by the distances alone."""
    far, near = (np.linalg.norm(satellite_m - station_m(one)) for one in (name, "mykolaiv"))
    return (far - near) / 299.792458
