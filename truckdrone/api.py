"""The Python interface, which the command line mirrors."""

import math
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from truckdrone.catalogue import problem_named
from truckdrone.catalogue.entry import Problem
from truckdrone.data.reading import read_sites
from truckdrone.drivers.run import OPTIMALITY_GAP, Formulation, Progress, Run
from truckdrone.judging import judge
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance, parameters_of
from truckdrone.models.parameters import (
    Count,
    Limit,
    PositiveCount,
    Seed,
    convert,
    declared,
    jsonable,
    unknown,
)
from truckdrone.models.sites import Sites
from truckdrone.models.verdict import Verdict
from truckdrone.result import Result, read_document
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.settings import Settings
from truckdrone.user_formulation import find_formulation

AnyPath = str | os.PathLike[str]
Builder = str | Callable[..., Any]


def read(problem: str, path: AnyPath, /, **parameters: Any) -> Instance:
    """Read an instance. `parameters` replace the file's values, which replace the defaults.

    `index` picks one instance, from 0, of a file that holds several.
    """
    entry = problem_named(problem)
    index = convert("index", Count | None, parameters.pop("index", None))
    return _instance(entry, read_sites(Path(path), index), parameters)


def generate(problem: str, customers: int, /, *, seed: int = 0, **settings: Any) -> Instance:
    """A random instance after the paper's design; `settings` are its options and parameters."""
    entry = problem_named(problem)
    known = declared(entry.generator)
    options = {k: convert(k, known[k][0], settings.pop(k)) for k in known if k in settings}
    _require_known(settings, [*known, *parameters_of(entry.model.Instance)], "setting")
    rng = np.random.default_rng(convert("seed", Seed, seed))
    sites = entry.generator(rng, convert("customers", Count, customers), **options)
    return _instance(entry, replace(sites, name=f"{problem}-{customers}-{seed}"), settings)


def _instance(problem: Problem, sites: Sites, parameters: Mapping[str, Any]) -> Instance:
    known = parameters_of(problem.model.Instance)
    _require_known(parameters, [*known], "parameter")
    stated = {**sites.parameters, **sites.problem_parameters.get(problem.name, {})}
    if not stated.keys() <= known.keys():  # a file may hold values for other problems
        from truckdrone.catalogue import PROBLEMS

        anywhere = {k: 0 for p in PROBLEMS.values() for k in parameters_of(p.model.Instance)}
        _require_known(stated, [*anywhere], f"parameter in {sites.name}:")
    stated = {name: value for name, value in stated.items() if name in known}
    instance: Instance = problem.model.Instance(sites, **{**stated, **parameters})
    for name, reason in instance.overridden().items():
        if name in parameters:
            raise InputError(f"{name} cannot be set: {reason}")
    return instance


def _require_known(given: Mapping[str, Any], known: list[str], what: str) -> None:
    for name in given:
        if name not in known:
            raise unknown(what, name, known)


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
    **options: Any,
) -> Result:
    """Solve an instance. `options` go to the method, which is `auto` unless a formulation is named.

    At the time limit, or on Ctrl-C, the result holds the best plan so far.
    """
    problem = _problem_of(instance)
    method = method or ("auto" if formulation is None else "model")
    function = problem.method(method).function
    known = declared(function)
    for name in options.keys() & parameters_of(type(instance)).keys():
        raise InputError(f"{name} is a parameter of the instance: give it to read or generate")
    _require_known(options, [*known], f"option of `{method}`:")
    options = {k: convert(k, kind, options.get(k, default)) for k, (kind, default) in known.items()}
    settings = _settings(solver, threads, seed, solver_options or {})
    chosen = None if formulation is None else _formulation_for(problem, method, formulation)
    limit = math.inf if time_limit is None else convert("time_limit", Limit, time_limit)

    run = Run(Deadline(limit), settings, chosen, on_progress or _announce)
    with ExitStack() as stack:
        stack.enter_context(run.deadline.catching_interrupts())
        if jit := sys.modules.get("truckdrone.drivers.jit"):
            stack.enter_context(jit.compiling_off_the_clock(run))
        finding = function(instance, run, **options)
        judgement = judge(finding, lambda plan: problem.model.check(instance, plan), run)
    ledger = run.ledger
    if (
        (solver or solver_options)
        and ledger.solver is None
        and judgement.stop_reason == "completed"
    ):
        run.note(f"`{method}` solved no model here, so the solver had no part; `model` uses it")
    return Result(
        problem=problem.name,
        **judgement._asdict(),
        model_objective=None if finding.model_objective is None else float(finding.model_objective),
        seconds=run.deadline.elapsed,
        method=method,
        formulation=ledger.formulation.name if ledger.formulation else None,
        solver=ledger.solver,
        parameters={name: jsonable(value) for name, value in instance.parameters.items()},
        options={name: jsonable(value) for name, value in options.items() if value is not None},
        seed=settings.seed,
        stats=ledger.stats,
        notes=ledger.notes,
    )


def _announce(progress: Progress) -> None:
    if progress.message:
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
    if kind not in problem.method(method).takes:
        takers = [name for name, entry in problem.methods.items() if kind in entry.takes]
        if not takers:
            raise InputError(f"{formulation.name} must take one argument, the instance")
        raise InputError(
            f"the method `{method}` cannot use the formulation {formulation.name}; "
            f"these can: {', '.join(takers)}"
        )
    return formulation


def check(instance: Instance, result: Result | Mapping[str, Any] | AnyPath, /) -> Verdict:
    """Replay a result, a result file or a bare plan. The verdict is true if the plan is valid."""
    problem = _problem_of(instance)
    if isinstance(result, Result):
        document: Mapping[str, Any] = vars(result)
    else:
        document = result if isinstance(result, Mapping) else read_document(Path(result))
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


def plot(
    instance: Instance, result: Result | Mapping[str, Any] | AnyPath, /, path: AnyPath | None = None
) -> Any:
    """A Matplotlib figure of the routes and the timeline, also saved to `path` if given."""
    from truckdrone import plots

    verdict = check(instance, result)
    if not verdict:
        raise InputError("only a valid plan can be plotted: " + "; ".join(verdict.reasons[:3]))
    figure = plots.plan_figure(instance, verdict)
    if path is not None:
        plots.save(figure, Path(path))
    return figure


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
