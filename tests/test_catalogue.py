"""What must hold for every method in the catalogue, and for the layers of the code."""

import ast
import importlib.util
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import truckdrone
from truckdrone.catalogue import PROBLEMS

NO_SCIP = importlib.util.find_spec("pyscipopt") is None
METHODS = [
    pytest.param(
        name,
        method,
        marks=pytest.mark.skipif(
            NO_SCIP and name.startswith("mdrp") and method == "model", reason="needs SCIP"
        ),
    )
    for name, problem in PROBLEMS.items()
    for method in problem.methods
]
TIMES = ("endurance", "launch_time", "recovery_time")


def moved(instance, xy, scale=1.0):
    times = {k: v * scale for k, v in instance.parameters.items() if k in TIMES}
    return replace(instance, sites=replace(instance.sites, xy=xy), **times)


@pytest.mark.parametrize(("problem", "method"), METHODS)
def test_method_never_beats_the_optimum_and_claims_only_what_is_true(problem, method):
    for customers in (0, 1, 2, 3):
        instance = truckdrone.generate(problem, customers, seed=customers)
        result, best = truckdrone.solve(instance, method), truckdrone.solve(instance, "exact")
        assert best.status == "optimal"
        assert truckdrone.check(instance, result), result
        assert result.objective >= best.objective * (1 - 1e-6)
        assert (result.bound or 0) <= best.objective * (1 + 1e-6)
        if method in ("auto", "model"):
            assert result.status == "optimal", result


@pytest.mark.parametrize(("problem", "method"), METHODS)
def test_method_takes_equal_and_collinear_points(problem, method):
    instance = truckdrone.generate(problem, 3)
    assert truckdrone.solve(moved(instance, np.ones((4, 2))), method).objective < 1e-6
    assert truckdrone.solve(moved(instance, np.outer([0, 2, 1, 2], [3, 4])), method).plan


@pytest.mark.parametrize("problem", PROBLEMS)
def test_optimum_follows_scale_and_ignores_offset(problem):
    instance = truckdrone.generate(problem, 5, seed=1)
    xy, expected = instance.sites.xy, truckdrone.solve(instance, "exact").objective
    for scale, offset in (1e-4, 0), (1e5, 0), (1, 1e7):
        result = truckdrone.solve(moved(instance, xy * scale + offset, scale), "exact")
        assert result.status == "optimal", result
        assert result.objective == pytest.approx(expected * scale, rel=2e-6)


@pytest.mark.parametrize(("problem", "method"), METHODS)
def test_method_stops_at_once_with_an_honest_result(problem, method):
    instance = truckdrone.generate(problem, 12)
    for limit in (0, 0.05):
        result = truckdrone.solve(instance, method, time_limit=limit)
        assert result.plan is not None or method == "model", result
        assert result.status != "optimal" or limit
        assert result.bound is None or math.isfinite(result.bound)


def test_imports_run_one_way():
    below = {
        "models": set(),
        "data": {"models"},
        "formulations": {"models"},
        "solvers_config": {"models"},
        "drivers": {"models", "formulations", "solvers_config"},
    }
    for layer, allowed in below.items():
        for path in (Path(__file__).parents[1] / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                names += [node.module] if isinstance(node, ast.ImportFrom) else []
                for package, _, rest in (name.partition(".") for name in names):
                    if package == "truckdrone":
                        assert rest.partition(".")[0] in allowed | {layer}, path
                    assert package != "pyomo" or layer not in ("models", "data"), path
