import math
from itertools import permutations, product

import pytest
from references.pdstsp import best_schedule, optimum, random_instance

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.pdstsp import annealing
from truckdrone.drivers.pdstsp.murray_chu import lpt
from truckdrone.drivers.search.constructions import duration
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
        plan = pdstsp.Plan.of(instance, found.tour, found.trips)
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
        ("010", ["2", "3"], "flies 2 drones, but there are 1"),
        ("1230", [], "start and end"),
    ],
)
def test_checker_gives_reasons(truck, drones, reason):
    sites = Sites(numbered(4), [(0, 0), (1, 0), (2, 0), (9, 0)], drone=[0, 0, 1, 1])
    plan = {"truck": list(truck), "drones": [list(trips) for trips in drones]}
    verdict = truckdrone.check(pdstsp.Instance(sites, endurance=5), plan)
    assert any(reason in given for given in verdict.reasons), verdict
