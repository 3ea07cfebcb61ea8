"""Write a norm as it stands in a paper: `norm(point(m.launch, k) - target) <= m.distance[k]`."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import InequalityExpression, ProductExpression

AXES = (0, 1)


def point(component: Any, *index: Any) -> Any:
    """The entries [*index, axis] of a Var or Param, as a vector that can be added and scaled."""
    vector = np.empty(len(AXES), dtype=object)
    for axis in AXES:
        vector[axis] = component[(*index, axis) if index else axis]
    return vector


class _SquaredNormBound(InequalityExpression):
    """|v|² ≤ t², whose dual value is to be given for |v| ≤ t, as the user wrote it."""

    __slots__ = ()
    bounds_a_norm = True


class norm:
    """The Euclidean norm of affine expressions. It can be bounded from above, and nothing else.

    The comparison is an ordinary Pyomo expression, which the compiler reads as a cone.
    """

    #: Makes NumPy leave `np.float64(5) >= norm(...)` to this class.
    __array_ufunc__ = None

    def __init__(self, vector: Iterable[Any]) -> None:
        self._squares = sum(entry**2 for entry in vector)

    def __le__(self, bound: Any) -> Any:
        if isinstance(bound, np.generic | np.ndarray):
            bound = bound.item()
        # More solvers take the squared form, but it is the same only if the bound is not negative.
        if not _has_no_sign(bound):
            return pyo.sqrt(self._squares) <= bound
        squared = self._squares <= bound**2
        return _SquaredNormBound(squared.args, False) if hasattr(squared, "args") else squared


def _has_no_sign(bound: Any) -> bool:
    if isinstance(bound, Real):
        return float(bound) >= 0
    if bound.is_parameter_type() or bound.is_variable_type():
        owner = bound if bound.is_variable_type() else bound.parent_component()
        lowest = owner.domain.bounds()[0]
        return lowest is not None and lowest >= 0
    return isinstance(bound, ProductExpression) and all(map(_has_no_sign, bound.args))
