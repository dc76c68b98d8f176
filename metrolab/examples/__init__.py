"""The bundled examples. Each module has `load(name, config) -> Problem`."""

import importlib

from metrolab.model.config import Config
from metrolab.model.problem import Problem

_STAND_INS = ("weekday", "sunday", "op1", "op2", "op3", "p1", "p2", "p3")
_MODULES = {"yizhuang": "yizhuang"} | dict.fromkeys(_STAND_INS, "fournier")
_MODULES |= dict.fromkeys(("nuremberg-weekday", "nuremberg-sunday"), "nuremberg")
NAMES = tuple(_MODULES)


def load(name: str, config: Config) -> Problem:
    return importlib.import_module(f"{__name__}.{_MODULES[name]}").load(name, config)
