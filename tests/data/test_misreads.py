"""Ordinary inputs that could be taken the wrong way: times, their order, clocks and places."""

import csv
import datetime
import json

import networkx
import numpy as np
import pytest
from conftest import ROOT

import truckdrone
from truckdrone import InputError

INPUTS = ROOT / "tests" / "inputs"
OPEN, TRUCKS_ALONE = {"open_route": True}, {"drones": 0, "time_windows": True}
REPLIES = "by-id google-routes google graphhopper valhalla-concise valhalla"


def read(problem, folder, table, times=None, **settings):
    settings |= {"truck_times": INPUTS / folder / times} if times else {}
    return truckdrone.read(problem, INPUTS / folder / table, **settings)


@pytest.mark.parametrize(
    ("given", "settings", "optimum"),
    [
        ("tsp pairs-wrong-column sites.csv parts.csv", {}, 1709),
        ("tsp pairs-wrong-column sites.csv departure.csv", {}, 1709),
        ("tsp matrix-order sites.csv reply.json", OPEN, 1343),
        ("tsp matrix-order first.csv columns.json", {}, 1709),
        ("tsp matrix-order first.csv vroom.json", OPEN, 1343),
        *((f"tsp reply-formats sites.csv {own}.json", OPEN, 1343) for own in REPLIES.split()),
        ("vrpd clock-times sites.csv", TRUCKS_ALONE, 600),
        ("vrpd clock-times sites.xlsx", TRUCKS_ALONE, 600),
        ("vrpd clock-times sites.csv", TRUCKS_ALONE | {"time_unit": "seconds"}, 9 * 3600 + 30),
        ("vrpd unread-files two-matrices.vrp", {"drones": 0, "trucks": 1}, 1953),
        ("vrpd unread-files tsptw.txt", {"drones": 0}, 1773),
        ("tsp unread-files colon.txt", {}, 120),
        ("tsp unread-files wkt.csv", {}, 12_000),
    ],
)
def test_the_optimum(given, settings, optimum):
    assert truckdrone.solve(read(*given.split(), **settings)).objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("given", "settings", "note"),
    [
        ("tsp matrix-order sites.csv plain.csv", {}, "'hub' is not the table's first row"),
        ("tsp reply-snapped-far sites.csv reply.json", {}, "4 of 4 lie over 1 km off"),
        ("pdstsp seconds-and-hours sites.csv reply.json", {"drone_speed": 60}, "times as fast"),
        ("vrpd service-time-truck sites.csv", {}, "the truck's is named truck_service_time"),
        ("tsp depot-not-first named.csv", {}, "'a', is the depot, though 'depot' looks"),
        ("tsp depot-not-first marked.csv", {}, "'a', is the depot, though 'hub' looks"),
        ("tsp unreachable-unnamed sites.csv reply.json", {}, "the truck cannot reach 'c'"),
        ("vrpd clock-times sites.csv", TRUCKS_ALONE, "clock times count in minutes"),
    ],
)
def test_the_note(given, settings, note):
    assert note in " ".join(read(*given.split(), **settings).notes)


def test_a_reply_in_the_tables_order_needs_no_note():
    assert read("tsp", "seconds-and-hours", "sites.csv", "reply.json").notes == []


def test_a_repeated_column_is_refused_once_it_is_read():
    with pytest.raises(InputError, match="the column ready occurs twice"):
        read("vrpd", "several-windows", "twice.csv", **TRUCKS_ALONE)
    assert truckdrone.solve(read("tsp", "several-windows", "twice.csv")).objective == 120


def test_a_list_with_two_likely_times_names_them(tmp_path):
    (tmp_path / "t.csv").write_text("from,to,car_time,bike_time,terminal\n0,1,3,4,1\n1,0,3,4,1\n")
    with pytest.raises(InputError, match="any of car_time, bike_time;"):
        truckdrone.read("tsp", [[0, 0], [1, 1]], truck_times=tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("reply", "fail"),
    [
        ("google", lambda r: r["rows"][0]["elements"].__setitem__(1, {"status": "ZERO_RESULTS"})),
        ("google-routes", lambda r: r[4].update(condition="ROUTE_NOT_FOUND", duration="0s")),
        ("google-routes", lambda r: r[4].update(status={"code": 5})),
        ("valhalla", lambda r: r["sources_to_targets"][0][1].update(time=None)),
        ("graphhopper", lambda r: r["times"][0].__setitem__(1, None)),
        ("by-id", lambda r: r["hub"].update(a=None)),
    ],
)
def test_a_failed_element_closes_its_arc(reply, fail):
    document = json.loads((INPUTS / "reply-formats" / f"{reply}.json").read_text())
    fail(document)
    instance = read("tsp", "reply-formats", "sites.csv", truck_times=document)
    assert instance.closed_arcs == {(0, 1), (instance.end, 1)}


@pytest.mark.parametrize("orient", ["dict", "list", "series", "split", "records", "index"])
def test_a_dataframe_as_a_dict(orient):
    pandas = pytest.importorskip("pandas")
    sites = pandas.DataFrame({"id": [10, 30, 20], "x": [5, 17, 29], "y": [3, 11, 40]})
    instance = truckdrone.read("tsp", sites.to_dict(orient))
    assert truckdrone.solve(instance).objective == pytest.approx(89.909, abs=1e-3)


def test_whole_numbers_as_a_matrixs_labels():
    pandas = pytest.importorskip("pandas")
    sites = {"id": [10, 30, 20], "x": [5, 17, 29], "y": [3, 11, 40]}
    times = pandas.DataFrame([[0, 1, 50], [50, 0, 2], [3, 50, 0]], sites["id"], sites["id"])
    for frame in times.sort_index(), times.sort_index().sort_index(axis=1):
        instance = truckdrone.read("tsp", sites, truck_times=frame)
        assert truckdrone.solve(instance).plan["tour"] == ["10", "30", "20", "10"]


def windows_of(ready, due):
    table = {"x": range(len(ready)), "y": range(len(ready)), "ready": ready, "due": due}
    windows = truckdrone.read("vrpd", table, time_windows=True).windows
    return windows.ready[:-1].tolist(), [windows.due[-1], *windows.due[1:-1].tolist()]


@pytest.mark.parametrize(
    "spell",
    [
        lambda h, m: f"{h}:{m:02}",
        lambda h, m: f"{h % 12 or 12}:{m:02} {'PM' if h >= 12 else 'am'}",
        lambda h, m: f"2026-03-02T{h:02}:{m:02}:00",
        lambda h, m: f"2026-03-02T{h - (h > 8):02}:{m:02}:00+0{2 - (h > 8)}:00",
        lambda h, m: f"02.03.2026 {h}:{m:02}",
        lambda h, m: f"3/14/2026 {h}:{m:02}",
        lambda h, m: f"2 Mar 2026 {h}:{m:02}",
        datetime.time,
        lambda h, m: datetime.timedelta(hours=h, minutes=m),
        lambda h, m: np.datetime64(f"2026-03-02T{h:02}:{m:02}", "ns"),
    ],
)
def test_clock_times_count_in_minutes_from_midnight(spell):
    found = windows_of([spell(8, 0), spell(12, 30)], [spell(18, 0), spell(13, 5)])
    assert found == ([480, 750], [1080, 785])


def test_a_spreadsheets_day_numbers_get_a_note():
    table = {"x": [0, 1], "y": [0, 1], "ready": [46083.25, 46083.5]}
    assert "day numbers" in truckdrone.read("vrpd", table, time_windows=True).notes[0]


def test_windows_across_midnight():
    found = windows_of(["22:00", "23:30", "01:00", "21:00"], ["06:00", "00:30", "02:00", "23:00"])
    assert found == ([1320, 1410, 1500, 1260], [1800, 1470, 1560, 1380])


@pytest.mark.parametrize(
    ("ready", "due", "message"),
    [
        (["8:00", "noon"], ["18:00", "13:00"], "holds 'noon'; a window needs"),
        (["8:00", "9"], ["18:00", "13:00"], "mixes clock times with '9'"),
        ([8, 9], ["18:00", "13:00"], "ready holds plain numbers, but due"),
    ],
)
def test_a_doubtful_window_is_refused(ready, due, message):
    with pytest.raises(InputError, match=message):
        windows_of(ready, due)


def test_schedules_show_clock_times(run):
    table = INPUTS / "clock-times/sites.csv"
    given = "--set drones=0 --set time_windows=yes --schedule s.csv --plot p.png --output r.json"
    status, out, _ = run(f"solve vrpd {table} {given}")
    assert status == 0 and "600, which is 10:00:00" in out and "08:00:00" in out
    with open("s.csv") as file:  # noqa: PTH123
        assert list(csv.DictReader(file))[-1]["end"] == "10:00:00"
    assert run(f"check vrpd {table} r.json")[0] == 0


def test_a_variant_keeps_its_own_time_unit():
    class Own(truckdrone.Variant):
        base = "tsp"
        time_unit: float = 60.0

    assert truckdrone.read(Own, [[0, 0], [1, 1]], time_unit=5).variant.time_unit == 5


def test_points_in_degrees():
    table = {"id": ["D", "a"], "geometry": ["POINT (13.4 52.5)", "POINT Z (13.4 52.6 30)"]}
    instance = truckdrone.read("tsp", table)
    assert instance.truck[0, 1] == pytest.approx(11.12, abs=0.01)
    assert "read as longitude and latitude" in instance.notes[0]


def test_a_locked_gate_stops_the_truck_and_osmnx_gets_a_note():
    graph = networkx.Graph()
    networkx.add_path(graph, [(0, 0), (1, 0), (2, 0)], osmid=1)
    networkx.add_path(graph, [(0, 0), (0, 3), (2, 3), (2, 0)], osmid=2)
    open_road = truckdrone.read("tsp", [[0, 0], [2, 0]], roads=graph)
    assert open_road.truck[0, 1] == 2 and "OSMnx drops those tags" in open_road.notes[0]
    graph.nodes[1, 0].update(barrier="gate", locked="yes")
    assert truckdrone.read("tsp", [[0, 0], [2, 0]], roads=graph).truck[0, 1] == 8


def test_the_fleet_in_a_files_name_is_only_the_least(tmp_path):
    (tmp_path / "a.vrp").write_text(
        "NAME : own-n2-k1\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 5\n"
        "NODE_COORD_SECTION\n1 0 0\n2 3 4\nDEMAND_SECTION\n1 0\n2 1\n"
    )
    assert "only the least fleet" in truckdrone.read("vrpd", tmp_path / "a.vrp").notes[0]
    assert not truckdrone.read("vrpd", tmp_path / "a.vrp", trucks=2).notes
