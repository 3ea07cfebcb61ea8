"""SCIP, through PySCIPOpt: linear rows, cones, integers and lazy cuts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Backend, Ending, Outcome, Request
from truckdrone.solvers_config.standard_form import Row, rows_of

_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "failed",
    "unknown": "failed",
    "timelimit": "time_limit",
}


class Scip(Backend):
    name = "scip"
    package = "pyscipopt"
    capabilities = frozenset({"integers", "cones", "lazy cuts", "warm start"})

    @classmethod
    def _configured(cls, options: Mapping[str, Any]) -> Any:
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

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        cls._configured(options)

    def _build(self, request: Request) -> tuple[Any, list[Any]]:
        from pyscipopt import quicksum

        form, settings = self.form, self.settings
        shared = {
            "limits/gap": settings.gap / (1 - settings.gap),  # SCIP divides by the bound
            "randomization/randomseedshift": settings.seed,
            "misc/catchctrlc": False,
        }
        model = self._configured(shared | self.options)
        kinds = np.where(form.integer & (not request.relax), "I", "C").tolist()
        x = [
            model.addVar(vtype=kind, lb=_finite(lower), ub=_finite(upper), obj=cost)
            for kind, lower, upper, cost in zip(
                kinds, form["lower"], form["upper"], form["cost"], strict=True
            )
        ]
        model.addObjoffset(form.offset)
        for row in rows_of(form.linear, form["row_lower"], form["row_upper"]) + self.cuts:
            _add_row(model, x, row)
        conic = rows_of(form.conic, form["constant"], form["constant"])
        for cone in form.cones:
            # SCIP's cone detection wants plain variables.
            head, *tail = [model.addVar(lb=0.0 if at == cone.start else None) for at in cone]
            for member, row in zip([head, *tail], conic[cone.start : cone.stop], strict=True):
                model.addCons(member - _total(x, row) == row.lower)
            model.addCons(quicksum(v * v for v in tail) ** 0.5 <= head)
        return model, x

    def solve(self, request: Request) -> Outcome:
        model, x = self._build(request)
        errors: list[BaseException] = []
        _watch(model, request, errors)
        if request.lazy is not None:
            _enforce_lazily(model, x, request, self.cuts, errors)
        if request.start is not None:
            given = np.flatnonzero(~np.isnan(request.start))
            whole = len(given) == model.getNVars()
            start = model.createSol() if whole else model.createPartialSol()
            for column in given:
                model.setSolVal(start, x[column], request.start[column])
            model.addSol(start)
            model.setParam("heuristics/completesol/maxunknownrate", 1.0)
        model.setParam(
            "limits/time", min(request.deadline.remaining, model.getParam("limits/time"))
        )
        model.optimize()
        if errors:
            raise errors[0]

        status = model.getStatus()
        stopped = request.deadline.reason if status == "userinterrupt" else "solver_limit"
        outcome = Outcome(_ENDINGS.get(status, stopped), nodes=model.getNTotalNodes())
        if outcome.ending in ("infeasible", "unbounded", "failed"):
            return outcome
        outcome.bound = _unclamped(model, model.getDualbound())
        if model.getNSols():
            outcome.values = _values(model, model.getBestSol(), x)
            outcome.objective = model.getObjVal()
        return outcome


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


def _watch(model: Any, request: Request, errors: list[BaseException]) -> None:
    from pyscipopt import SCIP_EVENTTYPE as EVENT

    def poll(model: Any, _: Any) -> None:
        if request.progress is not None and model.getStageName() == "SOLVING":
            best, bound = model.getPrimalbound(), model.getDualbound()
            request.progress(_unclamped(model, best), _unclamped(model, bound), model.getNNodes())
        if errors or request.deadline.passed:
            model.interruptSolve()

    model.attachEventHandlerCallback(poll, [EVENT.PRESOLVEROUND, EVENT.LPEVENT, EVENT.NODESOLVED])


def _enforce_lazily(
    model: Any, x: list[Any], request: Request, cuts: list[Row], errors: list[BaseException]
) -> None:
    from pyscipopt import SCIP_RESULT, Conshdlr

    def violated(solution: Any) -> list[Row] | None:
        assert request.lazy is not None
        try:
            return request.lazy(_values(model, solution, x))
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
            cuts.extend(rows)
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
