"""Prove that a big-M cuts off no better plan, whatever a user has added to the model.

The plans that end after the big-M get a bound of their own, from a linear program. If that is no
lower than the model's, the model's holds for all plans. If it is lower, the big-M has to grow.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from truckdrone.drivers.core.building import build_model
from truckdrone.drivers.core.run import Formulation, MethodResult, PlanT, Run, finite
from truckdrone.formulations.clocks import clock_variables, clocks_of, late_plans
from truckdrone.models.errors import SolverError
from truckdrone.models.instance import Instance
from truckdrone.models.windows import day_start
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.opening import open_engine

#: The model is solved so many times at most. The big-M grows at least fourfold each time, and a
#: much larger one would be beyond the solvers' tolerances.
_MOST_SOLVES, _GROWTH = 4, 4.0
#: Past the deadline, the bound on the late plans gets this long.
_GRACE_SECONDS = 0.5


class LatePlans(NamedTuple):
    """What is known of the plans that end after a model's big-M."""

    bound: float = -math.inf
    #: The latest clock in their relaxation's optimum: a hint of how late they end.
    latest: float = 0.0


def bound_late_plans(
    formulation: Formulation, instance: Instance, model: Any, run: Run
) -> LatePlans:
    clocks, deadline = clocks_of(model), run.deadline.with_grace(_GRACE_SECONDS)
    assert clocks is not None
    roomier = instance.overriding(waiting_room=2 * (clocks.horizon or clocks.room) + 1)
    with suppress(OutOfTime, SolverError):
        with deadline.abortable():
            if (late := late_plans(model, build_model(formulation, roomier))) is None:
                return LatePlans()
            engine = open_engine(late, replace(run.settings, log=None))
        solution = engine.solve(deadline, relax=True)
        if solution.status == "infeasible":
            return LatePlans(math.inf)
        if solution.status == "optimal" and solution.values is not None:
            engine.load(solution.values)
            return LatePlans(solution.bound, max(x.value or 0.0 for x in clock_variables(late)))
    return LatePlans()


def solve_beyond_horizon(
    formulation: Formulation,
    instance: Instance,
    run: Run,
    solve: Callable[[Instance], tuple[MethodResult[PlanT], Any]],
) -> MethodResult[PlanT]:
    """`solve` gives a result and its model. What it claims is kept only as far as it is proven."""
    best: MethodResult[PlanT] | None = None
    proven = last_late = -math.inf
    for _ in range(_MOST_SOLVES):
        result, model = solve(instance)
        clocks, infeasible = clocks_of(model), result.stop_reason == "model_infeasible"
        claimed = math.inf if infeasible else result.bound
        if best is None and (clocks is None or clocks.suffices or claimed is None):
            return result
        if best is None or _value(result) <= _value(best):
            best = result
        best.stop_reason = result.stop_reason
        if clocks is None or claimed is None:
            break
        late = bound_late_plans(formulation, instance, model, run)
        proven = max(proven, min(claimed, late.bound))
        if late.bound >= claimed:
            best.bound = finite(proven)
            return best
        stuck = not infeasible and late.bound <= last_late
        if stuck or clocks.horizon is None or not (infeasible or result.stop_reason == "completed"):
            break
        start, last_late = day_start(instance), late.bound
        span = max(_GROWTH * (clocks.horizon - start), 2 * (late.latest - start))
        instance = instance.overriding(waiting_room=start + (span or 1.0))
    assert best is not None
    run.note(
        f"in {formulation.name}, plans that wait for longer than its big-M could not be ruled out, "
        "so less is claimed; if you know a time by which a best plan is done, pass it to the "
        "bundled `build` as `horizon`"
    )
    best.bound = finite(proven)
    if best.stop_reason == "model_infeasible":
        best.stop_reason = "completed"
    return best


def _value(result: MethodResult[Any]) -> float:
    return math.inf if result.model_objective is None else result.model_objective
