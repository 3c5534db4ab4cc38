"""Real geostationary orbits from SP3 files, turned into TDOA here and fitted back."""
import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import ephemeris, rms, states

LIGHT_M_S, EARTH_RAD_S = 299792458, 7.292115e-5
# The published network: latitude, and longitude east of its satellite.
STATIONS = [(46.97, 18.97), (50.0, 23.23), (48.38, 9.71), (57.4, 8.59), (50.62, 13.25)]
FILES = [
    ("whu-2019/WUM0MGXFIN_20190970000_01D_15M_ORB.SP3", "2019-04-07", 18,
     "C01 C02 C03 C04 C05 J07"),
    ("gfz-2015/gbm18432.sp3", "2015-05-05", 16, "C01 C02 C03 C05"),
    ("iac-2020/Sta21114.sp3", "2020-06-25", 18, "C01 C02 C04 C05 C60"),
]


def read_sp3(path, satellite, gps_ahead_s):
    """The Earth-fixed position as a function of the UTC second of the day."""
    times, positions = [], []
    for words in map(str.split, path.read_text().splitlines()):
        if words[:1] == ["*"]:
            times.append(86400 * int(words[3]) + 3600 * int(words[4]) + 60 * int(words[5]))
        elif words[:1] == ["P" + satellite]:
            positions.append([1000 * float(word) for word in words[1:4]])
    times = np.array(times) - times[0] - gps_ahead_s
    series = [np.polynomial.Chebyshev.fit(times, axis, 24) for axis in np.transpose(positions)]
    return lambda seconds: np.transpose([axis(seconds) for axis in series])


def place_m(latitude_deg, longitude_deg):
    latitude, longitude = np.radians([latitude_deg, longitude_deg])
    squared = 0.00669437999014
    radius = 6378137 / np.sqrt(1 - squared * np.sin(latitude) ** 2)
    return radius * np.array([np.cos(latitude) * np.cos(longitude),
                              np.cos(latitude) * np.sin(longitude),
                              (1 - squared) * np.sin(latitude)])


def flight_s(source_m, station_m):
    """With the Sagnac term."""
    return (np.linalg.norm(source_m - station_m, axis=1) +
            EARTH_RAD_S / LIGHT_M_S * np.cross(source_m, station_m)[:, 2]) / LIGHT_M_S


def write_case(out, day, position):
    slot = np.degrees(np.arctan2(*position(43200)[[1, 0]])).round(1)
    places = [(latitude, (slot + east + 180) % 360 - 180) for latitude, east in STATIONS]
    (out / "network.ini").write_text(
        f"[satellite]\nlongitude_deg = {slot}\n[orbit]\ntroposphere = none\n"
        "predict_days = 0\nmin_minutes = 400\n" + "".join(
            f"[station s{i}]\nlatitude_deg = {latitude}\nlongitude_deg = {longitude}\n"
            "height_m = 0\n" for i, (latitude, longitude) in enumerate(places)))
    seconds = np.arange(30, 85400, 180)
    source = position(seconds - flight_s(position(seconds), place_m(*places[0])))
    arrivals_ns = np.array([1e9 * flight_s(source, place_m(*place)) for place in places])
    arrivals_ns += np.random.default_rng(1).normal(0, 0.794, arrivals_ns.shape)
    (out / "delays.csv").write_text("time,station,reference,tdoa_ns,sigma_ns\n" + "".join(
        f"{np.datetime64(day, 's') + second}Z,s{i},s0,{arrivals_ns[i, n] - arrivals_ns[0, n]:.3f},"
        "1.123\n" for n, second in enumerate(seconds) for i in range(1, len(places))))


def fit_error_m(out, day, position, *more):
    geotdoa("orbit", out / "network.ini", "-o", out, "--input", out / "delays.csv", *more)
    assert not rows(out / "manoeuvres.csv")
    found = states(ephemeris(out, day, day + "T23:40", frame="itrf"))[:, :3]
    return np.linalg.norm(rms(found - position(600 * np.arange(len(found)))))


@pytest.mark.parametrize("name,day,gps_ahead_s,satellite", [
    (*file, satellite) for *file, satellites in FILES for satellite in satellites.split()])
def test_a_day_is_within_10_m(tmp_path, name, day, gps_ahead_s, satellite):
    position = read_sp3(data(f"orbit-public/sp3/{name}"), satellite, gps_ahead_s)
    write_case(tmp_path, day, position)
    error_m = fit_error_m(tmp_path, day, position)
    print(day, satellite, error_m.round(1), "m")
    assert error_m < 10 and rows(tmp_path / "orbits.csv")[0]["status"] == "good"


def test_empirical_forces_follow_a_satellite_that_is_no_sphere(tmp_path):
    name, day, gps_ahead_s, _ = FILES[1]
    position = read_sp3(data(f"orbit-public/sp3/{name}"), "C01", gps_ahead_s)
    write_case(tmp_path, day, position)
    exact = ["--set", "orbit.clock_sigma_ns=0", "--set", "orbit.bias_sigma_ns=0"]
    without, fitted = (fit_error_m(tmp_path, day, position, *exact, "--set",
                                   f"orbit.empirical={choice}") for choice in ("no", "yes"))
    print("empirical forces:", without.round(1), "m without,", fitted.round(1), "m with")
    assert fitted < 0.7 * without
    opm, oem = (states(ephemeris(tmp_path / f"orbits/{day}.{kind}", day, day))
                for kind in ("opm", "oem"))
    assert abs(opm - oem)[:, :3].max() < 0.005
