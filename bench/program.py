"""Runs geotdoa for a benchmark, which ends if that fails."""
import subprocess
import sys
from pathlib import Path


def run(program: Path, *arguments: object) -> str:
    done = subprocess.run([str(program), *map(str, arguments)], capture_output=True, text=True,
                          check=False)
    if done.returncode != 0:
        sys.exit(f"geotdoa {arguments[0]} failed:\n{done.stderr}")
    return done.stdout
