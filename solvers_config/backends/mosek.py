"""MOSEK, through its Optimizer API: linear rows, cones and integers."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.models.errors import SolverError
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Backend, Request, SolverResult, State

#: The share of the time that completing a start may take.
_COMPLETING = 0.2


class Mosek(Backend):
    name = "mosek"
    package = "mosek"
    capabilities = frozenset({"integers", "cones", "warm start", "several threads"})

    @classmethod
    def licence(cls) -> tuple[State, str]:
        import mosek

        try:
            with mosek.Env() as environment:
                environment.checkoutlicense(mosek.feature.pts)
        except mosek.Error:
            return "installed", "put mosek.lic in ~/mosek, or set MOSEKLM_LICENSE_FILE"
        return "licensed", ""

    @classmethod
    def configured(cls, options: Mapping[str, Any]) -> Any:
        import mosek

        task = mosek.Task()
        for name, value in options.items():
            try:
                task.putparam(name, str(value))
            except mosek.Error as error:
                known = "param_name" not in str(error.errno)
                raise cls.bad_option(name, value, known) from None
        return task

    def task(self, request: Request) -> Any:
        """The task for a request. Building it needs no licence."""
        import mosek

        form, settings = self.form, self.settings
        shared = {
            "MSK_IPAR_NUM_THREADS": settings.threads,
            "MSK_IPAR_MIO_SEED": settings.seed,
            "MSK_DPAR_MIO_TOL_REL_GAP": settings.gap,
            "MSK_DPAR_OPTIMIZER_MAX_TIME": min(request.deadline.remaining, 1e9),
        }
        task = self.configured(shared | self.options)
        if settings.log is not None:
            task.set_Stream(mosek.streamtype.log, settings.log)
        columns, rows = form.column_count, form.row_count
        task.appendvars(columns)
        task.putobjsense(mosek.objsense.minimize)
        task.putcslice(0, columns, form["cost"])
        task.putcfix(form.offset)
        task.putvarboundslice(0, columns, *_bounds(form["lower"], form["upper"]))

        task.appendcons(rows + len(self.cuts))
        linear = form.linear.tocoo()
        task.putaijlist(linear.row.astype(np.int32), linear.col.astype(np.int32), linear.data)
        for row, cut in enumerate(self.cuts, rows):
            task.putarow(row, cut.columns.astype(np.int32), cut.coefficients)
        lower = np.append(form["row_lower"], [cut.lower for cut in self.cuts])
        upper = np.append(form["row_upper"], [cut.upper for cut in self.cuts])
        task.putconboundslice(0, len(lower), *_bounds(lower, upper))

        if form.cone_sizes:
            conic, constant = form.conic.tocoo(), form["constant"]
            task.appendafes(len(constant))
            task.putafefentrylist(
                conic.row.astype(np.int64), conic.col.astype(np.int32), conic.data
            )
            task.putafegslice(0, len(constant), constant)
            for cone in form.cones:
                task.appendacc(task.appendquadraticconedomain(len(cone)), list(cone), None)

        if form.integer.any() and not request.relax:
            integers = np.flatnonzero(form.integer).astype(np.int32)
            task.putvartypelist(integers, [mosek.variabletype.type_int] * len(integers))
            if request.start is not None and not self._leaves_integers_open(request.start):
                # MOSEK fixes every integer to its start value and completes the rest.
                task.putxx(mosek.soltype.itg, np.nan_to_num(request.start))
                task.putintparam(mosek.iparam.mio_construct_sol, mosek.onoffkey.on)
        return task

    def _leaves_integers_open(self, start: Floats) -> bool:
        return bool(np.isnan(start[self.form.integer]).any())

    def completion_task(self, request: Request) -> Any:
        """The task whose first solution completes a partial start, which MOSEK does not take."""
        import mosek

        assert request.start is not None
        task = self.task(request)
        given = np.flatnonzero(self.form.integer & ~np.isnan(request.start)).astype(np.int32)
        values = request.start[given]
        task.putvarboundlist(given, *_bounds(values, values))
        task.putintparam(mosek.iparam.mio_max_num_solutions, 1)
        return task

    def solve(self, request: Request) -> SolverResult:
        if request.start is not None and self._leaves_integers_open(request.start):
            deadline = request.deadline
            brief = replace(request, deadline=deadline.within(_COMPLETING * deadline.remaining))
            request = replace(request, start=_optimised(self.completion_task, brief).values)
        return _optimised(self.task, request)


def _optimised(build: Callable[[Request], Any], request: Request) -> SolverResult:
    import mosek

    try:
        with build(request) as task:
            task.set_Progress(lambda _: int(request.deadline.passed))
            return read_result(task, task.optimize(), request)
    except mosek.Error as error:
        raise SolverError(f"mosek failed: {str(error.msg or error.errno).strip()}") from None


def _bounds(lower: Floats, upper: Floats) -> tuple[list[Any], Floats, Floats]:
    from mosek import boundkey

    def key(low: float, high: float) -> Any:
        if math.isinf(low):
            return boundkey.fr if math.isinf(high) else boundkey.up
        if math.isinf(high):
            return boundkey.lo
        return boundkey.fx if low == high else boundkey.ra

    return list(map(key, lower, upper)), lower, upper


def read_result(task: Any, code: Any, request: Request) -> SolverResult:
    """The result of a task whose `optimize` returned `code`."""
    from mosek import dinfitem, iinfitem, prosta, rescode, solsta, soltype

    result = SolverResult("solver_limit")
    if code in (rescode.trm_max_time, rescode.trm_user_callback):
        result.status = request.deadline.reason
    elif code == rescode.ok or re.search("stall|numerical|internal|lost", str(code)):
        result.status = "failed"  # unless the solution's status says otherwise
    kind = next((k for k in (soltype.itg, soltype.bas, soltype.itr) if task.solutiondef(k)), None)
    if kind is None:
        return result
    if task.getprosta(kind) in (prosta.prim_infeas, prosta.prim_and_dual_infeas):
        return SolverResult("infeasible")
    # An infeasible dual does not show that there is a solution.
    if task.getprosta(kind) in (prosta.dual_infeas, prosta.prim_infeas_or_unbounded):
        return SolverResult("infeasible_or_unbounded")
    status = task.getsolsta(kind)
    if status in (solsta.optimal, solsta.integer_optimal):
        result.status = "optimal"
    if result.status == "optimal" or status in (solsta.prim_feas, solsta.prim_and_dual_feas):
        result.values, result.objective = np.array(task.getxx(kind)), task.getprimalobj(kind)
    if kind != soltype.itg:
        if result.status == "optimal":
            result.bound = min(task.getdualobj(kind), result.objective)
        return result
    result.nodes = task.getintinf(iinfitem.mio_num_solved_nodes)
    if task.getintinf(iinfitem.mio_obj_bound_defined):
        result.bound = task.getdouinf(dinfitem.mio_obj_bound)
    elif result.status == "optimal":  # presolve alone settled it
        result.bound = result.objective
    return result


BACKEND = Mosek
