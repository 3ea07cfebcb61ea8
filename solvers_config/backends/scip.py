"""SCIP, through PySCIPOpt: linear rows, cones, integers and callbacks."""

import math
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import (
    WITHOUT_SOLUTION,
    Backend,
    Request,
    SolverResult,
    SolverStatus,
)
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.detaching import FORKS, interruptible
from truckdrone.solvers_config.logs import LogStream
from truckdrone.solvers_config.standard_form import Row, rows_of

_STATUSES: dict[str, SolverStatus] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible_or_unbounded",
    "unknown": "failed",
    "timelimit": "time_limit",
    "userinterrupt": "interrupted",
}
#: No event comes during a sub-solve, strong branching or one long LP or NLP. From so many entries,
#: those can take seconds, and the solve gets a process of its own.
_LARGE = 300
_REPORT_SECONDS = 0.05
#: Given a candidate, and whether SCIP will add them, the rows that it violates.
Separate = Callable[[Floats, bool], list[Row]]
UserCuts = Callable[[Floats], list[Row]]
#: Told new values for fields of the result so far, or a piece of the log.
Tell = Callable[[dict[str, Any]], None]


class Scip(Backend):
    name = "scip"
    package = "pyscipopt"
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
        }
    )
    presolved_in_log = r"presolved problem has (?P<columns>\d+) variables .* and (?P<rows>\d+) con"

    @classmethod
    def configured(cls, options: Mapping[str, Any]) -> Any:
        import pyscipopt

        model = pyscipopt.Model()
        model.redirectOutput()
        model.hideOutput()
        for name, value in options.items():
            try:
                present = model.getParam(name)
            except KeyError:
                raise cls.bad_option(name, value, known=False) from None
            try:
                if isinstance(value, str) != isinstance(present, str):
                    raise ValueError
                model.setParam(name, value)
            except ValueError:
                raise cls.bad_option(name, value, known=True) from None
        return model

    def _build(self, request: Request) -> tuple[Any, list[Any]]:
        from pyscipopt import quicksum

        form, settings = self.form, self.settings
        shared = {
            "limits/gap": settings.gap / (1 - settings.gap),  # SCIP divides by the bound
            "randomization/randomseedshift": settings.seed,
            "misc/catchctrlc": False,
        }
        model = self.configured(shared | self.options)
        kinds = np.where(form.integer & (not request.relax), "I", "C").tolist()
        x = [
            model.addVar(vtype=kind, lb=_finite(lower), ub=_finite(upper), obj=cost)
            for kind, lower, upper, cost in zip(
                kinds, form["lower"], form["upper"], form["cost"], strict=True
            )
        ]
        model.addObjoffset(form.offset)
        if request.priorities is not None:
            for variable, priority in zip(x, request.priorities.tolist(), strict=True):
                model.chgVarBranchPriority(variable, priority)
        for row in rows_of(form.linear, form["row_lower"], form["row_upper"]) + self.cuts:
            _add_row(model, x, row)
        for level, columns in () if request.relax else form.ordered_sets:
            (model.addConsSOS1 if level == 1 else model.addConsSOS2)([x[j] for j in columns])
        if form.hessian is not None:  # SCIP's objective is linear
            terms = form.hessian.tocoo()
            squares = zip(terms.row.tolist(), terms.col.tolist(), terms.data.tolist(), strict=True)
            model.addCons(
                quicksum(h / 2 * x[i] * x[j] for i, j, h in squares) <= model.addVar(obj=1)
            )
        conic = rows_of(form.conic, form["constant"], form["constant"])
        for cone in form.cones:
            # SCIP's cone detection wants plain variables.
            head, *tail = [model.addVar(lb=0.0 if at == cone.start else None) for at in cone]
            for member, row in zip([head, *tail], conic[cone.start : cone.stop], strict=True):
                model.addCons(member - _total(x, row) == row.lower)
            model.addCons(quicksum(v * v for v in tail) ** 0.5 <= head)
        return model, x

    def solve(self, request: Request) -> SolverResult:
        form, so_far, console = self.form, SolverResult("interrupted"), sys.stdout

        def separate(values: Floats, enforced: bool) -> list[Row]:
            assert request.lazy is not None
            rows = request.lazy(values)
            self.cuts += rows if enforced else []
            return rows

        def tell(news: dict[str, Any]) -> None:
            if "log" in news and self.settings.log is not None:
                self.settings.log(news["log"])
                return
            for name, value in news.items():
                setattr(so_far, name, value)
            if request.progress is not None:
                with redirect_stdout(console):  # what a listener prints is no part of the log
                    request.progress(so_far.objective, so_far.bound, so_far.nodes or 0)

        callbacks = separate, request.user_cuts or (lambda _: []), tell
        if form.linear.nnz + form.conic.nnz < _LARGE:
            return self._optimise(request, *callbacks, forked=False)
        optimise = partial(self._optimise, request, forked=FORKS)
        result = interruptible(optimise, request.deadline, *callbacks)
        if result is None:
            return replace(so_far, status=request.deadline.reason)
        if result.status == "interrupted":  # SCIP may have heard Ctrl-C alone
            request.deadline.interrupt()
        return result

    def _optimise(
        self, request: Request, separate: Separate, user_cuts: UserCuts, tell: Tell, forked: bool
    ) -> SolverResult:
        model, x = self._build(request)
        errors: list[BaseException] = []
        _watch(model, x, request.deadline, tell, errors)
        if request.lazy is not None:
            _enforce_lazily(model, x, separate, errors)
        if request.user_cuts is not None:
            _cut_at_nodes(model, x, user_cuts, errors)
        if forked:
            # Only SCIP's own handler reaches its sub-solves. It prints, keeps a global flag and
            # exits at the fifth press, so it gets no process but one of its own.
            model.setParam("misc/catchctrlc", True)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        if request.start is not None:
            given = np.flatnonzero(~np.isnan(request.start))
            complete = len(given) == model.getNVars()
            start = model.createSol() if complete else model.createPartialSol()
            for column in given:
                model.setSolVal(start, x[column], request.start[column])
            model.addSol(start)
            model.setParam("heuristics/completesol/maxunknownrate", 1.0)
        model.setParam(
            "limits/time", min(request.deadline.remaining, model.getParam("limits/time"))
        )
        if self.settings.log is None:
            model.optimize()
        else:
            model.hideOutput(False)
            with redirect_stdout(LogStream(lambda text: tell({"log": text}))):
                model.optimize()
        if errors:
            raise errors[0]

        status = model.getStatus()
        result = SolverResult(_STATUSES.get(status, "solver_limit"), nodes=model.getNTotalNodes())
        if status == "userinterrupt" and request.deadline.passed:
            result.status = request.deadline.reason
        if result.status in WITHOUT_SOLUTION:
            return result
        result.bound = _unclamped(model, model.getDualbound())
        result.figures = {"iterations": 0, "cuts": 0}
        if model.getStageName() in ("SOLVING", "SOLVED") and result.nodes:
            result.figures = {"iterations": model.getNLPIterations()}
            result.figures["cuts"] = model.getNCutsApplied()
        if self.searches(request):
            result.note_root_bound(_unclamped(model, model.getDualboundRoot()))
        if model.getNSols():
            result.values = _values(model, model.getBestSol(), x)
            result.objective = model.getObjVal()
        return result


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _unclamped(model: Any, value: float) -> float:
    return math.copysign(math.inf, value) if model.isInfinity(abs(value)) else value


def _values(model: Any, solution: Any, x: list[Any]) -> Floats:
    return np.array([model.getSolVal(solution, variable) for variable in x])


def _total(x: list[Any], row: Row) -> Any:
    from pyscipopt import quicksum

    terms = zip(row.coefficients.tolist(), row.columns.tolist(), strict=True)
    return quicksum(coefficient * x[column] for coefficient, column in terms)


def _add_row(model: Any, x: list[Any], row: Row) -> None:
    from pyscipopt import ExprCons

    if math.isfinite(row.lower) or math.isfinite(row.upper):
        model.addCons(ExprCons(_total(x, row), _finite(row.lower), _finite(row.upper)))


def _watch(
    model: Any, x: list[Any], deadline: Deadline, tell: Tell, errors: list[BaseException]
) -> None:
    from pyscipopt import SCIP_EVENTTYPE as EVENT

    quiet = deadline.within(0)

    def poll(model: Any, event: Any) -> None:
        nonlocal quiet
        news: dict[str, Any] = {}
        if event.getType() == EVENT.BESTSOLFOUND:
            best = model.getBestSol()
            news |= {"values": _values(model, best, x), "objective": model.getSolObjVal(best)}
        elif quiet.passed and model.getStageName() == "SOLVING":
            quiet = deadline.within(_REPORT_SECONDS)
            bound = _unclamped(model, model.getDualbound())
            news |= {"bound": bound, "nodes": model.getNTotalNodes()}
        try:
            if news:
                tell(news)
        except BaseException as error:  # SCIP would print it and go on
            errors.append(error)
        if errors or deadline.passed:
            model.interruptSolve()

    model.attachEventHandlerCallback(
        poll, [EVENT.PRESOLVEROUND, EVENT.LPEVENT, EVENT.NODESOLVED, EVENT.BESTSOLFOUND]
    )


def _cut_at_nodes(
    model: Any, x: list[Any], user_cuts: UserCuts, errors: list[BaseException]
) -> None:
    from pyscipopt import SCIP_RESULT, Sepa

    class Separator(Sepa):
        def sepaexeclp(self) -> dict[str, Any]:
            try:
                rows = [] if errors else user_cuts(_values(model, None, x))
            except BaseException as error:  # SCIP would print it and abort
                errors.append(error)
                rows = []
            outcome = SCIP_RESULT.DIDNOTFIND
            for row in rows:
                cut = model.createEmptyRowSepa(
                    self, "user", _finite(row.lower), _finite(row.upper), local=False
                )
                for column, weight in zip(row.columns, row.coefficients.tolist(), strict=True):
                    model.addVarToRow(cut, model.getTransformedVar(x[column]), weight)
                infeasible = model.addCut(cut)
                model.addPoolCut(cut)
                model.releaseRow(cut)
                if infeasible:
                    return {"result": SCIP_RESULT.CUTOFF}
                outcome = SCIP_RESULT.SEPARATED
            return {"result": outcome}

    model.includeSepa(Separator(), "user", "user cuts", priority=1, freq=1, maxbounddist=1.0)
    model.setParam("separating/user/expbackoff", 1)  # or it is asked at depths 1, 4, 16, ... alone


def _enforce_lazily(
    model: Any, x: list[Any], separate: Separate, errors: list[BaseException]
) -> None:
    from pyscipopt import SCIP_RESULT, Conshdlr

    def violated(solution: Any) -> list[Row] | None:
        try:
            return separate(_values(model, solution, x), solution is None)
        except BaseException as error:  # SCIP would print it and abort
            errors.append(error)
            return None

    class LazyRows(Conshdlr):
        def conscheck(self, _: Any, solution: Any, *flags: Any) -> dict[str, Any]:
            clean = violated(solution) == []
            return {"result": SCIP_RESULT.FEASIBLE if clean else SCIP_RESULT.INFEASIBLE}

        def consenfolp(self, *_: Any) -> dict[str, Any]:
            rows = violated(None)
            if rows is None:
                return {"result": SCIP_RESULT.CUTOFF}
            for row in rows:
                _add_row(model, x, row)
            return {"result": SCIP_RESULT.CONSADDED if rows else SCIP_RESULT.FEASIBLE}

        consenfops = consenfolp

        def conslock(self, *_: Any) -> None:
            """No locks: the dual reductions that they would guard are switched off."""

    # Negative priorities: only integral candidates arrive, after the written rows have passed.
    priorities = {"enfopriority": -5_000_000, "chckpriority": -5_000_000}
    model.includeConshdlr(LazyRows(), "lazy", "lazy rows", needscons=False, **priorities)
    model.setParam("misc/allowstrongdualreds", False)
    model.setParam("misc/allowweakdualreds", False)
    model.setParam("misc/usesymmetry", 0)
    model.setParam("constraints/components/maxprerounds", 0)
    model.setParam("constraints/components/propfreq", -1)


BACKEND = Scip
