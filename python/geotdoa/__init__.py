"""Time differences of arrival from sampled signals, and orbits from those.

python.md in the manual has examples."""
from importlib.metadata import version

from ._correlate import correlate
from ._ephemeris import Ephemeris, ephemeris
from ._results import Results, read
from ._stages import Fit, fit, process

__all__ = ["Ephemeris", "Fit", "Results", "correlate", "ephemeris", "fit", "process", "read"]
__version__ = version("geotdoa")
