"""HiGHS, through highspy: linear and mixed-integer linear models."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from truckdrone.models.errors import SolverError
from truckdrone.models.geometry import Floats, Ints
from truckdrone.solvers_config.backend import (
    WITHOUT_SOLUTION,
    Backend,
    Duals,
    Request,
    SolverResult,
    SolverStatus,
)
from truckdrone.solvers_config.detaching import finished_in_a_thread
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Row, StandardForm

_STATUSES: dict[str, SolverStatus] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible_or_unbounded",
    "kTimeLimit": "time_limit",
    "kIterationLimit": "solver_limit",
    "kSolutionLimit": "solver_limit",
    "kObjectiveBound": "solver_limit",
    "kObjectiveTarget": "solver_limit",
}
#: HiGHS polls nothing during a MIP's linear programs. From so many entries, those can take long.
_LARGE = 3000
#: Far more than a quadratic program needs: these, and so many for each row and column.
_QP_ITERATIONS, _QP_ITERATIONS_EACH = 100_000, 100


def reset_thread_pool() -> None:
    """Call this before and after a solve, since the pool would outlive it.

    HiGHS fails if it is then asked for another size, and a forked process would wait forever for
    threads that it does not have.
    """
    import highspy

    highspy.Highs.resetGlobalScheduler(True)


class _Watch:
    """One run, with what its callbacks have told so far."""

    def __init__(self, highs: Any, request: Request, mixed: bool) -> None:
        self.highs, self.request, self.mixed = highs, request, mixed
        self.so_far, self.incumbent, self.abandoned = SolverResult("interrupted"), math.inf, False
        self.root_bound = -math.inf

    def report(self) -> None:
        if self.mixed and self.request.progress is not None:
            self.request.progress(self.incumbent, self.so_far.bound, self.so_far.nodes or 0)

    def run(self, on_poll: Callable[[], None]) -> None:
        def poll(event: Any) -> None:
            if self.mixed:
                state = event.data_out
                self.incumbent = state.mip_primal_bound
                self.so_far.bound, self.so_far.nodes = state.mip_dual_bound, state.mip_node_count
                if state.mip_node_count == 0:
                    self.root_bound = state.mip_dual_bound
                on_poll()
            event.interrupt(self.abandoned or self.request.deadline.passed)

        highs = self.highs
        polls = highs.cbMipInterrupt if self.mixed else highs.cbSimplexInterrupt
        polls.subscribe(poll)
        try:
            highs.run()
        finally:
            polls.unsubscribe(poll)
            reset_thread_pool()

    def run_and_release(self) -> None:
        """For a thread of its own, which has a pool of its own and may be left behind."""

        def keep(event: Any) -> None:
            values, objective = event.data_out.mip_solution, event.data_out.objective_function_value
            self.so_far = replace(self.so_far, values=np.array(values), objective=objective)

        self.highs.cbMipImprovingSolution.subscribe(keep)
        try:
            self.run(lambda: None)
        finally:
            self.highs.cbMipImprovingSolution.unsubscribe(keep)


class Highs(Backend):
    name = "highs"
    package = "highspy"
    capabilities = frozenset(
        {"integers", "quadratic objective", "warm start", "in-place update", "several threads"}
    )
    not_together = ({"integers", "quadratic objective"},)
    incremental = True
    presolved_in_log = r"Solving MIP model with:\s+(?P<rows>\d+) rows?\s+(?P<columns>\d+) col"

    def __init__(self, form: StandardForm, settings: Settings) -> None:
        super().__init__(form, settings)
        shared: dict[str, Any] = {
            "threads": settings.threads,
            "random_seed": settings.seed,
            "mip_rel_gap": settings.gap,
            "mip_improving_solution_save": True,
        }
        if form.hessian is not None:  # its quadratic solver can cycle, and never calls back
            size = form.row_count + form.column_count
            shared["qp_iteration_limit"] = _QP_ITERATIONS + _QP_ITERATIONS_EACH * size
        if settings.log is not None:
            # Older versions call back only if the log also goes somewhere else.
            shared |= {"output_flag": True, "log_to_console": False, "log_file": os.devnull}
        self._all_options = shared | self.options
        self._matrix_varies = form.varies("entries")
        self._has_integers = bool(form.integer.any())
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._highs = self.configured(self._all_options)
        if (log := self.settings.log) is not None:
            self._highs.cbLogging.subscribe(lambda event: log(event.message))
        #: The cuts that HiGHS holds; None until it holds the form.
        self._cuts_passed: list[Row] | None = None
        self._columns_passed = 0
        #: The form's varying numbers, as HiGHS holds them.
        self._varying_passed = np.empty(0)

    @classmethod
    def configured(cls, options: Mapping[str, Any]) -> Any:
        import highspy

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        for name, value in options.items():
            if highs.setOptionValue(name, str(value)) == highspy.HighsStatus.kError:
                known = highs.getOptionType(name)[0] != highspy.HighsStatus.kError
                raise cls.bad_option(name, value, known)
        return highs

    def _pass_model(self) -> None:
        import highspy

        form, matrix = self.form, self.form.linear
        status = self._highs.passModel(
            *(form.column_count, form.row_count, matrix.nnz),
            *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), form.offset),
            *(form[name] for name in ("cost", "lower", "upper", "row_lower", "row_upper")),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            form.integer.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("highs refuses the model's numbers: some are too large")
        if form.hessian is not None:
            half = sparse.tril(form.hessian, format="csc")
            shape = form.column_count, half.nnz, int(highspy.HessianFormat.kTriangular)
            places = half.indptr.astype(np.int32), half.indices.astype(np.int32)
            self._highs.passHessian(*shape, *places, half.data)
        self._cuts_passed, self._columns_passed = [], 0

    def _pass_numbers(self) -> None:
        form, highs = self.form, self._highs
        columns, rows = (np.arange(n, dtype=np.int32) for n in (form.column_count, form.row_count))
        highs.changeObjectiveOffset(form.offset)
        highs.changeColsCost(len(columns), columns, form["cost"])
        highs.changeColsBounds(len(columns), columns, form["lower"], form["upper"])
        highs.changeRowsBounds(len(rows), rows, form["row_lower"], form["row_upper"])

    def _pass_columns(self) -> None:
        import highspy

        highs = self._highs
        for new in self.columns[self._columns_passed :]:
            highs.addCol(new.cost, new.lower, new.upper, len(new.rows), new.rows, new.coefficients)
            if new.integer:
                highs.changeColIntegrality(highs.getNumCol() - 1, highspy.HighsVarType.kInteger)
                self._has_integers = True
        self._columns_passed = len(self.columns)

    def _pass_cuts(self, passed: list[Row]) -> None:
        """Cuts are removed anywhere in the list, but added only at its end."""
        present = set(map(id, self.cuts))
        gone = [
            row for row, cut in enumerate(passed, self.form.row_count) if id(cut) not in present
        ]
        if gone:
            self._highs.deleteRows(len(gone), np.array(gone, np.int32))
        for cut in self.cuts[len(passed) - len(gone) :]:
            self._highs.addRow(
                cut.lower, cut.upper, len(cut.columns), cut.columns, cut.coefficients
            )
        self._cuts_passed = list(self.cuts)

    def _synchronise(self) -> None:
        varying = self.form.numbers[self.form.varying]
        changed = len(varying) and not np.array_equal(varying, self._varying_passed)
        if self._cuts_passed is None or (changed and self._matrix_varies):
            self._pass_model()
        elif changed:
            self._pass_numbers()
        self._varying_passed = varying
        if self._columns_passed < len(self.columns):
            self._pass_columns()
        if self.cuts or self._cuts_passed:
            self._pass_cuts(self._cuts_passed or [])

    def change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        super().change_bounds(columns, lower, upper)
        if self._cuts_passed is not None:
            self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def duals(self) -> Duals:
        solution = self._highs.getSolution()
        return Duals(np.array(solution.row_dual), np.array(solution.col_dual), np.empty(0))

    def searches(self, request: Request) -> bool:
        return self._has_integers and not request.relax

    def ray(self) -> Floats | None:
        if self._cuts_passed is None or self._has_integers or self.form.hessian is not None:
            return None
        _, found, ray = self._highs.getDualRay()  # it may solve again, without presolve
        reset_thread_pool()
        return np.array(ray) if found else None

    def solve(self, request: Request) -> SolverResult:
        highs, deadline = self._highs, request.deadline
        self._synchronise()
        reset_thread_pool()
        mixed = self.searches(request)
        highs.setOptionValue("solve_relaxation", not mixed)
        if mixed:
            highs.clearSolver()  # or the last solve's point would be taken as a start
        if request.start is not None and mixed:
            given = np.flatnonzero(~np.isnan(request.start)).astype(np.int32)
            highs.setSolution(len(given), given, request.start[given])

        # The LP clock runs on across solves; the MIP clock starts anew.
        spent = 0.0 if mixed else highs.getRunTime()
        own_limit = float(self.options.get("time_limit", math.inf))
        highs.setOptionValue("time_limit", spent + min(deadline.remaining, own_limit))
        watch = _Watch(highs, request, mixed)
        if not mixed and request.unwatched:
            highs.run()
            reset_thread_pool()
            return self._result(watch)
        if not mixed or len(self.form.entry_columns) < _LARGE:
            watch.run(watch.report)
            return self._result(watch)
        finished = False
        try:
            finished = finished_in_a_thread(watch.run_and_release, deadline, watch.report)
        finally:
            if not finished:  # that thread keeps its solver
                watch.abandoned = True
                self._start_afresh()
        if not finished:
            return replace(watch.so_far, status=deadline.reason)
        return self._result(watch)

    def _result(self, watch: _Watch) -> SolverResult:
        highs, mixed, request = self._highs, watch.mixed, watch.request
        status, info = highs.getModelStatus().name, highs.getInfo()
        stopped = request.deadline.reason if status == "kInterrupt" else "failed"
        result = SolverResult(_STATUSES.get(status, stopped))
        if result.status in WITHOUT_SOLUTION:
            return result
        if info.primal_solution_status == 2:  # feasible
            result.values = np.array(highs.getSolution().col_value)
            result.objective = info.objective_function_value
        counts = info.simplex_iteration_count, info.ipm_iteration_count, info.qp_iteration_count
        result.figures["iterations"] = sum(count for count in counts if count > 0)
        if mixed:
            result.bound, result.nodes = info.mip_dual_bound, max(0, info.mip_node_count)
            result.pool = [np.array(saved.col_value) for saved in highs.getSavedMipSolutions()]
            result.note_root_bound(watch.root_bound)
        elif result.status == "optimal":
            result.bound = result.objective
        return result


BACKEND = Highs
