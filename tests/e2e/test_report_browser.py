"""The report in Chromium. With GEOTDOA_SCREENSHOTS=FOLDER it leaves pictures there."""
import numpy as np
import pytest

from browser import Browser
from harness import SOURCE
from pages import Page
from results import DAY, START, Results, with_orbits

MARKUP = ["</script><img src=x onerror=alert(1)>", "<!--<script>", 'a"b\\&amp%s', "Миколаїв"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def show(browser, results, name, **view):
    """Opens the report, and checks what must hold of every one."""
    results.run()
    assert results.page.stat().st_size < 10e6
    browser.requests.clear()
    browser.load(results.page, **view)
    check_drawn(browser)
    browser.screenshot(f"report-{name}")
    assert [url for url in browser.requests if not url.startswith("data:")] == [
        results.page.as_uri()]
    return Page(results.page)


def check_drawn(browser):
    figures = browser.evaluate("""Array.from(document.querySelectorAll("figure"))
        .filter(figure => figure.clientWidth).map(figure => ({
            markup: figure.firstChild.nextSibling.innerHTML.replace(/href="[^"]*"/, ""),
            texts: figure.querySelectorAll(".plot > text").length,
            drawn: figure.querySelectorAll("path[class*=series], image").length}))""")
    assert figures
    for figure in figures:
        assert figure["drawn"] and figure["texts"] >= 5
        assert not any(word in figure["markup"] for word in ("NaN", "undefined", "Infinity"))
    assert browser.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    assert browser.complaints == []


def mouse(browser, kind, x, y, clicks=1):
    browser.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, button="left",
                 clickCount=clicks)


def test_days_with_orbits_have_every_plot(browser, tmp_path):
    results = with_orbits(tmp_path, SOURCE / "examples/network.ini", 2, "--bias-ns", 20)
    seconds = Results(tmp_path, ["mykolaiv", "kharkiv", "mukacheve", "ventspils", "rivne"])
    seconds.write_tdoa(np.add.outer(START + 3600 * np.arange(48), np.arange(12)).ravel())
    page = show(browser, results, "days")
    for title in ("Coverage", "TDOA", "Q", "Residuals", "Triangle closure", "Allan deviation",
                  "Track", "Longitude", "Inclination", "Eccentricity", "Biases", "Overlaps"):
        assert page.plot(title)["x"]["label"] and page.plot(title)["y"]["label"]
    assert len(browser.texts("figcaption")) == len(page.plots)
    browser.evaluate("""document.querySelectorAll(".legend li")[1]
        .dispatchEvent(new Event("pointerenter"))""")
    assert browser.evaluate("""Array.from(document.querySelector(".plot")
        .querySelectorAll("[class*=series]"), path => path.matches(".dimmed"))""") == [
            True, False, False]
    show(browser, results, "phone", width=390, scheme="dark")


def test_years_with_a_dead_station(browser, tmp_path):
    results = Results(tmp_path, ["ash", "birch", "cedar"])
    results.write_tdoa(START + 7 * DAY * np.arange(124), lambda n, a, b, row:
                       (0, 2.2, 0) if n > 100 and b == 2 else row)
    page = show(browser, results, "years")
    assert "cedar is not working" in browser.texts(".verdict.bad")[0]
    assert page.plot("Coverage").heat().shape == (3, 862)
    assert {"2017-01", "2018-01"} <= set(browser.texts(".plot text"))


def test_sixty_four_stations(browser, tmp_path):
    results = Results(tmp_path, [f"station {n}" for n in range(64)])
    results.write_tdoa(START + np.arange(12), lambda n, a, b, row:
                       (0, 2.2, 0) if 0 in (a, b) else row)
    page = show(browser, results, "many")
    assert "Station station 0 is not working" in page.verdict
    q = page.plot("Q of every baseline").heat()
    assert (q[0, 1:] == 2.2).all() and np.nanmin(q[1:, 1:]) > 14
    assert "station 1: " in browser.texts(".legend li")[0]  # the menu starts where there is signal
    browser.evaluate("""const menu = document.querySelector("select");
        menu.selectedIndex = 3; menu.dispatchEvent(new Event("change"))""")
    check_drawn(browser)
    shown = browser.texts(".menu [data-option]:not([hidden]) .legend li")[0]
    assert shown.startswith(browser.texts("option")[3].split(" …")[0])


def test_names_stay_text(browser, tmp_path):
    results = Results(tmp_path, MARKUP)
    with results.settings.open("a") as settings:
        settings.write("[satellite]\nname = </title><b>sat\n")
    results.write_tdoa(START + np.arange(40), lambda n, a, b, row: None if b == 3 else row)
    show(browser, results, "markup")
    assert browser.evaluate("document.title") == "</title><b>sat"
    assert set(MARKUP) <= set(browser.texts("td"))
    assert browser.texts(".legend li")[0].startswith(f"{MARKUP[1]} − {MARKUP[0]}")
    assert browser.texts("img, b") == []


def test_the_pointer_reads_and_zooms(browser, tmp_path):
    results = Results(tmp_path, ["ash", "birch"])
    results.write_tdoa(START + np.arange(40), lambda n, a, b, row: (100 * (n == 25), 9, 0))
    show(browser, results, "seconds")
    figure = """Array.from(document.querySelectorAll("figure"))
        .find(figure => figure.firstChild.textContent === "TDOA by baseline")"""
    x, y = browser.evaluate(f"""{figure}.scrollIntoView();
        const dots = {figure}.querySelector("path.dots").getBoundingClientRect();
        [dots.left + dots.width * 25 / 39, dots.top]""")

    def ticks():
        return browser.evaluate(f"{figure}.querySelector('svg').textContent")

    whole = ticks()
    mouse(browser, "Moved", x, y + 3)
    assert browser.texts(".tip div")[1:] == ["time, UTC: 2016-06-12 00:00:25",
                                             "TDOA less its median, ns: 100.0"]
    mouse(browser, "Pressed", x - 60, y + 20)
    mouse(browser, "Released", x + 60, y + 20)
    assert "00:00:26" in ticks() and "00:00:10" in whole and "00:00:10" not in ticks()
    mouse(browser, "Pressed", x, y + 20, clicks=2)
    mouse(browser, "Released", x, y + 20, clicks=2)
    assert ticks() == whole
    check_drawn(browser)
