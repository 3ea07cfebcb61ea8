"""Recognise the constraints that are second-order cones, in their usual spellings."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_fixed
from pyomo.core.expr.relational_expr import InequalityExpression


class Cone(NamedTuple):
    """|v| <= t, and how a constraint spells that."""

    #: t, v1, v2, ...
    rows: list[Any]
    #: One more unit on the constraint's right-hand side adds `slope / t**power` to t.
    slope: float = 1.0
    power: int = 0


def plain_cone(inequality: Any) -> Cone | None:
    """`cone_of` for its commonest spelling, v1**2 + v2**2 + ... <= t**2; None for any other."""
    if not isinstance(inequality, InequalityExpression):
        return None
    squares, bound = inequality.args
    if type(squares) is not nodes.SumExpression:
        return None
    if not all(_is_power(term, 2) for term in (bound, *squares.args)):
        return None
    rows = [term.args[0] for term in (bound, *squares.args)]
    return Cone(rows, 0.5, 1) if _never_negative(rows[0]) else None


def cone_of(expression: Any) -> Cone | None:
    """The cone that `expression <= 0` states, if it is spelt in one of the known ways.

    The root of a sum of squares may stand below anything. A sum of squares may stand below a
    constant, an affine expression, or a square or product whose factors cannot be negative.
    """
    terms = list(_terms(expression, 1.0))
    roots = [(weight, term) for weight, term in terms if _is_root(term)]
    if len(roots) == 1 and roots[0][0] > 0:
        weight, root = roots[0]
        bases = [_base(w, term) for w, term in _terms(root.args[0], 1.0)]
        bound = -sum(w * term for w, term in terms if term is not root) / weight
        return _if_complete(Cone([bound, *bases], 1 / weight))
    return _below_a_square(terms) or _below_a_product(terms)


def constraint_as_cone(constraint: Any) -> Cone | None:
    lower, body, upper = constraint.to_bounded_expression()
    if (lower is None) == (upper is None):
        return None
    return plain_cone(constraint.expr) or cone_of(body - upper if lower is None else lower - body)


def _if_complete(cone: Cone) -> Cone | None:
    return None if any(row is None for row in cone.rows) else cone


def _below_a_square(terms: list[tuple[float, Any]]) -> Cone | None:
    below = [(-weight, term) for weight, term in terms if weight < 0]
    if len(below) > 1:
        return None
    bases = [_base(weight, term) for weight, term in terms if weight > 0]
    bound = _base(*below[0]) if below else 0.0
    if bound is not None and not _never_negative(bound):
        bound = abs(bound) if is_fixed(bound) else None
    return _if_complete(Cone([bound, *bases], 0.5, 1))


def _below_a_product(terms: list[tuple[float, Any]]) -> Cone | None:
    """A rotated cone: |v|² <= y z is |(2 v, y - z)| <= y + z. An affine bound has z = 1."""
    bases, rest = [], []
    for weight, term in terms:
        if weight > 0 and not is_fixed(term) and (base := _base(weight, term)) is not None:
            bases.append(2 * base)
        else:
            rest.append((-weight, term))
    products = [pair for pair in rest if not _is_affine(pair[1])]
    y, z = sum(weight * term for weight, term in rest), 1.0
    if products:
        weight, product = products[0]
        if len(products) > 1 or weight < 0 or not isinstance(product, nodes.ProductExpression):
            return None
        constants = [(-w, term) for w, term in rest if term is not product]
        if not all(map(_never_negative, product.args)) or not all(
            w > 0 and type(term) in native_numeric_types for w, term in constants
        ):
            return None
        bases += [2 * (w * term) ** 0.5 for w, term in constants]
        y, z = weight * product.args[0], product.args[1]
    return Cone([y + z, y - z, *bases], 2.0, 1) if bases else None


def _is_affine(term: Any) -> bool:
    return is_fixed(term) or term.polynomial_degree() == 1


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
