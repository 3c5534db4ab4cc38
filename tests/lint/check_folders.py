"""Fails if folders include each other in a circle, or if the product depends on a companion.

Usage: check_folders.py [SOURCE]
"""
import graphlib
import re
import sys
from pathlib import Path

TOPS = ("core", "od", "host", "capture")
MAY_USE = {"core": {"core"}, "od": {"core", "od"}, "host": {"core", "od", "host"},
           "capture": {"core", "capture"}}
COMPANION = re.compile(r"(?:od|host/tools)/(attitude|point|fixes)(?:/|$)")


def includes(source):
    """For each pair of folders of which the first includes the second, one place where it does."""
    found = {}
    for path in sorted(path for top in TOPS for path in (source / top).rglob("*.[ch]")):
        name = path.relative_to(source)
        for header in re.findall(r'^#include "(\w+/[^"]+)"', path.read_text("utf-8"), re.M):
            if Path(header).parent != name.parent:
                found.setdefault((str(name.parent), str(Path(header).parent)),
                                 f"{name} includes {header}")
    return found


def faults(found):
    order = graphlib.TopologicalSorter()
    for (user, used), place in found.items():
        order.add(user, used)
        own, other = COMPANION.match(user), COMPANION.match(used)
        if used.split("/")[0] not in MAY_USE[user.split("/")[0]]:
            yield f"{place}, which is not below it"
        elif other and not user.startswith("host/cli") and not (own and own[1] == other[1]):
            yield f"{place}, which belongs to a companion"
    try:
        order.prepare()
    except graphlib.CycleError as error:
        circle = error.args[1]
        yield "a circle of folders: " + "; ".join(map(found.get, zip(circle[1:], circle)))


if __name__ == "__main__":
    sys.exit("\n".join(faults(includes(Path(sys.argv[1] if sys.argv[1:] else ".")))) or 0)
