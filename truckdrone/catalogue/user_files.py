"""Load what a user names as FILE.py:NAME."""

import sys
import types
from pathlib import Path
from typing import Any, NamedTuple

from truckdrone.data.text import read_text
from truckdrone.models.errors import InputError, failure_of

_MODULE_PREFIX = "truckdrone_user_"


def file_and_name(wanted: str, default: str = "build") -> tuple[str | None, str]:
    """No file for the name of something that is bundled."""
    file, _, name = wanted.rpartition(":")
    if wanted.endswith(".py"):
        return wanted, default
    return file if file.endswith(".py") else None, name


def run_file(path: Path) -> types.ModuleType:
    """Run the file afresh, so that an edit always counts. It may import its neighbours."""
    source = read_text(path)
    module = types.ModuleType(_MODULE_PREFIX + path.stem)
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


class InFile(NamedTuple):
    """Stands for a class of a user's file in a pickle, since no process can import that file."""

    file: str
    name: str

    def load(self) -> Any:
        module = sys.modules.get(_MODULE_PREFIX + Path(self.file).stem)
        if module is None or module.__file__ != self.file:
            module = run_file(Path(self.file))
        return getattr(module, self.name)


def portable(kind: type) -> type | InFile:
    module = sys.modules.get(kind.__module__)
    if kind.__module__.startswith(_MODULE_PREFIX) and hasattr(module, kind.__name__):
        return InFile(str(getattr(module, "__file__", "")), kind.__name__)
    return kind
