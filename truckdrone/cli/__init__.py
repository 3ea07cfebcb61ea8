"""The command line. Everything heavy is imported inside the commands."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from truckdrone.cli import study

app = typer.Typer(
    help="Truck-and-drone routing with explicit Pyomo models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(study.app, name="study")

ProblemName = Annotated[str, typer.Argument(metavar="PROBLEM", help="See `truckdrone list`.")]
InstancePath = Annotated[Path, typer.Argument(metavar="INSTANCE", help="A file or folder.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A parameter or an option; may be repeated."),
]
FormulationName = Annotated[
    str | None,
    typer.Option("--formulation", metavar="F", help="A name, or your own FILE.py:FUNCTION."),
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
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
SeedNumber = Annotated[int, typer.Option("--seed", metavar="N", help="For all random choices.")]


def _pairs(assignments: list[str] | None, flag: str) -> dict[str, str]:
    from truckdrone.models.errors import InputError

    pairs = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, not {assignment!r}")
        pairs[key.strip()] = value.strip()
    return pairs


def _split_settings(
    problem: str, assignments: list[str] | None, takes_options: Callable[..., Any] | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """`--set` as the instance's parameters and the options of a method or generator."""
    from truckdrone.catalogue import problem_named
    from truckdrone.data.reading import READING
    from truckdrone.models.parameters import declared, unknown

    pairs = _pairs(assignments, "--set")
    parameters = [*declared(problem_named(problem).instance), *READING]
    options = list(declared(takes_options)) if takes_options else []
    for key in pairs.keys() - {*parameters, *options}:
        raise unknown("setting", key, [*parameters, *options])
    return (
        {key: value for key, value in pairs.items() if key in parameters},
        {key: value for key, value in pairs.items() if key in options},
    )


def _files(**paths: Path | None) -> dict[str, Path]:
    return {name: path for name, path in paths.items() if path is not None}


def _as_solved(
    problem: str,
    instance: Path,
    result: Path | None,
    changes: list[str] | None,
    files: dict[str, Path],
) -> tuple[Any, dict[str, Any] | None]:
    """The instance under a saved result's parameters and `changes`, and that result."""
    from truckdrone.api.instances import read_as_solved
    from truckdrone.result import read_document

    parameters = _split_settings(problem, changes)[0] | files
    document = None if result is None else read_document(result)
    return read_as_solved(problem, instance, document or {}, parameters), document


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
        str | None, typer.Option(metavar="M", help="auto (default), exact, model or a paper's.")
    ] = None,
    formulation: FormulationName = None,
    solver: Annotated[
        str | None, typer.Option(metavar="S", help="A solver of `list`, or pyomo:NAME.")
    ] = None,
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
    as_json: AsJson = False,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the result.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the plan; a .gif is animated.")
    ] = None,
    plot_stages: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the method's steps.")
    ] = None,
    schedule: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Save the schedule as .csv or .geojson."),
    ] = None,
) -> None:
    """Find a plan. Exit status: 0 with a plan, 1 without one, 2 for bad input."""
    from truckdrone import api
    from truckdrone.catalogue import problem_named
    from truckdrone.cli import terminal
    from truckdrone.data.files import require_writable
    from truckdrone.data.schedules import require_schedule_file

    method = method or ("auto" if formulation is None else "model")
    driver = problem_named(problem).method(method).function
    parameters, options = _split_settings(problem, assignments, driver)
    solver_options = {k: _literal(v) for k, v in _pairs(solver_option, "--solver-option").items()}
    if output is not None:
        require_writable(output)
    for picture in filter(None, (plot, plot_stages)):
        from truckdrone.plots.figures import require_savable

        require_savable(picture)
    parameters |= _files(roads=roads, obstacles=obstacles, truck_times=truck_times)
    loaded = api.read(problem, instance, **parameters)
    for file in schedule or ():
        require_schedule_file(loaded, file)
    with terminal.stdout_kept_clean(), terminal.live_progress() as on_progress:
        result = api.solve(
            loaded,
            method,
            formulation=formulation,
            solver=solver,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            solver_options=solver_options,
            on_progress=on_progress,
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
    result_file: Annotated[Path, typer.Argument(metavar="RESULT_FILE", help="From --output.")],
    assignments: Assignments = None,
    roads: RoadsFile = None,
    obstacles: ObstaclesFile = None,
    truck_times: TimesFile = None,
) -> None:
    """Replay a saved plan under its saved parameters and --set. Exit status: 0 valid, 1 not."""
    from truckdrone import api
    from truckdrone.cli import terminal

    files = _files(roads=roads, obstacles=obstacles, truck_times=truck_times)
    loaded, document = _as_solved(problem, instance, result_file, assignments, files)
    verdict = api.check(loaded, document or {})
    terminal.print_verdict(loaded, verdict)
    raise typer.Exit(0 if verdict else 1)


@app.command()
def bounds(
    problem: ProblemName,
    instance: InstancePath,
    result_file: Annotated[Path | None, typer.Argument(metavar="[RESULT_FILE]")] = None,
    assignments: Assignments = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For all bounds.")] = 30,
    roads: RoadsFile = None,
    truck_times: TimesFile = None,
) -> None:
    """For vrpd: show the bounds on the optimal makespan, and where a saved plan lies among them."""
    from truckdrone.api import bounds as bracket
    from truckdrone.cli import terminal

    files = _files(roads=roads, truck_times=truck_times)
    loaded, document = _as_solved(problem, instance, result_file, assignments, files)
    with terminal.stdout_kept_clean():
        report = bracket.bounds(loaded, document, time_limit=time_limit)
    print(report)


@app.command()
def export(
    problem: ProblemName,
    instance: InstancePath,
    output: Annotated[Path, typer.Option(metavar="FILE", help="model.lp or model.mps")],
    formulation: FormulationName = None,
    assignments: Assignments = None,
    roads: RoadsFile = None,
    obstacles: ObstaclesFile = None,
    truck_times: TimesFile = None,
) -> None:
    """Write a formulation as an LP or MPS file."""
    from truckdrone import api

    parameters, _ = _split_settings(problem, assignments)
    parameters |= _files(roads=roads, obstacles=obstacles, truck_times=truck_times)
    api.export(api.read(problem, instance, **parameters), output, formulation=formulation)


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

    parameters, options = _split_settings(problem, assignments, problem_named(problem).generate)
    parameters |= _files(roads=roads)
    write_instance(api.generate(problem, customers, seed=seed, **parameters | options), output)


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
