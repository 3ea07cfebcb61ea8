"""The Python interface, which the command line mirrors."""

import math
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import msgspec

from truckdrone.catalogue import problem_named
from truckdrone.catalogue.entry import Problem
from truckdrone.drivers.edits import unedited
from truckdrone.drivers.long_arcs import solve_avoiding_long_arcs
from truckdrone.drivers.run import OPTIMALITY_GAP, Formulation, Progress, Run, Stage
from truckdrone.instances import AnyPath, generate, read
from truckdrone.judging import judge
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance, parameters_of
from truckdrone.models.parameters import (
    Limit,
    PositiveCount,
    Seed,
    convert,
    declared,
    jsonable,
    require_known,
)
from truckdrone.models.verdict import Verdict
from truckdrone.result import Result, read_document
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.settings import Settings
from truckdrone.user_formulation import find_formulation

__all__ = ["check", "export", "generate", "plot", "read", "save_schedule", "solve"]
AnyResult = Result | Mapping[str, Any] | AnyPath
Builder = str | Callable[..., Any]


def _problem_of(instance: Instance) -> Problem:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an instance from truckdrone.read or .generate, not {type(instance).__name__}"
        )
    return problem_named(instance.problem)


def solve(
    instance: Instance,
    /,
    method: str | None = None,
    *,
    formulation: Builder | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
    solver_options: Mapping[str, Any] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    lp_bound: bool = False,
    **options: Any,
) -> Result:
    """Solve an instance. `options` go to the method, which is `auto` unless a formulation is named.

    At the time limit, or on Ctrl-C, the result holds the best plan so far. With `lp_bound`, a model
    of the whole problem also has its relaxation solved, off the clock, for `stats`.
    """
    problem = _problem_of(instance)
    _require_types(method=method, solver=solver, options=solver_options, on_progress=on_progress)
    method = method or ("auto" if formulation is None else "model")
    function = problem.method(method).function
    known = declared(function)
    for name in options.keys() & parameters_of(type(instance)).keys():
        raise InputError(f"{name} is a parameter of the instance: give it to read or generate")
    require_known(options, [*known], f"option of `{method}`:")
    options = {k: convert(k, kind, options.get(k, default)) for k, (kind, default) in known.items()}
    settings = _settings(solver, threads, seed, solver_options or {})
    chosen = None if formulation is None else _formulation_for(problem, method, formulation)
    limit = math.inf if time_limit is None else convert("time_limit", Limit, time_limit)

    run = Run(Deadline(limit), settings, chosen, on_progress or _announce, lp_bound=lp_bound)
    with ExitStack() as stack:
        stack.enter_context(run.deadline.catching_interrupts())
        if jit := sys.modules.get("truckdrone.drivers.jit"):
            stack.enter_context(jit.compiling_off_the_clock(run))
        finding = solve_avoiding_long_arcs(
            instance, run, lambda narrowed: function(narrowed, run, **options), problem.model.check
        )
        judgement = judge(finding, lambda plan: problem.model.check(instance, plan), run)
    ledger = run.ledger
    if (
        (solver or solver_options)
        and ledger.solver is None
        and judgement.stop_reason == "completed"
    ):
        run.note(f"`{method}` solved no model here, so the solver had no part; `model` uses it")
    if ledger.formulation is None and method in ("auto", "exact"):
        for name, path in zip(problem.formulation_names, problem.formulations, strict=True):
            if not unedited(f"truckdrone.formulations.{path}"):
                run.note(
                    f"`{name}` has been edited, but `{method}` solved the problem as it is stated; "
                    f"--formulation {name} solves your model"
                )
    return Result(
        problem=problem.name,
        **judgement._asdict(),
        model_objective=None if finding.model_objective is None else float(finding.model_objective),
        seconds=run.deadline.elapsed,
        method=method,
        formulation=ledger.formulation.name if ledger.formulation else None,
        solver=ledger.solver,
        parameters={name: jsonable(value) for name, value in instance.parameters.items()}
        | dict(instance.sites.read_with),
        options={name: jsonable(value) for name, value in options.items() if value is not None},
        seed=settings.seed,
        stats=ledger.stats,
        notes=[*instance.notes, *ledger.notes],
        stages=msgspec.json.decode(msgspec.json.encode(ledger.stages)),
    )


def _require_types(method: Any, solver: Any, options: Any, on_progress: Any) -> None:
    for name, value in ("method", method), ("solver", solver):
        if not isinstance(value, str | None):
            hint = "a function that builds a model goes in formulation="
            if name == "solver" and not callable(value):
                hint = 'a solver of Pyomo is named as "pyomo:NAME"'
            raise InputError(f"{name} must be a name, not {type(value).__name__}; {hint}")
    if not isinstance(options, Mapping | None):
        raise InputError(f"solver_options must be a dict, not {type(options).__name__}")
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function, not {type(on_progress).__name__}")


def _announce(progress: Progress) -> None:
    if progress.message and progress.kind != "relaxing":  # the caller asked for that
        print(f"truckdrone: {progress.message}", file=sys.stderr)


def _settings(solver: str | None, threads: int, seed: int, options: Mapping[str, Any]) -> Settings:
    settings = Settings(
        solver,
        threads=convert("threads", PositiveCount, threads),
        seed=convert("seed", Seed, seed),
        options=dict(options),
    )
    if solver is not None or options:
        from truckdrone.solvers_config.registry import verify

        verify(settings)
    return settings


def _formulation_for(problem: Problem, method: str, wanted: Builder) -> Formulation:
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


def _document(result: AnyResult) -> Mapping[str, Any]:
    if isinstance(result, Result):
        return vars(result)
    if not isinstance(result, Mapping | str | os.PathLike):
        raise InputError(f"expected a Result, a plan or a file, not {type(result).__name__}")
    return result if isinstance(result, Mapping) else read_document(Path(result))


def check(instance: Instance, result: AnyResult, /) -> Verdict:
    """Replay a result, a result file or a bare plan. The verdict is true if the plan is valid."""
    problem = _problem_of(instance)
    document = _document(result)
    plan = document.get("plan", document)
    if plan is None:
        return Verdict(("the result holds no plan",))
    try:
        typed = msgspec.convert(plan, problem.model.Plan)
    except msgspec.ValidationError as error:
        return Verdict((f"this is not a {problem.name} plan: {error}",))
    verdict: Verdict = problem.model.check(instance, typed)
    claimed, actual = document.get("objective"), verdict.objective
    if actual is None or claimed is None:
        return verdict
    if isinstance(claimed, int | float) and math.isclose(claimed, actual, rel_tol=OPTIMALITY_GAP):
        return verdict
    return Verdict((f"the result claims the objective {claimed}, but the plan's is {actual:.10g}",))


def replayed(instance: Instance, result: AnyResult) -> Verdict:
    verdict = check(instance, result)
    if not verdict:
        raise InputError("the plan is not valid: " + "; ".join(verdict.reasons[:3]))
    return verdict


def plot(
    instance: Instance, result: AnyResult, /, path: AnyPath | None = None, *, stages: bool = False
) -> Any:
    """A Matplotlib figure of the routes and the timeline, also saved to `path` if given.

    With `stages`, it shows a map for each step that the method recorded. A path that ends in
    .gif gets an animation.
    """
    from truckdrone.plots import figures

    document = _document(result)
    verdict = replayed(instance, document)
    try:
        steps = msgspec.convert(document.get("stages", []), list[Stage])
    except msgspec.ValidationError as error:
        raise InputError(f"the result's stages are damaged: {error}") from None
    replays = [(step, check(instance, {"plan": step.plan})) for step in steps]
    if path is not None and Path(path).suffix.lower() == ".gif" and not stages:
        from truckdrone.plots.animation import save_animation

        return save_animation(instance, verdict, Path(path))
    if stages:
        figure = figures.stages_figure(instance, replays or [(Stage("result"), verdict)])
    else:
        figure = figures.plan_figure(instance, verdict, replays)
    if path is not None:
        figures.save(figure, Path(path))
    return figure


def save_schedule(instance: Instance, result: AnyResult, path: AnyPath, /) -> None:
    """Write what each vehicle does, as a .csv table or as .geojson lines and points."""
    from truckdrone.schedules import write_schedule

    write_schedule(instance, replayed(instance, result), Path(path))


def export(instance: Instance, path: AnyPath, /, *, formulation: Builder | None = None) -> None:
    """Write a formulation as an .lp or .mps file; by default the first that has no lazy cuts."""
    from truckdrone.exporting import write_model

    problem = _problem_of(instance)
    if formulation is None:
        driver = sys.modules[problem.method("model").function.__module__]
        modules = [
            driver.default_formulation(instance),
            *map(problem.formulation, problem.formulation_names),
        ]
        chosen = [Formulation.from_module(module) for module in modules]
    else:
        chosen = [_formulation_for(problem, "model", formulation)]
    write_model(instance, chosen, Path(path))
