"""Windows far from time 0, and other windows that a model or the search must get right."""

import math
import signal

import numpy as np
import pytest
from conftest import ROOT

import truckdrone
from truckdrone.formulations.fstsp import two_index

INPUTS = ROOT / "tests" / "inputs"
EPOCH = 1_800_000_000


def table_from(start, count=4):
    rng = np.random.default_rng(count)
    x, y = rng.integers(100, size=(2, count + 1))
    ready = np.append(0, rng.integers(100, size=count))
    return {"x": x, "y": y, "ready": start + ready, "due": [None, *(start + ready[1:] + 900)]}


@pytest.mark.parametrize(("problem", "method"), [("tspd", "model"), ("vrpd", "exact")])
def test_a_timestamp_changes_no_optimum(problem, method, solver):
    early, late = (
        truckdrone.solve(
            truckdrone.read(problem, table_from(start, 3), time_windows=True), method, solver=solver
        )
        for start in (0, EPOCH)
    )
    assert late.status == "optimal" or solver.startswith("pyomo")
    if late.status == "optimal":
        assert late.objective - EPOCH == pytest.approx(early.objective, abs=1e-4)


def test_the_given_tour_lasts_as_long_as_from_time_0():
    instance = truckdrone.read("tspd", INPUTS / "epoch-windows/tour.csv", time_windows=True)
    result = truckdrone.solve(instance, "model")
    assert (result.status, result.objective - EPOCH) == ("optimal", pytest.approx(130.66, abs=5e-3))
    assert not truckdrone.check(instance, {"plan": result.plan, "objective": result.objective - 1})


def test_a_gap_is_a_share_of_the_day_so_far():
    instance = truckdrone.read("tspd", table_from(EPOCH, 6), time_windows=True)
    result = truckdrone.solve(instance, "model", gap=0.5)
    assert result.gap == pytest.approx(
        (result.objective - result.bound) / (result.objective - EPOCH)
    )
    assert result.gap <= 0.5


def test_the_search_finds_the_same_plan_at_any_start():
    early, late = (
        truckdrone.solve(
            truckdrone.read("vrpd", table_from(start, 20), time_windows=True), iterations=500
        )
        for start in (0, EPOCH)
    )
    assert late.plan == early.plan


def test_a_wait_from_time_0_until_a_timestamp_gives_no_bound():
    table = table_from(EPOCH)
    table["ready"][0] = 0
    result = truckdrone.solve(truckdrone.read("tspd", table, time_windows=True), "model")
    assert result.bound is None and "give the depot that start" in " ".join(result.notes)


def test_a_second_and_a_half_is_late():
    folder = INPUTS / "epoch-windows"
    instance = truckdrone.read("vrpd", folder / "sites.csv", drones=0, time_windows=True)
    assert "served at 1772439001.5" in truckdrone.check(instance, folder / "plan.json").reasons[0]


@pytest.mark.parametrize(
    ("problem", "table", "settings", "optimum"),
    [
        ("fstsp", "onespot.csv", {"truck_service_time": 1, "drone_service_time": 10}, 10),
        ("fstsp", "crash.csv", {"destination": "home", "endurance": 5}, 11 + math.hypot(20, 1)),
        ("tspd", "two.csv", {"drone_times": INPUTS / "crashes/wind.csv", "endurance": 4}, 20),
    ],
)
def test_two_index_on_awkward_flights(problem, table, settings, optimum):
    instance = truckdrone.read(problem, INPUTS / "crashes" / table, time_windows=True, **settings)
    result = truckdrone.solve(instance, "model")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_a_launch_is_put_off_where_waiting_in_the_air_costs():
    """The flight takes 10 and cannot serve before 50, so the day ends at 55."""
    table = {"x": [0, 10], "y": [0, 0], "ready": [0, 50]}
    instance = truckdrone.read("vrpd", table, time_windows=True, cost_weight=1, drone_cost=0.1)
    result = truckdrone.solve(instance, "model")
    assert (result.status, result.objective) == ("optimal", pytest.approx(55 + 55 + 0.1 * 10))


def test_a_thousand_tight_windows_are_met():
    table = INPUTS / "windows-at-scale/fleet.csv"
    instance = truckdrone.read("vrpd", table, time_windows=True, trucks=20, endurance=20)
    assert truckdrone.solve(instance, iterations=10_000).status == "feasible"


def test_lns_keeps_to_the_payload():
    table = table_from(0, 7) | {"weight": [0, 1, 5, 5, 1, 5, 5, 5]}
    result = truckdrone.solve(truckdrone.read("vrpd", table, payload=2), "lns", iterations=8)
    assert result.status == "feasible" and not any("invalid" in note for note in result.notes)


def test_verify_draws_windows():
    def forgetful(instance):
        m = two_index.build(instance)
        m.within_time_window.deactivate()
        return m

    assert truckdrone.verify("tspd", "two-index", time_windows=True, instances=4)
    assert not truckdrone.verify("tspd", forgetful, time_windows=True)


def test_verify_gives_no_verdict_after_ctrl_c():
    def interrupted(instance):
        if len(instance.customers) > 1:
            signal.raise_signal(signal.SIGINT)
        return two_index.build(instance)

    with pytest.raises(KeyboardInterrupt):
        truckdrone.verify("tspd", interrupted)
