import json
import math
from dataclasses import replace
from itertools import combinations, pairwise

import networkx
import numpy as np
import pyomo.environ as pyo
import pytest
import shapely

import truckdrone
from truckdrone.formulations.mdrp_obstacles import discs
from truckdrone.models.mdrp_obstacles import Instance
from truckdrone.models.sites import Sites, numbered

WALL = shapely.box(4, -3, 6, 5)


def among(land, *xy, **parameters):
    return Instance(Sites(numbered(len(xy)), np.array(xy, float), obstacles=land), **parameters)


def concave_land(rng, count):
    """Stars that overlap at random, and so leave bays and lakes."""
    stars = []
    for _ in range(count):
        turns = (np.arange(9) + rng.random(9)) / 9
        z = complex(*rng.uniform(10, 70, 2)) + rng.uniform(2, 16, 9) * np.exp(2j * np.pi * turns)
        stars.append(shapely.Polygon(np.column_stack([z.real, z.imag])))
    return shapely.union_all(stars)


def plan(path, launch, land):
    return {"sorties": [{"launch": launch, "visit": ["1"], "land": land}], "path": path}


def test_checker_walks_the_whole_path():
    instance = among(WALL, (0, 0), (10, 0), endurance=3)
    around = [(0, 0), (4, -3), (6, -3), (10, 0), (6, -3), (4, -3), (0, 0)]
    assert truckdrone.check(instance, plan(around, (10, 0), (10, 0))).objective == pytest.approx(24)
    # Launching on the way costs nothing, while the ship takes longer than the drone.
    assert truckdrone.check(
        instance, plan(around, (9.2, -0.6), (9.2, -0.6))
    ).objective == pytest.approx(25)
    for wrong, cause in [
        (plan([(0, 0), (10, 0), (0, 0)], (10, 0), (10, 0)), "crosses land"),
        (plan(around, (10, 1), (10, 1)), "does not pass"),
        (plan(around, (10, 0), (4, -3)), "endurance"),
        (plan(around[:-1], (10, 0), (10, 0)), "must end"),
        (plan([], (10, 0), (10, 0)), "two or more points"),
    ]:
        assert cause in " ".join(truckdrone.check(instance, wrong).reasons)


def test_the_ship_cannot_slip_between_obstacles_that_touch():
    land = shapely.MultiPolygon([shapely.box(4, -3, 6, 0), shapely.box(4, 1e-13, 6, 5)])
    instance = among(land, (0, 0), (10, 0), endurance=0)
    assert not truckdrone.check(instance, plan([(0, 0), (10, 0), (0, 0)], (10, 0), (10, 0)))
    assert truckdrone.solve(instance).objective == pytest.approx(24)


@pytest.mark.parametrize("mouth", [2, 0.5, 1e-3])
def test_the_ship_may_sail_to_the_head_of_a_narrow_inlet_and_no_further(mouth):
    land = shapely.box(10, -9, 30, 9) - shapely.Polygon([(10, -mouth), (20, 0), (10, mouth)])
    instance = among(land, (0, 0), (21, 0), endurance=1.1)
    assert truckdrone.solve(instance, time_limit=0).objective == pytest.approx(41, rel=1e-3)
    head, beyond = (20 - 1e-6 / mouth, 0), (20.001, 0)  # sides within rounding count as touching
    assert truckdrone.check(instance, plan([(0, 0), head, (0, 0)], head, head))
    assert not truckdrone.check(instance, plan([(0, 0), beyond, (0, 0)], beyond, beyond))


def test_exact_proves_a_detour():
    result = truckdrone.solve(among(WALL, (0, 0), (10, 0), endurance=1), "exact")
    # The ship saves the last unit of the way out and back, while the drone flies for a unit.
    assert (result.status, result.objective) == ("optimal", pytest.approx(23, rel=1e-6))


def test_what_the_ship_cannot_reach_is_refused_by_name():
    atoll = shapely.box(10, -10, 30, 10) - shapely.box(15, -5, 25, 5)
    with pytest.raises(truckdrone.InputError, match=r"target '1' is out of reach.* 10 away"):
        among(atoll, (0, 0), (20, 0), endurance=8)
    with pytest.raises(truckdrone.InputError, match="depot '0' is on land"):
        among(atoll, (12, 0), (0, 0))
    assert truckdrone.solve(among(atoll, (0, 0), (20, 0), endurance=10), "gtsp-socp").plan
    assert truckdrone.solve(among(atoll, (20, 0), (0, 0), endurance=15)).plan  # from the lagoon


@pytest.mark.parametrize("seed", range(3))
def test_wet_distances_match_a_plain_visibility_graph(seed):
    rng = np.random.default_rng(seed)
    instance = among(concave_land(rng, 5), (-10, -10), *rng.uniform(0, 80, (6, 2)))
    points, core = instance.nearest_water[:-1], instance.land.buffer(-1e-5)
    nodes = [*points.tolist(), *shapely.get_coordinates(instance.land).tolist()]
    graph = networkx.Graph()
    for (i, a), (j, b) in combinations(enumerate(nodes), 2):
        if not shapely.LineString([a, b]).intersects(core):
            graph.add_edge(i, j, weight=math.dist(a, b))
    lengths = [networkx.single_source_dijkstra_path_length(graph, i) for i in range(7)]
    expected = np.array([[row[j] for j in range(7)] for row in lengths])
    assert instance.waters.distances(points) == pytest.approx(expected, abs=1e-5)
    legs = instance.waters.legs(points[:-1], points[1:])
    assert [leg.length for leg in legs] == pytest.approx(expected.diagonal(1), abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_no_path_over_random_concave_polygons_is_on_land(seed):
    rng = np.random.default_rng(seed)
    limit = {"endurance": 20} if seed % 2 else {"energy": 40, "weight": 1, "destination": "1"}
    instance = among(concave_land(rng, 7), (-9, -9), (90, 90), *rng.uniform(0, 80, (6, 2)), **limit)
    papers = truckdrone.solve(instance, "gtsp-socp", resolution=4)
    ours = truckdrone.solve(instance, iterations=3000)
    for result in papers, ours:
        assert not shapely.LineString(result.plan["path"]).intersects(instance.land.buffer(-1e-6))
    assert (ours.bound or 0) <= ours.objective <= papers.objective * 1.001
    values = [truckdrone.check(instance, stage["plan"]).objective for stage in papers.stages]
    assert all(later <= earlier + 1e-9 for earlier, later in pairwise(values))


@pytest.mark.parametrize("seed", range(3))
def test_no_sampled_plan_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    instance = among(concave_land(rng, 6), (-9, -9), rng.uniform(50, 80, 2), endurance=15)
    result = truckdrone.solve(instance, iterations=8000)  # the tree gets 80 solves
    points = instance.shore.afloat(instance.points[1] + rng.uniform(-25, 25, (400, 2)))
    wet = instance.waters.distances(np.vstack([instance.points[0], points]))
    flying = np.hypot(*(points - instance.points[1]).T) / 2
    away = np.maximum(wet[1:, 1:], flying[:, None] + flying)
    sampled = (wet[0, 1:, None] + wet[0, 1:] + np.where(away <= 15, away, np.inf)).min()
    assert truckdrone.solve(instance.without_obstacles()).objective < result.bound <= sampled
    assert 0.97 * sampled <= result.objective <= 1.005 * sampled


def test_the_printed_timeline_skips_bends_and_is_in_degrees(run, tmp_path):
    (tmp_path / "t.csv").write_text("lat,lon\n50,8\n51,8\n")
    out = run("solve mdrp-obstacles t.csv --set endurance=0")[1]
    assert out.count("sail to") <= 3 and "sail to (8, 51)" in out


def test_without_obstacles_it_is_the_mdrp():
    instance = truckdrone.generate("mdrp-obstacles", 10, islands=0)
    optimum = truckdrone.solve(instance.without_obstacles(), "exact").objective
    assert truckdrone.solve(instance).objective == pytest.approx(optimum, rel=1e-6)


def test_a_constant_drain_makes_energy_an_endurance():
    timed = truckdrone.generate("mdrp-obstacles", 4)
    drained = replace(timed, endurance=math.inf, energy=40, drain_empty=2, drain_load=0, weight=3)
    expected = truckdrone.solve(timed, "gtsp-socp", resolution=5).stats["initial_objective"]
    result = truckdrone.solve(drained, "gtsp-socp", resolution=5)
    assert result.stats["initial_objective"] == pytest.approx(expected)
    assert truckdrone.check(timed, result)
    assert "energy" in truckdrone.check(replace(drained, drain_load=1), result.plan).reasons[0]


@pytest.mark.parametrize("method", ["auto", "gtsp-socp"])
def test_methods_follow_an_edit(method):
    def short_flights(instance, order):
        m = discs.build(instance, order)
        m.short = pyo.Constraint(m.SORTIES, rule=lambda m, k: m.flies_out[k] <= 12)
        return m

    instance = among(WALL, (0, 0), (40, 30), (60, -20), endurance=15)
    result = truckdrone.solve(instance, method, formulation=short_flights)
    for sortie in result.plan["sorties"]:
        assert math.dist(sortie["launch"], instance.points[int(sortie["visit"][0])]) <= 12 + 1e-5


def test_geojson_of_every_shape(run, tmp_path):
    shapes = [
        {"type": "Polygon", "coordinates": [[[1, -9], [2, -9], [2, 1], [1, 1], [1, -9]]]},
        shapely.geometry.mapping(shapely.box(2, -9, 3, 1) | shapely.box(8, 8, 9, 9)),
        shapely.geometry.mapping(shapely.box(-9, 5, -1, 9) - shapely.box(-5, 6, -4, 7)),
        {"type": "Polygon", "coordinates": [[[20, 0, 5], [22, 2, 5], [22, 0, 5], [20, 2, 5]]]},
    ]
    features = [{"type": "Feature", "geometry": shape} for shape in (*shapes, None)]
    (tmp_path / "land.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    instance = truckdrone.read("mdrp-obstacles", "small.csv", obstacles="land.json")
    assert instance.land.area == pytest.approx(20 + 1 + 31 + 2)
    line = (
        "solve mdrp-obstacles small.csv --obstacles land.json --set endurance=1 --method gtsp-socp"
    )
    assert run(f"{line} --output r.json --plot p.png --plot-stages s.png")[0] == 0
    assert run("check mdrp-obstacles small.csv r.json")[0] == 0
    (tmp_path / "land.json").write_text('{"type": "LineString", "coordinates": []}')
    assert "must be a Polygon" in run(line)[2]
    assert "takes no obstacles" in run("solve mdrp small.csv --obstacles land.json")[2]


def test_a_real_archipelago(public, tmp_path):
    rows = "D,37.8,23.55\nNaxos,37.07,25.47\nAndros,37.85,24.85\nMilos,36.7,24.45\nIos,36.72,25.33"
    (tmp_path / "cyclades.csv").write_text(f"id,lat,lon\n{rows}\n")
    land = public / "coastlines" / "ne_50m_land.json"
    speeds = {"truck_speed": 30, "drone_speed": 80, "endurance": 0.5}
    instance = truckdrone.read(
        "mdrp-obstacles", tmp_path / "cyclades.csv", obstacles=land, **speeds
    )
    path = shapely.LineString(truckdrone.solve(instance, "gtsp-socp", resolution=5).plan["path"])
    shapes = shapely.get_parts(shapely.from_geojson(land.read_text("utf-8")))
    assert not shapely.intersects(
        shapely.buffer(shapes[shapely.dwithin(shapes, path, 1)], -1e-4), path
    ).any()
