"""Carry the waits that a user's model demands over to its plan.

A model's clocks are often free to run late. So they are first moved as early as the model allows,
and a hold is added only where the plan's replay would still be earlier.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from truckdrone.drivers.core.building import solved_value
from truckdrone.drivers.core.encoding import ClockReading
from truckdrone.drivers.core.run import Run
from truckdrone.formulations.clocks import may_hold_back
from truckdrone.models.errors import SolverError
from truckdrone.models.holds import Hold
from truckdrone.models.instance import Instance
from truckdrone.models.timeline import launch_times, service_times
from truckdrone.models.verdict import Verdict
from truckdrone.models.windows import day_start
from truckdrone.solvers_config.compiler import only_objective
from truckdrone.solvers_config.opening import open_engine

#: Past the deadline, the linear program that moves the clocks gets this long.
_GRACE_SECONDS = 0.5
#: A solver's times are right to about this share of the makespan.
_NOISE = 2e-7
#: Times are written with so many digits, so that a window of 73.7 is not met at 73.69999999.
_DIGITS = 10
#: The shares of that noise by which the launches may be put off further.
_NUDGES = 0.0, 0.01, 1.0
#: Meanwhile the objective may worsen by this share, and by what it loses in its last digits.
_SLACK, _ROUNDING = 1e-10, 1e-14


@contextmanager
def _only_clocks_open(model: Any, clocks: Sequence[ClockReading], start: float) -> Iterator[None]:
    objective = only_objective(model)
    every = model.component_data_objects(pyo.Var)
    integers = [x for x in every if x.is_integer() and not x.fixed and x.value is not None]
    value = solved_value(objective)
    for x in integers:
        x.fix(round(x.value), skip_validation=True)
    objective.deactivate()
    slack = _SLACK * min(abs(value), abs(value - start)) + _ROUNDING * abs(value)
    model.as_good = pyo.Constraint(expr=(None, objective.expr, value + slack))
    model.as_early = pyo.Objective(expr=sum(clock.time for clock in clocks))
    try:
        yield
    finally:
        model.del_component("as_good")
        model.del_component("as_early")
        objective.activate()
        for x in integers:
            x.unfix()


def _move_clocks_early(model: Any, clocks: Sequence[ClockReading], start: float, run: Run) -> None:
    """If this fails, the clocks stay as the solver left them, which is right but may be untidy."""
    settings = replace(run.settings, log=None)
    with _only_clocks_open(model, clocks, start), suppress(SolverError):
        engine = open_engine(model, settings)
        solution = engine.solve(run.deadline.with_grace(_GRACE_SECONDS))
        if solution.status == "optimal" and solution.values is not None:
            engine.load(solution.values)


def with_holds(
    instance: Instance,
    plan: Any,
    model: Any,
    clocks: Sequence[ClockReading],
    replay: Callable[[Any, Any], Verdict],
    run: Run,
) -> Any:
    """The plan, with the holds that make it keep to the model's clocks."""
    if not clocks or not (instance.variant or may_hold_back(model)):
        return plan
    start = day_start(instance)
    _move_clocks_early(model, clocks, start, run)
    wanted = sorted((solved_value(clock.time), clock.before, clock.node) for clock in clocks)
    tolerance, holds = _NOISE * (wanted[-1][0] - start) + _ROUNDING * start, list[Hold]()
    # A plan with only some of its holds may break the endurance, and still has to be timed.
    held, actual, unlimited = plan, None, instance.without_endurance()
    for time, before, node in wanted:
        if actual is None:
            timeline = replay(unlimited, held).timeline
            actual = service_times(instance, timeline), launch_times(instance, timeline)
        if actual[before == "launch"][node] < time - tolerance:
            until = start + float(f"{time - start:.{_DIGITS}g}")
            holds.append(Hold(instance.ids[node], before, until))
            held, actual = replace(plan, holds=tuple(holds)), None
    # Rounding may have made a flight that uses all of its endurance a hair too long.
    for delay in (share * tolerance for share in _NUDGES):
        later = (replace(h, until=h.until + delay * (h.before == "launch")) for h in holds)
        if holds and replay(instance, nudged := replace(plan, holds=tuple(later))):
            return nudged
    return held
