"""Costs, parcels, drones at the depot, optional customers and several depots."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from references.general import Brute

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import annealing
from truckdrone.drivers.fleets.recombining import Column, cheapest_choice
from truckdrone.formulations.vrpd import schedules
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
    "depot drones": (1, OWN_LIMITS | HANDLING | {"depot_drones": 1, "max_duration": 60}),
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


def test_exchanging_the_ends_of_routes_leaves_no_drone_on_two_flights():
    """Short routes often have a flight over their whole end."""
    for seed in range(12):
        rows = table(seed, 14)
        instance = truckdrone.read("vrpd", rows, trucks=3, drones=2, endurance=24, **HANDLING)
        plan, value = annealing.anneal(instance, Run(), 1000)
        assert check(instance, plan).objective == pytest.approx(value)


def test_a_free_number_of_trucks_is_recombined_into_a_valid_plan():
    rows, settings = table(1, 40), COST | {"trucks": math.inf, "capacity": 12, "depot_drones": 2}
    instance = truckdrone.read("vrpd", rows, **settings, max_duration=80, optional_customers=True)
    result = truckdrone.solve(instance, time_limit=1)
    assert result.status == "feasible" and result.stats["pooled_routes"] > 0
    assert len(result.plan["trucks"]) == result.stats["trucks_used"]


def test_set_partitioning_finds_the_cheapest_choice():
    rng, customers, prizes = np.random.default_rng(0), range(1, 7), {6: 0.5}
    columns = [Column(9.0, [1, 2, 3], 0, 1.0), Column(9.0, [4, 5], 0, 1.0)]
    for _ in range(40):
        served = rng.choice(customers, rng.integers(1, 4), replace=False).tolist()
        columns.append(Column(rng.uniform(1, 5), served, 0, 1.0))

    def cost(chosen):
        served = sorted(j for own in chosen for j in own.customers)
        lost = {(1, 2, 3, 4, 5, 6): 0, (1, 2, 3, 4, 5): 0.5}.get(tuple(served), math.inf)
        return sum(own.cost for own in chosen) + lost

    best = min(cost(own) for count in (2, 3) for own in combinations(columns, count))
    chosen = cheapest_choice(columns, [0, 1], customers, {0: 3}, prizes, Run())
    assert cost([columns[r] for r in chosen]) == pytest.approx(best) and best < 18


def two_depots(**settings):
    columns = {"id": [*"ABab"], "role": ["depot"] * 2 + ["customer"] * 2, "trucks": [1, 1, 0, 0]}
    columns |= {"x": [0, 10, 0, 10], "y": [0, 0, 3, 4], "prize": [None, None, 5, None]}
    return truckdrone.read("vrpd", columns, **settings)


def test_the_checker_prices_a_plan_and_keeps_each_vehicle_to_its_depot():
    instance = two_depots(**COST, depot_drones=1, optional_customers=True, truck_speed=2)

    def verdict(*routes, drones=(), **changes):
        plan = {"trucks": [{"truck": [*own]} for own in routes], "drones": drones}
        return truckdrone.check(replace(instance, **changes), plan)

    assert verdict("BbB").objective == pytest.approx(8 + 4 + 0.2 * 4 + 5)
    assert verdict("AA", drones=[[["a"]], [["b"]]]).objective == pytest.approx(0.3 * 14)
    for found, cause in [
        (verdict("AaA"), "'b' is not served"),
        (verdict("AabB"), "must start at 'A' and end at 'A'"),
        (verdict("AaBbA"), "stops at the depot 'B'"),
        (verdict("AaA", "AbA"), "2 trucks for 1 at 'A'"),
        (verdict(drones=[[["b"]]], endurance=5), "endurance"),
        (verdict(drones=[[], [["a"], ["b"]]], depot_drone_duration=12), "depot_drone_duration"),
        (verdict(drones=[[["a", "b"]]]), "too many customers"),
    ]:
        assert cause in " ".join(found.reasons)


def test_a_plan_from_several_depots_is_drawn_saved_and_taken_as_a_start(tmp_path):
    instance = two_depots(**COST, depot_drones=1, optional_customers=True)
    result = truckdrone.solve(instance)
    assert result.plan["drones"] == [[["a"]], [["b"]]]
    assert truckdrone.solve(instance, "model", start=result).objective == result.objective
    assert truckdrone.explain(instance, result) == []
    labels = truckdrone.plot(instance, result).axes[0].get_legend_handles_labels()[1]
    assert "depot" in labels and "launch site" not in labels
    truckdrone.save_schedule(instance, result, tmp_path / "s.geojson")
    assert (tmp_path / "s.geojson").read_text().count('"role": "depot"') == 2


def test_closed_arcs_are_not_taken_even_if_driving_is_free():
    times = np.array([[0, 1, np.inf], [1, 0, np.inf], [1, 1, 0]])
    rows = {"x": [0, 1, 2], "y": [0, 0, 0], "prize": [None, 1, 1e6]}
    settings = {"objective": "cost", "truck_price": 0, "optional_customers": True, "drones": 0}
    assert_finds(truckdrone.read("vrpd", rows, truck_times=times, **settings), 1e6, "model")


@pytest.mark.parametrize(
    ("columns", "settings", "cause"),
    [
        ({}, {"truck_price": -1}, "truck_price must be a finite number, 0 or more"),
        ({}, {"trucks": 1.5}, "trucks must be a whole number"),
        ({"trucks": [1, 0, None]}, {}, "the depot '1' has no trucks"),
        ({"trucks": [1, 1, 1]}, {}, "gives trucks to '2', a customer"),
        ({"trucks": [1, 1, None]}, {"trucks": 2}, "trucks cannot be set"),
        ({"prize": [None, 3, 1]}, {"optional_customers": True}, "a prize to the depot '1'"),
        ({"prize": [0, 0, -1]}, {"optional_customers": True}, "'2' is -1, which is negative"),
        ({"prize": ["", "", "high"]}, {"optional_customers": True}, "'high'; it needs plain"),
        ({}, {"optional_customers": True}, "needs a column prize"),
        ({}, {"destination": "2"}, "returns to its own depot"),
        ({}, {"cost_weight": 1}, "cannot be combined with several depots"),
        ({}, {"rounded": "fifths"}, "rounded must be yes or no, or tenths"),
    ],
)
def test_bad_values_are_named(columns, settings, cause):
    rows = {"x": [0, 1, 2], "y": [0, 0, 0], "role": ["depot", "depot", "customer"]}
    with pytest.raises(truckdrone.InputError, match=cause):
        truckdrone.read("vrpd", rows | columns, **settings)


@pytest.mark.parametrize("how", [{"method": "lns"}, {"formulation": "minmax-vrp"}], ids=str)
def test_what_cannot_honour_several_depots_says_so(how):
    with pytest.raises(truckdrone.InputError, match="cannot honour several_depots"):
        truckdrone.solve(two_depots(), **how)


class OwnNames(truckdrone.Variant):
    base = "vrpd"
    parcels: float = -2.5
    optional_customers: bool = True
    benchmark: str = "mine"

    def build(self, instance):
        assert (instance.parcels, self.benchmark) == (-2.5, "mine")
        return schedules.build(instance)


def test_a_variant_keeps_its_own_parameters_of_the_same_names():
    result = truckdrone.solve(truckdrone.generate(OwnNames, 3), "model")
    plain = truckdrone.solve(truckdrone.generate("vrpd", 3), "model")
    assert result.objective == pytest.approx(plain.objective)
    assert result.parameters["parcels"] == -2.5


class AsItIs(truckdrone.Variant):
    base = "vrpd"

    def build(self, instance):
        return schedules.build(instance)


def test_verify_tries_a_variant_with_the_new_features():
    settings = {"optional_customers": True, "depot_drones": 1, "parcels": 2, "depots": 2}
    found = truckdrone.verify(AsItIs, instances=2, trucks=1, drones=1, **COST, **settings)
    assert found and found.instances == 2
