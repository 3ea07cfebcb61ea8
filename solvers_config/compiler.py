"""Compile a Pyomo model once to a standard form that follows its mutable parameters."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_numeric_types
from pyomo.repn import generate_standard_repn
from scipy import sparse
from scipy.sparse import csgraph

from truckdrone.models.errors import InputError, SolverError
from truckdrone.models.geometry import Floats, Ints
from truckdrone.solvers_config.components import require_honoured
from truckdrone.solvers_config.cones import constraint_as_cone, plain_cone
from truckdrone.solvers_config.expressions import CONSTANT, affine_in, linear_parts
from truckdrone.solvers_config.quiet import pyomo_quiet
from truckdrone.solvers_config.standard_form import SECTIONS, OrderedSet, Row, StandardForm

#: An eigenvalue that is 0 may come out as this share of the largest, below 0.
_ROUNDING = 1e-12


def _beyond_the_form(what: str) -> SolverError:
    return SolverError(
        f"{what}, so the built-in solvers cannot take the model; "
        "pyomo:NAME hands it as it is to any solver that Pyomo knows"
    )


class ConeSource(NamedTuple):
    """A constraint that is a cone. See `Cone` for the two numbers."""

    constraint: Any
    slope: float
    power: int


def only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model needs one active objective, but has {len(objectives)}")
    return objectives[0]


def convex_hessian(squares: list[tuple[int, int, float]], size: int) -> Any:
    """The Hessian of these quadratic terms; None if there are none."""
    if not squares:
        return None
    first, second, weights = zip(*squares, strict=True)
    half = sparse.csr_array((weights, (first, second)), shape=(size, size), dtype=float)
    hessian = (half + half.T).tocsr()
    count, labels = csgraph.connected_components(hessian, directed=False)
    coupled = np.flatnonzero(np.bincount(labels, minlength=count) > 1)
    convex = hessian.diagonal().min() >= 0
    for block in (np.flatnonzero(labels == label) for label in coupled):
        eigenvalues = np.linalg.eigvalsh(hessian[block][:, block].toarray())
        convex &= eigenvalues[0] >= -_ROUNDING * abs(eigenvalues[-1])
    if not convex:
        raise _beyond_the_form("the objective is not convex (or, if maximised, not concave)")
    return hessian


class CompiledModel:
    """A model's standard form, as a function of the `parameters` (mutable Param entries).

    Numbers that are affine in the parameters update by one sparse product. The others are
    evaluated by Pyomo at each update: slower, never stale. With `plain_bounds`, variables' bounds
    are taken at their present values, for a caller who keeps them up to date. A `permutation` other
    than 0 is the seed of a random order of the linear rows and of the columns.
    """

    def __init__(
        self,
        model: Any,
        parameters: Sequence[Any] = (),
        plain_bounds: bool = False,
        permutation: int = 0,
    ) -> None:
        self.model = model
        self._shuffler = np.random.default_rng(permutation) if permutation else None
        self.parameters, self._plain_bounds = list(parameters), plain_bounds
        #: The constraints behind the form's linear rows, and behind its cones.
        self.rows: list[Any] = []
        self.cones: list[ConeSource] = []
        #: -1 if the model maximises, so that the form minimises the negative of its objective.
        self.sign = 1
        self.variables: list[Any] = []
        #: By the name of a constraint, the numbers of its cones.
        self.cones_named: dict[str, list[int]] = {}
        self.column_of: dict[int, int] = {}
        self._sections: dict[str, list[Any]] = {name: [] for name in SECTIONS}
        self._row_starts, self._entry_columns = [0], list[int]()
        self._equalities: list[bool] = []
        require_honoured(model, "a built-in solver", also=["SOSConstraint"])

        #: The component being read, for an error's message.
        self._reading = model
        try:
            with pyomo_quiet():
                cones = self._read_constraints(model)
                for parts in (parts for cone in cones for parts in cone):
                    self._add_entries(parts)
                    self._sections["constant"].append(parts.constant)
                ordered_sets = self._read_ordered_sets(model)
                squares = self._read_objective(model)
                if self._shuffler is not None:
                    to = self._move_columns(self._shuffler.permutation(len(self.variables)))
                    squares = [(to[i], to[j], weight) for i, j, weight in squares]
                    for _, columns in ordered_sets:
                        columns[:] = [to[j] for j in columns]
                self._read_bounds()
                self._reading = model
                self.form = self._assemble([len(cone) for cone in cones])
                self.form.ordered_sets = ordered_sets
                self.form.hessian = convex_hessian(squares, len(self.variables))
        except (ValueError, ArithmeticError, TypeError, PyomoException) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{self._reading.name} cannot be compiled: {cause}") from error
        del self._sections, self._row_starts, self._entry_columns

    def _parts(self, expression: Any) -> Any:
        return linear_parts(expression, symbolic=bool(self.parameters))

    def _columns(self, variables: Sequence[Any]) -> list[int]:
        for variable in variables:
            if id(variable) not in self.column_of:
                self.column_of[id(variable)] = len(self.variables)
                self.variables.append(variable)
        return [self.column_of[id(variable)] for variable in variables]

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
        linear = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._reading = constraint
            if (cone := plain_cone(constraint.expr)) is None:
                lower, body, upper = constraint.to_bounded_expression()
                parts = self._parts(body)
                if parts.nonlinear_expr is None:
                    linear.append((constraint, lower, parts, upper))
                    continue
                cone = constraint_as_cone(constraint)
            rows = [self._parts(row) for row in (cone.rows if cone else ())]
            if cone is None or any(row.nonlinear_expr is not None for row in rows):
                raise _beyond_the_form(f"{constraint.name} is neither linear nor a norm's bound")
            self.cones_named.setdefault(constraint.parent_component().name, []).append(len(cones))
            self.cones.append(ConeSource(constraint, cone.slope, cone.power))
            cones.append(rows)
        if self._shuffler is not None:
            linear = [linear[row] for row in self._shuffler.permutation(len(linear))]
        for self._reading, lower, parts, upper in linear:
            self._add_row(lower, parts, upper)
            self.rows.append(self._reading)
        return cones

    def _move_columns(self, order: Ints) -> list[int]:
        """Put the columns in this order; return where each has gone."""
        moved_to: list[int] = np.argsort(order).tolist()
        self.variables = [self.variables[j] for j in order]
        self.column_of = {id(variable): j for j, variable in enumerate(self.variables)}
        self._sections["cost"] = [self._sections["cost"][j] for j in order]
        self._entry_columns = [moved_to[j] for j in self._entry_columns]
        return moved_to

    def _read_ordered_sets(self, model: Any) -> list[OrderedSet]:
        found = []
        for members in model.component_data_objects(pyo.SOSConstraint, active=True):
            if members.level > 2:
                raise _beyond_the_form(f"{members.name} is an SOS set of level {members.level}")
            by_weight = sorted(members.get_items(), key=lambda item: pyo.value(item[1]))
            found.append(OrderedSet(members.level, self._columns([x for x, _ in by_weight])))
        return found

    def _read_objective(self, model: Any) -> list[tuple[int, int, float]]:
        """Add the costs; return the quadratic terms as (column, column, coefficient)."""
        objective = self._reading = only_objective(model)
        self.sign = 1 if objective.is_minimizing() else -1
        parts, squares = self._parts(objective.expr), []
        if parts.nonlinear_expr is not None:
            parts = generate_standard_repn(objective.expr, compute_values=not self.parameters)
            if parts.nonlinear_expr is not None:
                raise _beyond_the_form(
                    f"the objective {objective.name} is neither linear nor quadratic"
                )
            places = {id(parameter): place for place, parameter in enumerate(self.parameters)}
            for pair, weight in zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True):
                if (affine_in(weight, places) or {}).keys() != {CONSTANT}:
                    raise _beyond_the_form(f"a square in {objective.name} has a changing Param")
                first, second = self._columns(pair)
                squares.append((first, second, self.sign * pyo.value(weight)))
        cost = dict(zip(self._columns(parts.linear_vars), parts.linear_coefs, strict=True))
        self._sections["offset"].append(self.sign * parts.constant)
        self._sections["cost"] += (self.sign * cost.get(j, 0.0) for j in range(len(self.variables)))
        return squares

    def _read_bounds(self) -> None:
        symbolic = self.parameters and not self._plain_bounds
        for variable in self.variables:
            self._reading = variable
            if not (variable.is_continuous() or variable.is_integer()):
                raise _beyond_the_form(f"{variable.name} is neither continuous nor integer")
            lower, upper = (variable.lower, variable.upper) if symbolic else variable.bounds
            if variable.fixed:  # a member of an ordered set
                lower = upper = pyo.value(variable)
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
            id(variable) not in self.column_of for variable in parts.linear_vars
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
