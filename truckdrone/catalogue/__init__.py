"""Every problem by its name. The command line, the API and the tests read this."""

from collections.abc import Iterator, Mapping
from typing import Any

from truckdrone.catalogue.bundled import ENTRIES, load
from truckdrone.catalogue.problem import Problem
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import unknown


class _Problems(Mapping[str, Problem[Any, Any]]):
    """A problem is imported when it is first looked up, since some need heavy libraries."""

    def __getitem__(self, name: str) -> Problem[Any, Any]:
        return load(name)

    def __iter__(self) -> Iterator[str]:
        return iter(ENTRIES)

    def __len__(self) -> int:
        return len(ENTRIES)


PROBLEMS = _Problems()


def problem_named(name: Any) -> Problem[Any, Any]:
    if isinstance(name, Problem):
        return name
    if not isinstance(name, str) or name not in ENTRIES:
        raise unknown("problem", str(name), PROBLEMS)
    return PROBLEMS[name]


def problem_of(instance: Instance) -> Problem[Any, Any]:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an instance from truckdrone.read or .generate, not {type(instance).__name__}"
        )
    return problem_named(instance.problem)
