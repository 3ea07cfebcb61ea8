"""Load what a user names as FILE.py:NAME."""

import sys
import types
from pathlib import Path
from typing import Any

from truckdrone.data.text import read_text
from truckdrone.models.errors import InputError, failure_of


def file_and_name(wanted: str, default: str = "build") -> tuple[str | None, str]:
    """No file for the name of something that is bundled."""
    file, _, name = wanted.rpartition(":")
    if wanted.endswith(".py"):
        return wanted, default
    return file if file.endswith(".py") else None, name


def run_file(path: Path) -> types.ModuleType:
    """Run the file afresh, so that an edit always counts. It may import its neighbours."""
    source = read_text(path)
    module = types.ModuleType(f"truckdrone_user_{path.stem}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)
    try:
        exec(compile(source, module.__file__, "exec"), module.__dict__)
    except Exception as error:
        raise failure_of(str(path), error) from error
    finally:
        sys.path.remove(folder)
    return module


def function_in(file: str, name: str) -> Any:
    function = getattr(run_file(Path(file)), name, None)
    if not callable(function):
        raise InputError(f"{file} defines no function {name!r}")
    return function
