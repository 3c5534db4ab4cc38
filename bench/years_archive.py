"""A thinned likeness of the Mykolaiv archive: its eras, burns, outages and damage."""
import configparser
import datetime
import json
import os
import random
import shutil
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from program import run

EXAMPLE = Path(__file__).resolve().parents[1] / "examples/network.ini"
DAYS = 862
FRAMES_A_DAY = 720
# Seconds on end. They fill one bin, so that no average is a line drawn beyond its points.
ON_S = 6
FIVE = {"mykolaiv": 0, "kharkiv": 1270, "mukacheve": -215, "ventspils": 2660, "rivne": 642}
# Station, first day and length, as shares of an era: the dishes that were knocked off target.
OUTAGES = [("kharkiv", 0.2, 15 / 588), ("rivne", 0.6, 40 / 588), ("odesa", 0.5, 5 / 274)]
DAMAGE_A_ZIP = 1 / 400


@dataclass(frozen=True)
class Era:
    name: str
    first: datetime.date
    days: int
    offsets_us: dict[str, int]
    rate_hz: float = 51.2e6
    jitter_ns: float = 6

    def dates(self, of_days: int) -> list[datetime.date]:
        """Its share of an archive of that many days."""
        before = sum(era.days for era in ERAS[:ERAS.index(self)])
        count = round((before + self.days) * of_days / DAYS) - round(before * of_days / DAYS)
        return [self.first + datetime.timedelta(n) for n in range(count)]


# Each era is a simulation of its own, so a day or more lies between them.
ERAS = [
    Era("two-slow", datetime.date(2013, 12, 4), 200, {"mykolaiv": 0, "odesa": 0}, 25.6e6, 17),
    Era("two", datetime.date(2014, 6, 23), 74, {"mykolaiv": 0, "odesa": -210}, jitter_ns=17),
    Era("five", datetime.date(2014, 12, 4), 448, FIVE),
    Era("five-lowered", datetime.date(2016, 2, 26), 140,
        {name: offset_us - 2660 for name, offset_us in FIVE.items()}),
]


def write_settings(path: Path, era: Era | None) -> None:
    """Those of the whole archive, or those from which one era is simulated."""
    settings = configparser.ConfigParser(interpolation=None)
    settings.read(EXAMPLE, encoding="utf-8")
    settings["station odesa"] = {"latitude_deg": "46.478", "longitude_deg": "30.758",
                                 "height_m": "50", "rate_ratio": "0.97655",
                                 "delay_m": "7.7, 2014-06-23 -42.0"}
    settings["correlator"] = {"window": "4768, 2014-06-22T16:00:34Z 8090", "offset": "auto"}
    settings["average"] = {"bin_s": str(ON_S), "min_count": str(ON_S - 1)}
    settings["orbit"] = {"min_stations": "2", "min_minutes": "12"}
    for name in [*FIVE, "odesa"]:
        section = f"station {name}"
        settings[section]["archive"] = f"archive/{name}"
        if era and name in era.offsets_us:
            settings[section]["pps_offset_us"] = str(era.offsets_us[name])
        elif era:
            settings.remove_section(section)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8") as stream:
        settings.write(stream)


def simulate(program: Path, era: Era, folder: Path, first: object, last: object,
             *options: object) -> None:
    write_settings(folder / "given.ini", era)
    run(program, "simulate", folder / "given.ini", "-o", folder, "--from", first, "--to", last,
        "--station-keeping", "--jitter-ns", era.jitter_ns, *options)


def frames_of(path: Path) -> list[str]:
    """The times of a zip's members."""
    with zipfile.ZipFile(path) as archive:
        return [f"{n[:4]}-{n[4:6]}-{n[6:8]}T{n[9:11]}:{n[11:13]}:{n[13:15]}Z"
                for n in archive.namelist()]


def damage(path: Path, kind: int) -> list[str]:
    """Does one kind of harm, and returns the times that it makes unreadable."""
    times, content = frames_of(path), path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        last = archive.infolist()[-1]
    in_last = last.header_offset + last.compress_size // 2
    if kind == 0:
        path.write_bytes(content[:in_last])
        return times[-1:]
    if kind == 1:
        path.write_bytes(content[:in_last] + bytes(64) + content[in_last + 64:])
        return times[-1:]
    if kind == 2:
        path.write_bytes(b"")
        return times
    if kind == 3:
        shutil.copy(path, path.with_suffix(".copy.ZIP"))
    else:
        path.with_name("Thumbs.db").write_bytes(content[100:1000])
    return []


def spoil(era: Era, dates: list[datetime.date], folder: Path) -> dict[str, list[str]]:
    """Outages and damage. Returns each station's lost times."""
    lost: dict[str, list[str]] = {name: [] for name in era.offsets_us}
    chance, kind = random.Random(era.name), 0
    for name, times in lost.items():
        out = {f"{date:%Y%m%d}" for station, first, length in OUTAGES if station == name
               for date in dates[int(first * len(dates)):][:round(length * len(dates))]}
        for path in sorted((folder / "archive" / name).rglob("*.zip")):
            if path.name[:8] in out or chance.random() < DAMAGE_A_ZIP:
                times += frames_of(path)
                path.unlink()
            elif chance.random() < DAMAGE_A_ZIP:
                times += damage(path, kind)
                kind = (kind + 1) % 5
    return lost


def make_era(program: Path, era: Era, dates: list[datetime.date], folder: Path) -> None:
    """lost.json is written last, and marks the era as whole."""
    if not dates or (folder / "lost.json").exists():
        return
    print(f"simulating {len(dates)} days of the era {era.name}", file=sys.stderr)
    shutil.rmtree(folder / "archive", ignore_errors=True)
    simulate(program, era, folder, dates[0], dates[-1], "--rate-hz", era.rate_hz,
             "--duty", f"{ON_S}/{ON_S * len(era.offsets_us) * 86400 // FRAMES_A_DAY}")
    (folder / "lost.json").write_text(json.dumps(spoil(era, dates, folder)), encoding="utf-8")


def day_folders(folder: Path, dates: list[datetime.date]) -> Iterator[Path]:
    wanted = {f"{date:%Y%m%d}" for date in dates}
    return (path for path in folder.glob("archive/*/*/*/*") if path.name[:8] in wanted)


def assemble(eras: Path, days: int, folder: Path) -> Path:
    """An archive of the first days of each era, by hard links. Returns its settings."""
    settings = folder / "network.ini"
    if not settings.exists():
        shutil.rmtree(folder / "archive", ignore_errors=True)
        for era in ERAS:
            for name in era.offsets_us:
                (folder / "archive" / name).mkdir(parents=True, exist_ok=True)
            for source in day_folders(eras / era.name, era.dates(days)):
                shutil.copytree(source, folder / source.relative_to(eras / era.name),
                                copy_function=os.link)
    write_settings(settings, None)
    return settings
