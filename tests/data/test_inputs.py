"""Whatever an input says is honoured, named in a note, or refused."""

import bz2
import gzip
import json
import lzma
import math
import zipfile

import networkx
import pytest
from conftest import ROOT

import truckdrone
from truckdrone import InputError

pytestmark = pytest.mark.quick

INPUTS = ROOT / "tests" / "inputs"
#: The two-way street from the depot to its customer, one way of it, and the way round.
STRAIGHT, ONE_WAY, ROUND = 2.19012, 6.63785, 11.0856


def solved(run, folder, line):
    words = [
        str(INPUTS / folder / w) if (INPUTS / folder / w).is_file() else w for w in line.split()
    ]
    status, out, err = run(f"solve {' '.join(words)} --json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.parametrize(
    ("folder", "line", "expected"),
    [
        ("big-entry", "tsp sites.csv --truck-times times.csv", 2.87),
        ("big-entry", "tspd sites.csv --truck-times times.csv --formulation flow", 1.245215),
        ("no-route-cell", "tsp sites.csv --truck-times times.csv", 4),
        ("osm-closed-roads", "tsp sites.csv --roads hgv.osm", ROUND),
        ("osm-closed-roads", "tsp sites.csv --roads motor_vehicle.osm", ROUND),
        ("osm-closed-roads", "tsp sites.csv --roads private.osm", ROUND),
        ("osm-implied-oneway", "tsp sites.csv --roads circular.osm", ONE_WAY),
        ("osm-implied-oneway", "tsp sites.csv --roads motorway.osm", ONE_WAY),
        ("osm-clipped", "tsp sites.csv --roads clipped.osm", STRAIGHT),
        ("graphml-all-oneway", "tsp sites.csv --roads roads.graphml", STRAIGHT),
        ("graphml-footway", "tsp sites.csv --roads all.graphml", ROUND),
        ("graphml-old-crs", "tsp sites.csv --roads roads.graphml", 2.0),
        ("vrplib-rounding", "tsp r.vrp", 2),
        ("vrplib-rounding", "tsp r.vrp --set rounded=no", 3.256),
        # The truck waits until 500, serves for 10, and drives 30 home.
        ("vrplib-dropped-constraints", "vrpd windows.vrp --set drones=0", 540),
        ("table-ignored-columns", "tspd windows.csv --set time_windows=yes", 101.5),
        ("unread-formats", "tsp two.csv --truck-times pairs.csv", 210),
        ("unread-formats", "tsp two.csv --truck-times times.json", 210),
        ("unread-formats", "tsp exact.vrp", 12),
        ("unread-formats", "tsp tbl_locations.csv", STRAIGHT),
        ("unread-formats", "tsp points.geojson", 2 * STRAIGHT),
        ("unread-formats", "tsp sacramento.txt", 2.5**0.5 + 3.25**0.5 + 10.25**0.5),
        ("unread-formats", "vrpd solomon.txt --set drones=0", 10 + 5 + 5),
    ],
)
def test_sample_gives_its_right_value(run, folder, line, expected):
    result = solved(run, folder, line)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(expected, rel=1e-3))


@pytest.mark.parametrize(
    ("folder", "line", "named"),
    [
        ("no-route-cell", "tsp sites.csv --truck-times times.csv", ["1 arc is closed"]),
        ("vrplib-dropped-constraints", "vrpd windows.vrp --set drones=0", ["DISTANCE"]),
        ("vrplib-dropped-constraints", "tsp windows.vrp", ["time_windows=yes", "capacity=99"]),
        ("vrplib-dropped-constraints", "tsp capacity.vrp", ["trucks=1", "weight"]),
        ("table-ignored-columns", "tspd windows.csv", ["ready_time, due_time", "time_windows"]),
        ("osm-clipped", "tsp sites.csv --roads clipped.osm", ["leave the extract"]),
    ],
)
def test_what_is_not_honoured_is_named(run, folder, line, named):
    notes = " ".join(solved(run, folder, line)["notes"])
    assert all(word in notes for word in named), notes


def test_the_summary_shows_the_notes(run):
    assert "ready_time" in run(f"solve tspd {INPUTS}/table-ignored-columns/windows.csv")[1]


def test_a_capacity_per_truck_is_honoured_if_all_are_alike(tmp_path):
    file = INPUTS / "vrplib-dropped-constraints/fleet.vrp"
    for problem in "htdd", "vrpd":
        assert truckdrone.solve(truckdrone.read(problem, file, drones=0)).status == "infeasible"
    (tmp_path / "m.vrp").write_text(file.read_text().replace("1 7\n", "1 7\n2 9\n"))
    with pytest.raises(InputError, match="different for each truck: 7, 9"):
        truckdrone.read("htdd", tmp_path / "m.vrp")
    assert "different for each truck" in truckdrone.read("tsp", tmp_path / "m.vrp").notes[-1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CAPACITY : 7", "CAPACITY : 7 3", "CAPACITY must be one number"),
        ("CAPACITY : 7", "CAPACITY : 7\nCAPACITY : 9", "CAPACITY 2 times"),
        ("CVRP", "SOP", "precedences"),
    ],
)
def test_a_value_that_would_be_misread_is_refused(tmp_path, old, new, message):
    text = (INPUTS / "vrplib-dropped-constraints/capacity.vrp").read_text()
    (tmp_path / "m.vrp").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        truckdrone.read("htdd", tmp_path / "m.vrp")


def test_a_type_column_marks_the_depot(tmp_path):
    instance = truckdrone.read("tspd", INPUTS / "table-ignored-columns/type.csv")
    assert (instance.ids[0], instance.notes) == ("hub", [])
    (tmp_path / "t.csv").write_text("id,x,y,Type,weight\na,0,0,shop,1\nb,1,1,flat,2\n")
    instance = truckdrone.read("tspd", tmp_path / "t.csv")
    assert instance.ids[0] == "a" and instance.notes[0].endswith("columns: Type, weight")


def read_matrix(tmp_path, text):
    (tmp_path / "m.csv").write_text(text, "utf-8")
    return truckdrone.read(
        "tsp", INPUTS / "no-route-cell/sites.csv", truck_times=tmp_path / "m.csv"
    )


@pytest.mark.parametrize("word", ["inf", "Infinity", "null", "NA", "#N/A", "nan"])
def test_words_that_close_an_arc(tmp_path, word):
    times = read_matrix(tmp_path, f"0,1,{word}\n1,0,1\n2,1,0\n").sites.truck_times
    assert times.tolist() == [[0, 1, math.inf], [1, 0, 1], [2, 1, 0]]


@pytest.mark.parametrize(
    "text", ["0,1,2\n,0,1\n,,0\n", "0,,\n1,0,\n2,1,0\n", "0,NA,NA\n1,0,NA\n2,1,0"]
)
def test_a_triangular_matrix_closes_no_roads(tmp_path, text):
    with pytest.raises(InputError, match=r"blank|there are 3 sites|one triangle"):
        read_matrix(tmp_path, text)


def round_trip(tmp_path, way, node=""):
    def tags(text):
        return "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in text.split())

    text = (INPUTS / "osm-clipped/clipped.osm").read_text()
    old = text[text.index('<way id="11">') : text.index('<way id="12">')]
    new = f'<node id="5" lat="10" lon="20.005">{tags(node)}</node><way id="11">'
    new += f'<nd ref="1"/><nd ref="5"/><nd ref="2"/>{tags("highway=residential " + way)}</way>'
    (tmp_path / "r.osm").write_text(text.replace(old, new))
    instance = truckdrone.read("tsp", INPUTS / "osm-clipped/sites.csv", roads=tmp_path / "r.osm")
    return pytest.approx(instance.truck[0, 1] + instance.truck[1, 0], rel=1e-4)


@pytest.mark.parametrize(
    ("way", "node", "expected"),
    [
        ("vehicle=no", "", ROUND),
        ("motorcar=no", "", ROUND),
        ("motor_vehicle=agricultural;forestry", "", ROUND),
        ("access=yes hgv=no", "", ROUND),
        ("access=no hgv=delivery", "", STRAIGHT),
        ("vehicle=no motor_vehicle=destination", "", STRAIGHT),
        ("motor_vehicle=no delivery=yes", "", STRAIGHT),
        ("highway=pedestrian access=yes", "", ROUND),
        ("highway=pedestrian motor_vehicle=delivery", "", STRAIGHT),
        ("highway=motorway oneway=no", "", STRAIGHT),
        ("junction=roundabout", "", ONE_WAY),
        ("oneway=-1", "", ONE_WAY),
        ("hgv:backward=no", "", ONE_WAY),
        ("", "barrier=bollard", ROUND),
        ("", "barrier=bollard motor_vehicle=delivery", STRAIGHT),
        ("", "barrier=gate", STRAIGHT),
        ("", "barrier=gate access=private", ROUND),
    ],
)
def test_osm_tags(tmp_path, way, node, expected):
    assert round_trip(tmp_path, way, node) == expected


def test_a_joined_edge_is_closed_if_a_part_is_and_a_plain_graph_keeps_its_directions():
    graph = networkx.DiGraph()
    networkx.add_cycle(graph, [(0, 0), (1, 0), (1, 1)])
    graph.add_edge((1, 0), (0, 0), highway="['residential', 'steps']")
    instance = truckdrone.read("tsp", INPUTS / "no-route-cell/sites.csv", roads=graph)
    assert instance.truck[1, 0] == pytest.approx(1 + 2**0.5)


@pytest.mark.parametrize("crs", ["{'init': 'epsg:4326'}", "+init=epsg:4326 +no_defs"])
def test_old_names_of_longitude_and_latitude(tmp_path, crs):
    text = (INPUTS / "graphml-all-oneway/roads.graphml").read_text()
    (tmp_path / "r.graphml").write_text(text.replace("epsg:4326", crs))
    with pytest.raises(InputError, match="is in degrees"):
        truckdrone.read("tsp", INPUTS / "no-route-cell/sites.csv", roads=tmp_path / "r.graphml")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_files_are_read(tmp_path, packer):
    for name in "sites.csv", "times.csv":
        (tmp_path / name).write_bytes(packer.compress((INPUTS / "big-entry" / name).read_bytes()))
    instance = truckdrone.read("tsp", tmp_path / "sites.csv", truck_times=tmp_path / "times.csv")
    assert instance.truck[0, 1] == 0.21


def test_other_binary_files_are_told_what_would_work(tmp_path):
    (tmp_path / "r.pbf").write_bytes(b"\0\0\0\x0e\n\tOSMHeader\x18\x9c\x01")
    (tmp_path / "r.gpkg").write_bytes(b"SQLite format 3\0\x10\0")
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as archive:
        archive.writestr("t.csv", "x,y\n0,0\n")
    for name, advice in ("r.pbf", "OSM XML"), ("r.gpkg", "GraphML"), ("r.zip", "unpack it"):
        with pytest.raises(InputError, match=advice):
            truckdrone.read("tsp", INPUTS / "osm-clipped/sites.csv", roads=tmp_path / name)
        with pytest.raises(InputError, match=advice):
            truckdrone.read("tsp", tmp_path / name)


@pytest.mark.parametrize("limit", [0, 0.3])
def test_a_warm_start_is_not_lost(run, limit):
    line = f"fstsp sites.csv --formulation flow --set warm_start=yes --time-limit {limit}"
    assert solved(run, "warm-start-lost", line)["status"] == "feasible"


def test_the_files_of_ha_et_al_are_read_in_minutes(tmp_path):
    instance = truckdrone.read("fstsp", INPUTS / "unread-formats/ha.txt")
    assert (instance.truck[0, 1], instance.drone[0, 1]) == pytest.approx((7.5, 2 * 7.8125**0.5))
    assert (instance.endurance, instance.launch_time, instance.recovery_time) == (30, 1.2, 1.2)
    assert (instance.eligible, instance.notes, instance.rules) == ([1], [], "ha")
    text = (INPUTS / "unread-formats/ha.txt").read_text()
    (tmp_path / "short.txt").write_text(text.replace("2 1.5 3.5 1\n", ""))
    with pytest.raises(truckdrone.InputError, match="CUSTOMER_SIZE does not fit"):
        truckdrone.read("fstsp", tmp_path / "short.txt")
    (tmp_path / "waits.txt").write_text("WAITING_TIME: 0.1\nTRUCK_COST: 3\n" + text)
    priced = truckdrone.read(ROOT / "examples/least_cost.py", tmp_path / "waits.txt")
    assert priced.rules == "murray-chu"
    assert priced.truck_cost == 3 and "WAITING_TIME" in priced.notes[0]
