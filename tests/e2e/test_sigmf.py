"""SigMF in and out. What the program made of a recording is seen in its export, read by numpy."""
import json
import tarfile

import numpy as np
import pytest

from harness import SOURCE, data, geotdoa, rows
from recordings import (NOON, RAMP, Carrier, bursts, capture, delayed, frames, settings, starts,
                        stored, write)


@pytest.mark.parametrize("name, offset_us, count, rate_hz, centre_hz, first, rms", [
    ("V16-beacon-NB-IoT-uplink", 232000, 512000, 640e3, 832344126, [-5 - 1j, -2 + 1j], 309.88),
    ("adsb_offair_2m", 582407, 400000, 2e6, 1090e6,
     [0.0125 + 0.0046875j, 0.0046875 - 0.0265625j], 0.044963)])
def test_real_recordings_read_to_their_stated_values(tmp_path, name, offset_us, count, rate_hz,
                                                     centre_hz, first, rms):
    [(whole, each, samples)], skipped = frames(tmp_path, data(f"sigmf-samples/{name}.sigmf-meta"),
                                               f"pps_offset_us = {offset_us}", count)
    assert (whole["core:sample_rate"], each["core:frequency"]) == (rate_hz, centre_hz)
    assert each["core:datetime"].endswith(f".{offset_us}000000Z") and not skipped
    assert len(samples) == count and samples[:2] == pytest.approx(first, abs=5e-8)
    assert np.sqrt(np.mean(np.abs(samples) ** 2)) == pytest.approx(rms, rel=2e-5)


# The second fills its band, so detection aliases, and only the coherent method finds a fraction.
@pytest.mark.parametrize("name, offset_us, method, within", [
    ("V16-beacon-NB-IoT-uplink", 402000, "differential", 0.05),
    ("V16-beacon-NB-IoT-uplink", 402000, "coherent", 0.01),
    ("adsb_offair_2m", 0, "coherent", 0.01)])
def test_a_delayed_copy_of_a_real_recording_gives_its_delay(tmp_path, name, offset_us, method,
                                                            within):
    original = data(f"sigmf-samples/{name}.sigmf-meta")
    meta = json.loads(original.read_text())
    numbers = np.fromfile(original.with_suffix(".sigmf-data"),
                          "<i2" if "ci16" in meta["global"]["core:datatype"] else "<f4")
    rate_hz, delays = meta["global"]["core:sample_rate"], {"a": 0, "b": 3.3, "c": -0.25}
    archives = {"a": original}
    for station in "bc":
        copy = delayed(numbers[0::2] + 1j * numbers[1::2], delays[station])
        archives[station] = write(tmp_path / station, copy, rate_hz, meta["captures"])
    network = settings(tmp_path, archives, f"method = {method}",
                       **dict.fromkeys(delays, f"pps_offset_us = {offset_us}"))
    geotdoa("correlate", network, "-o", tmp_path, "--strict")
    found = rows(tmp_path / "tdoa")
    assert len(found) == 3
    for row in found:
        assert float(row["tdoa_ns"]) * 1e-9 * rate_hz == pytest.approx(
            delays[row["station"]] - delays[row["reference"]], abs=within)


def test_every_sample_type_reads_to_its_values(tmp_path):
    values = np.random.default_rng(1).integers(-126, 127, (300, 2)) @ [1, 1j]
    types = [f"{side}{kind}{order}" for side in "cr"
             for kind in "i8 u8 i16 u16 i32 u32 i64 u64 f32 f64".split()
             for order in ([""] if kind[1] == "8" else ["_le", "_be"])]
    gains = [1 if "8" in kind else 250 if "16" in kind else 65536 for kind in types]
    for n, (kind, gain) in enumerate(zip(types, gains)):
        write(tmp_path / "in" / kind, values * gain, 1e6, [capture(0, f"{NOON}{n:02}Z")], kind)
    found, skipped = frames(tmp_path, "in")
    assert len(found) == 36 and not skipped
    for kind, gain, (_, each, samples) in zip(types, gains, found):
        assert np.array_equal(samples.real, values.real * gain), kind
        assert kind[0] == "r" or np.array_equal(samples.imag, values.imag * gain), kind
        assert "geotdoa:clipped" not in each


@pytest.mark.parametrize("kind, full", [("cu8", 127), ("ci8", -128), ("ci16_be", -32768),
                                        ("cu16_le", 32767), ("ci32_le", 2 ** 31 - 1)])
def test_full_scale_is_flagged(tmp_path, kind, full):
    meta = write(tmp_path / "a", np.r_[RAMP[:99], full], 1e6, [capture(0, f"{NOON}00Z")], kind)
    assert frames(tmp_path, meta)[0][0][1]["geotdoa:clipped"]


def test_a_real_tone_becomes_a_complex_one(tmp_path):
    tone = np.exp(2j * np.pi * 0.137 * np.arange(300))
    meta = write(tmp_path / "a", tone, 1e6, [capture(0, f"{NOON}00Z")], "rf64_le")
    assert frames(tmp_path, meta)[0][0][2][64:-64] == pytest.approx(tone[64:-64], abs=1e-3)


def test_a_continuous_recording_is_cut_at_each_second(tmp_path):
    place = {"type": "Point", "coordinates": [30.5, 50.25, 180.0]}
    meta = write(tmp_path / "a", RAMP[:3350], 1000, [capture(0, f"{NOON}00.700400000001Z")],
                 geolocation=place)
    found, skipped = frames(tmp_path, meta)
    assert starts(found) == [(1.000400000001, 300), (2.000400000001, 1300), (3.000400000001, 2300)]
    assert found[0][1]["core:geolocation"] == place
    assert skipped == ["the recording ends within this frame"]
    found, _ = frames(tmp_path, meta, "pps_offset_us = -2000")
    assert starts(found)[0] == (0.998400000001, 298) and found[0][1]["geotdoa:start_s"] < 0


def test_a_leap_second_is_counted(tmp_path):
    meta = write(tmp_path / "a", RAMP[:3200], 1000, [capture(0, "2016-12-31T23:59:59Z")])
    assert starts(frames(tmp_path, meta)[0]) == [(59, 0), (60, 1000), (0, 2000), (1, 3000)]


def test_gaps_headers_and_another_dataset(tmp_path):
    """Samples 2050 to 2499 of the stream are lost, and the time is given only in capture 2."""
    spans = [(0, 1040), (1040, 2050), (2500, 3030), (3030, 4200)]
    captures, body, start = [], b"", 7000
    for first, end in spans:
        captures.append(capture(start, f"{NOON}01.04Z" if first == 1040 else None,
                                global_index=2 ** 60 + first, header_bytes=13))
        body += b"RIFF....WAVE." + stored(RAMP[first:end], "ci16_le")
        start += end - first
    write(tmp_path / "in/a", body + b"end", 1000, captures, "ci16_le", dataset="a.wav", offset=7000,
          trailing_bytes=3)
    for archive in ("in", "in/a.wav"):
        found, skipped = frames(tmp_path, archive)
        assert starts(found) == [(0, 0), (1, 1000), (3, 3000), (4, 4000)]
        assert len(skipped) == 2 and "gap" in skipped[0] and "450 samples lost" in skipped[1]


def test_each_burst_is_a_frame_of_its_nearest_second(tmp_path):
    times = ["00.00127Z", "00.999785Z", "02Z", "02.3Z", "04+00:00"]
    meta = write(tmp_path / "a", RAMP[:1500], 51.2e6,
                 [capture(300 * n, NOON + time, frequency=1.1e9) for n, time in enumerate(times)])
    found, skipped = frames(tmp_path, meta)
    assert starts(found) == [(0.00127, 0), (0.999785, 300), (2, 600), (4, 1200)]
    assert [each["geotdoa:start_s"] for _, each, _ in found] == pytest.approx(
        [1270e-6, -215e-6, 0, 0], abs=1e-15)
    assert {len(samples) for *_, samples in found} == {300}
    assert skipped == ["a second burst: capture 4 is of the same second as capture 3"]


@pytest.mark.parametrize("form", [tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_tars_and_collections_give_each_station_its_own(tmp_path, form):
    names = {"Київ": "київ", "rx": "rx", "rx-2": "rx-2", "lviv": "site_Lviv_001"}
    for n, name in enumerate(names.values()):
        write(tmp_path / "in" / name, RAMP[200 * n:][:200], 1e6, [capture(0, f"{NOON}00Z")])
    streams = [{"name": name, "hash": ""} for name in names.values()]
    (tmp_path / "in/all").write_text(json.dumps({"collection": {
        "core:streams": [*streams[:3], [streams[3]["name"], ""]]}}))
    with tarfile.open(tmp_path / "packed", "w", format=form) as tar:
        tar.add(tmp_path / "in", "lviv/" + "long" * 24)
    for archive in ("packed", "in/all"):
        for n, station in enumerate(names):
            found, skipped = frames(tmp_path, archive, name=station)
            assert starts(found) == [(0, 200 * n)] and not skipped
        assert "do not say which is odesa's" in frames(tmp_path, archive, name="odesa", status=2)


def test_one_stations_files_however_they_are_named(tmp_path):
    for n in range(3):
        write(tmp_path / f"in/part{n}", RAMP[200 * n:][:200], 1e6,
              [capture(0, f"2025-03-01T12:{10 * n:02}:0{n}Z")])
    (tmp_path / "in/c.sigmf-collection").write_text(json.dumps({"collection": {
        "core:streams": [{"name": f"part{n}"} for n in range(3)]}}))
    with tarfile.open(tmp_path / "x.sigmf", "w") as tar:
        tar.add(tmp_path / "in", "x")
    (tmp_path / "in/notes.json").write_text('{"operator": "nobody", "page": 1}')
    for archive in ("in", "x.sigmf", "in/c.sigmf-collection"):
        found, skipped = frames(tmp_path, archive)
        assert starts(found) == [(0, 0), (1, 200), (2, 400)] and len(skipped) == (archive == "in")
    assert starts(frames(tmp_path, "in/part1.sigmf-data")[0]) == [(1, 200)]
    whole = (tmp_path / "x.sigmf").read_bytes()
    (tmp_path / "x.sigmf").write_bytes(whole[:whole.index(stored(RAMP[400:410], "cf32_le"))])
    found, skipped = frames(tmp_path, "x.sigmf")
    assert starts(found) == [(0, 0), (1, 200)] and "the tar is truncated" in skipped[0]


def test_metadata_as_editors_save_it(tmp_path):
    meta = write(tmp_path / "a", RAMP[:200], 1e6, [capture(0.0, f"{NOON}00Z")], author="Zoe")
    text = "\n" + meta.read_text().replace("Zoe", "Zoë")
    meta.unlink()
    (tmp_path / "a.json").write_text(text, "utf-8-sig", newline="\r\n")
    assert starts(frames(tmp_path, "a.json")[0]) == [(0, 0)]
    for encoding in ("utf-16", "latin-1"):
        meta.write_text(text, encoding)
        assert "is not UTF-8; save it as UTF-8" in frames(tmp_path, meta, status=1)


@pytest.mark.parametrize("old, new, message", [
    ('"core:sample_rate"', '"x"', "core:sample_rate is missing"),
    ("1000000.0", '"1e6"', "core:sample_rate must be a number"),
    ('"core:datetime"', '"x"', "no capture has a core:datetime"),
    ("T12:00:00Z", "", 'capture 1: core:datetime is "2025-03-01"'),
    ("cf32_le", "cf24_le", 'core:datatype is "cf24_le"'),
    ('"core:version"', '"core:num_channels": 2, "v"', "core:num_channels is 2"),
    ('"core:version"', '"core:dataset": "gone.bin", "v"', "gone.bin: cannot be read"),
    ('"core:version"', '"core:extensions": [{"name": "geotdoa", "version": "2.0.0"}], "v"',
     "a later geotdoa"),
    ('"core:sample_start": 0', '"core:sample_start": -1', "core:sample_start must be"),
    ('"core:version"', '"core:extensions": [{"name": "packed12", "optional": false}], "v"',
     'cannot be read without "packed12"'),
    ('"core:version"', '"core:sample_rate": 2e6, "v"', "duplicate object key"),
    ('"core:sample_start"', '"core:datatype": "ci8", "core:sample_start"', "own core:datatype"),
    ('"core:sample_start"', '"rx:sample_rate": 5e5, "core:sample_start"', "rx:sample_rate is 5000"),
    ('"captures":', '"captures"', "not JSON: line 7")])
def test_unusable_metadata_is_explained(tmp_path, old, new, message):
    meta = write(tmp_path / "a", RAMP[:200], 1e6, [capture(0, f"{NOON}00Z")])
    meta.write_text(meta.read_text().replace(old, new))
    said = frames(tmp_path, meta, status=1)
    assert message in said and "a.sigmf-meta" in said


def test_damaged_data_costs_only_its_own_frames(tmp_path):
    samples = RAMP[:500].copy()
    samples[250] = np.nan
    meta = write(tmp_path / "a", samples, 1e6, [capture(200 * n, f"{NOON}0{n}Z") for n in range(4)])
    found, skipped = frames(tmp_path, meta)
    assert starts(found) == [(0, 0), (2, 400)]
    assert "not a finite number" in skipped[0] and "ends within capture 3 of 4" in skipped[1]
    meta.unlink()
    assert "without its .sigmf-meta" in frames(tmp_path, "a.sigmf-data", status=1)


@pytest.mark.parametrize("old, new", [
    ('"annotations": []', '"annotations": [{"core:sample_start": 150, "core:sample_count": 51}]'),
    ('"core:sample_start": 0', '"core:length": 201')])
def test_data_that_ends_before_its_description_says_so(tmp_path, old, new):
    meta = write(tmp_path / "a", RAMP[:200], 1e6, [capture(0, f"{NOON}00Z")])
    meta.write_text(meta.read_text().replace(old, new))
    found, skipped = frames(tmp_path, meta)
    assert starts(found) == [(0, 0)] and "the data is truncated" in skipped[0]


def test_two_signals_in_one_folder_are_not_mixed(tmp_path):
    for name, centre_hz, seconds in (("x", 1.2e9, (0, 1)), ("y", 1.2006e9, (1, 2))):
        write(tmp_path / "in" / name, RAMP[:400], 1e6,
              [capture(200 * n, f"{NOON}0{second}Z", frequency=centre_hz)
               for n, second in enumerate(seconds)])
    found, skipped = frames(tmp_path, "in")
    assert [time for time, _ in starts(found)] == [0, 2]
    assert len(skipped) == 2 and "at 1200000000 and 1200600000 Hz" in skipped[0]
    assert "two receivers" in frames(tmp_path, "in", name="x", status=2)


def test_a_day_is_of_one_signal_though_the_next_may_be_of_another(tmp_path):
    def retuned(later):
        return write(tmp_path / "a", RAMP[:400], 1e6,
                     [capture(0, "2024-05-06T10:00:00Z", frequency=1.2e9),
                      capture(200, later, frequency=1.3e9)])
    said = frames(tmp_path, retuned("2024-05-06T10:00:07Z"), status=2)
    assert "1300000000 Hz at 2024-05-06T10:00:07Z" in said and "1200000000 Hz at" in said
    assert len(frames(tmp_path, retuned("2024-05-07T10:00:07Z"))[0]) == 2


def test_real_samples_at_an_intermediate_frequency_give_their_delay(tmp_path):
    for name, delay_s in (("a", 0), ("b", 123.4e-9)):
        heard = [Carrier(n).heard(102.4e6, 10240, delay_s, offset_hz=20e6 + 2e12 * delay_s)
                 for n in range(2)]
        bursts(tmp_path / name, [z * 2000 for z in heard], 102.4e6, "ri16_le")
    geotdoa("correlate", settings(tmp_path, {n: f"{n}.sigmf-meta" for n in "ab"}), "-o", tmp_path)
    assert [float(row["tdoa_ns"]) for row in rows(tmp_path / "tdoa")] == pytest.approx(
        [123.4] * 2, abs=0.5)


@pytest.mark.parametrize("archive", ["mykolaiv-sample", "kiwi-dcf77-2017-11"])
def test_an_export_gives_the_same_tables(tmp_path, archive):
    network = data(f"{archive}/network.ini")
    geotdoa("export", network, "--format", "sigmf", "-o", tmp_path, "--strict")
    moved = (tmp_path / "sigmf").rename(tmp_path / "moved")
    geotdoa("correlate", network, "-o", tmp_path / "before")
    geotdoa("correlate", moved / "network.ini", "-o", tmp_path / "after", "--strict")
    before = rows(tmp_path / "before/tdoa")
    assert rows(tmp_path / "after/tdoa") == before != []
    assert "not --file" in geotdoa("export", network, "--format", "sigmf", "--file", tmp_path / "x",
                                   status=2).stderr


def test_an_export_counts_the_samples_between_its_frames(tmp_path):
    meta = write(tmp_path / "a", RAMP[:3350], 1000, [capture(0, f"{NOON}00.7Z")])
    found, _ = frames(tmp_path, meta)
    assert [(each["core:sample_start"], each["core:global_index"]) for _, each, _ in found] == [
        (0, 0), (100, 1000), (200, 2000)]


def test_an_export_of_version_1_still_reads(tmp_path):
    [(whole, each, samples)], _ = frames(tmp_path, SOURCE / "tests/archive/data/v1.sigmf-meta",
                                         "rate_ratio = 0.97655")
    assert whole["core:sample_rate"] == 51.2e6 * 0.97655 and whole["geotdoa:detected"]
    assert (each["geotdoa:start_s"], each["geotdoa:scale"]) == (-215e-6, 0.1)
    assert each["core:datetime"] == "2016-06-12T23:59:39.999785000000Z"
    assert samples.tobytes() == np.array(list(b"sixteen samples\n"), float).tobytes()


def test_a_rerun_sees_that_only_the_data_has_changed(tmp_path):
    bursts(tmp_path / "a", [Carrier(1).heard(51.2e6)], 51.2e6)
    meta = bursts(tmp_path / "b/r", [Carrier(1).heard(51.2e6)], 51.2e6)
    network = settings(tmp_path, {"a": "a.sigmf-meta", "b": "b"})
    for delay_ns in (0, 500):
        meta.with_suffix(".sigmf-data").write_bytes(
            stored(Carrier(1).heard(51.2e6, delay_s=delay_ns * 1e-9), "cf32_le"))
        geotdoa("process", network, "-o", tmp_path / "out")
        [row] = rows(tmp_path / "out/tdoa")
        assert float(row["tdoa_ns"]) == pytest.approx(delay_ns, abs=1)
