"""Time limits and Ctrl-C, where a solver or a builder does not look at the clock."""

import importlib
import io
import math
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import partial

import pytest
from conftest import usable
from references.toy_models import knapsack, least_loss

import truckdrone
from truckdrone import SolverError
from truckdrone.drivers.core.cut_loop import CutLoop
from truckdrone.formulations.tsp import mtz
from truckdrone.solvers_config import detaching
from truckdrone.solvers_config.backend import SolverResult
from truckdrone.solvers_config.deadline import Deadline, OutOfTime
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.pyomo_engine import PyomoEngine
from truckdrone.solvers_config.settings import Settings


def test_a_time_limit_that_falls_in_a_long_call_is_not_taken_for_ctrl_c():
    for _ in range(5):
        deadline = Deadline(0.02)
        with deadline.catching_interrupts(), pytest.raises(OutOfTime), deadline.abortable():
            while True:
                b"x" * 10**8
        assert deadline.reason == "time_limit"


@pytest.mark.parametrize("then", ["fails", "goes on", "returns"])
def test_a_builder_that_swallows_the_abort_is_stopped_all_the_same(then):
    def build(instance):
        with suppress(BaseException):
            signal.raise_signal(signal.SIGINT)
        while then == "goes on":
            time.sleep(0.01)
        return 1 / 0 if then == "fails" else mtz.build(instance)

    result = truckdrone.solve(truckdrone.generate("tsp", 3), formulation=build)
    assert (result.status, result.stop_reason) == ("no_solution", "interrupted")


def test_an_abort_waits_for_an_import_to_finish(tmp_path, monkeypatch):
    def build(instance):
        importlib.import_module("pressed_midway")
        while True:
            time.sleep(0.01)

    (tmp_path / "pressed_midway.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)")
    monkeypatch.syspath_prepend(tmp_path)
    result = truckdrone.solve(truckdrone.generate("tsp", 3), formulation=build)
    assert result.stop_reason == "interrupted" and sys.modules.pop("pressed_midway")


def test_a_solver_that_is_deaf_to_ctrl_c_is_left_behind():
    deadline, released = Deadline(), threading.Event()
    assert not detaching.finished_in_a_thread(released.wait, deadline, deadline.interrupt)
    assert detaching.solver_left_running()
    released.set()


forks = pytest.mark.skipif(not detaching.FORKS, reason="only Linux forks")


@forks
def test_a_forked_solver_that_is_deaf_is_killed_and_what_it_told_stays():
    def solve(hear):
        hear(hear(os.getpid()))
        while True:
            signal.pause()

    def hear(value):
        heard.append(value)
        if value == "answer":
            deadline.interrupt()
        return "answer"

    deadline, heard = Deadline(), []
    assert detaching.interruptible(solve, deadline, hear) is None
    assert heard[1] == "answer"
    with pytest.raises(ProcessLookupError):
        os.kill(heard[0], 0)


@forks
@pytest.mark.parametrize(
    ("solve", "cause"), [(lambda: os._exit(1), "it crashed"), (lambda: 1 / 0, "ZeroDivisionError")]
)
def test_a_forked_solver_that_fails_is_a_solver_error(solve, cause):
    with pytest.raises(SolverError, match=cause):
        detaching.interruptible(solve, Deadline())


@pytest.mark.skipif(not usable("scip"), reason="needs SCIP")
@pytest.mark.parametrize("formulation", ["mtz", "dfj"])
def test_scip_in_a_fork_keeps_its_cuts_and_when_killed_its_plan(formulation, monkeypatch):
    def kill_at_the_end(*arguments):
        detaching.interruptible(*arguments)

    instance = truckdrone.generate("tsp", 8)
    optimum, how = (
        truckdrone.solve(instance).objective,
        {"formulation": formulation, "solver": "scip"},
    )
    monkeypatch.setattr("truckdrone.solvers_config.backends.scip._LARGE", 0)
    # Without its relaxation, the cut loop gets every cut through SCIP's callback.
    monkeypatch.setattr(CutLoop, "relaxation", lambda _: SolverResult("optimal", bound=0.0))
    result = truckdrone.solve(instance, **how)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert formulation == "mtz" or result.stats["cuts"] > 0
    monkeypatch.setattr("truckdrone.solvers_config.backends.scip.interruptible", kill_at_the_end)
    result = truckdrone.solve(instance, **how)
    assert (result.stop_reason, result.objective) == ("time_limit", pytest.approx(optimum))


def test_highs_through_pyomo_keeps_its_plan_on_ctrl_c(monkeypatch):
    def press_once_there_is_a_plan(engine, event):
        if math.isfinite(event.data_out.mip_primal_bound):
            engine._deadline.interrupt()
        poll(engine, event)

    poll = PyomoEngine._poll
    monkeypatch.setattr(PyomoEngine, "_poll", press_once_there_is_a_plan)
    result = truckdrone.solve(
        truckdrone.generate("tsp", 15), formulation="mtz", solver="pyomo:highs"
    )
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")


@pytest.mark.skipif(not usable("scip"), reason="needs SCIP")
def test_scip_through_pyomo_writes_no_log_that_could_fill_a_pipe(monkeypatch):
    engine, logs = open_engine(knapsack(), Settings("pyomo:scip_direct")), io.StringIO()
    monkeypatch.setattr(engine._solver, "solve", partial(engine._solver.solve, tee=logs))
    assert engine.solve(Deadline()).objective == pytest.approx(least_loss(12))
    assert logs.getvalue() == ""


def test_highs_hands_over_its_plan_when_left_behind_and_solves_again(monkeypatch):
    def give_up(solve, *_):
        solve()
        return False

    instance = truckdrone.generate("tsp", 7)
    optimum = truckdrone.solve(instance).objective
    monkeypatch.setattr("truckdrone.solvers_config.backends.highs._LARGE", 0)
    assert truckdrone.solve(instance, formulation="mtz", threads=2).status == "optimal"
    monkeypatch.setattr("truckdrone.solvers_config.backends.highs.finished_in_a_thread", give_up)
    result = truckdrone.solve(instance, formulation="mtz")
    assert result.stop_reason == "time_limit" and result.objective == pytest.approx(optimum)
