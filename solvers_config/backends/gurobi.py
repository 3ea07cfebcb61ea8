"""Gurobi, through gurobipy: linear rows, cones, integers and lazy cuts."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from truckdrone.models.errors import SolverError
from truckdrone.solvers_config.backend import (
    WITHOUT_SOLUTION,
    Backend,
    Request,
    SolverResult,
    SolverStatus,
    State,
)
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Row, StandardForm

_STATUSES: dict[int, SolverStatus] = {
    2: "optimal",
    3: "infeasible",
    4: "infeasible_or_unbounded",
    5: "infeasible_or_unbounded",  # it has found a ray, but perhaps no solution
    9: "time_limit",
    **dict.fromkeys([6, 7, 8, 10, 13, 15, 16, 17], "solver_limit"),
}
_SIZE_CAP = "2,000 variables and 2,000 rows (200 variables with cones)"


@cache
def _environment() -> Any:
    import gurobipy

    environment = gurobipy.Env(empty=True)
    environment.setParam("OutputFlag", 0)
    environment.start()
    return environment


class Gurobi(Backend):
    name = "gurobi"
    package = "gurobipy"
    capabilities = frozenset(
        {
            "integers",
            "cones",
            "quadratic objective",
            "SOS sets",
            "lazy cuts",
            "warm start",
            "several threads",
        }
    )

    def __init__(self, form: StandardForm, settings: Settings) -> None:
        super().__init__(form, settings)
        self._shared = {"Threads": settings.threads, "Seed": settings.seed, "MIPGap": settings.gap}
        if settings.log is not None:
            self._shared |= {"LogToConsole": 0, "OutputFlag": 1}

    @classmethod
    def licence(cls) -> tuple[State, str]:
        import gurobipy

        try:
            probe = gurobipy.Model(env=_environment())
        except gurobipy.GurobiError as error:
            return "installed", str(error)
        try:
            probe.addMVar(2001)
            probe.optimize()
        except gurobipy.GurobiError:
            return "licensed", f"size-limited: {_SIZE_CAP}"
        return "licensed", ""

    @classmethod
    def configured(cls, options: Mapping[str, Any]) -> Any:
        import gurobipy

        model = gurobipy.Model(env=_environment())
        known = {name.lower() for name in dir(gurobipy.GRB.Param)}
        for name, value in options.items():
            if name.lower().replace("_", "") not in known:
                raise cls.bad_option(name, value, known=False)
            _, kind, _, lowest, highest, _ = model.getParamInfo(name)
            fits = isinstance(value, (int, kind)) and (kind is str or lowest <= value <= highest)
            if not fits:
                raise cls.bad_option(name, value, known=True)
            model.setParam(name, kind(value))
        return model

    def _build(self, request: Request) -> tuple[Any, Any]:
        form = self.form
        limit = {"TimeLimit": min(request.deadline.remaining, 1e9)}
        model = self.configured(limit | self._shared | self.options)
        kinds = np.where(form.integer & (not request.relax), "I", "C")
        x = model.addMVar(form.column_count, form["lower"], form["upper"], form["cost"], kinds)
        model.ObjCon = form.offset
        if form.hessian is not None:
            model.setMObjective(form.hessian / 2, form["cost"], form.offset, x, x, x)
        matrix, lower, upper = form.linear, form["row_lower"], form["row_upper"]
        equal = lower == upper
        for sense, side, rows in [
            ("=", upper, equal),
            ("<", upper, np.isfinite(upper) & ~equal),
            (">", lower, np.isfinite(lower) & ~equal),
        ]:
            if rows.any():
                model.addMConstr(matrix[rows], x, sense, side[rows])
        variables = x.tolist()
        for cut in self.cuts:
            for side in _sides(cut, variables):
                model.addConstr(side)
        for level, columns in () if request.relax else form.ordered_sets:
            model.addSOS(level, [variables[j] for j in columns])
        if form.cone_sizes:
            _add_cones(model, variables, form)
        return model, variables

    def solve(self, request: Request) -> SolverResult:
        import gurobipy

        model, variables = self._build(request)
        with model:
            if request.start is not None:
                start = np.where(np.isnan(request.start), gurobipy.GRB.UNDEFINED, request.start)
                model.setAttr("Start", variables, start.tolist())
            model.Params.LazyConstraints = int(request.lazy is not None)
            watcher = _Watcher(request, variables, self.cuts, self.settings)
            try:
                model.optimize(watcher)
            except gurobipy.GurobiError as error:
                if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise SolverError(f"gurobi failed: {error}") from None
                raise SolverError(
                    f"the model ({model.NumVars:,} variables, {model.NumConstrs:,} rows) is too "
                    f"large for this Gurobi licence, which takes {_SIZE_CAP}; "
                    "use a full licence or another solver"
                ) from None
            if watcher.error is not None:
                raise watcher.error
            return _result(model, variables, request)


def _sides(row: Row, variables: list[Any]) -> list[Any]:
    import gurobipy

    total = gurobipy.LinExpr(row.coefficients.tolist(), [variables[j] for j in row.columns])
    at_least = [total >= row.lower] if math.isfinite(row.lower) else []
    return at_least + ([total <= row.upper] if math.isfinite(row.upper) else [])


def _add_cones(model: Any, variables: list[Any], form: StandardForm) -> None:
    """Gurobi knows a cone by its plain variables; a row that is one already needs no other."""
    import gurobipy

    matrix, constant = form.conic, form["constant"]
    for cone in form.cones:
        members = []
        for row in cone:
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            columns, weights = matrix.indices[span], matrix.data[span].tolist()
            head = row == cone.start
            plain = len(weights) == 1 and weights[0] > 0 and constant[row] == 0
            if head and plain and form["lower"][columns[0]] >= 0:
                members.append(weights[0] * variables[columns[0]])
                continue
            member = model.addVar(lb=0.0 if head else -math.inf)
            terms = gurobipy.LinExpr(weights, [variables[j] for j in columns])
            model.addLConstr(member - terms, "=", constant[row])
            members.append(member)
        model.addQConstr(gurobipy.quicksum(v * v for v in members[1:]) <= members[0] * members[0])


class _Watcher:
    """The callback: stops at the deadline, reports progress and adds lazy cuts."""

    def __init__(
        self, request: Request, variables: list[Any], cuts: list[Row], settings: Settings
    ) -> None:
        self.log = settings.log
        self.request, self.variables, self.cuts = request, variables, cuts
        self.error: BaseException | None = None

    def __call__(self, model: Any, where: int) -> None:
        from gurobipy import GRB

        request, at = self.request, GRB.Callback
        try:
            if where == at.MIPSOL and request.lazy is not None:
                rows = request.lazy(np.array(model.cbGetSolution(self.variables)))
                self.cuts += rows
                for side in (side for row in rows for side in _sides(row, self.variables)):
                    model.cbLazy(side)
            elif where == at.MESSAGE and self.log is not None:
                self.log(model.cbGet(at.MSG_STRING))
            elif where == at.MIP and request.progress is not None:
                best, bound = map(_unclamped, map(model.cbGet, (at.MIP_OBJBST, at.MIP_OBJBND)))
                request.progress(best, bound, int(model.cbGet(at.MIP_NODCNT)))
        except BaseException as error:  # Gurobi would print it and carry on
            self.error = error
        if self.error is not None or request.deadline.passed:
            model.terminate()


def _unclamped(value: float) -> float:
    return value if abs(value) < 1e99 else math.copysign(math.inf, value)


def _result(model: Any, variables: list[Any], request: Request) -> SolverResult:
    from gurobipy import GRB

    if model.Status == GRB.INTERRUPTED and not request.deadline.passed:
        request.deadline.interrupt()  # Gurobi takes Ctrl-C for itself while it runs
    stopped = request.deadline.reason if model.Status == GRB.INTERRUPTED else "failed"
    result = SolverResult(_STATUSES.get(model.Status, stopped))
    if result.status in WITHOUT_SOLUTION:
        return result
    if model.SolCount:
        result.values, result.objective = np.array(model.getAttr("X", variables)), model.ObjVal
    if model.IsMIP:
        result.bound, result.nodes = _unclamped(model.ObjBound), int(model.NodeCount)
    elif result.status == "optimal":
        slack = model.Params.BarQCPConvTol if model.IsQCP else 0.0
        result.bound = result.objective - slack * (1 + abs(result.objective))
    return result


BACKEND = Gurobi
