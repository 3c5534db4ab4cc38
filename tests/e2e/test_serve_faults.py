"""Whatever befalls the programs, the link or the disk, the results are those of a batch run."""
import random
import resource

import pytest

from harness import geotdoa
from network import STATIONS, Network, assert_same, results, simulate, until

FRAME_BYTES = 1500  # less than any frame takes in a log
FRAMES = 5 * 47 * 12


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Enough for an orbit, and the start of the next day."""
    folder = tmp_path_factory.mktemp("day")
    settings = simulate(folder, "--from", "2016-06-12T01:30:00Z", "--to", "2016-06-13T00:40:00Z",
                        "--duty", "12/1800")
    geotdoa("process", settings, "-o", folder / "batch")
    expected = results(folder / "batch")
    assert {"orbits.csv", "orbits/latest.oem", "positions/2016-06-13.csv"} <= set(expected)
    assert sum(text.count(b"\n") - 1 for name, text in expected.items()
               if name.startswith("tdoa")) == 2 * FRAMES
    return settings, expected


@pytest.fixture
def live(day, tmp_path):
    with Network(day[0], tmp_path) as network:
        network.serve()
        yield network


def check(live, day):
    """After the whole archive: at rest, after SIGTERM, and from the frames that were stored."""
    live.settle()
    assert_same(results(live.out), day[1])
    live.stop_centre()
    assert_same(results(live.out), day[1])
    assert not (live.out / "skipped").exists() or not list((live.out / "skipped").iterdir())
    assert_same(results(live.batch_over_frames()), day[1])


def test_replay(live, day):
    live.replay()
    check(live, day)
    assert "serve: up to date, to 2016-06-13T00:30:11Z" in live.centre.said()
    assert "; run 2016-06-12T01:30:00Z" in (live.out / "state/correlate/2016-06-12.ini").read_text()


def test_kill_9_of_either_side_at_random_moments(live, day):
    chance = random.Random(4)
    # The link is rationed, so that each kill comes while frames flow, however fast the machine.
    live.relay.budget = 0
    stations = {name: live.station(name) for name in STATIONS}
    for share in sorted(chance.uniform(0.05, 0.9) for _ in range(6)):
        def reached():
            live.relay.budget = 40000
            return live.stored_bytes() > share * FRAMES * FRAME_BYTES
        until(reached, "frames")
        name = chance.choice(STATIONS)
        stations[name].kill()
        stations[name] = live.station(name)
        if chance.random() < 0.7:
            live.kill_centre()
            live.serve()
    live.relay.budget = float("inf")
    for station in stations.values():
        station.wait()
    # Nothing is sent after this one, so only the start can find what is left.
    live.kill_centre()
    live.serve()
    check(live, day)


def test_a_link_that_is_cut_within_frames(live, day):
    chance = random.Random(5)
    live.relay.budget = 0
    stations = [live.station(name) for name in STATIONS]
    for _ in range(5):
        live.relay.budget = chance.randrange(100000, 600000)
        until(lambda: live.relay.budget <= 0, "frames")
        live.relay.cut()
    assert any(station.popen.poll() is None for station in stations)
    live.relay.budget = float("inf")
    for station in stations:
        station.wait()
    check(live, day)


def test_a_station_an_hour_behind_and_then_a_day(live, day):
    punctual, behind = STATIONS[1:], STATIONS[:1]
    live.replay("--to", "2016-06-12T12:00:59Z", names=punctual)
    live.settle()
    for hour in (13, 14):
        stations = [live.station(name, "--from", f"2016-06-12T{hour - 1}:01:00Z", "--to",
                                 f"2016-06-12T{hour}:00:59Z") for name in punctual]
        live.replay("--from", f"2016-06-12T{hour - 2}:01:00Z", "--to",
                    f"2016-06-12T{hour - 1}:00:59Z", names=behind)
        for station in stations:
            station.wait()
    live.replay("--to", "2016-06-12", names=punctual)
    live.replay("--from", "2016-06-13")
    live.settle()
    before = results(live.out)
    assert all(before[name] != day[1][name] for name in ("orbits.csv", "orbits/latest.oem"))
    live.replay(names=behind)
    check(live, day)


def limit_files(process, size):
    """To the process, a write past that size fails as on a full disk, after a short one."""
    resource.prlimit(process.popen.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_full_disk_that_is_then_freed(live, day):
    live.replay("--to", "2016-06-12T08:00:59Z")
    live.settle()
    table = live.out / "tdoa/2016-06-12.csv"
    size = table.stat().st_size
    # Frame logs fit, but the table fails in the middle of a row.
    limit_files(live.centre, size + 1000)
    live.replay("--to", "2016-06-12T12:00:59Z")
    live.centre.hear(r"cannot write .*tdoa/2016-06-12\.csv: File too large")
    # Now the logs fail too, in the middle of a frame.
    limit_files(live.centre, 5000)
    stations = [live.station(name) for name in STATIONS]
    live.centre.hear(r"\.frames: File too large")
    assert all(station.popen.poll() is None for station in stations)
    limit_files(live.centre, resource.RLIM_INFINITY)
    for station in stations:
        station.wait()
    check(live, day)


def test_sigterm_on_a_full_disk_says_so_and_the_next_start_finishes(live, day):
    live.replay("--to", "2016-06-12T08:00:59Z")
    live.settle()
    table = live.out / "tdoa/2016-06-12.csv"
    before = table.read_bytes()
    limit_files(live.centre, len(before) + 1000)
    live.replay()
    live.stop_centre(status=1)
    assert "must wait for the next start: cannot write" in live.centre.said()
    # A later second may have fitted where earlier ones did not, so there can be a gap.
    lines = table.read_bytes().splitlines(keepends=True)
    true_lines = day[1]["tdoa/2016-06-12.csv"].splitlines(keepends=True)
    written = set(lines)
    assert lines == [line for line in true_lines if line in written]
    assert table.read_bytes().startswith(before)
    with open(table, "a", encoding="utf-8") as torn:  # as a power cut would leave it
        torn.write("2016-06-12T23:59:59Z,khar")
    live.serve()
    check(live, day)
