"""The commands `truckdrone explain` and `truckdrone verify`."""

from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from truckdrone.cli.arguments import (
    Assignments,
    FlightsFile,
    FormulationName,
    InstancePath,
    ObstaclesFile,
    ProblemName,
    RoadsFile,
    SeedNumber,
    SolverName,
    TimesFile,
    as_solved,
    files_given,
    options_of_builder,
    pairs_of,
)

#: Of one family of constraints, so many are listed.
_SHOWN = 12


def explain(
    problem: ProblemName,
    instance: InstancePath,
    result_file: Annotated[Path | None, typer.Argument(metavar="[RESULT_FILE]")] = None,
    formulation: FormulationName = None,
    solver: SolverName = None,
    assignments: Assignments = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For all solves.")] = 60,
    roads: RoadsFile = None,
    obstacles: ObstaclesFile = None,
    truck_times: TimesFile = None,
    drone_times: FlightsFile = None,
) -> None:
    """Name the constraints that cut off a plan, or that make a model infeasible. Exit 1 if any."""
    from truckdrone.api import explaining
    from truckdrone.catalogue import problem_named
    from truckdrone.cli import terminal

    files = files_given(
        roads=roads, obstacles=obstacles, truck_times=truck_times, drone_times=drone_times
    )
    with terminal.stdout_kept_clean():
        entry = problem_named(problem)
        chosen, names = options_of_builder(entry, formulation)
        loaded, document, options = as_solved(
            entry, instance, result_file, assignments, files, names
        )
        found = explaining.explain(
            loaded, document, formulation=chosen, solver=solver, time_limit=time_limit, **options
        )
    if not found:
        print("The model has a solution." if document is None else "The model allows the plan.")
        raise typer.Exit(0)
    print(
        "The model is infeasible, because these cannot hold together:"
        if document is None
        else "The plan is cut off by:"
    )
    for name, family in groupby(found, key=lambda violation: violation.constraint):
        members = list(family)
        print(*(f"- {violation}" for violation in members[:_SHOWN]), sep="\n")
        if len(members) > _SHOWN:
            print(f"- and {len(members) - _SHOWN:,} more of {name}")
    renamed = [f"{node} is {site!r}" for node, site in enumerate(loaded.ids) if str(node) != site]
    print("Nodes:", ", ".join(renamed[:100]))
    raise typer.Exit(1)


def verify(
    problem: ProblemName,
    formulation: FormulationName = None,
    solver: SolverName = None,
    assignments: Assignments = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the search.")] = 45,
    instances: Annotated[int, typer.Option(metavar="N", help="The most to try.")] = 500,
    seed: SeedNumber = 0,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a counterexample, and draw it.")
    ] = None,
) -> None:
    """Try a formulation against the exact method on tiny instances. Exit 1 if they differ."""
    from truckdrone.cli import terminal
    from truckdrone.verifying import search

    settings = pairs_of(assignments, "--set")
    for name in settings.keys() & {"solver", "time_limit", "instances", "seed", "output"}:
        raise typer.BadParameter(f"{name} is given as --{name.replace('_', '-')}, not by --set")
    with terminal.stdout_kept_clean():
        found = search.verify(
            problem,
            formulation,
            solver=solver,
            time_limit=time_limit,
            instances=instances,
            seed=seed,
            output=output,
            **settings,
        )
    print(found)
    if not found and output is None:
        print("With --output FILE, it is saved and both plans are drawn.")
    elif not found and output is not None:
        print(f"It is saved as {output}, and both plans are drawn in {output.with_suffix('')}.png.")
    raise typer.Exit(0 if found else 1)
