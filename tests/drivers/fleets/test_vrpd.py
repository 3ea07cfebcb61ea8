import math
from dataclasses import replace

import numpy as np
import pytest
from references.fleets import enumerated
from scipy.sparse import csgraph

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import annealing
from truckdrone.drivers.vrpd import bracket
from truckdrone.formulations.vrpd import close_enough
from truckdrone.models import tsp, tspd, vrpd
from truckdrone.models.sites import Sites, numbered
from truckdrone.models.vrpd import theorems

VARIANTS = {
    "two trucks": {"trucks": 2},
    "two drones": {"drones": 2, "endurance": 22},
    "handling": {
        "drones": 2,
        "launch_time": 2,
        "recovery_time": 1,
        "truck_service_time": 3,
        "endurance": 35,
    },
    "murray-chu": {
        "trucks": 2,
        "rules": "murray-chu",
        "launch_time": 1,
        "recovery_time": 1,
        "endurance": 30,
    },
    "cost": {"trucks": 2, "cost_weight": 0.7, "drone_cost": 0.4, "drone_service_time": 2},
    "open": {
        "trucks": 2,
        "destination": "1",
        "drone_speed": 1.2,
        "drone_hovers": False,
        "endurance": 40,
    },
}


def small(customers=4, seed=0, **parameters):
    xy = np.random.default_rng(seed).uniform(0, 50, (customers + 1, 2))
    return vrpd.Instance(Sites(numbered(customers + 1), xy), **parameters)


def optimum(instance):
    result = truckdrone.solve(instance, "exact")
    assert result.status == "optimal", result
    return result.objective


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_milp_agrees_with_enumeration(variant):
    customers = 3 if variant in ("handling", "cost") else 4  # the enumeration is slow
    instance = small(customers, seed=len(variant), **VARIANTS[variant])
    best = enumerated(instance)
    for method in "model", "exact":
        result = truckdrone.solve(instance, method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert best - 1e-7 <= truckdrone.solve(instance, iterations=3000).objective <= 1.05 * best


def test_the_milp_runs_on_every_solver(solver):
    instance = small(3, trucks=2, drones=2)
    assert truckdrone.solve(instance, "model", solver=solver).objective == pytest.approx(
        enumerated(instance)
    )


@pytest.mark.parametrize("rules", ["murray-chu", "poikonen", "agatz"])
def test_one_truck_with_one_drone_is_the_tspd(rules):
    parameters = {"rules": rules, "endurance": 25, "launch_time": 1, "recovery_time": 0.5}
    instance = small(5, seed=2, **parameters)
    expected = optimum(tspd.Instance(instance.sites, **parameters))
    assert optimum(instance) == pytest.approx(expected)
    modelled = truckdrone.solve(instance, "model")
    if rules == "agatz":  # the model has no revisits, and says so
        assert modelled.bound is None and modelled.objective >= expected - 1e-7
    else:
        assert modelled.objective == pytest.approx(expected)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_search_times_its_plans_as_the_checker_does(variant):
    instance = small(40, **VARIANTS[variant] | {"drones": 3, "endurance": 14})
    plan, value = annealing.anneal(instance, Run(), 2000)
    assert vrpd.check(instance, plan).objective == pytest.approx(value)
    assert plan.flown


def test_each_drone_keeps_its_own_schedule():
    xy = np.array([(0, 0), (10, 0), (20, 0), (0, 12), (10, 1), (10, -1)], float)
    instance = vrpd.Instance(Sites(numbered(6), xy), drones=2, trucks=2)

    def check(*drones, route="0120", **changes):
        flights = [[{"launch": a, "visit": [j], "land": b} for a, j, b in own] for own in drones]
        return truckdrone.check(
            replace(instance, **changes), {"trucks": [{"truck": list(route), "drones": flights}]}
        )

    # Drone 1 holds the truck at the depot for 12, while drone 2 takes off for a short flight.
    early = [(0, "3", 0)], [(0, "4", 1), (1, "5", 2)]
    assert check(*early).objective == 52
    # It need not hover through that time: its launch is put off.
    assert check(*early, endurance=12).objective == 52
    assert "needs 12 of endurance" in check(*early, endurance=11).reasons[0]
    for verdict, cause in [
        (check([(0, "3", 2), (1, "4", 3)], [(0, "5", 1)]), "do not follow each other"),
        (check([(0, "3", 4)], [(0, "4", 1), (1, "5", 2)]), "do not follow each other"),
        (check(*early, drones=1), "more drones"),
        (check(*early, rules="murray-chu"), "out-and-back"),
        (check(*early, route="01210"), "revisits '1'"),
        (check([(0, "3", 0)], [(0, "4", 1)]), "'5' is not served"),
        (check([(0, "3", 0), (0, "5", 0)], [(0, "4", 2)], endurance=15), "endurance"),
    ]:
        assert cause in " ".join(verdict.reasons)


def test_two_slow_drones_can_beat_one_fast_one():
    """Figure 2.1: a ring of six unit arcs, with two customers off every second node."""
    arcs = np.zeros((12, 12))
    arcs[range(6), [1, 2, 3, 4, 5, 0]] = 1
    for customer in range(6, 12):
        start = (customer - 6) // 2 * 2
        arcs[customer, [start, (start + 2) % 6]] = 2
    sites = Sites(numbered(12), distances=csgraph.shortest_path(arcs, directed=False))
    slow = truckdrone.solve(vrpd.Instance(sites, drones=2, drone_speed=2), iterations=20_000)
    assert slow.objective == pytest.approx(6)
    assert 6 < optimum(vrpd.Instance(sites, drones=1, drone_speed=4)) <= 7.5


@pytest.mark.parametrize("seed", range(4))
def test_the_theorems_hold(seed):
    trucks, drones, speed, metric = [
        (1, 1, 2, "euclidean"),
        (1, 2, 1.5, "euclidean"),
        (2, 1, 3, "manhattan"),
        (2, 2, 1, "euclidean"),
    ][seed]
    instance = small(
        4, seed, trucks=trucks, drones=drones, drone_speed=speed, endurance=18, truck_metric=metric
    )
    result, by_air = (
        truckdrone.solve(instance, "exact"),
        replace(instance, truck_metric="euclidean"),
    )
    best, tour, vrp = (
        result.objective + 1e-6,
        optimum(tsp.Instance(instance.sites)),
        optimum(replace(by_air, drones=0)),
    )
    assert theorems.theorem_2(tour, speed, drones, trucks) <= best
    assert theorems.theorem_3(vrp, speed, drones) <= best
    faster = optimum(replace(instance, drone_speed=2 * speed, endurance=9))
    assert result.objective / faster <= theorems.max_gain_from_speed(speed, 2 * speed)
    if trucks == 1:
        flown = sum(len(own) for own in result.plan["trucks"][0]["drones"])
        assert theorems.theorem_1(tour, flown, 18, speed) <= best
        costed = truckdrone.solve(replace(instance, cost_weight=0.5, drone_cost=0.2), "exact")
        flying_cost = costed.stats["variable_cost"] - costed.stats["makespan"]
        assert theorems.theorem_4(tour, flying_cost, speed, 0.2, 0.5) <= costed.objective + 1e-6

    report = truckdrone.bounds(instance, result)
    assert theorems.theorem_5(
        report.lower["close-enough VRP at nodes"], result.objective, report.upper["min-max VRP"]
    )
    assert report.lower["theorem 2"] == pytest.approx(tour / (trucks * (speed * drones + 1)))
    assert (
        report.lower.get("close-enough VRP", 0) <= report.lower["close-enough VRP at nodes"] + 1e-4
    )
    assert max(report.lower.values()) <= best and -1e-6 <= (report.position or 0) <= 1 + 1e-6


def test_the_two_limits():
    instance = small(5, seed=3, trucks=2)
    vrp = truckdrone.solve(instance, formulation="minmax-vrp")
    assert vrp.status == "feasible" and vrp.objective == pytest.approx(
        enumerated(replace(instance, drones=0))
    )
    assert optimum(replace(instance, drone_speed=1e-3)) == pytest.approx(vrp.objective)
    fast = replace(instance, drone_speed=1e4, endurance=55 / 1e4)
    covering = bracket._model_bound(fast, Run(), close_enough.build)
    assert 0 < covering < 0.9 * vrp.objective
    assert optimum(fast) == pytest.approx(covering, rel=1e-3)


def test_the_continuous_close_enough_tour_touches_the_discs():
    pytest.importorskip("pyscipopt")
    sites = Sites(numbered(3), np.array([(0, 0), (10, 0), (-7, 0)], float))
    for trucks, expected in (1, 22), (2, 14):
        instance = vrpd.Instance(sites, trucks=trucks, endurance=3)
        assert bracket._model_bound(
            instance, Run(), close_enough.build_continuous
        ) == pytest.approx(expected, rel=1e-4)


def test_more_drones_help_and_the_report_places_the_plan(run):
    instance = truckdrone.generate("vrpd", 80, trucks=3)
    one, three = (
        truckdrone.solve(replace(instance, drones=k), iterations=8000).objective for k in (1, 3)
    )
    assert three < one < math.inf
    assert run("solve vrpd small.csv --set trucks=2 --output r.json --plot p.png")[0] == 0
    assert "THE PLAN" in run("bounds vrpd small.csv r.json")[1]
