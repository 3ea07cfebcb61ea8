"""The command line. Everything heavy is imported inside the commands."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from truckdrone.cli import analysis, data, study, workbench
from truckdrone.cli.arguments import (
    AsJson,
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
    split_settings,
)

app = typer.Typer(
    help="Truck-and-drone routing with explicit Pyomo models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(study.app, name="study")
app.add_typer(data.app, name="data")


def _literal(text: str) -> Any:
    """A solver option's value as a bool, int or float where it looks like one."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


@app.command()
def solve(
    problem: ProblemName,
    instance: InstancePath,
    method: Annotated[
        str | None,
        typer.Option(metavar="M", help="auto (default), one of `list`, or FILE.py:FUNCTION."),
    ] = None,
    formulation: FormulationName = None,
    solver: SolverName = None,
    assignments: Assignments = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Covers building and solving.")
    ] = None,
    seed: SeedNumber = 0,
    threads: Annotated[int, typer.Option(metavar="N", help="Cores to use.")] = 1,
    solver_option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="The solver's own option.")
    ] = None,
    roads: RoadsFile = None,
    obstacles: ObstaclesFile = None,
    truck_times: TimesFile = None,
    drone_times: FlightsFile = None,
    as_json: AsJson = False,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the result.")] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw the plan; a .gif is animated, and .html is a street map."
        ),
    ] = None,
    plot_stages: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the method's steps.")
    ] = None,
    schedule: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Save the schedule as .csv or .geojson."),
    ] = None,
    start: Annotated[
        Path | None, typer.Option(metavar="RESULT_FILE", help="A valid plan to begin from.")
    ] = None,
    log: Annotated[
        str | None, typer.Option(metavar="FILE", help="The solver's own log; - for stderr.")
    ] = None,
) -> None:
    """Find a plan. Exit status: 0 with a plan, 1 without one, 2 for bad input."""
    from truckdrone import api
    from truckdrone.api.user_method import find_method
    from truckdrone.catalogue import problem_named
    from truckdrone.cli import terminal
    from truckdrone.data.files import require_writable
    from truckdrone.data.schedules import require_schedule_file
    from truckdrone.models.parameters import declared

    method = method or ("auto" if formulation is None else "model")
    with terminal.stdout_kept_clean():
        entry = problem_named(problem)
        chosen, names = options_of_builder(entry, formulation)
        names += declared(find_method(entry, method)[1].function)
    parameters, options = split_settings(entry, assignments, names)
    solver_options = {k: _literal(v) for k, v in pairs_of(solver_option, "--solver-option").items()}
    if output is not None:
        require_writable(output)
    parameters |= files_given(
        roads=roads, obstacles=obstacles, truck_times=truck_times, drone_times=drone_times
    )
    loaded = api.read(entry, instance, **parameters)
    for file in schedule or ():
        require_schedule_file(loaded, file)
    for picture, stages in (plot, False), (plot_stages, True):
        if picture is not None:
            from truckdrone.plots.figures import require_savable

            require_savable(loaded, picture, stages)
    with terminal.stdout_kept_clean(), terminal.live_progress() as on_progress:
        result = api.solve(
            loaded,
            method,
            formulation=chosen,
            solver=solver,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            solver_options=solver_options,
            on_progress=on_progress,
            start=start,
            log=log,
            **options,
        )
    try:
        if output is not None:
            result.save(output)
        if result.plan is not None:
            for file in schedule or ():
                api.save_schedule(loaded, result, file)
            if plot is not None:
                api.plot(loaded, result, plot)
            if plot_stages is not None:
                api.plot(loaded, result, plot_stages, stages=True)
    finally:  # a file that cannot be written must not cost the plan
        if as_json:
            sys.stdout.write(result.to_json())
        else:
            from truckdrone.cli.baseline import time_alone

            alone = time_alone(loaded) if result.plan else None
            terminal.print_summary(loaded, result, api.check(loaded, result), alone)
    raise typer.Exit(0 if result.plan is not None else 1)


@app.command()
def check(
    problem: ProblemName,
    instance: InstancePath,
    result_file: Annotated[
        Path | None, typer.Argument(metavar="[RESULT_FILE]", help="From --output.")
    ] = None,
    formulation: FormulationName = None,
    solution: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An outside solver's solution of the exported model."),
    ] = None,
    assignments: Assignments = None,
    roads: RoadsFile = None,
    obstacles: ObstaclesFile = None,
    truck_times: TimesFile = None,
    drone_times: FlightsFile = None,
) -> None:
    """Replay a saved plan, or the plan in a --solution. Exit status: 0 valid, 1 not."""
    from truckdrone import api
    from truckdrone.catalogue import problem_named
    from truckdrone.cli import terminal
    from truckdrone.models.errors import InputError

    files = files_given(
        roads=roads, obstacles=obstacles, truck_times=truck_times, drone_times=drone_times
    )
    if (result_file is None) == (solution is None) or (formulation and solution is None):
        raise InputError("give either RESULT_FILE, or --solution FILE with its --formulation")
    entry = problem_named(problem)
    if solution is None:
        loaded, document, _ = as_solved(entry, instance, result_file, assignments, files)
        terminal.print_verdict(loaded, verdict := api.check(loaded, document or {}))
        raise typer.Exit(0 if verdict else 1)
    from truckdrone.api.outside_solution import check_solution

    with terminal.stdout_kept_clean():
        chosen, names = options_of_builder(entry, formulation)
        loaded, _, options = as_solved(entry, instance, None, assignments, files, names)
        verdict, value = check_solution(loaded, solution, chosen, options)
    terminal.print_verdict(loaded, verdict)
    print(f"the model's objective: {value:.10g}")
    raise typer.Exit(0 if verdict else 1)


app.command()(workbench.explain)
app.command()(workbench.verify)
app.command()(analysis.simulate)
app.command()(analysis.front)


@app.command()
def bounds(
    problem: ProblemName,
    instance: InstancePath,
    result_file: Annotated[Path | None, typer.Argument(metavar="[RESULT_FILE]")] = None,
    assignments: Assignments = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For all bounds.")] = 30,
    roads: RoadsFile = None,
    truck_times: TimesFile = None,
    drone_times: FlightsFile = None,
) -> None:
    """For vrpd: show the bounds on the optimal makespan, and where a saved plan lies among them."""
    from truckdrone.api import bounds as bracket
    from truckdrone.catalogue import problem_named
    from truckdrone.cli import terminal

    files = files_given(roads=roads, truck_times=truck_times, drone_times=drone_times)
    loaded, document, _ = as_solved(
        problem_named(problem), instance, result_file, assignments, files
    )
    with terminal.stdout_kept_clean():
        report = bracket.bounds(loaded, document, time_limit=time_limit)
    print(report)


@app.command()
def export(
    problem: ProblemName,
    instance: InstancePath,
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Ends in .lp, .mps or .cbf, perhaps with .gz.")
    ],
    formulation: FormulationName = None,
    assignments: Assignments = None,
    roads: RoadsFile = None,
    obstacles: ObstaclesFile = None,
    truck_times: TimesFile = None,
    drone_times: FlightsFile = None,
) -> None:
    """Write a formulation as an LP, MPS or CBF file."""
    from truckdrone import api
    from truckdrone.catalogue import problem_named

    entry = problem_named(problem)
    chosen, names = options_of_builder(entry, formulation)
    parameters, options = split_settings(entry, assignments, names)
    parameters |= files_given(
        roads=roads, obstacles=obstacles, truck_times=truck_times, drone_times=drone_times
    )
    api.export(api.read(entry, instance, **parameters), output, formulation=chosen, **options)


@app.command()
def generate(
    problem: ProblemName,
    customers: Annotated[int, typer.Option(metavar="N", help="How many.")] = 10,
    seed: SeedNumber = 0,
    assignments: Assignments = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: stdout.")] = None,
    roads: RoadsFile = None,
) -> None:
    """Write a random instance, after the paper's design, as a customer table."""
    from truckdrone import api
    from truckdrone.catalogue import problem_named
    from truckdrone.data.writing import write_instance
    from truckdrone.models.parameters import declared

    entry = problem_named(problem)
    parameters, options = split_settings(entry, assignments, declared(entry.generate))
    parameters |= files_given(roads=roads)
    write_instance(api.generate(entry, customers, seed=seed, **parameters | options), output)


@app.command("compile")
def compile_kernels(
    problems: Annotated[
        list[str] | None, typer.Argument(metavar="[PROBLEM]...", help="Default: all.")
    ] = None,
) -> None:
    """Compile the kernels now, so that no solve has to: for a container image, say."""
    from truckdrone.api import compiling

    compiling.compile_kernels(problems or (), print)


@app.command("list")
def list_catalogue(as_json: AsJson = False) -> None:
    """Show the problems, methods, formulations and solvers."""
    from truckdrone.cli import terminal
    from truckdrone.cli.listing import listing

    with terminal.stdout_kept_clean():
        catalogue = listing()
    if as_json:
        print(json.dumps(catalogue, indent=2))
    else:
        terminal.print_catalogue(catalogue)


def _show_version(wanted: bool) -> None:
    if wanted:
        import truckdrone

        print("truckdrone", truckdrone.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    from truckdrone.models.errors import TruckdroneError

    try:
        app(study.with_default_files(sys.argv[1:]), prog_name="truckdrone")
    except TruckdroneError as error:
        print(f"truckdrone: error: {error}", file=sys.stderr)
        sys.exit(2)


def console() -> None:
    """`main` as a process of its own, which need not wait for a solver that it has given up on."""
    try:
        main()
    except SystemExit as ending:
        detaching = sys.modules.get("truckdrone.solvers_config.detaching")
        if detaching is None or not detaching.solver_left_running():
            raise
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(int(ending.code or 0))
