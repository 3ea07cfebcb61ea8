"""CPLEX, through IBM's package cplex: linear rows, cones, integers and callbacks."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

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
from truckdrone.solvers_config.logs import LogStream
from truckdrone.solvers_config.one_sided import ConeColumns, OneSidedRows

_STATUSES: dict[int, SolverStatus] = {
    **dict.fromkeys([1, 101, 102], "optimal"),
    **dict.fromkeys([3, 103], "infeasible"),
    # With 2 and 118 it has found a ray, but perhaps no solution.
    **dict.fromkeys([2, 4, 118, 119], "infeasible_or_unbounded"),
    **dict.fromkeys([11, 107, 108], "time_limit"),
    **dict.fromkeys([13, 113, 114], "interrupted"),
    **dict.fromkeys([10, 12, 21, 22, 25, 104, 105, 106, 111, 112, 131, 132], "solver_limit"),
}
_NO_NODE_LEFT = 101
#: The barrier has stalled short of its tolerance.
_STALLED = 6
#: After a stall, it is asked for these in turn.
_LOOSER_TOLERANCES = (1e-7, 1e-6, 1e-5)
_BEYOND_THE_LICENCE, _MOST_COLUMNS = 1016, 1000


class Cplex(Backend):
    name = "cplex"
    package = "cplex"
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
    size_limit = "1,000 variables and 1,000 rows"
    presolved_in_log = (  # it presolves several times
        r"(?s)\A.*Reduced MI\w+ has (?P<rows>\d+) rows, (?P<columns>\d+) columns(?=.*MIP emphasis)"
    )

    @classmethod
    def licence(cls) -> tuple[State, str]:
        from cplex.exceptions import CplexError

        try:
            with cls.configured({}) as probe:
                probe.variables.add(obj=[1.0] * (_MOST_COLUMNS + 1))
                probe.solve()
        except CplexError as error:
            if _BEYOND_THE_LICENCE not in error.args:
                return "installed", str(error)
            return "licensed", f"size-limited: {cls.size_limit}"
        return "licensed", ""

    @classmethod
    def configured(cls, options: Mapping[str, Any]) -> Any:
        """An option is a path below `parameters`, with dots or, as Pyomo has it, underscores."""
        import cplex

        problem = cplex.Cplex()
        _log_to(problem, None)
        for name, value in options.items():
            parameter = problem.parameters
            for part in name.replace("_", ".").split("."):
                parameter = getattr(parameter, part, None)
            if not hasattr(parameter, "default"):
                raise cls.bad_option(name, value, known=False)
            try:
                if not isinstance(value, (int, parameter.type())):
                    raise TypeError
                parameter.set(parameter.type()(value))
            except (cplex.exceptions.CplexError, TypeError, OverflowError):
                raise cls.bad_option(name, value, known=True) from None
        return problem

    @contextmanager
    def _built(self, request: Request) -> Iterator[tuple[Any, OneSidedRows]]:
        from cplex.exceptions import CplexError

        form, settings = self.form, self.settings
        shared = {
            "timelimit": min(request.deadline.remaining, 1e9),
            "threads": settings.threads,
            "randomseed": settings.seed,
            "mip.tolerances.mipgap": settings.gap,
        }
        with self.configured(shared | self.options) as problem:
            variables, rows = problem.variables, OneSidedRows.of_form(form, self.cuts)
            try:
                variables.add(*(form[name].tolist() for name in ("cost", "lower", "upper")))
                problem.objective.set_offset(form.offset)
                _add_rows(problem, rows)
                if form.cone_sizes:
                    cones = ConeColumns.of_form(form)
                    variables.add(lb=cones.lower.tolist())
                    _add_rows(problem, cones.rows)
                    for columns, weights in cones.squares:
                        problem.quadratic_constraints.add(quad_expr=[columns, columns, weights])
                if form.hessian is not None:
                    terms = form.hessian.tocoo()
                    entries = terms.row.tolist(), terms.col.tolist(), terms.data.tolist()
                    problem.objective.set_quadratic_coefficients([*zip(*entries, strict=True)])
                if form.integer.any() and not request.relax:
                    variables.set_types([(j, "I") for j in np.flatnonzero(form.integer).tolist()])
                for level, columns in () if request.relax else form.ordered_sets:
                    problem.SOS.add(str(level), [columns, list(range(1, len(columns) + 1))])
                yield problem, rows
            except CplexError as error:
                if _BEYOND_THE_LICENCE not in error.args:
                    raise SolverError(f"cplex failed: {str(error).strip()}") from None
                row_count = problem.linear_constraints.get_num() + len(form.cone_sizes)
                raise self.too_large("CPLEX", variables.get_num(), row_count) from None

    def solve(self, request: Request) -> SolverResult:
        callbacks, searches = _Callbacks(self, request), self.searches(request)
        with self._built(request) as (problem, _):
            if self.settings.log is not None:
                _log_to(problem, LogStream(callbacks.log))
            if searches:
                self._guide(problem, request)
                callbacks.attach(problem)
            problem.solve()
            tolerance = problem.parameters.barrier.qcpconvergetol
            for looser in _LOOSER_TOLERANCES if self.form.cone_sizes else ():
                if problem.solution.get_status() == _STALLED and looser > tolerance.get():
                    tolerance.set(looser)
                    problem.solve()
            callbacks.raise_error()
            return self._result(problem.solution, callbacks, searches, tolerance.get())

    def _guide(self, problem: Any, request: Request) -> None:
        if request.start is not None and len(given := np.flatnonzero(~np.isnan(request.start))):
            start = [given.tolist(), request.start[given].tolist()]
            problem.MIP_starts.add(start, problem.MIP_starts.effort_level.solve_MIP)
        if request.priorities is not None:
            either_way = problem.order.branch_direction.default
            ranked = np.flatnonzero(self.form.integer).tolist()
            problem.order.set([(j, int(request.priorities[j]), either_way) for j in ranked])

    def _result(
        self, solution: Any, callbacks: Callbacks, searches: bool, tolerance: float
    ) -> SolverResult:
        result = SolverResult(_STATUSES.get(solution.get_status(), "failed"))
        if result.status == "interrupted":
            result.status = callbacks.status_after_a_stop()
        if result.status in WITHOUT_SOLUTION:
            return result
        if result.status == "optimal" or (searches and solution.is_primal_feasible()):
            result.values = np.array(solution.get_values()[: self.form.column_count])
            result.objective = solution.get_objective_value()
        result.figures["iterations"] = solution.progress.get_num_iterations()
        if searches:
            result.bound = unclamped(solution.MIP.get_best_objective())
            if solution.get_status() == _NO_NODE_LEFT:  # then it may not have updated its bound
                result.bound = result.objective
            result.nodes = solution.progress.get_num_nodes_processed()
            result.figures["cuts"] = sum(map(solution.MIP.get_num_cuts, solution.MIP.cut_type))
            result.note_root_bound(callbacks.root_bound)
        elif result.status == "optimal":
            slack = tolerance if self.form.cone_sizes else 0.0
            result.bound = result.objective - slack * (1 + abs(result.objective))
        return result

    def ray(self) -> Floats | None:
        """Only the dual simplex method has one, and only without presolve."""
        if self.form.hessian is not None:
            return None
        with self._built(Request(Deadline(), relax=True)) as (problem, rows):
            problem.parameters.preprocessing.presolve.set(0)
            problem.parameters.lpmethod.set(problem.parameters.lpmethod.values.dual)
            problem.objective.set_linear([(j, 0.0) for j in range(self.form.column_count)])
            problem.solve()
            if _STATUSES.get(problem.solution.get_status()) != "infeasible":
                return None
            return rows.by_source(problem.solution.advanced.dual_farkas()[0])


def _log_to(problem: Any, stream: Any) -> None:
    for channel in "log", "results", "warning", "error":
        getattr(problem, f"set_{channel}_stream")(stream)


def _add_rows(problem: Any, rows: OneSidedRows) -> None:
    if rows.senses:
        problem.linear_constraints.add(rows.terms(), rows.senses, rows.sides.tolist())


class _Callbacks(Callbacks):
    """A generic callback, which unlike the older kinds leaves CPLEX its dynamic search."""

    def attach(self, problem: Any) -> None:
        from cplex.callbacks import Context

        contexts = Context.id.global_progress
        contexts |= Context.id.candidate * (self.request.lazy is not None)
        contexts |= Context.id.relaxation * (self.request.user_cuts is not None)
        problem.set_callback(self, contexts)

    def invoke(self, context: Any) -> None:
        from cplex.callbacks import UserCutCallback

        with self.guarded():
            if context.in_candidate() and context.is_candidate_point():
                rows = self.lazy_rows(np.array(context.get_candidate_point()))
                if rows.senses:
                    context.reject_candidate(rows.terms(), rows.senses, rows.sides.tolist())
            elif context.in_relaxation():
                rows = self.user_cuts(np.array(context.get_relaxation_point()))
                if count := len(rows.senses):
                    cuts = rows.terms(), rows.senses, rows.sides.tolist()
                    context.add_user_cuts(
                        *cuts, [UserCutCallback.use_cut.purge] * count, [False] * count
                    )
            elif context.in_global_progress():
                at, nodes = context.info, context.get_long_info(context.info.node_count)
                best, bound = map(context.get_double_info, (at.best_solution, at.best_bound))
                self.report(best, bound, nodes, at_root=nodes == 0)
        if self.must_stop:
            context.abort()


BACKEND = Cplex
