"""Every problem by its name. The command line, the API and the tests read this."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from truckdrone.catalogue.bundled import entries, load
from truckdrone.catalogue.problem import Problem
from truckdrone.catalogue.user_files import file_and_name, run_file
from truckdrone.catalogue.variants import problem_for
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import unknown
from truckdrone.models.variant import Variant


class _Problems(Mapping[str, Problem[Any, Any]]):
    """A problem is imported when it is first looked up, since some need heavy libraries."""

    def __getitem__(self, name: str) -> Problem[Any, Any]:
        return load(name)

    def __iter__(self) -> Iterator[str]:
        return iter(entries())

    def __len__(self) -> int:
        return len(entries())


PROBLEMS = _Problems()


def problem_named(name: Any) -> Problem[Any, Any]:
    """By a bundled problem's name, a variant's FILE.py:CLASS, or a variant's class."""
    if isinstance(name, Problem):
        return name
    if isinstance(name, Variant):
        raise InputError(f"give the class {type(name).__name__} itself, and its parameters by name")
    if isinstance(name, os.PathLike):
        name = os.fspath(name)
    if isinstance(name, str) and (named := file_and_name(name, default=""))[0] is not None:
        name = _variant_in(named[0], named[1])
    if _is_variant(name):
        return problem_for(name)
    if not isinstance(name, str) or name not in entries():
        raise unknown("problem", str(name), [*PROBLEMS, "FILE.py:CLASS"])
    return PROBLEMS[name]


def _is_variant(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Variant) and value is not Variant


def _variant_in(file: str, name: str) -> Any:
    """Without a name, the file's only variant."""
    module = run_file(Path(file))
    variants = {key: value for key, value in vars(module).items() if _is_variant(value)}
    own = [value for value in variants.values() if value.__module__ == module.__name__]
    if not name and len(own) == 1:
        return own[0]
    if not name and own:
        names = ", ".join(value.__name__ for value in own)
        raise InputError(f"{file} has several variants, so name one, as in {file}:CLASS: {names}")
    if name not in variants:
        raise unknown(f"subclass of truckdrone.Variant in {file}:", name, variants)
    return variants[name]


def problem_of(instance: Instance) -> Problem[Any, Any]:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an instance from truckdrone.read or .generate, not {type(instance).__name__}"
        )
    return problem_named(getattr(instance, "variant_class", instance.problem))
