"""How a model guides the search of the tree: by `m.user_cuts`, and by a Suffix `m.priority`."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.models.errors import InputError, TruckdroneError, failure_of
from truckdrone.models.geometry import Ints
from truckdrone.solvers_config.backend import Capability
from truckdrone.solvers_config.declarations import user_cuts_of
from truckdrone.solvers_config.quiet import pyomo_quiet
from truckdrone.solvers_config.registry import solvers_with


def _suffix(model: Any) -> Any:
    """None if there is none. A Param of that name is a model's own business."""
    suffix = getattr(model, "priority", None)
    return suffix if isinstance(suffix, pyo.Suffix) and suffix.active and len(suffix) else None


def unheeded(model: Any, solver: str, capabilities: Collection[Capability]) -> list[str]:
    """A sentence for each kind of guidance that the model gives and this solver cannot take."""
    given: dict[Capability, tuple[str, Any]] = {
        "user cuts": ("m.user_cuts", user_cuts_of(model)),
        "priorities": ("m.priority", _suffix(model)),
    }
    return [
        f"{solver} does not handle {kind}, so {name} has no effect; "
        f"use one of: {solvers_with({kind})}"
        for kind, (name, value) in given.items()
        if value is not None and kind not in capabilities
    ]


def priorities(model: Any, column_of: Mapping[int, int]) -> Ints | None:
    """By column, the rank of its priority, from 0. Solvers differ in the numbers that they take."""
    if (suffix := _suffix(model)) is None:
        return None
    levels = np.zeros(len(column_of))
    for component, level in suffix.items():
        if getattr(component, "ctype", None) is not pyo.Var:
            raise InputError(f"m.priority is for variables, and {component} is none")
        if not isinstance(level, Real) or not math.isfinite(level):
            raise InputError(f"the priority of {component} must be a number, not {level!r}")
    # The priority of a single variable overrides that of its family.
    for component in sorted(suffix, key=lambda own: not own.is_indexed()):
        members = component.values() if component.is_indexed() else [component]
        levels[[column_of[id(x)] for x in members if id(x) in column_of]] = suffix[component]
    return np.unique(levels, return_inverse=True)[1]


def yielded_user_cuts(model: Any) -> Any:
    """A model of their own that lists them as `user_cuts`. They are not added to the user's."""
    found = pyo.ConcreteModel()
    found.user_cuts = pyo.ConstraintList()
    try:
        with pyomo_quiet():
            for cut in model.user_cuts(model) or ():
                found.user_cuts.add(cut)
    except TruckdroneError:
        raise
    except Exception as error:
        raise failure_of("m.user_cuts", error) from error
    return found
