"""Compile a model so that it can be edited, find the edits, and pass them to the engine."""

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types

from truckdrone.models.errors import InputError, TruckdroneError
from truckdrone.solvers_config.compiler import CompiledModel, only_objective
from truckdrone.solvers_config.components import require_honoured
from truckdrone.solvers_config.editable_engine import EditableEngine, MustRecompile
from truckdrone.solvers_config.expressions import Parts, linear_parts, parts_of
from truckdrone.solvers_config.opening import collector_paused
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Column

#: A variable's least and greatest value, whether it is fixed, and its domain.
State = tuple[Any, Any, bool, Any]


def _state(variable: Any) -> State:
    if variable.fixed:
        return variable.value, variable.value, True, variable.domain
    lower, upper = variable.bounds
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    return lower, upper, False, variable.domain


def _has_parameter_bound(variable: Any) -> bool:
    return not (type(variable.lower) in native_types and type(variable.upper) in native_types)


def _active(model: Any, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, active=True))


def _ordered_sets(model: Any) -> list[Any]:
    return [
        (own.level, [(id(x), pyo.value(weight)) for x, weight in own.get_items()])
        for own in _active(model, pyo.SOSConstraint)
    ]


@contextmanager
def _unfixed(variables: Iterable[Any]) -> Iterator[None]:
    """Pyomo takes a fixed variable for a number, which could not be freed again."""
    fixed = [variable for variable in variables if variable.fixed]
    for variable in fixed:
        variable.fixed = False
    try:
        yield
    finally:
        for variable in fixed:
            variable.fixed = True


def _entries(components: Iterable[Any]) -> Iterator[Any]:
    for component in components:
        if not hasattr(component, "ctype"):
            raise InputError(f"changed= takes components of the model, not {component!r}")
        yield from component.values() if component.is_indexed() else [component]


class Follower:
    """An engine, and the model as that engine holds it."""

    def __init__(self, model: Any, settings: Settings, relaxed: bool) -> None:
        self._model, self._objective = model, only_objective(model)
        self._goal = self._objective.expr, self._objective.sense
        self._constraints = {id(c): (c, c.expr) for c in _active(model, pyo.Constraint)}
        self._ordered_sets = _ordered_sets(model)
        self._parts = parts_of([self._goal[0], *(expr for _, expr in self._constraints.values())])
        self._named = [(own, own.expr) for own in self._parts.expressions.values()]
        self._parameters = list(self._parts.parameters.values())
        with collector_paused():
            compiled = self._compile(settings.permutation)
        self._values = [parameter.value for parameter in self._parameters]
        self._column_of = compiled.column_of
        self._variables = {id(x): x for x in compiled.variables} | self._parts.variables
        self._states = {key: _state(x) for key, x in self._variables.items()}
        self._with_parameter_bounds: dict[int, Any] | None = None
        for key, (lower, _, fixed, _) in self._states.items():
            if fixed and key in self._column_of:
                self._require_value(key)
                compiled.form["lower"][self._column_of[key]] = lower
                compiled.form["upper"][self._column_of[key]] = lower
        self.engine = EditableEngine(compiled, settings, relaxed)
        #: The columns that `note_column` has been told of, as (variable, cost, coefficients).
        self._pending: list[tuple[Any, float, Sequence[tuple[Any, float]]]] = []

    def _require_value(self, key: int) -> None:
        if self._states[key][0] is None:
            raise InputError(f"{self._variables[key].name} is fixed, but has no value")

    def _compile(self, permutation: int) -> CompiledModel:
        """With as much left changeable as the model allows."""
        model, variables = self._model, self._parts.variables.values()
        changeable = partial(
            CompiledModel, model, self._parameters, plain_bounds=True, permutation=permutation
        )
        if any(variable.fixed for variable in variables):
            with suppress(TruckdroneError), _unfixed(variables):
                compiled = changeable()
                if not compiled.cones:  # a cone may need the fixed value to be convex
                    return compiled
        if self._parameters:
            with suppress(TruckdroneError):
                return changeable()
        return CompiledModel(model, permutation=permutation)

    def note_column(
        self,
        variable: Any,
        cost: float,
        coefficients: Sequence[tuple[Any, float]],
        before: list[Any],
    ) -> None:
        """The variable has joined the objective and these constraints, which were `before`."""
        held = [self._constraints.get(id(c), (None, None))[1] for c, _ in coefficients]
        if all(map(operator.is_, [self._goal[0], *held], before)):  # else the search sees it all
            self._goal = self._objective.expr, self._goal[1]
            self._constraints.update((id(c), (c, c.expr)) for c, _ in coefficients)
            self._pending.append((variable, cost, coefficients))
        else:
            self._pending.append((None, cost, coefficients))

    def follow(self, changed: Iterable[Any] | None) -> list[int] | None:
        """Bring the engine up to date; None: search the whole model. Raises MustRecompile.

        Returns the columns of the variables that were named, or None after a search.
        """
        pending, self._pending = self._pending, []
        for column in pending:
            self._add_column(*column)
        if changed is None:
            self._follow_everything()
            return None
        variables, constraints, any_parameter = [], [], False
        for entry in _entries(changed):
            if entry.ctype is pyo.Var:
                variables.append(entry)
                if self._with_parameter_bounds is not None and _has_parameter_bound(entry):
                    self._with_parameter_bounds[id(entry)] = entry
            elif entry.ctype is pyo.Constraint:
                constraints.append(entry)
            elif entry.ctype is pyo.Param:
                any_parameter = True
            else:
                self._follow_everything()
                return None
        if constraints and self._expression_edited():
            raise MustRecompile
        if any_parameter:
            self._follow_parameters()
            variables += self._bounded_by_parameters()
        if constraints:
            active = [c for c in constraints if self._is_active(c)]
            gone = set(map(id, constraints)) - set(map(id, active))
            self._follow_constraints(active, gone & self._constraints.keys())
        self._follow_variables([x for x in variables if id(x) in self._variables])
        return [self._column_of[id(x)] for x in variables if id(x) in self._column_of]

    def _expression_edited(self) -> bool:
        """A constraint stays the same object when a named Expression inside it is changed."""
        return any(own.expr is not expr for own, expr in self._named)

    def _is_active(self, component: Any) -> bool:
        while component is not None and component is not self._model and component.active:
            component = component.parent_block()
        return component is self._model

    def _follow_everything(self) -> None:
        model = self._model
        require_honoured(model, "a built-in solver", also=["SOSConstraint"])
        same_objective = only_objective(model) is self._objective
        if not same_objective or self._objective.sense != self._goal[1]:
            raise MustRecompile
        if self._expression_edited() or _ordered_sets(model) != self._ordered_sets:
            raise MustRecompile
        self._follow_parameters()
        active = _active(model, pyo.Constraint)
        self._follow_constraints(active, self._constraints.keys() - set(map(id, active)))
        self._follow_variables(self._variables.values())
        self._with_parameter_bounds = None

    def _follow_parameters(self) -> None:
        values = [parameter.value for parameter in self._parameters]
        if values != self._values:
            if not self.engine.compiled.parameters:
                raise MustRecompile
            self.engine.set_parameters(np.array(values, float))
            self._values = values

    def _bounded_by_parameters(self) -> Iterable[Any]:
        if self._with_parameter_bounds is None:
            own = filter(_has_parameter_bound, self._variables.values())
            self._with_parameter_bounds = {id(variable): variable for variable in own}
        return self._with_parameter_bounds.values()

    def _follow_variables(self, variables: Iterable[Any]) -> None:
        edits = {}
        for variable in variables:
            key, state = id(variable), _state(variable)
            old = self._states[key]
            if state[:3] == old[:3] and state[3] is old[3]:
                continue
            if key not in self._column_of or state[3] is not old[3]:
                raise MustRecompile
            self._states[key] = edits[self._column_of[key]] = state
            self._require_value(key)
        if edits:
            columns = sorted(edits)  # as HiGHS wants them
            lower, upper = np.array([edits[column][:2] for column in columns], float).T
            self.engine.set_bounds(columns, lower, upper)

    def _follow_constraints(self, active: Sequence[Any], gone: Iterable[int]) -> None:
        known = self._constraints
        if removed := [known.pop(key)[0] for key in gone]:
            self.engine.remove_constraints(removed)
        edited = [c for c in active if id(c) in known and known[id(c)][1] is not c.expr]
        if edited or self._objective.expr is not self._goal[0]:
            self._follow_new_terms(edited)
        if new := list({id(c): c for c in active if id(c) not in known}.values()):
            parts = self._plain_parts([constraint.expr for constraint in new])
            if not parts.variables.keys() <= self._column_of.keys():
                raise MustRecompile
            try:
                with _unfixed(parts.variables.values()):
                    self.engine.add_constraints(new)
            except (TruckdroneError, ValueError):
                raise MustRecompile from None
            known.update((id(c), (c, c.expr)) for c in new)

    def _plain_parts(self, expressions: Sequence[Any]) -> Parts:
        parts = parts_of(expressions)
        if parts.parameters or parts.expressions:
            raise MustRecompile
        return parts

    def _terms(self, expression: Any) -> tuple[float, dict[int, tuple[Any, float]]]:
        """The constant and the coefficients of a linear expression that holds only numbers."""
        with _unfixed(self._plain_parts([expression]).variables.values()):
            linear = linear_parts(expression, symbolic=False)
        if linear.nonlinear_expr is not None:
            raise MustRecompile
        terms = zip(linear.linear_vars, linear.linear_coefs, strict=True)
        return linear.constant, {id(x): (x, weight) for x, weight in terms}

    def _new_terms(self, old: Any, new: Any) -> list[tuple[Any, float]]:
        """The terms by which an expression has grown, if it is otherwise the same."""
        (constant, before), (same_constant, after) = self._terms(old), self._terms(new)
        kept = all(after.pop(key, (x, None))[1] == weight for key, (x, weight) in before.items())
        if not kept or constant != same_constant:
            raise MustRecompile
        return list(after.values())

    def _follow_new_terms(self, edited: Sequence[Any]) -> None:
        """Rewritten constraints and a rewritten objective may amount to new columns."""
        variables: dict[int, Any] = {}
        costs: dict[int, float] = {}
        entries: dict[int, list[tuple[Any, float]]] = {}
        if self._objective.expr is not self._goal[0]:
            for variable, cost in self._new_terms(self._goal[0], self._objective.expr):
                variables[id(variable)], costs[id(variable)] = variable, cost
        for constraint in edited:
            old, new = self._constraints[id(constraint)][1], constraint.expr
            body = constraint.to_bounded_expression()[1]
            if type(old) is not type(new) or not any(body is side for side in new.args):
                raise MustRecompile
            for before, after in zip(old.args, new.args, strict=True):
                if after is body:
                    for variable, weight in self._new_terms(before, after):
                        variables[id(variable)] = variable
                        entries.setdefault(id(variable), []).append((constraint, weight))
                elif after is not before and self._terms(before) != self._terms(after):
                    raise MustRecompile
            self._constraints[id(constraint)] = constraint, new
        self._goal = self._objective.expr, self._goal[1]
        for key, variable in variables.items():
            self._add_column(variable, costs.get(key, 0.0), entries.get(key, ()))

    def _add_column(
        self, variable: Any, cost: float, coefficients: Sequence[tuple[Any, float]]
    ) -> None:
        key, row_of = id(variable), self.engine.row_of
        if variable is None or key in self._variables:
            raise MustRecompile
        ordinary = variable.is_continuous() or variable.is_integer()
        if variable.fixed or not ordinary or any(id(c) not in row_of for c, _ in coefficients):
            raise MustRecompile
        self._variables[key], self._states[key] = variable, _state(variable)
        rows = np.array([row_of[id(constraint)] for constraint, _ in coefficients], np.int64)
        weights = np.array([weight for _, weight in coefficients], float)
        lower, upper, *_ = self._states[key]
        column = Column(rows, weights, cost, lower, upper, variable.is_integer())
        self.engine.add_column(variable, column)
        self._with_parameter_bounds = None
