"""Read Pyomo expressions: how a number depends on parameters, and which rows are cones."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_fixed
from pyomo.core.expr.relational_expr import InequalityExpression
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


def plain_cone(inequality: Any) -> list[Any] | None:
    """`cone_of` for its commonest spelling, v1**2 + v2**2 + ... <= t**2; None for any other."""
    if type(inequality) is not InequalityExpression:
        return None
    squares, bound = inequality.args
    if type(squares) is not nodes.SumExpression:
        return None
    if not all(_is_power(term, 2) for term in (bound, *squares.args)):
        return None
    rows = [term.args[0] for term in (bound, *squares.args)]
    return rows if _never_negative(rows[0]) else None


def cone_of(expression: Any) -> list[Any] | None:
    """[t, v1, v2, ...] if `expression <= 0` says |v| <= t, else None.

    Two spellings are known: squares below a square whose base cannot be negative (or below a
    constant), and the root of a sum of squares below anything.
    """
    terms = list(_terms(expression, 1.0))
    roots = [(weight, term) for weight, term in terms if _is_root(term)]
    if len(roots) == 1 and roots[0][0] > 0:
        weight, root = roots[0]
        bases = [_base(w, term) for w, term in _terms(root.args[0], 1.0)]
        bound = -sum(w * term for w, term in terms if term is not root) / weight
    else:
        below = [(-weight, term) for weight, term in terms if weight < 0]
        if len(below) > 1:
            return None
        bases = [_base(weight, term) for weight, term in terms if weight > 0]
        bound = _base(*below[0]) if below else 0.0
        if bound is not None and not _never_negative(bound):
            bound = abs(bound) if is_fixed(bound) else None
    return None if any(part is None for part in [bound, *bases]) else [bound, *bases]


def _terms(expression: Any, weight: float) -> Iterator[tuple[float, Any]]:
    """The summands of `expression` as (number, factor); a plain number's factor is 1."""
    if type(expression) in native_numeric_types:
        if expression:
            yield weight * expression, 1.0
    elif not expression.is_expression_type():
        yield weight, expression
    elif isinstance(expression, nodes.SumExpression) or expression.is_named_expression_type():
        for argument in expression.args:
            yield from _terms(argument, weight)
    elif isinstance(expression, nodes.NegationExpression):
        yield from _terms(expression.args[0], -weight)
    elif (
        isinstance(expression, nodes.ProductExpression)
        and type(expression.args[0]) in native_numeric_types
    ):
        yield from _terms(expression.args[1], weight * expression.args[0])
    else:
        yield weight, expression


def _is_root(term: Any) -> bool:
    if isinstance(term, nodes.UnaryFunctionExpression):
        return term.getname() == "sqrt" and not is_fixed(term)
    return _is_power(term, 0.5) and not is_fixed(term)


def _is_power(term: Any, exponent: float) -> bool:
    return (
        isinstance(term, nodes.PowExpression)
        and type(term.args[1]) in native_numeric_types
        and term.args[1] == exponent
    )


def _base(weight: float, term: Any) -> Any:
    """The expression whose square is `weight * term`, or None."""
    if weight < 0:
        return None
    if _is_power(term, 2) or (
        isinstance(term, nodes.ProductExpression) and term.args[0] is term.args[1]
    ):
        return weight**0.5 * term.args[0]
    return (weight * term) ** 0.5 if is_fixed(term) else None


def _never_negative(expression: Any) -> bool:
    if type(expression) in native_numeric_types:
        return bool(expression >= 0)
    if type(expression) is nodes.MonomialTermExpression and all(
        map(_never_negative, expression.args)
    ):
        return True
    if expression.is_variable_type() and not expression.fixed:
        lowest = expression.lb
    elif expression.is_parameter_type():
        lowest = expression.parent_component().domain.bounds()[0]
    elif is_fixed(expression):
        return False  # true today, perhaps not after an update
    else:
        lowest = compute_bounds_on_expr(expression)[0]
    return lowest is not None and lowest >= 0
