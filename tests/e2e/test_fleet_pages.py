"""The fleet's demo, and what its report, its status page and the alarms make of it."""
import re
import shutil

import numpy as np
import pytest

from browser import Browser
from fleets import positions_m, write_inclined
from harness import SOURCE, geotdoa, rows
from network import Network, until
from pages import Page
from results import with_orbits
from test_approaches import seconds
from test_monitor import page_of, status
from test_report_browser import check_drawn, verdict
from test_status_page import shown

MARKUP = "<img src=x onerror=alert(1)>"
AHEAD = "2016-06-16", "2016-06-18"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    return folder, geotdoa("demo", "fleet", "-o", folder).stdout


def predicted(folder):
    return [row for row in rows(folder / "approaches.csv") if row["predicted"] == "1"]


def test_the_demo_predicts_how_close_they_come(demo):
    folder, said = demo
    truths = {name: positions_m(folder / f"satellites/{name}/truth.oem", *AHEAD, 60)
              for name in ("alpha", "beta", "gamma")}
    lines = re.findall(r"(\w+) +and (\w+) +truly +(\d+) m; +predicted +(\d+)", said)
    assert len(lines) == 3
    for a, b, truly_m, predicted_m in lines:
        least_m = np.linalg.norm(truths[a] - truths[b], axis=1).min()
        listed_m = min(float(row["distance_m"]) for row in predicted(folder)
                       if (row["satellite"], row["other"]) == (a, b))
        assert [float(truly_m), float(predicted_m)] == pytest.approx([least_m, listed_m], abs=1)
        assert listed_m == pytest.approx(least_m, abs=100)
    assert all((row["time"] > AHEAD[0]) == (row["predicted"] == "1")
               for row in rows(folder / "approaches.csv"))
    assert "approaches" not in geotdoa("process", folder / "network.ini", "-o", folder,
                                       "--dry-run").stdout


def test_the_report(demo, browser):
    folder = demo[0]
    page, ahead = Page(folder / "report.html"), predicted(folder)
    closest = min(ahead, key=lambda row: float(row["distance_m"]))
    assert page.verdict.startswith(f"{closest['satellite']} and {closest['other']} will pass "
                                   f"{float(closest['distance_m']):.0f} ± ")
    assert [row["Next, UTC"][:16] for row in page.table("Next, UTC")] == [
        row["time"][:16].replace("T", " ") for row in ahead]
    own = [row for row in rows(folder / "separations")
           if (row["satellite"], row["other"]) == ("alpha", "gamma")]
    times, distances_km = page.plot("Separations").series("alpha – gamma")
    assert times == pytest.approx([seconds(row["time"]) for row in own], abs=1)
    assert distances_km == pytest.approx([float(row["distance_m"]) / 1000 for row in own], abs=1e-3)
    elements = rows(folder / "satellites/beta/elements.csv")
    for title, columns, scale in [("Eccentricity", ("ex", "ey"), 1e6),
                                  ("Inclination", ("ix_deg", "iy_deg"), 1)]:
        for values, column in zip(page.plot(title).series("beta"), columns):
            assert values == pytest.approx([scale * float(row[column]) for row in elements], 1e-4)
    for name, width in [("phone", 390), ("desktop", 1280)]:
        browser.load(folder / "report.html", width=width)
        check_drawn(browser)
        browser.screenshot(f"fleet-report-{name}")
    assert browser.texts("main .verdict.warn")
    browser.lay_out_for_a4()
    check_drawn(browser)
    browser.screenshot("fleet-report-a4")


def test_the_banner_is_green_only_after_a_screening(demo, tmp_path):
    out = shutil.copytree(demo[0], tmp_path / "out")

    def banner(command, *arguments):
        geotdoa(command, out / "network.ini", "-o", out, *arguments)
        return re.search(r'<main>\s*<p class="verdict (\w+)">(.*)</p>',
                         (out / "report.html").read_text(encoding="utf-8")).groups()

    close, own = ("--set", "orbit.approach_km=1"), out / "satellites/beta/report.html"
    green = "good", "No approach under 1 km is predicted."
    assert banner("process", *close) == green
    assert not list(out.glob("cdm/*"))
    assert banner("orbit", "--resume", *close) == green
    whole = own.read_bytes()
    for spoil in (own.unlink, lambda: own.write_bytes(b"\xff" * 99),
                  lambda: own.write_bytes(whole[:-99])):
        spoil()
        assert banner("report", "--satellite", "alpha", *close) == (
            "warn", f"{green[1]} The report of 1 satellite needs attention.")
    assert Page(out / "report.html").findings[0].startswith("its report beta: It is missing or out")
    assert banner("report", *close) == green
    with (out / "satellites/beta/manoeuvres.csv").open("a") as table:
        table.write("\n")
    assert banner("report", "--satellite", "alpha", *close)[0] == "warn"
    tone, words = banner("report")
    assert tone == "warn" and "out of date" in words
    (out / "satellites/beta/orbits/latest.oem").unlink()
    tone, words = banner("orbit", "--resume", "--satellite", "alpha")
    assert tone == "warn" and "alpha and gamma will pass" in words and "1 lacks" in words


def test_a_wrong_station_colours_the_fleets_report(browser, tmp_path):
    name = 'b <i>"%41#'
    (tmp_path / "fleet.ini").write_text((SOURCE / "examples/fleet.ini").read_text().replace(
        "[satellite beta]", f"[satellite {name}]").replace("[station athens]", "[station a&b]"))
    geotdoa("simulate", tmp_path / "fleet.ini", "-o", tmp_path, "--level", "averages", "--from",
            "2016-06-12", "--to", "2016-06-12", "--set", "average.bin_s=600")
    for path in tmp_path.glob("satellites/b*/averages/*"):
        path.write_text(re.sub(".*a&b.*\n", "", path.read_text()))
    geotdoa("process", tmp_path / "network.ini", "-o", tmp_path, "--set", "orbit.approach_km=0",
            "--set", "orbit.predict_days=1", "--set", "orbit.find_burns=no")
    tone, banner, findings = verdict(browser, tmp_path / "report.html")
    assert tone == "bad" and banner.endswith("The report of 1 satellite needs attention.")
    browser.screenshot("fleet-report-sick")
    browser.leave("document.querySelector('tr + tr a').click()")
    assert browser.texts("h1") == [name]
    own = browser.texts("main .verdict")[0]
    assert "Station a&b is not working" in own and findings == [f"its report {name}: {own}"]


def test_the_status_page_and_its_alarms(demo, browser, tmp_path):
    shutil.copytree(demo[0], tmp_path / "out")
    table, events = tmp_path / "out/approaches.csv", tmp_path / "events"
    ahead, (header, *lines) = predicted(tmp_path / "out"), table.read_text().splitlines()
    orbits = tmp_path / "out/satellites/gamma/orbits.csv"
    orbits.write_text(orbits.read_text().replace("good", "poor"))

    def rewrite(*lines):
        (tmp_path / "new").write_text("\n".join([header, *lines, ""]))
        (tmp_path / "new").replace(table)

    with Network(tmp_path / "out/network.ini", tmp_path) as network:
        page = page_of(network.serve("service.alarm_command=echo $GEOTDOA_ALARM_CAUSE "
                                     f"$GEOTDOA_ALARM_EVENT >> {events}"))
        network.centre.hear(r"alarm: close approach: \w+ and \w+ will pass")
        fleet = status(page)["fleet"]
        assert fleet["approach_count"] == len(ahead)
        assert fleet["approaches"][0]["distance_m"] == float(ahead[0]["distance_m"])
        for name, width in [("phone", 360), ("desktop", 1280)]:
            browser.open(page, width)
            shown(browser, "#separations li", "alpha – beta")
            shown(browser, "#inclination li", r"^alpha\|beta\|gamma$")
            shown(browser, "#approaches td", "^" + ahead[0]["time"][:16].replace("T", " "))
            assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")
            browser.screenshot(f"fleet-status-{name}")
        browser.lay_out_for_a4()
        assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")
        browser.screenshot("fleet-status-a4")

        shown(browser, "#members .badge", r"^waiting\|waiting\|gamma: the orbit of .* is poor$")
        assert "good, of" in "".join(browser.texts("#satellite dd"))
        browser.evaluate("document.querySelector('[data-satellite=gamma]').click()")
        shown(browser, "#satellite dd", "poor, of")

        rewrite(f"2016-06-16T00:00:01Z,alpha,{MARKUP},40,20,0.002,1,0.3,predicted", lines[-1])
        shown(browser, "#alarms li", f"risk of collisionalpha and {re.escape(MARKUP)} .* 2.0e-03")
        assert browser.texts("#approaches .bad") == ["2.0e-3"] and browser.texts(".verdict.bad")
        rewrite("2016-06-16T00:00:01Z,alpha,beta,400,9000,1e-06,1,0.3,predicted",
                "2016-06-17T00:00:01Z,alpha,beta,300,20,0,1,0.3,predicted")
        shown(browser, "#alarms li", "risk of collisionalpha and beta will pass 400 ± 9000 m")
        assert browser.texts("#approaches .bad") == ["1.0e-6"]
        rewrite(lines[0])
        shown(browser, "#approaches-note", "No approach under 10 km is predicted")

        def heard():
            return re.findall("^(?:close|collision)_.*", events.read_text(), re.M)
        until(lambda: len(heard()) == 4, "the command")
        assert heard() == ["close_approach opened", "collision_risk opened",
                           "collision_risk cleared", "close_approach cleared"]
        assert browser.complaints == []
        browser.open("about:blank")
        network.stop_centre()


def test_an_inclined_satellite_keeps_its_box(browser, tmp_path):
    write_inclined(tmp_path / "prior.opm", "2016-06-12T12:00:00", 13, 6)
    results = with_orbits(tmp_path, SOURCE / "examples/network.ini", 1, "--set",
                          f"satellite.prior={tmp_path}/prior.opm")
    planned = ["longitude_deg=13, 2017-01-01 33"]
    for settings, finding in [([], None), (planned, None),
                              (["inclined=no"], r"±0\.1° .* went 6\.\d+° (nor|sou)th"),
                              (["longitude_deg=13.3"], r"±0\.2\d+° .* went 0\.4\d° west"),
                              (["longitude_deg=13.3", "box_deg=0.4"], None)]:
        results.run(*[word for each in settings for word in ("--set", f"satellite.{each}")])
        left = [text for text in verdict(browser, results.page)[2] if "left its box" in text]
        assert len(left) == bool(finding) and all(re.search(finding, text) for text in left)
        if settings == planned:
            box = [mark["y"] for mark in Page(results.page).plot("Longitude")["marks"]
                   if mark["label"].startswith("box")]
            assert sum(box) / 2 == pytest.approx(13, abs=0.01)
        if not settings:
            assert browser.texts("main .verdict.good")
            browser.screenshot("report-inclined")
