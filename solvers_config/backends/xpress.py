"""Xpress, through FICO's package xpress: linear rows, cones, integers and callbacks."""

import math
import signal
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from truckdrone.models.errors import SolverError
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import (
    WITHOUT_SOLUTION,
    Backend,
    Request,
    SolverResult,
    SolverStatus,
    State,
)
from truckdrone.solvers_config.callbacks import Callbacks, unclamped
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.one_sided import ConeColumns, OneSidedRows

#: By the status of the solution; and where that says nothing, by the reason for the stop.
_SETTLED: dict[str, SolverStatus] = {
    "OPTIMAL": "optimal",
    "INFEASIBLE": "infeasible",
    "UNBOUNDED": "infeasible_or_unbounded",  # it has found a ray, but perhaps no solution
}
_STOPPED: dict[str, SolverStatus] = {
    "MIPGAP": "optimal",
    "TIMELIMIT": "time_limit",
    **dict.fromkeys(["CTRLC", "USER"], "interrupted"),
    **dict.fromkeys(["NODELIMIT", "ITERLIMIT", "SOLLIMIT", "WORKLIMIT"], "solver_limit"),
}
_BEYOND_THE_LICENCE, _MOST_ROWS_AND_COLUMNS = "?120 ", 5000
#: Its priorities run from 0, which is branched on first, to this.
_LAST_PRIORITY = 1000
#: What `preintsol` is told of a solution that is its node's own.
_OF_THE_NODE = 0
#: The answer to `cutround` that leaves the number of rounds to Xpress.
_AS_USUAL = -1


class Xpress(Backend):
    name = "xpress"
    package = "xpress"
    capabilities = frozenset(
        {
            "integers",
            "cones",
            "quadratic objective",
            "SOS sets",
            "lazy cuts",
            "user cuts",
            "priorities",
            "warm start",
            "several threads",
        }
    )
    size_limit = "5,000 variables and rows together (200 with cones)"
    presolved_in_log = r"Presolved problem has:\s+(?P<rows>\d+) rows\s+(?P<columns>\d+) cols"

    @classmethod
    def licence(cls) -> tuple[State, str]:
        import xpress

        try:
            probe = cls.configured({})
            probe.addVariables(_MOST_ROWS_AND_COLUMNS + 1)
            probe.optimize()
        except (xpress.SolverError, xpress.InterfaceError, RuntimeError) as error:
            if _BEYOND_THE_LICENCE not in str(error):
                return "installed", str(error)
            return "licensed", f"size-limited: {cls.size_limit}"
        return "licensed", ""

    @classmethod
    def configured(cls, options: Mapping[str, Any]) -> Any:
        import xpress

        with warnings.catch_warnings(action="ignore", category=xpress.LicenseWarning):
            problem = xpress.problem()
        problem.setOutputEnabled(False)
        for name, value in options.items():
            try:
                present = problem.getControl(name)
            except (xpress.SolverError, xpress.InterfaceError):
                raise cls.bad_option(name, value, known=False) from None
            try:
                if isinstance(value, float) and not isinstance(present, float):
                    raise TypeError
                problem.setControl(name, value)
            except (xpress.SolverError, xpress.InterfaceError, TypeError, OverflowError):
                raise cls.bad_option(name, value, known=True) from None
        return problem

    @contextmanager
    def _built(self, request: Request) -> Iterator[tuple[Any, OneSidedRows]]:
        import xpress

        form, settings = self.form, self.settings
        shared = {
            "timelimit": min(request.deadline.remaining, 1e9),
            "threads": settings.threads,
            "randomseed": settings.seed,
            "miprelstop": settings.gap,
        }
        problem, rows = (
            self.configured(shared | self.options),
            OneSidedRows.of_form(form, self.cuts),
        )
        try:
            _add_columns(problem, form["cost"], form["lower"], form["upper"])
            problem.chgObj([-1], [-form.offset])  # the constant counts as a right-hand side
            _add_rows(problem, rows)
            if form.cone_sizes:
                _add_cones(problem, ConeColumns.of_form(form))
            if form.hessian is not None:
                half = sparse.triu(form.hessian, format="coo")
                problem.chgMQObj(half.row.tolist(), half.col.tolist(), half.data.tolist())
            if not request.relax and (integers := np.flatnonzero(form.integer).tolist()):
                problem.chgColType(integers, ["I"] * len(integers))
            for level, columns in () if request.relax else form.ordered_sets:
                weights = list(range(1, len(columns) + 1))
                problem.addSets([str(level)], [0, len(columns)], columns, weights)
            yield problem, rows
        except xpress.SolverError as error:
            if _BEYOND_THE_LICENCE not in str(error):
                raise SolverError(f"xpress failed: {error}") from None
            raise self.too_large(
                "Xpress", problem.attributes.cols, problem.attributes.rows
            ) from None
        finally:
            problem.reset()

    def solve(self, request: Request) -> SolverResult:
        callbacks, searches = _Callbacks(self, request), self.searches(request)
        with self._built(request) as (problem, _):
            if searches:
                self._guide(problem, request)
            callbacks.attach(problem, searches)
            problem.optimize()
            callbacks.raise_error()
            return self._result(problem, callbacks, searches)

    def _guide(self, problem: Any, request: Request) -> None:
        if request.start is not None and len(given := np.flatnonzero(~np.isnan(request.start))):
            problem.addMipSol(request.start[given].tolist(), given.tolist())
        if request.priorities is not None and self.form.integer.any():
            ranks = request.priorities[self.form.integer]
            places = np.unique(-ranks, return_inverse=True)[1]
            if places.max() > _LAST_PRIORITY:
                raise SolverError(f"xpress takes up to {_LAST_PRIORITY + 1:,} different priorities")
            problem.loadDirs(np.flatnonzero(self.form.integer).tolist(), places.tolist())

    def _result(self, problem: Any, callbacks: "_Callbacks", searches: bool) -> SolverResult:
        from xpress import StopType

        state = problem.attributes
        found, stop = state.solstatus.name, StopType(state.stopstatus).name
        result = SolverResult(_SETTLED.get(found) or _STOPPED.get(stop, "failed"))
        if result.status == "interrupted":
            result.status = callbacks.status_after_a_stop()
        if result.status == "time_limit" and callbacks.request.deadline.passed:
            result.status = callbacks.request.deadline.reason
        if result.status in WITHOUT_SOLUTION:
            return result
        if found == "OPTIMAL" or (searches and found == "FEASIBLE"):
            result.values = np.array(problem.getSolution()[: self.form.column_count])
            result.objective = state.objval
        result.figures["iterations"] = state.simplexiter + state.bariter
        if searches:
            result.bound, result.nodes = unclamped(state.bestbound), state.nodes
            result.note_root_bound(callbacks.root_bound)
        elif result.status == "optimal":
            dual = state.bardualobj if self.form.cone_sizes and state.bariter else math.inf
            result.bound = min(result.objective, dual)
        return result

    def ray(self) -> Floats | None:
        if self.form.hessian is not None:
            return None
        with self._built(Request(Deadline(), relax=True)) as (problem, rows):
            problem.setControl("presolve", 0)
            problem.lpOptimize("d")
            ray = problem.getDualRay()
            return None if ray is None else rows.by_source(ray)


def _add_columns(problem: Any, cost: Floats, lower: Floats, upper: Floats) -> None:
    problem.addCols(cost, [0] * (len(cost) + 1), [], [], lower, upper)


def _packed(rows: OneSidedRows) -> tuple[Any, ...]:
    matrix = rows.matrix
    return matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()


def _add_rows(problem: Any, rows: OneSidedRows) -> None:
    if rows.senses:
        problem.addRows(rows.senses, rows.sides, None, *_packed(rows))


def _add_cones(problem: Any, cones: ConeColumns) -> None:
    count, first = len(cones.lower), problem.attributes.rows + len(cones.lower)
    _add_columns(problem, np.zeros(count), cones.lower, np.full(count, math.inf))
    _add_rows(problem, cones.rows)
    for row, (columns, weights) in enumerate(cones.squares, first):
        problem.addRows(["L"], [0.0], None, [0, 0], [], [])
        problem.addQMatrix(row, columns, columns, weights)


class _Callbacks(Callbacks):
    _hears_ctrl_c = False

    def attach(self, problem: Any, searches: bool) -> None:
        request = self.request
        if self.backend.settings.log is not None:
            problem.addMessageCallback(lambda _, __, line, ___: self.log(f"{line or ''}\n"))
        else:
            problem.setControl("outputlog", 0)
        problem.addCheckTimeCallback(self._at_a_look_at_the_clock)
        if searches:
            problem.addOptnodeCallback(self._at_a_node)
        if searches and request.lazy is not None:
            problem.setControl("mipdualreductions", 0)  # they assume that every row is known
            problem.addPreIntsolCallback(self._at_a_candidate)
        if searches and request.user_cuts is not None:
            problem.addCutRoundCallback(self._at_a_round_of_cuts)

    def _at_a_look_at_the_clock(self, node: Any, _: Any) -> None:
        with self.guarded():
            if not self._hears_ctrl_c and threading.current_thread() is threading.main_thread():
                # Xpress has just installed a handler that would end the whole process.
                signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT) or signal.SIG_DFL)
                self._hears_ctrl_c = True
        if self.must_stop:
            node.interrupt()

    def _at_a_node(self, node: Any, _: Any) -> int:
        with self.guarded():
            state = node.attributes
            at_root = state.nodes <= 1
            self.report(state.mipbestobjval, state.bestbound, state.nodes, at_root)
        return 0  # the node stays

    def _at_a_round_of_cuts(self, node: Any, *_: Any) -> int:
        with self.guarded():
            rows = self.user_cuts(np.array(node.getCallbackSolution()))
            if rows.senses:
                node.addManagedCuts(1, rows.senses, rows.sides.tolist(), *_packed(rows))
        return _AS_USUAL

    def _at_a_candidate(self, node: Any, _: Any, kind: int, cutoff: float) -> tuple[bool, float]:
        """To reject a node's own solution would drop the node, so that one gets the rows."""
        with self.guarded():
            rows = self.lazy_rows(np.array(node.getCallbackSolution()))
            if kind != _OF_THE_NODE:
                return bool(rows.senses), cutoff
            for sense, side, terms in zip(rows.senses, rows.sides, rows.terms(), strict=True):
                columns, weights, presolved_side, status = node.presolveRow(sense, *terms, side)
                if status != 0:
                    raise SolverError(
                        "xpress cannot add a lazy constraint to its presolved model; "
                        "give it the option presolve=0"
                    )
                node.addCuts([0], [sense], [presolved_side], [0, len(columns)], columns, weights)
            return False, cutoff
        return True, cutoff


BACKEND = Xpress
