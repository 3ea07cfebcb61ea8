"""The compiled form and the backends, on models that have nothing to do with routing."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from conftest import usable
from references.toy_models import knapsack, least_loss, nearest_point, solved

import truckdrone
from truckdrone import InputError, SolverError
from truckdrone.formulations.cones import norm
from truckdrone.solvers_config.compiler import CompiledModel, assign
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.opening import open_engine, require_usable
from truckdrone.solvers_config.registry import BACKENDS, backend_named
from truckdrone.solvers_config.settings import Settings

pytestmark = pytest.mark.quick


def test_updates_equal_fresh_builds_of_an_integer_model(solver):
    m, rng = knapsack(), np.random.default_rng(0)
    engine = open_engine(m, Settings(solver), [m.room, m.bonus])
    for room, bonus in rng.integers(0, 20, (6, 2)):
        engine.update(np.array([room, bonus], float))
        solution = engine.solve(Deadline())
        assert solution.status == "optimal"
        assert [solution.objective, solution.bound] == pytest.approx([least_loss(room, bonus)] * 2)


def test_updates_equal_fresh_builds_of_a_cone_model(cone_solver):
    m, rng = nearest_point(), np.random.default_rng(1)
    parameters = [m.target[0], m.target[1], m.slope]
    engine = open_engine(m, Settings(cone_solver), parameters)
    for x, y, slope in [*rng.uniform(1, 9, (5, 3)), (2, 1, 0)]:
        engine.update(np.array([x, y, slope], float))
        distance = (x + slope * y) / math.hypot(1, slope)
        assert engine.solve(Deadline()).objective == pytest.approx(distance, rel=1e-5)


def test_compiled_numbers_follow_affine_and_other_parameters():
    m, rng = nearest_point(), np.random.default_rng(2)
    m.odd = pyo.Constraint(expr=m.target[0] * m.target[1] * m.place[0] >= -pyo.exp(m.slope) / 2)
    m.place[1].setlb(-3 * m.slope - 1)
    parameters = [m.target[0], m.target[1], m.slope]
    compiled = CompiledModel(m, parameters)
    assert len(compiled.non_affine) == 2
    for values in rng.uniform(1, 3, (5, 3)):
        compiled.update(values)
        assign(parameters, values)
        assert compiled.form.numbers == pytest.approx(CompiledModel(m).form.numbers)


@pytest.mark.parametrize(
    "spell",
    [
        lambda m, v: m.distance >= norm(v),
        lambda m, v: norm(v) <= m.distance + 0 * m.place[0],
        lambda m, v: norm(2 * v) <= 2 * m.distance,
        lambda m, v: 4 * m.distance**2 >= 4 * v[0] ** 2 + 4 * v[1] ** 2,
        lambda m, v: (v[0] ** 2 + v[1] ** 2) ** 0.5 - m.distance <= 0,
    ],
)
def test_spellings_of_a_cone(spell):
    assert solved(nearest_point(spell)).objective == pytest.approx(7 / 2**0.5)


def test_far_off_coordinates_lose_no_accuracy():
    assert solved(nearest_point(shift=1e7)).objective == pytest.approx(7 / 2**0.5, rel=1e-7)


@pytest.mark.parametrize(
    "spell",
    [
        lambda m, v: v[0] ** 2 + v[1] ** 2 >= m.distance**2,
        lambda m, v: v[0] ** 2 <= m.place[1] ** 2,  # the bound has a sign
        lambda m, v: v[0] * v[1] <= m.distance,
    ],
)
def test_other_nonlinear_rows_are_refused_by_name(spell):
    with pytest.raises(SolverError, match="near is neither linear"):
        solved(nearest_point(spell))


@pytest.mark.parametrize("name", ["highs", "scipy"])
def test_linear_solvers_name_those_that_take_cones(name):
    with pytest.raises(SolverError, match="does not handle cones; use one of: clarabel, scip"):
        solved(nearest_point(), name)


def test_infeasible_model_leaves_no_earlier_values(solver):
    m = knapsack()
    engine = open_engine(m, Settings(solver), [m.room])
    assert engine.solve(Deadline()).values is not None
    engine.update(np.array([-1.0]))
    solution = engine.solve(Deadline())
    assert (solution.status, solution.values) == ("infeasible", None)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("highs", {"mip_max_nodes": 0, "presolve": "off"}),
        ("gurobi", {"SolutionLimit": 1, "Presolve": 0, "Heuristics": 0}),
        ("scip", {"limits/solutions": 1}),
        ("cplex", {"mip.limits.solutions": 1, "preprocessing.presolve": 0}),
        ("xpress", {"maxmipsol": 1, "presolve": 0, "heuremphasis": 0}),
    ],
)
def test_warm_start_reaches_the_solver(name, options):
    if not usable(name):
        pytest.skip(f"{name} is not usable")
    m = knapsack()
    for item, variable in m.takes.items():
        variable.set_value(int(item == 2))
    engine = open_engine(m, Settings(name, options=options))
    solution = engine.solve(Deadline(), start=engine.current_values())
    assert (solution.status, solution.objective) == ("solver_limit", pytest.approx(93))


def test_warm_start_and_threads_are_refused_where_they_would_be_dropped():
    with pytest.raises(SolverError, match="scipy does not handle warm start"):
        solved(knapsack(), "scipy", start=np.zeros(5))
    with pytest.raises(SolverError, match="scipy does not handle several threads"):
        open_engine(knapsack(), Settings("scipy", threads=2))


def test_thread_count_may_change_between_solves():
    for threads in (1, 2, 1):
        solution = open_engine(knapsack(), Settings("highs", threads)).solve(Deadline())
        assert solution.objective == pytest.approx(least_loss(12))


def test_loose_gap_is_honoured_and_proves_nothing(solver):
    instance = truckdrone.generate("tsp", 9, seed=2)
    result = truckdrone.solve(instance, formulation="mtz", solver=solver, gap=0.4)
    assert result.stop_reason == "completed"
    assert result.gap <= 0.4
    assert (result.status == "optimal") == (result.gap <= 1e-6)


@pytest.mark.parametrize("name", BACKENDS)
def test_misspelt_option_is_an_error(name):
    backend = backend_named(name)
    if backend.state()[0] == "missing" or (name == "gurobi" and not usable(name)):
        pytest.skip(f"{name} is not usable")
    backend.configured(Settings().options_for(name))
    with pytest.raises(InputError, match=f"{name} has no option 'presolv_'"):
        backend.configured({"presolv_": 1})


def test_wrong_value_or_profile_is_an_error():
    with pytest.raises(InputError, match="does not accept 'many'"):
        require_usable(Settings("highs", options={"mip_max_nodes": "many"}))
    with pytest.raises(InputError, match="unknown highs profile 'fast'"):
        require_usable(Settings("highs", options={"profile": "fast"}))
    with pytest.raises(InputError, match="no option 'presolv'"):
        require_usable(Settings("pyomo:highs", options={"presolv": "on"}))


def test_a_model_compiled_for_tiny_numbers_is_right_for_ordinary_ones():
    m = nearest_point()
    m.target[0] = m.target[1] = 1e-12
    engine = open_engine(m, Settings(), [*m.target.values()])
    engine.update(np.array([300.0, 400.0]))
    assert engine.solve(Deadline()).objective == pytest.approx(700 / math.sqrt(2))


def test_missing_solver_says_what_to_install(monkeypatch):
    from truckdrone.solvers_config import registry

    registry.usable_backend.cache_clear()
    monkeypatch.setattr(backend_named("scip"), "package", "not_installed_here")
    with pytest.raises(SolverError, match=r"scip is not installed: install .* not_installed_here"):
        require_usable(Settings("scip"))
    with pytest.raises(SolverError, match="Pyomo finds no usable solver named 'nothing'"):
        require_usable(Settings("pyomo:nothing"))
