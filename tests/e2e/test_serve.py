"""The service in ordinary use: live seconds, late ones, signals, keys, publishing and expiry."""
import shutil
import signal
import socket
import subprocess
import urllib.request

import pytest
import zmq

from harness import PROGRAM, SOURCE, data, geotdoa, rows
from network import PATIENCE_S, STATIONS, Network, assert_same, results, simulate, until

FIRST_DAY, SECOND_DAY = "tdoa/2016-06-12.csv", "tdoa/2016-06-13.csv"
FOR_EVER = "service.wait_s=3600"


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """Two and a half minutes, over midnight."""
    return simulate(tmp_path_factory.mktemp("night"), "--from", "2016-06-12T23:58:00Z", "--to",
                    "2016-06-13T00:00:29Z")


@pytest.fixture(scope="module")
def expected(settings):
    geotdoa("process", settings, "-o", settings.parent / "batch")
    return results(settings.parent / "batch")


@pytest.fixture
def editable(settings, tmp_path):
    (tmp_path / "archive").symlink_to(settings.parent / "archive")
    return tmp_path.joinpath(shutil.copy(settings, tmp_path))


def row_count(table):
    return table.read_bytes().count(b"\n") - 1 if table.exists() else 0


def test_complete_seconds_are_appended_without_waiting(settings, expected, tmp_path):
    with Network(settings, tmp_path, FOR_EVER) as live:
        live.serve()
        table = live.out / FIRST_DAY
        live.replay("--to", "2016-06-12T23:58:00Z")
        until(lambda: row_count(table) == 10, "the first second")
        with open(table, "rb") as reader:
            text = reader.read()
            for second in range(1, 4):
                live.replay("--to", f"2016-06-12T23:58:0{second}Z")
                until(lambda count=10 * second + 10: row_count(table) == count, "a second")
                text += reader.read()
        assert text.count(b"\n") == 41 and expected[FIRST_DAY].startswith(text)


def test_a_silent_station_rewrites_nothing_and_sigterm_ends_the_wait(settings, tmp_path):
    with Network(settings, tmp_path) as live:
        live.serve("service.wait_s=0.2")
        live.replay("--to", "2016-06-12T23:58:00Z", names=STATIONS[:2])
        live.settle()
        with open(live.out / FIRST_DAY, "rb") as reader:
            live.stop_centre()
            live.serve(FOR_EVER)
            live.replay("--from", "2016-06-12T23:58:01Z", names=STATIONS[:4])
            assert row_count(live.out / FIRST_DAY) == 1
            live.stop_centre()
            assert reader.read().count(b"\n") == 1 + 1 + 119 * 6
        assert_same(results(live.out), results(live.batch_over_frames()))


def test_a_station_on_its_own_is_listed_until_the_others_come(settings, expected, tmp_path):
    with Network(settings, tmp_path, "service.wait_s=0.2") as live:
        live.serve()
        live.replay(names=["rivne"])
        live.settle()
        assert len(rows(live.out / "skipped")) == 150 and not results(live.out)
        live.replay("--to", "2016-06-12T23:59:29Z", speed=60)
        live.settle()
        assert_same(results(live.out, "skipped"), results(live.batch_over_frames(), "skipped"))
        assert len(rows(live.out / "skipped")) == 60
        live.replay()
        live.stop_centre()
        assert_same(results(live.out, "skipped"), expected)


def test_tracking_and_thin_bins_depend_on_earlier_seconds(tmp_path):
    # Shorter frames would be searched in full.
    settings = simulate(tmp_path / "long", "--from", "2016-06-12T23:58:00Z", "--to",
                        "2016-06-12T23:58:39Z", samples=4096)
    with Network(settings, tmp_path, "correlator.search=track", "average.bin_s=2",
                 "average.min_count=1", "service.wait_s=0.2") as live:
        live.serve()
        # The first station lacks the start of a period, and sends it last.
        others = [live.station(name, speed=20) for name in STATIONS[1:]]
        live.replay("--from", "2016-06-12T23:58:21Z", names=STATIONS[:1], speed=20)
        for station in others:
            station.wait()
        live.settle()
        before = rows(live.out / FIRST_DAY)
        live.replay("--to", "2016-06-12T23:58:20Z", names=STATIONS[:1])
        live.stop_centre()
        assert rows(live.out / FIRST_DAY)[-190:] != before[-190:]
        assert_same(results(live.out), results(live.batch("batch")))


def test_of_differing_frames_the_same_one_wins_as_in_a_batch(settings, expected, tmp_path):
    other = simulate(tmp_path / "other", "--from", "2016-06-12T23:59:00Z", "--to",
                     "2016-06-12T23:59:19Z", "--seed", 2).parent / "archive/rivne"
    with Network(settings, tmp_path) as live:
        live.serve()
        live.replay()
        live.settle()
        live.replay("--set", f"station.rivne.archive={other}", names=["rivne"])
        live.stop_centre()
        assert len(rows(live.out / "skipped")) == 20
        assert results(live.out)[FIRST_DAY] != expected[FIRST_DAY]
        assert_same(results(live.out, "skipped"), results(live.batch_over_frames(), "skipped"))


def test_an_archive_with_gaps_damage_and_raw_samples(tmp_path):
    with Network(data("mykolaiv-sample/network.ini"), tmp_path) as live:
        live.serve()
        live.replay(speed=20)
        live.stop_centre()
        assert_same(results(live.out), results(live.batch("batch")))
        assert_same(results(live.out, "skipped"), results(live.batch_over_frames(), "skipped"))


def test_subscribers_can_rebuild_the_tables(settings, expected, tmp_path):
    with Network(settings, tmp_path, "service.wait_s=0.2") as live, zmq.Context() as context, \
            context.socket(zmq.SUB) as subscriber:
        address = live.serve("service.publish=tcp://127.0.0.1:*").hear(r"publishing on (\S+)")
        subscriber.subscribe(b"")
        subscriber.rcvtimeo = 1000 * PATIENCE_S
        with subscriber.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED) as monitor:
            subscriber.connect(address)
            assert monitor.poll(1000 * PATIENCE_S)
            subscriber.disable_monitor()
        live.replay(names=STATIONS[1:])
        live.settle()
        live.replay(names=STATIONS[:1])
        live.stop_centre()
        wanted = {folder: {line for name, text in expected.items() if name.startswith(folder)
                           for line in text.splitlines()}
                  for folder in ("tdoa", "averages", "positions")}
        assert_same(results(live.out), expected)
        heard = {folder: {} for folder in wanted}
        topics = set()
        while {folder: set(lines.values()) for folder, lines in heard.items()} != wanted:
            topic, body = subscriber.recv_multipart()
            topics.add(topic)
            folder = "tdoa" if topic == b"late" else topic.decode()
            for line in body.splitlines():
                when, *pair = line.split(b",")[:1 if folder == "positions" else 3]
                # A bin is a minute.
                heard[folder][when if folder == "tdoa" else when[:16], *pair] = line
        assert {b"tdoa", b"late"} <= topics


def test_sighup_adds_a_station_and_keeps_the_old_settings_over_bad_ones(editable, expected):
    whole = editable.read_text()
    editable.write_text(whole[:whole.index("[station rivne]")])
    with Network(editable, editable.parent) as live:
        live.serve()
        editable.write_text(whole)
        rivne = live.station("rivne")
        live.centre.hear("rivne")
        for number, (text, complaint) in enumerate([
                (whole + "dealy_m = 3\n", r"line \d+.*dealy_m"),
                (whole + "[service]\npublish = tcp://127.0.0.1:*\n", "publish needs a restart")]):
            editable.write_text(text)
            live.centre.popen.send_signal(signal.SIGHUP)
            live.centre.hear("the old settings stay in use: .*" + complaint)
            editable.write_text(whole)
            live.replay(names=[STATIONS[number]])
        assert rivne.popen.poll() is None and not (live.out / "frames/rivne").exists()
        stations = [live.station(name, speed=150) for name in STATIONS[2:4]]
        live.centre.popen.send_signal(signal.SIGHUP)
        live.centre.hear("settings reread: 5 stations")
        for station in [rivne, *stations]:
            station.wait()
        live.stop_centre()
        assert_same(results(live.out), expected)


def test_expiry_keeps_the_rows_and_a_late_frame_does_not_harm_them(tmp_path):
    settings = simulate(tmp_path / "days", "--from", "2016-06-12", "--to", "2016-06-14", "--duty",
                        "12/86400")
    # No orbit is asked for: a fit to one bin a day crawls, and takes minutes under ThreadSanitizer.
    with Network(settings, tmp_path, "service.keep_days=1", "service.wait_s=0.2",
                 "orbit.min_stations=6") as live:
        live.serve()
        live.replay("--to", "2016-06-13", names=STATIONS[:4])
        live.settle()
        before = results(live.out)
        assert before[FIRST_DAY].count(b"\n") == 1 + 12 * 6
        live.replay("--from", "2016-06-14")
        live.stop_centre()
        kept = {path.name for path in live.out.glob("frames/*/*")}
        assert kept == {"2016-06-13", "2016-06-14"}
        live.serve()
        rivne = live.station("rivne")
        rivne.popen.wait(PATIENCE_S)
        live.centre.hear("the frames of 2016-06-12 have expired")
        live.stop_centre()
        after = results(live.out)
        assert after[SECOND_DAY] == results(live.batch("batch"))[SECOND_DAY]
        old = {name: text for name, text in before.items() if "06-12" in name}
        assert_same({name: text for name, text in after.items() if "06-12" in name}, old)


def test_a_lowered_keep_days_makes_room_without_a_frame(tmp_path):
    settings = simulate(tmp_path / "days", "--from", "2016-06-12", "--to", "2016-06-15", "--duty",
                        "1/86400")
    with Network(settings, tmp_path) as live:
        live.serve()
        live.replay()
        live.stop_centre()
        whole = settings.read_text()
        settings.write_text(whole + "[service]\nkeep_days = 2\n")
        live.serve()
        assert len(list(live.out.glob("frames/rivne/*"))) == 3
        settings.write_text(whole + "[service]\nkeep_days = 1\n")
        live.centre.popen.send_signal(signal.SIGHUP)
        live.centre.hear("settings reread")
        assert len(list(live.out.glob("frames/rivne/*"))) == 2
        assert len(rows(live.out / "tdoa")) == 4 * 10


def test_an_unknown_key_and_anothers_name_are_refused(settings, expected, tmp_path):
    def identity(section, owner):
        return [f"{section}.public_key={keys[owner]}",
                f"{section}.secret_key_file={tmp_path / owner}.key"]

    keys = {name: geotdoa("keygen", tmp_path / f"{name}.key").stdout.strip()
            for name in ["centre", "stranger", *STATIONS]}
    listed = [pair for name in STATIONS for pair in identity(f"station.{name}", name)]
    with Network(settings, tmp_path, *identity("service", "centre"), *listed) as live:
        live.serve()
        for owner, complaint in (("stranger", "key"), ("kharkiv", "kharkiv.*rivne")):
            heard = len(live.centre.lines)
            public, secret = identity("station.rivne", owner)
            impostor = live.station("rivne", "--set", public, "--set", secret, "--set",
                                    f"station.kharkiv.public_key={keys['centre']}")
            live.centre.hear("warning: .*" + complaint)
            assert len(live.centre.lines) > heard and impostor.popen.poll() is None
            impostor.kill()
            assert live.stored_bytes() == 0
        live.replay()
        live.stop_centre()
        assert_same(results(live.out), expected)


def test_refusals_at_the_start(settings, tmp_path):
    with Network(settings, tmp_path) as live, socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for wrong, status, complaint in [
                (f"service.publish=tcp://127.0.0.1:{port}", 1, "service.publish: cannot bind"),
                ("service.publish=nonsense", 2, "service.publish"),
                (f"service.publish=tcp://localhost:{port}", 1, "Address already in use"),
                (f"service.listen=tcp://localhost:{port}", 1, "network.ini: service.listen: "),
                *((f"service.{key}=tcp://127.0.0.1:{typed}", 2, "does not end in a port")
                  for key in ("listen", "publish") for typed in (port + 65536, f"{port}x", "")),
                (f"orbit.eop={tmp_path}/none", 2, "orbit.eop")]:
            assert complaint in geotdoa(*live.serve_words(wrong), status=status).stderr
        assert "--from" in geotdoa(*live.serve_words(), "--from", "2016-06-12", status=2).stderr
        live.serve()
        assert "another service" in geotdoa(*live.serve_words(), status=1).stderr
        live.stop_centre()


def test_the_live_example(tmp_path):
    with subprocess.Popen([SOURCE / "examples/live.sh", PROGRAM.parent, tmp_path / "a b", "1", "0"],
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as script:
        try:
            address = script.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:")
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(address + "metrics") as page:
                assert b"ventspils" in page.read()
            assert any("the replay has ended" in line for line in script.stderr)
        finally:
            script.terminate()
        assert "the results are in" in script.stderr.read() and script.wait() == 0
    (work,) = (tmp_path / "a b").iterdir()
    geotdoa("process", work / "network.ini", "-o", tmp_path / "batch")
    assert_same(results(work / "results"), results(tmp_path / "batch"))
