"""The bundled examples. Each module has `load(name, config) -> Problem`."""

import importlib

from metrolab.model.config import Config
from metrolab.model.problem import Problem

_MODULES = {"yizhuang": "yizhuang"}
NAMES = tuple(_MODULES)


def load(name: str, config: Config) -> Problem:
    return importlib.import_module(f"{__name__}.{_MODULES[name]}").load(name, config)
