"""Move a form whose numbers are far from 1 into the range where solvers' tolerances work.

Solvers use absolute tolerances, so a model in milliseconds or in UTM coordinates would be
solved wrongly. Factors are powers of two, which round nothing. Ordinary models pass unchanged.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from truckdrone.models.geometry import Flags, Floats, Ints
from truckdrone.solvers_config.standard_form import Column, Row, StandardForm

#: Sizes in this range stay as they are, and the others are brought to the target.
_SAFE = (0.5, 2.0**13)
_TARGET = 64.0
#: An edit may bring numbers in this wider range before the model has to be scaled anew.
_EDITED = (2.0**-12, 2.0**17)
_USUAL_OCTAVES = 8
#: A term below this share of its row is lost among the solvers' tolerances.
_VANISHING = 2.0**-17
#: Ten terms below this share of their row together are still within the gap of a proof.
_NEGLIGIBLE = 1e-8
#: A coefficient below this share of its neighbours is what rounding has left of a 0.
_NOISE = 1e-13
#: A cost this many times a solution's value still keeps its column out of a better solution,
#: and leaves the solver enough digits for the other costs.
_DETERRENT = 2.0**10
#: A scaled value this near its bound is at the bound, by the solvers' tolerances.
_AT_BOUND = 1e-7


class Scaling:
    """`form`: the original in the unknowns z, where x = origin + units * z.

    The objective is first sized by its largest term. If that is a penalty which good solutions
    avoid, `fit_objective` sizes it by a solution's value instead.
    """

    def __init__(self, original: StandardForm, initial: Floats, clocks_start: float = 0.0) -> None:
        self._start = _clock_starts(original, clocks_start)
        #: The objective with every clock at its start, which the solver is not shown.
        self.hidden_offset = original.objective_at(self._start) if self._start.any() else 0.0
        self._original = original = _measured_from(original, self._start)
        free = np.isinf(original["lower"]) & np.isinf(original["upper"]) & ~original.integer
        free &= original.hessian is None and not original.ordered_sets  # those would change
        self.origin = np.where(free & np.isfinite(initial), initial, 0.0)
        self._shift = _shift(original, self.origin)
        self.origin += self._start
        shifted = replace(original, numbers=self._shift @ original.numbers)

        self._sizes, row_sizes = _magnitudes(shifted)
        self.units, self._row_units = _unit(self._sizes), _unit(row_sizes)
        self._kept = ~_negligible(shifted, row_sizes)
        self._drops_entries = not self._kept.all()
        # A column of unknown size counts for little, unless its cost is a penalty.
        terms = shifted["cost"] * np.where(self._sizes > 0, self._sizes, _VANISHING)
        if original.hessian is not None:
            terms = np.append(terms, original.hessian.diagonal() * self.units**2)
        self.objective_unit = float(_unit(np.abs(terms).max(initial=0)))
        #: Per column, the share of its cost that the solver is shown.
        self._cost_shares = np.ones(original.column_count)
        #: If so, the solver's objective understates that of a solution which pays a penalty.
        self.lowers_costs = False
        self._apply()

    def _apply(self) -> None:
        original, row_units, linear = self._original, self._row_units, self._original.row_count
        #: Per linear row and then per row of a cone, the user's value of a scaled dual of 1.
        self.dual_units = self.objective_unit / row_units
        factors = np.concatenate(
            [
                self._cost_shares * self.units / self.objective_unit,
                [1 / self.objective_unit],
                np.tile(1 / self.units, 2),
                np.tile(1 / row_units[:linear], 2),
                1 / row_units[linear:],
                self._kept * self.units[original.entry_columns] / row_units[original.entry_rows],
            ]
        )
        transform = (sparse.diags_array(factors) @ (self._shift + self._offset_kept())).tocsr()
        varying = np.unique(transform[:, original.varying].tocoo().row).astype(np.int64)
        self._refresh = transform[varying]
        self.form = replace(original, numbers=transform @ original.numbers, varying=varying)
        if original.hessian is not None:
            units = sparse.diags_array(self.units)
            self.form.hessian = units @ original.hessian @ units / self.objective_unit
        self._finite = varying[np.isfinite(self.form.numbers[varying])]
        self._outgrown_at = 8 * max(_SAFE[1], self._largest_varying())

    def _cheapest(self) -> Floats:
        """Per column, the bound at which it costs least."""
        form = self._original
        return np.where(form["cost"] > 0, form["lower"], form["upper"])

    def _offset_kept(self) -> sparse.csr_array:
        """The map that keeps the objective as it is wherever the lowered columns cost least."""
        form, lowered = self._original, np.flatnonzero(self._cost_shares < 1)
        weights = (1 - self._cost_shares[lowered]) * self._cheapest()[lowered]
        places = form.positions("offset").repeat(len(lowered)), form.positions("cost")[lowered]
        return sparse.csr_array((weights, places), shape=self._shift.shape)

    def _unused(self, values: Floats) -> Flags:
        return np.abs(values - self._start - self._cheapest()) <= _AT_BOUND * self.units

    def value_of(self, values: Floats) -> float:
        """The objective less `hidden_offset`, free of the noise that a huge cost would magnify."""
        cleaned = np.where(self._unused(values), self._cheapest(), values - self._start)
        return self._original.objective_at(cleaned)

    def fit_objective(self, values: Floats) -> bool:
        """Size the objective for this solution; False if that changes nothing.

        Far larger costs, which the solution avoids, are lowered. That is a relaxation, so the
        solver's bounds still hold.
        """
        form = self._original
        terms, unused = np.abs(form["cost"] * self.units), self._unused(values)
        # A continuous column is known only as finely as its own unit allows.
        coarsest = terms[~unused & ~form.integer].max(initial=0.0) / _TARGET
        size = max(abs(self.value_of(values)), coarsest)
        if size == 0:
            return False
        sections = [form.positions(name) for name in ("cost", "lower", "upper")]
        lowered = unused & (terms > _DETERRENT * size) & ~np.isin(sections, form.varying).any(0)
        lowered &= form.hessian is None
        shares = np.where(lowered, _DETERRENT * size / np.where(lowered, terms, 1.0), 1.0)
        unit = float(np.exp2(np.round(np.log2(size / _TARGET))))
        if unit == self.objective_unit and np.array_equal(lowered, self._cost_shares < 1):
            return False
        self.objective_unit, self._cost_shares = unit, shares
        self.lowers_costs = bool(lowered.any())
        self._apply()
        return True

    def _largest_varying(self) -> float:
        return float(np.abs(self.form.numbers[self._finite]).max(initial=0))

    @property
    def outgrown(self) -> bool:
        """Have updates brought numbers far larger than those that the factors were chosen for?"""
        return self._largest_varying() > self._outgrown_at

    def refresh(self) -> None:
        """Follow an update of the original."""
        self.form.numbers[self.form.varying] = self._refresh @ self._original.numbers

    def following(self, base: Floats, slopes: Any) -> tuple[Floats, Any]:
        """An affine map to the original's varying numbers, carried over to the scaled ones."""
        original = self._original
        numbers = original.numbers.copy()
        numbers[original.varying] = base
        return self._refresh @ numbers, (self._refresh[:, original.varying] @ slopes).tocsr()

    def scale(self, values: Floats) -> Floats:
        return (values - self.origin) / self.units

    def unscale(self, values: Floats) -> Floats:
        return self.origin + self.units * values

    @property
    def rests_on_bounds(self) -> bool:
        """Has a number been changed on the strength of the variables' present bounds?"""
        return self.lowers_costs or self._drops_entries or bool(self._start.any())

    def hidden_cost(self, column: int) -> float:
        """The part of a lowered cost that the solver is not shown."""
        return float(self._original["cost"][column] * (1 - self._cost_shares[column]))

    def scale_row(self, row: Row) -> Row:
        unit = float(_unit(np.abs(row.coefficients * self._sizes[row.columns]).max(initial=0)))
        moved = row.coefficients @ self.origin[row.columns]
        coefficients = row.coefficients * self.units[row.columns] / unit
        lower, upper = (row.lower - moved) / unit, (row.upper - moved) / unit
        return Row(row.columns, coefficients, float(lower), float(upper), unit)

    def scale_column(self, column: Column) -> Column:
        """An added column keeps the user's unit."""
        self.origin, self.units, self._sizes = (
            np.concatenate([own, [value]])
            for own, value in ((self.origin, 0.0), (self.units, 1.0), (self._sizes, 1.0))
        )
        return column._replace(
            coefficients=column.coefficients / self._row_units[column.rows],
            cost=column.cost / self.objective_unit,
        )


def well_scaled(numbers: Floats, least: float = _EDITED[0]) -> bool:
    """Do these scaled numbers, which an edit has brought, still suit the factors?"""
    sizes = np.abs(numbers)
    return not ((sizes > 0) & (sizes < least) | (sizes > _EDITED[1]) & (sizes < np.inf)).any()


def _unit(size: Floats) -> Floats:
    safe = (size == 0) | ((size >= _SAFE[0]) & (size <= _SAFE[1]))
    return np.exp2(np.round(np.log2(np.where(safe, _TARGET, size) / _TARGET)))


def _clock_starts(form: StandardForm, start: float) -> Floats:
    """Per column: `start` if it cannot be earlier, and else 0. Only a constant MILP is moved."""
    plain = form.hessian is None and not (form.cone_sizes or form.ordered_sets or len(form.varying))
    return np.where(plain & ~form.integer & (form["lower"] >= start), start, 0.0)


def _measured_from(form: StandardForm, start: Floats) -> StandardForm:
    """Unlike `_shift`, this rounds nothing in a row that holds the difference of two clocks."""
    if not start.any():
        return form
    moved, in_rows = replace(form, numbers=form.numbers.copy()), form.linear @ start
    for side in "lower", "upper":
        moved[side][:] -= start
        moved[f"row_{side}"][:] -= in_rows
    moved["offset"][:] = 0.0
    return moved


def _shift(form: StandardForm, origin: Floats) -> sparse.csr_array:
    """The linear map of `numbers` that substitutes origin + x for x."""
    entries, rows, moved = form.positions("entries"), form.entry_rows, origin[form.entry_columns]
    linear = rows < form.row_count
    cone_rows = rows[~linear] - form.row_count
    terms = [
        (np.arange(len(form.numbers)), np.arange(len(form.numbers)), np.ones(len(form.numbers))),
        (form.positions("offset").repeat(len(origin)), form.positions("cost"), origin),
        (form.positions("row_lower")[rows[linear]], entries[linear], -moved[linear]),
        (form.positions("row_upper")[rows[linear]], entries[linear], -moved[linear]),
        (form.positions("constant")[cone_rows], entries[~linear], moved[~linear]),
    ]
    target, source, weight = map(np.concatenate, zip(*terms, strict=True))
    used = weight != 0
    return sparse.csr_array((weight[used], (target[used], source[used])))


def _negligible(form: StandardForm, row_sizes: Floats) -> Flags:
    """The coefficients of binaries that are as small as a tolerance, which misleads a presolver."""
    binary = form.integer & (form["lower"] >= 0) & (form["upper"] <= 1)
    tiny = np.abs(form["entries"]) < _NEGLIGIBLE * row_sizes[form.entry_rows]
    if not (tiny := tiny & binary[form.entry_columns]).any():
        return tiny
    # A row whose other terms are all binary may hinge on these, as 1e12 x + y <= 0 does.
    timed = np.bincount(form.entry_rows, ~form.integer[form.entry_columns], len(row_sizes)) > 0
    return tiny & timed[form.entry_rows] & ~np.isin(form.positions("entries"), form.varying)


def _finite_size(*arrays: Floats) -> Floats:
    return np.abs(np.where(np.isfinite(arrays), arrays, 0.0)).max(axis=0)


def _largest(groups: Ints, values: Floats, at_least: Floats) -> Floats:
    largest = at_least.copy()
    np.maximum.at(largest, groups, values)
    return largest


def _without_rounding_noise(form: StandardForm) -> Floats:
    """The entries, with 0 for those such as cos(π/2), which are tiny in both row and column."""
    sizes, rows, columns = np.abs(form["entries"]), form.entry_rows, form.entry_columns
    in_row = _largest(rows, sizes, np.zeros(rows.max(initial=0) + 1))[rows]
    in_column = _largest(columns, sizes, np.zeros(form.column_count))[columns]
    return np.where(sizes < _NOISE * np.minimum(in_row, in_column), 0.0, form["entries"])


def _magnitudes(form: StandardForm) -> tuple[Floats, Floats]:
    """The typical size of each column's value and of each row's terms; 0 where unknown.

    Sizes spread outwards from the integers, whose size is 1, and from the constants. A cone's
    rows count as one.

    A stray number, such as the distance between twin sites or a limit of 1e9, must size nothing:
    solvers would drop a column that is made tiny. So each round heeds only the sizes near the
    median, or near the largest cone's if that is more, and leaves the other columns for later.
    """
    linear = form.row_count
    cone_of_row = np.repeat(np.arange(len(form.cone_sizes)), form.cone_sizes)
    group_of_row = np.concatenate([np.arange(linear), linear + cone_of_row]).astype(np.int64)
    sides = [_finite_size(form["row_lower"], form["row_upper"]), np.abs(form["constant"])]
    constants = _largest(
        group_of_row, np.concatenate(sides), np.zeros(linear + len(form.cone_sizes))
    )
    entries = _without_rounding_noise(form)
    used = entries != 0
    groups, columns = group_of_row[form.entry_rows[used]], form.entry_columns[used]
    weights = np.abs(entries[used])

    sizes = form.integer.astype(float)
    while True:
        group_sizes = _largest(groups, weights * sizes[columns], constants)
        votes = (sizes[columns] == 0) & (group_sizes[groups] > 0)
        if not votes.any():
            grown = _large_enough(form, entries, sizes, group_sizes[:linear])
            if not (grown > sizes).any():
                return sizes, group_sizes[group_of_row]
            sizes = grown
            continue
        logs = np.log2(group_sizes[groups[votes]] / weights[votes])
        middle = logs[groups[votes] >= linear].max(initial=np.quantile(logs, 0.5, method="higher"))
        usual = ~(np.abs(logs - middle) > _USUAL_OCTAVES)  # NaN too, or the loop would never end
        count = np.bincount(columns[votes][usual], minlength=len(sizes))
        total = np.bincount(columns[votes][usual], logs[usual], minlength=len(sizes))
        sizes[count > 0] = np.exp2(total[count > 0] / count[count > 0])


def _large_enough(form: StandardForm, entries: Floats, sizes: Floats, row_sizes: Floats) -> Floats:
    """`sizes`, raised for each continuous column that a row needs but would lose.

    In z >= 3 x + 1e12 y, a z of ordinary size vanishes, and the solver would take y = 1 for
    infeasible. Columns that vanish from a row which holds without them do no harm.
    """
    linear = slice(0, form.row_starts[form.row_count])
    rows, columns = form.entry_rows[linear], form.entry_columns[linear]
    weights, faint = entries[linear], _VANISHING * row_sizes[rows]
    vanishes = (weights != 0) & (np.abs(weights) * sizes[columns] < faint)
    if not (vanishes & ~form.integer[columns]).any():
        return sizes
    grown = sizes.copy()
    for sign, side in (1.0, form["row_upper"]), (-1.0, -form["row_lower"]):
        signed = sign * weights
        ends = np.where(signed > 0, form["upper"][columns], form["lower"][columns])
        usual = np.clip(ends, -sizes[columns], sizes[columns])
        excess = np.bincount(rows, np.where(vanishes, 0.0, signed * usual), len(side)) - side
        relief = np.where(signed > 0, -form["lower"][columns], form["upper"][columns])
        needed = vanishes & ~form.integer[columns] & (excess[rows] > faint)
        needed[needed] = np.abs(weights[needed]) * relief[needed] > faint[needed]
        wanted = np.minimum(row_sizes[rows[needed]] / np.abs(weights[needed]), relief[needed])
        np.maximum.at(grown, columns[needed], wanted)
    return grown
