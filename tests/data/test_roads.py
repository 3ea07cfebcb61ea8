import bz2
import json
import math

import networkx
import numpy as np
import pytest
import shapely

import truckdrone
from truckdrone.catalogue import PROBLEMS

TABLE = "id,x,y\nD,0,0\na,4,0\nb,4,3\nc,2,0.5\n"


@pytest.fixture
def block():
    """A one-way ring, a longer parallel way from D to a, and a curved two-way road from D to b."""
    graph = networkx.MultiDiGraph()
    for name, (x, y) in {"D": (0, 0), "a": (4, 0), "b": (4, 3)}.items():
        graph.add_node(name, x=x, y=y)
    graph.add_edges_from([("D", "a"), ("D", "a", {"length": 9}), ("a", "b", {"length": 6})])
    curve = shapely.LineString([(0, 0), (0, 3), (4, 3)])
    graph.add_edges_from([("D", "b", {"geometry": curve}), ("b", "D", {"geometry": curve})])
    return graph


def read(tmp_path, roads, problem="tsp", table=TABLE):
    (tmp_path / "t.csv").write_text(table)
    return truckdrone.read(problem, tmp_path / "t.csv", roads=roads)


def test_one_way_parallel_and_curved_edges(block, tmp_path):
    expected = [[0, 4, 7, 2], [13, 0, 6, 15], [7, 11, 0, 9], [15, 2, 8, 0]]
    assert read(tmp_path, block).truck.matrix[:4, :4] == pytest.approx(np.array(expected))
    for _, _, data in block.edges(data=True):
        data.update({name: str(value) for name, value in data.items()})  # as OSMnx saves them
    networkx.write_graphml(block, tmp_path / "b.graphml")
    assert read(tmp_path, tmp_path / "b.graphml").truck.matrix[:4, :4] == pytest.approx(
        np.array(expected)
    )


def test_distances_match_networkx(tmp_path):
    rng = np.random.default_rng(0)
    graph = networkx.grid_2d_graph(6, 6).to_directed()
    graph.remove_edges_from([((x, 2), (x + 1, 2)) for x in range(5)])
    for _, _, data in graph.edges(data=True):
        data["length"] = rng.uniform(1, 3)
    nodes = list(graph)[::5]
    instance = read(tmp_path, graph, table="x,y\n" + "".join(f"{x},{y}\n" for x, y in nodes))
    lengths = dict(networkx.all_pairs_dijkstra_path_length(graph, weight="length"))
    assert instance.truck.matrix[:-1, :-1] == pytest.approx(
        np.array([[lengths[a][b] for b in nodes] for a in nodes])
    )


def test_an_unreachable_customer_is_named(block, tmp_path):
    block.add_node("end", x=9, y=3)
    block.add_edge("b", "end")
    with pytest.raises(truckdrone.InputError, match="from the depot 'D' to 'stuck' and back"):
        read(tmp_path, block, table=TABLE + "stuck,8,3\n")
    with pytest.raises(truckdrone.InputError, match="'lost' lies 1e\\+06 from the nearest road"):
        read(tmp_path, block, table=TABLE + "lost,-1e6,0\n")


@pytest.mark.parametrize("problem", ["fstsp", "tspd", "pdstsp", "mvdrp", "gapdp", "vrpd", "htdd"])
def test_every_truck_follows_the_roads(problem, block, tmp_path):
    instance = read(tmp_path, block, problem, "id,x,y,drone\nD,0,0,no\na,4,0,no\nb,4,3,no\n")
    result = truckdrone.solve(instance)
    assert (result.status, result.objective) == ("optimal", pytest.approx(17))
    truckdrone.save_schedule(instance, result, tmp_path / "s.geojson")
    lines = shapely.get_parts(shapely.from_geojson((tmp_path / "s.geojson").read_text()))
    assert shapely.length(lines).sum() == pytest.approx(14)
    assert "roads" in [c.get_label() for c in truckdrone.plot(instance, result).axes[0].collections]


def test_edge_lists_from_the_command_line(run, tmp_path):
    (tmp_path / "n.cnode").write_text("0 0 0\r\n1 4 0\r\n2 4 3\r\n3 0 3\r\n")
    (tmp_path / "n.cedge").write_text("0 0 1 4\n1 1 2 3\n2 2 3 4\n3 2 3 4\n")
    status, out, _ = run("solve tsp small.csv --roads n.cedge --json --output r.json")
    assert (status, json.loads(out)["objective"]) == (0, 22)
    assert run("check tsp small.csv r.json")[0] == 0
    (tmp_path / "n.cedge").rename(tmp_path / "m.cedge")
    assert "give --roads FILE" in run("check tsp small.csv r.json")[2]
    assert "m.cnode" in run("check tsp small.csv r.json --roads m.cedge")[2]
    (tmp_path / "n.cedge").write_text("0 0 1 4\n1 1 7 3\n")
    assert "line 2: there is no node 7" in run("solve tsp small.csv --roads n.cedge")[2]


def test_osm_keeps_to_streets_and_their_directions(tmp_path):
    corners = {1: (0, 0), 2: (0, 0.01), 3: (0.01, 0.01), 4: (0.01, 0)}
    nodes = "".join(
        f'<node id="{k}" lat="{lat}" lon="{lon}"/>' for k, (lat, lon) in corners.items()
    )

    def way(number, refs, **tags):
        parts = [f'<nd ref="{r}"/>' for r in refs] + [
            f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()
        ]
        return f'<way id="{number}">{"".join(parts)}</way>'

    ways = way(1, [1, 2, 3, 4, 1], highway="residential", oneway="yes") + way(
        2, [1, 3], highway="steps"
    )
    (tmp_path / "m.osm.bz2").write_bytes(
        bz2.compress(f'<osm version="0.6">{nodes}{ways}</osm>'.encode())
    )
    instance = read(
        tmp_path, tmp_path / "m.osm.bz2", table="id,lat,lon\nD,0,0\na,0,0.01\nb,0.01,0.01\n"
    )
    side = 6371.009 * math.radians(0.01)
    assert instance.truck.matrix[:3, :3] / side == pytest.approx(
        np.array([[0, 1, 2], [3, 0, 1], [2, 3, 0]]), abs=1e-4
    )
    with pytest.raises(truckdrone.InputError, match="need the columns lat and lon"):
        read(tmp_path, tmp_path / "m.osm.bz2")


def test_a_projected_graph_meets_a_table_in_degrees(tmp_path):
    pytest.importorskip("pyproj")
    graph = networkx.Graph(crs="epsg:32631")  # UTM, whose central meridian here is 3 degrees east
    graph.add_nodes_from([(0, {"x": 500_000, "y": 0}), (1, {"x": 500_000, "y": 2000})])
    graph.add_edge(0, 1, length=3000)
    instance = read(tmp_path, graph, table="lat,lon\n0,3\n0.009047,3\n")
    assert instance.truck[0, 1] == pytest.approx(1.5, rel=1e-3)


def test_west_oakland(public, tmp_path):
    instance = truckdrone.generate("fstsp", 8, roads=public / "roads" / "West-Oakland.osm.bz2")
    figure = truckdrone.plot(instance, truckdrone.solve(instance))
    roads, truck = (
        shapely.MultiLineString(c.get_segments()) for c in figure.axes[0].collections[:2]
    )
    assert truck.length > 1 and roads.buffer(1e-6).covers(truck)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_generated_instance_is_read_back_with_its_roads_or_land(problem, run):
    assert run(f"generate {problem} --customers 3 --seed 2 --output g.csv")[0] == 0
    expected = truckdrone.solve(truckdrone.generate(problem, 3, seed=2))
    assert truckdrone.check(truckdrone.read(problem, "g.csv"), expected)
