from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import sample_for
from references.tandem import awkward_instances, instance_at, optimum, random_instance

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.settings import Settings

EXACT = [name for name in PROBLEMS["fstsp"].formulations if name != "murray-chu-printed"]
CASES = awkward_instances() | {f"seed {seed}": random_instance(seed, 4) for seed in range(5)}


def assert_optimal(instance, **how):
    result = truckdrone.solve(instance, **how)
    assert result.status == "optimal", result
    assert result.objective == pytest.approx(optimum(instance), rel=1e-6)


@pytest.mark.parametrize("formulation", EXACT)
def test_formulation_agrees_with_brute_force_on_every_backend(formulation, solver):
    for instance in sample_for(solver, CASES.values(), EXACT.index(formulation)):
        assert_optimal(instance, formulation=formulation, solver=solver)


@pytest.mark.parametrize("seed", range(18))
def test_formulations_follow_any_mix_of_rules(seed):
    plain = {"launch_overlaps_wait": False}
    instance = random_instance(seed, 1 + seed % 3 if seed % 2 else 3, switches=True, **plain)
    assert_optimal(instance, formulation="agatz")
    for formulation in ("flow", "operations", "two-index"):
        instance = random_instance(seed, 4, True, truck_revisits=False, **plain)
        assert_optimal(instance, formulation=formulation)


@pytest.mark.parametrize("seed", range(8))
def test_formulations_follow_has_rules(seed):
    instance = random_instance(seed, 4, rules="ha", launch_time=1.0)
    for formulation in ("agatz", "flow", "operations", "two-index"):
        assert_optimal(instance, formulation=formulation, warm_start=seed % 2)
    with pytest.raises(truckdrone.InputError, match="cannot honour launch_overlaps_wait_with"):
        truckdrone.solve(replace(instance, truck_waits=True), formulation="flow")


@pytest.mark.parametrize("formulation", EXACT)
def test_warm_start_changes_no_optimum(formulation):
    assert_optimal(CASES["seed 1"], formulation=formulation, warm_start=True)


@pytest.mark.parametrize(
    ("formulation", "rules"), [("murray-chu", "poikonen"), ("flow", "agatz")], ids=str
)
def test_formulation_refuses_rules_that_it_cannot_honour(formulation, rules):
    with pytest.raises(truckdrone.InputError, match=r"cannot honour .*; these can: "):
        truckdrone.solve(random_instance(0, 3, rules=rules), formulation=formulation)


@pytest.mark.parametrize(
    ("formulation", "bound"),
    [
        ("flow", 39.24036),
        ("operations", 42.38872),
        ("agatz", 37.11410),
    ],
)
def test_linear_relaxation_is_pinned(formulation, bound):
    """A formulation that stays right but gets weaker fails here."""
    instance = truckdrone.generate("fstsp", 6, seed=3)
    model = PROBLEMS["fstsp"].formulation(formulation).build(instance)
    ours = open_engine(model, Settings()).solve(Deadline(), relax=True).objective
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.makespan) == pytest.approx(bound, abs=1e-4)
    assert ours == pytest.approx(bound, abs=1e-4)
    assert bound <= optimum(instance) + 1e-4


def test_raising_big_m_changes_no_optimum(monkeypatch):
    from truckdrone.formulations.fstsp import murray_chu_printed as printed

    horizon = printed.latest_return
    monkeypatch.setattr(printed, "latest_return", lambda instance: 10 * horizon(instance))
    for seed in range(3):
        assert_optimal(random_instance(seed, 4), formulation="murray-chu")


def test_printed_model_lets_the_drone_idle_on_the_ground():
    # The flight to "2" is short, but every drive that it could accompany outlasts the battery.
    instance = instance_at([(0, 0), (10, 0), (5, 3)], drone=[0, 0, 1], drone_speed=4, endurance=4)
    result = truckdrone.solve(instance, formulation="murray-chu-printed")
    assert result.model_objective == pytest.approx(20)
    assert optimum(instance) == pytest.approx(10 + 2 * np.hypot(5, 3))
    assert (result.status, result.stop_reason, result.plan) == (
        "no_solution",
        "plan_rejected",
        None,
    )
    assert "endurance" in result.notes[0]
    assert_optimal(instance, formulation="murray-chu")


def test_printed_model_loses_the_launch_time_after_a_late_drone():
    points = [(0, 0), (10, 0), (5, 12), (5, -12)]
    instance = instance_at(points, drone=[0, 0, 1, 1], launch_time=1)
    result = truckdrone.solve(instance, formulation="murray-chu-printed")
    assert (result.model_objective, result.objective) == pytest.approx((26, 27))
    assert (result.status, result.bound) == ("feasible", None)
    assert "proves nothing" in result.notes[0]
    assert_optimal(instance, formulation="murray-chu")
