"""Bring an outside solver's solution of an exported model back to the checker."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from truckdrone.api.exporting import exportable_model, run_model_method
from truckdrone.api.user_formulation import Builder
from truckdrone.catalogue import problem_of
from truckdrone.data.text import read_text
from truckdrone.models.instance import Instance
from truckdrone.models.verdict import Verdict
from truckdrone.solvers_config.compiler import only_objective
from truckdrone.solvers_config.solution_files import load_solution, violations

_MOST_REASONS = 10


def check_solution(
    instance: Instance, file: Path, formulation: Builder | None, options: Mapping[str, Any]
) -> tuple[Verdict, float]:
    """The verdict on the solution's plan, and the model's value of that solution."""
    chosen, model = exportable_model(instance, formulation, options)
    variables, left_out = load_solution(model, read_text(file), str(file))
    value = float(pyo.value(only_objective(model)))
    if broken := tuple(islice(violations(model, variables), _MOST_REASONS)):
        lacks = (
            f"the file has no value for {', '.join(left_out[:3])}{', ...' * (len(left_out) > 3)}"
        )
        why = f"; {lacks}, so 0 was taken" * bool(left_out)
        return Verdict((f"this is no solution of {chosen.name}{why}", *broken)), value

    # With nothing left to decide, the method `model` only reads the plan, as it reads its own.
    for x in variables:
        x.fix(round(x.value) if x.is_integer() else x.value, skip_validation=True)
    for constraint in list(model.component_objects((pyo.Constraint, pyo.SOSConstraint))):
        constraint.deactivate()
    model.default_solver = None
    settled = replace(chosen, build=functools.wraps(chosen.build)(lambda *_, **__: model))
    result, found = run_model_method(instance, settled)
    if found.plan is None or found.faults:
        return Verdict(tuple(found.faults or result.notes or ["no plan can be read"])), value
    return problem_of(instance).check(instance, found.plan), value
