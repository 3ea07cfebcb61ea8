import math
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pytest
from references.mvdrp import enumerated, small

import truckdrone
from truckdrone.drivers.launch_sites import annealing, annealing_kernel
from truckdrone.drivers.launch_sites.graph_kernel import new_labels
from truckdrone.drivers.launch_sites.partition import Partition, narrowed
from truckdrone.drivers.mvdrp import path_kernel
from truckdrone.drivers.mvdrp.layout import layout_of
from truckdrone.models import mvdrp, tsp
from truckdrone.models.sites import Sites


def headwind(load, start, end):
    return math.inf if load > 7 else (1 + load / 4) * (1.5 if start < end else 0.8)


VARIANTS = {
    "plain": {},
    "tight": {"energy": 30, "hover": 3},
    "slow drone": {"drone_speed": 0.8, "energy": 90},
    "two drones": {"drones": 2},
    "limits": {"energy": math.inf, "endurance": 35, "payload": 6},
    "truck too": {"truck_delivery": True, "energy": 12},
    "own drain": {"drain": headwind, "energy": 60},
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", [0, 1])
def test_exact_and_the_milp_agree_with_enumeration(variant, seed):
    instance = small(seed=seed, stops=2 if variant == "truck too" else 3, **VARIANTS[variant])
    best = enumerated(instance)
    for method in "exact", "model":
        result = truckdrone.solve(instance, method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    if instance.drones == 1:  # Corollary 2
        with layout_of(instance) as layout:
            orders = (np.array([0, *order, 5]) for order in permutations(instance.customers))
            assert min(
                Partition(layout, order).settled().value for order in orders
            ) == pytest.approx(best)


def test_the_milp_runs_on_every_solver(solver):
    instance = small(3, stops=2)
    assert truckdrone.solve(instance, "model", solver=solver).objective == pytest.approx(
        enumerated(instance)
    )


@pytest.mark.parametrize("variant", VARIANTS)
def test_dijkstra_a_star_and_the_pyomo_model_are_equal(variant):
    instance = small(12, seed=3, stops=7, **VARIANTS[variant])
    values = {
        (search, assignment): truckdrone.solve(
            instance, "rts", search=search, assignment=assignment, tour="listed"
        ).objective
        for search, assignment in product(["dijkstra", "a-star"], ["block", "rotating"])
    }
    for assignment in "block", "rotating":
        assert values["a-star", assignment] == pytest.approx(values["dijkstra", assignment])
    riding = truckdrone.solve(instance, "rts", search="a-star", estimate="riding", tour="listed")
    assert riding.objective == pytest.approx(values["dijkstra", "block"])
    modelled = truckdrone.solve(instance, formulation="shortest-path")
    assert modelled.status == "feasible" and modelled.objective <= min(values.values()) + 1e-6
    assert instance.drones > 1 or modelled.objective == pytest.approx(min(values.values()))


def test_each_estimate_spares_vertices_and_the_first_needs_a_fast_drone():
    instance = truckdrone.generate("mvdrp", 25, seed=1, stops=40)
    plain, direct, riding = (
        truckdrone.solve(instance, "rts", **options)
        for options in [{}, *({"search": "a-star", "estimate": e} for e in ("direct", "riding"))]
    )
    assert max(direct.stats["nodes"], riding.stats["nodes"]) < plain.stats["nodes"]
    slow = replace(instance, truck_speed=9)
    expected = pytest.approx(truckdrone.solve(slow, "rts").objective)
    assert truckdrone.solve(slow, "rts", search="a-star").objective == expected
    with pytest.raises(truckdrone.InputError, match="never slower than the truck"):
        truckdrone.solve(slow, "rts", search="a-star", estimate="direct")


def test_swaps_alone_end_where_no_swap_helps():
    instance = truckdrone.generate("mvdrp", 7, seed=2, stops=4)
    result = truckdrone.solve(instance, "rts-ls", moves="swaps", max_swap_time=math.inf)
    order = [
        int(j) for own in result.plan["operations"] for flight in own["flights"] for j in flight
    ]
    with layout_of(instance) as layout:
        for a, b in combinations(range(7), 2):
            swapped = np.array([0, *order, 8])
            swapped[[a + 1, b + 1]] = order[b], order[a]
            assert Partition(layout, swapped).settled().value >= result.objective - 1e-9


def test_the_two_assignments_are_those_of_section_6_6():
    ids = tuple(map(str, range(12)))
    far = np.array([(0, 0)] + [(50, 0.01 * k) for k in range(11)], float)
    instance = mvdrp.Instance(Sites(ids, far), drones=3)
    for assignment, expected in [
        ("block", ["1 2 3 4", "5 6 7 8", "9 10 11"]),
        ("rotating", ["1 4 7 10", "2 5 8 11", "3 6 9"]),
    ]:
        result = truckdrone.solve(instance, "rts", assignment=assignment, tour="listed")
        assert list(map(" ".join, result.plan["operations"][0]["flights"])) == expected


@pytest.mark.parametrize("variant", ["plain", "two drones", "truck too"])
def test_a_neighbour_is_priced_as_if_from_scratch(variant):
    instance = small(14, seed=2, stops=6, **VARIANTS[variant])
    with layout_of(instance) as layout:
        order, scratch = np.arange(16), new_labels(layout)
        old, changed = Partition(layout, order).settled(), order.copy()
        for kind, (i, j) in product(range(3), combinations(range(1, 15), 2)):
            path_kernel.change(
                order, kind, *((j, i) if kind == path_kernel.MOVE and i % 2 else (i, j)), changed
            )
            assert sorted(changed) == list(order)
            value = Partition(layout, changed).settled().value
            found = path_kernel.value_below(
                layout, order, old.labels, changed, scratch, old.value - 1e-6
            )
            assert found == (pytest.approx(value) if value < old.value - 1e-6 else math.inf)


def test_the_annealer_keeps_its_books():
    with layout_of(small(25, stops=12, drones=2)) as full:
        layout = narrowed(full, 5, 6)
        chain = annealing._start_chain(layout, np.arange(27), 0)
        annealing_kernel.anneal(
            layout, chain, np.random.default_rng(0).integers(27, size=(27, 8)), 3.0, 3000
        )
    tour = chain.tour
    closing = np.flatnonzero(tour.time[:-1] >= 0)
    drives = layout.drive[tour.end[closing], tour.start[closing + 1]]
    assert chain.makespans[0] == pytest.approx(tour.time[closing].sum() + drives.sum())
    assert Partition(layout, tour.order).settled().value <= chain.makespans[0] + 1e-9


def test_local_search_and_annealing_improve_on_rts():
    instance = truckdrone.generate("mvdrp", 30, stops=15)
    plain, searched = (truckdrone.solve(instance, method).objective for method in ("rts", "rts-ls"))
    annealed = [truckdrone.solve(instance, iterations=60_000, seed=k).objective for k in range(4)]
    assert np.mean(annealed) <= searched < plain


def test_all_by_truck_is_the_road_tsp():
    town = truckdrone.generate("gapdp", 7, truck_only=1).sites
    expected = truckdrone.solve(tsp.Instance(town), "exact").objective
    assert truckdrone.solve(mvdrp.Instance(town), "exact").objective == pytest.approx(expected)


def test_checker():
    xy = np.array([(0, 0), (0, 6), (8, 6), (8, 0), (30, 0)], float)
    sites = Sites(
        ("D", "a", "b", "s", "t"), xy, columns={"weight": [0, 5, 5, 0, 0]}, stops=frozenset("st")
    )
    instance = mvdrp.Instance(sites, energy=100)

    def check(*operations, **changes):
        plan = {
            "operations": [
                {"truck": list(path), "flights": list(map(list, flights))}
                for path, *flights in operations
            ]
        }
        return truckdrone.check(replace(instance, **changes), plan)

    # 3 units of time at the rate 17, 4 at 2, and 3 at 1.
    assert check(("Ds", "ab"), ("sD",), energy=62).objective == 18
    assert "needs 62 of energy" in check(("Ds", "ab"), ("sD",), energy=61).reasons[0]
    hovering = (22**2 + 6**2) ** 0.5 / 2 + 59 + 0.5 * (30 - 7 - (22**2 + 6**2) ** 0.5 / 2)
    assert f"{hovering:.10g}" in check(("Dt", "ab"), ("tD",), energy=70).reasons[0]
    assert "2 flights for 1 drone" in check(("DD", "a", "b")).reasons[0]
    assert check(("DD", "a", "b"), drones=2).objective == 10
    assert "may not go to 'a'" in check(("DabD",)).reasons[0]
    assert check(("DabD",), truck_delivery=True).objective == 24
    assert "'a' is not served" in check(("DaD", "b"), truck_delivery=True).reasons[0]
    assert "may not serve 's'" in " ".join(check(("DD", "asb")).reasons)


def test_a_customer_out_of_reach_and_a_faulty_drain_are_named():
    result = truckdrone.solve(small(energy=1))
    assert result.status == "infeasible" and "can serve '1'" in result.notes[0]
    with pytest.raises(truckdrone.InputError, match="must be 0 or more"):
        truckdrone.solve(small(drain=lambda load, *_: 1 if load < 5.5 else -1), "rts")
    with pytest.raises(truckdrone.InputError, match="from Python"):
        small(drain="cubic")
