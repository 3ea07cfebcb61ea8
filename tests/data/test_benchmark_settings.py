"""The four public sets of the general VRPD, under the settings of their published values."""

import re

import pytest

import truckdrone
from truckdrone import InputError

NGUYEN = """NUM DRONES,1
NUM TRUCKS,2
TRUCK CAP,10
DRONE CAP,2
TRUCK SPEED,30
DRONE SPEED,40
DRONE ENDURANCE,0.6
DRONE TIME LIMIT,0.3
TRUCK TIME LIMIT,2
TRUCK UNIT COST,1.25
DRONE UNIT COST,0.03
0\t0\t0\t0
1\t3\t4\t1
2\t-3\t-4\t3
3\t-3\t-3\t1
"""
OPLIB = """NAME : three
TYPE : OP
DIMENSION: 4
COST_LIMIT : 12
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
4 -6 0
NODE_SCORE_SECTION
1 7
2 2
3 3
4 4
DEPOT_SECTION
1
-1
EOF
"""


@pytest.fixture
def file(tmp_path):
    def written(text):
        (tmp_path / "instance.txt").write_text(text)
        return tmp_path / "instance.txt"

    return written


def test_nguyens_files_state_all_their_rules(file):
    """The drone has time for one trip, and 2 is too heavy for it."""
    result = truckdrone.solve(truckdrone.read("vrpd", file(NGUYEN), benchmark="nguyen"), "model")
    assert result.objective == pytest.approx(1.25 * 14 + 0.03 * 10)
    with pytest.raises(InputError, match="lacks its TRUCK CAP"):
        truckdrone.read("vrpd", file(NGUYEN.replace("TRUCK CAP,10\n", "")))
    with pytest.raises(InputError, match="line 15: expected an id, x, y and a weight"):
        truckdrone.read("vrpd", file(NGUYEN.removesuffix("\t1\n")))


def test_oplibs_prizes_count_only_with_its_settings(file, run):
    path = file(OPLIB)
    assert run(f"solve vrpd {path} --set benchmark=oplib --output r.json")[0] == 0
    assert run(f"check vrpd {path} r.json")[0] == 0
    result = truckdrone.solve(truckdrone.read("vrpd", path, benchmark="oplib"))
    assert (result.objective, result.stats["collected_prizes"]) == (4, 5)
    plain = truckdrone.read("vrpd", path)
    assert not plain.features & {"optional_customers", "max_duration"}
    assert "benchmark=oplib" in plain.notes[-1]
    with pytest.raises(InputError, match="gives settings of vrpd, and not of tspd"):
        truckdrone.read("tspd", path, benchmark="oplib")


def test_tenths_are_cut_in_each_vehicles_own_metric():
    rows = {"x": [0, 0.1, 1.09], "y": [0, 0.2, 1.09]}
    instance = truckdrone.read("tspd", rows, rounded="tenths", truck_metric="manhattan")
    assert instance.truck[0, [1, 2]].tolist() == [0.3, 2.1]
    assert instance.drone[0, 2] == 1.5 / 2


def test_the_checker_accepts_the_plans_for_sacramentos_files(public):
    folder = public / "vrpd-sacramento"
    for line in (folder / "plans.sol").read_text().splitlines():
        (name, value), trucks = line.split()[:2], []
        for route in line.split("T")[1:]:
            stops = route.partition("(")[0].split()[::-1]
            flights = [
                {"launch": stops.index(k), "visit": [j], "land": stops.index(i, 1)}
                for i, j, k in re.findall(r"\((\d+),(\d+),(\d+)\)", route)[::-1]
            ]
            trucks.append({"truck": stops, "drones": [flights]})
        instance = truckdrone.read("vrpd", folder / f"{name}.txt", benchmark="sacramento")
        verdict = truckdrone.check(instance, {"trucks": trucks})
        assert verdict.objective == pytest.approx(float(value), abs=6e-6)


def test_the_checker_accepts_nguyens_plans(public):
    folder = public / "pdsvrp-nguyen"
    for block in filter(str.strip, (folder / "plans.sol").read_text().split("---")):
        [name], cost, *lines = (line.split() for line in block.strip().splitlines())
        plan = {
            "trucks": [{"truck": own[2:]} for own in lines if own[0][0] == "T"],
            "drones": [[[site] for site in own[2:]] for own in lines if own[0][0] == "D"],
        }
        instance = truckdrone.read("vrpd", folder / name, benchmark="nguyen")
        assert truckdrone.check(instance, plan).objective == pytest.approx(
            float(cost[-1]), abs=6e-4
        )


@pytest.mark.parametrize(
    ("benchmark", "name", "published"),
    [
        ("sacramento", "vrpd-sacramento/12.20.2.txt", 8.27254),
        ("solomon", "solomon/25/C101.txt", 191.3),
    ],
)
def test_the_search_reaches_a_published_optimum(public, benchmark, name, published):
    instance = truckdrone.read("vrpd", public / name, benchmark=benchmark)
    found = truckdrone.solve(instance, iterations=10_000).objective
    assert found == pytest.approx(published, abs=6e-6)
