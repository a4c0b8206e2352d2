"""Runs an ASTM D5470 meter-bar bench for thermal interface materials. See docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import InputError, NotSafe, RangeWarning, RunAborted, TimrigError
from .version import __version__

if TYPE_CHECKING:
    from . import events, models
    from .analysis.results import Point
    from .api.inspection import make_safe
    from .api.measurement import Measurement
    from .api.resuming import resume
    from .api.rig import OpenRig, open_rig
    from .calibration.procedure import calibrate
    from .fitting.design import suggest_thicknesses
    from .fitting.fits import fit, plot, save_laws
    from .fitting.results import Fit
    from .metrology.uncertainty import Measured
    from .predicting.predictions import predict
    from .reporting.export import export
    from .reporting.writing import report
    from .runs.importing import import_log
    from .runs.reanalysis import reanalyse
    from .runs.run import Run, open_run
    from .tables.options import TableOptions
    from .tables.reduction import reduce

__all__ = [
    "Fit",
    "InputError",
    "Measured",
    "Measurement",
    "NotSafe",
    "OpenRig",
    "Point",
    "RangeWarning",
    "Run",
    "RunAborted",
    "TableOptions",
    "TimrigError",
    "__version__",
    "calibrate",
    "events",
    "export",
    "fit",
    "import_log",
    "make_safe",
    "models",
    "open_rig",
    "open_run",
    "plot",
    "predict",
    "reanalyse",
    "reduce",
    "report",
    "resume",
    "save_laws",
    "suggest_thicknesses",
]

# Loaded on first use, so that `timrig --help` and the guard process do not wait for numpy and h5py.
_HOMES = {
    "Fit": "fitting.results",
    "Measured": "metrology.uncertainty",
    "Measurement": "api.measurement",
    "OpenRig": "api.rig",
    "Point": "analysis.results",
    "Run": "runs.run",
    "TableOptions": "tables.options",
    "calibrate": "calibration.procedure",
    "export": "reporting.export",
    "fit": "fitting.fits",
    "import_log": "runs.importing",
    "make_safe": "api.inspection",
    "open_rig": "api.rig",
    "open_run": "runs.run",
    "plot": "fitting.fits",
    "predict": "predicting.predictions",
    "reanalyse": "runs.reanalysis",
    "reduce": "tables.reduction",
    "report": "reporting.writing",
    "resume": "api.resuming",
    "save_laws": "fitting.fits",
    "suggest_thicknesses": "fitting.design",
}


def __getattr__(name: str) -> Any:
    if name in ("events", "models"):
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
