"""Solve an instance whose tables close arcs, or mark closed roads by huge numbers.

Next to a time of 1e15, neither a solver nor plain floating point can tell two ordinary plans
apart. But an arc that takes longer than any plan without such arcs is of no use unless all plans
need one. So those arcs are first closed, and opened again only if that is not enough.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from truckdrone.drivers.core.run import MethodResult, PlanT, Run
from truckdrone.models.geometry import Flags, Floats
from truckdrone.models.instance import Instance, TruckInstance
from truckdrone.models.verdict import CLOSED_ARC, Verdict

Check = Callable[[Any, Any], Verdict]
#: Up to this many sites, an attempt that is bound to fail costs too little to avoid it.
_SMALL = 20
#: A time is a marker if it is this many times what any plan without it can take,
_FAR_BEYOND = 2.0
#: or this many times the next shorter one, although the shorter arcs join all sites.
_JUMP = 16.0


def solve_avoiding_long_arcs(
    instance: Instance, run: Run, method: Callable[[Instance], MethodResult[PlanT]], check: Check
) -> MethodResult[PlanT]:
    # Under a variant's objective and rules, a long arc may be worth its time.
    if not isinstance(instance, TruckInstance) or not _tables(instance) or instance.variant:
        return method(instance)
    earlier, bounds = list[Any](), list[float]()
    # Nor do times say anything about a cost or a prize. Those models leave closed arcs out.
    in_time = not {"cost", "optional_customers"} & getattr(instance, "features", set())
    for shortest_closed in [*(_gaps(instance) if in_time else ()), math.inf]:
        narrowed = _closed_from(instance, shortest_closed)
        result = method(narrowed)
        plans = [plan for plan in (result.plan, *result.alternatives) if plan is not None]
        if result.stop_reason == "model_infeasible" or (in_time and _is_beyond(result, narrowed)):
            bounds.append(shortest_closed)
        elif result.bound is not None:
            bounds.append(min(result.bound, shortest_closed))
        if shortest_closed == math.inf:
            break
        values = [verdict.objective or 0 for plan in plans if (verdict := check(narrowed, plan))]
        # A proof has to go on if its plan takes longer than an arc that it has left out.
        if any(result.bound is None or value <= shortest_closed for value in values):
            break
        earlier += plans
        if run.deadline.passed:
            result = MethodResult(stop_reason=run.deadline.reason)
            break

    result.bound = max(bounds, default=None)
    if result.bound == math.inf:
        return MethodResult(stop_reason="model_infeasible")
    result.alternatives += tuple(earlier)
    if result.plan is not None and _takes_closed_arc(check(instance, result.plan)):
        result.plan = result.model_objective = result.model = None
        if not any(check(instance, plan) for plan in result.alternatives):
            run.note("no plan was found that avoids the closed arcs")
    return result


def _takes_closed_arc(verdict: Verdict) -> bool:
    return any(CLOSED_ARC in reason for reason in verdict.reasons)


def _is_beyond(result: MethodResult, instance: TruckInstance) -> bool:
    """A method that only shuns closed arcs refutes by a bound that no open plan would reach."""
    closes = any(np.isinf(table).any() for table in _tables(instance))
    return closes and (result.bound or 0.0) > 0.75 * instance.prohibitive_time


def _gaps(instance: TruckInstance) -> list[float]:
    """The times, ascending, from which the tables' entries look like marks of closed roads."""
    tables = _tables(instance)
    # Sorting millions of times would be slow. No gap lies between two of one order of magnitude.
    finite = np.concatenate([table[np.isfinite(table) & (table > 0)] for table in tables])
    octaves = np.frexp(finite)[1]
    present = np.flatnonzero(np.bincount(octaves - octaves.min(initial=0))) + octaves.min(initial=0)
    gaps = []
    for low, high in pairwise(present.tolist()):
        if high - low > 1:
            below, above = finite[octaves == low].max(), finite[octaves == high].min()
            if _is_marker(instance, tables[0] <= below, below, above):
                gaps.append(float(above))
    return gaps


def _is_marker(instance: TruckInstance, shorter: Flags, below: float, above: float) -> bool:
    """`shorter` marks the arcs that take `below` at most; the next longer ones take `above`."""
    beyond_any_plan = above > _FAR_BEYOND * instance.horizon(instance.longest_leg(below))
    if len(shorter) <= _SMALL or above < _JUMP * below:
        return beyond_any_plan
    from scipy.sparse import csgraph

    joined = np.bincount(csgraph.connected_components(shorter, connection="strong")[1]).max()
    # A few tiny times, which join few sites, must not make all others look huge.
    return bool(joined == len(shorter) or (beyond_any_plan and 2 * joined > len(shorter)))


def _tables(instance: TruckInstance) -> list[Floats]:
    given = instance.given_times().values()
    return [t.table if t.speed == 1 else t.table / t.speed for t in given if t.table is not None]


def _closed_from(instance: TruckInstance, time: float) -> TruckInstance:
    """The instance in which every arc that takes this long, or longer, is closed."""
    if time == math.inf:
        return instance
    changed: dict[str, Any] = {}
    for vehicle, times in instance.given_times().items():
        if times.table is not None:
            table = times.table / times.speed
            changed[f"{vehicle}_times"] = np.where(table >= time, np.inf, table)
    return replace(instance, sites=replace(instance.sites, **changed))
