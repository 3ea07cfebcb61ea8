import math
from dataclasses import replace
from itertools import pairwise, permutations

import networkx
import numpy as np
import pytest
from scipy.sparse import csgraph

import truckdrone
from truckdrone.models import gapdp, tsp
from truckdrone.models.roads import Roads
from truckdrone.models.sites import Sites, numbered


def on(xy, arcs, sites, **parameters):
    xy = np.array(xy, float)
    roads = Roads.from_arcs(xy, arcs, [math.dist(xy[a], xy[b]) for a, b in arcs])
    return gapdp.Instance(
        Sites(numbered(len(sites)), np.array(sites, float), roads=roads), **parameters
    )


def both_ways(*arcs):
    return [*arcs, *(arc[::-1] for arc in arcs)]


def discretised(instance, parts=60):
    """The optimum over stops at fine, even steps along every piece; and the largest step."""
    graph, given = networkx.DiGraph(), instance.sites.roads
    for (a, b), lengths in zip(given.ends, given.lengths, strict=True):
        start, way = given.xy[a], given.xy[b] - given.xy[a]
        along = (instance.xy - start) @ way / (way @ way)
        on_it = np.hypot(*(start + np.outer(along, way) - instance.xy).T) < 1e-9
        shares = np.unique([*np.linspace(0, 1, parts + 1), *along[on_it].clip(0, 1)])
        places = [tuple((start + share * way).round(9)) for share in shares]
        for (p, q), share in zip(pairwise(places), np.diff(shares), strict=True):
            for arc, length in zip([(p, q), (q, p)], share * lengths, strict=True):
                graph.add_edge(*arc, weight=length)
    stops, roads = np.array(graph.nodes), networkx.to_scipy_sparse_array(graph)
    drive = csgraph.dijkstra(roads) / instance.truck_speed
    apart = np.hypot(*(stops[:, None] - instance.xy).T)
    seen = [
        np.flatnonzero(apart[j] <= (instance.drone_may_serve[j] and instance.vlos) + 1e-8)
        for j in range(instance.end)
    ]
    best, seen[0] = math.inf, [apart[0].argmin()]
    for order in permutations(instance.customers):
        labels = np.zeros(1)
        for i, j in pairwise([0, *order, 0]):
            labels = (labels[:, None] + drive[np.ix_(seen[i], seen[j])]).min(axis=0)
            labels += 2 * apart[j, seen[j]] / instance.drone_speed
        best = min(best, labels[0])
    return best, roads.data[np.isfinite(roads.data)].max()


CASES = [
    {"vlos": 8},
    {"vlos": 25, "drone_speed": 1.5},
    {"vlos": 45, "drone_speed": 2.5},
    {"vlos": math.inf, "drone_speed": 0.9},
    {"vlos": 30, "drone_speed": 0.6, "truck_only": 0.25},
    {"vlos": 60, "drone_speed": 5, "truck_speed": 2},
]


@pytest.mark.parametrize("case", range(len(CASES)))
@pytest.mark.parametrize("one_way", [False, True])
def test_exact_agrees_with_a_fine_discretisation(case, one_way):
    instance = truckdrone.generate("gapdp", 4, seed=case, blocks=2, **CASES[case])
    if one_way:
        roads = instance.sites.roads
        lengths = roads.lengths * np.random.default_rng(case).uniform(1, 1.5, roads.lengths.shape)
        ring = Roads.from_arcs(roads.xy, [(0, 8), (8, 2), (2, 0)], [150, 100, 100])
        roads = Roads(
            roads.xy, np.vstack([roads.ends, ring.ends[1]]), np.vstack([lengths, ring.lengths[1]])
        )
        instance = replace(instance, sites=replace(instance.sites, roads=roads))
    best, step = discretised(instance)
    result = truckdrone.solve(instance, "exact")
    assert result.status == "optimal"
    assert best - 3 * step <= result.objective <= best + 1e-7
    for method in "index", "groups":
        assert truckdrone.solve(instance, method).objective >= result.objective - 1e-7
    polished = truckdrone.solve(instance, "groups", formulation="edges").objective
    assert (
        result.objective - 1e-5 <= polished <= truckdrone.solve(instance, "groups").objective + 1e-5
    )


@pytest.mark.parametrize("formulation", ["cuts", "flow"])
def test_the_models_agree_with_exact(formulation, solver):
    instance = truckdrone.generate("gapdp", 3, seed=1, blocks=2, vlos=14)
    result = truckdrone.solve(instance, formulation=formulation, solver=solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(truckdrone.solve(instance, "exact").objective)


def test_the_truck_turns_where_the_cosine_is_the_speed_ratio():
    # The customer's own road is a long way round, so a slow drone still pays.
    xy, arcs = [(0, 0), (100, 0), (100, 3), (20, 3)], both_ways((0, 1), (1, 2), (2, 3))
    instance = on(xy, arcs, [(0, 0), (20, 3)], drone_speed=0.8, vlos=10)
    for how in {"method": "exact"}, {"method": "index"}, {"formulation": "edges"}:
        result = truckdrone.solve(instance, **how)
        assert result.plan["sorties"][0]["launch"] == pytest.approx([16, 0], abs=1e-3)
        assert result.objective == pytest.approx(2 * 16 + 2 * 5 / 0.8)
    assert truckdrone.solve(replace(instance, vlos=4)).plan["sorties"][0]["launch"][
        0
    ] == pytest.approx(20 - 7**0.5)


def test_two_flights_share_a_turning_point():
    xy = [(0, 0), (100, 0), (100, 3), (20, 3), (100, -3), (20, -3)]
    arcs = both_ways((0, 1), (1, 2), (2, 3), (1, 4), (4, 5))
    result = truckdrone.solve(on(xy, arcs, [(0, 0), (20, 3), (20, -3)], drone_speed=1.6, vlos=10))
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * 16 + 4 * 5 / 1.6))


def test_the_index_is_exact_while_discs_are_disjoint():
    instance = truckdrone.generate("gapdp", 7, seed=4, vlos=4, drone_speed=3)
    result = truckdrone.solve(instance, "index")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(truckdrone.solve(instance, "exact").objective)
    assert truckdrone.solve(replace(instance, vlos=30), "index").status == "feasible"


def test_all_by_truck_is_the_road_tsp():
    instance = truckdrone.generate("gapdp", 9, truck_only=1)
    expected = truckdrone.solve(tsp.Instance(instance.sites), "exact").objective
    for method in "exact", "index", "model":
        assert truckdrone.solve(instance, method).objective == pytest.approx(expected)


def test_auto_beats_groups():
    instance = truckdrone.generate("gapdp", 50)
    assert (
        truckdrone.solve(instance, iterations=30_000).objective
        < 0.9 * truckdrone.solve(instance, "groups").objective
    )


def test_checker():
    # A one-way triangle, and a road that passes over it on a bridge.
    xy = [(0, 0), (8, 0), (8, 6), (4, -2), (4, 1), (0, -2)]
    arcs = [(0, 1), (1, 2), (2, 0), *both_ways((0, 5), (5, 3), (3, 4))]
    instance = on(xy, arcs, [(0, 0), (8, 3)], vlos=5)
    ring = [(0, 0), (8, 0), (8, 6), (0, 0)]

    def check(path, launch, land=None, instance=instance):
        sortie = {"launch": launch, "visit": ["1"], "land": land or launch}
        return truckdrone.check(instance, {"sorties": [sortie], "path": path})

    assert check(ring, (4, 0)).objective == pytest.approx(24 + 5)
    truck_only = replace(instance, sites=replace(instance.sites, drone=[False, False]))
    assert check(ring, (8, 3), instance=truck_only).objective == pytest.approx(24)
    for verdict, cause in [
        (check(ring, (3, 0)), "vlos is 5"),
        (check(ring, (4, 0), (5, 0)), "must land where"),
        (check(ring, (6, 1)), "does not pass"),
        (check(ring, (4, 0), instance=truck_only), "may not serve"),
        (check([(0, 0), (4, 0), (0, 0)], (4, 0)), "no road leads straight from (4, 0)"),
        (check([(0, 0), (4, 0), (4, -2), (0, -2), (0, 0)], (4, 0)), "from (4, 0) to (4, -2)"),
        (check([(0, 0), (8, 3), (8, 6), (0, 0)], (8, 3)), "no road"),
    ]:
        assert cause in " ".join(verdict.reasons)


def test_roads_are_needed(run):
    assert "give --roads" in run("solve gapdp small.csv")[2]


def test_oldenburg(public):
    instance = truckdrone.generate("gapdp", 12, roads=public / "roads" / "OL.cedge", vlos=50)
    exact, indexed = (truckdrone.solve(instance, method) for method in ("exact", "index"))
    assert exact.status == indexed.status == "optimal"
    assert exact.objective == pytest.approx(indexed.objective)
