"""Choose the kind of engine for a model and a solver."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from truckdrone.models.errors import InputError, TruckdroneError
from truckdrone.solvers_config.compiled_engine import CompiledEngine
from truckdrone.solvers_config.compiler import CompiledModel, only_objective
from truckdrone.solvers_config.declarations import declared_by
from truckdrone.solvers_config.engine import Engine
from truckdrone.solvers_config.registry import DEFAULTS, PYOMO_PREFIX, usable_backend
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


def open_engine(model: Any, settings: Settings, parameters: Sequence[Any] = ()) -> Engine:
    """Hand `model` to a solver. `parameters` are the mutable Param entries that will change."""
    if not only_objective(model).is_minimizing():
        raise InputError(
            f"{only_objective(model).name} is maximised; minimise its negative instead"
        )
    settings = settings_for(model, settings)
    if goes_through_pyomo(settings):
        from truckdrone.solvers_config.pyomo_engine import PyomoEngine

        return PyomoEngine(model, settings, parameters)
    with collector_paused():
        compiled = CompiledModel(model, parameters, permutation=settings.permutation)
        return CompiledEngine(compiled, settings)


def settings_for(model: Any, settings: Settings) -> Settings:
    """`settings`, completed by what the model declares."""
    declared = declared_by(model)
    return replace(
        settings,
        solver=settings.solver or declared.default_solver,
        profile=declared.solver_profile or settings.profile,
        clocks_start=declared.clocks_start,
    )


def goes_through_pyomo(settings: Settings) -> bool:
    return settings.solver is not None and settings.solver.startswith(PYOMO_PREFIX)


def require_usable(settings: Settings) -> None:
    """Refuse an unusable solver or a wrong option before any work is done."""
    if settings.solver is None:
        # The solver will depend on the model: for now, some default one must know the options.
        errors = []
        for name in DEFAULTS:
            try:
                return require_usable(replace(settings, solver=name))
            except TruckdroneError as error:
                errors.append(error)
        raise errors[0]
    if goes_through_pyomo(settings):
        from truckdrone.solvers_config.pyomo_engine import pyomo_solver

        pyomo_solver(settings)
    else:
        usable_backend(settings.solver).configured(settings.options_for(settings.solver))
    return None
