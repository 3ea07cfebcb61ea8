"""The mothership problems: checker, variants, backends, bounds, and drivers that follow edits."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import usable
from references.mothership import afresh, enumerated, every_order, small

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.mothership import annealing as sketch
from truckdrone.drivers.mothership import annealing_kernel as sketch_kernel
from truckdrone.drivers.mothership import dual_kernel, proof
from truckdrone.drivers.mothership.insertion_tree import ROOT
from truckdrone.drivers.mothership.subproblem import Subproblem
from truckdrone.drivers.search.sequence_tree import insertions
from truckdrone.formulations.mdrp import lenseq
from truckdrone.formulations.mdrp_hc import lencomp
from truckdrone.formulations.order import Order
from truckdrone.models import mdrp, mdrp_hc
from truckdrone.models.sites import Sites, numbered

VARIANTS = {
    "plain": {},
    "open, other speeds": {"destination": "1", "truck_speed": 1.5, "drone_speed": 4},
    "slow drone": {"drone_speed": 0.7},
    "no range": {"endurance": 0},
    "no limit": {"endurance": math.inf},
    "penalty": {"flight_penalty": 0.4},
    "waiting": {"objective": "waiting", "drone_service_time": 1},
    "radius": {"radius": 4},
    "min wait": {"min_wait": 9},
    "recharge": {"recharge": 0.8},
    "energy": {"energy": 50, "drain_power": 2},
    "service": {"drone_service_time": 5},
    "together": {"objective": "waiting", "radius": 2, "energy": 60, "min_wait": 2, "recharge": 0.2},
}


def assert_proves(instance, expected, method="exact", **how):
    result = truckdrone.solve(instance, method, **how)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=2e-6)), (
        result
    )


def test_one_target_has_the_optimum_that_geometry_gives():
    # The ship closes to 20 from the target, waits 20 for the flight, and sails back.
    instance = mdrp.Instance(Sites(numbered(2), [(0, 0), (50, 0)]), endurance=20)
    assert_proves(instance, 80)
    assert_proves(replace(instance, radius=5), 70)
    assert_proves(replace(instance, drone_service_time=10), 100)
    # Flying out drains three times as much as flying back: 20 / 3 out and 20 back.
    assert_proves(replace(instance, weight=2, energy=40), 100 - (20 / 3 + 20) / 2)


def test_theorem_11_an_unlimited_drone_flies_the_tour():
    instance = small("mdrp-hc", 6, endurance=math.inf)
    tour = truckdrone.solve(PROBLEMS["tsp"].instance(instance.sites)).objective
    assert_proves(instance, tour / 2)


@pytest.mark.parametrize("variant", VARIANTS)
def test_mdrp_variant_agrees_with_enumeration(variant):
    instance = small("mdrp", **VARIANTS[variant])
    expected = enumerated(instance)
    for method in ("exact", "bab"):
        assert_proves(instance, expected, method)


@pytest.mark.parametrize("variant", [*VARIANTS, "payload"])
def test_hc_variant_agrees_with_enumeration(variant):
    instance = small("mdrp-hc", 3, seed=3, **VARIANTS.get(variant, {"payload": 2.2}))
    expected = enumerated(instance)
    for method in ("exact", "bab-c"):
        assert_proves(instance, expected, method)
    heuristics = [truckdrone.solve(instance, m).objective for m in ("gsec", "gsgc", "gsgc-slack")]
    assert expected * (1 - 1e-6) <= heuristics[0] <= min(heuristics) * (1 + 1e-6)


@pytest.mark.skipif(not usable("scip"), reason="needs SCIP")
@pytest.mark.parametrize("problem", ["mdrp", "mdrp-hc"])
@pytest.mark.parametrize("variant", ["plain", "waiting", "min wait", "energy", "radius"])
def test_whole_model_agrees_with_enumeration(problem, variant):
    instance = small(problem, 3 if problem == "mdrp" else 2, seed=3, **VARIANTS[variant])
    if (problem, variant) == ("mdrp-hc", "radius"):
        with pytest.raises(truckdrone.InputError, match="takes no radii"):
            truckdrone.solve(instance, "model")
    else:
        assert_proves(instance, enumerated(instance), "model")


@pytest.mark.parametrize("problem", ["mdrp", "mdrp-hc"])
def test_backends_agree(problem, cone_solver):
    instance, method = small(problem, 4, seed=1), "exact"
    if cone_solver == "scip":  # it is slow on cones
        instance, method = small(problem, 2, seed=1), "bab" if problem == "mdrp" else "bab-c"
    assert_proves(instance, enumerated(instance), method, solver=cone_solver)


@pytest.mark.skipif(not usable("gurobi"), reason="needs Gurobi")
def test_model_is_ordinary_pyomo():
    instance = small("mdrp")
    model = lenseq.build(instance, Order([2, 1, 4, 3]))
    pyo.SolverFactory("gurobi_direct").solve(model)
    assert pyo.value(model.cost) == pytest.approx(afresh(instance, (2, 1, 4, 3)), rel=1e-5)


@pytest.mark.parametrize("problem", ["mdrp", "mdrp-hc"])
def test_target_on_the_depot_and_coinciding_targets(problem):
    xy = [(0, 0), (0, 0), (30, 10), (30, 10)]
    instance = PROBLEMS[problem].instance(Sites(numbered(4), xy), endurance=20)
    assert_proves(instance, enumerated(instance))


@pytest.mark.parametrize("problem", ["mdrp", "mdrp-hc"])
@pytest.mark.parametrize("variant", ["plain", "energy", "waiting", "together"])
def test_updating_in_place_equals_building_afresh(problem, variant):
    instance, rng = small(problem, **VARIANTS[variant]), np.random.default_rng(0)
    orders, subproblem = list(every_order(instance)), Subproblem(instance, Run())
    for pick in rng.integers(len(orders), size=12):
        order = orders[pick][: rng.integers(3, 5)]
        assert subproblem.value(order) == pytest.approx(afresh(instance, order), rel=1e-5)


def stays_south(instance, order):
    m = lenseq.build(instance, order)
    m.south = pyo.Constraint(m.SORTIES, rule=lambda m, k: m.launch[k, 1] <= 25)
    return m


def spares_the_ship(instance, order):
    m = lenseq.build(instance, order)
    m.cost.expr = sum(m.aboard.values()) + 0.3 * sum(m.away.values())
    return m


def non_affine(instance, order):
    m = lenseq.build(instance, order)
    m.far = pyo.Constraint(m.SORTIES, rule=lambda m, k: m.away[k] <= 20 - m.target[k, 0] ** 2 / 200)
    return m


def copies_a_value(instance, order):
    m = lenseq.build(instance, order)
    m.far = pyo.Constraint(m.SORTIES, rule=lambda m, k: m.away[k] <= m.target[k, 0].value / 4)
    return m


def reads_the_order(instance, order):
    m = lenseq.build(instance, order)
    for k, node in enumerate(order, 1):
        m.away[k].setub(4 * node)
    return m


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (stays_south, None),
        (spares_the_ship, None),
        (non_affine, "not affine"),
        (copies_a_value, "rebuilt for every solve"),
        (reads_the_order, "rebuilt for every solve"),
    ],
)
def test_drivers_follow_an_edited_model(edit, warning, capsys):
    instance = small("mdrp", seed=2)
    expected = enumerated(instance, edit)
    assert abs(expected - enumerated(instance)) > 0.5
    for method in ("bab", "exact", "auto"):
        result = truckdrone.solve(instance, method, formulation=edit)
        assert result.model_objective == pytest.approx(expected, rel=2e-6)
        assert result.status == ("feasible" if edit is spares_the_ship else "optimal")
        assert capsys.readouterr().err.count(warning or "warning") == bool(warning)
    for method in ("gs", "gsls", "psgi", "model"):
        result = truckdrone.solve(instance, method, formulation=edit)
        order = [int(sortie["visit"][0]) for sortie in result.plan["sorties"]]
        assert result.model_objective == pytest.approx(afresh(instance, order, edit), rel=2e-6)


@pytest.mark.parametrize("method", ["exact", "bab-c", "gsec", "gsgc", "gsgc-slack"])
def test_hc_drivers_follow_an_edited_model(method):
    def costs_more(instance, order):
        m = lencomp.build(instance, order)
        m.cost.expr *= 2
        return m

    result = truckdrone.solve(small("mdrp-hc"), method, formulation=costs_more)
    assert result.model_objective == pytest.approx(2 * result.objective)


@pytest.mark.parametrize("edit", [stays_south, spares_the_ship])
def test_exact_follows_an_edit_of_the_bundled_file(edit, monkeypatch):
    instance, original = small("mdrp", 5, seed=2), lenseq.build
    expected = enumerated(instance, edit)

    def edited(instance, order):
        with monkeypatch.context() as inner:
            inner.setattr(lenseq, "build", original)
            return edit(instance, order)

    monkeypatch.setattr(lenseq, "build", edited)
    assert truckdrone.solve(instance, "exact").model_objective == pytest.approx(expected, rel=2e-6)


def test_model_that_rewards_targets_gives_no_bound():
    def rewarding(instance, order):
        m = lenseq.build(instance, order)
        m.cost.expr += 100 * (len(instance.customers) - len(order))
        return m

    result = truckdrone.solve(small("mdrp"), "bab", formulation=rewarding)
    assert (result.status, result.bound) == ("feasible", None)


@pytest.mark.parametrize("seed", range(12))
def test_dual_bounds_are_true_and_tight(seed):
    rng = np.random.default_rng(seed)
    instance = small(
        "mdrp",
        7,
        seed,
        endurance=rng.choice([3, 20, math.inf]),
        truck_speed=rng.choice([0.5, 1]),
        drone_speed=rng.choice([1.2, 2, 6]),
        flight_penalty=rng.choice([0, 0.2]),
    )
    subproblem, order = Subproblem(instance, Run()), (1, 2, 3, 4, 5)
    parent = subproblem.value(order)
    exact = subproblem.last_engine.multipliers("ship_sails_with_drone").reshape(-1, 2)
    exact *= instance.truck_speed
    exact /= np.maximum(1, np.hypot(*exact.T))[:, None]
    sites = instance.points / instance.truck_speed
    prices = proof._prices(instance)
    bounds = dual_kernel.insertion_bounds(prices, sites[[0, *order, 8]], exact, sites[[6, 7]])
    values = np.array([[subproblem.value(o) for o in insertions(order, t)] for t in (6, 7)])
    assert (bounds <= values * (1 + 1e-6)).all()
    assert (bounds >= 0.995 * parent).all()
    assert bounds.max() - parent >= 0.4 * (values.max() - parent)


@pytest.mark.parametrize("seed", range(5))
def test_dual_tree_agrees_with_the_papers_tree(seed):
    instance = truckdrone.generate("mdrp", 8, seed=seed, layout=["uniform", "clustered"][seed % 2])
    subproblem = Subproblem(instance, Run())
    poor = tuple(instance.customers)  # a poor first order leaves the work to the tree
    found = proof.prove(subproblem, poor, subproblem.run)
    assert_proves(instance, found.model_objective, "bab")
    assert found.bound == pytest.approx(found.model_objective, rel=1e-6)


def test_stopped_tree_keeps_a_valid_bound():
    instance = truckdrone.generate("mdrp", 16, seed=1)
    stopped = truckdrone.solve(instance, "bab", time_limit=0.4)
    assert stopped.stop_reason == "time_limit"
    assert (
        (stopped.bound or 0) <= truckdrone.solve(instance, "exact").objective <= stopped.objective
    )


def test_sketch_times_a_sortie_within_range_exactly():
    instance = small("mdrp-hc", endurance=math.inf, drone_service_time=1)
    xy = instance.points - instance.points[0]
    links = np.array([(1, 3, 4), (0, 0, 0), (1, 9, -2), (1, 0, 0)], dtype=float)
    flown = math.dist((3, 4), xy[1]) + math.dist(xy[1], xy[2]) + math.dist(xy[2], (9, -2))
    found = sketch_kernel.sortie_time(sketch._voyage(instance), np.arange(5), links, 1, 2)
    assert found == pytest.approx(max(flown / 2 + 2, math.dist((3, 4), (9, -2))))


@pytest.mark.parametrize(("problem", "paper"), [("mdrp", "gs"), ("mdrp-hc", "gsgc-slack")])
def test_auto_beats_the_papers_heuristic_and_repeats_itself(problem, paper):
    instance = truckdrone.generate(problem, 40)
    first, second = (truckdrone.solve(instance, iterations=400_000) for _ in range(2))
    assert first.plan == second.plan
    assert first.objective < 0.99 * truckdrone.solve(instance, paper).objective


@pytest.mark.parametrize("variant", VARIANTS)
def test_auto_beyond_proofs_honours_every_variant(variant):
    instance = small("mdrp-hc", 14, payload=4, **VARIANTS[variant])
    result = truckdrone.solve(instance, iterations=10_000)
    assert result.objective == pytest.approx(result.model_objective, rel=1e-6), result


def test_impossible_target_is_named():
    result = truckdrone.solve(small("mdrp-hc", payload=0.1))
    assert (result.status, "heavier than the payload" in result.notes[0]) == ("infeasible", True)


LINE = Sites(numbered(3), [(0, 0), (10, 0), (20, 0)], columns={"weight": [0, 1, 2]})
BOTH = [{"launch": [0, 0], "visit": ["1", "2"], "land": [10, 0]}]
APART = [
    {"launch": [0, 0], "visit": ["1"], "land": [5, 0]},
    {"launch": [5, 0], "visit": ["2"], "land": [5, 0]},
]


@pytest.mark.parametrize(
    ("sorties", "parameters", "objective"),
    [
        (BOTH, {}, 15 + 10),
        (BOTH, {"objective": "waiting", "drone_service_time": 1}, 5 + 11),
        (BOTH, {"flight_penalty": 2, "energy": 40 + 30 + 10}, 25 + 30),
        (APART, {}, 7.5 + 15 + 5),
        (APART, {"min_wait": 3}, 30.5),
        (APART, {"recharge": 2, "min_wait": 3}, 42.5),
        ([BOTH[0] | {"via": [[10, 0], [18, 0]]}], {"radius": 2}, 13 + 10),
    ],
)
def test_checker_prices_a_plan(sorties, parameters, objective):
    verdict = truckdrone.check(mdrp_hc.Instance(LINE, **parameters), {"sorties": sorties})
    assert verdict.objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("model", "sorties", "parameters", "reason"),
    [
        (mdrp, BOTH, {}, "visits 2 targets"),
        (mdrp, APART[:1], {}, "'2' is not served"),
        (mdrp, [*APART, APART[0]], {}, "served 2 times"),
        (mdrp, APART, {"endurance": 14}, "sortie 2 needs 15 of endurance"),
        (mdrp, APART, {"endurance": 16, "truck_speed": 0.25}, "sortie 1 needs 20 of endurance"),
        (mdrp, [APART[0] | {"land": [math.nan, 0]}], {}, "not finite"),
        (mdrp_hc, BOTH, {"payload": 2.5}, "needs 3 of payload"),
        (mdrp_hc, BOTH, {"energy": 79}, "needs 80 of energy"),
        (mdrp_hc, [BOTH[0] | {"via": [[10, 0], [17, 0]]}], {"radius": 2}, "radius at '2'"),
    ],
)
def test_checker_gives_reasons(model, sorties, parameters, reason):
    verdict = truckdrone.check(model.Instance(LINE, **parameters), {"sorties": sorties})
    assert any(reason in given for given in verdict.reasons), verdict


@pytest.mark.parametrize("seed", range(25))
def test_proof_survives_awkward_scales_and_speeds(seed):
    rng, scale = np.random.default_rng(seed), [0.02, 30, 1e5][seed % 3]
    sites = Sites(numbered(5), rng.uniform(0, 60, (5, 2)) * scale + 1e7 * (scale > 1))
    instance = PROBLEMS[["mdrp", "mdrp-hc"][seed % 2]].instance(
        sites,
        endurance=rng.choice([0, 3, 20]) * scale,
        truck_speed=rng.choice([0.3, 1]),
        drone_speed=rng.choice([1, 10]),
        objective=rng.choice(["makespan", "waiting"]),
    )
    result = truckdrone.solve(instance, "exact")
    assert (result.status, result.notes) == ("optimal", []), result


@pytest.mark.parametrize("seed", range(6))
def test_every_bound_in_the_tree_holds_for_its_solved_child(seed):
    """Random dives with no incumbent, so that no node is pruned before it is compared."""
    rng = np.random.default_rng(seed)
    instance = truckdrone.generate(
        "mdrp",
        16,
        seed=seed,
        layout=["uniform", "clustered"][seed % 2],
        endurance=[4, 20, math.inf][seed % 3],
        drone_speed=rng.choice([1.2, 2, 5]),
        drone_service_time=rng.choice([0, 1]),
        **({"destination": "1"} if seed > 3 else {}),
    )
    tree, solver = proof._DualTree(Subproblem(instance, Run()), False), Subproblem(instance, Run())
    state, compared = ROOT.state, 0
    while len(state.visits) < len(instance.customers):
        children = list(tree.expand(state, math.inf, Run()))
        for bound, (visits, _), _ in children:
            if bound > solver.value(visits) * (1 - 1e-6):  # too close for that quick solve to tell
                assert bound <= afresh(instance, visits) * (1 + 1e-8)
        compared += len(children)
        state = sorted(children)[rng.integers(min(3, len(children)))].state
    assert compared > 100


def test_the_lopsided_layout_gives_the_mean_of_table_4_2():
    instances = [truckdrone.generate("mdrp", 10, seed=k, layout="lopsided") for k in range(25)]
    mean = np.mean([truckdrone.solve(instance, "gs").objective for instance in instances])
    assert mean == pytest.approx(245.518, rel=0.02)
