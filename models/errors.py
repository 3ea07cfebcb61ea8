"""The errors that the package raises on purpose."""

import importlib
from typing import Any


class TruckdroneError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(TruckdroneError):
    """A file, parameter, option or formulation cannot be used as given."""


class SolverError(TruckdroneError):
    """A solver is missing or unlicensed, or cannot take the model."""


def optional(module: str, extra: str, purpose: str) -> Any:
    """Import a library that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f'{purpose} needs {module}: pip install "truckdrone[{extra}]"') from None
