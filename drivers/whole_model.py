"""The method `model`: build one formulation, solve it as it stands, and read the plan."""

import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from truckdrone.drivers.cut_loop import CutLoop
from truckdrone.drivers.run import (
    Finding,
    Formulation,
    Run,
    StopReason,
    finite,
    refuse_above,
)
from truckdrone.models.errors import InputError, TruckdroneError
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.solvers_config.backend import Ending, Outcome
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.session import Session, collector_paused, open_session

STOP_REASONS: dict[Ending, StopReason] = {
    "optimal": "completed",
    "infeasible": "model_infeasible",
    "unbounded": "model_unbounded",
    "time_limit": "time_limit",
    "interrupted": "interrupted",
    "solver_limit": "solver_limit",
    "failed": "solver_failed",
}


def build_model(formulation: Formulation, instance: Instance, *arguments: Any) -> Any:
    """Call a builder. A fault in a user's own becomes an InputError that says where it is."""
    refuse_above(formulation.max_customers, instance, f"the formulation `{formulation.name}`")
    try:
        with collector_paused():
            model = formulation.build(instance, *arguments)
    except Exception as error:
        if formulation.bundled or isinstance(error, TruckdroneError):
            raise
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        where = f" at line {own[-1].lineno}" if own else ""
        raise InputError(
            f"{formulation.name} failed{where}: {type(error).__name__}: {error}"
        ) from error
    if not isinstance(model, pyo.ConcreteModel):
        raise InputError(
            f"{formulation.name} must return a Pyomo ConcreteModel, not {type(model).__name__}"
        )
    return model


def require(model: Any, formulation: Formulation, *choices: tuple[str, ...]) -> None:
    """Refuse, before it is solved, a model that has none of these sets of components."""
    if not any(all(hasattr(model, name) for name in names) for names in choices):
        wanted = ", or ".join(" and ".join(f"m.{name}" for name in names) for names in choices)
        raise InputError(f"no plan can be read from {formulation.name}: it must define {wanted}")


def chosen(component: Any) -> list[Any]:
    """The indices at which a whole-numbered Var or Expression is 1 or more, that many times."""
    return [
        index
        for index, entry in component.items()
        for _ in range(round(pyo.value(entry, exception=False) or 0))
    ]


def solve_session(model: Any, session: Session, run: Run, start: Floats | None = None) -> Outcome:
    """Solve with the model's lazy constraints, if any, and load the solution, if any."""
    run.ledger.solver = session.solver
    if hasattr(model, "lazy_constraints"):
        outcome = CutLoop(model, session, run).solve(start)
    else:
        run.count("solves")
        outcome = session.solve(run.deadline, start=start, progress=run.report)
    if outcome.values is not None:
        session.load(outcome.values)
    return outcome


def solve_whole(
    instance: Instance,
    run: Run,
    formulation: Formulation,
    *,
    provides: Sequence[tuple[str, ...]],
    read_plan: Callable[[Any], Any],
    write_start: Callable[[Any], None] | None = None,
    gap: float | None = None,
) -> Finding:
    """`write_start` gives some of the model's variables the values of a known plan."""
    settings = run.settings if gap is None else replace(run.settings, gap=gap)
    began = time.perf_counter()
    try:
        with run.deadline.abortable():
            model = build_model(formulation, instance)
            require(model, formulation, *provides)
            built = time.perf_counter()
            session = open_session(model, settings)
    except OutOfTime:
        return Finding(stop_reason=run.deadline.reason)
    compiled = time.perf_counter()
    start = None
    if write_start is not None:
        write_start(model)
        start = session.current_values()
    outcome = solve_session(model, session, run, start)
    if not run.nested:
        run.ledger.stats |= {
            "nodes": int(outcome.nodes),
            "variables": model.nvariables(),
            "constraints": model.nconstraints(),
            "build_seconds": built - began,
            "compile_seconds": compiled - built,
            "solve_seconds": time.perf_counter() - compiled,
        }
    finding = Finding(stop_reason=STOP_REASONS[outcome.ending], bound=finite(outcome.bound))
    if not getattr(model, "gives_bounds", True):
        run.note(f"{formulation.name} restricts the problem here, so its bound is left out")
        finding.bound = None
    if outcome.values is not None:
        finding.plan, finding.model_objective = read_plan(model), outcome.objective
    if run.lp_bound and not run.nested and not hasattr(model, "lazy_constraints"):
        _relax(session, run)
    return finding


def _relax(session: Session, run: Run) -> None:
    run.announce("relaxing", "solving the relaxation, which is not timed")
    deadline = run.deadline.with_grace(run.deadline.limit)
    outcome = session.solve(deadline, relax=True)
    run.deadline.forgive(deadline.elapsed)
    if outcome.ending == "optimal":
        run.ledger.stats["lp_bound"] = outcome.objective


def set_start(component: Any, indices: Iterable[Any]) -> None:
    """Start a Var at how often each index is listed. An Expression takes no values."""
    counts = Counter(indices)
    if component.ctype is pyo.Var:
        for index, variable in component.items():
            if not variable.fixed:
                variable.set_value(counts[index], skip_validation=True)


def or_known(finding: Finding, plan: Any, value: float, run: Run) -> Finding:
    """`finding`, with a plan known beforehand if the solver was stopped short of matching it."""
    ours = run.formulation is None or run.formulation.bundled  # a user's model may forbid the plan
    cut_short = finding.stop_reason in ("time_limit", "interrupted", "solver_limit")
    if ours and cut_short and (finding.model_objective is None or value < finding.model_objective):
        finding.plan, finding.model_objective = plan, None
    return finding
