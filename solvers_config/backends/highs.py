"""HiGHS, through highspy: linear and mixed-integer linear models."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.models.errors import SolverError
from truckdrone.solvers_config.backend import (
    WITHOUT_SOLUTION,
    Backend,
    Request,
    SolverResult,
    SolverStatus,
)
from truckdrone.solvers_config.detaching import finished_in_a_thread
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import StandardForm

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

    def report(self) -> None:
        if self.mixed and self.request.progress is not None:
            self.request.progress(self.incumbent, self.so_far.bound, self.so_far.nodes)

    def run(self, on_poll: Callable[[], None]) -> None:
        def poll(event: Any) -> None:
            if self.mixed:
                state = event.data_out
                self.incumbent = state.mip_primal_bound
                self.so_far.bound, self.so_far.nodes = state.mip_dual_bound, state.mip_node_count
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
    capabilities = frozenset({"integers", "warm start", "in-place update", "several threads"})

    def __init__(self, form: StandardForm, settings: Settings) -> None:
        super().__init__(form, settings)
        shared = {
            "threads": settings.threads,
            "random_seed": settings.seed,
            "mip_rel_gap": settings.gap,
            "mip_improving_solution_save": True,
        }
        self._all_options = shared | self.options
        self._highs = self.configured(self._all_options)
        self._columns = np.arange(form.column_count, dtype=np.int32)
        self._matrix_varies = form.varies("entries")
        self._cuts_passed: int | None = None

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
        self._cuts_passed = 0

    def _synchronise(self) -> None:
        form, highs, columns = self.form, self._highs, self._columns
        if self._cuts_passed is None or self._matrix_varies:
            self._pass_model()
        elif len(form.varying):
            rows = np.arange(form.row_count, dtype=np.int32)
            highs.changeObjectiveOffset(form.offset)
            highs.changeColsCost(len(columns), columns, form["cost"])
            highs.changeColsBounds(len(columns), columns, form["lower"], form["upper"])
            highs.changeRowsBounds(len(rows), rows, form["row_lower"], form["row_upper"])
        for cut in self.cuts[self._cuts_passed :]:
            highs.addRow(cut.lower, cut.upper, len(cut.columns), cut.columns, cut.coefficients)
        self._cuts_passed = len(self.cuts)

    def solve(self, request: Request) -> SolverResult:
        highs, deadline = self._highs, request.deadline
        self._synchronise()
        reset_thread_pool()
        mixed = bool(self.form.integer.any()) and not request.relax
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
        if not mixed or self.form.linear.nnz < _LARGE:
            watch.run(watch.report)
            return self._result(mixed, request)
        finished = False
        try:
            finished = finished_in_a_thread(watch.run_and_release, deadline, watch.report)
        finally:
            if not finished:  # that thread keeps its solver
                watch.abandoned = True
                self._highs, self._cuts_passed = self.configured(self._all_options), None
        if not finished:
            return replace(watch.so_far, status=deadline.reason)
        return self._result(mixed, request)

    def _result(self, mixed: bool, request: Request) -> SolverResult:
        highs = self._highs
        status, info = highs.getModelStatus().name, highs.getInfo()
        stopped = request.deadline.reason if status == "kInterrupt" else "failed"
        result = SolverResult(_STATUSES.get(status, stopped))
        if result.status in WITHOUT_SOLUTION:
            return result
        if info.primal_solution_status == 2:  # feasible
            result.values = np.array(highs.getSolution().col_value)
            result.objective = info.objective_function_value
        if mixed:
            result.bound, result.nodes = info.mip_dual_bound, max(0, info.mip_node_count)
            result.pool = [np.array(saved.col_value) for saved in highs.getSavedMipSolutions()]
        elif result.status == "optimal":
            result.bound = result.objective
        return result


BACKEND = Highs
