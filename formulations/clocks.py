"""Keep a model's big-M large enough for the waiting that a user's constraints can demand.

A big-M is a time by which the plan is done. A constraint such as "not before 500", added later,
would make it cut plans off. So a builder declares its clocks, the finished model is searched for
constraints that push them later, and it is built again with more room if need be.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn


class _Declared(NamedTuple):
    clocks: set[str]
    #: The builder's own constraints, for which its big-M allows.
    own: set[str]


def declare_clocks(m: Any, *clocks: Any) -> None:
    """Call this last, in a builder whose big-M includes `instance.waiting_room`."""
    own = {constraint.name for constraint in m.component_objects(pyo.Constraint)}
    m._clocks = _Declared({clock.name for clock in clocks}, own)


def _demands(m: Any) -> Iterator[tuple[float, bool]]:
    """For each added bound or constraint that can push a clock later: see `_delay`."""
    clocks = [x for name in m._clocks.clocks for x in getattr(m, name, {}).values()]
    keys = set(map(id, clocks))
    yield from ((least, False) for x in clocks if (least := x.value if x.fixed else x.lb))
    for family in m.component_objects(pyo.Constraint, active=True):
        if family.name not in m._clocks.own:
            yield from filter(None, (_delay(own, keys) for own in family.values()))


def may_hold_back(m: Any) -> bool:
    """False if it is known that nothing which was added makes a vehicle wait."""
    return not hasattr(m, "_clocks") or any(_demands(m))


def waiting_demanded(m: Any) -> float:
    """The longest that added constraints and bounds can make the vehicles wait, in all."""
    if not hasattr(m, "_clocks"):
        return 0.0
    demands = list(_demands(m))
    latest = max((delay for delay, relative in demands if not relative), default=0.0)
    gaps = sorted(delay for delay, relative in demands if relative)
    # A plan has fewer events than the model has clocks, so no chain of gaps is longer than that.
    events = sum(len(getattr(m, name, ())) for name in m._clocks.clocks)
    return float(latest + sum(gaps[-events:]))


def _delay(constraint: Any, clocks: set[int]) -> tuple[float, bool] | None:
    """How late it can force a clock to be, and whether that counts from another clock.

    None if it pushes no clock later.
    """
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    parts = generate_standard_repn(body, quadratic=False)
    terms = list(zip(parts.linear_vars, parts.linear_coefs, strict=True))
    delays, relative = [], False
    for sign, side in (1, lower), (-1, upper):
        pushed = [sign * weight for x, weight in terms if id(x) in clocks and sign * weight > 0]
        if side is None or not pushed:
            continue
        # The other variables at their least helpful. One without such a bound counts as 0.
        others = ((sign * weight, x) for x, weight in terms if id(x) not in clocks)
        least = sum(weight * ((x.lb if weight > 0 else x.ub) or 0.0) for weight, x in others)
        delays.append((sign * (side - parts.constant) - least) / min(pushed))
        relative |= any(id(x) in clocks and sign * weight < 0 for x, weight in terms)
    return (max([0.0, *filter(math.isfinite, delays)]), relative) if delays else None
