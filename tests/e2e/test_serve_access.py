"""Who may reach the service, and as whom."""
import contextlib
import http.client
import json
import socket

import pytest

from harness import geotdoa, rows
from network import Network, assert_same, results, simulate

PAIR = ["mykolaiv", "rivne"]


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("access"), "--from", "2016-06-12T12:00:00",
                    "--to", "2016-06-12T12:00:59")


def port_of(centre):
    return int(centre.hear(r"status page at http://127\.0\.0\.1:(\d+)/"))


def ask(port, path="/healthz", host="localhost"):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as client:
        client.putrequest("GET", path, skip_host=True)
        if host is not None:
            client.putheader("Host", host)
        client.endheaders()
        answer = client.getresponse()
        return answer.status, answer.read().decode()


@pytest.fixture(scope="module")
def port(settings, tmp_path_factory):
    with Network(settings, tmp_path_factory.mktemp("page")) as live:
        yield port_of(live.serve("service.http_hosts=Centre.example, https://b.example:443/ c"))
        live.stop_centre()


def test_on_loopback_only_its_own_names_are_answered(port):
    own = [f"127.0.0.1:{port}", "localhost", "LOCALHOST.:9000", "[::1]:80", "127.0.0.2", None,
           "centre.example:8443", "b.example", "c"]
    foreign = ["other.example", f"other.example:{port}", "localhost.other.example", "[", "",
               "127.0.0.1.other.example", "centre.example.org", "example", "192.0.2.1", "x" * 2000]
    assert [host for host in own if ask(port, host=host) != (200, "ok\n")] == []
    for path in ("/", "/status.json", "/metrics", "/healthz"):
        assert [host for host in foreign if ask(port, path, host)[0] != 403] == []
    assert "service.http_hosts" in ask(port, host="other.example")[1]


def test_slow_clients_make_way(port):
    """`ask` gives up before the service would drop them as idle."""
    with contextlib.ExitStack() as stack:
        slow = []
        for _ in range(4):
            for _ in range(100):
                slow.append(stack.enter_context(socket.create_connection(("127.0.0.1", port))))
                slow[-1].sendall(b"GET / HTTP/1.1\r\nX: ")
            assert ask(port) == (200, "ok\n")
        slow[-1].sendall(b"x\r\n\r\n")
        assert slow[-1].recv(15) == b"HTTP/1.1 200 OK"


def test_half_configured_keys_are_refused(settings, tmp_path):
    public = geotdoa("keygen", tmp_path / "a.key").stdout.strip()
    keys = {"public_key": public, "secret_key_file": tmp_path / "a.key"}
    with Network(settings, tmp_path) as live:
        for key, value in keys.items():
            of_station = f"station.rivne.{key}={value}"
            said = geotdoa(*live.serve_words(of_station), status=2, timeout=60).stderr
            assert "[station rivne] has a key, but [service] has no secret_key_file" in said
            station = live.station("rivne", "--set", of_station)
            station.wait(2)
            assert "[service] has no public_key" in station.said()
        words = live.serve_words(*(f"service.{key}={value}" for key, value in keys.items()))
        assert "no station has a public_key" in geotdoa(*words, status=2, timeout=60).stderr
    assert not live.out.exists()


def test_two_machines_under_one_name_raise_an_alarm_and_are_not_mixed(settings, tmp_path):
    """The other machine comes first, so its seconds have rows before it is found out."""
    own = ["--from", "2016-06-12T12:00:20"]
    with Network(settings, tmp_path, "service.wait_s=0.2") as live:
        port = port_of(live.serve())
        live.replay(names=PAIR[:1])
        archive = settings.parent / "archive/kharkiv"
        live.replay("--set", f"station.rivne.archive={archive}", "--to", "2016-06-12T12:00:49",
                    names=PAIR[1:])
        live.settle()
        assert len(rows(live.out / "tdoa")) == 50
        live.replay(*own, "--to", "2016-06-12T12:00:49", names=PAIR[1:])
        alarms = json.loads(ask(port, "/status.json")[1])["alarms"]
        assert [alarm["station"] for alarm in alarms if alarm["cause"] == "duplicate"] == ["rivne"]
        live.stop_centre()
        true_rows = rows(live.batch("batch", *own, "--to", "2016-06-12T12:00:49") / "tdoa")
        assert rows(live.out / "tdoa") == [
            row for row in true_rows if [row["reference"], row["station"]] == PAIR] != []
        assert_same(results(live.out), results(live.batch_over_frames()))
