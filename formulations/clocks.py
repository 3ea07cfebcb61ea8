"""Tell how large a model's big-M must be for the waiting that a user's additions can demand.

A big-M is a time by which the plan is done. A constraint such as "not before 500", added later,
would make it cut plans off. So a builder declares its clocks, and what is added is examined.

Hold all other variables of a solution fixed, and move its clocks as early as the constraints allow.
That is no worse, unless the objective rewards a late clock. Each clock then lies at the end of a
chain of tight constraints, in which no clock occurs twice. If each addition is a limit from above,
a time before which one clock may not be, or a gap between two clocks, the length of such a chain is
known. Of any other addition nothing is assumed, and `late_plans` states what the big-M leaves out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

#: A model with any other kind of component may restrict its clocks in ways that are not examined.
_EXAMINED = {pyo.Block, pyo.Var, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression}
_EXAMINED |= {pyo.Constraint, pyo.Objective, pyo.Suffix}


@dataclass
class Clocks:
    """What a builder has declared."""

    names: set[str]
    #: The builder's own constraints with their expressions, for which its big-M allows.
    own: list[tuple[Any, Any]]
    #: The big-M, the clock of the plan's end, and those of the customers' services.
    horizon: float | None
    end: Any
    services: list[Any]
    #: Set by whoever had the model built: the `waiting_room` in the big-M, and whether that is
    #: known to be enough.
    room: float = 0.0
    suffices: bool = True


class Waiting(NamedTuple):
    """A time until which the additions can make the vehicles wait, in all."""

    until: float
    #: False if that is only a guess.
    proven: bool


class _Demand(NamedTuple):
    clock: Any
    delay: float
    #: Does the delay count from another clock?
    relative: bool
    #: Is it of one of the kinds whose effect is known?
    known: bool


def declare_clocks(
    m: Any, *clocks: Any, horizon: float | None = None, end: Any = None, services: Any = ()
) -> None:
    """Call this last, in a builder whose big-M `horizon` includes `instance.waiting_room`."""
    own = [(row, row.expr) for row in m.component_data_objects(pyo.Constraint)]
    m._clocks = Clocks({clock.name for clock in clocks}, own, horizon, end, list(services))


def clocks_of(m: Any) -> Clocks | None:
    return getattr(m, "_clocks", None)


def clock_variables(m: Any) -> list[Any]:
    return [x for name in sorted(m._clocks.names) for x in getattr(m, name, {}).values()]


def _demands(m: Any) -> Iterator[_Demand]:
    """One for each bound, added constraint or cost that can push a clock later."""
    clocks, start = clock_variables(m), getattr(m, "clocks_start", 0.0)
    keys, own = set(map(id, clocks)), {id(row): expression for row, expression in m._clocks.own}
    for x in clocks:
        least = (x.value if x.fixed else x.lb) or 0.0
        if least > start or not x.is_continuous():
            yield _Demand(x, least, False, x.is_continuous())
    if getattr(m, "lazy_constraints", None) or m.collect_ctypes(active=True) - _EXAMINED:
        yield _Demand(None, 0.0, False, False)
    for row in m.component_data_objects(pyo.Constraint, active=True):
        if own.get(id(row)) is not row.expr:
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            for sign, side in (1, lower), (-1, upper):
                if side is not None:
                    yield from _pushed_by(body, sign, side, keys)
    for objective in m.component_data_objects(pyo.Objective, active=True):
        for reward in _pushed_by(objective.expr, -int(objective.sense), 0.0, keys):
            yield reward._replace(delay=0.0, known=False)


def _pushed_by(body: Any, sign: int, side: float, clocks: set[int]) -> Iterator[_Demand]:
    """The demands of sign * body ≥ sign * side."""
    parts = generate_standard_repn(body, quadratic=False)
    if any(id(x) in clocks for x in parts.nonlinear_vars):
        yield _Demand(None, 0.0, False, False)
    terms = [(x, sign * own) for x, own in zip(parts.linear_vars, parts.linear_coefs, strict=True)]
    pushed = [(x, weight) for x, weight in terms if id(x) in clocks and weight > 0]
    earlier = [-weight for x, weight in terms if id(x) in clocks and weight < 0]
    # The other variables at their least helpful.
    others = [(weight, x.lb if weight > 0 else x.ub) for x, weight in terms if id(x) not in clocks]
    bounded = parts.nonlinear_expr is None and all(bound is not None for _, bound in others)
    least = sum(weight * (bound or 0.0) for weight, bound in others)
    for x, weight in pushed:
        delay = (sign * (side - parts.constant) - least) / weight
        known = bounded and len(pushed) == 1 and earlier in ([], [weight])
        yield _Demand(x, max(0.0, delay) if math.isfinite(delay) else 0.0, bool(earlier), known)


def may_hold_back(m: Any) -> bool:
    """False if it is known that nothing which was added makes a vehicle wait."""
    return clocks_of(m) is None or any(_demands(m))


def waiting_demanded(m: Any, opening: float = 0.0) -> Waiting:
    """`opening` is the time until which the instance's own windows can make a vehicle wait."""
    demands = [] if clocks_of(m) is None else list(_demands(m))
    latest = max([opening, *(own.delay for own in demands if not own.relative)])
    gaps: dict[int, float] = {}
    for own in (own for own in demands if own.relative):
        gaps[id(own.clock)] = max(own.delay, gaps.get(id(own.clock), 0.0))
    return Waiting(float(latest + sum(gaps.values())), all(own.known for own in demands))


def late_plans(m: Any, roomier: Any) -> Any:
    """A relaxation of the plans that end after the big-M of `m`; None if there is none to be had.

    `roomier` is the same builder's model with a larger big-M, and is changed into that relaxation.
    A constraint or bound that is the same in both does not rest on the big-M, and so holds for
    those plans too. All others are dropped.
    """
    declared, late = m._clocks, roomier._clocks
    if declared.horizon is None or late.end is None:
        return None
    for objective in roomier.component_data_objects(pyo.Objective, active=True):
        if not _is_unchanged(objective, m):
            return None
    for row in list(roomier.component_data_objects(pyo.Constraint, active=True)):
        if not _is_unchanged(row, m):
            row.deactivate()
    for x in roomier.component_data_objects(pyo.Var):
        twin = _twin(x, m)
        x.setlb(x.lb if twin is not None and twin.lb == x.lb else None)
        x.setub(x.ub if twin is not None and twin.ub == x.ub else None)
    roomier.ends_late = pyo.Constraint(expr=late.end >= declared.horizon)
    if late.services:  # a plan that ends so late has held a service back beyond the room
        start = getattr(roomier, "clocks_start", 0.0)
        since_start = sum(time - start for time in late.services)
        roomier.serves_late = pyo.Constraint(expr=since_start >= declared.room - start)
    roomier.lazy_constraints = None
    return roomier


def _twin(entry: Any, other: Any) -> Any:
    """The entry of the same name in another model; None if it has none."""
    family = other.find_component(entry.parent_component().name)
    return family[entry.index()] if family is not None and entry.index() in family else None


def _is_unchanged(entry: Any, other: Any) -> bool:
    return (twin := _twin(entry, other)) is not None and str(twin.expr) == str(entry.expr)
