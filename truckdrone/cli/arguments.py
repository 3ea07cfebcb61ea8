"""The arguments that several commands share, and reading them."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import typer

ProblemName = Annotated[
    str, typer.Argument(metavar="PROBLEM", help="See `truckdrone list`; or your own FILE.py:CLASS.")
]
InstancePath = Annotated[Path, typer.Argument(metavar="INSTANCE", help="A file or folder.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A parameter or an option; may be repeated."),
]
FormulationName = Annotated[
    str | None,
    typer.Option("--formulation", metavar="F", help="A name, or your own FILE.py:FUNCTION."),
]
SolverName = Annotated[
    str | None, typer.Option("--solver", metavar="S", help="A solver of `list`, or pyomo:NAME.")
]
RoadsFile = Annotated[
    Path | None, typer.Option("--roads", metavar="FILE", help="A .cedge, GraphML or OSM XML file.")
]
ObstaclesFile = Annotated[
    Path | None, typer.Option("--obstacles", metavar="FILE", help="Land, as GeoJSON.")
]
TimesFile = Annotated[
    Path | None, typer.Option("--truck-times", metavar="FILE", help="A matrix of driving times.")
]
FlightsFile = Annotated[
    Path | None, typer.Option("--drone-times", metavar="FILE", help="A matrix of flying times.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
SeedNumber = Annotated[int, typer.Option("--seed", metavar="N", help="For all random choices.")]


def pairs_of(assignments: list[str] | None, flag: str) -> dict[str, str]:
    from truckdrone.models.errors import InputError

    pairs = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, not {assignment!r}")
        pairs[key.strip()] = value.strip()
    return pairs


def split_settings(
    problem: Any, assignments: list[str] | None, options: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, Any]]:
    """`--set` as the instance's parameters and the `options` of a method, builder or generator."""
    from truckdrone.data.reading import READING
    from truckdrone.models.parameters import declared, unknown

    pairs = pairs_of(assignments, "--set")
    parameters = [*declared(problem.instance), *READING, *problem.instance.reading_options]
    for key in pairs.keys() - {*parameters, *options}:
        raise unknown("setting", key, [*parameters, *options])
    return (
        {key: value for key, value in pairs.items() if key in parameters},
        {key: value for key, value in pairs.items() if key in options and key not in parameters},
    )


def files_given(**paths: Path | None) -> dict[str, Path]:
    return {name: path for name, path in paths.items() if path is not None}


def options_of_builder(problem: Any, formulation: str | None) -> tuple[Any, list[str]]:
    """The formulation, loaded once, and the names of its builder's options."""
    from truckdrone.api.user_formulation import builder_options, find_formulation

    if formulation is None:
        own = problem.own_formulation
        return None, [] if own is None else list(builder_options(own))
    chosen = find_formulation(problem, formulation)
    return chosen, list(builder_options(chosen))


def as_solved(
    problem: Any,
    instance: Path,
    result: Path | None,
    changes: list[str] | None,
    files: dict[str, Path],
    known_options: Collection[str] = (),
) -> tuple[Any, dict[str, Any] | None, dict[str, Any]]:
    """The instance under a saved result's parameters and `changes`; that result; the options."""
    from truckdrone.api.instances import read_as_solved
    from truckdrone.result import read_document

    parameters, options = split_settings(problem, changes, known_options)
    document = None if result is None else read_document(result)
    return read_as_solved(problem, instance, document or {}, parameters | files), document, options
