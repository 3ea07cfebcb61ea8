"""`simulate`, against the checker, a plain replay, and the laws of its noise."""

import json
import math
import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from conftest import ROOT
from references.cases import CASES, instance_of, variant_of

import truckdrone
from truckdrone import InputError, cvar, simulate
from truckdrone.catalogue import problem_of
from truckdrone.drivers.variants import methods
from truckdrone.models.geometry import TravelTimes
from truckdrone.models.holds import Hold
from truckdrone.models.mfstsp.power import watts
from truckdrone.models.routing.checker import replay
from truckdrone.models.schedule import Schedule
from truckdrone.models.timeline import launch_times
from truckdrone.models.verdict import Verdict

#: The truck drives 4 to b and 4 back. Meanwhile the drone flies 5 to a, and 3 on to b.
TRIANGLE = {"id": ["D", "a", "b"], "x": [0, 4, 4], "y": [0, 3, 0]}
FLIGHT = {"operations": [{"truck": ["D", "b"], "flights": [["a"]]}, {"truck": ["b", "D"]}]}
DRIVEN = {"operations": [{"truck": ["D", "a", "b", "D"]}]}


def triangle(problem="fstsp", table=TRIANGLE, **settings):
    return truckdrone.read(problem, table, **{"drone_speed": 1, "endurance": 9} | settings)


def odd_plans(base, settings, count=40):
    """Valid plans that a search wanders through, with holds and launches that are put off."""
    plain, plans, rng = instance_of(base, 7, **settings), [], np.random.default_rng(0)

    def erratic(instance, schedule):
        instance.column("ready", default=0)
        runs = simulate(instance, schedule, scenarios=1)
        assert runs.makespans[0] == pytest.approx(schedule.makespan) and not runs.overruns[0]
        plans.append(schedule.plan)
        return rng.random() - 0.3 * schedule.flown.sum()

    instance = instance_of(variant_of(base, erratic), 7, **settings)
    truckdrone.solve(instance, "search", iterations=100, built_in_start=False)
    valid = [
        plan for plan in plans[:: -(len(plans) // count or 1)] if truckdrone.check(plain, plan)
    ]
    assert valid
    return plain, valid


def slowed(instance, plan, truck, drone):
    """The checker's replay with slower times. No launch is earlier than it was planned."""
    typed = problem_of(instance).typed_plan(instance, plan)
    planned = launch_times(instance, truckdrone.check(instance, plan).timeline)
    firsts = [own.visit[0] for route in typed.routes for own in route.flights]
    firsts += [trip[0] for own in typed.trips for trip in own]
    holds = (Hold(site, "launch", float(planned[instance.node_of[site]])) for site in firsts)
    typed = replace(typed, holds=(*(typed.holds or ()), *holds))

    def changed(own, **more):
        pairs = np.ix_(own.rows, own.rows)
        times = {"truck": TravelTimes(table=truck[pairs]), "drone": TravelTimes(table=drone[pairs])}
        return own.overriding(**times, battery=math.inf, **more)

    free = instance.without_endurance()
    free = changed(free, _depot_views=tuple(map(changed, free._depot_views)))
    return Schedule(free, typed, Verdict(timeline=tuple(replay(free, typed).log)))


@pytest.mark.parametrize(("base", "settings"), CASES)
def test_it_equals_the_checker_without_noise_and_with_matrices(base, settings):
    instance, plans = odd_plans(base, settings, count=6)
    judged = instance_of(
        variant_of(base, lambda _, s: s.served_at.sum() + s.ends.sum() + s.waiting), 7, **settings
    )
    rng, nodes = np.random.default_rng(1), [instance.node_of[own] for own in instance.sites.ids]
    for plan in plans:
        calm, verdict = simulate(instance, plan, scenarios=2), truckdrone.check(instance, plan)
        assert calm.makespans == pytest.approx([max(own.end for own in verdict.timeline)] * 2)
        assert calm.objectives == pytest.approx([verdict.objective] * 2)
        assert not calm.overruns.any() and not calm.lateness.any() and not calm.riskiest()

        truck, drone = (
            own.matrix[np.ix_(nodes, nodes)] * rng.uniform(1, 2, (len(nodes), len(nodes)))
            for own in (instance.truck, instance.drone)
        )
        true = slowed(instance, plan, truck, drone)
        by_node = np.ix_(instance.rows, instance.rows)
        runs = simulate(judged, plan, truck_times=[truck[by_node]], drone_times=[drone[by_node]])
        assert runs.makespans == pytest.approx([true.makespan])
        assert runs.objectives == pytest.approx([judged.variant.objective(None, true)])


def test_a_plan_that_launches_anywhere_equals_the_checker():
    instance = triangle("vrpd", launch="anywhere", trucks=1, drones=1)
    route = {"truck": ["D", "p", "b", "D"], "drones": [[{"launch": 1, "visit": ["a"], "land": 2}]]}
    plan = {"trucks": [route], "points": {"p": [2, 0]}}
    runs = simulate(instance, plan, scenarios=1)
    assert runs.makespans == pytest.approx([2 + math.hypot(2, 3) + 3 + 4]) and not runs.lateness
    with pytest.raises(InputError, match="between the sites"):
        simulate(instance, plan, truck_times=np.ones((1, 3, 3)))


def plain_replay(instance, plan, truck, drone):
    """Murray & Chu's timing, an operation at a time: the makespan and the overrun."""
    now = overrun = 0.0
    for operation in plan["operations"]:
        path = [instance.node_of[site] for site in operation["truck"]]
        driving = sum(truck[hop] for hop in pairwise(path))
        for [site] in operation["flights"]:
            j = instance.node_of[site]
            aloft = max(driving, drone[path[0], j] + drone[j, path[-1]]) + instance.recovery_time
            overrun += max(0.0, aloft - instance.endurance)
            driving = aloft + instance.launch_time * (path[0] != 0)
        now += driving
    return now, overrun


def test_with_matrices_it_equals_a_plain_replay():
    instance = truckdrone.generate("fstsp", 12, seed=1, endurance=15, drone_speed=0.6)
    plan, rng = truckdrone.solve(instance, iterations=2000).plan, np.random.default_rng(0)
    truck, drone = (
        own.matrix[:-1, :-1] * rng.uniform(0.5, 1.7, (30, 13, 13))
        for own in (instance.truck, instance.drone)
    )
    runs = simulate(instance, plan, truck_times=list(truck), drone_times=drone.tolist())
    true = np.array([plain_replay(instance, plan, *own) for own in zip(truck, drone, strict=True)])
    assert runs.makespans == pytest.approx(true[:, 0]) and runs.overruns == pytest.approx(
        true[:, 1]
    )
    assert 0 < np.count_nonzero(runs.overruns) < 30


def test_lateness_wages_and_the_riskiest_flight_by_hand():
    table = TRIANGLE | {"ready": [0, 0, 0], "due": [14, 6, 99]}
    instance = triangle(table=table, time_windows=True, objective="cost", wage=2, drone_price=0)
    truck, drone = instance.truck.matrix, instance.drone.matrix
    runs = simulate(
        instance,
        FLIGHT,
        truck_times=[truck, 3 * truck, truck],
        drone_times=[drone, drone, 2 * drone],
    )
    assert runs.makespans == pytest.approx([12, 24, 20])
    assert runs.overruns == pytest.approx([0, 3, 7])
    assert runs.lateness == pytest.approx([0, 10, 4 + 6])
    assert runs.objectives == pytest.approx(8 + 2 * runs.makespans)
    assert runs.riskiest() == [("D", ("a",), "b", pytest.approx(2 / 3), pytest.approx(10 / 3))]


def test_a_slower_flight_uses_more_energy():
    table = TRIANGLE | {"x": [0, 400, 400], "y": [0, 300, 0]}
    route = {"truck": ["D", "b", "D"], "drones": [[{"launch": 0, "visit": ["a"], "land": 1}]]}
    plan = route | {"queues": [["a"], ["b", "a"], []]}
    instance = truckdrone.read("mfstsp", table, battery=100_000)
    joules = instance.energy_out[0, 1] + instance.energy_back[1, 2]
    runs = simulate(instance, plan, drone_times=[5 * instance.drone.matrix])
    assert runs.overruns == pytest.approx([(5 * joules - 100_000) / watts(0.0)])


@pytest.mark.parametrize(("share", "spread"), [(0, 0.3 * math.sqrt(25 + 9 + 16) / 12), (1, 0.3)])
def test_a_spread_is_the_coefficient_of_variation_of_a_leg(share, spread):
    times = simulate(triangle(), DRIVEN, scenarios=40_000, truck_spread=0.3, common_share=share)
    assert times.makespans.mean() == pytest.approx(12, rel=0.005)
    assert times.makespans.std() / 12 == pytest.approx(spread, rel=0.02)


def test_a_round_trip_in_the_wind_takes_the_textbook_time():
    instance = truckdrone.read("pdstsp", {"x": [0, 3], "y": [0, 4]}, drone_speed=1)
    depot, customer = instance.ids[:2]
    plan = {"truck": [depot, depot], "drones": [[customer]]}
    runs, rng = simulate(instance, plan, scenarios=40_000, wind=0.15), np.random.default_rng(0)
    speed = 0.15 / math.gamma(1.5) * rng.weibull(2, 40_000)
    across = speed * np.sin(rng.uniform(0, math.tau, 40_000))
    true = 10 * np.sqrt(1 - across**2) / (1 - speed**2)
    assert runs.makespans.min() >= 10 and not runs.notes
    assert runs.makespans.mean() - 10 == pytest.approx(true.mean() - 10, rel=0.03)
    assert "wind was cut" in str(simulate(instance, plan, wind=0.8))


def test_two_plans_meet_the_same_scenarios():
    instance = triangle(drone_speed=100)
    flown, driven = (simulate(instance, own, truck_spread=1.0, seed=4) for own in (FLIGHT, DRIVEN))
    assert np.corrcoef(flown.makespans, driven.makespans)[0, 1] > 0.2  # both drive from b home
    difference = flown.compare(driven)["makespan"]
    assert difference["mean"].low < 12 - 8 < difference["mean"].high
    assert difference["cvar"].value == pytest.approx(cvar(driven.makespans) - cvar(flown.makespans))
    with pytest.raises(InputError, match="same sites and settings"):
        flown.compare(simulate(instance, DRIVEN, truck_spread=1.0, seed=5))


def test_the_intervals_cover_the_true_values():
    instance = truckdrone.read("tsp", {"x": [0, 1], "y": [0, 0]}, open_route=True)
    sigma, z = math.sqrt(math.log(1.09)), 1.2815516  # the normal law's 90% quantile
    true = {
        "mean": 1.0,
        "median": math.exp(-(sigma**2) / 2),
        "quantile": math.exp(sigma * z - sigma**2 / 2),
        "cvar": 0.5 * math.erfc((z - sigma) / math.sqrt(2)) / 0.1,
    }
    plan = {"tour": list(instance.ids[:2])}
    found = [
        simulate(instance, plan, truck_spread=0.3, seed=seed).summary(0.9)["makespan"]
        for seed in range(150)
    ]
    for name, value in true.items():
        assert 0.89 < np.mean([own[name].low < value < own[name].high for own in found]) < 1, name


def test_cvar_splits_a_scenario_at_the_edge_of_the_tail():
    assert cvar([4, 1, 3, 2], 0) == 2.5 and cvar([4, 1, 3, 2], 0.5) == 3.5
    assert cvar([4, 1, 3, 2], 0.6) == pytest.approx((0.25 * 4 + 0.15 * 3) / 0.4)


def test_memory_is_linear_in_the_customers():
    instance = truckdrone.generate("tsp", 1500)
    plan = {"tour": list(instance.ids)}
    simulate(triangle(), DRIVEN)
    tracemalloc.start()
    simulate(instance, plan, scenarios=10).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1500**2 / 4


@pytest.mark.parametrize(
    ("plan", "settings", "message"),
    [
        (FLIGHT, {"truck_spread": -0.1}, "truck_spread must be a finite number, 0 or more"),
        (FLIGHT, {"scenarios": 0}, "scenarios must be"),
        (FLIGHT, {"common_share": 2}, "common_share must be"),
        (FLIGHT, {"truck_times": np.ones((3, 3))}, r"shape \(scenarios, 4, 4\) or .*not \(3, 3\)"),
        (FLIGHT, {"drone_times": [np.ones((3, 3)), np.ones((2, 2))]}, "all of one shape"),
        (FLIGHT, {"truck_times": -np.ones((1, 3, 3))}, r"\[0\]\[0\]\[0\] is negative"),
        (FLIGHT, {"truck_times": np.full((1, 3, 3), np.inf)}, "closes the leg from 'D' to"),
        (FLIGHT, {"truck_times": np.ones((2, 3, 3)), "scenarios": 5}, "2 by truck_times and 5"),
        ({"operations": [{"truck": ["D", "b", "D"]}]}, {}, "not valid: customer 'a' is not served"),
    ],
)
def test_bad_input_is_named(plan, settings, message):
    with pytest.raises(InputError, match=message):
        simulate(triangle(), plan, **settings)


def test_only_routing_problems_are_taken():
    with pytest.raises(InputError, match=r"takes the routing problems .* not mdrp"):
        simulate(truckdrone.generate("mdrp", 2), {})


def test_the_search_gives_up_a_risky_flight():
    instance = triangle(ROOT / "examples/robust.py", drone_speed=2, endurance=4.1)
    assert truckdrone.solve(triangle(drone_speed=2, endurance=4.1)).objective < 12
    result = truckdrone.solve(instance, iterations=200)
    assert not instance.variant.simulated(instance, result, seed=1).overruns.any()


@pytest.mark.parametrize(("base", "limit"), [("vrpd", "endurance"), ("mfstsp", "battery")])
def test_a_search_over_scenarios_starts_from_smaller_batteries(base, limit, monkeypatch):
    def risk(instance, schedule):
        return simulate(instance, schedule, scenarios=5).makespans.mean()

    asked = []
    monkeypatch.setattr(methods, "built_in_plan", lambda own, *_: asked.append(getattr(own, limit)))
    truckdrone.solve(instance_of(variant_of(base, risk), 3, **{limit: 100}), iterations=0)
    assert max(asked) == 100 and min(asked) == 50


def test_the_two_stage_model_agrees_with_enumeration():
    path = ROOT / "examples/two_stage.py"
    found = truckdrone.verify(path, instances=4, time_limit=None, scenarios=4, level=0.6)
    assert found, str(found)


def test_the_command(run, tmp_path):
    run("solve fstsp small.csv --set endurance=6 --output r.json")
    line = "simulate fstsp small.csv r.json --truck-spread 0.4 --scenarios 50 --compare r.json"
    status, text, _ = run(f"{line} --plot p.svg --output s.json")
    saved = json.loads((tmp_path / "s.json").read_text())
    assert status == 0 and "95% CVaR" in text and "outlasts its battery" in text
    assert saved["summary"]["makespan"]["mean"]["value"] == np.mean(saved["makespans"])
    assert saved["comparison"]["makespan"]["mean"] == {"value": 0, "low": 0, "high": 0}
    assert "riskiest flights" in (tmp_path / "p.svg").read_text()

    np.save(tmp_path / "t.npy", np.ones((2, 4, 4)))
    _, text, _ = run("simulate fstsp small.csv r.json --truck-scenarios t.npy --json")
    assert len(json.loads(text)["overruns"]) == 2
    status, _, error = run("simulate fstsp small.csv r.json --truck-scenarios small.csv")
    assert status == 2 and "numpy.save" in error
