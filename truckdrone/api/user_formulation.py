"""Find the formulation that a user asks for: by name, as FILE.py:FUNCTION, or as a function."""

import os
import types
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from truckdrone.catalogue import problem_of
from truckdrone.catalogue.problem import Problem
from truckdrone.catalogue.user_files import file_and_name, function_in
from truckdrone.drivers.core.run import Formulation
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import convert, declared, require_known
from truckdrone.models.routing.features import admit, unhonoured

Builder = str | Callable[..., Any] | Formulation


def find_formulation(problem: Problem, wanted: Builder) -> Formulation:
    if isinstance(wanted, Formulation):
        return wanted
    if isinstance(wanted, os.PathLike):
        wanted = os.fspath(wanted)
    if isinstance(wanted, types.ModuleType) and hasattr(wanted, "build"):
        wanted = wanted.build
    # A Pyomo model is callable too.
    if hasattr(wanted, "component_objects") or not (callable(wanted) or isinstance(wanted, str)):
        raise InputError(
            "formulation must be a name, or a function that builds a model from the instance, "
            f"not a {type(wanted).__name__}"
        )
    if callable(wanted):
        return Formulation(getattr(wanted, "__qualname__", type(wanted).__name__), wanted)
    file, function = file_and_name(wanted)
    if file is None or wanted == problem.name:  # a variant's model goes by the variant's name
        return problem.formulation(wanted)
    return Formulation(wanted, function_in(file, function))


def formulation_for(instance: Instance, method: str, wanted: Builder) -> Formulation:
    problem = problem_of(instance)
    formulation = find_formulation(problem, wanted)
    kind, others = formulation.kind, map(problem.formulation, problem.formulations)
    able = (own.name for own in others if not unhonoured(instance, own.honours))
    admit(instance, formulation.honours, f"the formulation `{formulation.name}`", able)
    if kind not in problem.method(method).takes + problem.method(method).also_takes:
        takers = [name for name, entry in problem.methods.items() if kind in entry.takes]
        if not takers:
            raise InputError(f"{formulation.name} must take one argument, the instance")
        raise InputError(
            f"the method `{method}` cannot use the formulation {formulation.name}; "
            f"these can: {', '.join(takers)}"
        )
    return formulation


def builder_options(formulation: Formulation) -> dict[str, tuple[Any, Any]]:
    """The builder's keyword-only arguments, as name: (type, default)."""
    return declared(formulation.build)


def with_options(formulation: Formulation, given: Mapping[str, Any]) -> Formulation:
    """The formulation whose builder gets these options, which may be text."""
    known = builder_options(formulation)
    require_known(given, [*known], f"option of {formulation.name}:")
    options = {name: convert(name, known[name][0], value) for name, value in given.items()}
    if not options:
        return formulation
    # An option may restrict one of our own models, as a short horizon does.
    return replace(formulation, build=partial(formulation.build, **options), unedited=False)
