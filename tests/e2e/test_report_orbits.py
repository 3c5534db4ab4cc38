"""What the report says of orbits, against numpy on the files that `orbit` wrote."""
import datetime
import shutil

import numpy as np
import pytest

from harness import SOURCE, geotdoa, rows
from results import DAY, START, Results, number, stamp, with_orbits

GM = 3.986004415e14
ARCSEC = np.pi / 648000
BURN_S = START + 30000


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    (folder / "burns.csv").write_text(
        f"time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n{stamp(BURN_S)},0,0,-1.5\n")
    return with_orbits(folder, SOURCE / "examples/network.ini", 4, "--bias-ns", 20,
                       "--burns", folder / "burns.csv", "--set", "orbit.eop=none")


@pytest.fixture
def copy(fitted, tmp_path):
    results = Results(tmp_path, [])
    shutil.copytree(fitted.out, results.out)
    results.settings = results.out / "network.ini"
    return results


def states(results, day):
    """Those of a day's OEM that fall on whole seconds, in metres, by time."""
    found = {}
    for line in (results.out / "orbits" / f"{stamp(START + day * DAY)[:10]}.oem").open():
        if len(cells := line.split()) == 7 and "T" in cells[0]:
            time = datetime.datetime.fromisoformat(cells[0] + "+00:00").timestamp()
            found[time] = 1000 * np.array(cells[1:], dtype=float)
    return found


def turn(axis, angle):
    a, b = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(3)
    matrix[a, a] = matrix[b, b] = np.cos(angle)
    matrix[a, b], matrix[b, a] = np.sin(angle), -np.sin(angle)
    return matrix


def to_earth(time):
    """From EME2000, within 0.0002 degrees: IAU 1976 precession and four terms of nutation."""
    days = time / DAY - 10957.5
    t = days / 36525
    zeta, z, theta = ARCSEC * t * (np.array([2306.2181, 2306.2181, 2004.3109])
                                   + t * np.array([0.30188, 1.09468, -0.42665]))
    node, sun, moon = np.radians([125.04452 - 1934.136261 * t, 280.4665 + 36000.7698 * t,
                                  218.3165 + 481267.8813 * t])
    phases = np.array([node, 2 * sun, 2 * moon, 2 * node])
    psi = ARCSEC * np.dot([-17.20, -1.32, -0.23, 0.21], np.sin(phases))
    nod = ARCSEC * np.dot([9.20, 0.57, 0.10, -0.09], np.cos(phases))
    tilt = ARCSEC * (84381.448 - 46.815 * t)
    sidereal = np.radians(280.46061837 + 360.98564736629 * days) + psi * np.cos(tilt)
    return (turn(2, sidereal), turn(0, -tilt - nod) @ turn(2, -psi) @ turn(0, tilt)
            @ turn(2, -z) @ turn(1, theta) @ turn(2, -zeta))


def describe(time, state):
    """Longitude, latitude, the orbit's normal and its eccentricity vector."""
    spin, to_date = to_earth(time)
    r, v = to_date @ state[:3], to_date @ state[3:]
    x, y, z = spin @ r
    return (np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))),
            np.cross(r, v) / np.linalg.norm(np.cross(r, v)),
            ((v @ v - GM / np.linalg.norm(r)) * r - (r @ v) * v) / GM)


def inclination(normals):
    return np.degrees(np.arctan2(np.hypot(normals[..., 0], normals[..., 1]), normals[..., 2]))


def test_track_and_elements(fitted):
    page = fitted.report()
    times = START + 3 * DAY + 900 * np.arange(97)
    known = states(fitted, 3)
    east, north, normals, vectors = map(np.array, zip(*(describe(t, known[t]) for t in times)))
    x, y = page.plot("Track").series("2016-06-15")
    assert x == pytest.approx(east, abs=2e-4) and y == pytest.approx(north, abs=1e-4)
    for title, wanted, within in (("Longitude", east, 2e-4),
                                  ("Inclination", inclination(normals), 1e-4),
                                  ("Eccentricity", 1e6 * np.linalg.norm(vectors, axis=1), 0.01)):
        x, y = page.plot(title).series()
        assert list(x[-98:-1]) == list(times)
        assert y[-98:-1] == pytest.approx(wanted, abs=within)
        assert [(mark["label"], mark["x"]) for mark in page.plot(title)["marks"]
                if "x" in mark] == [("south", pytest.approx(BURN_S, abs=300))]
    assert number(page.facts["Mean longitude"][:-2]) == pytest.approx(east[:-1].mean(), abs=2e-4)
    assert number(page.facts["Inclination"]) == pytest.approx(
        inclination(normals[:-1].mean(0)), abs=1.5e-4)
    assert number(page.facts["Eccentricity"]) == pytest.approx(
        np.linalg.norm(vectors[:-1].mean(0)), abs=1e-6)


def test_verdict_and_biases(fitted):
    page = fitted.report()
    latest = rows(fitted.out / "orbits.csv")[-1]
    error = np.linalg.norm([float(latest[f"sigma_{axis}_m"]) for axis in "rtn"])
    assert page.verdict == (f"The orbit of 2016-06-15 is good to {error:.0f} m (1σ). "
                            "All 5 stations are working.")
    size = number(page.findings[0].split("1 burn; the last was ")[1].split()[0])
    assert len(page.findings) == 1 and size == pytest.approx(1.5, abs=0.02)
    biases = [float(row["bias_ns"]) for row in rows(fitted.out / "biases")
              if row["station"] == "rivne"]
    assert page.plot("Biases").series("rivne")[1] == pytest.approx(biases, abs=1e-3)


@pytest.mark.parametrize("arc_days", [1, 3])
def test_overlaps(copy, arc_days):
    copy.report()  # whose digests must not outlive the new fit
    geotdoa("orbit", copy.settings, "-o", copy.out, "--from", "2016-06-14",
            "--set", f"orbit.arc_days={arc_days}")
    earlier, later = states(copy, 2), states(copy, 3)
    apart = []
    for time in sorted(earlier.keys() & later.keys()):
        if time % 3600 == 0:
            r, v = earlier[time][:3], earlier[time][3:]
            axes = np.array([r, np.cross(np.cross(r, v), r), np.cross(r, v)])
            apart.append(axes @ (later[time][:3] - r) / np.linalg.norm(axes, axis=1))
    assert len(apart) == {1: 1, 3: 49}[arc_days]
    plot = copy.report().plot("Overlaps")
    assert [plot.series(name)[1][-1] for name in ("radial", "along", "normal")] == pytest.approx(
        np.sqrt(np.mean(np.square(apart), axis=0)), rel=1e-3, abs=2e-3)


def test_a_poor_orbit_leads_with_its_reason(copy):
    done = geotdoa("orbit", copy.settings, "-o", copy.out, "--from", "2016-06-15",
                   "--set", "orbit.bias_sigma_ns=1")
    page = copy.report()
    assert page.verdict.startswith("The orbit of 2016-06-15 is poor.")
    reason = page.findings[0].split("too small: ")[1].rstrip(".")
    assert len(reason) > 20 and reason in done.stderr
    assert copy.report("--to", "2016-06-14").verdict.startswith("The orbit of 2016-06-14 is good")


def test_daily_means_of_a_long_span(copy):
    table = copy.out / "orbits.csv"
    header, first, *others = table.read_text().splitlines(True)
    table.write_text("".join([header, first.replace("2016-06-12", "2016-05-01"), first, *others]))
    page = copy.report()
    known = states(copy, 2)
    east, _, normals, vectors = map(np.array, zip(*(
        describe(t, known[t]) for t in START + 2 * DAY + 900 * np.arange(96))))
    for title, wanted, within, burns in (
            ("Longitude", east.mean(), 2e-4, 0),
            ("Inclination", inclination(normals.mean(0)), 1e-4, 1),
            ("Eccentricity", 1e6 * np.linalg.norm(vectors.mean(0)), 0.01, 0)):
        x, y = page.plot(title).series()
        assert x[-2] == START + 2.5 * DAY and y[-2] == pytest.approx(wanted, abs=within)
        assert sum("x" in mark for mark in page.plot(title)["marks"]) == burns


def test_a_burn_that_falls_between_two_arcs(tmp_path):
    (tmp_path / "burns.csv").write_text(
        f"time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n{stamp(START + DAY)},0,0.3,0.4\n")
    page = with_orbits(tmp_path, SOURCE / "examples/network.ini", 2, "--set", "orbit.arc_days=1",
                       "--burns", tmp_path / "burns.csv").report()
    finding, = (text for text in page.findings if text.startswith("unseen burns"))
    assert "2016-06-13" in finding
    assert number(finding.split("part by ")[1][:4]) == pytest.approx(0.5, abs=0.02)


def test_positions_stand_in_for_an_orbit(copy):
    (copy.out / "orbits.csv").unlink()
    geotdoa("locate", copy.settings, "-o", copy.out)
    page = copy.report()
    assert page.verdict.startswith("These measurements have no orbit.")
    wanted = [np.degrees(np.arctan2(float(row["y_m"]), float(row["x_m"])))
              for row in rows(copy.out / "positions/2016-06-15.csv")]
    assert page.plot("Track").series()[0] == pytest.approx(wanted, abs=1e-5)
