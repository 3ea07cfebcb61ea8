"""A mistake in a model or a call gets a message, and odd surroundings do not stop a solve."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel
import pytest
from conftest import ROOT
from pyomo.gdp import Disjunction
from references.toy_models import knapsack, nearest_point, solved

import truckdrone
from truckdrone import InputError, TruckdroneError
from truckdrone.formulations.cones import norm
from truckdrone.formulations.tsp import dfj, mtz

INSTANCE = truckdrone.generate("tsp", 5, seed=1)


def with_extra(make):
    def build(instance):
        m = mtz.build(instance)
        m.flag, m.unset = pyo.BooleanVar(), pyo.Param(mutable=True)
        m.extra = make(m, m.drives[0, 1])
        return m

    return build


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m, x: Disjunction(expr=[[x <= 0], [x <= -1]]), "gdp.bigm"),
        (lambda m, x: pyo.LogicalConstraint(expr=~m.flag), "extra is a LogicalConstraint"),
        (lambda m, x: pyomo.kernel.constraint(x <= 0), "m.extra is from pyomo.kernel"),
        (lambda m, x: x <= 0, "m.extra is no constraint"),
        (lambda m, x: pyo.Constraint(expr=x <= m.unset), "unset"),
        (lambda m, x: pyo.Constraint(expr=pyo.inequality(m.drives[1, 2], x, 1)), "variable lower"),
    ],
)
@pytest.mark.parametrize("solver_name", ["highs", "pyomo:highs"])
def test_what_a_solver_would_drop_or_choke_on_is_named(make, message, solver_name, tmp_path):
    with pytest.raises(TruckdroneError, match=message):
        truckdrone.solve(INSTANCE, formulation=with_extra(make), solver=solver_name)
    with pytest.raises(TruckdroneError, match=message):
        truckdrone.export(INSTANCE, tmp_path / "m.lp", formulation=with_extra(make))


def test_a_transformed_disjunction_is_honoured():
    def build(instance):
        m = with_extra(lambda m, x: Disjunction(expr=[[x >= 2], [x <= -1]]))(instance)
        pyo.TransformationFactory("gdp.bigm").apply_to(m)
        return m

    assert truckdrone.solve(INSTANCE, formulation=build).status == "infeasible"


def test_a_row_below_minus_infinity_and_an_unbounded_model_are_told_apart(solver):
    if solver.startswith("pyomo:"):
        pytest.skip("Pyomo refuses such a row itself")
    m = knapsack()
    m.never = pyo.Constraint(expr=m.takes[0] <= -math.inf)
    assert solved(m, solver).status == "infeasible"
    m = knapsack()
    m.free = pyo.Var()
    m.loss.expr += m.free
    assert solved(m, solver).status == "unbounded"


@pytest.mark.parametrize("five", [np.int64(5), np.float32(5), np.array(5.0)])
def test_a_norm_takes_numpy_bounds(five):
    for spell in (lambda m, v: norm(v) <= five), (lambda m, v: five >= norm(v)):
        assert solved(nearest_point(spell)).status == "optimal"  # the distance is 4.95


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ([dfj.build], {}, "goes in formulation="),
        ([knapsack()], {}, "method must be a name"),
        ([], {"formulation": knapsack()}, "a function that builds a model"),
        ([], {"solver": dfj.build}, "solver must be a name"),
        ([], {"solver_options": "presolve=off"}, "must be a dict"),
        ([], {"time_limit": dfj.build}, "time_limit must be"),
    ],
)
def test_an_argument_in_the_wrong_place(arguments, keywords, message):
    with pytest.raises(InputError, match=message):
        truckdrone.solve(INSTANCE, *arguments, **keywords)


def test_scipys_node_limit_is_a_limit():
    instance, options = truckdrone.generate("tsp", 14), {"node_limit": 1}
    result = truckdrone.solve(instance, formulation="mtz", solver="scipy", solver_options=options)
    assert result.stop_reason == "solver_limit"


def test_a_users_model_keeps_its_start_only_if_it_allows_it():
    instance, stopped = truckdrone.generate("tsp", 12), {"time_limit": 1e-9}
    start = truckdrone.solve(instance, "model", warm_start=True, time_limit=0)
    assert start.plan

    def solve(build):
        arguments = {"formulation": build, "solver": "highs", "solver_options": stopped}
        return truckdrone.solve(instance, warm_start=True, **arguments)

    assert solve("mtz").objective <= start.objective
    assert solve(with_extra(lambda m, x: pyo.Constraint(expr=m.duration.expr <= 1))).plan is None


AFTER_MANY_THREADS = """
import warnings, truckdrone
from scipy.optimize import milp
warnings.simplefilter("ignore")
milp([1.0], integrality=[1], options={"threads": 4})
result = truckdrone.solve(truckdrone.generate("tsp", 12), formulation="mtz", solver="scipy")
print(result.status)
"""


def test_scipy_solves_after_highs_has_started_a_pool_of_threads():
    done = subprocess.run(
        [sys.executable, "-c", AFTER_MANY_THREADS], capture_output=True, timeout=120
    )
    assert done.stdout.strip() == b"optimal", done.stderr


def test_an_installation_with_no_writable_folder_solves(tmp_path):
    """A file in the place of each cache folder stops even a user who may write anywhere."""
    package = tmp_path / "truckdrone"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "truckdrone", package, ignore=ignored)
    for folder in [package, *filter(Path.is_dir, list(package.rglob("*")))]:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    program = (
        "import truckdrone; from truckdrone.drivers.core import kernel_cache;"
        "print(truckdrone.solve(truckdrone.generate('gapdp', 3)).status, len(kernel_cache.unsaved))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | nowhere, capture_output=True
    )
    assert done.stdout.split() == [b"optimal", b"1"], done.stderr


def test_compile_leaves_nothing_for_a_solve_to_compile(run):
    assert run("compile tspd")[0] == 0
    program = "import truckdrone; truckdrone.solve(truckdrone.generate('tspd', 40), iterations=99)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).stderr == b""


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("methods = ['auto', 'model']\nformulations = 'capped.py'", "formulation capped.py"),
        ("methods = 'exact'\nformulations = 'flow'", "formulation flow"),
        ("methods = 'exact'\nsolvers = 'scipy'", "solver scipy"),
        ("[solver_options]\npresolve = 'off'", "solver option presolve"),
    ],
)
def test_a_study_refuses_what_no_cell_would_use(run, tmp_path, lines, message):
    pytest.importorskip("distributed")
    (tmp_path / "capped.py").write_text("def build(instance, cap): ...\n")
    problem = "mvdrp" if "solver" in message else "fstsp"
    (tmp_path / "s.toml").write_text(f"problem = '{problem}'\ninstances = 'small.csv'\n{lines}\n")
    status, _, err = run("study run s.toml --store s.db")
    assert status == 2 and f"no method of this study can use the {message}" in err


@pytest.mark.parametrize("misspelt", ["lazy_constraint", "lazyConstraints", "lazy"])
def test_a_misspelt_declaration_is_refused(misspelt):
    def build(instance):
        m = dfj.build(instance)
        setattr(m, misspelt, m.lazy_constraints)
        del m.lazy_constraints
        return m

    with pytest.raises(InputError, match=r"did you mean m\.lazy_constraints"):
        truckdrone.solve(INSTANCE, formulation=build)


def test_a_plan_may_hold_numpys_numbers():
    instance = truckdrone.read("mdrp", np.array([(0, 0), (3, 4)]))
    sortie = {"launch": instance.xy[0], "visit": np.array(["1"]), "land": tuple(instance.xy[0])}
    assert truckdrone.check(instance, {"sorties": [sortie]}).objective == 5
