"""The files in examples/ do what they say."""

import csv
import math
import runpy
from dataclasses import replace
from itertools import permutations, product

import pytest
from conftest import ROOT

import truckdrone

EXAMPLES = ROOT / "examples"
VARIANTS = ["least_cost", "soft_deadlines", "time_windows", "no_fly_zone", "front", "ship_fuel"]


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_agrees_with_enumeration(name):
    settings = {"max_makespan": 45} if name == "front" else {}
    found = truckdrone.verify(EXAMPLES / f"{name}.py", instances=13, time_limit=None, **settings)
    assert found, str(found)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_is_proven_on_the_example_table(name):
    instance = truckdrone.read(EXAMPLES / f"{name}.py", EXAMPLES / "orders.csv")
    result = truckdrone.solve(instance, "exact")
    assert result.status == "optimal", result
    assert truckdrone.check(instance, result)


def test_the_mothership_variant_agrees_with_every_order():
    instance = truckdrone.generate(EXAMPLES / "ship_fuel.py", 3, seed=1)
    values = []
    for order in permutations([1, 2, 3]):
        sites = replace(instance.sites, xy=instance.sites.xy[[0, *order]])
        values.append(truckdrone.solve(replace(instance, sites=sites), "model").objective)
    assert truckdrone.solve(instance).objective == pytest.approx(min(values), rel=1e-6)


def test_least_cost_proves_a_published_optimum(public):
    with (public / "fstsp-ha/values.csv").open() as file:
        known = {r["instance"]: r["value"] for r in csv.DictReader(file) if r["kind"] == "optimum"}
    instance = truckdrone.read(EXAMPLES / "least_cost.py", public / "fstsp-ha/mbA104.txt")
    result = truckdrone.solve(instance, "exact")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(known["mbA104.txt"]), abs=1e-3)


def test_the_front_falls_as_the_limit_rises(tmp_path):
    cells = truckdrone.run_study(EXAMPLES / "front.toml", tmp_path / "f.db", workers=1).cells()
    assert (cells.status == "optimal").all() and (cells.makespan <= cells.max_makespan + 1e-6).all()
    assert (
        cells.objective.round(6).is_monotonic_decreasing and cells.objective.round(6).nunique() > 2
    )


def test_branch_and_bound_finds_the_optimum():
    example = runpy.run_path(str(EXAMPLES / "branch_and_bound.py"))
    instance = truckdrone.generate("fstsp", 5, seed=3)
    value, nodes = example["branch_and_bound"](example["flow"].build(instance))
    assert value == pytest.approx(truckdrone.solve(instance, "exact").objective) and nodes > 1


def test_column_generation_packs_trips(solver):
    fewest_drones = runpy.run_path(str(EXAMPLES / "column_generation.py"))["fewest_drones"]
    # Any two of three trips fit into a shift, so half of each pair covers them.
    assert fewest_drones({"a": 4, "b": 5, "c": 5}, 10, solver) == (pytest.approx(1.5), 2)


def test_benders_agrees_with_the_whole_model():
    example = runpy.run_path(str(EXAMPLES / "benders.py"))
    sites = range(5)
    trips = {(i, j): 3 + abs(i * i - j * j) for i in sites for j in sites}
    cost, _, cuts = example["best_pads"](trips, shift=15, fee=6)
    sub, values = example["deliveries"](trips, sites, 15), []
    session = truckdrone.Session(sub)
    for built in product([0, 1], repeat=5):
        sub.built.store_values(dict(enumerate(built)))
        values.append((session.solve().objective or math.inf) + 6 * sum(built))
    assert cost == pytest.approx(min(values)) and min(cuts) > 0
