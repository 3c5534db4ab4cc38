"""approaches.csv and its messages, against flights and Monte Carlo trials made here."""
import re
from datetime import datetime

import numpy as np
import pytest

from fleets import RADIUS_M, place, stamp
from harness import geotdoa, rows

GM = 3.986004418e14
RATE = np.sqrt(GM / RADIUS_M**3)
MIDNIGHT = 16964 * 86400
STEP_S = 120
AXES = ["R", "T", "N", "RDOT", "TDOT", "NDOT"]
STATIONS = "".join(f"[station {name}]\n" + "".join(f"{k} = {v}\n" for k, v in place(name).items())
                   for name in ("rivne", "kharkiv", "ventspils"))


def fly(states, step_s, steps):
    """Kepler's motion by Runge and Kutta: (time, state, component)."""
    def rate(y):
        return np.hstack([y[:, 3:], -GM * y[:, :3] / np.linalg.norm(y[:, :3], axis=1)[:, None]**3])
    flown = [states]
    for _ in range(steps):
        a = rate(y := flown[-1])
        b = rate(y + step_s / 2 * a)
        c = rate(y + step_s / 2 * b)
        flown.append(y + step_s / 6 * (a + 2 * b + 2 * c + rate(y + step_s * c)))
    return np.array(flown)


class Flight:
    """A day each side of `middle`, where it is off a circle by `offset`, with these sigmas. Both
    are in the circle's turning axes."""

    def __init__(self, middle, offset=(0,) * 6, sigmas=(1e-3,) * 3 + (1e-7,) * 3):
        inertial = np.eye(6)
        inertial[3, 1], inertial[4, 0] = -RATE, RATE
        state = np.array([RADIUS_M, 0, 0, 0, RADIUS_M * RATE, 0]) + inertial @ offset
        spread = (inertial * sigmas).T
        starts = np.vstack([state, state + spread, state - spread])
        steps = 86400 // STEP_S
        flown = np.vstack([fly(starts, -STEP_S, steps)[:0:-1], fly(starts, STEP_S, steps)])
        self.times = middle + STEP_S * np.arange(-steps, steps + 1)
        self.states = flown[:, 0]
        self.errors = (flown[:, 1:7] - flown[:, 7:]) / 2  # (time, cause, component)

    def write(self, path, share=1):
        times = [stamp(int(time)) for time in self.times]
        lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {times[0]}", "ORIGINATOR = TEST",
                 "META_START", "OBJECT_NAME = UNKNOWN", "OBJECT_ID = UNKNOWN",
                 "CENTER_NAME = EARTH", "REF_FRAME = EME2000", "TIME_SYSTEM = UTC",
                 f"START_TIME = {times[0]}", f"STOP_TIME = {times[-1]}", "META_STOP"]
        lines += [" ".join([time, *(f"{value / 1000:.12f}" for value in state)])
                  for time, state in zip(times[::5], self.states[::5])] + ["COVARIANCE_START"]
        for time, errors in zip(times[::30], self.errors[::30]):
            matrix = share * errors.T @ errors / 1e6
            lines += [f"EPOCH = {time}", *(" ".join(f"{value:.14e}" for value in matrix[j, :j + 1])
                                           for j in range(6))]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join([*lines, "COVARIANCE_STOP", ""]))


def screen(folder, flights, *arguments):
    """With no measurements `orbit` fails, and still screens the predictions that it finds."""
    (folder / "network.ini").write_text(STATIONS + "".join(
        f"[satellite {name}]\nlongitude_deg = 13\n" for name in flights))
    for name, flight in flights.items():
        flight.write(folder / f"satellites/{name}/orbits/latest.oem")
    geotdoa("orbit", folder / "network.ini", "-o", folder, *arguments, status=1)
    return rows(folder / "approaches.csv")


def seconds(time):
    return datetime.fromisoformat(time.removesuffix("Z") + "+00:00").timestamp()


def message(folder, row):
    """Its text, and the keywords of its relative part and of each object."""
    time = row["time"]
    name = f"{time[11:19].replace(':', '')}+{row['satellite']}+{row['other']}.cdm"
    text = (folder / "cdm" / time[:10] / name).read_text()
    return text, [dict(re.findall(r"^(?:COMMENT (?=\w+ =))?(\w+) = (\S+)", part, re.M))
                  for part in text.split("\nOBJECT = ")]


def covariance(keywords, opening=""):
    return np.array([[keywords[f"{opening}C{AXES[max(j, k)]}_{AXES[min(j, k)]}"] for k in range(6)]
                     for j in range(6)], dtype=float)


def least_m(paths):
    """From the origin to each path of straight pieces, given as (time, component, path)."""
    least = np.inf
    for start, end in zip(paths, paths[1:]):
        step = end - start
        share = np.clip(-(start * step).sum(0) / (step * step).sum(0), 0, 1)
        least = np.minimum(least, ((start + share * step)**2).sum(0))
    return np.sqrt(least)


def short_encounter(miss_m, velocity, spread_m2, radius_m):
    """Foster's integral over a disc, for comparison."""
    plane = np.linalg.svd(velocity[None])[2][1:]
    disc = np.mgrid[-1:1:400j, -1:1:400j].reshape(2, -1).T * radius_m
    off = disc[np.hypot(*disc.T) < radius_m] - plane @ miss_m
    flat = plane @ spread_m2 @ plane.T
    density = np.exp(-(off @ np.linalg.inv(flat) * off).sum(1) / 2)
    return density.mean() * radius_m**2 / 2 / np.sqrt(np.linalg.det(flat))


def chances(folder, offset, sigmas, trials):
    """By the program, by trial, and by the short formula."""
    a, b = Flight(MIDNIGHT + 3600), Flight(MIDNIGHT + 3600, offset, sigmas)
    row = min(screen(folder, dict(a=a, b=b)),
              key=lambda row: abs(seconds(row["time"]) - MIDNIGHT - 3600))
    head = message(folder, row)[1][0]
    first, last = (seconds(head[f"{end}_SCREEN_PERIOD"]) for end in ("START", "STOP"))
    within = (a.times >= first) & (a.times <= last)
    apart = b.states - a.states
    causes = np.random.default_rng(7).standard_normal((6, trials))
    touched = sum((least_m(apart[within, :3, None] + b.errors[within, :, :3].swapaxes(1, 2) @ part)
                   < 30).sum() for part in np.array_split(causes, trials // 5000, axis=1))
    at = np.argmin(abs(a.times - seconds(row["time"])))
    errors = b.errors[at, :, :3]
    return (float(row["probability"]), touched / trials,
            short_encounter(apart[at, :3], apart[at, 3:], errors.T @ errors, 30))


ENCOUNTERS = {
    "fast": ([45, 0, 0, 0, 0, 60], [12, 40, 5, 1e-3, 1e-3, 1e-3]),
    "thin errors": ([32, 0, 0, 0, 0, 0.2], [1.5, 20, 1, 1e-4, 1e-4, 1e-4]),
    "slow": ([0, 90, 0, 0, 0, 0.004], [25, 25, 25, 0.004, 0.002, 0.004]),
    "curved": ([40, 0, 0, 0, -0.006, 0.002], [10, 150, 10, 1e-3, 1e-3, 1e-3]),
}


@pytest.mark.parametrize("kind", ENCOUNTERS)
def test_the_probability_is_that_of_a_monte_carlo(tmp_path, kind):
    trials = 30000
    ours, tried, short = chances(tmp_path, *ENCOUNTERS[kind], trials)
    assert 0.01 < tried < 0.5
    assert ours == pytest.approx(tried, abs=0.02 * tried + 3 * np.sqrt(tried / trials))
    assert (abs(short / tried - 1) > 0.25) == (kind in ("slow", "curved"))


def minima(a, b):
    """Times and distances, from the squared distance at each second."""
    apart, fine = (b.states - a.states)[:, :3], np.arange(-STEP_S, STEP_S + 1)
    squares = (apart**2).sum(1)
    for n in np.flatnonzero((squares[1:-1] < squares[:-2]) & (squares[1:-1] < squares[2:])) + 1:
        path = np.vander(fine, 3) @ np.polyfit([-STEP_S, 0, STEP_S], apart[n - 1:n + 2], 2)
        distances = np.linalg.norm(path, axis=1)
        yield a.times[n] + fine[distances.argmin()], distances.min()


def test_every_minimum_under_the_limit_is_listed_once(tmp_path):
    random = np.random.default_rng(3)
    flights = {name: Flight(MIDNIGHT + 7200, random.normal(size=6) * [300, 3e3, 3e3, .2, .02, .2])
               for name in "abcd"}
    for limit_km in (10, 4):
        wanted = sorted((time, a, b, distance_m) for a in flights for b in flights if a < b
                        for time, distance_m in minima(flights[a], flights[b])
                        if distance_m < 1000 * limit_km)
        found = screen(tmp_path, flights, "--set", f"orbit.approach_km={limit_km}")
        assert len(found) == len(wanted) == len(list(tmp_path.glob("cdm/*/*"))) > 1
        for row, (time, a, b, distance_m) in zip(found, wanted):
            assert (row["satellite"], row["other"], row["predicted"]) == (a, b, "1")
            assert seconds(row["time"]) == pytest.approx(time, abs=3)
            assert float(row["distance_m"]) == pytest.approx(distance_m, abs=0.02)


def test_a_damaged_prediction_is_named_and_costs_only_its_own_pairs(tmp_path):
    flights = {name: Flight(MIDNIGHT, [1000 * n, 0, 0, 0, -2000 * n * RATE, 0.1 * n])
               for n, name in enumerate("abc")}
    whole = screen(tmp_path, flights)
    path = tmp_path / "satellites/b/orbits/latest.oem"
    path.write_text(path.read_text().replace("COVARIANCE_START", "COVARIANCE"))
    said = geotdoa("orbit", tmp_path / "network.ini", "-o", tmp_path, status=1).stderr
    assert re.search(f"approaches of b may be incomplete: {path}", said)
    assert [] != rows(tmp_path / "approaches.csv") == [
        row for row in whole if "b" not in (row["satellite"], row["other"])] != whole


def test_the_message_gives_both_readings_of_correlated_errors(tmp_path):
    sigmas = [100, 300, 50, 0.01, 0.01, 0.01]
    flights = dict(a=Flight(MIDNIGHT, sigmas=sigmas),
                   b=Flight(MIDNIGHT, [45, 0, 0, 0, 0, 60], sigmas))
    for name, flight in flights.items():
        flight.write(tmp_path / f"satellites/{name}/state/own/latest.oem", share=0.01)
    row = min(screen(tmp_path, flights, "--set", "satellite.a.norad=29270", "--set",
                     "satellite.b.radius_m=5"), key=lambda row: float(row["distance_m"]))
    text, (head, a, b) = message(tmp_path, row)
    assert max(map(len, text.splitlines())) <= 254 and text.isascii()
    assert list(head)[:4] == ["CCSDS_CDM_VERS", "CREATION_DATE", "ORIGINATOR", "MESSAGE_ID"]
    assert (a["OBJECT_DESIGNATOR"], b["OBJECT_DESIGNATOR"]) == ("29270", "99998")
    assert (b["OBJECT_NAME"], head["HBR"]) == ("B", "20")
    # CCSDS 508.0-B-1, 5.2.9 and 6.2.3.3.
    assert re.fullmatch("[A-Z0-9_-]+", head["MESSAGE_ID"])
    assert not re.search(r"^\w+ = [^[\n]*[a-z]", text, re.M)
    assert seconds(head["TCA"]) == pytest.approx(MIDNIGHT, abs=0.002)
    assert [float(head[f"RELATIVE_{key}"]) for key in ("POSITION_R", "VELOCITY_N")] == (
        pytest.approx([45, 60], abs=0.01))
    assert 1000 * (float(b["X"]) - float(a["X"])) == pytest.approx(45, abs=0.01)
    assert np.sqrt(np.diag(covariance(a)))[:3] == pytest.approx(sigmas[:3], rel=1e-3)
    whole, relative = covariance(a) + covariance(b), covariance(head, "RELATIVE_")
    assert np.diag(relative) == pytest.approx(np.diag(whole) / 100, rel=0.01)
    told = re.search(r"independent, .* a sigma of (\S+) m and a probability of (\S+)\.", text)
    for matrix, sigma_m, probability in [(whole, *told.groups()),
                                         (relative, row["sigma_m"], head["COLLISION_PROBABILITY"])]:
        assert float(sigma_m) == pytest.approx(np.sqrt(matrix[0, 0]), rel=1e-3)
        short = short_encounter(np.array([45, 0, 0]), np.array([0, 0, 60]), matrix[:3, :3], 20)
        assert float(probability) == pytest.approx(short, rel=0.03)
    for radius_m in 6, 5:
        screen(tmp_path, flights, "--set", "satellite.a.norad=29270", "--set",
               f"satellite.b.radius_m={radius_m}")
        again = message(tmp_path, row)[1][0]
        assert again["CREATION_DATE"] == head["CREATION_DATE"]
        assert (again["MESSAGE_ID"] == head["MESSAGE_ID"]) == (radius_m == 5)
