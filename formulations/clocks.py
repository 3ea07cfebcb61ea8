"""Keep a model's big-M large enough for the waiting that a user's constraints can demand.

A big-M is a time by which the plan is done. A constraint such as "not before 500", added later,
would make it cut plans off. So a builder declares its clocks, the finished model is searched for
constraints that push them later, and it is built again with more room if need be.
"""

import math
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


def waiting_demanded(m: Any) -> float:
    """The longest that added constraints and bounds can make the vehicles wait, in all."""
    if (declared := getattr(m, "_clocks", None)) is None:
        return 0.0
    clocks = [x for name in declared.clocks for x in getattr(m, name, {}).values()]
    keys = set(map(id, clocks))
    latest = max(((x.value if x.fixed else x.lb) or 0.0 for x in clocks), default=0.0)
    gaps = []
    for family in m.component_objects(pyo.Constraint, active=True):
        for constraint in () if family.name in declared.own else family.values():
            delay, relative = _delay(constraint, keys)
            latest = latest if relative else max(latest, delay)
            gaps += [delay] * relative
    # A plan has fewer events than the model has clocks, so no chain of gaps is longer than that.
    return float(latest + sum(sorted(gaps)[-len(clocks) :]))


def _delay(constraint: Any, clocks: set[int]) -> tuple[float, bool]:
    """How late it can force a clock to be; and whether that counts from another clock."""
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    parts = generate_standard_repn(body, quadratic=False)
    terms = list(zip(parts.linear_vars, parts.linear_coefs, strict=True))
    delay, relative = 0.0, False
    for sign, side in (1, lower), (-1, upper):
        pushed = [sign * weight for x, weight in terms if id(x) in clocks and sign * weight > 0]
        if side is None or not pushed:
            continue
        # The other variables at their least helpful. One without such a bound counts as 0.
        others = ((sign * weight, x) for x, weight in terms if id(x) not in clocks)
        least = sum(weight * ((x.lb if weight > 0 else x.ub) or 0.0) for weight, x in others)
        delay = max(delay, (sign * (side - parts.constant) - least) / min(pushed))
        relative |= any(id(x) in clocks and sign * weight < 0 for x, weight in terms)
    return (delay if math.isfinite(delay) else 0.0), relative
