"""Tell whether an instance, a formulation or a method has changed, by content and not by date."""

import ast
import hashlib
import json
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import read_text
from truckdrone.drivers.core.sources import imported_by, with_imports
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance, parameters_of
from truckdrone.models.windows import has_windows
from truckdrone.solvers_config.registry import BACKENDS

_BUNDLED = "truckdrone.formulations"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return sorted(value) if isinstance(value, frozenset) else value.wkb_hex


def digest(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def instance_digest(instance: Instance) -> str:
    """Defaults are left out, so that a field added in a later release changes nothing."""
    defaults, labels = (
        parameters_of(type(instance)),
        ("name", "notes", "unread_columns", "read_with", "parameters", "problem_parameters"),
    )
    content = {k: v for k, v in _plain(instance.sites).items() if k not in labels and v is not None}
    for name in "own_columns", "column_texts", "parameter_notes", "depot_row", "clock_face":
        content.pop(name, None)
    content["sets"] = getattr(instance, "sets", None)
    if has_windows(instance):
        content["windows"] = getattr(instance, "windows", None)
    stated = {k: v for k, v in instance.parameters.items() if v != defaults[k][1]}
    return digest(instance.problem, content, stated)


def _imported(source: str, name: str) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{name} is not valid Python: {error}") from None
    return imported_by(tree)


def own_sources(file: Path) -> dict[str, str]:
    """A user's file and the modules below its folder that it imports, by relative path."""
    sources, waiting = dict[str, str](), [Path(file.name)]
    while waiting:
        path = waiting.pop()
        if path.as_posix() in sources or (sources and not (file.parent / path).is_file()):
            continue
        source = sources[path.as_posix()] = read_text(file.parent / path)
        for module in _imported(source, str(file.parent / path)):
            level = len(module) - len(module.lstrip("."))
            place = path.parents[min(level, len(path.parents)) - 1] if level else Path()
            for part in filter(None, module.split(".")):
                waiting += [place / f"{part}.py", place / part / "__init__.py"]
                place /= part
    return sources


@cache
def _folder() -> Path:
    return Path(str(files(_BUNDLED)))


def source_digest(sources: dict[str, str]) -> str:
    """Of these sources, and of the bundled formulations on which they build."""
    known = dict(sources)
    waiting = [module for name, source in known.items() for module in _imported(source, name)]
    while waiting:
        module = waiting.pop()
        file = _folder().joinpath(*module.split(".")[2:]).with_suffix(".py")
        if module.startswith(f"{_BUNDLED}.") and module not in known and file.is_file():
            known[module] = read_text(file)
            waiting += _imported(known[module], module)
    return digest(known)


def method_digest(modules: Iterable[str]) -> str:
    """Of the bundled code that runs with these modules. Each formulation has its own digest."""
    backends = [f"truckdrone.solvers_config.backends.{name}" for name in BACKENDS]
    used = with_imports([*modules, *backends], lambda name: not name.startswith(_BUNDLED))
    profiles = Path(str(files("truckdrone.solvers_config.profiles"))).glob("*.toml")
    options = {file.name: tomllib.loads(read_text(file)) for file in profiles}
    return digest({name: source.digest for name, source in used.items()}, options)
