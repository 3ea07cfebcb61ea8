"""The standard form as Gurobi, CPLEX and Xpress take it: rows with one side each."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from truckdrone.models.geometry import Floats, Ints
from truckdrone.solvers_config.standard_form import Row, StandardForm


class OneSidedRows(NamedTuple):
    matrix: Any
    #: "E" for =, "L" for <= and "G" for >=.
    senses: list[str]
    sides: Floats
    #: For each row, the number of the two-sided row that it came from; and how many those are.
    sources: Ints
    source_count: int

    @classmethod
    def split(cls, matrix: Any, lower: Floats, upper: Floats) -> "OneSidedRows":
        """The rows keep their order. A range becomes two rows, and a free row none."""
        equal = lower == upper
        wanted = [equal, np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal]
        sources, kinds = np.nonzero(np.transpose(wanted))
        senses = np.array(["E", "L", "G"])[kinds]
        sides = np.where(senses == "G", lower[sources], upper[sources])
        return cls(matrix[sources], senses.tolist(), sides, sources, len(lower))

    @classmethod
    def of_cuts(cls, cuts: Sequence[Row], width: int) -> "OneSidedRows":
        return cls.split(*_stacked(cuts, width))

    @classmethod
    def of_form(cls, form: StandardForm, cuts: Sequence[Row]) -> "OneSidedRows":
        return cls.split(*rows_and_cuts(form, cuts))

    def terms(self) -> list[tuple[list[int], list[float]]]:
        """Each row's columns and coefficients."""
        columns, weights = self.matrix.indices.tolist(), self.matrix.data.tolist()
        spans = map(slice, self.matrix.indptr[:-1], self.matrix.indptr[1:])
        return [(columns[span], weights[span]) for span in spans]

    def by_source(self, multipliers: Any) -> Floats:
        """The multipliers of the two-sided rows."""
        return np.bincount(self.sources, multipliers, self.source_count).astype(float)


def _stacked(cuts: Sequence[Row], width: int) -> tuple[Any, Floats, Floats]:
    starts = np.cumsum([0, *(len(cut.columns) for cut in cuts)])
    columns = np.concatenate([np.empty(0, np.int64), *(cut.columns for cut in cuts)])
    weights = np.concatenate([[], *(cut.coefficients for cut in cuts)])
    lower, upper = np.array([(cut.lower, cut.upper) for cut in cuts], float).reshape(-1, 2).T
    return sparse.csr_array((weights, columns, starts), (len(cuts), width)), lower, upper


def rows_and_cuts(form: StandardForm, cuts: Sequence[Row]) -> tuple[Any, Floats, Floats]:
    """The matrix and the two sides of the form's linear rows, followed by the cuts."""
    matrix, lower, upper = _stacked(cuts, form.column_count)
    return (
        sparse.vstack([form.linear, matrix], "csr") if cuts else form.linear,
        np.append(form["row_lower"], lower),
        np.append(form["row_upper"], upper),
    )


class ConeColumns(NamedTuple):
    """A further column for each row of a cone, as solvers know a cone only by plain variables."""

    lower: Floats
    #: The equations that tie them to the form's own columns.
    rows: OneSidedRows
    #: Each cone as squares that sum to 0 or less: its columns, and their weights.
    squares: list[tuple[list[int], list[float]]]

    @classmethod
    def of_form(cls, form: StandardForm) -> "ConeColumns":
        constant, first = form["constant"], form.column_count
        lower = np.full(len(constant), -math.inf)
        lower[[cone.start for cone in form.cones]] = 0.0
        matrix = sparse.hstack([-form.conic, sparse.eye_array(len(constant))], "csr")
        squares = [
            ([first + row for row in cone], [-1.0] + [1.0] * (len(cone) - 1)) for cone in form.cones
        ]
        return cls(lower, OneSidedRows.split(matrix, constant, constant), squares)
