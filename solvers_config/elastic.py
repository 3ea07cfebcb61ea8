"""Let a model's constraints and bounds be broken, by slack variables that measure how far."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo

from truckdrone.solvers_config.cones import constraint_as_cone

#: Stands before a variable's name, for the family of its bounds and fixed values.
BOUNDS = "bounds of "


class Softened(NamedTuple):
    #: The name of the constraint, which may be indexed; or BOUNDS and a variable's name.
    family: str
    index: Any
    slack: Any
    doc: str | None


def soften(model: Any, families: Collection[str] | None = None) -> list[Softened]:
    """Change the model in place; None: every family.

    The list ends with the families that a modeller has most likely added last: the constraints in
    the order of their declaration, and then the bounds that differ within a variable.
    """
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    variables = list(model.component_objects(pyo.Var))
    model.slack_of = pyo.VarList(domain=pyo.NonNegativeReals)
    model.soft_bounds, model.soft_sides = pyo.ConstraintList(), pyo.ConstraintList()
    middle = []
    for constraint in constraints:
        family = constraint.parent_component()
        if families is None or family.name in families:
            slack = model.slack_of.add()
            doc = str(constraint.expr) if family.name == "lazy_cuts" else family.doc
            _soften_constraint(model, constraint, slack)
            middle.append(Softened(family.name, constraint.index(), slack, doc))
    first, last = list[Softened](), list[Softened]()
    for variable in variables:
        if families is None or BOUNDS + variable.name in families:
            uniform = len({_limits(entry) for entry in variable.values()}) == 1
            (first if uniform and len(variable) > 1 else last).extend(_soft_bounds(model, variable))
    return first + middle + last


def _soften_constraint(model: Any, constraint: Any, slack: Any) -> None:
    lower, body, upper = constraint.to_bounded_expression()
    linear = not hasattr(body, "polynomial_degree") or body.polynomial_degree() in (0, 1)
    if not linear and (cone := constraint_as_cone(constraint)) is not None:
        bound, *vector = cone.rows
        constraint.set_value(pyo.sqrt(sum(entry**2 for entry in vector)) <= bound + slack)
        return
    sides = [] if lower is None else [body + slack >= lower]
    sides += [] if upper is None else [body - slack <= upper]
    if sides:
        constraint.set_value(sides[0])
    for side in sides[1:]:
        model.soft_sides.add(side)


def _limits(variable: Any) -> tuple[Any, Any]:
    return (variable.value, variable.value) if variable.fixed else variable.bounds


def _soft_bounds(model: Any, variable: Any) -> Iterator[Softened]:
    for index, entry in variable.items():
        lower, upper = limits = _limits(entry)
        usual = (entry.domain.bounds(), (0, 1), (0, None))
        # A fixed continuous variable may be a factor of a product, which must stay linear.
        if limits in usual or (entry.fixed and entry.is_continuous()):
            continue
        slack = model.slack_of.add()
        entry.unfix()
        entry.bounds = 0 if lower is not None and lower >= 0 else None, None
        if lower is not None:
            model.soft_bounds.add(entry + slack >= lower)
        if upper is not None:
            model.soft_bounds.add(entry - slack <= upper)
        yield Softened(BOUNDS + variable.name, index, slack, variable.doc)
