"""Costs, parcels, drones at the depot, optional customers and several depots."""

import math

import numpy as np
import pytest
from references.general import Brute

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import annealing
from truckdrone.models.routing import check

COST = {"objective": "cost", "drone_price": 0.3, "truck_fee": 4, "wage": 0.2}
HANDLING = {"launch_time": 1, "recovery_time": 0.5, "truck_service_time": 2}
HANDLING |= {"drone_service_time": 1}
OWN_LIMITS = {"depot_drone_speed": 1.5, "depot_drone_payload": 4, "depot_drone_parcels": 2}
OWN_LIMITS |= {"depot_drone_endurance": 30, "depot_drone_duration": 50}
#: The depots, and the settings.
CASES = {
    "cost": (1, COST | {"trucks": math.inf, "capacity": 4, "endurance": 15, "rounded": "tenths"}),
    "their rules": (1, COST | HANDLING | {"rules": "sacramento", "endurance": 16, "trucks": 2}),
    "parcels": (1, {"parcels": 2, "payload": 4, "endurance": 25, "drone_speed": 3}),
    "depot drones": (1, OWN_LIMITS | HANDLING | {"depot_drones": 1, "max_duration": 45}),
    "prizes": (1, {"optional_customers": True, "endurance": 12}),
    "destination": (1, COST | {"destination": "c0", "trucks": 2, "endurance": 12}),
    "depots": (2, {"endurance": 12, "time_windows": True}),
    "open": (2, COST | {"open_route": True, "depot_drones": 1, "endurance": 11}),
    "windows": (1, COST | {"time_windows": True, "parcels": 3, "endurance": 28}),
    "everything": (
        2,
        {"time_windows": True, "optional_customers": True, "depot_drones": 1, "parcels": 2}
        | {"capacity": 5, "endurance": 18, "max_duration": 70}
        | COST
        | HANDLING,
    ),
}


def table(seed, customers, depots=1, span=40):
    rng, rows = np.random.default_rng(seed), []
    for k in range(depots):
        own = {"trucks": 1 + customers // 10} if depots > 1 else {}
        rows.append({"id": f"d{k}", "role": "depot", "ready": 5 * (depots - k), **own})
    for k in range(customers):
        ready = rng.uniform(0, span)
        own = {"weight": int(rng.integers(1, 4)), "ready": ready, "due": ready + span * 0.8}
        prize = rng.uniform(0, 12) if k % 3 else None
        rows.append({"id": f"c{k}", "role": "customer", "prize": prize, **own})
    return [row | dict(zip("xy", rng.uniform(0, 25, 2).tolist(), strict=True)) for row in rows]


def assert_finds(instance, best, *methods):
    for method in methods:
        result = truckdrone.solve(instance, method)
        expected = ("optimal", pytest.approx(best)) if best < math.inf else ("infeasible", None)
        assert (result.status, result.objective) == expected, result
    searched = truckdrone.solve(instance, iterations=3000).objective
    assert (math.inf if searched is None else searched) == pytest.approx(best)


@pytest.mark.parametrize("case", CASES)
def test_the_model_and_the_search_agree_with_brute_force(case):
    depots, settings = CASES[case]
    rows = table(len(case), 3 + ("destination" in settings), depots)
    best = Brute(rows, **settings).optimum()
    assert best < math.inf
    assert_finds(truckdrone.read("vrpd", rows, **settings), best, "model", "auto")


@pytest.mark.parametrize("problem", ["fstsp", "tspd", "pdstsp"])
def test_the_problems_with_one_truck_take_the_same_settings(problem):
    rows, settings = table(3, 3), COST | {"optional_customers": True, "endurance": 14}
    if problem == "pdstsp":
        best = Brute(rows, **settings, drones=0, depot_drones=1).optimum()
    else:
        settings |= {"parcels": 2, "rules": "sacramento" if problem == "fstsp" else "poikonen"}
        best = Brute(rows, **settings).optimum()
    assert_finds(truckdrone.read(problem, rows, **settings), best, "model", "auto")


@pytest.mark.parametrize("case", CASES)
def test_the_search_values_its_plans_as_the_checker_does(case):
    depots, settings = CASES[case]
    roomy = {"capacity": 40, "max_duration": 250} | ({} if depots > 1 else {"trucks": 4})
    instance = truckdrone.read("vrpd", table(0, 30, depots, 150), **settings | roomy)
    plan, value = annealing.anneal(instance, Run(), 1500)
    assert check(instance, plan).objective == pytest.approx(value)
