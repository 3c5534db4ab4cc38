"""compare, against Orekit's orbits and delays, and real measurements."""
import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import ephemeris, fit_case, rms, rtn, states
from outside import BIASES_NS, M_PER_NS, printed, true_oem, write_oem


def columns(table, pattern):
    return np.array([[float(row[pattern.format(axis)]) for axis in "rtn"] for row in table])


@pytest.fixture(name="network", scope="module")
def case_network():
    return data("orbit-cases/network.ini")


@pytest.fixture(name="clean", scope="module")
def fitted_clean(tmp_path_factory):
    out = tmp_path_factory.mktemp("clean")
    fit_case("clean", out, "--to", "2016-06-13")
    return out


@pytest.mark.parametrize("frame, prefix", [("EME2000", ""), ("ITRF2000", "itrf_")])
def test_our_orbit_minus_the_truth_in_either_frame(network, clean, tmp_path, frame, prefix):
    truth = rows(data("orbit-cases/clean/truth.csv"))
    orbit = write_oem(tmp_path / "a.oem", [row["time"] for row in truth], states(truth, prefix),
                      frame)
    table = printed("compare", network, "-o", clean, "--orbit", orbit)
    assert [row["time"] for row in table] == [row["time"] for row in truth[:288]]
    assert np.abs(columns(table, "{}_m")).max() < 0.5


def test_a_known_displacement_shows_with_its_sign(network, clean, tmp_path):
    truth = rows(data("orbit-cases/clean/truth.csv"))
    moved = states(truth)
    radial = moved[:, :3] / np.linalg.norm(moved[:, :3], axis=1, keepdims=True)
    normal = np.cross(moved[:, :3], moved[:, 3:])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    swing = 50 * np.sin(2 * np.pi * np.arange(len(truth)) / 144)[:, None]
    moved[:, :3] += 10 * radial - 200 * np.cross(normal, radial) + swing * normal
    orbit = write_oem(tmp_path / "a.oem", [row["time"] for row in truth], moved)
    summary = printed("compare", network, "-o", clean, "--orbit", orbit, "--summary")
    assert [(row["count"], row["status"]) for row in summary] == [("288", "good")]
    assert columns(summary, "mean_{}_m")[0] == pytest.approx([-10, 200, 0], abs=0.2)
    assert columns(summary, "sd_{}_m")[0] == pytest.approx([0, 0, 50 / 2**0.5], abs=0.2)
    assert columns(summary, "rms_{}_m")[0] == pytest.approx([10, 200, 50 / 2**0.5], abs=0.2)


def test_the_settings_choose_the_satellite_and_refuse_another(network, clean, tmp_path):
    ours = true_oem("clean", tmp_path).read_text()
    theirs = ours.replace("2006-032A", "2008-065A").replace("EME2000", "TOD")
    call = ("compare", network, "-o", clean, "--orbit", tmp_path / "a.oem", "--set",
            "satellite.object_id=2006-032A")
    (tmp_path / "a.oem").write_text(ours + theirs)
    assert np.abs(columns(printed(*call), "{}_m")).max() < 0.5
    (tmp_path / "a.oem").write_text(ours.replace("2006-032A", "2008-065A"))
    assert "is of satellite 2008-065A, and not of" in geotdoa(*call, status=1).stderr
    assert len(printed(*call, "--satellite", "2008-065A")) == 288


def test_the_span_and_step_choose_the_times(network, clean):
    table = printed("compare", network, "-o", clean, "--orbit", clean, "--step", 1800,
                    "--from", "2016-06-12T23:30", "--to", "2016-06-13T00:30")
    assert [row["time"][11:16] for row in table] == ["23:30", "00:00", "00:30"]


def test_times_outside_the_orbit_are_counted(network, clean, tmp_path):
    truth = rows(data("orbit-cases/clean/truth.csv"))[:100]
    orbit = write_oem(tmp_path / "short.oem", [row["time"] for row in truth], states(truth))
    done = geotdoa("compare", network, "-o", clean, "--orbit", orbit)
    assert len(done.stdout.splitlines()) == 101
    assert "left out 188 of 288 times" in done.stderr
    done = geotdoa("compare", network, "-o", clean, "--orbit", orbit, "--from", "2016-06-13",
                   status=1)
    assert done.stdout == "" and "short.oem: no state at 2016-06-13" in done.stderr


def test_exact_delays_leave_no_residual(network, tmp_path):
    table = data("orbit-cases/clean/observations.csv")
    found = printed("compare", network, "--input", table, "--orbit", true_oem("clean", tmp_path))
    assert len(found) == len(rows(table))
    assert max(abs(float(row["residual_ns"])) for row in found) < 0.05


def test_the_residuals_of_averages_are_the_biases_despite_a_false_peak(network, tmp_path):
    header, *lines = data("orbit-cases/biased/observations.csv").read_text().splitlines()
    lines = [line for line in lines if line.startswith("2016-11-10")]
    lines[0] = ",".join([*lines[0].split(",")[:3], "5000", "1.1"])
    (tmp_path / "averages").mkdir()
    (tmp_path / "averages/2016-11-10.csv").write_text("\n".join([header, *lines]))
    found = printed("compare", network, "-o", tmp_path, "--tdoa", "--summary", "--orbit",
                    true_oem("biased", tmp_path), "--set", "orbit.troposphere=standard")
    assert {row["station"]: float(row["mean_ns"]) for row in found} == pytest.approx(BIASES_NS,
                                                                                     abs=0.2)
    assert [row["outliers"] for row in found] == ["1", "0", "0", "0"]
    for row in found:
        assert float(row["sd_ns"]) == pytest.approx(1.1228, rel=0.06)
        assert float(row["mean_m"]) == pytest.approx(float(row["mean_ns"]) * M_PER_NS, abs=0.001)


def test_one_day_arcs_meet_at_midnight(network, clean):
    done = geotdoa("compare", network, "-o", clean, "--overlap")
    assert done.stdout.splitlines()[1].startswith("2016-06-12,2016-06-13,1,")
    assert "only at midnight" in done.stderr


def test_real_arcs_overlap_as_their_ephemerides_do_and_lie_near_the_public_tles(tmp_path):
    network = data("telstar11n-2023/network.ini")
    geotdoa("orbit", network, "-o", tmp_path, "--input", data("telstar11n-2023/observations.csv"),
            "--from", "2023-01-07", "--to", "2023-01-09")
    expected = []
    for day in (7, 8):
        arcs = [states(ephemeris(tmp_path / f"orbits/2023-01-{own:02}.oem", f"2023-01-{day:02}",
                                 f"2023-01-{day + 2:02}T00:00")) for own in (day + 1, day)]
        expected.append(rtn(*arcs))
    pairs = printed("compare", network, "-o", tmp_path, "--overlap")
    assert [(row["day"], row["count"]) for row in pairs] == [("2023-01-07", "289"),
                                                             ("2023-01-08", "289")]
    assert np.allclose(columns(pairs, "mean_{}_m"), np.mean(expected, axis=1), atol=0.002)
    assert np.allclose(columns(pairs, "rms_{}_m"), [rms(each) for each in expected], atol=0.002)
    pooled = printed("compare", network, "-o", tmp_path, "--overlap", "--summary")
    assert np.allclose(columns(pooled, "sd_{}_m"), np.vstack(expected).std(axis=0, ddof=1),
                       atol=0.002)
    # Independent fits of these measurements lie 3 to 12 km from the TLEs.
    public = printed("compare", network, "-o", tmp_path, "--summary", "--orbit",
                     data("telstar11n-2023/public.tle"))
    assert 3e3 < np.linalg.norm(columns(public, "rms_{}_m")) < 12e3


@pytest.mark.parametrize("words, status, message", [
    ("", 2, "--orbit FILE, or ask for --overlap"),
    ("--tdoa", 2, "name an outside orbit"),
    ("--overlap --orbit x", 2, "goes with none of"),
    ("--tdoa --orbit x --step 60", 2, "--step does not go with --tdoa"),
    ("--orbit absent.oem", 1, "absent.oem: No such file"),
    ("--tdoa --orbit x", 1, "has no measurements"),
    ("--overlap --to 2016-06-12", 1, "no orbits of neighbouring days"),
    ("--overlap --from 2017-01-01", 1, "no orbit in that span"),
])
def test_refusals(network, clean, words, status, message):
    done = geotdoa("compare", network, "-o", clean, *words.split(), status=status)
    assert done.stdout == "" and message in done.stderr
