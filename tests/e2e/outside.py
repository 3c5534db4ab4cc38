"""Outside orbits and printed tables, for the tests of compare, calibrate and plan."""
import csv
import io

from harness import data, geotdoa, rows
from orbits import states

# Of the set `biased`, from its truth.txt.
BIASES_NS = {"kharkiv": -23.0, "mukacheve": 41.0, "ventspils": 27.0, "rivne": -34.0}
M_PER_NS = 0.299792458


def printed(*arguments):
    return list(csv.DictReader(io.StringIO(geotdoa(*arguments).stdout)))


def write_oem(path, times, states_m, frame="EME2000"):
    times = [time.rstrip("Z") for time in times]
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {times[0]}", "ORIGINATOR = TEST",
             "META_START", "OBJECT_NAME = SAT", "OBJECT_ID = 2006-032A", "CENTER_NAME = EARTH",
             f"REF_FRAME = {frame}", "TIME_SYSTEM = UTC", f"START_TIME = {times[0]}",
             f"STOP_TIME = {times[-1]}", "META_STOP"]
    lines += [time + "".join(f" {value / 1000:.11f}" for value in state)
              for time, state in zip(times, states_m)]
    path.write_text("\n".join(lines) + "\n")
    return path


def true_oem(name, folder):
    """Orekit's orbit of one of the simulated sets."""
    truth = rows(data(f"orbit-cases/{name}/truth.csv"))
    return write_oem(folder / f"{name}.oem", [row["time"] for row in truth], states(truth))
