"""`geotdoa locate` against the truth of the orbit cases. With -s it prints the docs' figures."""
import itertools
import shutil

import numpy as np
import pytest

from harness import data, geotdoa, rows
from orbits import rms

STATIONS = ["mykolaiv", "kharkiv", "mukacheve", "ventspils", "rivne"]


def write_days(folder, header, lines):
    folder.mkdir(exist_ok=True)
    for day, own in itertools.groupby(lines, lambda text: text[:10]):
        (folder / f"{day}.csv").write_text(header + "\n" + "\n".join(own) + "\n")


def write_averages(out, baselines):
    write_days(out / "averages", "time,station,reference,tdoa_ns,sigma_ns",
               [f"{time},{station},{reference},{tdoa_ns:.4f},1.1228"
                for time, station, reference, tdoa_ns in baselines])


def arrivals(case):
    """For each time, each station's arrival after the first's."""
    bins = {}
    for row in rows(data(f"orbit-cases/{case}/observations.csv")):
        bins.setdefault(row["time"], {STATIONS[0]: 0})[row["station"]] = float(row["tdoa_ns"])
    return bins


def baselines(case, stations=STATIONS, bins=None, star=False):
    pairs = list(itertools.combinations(stations, 2))[:len(stations) - 1 if star else None]
    return [[time, station, reference, at[station] - at[reference]]
            for time, at in list(arrivals(case).items())[:bins] for reference, station in pairs]


def locate(out, *arguments, network=None, **options):
    network = network or data("orbit-cases/network.ini")
    return geotdoa("locate", network, "-o", out, "--set=orbit.bias_sigma_ns=0",
                   "--set=orbit.clock_sigma_ns=0", *arguments, **options).stderr


def columns(table, prefix):
    return np.array([[float(row[f"{prefix}{axis}_m"]) for axis in "xyz"] for row in table])


def seconds(table):
    return np.array([np.datetime64(row["time"][:-1]) for row in table]).astype(float)


def errors_and_sigmas(out, case):
    """The truth is a cubic through its four nearest rows."""
    found, truth = rows(out / "positions"), rows(data(f"orbit-cases/{case}/truth.csv"))
    steps = (seconds(found) - seconds(truth)[0]) / 600
    first = np.clip(steps.astype(int) - 1, 0, len(truth) - 4)
    weights = np.vander(steps - first, 4) @ np.linalg.inv(np.vander(np.arange(4), 4))
    true_m = np.einsum("nk,nka->na", weights, columns(truth, "itrf_")[first[:, None] + range(4)])
    return columns(found, "") - true_m, columns(found, "sigma_")


def test_exact_delays_give_the_truth(tmp_path):
    write_averages(tmp_path, baselines("clean", star=True))
    locate(tmp_path)
    errors, _ = errors_and_sigmas(tmp_path, "clean")
    print("\nclean: rms", rms(errors).round(2), "largest", abs(errors).max())
    assert len(errors) == 3 * 1440
    assert abs(errors).max() < 1.5


@pytest.mark.parametrize("stations, star", [(STATIONS, True), (STATIONS, False),
                                            (STATIONS[1:], False)])
def test_sigmas_match_the_errors(tmp_path, stations, star):
    write_averages(tmp_path, baselines("noisy", stations, star=star))
    assert "warning" not in locate(tmp_path)
    errors, sigmas = errors_and_sigmas(tmp_path, "noisy")
    print(f"\nnoisy, {len(stations)} stations, star {star}: rms", rms(errors).round(),
          "over sigma", rms(errors / sigmas).round(2))
    assert len(errors) == 3 * 1440
    assert rms(errors / sigmas) == pytest.approx([1, 1, 1], abs=0.04)


def test_sigmas_match_the_errors_from_seconds_with_gaps_and_false_peaks(tmp_path):
    noise = np.random.default_rng(1)
    bins = arrivals("clean")
    exact = np.array([[at[station] for station in STATIONS] for at in bins.values()])
    times = np.arange(60, 60 * 601)
    clocks = np.stack([np.interp(times, 30 + 60 * np.arange(len(exact)), own) for own in exact.T])
    clocks += noise.normal(0, [[4], [6], [6], [12], [6]], clocks.shape)
    seen = noise.random(clocks.shape) > 0.1
    stamps = np.datetime_as_string(np.datetime64("2016-06-12T00:00:00") + times)
    lines = []
    for b, a in itertools.combinations(range(5), 2):
        values = clocks[a] - clocks[b] + noise.normal(0, 1, len(times))
        values += (noise.random(len(times)) < 0.1) * noise.uniform(-2e4, 2e4, len(times))
        lines += [f"{stamps[i]}Z,{STATIONS[a]},{STATIONS[b]},{values[i]:.3f},8"
                  for i in np.flatnonzero(seen[a] & seen[b])]
    write_days(tmp_path / "tdoa", "time,station,reference,tdoa_ns,q", sorted(lines))
    geotdoa("average", data("orbit-cases/network.ini"), "-o", tmp_path)
    assert "warning" not in locate(tmp_path)
    errors, sigmas = errors_and_sigmas(tmp_path, "clean")
    print("\nfrom seconds: rms", rms(errors).round(), "over sigma", rms(errors / sigmas).round(2))
    assert len(errors) == 600
    assert rms(errors / sigmas) == pytest.approx([0.95] * 3, abs=0.12)


def test_the_troposphere_setting_takes_out_its_delay(tmp_path):
    """The case `biased` has another model of the troposphere in it, and known biases."""
    facts = dict(text.split(" = ") for text in
                 data("orbit-cases/biased/truth.txt").read_text().splitlines() if " = " in text)
    bias_ns = {name: float(facts[f"{name}_bias_ns"]) for name in STATIONS}
    write_averages(tmp_path, [[time, a, b, tdoa_ns - bias_ns[a] + bias_ns[b]]
                              for time, a, b, tdoa_ns in baselines("biased")])
    mean_m = {}
    for model in ("none", "standard"):
        locate(tmp_path, "--set", f"orbit.troposphere={model}")
        mean_m[model] = np.linalg.norm(errors_and_sigmas(tmp_path, "biased")[0].mean(axis=0))
    print("\nbiased: mean error", mean_m)
    assert mean_m["standard"] < mean_m["none"] / 5


def test_a_baseline_that_does_not_close_is_named_and_left_out(tmp_path):
    table = baselines("clean", bins=20)
    for row in table[4:74:10]:
        row[3] += 40
    write_averages(tmp_path, table)
    said = locate(tmp_path)
    assert "mukacheve - kharkiv does not close with the others in 7 bins" in said
    assert said.count("does not close") == 1
    errors, _ = errors_and_sigmas(tmp_path, "clean")
    assert len(errors) == 20 and abs(errors).max() < 1.5


def test_a_station_is_where_it_stood_at_the_time(tmp_path):
    write_averages(tmp_path, baselines("clean", bins=20))
    locate(tmp_path, "--set", "station.rivne.height_m=230, 2016-06-12T00:10:00Z 220")
    misses = np.linalg.norm(errors_and_sigmas(tmp_path, "clean")[0], axis=1)
    assert misses[:10].min() > 1000 and misses[10:].max() < 1.5


def test_shards_and_spans_give_the_same_bytes(tmp_path):
    def files():
        return {path.name: path.read_bytes() for path in (tmp_path / "positions").iterdir()}

    write_averages(tmp_path, baselines("noisy"))
    locate(tmp_path)
    whole = files()
    shutil.rmtree(tmp_path / "positions")
    locate(tmp_path, "--to", "2016-09-22T10:00:10Z")
    assert len(rows(tmp_path / "positions")) == 1440 + 601
    for shard in ("0/2", "1/2"):
        locate(tmp_path, "--shard", shard, "--from", "2016-09-22T10:00:11Z")
    assert files() == whole


def test_no_position_is_made_up(tmp_path):
    assert "geotdoa average" in locate(tmp_path, status=1)
    write_averages(tmp_path, baselines("clean", STATIONS[:3], bins=5))
    assert "needs four stations" in locate(tmp_path, status=1)

    write_averages(tmp_path, baselines("clean", bins=5))
    on_a_meridian = [f"--set=station.{name}.longitude_deg=13" for name in STATIONS]
    assert "geometry does not determine" in locate(tmp_path, *on_a_meridian, status=1)
    said = locate(tmp_path, "--set=station.rivne.longitude_deg=-26.251", status=1)
    assert "check the stations' positions" in said
    assert not list(tmp_path.glob("positions/*"))


def test_the_settings_must_place_four_stations(tmp_path):
    network = tmp_path / "network.ini"
    network.write_text("[satellite]\nlongitude_deg = 13\n[station a]\n[station b]\n[station c]\n")
    assert "needs four stations" in locate(tmp_path, network=network, status=1)
    network.write_text(network.read_text() + "[station d]\n")
    assert "latitude_deg" in locate(tmp_path, network=network, status=2)
