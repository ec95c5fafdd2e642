"""Power-system reliability by chronological simulation.

>>> import girante
>>> result = girante.Scenario("rts79", {"load.scale": 1.05}).run(years=200)
>>> result.spinning.lole_h.mean >= result.static.lole_h.mean
True
>>> result.table("years").num_rows
200
"""

from ._girante import VERSION
from .errors import Fault, GiranteError, InputError, InputWarning, OutputError
from .files import bundled, convert, init, report
from .job import Progress, RunOptions
from .results import Estimate, Record, Result
from .scenario import Scenario, merge

__version__ = VERSION
__all__ = [
    "Estimate",
    "Fault",
    "GiranteError",
    "InputError",
    "InputWarning",
    "OutputError",
    "Progress",
    "Record",
    "Result",
    "RunOptions",
    "Scenario",
    "__version__",
    "bundled",
    "convert",
    "init",
    "merge",
    "report",
]
