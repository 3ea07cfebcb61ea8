"""Features are declared, and `auto` and `exact` choose from one table."""

import importlib
import re

import pytest
from conftest import ROOT

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.cli.listing import listing
from truckdrone.drivers.core.references import module_of
from truckdrone.drivers.routing.portfolio import portfolio
from truckdrone.models.routing import features
from truckdrone.studies.summary import mixed_algorithms

ROUTING = list(features.OFFERED)


@pytest.mark.parametrize("problem", ROUTING)
def test_a_feature_that_nothing_declares_is_refused_by_name(problem, monkeypatch):
    monkeypatch.setitem(features._OF_THE_FLEET, "toll_roads", lambda instance: True)
    instance = truckdrone.generate(problem, 3)
    for method in PROBLEMS[problem].methods:
        with pytest.raises(truckdrone.InputError, match="cannot honour toll_roads"):
            truckdrone.solve(instance, method)
    for name in PROBLEMS[problem].formulations:
        with pytest.raises(truckdrone.InputError, match=r"cannot honour .*toll_roads"):
            PROBLEMS[problem].formulation(name).build(instance)


@pytest.mark.parametrize("problem", ROUTING)
def test_every_feature_on_offer_has_a_formulation_and_a_search(problem):
    entry, offered = PROBLEMS[problem], features.OFFERED[problem]
    modelled = set().union(*(entry.formulation(name).honours for name in entry.formulations))
    assert offered <= set(features.FEATURES)
    assert entry.methods["model"].honours == modelled & offered
    assert offered - modelled <= {"launch_overlaps_wait_with_truck_waits_or_revisits"}
    assert entry.methods["auto"].honours == offered
    assert listing()["problems"][problem]["methods"]["auto"]["honours"] == sorted(offered)


def test_a_row_of_the_portfolio_asks_no_more_than_its_model_gives():
    for row in (row for row in portfolio() if row.states_the_problem):
        model = importlib.import_module(module_of(row.model))
        assert row.honours <= model.HONOURS and row.exact <= model.MAX_CUSTOMERS


def table_rows(heading):
    page = (ROOT / "docs" / "problems.md").read_text("utf-8").partition(heading)[2]
    lines = re.search(r"(^\|.*\n)+", page, re.MULTILINE)[0].splitlines()[2:]
    return [line.strip("| ").split(" | ") for line in lines]


def test_the_manual_lists_the_portfolio():
    def sizes(row, most):
        return "" if most is None else f"{row.fewest} to " * bool(row.fewest) + f"{most:,}"

    listed = [[cell.strip(" |") for cell in row] for row in table_rows("## What `auto` and")]
    for row, (name, problems, auto, exact, _) in zip(portfolio(), listed, strict=True):
        assert (name, re.findall(r"`(\w+)`", problems)) == (f"`{row.name}`", list(row.problems))
        assert (auto, exact) == (sizes(row, row.auto) or "-", sizes(row, row.exact) or "-")


def test_the_manual_lists_each_problems_features():
    rows = table_rows("## What each can take")
    assert len(rows) > 8
    for feature, _, problems in rows:
        able = {name for name, own in features.OFFERED.items() if feature.strip("`") in own}
        assert set(re.findall(r"`(\w+)`", problems)) == able, feature


@pytest.mark.parametrize(
    ("problem", "customers", "method", "algorithm"),
    [
        ("tspd", 6, "exact", "dynamic-program"),
        ("tspd", 16, "exact", "column-generation"),
        ("pdstsp", 26, "exact", "branch-and-cut"),
        ("vrpd", 2, "auto", "schedules"),
    ],
)
def test_a_result_names_its_algorithm_whatever_the_solver(problem, customers, method, algorithm):
    instance = truckdrone.generate(problem, customers)
    for solver in (None, "scipy"):
        result = truckdrone.solve(instance, method, solver=solver, time_limit=0.2)
        assert result.algorithm == algorithm


def test_a_report_warns_of_two_algorithms_under_one_name():
    rows = [{"method": "exact", "algorithm": name} for name in ("cuts", "cuts", None)]
    assert mixed_algorithms(rows) == []
    [warning] = mixed_algorithms([*rows, {"method": "exact", "algorithm": "branch-and-cut"}])
    assert "cuts in 2 cells, branch-and-cut in 1 cell" in warning


@pytest.mark.parametrize("base", ["tsp", "pdstsp", "fstsp"])
def test_a_variants_parameter_means_nothing_to_a_base_that_lacks_it(base):
    names = {"capacity": 0.0, "trucks": 3, "cost_weight": 5.0, "weights": 2.0}
    names |= {} if base == "fstsp" else {"windows": 1, "truck_service": 9.0}

    def build(self, instance):
        assert (instance.weights, self.trucks) == (2.0, 3)
        return PROBLEMS[base].formulation(default).build(instance)

    plain = truckdrone.generate(base, 4)
    default = PROBLEMS[base].default_formulation(plain)
    variant = type("Own", (truckdrone.Variant,), {"base": base, "build": build, **names})
    result = truckdrone.solve(truckdrone.generate(variant, 4))
    assert result.objective == pytest.approx(truckdrone.solve(plain, "exact").objective)
