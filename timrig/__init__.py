"""Runs an ASTM D5470 meter-bar bench for thermal interface materials. See docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import InputError, NotSafe, RunAborted, TimrigError
from .version import __version__

if TYPE_CHECKING:
    from . import events
    from .analysis.results import Point
    from .api.inspection import make_safe
    from .api.measurement import Measurement
    from .api.resuming import resume
    from .api.rig import OpenRig, open_rig
    from .calibration.procedure import calibrate
    from .metrology.uncertainty import Measured
    from .runs.importing import import_log
    from .runs.reanalysis import reanalyse
    from .runs.run import Run, open_run
    from .tables.options import TableOptions
    from .tables.reduction import reduce

__all__ = [
    "InputError",
    "Measured",
    "Measurement",
    "NotSafe",
    "OpenRig",
    "Point",
    "Run",
    "RunAborted",
    "TableOptions",
    "TimrigError",
    "__version__",
    "calibrate",
    "events",
    "import_log",
    "make_safe",
    "open_rig",
    "open_run",
    "reanalyse",
    "reduce",
    "resume",
]

# Loaded on first use, so that `timrig --help` and the guard process do not wait for numpy and h5py.
_HOMES = {
    "Measured": "metrology.uncertainty",
    "Measurement": "api.measurement",
    "OpenRig": "api.rig",
    "Point": "analysis.results",
    "Run": "runs.run",
    "TableOptions": "tables.options",
    "calibrate": "calibration.procedure",
    "import_log": "runs.importing",
    "make_safe": "api.inspection",
    "open_rig": "api.rig",
    "open_run": "runs.run",
    "reanalyse": "runs.reanalysis",
    "reduce": "tables.reduction",
    "resume": "api.resuming",
}


def __getattr__(name: str) -> Any:
    if name == "events":
        return importlib.import_module(".events", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
