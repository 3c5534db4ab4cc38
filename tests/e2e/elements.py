"""Debian's python3-sgp4, as the independent reader of TLEs, and TDOA for any orbit."""
import configparser
from datetime import datetime

import numpy as np
from sgp4.api import Satrec, jday

from harness import data
from orbits import states

LIGHT_M_PER_NS = 0.299792458
EARTH_RAD_PER_NS = 7.292115e-14


def sgp4_states(lines, table):
    """TEME states [m, m/s] at the times of a table's rows."""
    satellite = Satrec.twoline2rv(*lines)
    found = []
    for row in table:
        time = datetime.fromisoformat(row["time"])
        error, position, velocity = satellite.sgp4(
            *jday(*time.timetuple()[:5], time.second + time.microsecond / 1e6))
        assert error == 0
        found.append(position + velocity)
    return 1000 * np.array(found)


def distances_m(lines, table):
    """Between a TLE and a table of TEME states."""
    return np.linalg.norm((sgp4_states(lines, table) - states(table))[:, :3], axis=1)


def checked(line):
    """The first 68 columns, and their checksum."""
    return line[:68] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10)


def case_stations():
    """The Earth-fixed places of the simulated sets' stations."""
    settings = configparser.ConfigParser()
    settings.read(data("orbit-cases/network.ini"))
    places = {}
    for name in (name for name in settings.sections() if name.startswith("station ")):
        north, east = (np.radians(settings.getfloat(name, key))
                       for key in ("latitude_deg", "longitude_deg"))
        height, e2 = settings.getfloat(name, "height_m"), 6.69437999014e-3
        normal = 6378137 / np.sqrt(1 - e2 * np.sin(north) ** 2)
        places[name.split()[1]] = np.array([(normal + height) * np.cos(north) * np.cos(east),
                                            (normal + height) * np.cos(north) * np.sin(east),
                                            (normal * (1 - e2) + height) * np.sin(north)])
    return places


def write_tdoa(path, itrf_table, earth_turns=True):
    """What those stations measure of a satellite that is nearly at rest over the Earth."""
    position = states(itrf_table)[:, :3]
    arrival = {name: np.linalg.norm(position - place, axis=1) / LIGHT_M_PER_NS + earth_turns
               * EARTH_RAD_PER_NS * np.cross(position, place)[:, 2] / LIGHT_M_PER_NS ** 2
               for name, place in case_stations().items()}
    reference, *others = arrival
    path.write_text("time,station,reference,tdoa_ns,sigma_ns\n" + "".join(
        f"{row['time']},{name},{reference},{arrival[name][i] - arrival[reference][i]:.4f},1\n"
        for i, row in enumerate(itrf_table) for name in others))
    return path
