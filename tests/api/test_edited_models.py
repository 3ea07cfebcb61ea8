"""No shortcut may rest on a property that an edit has taken from a model."""

import itertools
import math
import shutil
import subprocess
import sys
from itertools import pairwise, permutations

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import ROOT
from references import mothership as mothership_reference
from references import mvdrp as mvdrp_reference

import truckdrone
from truckdrone.drivers.core import edits
from truckdrone.formulations.fstsp import flow
from truckdrone.formulations.gapdp import edges
from truckdrone.formulations.horsefly import l1, socp
from truckdrone.formulations.mdrp import lenseq, voyage
from truckdrone.formulations.mdrp_hc import lencomp
from truckdrone.formulations.mdrp_obstacles import discs, walls
from truckdrone.formulations.mvdrp import shortest_path
from truckdrone.formulations.order import Order
from truckdrone.formulations.tsp import dfj
from truckdrone.formulations.vrpd import schedules
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.settings import Settings

EDITS = ["deadline", "ban", "cost", "limit", "penalty"]


def test_the_fingerprints_are_those_of_the_files():
    """After a deliberate change to formulations/ or models/, run `make fingerprints`."""
    assert edits.FINGERPRINTS.read_text("utf-8") == edits.present_fingerprints()
    assert edits.unedited(walls.__name__) and edits.unedited(lencomp.__name__)


def test_a_patch_to_what_a_model_imports_counts_as_an_edit(monkeypatch):
    monkeypatch.setattr(voyage, "add_voyage", lambda *_: None)
    assert not edits.unedited(lenseq.__name__) and edits.unedited(socp.__name__)


def nodes_in(order):
    return [int(j) for visit in order for j in (visit if isinstance(visit, tuple) else [visit])]


def edited(build, edit, rng):
    """`build`, changed in a way that depends on the order and need not grow with it."""
    a, b = (rng.permutation(3)[:2] + 1).tolist()
    share = rng.uniform(0.3, 0.9)

    def changed(instance, order):
        m, nodes = build(instance, order), nodes_in(order)
        objective = next(m.component_data_objects(pyo.Objective))
        m.spare = pyo.Var(bounds=(0, 1))
        banned = (a, b) in pairwise(nodes) or nodes[-1] == a
        if edit == "ban" and banned:
            m.ban = pyo.Constraint(expr=m.spare >= 2)
        elif edit == "penalty":
            m.ban = pyo.Constraint(expr=m.spare >= int(banned))
            objective.expr += 1e11 * m.spare
        elif edit == "cost":
            objective.expr *= share if nodes[0] == b else 1.0
        elif edit == "deadline" and hasattr(m, "away"):
            visits = [k for k, visit in enumerate(order, 1) if a in nodes_in([visit])]
            for k in visits:
                before = sum(m.away[h] for h in range(1, k))
                before += sum(m.aboard[h] for h in range(k)) if hasattr(m, "aboard") else 0
                flight = m.flies_out[k] / instance.drone_speed
                m.due = pyo.Constraint(expr=before + flight <= share * instance.diameter)
        elif edit == "deadline" and a in nodes[2:]:
            m.due = pyo.Constraint(expr=m.spare >= 2)
        elif edit == "limit" and hasattr(m, "away"):
            m.away.setub(None)
        return m

    return changed


def enumerated(instance, build):
    orders = permutations(instance.customers)
    if instance.problem == "mdrp-hc":
        orders = mothership_reference.every_order(instance)
    best = math.inf
    for order in orders:
        model = build(instance, Order(order))
        solution = open_engine(model, Settings()).solve(Deadline())
        best = min(best, solution.objective)
    return best


FIXED_ORDER = {
    "lenseq": (lenseq, lambda seed: truckdrone.generate("mdrp", 4, seed=seed)),
    "lencomp": (lencomp, lambda seed: truckdrone.generate("mdrp-hc", 3, seed=seed, endurance=40)),
    "socp": (socp, lambda seed: truckdrone.generate("horsefly", 4, seed=seed)),
    "l1": (l1, lambda seed: truckdrone.generate("horsefly", 3, seed=seed)),
    "shortest-path": (
        shortest_path,
        lambda seed: mvdrp_reference.small(3, seed, stops=2, energy=80),
    ),
}


@pytest.mark.parametrize(("name", "edit"), list(itertools.product(FIXED_ORDER, EDITS))[::2])
def test_exact_and_auto_agree_with_enumeration_of_an_edited_model(name, edit, monkeypatch):
    (module, make), seed = FIXED_ORDER[name], EDITS.index(edit)
    instance = make(seed)
    build = edited(module.build, edit, np.random.default_rng(seed))
    expected = enumerated(instance, build)
    results = [truckdrone.solve(instance, "exact", formulation=build)]
    monkeypatch.setattr(module, "build", build)
    results.append(
        truckdrone.solve(instance, formulation="l1" if name == "l1" else None, method="auto")
    )
    for result in results:
        if expected == math.inf:
            assert result.status == "infeasible", result
        else:
            assert result.model_objective == pytest.approx(expected, rel=1e-5), result
        if edit in ("deadline", "ban", "penalty") and name != "l1" and expected < math.inf:
            assert (result.status, result.objective) == ("optimal", pytest.approx(expected))


def test_a_ban_on_a_partial_order_hides_no_optimum_among_many_orders():
    """Seven targets are too many to try all orders first, so our own model bounds the tree."""
    instance = truckdrone.generate("mdrp", 7, seed=9)
    best = truckdrone.solve(instance, "exact")

    def whole_orders_only(instance, order):
        m = lenseq.build(instance, order)
        m.short = pyo.Constraint(expr=m.away[1] >= (0 if len(order) == 7 else 1e3))
        return m

    result = truckdrone.solve(instance, "exact", formulation=whole_orders_only)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best.objective))


@pytest.mark.parametrize(
    ("problem", "module", "methods"),
    [
        ("gapdp", edges, ["auto", "exact"]),
        ("mdrp-obstacles", walls, ["auto", "exact"]),
        ("mdrp-obstacles", discs, ["auto"]),
    ],
    ids=["edges", "walls", "discs"],
)
def test_a_model_that_improves_a_given_course_is_obeyed(problem, module, methods, monkeypatch):
    """These models are local, so there is nothing to enumerate and nothing to prove."""
    instance, original = truckdrone.generate(problem, 3, seed=1), module.build
    free = truckdrone.solve(instance)
    first = int(free.plan["sorties"][0]["visit"][0])

    def build(instance, order, **keywords):
        m = original(instance, order, **keywords)
        m.spare = pyo.Var(bounds=(0, 1))
        m.ban = pyo.Constraint(expr=m.spare >= 2 * (next(iter(order)).__index__() == first))
        return m

    monkeypatch.setattr(module, "build", build)
    for method in methods:
        result = truckdrone.solve(instance, method)
        assert result.status != "optimal"
        assert result.plan is None or result.plan["sorties"][0]["visit"] != [str(first)]
        assert result.plan is not None or problem != "gapdp"


def test_no_kernel_stands_in_for_an_edited_model_of_the_whole_problem(monkeypatch):
    original = schedules.build

    def grounded(instance):
        m = original(instance)
        m.flies.fix(0)
        return m

    instance = truckdrone.generate("vrpd", 4, trucks=1)
    alone = truckdrone.solve(truckdrone.generate("tsp", 4, design="vrpd"))
    monkeypatch.setattr(schedules, "build", grounded)
    for method in "auto", "exact":
        assert truckdrone.solve(instance, method).objective == pytest.approx(alone.objective)


def test_no_heuristic_plan_stands_in_for_an_edited_model_that_runs_out_of_time(monkeypatch):
    instance = truckdrone.generate("tsp", 210)
    assert truckdrone.solve(instance, time_limit=0).plan
    monkeypatch.setattr(dfj, "build", lambda instance: None)
    assert truckdrone.solve(instance, time_limit=0).plan is None


def test_a_method_without_a_model_says_that_it_ignores_an_edit(monkeypatch):
    monkeypatch.setattr(flow, "build", lambda instance: None)
    assert "`flow` has been edited" in truckdrone.solve(truckdrone.generate("fstsp", 3)).notes[0]


DEADLINE = """
    m.due = order.param(lambda node: 53.1 if node == 1 else 1000)

    @m.Constraint(m.SORTIES)
    def target_is_reached_in_time(m, k):
        before = sum(m.aboard[h] for h in range(k)) + sum(m.away[h] for h in range(1, k))
        return before + m.flies_out[k] / alpha <= m.due[k]

    return m
"""
SOLVE = """
import truckdrone
from truckdrone.drivers.core import edits
assert not edits.unedited("truckdrone.formulations.mdrp_obstacles.walls")
result = truckdrone.solve(truckdrone.generate("mdrp", 7, seed=9), "exact")
print(result.status, round(result.objective, 3))
"""


def test_an_edit_of_the_file_itself_is_noticed(tmp_path):
    shutil.copytree(ROOT / "truckdrone", tmp_path / "truckdrone")
    file = tmp_path / "truckdrone/formulations/mdrp/lenseq.py"
    file.write_text(file.read_text("utf-8").removesuffix("    return m\n") + DEADLINE, "utf-8")
    done = subprocess.run([sys.executable, "-c", SOLVE], cwd=tmp_path, capture_output=True)
    assert done.stdout.split() == [b"optimal", b"250.106"], done.stderr


def test_only_an_edit_of_the_numbers_counts_and_its_file_is_named(tmp_path):
    shutil.copytree(ROOT / "truckdrone", tmp_path / "truckdrone")
    for file in (tmp_path / "truckdrone").glob("[fm]o[rd]*/**/*.py"):
        text = file.read_text("utf-8").replace('"""', '"""Read this. ', 1)
        file.write_text(f"# A comment.\n\n{text}", "utf-8")
    for name in ("models/errors.py", "formulations/vrpd/trucks.py"):
        with (tmp_path / "truckdrone" / name).open("a", encoding="utf-8") as file:
            file.write("MINE = 1\n")
    script = """
from truckdrone.drivers.core.edits import edited_file
for name in "tsp.dfj", "fstsp.flow", "vrpd.schedules":
    print(edited_file("truckdrone.formulations." + name))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stdout.split() == [b"None", b"None", b"formulations/vrpd/trucks.py"], done.stderr
