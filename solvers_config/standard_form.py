"""The sparse standard form that every backend reads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from truckdrone.models.geometry import Flags, Floats, Ints

SECTIONS = ("cost", "offset", "lower", "upper", "row_lower", "row_upper", "constant", "entries")


class Row(NamedTuple):
    """One more linear constraint: lower <= coefficients . x[columns] <= upper."""

    columns: Ints
    coefficients: Floats
    lower: float
    upper: float
    #: The factor by which scaling has divided it.
    unit: float = 1.0

    @property
    def impossible(self) -> bool:
        return self.lower == math.inf or self.upper == -math.inf

    def violation(self, values: Floats) -> float:
        total = float(self.coefficients @ values[self.columns])
        return max(self.lower - total, total - self.upper)


class Column(NamedTuple):
    """One more variable, with its coefficients in the form's own rows."""

    rows: Ints
    coefficients: Floats
    cost: float
    lower: float
    upper: float
    integer: bool


class OrderedSet(NamedTuple):
    """A special ordered set: at most `level` of these columns, and adjacent ones, are not 0."""

    level: int
    columns: list[int]


@dataclass(eq=False)
class StandardForm:
    """Minimise `x . hessian x / 2 + cost . x + offset` subject to

        lower <= x <= upper, integer where `integer`,
        row_lower <= linear x <= row_upper,
        each block (t, v) of `conic x + constant` satisfying |v| <= t,
        and the `ordered_sets`.

    All numbers live in the one vector `numbers`, and the named arrays are views of it, so
    that new parameter values reach them in a single assignment.
    """

    numbers: Floats
    #: Where each of SECTIONS lies in `numbers`.
    slices: dict[str, slice]
    integer: Flags
    #: The linear rows that are equations whatever the parameters.
    equalities: Flags
    #: Compressed-row pattern of `entries`: the linear rows, then the cones' rows.
    row_starts: Ints
    entry_columns: Ints
    cone_sizes: Sequence[int]
    #: The positions in `numbers` that depend on parameters.
    varying: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    #: Sparse, symmetric and positive semidefinite; None if the objective is linear.
    hessian: Any = None
    ordered_sets: Sequence[OrderedSet] = ()

    def __getitem__(self, section: str) -> Floats:
        return self.numbers[self.slices[section]]

    def positions(self, section: str) -> Ints:
        where = self.slices[section]
        return np.arange(where.start, where.stop)

    def varies(self, *sections: str) -> bool:
        return any(np.isin(self.positions(s), self.varying).any() for s in sections)

    @property
    def column_count(self) -> int:
        return len(self.integer)

    @property
    def row_count(self) -> int:
        return len(self["row_lower"])

    @property
    def offset(self) -> float:
        return float(self.numbers[self.slices["offset"].start])

    def objective_at(self, values: Floats) -> float:
        squares = 0.0 if self.hessian is None else values @ (self.hessian @ values) / 2
        return float(self["cost"] @ values + squares) + self.offset

    @property
    def impossible(self) -> bool:
        """Is something asked to be infinite? Several solvers would take that for no bound."""
        lowest = np.append(self["lower"], self["row_lower"])
        highest = np.append(self["upper"], self["row_upper"])
        return bool(np.isposinf(lowest).any() or np.isneginf(highest).any())

    @cached_property
    def entry_rows(self) -> Ints:
        return np.repeat(np.arange(len(self.row_starts) - 1), np.diff(self.row_starts))

    @cached_property
    def cones(self) -> list[range]:
        """Each cone's rows within `conic`."""
        ends = np.cumsum(self.cone_sizes, dtype=np.int64).tolist()
        return [range(end - size, end) for end, size in zip(ends, self.cone_sizes, strict=True)]

    def _matrix(self) -> Any:
        shape = (len(self.row_starts) - 1, self.column_count)
        return sparse.csr_array((self["entries"], self.entry_columns, self.row_starts), shape)

    @property
    def linear(self) -> Any:
        return self._matrix()[: self.row_count]

    @property
    def conic(self) -> Any:
        return self._matrix()[self.row_count :]


def rows_of(matrix: Any, lower: Floats, upper: Floats) -> list[Row]:
    spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
    return [
        Row(matrix.indices[span], matrix.data[span], low, high)
        for span, low, high in zip(spans, lower, upper, strict=True)
    ]
