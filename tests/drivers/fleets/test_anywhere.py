"""The unrestricted VRPD of Poikonen (2018), Section 2.3.1, and its theorems."""

import math
from dataclasses import replace

import numpy as np
import pytest
from conftest import usable
from scipy.optimize import minimize

import truckdrone
from truckdrone.models.vrpd import theorems

needs_scip = pytest.mark.skipif(not usable("scip"), reason="needs SCIP")
VARIANTS = [
    {"trucks": 1, "drones": 1},
    {"trucks": 1, "drones": 2, "endurance": 12, "drone_speed": 1.3},
    {"trucks": 2, "drones": 1, "capacity": 2, "weight": 1, "drone_service_time": 3},
    {"trucks": 1, "launch_time": 2, "recovery_time": 1, "truck_service_time": 4, "rules": "agatz"},
    {"trucks": 1, "destination": "1", "endurance": math.inf},
]


def small(customers=3, seed=0, **parameters):
    return truckdrone.generate("vrpd", customers, seed=seed, launch="anywhere", **parameters)


def optimum(instance):
    result = truckdrone.solve(instance, "exact")
    assert result.status == "optimal", result
    return result.objective


def test_the_checker_follows_the_points():
    instance = truckdrone.read("vrpd", np.array([(0, 0), (10, 0)]), launch="anywhere", endurance=4)
    flight = {"launch": 1, "visit": ["1"], "land": 1}
    plan = {"trucks": [{"truck": ["0", "a", "0"], "drones": [[flight]]}], "points": {"a": [6, 0]}}
    assert truckdrone.check(instance, plan).objective == 6 + 4 + 6
    assert truckdrone.plot(instance, plan).axes

    def reason(instance=instance, **points):
        return truckdrone.check(instance, plan | {"points": plan["points"] | points}).reasons[0]

    assert "needs 5 of endurance" in reason(a=[5, 0])
    assert "not finite" in reason(a=[math.nan, 0])
    assert "no truck stops at the point 'b'" in reason(b=[1, 1])
    assert "launch=anywhere" in reason(replace(instance, launch="nodes"))


def test_two_customers_against_a_search_over_the_points():
    instance = small(2, seed=4, trucks=1, endurance=math.inf)
    home, *sites, _ = instance.xy

    far = math.dist

    def flies_to_both(xy, first, second):
        a, b, c, d = xy.reshape(4, 2)
        flights = [(a, first, b), (c, second, d)]
        away = sum(max(far(p, q), (far(p, site) + far(site, q)) / 2) for p, site, q in flights)
        return far(home, a) + away + far(b, c) + far(d, home)

    def flies_to_one(xy, first, second):
        a, b = xy.reshape(4, 2)[:2]
        driving, flying = far(a, second) + far(second, b), (far(a, first) + far(first, b)) / 2
        return far(home, a) + max(driving, flying) + far(b, home)

    searched = min(
        minimize(time, np.tile(home + 1, 4), (*sites[::way],), "BFGS").fun
        for time in (flies_to_both, flies_to_one)
        for way in (1, -1)
    )
    assert searched * 0.99 <= optimum(instance) <= searched * (1 + 1e-6)


@needs_scip
@pytest.mark.parametrize("case", range(len(VARIANTS)))
def test_the_model_agrees_with_the_tree(case):
    instance = small(3 if case in (0, 2, 4) else 2, seed=case, **VARIANTS[case])
    result = truckdrone.solve(instance, "model")
    assert (result.status, result.formulation) == ("optimal", "anywhere"), result
    assert result.objective == pytest.approx(optimum(instance), rel=3e-6)


@needs_scip
@pytest.mark.parametrize("trucks", [1, 2])
def test_theorems_5_7_and_8(trucks):
    instance = small(seed=trucks, trucks=trucks)
    bracket = truckdrone.bounds(instance)
    close_enough, vrp = bracket.lower["close-enough VRP"], bracket.upper["min-max VRP"]
    at_nodes = optimum(replace(instance, launch="nodes"))
    assert theorems.theorem_5(close_enough, optimum(instance), min(vrp, at_nodes))
    assert max(bracket.lower.values()) <= optimum(instance) * (1 + 1e-6)

    def at_speed(speed):
        """The drone's range as a distance stays the same."""
        reach = instance.endurance * instance.drone_speed
        return truckdrone.solve(replace(instance, drone_speed=speed, endurance=reach / speed))

    assert at_speed(1e4).objective == pytest.approx(close_enough, rel=1e-3)
    assert at_speed(1e-4).objective == pytest.approx(vrp, rel=1e-3)


@pytest.mark.parametrize("speed", [1.0, 1.5, 4.0])
def test_theorem_9_and_the_truck_that_serves_too(speed):
    instance = small(seed=5, trucks=1, drone_speed=speed)
    ship = truckdrone.read("mdrp", instance.xy[:-1], drone_speed=speed, endurance=30)
    tour, voyage = optimum(truckdrone.read("tsp", instance.xy[:-1])), optimum(ship)
    assert tour / speed <= voyage * (1 + 1e-6) and voyage <= tour * (1 + 1e-6)
    assert optimum(instance) <= voyage * (1 + 1e-6)


@pytest.mark.parametrize("variant", [*VARIANTS, {"trucks": 2, "drones": 3, "launch_time": 1}])
def test_moving_the_points_improves_a_plan_at_nodes(variant):
    instance = small(14, **variant | {"capacity": 8, "endurance": 20})
    moved = truckdrone.solve(instance, iterations=2000)
    at_nodes = truckdrone.solve(replace(instance, launch="nodes"), iterations=2000)
    assert moved.bound is None and moved.objective <= at_nodes.objective
    assert moved.objective < at_nodes.objective or instance.launch_time


def test_degrees_results_and_refusals(run, tmp_path):
    (tmp_path / "t.csv").write_text("id,lat,lon\np1,60,10\nb,60.1,10.1\nc,60,10.3\n")
    given = "vrpd t.csv --set launch=anywhere --set endurance=3"
    assert run(f"solve {given} --output r.json --plot p.html --schedule s.geojson")[0] == 0
    assert run("check vrpd t.csv r.json")[0] == 0
    points = truckdrone.Result.load(tmp_path / "r.json").plan["points"]
    assert "p1" not in points and np.allclose([*points.values()], (10.15, 60.05), atol=0.16)
    for more in "--formulation schedules", "--method lns", "--set open_route=yes":
        status, _, message = run(f"solve {given} {more}")
        assert status == 2 and "anywhere" in message
    assert run("solve vrpd t.csv --formulation anywhere")[0] == 2
