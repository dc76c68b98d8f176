"""The methods. Each is a function in a module or package of its own name; see docs/architecture.md."""

import importlib
import pkgutil
from collections.abc import Callable

from metrolab.errors import InputError, suggestion
from metrolab.methods._search import Budget, Search

__all__ = ["Budget", "Method", "Search", "find", "names"]

Method = Callable[..., Search]
"""Called as method(problem, seed=..., budget=..., **options)."""


def names() -> list[str]:
    """The name of every bundled method."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


def find(name: str) -> Method:
    """The bundled method of this name."""
    if name not in names():
        raise InputError(f"There is no method {name!r}. {suggestion(name, names())}")
    identifier = name.replace("-", "_")
    return getattr(importlib.import_module(f"{__name__}.{identifier}"), identifier)
