"""Choose the kind of session for a model and a solver."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from truckdrone.models.errors import TruckdroneError
from truckdrone.solvers_config.compiled_session import CompiledSession
from truckdrone.solvers_config.declarations import declared_by
from truckdrone.solvers_config.registry import DEFAULTS, PYOMO_PREFIX, usable_backend
from truckdrone.solvers_config.session import Session
from truckdrone.solvers_config.settings import Settings


@contextmanager
def collector_paused() -> Iterator[None]:
    """Building and compiling make many objects and little garbage, so collecting only costs."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def open_session(model: Any, settings: Settings, parameters: Sequence[Any] = ()) -> Session:
    """Hand `model` to a solver. `parameters` are the mutable Param entries that will change."""
    declared = declared_by(model)
    solver, profile = settings.solver or declared.default_solver, declared.solver_profile
    settings = replace(settings, solver=solver, profile=profile or settings.profile)
    if settings.solver is not None and settings.solver.startswith(PYOMO_PREFIX):
        from truckdrone.solvers_config.pyomo_session import PyomoSession

        return PyomoSession(model, settings, parameters)
    with collector_paused():
        return CompiledSession(model, settings, parameters)


def verify(settings: Settings) -> None:
    """Refuse an unusable solver or a wrong option before any work is done."""
    if settings.solver is None:
        # The solver will depend on the model: for now, some default one must know the options.
        errors = []
        for name in DEFAULTS:
            try:
                return verify(replace(settings, solver=name))
            except TruckdroneError as error:
                errors.append(error)
        raise errors[0]
    if settings.solver.startswith(PYOMO_PREFIX):
        from truckdrone.solvers_config.pyomo_session import pyomo_solver

        pyomo_solver(settings)
    else:
        usable_backend(settings.solver).configured(settings.options_for(settings.solver))
    return None
