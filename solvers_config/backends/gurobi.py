"""Gurobi, through gurobipy: linear rows, cones, integers and callbacks."""

import math
from collections.abc import Mapping
from functools import cache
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
from truckdrone.solvers_config.one_sided import OneSidedRows
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import StandardForm

_STATUSES: dict[int, SolverStatus] = {
    2: "optimal",
    3: "infeasible",
    4: "infeasible_or_unbounded",
    5: "infeasible_or_unbounded",  # it has found a ray, but perhaps no solution
    9: "time_limit",
    **dict.fromkeys([6, 7, 8, 10, 13, 15, 16, 17], "solver_limit"),
}
_SENSES = {"E": "=", "L": "<", "G": ">"}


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
            "user cuts",
            "priorities",
            "warm start",
            "several threads",
        }
    )
    size_limit = "2,000 variables and 2,000 rows (200 variables with cones)"
    presolved_in_log = r"Presolved: (?P<rows>\d+) rows, (?P<columns>\d+) columns"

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
            return "licensed", f"size-limited: {cls.size_limit}"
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

    def _build(self, request: Request) -> tuple[Any, list[Any], OneSidedRows]:
        form = self.form
        limit = {"TimeLimit": min(request.deadline.remaining, 1e9)}
        model = self.configured(limit | self._shared | self.options)
        kinds = np.where(form.integer & (not request.relax), "I", "C")
        x = model.addMVar(form.column_count, form["lower"], form["upper"], form["cost"], kinds)
        model.ObjCon = form.offset
        if form.hessian is not None:
            model.setMObjective(form.hessian / 2, form["cost"], form.offset, x, x, x)
        rows, variables = OneSidedRows.of_form(form, self.cuts), x.tolist()
        if rows.senses:
            senses = np.array([_SENSES[sense] for sense in rows.senses])
            model.addMConstr(rows.matrix, x, senses, rows.sides)
        for level, columns in () if request.relax else form.ordered_sets:
            model.addSOS(level, [variables[j] for j in columns])
        if form.cone_sizes:
            _add_cones(model, variables, form)
        return model, variables, rows

    def solve(self, request: Request) -> SolverResult:
        import gurobipy

        model, variables, _ = self._build(request)
        with model:
            if request.start is not None:
                start = np.where(np.isnan(request.start), gurobipy.GRB.UNDEFINED, request.start)
                model.setAttr("Start", variables, start.tolist())
            if request.priorities is not None:
                model.setAttr("BranchPriority", variables, request.priorities.tolist())
            if request.user_cuts is not None:
                model.Params.PreCrush = 1  # or it may drop cuts that presolve cannot translate
            model.Params.LazyConstraints = int(request.lazy is not None)
            callbacks = _Callbacks(self, request, variables)
            try:
                model.optimize(callbacks)
            except gurobipy.GurobiError as error:
                if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise SolverError(f"gurobi failed: {error}") from None
                raise self.too_large("Gurobi", model.NumVars, model.NumConstrs) from None
            callbacks.raise_error()
            return _result(model, variables, callbacks)

    def ray(self) -> Floats | None:
        if self.form.hessian is not None:
            return None
        model, _, rows = self._build(Request(Deadline(), relax=True))
        with model:
            model.Params.InfUnbdInfo, model.Params.DualReductions, model.Params.Method = 1, 0, 1
            model.optimize()
            if _STATUSES.get(model.Status) != "infeasible":
                return None
            return -rows.by_source(model.getAttr("FarkasDual", model.getConstrs()))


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


class _Callbacks(Callbacks):
    def __init__(self, backend: Backend, request: Request, variables: list[Any]) -> None:
        super().__init__(backend, request)
        self.variables, self.cuts_applied = variables, 0

    def __call__(self, model: Any, where: int) -> None:
        from gurobipy import GRB

        request, at = self.request, GRB.Callback
        with self.guarded():
            if where == at.MIPSOL and request.lazy is not None:
                self._add(
                    self.lazy_rows(np.array(model.cbGetSolution(self.variables))), model.cbLazy
                )
            elif where == at.MIPNODE and model.cbGet(at.MIPNODE_STATUS) == GRB.OPTIMAL:
                if model.cbGet(at.MIPNODE_NODCNT) == 0:
                    self.root_bound = unclamped(model.cbGet(at.MIPNODE_OBJBND))
                if request.user_cuts is not None:
                    values = np.array(model.cbGetNodeRel(self.variables))
                    self._add(self.user_cuts(values), model.cbCut)
            elif where == at.MESSAGE:
                self.log(model.cbGet(at.MSG_STRING))
            elif where == at.MIP:
                best, bound, nodes = map(model.cbGet, (at.MIP_OBJBST, at.MIP_OBJBND, at.MIP_NODCNT))
                self.cuts_applied = model.cbGet(at.MIP_CUTCNT)
                self.report(best, bound, nodes, at_root=nodes == 0)
        if self.must_stop:
            model.terminate()

    def _add(self, rows: OneSidedRows, add: Any) -> None:
        from gurobipy import LinExpr

        for (columns, weights), sense, side in zip(
            rows.terms(), rows.senses, rows.sides.tolist(), strict=True
        ):
            add(LinExpr(weights, [self.variables[j] for j in columns]), _SENSES[sense], side)


def _result(model: Any, variables: list[Any], callbacks: _Callbacks) -> SolverResult:
    from gurobipy import GRB

    if model.Status == GRB.INTERRUPTED:
        result = SolverResult(callbacks.status_after_a_stop())
    else:
        result = SolverResult(_STATUSES.get(model.Status, "failed"))
    if result.status in WITHOUT_SOLUTION:
        return result
    if model.SolCount:
        result.values, result.objective = np.array(model.getAttr("X", variables)), model.ObjVal
    result.figures["iterations"] = int(model.IterCount + model.BarIterCount)
    if model.IsMIP:
        result.bound, result.nodes = unclamped(model.ObjBound), int(model.NodeCount)
        result.figures["cuts"] = callbacks.cuts_applied
        result.note_root_bound(callbacks.root_bound)
    elif result.status == "optimal":
        slack = model.Params.BarQCPConvTol if model.IsQCP else 0.0
        result.bound = result.objective - slack * (1 + abs(result.objective))
    return result


BACKEND = Gurobi
