"""Solve a model whose `lazy_constraints(m)` yields the constraints that its values violate."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.drivers.core.run import Run
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import SolverResult
from truckdrone.solvers_config.compiler import only_objective
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.declarations import declared_by
from truckdrone.solvers_config.engine import Engine
from truckdrone.solvers_config.guidance import unheeded

#: Cutting the linear relaxation ends after this many rounds in a row without a better bound.
_STALLED_ROUNDS = 20


class CutLoop:
    """Lazy constraints by callback where the solver has one, and by solving again elsewhere.

    A result's values never violate a lazy constraint, however the loop ends.
    """

    def __init__(self, model: Any, engine: Engine, run: Run) -> None:
        self.model, self.engine, self.run = model, engine, run
        #: Of all its solves together.
        self.figures: dict[str, float] = {}
        if not hasattr(model, "lazy_cuts"):
            model.lazy_cuts = pyo.ConstraintList()

    def separate(self, values: Floats) -> list[Any]:
        """Add to the model, and return, the lazy constraints that `values` violate."""
        self.engine.load(values)
        violated = list(self.model.lazy_constraints(self.model))
        self.run.count("cuts", len(violated))
        return [self.model.lazy_cuts.add(constraint) for constraint in violated]

    def _solve(self, **arguments: Any) -> SolverResult:
        self.run.count("solves")
        result = self.engine.solve(self.run.deadline, **arguments)
        if "iterations" in result.figures and "iterations" in self.figures:
            self.figures["iterations"] += result.figures["iterations"]
        self.figures = result.figures | self.figures  # the root and presolve are the first tree's
        return result

    def relaxation(self) -> SolverResult:
        """Cut the linear relaxation, which is cheap and spares the integer solves most cuts."""
        bound, stalled = -math.inf, 0
        while True:
            result = self._solve(relax=True)
            if result.status != "optimal" or result.values is None:
                return replace(result, values=None, bound=max(bound, result.bound))
            stalled = 0 if result.bound > bound + 1e-9 * abs(result.bound) else stalled + 1
            bound = result.bound
            self.run.report(bound=bound)
            try:
                with self.run.deadline.abortable():  # finding and compiling them can take seconds
                    cuts = self.separate(result.values)
                    self.engine.add_cuts(cuts)
            except OutOfTime:
                return SolverResult(self.run.deadline.reason, bound=bound)
            if not cuts or stalled == _STALLED_ROUNDS:
                return replace(result, values=None) if cuts else result

    def _integral(self, values: Floats) -> bool:
        fractional = np.flatnonzero(np.abs(values - np.round(values)) > 1e-9).tolist()
        return not any(self.engine.variables[column].is_integer() for column in fractional)

    def solve(self, start: Floats | None = None) -> SolverResult:
        result = self._search(start)
        self.figures.pop("cuts", None)  # for such a model, that name counts the lazy constraints
        return replace(result, figures=self.figures)

    def _search(self, start: Floats | None) -> SolverResult:
        relaxed = self.relaxation()
        if relaxed.status == "optimal" and not self.run.nested:
            self.run.record.stats["lp_bound"] = relaxed.bound
        if relaxed.status != "optimal":
            return SolverResult(relaxed.status, bound=relaxed.bound)
        if relaxed.values is not None and self._integral(relaxed.values):
            self.figures["root_bound"] = relaxed.bound
            return relaxed
        if "lazy cuts" in self.engine.capabilities:
            result = self._solve(start=start, lazy=self.separate, progress=self.run.report)
            return replace(result, bound=max(result.bound, relaxed.bound))

        best = SolverResult("optimal", bound=relaxed.bound)

        def progress(_: float, bound: float, nodes: int) -> None:
            self.run.report(best.objective, max(best.bound, bound), (best.nodes or 0) + nodes)

        while True:
            result = self._solve(start=start, progress=progress)
            best.status, best.bound = result.status, max(best.bound, result.bound)
            best.nodes = None if result.nodes is None else (best.nodes or 0) + result.nodes
            if result.values is None:
                return best
            clean = False
            for values in [*result.pool[:-1], result.values]:
                cuts = self.separate(values)
                self.engine.add_cuts(cuts)
                clean = not cuts
                if clean and (objective := self._objective()) <= best.objective:
                    best.values, best.objective = values, objective
            if clean or result.status != "optimal":
                return best
            slack = self.run.settings.gap * abs(best.objective)
            if best.values is not None and best.objective - best.bound <= slack:
                return best  # more cuts would only sort out ties
            if best.values is not None and "warm start" in self.engine.capabilities:
                start = best.values

    def _objective(self) -> float:
        return float(pyo.value(only_objective(self.model)))


def solve_with_cuts(
    model: Any, engine: Engine, run: Run, start: Floats | None = None
) -> SolverResult:
    """Solve with the model's lazy constraints, if any, and load the solution, if any."""
    run.record.solver = engine.solver
    for text in unheeded(model, engine.solver, engine.capabilities):
        run.warn(text)
    if declared_by(model).lazy_constraints:
        solution = CutLoop(model, engine, run).solve(start)
    else:
        run.count("solves")
        solution = engine.solve(run.deadline, start=start, progress=run.report)
    if solution.values is not None:
        engine.load(solution.values)
    return solution
