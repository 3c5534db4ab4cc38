"""plan, against closed forms, published figures, and what the other commands really do."""
import numpy as np
import pytest

from harness import SOURCE, geotdoa, rows
from orbits import ephemeris, rms, rtn, states
from outside import printed

EXAMPLE = SOURCE / "examples/network.ini"
SIGMAS = ["sigma_r_m", "sigma_t_m", "sigma_n_m"]


def write_network(path, slot_deg, places):
    path.write_text(f"[satellite]\nlongitude_deg = {slot_deg}\n" + "".join(
        f"[station s{i}]\nlatitude_deg = {latitude}\nlongitude_deg = {longitude}\nheight_m = 0\n"
        for i, (latitude, longitude) in enumerate(places)))
    return path


def numbers(table, *names):
    return np.array([[float(row[name]) for name in names] for row in table])


def errors(network, *more):
    return {row["result"]: np.array([float(row[name] or "nan") for name in SIGMAS])
            for row in printed("plan", network, "--errors", *more)}


def test_the_published_pps_offsets():
    table = printed("plan", EXAMPLE)
    assert {row["station"]: int(row["pps_offset_us"]) for row in table} == pytest.approx(
        {"mykolaiv": 0, "kharkiv": 1270, "mukacheve": -215, "ventspils": 2660, "rivne": 642}, abs=8)
    assert {row["window_holds"] for row in table} == {"yes"}
    lowered = printed("plan", EXAMPLE, "--set", "station.mykolaiv.pps_offset_us=-2660")
    assert (numbers(lowered, "pps_offset_us") == numbers(table, "pps_offset_us") - 2660).all()


@pytest.mark.parametrize("slot_deg", [13, 322.45, 179])
def test_dish_angles_follow_the_installers_formulas(tmp_path, slot_deg):
    """These are for a spherical Earth, whose vertical misses the centre by up to 0.19 degree."""
    random = np.random.default_rng(1)
    latitude = random.uniform(10, 60, 12) * np.tile([1, -1], 6)
    east_of_slot = random.uniform(-50, 50, 12)
    network = write_network(tmp_path / "n.ini", slot_deg,
                            zip(latitude, (slot_deg + east_of_slot) % 360))
    phi, delta = np.radians(latitude), np.radians(east_of_slot)
    azimuth = np.degrees(np.arctan(np.tan(delta) / np.sin(phi))) + 180 * (latitude > 0)
    central = np.cos(phi) * np.cos(delta)
    elevation = np.degrees(np.arctan((central - 6378 / 42164) / np.sqrt(1 - central**2)))
    skew = np.degrees(np.arctan(np.sin(delta) / np.tan(phi)))
    found = numbers(printed("plan", network), "azimuth_deg", "elevation_deg", "skew_deg")
    assert found[:, 0] == pytest.approx(azimuth % 360, abs=0.05)
    assert found[:, 1] == pytest.approx(elevation, abs=0.05)
    # The formula for skew also leaves out the parallax.
    assert found[:, 2] == pytest.approx(skew, abs=0.6)


@pytest.mark.parametrize("offset", ["1066", "auto"])
def test_the_window_holds_just_where_the_correlator_finds_the_peak(tmp_path, offset):
    """For a satellite at its slot. The simulated one is within a microsecond of that at 06:00."""
    network = write_network(tmp_path / "n.ini", 13, [(47, 32), (47.5, 33)])
    best = int(printed("plan", network)[1]["pps_offset_us"])
    verdicts = set()
    for late_us in (-22, -18, 18, 22, 250):
        changes = ("--set", f"station.s1.pps_offset_us={best + late_us}",
                   "--set", f"correlator.offset={offset}")
        holds = printed("plan", network, "--box-deg", 0, "--inclination-deg", 0,
                        *changes)[1]["window_holds"]
        out = tmp_path / str(late_us)
        geotdoa("simulate", network, "-o", out, "--from", "2016-06-12T06:00", "--to",
                "2016-06-12T06:00", *changes)
        geotdoa("correlate", out / "network.ini", "-o", out / "r",
                status=2 if (offset, late_us) == ("auto", 250) else 0)
        found = [row for row in (rows(out / "r/tdoa") if (out / "r/tdoa").is_dir() else [])
                 if row["flags"] == "0" and float(row["q"]) > 5]
        assert holds == ("yes" if found else "no"), late_us
        verdicts.add(holds)
    assert verdicts == {"yes", "no"}


def test_the_swing_is_that_of_the_inclination(tmp_path):
    """Two stations on the slot's meridian, to either side of the equator."""
    network = write_network(tmp_path / "n.ini", 0, [(10, 0), (-10, 0)])
    done = geotdoa("plan", network, "--inclination-deg", 2, "--box-deg", 0)
    x_km, z_km, tilt = 6281.873, 1100.249, np.radians(2)
    ranges = np.hypot(42164.17 * np.cos(tilt) - x_km, 42164.17 * np.sin(tilt) + [z_km, -z_km])
    swing_us, margin_us, holds = done.stdout.splitlines()[1].split(",")[-3:]
    assert float(swing_us) == pytest.approx((ranges[0] - ranges[1]) / 0.299792458, abs=0.05)
    assert float(margin_us) == pytest.approx((1066 - 64) / 51.2 - float(swing_us), abs=0.02)
    assert holds == "no" and "out of the lags" in done.stderr


def simulate_and_fit(out, seed, *changes):
    geotdoa("simulate", EXAMPLE, "-o", out, "--level", "averages", "--seed", seed, *changes)
    geotdoa("orbit", out / "network.ini", "-o", out)
    found = rows(out / "orbits.csv")
    truth = states(ephemeris(out / "truth.oem", found[0]["epoch"], found[0]["epoch"]))
    return rtn(states(found), truth)[0], numbers(found, *SIGMAS)[0]


WHITE = ("--set", "orbit.bias_sigma_ns=0", "--set", "orbit.clock_sigma_ns=0")


@pytest.mark.parametrize("changes", [(), WHITE, ("--set", "orbit.empirical=yes")])
def test_the_expected_orbit_sigmas_are_those_of_a_fit(tmp_path, changes):
    assert errors(EXAMPLE, *changes)["orbit"] == pytest.approx(
        simulate_and_fit(tmp_path, 1, *changes, "--set", "orbit.arc_days=1")[1], rel=0.05)


def test_the_expected_orbit_errors_are_the_real_ones(tmp_path):
    """Each seed has its own biases and clock wander."""
    coarse = ("--set", "average.bin_s=600", "--set", "orbit.find_burns=no")
    found = [simulate_and_fit(tmp_path / str(seed), seed, "--bias-ns", 30, "--wander-ns", 3,
                              *coarse)[0] for seed in range(40)]
    ratio = rms(found) / errors(EXAMPLE, *coarse)["orbit"]
    print(f"real over expected orbit errors: {ratio.round(2)}")
    # 40 trials know an rms to 11%.
    assert ratio == pytest.approx([1, 1, 1], abs=0.3)


def test_the_expected_position_scatter_is_that_of_locate(tmp_path):
    geotdoa("simulate", EXAMPLE, "-o", tmp_path, "--level", "averages", *WHITE)
    geotdoa("locate", tmp_path / "network.ini", "-o", tmp_path)
    found = numbers(rows(tmp_path / "positions"), "x_m", "y_m", "z_m")
    truth = states(ephemeris(tmp_path / "truth.oem", "2016-06-12T00:00:30", "2016-06-12",
                             step=60, frame="itrf"))
    truth[:, 3:] = np.cross([0, 0, 1], truth[:, :3])
    expected = errors(EXAMPLE)
    assert expected["position_scatter"] == pytest.approx(rms(rtn(found, truth)), rel=0.06)
    assert expected["position"] / expected["position_scatter"] == pytest.approx(
        np.sqrt(0.6 + 30**2 + 3**2) / np.sqrt(0.6), rel=1e-3)


def test_candidates_are_ranked_by_what_each_would_give(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("Name;Latitude_deg;Longitude_deg\nnext door;47,0;32,0\nPerth;-32;116\n"
                     "=Lisbon, PT;38,7;-9,1\nWarsaw;52,2;21,0\n")
    table = printed("plan", EXAMPLE, "--candidates", sites)
    assert [row["name"] for row in table] == ["'=Lisbon, PT", "Warsaw", "next door", "Perth"]
    assert table[3]["sigma_m"] == "" and float(table[3]["elevation_deg"]) < 0
    larger = tmp_path / "larger.ini"
    larger.write_text(EXAMPLE.read_text() +
                      "[station l]\nlatitude_deg = 38.7\nlongitude_deg = -9.1\nheight_m = 0\n")
    with_it, without = errors(larger)["orbit"], errors(EXAMPLE)["orbit"]
    assert numbers(table[:1], *SIGMAS)[0] == pytest.approx(with_it, abs=0.01)
    assert float(table[0]["gain_percent"]) == pytest.approx(
        100 * (1 - np.linalg.norm(with_it) / np.linalg.norm(without)), abs=0.1)


def test_a_small_network_says_what_it_cannot_give(tmp_path):
    network = write_network(tmp_path / "n.ini", 13, [(47, 32), (50, 36), (57, 22), (-32, 116)])
    found = errors(network)
    assert np.isnan(found["position"]).all() and (found["orbit"] > errors(EXAMPLE)["orbit"]).all()
    assert "s3 cannot see the satellite" in geotdoa("plan", network).stderr
    alone = geotdoa("plan", write_network(network, 13, [(47, 32)]))
    assert len(alone.stdout.splitlines()) == 2 and "needs two stations" in alone.stderr


@pytest.mark.parametrize("content, message", [
    ("name,latitude_deg,longitude_deg\nx,95,3\n", "sites.csv, line 2: latitude_deg is 95"),
    ("latitude_deg,longitude_deg\n45,3\n", "sites.csv, line 2: the site has no name"),
    ("name,latitude_deg,longitude_deg\n", "sites.csv lists no sites"),
    ("name,latitude_deg,longitude_deg\nx,0,190\n", "none of the sites can see"),
])
def test_a_bad_table_of_sites(tmp_path, content, message):
    (tmp_path / "sites.csv").write_text(content)
    done = geotdoa("plan", EXAMPLE, "--candidates", tmp_path / "sites.csv", status=1)
    assert done.stdout == "" and message in done.stderr
