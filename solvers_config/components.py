"""Refuse a model that holds something which its solver would pass over in silence."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.kernel.base import ICategorizedObject

from truckdrone.models.errors import InputError, SolverError

#: What every solver honours, or what restricts nothing by itself.
_ALGEBRAIC = {
    *(pyo.Block, pyo.Var, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression),
    *(pyo.Constraint, pyo.Objective, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
    *(pyo.BooleanVar, pyo.ExternalFunction),
}
#: By the name of a kind of component, Pyomo's transformation that turns it into constraints.
_TRANSFORMATIONS = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_disjunction",
    "Arc": "network.expand_arcs",
}
LOGIC = ("Disjunct", "Disjunction", "LogicalConstraint")


def require_honoured(model: Any, taker: str, also: Collection[str] = ()) -> None:
    """`taker` names a solver or file format, which takes algebra and the kinds `also`."""
    for kind in sorted(model.collect_ctypes(active=True) - _ALGEBRAIC, key=str):
        found = next(model.component_objects(kind, active=True), None)
        if found is None or kind.__name__ in also:
            continue
        advice = "pyomo:NAME hands the model to a solver that may know them"
        if transformation := _TRANSFORMATIONS.get(kind.__name__):
            advice = f"call pyo.TransformationFactory({transformation!r}).apply_to(m) first"
        raise SolverError(f"{found.name} is a {kind.__name__}, which {taker} cannot take; {advice}")
    for name, value in _plain_attributes(model):
        if isinstance(value, ICategorizedObject):
            raise InputError(
                f"m.{name} is from pyomo.kernel, which a ConcreteModel ignores; write it with "
                "pyo.Constraint, and a cone with truckdrone.formulations.cones.norm"
            )
        unattached = isinstance(value, pyo.Constraint) and value.parent_block() is None
        if unattached or isinstance(value, RelationalExpression):
            raise InputError(
                f"m.{name} is no constraint of the model, and would be ignored; assign it as "
                "pyo.Constraint(expr=...), or add it to a pyo.ConstraintList"
            )


def _plain_attributes(model: Any) -> Iterator[tuple[str, Any]]:
    """The blocks' attributes. A list or dict, which can be long, is judged by its first item."""
    for block in model.block_data_objects(active=True):
        for name, value in vars(block).items():
            if name.startswith("_"):
                continue
            yield name, value
            if type(value) in (list, tuple, dict) and value:
                yield name, next(iter(value.values() if isinstance(value, Mapping) else value))
