"""Run a method, and turn what it finds into a result."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import msgspec

from truckdrone.api.judging import judge
from truckdrone.api.user_formulation import Builder, formulation_for
from truckdrone.catalogue import problem_of
from truckdrone.drivers.core.edits import unedited
from truckdrone.drivers.core.long_arcs import solve_avoiding_long_arcs
from truckdrone.drivers.core.run import Progress, Run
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
from truckdrone.result import Result
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.settings import Settings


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
    problem = problem_of(instance)
    _require_types(method=method, solver=solver, options=solver_options, on_progress=on_progress)
    method = method or ("auto" if formulation is None else "model")
    function = problem.method(method).function
    known = declared(function)
    for name in options.keys() & parameters_of(type(instance)).keys():
        raise InputError(f"{name} is a parameter of the instance: give it to read or generate")
    require_known(options, [*known], f"option of `{method}`:")
    options = {k: convert(k, kind, options.get(k, default)) for k, (kind, default) in known.items()}
    settings = _settings(solver, threads, seed, solver_options or {})
    if formulation is None and method == "model":
        formulation = problem.default_formulation(instance)
    chosen = None if formulation is None else formulation_for(problem, method, formulation)
    limit = math.inf if time_limit is None else convert("time_limit", Limit, time_limit)

    run = Run(Deadline(limit), settings, chosen, on_progress or _announce, lp_bound=lp_bound)
    with ExitStack() as stack:
        stack.enter_context(run.deadline.catching_interrupts())
        if jit := sys.modules.get("truckdrone.drivers.core.jit"):
            stack.enter_context(jit.compiling_off_the_clock(run))
        found = solve_avoiding_long_arcs(
            instance, run, lambda narrowed: function(narrowed, run, **options), problem.check
        )
        claims = judge(found, lambda plan: problem.check(instance, plan), run)
    record = run.record
    if (
        (solver or solver_options)
        and record.solver is None
        and claims["stop_reason"] == "completed"
    ):
        run.note(f"`{method}` solved no model here, so the solver had no part; `model` uses it")
    if record.formulation is None and method in ("auto", "exact"):
        for name, module in problem.formulations.items():
            if not unedited(module):
                run.note(
                    f"`{name}` has been edited, but `{method}` solved the problem as it is stated; "
                    f"--formulation {name} solves your model"
                )
    return Result(
        problem=problem.name,
        **claims,
        model_objective=None if found.model_objective is None else float(found.model_objective),
        seconds=run.deadline.elapsed,
        method=method,
        formulation=record.formulation.name if record.formulation else None,
        solver=record.solver,
        parameters={name: jsonable(value) for name, value in instance.parameters.items()}
        | dict(instance.sites.read_with),
        options={name: jsonable(value) for name, value in options.items() if value is not None},
        seed=settings.seed,
        stats=record.stats,
        notes=[*instance.notes, *record.notes],
        stages=msgspec.json.decode(msgspec.json.encode(record.stages)),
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
        from truckdrone.solvers_config.opening import require_usable

        require_usable(settings)
    return settings
