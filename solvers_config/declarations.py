"""What a builder may say about its model, through plain attributes such as `m.gives_bounds`."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any

from pyomo.core.base.component import ComponentBase

from truckdrone.models.errors import InputError

#: A name this similar to that of a declaration is taken for a misspelling of it.
_SIMILAR = 0.8


@dataclass(frozen=True)
class Declarations:
    #: Given the model, yields the linear constraints that its variables' values violate.
    lazy_constraints: Callable[[Any], Iterable[Any]] | None = None
    #: False if the model restricts the problem, so that its bound proves nothing.
    gives_bounds: bool = True
    #: True if leaving a target out of an order never raises the optimum.
    monotone: bool = False
    #: No clock is earlier than this. The solver sees the clocks, and its gap, measured from it.
    clocks_start: float = 0.0
    default_solver: str | None = None
    solver_profile: str | None = None


def user_cuts_of(model: Any) -> Callable[[Any], Iterable[Any]] | None:
    """Like `lazy_constraints`, but of valid inequalities. A component may have the name too."""
    given = getattr(model, "user_cuts", None)
    return given if callable(given) and not isinstance(given, ComponentBase) else None


def declared_by(model: Any) -> Declarations:
    known = {field.name: field.default for field in fields(Declarations)}
    plain = {k: v for k, v in vars(model).items() if not isinstance(v, ComponentBase)}
    stated = {name: plain.pop(name) for name in known if name in plain}
    for name, value in plain.items():
        if name.startswith("_"):
            continue
        close = difflib.get_close_matches(name.lower(), known.keys() - stated, 1, _SIMILAR)
        if callable(value) and "lazy" in name.lower() and "lazy_constraints" not in stated:
            close = ["lazy_constraints"]
        if callable(value) and not close and not hasattr(model, "user_cuts"):
            close = difflib.get_close_matches(name.lower(), ["user_cuts"], 1, _SIMILAR)
        if close:
            raise InputError(f"m.{name} would be ignored; did you mean m.{close[0]}?")
    lazy = getattr(model, "lazy_constraints", None)
    if isinstance(lazy, ComponentBase) or not (lazy is None or callable(lazy)):
        raise InputError("m.lazy_constraints must be a function that yields constraints")
    return Declarations(**stated)
