"""What users rely on in each formulation: its strength, and the names of its components."""

import json
from itertools import pairwise

import pytest
from conftest import ROOT

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.drivers.core.cut_loop import CutLoop
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.constructions import nearest
from truckdrone.formulations.order import Order
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.settings import Settings

#: The optimum of the continuous relaxation, with lazy cuts, as first released.
BOUNDS = [
    ("tsp", "dfj", 205.411),
    ("tsp", "mtz", 178.238),
    ("gtsp", "dfj", 115.677),
    ("fstsp", "operations", 43.2074),
    ("fstsp", "flow", 39.2688),
    ("fstsp", "agatz", 39.3885),
    ("pdstsp", "cuts", 158.956),
    ("pdstsp", "murray-chu", 90.7505),
    ("tspd", "operations", 118.412),
    ("tspd", "flow", 118.412),
    ("tspd", "agatz", 116.888),
    ("mdrp", "lenseq", 239.724),
    ("mdrp", "misocp", 78.5274),
    ("mdrp-hc", "lencomp", 239.724),
    ("mdrp-hc", "misocp", 68.0591),
    ("mdrp-obstacles", "discs", 446.726),
    ("mdrp-obstacles", "walls", 418.679),
    ("mdrp-obstacles", "rings", 375.873),
    ("horsefly", "socp", 1.41324),
    ("horsefly", "l1", 1.82757),
    ("horsefly", "slsqp", 1.41324),
    ("horsefly", "misocp", 0.185673),
    ("mvdrp", "operations", 217.476),
    ("mvdrp", "shortest-path", 336.736),
    ("gapdp", "cuts", 372.405),
    ("gapdp", "flow", 312.678),
    ("gapdp", "edges", 495.964),
    ("vrpd", "schedules", 88.2716),
    ("vrpd", "minmax-vrp", 121.594),
    ("htdd", "schedules", 0.654496),
    ("fstsp", "two-index", 28.0754),
    ("tspd", "two-index", 54.1604),
    ("mfstsp", "queues", 1247.93),
    ("vrpd", "anywhere", 68.1744),
    ("fstsp", "schedules", 36.9123),
    ("tspd", "schedules", 109.951),
    ("pdstsp", "schedules", 158.956),
]
#: Their big-Ms let the relaxation fall to 0, so they are pinned with the truck's tour held.
BIG_M = [("fstsp", "murray-chu"), ("fstsp", "murray-chu-printed")]
RELEASED_NAMES = json.loads((ROOT / "tests" / "stored" / "components.json").read_text())


def built(problem, name):
    instance = truckdrone.generate(problem, 5, seed=3)
    formulation = PROBLEMS[problem].formulation(name)
    order = [Order.as_listed(instance)] if formulation.kind == "ordered" else []
    return formulation.build(instance, *order)


def test_every_formulation_is_pinned():
    listed = {(name, each) for name, problem in PROBLEMS.items() for each in problem.formulations}
    assert {row[:2] for row in BOUNDS + BIG_M} == listed


@pytest.mark.parametrize(("problem", "name", "bound"), BOUNDS)
def test_relaxation_is_as_strong_as_it_was(problem, name, bound):
    """A formulation that stays right but gets weaker fails here."""
    model = built(problem, name)
    engine = open_engine(model, Settings())
    if hasattr(model, "lazy_constraints"):
        relaxed = CutLoop(model, engine, Run()).relaxation()
    else:
        relaxed = engine.solve(Deadline(), relax=True)
    assert relaxed.objective == pytest.approx(bound, rel=2e-5, abs=1e-6)


@pytest.mark.parametrize(("problem", "name"), BIG_M)
def test_a_big_m_relaxation_times_a_held_tour(problem, name):
    instance, model = truckdrone.generate(problem, 5, seed=3), built(problem, name)
    tour = list(pairwise(nearest(instance.truck)))
    for arc in tour:
        model.drives[arc].fix(1)
    relaxed = open_engine(model, Settings()).solve(Deadline(), relax=True)
    assert relaxed.objective == pytest.approx(sum(instance.truck[arc] for arc in tour))


@pytest.mark.parametrize("formulation", RELEASED_NAMES)
def test_released_component_names_remain(formulation):
    names = {component.name for component in built(*formulation.split()).component_objects()}
    assert names >= set(RELEASED_NAMES[formulation].split())
