"""A workbench for energy-efficient metro timetables."""

import importlib
from typing import TYPE_CHECKING, Any

from metrolab.errors import InputError, UnsupportedError

if TYPE_CHECKING:
    from metrolab.api import check, compare, optimize, read, simulate
    from metrolab.calibration import calibrate
    from metrolab.comparison import Comparison
    from metrolab.grids import grid
    from metrolab.methods import Budget, Search
    from metrolab.model.problem import Problem
    from metrolab.model.timetable import Timetable
    from metrolab.physics.network import DCNetwork
    from metrolab.result import Result
    from metrolab.store import load
    from metrolab.widgets import explore

__all__ = [
    "Budget", "Comparison", "DCNetwork", "InputError", "Problem", "Result", "Search", "Timetable", "UnsupportedError",
    "calibrate", "check", "compare", "explore", "grid", "load", "optimize", "read", "simulate",
]  # fmt: skip

# Imported on first use, so that `metrolab --help` need not wait for numba and pandas.
_HOMES = dict.fromkeys(("check", "compare", "optimize", "read", "simulate"), "api") | {
    "Budget": "methods",
    "Comparison": "comparison",
    "DCNetwork": "physics.network",
    "Problem": "model.problem",
    "Result": "result",
    "Search": "methods",
    "Timetable": "model.timetable",
    "calibrate": "calibration",
    "explore": "widgets",
    "grid": "grids",
    "load": "store",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'metrolab' has no attribute {name!r}")
    return getattr(importlib.import_module(f"metrolab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
