from itertools import permutations, product

import numpy as np
import pytest

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.search.good_set_tours import good_tour
from truckdrone.models import gtsp
from truckdrone.models.sites import Sites, numbered


def instances():
    for seed, count in enumerate([1, 1, 2, 2, 3, 3, 6, 6]):
        rng = np.random.default_rng(seed)
        one_way = rng.uniform(1, 9, (9, 9)) * (1 - np.eye(9)) if seed % 2 else None
        xy = rng.random((9, 2)) + 9 * (np.arange(9) % 2)[:, None]  # invites subtours
        sets = tuple(str(node % count) for node in range(9))
        yield gtsp.Instance(Sites(numbered(9), xy, truck_times=one_way, sets=sets))


def optimum(instance):
    first, *others = instance.sets
    tours = (tour for order in permutations(others) for tour in product(first, *order))
    return min(duration(instance.truck, [*tour, tour[0]]) for tour in tours)


@pytest.mark.parametrize("method", ["model", "exact"])
def test_model_agrees_with_brute_force_on_every_backend(method, solver):
    for instance in instances():
        result = truckdrone.solve(instance, method, solver=solver)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(instance)))


def test_heuristic_agrees_with_brute_force():
    for instance in instances():
        tour = good_tour(instance, Run(), 400)
        assert gtsp.check(instance, gtsp.Plan.along(instance, tour)).objective == pytest.approx(
            optimum(instance)
        )


@pytest.mark.parametrize(
    ("tour", "reason"),
    [("01", "end where it starts"), ("00", "'b' is visited 0"), ("0120", "'b' is visited 2")],
)
def test_checker_gives_reasons(tour, reason):
    instance = gtsp.Instance(Sites(numbered(3), np.eye(3, 2), sets=("a", "b", "b")))
    assert reason in truckdrone.check(instance, {"tour": list(tour)}).reasons[0]
