"""Read Pyomo expressions: their linear parts, and how a number depends on parameters."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types, native_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.repn import generate_standard_repn

#: Parameter position -> coefficient; the key CONSTANT holds the rest.
Affine = dict[int, float]
CONSTANT = -1


def affine_in(expression: Any, positions: Mapping[int, int]) -> Affine | None:
    """A variable-free expression as an affine function of the parameters, if it is one.

    `positions` maps id(parameter) to its place; all else counts at its present value.
    """
    if type(expression) in native_numeric_types:
        return {CONSTANT: expression}
    if id(expression) in positions:
        return {positions[id(expression)]: 1.0}
    if not expression.is_expression_type():
        return {CONSTANT: pyo.value(expression)}
    parts = []
    for argument in expression.args:
        part = affine_in(argument, positions)
        if part is None:
            return None
        parts.append(part)
    constant = [part.keys() == {CONSTANT} for part in parts]
    if all(constant):
        return {CONSTANT: pyo.value(expression)}
    if isinstance(expression, nodes.SumExpression) or expression.is_named_expression_type():
        total: Affine = {}
        for part in parts:
            for key, coefficient in part.items():
                total[key] = total.get(key, 0.0) + coefficient
        return total
    if isinstance(expression, nodes.NegationExpression):
        return _times(parts[0], -1.0)
    if isinstance(expression, nodes.ProductExpression) and any(constant):
        number, other = parts if constant[0] else parts[::-1]
        return _times(other, number[CONSTANT])
    if isinstance(expression, nodes.DivisionExpression) and constant[1]:
        return _times(parts[0], 1.0 / parts[1][CONSTANT])
    return None


def _times(affine: Affine, factor: float) -> Affine:
    return {key: factor * coefficient for key, coefficient in affine.items()}


class _Sum(NamedTuple):
    """The fields of Pyomo's linear form that the compiler reads."""

    constant: float
    linear_vars: list[Any]
    linear_coefs: list[float]
    nonlinear_expr: None = None


def _plain_sum(expression: Any) -> _Sum | None:
    """A sum of distinct variables with plain coefficients, read several times faster than Pyomo's
    general walker does; None for anything else."""
    constant, variables, coefficients = 0.0, [], []
    terms = expression.args if type(expression) is nodes.LinearExpression else (expression,)
    for term in terms:
        weight, factor = term.args if type(term) is nodes.MonomialTermExpression else (1.0, term)
        if type(weight) not in native_numeric_types:
            return None
        if type(factor) in native_numeric_types:
            constant += factor
        elif not factor.is_potentially_variable() or (factor.is_variable_type() and factor.fixed):
            constant += weight * factor()
        elif not factor.is_variable_type():
            return None
        elif weight:
            variables.append(factor)
            coefficients.append(weight)
    distinct = len(set(map(id, variables))) == len(variables)
    return _Sum(constant, variables, coefficients) if distinct else None


def linear_parts(expression: Any, symbolic: bool) -> Any:
    """Pyomo's linear form of `expression`; with `symbolic`, parameters stay expressions."""
    if not symbolic and (plain := _plain_sum(expression)):
        return plain
    return generate_standard_repn(expression, compute_values=not symbolic, quadratic=False)


class Parts(NamedTuple):
    """What some expressions hold, each by its id: everything whose edit would change them."""

    variables: dict[int, Any]
    parameters: dict[int, Any]
    expressions: dict[int, Any]


def parts_of(expressions: Iterable[Any]) -> Parts:
    found, waiting = Parts({}, {}, {}), list(expressions)
    while waiting:
        node = waiting.pop()
        if type(node) is nodes.MonomialTermExpression:  # by far the commonest
            weight, variable = node.args
            found.variables[id(variable)] = variable
            node = weight
        if type(node) in native_types:
            continue
        if node.is_variable_type():
            found.variables[id(node)] = node
        elif node.is_parameter_type():
            found.parameters[id(node)] = node
        elif node.is_expression_type() and id(node) not in found.expressions:
            if node.is_named_expression_type():
                found.expressions[id(node)] = node
            waiting += node.args
    return found
