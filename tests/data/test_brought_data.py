"""The formats that users bring, and instances from Python objects."""

import json
import math

import networkx
import numpy as np
import pandas as pd
import pytest
import vrplib
from conftest import ROOT

import truckdrone
from truckdrone import InputError

pytestmark = pytest.mark.quick

INPUTS = ROOT / "tests" / "inputs"
SAMPLES = INPUTS / "unread-formats"
TIMES = [[0, 1, 2], [3, 0, math.inf], [5, 6, 0]]
WITH_NULL = [[0, 1, 2], [3, 0, None], [5, 6, 0]]
TABLE = {"id": ["d", "a", "b"], "x": [0, 3, 3], "y": [0, 0, 4]}


def test_solomons_file_gives_what_the_vrplib_package_reads():
    instance = truckdrone.read("vrpd", SAMPLES / "solomon.txt")
    theirs = vrplib.read_instance(SAMPLES / "solomon.txt", instance_format="solomon")
    assert (instance.trucks, instance.capacity) == (theirs["vehicles"], theirs["capacity"])
    assert instance.truck.matrix[:2, :2] == pytest.approx(theirs["edge_weight"])
    assert (instance.windows.ready[1], instance.windows.due[1]) == tuple(theirs["time_window"][1])
    assert (instance.windows.due[-1], instance.weights[1], instance.truck_service[1]) == (500, 7, 5)


def test_a_folder_without_cprime_and_an_unknown_format():
    assert truckdrone.read("fstsp", INPUTS / "folder-without-cprime/case").eligible == [2]
    with pytest.raises(InputError, match="no known format"):
        truckdrone.read("fstsp", SAMPLES / "ponza.dat")


def test_geojson_properties_are_columns(tmp_path):
    def point(x, **properties):
        geometry = {"type": "Point", "coordinates": [x, 10, 55]}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    line = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": []}}
    features = [point(20.01, name="007", drone=False), line, point(20, name="hub", role="depot")]
    (tmp_path / "p.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    instance = truckdrone.read("tspd", tmp_path / "p.json")
    assert (instance.ids[:2], instance.eligible) == (("hub", "007"), [])
    assert instance.notes == ["features that are no points are not used: 1"]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"code": "Ok", "durations": WITH_NULL, "sources": []}),
        json.dumps({"matrices": {"car": {"durations": WITH_NULL}}, "jobs": []}),
        json.dumps(WITH_NULL),
        "km;Dest;Origin;Time (s)\n9;a;d;1\n9;b;d;2\n9;d;a;3\n9;b;a;NA\n9;d;b;5\n9;a;b;6,0\n",
        "d,a,1\nd,b,2\na,d,3\na,b,inf\nb,d,5\nb,a,6\n",
    ],
)
def test_lists_of_times(tmp_path, text):
    (tmp_path / "t").write_text(text)
    sites = truckdrone.read(
        "tspd", TABLE, truck_times=tmp_path / "t", drone_times=tmp_path / "t"
    ).sites
    assert sites.truck_times.tolist() == sites.drone_times.tolist() == TIMES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"code": "NoTable", "message": "No table found"}', "No table found"),
        ('{"distances": [[0]]}', "no `durations`"),
        ('{"durations": [[0, 1, 2]]}', "3 rows of 3"),
        ('{"matrices": {"car": {}, "bike": {}}}', "one profile"),
        ("from,to,time\nd,a,1\n", "no time from 'd' to 'b'"),
        ("from,to,time\nd,a,1\nd,a,2\n", "a second time"),
        ("from,to,time\nd,z,1\n", "'z' is not an id"),
    ],
)
def test_faulty_lists_of_times(tmp_path, text, message):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match=message):
        truckdrone.read("tsp", TABLE, truck_times=tmp_path / "t")


def test_a_closed_flight_is_never_flown_and_the_result_remembers_the_file(run, tmp_path):
    (tmp_path / "f.csv").write_text("0,9,inf,9\n9,0,9,9\ninf,9,0,9\n9,9,9,0\n".replace("9", "0.1"))
    assert run("solve tspd small.csv --drone-times f.csv --output r.json")[0] == 0
    plan = truckdrone.Result.load("r.json").plan["operations"]
    assert all(
        "D" not in own["truck"][:: len(own["truck"]) - 1]
        for own in plan
        if own["flights"] == [["b"]]
    )
    assert run("check tspd small.csv r.json")[0] == 0


def test_frames_and_arrays_give_what_a_file_gives():
    frame = pd.DataFrame(TABLE | {"drone": [False, True, None], "due": [np.nan, 7.5, 9]})
    for source in frame, frame.set_index("id"):
        instance = truckdrone.read("tspd", source, time_windows=True)
        assert (instance.ids[:3], instance.windows.due[1]) == (("d", "a", "b"), 7.5)
    assert truckdrone.solve(truckdrone.read("tsp", frame[["x", "y"]].to_numpy())).objective == 12
    labelled = pd.DataFrame(WITH_NULL, list("dab"), list("dab")).loc[list("bda"), list("abd")]
    assert truckdrone.read("tsp", frame, truck_times=labelled).sites.truck_times.tolist() == TIMES
    assert (
        truckdrone.solve(truckdrone.read("tsp", None, truck_times=np.array(TIMES))).objective == 11
    )
    with pytest.raises(InputError, match="needs coordinates, or else drone_times"):
        truckdrone.read("tspd", None, truck_times=TIMES)
    with pytest.raises(InputError, match="row 2, column x"):
        truckdrone.read("tsp", frame.assign(x=[0, None, 1]))


@pytest.mark.parametrize(
    ("tags", "speed"),
    [
        ({"highway": "residential"}, 25),
        ({"highway": "primary", "maxspeed": "RO:urban"}, 50),
        ({"highway": "primary", "maxspeed": "DE:zone30"}, 30),
        ({"highway": "primary", "maxspeed": "walk"}, 6),
        ({"highway": "primary", "maxspeed": "signals"}, 60),
        ({"highway": "primary", "maxspeed": "30 mph"}, 48.28),
        ({"highway": "primary", "maxspeed": "['70', '20 mph']"}, 32.187),
        ({"highway": "trunk", "maxspeed": "100", "maxspeed:hgv": "60"}, 60),
        ({"highway": "trunk", "speed_kph": "71.5"}, 71.5),
    ],
)
def test_road_speeds_give_minutes(tags, speed):
    graph = networkx.Graph(crs="epsg:4326")
    graph.add_edge((20.0, 10.0), (20.01, 10.0), length=2000, **tags)
    instance = truckdrone.read("tsp", SAMPLES / "tbl_locations.csv", roads=graph, road_speeds=True)
    assert instance.truck[0, 1] == pytest.approx(60 * 2 / speed, rel=1e-4)


def test_a_result_from_before_capacities_is_checked_without_them(run, tmp_path):
    file = INPUTS / "vrplib-dropped-constraints/capacity.vrp"
    plan = {"trucks": [{"truck": list("12341")}]}
    for parameters, status in ({}, 0), ({"capacity": 7}, 1):
        result = {"format_version": 1, "problem": "vrpd", "plan": plan, "parameters": parameters}
        (tmp_path / "r.json").write_text(json.dumps(result))
        assert run(f"check vrpd {file} r.json")[0] == status
