"""`inspect` names faults that were put into a second on purpose, and draws what is there."""
import re

import numpy as np
import pytest

from browser import Browser
from harness import data, geotdoa, rows
from pages import Page
from recordings import NOON, Carrier, bursts, settings

RATE_HZ = 51.2e6
COHERENT = "method = coherent"


def inspect(folder, heard, correlator="", rates=None, detected=(), **stations):
    for n, (name, samples) in enumerate(heard.items()):
        if samples is None:
            (folder / str(n)).mkdir()
        else:
            bursts(folder / str(n) / "r", [samples], (rates or {}).get(name, RATE_HZ),
                   detected=name in detected)
    network = settings(folder, {name: n for n, name in enumerate(heard)}, correlator, **stations)
    done = geotdoa("inspect", network, "--time", f"{NOON}00Z", "-o", folder)
    return done.stdout, Page(folder / "inspect/2025-03-01T120000Z.html")


def said(text, badge):
    return [line for line in text.splitlines() if line.startswith(f"{badge}: ")]


def peak(page, option, title):
    x, y = next(plot for plot in page.plots
                if plot["title"] == title and plot["option"].startswith(option)).series()
    return x[np.abs(y).argmax()], y[np.abs(y).argmax()]


def test_a_sound_second_shows_the_numbers_of_correlate(tmp_path):
    network, time = data("mykolaiv-sample/network.ini"), "2016-06-12T23:59:45Z"
    geotdoa("correlate", network, "-o", tmp_path, "--from", time, "--to", time)
    geotdoa("inspect", network, "--time", time, "--file", tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    table = {(row["station"], row["reference"]): row for row in page.table("peak")}
    assert len(table) == len(rows(tmp_path / "tdoa")) > 0
    for row in rows(tmp_path / "tdoa"):
        shown = table[row["station"], row["reference"]]
        tdoa_ns = float(row["tdoa_ns"])
        assert float(shown["TDOA, ns"].replace("−", "-")) == pytest.approx(tdoa_ns, abs=0.002)
        at_us, rho = peak(page, f"{row['station']} − {row['reference']}", "The largest peak")
        assert at_us * 1e3 == pytest.approx(tdoa_ns, abs=6)
        assert rho == pytest.approx(float(row["rho"]), rel=0.1)


@pytest.mark.parametrize("method", ["", COHERENT])
def test_peaks_and_spectra_are_where_they_were_put(tmp_path, method):
    carrier = Carrier(1)
    text, page = inspect(tmp_path, {"a": carrier.heard(RATE_HZ, es_n0_db=15),
                                    "b": carrier.heard(40e6, 8000, 3.21e-6, 15, offset_hz=1e6)},
                         f"{method}\nwindow = 6000\noffset = 1000", {"b": 40e6})
    assert text == page.verdict + "\n" and "1 of 1 baseline has a clear peak" in text
    for title, within_us in (("Searched lags", 0.013), ("The largest peak", 0.002),
                             ("Every lag", 0.013)):
        assert peak(page, "b − a", title)[0] == pytest.approx(3.21, abs=within_us)
    assert peak(page, "b − a", "The largest peak")[1] > (0.9 if method else 0.7)
    assert float(page.table("peak")[0]["carrier, Hz"]) == pytest.approx(1e6, abs=2000)
    mhz, level_db = page.plot("Spectrum of b").series()
    plateau = mhz[level_db > np.median(level_db[np.abs(mhz - 1) < 5]) - 3]
    assert (plateau[0], plateau[-1]) == pytest.approx((1 - 11, 1 + 11), abs=1)


def test_the_coherent_curve_is_as_high_as_rho_despite_a_fade_and_a_leak(tmp_path):
    carrier, fade = Carrier(7), np.where(np.arange(10240) < 1000, 0.1, 1)
    _, page = inspect(tmp_path, {"a": carrier.heard(RATE_HZ) * fade + 0.5,
                                 "b": carrier.heard(RATE_HZ, delay_s=1e-7) - 0.4j}, COHERENT)
    assert peak(page, "b − a", "The largest peak")[1] == pytest.approx(1, abs=0.01)
    assert float(page.table("peak")[0]["rho"]) == pytest.approx(1, abs=0.01)


def test_each_fault_is_named_and_the_page_draws(tmp_path):
    carrier = Carrier(2)
    good = {name: carrier.heard(RATE_HZ, es_n0_db=12) for name in ("a", "<b>&", "c", "d")}
    tone = 0.8 * np.exp(2j * np.pi * 5e6 / RATE_HZ * np.arange(10240))
    text, page = inspect(tmp_path, {
        **good, "swapped": carrier.heard(RATE_HZ, es_n0_db=12).conj(),
        "late": carrier.heard(RATE_HZ, delay_s=60e-6, es_n0_db=12),
        "astray": Carrier(3).heard(RATE_HZ), "gone": None,
        "jammed": carrier.heard(RATE_HZ, es_n0_db=20) + tone,
        "short": carrier.heard(RATE_HZ, 5000)}, detected={"d"})
    assert [re.search(r"at (\w+):", line)[1] for line in said(text, "station")] == [
        "swapped", "late", "astray", "short"]
    [inverted], [outside], [no_peak] = (
        said(text, each) for each in ("inverted", "range", "no peak"))
    assert "invert = yes for swapped" in inverted and "astray" in no_peak
    assert "60.000 µs, outside" in outside and "late's PPS offset by +60 µs" in outside
    assert "gone has no usable frame" in said(text, "missing")[0]
    assert "jammed" in said(text, "tone")[0] and "at 5000 kHz" in said(text, "tone")[0]
    assert "too short for window" in said(text, "skipped")[0] and said(text, "no row")
    assert len(page.findings) == len(text.splitlines()) - 1
    assert page.table("frame")[1]["station"] == "<b>&"

    with Browser(tmp_path / "profile") as browser:
        browser.load(tmp_path / "inspect/2025-03-01T120000Z.html")
        assert browser.evaluate("document.querySelectorAll('figure svg').length") >= 3
        browser.screenshot("inspect")
        assert browser.complaints == []
        assert all(url.startswith(("file:", "data:")) for url in browser.requests)


def test_the_advice_cures_the_fault(tmp_path):
    carrier = Carrier(4)
    heard = {"a": carrier.heard(RATE_HZ), "b": carrier.heard(RATE_HZ, offset_hz=-900e3).conj()}
    narrow = f"{COHERENT}\ncarrier_search_hz = 100000"
    assert "invert = yes for b" in inspect(tmp_path, heard, narrow)[0]
    [line] = said(inspect(tmp_path, heard, narrow, b="invert = yes")[0], "carrier")
    assert int(re.search(r"(\d+) Hz apart", line)[1]) == pytest.approx(900e3, abs=2000)
    assert "1 of 1" in inspect(tmp_path, heard, narrow + "0", b="invert = yes")[0]
    assert "I/Q" in said(inspect(tmp_path, heard, narrow, detected={"b"})[0], "skipped")[0]


def test_many_stations_give_a_small_page(tmp_path):
    carrier = Carrier(5)
    heard = {f"s{n}": (Carrier(6) if n == 17 else carrier).heard(RATE_HZ, 2048, es_n0_db=15)
             for n in range(40)}
    text, page = inspect(tmp_path, heard, "window = 1600\noffset = 224")
    assert "741 of 780 baselines" in text and "fault is at s17" in text
    assert len(text.splitlines()) == 3 and len(page.table("peak")) == 64
    assert (np.nanmax(page.plot("Q of every").heat(), axis=0) < 4).nonzero()[0].tolist() == [17]
    assert (tmp_path / "inspect/2025-03-01T120000Z.html").stat().st_size < 3e6


def test_with_the_beam_each_station_has_one_baseline(tmp_path):
    carrier = Carrier(5)
    heard = {f"s{n}": (Carrier(6) if n == 0 else carrier).heard(
        RATE_HZ, delay_s=60e-6 * (n == 3), es_n0_db=12) for n in range(10)}
    text, page = inspect(tmp_path, heard, "search = beam")
    assert "8 of 9 baselines" in text and "s0 − s1 has no peak" in said(text, "no peak")[0]
    for title in ("Searched lags", "The largest peak"):
        place_us, height = peak(page, "s3 − s1", title)
        assert place_us == pytest.approx(60, abs=0.02) and height > 0.5


def test_a_second_that_is_not_there(tmp_path):
    assert "no baseline" in inspect(tmp_path, {"a": Carrier(7).heard(RATE_HZ), "b": None})[0]
    network = tmp_path / "network.ini"
    done = geotdoa("inspect", network, "--time", f"{NOON}09Z", "-o", tmp_path / "out", status=1)
    assert f"nearest other is at {NOON}00Z" in done.stdout and not (tmp_path / "out").exists()
    for wrong in ([], ["--time", "2025-03-01"], ["--time", "noon"]):
        assert "--time" in geotdoa("inspect", network, *wrong, status=2).stderr
