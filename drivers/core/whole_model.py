"""Build a formulation of the whole problem, solve it as it stands, and read the plan."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any, Generic

import pyomo.environ as pyo

from truckdrone.drivers.core.building import build_model, require
from truckdrone.drivers.core.cut_loop import solve_with_cuts
from truckdrone.drivers.core.horizon import solve_beyond_horizon
from truckdrone.drivers.core.run import (
    Formulation,
    InstanceT,
    MethodResult,
    PlanT,
    Run,
    Start,
    StopReason,
    finite,
    refuse_above,
)
from truckdrone.models.geometry import Floats
from truckdrone.models.holds import with_room_for
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import Fraction
from truckdrone.solvers_config.backend import SolverStatus
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.declarations import declared_by
from truckdrone.solvers_config.engine import Engine
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.registry import takes_warm_start

STOP_REASONS: dict[SolverStatus, StopReason] = {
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


@dataclass(frozen=True)
class WholeModel(Generic[InstanceT, PlanT]):
    """How a problem's plans are read from its models. It gives the methods that solve those."""

    #: A model must have all the components of one of these lists.
    provides: Sequence[tuple[str, ...]]
    read_plan: Callable[[InstanceT, Any], PlanT]
    #: The formulation of `exact`, and a heuristic that takes a third of the time at most.
    default: ModuleType | None = None
    quick_start: Callable[[InstanceT, Run], Start | None] = lambda instance, run: None
    #: The reasons why a solution is no plan at all, which go before the checker's.
    faults: Callable[[InstanceT, Any], Sequence[str]] = lambda instance, model: ()

    def model(
        self, instance: InstanceT, run: Run, *, gap: Fraction | None = None
    ) -> MethodResult[PlanT]:
        """Solve one Pyomo formulation as it stands."""
        return self.solve(instance, run, gap=gap)

    def model_with_start(
        self,
        instance: InstanceT,
        run: Run,
        *,
        gap: Fraction | None = None,
        warm_start: bool = False,
    ) -> MethodResult[PlanT]:
        """Solve one Pyomo formulation as it stands."""
        start = self.quick_start(instance, run) if warm_start else None
        return self.solve(instance, run, start, gap, insisted=True)

    def exact(self, instance: InstanceT, run: Run) -> MethodResult[PlanT]:
        """The strongest formulation, started from a heuristic plan."""
        refuse_above(run.formulation_or(self.default).max_customers, instance, "`exact`")
        return self.solve(instance, run, self.quick_start(instance, run))

    def solve(
        self,
        instance: InstanceT,
        run: Run,
        start: Start | None = None,
        gap: float | None = None,
        insisted: bool = False,
    ) -> MethodResult[PlanT]:
        """The result is never worse than `start`, unless the model forbids that plan.

        If the user has `insisted` on a start, a solver that takes none is refused.
        """
        formulation = run.formulation_or(self.default)
        if run.start is not None and (start is None or run.start.objective < start.objective):
            start = run.start
        if (
            start
            and formulation.unedited
            and formulation.build is getattr(self.default, "build", None)
        ):
            formulation = replace(formulation, build=partial(formulation.build, **start.hints))
        if start is not None:
            instance = with_room_for(instance, start.plan)
        once = partial(self._solve_once, formulation, run, start, gap, insisted)
        return solve_beyond_horizon(formulation, instance, run, once)

    def _solve_once(
        self,
        formulation: Formulation,
        run: Run,
        start: Start | None,
        gap: float | None,
        insisted: bool,
        instance: InstanceT,
    ) -> tuple[MethodResult[PlanT], Any]:
        """The result, and the model if it was built."""
        settings = run.settings if gap is None else replace(run.settings, gap=gap)
        began = time.perf_counter()
        try:
            with run.deadline.abortable():
                model = build_model(formulation, instance)
                require(model, formulation, *self.provides)
                built = time.perf_counter()
                engine = open_engine(model, settings)
        except OutOfTime:
            plan = start.plan if start and formulation.unedited else None
            return MethodResult(plan, run.deadline.reason), None
        compiled, declared = time.perf_counter(), declared_by(model)
        values = None
        if start is not None:
            start.write(model)
            values = engine.current_values()
        offered = start is not None and (insisted or takes_warm_start(settings))
        solution = solve_with_cuts(model, engine, run, values if offered else None)
        if not run.nested:
            told = {"nodes": solution.nodes, "nonzeros": engine.nonzeros}
            run.record.stats |= {name: int(n) for name, n in told.items() if n is not None}
            if insisted:  # the count of the start's heuristic would pass for the solver's
                run.record.stats.pop("iterations", None)
            run.record.stats |= solution.figures | {
                "variables": model.nvariables(),
                "constraints": model.nconstraints(),
                "build_seconds": built - began,
                "compile_seconds": compiled - built,
                "solve_seconds": time.perf_counter() - compiled,
            }
        result = MethodResult[PlanT](
            stop_reason=STOP_REASONS[solution.status], bound=finite(solution.bound)
        )
        if not declared.gives_bounds:
            why = getattr(model, "_why_no_bounds", "restricts the problem here")
            run.note(f"there is no bound, since {formulation.name} {why}")
            result.bound = None
            if solution.status == "infeasible":
                run.note(f"{formulation.name} has no solution, though the problem may have one")
                result.stop_reason = "completed"
        if solution.values is not None:
            self._read(instance, model, solution.objective, result)
        if run.lp_bound and not run.nested and not declared.lazy_constraints:
            _relax(engine, run)
        if start is None or values is None:
            return result, model
        if formulation.unedited and declared.gives_bounds:
            result.alternatives = (start.plan,)
        stopped_short = solution.status not in ("optimal", "infeasible", "unbounded")
        if stopped_short and start.objective < solution.objective:
            if formulation.unedited:
                result.plan, result.model_objective = start.plan, None
                result.model, result.faults = None, ()
            elif (value := _completed(model, engine, values, run)) < solution.objective:
                self._read(instance, model, value, result)
        return result, model

    def _read(
        self, instance: InstanceT, model: Any, value: float, result: MethodResult[PlanT]
    ) -> None:
        result.plan, result.model_objective = self.read_plan(instance, model), value
        result.model, result.faults = model, self.faults(instance, model)


def bound_of(formulation: Formulation, instance: Instance, run: Run) -> float | None:
    """The bound of a model whose solutions are no plans."""
    unread = WholeModel[Instance, None]([()], lambda instance, model: None)
    return unread.solve(instance, replace(run, formulation=formulation)).bound


def _completed(model: Any, engine: Engine, start: Floats, run: Run) -> float:
    """Load the model's best solution with the start's integer values; infinite if it has none."""
    pairs = zip(engine.variables, start.tolist(), strict=True)
    given = [(x, value) for x, value in pairs if x.is_integer() and not math.isnan(value)]
    model.keeps_to_start = pyo.ConstraintList(rule=[x == value for x, value in given])
    brief = replace(run, deadline=run.deadline.with_grace(_GRACE_SECONDS), nested=True)
    try:
        with brief.deadline.abortable():
            held = open_engine(model, run.settings)
        return solve_with_cuts(model, held, brief).objective
    except OutOfTime:
        return math.inf
    finally:
        model.del_component("keeps_to_start")


def _relax(engine: Engine, run: Run) -> None:
    run.announce("relaxing", "solving the relaxation, which is not timed")
    deadline = run.deadline.with_grace(run.deadline.limit)
    solution = engine.solve(deadline, relax=True)
    run.deadline.extend(deadline.elapsed)
    if solution.status == "optimal":
        run.record.stats["lp_bound"] = solution.objective
