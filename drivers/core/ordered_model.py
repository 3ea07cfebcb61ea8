"""Solve a model for a fixed order of visits again and again: compile once, push new numbers."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.drivers.core.building import build_model, require
from truckdrone.drivers.core.run import Formulation, Run
from truckdrone.formulations.order import Order, Slot
from truckdrone.models.errors import InputError, SolverError
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.solvers_config.backend import SolverResult
from truckdrone.solvers_config.compiler import assign
from truckdrone.solvers_config.deadline import Deadline, OutOfTime
from truckdrone.solvers_config.declarations import declared_by
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.quiet import pyomo_quiet

Visits = tuple[Any, ...]
#: Well above the relative errors seen with the profile `repeated` (up to 5e-6).
_ROUGH_ERROR = 1e-4
_KEPT_MODELS, _KEPT_ROWS = 256, 200_000


class _Prepared:
    """A built model, and the way from an order to its Params' values."""

    def __init__(self, model: Any, order: Order, visits: Visits) -> None:
        self.model = model
        # A builder may have made a Param and never attached it.
        slots = [slot for slot in order.slots if slot.component.parent_block() is not None]
        self._slots: list[list[Slot]] = [[] for _ in visits]
        for slot in slots:
            self._slots[slot.position].append(slot)
        self.entries = [slot.entry for own in self._slots for slot in own]
        # Positions whose slots are alike share their rows of values.
        shared: dict[Hashable, dict[Any, Floats]] = {}
        self._rows = [
            shared.setdefault(tuple((id(slot.rule), slot.rest) for slot in own), {})
            for own in self._slots
        ]
        assign(self.entries, self.values(visits))

    def values(self, visits: Visits) -> Floats:
        if visits and not isinstance(visits[0], Hashable):  # such a visit never comes again
            pairs = zip(self._slots, visits, strict=True)
            return np.array([s.rule(visit, *s.rest) for own, visit in pairs for s in own], float)
        try:
            return np.concatenate([*map(dict.__getitem__, self._rows, visits), ()])
        except KeyError:
            for rows, slots, visit in zip(self._rows, self._slots, visits, strict=True):
                if visit not in rows:
                    rows[visit] = np.array([slot.rule(visit, *slot.rest) for slot in slots], float)
                    if not np.isfinite(rows[visit]).all():
                        raise InputError(
                            f"a Param of the order is not finite for {visit}"
                        ) from None
            values = self.values(visits)
            for rows in self._rows:
                if len(rows) > _KEPT_ROWS:
                    rows.clear()
            return values


class OrderedModel:
    """One formulation of one instance, for any order of any of its targets."""

    profile = "repeated"

    def __init__(
        self, instance: Instance, run: Run, formulation: Formulation, provides: tuple[str, ...]
    ) -> None:
        self.instance, self.run, self.formulation = instance, run, formulation
        self._provides = provides
        self._quick = replace(run.settings, profile=self.profile)
        self._kept: dict[Hashable, tuple[_Prepared, Any]] = {}
        self._by_shape = self._rebuilt = False
        self.last_engine: Any = None
        #: False once a model has said that its optimum is not the problem's.
        self.gives_bounds = True
        #: Is it known that leaving a target out never raises the optimum? None until one is built.
        self.monotone: bool | None = formulation.unedited or None

    def solve(self, visits: Visits, deadline: Deadline) -> SolverResult:
        """The optimum for `visits`, infinite if there is none. Raises OutOfTime."""
        prepared, engine = self._kept.get(self._key(visits)) or self._prepare(visits, deadline)
        self.last_engine = engine
        engine.update(prepared.values(visits))
        result: SolverResult = engine.solve(deadline, rough=True)
        self.run.record.stats["solves"] += 1
        return result if result.status == "optimal" else self._unusual(result, engine)

    def bound(
        self, visits: Visits, deadline: Deadline, cutoff: float, complete: bool
    ) -> SolverResult:
        """`solve`, with a bound fit for a proof.

        A rough solve is off by more than a proof allows. So its bound gets a margin, and it is
        repeated with care if that could decide against `cutoff`, or if it gives a better plan.
        """
        result = self.solve(visits, deadline)
        if result.status != "optimal" or result.values is not None:  # not a rough solve
            return result
        margin = _ROUGH_ERROR * abs(result.objective)
        if result.bound - margin < cutoff and (complete or cutoff < result.objective + margin):
            self.run.count("solves")
            careful: SolverResult = self.last_engine.solve(deadline)
            return (
                careful if careful.status == "optimal" else self._unusual(careful, self.last_engine)
            )
        result.bound -= margin
        return result

    def solved_model(
        self, visits: Visits, deadline: Deadline, *, again: bool = False
    ) -> tuple[Any, float] | None:
        """The model with a precise optimum in its variables, and that optimum; None if none.

        `again`: more solves will follow.
        """
        if self._kept or again:
            prepared, engine = self._kept.get(self._key(visits)) or self._prepare(visits, deadline)
            model, values = prepared.model, prepared.values(visits)
            assign(prepared.entries, values)
            engine.update(values)
        else:  # plain numbers compile faster than Params
            with deadline.abortable():
                model = self._accepted(build_model(self.formulation, self.instance, Order(visits)))
                engine = open_engine(model, self.run.settings)
            self.run.count("compiles")
        self.run.record.solver = engine.solver
        result = engine.solve(deadline)
        self.run.count("solves")
        if result.status != "optimal" or result.values is None:
            self._unusual(result, engine)
            return None
        engine.load(result.values)
        return model, result.objective

    def _accepted(self, model: Any) -> Any:
        require(model, self.formulation, self._provides)
        declared = declared_by(model)
        if declared.lazy_constraints:
            raise InputError(
                f"{self.formulation.name} has lazy constraints, which a model for a fixed order "
                "cannot have; add them as ordinary constraints"
            )
        self.gives_bounds &= declared.gives_bounds
        if not self.formulation.unedited and self.monotone is not False:
            self.monotone = bool(declared.monotone)
        return model

    def _unusual(self, result: SolverResult, engine: Any) -> SolverResult:
        if result.status == "infeasible":
            return result
        if result.status in ("time_limit", "interrupted"):
            raise OutOfTime
        if result.status == "unbounded":
            raise InputError(f"{self.formulation.name} is unbounded")
        if result.status == "solver_limit" and self.run.settings.options:
            raise SolverError(f"{engine.solver} stopped at a limit that its options set")
        # Nothing is known of this order: it is no candidate, and it bounds nothing.
        self.run.note(f"{engine.solver} failed on some orders, which were left out")
        return SolverResult("failed", objective=math.inf, bound=-math.inf)

    def _key(self, visits: Visits) -> Hashable:
        return tuple(map(len, visits)) if self._by_shape else len(visits)

    def _prepare(self, visits: Visits, deadline: Deadline) -> tuple[_Prepared, Any]:
        with deadline.abortable():
            order, model = self._build(visits)
            prepared = _Prepared(self._accepted(model), order, visits)
            engine = open_engine(model, self._quick, prepared.entries)
        self.run.record.solver = engine.solver
        self.run.count("compiles")
        if not engine.affine:
            self.run.warn(
                f"{self.formulation.name} is not affine in its Params, so Pyomo evaluates "
                "those parts for every solve, which is slower"
            )
        if order.revealed == "shape" and not self._by_shape:
            self._by_shape = True
            self._kept.clear()
        if self._rebuilt or order.revealed == "visits":
            self.run.warn(
                f"{self.formulation.name} reads the order other than through mutable Params, "
                "so it is rebuilt for every solve, which is much slower"
            )
        else:
            self._kept[self._key(visits)] = prepared, engine
            if len(self._kept) > _KEPT_MODELS:
                del self._kept[next(iter(self._kept))]  # the oldest
        return prepared, engine

    def _build(self, visits: Sequence[Any]) -> tuple[Order, Any]:
        if not self._rebuilt:
            order = Order(visits, blank=True)
            try:
                with pyomo_quiet():
                    return order, build_model(self.formulation, self.instance, order)
            except (InputError, ValueError):
                # It may have asked for a Param's value; if not, it fails again below.
                self._rebuilt = True
        order = Order(visits)
        return order, build_model(self.formulation, self.instance, order)
