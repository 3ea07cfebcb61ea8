import os
from pathlib import Path

import pytest

from truckdrone.solvers_config.registry import BACKENDS, backend_named


def usable(name):
    return backend_named(name).state()[0] in ("ready", "licensed")


def solvers_with(capability):
    return [
        pytest.param(
            name, marks=pytest.mark.skipif(not usable(name), reason=f"{name} is not usable")
        )
        for name in BACKENDS
        if capability in backend_named(name).capabilities
    ]


@pytest.fixture(params=[*solvers_with("integers"), "pyomo:highs"])
def solver(request):
    """A test that names `solver` runs on every backend for integer models."""
    return request.param


@pytest.fixture(params=[p for p in solvers_with("cones") if p.values != ("slsqp",)])
def cone_solver(request):
    """Every backend that proves a cone program's optimum."""
    return request.param


@pytest.fixture(scope="session")
def public():
    """The folder of public benchmark sets."""
    folder = os.environ.get("TRUCKDRONE_BENCHMARKS")
    if not folder:
        pytest.skip("TRUCKDRONE_BENCHMARKS does not name the folder of public instances")
    return Path(folder)
