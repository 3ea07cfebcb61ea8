"""Truck-and-drone routing with explicit Pyomo models.

The names listed here are the stable interface. They load on first use, which keeps the command
line's start instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from truckdrone.api import generate, read
    from truckdrone.api.bounds import bounds
    from truckdrone.api.checking import check, plot, save_schedule
    from truckdrone.api.explaining import explain
    from truckdrone.api.exporting import export
    from truckdrone.api.solving import solve
    from truckdrone.drivers.scenarios.estimates import cvar
    from truckdrone.fronts.tracing import front
    from truckdrone.models.errors import InputError, SolverError, TruckdroneError
    from truckdrone.models.variant import Variant
    from truckdrone.plots import PALETTE
    from truckdrone.result import Result
    from truckdrone.risk.simulating import simulate
    from truckdrone.solvers_config.session import Session
    from truckdrone.studies.running import run_study
    from truckdrone.studies.study import Study
    from truckdrone.verifying.search import verify

__all__ = [
    "PALETTE",
    "InputError",
    "Result",
    "Session",
    "SolverError",
    "Study",
    "TruckdroneError",
    "Variant",
    "bounds",
    "check",
    "cvar",
    "explain",
    "export",
    "front",
    "generate",
    "plot",
    "read",
    "run_study",
    "save_schedule",
    "simulate",
    "solve",
    "verify",
]
_HOMES = {
    "PALETTE": "plots",
    "Result": "result",
    "Session": "solvers_config.session",
    "Study": "studies.study",
    "Variant": "models.variant",
    "bounds": "api.bounds",
    "cvar": "drivers.scenarios.estimates",
    "explain": "api.explaining",
    "front": "fronts.tracing",
    "simulate": "risk.simulating",
    "verify": "verifying.search",
    "run_study": "studies.running",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("truckdrone")
    if name not in __all__:
        raise AttributeError(f"module 'truckdrone' has no attribute {name!r}")
    home = "models.errors" if name.endswith("Error") else _HOMES.get(name, "api")
    return getattr(importlib.import_module(f"truckdrone.{home}"), name)


def __dir__() -> list[str]:
    return __all__
