"""A day in low orbit, by other means than the program's: a Stoermer integrator, the potential
differenced numerically, an exponential atmosphere with no bulge, and a cylindrical shadow."""
import math

import erfa
import numpy as np
from numpy.polynomial import legendre

STEP_S = 12
GM, RADIUS = 3.986004415e14, 6378136.46
SUN_GM, MOON_GM = 1.32712440018e20, 4.9028e12
SPIN = np.array([0, 0, 7.292115146707e-5])
STOERMER = [1, 0, 1 / 12, 1 / 12, 19 / 240, 3 / 40, 863 / 12096, 275 / 4032, 33953 / 518400]
SLOPE = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840
DAY = "2020-06-01"


def field_of(path, degree=20):
    """The acceleration beyond a point mass, from an ICGEM file's constant parts."""
    weights = np.zeros((degree + 1, degree + 1, degree + 1), complex)  # of degree, order and power
    for words in map(str.split, path.read_text(errors="replace").splitlines()):
        if words and words[0] in ("gfc", "gfct") and 2 <= int(words[1]) <= degree:
            n, m = int(words[1]), int(words[2])
            norm = math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m)
                             / math.factorial(n + m))
            powers = legendre.leg2poly(legendre.legder([0] * n + [1], m))
            weights[n, m, :len(powers)] = norm * complex(float(words[3]), -float(words[4])) * powers
    weights, count = weights.reshape(-1, degree + 1), np.arange(degree + 1)
    nudges = np.vstack([np.eye(3), -np.eye(3)])

    def acceleration(position):
        points = position + 10 * nudges
        r = np.linalg.norm(points, axis=1)
        x, y, z = points.T / r
        terms = (weights @ z ** count[:, None]).reshape(degree + 1, degree + 1, 6)
        potential = GM / r * ((terms * (x + 1j * y) ** count[:, None]).real.sum(axis=1)
                              * (RADIUS / r) ** count[:, None]).sum(axis=0)
        return (potential[:3] - potential[3:]) / 20
    return acceleration


def sky(seconds):
    """The turn from GCRF to ITRF with UT1 = UTC and no polar motion, the Sun and the Moon."""
    day = 2459001.5
    tt = (seconds + 69.184) / 86400
    hours = np.arange(-1, 27) / 24

    def hourly(values):
        columns = values.reshape(len(hours), -1).T
        return np.array([np.interp(tt, hours, column) for column in columns]).T
    turn = erfa.rz(erfa.era00(day, seconds / 86400),
                   hourly(erfa.c2i06a(day, hours)).reshape(-1, 3, 3))
    return (turn, -erfa.DAU * hourly(erfa.epv00(day, hours)[0]["p"]),
            erfa.DAU * hourly(erfa.moon98(day, hours)["p"]))


def simulate(gravity_path, drag_m2_kg=0.012):
    """Times, and Earth-fixed states every 12 s, at about 400 km."""
    harmonics = field_of(gravity_path)
    seconds = STEP_S * np.arange(-40.0, 7205)
    turn, sun, moon = sky(seconds)

    def acceleration(i, position, velocity):
        r = np.linalg.norm(position)
        total = -GM * position / r ** 3 + harmonics(turn[i] @ position) @ turn[i]
        for gm, body in ((SUN_GM, sun[i]), (MOON_GM, moon[i])):
            apart = body - position
            total += gm * (apart / (apart @ apart) ** 1.5 - body / (body @ body) ** 1.5)
        sunward = sun[i] / np.linalg.norm(sun[i])
        along = position @ sunward
        if along > 0 or r * r - along * along > RADIUS ** 2:
            total -= 4.56e-6 * 0.008 * sunward
        wind = SPIN[2] * np.array([-position[1], position[0], 0]) - velocity
        height = r - RADIUS * (1 - (position[2] / r) ** 2 / 298.257)
        density = 3.725e-12 * math.exp((400e3 - height) / 58515)
        return total + 0.5 * drag_m2_kg * density * np.linalg.norm(wind) * wind

    # Any start gives an orbit, so the first points need only lie near one.
    angles = 1.132e-3 * STEP_S * np.arange(9)[:, None]
    positions = list(6775e3 * (np.cos(angles) * [1, 0, 0] + np.sin(angles) * [0, 0.4232, 0.906]))
    pulls = [-GM * position / np.linalg.norm(position) ** 3 for position in positions]
    weights = np.array([(-1) ** j * sum(math.comb(k, j) * STOERMER[k] for k in range(j, 9))
                        for j in range(9)])[::-1]
    for i in range(9, len(seconds)):
        positions.append(2 * positions[-1] - positions[-2] + STEP_S ** 2 * weights @ pulls[-9:])
        velocity = (3 * positions[-1] - 4 * positions[-2] + positions[-3]) / (2 * STEP_S)
        pulls.append(acceleration(i, positions[-1], velocity))
    fixed = np.einsum("nij,nj->ni", turn, positions)
    velocities = sum(w * np.roll(fixed, 4 - k, axis=0) for k, w in enumerate(SLOPE)) / STEP_S
    kept = slice(40, 7240)
    times = np.datetime64(DAY) + seconds[kept].astype("timedelta64[s]")
    return [f"{time}Z" for time in times], np.hstack([fixed, velocities])[kept]
