"""The papers' own methods for the FSTSP and the TSP-D."""

import math
from itertools import permutations

import numpy as np
import pytest
from references.tandem import best_partition, instance_at, optimum, random_instance

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.mdrp.greedy import neighbourhood
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.tandem.kernel_data import tandem_of
from truckdrone.drivers.tandem.partition import Partitioner
from truckdrone.drivers.tspd.neighbourhood_kernel import best_neighbour, evaluate_insertions
from truckdrone.drivers.tspd.reach import most_nodes
from truckdrone.models import tspd
from truckdrone.models.fstsp.rules import RULE_SETS
from truckdrone.models.sites import Sites, numbered

PAPERS = ["tsp-ep", "tsp-ep-all", "bab", "bab-linear", "bab-quadratic", "dch"]


def as_tspd(instance):
    return tspd.Instance(instance.sites, **instance.parameters)


def test_murray_chu_makes_the_best_change_first():
    # Flying to "2" saves the long detour; the customers at its ends then stay with the truck.
    instance = instance_at([(0, 0), (4, 0), (4, 3), (8, 0)], drone=[0, 0, 1, 0], endurance=4)
    result = truckdrone.solve(instance, "murray-chu", tsp="nearest")
    assert result.objective == pytest.approx(16)
    assert [op["flights"] for op in result.plan["operations"] if op["flights"]] == [[["2"]]]


@pytest.mark.parametrize("tsp", ["ip", "savings", "nearest", "sweep"])
def test_murray_chu_is_valid_under_any_rules(tsp):
    for seed in range(15):
        result = truckdrone.solve(random_instance(seed, 9, switches=True), "murray-chu", tsp=tsp)
        assert result.status == "feasible", result


def test_figure_3_1_a_further_customer_can_shorten_the_plan():
    truck = np.array([[0, 20, 4, 8], [20, 0, 10, 12], [4, 10, 0, 9], [8, 12, 9, 0]], dtype=float)
    drone = np.array([[0, 10, 2, 4], [10, 0, 4, 5], [2, 4, 0, 5], [4, 5, 5, 0]], dtype=float)
    sites = Sites(numbered(4), truck_times=truck, drone_times=drone, drone=[0, 1, 0, 0])
    partitioner = Partitioner(tandem_of(tspd.Instance(sites, endurance=10, truck_waits=False)))
    assert partitioner.makespan([0, 1, 2, 4]) == 34
    assert partitioner.makespan([0, 3, 1, 2, 4]) == 21


def test_figure_3_5_bab_beats_tsp_ep_on_a_square():
    instance = tspd.Instance(Sites(numbered(4), [(0, 0), (10, 0), (10, 10), (0, 10)]))
    assert truckdrone.solve(instance, "tsp-ep").objective == pytest.approx(20 * 2**0.5)
    assert truckdrone.solve(instance, "bab").objective == pytest.approx(10 + 10 * 2**0.5)


@pytest.mark.parametrize("seed", range(20))
def test_only_the_whole_tree_proves_optimality(seed):
    instance = as_tspd(random_instance(seed, 5, switches=True, truck_revisits=False))
    whole = truckdrone.solve(instance, "bab", ter=math.inf, reduction=["ip", "bound"][seed % 2])
    assert (whole.status, whole.objective) == ("optimal", pytest.approx(optimum(instance)))
    finite = truckdrone.solve(instance, "bab", ter=1000)
    assert (finite.status, finite.bound) == ("feasible", None)


@pytest.mark.parametrize("method", PAPERS)
def test_papers_method_is_valid_under_any_rules(method):
    options = {"groups": 3} if method == "dch" else {}
    for seed in range(12):
        instance = as_tspd(random_instance(seed, 8, switches=True))
        assert truckdrone.solve(instance, method, **options).status == "feasible"


@pytest.mark.parametrize("seed", range(6))
def test_constant_c_agrees_with_brute_force(seed):
    instance = as_tspd(random_instance(seed, 5, endurance=9, rules="poikonen"))
    drives = (list(path) for size in range(1, 8) for path in permutations(range(7), size))
    expected = max(
        len(path)
        for path in drives
        if 0 not in path[1:]
        and instance.end not in path[:-1]
        and max(path) <= instance.end
        and instance.legs[path[:-1], path[1:]].sum() <= 9
    )
    assert most_nodes(instance, Run(), "ip") == expected <= most_nodes(instance, Run(), "bound")


@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("seed", range(4))
def test_neighbourhood_kernels_equal_plain_loops(seed, rules):
    instance = random_instance(seed, 4, rules=rules, destination=None)
    partitioner = Partitioner(tandem_of(instance))
    prices = evaluate_insertions(
        partitioner.data, np.array([0, 2, 1, 3, 5]), 4, partitioner.labels, partitioner.reach
    )
    orders = [[0, *[2, 1, 3][:at], 4, *[2, 1, 3][at:], 5] for at in range(4)]
    assert prices == pytest.approx([best_partition(instance, order) for order in orders])

    moving = random_instance(seed, 4, rules=rules, destination=None, truck_waits=False)
    data = tandem_of(moving)
    found = min(
        best_neighbour(data, np.arange(6), i, partitioner.labels, partitioner.reach)[0]
        for i in (1, 2, 3)
    )
    expected = min(best_partition(moving, [0, *order, 5]) for order in neighbourhood((1, 2, 3, 4)))
    assert found == pytest.approx(expected)


def test_dch_cut_short_is_no_worse_than_the_tours_own_order(monkeypatch):
    monkeypatch.setattr("truckdrone.drivers.search.sequence_tree.MAX_OPEN_NODES", 0)
    instance = truckdrone.generate("tspd", 23, endurance=0)
    result = truckdrone.solve(instance, "dch", groups=2)
    tour = truckdrone.solve(truckdrone.generate("tsp", 23, design="tspd"), "exact")
    assert result.stop_reason == "memory_limit"
    assert result.objective == pytest.approx(tour.objective)


def test_dch_with_a_group_per_leg_gives_the_tour():
    instance = truckdrone.generate("tspd", 6)
    tour = min(duration(instance.truck, [0, *order, 7]) for order in permutations(range(1, 7)))
    assert truckdrone.solve(instance, "dch", groups=7).objective == pytest.approx(tour)
