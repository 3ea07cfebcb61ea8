import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest
from references.fleets import enumerated

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import annealing
from truckdrone.drivers.htdd import baselines, cvrp, independent, routing, segments
from truckdrone.drivers.htdd.chains import Chain, LocalSearch, Modes, time_of
from truckdrone.drivers.htdd.hybrid import plan_of
from truckdrone.models import htdd
from truckdrone.models.sites import Sites, numbered
from truckdrone.solvers_config.deadline import Deadline


def at(xy, weights, **parameters):
    sites = Sites(
        numbered(len(xy)), np.array(xy, float), columns={"weight": np.array([0, *weights], float)}
    )
    return htdd.Instance(sites, **parameters)


@pytest.mark.parametrize(
    "parameters",
    [
        {"drones": 0, "drone_range": 14},
        {"independent_range": 12, "independent_speed": 0.7, "drone_range": 10},
        {"trucks": 2, "capacity": 4, "independent_payload": 1.5, "drone_speed": 1.3},
    ],
)
def test_the_milp_agrees_with_enumeration_and_no_heuristic_beats_it(parameters):
    rng = np.random.default_rng(len(parameters))
    instance = at(rng.uniform(0, 10, (5, 2)), rng.uniform(0.5, 2.5, 4), **parameters)
    best = enumerated(instance)
    for method in "model", "exact":
        result = truckdrone.solve(instance, method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    for method in "htdd", "pdstsp", "kga":
        assert truckdrone.solve(instance, method).objective >= best - 1e-7


def test_checker_and_its_figures():
    instance = at(
        [(0, 0), (6, 0), (0, 4), (6, 4), (-3, 0)], [5, 1, 2, 4], drone_range=14, capacity=8
    )
    flight = {"launch": 0, "visit": ["2", "3"], "land": 1}
    plan = {"trucks": [{"truck": ["0", "1", "0"], "drones": [[flight]]}], "drones": [[["4"]]]}
    verdict = truckdrone.check(instance, plan)
    assert verdict.objective == 7 + 6
    energy = (2 + 3) * 14 * 2 / (370 * 0.5 * 3 * 1.9) + 0.484 * 12 + 0.03 * 6
    expected = {"truck_distance": 12, "carried_drone_distance": 14, "independent_drone_distance": 6}
    assert verdict.figures == pytest.approx(expected | {"energy": energy, "summed_time": 13})
    limits = {
        "capacity": 7.9,
        "payload": 2.9,
        "drone_range": 13.9,
        "independent_payload": 3,
        "independent_range": 5,
    }
    for name, value in limits.items():
        [reason] = truckdrone.check(replace(instance, **{name: value}), plan).reasons
        assert f"of {name}, but has {value}" in reason
    assert "there are 0" in truckdrone.check(replace(instance, drones=0), plan).reasons[0]


def test_loads_that_cannot_fit_are_named():
    instance = at([(0, 0), (1, 0), (2, 0)], [20, 20], capacity=30)
    result = truckdrone.solve(instance)
    assert result.status == "infeasible" and "cannot carry" in result.notes[0]
    for method in "auto", "htdd", "pdstsp":  # the independent drone makes room
        assert truckdrone.solve(replace(instance, independent_payload=20), method).plan


def test_savings_and_tabu_search():
    xy = [(0, 0), (5, 0), (5, 1), (0, 5), (1, 5)]
    instance = at(xy, [1] * 4, capacity=2, trucks=2)
    routes = cvrp.savings_routes(instance.truck.matrix[:5, :5], instance.weights[:5], 2)
    assert sorted(map(sorted, routes)) == [[1, 2], [3, 4]]

    rng = np.random.default_rng(1)
    times = rng.uniform(1, 9, (7, 7)) * (1 - np.eye(7))
    instance = at(rng.random((7, 2)), [3, 3, 2, 2, 1, 1], capacity=6, trucks=2)
    instance = replace(instance, sites=replace(instance.sites, truck_times=times))

    def length(routes):
        return sum(times[hop] for route in routes for hop in pairwise([0, *route, 0]))

    splits = ((p[:k], p[k:]) for p in permutations(range(1, 7)) for k in range(1, 6))
    best = min(length(s) for s in splits if instance.weights[list(s[0])].sum() == 6)
    assert length(cvrp.truck_routes(instance, instance.customers, Run())) <= 1.1 * best


def test_the_cvrp_stage_on_the_public_set(public):
    for file in (public / "cvrplib").glob("*.vrp"):
        optimum = float(file.with_suffix(".sol").read_text().split()[-1])
        result = truckdrone.solve(truckdrone.read("htdd", file), "htdd", until="cvrp")
        assert optimum <= result.stats["truck_distance"] <= 1.05 * optimum


def test_vrplib_with_its_depot_elsewhere(tmp_path):
    (tmp_path / "t.vrp").write_text(
        "NAME: t\nDIMENSION: 3\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        "1 3 4\n2 0 0\n3 0 9\nDEMAND_SECTION\n1 4\n2 0\n3 5\nDEPOT_SECTION\n2\n-1\nEOF\n"
    )
    instance = truckdrone.read("htdd", tmp_path / "t.vrp")
    assert (instance.ids, instance.trucks, instance.capacity) == (("2", "1", "3", "2"), 2, 5)
    assert instance.weights.tolist() == [0, 4, 5, 0] and instance.truck[0, 1] == 5


def test_clusters_leave_out_the_overweight_and_the_isolated():
    instance = at(
        [(0, 0), (1, 0), (7, 0), (13, 0), (4, 0), (30, 0), (50, 0), (51, 0)], [1, 1, 1, 9, 1, 1, 1]
    )
    assert segments.clusters(instance, range(1, 8)) == ([[1, 2, 3], [6, 7]], [4, 5])


def test_segments_are_ellipses_that_hold_everyone_once():
    instance = truckdrone.generate("htdd", 120)
    found, alone = segments.flight_segments(
        instance, *segments.clusters(instance, instance.customers), 0.3, 0.5
    )
    foci = Counter(j for s in found for j in (s.start, s.end))
    assert sorted([*alone, *foci, *(j for s in found for j in s.members)]) == [*instance.customers]
    # Step 3: the second segment grows from P1 of the first, and the third from its P2.
    assert (found[1].start, found[2].start) == found[0][:2] and max(foci.values()) == 2
    xy = instance.xy
    for start, end, members in found:
        assert math.dist(xy[start], xy[end]) <= 7
        for j in (j for j in members if segments.flyable(instance, j)):
            assert math.dist(xy[start], xy[j]) + math.dist(xy[j], xy[end]) <= 3.5 + 1e-9


def test_in_a_segment_the_drone_takes_the_detours():
    instance = at([(-5, 0), (0, 0), (4, 0), (2, 0), (1, 2), (3, 2)], [1] * 5)
    modes, rng = Modes(instance), np.random.default_rng(0)
    segment = segments.Segment(2, 1, [3, 4, 5])
    operation = routing.routes_in_segment(modes, segment, 20, rng, Run())
    assert [chain.nodes for chain in operation] == [[2, 3, 1], [2, 5, 4, 1]]
    truck = routing.joined(
        modes, [*routing.in_tour_order(modes, [segment], [], Run())], 20, rng, Run()
    )
    assert (
        htdd.check(instance, plan_of(instance, [truck])).objective
        == pytest.approx(18)
        == time_of(truck)
    )


def test_independent_loops_then_balancing_then_local_search():
    instance = at(
        [(0, 0), (1, 0), (2, 0), (3, 0), (0, 4), (0, 30)], [4, 4, 4, 4, 1], independent_speed=0.1
    )
    modes = Modes(instance)
    assert list(map(sorted, independent.loops(modes.independent, 0, range(1, 6)))) == [
        [0, 0, 1, 2],
        [0, 0, 3, 4],
    ]
    truck, drone = [[Chain(modes.truck, [0, 3, 5, 6])]], [[Chain(modes.independent, [0, 1, 4, 0])]]

    def plan_fleet(flown):
        driven = modes.truck.path_through(0, sorted({1, 3, 4, 5} - {*flown}), 6)
        own = independent.shared_out(modes, independent.loops(modes.independent, 0, flown))
        return independent.Fleet([[[Chain(modes.truck, driven)]]], own)

    fleet = independent.balanced(modes, independent.Fleet([truck], [drone]), plan_fleet, Run())
    assert time_of(drone) > 90 and fleet.makespan == pytest.approx(3 + math.hypot(3, 30) + 30)

    truck, drone = [[Chain(modes.truck, [0, 3, 5, 4, 6])]], [[Chain(modes.independent, [0, 0])]]
    LocalSearch(modes, [truck, drone]).iterate(5, np.random.default_rng(0), Deadline())
    assert (time_of(truck), time_of(drone)) == (60, 60)


def test_the_genetic_algorithm_finds_a_circle():
    z = np.exp(2j * np.pi * np.array([0, 5, 2, 7, 1, 4, 8, 3, 6, 0]) / 9)
    times = abs(z[:, None] - z)
    tour = baselines.genetic_tour(times, range(10), 100, np.random.default_rng(0), Deadline())
    assert times[tour[:-1], tour[1:]].sum() == pytest.approx(18 * math.sin(math.pi / 9))


def test_every_stage_is_valid_and_drawn_and_the_drones_help():
    instance = truckdrone.generate("htdd", 60)
    result = truckdrone.solve(instance, "htdd")
    plans = {
        stage["name"]: truckdrone.check(instance, stage["plan"]).objective
        for stage in result.stages
        if stage["plan"]
    }
    assert (
        result.objective
        == plans["local search"]
        <= plans["balanced"]
        <= plans["independent drones"]
    )
    assert result.stats["carried_drone_distance"] > 0
    assert len(truckdrone.plot(instance, result, stages=True).axes) == 7
    assert max(map(len, result.plan["drones"])) > 1  # repeated loops
    trucks_alone = replace(instance, drones=0, drone_range=0)
    assert result.objective < truckdrone.solve(trucks_alone, iterations=10_000).objective
    plan, value = annealing.anneal(instance, Run(), 10_000)
    assert htdd.check(instance, plan).objective == pytest.approx(value)


@pytest.mark.parametrize("seed", range(12))
def test_a_lone_truck_keeps_its_segments_in_order(seed):
    rng = np.random.default_rng(seed)
    xy, weights = rng.uniform(0, 20, (9, 2)), rng.uniform(0.2, 2, 8)
    instance = at(xy, weights, trucks=1, drones=0, drone_range=15)
    assert truckdrone.check(instance, truckdrone.solve(instance, "htdd"))
