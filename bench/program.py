"""Runs a program for a benchmark, which ends if that fails."""
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass


class BenchError(SystemExit):
    """A run failed, or gave a wrong answer. Python prints the text, and exits with status 1."""


@dataclass
class Finished:
    output: str
    messages: str
    wall_s: float
    processor_s: float
    megabytes: float  # a child's peak starts from that of its parent


def timed(*command: object) -> Finished:
    words = [*map(str, command)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start_s = time.perf_counter()
        with subprocess.Popen(words, stdout=output, stderr=messages) as child:
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        wall_s = time.perf_counter() - start_s
        output.seek(0)
        messages.seek(0)
        if child.returncode != 0:
            raise BenchError(f"{' '.join(words)} failed:\n{messages.read()}")
        return Finished(output.read(), messages.read(), wall_s, usage.ru_utime + usage.ru_stime,
                        usage.ru_maxrss * 1024 / 1e6)


def run(*command: object) -> str:
    return timed(*command).output
