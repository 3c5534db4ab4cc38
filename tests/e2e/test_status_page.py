"""What the status page says in Chromium as a live network fails and restarts."""
import json
import os
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

from browser import Browser
from harness import PROGRAM, SOURCE, rows
from network import STATIONS, Network, Process, simulate, until
from results import START, Results, with_orbits
from test_monitor import assert_fits, idle_settings, page_of, status

NOON = "2016-06-12T12"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """Four minutes, and one station's archive of three seconds 18 minutes on."""
    folder = tmp_path_factory.mktemp("frames")
    simulate(folder / "ahead", "--from", f"{NOON}:19:20", "--to", f"{NOON}:19:22")
    return simulate(folder, "--from", f"{NOON}:00:00", "--to", f"{NOON}:03:59")


def shown(browser, selector, pattern):
    """Waits for it, with no need of the page's own polling."""
    def found():
        browser.evaluate("refresh()")
        return re.search(pattern, "|".join(browser.texts(selector)))
    return until(found, f"{pattern} in {selector}")


def test_the_reason_for_no_position_and_the_plots_after_a_restart(browser, settings, tmp_path):
    with Network(settings, tmp_path, "station.rivne.delay_m=13900") as network:
        browser.open(page_of(network.serve()))
        network.replay("--to", f"{NOON}:01:09")
        reason = network.centre.hear(r"no new positions: (.*)")
        shown(browser, "#satellite", re.escape(reason))
        assert browser.texts(".verdict.warn")
        browser.screenshot("no-position")
        network.settle()
        network.stop_centre()

        page = page_of(network.serve())
        browser.open(page + "#station=kharkiv&span=day", width=390)
        shown(browser, "#tdoa li", r"^kharkiv − mykolaiv\|.*\|rivne − kharkiv$")
        browser.evaluate("document.querySelector('[data-station=ventspils]').click();"
                         "choose('span', 'hour')")
        browser.leave("location.reload()")
        shown(browser, "#tdoa li", r"^ventspils − mykolaiv\|")
        stage = "document.querySelector('#tdoa .stage')"
        browser.press(stage, "ArrowLeft")
        name, time, _, value = browser.tip()
        wanted = [float(row["tdoa_ns"]) for row in rows(network.out / "tdoa")
                  if f"{row['station']} − {row['reference']}" == name and ":01:0" in row["time"]]
        assert time == "time, UTC: 2016-06-12 12:01:05"
        assert float(re.sub("[^-0-9.]", "", value.replace("−", "-"))) == pytest.approx(
            sum(wanted) / 10, abs=0.1)
        x, y, _, height = browser.box("document.querySelector('#q path.line')")
        browser.drag((x, y + height / 2), touch=True)
        assert browser.tip()[1] == "time, UTC: 2016-06-12 12:00:05"
        browser.screenshot("restarted-phone")
        browser.open("about:blank")
        network.stop_centre()


def test_late_stations_a_clock_ahead_and_an_outage(browser, settings, tmp_path):
    with Network(settings, tmp_path, "service.wait_s=0.5") as network:
        page = page_of(network.serve())
        browser.open(page)
        network.replay("--to", f"{NOON}:00:39")
        others = [network.station(name, "--from", f"{NOON}:00:40", "--to", f"{NOON}:02:59",
                                  speed=10) for name in STATIONS[:-1]]
        shown(browser, ".verdict.warn", "rivne.*: late")
        network.replay("--set", f"station.rivne.archive={settings.parent}/ahead/archive/rivne",
                       names=["rivne"])
        shown(browser, "#alarms li", r"rivneclock aheadit sent 3 frames dated 1\d min ahead")
        assert max(station["behind_s"] for station in status(page)["stations"]) < 120
        assert status(page)["last_frame"] < f"{NOON}:03"
        for station in others:
            station.wait()
        shown(browser, "#alarms li", "rivnesilent")
        shown(browser, ".matrix .idle", r"^(–\|){9}–$")
        shown(browser, "#data-time", r"12:02:59 UTC, \d\d+ s ago")
        shown(browser, "#stations .badge", r"^(late\|){4}silent$")
        assert not set(browser.texts("#stations td:nth-child(4)")) & {"0 s"}
        browser.screenshot("stopped")

        network.replay("--from", f"{NOON}:03:00", speed=100)
        start = shown(browser, "#cleared li",
                      r"rivnesilent\S+ (\S+) UTC to 2016-06-12 12:0(2:59|3:\d\d) UTC")[1]
        assert "12:00:40" <= start < "12:02:00"
        browser.lay_out_for_a4()
        browser.screenshot("status-a4")
        assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")
        browser.open("about:blank")
        network.stop_centre()


def check_the_satellite_is_judged(browser, said):
    """With every station well. A position that errs by 1000 km can be 0.2° off."""
    well = {**said, "alarms": [], "service": {"rows": 1}, "slot_deg": 13, "no_position": None,
            "last_frame": "2016-06-13T23:00:00Z", "stations": 3 * [{"state": "ok", "q": 9}]}
    place = {"time": well["last_frame"], "longitude_deg": 13.2, "latitude_deg": 0}
    for change, words in [
            ({}, "All 3"), ({"slot_deg": 13.24}, "left its box of ±0.1° on 2016-06-12"),
            ({"orbit": {**said["orbit"], "inclination_deg": 0.17}}, "left its box"),
            ({"last_frame": "2016-06-14T02:00:00Z"}, "no orbit after 2016-06-12"),
            ({"position": {**place, "sigma_m": [1e5, 0, 0]}}, "outside its box"),
            ({"position": {**place, "sigma_m": [1e6, 0, 0]}}, "All 3")]:
        tone, banner = browser.evaluate(f"judge({json.dumps({**well, **change})})")
        assert words in banner and (tone == "good") == (words == "All 3")


def test_the_orbit_and_more_baselines_than_a_plot_holds(browser, tmp_path):
    results = Results(tmp_path, [f"s{n}" for n in range(11)])
    results.write_tdoa(START + np.arange(30))
    (tmp_path / "fit").mkdir()
    fitted = with_orbits(tmp_path / "fit", SOURCE / "examples/network.ini", 1)
    shutil.copytree(fitted.out / "orbits", results.out / "orbits")
    shutil.copy(fitted.out / "orbits.csv", results.out)
    facts = fitted.report().facts
    with Network(results.settings, tmp_path) as network:
        page = page_of(network.serve())
        browser.open(page)
        shown(browser, "#satellite", "".join(name + re.escape(facts[name]) for name in (
            "Mean longitude", "Inclination", "Eccentricity")) + ".*radial.*along track")
        shown(browser, "#first option", r"1–8 of 10\|baselines 9–10 of 10")
        browser.evaluate("choose('first', '8')")
        shown(browser, "#tdoa li", r"^s9 − s0\|s10 − s0$")
        check_the_satellite_is_judged(browser, status(page))
        browser.open("about:blank")
        network.stop_centre()


@pytest.mark.parametrize("count, rows_of", [(64, "all"), (1024, "site-9")])
def test_page_for_many_stations(browser, tmp_path, count, rows_of):
    with Network(idle_settings(tmp_path, count), tmp_path) as network:
        browser.complaints.clear()
        page = page_of(network.serve(f"correlator.baselines={rows_of}"))
        for width in (360, 1280):
            browser.open(page, width)
            until(lambda: browser.texts("#no-history:not([hidden])"), "the page")
            assert len(browser.texts(".tiles .idle")) == count
            assert bool(browser.texts("#quality-map image")) == (rows_of == "all")
            assert_fits(browser)
            browser.screenshot(f"many-{count}-{width}")
        assert browser.complaints == []
        browser.open("about:blank")
        network.stop_centre()


def test_the_example_outlives_a_killed_station(tmp_path):
    live = Process(SOURCE / "examples/live.sh", PROGRAM.parent, tmp_path, 1, 20)
    try:
        live.hear("The status page")
        children = Path(f"/proc/{live.popen.pid}/task/{live.popen.pid}/children").read_text()
        os.kill(int(children.split()[1]), signal.SIGKILL)  # the first after the service
        live.hear("a station has ended early")
        live.hear("the replay has ended")
    finally:
        live.stop()
