"""The dynamic program, the partition and the annealer, each against a plain reference."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from references.tandem import awkward_instances, best_partition, optimum, random_instance

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.drivers.tandem import annealing, annealing_kernel, subsets
from truckdrone.drivers.tandem.kernel_data import tandem_of
from truckdrone.drivers.tandem.partition import Partitioner
from truckdrone.models.fstsp import Plan, check
from truckdrone.models.fstsp.rules import RULE_SETS
from truckdrone.models.sites import Sites
from truckdrone.solvers_config.settings import Settings


def assert_proves_optimum(instance):
    result = truckdrone.solve(instance, "exact")
    assert result.status == "optimal", result
    assert result.objective == pytest.approx(optimum(instance))


@pytest.mark.parametrize("name", awkward_instances())
@pytest.mark.parametrize("rules", ["murray-chu", "poikonen"])
def test_exact_on_awkward_instances(name, rules):
    assert_proves_optimum(replace(awkward_instances()[name], rules=rules))


@pytest.mark.parametrize("seed", range(60))
def test_exact_agrees_with_brute_force_under_any_rules(seed):
    assert_proves_optimum(random_instance(seed, 1 + seed % 3, switches=True))
    assert_proves_optimum(random_instance(seed, 5, switches=True, truck_revisits=False))


@pytest.mark.parametrize("seed", range(1, 8))
def test_exact_agrees_with_a_formulation_on_revisits(seed):
    instance = random_instance(seed, 6, True, truck_revisits=True, launch_overlaps_wait=False)
    expected = truckdrone.solve(instance, formulation="agatz").objective
    assert truckdrone.solve(instance, "exact").objective == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_pruning_changes_no_optimum(seed):
    instance = random_instance(seed, 10, switches=True)
    _, unpruned = subsets.optimal_steps(instance, Run())
    assert subsets.optimal_steps(instance, Run(), cutoff=unpruned)[1] == pytest.approx(unpruned)


@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("seed", range(25))
def test_partition_equals_plain_recursion(seed, rules):
    instance = random_instance(seed, 6, rules=rules)
    customers = np.random.default_rng(seed).permutation(instance.customers).tolist()
    sequence = [0, *customers, instance.end]
    expected = best_partition(instance, sequence)
    for tabulated in (0, 100):
        partitioner = Partitioner(tandem_of(instance, tabulated))
        assert partitioner.makespan(sequence) == pytest.approx(expected)
        plan = Plan.of_steps(instance, partitioner.steps(sequence))
        assert check(instance, plan).objective == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(30))
def test_annealer_keeps_true_accounts(seed):
    """After many local repricings, the running makespan is that of the stored partition."""
    instance = random_instance(seed, 25, switches=True)
    data, size = tandem_of(instance), instance.end + 1
    work = annealing._new_workspace(size)
    chain = annealing._start_chain(data, np.arange(size), work, seed)
    neighbours, symmetric = near_neighbours(instance.truck, 8), annealing._reversible(instance)
    annealing_kernel.anneal(data, chain, work, neighbours, symmetric, 0.7, 5000)

    assert sorted(chain.nodes) == list(range(size))
    assert (chain.nodes[chain.position] == np.arange(size)).all()
    assert chain.makespans[0] == pytest.approx(chain.cost.sum())
    partitioner = Partitioner(data)
    meetings = np.flatnonzero(chain.role[1:] == annealing_kernel.MEETING) + 1
    for first, last in zip([0, *meetings], meetings, strict=False):
        stored = chain.cost[first:last].sum()
        assert partitioner.makespan(chain.nodes[first : last + 1]) <= stored + 1e-9
    assert partitioner.makespan(chain.best) <= chain.makespans[1] + 1e-9


@pytest.mark.parametrize("rules", ["poikonen", "ha"])
def test_annealer_comes_close_to_the_optimum(rules):
    gaps = []
    for seed in range(8):
        instance = random_instance(seed, 11, rules=rules, truck_revisits=False, destination=None)
        data = tandem_of(instance)
        best = truckdrone.solve(instance, "exact").objective
        for attempt in range(10):  # a single one may be stuck several percent above
            run = Run(settings=Settings(seed=attempt))
            found = annealing.anneal(instance, data, np.arange(instance.end + 1), run, 100_000)
            gaps.append(Partitioner(data).makespan(found) / best - 1)
    assert min(gaps) > -1e-9
    assert np.mean(gaps) < 0.005


@pytest.mark.parametrize("threads", [1, 2])
def test_same_seed_and_budget_give_the_same_plan(threads):
    instance = truckdrone.generate("tspd", 60)
    plans = [
        truckdrone.solve(instance, seed=seed, iterations=50_000, threads=threads).plan
        for seed in (1, 1, 2)
    ]
    assert plans[0] == plans[1] != plans[2]


@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("grounded", [{"endurance": 0}, {"drone": np.zeros(7)}], ids=str)
def test_grounded_drone_gives_the_tsp(rules, grounded):
    instance = truckdrone.generate("tspd", 6, rules=rules, endurance=grounded.get("endurance", 20))
    instance = replace(instance, sites=replace(instance.sites, drone=grounded.get("drone")))
    tours = ([0, *order, 7] for order in permutations(instance.customers))
    expected = min(duration(instance.truck, tour) for tour in tours)
    assert truckdrone.solve(instance, "exact").objective == pytest.approx(expected)


@pytest.mark.parametrize("rules", RULE_SETS)
def test_shuffled_input_gives_the_same_optimum(rules):
    instance = truckdrone.generate("tspd", 10, seed=4, rules=rules)
    rows = [0, *np.random.default_rng(0).permutation(instance.customers)]
    shuffled = replace(instance, sites=Sites(instance.sites.ids, instance.sites.xy[rows]))
    values = [truckdrone.solve(i, "exact").objective for i in (instance, shuffled)]
    assert values[0] == pytest.approx(values[1])


def test_large_instance_needs_no_matrix():
    instance = truckdrone.generate("tspd", 3000, endurance=math.inf)
    result = truckdrone.solve(instance, iterations=100_000)
    assert result.status == "feasible"
    assert "matrix" not in vars(instance.truck)
