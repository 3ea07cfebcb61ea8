import math

import numpy as np
import pytest

import truckdrone
from truckdrone import InputError

TABLE = "id,x,y,drone\nD,0,0,no\n007,4.5,0,yes\nZoë,4,3,no\n"
AGATZ = """#MAXFLY 7.5
#NOVISIT 2
/*The speed of the Truck*/
1.0
/*The speed of the Drone*/
0.25
/*Number of Nodes*/
3
0 0 depot
3 4 loc1
6 8 loc2
"""
MOTHERSHIP = "//Name=x\nJ=2\nMT=15\nVd=3\nVv=1\n\np: position coordinates = \n0 0\n1 2\n3 4\n"


@pytest.fixture
def read(tmp_path):
    def from_content(content, problem="fstsp", **parameters):
        (tmp_path / "in.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return truckdrone.read(problem, tmp_path / "in.txt", **parameters)

    return from_content


@pytest.fixture
def murray(tmp_path):
    """One-way times; the last column is the way back to the depot."""
    for name, text in {
        "tau.csv": "0,1,9,0\n99,0,2,8\n99,7,0,3\n0,0,0,0\n",
        "tauprime.csv": "0,5,5,0\n5,0,5,5\n5,5,0,5\n0,0,0,0\n",
        "Cprime.csv": "2",
        "nodes.csv": "0, 0, 0, 0.4 \n1, 1, 0, 1 \n2, 1, 1, 0 \n3, 0, 0, 0 \n",
    }.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.replace("\n", "\r\n").encode("cp1252"),
        TABLE.replace(",", ";").replace(".", ","),
        "My customers\n\n" + TABLE.replace(",", "\t").replace("id", "Name") + "\t\t\n",
        "note,id,X,Y,drone,role\n,007,4.5,0,TRUE,\nhi,D,0,0,0,Depot\n,Zoë,4,3,n,customer\n",
    ],
)
def test_table_in_its_usual_guises(read, content):
    instance = read(content)
    assert instance.ids == ("D", "007", "Zoë", "D")
    assert instance.xy.tolist() == [[0, 0], [4.5, 0], [4, 3], [0, 0]]
    assert instance.eligible == [1]


def test_latitude_and_longitude_give_kilometres(read):
    instance = read("id,lat,lon\nD,60,179.5\nnorth,61,179.5\neast,60,-179.5\n")
    assert [instance.truck[0, 1], instance.truck[0, 2]] == pytest.approx(
        [111.195, 55.597], abs=1e-3
    )


def test_mothership_points_are_in_degrees_if_the_input_is(read):
    instance = read("id,lat,lon\nD,60,10\na,60.3,10\nb,60.1,10.6\n", "mdrp", endurance=5)
    result = truckdrone.solve(instance)
    assert result.status == "optimal"
    assert np.allclose(result.plan["sorties"][0]["launch"], (10.3, 60.15), atol=0.31)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,x,y\n", "no rows"),
        ("a,b\n1,2\n", "no known format"),
        (b"\x00\x01\x02", "not a text file"),
        (TABLE + "e,nan,1,no\n", "row 5, column x: expected a finite number"),
        (TABLE + "e,1\n", "row 5: 2 cells"),
        (TABLE + "e,1,5,2,5,no\n", "row 5: 6 cells"),
        (TABLE + "D,1,1,no\n", "row 5, column id: 'D' occurs more than once"),
        (TABLE + "e,1,1,maybe\n", "row 5, column drone"),
        ("id,lat,lon\nD,91,0\n", "column lat: 91 is outside"),
        ("id,x,y,role\na,0,0,depot\nb,1,1,depot\n", "row 3, column role: .* but 2 have"),
        ("id,x,y,role\na,0,0,depot\nb,1,1,stop\n", "no launch sites"),
        ("# set endurence=3\n" + TABLE, "did you mean 'endurance'"),
        (AGATZ.removesuffix("6 8 loc2\n"), "announces 3 nodes, but lists 2"),
        (AGATZ.replace("NOVISIT 2", "NOVISIT 3"), "no node 3"),
        (MOTHERSHIP + "5 6\n", "announces 2 targets"),
        ("0 0 1 1\n0 0 2 2\n", "pick one with index=0 to 1"),
    ],
)
def test_bad_file_is_named_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_murray_folder_with_one_way_times(murray):
    instance = truckdrone.read("fstsp", murray)
    assert (instance.endurance, instance.launch_time, instance.recovery_time) == (20, 1, 1)
    assert instance.eligible == [2]
    for method in ("exact", "model", "murray-chu"):
        assert truckdrone.solve(instance, method).objective == pytest.approx(1 + 2 + 3)
    with pytest.raises(InputError, match="drone_speed cannot be set"):
        truckdrone.read("fstsp", murray, drone_speed=3)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("tau.csv", "0,1,9,0\n9,0,2\n9,7,0,3\n0,0,0,0\n", "row 2: 3 numbers"),
        ("tau.csv", "0,1,9,0\n9,0,-2,8\n9,7,0,3\n0,0,0,0\n", "row 2, column 3: .* negative"),
        ("Cprime.csv", "3", "3 is not a customer"),
    ],
)
def test_broken_murray_folder(murray, name, text, message):
    (murray / name).write_text(text)
    with pytest.raises(InputError, match=message):
        truckdrone.read("fstsp", murray)


def test_agatz_file_brings_its_rules_and_poikonens_does_not(read):
    instance = read(AGATZ, "tspd")
    assert (instance.rules, instance.drone_speed, instance.endurance) == ("agatz", 4, 7.5)
    assert instance.eligible == [1]
    assert read(AGATZ, "fstsp").rules == "murray-chu"
    plain = read(AGATZ[AGATZ.index("/*Number") :], "tspd")
    assert (plain.rules, plain.drone_speed, plain.endurance) == ("poikonen", 2, math.inf)


def test_instance_rows_and_mothership_files(read):
    assert read("0 0 1 1\n0 0 2 2\n", "tspd", index=1).xy[1].tolist() == [2, 2]
    instance = read(MOTHERSHIP, "mdrp", endurance=9)
    assert (instance.drone_speed, instance.endurance, instance.xy[2].tolist()) == (3, 9, [3, 4])


def tsplib(kind, body, size=3):
    return f"NAME: x\nTYPE : TSP\nDIMENSION:{size}\nEDGE_WEIGHT_TYPE : {kind}\n{body}\nEOF\n"


@pytest.mark.parametrize(
    ("kind", "second", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),  # halves round up
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.2 2.2", 3),
        ("MAX_2D", "1.2 2.6", 3),
        ("ATT", "10 10", 5),
        ("GEO", "0 1.30", 167),  # a degree and 30 minutes along the equator
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
    ],
)
def test_tsplib_distance_types(read, kind, second, distance):
    first = " 0" * len(second.split())
    instance = read(tsplib(kind, f"NODE_COORD_SECTION\n1{first} 2\n{second}", 2), "tsp")
    assert (instance.ids, instance.truck[0, 1]) == (("1", "2", "1"), distance)


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5 2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_tsplib_layouts_whatever_the_line_breaks(read, layout, numbers):
    for broken in (numbers, numbers.replace(" ", "\n"), numbers.replace(" ", "\n ", 2)):
        text = tsplib("EXPLICIT", f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{broken}", 4)
        matrix = read(text, "tsp").truck.matrix[:4, :4]
        assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert truckdrone.solve(read(text, "tspd")).status == "optimal"
    with pytest.raises(InputError, match="has no planar coordinates"):
        read(text, "mdrp")
    with pytest.raises(InputError, match="numbers, but needs"):
        read(text.replace("EOF", "7"), "tsp")


def test_gtsplib_sets_and_saleu_files(read):
    nodes = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n"
    instance = read(tsplib("EUC_2D", nodes + "GTSP_SET_SECTION\n1 1 3 -1 2\n2 -1"), "gtsp")
    assert instance.sets == ((1,), (0, 2))
    with pytest.raises(InputError, match="gtsp needs sets"):
        read(tsplib("EUC_2D", nodes), "gtsp")
    saleu = read(
        "NUM DRONES,2\nNUM TRUCKS,1\nTRUCK SPEED,1\nDRONE SPEED,5\n0 0 0 0\n1 3 4 1\n2 3 4 0\n",
        "pdstsp",
    )
    assert (saleu.drones, saleu.in_range, saleu.truck[0, 1], saleu.round_trips[2]) == (
        2,
        (2,),
        7,
        2,
    )


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\r\n0;1,5;9;0\r\n9;0;2;8\r\n9;7;0;3\r\n0;0;0;0\r\n;;;\r\n",
        "0\t1.5\t9\t0\n9\t0\t2\t8\n9\t7\t0\t3\n0\t0\t0\t0\n",
        '"0","1.5","9","0",\n9,0,2,8,\n9,7,0,3,\n0,\t0,\t0,\t0,\n',
    ],
)
def test_murray_folder_as_a_spreadsheet_saves_it(murray, text):
    (murray / "tau.csv").write_text(text)
    times = truckdrone.read("fstsp", murray).truck.matrix
    assert times[:3, :3].tolist() == [[0, 1.5, 9], [8, 0, 2], [3, 7, 0]]


def test_murray_folder_has_endurance_30_for_the_pdstsp(murray):
    assert truckdrone.read("pdstsp", murray).parameters == {"drones": 1, "endurance": 30}
