from itertools import combinations, permutations

import numpy as np
import pyomo.environ as pyo
import pytest

import truckdrone
from truckdrone.drivers.core.cut_loop import CutLoop
from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search import constructions
from truckdrone.drivers.search.held_karp import quickest_path
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.drivers.tsp import annealing_kernel as kernel
from truckdrone.formulations.tsp import dfj, mtz
from truckdrone.models import tsp
from truckdrone.models.geometry import TravelTimes
from truckdrone.models.sites import Sites, numbered
from truckdrone.solvers_config.backend import SolverResult
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.settings import Settings


def instances():
    rng = np.random.default_rng(0)
    two_groups = rng.random((7, 2)) + 9 * (np.arange(7) > 2)[:, None]  # invites subtours
    one_way = rng.uniform(1, 9, (7, 7)) * (1 - np.eye(7))
    yield tsp.Instance(Sites(numbered(7), truck_times=one_way))
    for xy in (two_groups, two_groups * 1e-3, two_groups * 1e5, two_groups[:2], two_groups[:3]):
        yield tsp.Instance(Sites(numbered(len(xy)), xy))


def shortest(instance):
    tours = ([0, *order, instance.end] for order in permutations(instance.customers))
    return min(constructions.duration(instance.truck, tour) for tour in tours)


@pytest.mark.parametrize("formulation", ["dfj", "mtz"])
def test_formulation_agrees_with_brute_force(formulation, solver):
    for instance in instances():
        result = truckdrone.solve(instance, formulation=formulation, solver=solver)
        assert (result.status, result.objective) == ("optimal", pytest.approx(shortest(instance)))


@pytest.mark.parametrize("seed", range(3))
def test_lazy_cuts_hold_in_the_integer_search(solver, seed, monkeypatch):
    """Without the cuts of the relaxation, the callback or the loop has to find them all."""
    monkeypatch.setattr(CutLoop, "relaxation", lambda self: SolverResult("optimal"))
    instance = truckdrone.generate("tsp", 14, seed=seed)
    result = truckdrone.solve(instance, formulation="dfj", solver=solver)
    expected = constructions.duration(instance.truck, quickest_path(instance.truck.matrix))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
    assert result.stats["cuts"] > 0


def test_linear_relaxations_are_pinned():
    """The cuts must reach the bound of all subtour constraints written out."""
    instance = truckdrone.generate("tsp", 9, seed=2)

    def bound(model):
        return open_engine(model, Settings()).solve(Deadline(), relax=True).objective

    lazy, written = dfj.build(instance), dfj.build(instance)
    written.subtours = pyo.ConstraintList()
    for size in range(2, 6):
        for subset in combinations(range(10), size):
            written.subtours.add(sum(written.joins[e] for e in combinations(subset, 2)) <= size - 1)
    cut = CutLoop(lazy, open_engine(lazy, Settings()), Run()).relaxation().objective
    assert cut == pytest.approx(bound(written))
    assert (bound(mtz.build(instance)), cut) == pytest.approx((214.709, 263.518), abs=1e-3)


def test_cut_loop_out_of_time_returns_no_subtour():
    instance = truckdrone.generate("tsp", 90, seed=3)
    for limit in (0.15, 0.3, 0.6):
        result = truckdrone.solve(instance, formulation="dfj", time_limit=limit)
        assert result.stop_reason in ("time_limit", "completed")


def test_held_karp_agrees_with_brute_force():
    for instance in instances():
        found = constructions.duration(instance.truck, quickest_path(instance.truck.matrix))
        assert found == pytest.approx(shortest(instance))


def test_constructions_follow_their_descriptions():
    xy = np.array([(0, 0), (1, 1), (3, 0), (-1, -2), (4, -1), (0, 0)], dtype=float)
    assert constructions.sweep(xy) == [0, 2, 4, 3, 1, 5]
    assert constructions.nearest(TravelTimes(xy)) == [0, 1, 2, 4, 3, 5]
    assert constructions.savings(TravelTimes(xy)) == [0, 1, 2, 4, 3, 5]


@pytest.mark.parametrize(
    ("tour", "reason"),
    [
        ("010", "'2' is not served"),
        ("01210", "revisits '1'"),
        ("012", "end at '0'"),
        ("01020", "revisits"),
    ],
)
def test_checker_gives_reasons(tour, reason):
    assert (
        reason in truckdrone.check(truckdrone.generate("tsp", 2), {"tour": list(tour)}).reasons[0]
    )


def test_annealer_keeps_true_legs_and_finds_a_circle():
    angles = 2 * np.pi / 40 * np.array([0, *np.random.default_rng(0).permutation(range(1, 40)), 0])
    times, nodes = TravelTimes(np.column_stack([np.cos(angles), np.sin(angles)])), np.arange(41)
    legs, pieces = np.append(times.matrix.diagonal(1), 0), np.zeros((6, 3), np.int64)
    tour = kernel.Tour(
        nodes, nodes.copy(), legs, nodes.copy(), legs.copy(), pieces, random_state(0)
    )
    for temperature in (0.3, 0.1, 0.03, 0.0):
        kernel.anneal(times.matrix, tour, near_neighbours(times, 8), temperature, 50_000)
        assert legs[:-1] == pytest.approx(times[nodes[:-1], nodes[1:]])
    assert legs.sum() == pytest.approx(80 * np.sin(np.pi / 40))


@pytest.mark.parametrize("customers", [250, 6500])
def test_auto_beyond_proofs_gives_a_valid_tour(customers):
    result = truckdrone.solve(truckdrone.generate("tsp", customers), time_limit=0.7)
    assert (result.status, result.bound) == ("feasible", None)
