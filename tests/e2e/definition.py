"""The outside Python definition of the estimator, and settings files for it and for the program."""
import configparser
import csv
import subprocess
import sys

import numpy as np

from harness import SOURCE, data

EXAMPLE = SOURCE / "examples/network.ini"


def changed_settings(source, target, changes=None):
    """Copies settings with {section: {key: value}} changed; None removes a key or a section."""
    settings = configparser.ConfigParser(inline_comment_prefixes=(";",), interpolation=None)
    settings.read_dict({"correlator": {"window": 8090, "offset": 1066, "interpolation": 2}})
    settings.read(source, encoding="utf-8")
    for section in settings.values():
        if "archive" in section:
            section["archive"] = str(source.parent / section["archive"])
    for name, keys in (changes or {}).items():
        if keys is None:
            settings.remove_section(name)
        for key, value in (keys or {}).items():
            if value is None:
                settings.remove_option(name, key)
            else:
                settings.read_dict({name: {key: value}})
    with open(target, "w", encoding="utf-8") as file:
        settings.write(file)
    return target


def definition(settings):
    """The definition's rows. The settings must give window, offset and interpolation."""
    done = subprocess.run([sys.executable, data("../reference/correlate.py"), settings],
                          capture_output=True, text=True, check=True)
    return list(csv.DictReader(done.stdout.splitlines()))


def key(row):
    return row["time"], row["station"], row["reference"]


def column(table, name):
    return np.array([float(row[name]) for row in table])


def errors_ns(table, truth):
    """Each row's TDOA minus that of the truth's row for the same second and baseline."""
    true = {key(row): float(row["tdoa_ns"]) for row in truth}
    return np.array([float(row["tdoa_ns"]) - true[key(row)] for row in table])


def files(folder, *parts):
    """The bytes of every file below the given parts of a folder, or below all of it."""
    return {str(path.relative_to(folder)): path.read_bytes()
            for part in parts or (".",) for path in (folder / part).rglob("*") if path.is_file()}
