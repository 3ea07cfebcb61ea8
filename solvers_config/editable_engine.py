"""An engine that takes a user's edits in place where that is safe, and gives dual values."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from truckdrone.models.errors import SolverError
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Duals, Request, SolverResult
from truckdrone.solvers_config.compiled_engine import CompiledEngine
from truckdrone.solvers_config.compiler import CompiledModel
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.rays import proven_ray
from truckdrone.solvers_config.registry import usable_backend
from truckdrone.solvers_config.scaling import well_scaled
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Column


class MustRecompile(Exception):
    """The compiled form cannot follow an edit."""


class EditableEngine(CompiledEngine):
    """Each edit either leaves it equal to a fresh build, or raises MustRecompile."""

    def __init__(self, compiled: CompiledModel, settings: Settings, relaxed: bool) -> None:
        super().__init__(compiled, settings, relaxed)
        self.relaxed = relaxed
        self.row_of = {id(constraint): row for row, constraint in enumerate(compiled.rows)}
        #: The constraints behind the backend's cuts, in their order.
        self._added: list[Any] = []
        self._integers, self._integer_column_added = np.flatnonzero(compiled.form.integer), False
        self._first_bounds = compiled.form["lower"].copy(), compiled.form["upper"].copy()

    @property
    def continuous(self) -> bool:
        """Is nothing left to branch on?"""
        form = self.compiled.form
        if self._integer_column_added or form.ordered_sets:
            return False
        if not len(self._integers):
            return True
        lower, upper = form["lower"][self._integers], form["upper"][self._integers]
        return bool(((lower == upper) & (lower == np.round(lower))).all())

    def set_parameters(self, values: Floats) -> None:
        before = self._scaling.form.numbers.copy()
        if not np.isfinite(values).all() or not np.isfinite(self.compiled.base).all():
            raise MustRecompile
        try:
            self.compiled.update(values)
        except (ValueError, ArithmeticError, TypeError):
            raise MustRecompile from None
        self._scaling.refresh()
        after = self._scaling.form.numbers
        changed = before != after
        finite = np.isfinite(before[changed]).all() and np.isfinite(after[changed]).all()
        if not finite or not well_scaled(after[changed]) or self._scaling.lowers_costs:
            raise MustRecompile

    def set_bounds(self, columns: Sequence[int], lower: Floats, upper: Floats) -> None:
        form, scaling, at = self.compiled.form, self._scaling, np.array(columns, np.int64)
        if max(columns) >= form.column_count or scaling.rests_on_bounds or self._impossible:
            raise MustRecompile
        if form.cone_sizes:  # a square was read as a cone because its base could not be negative
            first_lower, first_upper = self._first_bounds
            if (lower < first_lower[at]).any() or (upper > first_upper[at]).any():
                raise MustRecompile
        scaled = (np.array([lower, upper]) - scaling.origin[at]) / scaling.units[at]
        if not well_scaled(scaled, least=0.0) or math.inf in lower or -math.inf in upper:
            raise MustRecompile
        form["lower"][at], form["upper"][at] = lower, upper
        self.backend.change_bounds(at, scaled[0], scaled[1])

    def add_constraints(self, constraints: Sequence[Any]) -> None:
        """They are linear in the engine's variables, and hold no Param."""
        rows = self._rows(constraints)
        for row in rows:
            sides = np.array([row.lower, row.upper])
            if not (len(row.columns) and well_scaled(row.coefficients) and well_scaled(sides, 0.0)):
                raise MustRecompile
        if self._scaling.lowers_costs:
            raise MustRecompile
        # Copies, since a backend tells its cuts apart by identity and impossible rows are shared.
        self.backend.cuts += [row._replace() for row in rows]
        self._added += constraints

    def remove_constraints(self, constraints: Sequence[Any]) -> None:
        gone = set(map(id, constraints))
        if not gone <= set(map(id, self._added)) or self._scaling.lowers_costs:
            raise MustRecompile
        kept = [at for at, constraint in enumerate(self._added) if id(constraint) not in gone]
        self.backend.cuts = [self.backend.cuts[at] for at in kept]
        self._added = [self._added[at] for at in kept]

    def add_column(self, variable: Any, column: Column) -> None:
        """`column` has the cost as the user states it."""
        simple = self.compiled.form.hessian is None and not self._scaling.lowers_costs
        if not (self.backend.incremental and simple and self.variables):
            raise MustRecompile
        scaled = self._scaling.scale_column(column._replace(cost=self.sign * column.cost))
        if not well_scaled(
            np.array([*scaled.coefficients, scaled.cost, scaled.lower, scaled.upper])
        ):
            raise MustRecompile
        self.compiled.column_of[id(variable)] = len(self.variables)
        self.compiled.variables.append(variable)
        self.backend.columns.append(scaled)
        self._integer_column_added |= column.integer

    def _update_original(self) -> None:
        """This is called to refine an objective, for which the form must be the whole model."""
        if self.backend.columns:
            raise MustRecompile

    def optimise(self, request: Request) -> SolverResult:
        vars(self).pop("_duals", None)
        vars(self).pop("ray", None)
        if request.deadline.passed:
            return SolverResult(request.deadline.reason)
        return self._solve(request, None)

    @cached_property
    def _duals(self) -> Duals:
        """Scaled. Any optimal dual solution fits any optimal primal one, whoever found it."""
        if (found := self.backend.duals()) is not None:
            return found
        form = self._scaling.form
        linear = not form.cone_sizes and form.hessian is None
        helper = usable_backend("highs" if linear else "clarabel")(replace(form), Settings())
        helper.cuts = self.backend.cuts
        solved = helper.solve(Request(Deadline(), relax=True)).status == "optimal"
        if not solved or (found := helper.duals()) is None:
            raise SolverError(f"{helper.name}, which stands in for {self.solver}, found no duals")
        return found

    def row_duals(self) -> dict[int, float]:
        return self._by_constraint(self.sign * self._duals.rows)

    @cached_property
    def ray(self) -> dict[int, float]:
        """A Farkas proof, whose largest multiplier has the size 1."""
        found = self._by_constraint(proven_ray(self.backend))
        largest = max(map(abs, found.values()))
        return {key: multiplier / largest + 0.0 for key, multiplier in found.items()}

    def _by_constraint(self, multipliers: Floats) -> dict[int, float]:
        """In the user's units, by the id of a linear constraint."""
        scaling, own = self._scaling, self.compiled.form.row_count
        of_cuts = [scaling.objective_unit / cut.unit for cut in self.backend.cuts]
        values = multipliers * np.concatenate([scaling.dual_units[:own], of_cuts])
        return dict(zip([*self.row_of, *map(id, self._added)], values.tolist(), strict=True))

    def cone_dual(self, constraint: Any, values: Floats) -> float | None:
        """None if the constraint is no cone of the model."""
        form, sources = self.compiled.form, self.compiled.cones
        number = next((k for k, own in enumerate(sources) if own.constraint is constraint), None)
        if number is None:
            return None
        head, (_, slope, power) = form.cones[number].start, sources[number]
        price = self._duals.cones[head] * self._scaling.dual_units[form.row_count + head]
        if getattr(constraint.expr, "bounds_a_norm", False):
            return float(-self.sign * price)
        radius = float((form.conic[[head]] @ values)[0] + form["constant"][head])
        side = -1 if constraint.to_bounded_expression()[0] is None else 1
        with np.errstate(divide="ignore"):
            return float(self.sign * side * price * slope / np.float64(radius) ** power)

    def reduced_cost(self, column: int) -> float:
        scaling = self._scaling
        slope = self._duals.columns[column] * scaling.objective_unit / scaling.units[column]
        hidden = scaling.hidden_cost(column) if scaling.lowers_costs else 0.0
        return float(self.sign * (slope + hidden))
