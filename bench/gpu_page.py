#!/usr/bin/env python3
"""Puts the figures of a bundle's results.json in docs/design/performance.md."""
import argparse
import json
import re
import sys
from pathlib import Path
from typing import Any

import page
from contenders import say
from program import BenchError

PAGE = Path(__file__).resolve().parents[1] / "docs/design/performance.md"
BEGIN = "<!-- begin GPU figures: ./run bench --write-docs results.json -->"
END = "<!-- end GPU figures -->"
FORMAT = 1
CONTENDERS = {"fused": "fused", "clfft": "clFFT", "rival": "cuFFT rival", "cuda": "fused via CUDA"}
RIVALS = {"clfft": "fused / clFFT", "rival": "fused / rival"}

Result = dict[str, Any]


def plain(text: object) -> str:
    """So that Markdown shows it as it is."""
    return re.sub(r"([\\`*_<>|&~#\[\]])", r"\\\1", " ".join(str(text).split()))


def speed_table(results: list[Result]) -> str:
    """Without OpenCL, the ratios are those of the fused kernels through CUDA."""
    works: dict[str, dict[str, float]] = {}
    for result in results:
        works.setdefault(result["work"], {})[result["contender"]] = result["pair_seconds_per_s"]
    timed = {result["contender"] for result in results}
    names, rivals = ([name for name in each if name in timed] for each in (CONTENDERS, RIVALS))
    rows = []
    for work, speeds in works.items():
        ours = speeds.get("fused", speeds.get("cuda"))
        rows.append([plain(work),
                     *(f"{speeds[name]:,.0f}" if name in speeds else "" for name in names),
                     *(f"{ours / speeds[name]:.2f}" if ours and name in speeds else ""
                       for name in rivals)])
    return page.table(["pair-seconds a second, in memory", *(CONTENDERS[name] for name in names),
                       *(RIVALS[name] for name in rivals)], rows)


def files_table(results: list[Result]) -> str:
    return page.table(["files to table, start-up included", "rows", "seconds",
                       "pair-seconds a second"],
                      [[plain(result["work"]), f"{result['output']['rows']:,}",
                        f"{result['output']['wall_s']:.2f}", f"{result['pair_seconds_per_s']:,.0f}"]
                       for result in results])


def describe(document: dict[str, Any]) -> str:
    if document["format"] != FORMAT:
        raise BenchError(f"its format is {document['format']}, and only {FORMAT} is known")
    results = document["results"]
    failed = [", ".join(filter(None, (result["step"], result["contender"], result["work"])))
              for result in results if result["status"] == "failed"]
    if failed:
        raise BenchError(f"these checks failed, so its figures do not count: {'; '.join(failed)}")
    if not document["finished"]:
        raise BenchError("its run was cut short")
    in_memory, files = ([result for result in results
                         if result["step"] in steps and result["pair_seconds_per_s"]]
                        for steps in (("speed", "rival", "cuda"), ("files",)))
    if not in_memory:
        raise BenchError("it has no figures of the steps speed, rival or cuda")
    device, host = document["device"], document["host"]
    heading = (f"{plain(device['name'])}, driver {plain(device['driver'])}, in a host with "
               f"{plain(host['cores'])} cores of {plain(host['processor'])}.\n")
    if document["quick"]:
        heading += "The timings were shortened by `--quick`, and are rough.\n"
    return "\n".join([heading, speed_table(in_memory), *([files_table(files)] if files else [])])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="as the bundle's measure.sh wrote it")
    path = parser.parse_args().results
    try:
        text = describe(json.loads(path.read_text(encoding="utf-8", errors="replace")))
        page.replace_figures(PAGE, text, BEGIN, END)
    except BenchError as error:
        say(f"{path}: {error}")
    except (ValueError, KeyError, TypeError) as error:
        say(f"{path} is not the JSON of a bundle's run: {type(error).__name__}: {error}")
    except (OSError, page.MarkerError) as error:
        say(str(error))
    else:
        print(text, end="")
        return 0
    return 1


if __name__ == "__main__":
    sys.exit(main())
