"""The search that needs only a model."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import ROOT

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.formulations.fstsp import flow
from truckdrone.formulations.tsp import mtz

SPARSE = [
    ("tsp", "dfj"),
    ("tsp", "mtz"),
    ("fstsp", "flow"),
    ("fstsp", "two-index"),
    ("tspd", "flow"),
    ("tspd", "two-index"),
    ("pdstsp", "cuts"),
    ("pdstsp", "murray-chu"),
    ("vrpd", "schedules"),
]


@pytest.fixture
def poor_start(monkeypatch):
    """The search starts from the truck's tour in the order of the input."""

    def patch(instance):
        ids, problem = instance.ids, getattr(instance.variant, "base", instance.problem)
        plan = {
            "tsp": {"tour": ids},
            "pdstsp": {"truck": ids, "drones": []},
            "vrpd": {"trucks": [{"truck": ids}]},
        }.get(problem, {"operations": [{"truck": ids}]})
        search, typed = (
            PROBLEMS[problem].method("lns").function.__self__,
            PROBLEMS[problem].typed_plan(instance, plan),
        )
        monkeypatch.setitem(vars(search), "starts", lambda instance, run: iter([typed]))
        return truckdrone.check(instance, plan).objective

    return patch


@pytest.mark.parametrize(("problem", "formulation"), SPARSE)
def test_a_sparse_model_improves_a_poor_plan(problem, formulation, poor_start):
    instance = truckdrone.generate(problem, 35, seed=1)
    first = poor_start(instance)
    result = truckdrone.solve(instance, "lns", formulation=formulation, iterations=6, freed=3)
    assert result.objective < 0.95 * first and result.bound is None
    assert result.notes == []


def test_every_backend_serves_and_a_budget_repeats_itself(solver, poor_start):
    instance = truckdrone.generate("fstsp", 12, seed=1)
    first = poor_start(instance)
    one, other = (
        truckdrone.solve(instance, "lns", solver=solver, iterations=3, freed=3) for _ in range(2)
    )
    assert one.objective < first and one.plan == other.plan


def test_a_builder_that_lists_its_own_arcs_is_built_once(poor_start):
    instance, builds = truckdrone.generate("tsp", 12, seed=1), []

    def build(_):
        builds.append(m := mtz.build(instance))
        return m

    first = poor_start(instance)
    result = truckdrone.solve(instance, "lns", formulation=build, iterations=10)
    assert result.objective < 0.9 * first and len(builds) == 2
    assert "built whole" in result.notes[0]


def test_a_users_constraint_holds_although_no_start_meets_it():
    def build(instance):
        m = flow.build(instance)
        m.exactly_one = pyo.Constraint(expr=sum(m.flown.values()) == 1)
        return m

    result = truckdrone.solve(
        truckdrone.generate("tspd", 9), "lns", formulation=build, iterations=12
    )
    assert sum(len(operation["flights"]) for operation in result.plan["operations"]) == 1


def test_the_search_works_towards_time_windows(tmp_path, monkeypatch):
    """The windows lie around the times of a tour that is far from the shortest."""
    monkeypatch.setattr("truckdrone.drivers.lns.search.orders_by_columns", lambda _: ())
    monkeypatch.setattr(
        "truckdrone.drivers.variants.with_model.WithModel._searched", lambda *_: None
    )
    xy = np.random.default_rng(0).uniform(0, 10, (9, 2))
    times = np.append(0, np.hypot(*np.diff(xy, axis=0).T).cumsum())
    rows = (
        f"{j},{x},{y},{max(t - 6, 0)},{t + 6}"
        for j, ((x, y), t) in enumerate(zip(xy, times, strict=True))
    )
    (tmp_path / "t.csv").write_text("\n".join(["id,x,y,ready,due", *rows]))
    instance = truckdrone.read(ROOT / "examples/time_windows.py", tmp_path / "t.csv")
    result = truckdrone.solve(instance, "lns", iterations=20, freed=3)
    assert truckdrone.check(instance, result), result
    assert "start_objective" not in result.stats and result.objective < math.inf
