"""The list of backends, and the choice of one for a model."""

import importlib
from functools import cache

from truckdrone.models.errors import SolverError
from truckdrone.models.parameters import unknown
from truckdrone.solvers_config.backend import Backend, Capability
from truckdrone.solvers_config.settings import Settings

#: In order of preference: a model goes to the first that is installed and can take it.
BACKENDS = ("highs", "clarabel", "scip", "gurobi", "mosek", "cplex", "xpress", "scipy", "slsqp")
DEFAULTS = BACKENDS[:3]
PYOMO_PREFIX = "pyomo:"


class Refusal(SolverError):
    """No solver that may be used handles the model."""


@cache
def backend_named(name: str) -> type[Backend]:
    if name not in BACKENDS:
        raise unknown("solver", name, [*BACKENDS, f"{PYOMO_PREFIX}NAME"])
    backend: type[Backend] = importlib.import_module(
        f"truckdrone.solvers_config.backends.{name}"
    ).BACKEND
    return backend


@cache
def usable_backend(name: str) -> type[Backend]:
    backend = backend_named(name)
    state, remark = backend.state()
    if state == "missing":
        raise SolverError(f"the solver {name} is not installed: {remark}")
    if state == "installed":
        raise SolverError(f"the solver {name} is installed but has no licence: {remark}")
    return backend


def choose(settings: Settings, needs: set[Capability]) -> type[Backend]:
    """The backend of `settings`, or the default one, provided that it meets `needs`."""
    if settings.solver is not None and backend_named(settings.solver).takes(needs):
        return usable_backend(settings.solver)
    able = (name for name in BACKENDS if backend_named(name).takes(needs))
    if settings.solver is not None:
        raise refusal(settings.solver, needs)
    # HiGHS's solver for quadratic objectives can hang, or stop at a wrong point (its issues 2383
    # and 2489).
    for name in sorted(able, key=lambda name: name == "highs" and "quadratic objective" in needs):
        try:
            return usable_backend(name)
        except SolverError:
            continue
    raise Refusal(
        f"no usable solver handles {_listed(needs)}; install one of: {solvers_with(needs)}"
    )


def refusal(solver: str, needs: set[Capability]) -> SolverError:
    lacking = needs - backend_named(solver).capabilities or needs
    able = solvers_with(needs)
    return Refusal(f"{solver} does not handle {_listed(lacking)}; use one of: {able}")


def _listed(needs: set[Capability]) -> str:
    return " with ".join(sorted(needs))


def solvers_with(needs: set[Capability]) -> str:
    return ", ".join(name for name in BACKENDS if backend_named(name).takes(needs))


def takes_warm_start(settings: Settings) -> bool:
    """Is it safe to offer a start? The default solvers for integers all take one."""
    if settings.solver is None:
        return True
    return (
        settings.solver in BACKENDS and "warm start" in backend_named(settings.solver).capabilities
    )
