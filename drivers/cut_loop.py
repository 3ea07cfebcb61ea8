"""Solve a model whose `lazy_constraints(m)` yields the constraints that its values violate."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.drivers.run import Run
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Outcome
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.session import Session

#: Cutting the linear relaxation ends after this many rounds in a row without a better bound.
_STALLED_ROUNDS = 20


class CutLoop:
    """Lazy constraints by callback where the solver has one, and by solving again elsewhere.

    An outcome's values never violate a lazy constraint, however the loop ends.
    """

    def __init__(self, model: Any, session: Session, run: Run) -> None:
        self.model, self.session, self.run = model, session, run
        if not hasattr(model, "lazy_cuts"):
            model.lazy_cuts = pyo.ConstraintList()

    def separate(self, values: Floats) -> list[Any]:
        """Add to the model, and return, the lazy constraints that `values` violate."""
        self.session.load(values)
        violated = list(self.model.lazy_constraints(self.model))
        self.run.count("cuts", len(violated))
        return [self.model.lazy_cuts.add(constraint) for constraint in violated]

    def _solve(self, **arguments: Any) -> Outcome:
        self.run.count("solves")
        return self.session.solve(self.run.deadline, **arguments)

    def relaxation(self) -> Outcome:
        """Cut the linear relaxation, which is cheap and spares the integer solves most cuts."""
        bound, stalled = -math.inf, 0
        while True:
            outcome = self._solve(relax=True)
            if outcome.ending != "optimal" or outcome.values is None:
                return replace(outcome, values=None, bound=max(bound, outcome.bound))
            stalled = 0 if outcome.bound > bound + 1e-9 * abs(outcome.bound) else stalled + 1
            bound = outcome.bound
            self.run.report(bound=bound)
            try:
                with self.run.deadline.abortable():  # finding and compiling them can take seconds
                    cuts = self.separate(outcome.values)
                    self.session.add_cuts(cuts)
            except OutOfTime:
                return Outcome(self.run.deadline.reason, bound=bound)
            if not cuts or stalled == _STALLED_ROUNDS:
                return replace(outcome, values=None) if cuts else outcome

    def _whole(self, values: Floats) -> bool:
        fractional = np.flatnonzero(np.abs(values - np.round(values)) > 1e-9).tolist()
        return not any(self.session.variables[column].is_integer() for column in fractional)

    def solve(self, start: Floats | None = None) -> Outcome:
        relaxed = self.relaxation()
        if relaxed.ending == "optimal" and not self.run.nested:
            self.run.ledger.stats["lp_bound"] = relaxed.bound
        if relaxed.ending != "optimal":
            return Outcome(relaxed.ending, bound=relaxed.bound)
        if relaxed.values is not None and self._whole(relaxed.values):
            return relaxed
        if "lazy cuts" in self.session.capabilities:
            outcome = self._solve(start=start, lazy=self.separate, progress=self.run.report)
            return replace(outcome, bound=max(outcome.bound, relaxed.bound))

        best = Outcome("optimal", bound=relaxed.bound)

        def progress(_: float, bound: float, nodes: int) -> None:
            self.run.report(best.objective, max(best.bound, bound), best.nodes + nodes)

        while True:
            outcome = self._solve(start=start, progress=progress)
            best.ending, best.bound = outcome.ending, max(best.bound, outcome.bound)
            best.nodes += outcome.nodes
            if outcome.values is None:
                return best
            clean = False
            for values in [*outcome.pool[:-1], outcome.values]:
                cuts = self.separate(values)
                self.session.add_cuts(cuts)
                clean = not cuts
                if clean and (objective := self._objective()) <= best.objective:
                    best.values, best.objective = values, objective
            if clean or outcome.ending != "optimal":
                return best
            slack = self.run.settings.gap * abs(best.objective)
            if best.values is not None and best.objective - best.bound <= slack:
                return best  # more cuts would only sort out ties
            if best.values is not None and "warm start" in self.session.capabilities:
                start = best.values

    def _objective(self) -> float:
        return float(pyo.value(next(self.model.component_data_objects(pyo.Objective, active=True))))
