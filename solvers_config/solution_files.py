"""Read the solution that an outside solver has written for an exported model."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from pyomo.util.vars_from_expressions import get_vars_from_components

from truckdrone.models.errors import InputError
from truckdrone.solvers_config.compiler import CompiledModel
from truckdrone.solvers_config.cones import constraint_as_cone
from truckdrone.solvers_config.model_files import name_in_file

#: Solvers' own tolerances are up to 1e-5, and some print only six digits.
_TOLERANCE = 1e-4
#: A solver holds a cone's square to its tolerance, so near the tip the norm is off by the root.
_CONE_TOLERANCE = 3e-3
#: CPLEX's XML and Gurobi's JSON, each as a name and its value.
_MARKED_UP = (
    r'<variable\b[^>]*?\bname="([^"]*)"[^>]*?\bvalue="([^"]*)"',
    r'"VarName"\s*:\s*"([^"]*)"\s*,[^{}]*?"X"\s*:\s*"?([^",\s}]*)',
)
#: The names of rows, and of the variables that export or a solver has added.
_NOT_THE_MODELS = re.compile(r"[cr]_[elu]_|cone_entry|ONE_VAR_CONSTANT")
_INDEXED_NAME = re.compile(r"[A-Za-z_]\w*\([\w.]+\)")


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _lines(text: str) -> list[list[str]]:
    """Each as its words."""
    for pattern in _MARKED_UP:
        if pairs := re.findall(pattern, text.partition("</CPLEXSolution>")[0]):
            return [list(pair) for pair in pairs]
    text = text.partition("# Dual solution values")[0]  # HiGHS names each variable again
    lines = (re.findall(r'[^\s,;="]+', line.partition("#")[0]) for line in text.splitlines())
    return [words for words in lines if words]


def _named_values(lines: Sequence[list[str]], known: dict[str, Any], file: str) -> dict[str, float]:
    """A variable's value is the first number after its name, or the only other word of its line."""
    values: dict[str, float] = {}
    for words in lines:
        place = next((k for k, word in enumerate(words) if word in known), None)
        if place is None:
            for word in filter(_INDEXED_NAME.fullmatch, words):
                if not _NOT_THE_MODELS.match(word):
                    raise InputError(
                        f"{file} names {word}, which this model does not have; give the instance, "
                        "formulation and settings of the export"
                    )
            continue
        name, numbers = words[place], map(_number, words if len(words) == 2 else words[place + 1 :])
        value = next((number for number in numbers if number is not None), math.nan)
        if not math.isfinite(value):
            raise InputError(f"{file} has no number after the name {name}")
        if len(words) == 3 and place == 0 and all(word.lstrip("-").isdigit() for word in words[1:]):
            raise InputError(f"{file} has two numbers after {name}; write decimals with a point")
        if values.setdefault(name, value) != value:
            raise InputError(f"{file} gives {name} two values")
    return values


def load_solution(model: Any, text: str, file: str) -> tuple[list[Any], list[str]]:
    """Give the model's variables their values. Return them, and the names that the file lacks.

    Many solvers leave out the zeros.
    """
    kinds = pyo.Constraint, pyo.Objective
    variables = list(get_vars_from_components(model, kinds, include_fixed=False, active=True))
    known, lines = {name_in_file(x): x for x in variables}, _lines(text)
    values = _named_values(lines, known, file)
    if not values:  # a CBF file has no names, so its solution is a plain list
        numbers = [_number(word) for words in lines for word in words]
        columns = CompiledModel(model).variables if numbers and None not in numbers else []
        if not numbers or len(numbers) != len(columns):
            raise InputError(
                f"{file} holds no solution of this model: it needs lines with a variable's name "
                f"and value, such as `{next(iter(known), 'x')} 1`, or for a CBF file one number "
                "for each variable"
            )
        values = {
            name_in_file(x): number or 0.0 for x, number in zip(columns, numbers, strict=True)
        }
    for name, variable in known.items():
        lower, upper = variable.bounds
        nearest_zero = max(lower or 0, 0) + min(upper or 0, 0)
        variable.set_value(values.get(name, nearest_zero), skip_validation=True)
    return variables, [name for name in known if name not in values]


def _beyond(lower: float | None, value: float, upper: float | None) -> float:
    return max(0.0 if lower is None else lower - value, 0.0 if upper is None else value - upper)


def violations(model: Any, variables: Sequence[Any]) -> Iterator[str]:
    """Why the variables' values are no solution of the model."""
    for x in variables:
        if x.is_integer() and abs(x.value - round(x.value)) > _TOLERANCE:
            yield f"{x.name} is {x.value:g}, and not a whole number"
        elif not _beyond(x.lb, x.value, x.ub) <= _TOLERANCE * max(1, abs(x.value)):
            yield f"{x.name} is {x.value:g}, beyond its bounds"
    for row in model.component_data_objects(pyo.Constraint, active=True):
        linear = row.body.polynomial_degree() in (0, 1)
        if not linear and (cone := constraint_as_cone(row)) is not None:
            bound, *vector = map(pyo.value, cone.rows)
            excess = math.hypot(*vector) - bound
            allowed = _CONE_TOLERANCE + _TOLERANCE * abs(bound)
        else:
            excess = _beyond(row.lb, pyo.value(row.body), row.ub)
            allowed = _TOLERANCE * _largest_term(row)
        if excess > allowed:
            yield f"the constraint {row.name} is broken by {excess:.3g}"


def _largest_term(row: Any) -> float:
    parts = generate_standard_repn(row.body, quadratic=False)
    terms = zip(parts.linear_coefs, parts.linear_vars, strict=True)
    return max([1.0, *(abs(weight * x.value) for weight, x in terms)])
