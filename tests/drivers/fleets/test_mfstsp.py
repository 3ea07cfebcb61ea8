import csv
import math
from dataclasses import replace

import pytest
from references.mfstsp import optimum, published

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.mfstsp.annealing import anneal
from truckdrone.models import mfstsp

VEHICLES = """% made up,,,
% vehicleID,vehicleType,up,cruise,down,yaw,altitude,load,launch,recovery,service,battery,range
1,1,-1,-1,-1,-1,-1,-1,-1,-1,25,-1,NA
2,2,10,20,5,180,40,4,50,20,70,400000,low
"""


def varied(seed, customers):
    return truckdrone.generate(
        "mfstsp",
        customers,
        seed=seed,
        side=[3000, 6000][seed % 2],
        drones=1 + seed % 3,
        battery=[250_000, 457_503, math.inf, 350_000][seed % 4],
        launch_time=60 * (seed % 5 > 0),
        recovery_time=30 * (seed % 7 > 0),
    )


def test_the_published_schedules_have_their_makespans(public):
    files = sorted((public / "mfstsp").glob("*/tbl_solutions_*.csv"))
    assert files
    for file in files:
        *_, vehicle, drones, _ = file.stem.split("_")
        plan, makespan = published(file)
        verdict = truckdrone.check(
            truckdrone.read("mfstsp", file.parent, vehicle=vehicle, drones=drones), plan
        )
        assert verdict.objective == pytest.approx(makespan, abs=0.01), (file, verdict)


@pytest.mark.parametrize("seed", range(12))
def test_the_model_and_the_search_agree_with_enumeration(seed):
    instance = varied(seed, 3 + (seed % 3 == 1))
    best = pytest.approx(optimum(instance))
    for method in "model", "exact":
        result = truckdrone.solve(instance, method)
        assert (result.status, result.objective) == ("optimal", best)
    assert truckdrone.explain(instance, result) == []
    assert truckdrone.solve(instance, iterations=5000).objective == best


@pytest.mark.parametrize("seed", range(8))
def test_the_search_times_its_plans_as_the_checker_does(seed):
    instance = varied(seed, 30)
    plan, value = anneal(instance, Run(), 1500)
    assert mfstsp.check(instance, plan).objective == pytest.approx(value)
    assert plan.flown


def test_the_driver_does_one_thing_at_a_time(tmp_path):
    table = {"x": [0, 3000, 1500, 1500], "y": [0, 0, 300, -300]}
    instance = truckdrone.read("mfstsp", table, drones=2, truck_speed=10)
    flights = [[{"launch": 0, "visit": [site], "land": 1}] for site in "23"]
    plan = {"truck": list("010"), "drones": flights, "queues": [["2", "3"], ["2", "1", "3"], []]}
    truck = [own for own in truckdrone.check(instance, plan).timeline if own.vehicle == "truck"]
    assert [own.end for own in truck] == pytest.approx([60, 120, 420, 450, 480, 510, 810])
    truckdrone.save_schedule(instance, plan, tmp_path / "s.csv")
    with (tmp_path / "s.csv").open() as file:
        shares = [float(row["battery"]) for row in csv.DictReader(file) if row["battery"]]
    # The two flights are alike, and each hovers for as long.
    assert shares == pytest.approx([shares[0]] * 4)
    assert truckdrone.check(replace(instance, battery=1.0001 * shares[0] * instance.battery), plan)
    for changed, changes, cause in [
        ({}, {"battery": 0.9999 * shares[0] * instance.battery}, "battery holds"),
        ({}, {"payload": 0.5}, "payload"),
        ({}, {"drones": 1}, "more drones"),
        ({"queues": [["2", "3"], ["2", "3"], []]}, {}, "the queue at '1' must list"),
    ]:
        assert cause in truckdrone.check(replace(instance, **changes), plan | changed).reasons[0]


def test_a_folder_with_its_vehicles_beside_it(run, tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "tbl_vehicles_7.csv").write_text(VEHICLES)
    (tmp_path / "case/tbl_locations.csv").write_text(
        "% nodeID, nodeType, latDeg\n0,0,10,20,0,-1\n1,1,10.01,20,0,2\n"
    )
    (tmp_path / "case/tbl_truck_travel_data_PG.csv").write_text(
        "% from, to, time\n0,1,900\n1,0,900\n"
    )
    assert run("solve mfstsp case --set vehicle=7 --output r.json")[0] == 0
    leg = 4 + 1 + 6_378_100 * math.radians(0.01) / 20 + 8
    assert truckdrone.Result.load("r.json").objective == pytest.approx(50 + 2 * leg + 70 + 20)
    (tmp_path / "tbl_vehicles_7.csv").rename(tmp_path / "mine.csv")
    assert (
        run("check mfstsp case r.json")[0]
        == run("solve mfstsp case --set vehicle=mine.csv")[0]
        == 0
    )
    assert "no tbl_vehicles_7.csv" in run("solve mfstsp case --set vehicle=7")[2]


def test_a_table_in_degrees_is_timed_in_seconds():
    instance = truckdrone.read(
        "mfstsp", {"lat": [10, 10.01], "lon": [20, 20]}, drones=0, truck_speed=10
    )
    assert truckdrone.solve(instance).objective == pytest.approx(2 * 111.195 + 30, rel=1e-4)
