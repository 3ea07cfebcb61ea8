"""Name our drivers and formulations in a table, without importing them until one is used.

Most need Numba or Pyomo, whose imports take seconds. A table imports them under `TYPE_CHECKING`,
so that mypy and editors can follow its entries, and otherwise starts from `Reference()`.
"""

import importlib
from operator import attrgetter
from typing import Any, TypeVar, cast

from truckdrone.drivers.core.sources import PACKAGE, file_of

Referred = TypeVar("Referred")


class Reference:
    """Stands for a module, or for something in one. So does each of its attributes."""

    def __init__(self, path: str = PACKAGE) -> None:
        self._path = path

    def __getattr__(self, name: str) -> "Reference":
        if name.startswith("_"):
            raise AttributeError(name)
        return Reference(f"{self._path}.{name}")


def module_of(value: Any) -> str:
    """The name of the module that holds what is referred to."""
    if not isinstance(value, Reference):
        return str(getattr(value, "__module__", None) or value.__name__)
    module = value._path
    while file_of(module) is None:
        module = module.rpartition(".")[0]
    return module


def resolved(value: Referred) -> Referred:
    if not isinstance(value, Reference):
        return value
    module = importlib.import_module(module_of(value))
    within = value._path.removeprefix(module.__name__).lstrip(".")
    return cast(Referred, attrgetter(within)(module) if within else module)
