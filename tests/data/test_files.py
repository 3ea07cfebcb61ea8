"""Files as people save them give the clean file's result; damaged ones give a clear error."""

import io
import json
import re
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from conftest import ROOT

import truckdrone
from truckdrone.data import sheets, text
from truckdrone.studies.cells import Cells
from truckdrone.studies.spec import read_grids

ROWS = [
    ["id", "x", "y", "weight", "drone"],
    ["Dépôt", 0, 0, 0, "no"],
    ["007", 4.5, -1.25, 1.5, "yes"],
    ["Müller & Co", 1200.5, 7, 2, "no"],
]
TIMES = [
    ["", "Dépôt", "007", "Müller & Co"],
    ["Dépôt", 0, 1.5, 9],
    ["007", 8, 0, 2],
    ["Müller & Co", 3.25, 7, 0],
]


def written(rows, separator=",", mark=".", end="\n"):
    cells = (
        [str(c).replace(".", mark) if isinstance(c, float) else str(c) for c in row] for row in rows
    )
    return "".join(separator.join(row) + end for row in cells)


def workbook(*tables, margin=0):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for rows in tables:
        sheet = book.create_sheet()
        for row in [["Round 12"], [], *rows]:
            sheet.append([None] * margin + [7 if cell == "007" else cell for cell in row])
            for cell in sheet[sheet.max_row]:
                cell.number_format = "000" if cell.value == 7 and "007" in row else "General"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


SAVED_AS = {
    "bom": lambda rows: written(rows).encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: written(rows, "\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda rows: written(rows).encode("utf-16-le"),
    "german excel": lambda rows: ("sep=;\r\n" + written(rows, ";", ",", "\r\n")).encode("cp1252"),
    "title and gaps": lambda rows: (
        "Round 12,,,\n\n" + written(rows, end=",,\n\n") + ",,,\n"
    ).encode(),
    "old mac, spaces": lambda rows: written(rows, " , ", end="\r").encode(),
    "xlsx": workbook,
    "xlsx with a margin": lambda rows: workbook(rows, margin=2),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_tables_and_matrices_however_saved(how, tmp_path):
    (tmp_path / "t").write_bytes(SAVED_AS[how](ROWS))
    (tmp_path / "m").write_bytes(SAVED_AS[how](TIMES))
    instance = truckdrone.read("htdd", tmp_path / "t", truck_times=tmp_path / "m")
    assert instance.ids[:3] == ("Dépôt", "007", "Müller & Co")
    assert instance.xy[:3].tolist() == [row[1:3] for row in ROWS[1:]]
    assert instance.weights[:3].tolist() == [0, 1.5, 2] and instance.eligible == [1]
    assert instance.truck.matrix[:3, :3].tolist() == [row[1:] for row in TIMES[1:]]


def test_synonyms_units_and_a_code_page(tmp_path):
    (tmp_path / "t").write_bytes(
        "Name;Note;LATITUDE;Lng;Demand (kg);Drone\n"
        "Łódź;x;51,5;19,5;;FALSE\nŻ;;51,6;19,5;2;True\n".encode("cp1250")
    )
    instance = truckdrone.read("htdd", tmp_path / "t", encoding="cp1250")
    assert (instance.ids[:2], instance.weights[1]) == (("Łódź", "Ż"), 2)
    assert instance.truck[0, 1] == pytest.approx(11.12, abs=0.01)


def test_an_id_that_rests_on_a_guessed_code_page_is_shown(tmp_path):
    def notes(name, saved_as, **stated):
        (tmp_path / "t").write_bytes(f"Tournée\nid,x,y\nD,0,0\n{name},1,1\n".encode(saved_as))
        return truckdrone.solve(truckdrone.read("tsp", tmp_path / "t", **stated)).notes

    assert "Windows-1252, which gives ids such as 'P³ock'" in notes("Płock", "cp1250")[0]
    assert notes("Płock", "cp1250", encoding="cp1250") == notes("Płock", "utf-8") == []
    assert notes("Plock", "cp1250") == []
    with pytest.raises(truckdrone.InputError, match="as in encoding=cp1250"):
        notes("Piešťany", "cp1250")


@pytest.mark.parametrize(
    "matrix",
    [
        "0,1,2\n3,0,4\n5,6,0",
        "- 1 2\n3 - 4\n5 6 -",
        "0,1,2\n0,1,2\n3,0,4\n5,6,0",
        "2,0,6,5\n1,4,0,3\n0,2,1,0",
        "from/to;2;0;1\n1;4;3;\n0;2;;1\n2;;5;6",
    ],
)
def test_a_matrix_with_or_without_ids(matrix, run, tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n0,0\n1,0\n0,1\n")
    (tmp_path / "m.csv").write_text(matrix)
    instance = truckdrone.read("tsp", "t.csv", truck_times="m.csv")
    assert instance.truck.matrix[:3, :3].tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert json.loads(run("solve tsp t.csv --truck-times m.csv --json")[1])["objective"] == 10


@pytest.mark.parametrize(
    ("table", "matrix", "cause"),
    [
        ("id,x,y\nD,0,0\na,NaN,1", None, "t.csv, row 3, column x: expected a finite number"),
        ("id,x,y\nD,0,0\na,1,1\na,2,2", None, "row 4, column id: 'a' occurs more than once"),
        ("id,x,y,role\nD,0,0,depot\na,1,1,Depot", None, "row 3, column role"),
        ("id,x,y,role\nD,0,0,\na,1,1,", None, "role depot, but 0 have"),
        ("id,lat,lon\nD,0,0\na,91,1", None, "row 3, column lat: 91 is outside"),
        ("id,x,y\nD,1,0\na,2,1\nTotal,3,1", None, "row 4: this row adds up the others"),
        ("id,x,y\nD,0,0\na,1", None, "row 3: 2 cells under a header of 3"),
        ("id,x,y\nD,0,0\na,1,5,2,5", None, "row 3: 5 cells"),
        ('id,x,y\nD,0,0\n"a,1,1', None, "row 3"),
        ('id,x,y\nD,0,0\na,"1,234",1', None, "1,234 may be a decimal or a thousand"),
        ("id;x;y\nD;0,5;0\na;1.234;1", None, "1.234 may be a decimal or a thousand"),
        ("id,x,y\nD,0,0\na,1,1", "0,1\n-2,0", "m.csv, row 2, column D: the time -2 is negative"),
        (
            "id,x,y\nD,0,0\na,1,1\nb,2,2",
            "0,1,2\n1,0\n2,1,0",
            "m.csv, row 2: 2 times, but there are 3",
        ),
        ("id,x,y\nD,0,0\na,1,1\nb,2,2", "0,1,2\n1,0,2", "2 rows of times"),
        ("id,x,y\nD,0,0\na,1,1", ",D,b\nD,0,1\nb,1,0", "'b' is not an id"),
    ],
)
def test_what_is_wrong_is_named_in_one_line(table, matrix, cause, run, tmp_path):
    (tmp_path / "t.csv").write_text(table)
    (tmp_path / "m.csv").write_text(matrix or "")
    status, out, err = run("solve tsp t.csv" + (" --truck-times m.csv" if matrix else ""))
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_a_workbook_with_two_tables_or_an_unworked_formula(tmp_path):
    (tmp_path / "t.xlsx").write_bytes(workbook(ROWS, ROWS[:3]))
    with pytest.raises(truckdrone.InputError, match="holds 2 instance"):
        truckdrone.read("tsp", tmp_path / "t.xlsx")
    assert truckdrone.read("tsp", tmp_path / "t.xlsx", index=1).end == 2
    (tmp_path / "t.xlsx").write_bytes(workbook([*ROWS, ["z", 1, 1, "=1+1", "yes"]]))
    with pytest.raises(truckdrone.InputError, match=r"row 7, column weight.*'=1\+1'"):
        truckdrone.read("tsp", tmp_path / "t.xlsx")


def test_size_nesting_and_zipped_size_are_limited(tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text(written(ROWS), "utf-8")
    (tmp_path / "deep").write_text('{"a":' * 101 + "1" + "}" * 101)
    with pytest.raises(truckdrone.InputError, match="nested over 100 deep"):
        truckdrone.read("mdrp-obstacles", tmp_path / "t.csv", obstacles=tmp_path / "deep")
    for module in text, sheets:
        monkeypatch.setattr(module, "MAX_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2**21)
    (tmp_path / "t.csv").write_text(" " * 2**21)
    for name, cause in ("t.xlsx", "unpacks to more than 1 MiB"), ("t.csv", "larger than 1 MiB"):
        with pytest.raises(truckdrone.InputError, match=cause):
            truckdrone.read("tsp", tmp_path / name)


NODES = '<node id="1" lat="0" lon="0"/><node id="2" lat="0.1" lon="0.1"/>'
#: By the file that is damaged: the problem, and what `read` is given besides the table.
SAMPLES = {
    "table": ("htdd", "# set trucks=2\n" + written(ROWS)),
    "workbook": ("tsp", None),
    "agatz": ("tspd", "/* speeds */\n1.0\n0.5\n#MAXFLY 9\n#NOVISIT 1\n3\n0 0 depot\n1 2 a\n3 1 b\n"),
    "rows": ("tspd", "0 0 1 2 3 4 5 6\n"),
    "mothership": ("mdrp", "J=2\nMT=20\nVd=2\nVv=1\n0 0\n1 2\n3 4\n"),
    "saleu": ("pdstsp", "NUM DRONES,1\nTRUCK SPEED,1\nDRONE SPEED,2\n0 0 0 1\n1 1 2 0\n2 3 1 1\n"),
    "tsplib": ("gtsp", "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3\nGTSP_SET_SECTION\n1 1 -1\n2 2 3 -1\nEOF\n"),
    "vrplib": ("htdd", "NAME: a-k2\nDIMENSION: 2\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 3 4\n2 0 0\nDEMAND_SECTION\n1 0\n2 3\nDEPOT_SECTION\n1\n-1\n"),
    "tau.csv": ("fstsp", "0,1,0\n1,0,1\n0,0,0\n"),
    "truck_times": ("tsp", ",0,1\n0,0,1.5\n1,2,0\n"),
    "obstacles": ("mdrp-obstacles", '{"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[[[0.02, 0], [0.08, 0.01], [0.04, 0.09], [0.02, 0]]]]}}]}'),
    "roads.cedge": ("gapdp", "0 1 2 1.5\n1 2 3 2\n"),
    "roads.graphml": ("gapdp", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="x" for="node" attr.name="x"/><key id="y" for="node" attr.name="y"/><key id="l" for="edge" attr.name="length"/><graph edgedefault="undirected"><node id="a"><data key="x">0</data><data key="y">0</data></node><node id="b"><data key="x">0.1</data><data key="y">0.1</data></node><edge source="a" target="b"><data key="l">5</data></edge></graph></graphml>'),
    "roads.osm": ("tsp", f'<osm version="0.6">{NODES}<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way></osm>'),
    "result": ("vrpd", '{"format_version": 1, "objective": null, "plan": {"trucks": [{"truck": ["0", "0"], "drones": [[{"launch": 0, "visit": ["1"], "land": 1}]]}]}, "stages": []}'),
    "study": ("tsp", 'problem = "tsp"\ninstances = ["t.csv"]\nmethods = ["model"]\nseeds = [0, 1]\ntime_limit = 2\n[sweep]\ntruck_speed = [1, 2]\n'),
}  # fmt: skip
_ODDITIES = [
    "",
    "-1",
    "0",
    "1e400",
    "1e99",
    "nan",
    "inf",
    "999999999999",
    "null",
    '"',
    "[]",
    "{}",
    "é",
    "\n",
    ",",
    "\0",
]


def mutated(sample, rng):
    if isinstance(sample, bytes):
        at = rng.integers(len(sample))
        return sample[:at] + rng.bytes(2) + sample[at + 2 : len(sample) * rng.integers(2)]
    tokens = re.findall(r"[\w.-]+|\s+|.", sample)
    at, kind = rng.integers(len(tokens)), rng.integers(6)
    if kind < 3:
        tokens[at] = rng.choice(_ODDITIES)
    else:
        tokens[at:] = [[], tokens[at + rng.integers(1, 6) :], tokens[at : at + 4] + tokens[at:]][
            kind - 3
        ]
    return "".join(tokens).encode()


def use(kind, problem, folder):
    """Read the file, and run what it describes."""
    file, table = folder / kind, folder / ("degrees.csv" if kind == "roads.osm" else "t.csv")
    if kind == "study":
        return [Cells(grid, folder) for grid in read_grids(file)]
    if kind == "result":
        return truckdrone.check(truckdrone.read(problem, table), file)
    if kind.startswith(("roads", "truck_times", "obstacles")):
        instance = truckdrone.read(problem, table, **{kind.partition(".")[0]: file})
    else:
        instance = truckdrone.read(problem, folder if kind == "tau.csv" else file)
    return truckdrone.solve(instance, time_limit=0).to_json()


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_gives_a_result_or_an_input_error(kind, tmp_path):
    problem, sample = SAMPLES[kind]
    beside = {
        "t.csv": "x,y\n0,0\n0.1,0.1\n",
        "degrees.csv": "lat,lon\n0,0\n0.1,0.1\n",
        "roads.cnode": "1 0 0\n2 0.1 0\n3 0.1 0.1\n",
        "tauprime.csv": SAMPLES["tau.csv"][1],
        "Cprime.csv": "1\n",
    }
    for name, content in beside.items():
        (tmp_path / name).write_text(content)
    for clean in (
        [workbook(ROWS)]
        if sample is None
        else [sample.encode(), sample.replace("\n", "\r\n").encode("utf-16")]
    ):
        (tmp_path / kind).write_bytes(clean)
        assert use(kind, problem, tmp_path)
    rng, sample = np.random.default_rng(len(kind)), sample or workbook(ROWS)
    for _ in range(80):
        (tmp_path / kind).write_bytes(mutated(sample, rng))
        with suppress(truckdrone.InputError):
            use(kind, problem, tmp_path)


def test_a_result_of_format_1_opens_whole_and_checks():
    stored = ROOT / "tests" / "stored"
    result = truckdrone.Result.load(stored / "result-1.json")
    assert json.loads((stored / "result-1.json").read_text()).items() <= vars(result).items()
    assert truckdrone.check(truckdrone.read("fstsp", stored / "instance-1.csv"), result)


def test_a_stray_byte_in_utf8_is_named_and_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "t").write_bytes("id,x,y\nDépôt,0,0\nZo".encode() + b"\xeb,1,1\n")
    with pytest.raises(truckdrone.InputError, match="line 3: the byte 0xEB"):
        truckdrone.read("tsp", tmp_path / "t")


def test_a_matrix_may_spell_ids_in_another_case_or_unicode_form(tmp_path):
    (tmp_path / "t").write_text("id,x,y\ndepot,0,0\nä,1,1\n", "utf-8")
    (tmp_path / "m").write_text(",Ä,DEPOT\na\N{COMBINING DIAERESIS},0,2\nDepot,3,0\n", "utf-8")
    instance = truckdrone.read("tsp", tmp_path / "t", truck_times=tmp_path / "m")
    assert (instance.truck[0, 1], instance.truck[1, 0]) == (3, 2)
