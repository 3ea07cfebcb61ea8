"""Without a licence MOSEK builds tasks but solves none: read them back and solve them elsewhere."""

import numpy as np
import pytest
from references.outside_solvers import read_back
from references.toy_models import knapsack, least_loss, nearest_point

import truckdrone
from truckdrone.solvers_config.backend import Request
from truckdrone.solvers_config.backends.mosek import Mosek, read_result
from truckdrone.solvers_config.compiler import CompiledModel
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.registry import backend_named
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Row

pytestmark = pytest.mark.quick

mosek = pytest.importorskip("mosek")


def task_for(model, request=None, settings=None, cuts=()):
    backend = Mosek(CompiledModel(model).form, settings or Settings())
    backend.cuts += cuts
    return backend.task(request or Request(Deadline()))


def optimum_elsewhere(task, solver):
    return backend_named(solver)(read_back(task), Settings()).solve(Request(Deadline())).objective


def test_integer_task_has_the_models_optimum():
    assert optimum_elsewhere(task_for(knapsack()), "highs") == pytest.approx(least_loss(12))
    one_item = Row(np.arange(5), np.ones(5), -np.inf, 1.0)
    assert optimum_elsewhere(task_for(knapsack(), cuts=[one_item]), "highs") == pytest.approx(87)


def test_cone_task_has_the_models_optimum():
    assert optimum_elsewhere(task_for(nearest_point()), "clarabel") == pytest.approx(7 / 2**0.5)


def test_shared_settings_reach_the_task():
    request = Request(Deadline(50), start=np.array([0, 0, 1, 0, 0.0]))
    task = task_for(knapsack(), request, Settings(threads=2, seed=7, gap=0.01))
    assert task.getintparam(mosek.iparam.num_threads) == 2
    assert task.getintparam(mosek.iparam.mio_seed) == 7
    assert task.getdouparam(mosek.dparam.mio_tol_rel_gap) == 0.01
    assert 0 < task.getdouparam(mosek.dparam.optimizer_max_time) <= 50
    assert list(task.getxx(mosek.soltype.itg)) == [0, 0, 1, 0, 0]


def test_task_stopped_before_a_solution_gives_no_values():
    result = read_result(task_for(knapsack()), mosek.rescode.trm_max_time, Request(Deadline(0)))
    assert (result.status, result.values) == ("time_limit", None)


def test_no_licence_has_its_own_message():
    if Mosek.state()[0] != "installed":
        pytest.skip("MOSEK is licensed here")
    with pytest.raises(truckdrone.SolverError, match="mosek is installed but has no licence"):
        truckdrone.solve(truckdrone.generate("fstsp", 3), "model", solver="mosek")


def test_a_partial_start_fixes_only_the_integers_that_it_gives():
    request = Request(Deadline(), start=np.array([np.nan, 1, np.nan, np.nan, np.nan]))
    backend = Mosek(CompiledModel(knapsack()).form, Settings())
    assert not backend.task(request).solutiondef(mosek.soltype.itg)
    # With the second item in, 6 of the room are left, and the first is worth most.
    assert optimum_elsewhere(backend.completion_task(request), "highs") == pytest.approx(77)


@pytest.mark.parametrize("code", ["trm_stall", "trm_numerical_problem"])
def test_numerical_trouble_is_no_limit(code):
    result = read_result(task_for(knapsack()), getattr(mosek.rescode, code), Request(Deadline()))
    assert result.status == "failed"


def test_an_error_while_the_task_is_built_is_a_solver_error():
    backend = Mosek(CompiledModel(knapsack()).form, Settings())
    backend.form["cost"][0] = 1e40
    with pytest.raises(truckdrone.SolverError, match="mosek failed"):
        backend.solve(Request(Deadline()))
