"""Clarabel: linear rows and cones, no integers. New numbers go in place."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from truckdrone.models.geometry import Flags, Floats, Ints
from truckdrone.solvers_config.backend import Backend, Duals, Request, SolverResult
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import StandardForm

#: From this many nonzeros a solve is long enough to be worth watching for the deadline.
_WATCHED_SIZE = 20_000
_SETTLED = ("Solved", "PrimalInfeasible", "DualInfeasible", "CallbackTerminated")


class Clarabel(Backend):
    """Clarabel wants `b - A x` in a product of cones: zero, non-negative, second-order.

    Each number of A and b is a sign times one number of the form, so an update is a gather.
    """

    name = "clarabel"
    package = "clarabel"
    capabilities = frozenset({"cones", "quadratic objective", "in-place update", "several threads"})
    tolerance = 1e-9  # of the default profile

    def __init__(self, form: StandardForm, settings: Settings) -> None:
        super().__init__(form, settings)
        self._lay_out()
        self._cost_varies, self._matrix_varies = form.varies("cost"), form.varies("entries")
        self._solver = self._new_solver(self.options)

    def change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        super().change_bounds(columns, lower, upper)
        self._lay_out()  # a bound may have become finite, or an equation
        self._solver = self._new_solver(self.options)

    @classmethod
    def configured(cls, options: Mapping[str, Any]) -> Any:
        import clarabel

        settings = clarabel.DefaultSettings()
        # Presolve would forbid updates.
        fixed = {"verbose": False, "presolve_enable": False, "chordal_decomposition_enable": False}
        for name, value in {**fixed, **options}.items():
            try:
                setattr(settings, name, value)
            except (AttributeError, TypeError, OverflowError):
                raise cls.bad_option(name, value, hasattr(settings, name)) from None
        return settings

    def _lay_out(self) -> None:
        import clarabel

        form = self.form
        linear, columns = form.row_count, form.column_count
        # Positions count from 1 here, as a sparse matrix would drop position 0. The last is a 1.
        shape = (len(form.row_starts) - 1, columns)
        where = sparse.csr_array(
            (form.positions("entries") + 1, form.entry_columns, form.row_starts), shape
        )
        identity = sparse.eye_array(columns, dtype=np.int64, format="csr") * (len(form.numbers) + 1)
        rows = sparse.vstack([where[:linear], identity], format="csr")
        lower = np.concatenate([form.positions("row_lower"), form.positions("lower")])
        upper = np.concatenate([form.positions("row_upper"), form.positions("upper")])
        low, high = form.numbers[lower], form.numbers[upper]
        moves = np.isin(lower, form.varying) | np.isin(upper, form.varying)
        equal = (low == high) & (~moves | np.append(form.equalities, np.zeros(columns, bool)))
        below = np.isfinite(high) & ~equal
        above = np.isfinite(low) & ~equal & ~np.append(np.zeros(linear, bool), self._cone_heads())

        signed = sparse.vstack([rows[equal], rows[below], -rows[above], -where[linear:]], "csc")
        signed.sort_indices()
        self._pattern = signed
        self._a_source, self._a_sign = np.abs(signed.data) - 1, np.sign(signed.data).astype(float)
        sources = [upper[equal], upper[below], lower[above], form.positions("constant")]
        self._b_source = np.concatenate(sources)
        #: The linear row, or row count + column, behind each of Clarabel's first rows.
        self._stated = np.concatenate([np.flatnonzero(own) for own in (equal, below, above)])
        self._b_sign = np.repeat([1.0, 1.0, -1.0, 1.0], [len(source) for source in sources])
        self._cones = [
            clarabel.ZeroConeT(int(equal.sum())),
            clarabel.NonnegativeConeT(int(below.sum() + above.sum())),
            *map(clarabel.SecondOrderConeT, form.cone_sizes),
        ]

    def _cone_heads(self) -> Flags:
        """The columns whose lower bound of 0 a cone already implies."""
        form = self.form
        heads = np.array([cone.start for cone in form.cones], dtype=np.int64)
        single = np.diff(form.row_starts)[form.row_count + heads] == 1
        heads = heads[single]
        entry = form.row_starts[form.row_count + heads]
        column = form.entry_columns[entry]
        weight, constant = form.positions("entries")[entry], form.positions("constant")[heads]
        lower = form.positions("lower")[column]
        plain = (form.numbers[weight] > 0) & ~form.numbers[[constant, lower]].any(axis=0)
        plain &= ~np.isin([weight, constant, lower], form.varying).any(axis=0)
        return np.isin(np.arange(form.column_count), column[plain])

    def _entries(self) -> Any:
        return self._a_sign * np.append(self.form.numbers, 1.0)[self._a_source]

    def _new_solver(self, options: Mapping[str, Any]) -> Any:
        import clarabel

        form, pattern, cones = self.form, self._pattern, self._cones
        matrix = sparse.csc_array((self._entries(), pattern.indices, pattern.indptr), pattern.shape)
        sides = self._b_sign * form.numbers[self._b_source]
        for cut in self.cuts:
            for sign, side in (1.0, cut.upper), (-1.0, cut.lower):
                if math.isfinite(side):
                    row = np.bincount(cut.columns, sign * cut.coefficients, form.column_count)
                    matrix = sparse.vstack([matrix, sparse.csc_array(row[None])], "csc")
                    sides = np.append(sides, sign * side)
                    cones = [*cones, clarabel.NonnegativeConeT(1)]
        shared = {"max_threads": self.settings.threads, "verbose": self.settings.log is not None}
        settings = self.configured({**shared, **options})
        quadratic = sparse.csc_array((form.column_count, form.column_count))
        if form.hessian is not None:
            quadratic = sparse.csc_array(sparse.triu(form.hessian))
        return clarabel.DefaultSolver(quadratic, form["cost"], matrix, sides, cones, settings)

    def solve(self, request: Request) -> SolverResult:
        form, solver = self.form, self._solver
        if self.cuts or not solver.is_data_update_allowed():
            solver = self._new_solver(self.options)
        elif len(form.varying):
            # Lists, because Clarabel's bindings read them much faster than arrays.
            changes = {"b": (self._b_sign * form.numbers[self._b_source]).tolist()}
            if self._cost_varies:
                changes["q"] = form["cost"].tolist()
            if self._matrix_varies:
                changes["A"] = self._entries().tolist()
            solver.update(**changes)
        solution, status = self._run(solver, request)
        if (not request.rough and self.settings.profile != "default") or status not in _SETTLED:
            careful = replace(self.settings, profile="default").options_for(self.name)
            again = self._run(self._new_solver(careful), request)
            if again[1] in _SETTLED or status not in _SETTLED:
                solution, status = again

        self._solution = solution
        if status in ("Solved", "AlmostSolved"):
            offset = form.offset
            objective = solution.obj_val + offset
            # The dual point is feasible only to its residual, which the bound has to allow for.
            bound = min(solution.obj_val_dual + offset, objective)
            bound -= solution.r_dual * (1 + abs(objective))
            values = None if request.rough else np.array(solution.x)
            figures = {"iterations": solution.iterations}
            return SolverResult("optimal", values, objective, bound, figures=figures)
        if status == "PrimalInfeasible":  # "almost" is no proof
            return SolverResult("infeasible")
        if status in ("DualInfeasible", "AlmostDualInfeasible"):
            return SolverResult("infeasible_or_unbounded")
        if status == "CallbackTerminated":
            return SolverResult(request.deadline.reason)
        return SolverResult("solver_limit" if status.startswith("Max") else "failed")

    def duals(self) -> Duals:
        form, z, stated = self.form, np.array(self._solution.z), len(self._stated)
        slopes = np.bincount(
            self._stated, -(self._b_sign[:stated] * z[:stated]), form.row_count + form.column_count
        )
        of_cuts = iter(z[self._pattern.shape[0] :].tolist())
        cuts = [
            sum(sign * next(of_cuts) for sign, side in sides if math.isfinite(side))
            for sides in ([(-1, cut.upper), (1, cut.lower)] for cut in self.cuts)
        ]
        rows, columns = np.split(slopes.astype(float), [form.row_count])
        return Duals(np.append(rows, cuts), columns, self.cone_duals())

    def cone_duals(self) -> Floats:
        rows = self._pattern.shape[0]
        return np.array(self._solution.z[rows - len(self.form["constant"]) : rows])

    def _run(self, solver: Any, request: Request) -> tuple[Any, str]:
        if len(self._a_sign) > _WATCHED_SIZE:
            solver.set_termination_callback(lambda _: request.deadline.passed)
        if self.settings.log is not None:
            solver.print_to_buffer()
        solution = solver.solve()
        if self.settings.log is not None:
            self.settings.log(solver.get_print_buffer())
        return solution, str(solution.status)


BACKEND = Clarabel
