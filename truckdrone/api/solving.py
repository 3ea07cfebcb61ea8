"""Run a method, and turn what it finds into a result."""

import inspect
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any

from truckdrone.api.checking import AnyResult, valid_plan
from truckdrone.api.judging import Claims, judge
from truckdrone.api.user_formulation import Builder, builder_options, formulation_for, with_options
from truckdrone.api.user_method import find_method
from truckdrone.catalogue import problem_of
from truckdrone.catalogue.problem import Problem
from truckdrone.drivers.core.edits import edited_file
from truckdrone.drivers.core.long_arcs import solve_avoiding_long_arcs
from truckdrone.drivers.core.run import OPTIMALITY_GAP, MethodResult, Progress, Run, Start
from truckdrone.models.display import as_in_json
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance, parameters_of
from truckdrone.models.parameters import (
    PositiveCount,
    Seed,
    convert,
    declared,
    jsonable,
    require_known,
    seconds_allowed,
)
from truckdrone.models.routing.features import admit, unhonoured
from truckdrone.models.routing.shapes import document_of
from truckdrone.models.windows import last_opening
from truckdrone.result import Result
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.logs import LogTarget, log_writer
from truckdrone.solvers_config.settings import Settings

#: A name, FILE.py:FUNCTION, or a function of the instance and a run.
AnyMethod = str | Callable[..., Any]


def solve(
    instance: Instance,
    /,
    method: AnyMethod | None = None,
    *,
    formulation: Builder | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
    solver_options: Mapping[str, Any] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    lp_bound: bool = False,
    start: AnyResult | None = None,
    log: LogTarget | None = None,
    **options: Any,
) -> Result:
    """Find a plan. At the time limit, or on Ctrl-C, the result holds the best plan so far.

    Args:
        instance: From `read` or `generate`.
        method: A name, your own function, or ``"FILE.py:function"``. It is ``"auto"`` by default,
            or ``"model"`` if a formulation is given.
        formulation: A name, a function that builds a Pyomo model, or ``"FILE.py:function"``.
        solver: A name from ``truckdrone list``. By default, the first that can take the model.
        time_limit: The seconds for the whole solve, including the building of models.
        seed: The seed of the method's and the solver's random choices.
        threads: The most threads to use.
        solver_options: Options under the solver's own names, and ``"profile"``.
        on_progress: A function that is called with an object which has `seconds`, `objective`,
            `bound`, `nodes` and `message`. A message has a `kind`, which is ``"warning"``,
            ``"compiling"`` or ``"relaxing"``.
        lp_bound: Also solve the relaxation of a model of the whole problem, off the clock, and
            give its optimum as ``stats["lp_bound"]``.
        start: A valid plan to begin from, as a result, its file, or the bare plan.
        log: Where the solver's own log goes: a file's name, ``"-"`` for stderr, or a stream.
        **options: The method's options, and the keyword-only arguments of the formulation.
    """
    return attempt(
        instance,
        method,
        options,
        formulation=formulation,
        solver=solver,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        solver_options=solver_options,
        on_progress=on_progress,
        lp_bound=lp_bound,
        start=start,
        log=log,
    )[0]


def attempt(
    instance: Instance,
    method: AnyMethod | None,
    options: Mapping[str, Any] = MappingProxyType({}),
    *,
    formulation: Builder | None,
    solver: str | None,
    time_limit: float | None,
    on_progress: Callable[[Progress], None] | None,
    seed: int = 0,
    threads: int = 1,
    solver_options: Mapping[str, Any] | None = None,
    lp_bound: bool = False,
    start: AnyResult | None = None,
    log: LogTarget | None = None,
) -> tuple[Result, MethodResult[Any]]:
    """`solve`, and also what the method handed back, which the checker may have rejected."""
    problem = problem_of(instance)
    _require_types(solver, solver_options, on_progress)
    method, entry = find_method(problem, method or ("auto" if formulation is None else "model"))
    function, variant = entry.function, problem.base is not None
    if method not in problem.methods and formulation is not None:
        raise InputError(f"{method} is your own method, and is given no formulation")
    able = (name for name, own in problem.methods.items() if not unhonoured(instance, own.honours))
    admit(instance, entry.honours, f"`{method}`", able)
    has_own = problem.own_formulation is not None and bool(entry.takes)
    if formulation is None and (method == "model" or entry.needs_model or has_own):
        formulation = problem.default_formulation(instance)
    chosen = None if formulation is None else formulation_for(instance, method, formulation)
    known, of_builder = declared(function), builder_options(chosen) if chosen else {}
    for name in options.keys() & parameters_of(type(instance)).keys():
        raise InputError(f"{name} is a parameter of the instance: give it to read or generate")
    require_known(options, [*known, *of_builder], f"option of `{method}`:")
    built_with = {k: convert(k, of_builder[k][0], v) for k, v in options.items() if k in of_builder}
    chosen = chosen and with_options(chosen, built_with)
    options = _method_options(method, known, options)
    settings = checked_settings(solver, threads, seed, solver_options)
    limit = seconds_allowed(time_limit)

    known_plan = None if start is None else _start(problem, instance, start)
    settings = replace(settings, log=log_writer(log))

    takes_start = problem.encoded_by or "search" in problem.methods
    listener, usable = on_progress or _announce, known_plan if takes_start else None
    run = Run(Deadline(limit), settings, chosen, listener, lp_bound=lp_bound, start=usable)
    with ExitStack() as stack:
        stack.enter_context(run.deadline.catching_interrupts())
        if jit := sys.modules.get("truckdrone.drivers.core.jit"):
            stack.enter_context(jit.compiling_off_the_clock(run))
        if method in problem.methods:
            found = solve_avoiding_long_arcs(
                instance, run, lambda narrowed: function(narrowed, run, **options), problem.check
            )
        else:
            found = function(instance, run, **options)
        ours = run.record.formulation is None or run.record.formulation.unedited
        if not ours or _pays_for_waiting_aloft(instance):
            _keep_to_clocks(problem, instance, found, run)
        # A user's own formulation may forbid the start, and then it must not stand in.
        if known_plan and (ours or variant):
            found.alternatives += (known_plan.plan,)
        claims = judge(found, instance, run)
    record, seconds, objective = run.record, run.deadline.elapsed, claims["objective"]
    if known_plan and not _as_good(objective, known_plan.objective):
        run.note(f"the start, at {known_plan.objective:.9g}, was not taken up by your model")
    if method in problem.methods:
        _note_what_had_no_part(problem, method, claims, run)
    trace = record.trace.ending_in(seconds, objective, claims["bound"])
    result = Result(
        problem=problem.name,
        **claims,
        model_objective=None if found.model_objective is None else float(found.model_objective),
        seconds=seconds,
        method=method,
        algorithm=record.algorithm or method,
        formulation=record.formulation.name if record.formulation else None,
        solver=record.solver,
        parameters={name: jsonable(value) for name, value in instance.parameters.items()}
        | dict(instance.sites.read_with),
        options={
            name: jsonable(value)
            for name, value in {**options, **built_with}.items()
            if value is not None
        },
        seed=settings.seed,
        stats=record.stats,
        notes=[*instance.notes, *record.notes],
        stages=as_in_json([replace(s, plan=document_of(instance, s.plan)) for s in record.stages]),
        trace=[list(point) for point in trace],
    )
    object.__setattr__(result, "_model", None if result.plan is None else found.model)
    return result, found


def _pays_for_waiting_aloft(instance: Instance) -> bool:
    """Then our own model puts launches off, which the checker would not do by itself."""
    return bool(last_opening(instance) and "cost_weight" in vars(instance).get("features", ()))


def _as_good(objective: float | None, other: float) -> bool:
    return objective is not None and objective - OPTIMALITY_GAP * abs(objective) <= other


def _note_what_had_no_part(problem: Problem, method: str, claims: Claims, run: Run) -> None:
    settings, record = run.settings, run.record
    asked = settings.solver or settings.options or settings.log
    if asked and record.solver is None and claims["stop_reason"] == "completed":
        run.note(f"`{method}` solved no model here, so the solver had no part; `model` uses it")
    if problem.base and method == "model" and claims["status"] in ("optimal", "infeasible"):
        run.note(f"this holds for the model of {problem.name}; `verify` tests whether it is exact")
    if record.formulation is None and method in ("auto", "exact"):
        files = {name: edited_file(module) for name, module in problem.formulations.items()}
        for name in filter(files.get, files):
            run.note(
                f"`{name}` has been edited in {files[name]}, but `{method}` solved the problem as "
                f"it is stated; --formulation {name} solves your model"
            )


def _keep_to_clocks(problem: Problem, instance: Instance, found: MethodResult, run: Run) -> None:
    """Give the plan the holds that the user's model demands."""
    encoding = problem.encoding if problem.takes_holds else None
    if encoding is None or found.model is None or found.plan is None or found.faults:
        return
    replay = (problem.base or problem).check
    if clocks := encoding.clocks(instance, found.plan, found.model):
        from truckdrone.drivers.core.holding import with_holds

        found.plan = with_holds(instance, found.plan, found.model, clocks, replay, run)


def _method_options(
    method: str, known: Mapping[str, tuple[Any, Any]], given: Mapping[str, Any]
) -> dict[str, Any]:
    options = {name: given.get(name, default) for name, (_, default) in known.items()}
    for name, (kind, default) in known.items():
        if name in given or type(default) is int:  # such a default may stand for a float
            options[name] = convert(name, kind, options[name])
    for name in (name for name, value in options.items() if value is inspect.Parameter.empty):
        raise InputError(f"`{method}` needs a value for its option {name}")
    return options


def _start(problem: Problem, instance: Instance, start: AnyResult) -> Start:
    try:
        plan, verdict = valid_plan(instance, start)
    except InputError as error:
        raise InputError(f"the start cannot be used: {error}") from None
    assert verdict.objective is not None
    if (encoding := problem.encoding) is None:
        return Start(plan, verdict.objective, lambda model: None)
    return Start(plan, verdict.objective, partial(encoding.write, instance, plan))


def _require_types(solver: Any, options: Any, on_progress: Any) -> None:
    if not isinstance(solver, str | None):
        hint = "a function that builds a model goes in formulation="
        hint = hint if callable(solver) else 'a solver of Pyomo is named as "pyomo:NAME"'
        raise InputError(f"solver must be a name, not {type(solver).__name__}; {hint}")
    if not isinstance(options, Mapping | None):
        raise InputError(f"solver_options must be a dict, not {type(options).__name__}")
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function, not {type(on_progress).__name__}")


def _announce(progress: Progress) -> None:
    if progress.message and progress.kind != "relaxing":  # the caller asked for that
        print(f"truckdrone: {progress.message}", file=sys.stderr)


def checked_settings(
    solver: str | None, threads: int = 1, seed: int = 0, options: Mapping[str, Any] | None = None
) -> Settings:
    settings = Settings(
        solver,
        threads=convert("threads", PositiveCount, threads),
        seed=convert("seed", Seed, seed),
        options=dict(options or {}),
    )
    if solver is not None or options:
        from truckdrone.solvers_config.opening import require_usable

        require_usable(settings)
    return settings
