"""A model held by a solver, to be solved once or many times. Drivers talk to this alone."""

import gc
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Capability, Outcome, Request
from truckdrone.solvers_config.compiler import CompiledModel
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.registry import PYOMO_PREFIX, choose, refusal
from truckdrone.solvers_config.scaling import Scaling
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Row, StandardForm

#: Given a candidate's values, the constraints that it has just added to the model.
Separator = Callable[[Floats], Sequence[Any]]
Progress = Callable[[float, float, int], None]


class Session(ABC):
    solver: str
    capabilities: frozenset[Capability]
    #: The model's unknowns, in the order of an outcome's `values`.
    variables: Sequence[Any]
    #: False if an update has to evaluate Pyomo expressions that are not affine.
    affine = True

    @abstractmethod
    def update(self, values: Floats) -> None:
        """Give the session's parameters new values."""

    @abstractmethod
    def add_cuts(self, constraints: Sequence[Any]) -> None:
        """Take note of linear constraints that have joined the model."""

    @abstractmethod
    def solve(
        self,
        deadline: Deadline,
        *,
        relax: bool = False,
        rough: bool = False,
        start: Floats | None = None,
        lazy: Separator | None = None,
        progress: Progress | None = None,
    ) -> Outcome:
        """Solve, leaving the model's variables as they are. See `Request` for the arguments."""

    def multipliers(self, constraint: str) -> Floats | None:
        """For each |v| <= t of that name, the last optimum's slope in v; None if not known."""
        return None

    def load(self, values: Floats) -> None:
        """Write a solution to the model's variables."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def current_values(self) -> Floats:
        """The variables' values, NaN where they have none."""
        return np.array([variable.value for variable in self.variables], dtype=float)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Building and compiling make many objects and little garbage, so collecting only costs."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def open_session(model: Any, settings: Settings, parameters: Sequence[Any] = ()) -> Session:
    """Hand `model` to a solver. `parameters` are the mutable Param entries that will change."""
    settings = replace(
        settings,
        solver=settings.solver or getattr(model, "default_solver", None),
        profile=getattr(model, "solver_profile", settings.profile),
    )
    if settings.solver is not None and settings.solver.startswith(PYOMO_PREFIX):
        from truckdrone.solvers_config.pyomo_session import PyomoSession

        return PyomoSession(model, settings, parameters)
    with collector_paused():
        return CompiledSession(model, settings, parameters)


class CompiledSession(Session):
    def __init__(self, model: Any, settings: Settings, parameters: Sequence[Any] = ()) -> None:
        self.compiled = CompiledModel(model, parameters)
        self.variables = self.compiled.variables
        self.affine = not self.compiled.non_affine
        form = self.compiled.form
        self._needs: set[Capability] = set()
        if form.integer.any():
            self._needs.add("integers")
        if form.cone_sizes:
            self._needs.add("cones")
        if settings.threads > 1:
            self._needs.add("several threads")
        backend = choose(settings, self._needs)
        self.solver, self.capabilities = backend.name, backend.capabilities
        self._initial = self.current_values()
        self.backend = backend(self._scaled_anew(), settings)

    def _scaled_anew(self) -> StandardForm:
        self._scaling = Scaling(self.compiled.form, self._initial)
        self._base, self._slopes = self._scaling.following(self.compiled.base, self.compiled.slopes)
        return self._scaling.form

    def update(self, values: Floats) -> None:
        if self.affine:  # one product, straight to the numbers that the solver reads
            form = self._scaling.form
            form.numbers[form.varying] = self._base + self._slopes @ values
        else:
            self.compiled.update(values)
            self._scaling.refresh()
        if self._scaling.outgrown and not self.backend.cuts:  # cuts are held in the old units
            self.compiled.update(values)
            self.backend = type(self.backend)(self._scaled_anew(), self.backend.settings)

    def add_cuts(self, constraints: Sequence[Any]) -> None:
        self.backend.cuts += self._rows(constraints)

    def _rows(self, constraints: Sequence[Any]) -> list[Row]:
        return [self._scaling.scale_row(self.compiled.row(cut)) for cut in constraints]

    def solve(
        self,
        deadline: Deadline,
        *,
        relax: bool = False,
        rough: bool = False,
        start: Floats | None = None,
        lazy: Separator | None = None,
        progress: Progress | None = None,
    ) -> Outcome:
        if deadline.passed:
            return Outcome(deadline.reason)
        scaling, unit = self._scaling, self._scaling.objective_unit
        request = Request(deadline, relax, rough)
        if start is not None:
            self._require("warm start")
            request.start = scaling.scale(start)
        if lazy is not None:
            self._require("lazy cuts")
            request.lazy = lambda values: self._rows(lazy(scaling.unscale(values)))
        if progress is not None:
            request.progress = lambda best, bound, nodes: progress(best * unit, bound * unit, nodes)

        outcome = self.backend.solve(request) if self.variables else self._without_unknowns()
        if outcome.ending == "infeasible":
            outcome.bound = math.inf
        if outcome.values is not None:
            outcome.values = scaling.unscale(outcome.values)
        if outcome.pool:
            outcome.pool = [scaling.unscale(values) for values in outcome.pool]
        outcome.objective *= unit
        outcome.bound *= unit
        return outcome

    def multipliers(self, constraint: str) -> Floats | None:
        duals, cones = self.backend.cone_duals(), self.compiled.form.cones
        if duals is None or constraint not in self.compiled.cones_named:
            return None
        rows = [row for cone in self.compiled.cones_named[constraint] for row in cones[cone][1:]]
        return -(duals * self._scaling.cone_dual_units)[rows]

    def _require(self, capability: Capability) -> None:
        if capability not in self.capabilities:
            raise refusal(self.solver, self._needs | {capability})

    def _without_unknowns(self) -> Outcome:
        form = self._scaling.form
        if (form["row_lower"] > 1e-9).any() or (form["row_upper"] < -1e-9).any():
            return Outcome("infeasible")
        return Outcome("optimal", np.empty(0), form.offset, form.offset)
