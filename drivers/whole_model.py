"""The method `model`: build one formulation, solve it as it stands, and read the plan."""

import math
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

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
from truckdrone.solvers_config.registry import takes_warm_start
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

#: Past the deadline, an edited model gets this long to say whether it allows the start.
_GRACE_SECONDS = 0.5


class Start(NamedTuple):
    """A plan that is known before the model is solved."""

    plan: Any
    objective: float
    #: Gives some of the model's variables the plan's values.
    write: Callable[[Any], None]
    #: The user asked for it, so a solver that takes no start is refused.
    required: bool = False


def build_model(formulation: Formulation, instance: Instance, *arguments: Any) -> Any:
    """Call a builder. A fault in a user's own becomes an InputError that says where it is."""
    refuse_above(formulation.max_customers, instance, f"the formulation `{formulation.name}`")
    try:
        with collector_paused():
            model = formulation.build(instance, *arguments)
    except Exception as error:
        if formulation.unedited or isinstance(error, TruckdroneError):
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
    start: Start | None = None,
    gap: float | None = None,
) -> Finding:
    """The result is never worse than `start`, unless the model forbids that plan."""
    settings = run.settings if gap is None else replace(run.settings, gap=gap)
    began = time.perf_counter()
    try:
        with run.deadline.abortable():
            model = build_model(formulation, instance)
            require(model, formulation, *provides)
            built = time.perf_counter()
            session = open_session(model, settings)
    except OutOfTime:
        return Finding(start.plan if start and formulation.unedited else None, run.deadline.reason)
    compiled = time.perf_counter()
    values = None
    if start is not None:
        start.write(model)
        values = session.current_values()
    offered = start is not None and (start.required or takes_warm_start(settings))
    outcome = solve_session(model, session, run, values if offered else None)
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
        if outcome.ending == "infeasible":
            run.note(f"{formulation.name} has no solution, though the problem may have one")
            finding.stop_reason = "completed"
    if outcome.values is not None:
        finding.plan, finding.model_objective = read_plan(model), outcome.objective
    if run.lp_bound and not run.nested and not hasattr(model, "lazy_constraints"):
        _relax(session, run)
    if start is None or values is None:
        return finding
    if formulation.unedited and getattr(model, "gives_bounds", True):
        finding.alternatives = (start.plan,)
    stopped_short = outcome.ending not in ("optimal", "infeasible", "unbounded")
    if stopped_short and start.objective < outcome.objective:
        if formulation.unedited:
            finding.plan, finding.model_objective = start.plan, None
        elif (value := _completed(model, session, values, run)) < outcome.objective:
            finding.plan, finding.model_objective = read_plan(model), value
    return finding


def _completed(model: Any, session: Session, start: Floats, run: Run) -> float:
    """Load the model's best solution with the start's integer values; infinite if it has none."""
    pairs = zip(session.variables, start.tolist(), strict=True)
    given = [(x, value) for x, value in pairs if x.is_integer() and not math.isnan(value)]
    model.keeps_to_start = pyo.ConstraintList(rule=[x == value for x, value in given])
    brief = replace(run, deadline=run.deadline.with_grace(_GRACE_SECONDS), nested=True)
    try:
        with brief.deadline.abortable():
            held = open_session(model, run.settings)
        return solve_session(model, held, brief).objective
    except OutOfTime:
        return math.inf
    finally:
        model.del_component("keeps_to_start")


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
