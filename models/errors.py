"""The errors that the package raises on purpose."""

import importlib
import traceback
from pathlib import Path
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


def failure_of(name: str, error: BaseException) -> InputError:
    """The error for a user's own code that has raised, with the line of theirs at which it did."""
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("truckdrone.")
    ]
    where = ""
    if frames:
        file = frames[0][0]
        line = [line for other, line in frames if other == file][-1]
        where = f" at line {line}" + f" of {Path(file).name}" * (Path(file).name not in name)
    return InputError(f"{name} failed{where}: {type(error).__name__}: {error}")
