"""The report in Chromium. With GEOTDOA_SCREENSHOTS=FOLDER it leaves pictures there."""
import csv
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

from browser import Browser
from harness import SOURCE, geotdoa
from network import simulate, until
from pages import Page
from results import DAY, START, Results, stamp, with_orbits

MARKUP = ["</script><img src=x onerror=alert(1)>", "<!--<script>", 'a"b\\&amp%s', "Миколаїв"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def show(browser, results, name, *arguments, **view):
    """Opens the report, and checks what must hold of every one."""
    results.run(*arguments)
    assert results.page.stat().st_size < 10e6
    browser.requests.clear()
    browser.load(results.page, **view)
    check_drawn(browser)
    browser.screenshot(f"report-{name}")
    assert [url for url in browser.requests if not url.startswith("data:")] == [
        results.page.as_uri()]
    return Page(results.page)


def check_drawn(browser):
    browser.settle()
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


def figure(title, part=".stage"):
    return f"""Array.from(document.querySelectorAll("figure")).find(figure =>
        figure.firstChild.textContent.startsWith("{title}")).querySelector("{part}")"""


def labels(browser, title):
    return browser.evaluate(f"Array.from({figure(title)}.querySelectorAll('text'), "
                            "text => text.textContent)")


def verdict(browser, path):
    """The banner's tone and words, and the findings that are not mere notes."""
    browser.load(path)
    return (browser.evaluate("document.querySelector('main .verdict').classList[1]"),
            browser.texts("main .verdict")[0],
            browser.texts(".findings li:not(:has(.idle))"))


def burns(folder, *rows):
    (folder / "burns.csv").write_text("time,dv_r_m_s,dv_t_m_s,dv_n_m_s\n" + "".join(
        f"{stamp(START + second)},0,{along},{north}\n" for second, along, north in rows))
    return "--burns", folder / "burns.csv"


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """Five days of orbits with a burn on the second, and a few seconds of each hour."""
    folder = tmp_path_factory.mktemp("days")
    results = with_orbits(folder, SOURCE / "examples/network.ini", 5, "--bias-ns", 20,
                          *burns(folder, (DAY + 30000, 0, -1.8)))
    seconds = Results(folder, ["mykolaiv", "kharkiv", "mukacheve", "ventspils", "rivne"])
    seconds.write_tdoa(np.add.outer(START + 3600 * np.arange(120), np.arange(4)).ravel())
    return results


def copy_of(results, folder):
    copy = Results(folder, [])
    shutil.copytree(results.out, copy.out)
    copy.settings = copy.out / "network.ini"
    return copy


def test_a_healthy_report_has_every_plot(browser, days):
    page = show(browser, days, "healthy")
    assert verdict(browser, days.page)[::2] == ("good", [])
    for title in ("Coverage", "TDOA", "Q", "Residuals", "Triangle closure", "Allan deviation",
                  "Track", "Longitude", "Inclination", "Eccentricity", "Biases"):
        assert page.plot(title)["x"]["label"] and page.plot(title)["y"]["label"]
    assert "Overlaps" not in browser.texts("h3")  # one history has none
    assert len(browser.texts("figcaption")) == len(page.plots)
    browser.press(figure("Track", "li + li"))
    assert browser.evaluate("""Array.from(document.querySelector(".plot")
        .querySelectorAll("[class*=series]"), path => path.matches(".dimmed"))""") == [
            True, False, False]

    words = " ".join(page.paragraphs)
    assert "Q is the height" in words and "along track is east" in words
    assert not re.search(r"\d:\d\d(?![:\d]| UTC| to )", " ".join(page.findings))
    assert {"box, east", "box, west"} <= set(labels(browser, "Longitude"))
    link = browser.evaluate("getComputedStyle(document.querySelector('a')).color")
    ground = browser.evaluate("getComputedStyle(document.body).backgroundColor")
    light, dark = (0.05 + np.dot([0.2126, 0.7152, 0.0722], (
        (np.array(re.findall(r"\d+", colour), float) / 255 + 0.055) / 1.055) ** 2.4)
        for colour in (ground, link))
    assert light / dark > 4.5  # the contrast that WCAG asks for


def test_burns_and_the_track_are_read_on_a_phone(browser, days):
    page = show(browser, days, "phone", width=390, scheme="dark")
    row = page.table("Size, m/s")[0]
    assert float(row["Size, m/s"]) == pytest.approx(1.8, abs=0.05)
    assert " ± 0.0" in row["Normal, m/s"]
    assert browser.evaluate("""Array.from(document.querySelectorAll(".sheet, td")).every(node =>
        node.getBoundingClientRect().right <= 390 && node.scrollHeight <= node.clientHeight + 1)""")
    x, y, _, height = browser.box(figure("Inclination", "path.guide"))
    browser.drag((x + 2, y + height / 4), touch=True)
    assert re.fullmatch(r"burn of 1\.\d+ m/s south", browser.tip()[0])
    x, y, _, _ = browser.box(figure("Track", "path.mark"))
    browser.drag((x, y), touch=True)
    assert re.search(r"time, UTC: 2016-06-1\d \d\d:\d\d:00", " ".join(browser.tip()))
    for title in ("Track", "Coverage"):
        whole = labels(browser, title)
        x, y, width, height = browser.box(figure(title))
        browser.drag(*[(x + width * share, y + height / 2) for share in (0.5, 0.6, 0.7)],
                     touch=True)
        assert labels(browser, title) != whole
    check_drawn(browser)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Twelve seconds of each of three hours."""
    folder = tmp_path_factory.mktemp("recorded")
    simulate(folder, "--from", stamp(START), "--to", stamp(START + 10799), "--duty", "12/3600")
    geotdoa("process", folder / "network.ini", "-o", folder / "out")
    return folder


def another_archive(folder):
    shutil.rmtree(folder / "archive/rivne")
    shutil.copytree(folder / "archive/kharkiv", folder / "archive/rivne")


def only_the_last_hour(folder):
    for path in sorted((folder / "archive/rivne").rglob("*.zip"))[:-1]:
        path.unlink()


def mistype(folder):
    file = folder / "network.ini"
    file.write_text(file.read_text().replace("= 50.619", "= 50.916"))


@pytest.mark.parametrize("harm, status, wanted, words", [
    (lambda folder: None, 0, "good", None),
    (another_archive, 0, "bad", "position rivne, on 2016-06-12: its position is 7"),
    (mistype, 0, "bad", "position rivne, on 2016-06-12: its position is 33.0 km"),
    (lambda folder: shutil.rmtree(folder / "archive/rivne"), 1, "bad", "no archive rivne, on 2016"),
    (only_the_last_hour, 0, "warn", "lost frames rivne: its archive holds 12 seconds of 2016")])
def test_a_wrong_station_is_named_as_by_check(browser, recorded, tmp_path, harm, status, wanted,
                                              words):
    shutil.copytree(recorded, tmp_path, dirs_exist_ok=True)
    geotdoa("process", tmp_path / "network.ini", "-o", tmp_path / "out")
    harm(tmp_path)
    geotdoa("process", tmp_path / "network.ini", "-o", tmp_path / "out", status=status)
    tone, banner, findings = verdict(browser, tmp_path / "out/report.html")
    assert tone == wanted and (findings[0].startswith(words) if words else not findings)
    assert ("Station rivne is not working" in banner) == (tone == "bad")
    assert str(tmp_path) not in (tmp_path / "out/report.html").read_text()
    if harm is mistype:
        said = geotdoa("check", tmp_path / "network.ini", status=2).stdout
        assert findings[0].split(": ", 1)[1].rstrip(".") in said
        browser.screenshot("report-sick")


def test_results_of_other_settings_are_not_green(browser, recorded, tmp_path):
    shutil.copytree(recorded, tmp_path, dirs_exist_ok=True)
    words = ["report", tmp_path / "network.ini", "-o", tmp_path / "out"]
    geotdoa(*words)
    assert verdict(browser, tmp_path / "out/report.html")[0] == "good"
    geotdoa(*words, "--set", "station.rivne.delay_m=40")
    tone, _, findings = verdict(browser, tmp_path / "out/report.html")
    assert tone == "warn" and re.match("out of date .* on 2016-06-12: .*rivne", findings[0])


@pytest.mark.parametrize("folder, stage", [("tdoa", "correlate"), ("averages", "average")])
def test_an_edited_table_is_not_green(browser, recorded, tmp_path, folder, stage):
    shutil.copytree(recorded, tmp_path, dirs_exist_ok=True)
    table = tmp_path / "out" / folder / "2016-06-12.csv"
    table.write_text("".join(table.read_text().splitlines(True)[:-1]))
    geotdoa("report", tmp_path / "network.ini", "-o", tmp_path / "out")
    tone, _, findings = verdict(browser, tmp_path / "out/report.html")
    assert tone == "warn" and re.match(f"out of date .* {stage} .* in {folder}/", findings[0])


def test_a_run_over_a_span_tells_of_the_other_days(browser, tmp_path):
    simulate(tmp_path, "--from", stamp(START), "--to", stamp(START + DAY + 11), "--duty",
             "12/86400")
    words = ["process", tmp_path / "network.ini", "-o", tmp_path, "--set", "orbit.min_stations=6"]
    page = tmp_path / "report.html"
    geotdoa(*words, "--to", "2016-06-12")
    assert any(text.endswith("to be correlated on 2016-06-13.") for text in Page(page).findings)
    geotdoa(*words, "--from", "2016-06-13", "--set", "station.rivne.delay_m=4")
    assert re.match("out of date .* on 2016-06-12: .*rivne", verdict(browser, page)[2][0])
    geotdoa(*words)
    assert not any(re.search("out of date|correlated", text) for text in Page(page).findings)


def test_leaving_the_box_is_dated(browser, days, tmp_path):
    days.run("--set", "satellite.longitude_deg=13.24")
    assert [text for text in verdict(browser, days.page)[2] if re.match(
        r"left its box Eutelsat 13B .* from 2016-06-12 to 2016-06-16, and went 0\.2\d° west", text)]
    results = with_orbits(tmp_path, SOURCE / "examples/network.ini", 3, *burns(
        tmp_path, (2 * DAY + 20000, 0, 9)))
    results.run()
    tone, _, findings = verdict(browser, results.page)
    assert tone == "warn" and re.match(
        r"left its box .*° on 2016-06-14, and went 0\.[12]\d° (nor|sou)th", findings[0])


def test_a_burn_that_the_orbit_lacks_raises_a_doubt(browser, tmp_path):
    results = with_orbits(
        tmp_path, SOURCE / "examples/network.ini", 4, "--set", "orbit.arc_days=1",
        "--set", "orbit.find_burns=no", *burns(tmp_path, (3 * DAY + 72000, -0.06, 0)))
    results.run()
    tone, _, findings = verdict(browser, results.page)
    assert tone == "warn" and findings[0].startswith("misfit The orbit of 2016-06-15")


def test_a_lost_oem_is_a_finding(browser, days, tmp_path):
    results = copy_of(days, tmp_path)
    (results.out / "orbits/2016-06-14.oem").unlink()
    results.run()
    tone, _, findings = verdict(browser, results.page)
    assert tone == "warn" and "lacks a readable OEM on 2016-06-14" in findings[0]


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


@pytest.fixture(scope="module")
def seconds(tmp_path_factory):
    """A ramp of a nanosecond a second about a median of 1000.5 ns, but for one wild second."""
    results = Results(tmp_path_factory.mktemp("seconds"), ["ash", "=birch"])
    results.write_tdoa(START + np.arange(40), lambda n, a, b, row: (
        5000 if n == 30 else 981 + n, 9, 0))
    return results


def reading(second):
    return [f"time, UTC: 2016-06-12 00:00:{second:02}", f"TDOA, ns: {981 + second:,}.00"]


@pytest.mark.parametrize("touch", [False, True])
def test_values_are_read_and_a_zoom_rescales(browser, seconds, touch):
    show(browser, seconds, f"seconds-{touch}", width=390 if touch else 1280)
    x, y, width, _ = browser.box(figure("TDOA", "path.dots"))
    y = browser.box(figure("TDOA"))[1] + 100

    def at(second):
        return x + width * second / 39, y

    browser.drag(at(25), touch=True) if touch else browser.point(*at(25))
    assert browser.tip()[1::2] == reading(25)
    whole = labels(browser, "TDOA")
    browser.drag(at(27), at(33), (at(39)[0] + 30, y), touch=touch)  # ends outside
    assert "4,000" in labels(browser, "TDOA") and "4,000" not in whole
    browser.evaluate(figure("TDOA", "[title='Show all']") + ".click()")
    assert labels(browser, "TDOA") == whole
    browser.drag(at(5), (at(5)[0] + (20 if touch else 5), y), touch=touch)
    assert labels(browser, "TDOA") != whole
    check_drawn(browser)


def test_the_keyboard_reads_and_zooms(browser, seconds):
    show(browser, seconds, "keys")
    whole = labels(browser, "TDOA")
    browser.press(figure("TDOA"), *4 * ["ArrowRight"], "ArrowLeft")
    assert browser.tip()[1::2] == reading(2)
    browser.press(figure("TDOA"), "+", "+")
    assert "00:00:04" in labels(browser, "TDOA") and "00:00:20" not in labels(browser, "TDOA")
    browser.press(figure("TDOA"), "Escape")
    assert labels(browser, "TDOA") == whole
    browser.press(figure("Q by station"), "ArrowRight", "ArrowRight", "ArrowDown")
    assert browser.tip() == ["station: =birch", "time, UTC: 2016-06-12 00:00:01", "Q: 9.000"]


def test_a_plot_and_its_data_are_saved(browser, seconds, tmp_path):
    show(browser, seconds, "saved")
    browser.call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))

    def save(title, kind):
        browser.evaluate(figure(title, f"[title$='{kind.upper()}']") + ".click()")
        until((tmp_path / f"{title}.{kind}").exists, "the file")
        return (tmp_path / f"{title}.{kind}").read_text("utf-8")

    table = list(csv.DictReader(save("TDOA by baseline", "csv").splitlines()))
    assert [(row["time, UTC"], float(row["TDOA, ns"])) for row in table] == [
        (stamp(START + n), 5000 if n == 30 else 981 + n) for n in range(40)]
    assert table[0]["series"].startswith("'=birch − ash")
    assert len(save("Q by station", "csv").splitlines()) == 1 + 2 * 40
    picture = ElementTree.fromstring(save("TDOA by baseline", "svg"))
    assert "=birch − ash" in "".join(picture.itertext())
    dots = next(path for path in picture.findall(".//{*}path") if "dots" in path.get("class"))
    assert dots.get("stroke").startswith("rgb(") and dots.get("d").count("M") == 40


def test_seven_stations_with_long_names_on_a4(browser, tmp_path):
    results = Results(tmp_path, [f"Astronomical observatory, dish {n}, on the roof of the old wing"
                                 for n in range(7)])
    results.write_tdoa(START + np.arange(20), lambda n, a, b, row: row if b < 5 or n < 1 else (
        0, 2.2, 0))
    show(browser, results, "long")
    assert all(name in browser.texts(".verdict.bad")[0] for name in results.names[5:])
    assert len({text for text in labels(browser, "Coverage") if "…" in text}) == 7
    browser.lay_out_for_a4()
    browser.screenshot("report-a4")
    assert browser.evaluate("""Array.from(document.querySelectorAll("td, th")).every(cell =>
        cell.offsetWidth && cell.getBoundingClientRect().right <= innerWidth)""")
    sizes_pt = browser.evaluate("""Array.from(document.querySelectorAll(".plot text"), text =>
        0.75 * parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a)""")
    assert min(sizes_pt) >= 8
    assert browser.evaluate("""Array.from(document.querySelectorAll("figure")).filter(figure =>
        figure.firstChild.textContent === "Q by baseline" && figure.offsetWidth).flatMap(figure =>
        Array.from(figure.querySelectorAll("path.dots"))).length""") == 21


def test_a_phone_shows_only_the_gaps_that_there_are(browser, tmp_path):
    results = Results(tmp_path, ["ash", "birch"])
    results.write_tdoa(START + np.array([n for n in range(0, 901, 2) if not 300 < n < 400]))
    show(browser, results, "gaps", width=390)
    filled = browser.evaluate(f"""(async () => {{
        const image = new Image();
        image.src = {figure("Coverage", "image")}.getAttribute("href");
        await image.decode();
        const pen = new OffscreenCanvas(image.width, 1).getContext("2d");
        pen.drawImage(image, 0, 0);
        return Array.from(pen.getImageData(0, 0, image.width, 1).data)
            .filter((_, n) => n % 4 === 3);
    }})()""")
    assert len(filled) < 390
    assert np.flatnonzero(np.diff(filled)) / len(filled) == pytest.approx([3 / 9, 4 / 9], abs=0.01)


def test_a_star_of_the_most_stations(browser, tmp_path):
    """Its first stations fall away one by one, so the reference changes."""
    results = Results(tmp_path, [f"s{n}" for n in range(1024)])
    (results.out / "tdoa").mkdir(parents=True)
    (results.out / "tdoa/2016-06-12.csv").write_text("time,station,reference,tdoa_ns,q\n" + "".join(
        f"{stamp(START + 3600 * n)},s{i},s{min(n, 3)},{i + n},{2.1 if i == 700 else 9}\n"
        for n in range(8) for i in range(min(n, 3) + 1, 1024)))
    page = show(browser, results, "star", "--set", "correlator.search=beam")
    assert "4 are not working: s0, s1, s2, s700." in page.verdict
    assert results.page.stat().st_size < 2e6
