"""The commands `truckdrone simulate` and `truckdrone front`."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from truckdrone.cli.arguments import (
    AsJson,
    Assignments,
    FlightsFile,
    InstancePath,
    ProblemName,
    RoadsFile,
    SeedNumber,
    SolverName,
    TimesFile,
    as_solved,
    files_given,
)

Picture = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Draw a figure.")]
Output = Annotated[Path | None, typer.Option("--output", metavar="FILE", help="Save the JSON.")]


def _number(description: str) -> Any:
    return typer.Option(metavar="X", help=description)


def _matrices(vehicle: str) -> Any:
    return typer.Option(metavar="FILE", help=f"A .npy file of {vehicle} matrix in each scenario.")


def _require_outputs(output: Path | None, plot: Path | None) -> None:
    from truckdrone.data.files import require_writable

    if output is not None:
        require_writable(output)
    if plot is not None:
        from truckdrone.plots.figures import require_picture

        require_picture(plot)


def _hand_out(text: str, document: str, output: Path | None) -> None:
    from truckdrone.data.files import write_text

    print(text)  # first, since a file that cannot be written must not cost the work
    if output is not None:
        write_text(output, document)


def _load_matrices(path: Path | None) -> Any:
    import numpy as np

    from truckdrone.models.errors import InputError

    try:
        return None if path is None else np.lib.format.open_memmap(path, "r")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} as an array from numpy.save: {error}") from None


def _plain(statistics: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, so an interval without an end has null there."""
    return {
        measure: {
            name: {k: v if math.isfinite(v) else None for k, v in estimate._asdict().items()}
            for name, estimate in own.items()
        }
        for measure, own in statistics.items()
    }


def simulate(
    problem: ProblemName,
    instance: InstancePath,
    result_file: Annotated[Path, typer.Argument(metavar="RESULT_FILE", help="From --output.")],
    scenarios: Annotated[int | None, typer.Option(metavar="N", help="Default: 1000.")] = None,
    truck_spread: Annotated[float, _number("A drive's coefficient of variation.")] = 0.0,
    drone_spread: Annotated[float, _number("The same for each leg of a flight.")] = 0.0,
    common_share: Annotated[float, _number("The share of variance that all legs share.")] = 0.0,
    wind: Annotated[float, _number("Its mean speed, as a share of the drone's.")] = 0.0,
    truck_scenarios: Annotated[Path | None, _matrices("the truck's")] = None,
    drone_scenarios: Annotated[Path | None, _matrices("the drone's")] = None,
    level: Annotated[float, _number("Of the quantile and the CVaR.")] = 0.95,
    compare: Annotated[
        Path | None, typer.Option(metavar="RESULT_FILE", help="Another plan for these scenarios.")
    ] = None,
    seed: SeedNumber = 0,
    assignments: Assignments = None,
    roads: RoadsFile = None,
    truck_times: TimesFile = None,
    drone_times: FlightsFile = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Picture = None,
) -> None:
    """Carry out a saved plan under uncertain travel times."""
    from truckdrone.catalogue import problem_named
    from truckdrone.cli import terminal
    from truckdrone.risk import simulating
    from truckdrone.risk.simulation import statistics_table

    _require_outputs(output, plot)
    files = files_given(roads=roads, truck_times=truck_times, drone_times=drone_times)
    settings: dict[str, Any] = {
        "scenarios": scenarios,
        "truck_spread": truck_spread,
        "drone_spread": drone_spread,
        "common_share": common_share,
        "wind": wind,
        "truck_times": _load_matrices(truck_scenarios),
        "drone_times": _load_matrices(drone_scenarios),
        "seed": seed,
    }
    with terminal.stdout_kept_clean():
        loaded, plan, _ = as_solved(
            problem_named(problem), instance, result_file, assignments, files
        )
        runs = simulating.simulate(loaded, plan or {}, **settings)
        text = runs.report(level)
        document = {
            "level": level,
            "summary": _plain(runs.summary(level)),
            "riskiest": [flight._asdict() for flight in runs.riskiest()],
            "notes": runs.notes,
        }
        if compare is not None:
            differences = runs.compare(simulating.simulate(loaded, compare, **settings), level)
            document["comparison"] = _plain(differences)
            text += f"\n\n{compare} minus {result_file}:\n{statistics_table(differences, level)}"
    for name in "makespans", "objectives", "overruns", "lateness":
        document[name] = getattr(runs, name).tolist()
    saved = json.dumps(document)
    _hand_out(saved if as_json else text, saved + "\n", output)
    if plot is not None:
        runs.plot(plot, level=level)


def front(
    problem: ProblemName,
    instance: InstancePath,
    objectives: Annotated[
        str, typer.Option(metavar="A,B", help="Two names, or FILE.py:FUNCTION in place of one.")
    ] = "makespan,cost",
    points: Annotated[int, typer.Option(metavar="N", help="The most to return.")] = 8,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For all points.")] = 60,
    iterations: Annotated[int | None, typer.Option(metavar="N", help="For each search.")] = None,
    prove: Annotated[bool, typer.Option(help="Try proofs on a small instance.")] = True,
    solver: SolverName = None,
    seed: SeedNumber = 0,
    assignments: Assignments = None,
    roads: RoadsFile = None,
    truck_times: TimesFile = None,
    drone_times: FlightsFile = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Picture = None,
) -> None:
    """Find plans that trade two objectives against each other. Exit 1 if there is none."""
    from truckdrone.catalogue import problem_named
    from truckdrone.catalogue.user_files import file_and_name, function_in
    from truckdrone.cli import terminal
    from truckdrone.fronts import tracing

    _require_outputs(output, plot)
    files = files_given(roads=roads, truck_times=truck_times, drone_times=drone_times)
    with terminal.stdout_kept_clean():
        loaded, _, _ = as_solved(problem_named(problem), instance, None, assignments, files)
        named = [
            (own, *file_and_name(own, "objective")) for own in map(str.strip, objectives.split(","))
        ]
        found = tracing.front(
            loaded,
            [own if file is None else function_in(file, name) for own, file, name in named],
            points=points,
            time_limit=time_limit,
            iterations=iterations,
            prove=prove,
            solver=solver,
            seed=seed,
        )
    saved = found.to_json()
    _hand_out(saved.strip() if as_json else repr(found), saved, output)
    if found and plot is not None:
        found.plot(plot)
    raise typer.Exit(0 if found else 1)
