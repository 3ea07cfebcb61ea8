import math
from itertools import permutations, product

import numpy as np
import pytest
from references.pdstsp import best_schedule, optimum, random_instance

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.pdstsp import annealing, evolution
from truckdrone.drivers.pdstsp.branch_and_cut import Tree, tour_step
from truckdrone.drivers.pdstsp.chains import Schedule
from truckdrone.drivers.pdstsp.murray_chu import lpt
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.search.tour_model import walk
from truckdrone.formulations.pdstsp import cuts, murray_chu, scheduling
from truckdrone.models import pdstsp, tsp
from truckdrone.models.sites import Sites, numbered
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.settings import Settings

CASES = [random_instance(seed, 1 + seed % 5) for seed in range(10)]
CASES += [random_instance(4, scale=scale) for scale in (1e-3, 1e5)]
CASES += [random_instance(1, drones=0), random_instance(1, 3, drones=9)]


@pytest.mark.parametrize("formulation", ["cuts", "murray-chu"])
def test_formulation_agrees_with_brute_force_on_every_backend(formulation, solver):
    for instance in CASES:
        result = truckdrone.solve(instance, formulation=formulation, solver=solver)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(instance)))


def test_exact_and_the_search_alone_agree_with_brute_force():
    for instance in CASES:
        expected = pytest.approx(optimum(instance))
        assert truckdrone.solve(instance, "exact").objective == expected
        found = annealing.anneal(instance, Run(), 3000)
        plan = pdstsp.Plan.along(instance, found.tour, found.trips)
        assert pdstsp.check(instance, plan).objective == expected
        assert found.makespan == expected


def test_strong_model_has_the_stronger_relaxation():
    instance = truckdrone.generate("pdstsp", 9, seed=1, drones=2)
    weak, strong = (
        open_engine(module.build(instance), Settings()).solve(Deadline(), relax=True).objective
        for module in (murray_chu, cuts)
    )
    assert weak < strong <= truckdrone.solve(instance).objective * (1 + 1e-9)


def test_no_drones_gives_the_tsp():
    instance = random_instance(1, 8, drones=0)
    expected = truckdrone.solve(tsp.Instance(instance.sites)).objective
    assert truckdrone.solve(instance).objective == pytest.approx(expected)


@pytest.mark.parametrize("method", ["auto", "model", "murray-chu"])
def test_truck_stays_home_when_everyone_is_flown(method):
    sites = Sites(numbered(4), [(0, 0), (5, 0), (0, 5), (-3, -4)])
    result = truckdrone.solve(pdstsp.Instance(sites, drones=5), method)
    assert (result.objective, result.plan["truck"]) == (pytest.approx(5), ["0", "0"])
    assert sorted(result.plan["drones"]) == [[], [], ["1"], ["2"], ["3"]]


def test_scheduling_model_beats_lpt_where_lpt_is_known_to_fail():
    sites = Sites(numbered(6), [(x, 0) for x in (0, 3, 3, 2, 2, 2)])
    instance = pdstsp.Instance(sites, drones=2)
    assert max(instance.round_trips[own].sum() for own in lpt(instance, instance.customers)) == 7
    solution = open_engine(scheduling.build(instance), Settings()).solve(Deadline())
    assert solution.objective == pytest.approx(best_schedule(instance, instance.customers)) == 6


def plain_algorithm_6(instance):
    """With optimal parts by brute force, and without the shortcuts."""

    def times(flown):
        driven = set(instance.customers) - flown
        tours = ([0, *order, instance.end] for order in permutations(driven))
        return best_schedule(instance, flown), min(duration(instance.truck, t) for t in tours)

    flown = everyone = set(instance.in_range)
    while True:
        moves = [flown - {i} for i in flown] if times(flown)[0] > times(flown)[1] else []
        swaps = [flown - {i} | {j} for i in flown for j in everyone - flown]
        for options, value in (moves, sum), (swaps, max):
            best = min(options, key=lambda option: value(times(option)), default=flown)
            if value(times(best)) < value(times(flown)) - 1e-9:
                flown = best
                break
        else:
            return max(times(flown))


@pytest.mark.parametrize("seed", range(8))
def test_papers_heuristic(seed):
    instance = random_instance(seed, 6, drone_speed=0.7, endurance=math.inf)
    result = truckdrone.solve(instance, "murray-chu", tsp="ip", pms="ip")
    assert result.objective == pytest.approx(plain_algorithm_6(instance))
    for variant in product(["savings", "nearest"], ["ip", "lpt"]):
        options = dict(zip(["tsp", "pms"], variant, strict=True))
        assert truckdrone.solve(instance, "murray-chu", **options).status == "feasible"


@pytest.mark.parametrize("threads", [1, 2])
def test_search_repeats_itself_and_beats_the_paper(threads):
    instance = truckdrone.generate("pdstsp", 60, drones=3, in_range=0.8, depot="center")
    first, second = (truckdrone.solve(instance, iterations=20_000, threads=threads) for _ in "12")
    assert first.plan == second.plan
    assert first.objective < truckdrone.solve(instance, "murray-chu").objective


@pytest.mark.parametrize(
    ("truck", "drones", "reason"),
    [
        ("010", ["2"], "'3' is not served"),
        ("01230", ["2"], "served 2 times"),
        ("0230", ["1"], "may not serve '1'"),
        ("0120", ["3"], "needs 9 of endurance"),
        ("010", ["2", "3"], "flies 2 drones from the depot, but there are 1"),
        ("1230", [], "must start at"),
    ],
)
def test_checker_gives_reasons(truck, drones, reason):
    sites = Sites(numbered(4), [(0, 0), (1, 0), (2, 0), (9, 0)], drone=[0, 0, 1, 1])
    plan = {"truck": list(truck), "drones": [list(trips) for trips in drones]}
    verdict = truckdrone.check(pdstsp.Instance(sites, endurance=5), plan)
    assert any(reason in given for given in verdict.reasons), verdict


def varied_instance(seed, customers):
    """On a grid, where ties abound; with one-way times for every third seed."""
    rng = np.random.default_rng(seed)
    size = customers + 1
    xy = rng.integers(0, 30, (size, 2)) if seed % 2 else rng.uniform(0, 30, (size, 2))
    apart = np.abs(xy[:, None] - xy).sum(axis=2)
    times = apart * rng.integers(1, 3, apart.shape) if seed % 3 == 0 else apart
    sites = Sites(numbered(size), xy, drone=rng.random(size) < 0.8, truck_times=times)
    return pdstsp.Instance(sites, drones=seed % 4, drone_speed=rng.choice([1, 2, 5]))


@pytest.mark.parametrize("seed", range(24))
def test_branch_and_cut_finds_the_optimum_from_a_poor_plan(seed):
    instance = varied_instance(seed, 5 if seed < 8 else 12)
    expected = optimum(instance) if seed < 8 else truckdrone.solve(instance, "model").objective
    tour = list(range(instance.end + 1))
    tree = Tree(instance, Run(), Schedule(tour, [], duration(instance.truck, tour)))
    assert tree.search() == "completed"
    plan = pdstsp.Plan.along(instance, tree.best.tour, tree.best.trips)
    assert pdstsp.check(instance, plan).objective == pytest.approx(expected)
    assert tree.bound == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
def test_every_tour_takes_a_multiple_of_the_step(seed):
    instance, step = varied_instance(seed, 4), tour_step(varied_instance(seed, 4))
    assert (step > 0) == seed % 2
    for stops in (order for count in range(5) for order in permutations(range(1, 5), count)):
        assert step == 0 or duration(instance.truck, [0, *stops, 5]) % step == 0


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_crossover_keeps_true_accounts(seed):
    instance = varied_instance(seed, 40)
    search = evolution._Evolution(instance, Run())
    founded = search._population(search._founders(8, seed), seed)
    before = founded.plans.copy()
    population = search._evolved(founded, Run(), np.random.default_rng(seed))
    assert (population.plans != before).any()
    for plan, (truck, drones) in zip(population.plans, population.times, strict=True):
        tour = walk([(i, j) for i, own in enumerate(plan) for j in own if i < j], directed=False)
        flown = np.flatnonzero(plan[:, 0] == np.arange(41))
        assert sorted([*tour[1:], *flown]) == list(range(41))
        assert truck == pytest.approx(duration(instance.truck, tour))
        assert drones == pytest.approx(instance.round_trips[flown].sum() / instance.drones)


def test_exact_proves_the_plan_of_auto_on_a_larger_instance():
    instance = varied_instance(1, 35)
    proven = truckdrone.solve(instance, "exact")
    assert (proven.status, proven.formulation) == ("optimal", "pooled")
    assert truckdrone.solve(instance).objective == pytest.approx(proven.objective)
