"""Find the formulation that a user asks for: by name, as FILE.py:FUNCTION, or as a function."""

import os
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from truckdrone.catalogue.problem import Problem
from truckdrone.data.text import read_text
from truckdrone.drivers.core.run import Formulation
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import convert, declared, require_known

Builder = str | Callable[..., Any] | Formulation


def file_and_function(wanted: str) -> tuple[str | None, str]:
    """No file for the name of a bundled formulation."""
    file, _, function = wanted.rpartition(":")
    if wanted.endswith(".py"):
        return wanted, "build"
    return file if file.endswith(".py") else None, function


def find_formulation(problem: Problem, wanted: Builder) -> Formulation:
    if isinstance(wanted, Formulation):
        return wanted
    if isinstance(wanted, os.PathLike):
        wanted = os.fspath(wanted)
    if isinstance(wanted, types.ModuleType) and hasattr(wanted, "build"):
        wanted = wanted.build
    # A Pyomo model is callable too.
    if hasattr(wanted, "component_objects") or not (callable(wanted) or isinstance(wanted, str)):
        raise InputError(
            "formulation must be a name, or a function that builds a model from the instance, "
            f"not a {type(wanted).__name__}"
        )
    if callable(wanted):
        return Formulation(getattr(wanted, "__qualname__", type(wanted).__name__), wanted)
    file, function = file_and_function(wanted)
    if file is None:
        return problem.formulation(wanted)
    build = getattr(_run_file(Path(file)), function, None)
    if not callable(build):
        raise InputError(f"{file} defines no function {function!r}")
    return Formulation(wanted, build)


def _run_file(path: Path) -> types.ModuleType:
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
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"{path} failed{where}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(folder)
    return module


def formulation_for(problem: Problem, method: str, wanted: Builder) -> Formulation:
    formulation = find_formulation(problem, wanted)
    kind = formulation.kind
    if kind not in problem.method(method).takes + problem.method(method).also_takes:
        takers = [name for name, entry in problem.methods.items() if kind in entry.takes]
        if not takers:
            raise InputError(f"{formulation.name} must take one argument, the instance")
        raise InputError(
            f"the method `{method}` cannot use the formulation {formulation.name}; "
            f"these can: {', '.join(takers)}"
        )
    return formulation


def builder_options(formulation: Formulation) -> dict[str, tuple[Any, Any]]:
    """The builder's keyword-only arguments, as name: (type, default)."""
    return declared(formulation.build)


def with_options(formulation: Formulation, given: Mapping[str, Any]) -> Formulation:
    """The formulation whose builder gets these options, which may be text."""
    known = builder_options(formulation)
    require_known(given, [*known], f"option of {formulation.name}:")
    options = {name: convert(name, known[name][0], value) for name, value in given.items()}
    if not options:
        return formulation
    # An option may restrict one of our own models, as a short horizon does.
    return replace(formulation, build=partial(formulation.build, **options), unedited=False)
