"""geotdoa attitude on the telemetry of bench/telemetry.py, whose truth is rigid-body dynamics."""
import functools
import subprocess
import sys
from dataclasses import replace

import erfa
import numpy as np
import pytest

from browser import Browser
from harness import PROGRAM, SOURCE, data, geotdoa, rows
from pages import Page

sys.path.insert(0, str(SOURCE / "bench"))
import attitude as trial  # noqa: E402 (found through the line above)
import telemetry  # noqa: E402
from telemetry import inverse, rotate  # noqa: E402

POINT_M, AXIS = np.array([1.5, -0.4, 0.8]), np.array([0, 0.6, 0.8])
DEGREES = 180 / np.pi


def igrf():
    return data("orbit-public/igrf/igrf14coeffs.txt")


@functools.cache
def flown(hours=3, **scene):
    return telemetry.simulate(telemetry.Scene(hours=hours, **scene), igrf())


def fit(flight, folder, *options):
    return trial.fit(PROGRAM, flight, igrf(), folder, *options)


def refusal(flight, folder, *options, status=1):
    done = geotdoa(*trial.command(flight, igrf(), folder), *options, status=status)
    assert not (folder / "out").exists()
    return done.stderr


def changed(flight, name, change):
    table = change(*(part.copy() for part in flight.tables[name]))
    return replace(flight, tables={**flight.tables, name: table})


def unobservable(folder):
    return {row["parameter"] for row in rows(folder / "out/parameters.csv")
            if row["step"] == "attitude" and row["status"] == "unobservable"}


def assert_honest(result, within_rad=0.002):
    assert result.rms_rad() < within_rad
    assert 0.5 < result.attitude_in_sigmas() < 1.6
    assert np.abs(result.parameters_in_sigmas()).max() < 4, result.errors


@pytest.fixture(scope="module", name="published")
def published_arc(tmp_path_factory):
    folder, flight = tmp_path_factory.mktemp("published"), flown(hours=12)
    result = fit(flight, folder, "--point", "1.5,-0.4,0.8", "--axis", "0,3,4")
    return flight, result, folder / "out"


def test_twelve_hours_meet_the_targets(published):
    flight, result, out = published
    assert 0.15 < DEGREES * np.linalg.norm(flight.rate_rad_s, axis=1).max() < 0.21
    assert_honest(result)
    assert len(result.error_rad) == 3601 and len(result.errors) == 7 + 5 + 8
    assert abs(result.errors["attitude1 clock_shift_s"][0]) < 1
    assert "warning" not in result.messages
    found = {row["parameter"]: float(row["value"]) for row in rows(out / "parameters.csv")}
    assert found["rate_noise_rad_s"] == pytest.approx(1e-6, rel=0.05)
    assert found["residual_rms_nt"] == pytest.approx(300 / 2 ** 0.5, rel=0.03)
    start = telemetry.of_turn(np.array([found[f"start_{axis}_rad"] for axis in "xyz"]))
    assert abs(start @ flight.attitude[0]) > np.cos(0.001)
    quaternions = trial.read_table(out / "attitude.csv")[1][:, :4]
    assert np.sum(quaternions[1:] * quaternions[:-1], axis=1).min() > 0.99


@pytest.mark.parametrize("change", [replace, trial.with_turns_taken])
def test_errors_follow_the_sigmas_over_seeds(change, tmp_path):
    results = [fit(change(flown(seed=seed)), tmp_path) for seed in range(1, 9)]
    assert trial.judge("three hours", results)


def test_exact_readings_leave_under_a_nanotesla(tmp_path):
    flight = trial.with_one_magnetometer(flown(rate_noise_rad_s=0, field_noise_nt=0))
    result = fit(flight, tmp_path)
    assert result.rms_rad() < 1e-5
    assert abs(result.errors["attitude1 scale"][0]) < 1e-5
    assert np.abs(trial.read_table(tmp_path / "out/residuals.csv")[1][:, 3:6]).max() < 1


def sun_m(time_s):
    """TEME: the true equator, turned back by the equation of the equinoxes."""
    date = telemetry.START_JD[0], telemetry.START_JD[1] + (time_s + 67) / 86400
    middle = date[0], date[1].mean()
    to_teme = erfa.rz(erfa.eqeq94(*middle), erfa.pnm80(*middle))
    ends_m = -erfa.DAU * erfa.epv00(date[0], date[1][::600])[0]["p"] @ to_teme.T
    return np.column_stack([np.interp(time_s, time_s[::600], part) for part in ends_m.T])


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def test_angles(published):
    flight, _, out = published
    angles = trial.read_table(out / "angles.csv")[1] / DEGREES
    attitude, position, velocity, sun = (each[::6] for each in (
        flight.attitude, flight.position_m, flight.velocity_m_s, sun_m(flight.time_s)))
    axis, normal = rotate(attitude, AXIS), unit(np.cross(position, velocity))
    assert np.abs(np.arccos(np.sum(axis * unit(sun - position), 1)) - angles[:, 0]).max() < 0.002
    assert np.abs(np.arcsin(np.sum(axis * normal, 1)) - angles[:, 1]).max() < 0.002
    orbital = np.stack([np.cross(normal, unit(position)), -normal, -unit(position)], axis=1)
    body = erfa.rx(angles[:, 2], erfa.ry(angles[:, 3], erfa.rz(angles[:, 4], orbital)))
    for i, along in enumerate(np.eye(3)):
        assert np.abs(body[:, i] - rotate(attitude, along)).max() < 0.002


def test_eclipses_surround_the_setting_of_the_suns_centre(published):
    flight, _, out = published
    stretch = np.array([1, 1, 1 / (1 - 1 / 298.257223563)])
    place, ray = stretch * flight.position_m, unit(stretch * sun_m(flight.time_s))
    clear_m = np.linalg.norm(place - np.minimum(0, np.sum(place * ray, 1))[:, None] * ray, axis=1)
    hidden = clear_m < 6378137
    edges_s = flight.time_s[1:][np.diff(hidden)] - 1
    eclipses = rows(out / "eclipses.csv")
    times_s = np.array([[(np.datetime64(row[name][:-1]) - telemetry.START).astype(float) / 1e3
                         for name in ("start", "umbra_start", "umbra_end", "end")]
                        for row in eclipses])
    middles_s = times_s.reshape(-1, 2).mean(axis=1)
    assert len(edges_s) >= 14 and np.abs(middles_s[:len(edges_s)] - edges_s).max() < 1.5
    assert [row["cut"] == "1" for row in eclipses] == [False] * (len(eclipses) - 1) + [hidden[-1]]
    sunlight = trial.read_table(out / "angles.csv")[1][:, 5]
    assert np.mean((sunlight < 0.5) != hidden[::6]) < 0.001


def test_acceleration_is_gravity_less_the_points_own_motion(published):
    flight, _, out = published
    arm = rotate(flight.attitude, POINT_M)

    def gravity(place):
        return -telemetry.GM_M3_S2 * place / np.linalg.norm(place, axis=1, keepdims=True) ** 3

    free = gravity(flight.position_m + arm) - gravity(flight.position_m)
    free[1:-1] -= np.diff(arm, 2, axis=0) / telemetry.STEP_S ** 2
    expected = rotate(inverse(flight.attitude), free)[6:-1:6]
    found = trial.read_table(out / "acceleration.csv")[1][1:-1]
    assert np.std(expected) > 3e-6 and np.std(found[:, :3] - expected) < 1.5e-7
    assert np.abs(np.mean(found[:, :3] - expected, axis=0)).max() < 1e-8
    assert np.allclose(found[:, 3], np.linalg.norm(found[:, :3], axis=1), rtol=0, atol=1e-10)


def test_drag_pushes_a_free_particle_forwards(tmp_path):
    flight = flown()
    fit(flight, tmp_path, "--ballistic", "0.1")
    found = trial.read_table(tmp_path / "out/acceleration.csv")[1]
    wind = (flight.velocity_m_s - np.cross([0, 0, 7.292115e-5], flight.position_m))[::6]
    assert np.abs(unit(rotate(flight.attitude[::6], found[:, :3])) - unit(wind)).max() < 0.002
    density = found[:, 3] / (0.05 * np.sum(wind ** 2, axis=1))
    assert 2e-12 < np.mean(density) < 6e-12  # at 400 km and mean solar activity
    fit(flight, tmp_path)
    assert not (tmp_path / "out/acceleration.csv").exists()


def test_page(published, tmp_path):
    _, result, out = published
    page = Page(out / "attitude.html")
    assert sum(map(len, page.tables)) == len(rows(out / "parameters.csv"))
    assert np.allclose(page.plot("Sigma").series("y")[1], 1e3 * result.sigma_rad[::2, 1], atol=1e-4)
    assert np.std(page.plot("Field residuals").series("z")[1]) == pytest.approx(212, rel=0.1)
    with Browser(tmp_path) as browser:
        browser.load(out / "attitude.html")
        assert len(browser.texts("figure svg, figure canvas")) >= 8
        browser.screenshot("attitude")
        assert not browser.complaints


@pytest.mark.parametrize("scene, within_rad", [
    ({"rate_deg_s": 1}, 0.002), ({"motion": "earth"}, 0.002), ({"motion": "still"}, 0.002),
    ({"rate_noise_rad_s": 1e-4, "bias_rad_s": 1e-3}, 0.01)])
def test_other_motions_and_gyros(scene, within_rad, tmp_path):
    result = fit(flown(seed=11, **scene), tmp_path)
    assert_honest(result, within_rad)
    assert not unobservable(tmp_path)
    assert "bias_rad_s" in scene or "wrong unit" not in result.messages


@pytest.mark.parametrize("motion, digit_deg_s", [("earth", 0.001), ("still", 0.0005)])
def test_rounded_rates_widen_the_sigmas(motion, digit_deg_s, tmp_path):
    digit = digit_deg_s / DEGREES
    flight = changed(flown(seed=11, motion=motion), "rates",
                     lambda t, v: (t, digit * np.round(v / digit)))
    assert_honest(fit(flight, tmp_path), 0.004)


def test_rates_that_never_change_get_a_warning(tmp_path):
    flight = changed(flown(seed=11, motion="still"), "rates", lambda t, v: (t, 0 * v + 1e-5))
    assert "the rates never change" in fit(flight, tmp_path).messages


@pytest.mark.parametrize("scene, late_s, noise_nt, weight", [
    ({}, -237.5, 0, 1), ({"rate_deg_s": 1}, 18, 0, 1), ({}, 0, 3000, 0.0099), ({}, 61, 900, 0.1)])
def test_a_second_magnetometer_has_its_own_clock_and_noise(tmp_path, scene, late_s, noise_nt,
                                                           weight):
    flight = flown(**scene)
    alone = fit(trial.with_one_magnetometer(flight), tmp_path)
    both = fit(trial.with_second_noisy(trial.with_second_late(flight, late_s), noise_nt), tmp_path)
    assert_honest(both, 1.1 * alone.rms_rad())
    assert "alignment clock_shift_s" in both.errors
    found = {row["parameter"]: float(row["value"]) for row in rows(tmp_path / "out/parameters.csv")}
    assert found["weight"] == pytest.approx(weight, rel=0.15)


@pytest.mark.parametrize("scene, name, change", [
    ({"rate_deg_s": 1}, "field", lambda t, v: (t[::18], v[::18])),
    ({}, "field2", lambda t, v: (t, v * [1.05, 1, 1]))])
def test_a_second_magnetometer_that_would_do_harm_is_left_out(tmp_path, scene, name, change):
    """The body turns too far between the first's readings to time it, or one axis reads high."""
    flight = changed(flown(**scene), name, change)
    alone, both = fit(trial.with_one_magnetometer(flight), tmp_path), fit(flight, tmp_path)
    assert "field2.csv is left out" in both.messages
    assert np.array_equal(both.error_rad, alone.error_rad)


def test_a_dead_second_magnetometer_is_left_out(tmp_path):
    flight = flown(hours=1)
    alone = fit(trial.with_one_magnetometer(flight), tmp_path)
    noise = np.random.default_rng(1).normal
    for change, cause in [(lambda t, v: (t, v * 0), "not all zero"),
                          (lambda t, v: (t + 86400, v), "but the rates from"),
                          (lambda t, v: (t, v * 0 + v[0]), "dead"),
                          (lambda t, v: (t, noise(0, 300, v.shape)), "dead"),
                          (lambda t, v: (t, v * [1, 1, 0]), "dead"),
                          (lambda t, v: (t, v / 1000), "in another unit")]:
        both = fit(changed(flight, "field2", change), tmp_path)
        assert "is left out" in both.messages and cause in both.messages
        assert np.array_equal(both.error_rad, alone.error_rad)


@pytest.mark.parametrize("name", ["field", "field2"])
def test_a_magnetometer_that_logs_zeros_while_it_is_off(name, tmp_path):
    flight = changed(flown(), name, lambda t, v: (t, v * (t < 4000)[:, None]))
    result = fit(flight, tmp_path)
    assert_honest(result)
    off = np.sum(flight.tables[name][0] >= 4000)
    assert f"{name}.csv: rows left out for a missing value: {off}" in result.messages


def test_one_magnetometer(tmp_path):
    assert_honest(fit(trial.with_one_magnetometer(flown()), tmp_path))


def test_wild_readings_are_left_out(tmp_path):
    def spike(times, values):
        values[[100, 300, 500, 501], 1] += [1, 1e-3, 9999, 9999]
        return times, values

    result = fit(changed(trial.with_wild_readings(flown()), "rates", spike), tmp_path)
    assert_honest(result)
    assert "wild rates left out: 3" in result.messages
    residuals = trial.read_table(tmp_path / "out/residuals.csv")[1]
    assert 0.12 < np.mean(residuals[:, 6] == 0) < 0.18


def test_a_wild_start_is_survived_and_a_lost_stretch_is_named(tmp_path):
    flight = trial.with_one_magnetometer(flown())
    noise = np.random.default_rng(1).normal(0, 30000, flight.tables["field"][1].shape)
    wild = changed(flight, "field", lambda t, v: (t, v + (t < 3000)[:, None] * noise))
    assert_honest(fit(wild, tmp_path), 0.003)
    stuck = changed(flight, "rates", lambda t, v: (t, v * (t < 10000)[:, None]))
    assert "right strength but the wrong direction" in fit(stuck, tmp_path).messages


def test_short_gaps_are_bridged_and_long_ones_split(tmp_path):
    flight = trial.with_gaps(flown(hours=12))
    result = fit(flight, tmp_path)
    assert_honest(result)
    assert "split the rates into 2 arcs" in result.messages
    time_s, columns = trial.read_table(tmp_path / "out/attitude.csv")
    assert np.array_equal(time_s[columns[:, 11] == 0], flight.tables["rates"][0])
    assert sorted(set(np.diff(time_s))) == [12, 1800]
    assert np.array_equal(columns[:, 10], 1 + (time_s > 21600))


def test_an_arc_without_field_is_left_out(tmp_path):
    flight = changed(trial.with_one_magnetometer(trial.with_gaps(flown())), "field",
                     lambda times, values: (times[times < 5400], values[times < 5400]))
    result = fit(flight, tmp_path)
    assert "is left out: it has only 0 readings" in result.messages and result.rms_rad() < 0.005


def test_unobservable_parameters_are_named(tmp_path):
    result = fit(flown(seed=11, motion="still"), tmp_path, "--fit-mounting")
    assert unobservable(tmp_path) >= {f"mounting_{axis}_rad" for axis in "xyz"}
    assert "unobservable: " in result.messages and "mounting_x_rad" in result.messages
    assert any("mounting_x_rad" in text for text in Page(tmp_path / "out/attitude.html").findings)
    fit(flown(), tmp_path, "--to", "2014-08-10T03:05:00Z")
    assert unobservable(tmp_path) >= {"rate_bias_x_rad_s", "scale"}


def test_a_turned_magnetometer_is_noticed_and_fitted(tmp_path):
    flight = flown(mounting_rad=0.02)
    assert "try --fit-mounting" in fit(flight, tmp_path).messages
    assert_honest(fit(flight, tmp_path, "--fit-mounting"))


def test_slow_errors_widen_the_sigmas(tmp_path):
    flight = changed(trial.with_one_magnetometer(flown()), "field", lambda times, values: (
        times, values + 200 * np.sin(times[:, None] / [300, 400, 500])))
    result = fit(flight, tmp_path)
    assert "slow error" in result.messages and result.attitude_in_sigmas() < 1.6


def test_slow_errors_widen_the_sigmas_of_the_strength_too(tmp_path):
    def wander(time_s, field_nt):
        knots_s = np.arange(-600, time_s[-1] + 600, 600)
        knots_nt = random.normal(0, 300, (3, len(knots_s)))
        return time_s, field_nt + np.column_stack([np.interp(time_s, knots_s, k) for k in knots_nt])

    random, flight = np.random.default_rng(1), trial.with_one_magnetometer(flown())
    errors = [error / sigma for _ in range(6) for name, (error, sigma)
              in fit(changed(flight, "field", wander), tmp_path).errors.items()
              if name.startswith("strength")]
    assert len(errors) == 30 and 0.5 < np.sqrt(np.mean(np.square(errors))) < 2


@pytest.mark.parametrize("count, axes", [(8, [0, 1, 2]), (30, [0, 1, 2]), (30, [1])])
def test_a_gyro_that_sticks_leaves_a_gap(count, axes, tmp_path):
    def stick(time_s, rates):
        rates[400:400 + count, axes] = rates[400, axes]
        return time_s, rates

    result = fit(changed(flown(), "rates", stick), tmp_path)
    assert f"{count} rows are left out, as a rate sticks" in result.messages
    assert ("into 2 arcs" in result.messages) == (count == 30)
    assert_honest(result)


@pytest.mark.parametrize("digit_rad_s", [1e-7, 1e-6, 2e-5, 2e-4])
def test_a_coarse_gyro_is_not_taken_to_stick(digit_rad_s, tmp_path):
    flight = changed(flown(hours=12), "rates",
                     lambda time_s, rates: (time_s, digit_rad_s * np.round(rates / digit_rad_s)))
    assert "stick" not in fit(flight, tmp_path).messages


def test_untidy_tables_give_the_same_bytes(tmp_path):
    arguments = trial.command(flown(), igrf(), tmp_path)
    geotdoa(*arguments)
    tidy = {path.name: path.read_bytes() for path in (tmp_path / "out").glob("*.csv")}
    for name in ("rates.csv", "field.csv", "field2.csv"):
        header, *lines = (tmp_path / name).read_text().splitlines()
        lines += lines[::7] + ["2014-08-10T04:00:00.5Z,1,,2", "2014-08-10T04:00:01.5Z,NaN,NaN,NaN",
                               "2014-08-10T04:00:02.5Z,1,2,3", "2014-08-10T04:00:02.5Z,1,2,4"]
        np.random.default_rng(1).shuffle(lines)
        (tmp_path / name).write_text("\r\n".join([header, *lines]))
    messages = geotdoa(*arguments).stderr
    assert {name: (tmp_path / "out" / name).read_bytes() for name in tidy} == tidy
    assert "rates.csv: repeated rows, taken once: 129" in messages
    assert "field.csv: rows left out for a missing value: 2" in messages
    assert "share a time and differ; the first at 2014-08-10T04:00:02.500Z" in messages


def test_rates_that_were_logged_three_times_a_millisecond_apart(tmp_path):
    flight = changed(flown(), "rates", lambda times, values: (
        (times[:, None] + [0, 0.001, 0.002]).ravel(), np.repeat(values, 3, axis=0)))
    result = fit(flight, tmp_path)
    assert_honest(result)
    assert len(result.error_rad) == 901


def test_units_come_from_the_columns(tmp_path):
    flight = flown()
    arguments = trial.command(flight, igrf(), tmp_path)
    for name, header, factor in [("rates", "Time,Wx (deg/s),Wy (deg/s),Wz (deg/s)", DEGREES),
                                 ("field", "time,bx_uT,by_uT,bz_uT", 1e-3),
                                 ("field2", "time,bx_gauss,by_gauss,bz_gauss", 1e-5)]:
        times, values = flight.tables[name]
        telemetry.write_table(tmp_path / f"{name}.csv", header, times, factor * values)
    geotdoa(*arguments)
    assert_honest(trial.Result(0, "", *trial.compare(flight, tmp_path / "out")))
    telemetry.write_table(tmp_path / "rates.csv", "time,wx,wy,wz", *flight.tables["rates"])
    assert 'column "wx" must name its unit' in geotdoa(*arguments, status=1).stderr


@pytest.mark.parametrize("name, change, cause", [
    ("rates", lambda t, v: (t, v * DEGREES), "rates.csv: the rates are in the wrong unit: they "
     "follow the field when multiplied by 0.01745, so they seem to be degrees a second"),
    ("rates", lambda t, v: (t, v / DEGREES), "seem to be radians a second"),
    ("rates", lambda t, v: (t, v[:, [1, 0, 2]] * [1, 1, -1]), "the gyros' y, x and -z"),
    ("rates", lambda t, v: (t, v * 2), "the rates do not follow the field"),
    ("rates", lambda t, v: (t + 1e8 * (t == 600), v), "mend a wrong time"),
    ("rates", lambda t, v: (t // 60 * 60, v), "were the times rounded"),
    ("rates", lambda t, v: (t + 86400, v), "field.csv runs from 2014-08-10T02:59"),
    ("field2", lambda t, v: (t, v * [1, -1, 1]), "mirror images"),
])
def test_mistakes_are_named(name, change, cause, tmp_path):
    assert cause in refusal(changed(flown(hours=1), name, change), tmp_path)


def test_a_steady_turn_in_the_wrong_unit_is_not_taken_for_a_bias(tmp_path):
    flight = changed(flown(seed=11, motion="earth"), "rates", lambda t, v: (t, v / DEGREES))
    assert "wrong unit" in refusal(flight, tmp_path)


@pytest.mark.parametrize("factor", [1 / DEGREES, 1 / 3600, DEGREES])
def test_a_nearly_still_body_in_the_wrong_unit_gets_a_warning(factor, tmp_path):
    flight = changed(flown(seed=11, motion="still"), "rates", lambda t, v: (t, v * factor))
    assert "are the rates in the wrong unit?" in fit(flight, tmp_path).messages


def test_a_magnetometer_in_the_wrong_unit_or_time_zone(tmp_path):
    flight = trial.with_one_magnetometer(flown())
    assert "another unit" in refusal(changed(flight, "field", lambda t, v: (t, v / 100)), tmp_path)
    flight = changed(flight, "field", lambda t, v: (t + 3600, v))
    assert "the clock within 600 s" in refusal(flight, tmp_path)
    result = fit(flight, tmp_path, "--max-shift", "4000")
    assert result.errors["attitude1 clock_shift_s"][0] == pytest.approx(-3600, abs=1)


def test_an_ephemeris_that_ends_early(tmp_path):
    flight = flown()
    arguments = trial.command(flight, igrf(), tmp_path)
    span = "START_TIME = 2014-08-10T03:00:00\nSTOP_TIME = 2014-08-10T05:00:00\n"
    lines = [f"{telemetry.START + np.timedelta64(2 * i, 's')} "
             + " ".join(f"{x / 1e3:.9f}" for x in (*flight.position_m[i], *flight.velocity_m_s[i]))
             for i in range(0, 3601, 30)]
    arguments[1] = tmp_path / "orbit.oem"
    arguments[1].write_text(
        "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2014-08-11T00:00:00\nORIGINATOR = TEST\nMETA_START\n"
        "OBJECT_NAME = A\nOBJECT_ID = A\nCENTER_NAME = EARTH\nREF_FRAME = TEME\nTIME_SYSTEM = UTC\n"
        f"{span}META_STOP\n" + "\n".join(lines) + "\n")
    assert "only from 2014-08-10T03:00:00Z to 2014-08-10T05:00:00Z" in geotdoa(*arguments).stderr
    result = trial.Result(0, "", *trial.compare(flight, tmp_path / "out"))
    assert len(result.error_rad) == 601 and result.rms_rad() < 0.002
    assert "no state at" in geotdoa(*arguments, "--from", "2014-08-10T05:30:00", status=1).stderr


@pytest.mark.parametrize("option, value", [("--axis", "0,0,0"), ("--point", "1,2"),
                                           ("--point", "1,2,3,4"), ("--max-gap", "0")])
def test_wrong_calls(option, value, tmp_path):
    assert option in refusal(flown(hours=1), tmp_path, option, value, status=2)


def test_the_manuals_example_runs(tmp_path):
    page = (SOURCE / "docs/reference/attitude.md").read_text()
    example = page.split("```sh\n")[1].split("```")[0]
    (tmp_path / "igrf14coeffs.txt").symlink_to(igrf())
    (tmp_path / "bench").symlink_to(SOURCE / "bench")
    named = f'geotdoa() {{ "{PROGRAM}" "$@"; }}; python3() {{ "{sys.executable}" "$@"; }}\n'
    subprocess.run(["sh", "-e", "-c", named + example], cwd=tmp_path, check=True)
    found, truth = (trial.read_table(tmp_path / "flight" / name)[1][:, :4]
                    for name in ("out/attitude.csv", "truth.csv"))
    assert np.abs(np.sum(found * truth, axis=1)).min() > np.cos(0.001)
