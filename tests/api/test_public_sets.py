"""Published values. The scripts in benchmarks/ run the whole sets."""

import csv
from statistics import mean

import pytest

import truckdrone


def cases(folder):
    with (folder / "values.csv").open() as file:
        return [(folder / case["instance"], case) for case in csv.DictReader(file)]


def proven(instance, method="exact"):
    result = truckdrone.solve(instance, method)
    assert result.status == "optimal"
    return result.objective


def test_all_optima_of_murray_and_chu(public):
    for folder, case in cases(public / "fstsp-murray"):
        instance = truckdrone.read("fstsp", folder, endurance=case["endurance"])
        assert proven(instance, "auto") == pytest.approx(float(case["optimum"]), abs=1e-6)


def test_values_of_ha_on_murray_and_chus_cases(public):
    with (public / "fstsp-murray" / "published.csv").open() as file:
        listed = list(csv.DictReader(file))
    differences = []
    for case in listed:
        folder, endurance = public / "fstsp-murray" / case["instance"], case["endurance"]
        instance = truckdrone.read("fstsp", folder, endurance=endurance, rules="ha")
        differences.append(proven(instance) - float(case["ha"]))
    assert max(differences) < 1e-3  # they are listed to three decimals
    assert sum(abs(difference) < 1e-3 for difference in differences) >= 71


def test_optima_of_agatz_up_to_13_nodes(public):
    for file, case in cases(public / "tspd-agatz"):
        if int(case["nodes"]) <= 13:
            assert proven(truckdrone.read("tspd", file)) == pytest.approx(float(case["optimum"]))


def test_optimum_of_table_3_4s_first_row(public):
    files = (public / "tspd-poikonen").glob("poi-10-*.txt")
    instances = [truckdrone.read("tspd", f, truck_metric="manhattan", endurance=20) for f in files]
    assert mean(map(proven, instances)) == pytest.approx(146.909, abs=5e-4)


def test_first_row_of_table_4_1(public):
    listed = [(f, case) for f, case in cases(public / "mdrp-poikonen") if case["targets"] == "10"]
    instances = [truckdrone.read("mdrp", file) for file, _ in listed]
    optima = [proven(own, "exact" if k % 5 else "bab") for k, own in enumerate(instances)]
    # The listed values have two decimals, and one of them is 0.0051 above the optimum.
    assert optima == pytest.approx([float(case["value"]) for _, case in listed], abs=0.01)
    assert mean(optima) == pytest.approx(213.744, abs=5e-4)
    greedy = [truckdrone.solve(instance, "gs").objective for instance in instances]
    assert mean(greedy) == pytest.approx(214.538, abs=5e-4)


def test_sample_of_the_pdstsp_optima(public):
    for folder, case in cases(public / "pdstsp-murray")[:360:13]:
        instance = truckdrone.read("pdstsp", folder, drones=case["drones"])
        assert proven(instance) == pytest.approx(float(case["value"]), abs=1e-5)


def test_small_tsplib_optima(public):
    for file, case in cases(public / "tsplib"):
        instance = truckdrone.read("tsp", file)
        if instance.end <= 52:
            assert proven(instance) == float(case["optimum"])


@pytest.mark.parametrize(
    ("problem", "folder"),
    [
        ("pdstsp", "pdstsp-saleu"),
        ("mdrp", "mdrp-poikonen"),
        ("tsp", "tsplib"),
        ("tspd", "tspd-agatz"),
    ],
)
def test_every_file_of_a_set_is_read(public, problem, folder):
    files = [f for f in (public / folder).rglob("*") if f.suffix in (".txt", ".tsp")]
    assert min(len(truckdrone.read(problem, file).customers) for file in files) >= 4


def test_tsp_ep_has_the_gap_of_table_3_3(public):
    instances = [truckdrone.read("tspd", f) for f in public.glob("tspd-agatz/uniform-??-n10.txt")]
    gaps = [
        truckdrone.solve(own, "tsp-ep").objective / truckdrone.solve(own, "exact").objective - 1
        for own in instances
    ]
    assert sum(gaps) / len(gaps) == pytest.approx(0.160, abs=0.01)
