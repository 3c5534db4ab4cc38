"""`python -m geotdoa` is the command."""
import os
import sys

from ._native import PROGRAM

os.execv(PROGRAM, ["geotdoa", *sys.argv[1:]])
