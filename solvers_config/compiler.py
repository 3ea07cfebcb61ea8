"""Compile a Pyomo model once to a standard form that follows its mutable parameters."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.common.numeric_types import native_numeric_types
from scipy import sparse

from truckdrone.models.errors import InputError, SolverError
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.components import require_honoured
from truckdrone.solvers_config.expressions import (
    CONSTANT,
    affine_in,
    cone_of,
    linear_parts,
    plain_cone,
)
from truckdrone.solvers_config.standard_form import SECTIONS, Row, StandardForm


def _beyond_the_form(what: str) -> SolverError:
    return SolverError(
        f"{what}, so the built-in solvers cannot take the model; "
        "pyomo:NAME hands it as it is to any solver that Pyomo knows"
    )


class CompiledModel:
    """A model's standard form, as a function of the `parameters` (mutable Param entries).

    Numbers that are affine in the parameters update by one sparse product. The others are
    evaluated by Pyomo at each update: slower, never stale.
    """

    def __init__(self, model: Any, parameters: Sequence[Any] = ()) -> None:
        self.parameters = list(parameters)
        self.variables: list[Any] = []
        #: By the name of a constraint, the numbers of its cones.
        self.cones_named: dict[str, list[int]] = {}
        self._column_of: dict[int, int] = {}
        self._sections: dict[str, list[Any]] = {name: [] for name in SECTIONS}
        self._row_starts, self._entry_columns = [0], list[int]()
        self._equalities: list[bool] = []
        require_honoured(model, "a built-in solver")

        #: The component being read, for an error's message.
        self._reading = model
        try:
            with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
                cones = self._read_constraints(model)
                for parts in (parts for cone in cones for parts in cone):
                    self._add_entries(parts)
                    self._sections["constant"].append(parts.constant)
                self._read_objective(model)
                self._reading = model
                self.form = self._assemble([len(cone) for cone in cones])
        except (ValueError, ArithmeticError, TypeError, PyomoException) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{self._reading.name} cannot be compiled: {cause}") from error
        del self._sections, self._row_starts, self._entry_columns

    def _parts(self, expression: Any) -> Any:
        return linear_parts(expression, symbolic=bool(self.parameters))

    def _columns(self, variables: Sequence[Any]) -> list[int]:
        for variable in variables:
            if id(variable) not in self._column_of:
                self._column_of[id(variable)] = len(self.variables)
                self.variables.append(variable)
        return [self._column_of[id(variable)] for variable in variables]

    def _add_entries(self, parts: Any) -> None:
        self._entry_columns += self._columns(parts.linear_vars)
        self._sections["entries"] += parts.linear_coefs
        self._row_starts.append(len(self._entry_columns))

    def _add_row(self, lower: Any, parts: Any, upper: Any) -> None:
        self._add_entries(parts)
        self._equalities.append(lower is upper)
        self._sections["row_lower"].append(-math.inf if lower is None else lower - parts.constant)
        self._sections["row_upper"].append(math.inf if upper is None else upper - parts.constant)

    def _read_constraints(self, model: Any) -> list[list[Any]]:
        """Add the linear rows; return the cones, each as the linear parts of its rows."""
        cones: list[list[Any]] = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._reading = constraint
            cone = plain_cone(constraint.expr)
            if cone is None:
                lower, body, upper = constraint.to_bounded_expression()
                parts = self._parts(body)
                if parts.nonlinear_expr is None:
                    self._add_row(lower, parts, upper)
                    continue
                if (lower is None) != (upper is None):
                    cone = cone_of(body - upper if lower is None else lower - body)
            rows = [self._parts(row) for row in cone or ()]
            if not rows or any(row.nonlinear_expr is not None for row in rows):
                raise _beyond_the_form(f"{constraint.name} is neither linear nor a norm's bound")
            self.cones_named.setdefault(constraint.parent_component().name, []).append(len(cones))
            cones.append(rows)
        return cones

    def _read_objective(self, model: Any) -> None:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model needs one active objective, but has {len(objectives)}")
        if not objectives[0].is_minimizing():
            raise InputError(f"{objectives[0].name} is maximised; minimise its negative instead")
        self._reading = objectives[0]
        parts = self._parts(objectives[0].expr)
        if parts.nonlinear_expr is not None:
            raise _beyond_the_form(f"the objective {objectives[0].name} is not linear")
        cost = dict(zip(self._columns(parts.linear_vars), parts.linear_coefs, strict=True))
        self._sections["offset"].append(parts.constant)
        for column, variable in enumerate(self.variables):
            self._reading = variable
            if not (variable.is_continuous() or variable.is_integer()):
                raise _beyond_the_form(f"{variable.name} is neither continuous nor integer")
            lower, upper = (variable.lower, variable.upper) if self.parameters else variable.bounds
            self._sections["cost"].append(cost.get(column, 0.0))
            self._sections["lower"].append(-math.inf if lower is None else lower)
            self._sections["upper"].append(math.inf if upper is None else upper)

    def _assemble(self, cone_sizes: list[int]) -> StandardForm:
        numbers: list[Any] = []
        slices = {}
        for name in SECTIONS:
            slices[name] = slice(len(numbers), len(numbers) + len(self._sections[name]))
            numbers += self._sections[name]
        varying = self._link_parameters(numbers)
        form = StandardForm(
            np.array(numbers, dtype=float),
            slices,
            np.array([variable.is_integer() for variable in self.variables], dtype=bool),
            np.array(self._equalities, dtype=bool),
            np.array(self._row_starts, dtype=np.int64),
            np.array(self._entry_columns, dtype=np.int64),
            cone_sizes,
            np.array(varying, dtype=np.int64),
        )
        finite = all(np.isfinite(form[s]).all() for s in ("cost", "offset", "constant", "entries"))
        if not finite or np.isnan(form.numbers).any():
            raise InputError("the model holds an infinite or undefined coefficient")
        return form

    def _link_parameters(self, numbers: list[Any]) -> list[int]:
        """Replace the expressions in `numbers` by their values; return where those can change."""
        places = {id(parameter): place for place, parameter in enumerate(self.parameters)}
        varying: list[int] = []
        base, starts, columns, slopes = [], [0], list[int](), list[float]()
        #: (position, expression) of the numbers that are not affine in the parameters.
        self.non_affine: list[tuple[int, Any]] = []
        for position, number in enumerate(numbers):
            if type(number) in native_numeric_types:
                continue
            numbers[position] = pyo.value(number)
            affine = affine_in(number, places)
            if affine is None:
                self.non_affine.append((position, number))
                affine = {}
            elif affine.keys() == {CONSTANT}:
                continue
            varying.append(position)
            base.append(affine.pop(CONSTANT, 0.0))
            columns += affine
            slopes += affine.values()
            starts.append(len(columns))
        #: The varying numbers are base + slopes @ parameters, but for the non-affine ones.
        self.base = np.array(base, dtype=float)
        self.slopes = sparse.csr_array(
            (np.array(slopes, dtype=float), columns, starts), shape=(len(varying), len(places))
        )
        return varying

    def update(self, values: Floats) -> None:
        """Bring the form to new values of the parameters."""
        numbers = self.form.numbers
        numbers[self.form.varying] = self.base + self.slopes @ values
        if self.non_affine:
            assign(self.parameters, values)
            for position, expression in self.non_affine:
                numbers[position] = pyo.value(expression)

    def row(self, constraint: Any) -> Row:
        """A linear constraint that joined the model after it was compiled."""
        lower, body, upper = constraint.to_bounded_expression()
        parts = linear_parts(body, symbolic=False)
        if parts.nonlinear_expr is not None or any(
            id(variable) not in self._column_of for variable in parts.linear_vars
        ):
            raise InputError(f"{constraint.name} must be linear in variables that the model uses")
        return Row(
            np.array(self._columns(parts.linear_vars), dtype=np.int64),
            np.array(parts.linear_coefs, dtype=float),
            -math.inf if lower is None else pyo.value(lower) - parts.constant,
            math.inf if upper is None else pyo.value(upper) - parts.constant,
        )


def assign(parameters: Sequence[Any], values: Floats) -> None:
    for parameter, value in zip(parameters, values.tolist(), strict=True):
        parameter.set_value(value)
