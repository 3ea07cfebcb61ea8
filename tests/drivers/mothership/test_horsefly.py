import math
from functools import cache
from itertools import pairwise, permutations

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import truckdrone
from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.horsefly import annealing_kernel, bsp, collinear
from truckdrone.drivers.horsefly.subproblem import Rendezvous
from truckdrone.formulations.horsefly import socp
from truckdrone.models import horsefly
from truckdrone.models.sites import Sites, numbered
from truckdrone.solvers_config.deadline import Deadline


def at(*xy, **parameters):
    return horsefly.Instance(Sites(numbered(len(xy)), np.array(xy, float)), **parameters)


def test_the_route_ends_with_the_last_landing():
    instance = at((0, 0), (8, 0), drone_speed=3)
    # The drone flies 8 out and 4 back while the truck drives 4.
    plan = {"sorties": [{"launch": [0, 0], "visit": ["1"], "land": [4, 0]}]}
    assert truckdrone.check(instance, plan).objective == pytest.approx(4)
    assert truckdrone.solve(instance).objective == pytest.approx(4)
    assert "not served" in truckdrone.check(instance, {"sorties": []}).reasons[0]


def test_a_slow_drone_and_the_ships_variants_are_refused():
    with pytest.raises(truckdrone.InputError, match="at least truck_speed"):
        truckdrone.generate("horsefly", 3, drone_speed=0.5)
    with pytest.raises(truckdrone.InputError, match="unknown setting 'endurance'"):
        truckdrone.generate("horsefly", 3, endurance=5)


@pytest.mark.parametrize("ratio", [1.5, 8])
def test_cone_program_and_slsqp_agree(ratio):
    instance = truckdrone.generate("horsefly", 12, drone_speed=ratio)
    cone, local = (truckdrone.solve(instance, "greedy", formulation=f) for f in ("socp", "slsqp"))
    assert (local.solver, local.bound) == ("slsqp", None)
    assert local.objective == pytest.approx(cone.objective, rel=1e-5)


def test_no_direct_search_beats_the_cone_program(cone_solver):
    instance = truckdrone.generate("horsefly", 3, drone_speed=3)
    result = truckdrone.solve(instance, formulation="socp", solver=cone_solver)

    def makespan(flat):
        meets = pairwise([instance.points[0], *flat.reshape(-1, 2)])
        return sum(
            max(math.dist(a, b), (math.dist(a, p) + math.dist(p, b)) / 3)
            for (a, b), p in zip(meets, instance.points[1:], strict=False)
        )

    x = instance.points[1:-1].ravel()
    for _ in range(4):
        x = minimize(makespan, x, method="Nelder-Mead").x
    assert 0.97 * makespan(x) <= result.objective <= makespan(x) * (1 + 1e-5)


def test_the_l1_program_only_proposes(solver):
    instance = truckdrone.generate("horsefly", 8, drone_speed=4)
    result = truckdrone.solve(instance, "greedy", formulation="l1", solver=solver)
    best = truckdrone.solve(instance, "greedy").objective
    assert best <= result.objective <= result.model_objective <= 2**0.5 * best


def test_the_l1_program_proves_nothing_even_where_the_metrics_agree():
    result = truckdrone.solve(at((0, 0), (1, 0), (3, 0)), "exact", formulation="l1")
    assert (result.status, result.bound) == ("feasible", None)


def test_speed_ratio_1_gives_the_shortest_open_tour():
    instance = truckdrone.generate("horsefly", 6, drone_speed=1)
    paths = ([instance.points[0], *rest] for rest in permutations(instance.points[1:-1]))
    shortest = min(sum(math.dist(a, b) for a, b in pairwise(path)) for path in paths)
    assert truckdrone.solve(instance, "exact").objective == pytest.approx(shortest, rel=1e-6)


@pytest.mark.parametrize(("seed", "ratio"), [(0, 2), (1, 5), (2, 12)])
def test_exact_agrees_with_enumeration(seed, ratio):
    instance = truckdrone.generate("horsefly", 5, seed=seed, drone_speed=ratio)
    best = min(map(Rendezvous(instance, Run()).value, permutations(instance.customers)))
    result = truckdrone.solve(instance, "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5))


def test_greedy_heads_for_the_nearest_site():
    instance = truckdrone.generate("horsefly", 300, drone_speed=5)
    truck, waiting, total = instance.points[0], set(instance.customers), 0.0
    for node in collinear.greedy_order(instance):
        assert node == min(waiting, key=lambda j: math.dist(truck, instance.points[j]))
        waiting.remove(node)
        total += math.dist(truck, instance.points[node]) / 3
        truck = truck + (instance.points[node] - truck) / 3
    assert truckdrone.solve(instance, "greedy", collinear=True).objective == pytest.approx(total)


@pytest.mark.parametrize("ratio", [1, 1.5, 3, 10, 100])
def test_a_collinear_plan_loses_at_most_a_constant_factor(ratio):
    """Section IV-A names no factor. docs/horsefly.md derives this one, which is below 3."""
    for seed in range(4):
        instance = truckdrone.generate("horsefly", 12, seed=seed, drone_speed=ratio)
        straight, placed = (
            truckdrone.solve(instance, "greedy", collinear=own).objective for own in (True, False)
        )
        assert 1 - 1e-6 <= straight / placed <= (3 * ratio - 1) / (ratio + 1) + 1e-6


def test_k2means_finishes_one_cluster_before_the_next():
    near, far = [(1, 0), (1.1, 0.1), (1, 0.2)], [(-9, 0), (-9, 0.3), (-9.2, 0)]
    result = truckdrone.solve(at((0, 0), *far, *near), "k2means")
    assert {sortie["visit"][0] for sortie in result.plan["sorties"][:3]} == {"4", "5", "6"}


@pytest.mark.parametrize(("seed", "ratio"), [(0, 1), (1, 1.2), (2, 3)])
def test_bsp_finds_the_cheapest_partition_and_keeps_its_guarantee(seed, ratio):
    instance = truckdrone.generate("horsefly", 11, seed=seed, drone_speed=ratio)
    sites = list(zip(instance.points[:-1].tolist(), [ratio] + [2] * 11, strict=True))
    xs, ys = np.sort(instance.points[:-1], axis=0).T.tolist()

    @cache
    def inside(x0, x1, y0, y1):
        options = [sum(w * max(0, min(x - x0, x1 - x, y - y0, y1 - y)) for (x, y), w in sites)]
        for c in (c for c in xs if x0 < c < x1):
            options.append(ratio * (y1 - y0) + inside(x0, c, y0, y1) + inside(c, x1, y0, y1))
        for c in (c for c in ys if y0 < c < y1):
            options.append(ratio * (x1 - x0) + inside(x0, x1, y0, c) + inside(x0, x1, c, y1))
        return min(options)

    def total(x0, x1, y0, y1):
        gaps = (
            w * math.hypot(max(x0 - x, x - x1, 0), max(y0 - y, y - y1, 0)) for (x, y), w in sites
        )
        return 2 * ratio * (x1 - x0 + y1 - y0) + inside(x0, x1, y0, y1) + sum(gaps)

    frames = [(a, b, c, d) for a in xs for b in xs if a <= b for c in ys for d in ys if c <= d]
    expense, grid, _ = bsp.cheapest_partition(instance, Deadline())
    assert expense == pytest.approx(min(total(*frame) for frame in frames))
    assert grid.best[bsp.span(0, 11), bsp.span(0, 11)] == pytest.approx(
        inside(*xs[::11], *ys[::11])
    )
    assert truckdrone.solve(instance, "bsp").objective <= 2 * expense / ratio


def test_bsp_cuts_a_crowded_square():
    instance = truckdrone.generate("horsefly", 45, drone_speed=1)
    _, grid, frame = bsp.cheapest_partition(instance, Deadline())
    areas = [
        (grid.x[j] - grid.x[i]) * (grid.y[h] - grid.y[k])
        for i, j, k, h in (frame, *bsp.faces(grid, frame))
    ]
    assert len(areas) > 2 and sum(areas[1:]) == pytest.approx(areas[0])


def test_the_annealer_keeps_its_books():
    rng = np.random.default_rng(0)
    sites = rng.random(30) + 1j * rng.random(30)
    nodes, meets, heat = np.arange(30), sites.copy(), annealing_kernel.Heat(0.02, 0.0, 0.25)
    chain = annealing_kernel.Chain(
        nodes, sites.copy(), meets, np.zeros(30), nodes.copy(), np.zeros(30), random_state(1)
    )
    annealing_kernel.anneal(chain, heat, rng.integers(30, size=(30, 8)), 20_000)
    assert meets[0] == sites[0] and (chain.sites == sites[nodes]).all()
    assert (chain.position[nodes] == np.arange(30)).all()
    flights = (abs(sites[nodes[1:]] - meets[:-1]) + abs(sites[nodes[1:]] - meets[1:])) / 4
    assert chain.times[1:] == pytest.approx(np.maximum(abs(np.diff(meets)), flights))


def test_auto_beats_greedy():
    instance = truckdrone.generate("horsefly", 60, drone_speed=8)
    ours = truckdrone.solve(instance, iterations=600_000).objective
    assert ours < 0.95 * truckdrone.solve(instance, "greedy").objective


@pytest.mark.parametrize("method", ["auto", "exact", "greedy", "k2means", "bsp"])
def test_every_method_follows_an_edit(method):
    def stays_east(instance, order):
        m = socp.build(instance, order)
        m.east = pyo.Constraint(m.SORTIES, rule=lambda m, k: m.meets[k, 0] >= 0.5)
        return m

    result = truckdrone.solve(truckdrone.generate("horsefly", 5), method, formulation=stays_east)
    assert min(sortie["land"][0] for sortie in result.plan["sorties"]) >= 0.5 - 1e-6
