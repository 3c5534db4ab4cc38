"""The alarms, routes and page of the real service, fed by replayed stations."""
import json
import re
import socket
import statistics
import subprocess
import urllib.error
import urllib.parse
import urllib.request
import zipfile
from datetime import datetime

import pytest

from browser import Browser
from harness import SOURCE, geotdoa, rows
from network import STATIONS, Network, simulate, until

MARKUP = '<img src><script>alert(1)</script>&"Рівне"\\'
SPAN = ["--from", "2016-06-12T11:57:00", "--to", "2016-06-12T12:02:59"]
FAULT, MENDED = "2016-06-12T11:58:30Z", "2016-06-12T12:01:00Z"
FAULTY = ["--to", "2016-06-12T12:00:29"]


def get(address, method="GET"):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        answer = opener.open(urllib.request.Request(address, method=method))
    except urllib.error.HTTPError as refusal:
        answer = refusal
    with answer:
        return answer.status, answer.headers, answer.read().decode()


def page_of(centre):
    return centre.hear(r"status page at (http://127\.0\.0\.1:\d+/)")


def status(page):
    return json.loads(get(page + "status.json")[2])


def blamed(alarms):
    """Without those that a full or a very busy machine can raise."""
    return sorted((alarm["station"] or "", alarm["cause"]) for alarm in alarms
                  if alarm["cause"] not in ("disk_nearly_full", "silent", "no_rows"))


def seconds(time):
    return datetime.fromisoformat(time.replace("Z", "+00:00")).timestamp()


def turn_away(archive, elsewhere):
    """While the fault lasts, the station sees another satellite's signal."""
    first, last = (re.sub("[-:Z]", "", time).replace("T", "_") for time in (FAULT, MENDED))
    for path in archive.rglob("*.zip"):
        with zipfile.ZipFile(path) as ours, \
                zipfile.ZipFile(elsewhere / path.relative_to(archive)) as other:
            members = {name: (other if first <= re.search(r"\d{8}_\d{6}", name)[0] < last
                              else ours).read(name) for name in ours.namelist()}
        with zipfile.ZipFile(path, "w") as changed:
            for name, content in members.items():
                changed.writestr(name, content)


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """For a while one dish is turned away, and another station has I and Q swapped."""
    folder = tmp_path_factory.mktemp("watch")
    file = simulate(folder / "ours", *SPAN, "--set",
                    f"station.kharkiv.invert=no, {FAULT} yes, {MENDED} no")
    simulate(folder / "other", *SPAN, "--seed", 2)
    turn_away(folder / "ours/archive/rivne", folder / "other/archive/rivne")
    text = re.sub(r"invert = .*\n", "", file.read_text())
    file.write_text(text.replace("[station rivne]", f"[station {MARKUP}]")
                    + '[service]\nalarm_command = echo "$GEOTDOA_ALARM_EVENT $GEOTDOA_ALARM_CAUSE'
                    ' $GEOTDOA_ALARM_STATION" >>"$EVENTS"\n', encoding="utf-8")
    return file


def replay(network, page, last, *options, names):
    network.replay(*options, names=names, speed=100)
    network.settle()
    until(lambda: status(page)["last_row"] == last, "the last row")


def check_metrics(page):
    _, headers, metrics = get(page + "metrics")
    assert headers["Content-Type"].startswith("text/plain; version=0.0.4")
    subprocess.run(["promtool", "check", "metrics"], input=metrics.encode(), check=True)
    label = MARKUP.replace("\\", "\\\\").replace('"', '\\"')
    assert f'\ngeotdoa_alarm{{cause="off_target",station="{label}"}} 1\n' in metrics
    assert '\ngeotdoa_station_frames_total{station="kharkiv"} 210\n' in metrics
    manual = (SOURCE / "docs/reference/monitoring.md").read_text(encoding="utf-8")
    for name in re.findall(r"# TYPE geotdoa_(\w+)", metrics) + re.findall('cause="(.*?)"', metrics):
        assert f"`{name}`" in manual
    for name in re.findall(r"geotdoa_(\w+)",
                           (SOURCE / "packaging/prometheus/alerts.yml").read_text()):
        assert f"`{name}`" in manual


def check_history(page, out):
    history = json.loads(get(page + "history.json?station=ventspils")[2])
    line = next(line for line in history["baselines"] if line["reference"] == "mukacheve")
    bins = {}
    for row in rows(out / "tdoa"):
        if (row["station"], row["reference"]) == ("ventspils", "mukacheve"):
            at = int(seconds(row["time"]) - seconds(history["start"])) // history["step_s"]
            bins.setdefault(at, []).append(float(row["tdoa_ns"]))
    assert len(bins) == 36
    # A block that is correlated again counts some of its rows twice.
    assert {at: tdoa for at, tdoa in enumerate(line["tdoa_ns"]) if tdoa is not None} == \
        pytest.approx({at: statistics.mean(values) for at, values in bins.items()}, abs=8)


def states(browser):
    """A station is late soon after its replay has ended."""
    return [text.replace("late", "ok") for text in browser.texts("#stations .badge")]


def assert_fits(browser):
    assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert browser.evaluate("part('stations').scrollWidth <= part('stations').clientWidth")


def test_faults_are_blamed_shown_and_cleared(settings, tmp_path, monkeypatch):
    monkeypatch.setenv("EVENTS", str(tmp_path / "events"))
    names = [*STATIONS[:-1], MARKUP]
    faults = [(MARKUP, "off_target"), ("kharkiv", "inverted")]
    with Network(settings, tmp_path) as network, Browser(tmp_path / "profile") as browser:
        page = page_of(network.serve("service.wait_s=60"))
        replay(network, page, "2016-06-12T12:00:29Z", *FAULTY, names=names)
        alarms = status(page)["alarms"]
        assert blamed(alarms) == faults
        assert all(abs(seconds(alarm["since"]) - seconds(FAULT)) < 5
                   for alarm in alarms if blamed([alarm]))
        until(lambda: status(page)["service"]["frames"] == 5 * 210, "the counts")
        check_metrics(page)
        assert get(page + "healthz")[::2] == (200, "ok\n")

        for name, width, scheme in [("phone", 360, "dark"), ("faults", 1280, "light")]:
            browser.open(page, width, scheme=scheme)
            until(lambda: browser.texts(".legend li"), "the plots")
            assert browser.texts("#stations .name") == names
            assert states(browser) == ["ok", "inverted spectrum", "ok", "ok", "off target"]
            assert browser.texts("#alarms strong") == ["kharkiv", MARKUP]
            assert len(browser.texts(".matrix .bad")) == 7
            assert len(browser.texts(".matrix .good")) == 3
            assert not browser.texts("img")
            assert_fits(browser)
            browser.screenshot(name)
        browser.evaluate("document.querySelector('#stations tbody tr:last-child').click()")
        until(lambda: all(text.startswith(MARKUP) for text in browser.texts(".legend li")),
              "the chosen station's plots")

        replay(network, page, "2016-06-12T12:02:59Z", "--from", "2016-06-12T12:00:30", names=names)
        assert blamed(status(page)["alarms"]) == []
        assert blamed(status(page)["cleared"]) == faults
        check_history(page, network.out)
        until(lambda: states(browser) == 5 * ["ok"], "the page to follow")
        until(lambda: "° E" in browser.texts("#satellite dd")[0], "a position")
        assert status(page)["position"]["longitude_deg"] == pytest.approx(13, abs=0.1)
        browser.screenshot("sound")
        assert browser.complaints == []
        assert all(address.startswith((page, "data:")) for address in browser.requests)

        network.stop_centre()
        until(lambda: "No answer from the service" in browser.texts("#verdict")[0], "the loss")
        browser.screenshot("lost")
    events = (tmp_path / "events").read_text(encoding="utf-8").splitlines()
    for station, cause in faults:
        assert [event for event in events if cause in event] == [
            f"opened {cause} {station}", f"cleared {cause} {station}"]


def test_of_two_stations_neither_is_blamed(settings, tmp_path):
    with Network(settings, tmp_path, "service.alarm_command=") as network:
        page = page_of(network.serve("service.wait_s=0.1"))
        replay(network, page, "2016-06-12T12:00:29Z", *FAULTY, names=STATIONS[:2])
        until(lambda: ("", "inverted") in blamed(status(page)["alarms"]), "the alarm")
        assert blamed(status(page)["alarms"]) == [("", "inverted")]
        until(lambda: [station["state"] for station in status(page)["stations"]]
              == 2 * ["ok"] + 3 * ["silent"], "the others' silence")
        network.stop_centre()


def idle_settings(folder, count):
    file = folder / "network.ini"
    file.write_text("".join(f"[station site-{number}]\n" for number in range(count)))
    return file


def test_routes_refuse_what_they_do_not_serve(tmp_path):
    with Network(idle_settings(tmp_path, 2), tmp_path) as network:
        page = page_of(network.serve())
        code, headers, _ = get(page)
        assert code == 200 and "default-src 'none'" in headers["Content-Security-Policy"]
        assert get(page, "HEAD")[::2] == (200, "")
        assert get(page, "POST")[0] == 405
        assert get(page + "network.ini")[0] == 404
        assert get(page + "history.json?span=year")[0] == 400
        assert get(page + "history.json?station=" + urllib.parse.quote(MARKUP))[0] == 404
        assert json.loads(get(page + "history.json?span=day")[2])["baselines"] == []
        assert [station["state"] for station in status(page)["stations"]] == 2 * ["waiting"]
        subprocess.run(["promtool", "check", "metrics"], input=get(page + "metrics")[2].encode(),
                       check=True)
        network.stop_centre()


def test_a_wrong_or_busy_address_is_named(tmp_path):
    with Network(idle_settings(tmp_path, 2), tmp_path) as network, \
            socket.create_server(("127.0.0.1", 0)) as taken:
        for address, code, words in [(f"127.0.0.1:{taken.getsockname()[1]}", 1, "in use"),
                                     ("127.0.0.1", 2, "a host and a port"),
                                     ("127.0.0.1:70000", 2, "up to 65535")]:
            said = geotdoa(*network.serve_words(f"service.http={address}"), status=code).stderr
            assert f"network.ini: service.http = {address}: " in said and words in said


def test_promtool_accepts_the_rules_and_they_fire():
    subprocess.run(["promtool", "check", "rules", SOURCE / "packaging/prometheus/alerts.yml"],
                   check=True)
    subprocess.run(["promtool", "test", "rules", SOURCE / "tests/monitor/alerts_test.yml"],
                   check=True)
