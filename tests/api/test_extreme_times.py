"""Huge, tiny and closed entries in time matrices, and huge penalties in models."""

import math
from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from references import fleets as fleets_reference
from references import mvdrp as mvdrp_reference
from references import pdstsp as pdstsp_reference
from references import tandem as tandem_reference

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.formulations.tsp import mtz
from truckdrone.models.sites import Sites, numbered

MATRIX_PROBLEMS = ["tsp", "gtsp", "fstsp", "tspd", "pdstsp", "mvdrp", "vrpd", "htdd"]
MARKERS = [9999, 9_999_999, 2_147_483_647, 1e12, 1e15, math.inf]
#: The references know no closed arcs, so for them those take this long.
FOREVER = 1e30


def planted(problem, seed, tiny=True):
    rng = np.random.default_rng([seed, MATRIX_PROBLEMS.index(problem)])
    size = {"tsp": 6, "gtsp": 7, "vrpd": 4, "htdd": 4, "tspd": 4}.get(problem, 5)
    scale = rng.choice([0.01, 1, 100])
    times = rng.uniform(1, 10, (size, size)) * scale
    marked = rng.random(times.shape) < rng.choice([0.1, 0.3, 0.55])
    times[marked] = rng.choice(rng.choice(MARKERS, rng.integers(1, 3)), marked.sum())
    if tiny:
        times[rng.random(times.shape) < rng.choice([0.1, 0.4])] = rng.choice([1e-5, 1e-9, 1e-13])
    if rng.random() < 0.3:
        times = np.triu(times) + np.triu(times).T
    np.fill_diagonal(times, 0.0)
    sites = Sites(
        numbered(size),
        rng.uniform(0, 10, (size, 2)) * scale,
        drone=rng.random(size) < 0.7,
        truck_times=times,
        sets=tuple("abcdabc") if problem == "gtsp" else None,
        stops=frozenset("34") if problem == "mvdrp" else frozenset(),
    )
    endurance = {"endurance": rng.choice([8 * scale, math.inf])}
    parameters = {
        "fstsp": endurance | {"launch_time": 0.2 * scale, "recovery_time": 0.1 * scale},
        "tspd": endurance | {"rules": rng.choice(["poikonen", "poikonen", "agatz"])},
        "pdstsp": endurance | {"drones": 2},
        "vrpd": endurance | {"trucks": 2},
        "htdd": {"drone_range": 10 * scale, "independent_range": 10 * scale},
    }
    return PROBLEMS[problem].instance(sites, **parameters.get(problem, {}))


def brute_force(instance):
    """Infinite if every plan takes a closed arc."""
    times = np.minimum(instance.sites.truck_times, FOREVER)
    twin = replace(instance, sites=replace(instance.sites, truck_times=times))
    if instance.problem in ("tsp", "gtsp"):
        first, *others = getattr(instance, "sets", [[node] for node in range(len(times))])
        tours = (t for order in permutations(others) for t in product(first, *order))
        best = min(sum(times[arc] for arc in pairwise((*t, t[0]))) for t in tours)
    elif instance.problem == "mvdrp":
        for via in instance.rows[instance.launch_sites]:  # the reference drives straight
            times = np.minimum(times, times[:, via, None] + times[via])
        best = mvdrp_reference.enumerated(
            replace(twin, sites=replace(twin.sites, truck_times=times))
        )
    elif instance.problem == "pdstsp":
        best = pdstsp_reference.optimum(twin)
    elif instance.problem in ("vrpd", "htdd"):
        best = fleets_reference.enumerated(twin)
    else:
        best = tandem_reference.optimum(twin)
    return best if best < FOREVER / 2 else math.inf


def assert_honest(instance, result, optimum):
    if result.plan is not None:
        assert truckdrone.check(instance, result) and result.objective >= optimum * (1 - 1e-9)
    if result.status == "optimal":
        assert result.objective <= optimum * (1 + 2e-6), result
    assert (result.bound or 0) <= optimum * (1 + 2e-6), result
    assert result.status != "infeasible" or optimum == math.inf, result


def whole_formulations(instance):
    names = PROBLEMS[instance.problem].formulations
    if getattr(instance, "rules", None) == "agatz":
        return ["agatz"]
    left_out = "murray-chu-printed", "shortest-path", "anywhere"  # inexact, or without a matrix
    return [name for name in names if name not in left_out]


@pytest.mark.parametrize("problem", MATRIX_PROBLEMS)
def test_no_backend_calls_a_plan_optimal_that_is_not(problem, solver):
    for turn in range(3):
        instance = planted(problem, 10 * len(solver) + turn)
        formulations = whole_formulations(instance)
        result = truckdrone.solve(
            instance, formulation=formulations[turn % len(formulations)], solver=solver
        )
        assert_honest(instance, result, brute_force(instance))


@pytest.mark.parametrize("problem", MATRIX_PROBLEMS)
def test_the_default_method_proves_the_optimum_and_no_method_beats_it(problem):
    for seed in range(6):
        instance = planted(problem, seed, tiny=False)
        optimum, result = brute_force(instance), truckdrone.solve(instance)
        if optimum == math.inf:
            assert result.status == "infeasible", result
        else:
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
        for method in PROBLEMS[problem].methods.keys() - {"auto", "model"} if seed < 2 else ():
            assert_honest(instance, truckdrone.solve(instance, method), optimum)


def with_times(problem, times, **parameters):
    xy = np.random.default_rng(0).uniform(0, 1, (len(times), 2))
    sites = Sites(numbered(len(times)), xy, truck_times=np.array(times, float))
    return PROBLEMS[problem].instance(sites, **parameters)


@pytest.mark.parametrize(
    ("problem", "plan"),
    [
        ("tsp", {"tour": ["0", "2", "1", "0"]}),
        ("pdstsp", {"truck": ["0", "2", "0"], "drones": [["1"]]}),
        ("fstsp", {"operations": [{"truck": ["0", "2", "0"], "flights": [["1"]]}]}),
        ("vrpd", {"trucks": [{"truck": ["0", "2", "1", "0"]}]}),
        ("htdd", {"trucks": [{"truck": ["0", "2", "1", "0"]}]}),
        ("mvdrp", {"operations": [{"truck": ["0", "2", "1", "0"]}]}),
    ],
)
def test_every_checker_rejects_a_closed_arc(problem, plan):
    extra = {"truck_delivery": True} if problem == "mvdrp" else {}
    assert truckdrone.check(with_times(problem, [[0, 1, 1], [1, 0, 1], [2, 1, 0]], **extra), plan)
    closed = with_times(problem, [[0, 1, math.inf], [1, 0, 1], [2, 1, 0]], **extra)
    assert "takes the closed arc from '0' to '2'" in truckdrone.check(closed, plan).reasons[0]
    assert "1 arc is closed to the truck" in truckdrone.solve(closed).notes


def test_an_exported_model_has_no_closed_arc(tmp_path):
    instance = with_times("tsp", [[0, 1, math.inf], [1, 0, 1], [2, 1, 0]])
    truckdrone.export(instance, tmp_path / "m.lp")
    text = (tmp_path / "m.lp").read_text()
    assert "drives(0_1)" in text and "drives(0_2)" not in text


@pytest.mark.parametrize("problem", ["tsp", "tspd", "pdstsp", "vrpd"])
def test_a_search_is_as_good_whatever_marks_the_closed_roads(problem):
    """The reference is the same search on the matrix without marks, whose plan needs none."""
    xy = np.random.default_rng(1).uniform(0, 100, (250 if problem == "tsp" else 80, 2))
    lengths = np.hypot(*(xy[:, None] - xy).T)
    iterations = {"tsp": 2_000_000, "tspd": 300_000}.get(problem, 5000)
    fleet = {"drones": 0} if problem == "vrpd" else {}

    def objective(marker):
        times = lengths if marker is None else np.where(lengths > 30, marker, lengths)
        sites = Sites(numbered(len(xy)), xy, truck_times=times)
        instance = PROBLEMS[problem].instance(sites, **fleet)
        return truckdrone.solve(instance, iterations=iterations).objective

    unmarked = objective(None)
    for marker in 999, 2_147_483_647, math.inf:
        assert objective(marker) < 1.06 * unmarked


def penalised(kind, shunned):
    def build(instance):
        m = mtz.build(instance)
        used = sum(m.drives[arc] for arc in shunned)
        m.excess = pyo.Var(domain=pyo.NonNegativeReals)
        if kind == "cost":
            m.duration.expr += 1e11 * used + 1e15 * m.drives[shunned[0]]
        elif kind == "slack":
            m.soft = pyo.Constraint(expr=used <= m.excess)
            m.duration.expr += 1e11 * m.excess
        else:
            m.paid = pyo.Constraint(expr=m.excess >= m.duration.expr + 1e11 * used)
            m.duration.expr = m.excess
        return m

    return build


@pytest.mark.parametrize("kind", ["cost", "slack", "row"])
def test_a_huge_penalty_gives_no_false_proof(kind, solver):
    instance = truckdrone.generate("tsp", 6, seed=1)

    def best(tours):
        return min((sum(instance.truck[arc] for arc in pairwise(t)), t) for t in tours)

    tours = [(0, *order, 7) for order in permutations(range(1, 7))]
    _, free = best(tours)
    shunned = [(0, free[1]), (0, free[-2])]
    optimum, _ = best(tour for tour in tours if tour[:2] not in shunned)
    result = truckdrone.solve(instance, formulation=penalised(kind, shunned), solver=solver)
    assert result.status == "optimal" or kind == "row"
    assert result.status != "optimal" or result.objective == pytest.approx(optimum)
