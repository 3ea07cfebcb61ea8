"""How soon refusals, time limits and Ctrl-C end a solve, over the whole catalogue."""

import os
import signal
import subprocess
import time
from typing import Any
from unittest import mock

import numpy as np
from common import main, row

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.registry import BACKENDS, backend_named

SIZES = (3000, 1000, 500, 300, 100, 60, 40, 20, 16, 12, 10)
SHORT, LONG = 1, 6
COLUMNS = f"s for {SHORT}", f"s for {LONG}", "Ctrl-C at s", "s after it", "plan"


def _timed(instance: Any, **how: Any) -> tuple[Any, float]:
    """The result or the refusal, and the seconds on the wall, less those for loading kernels."""
    began = time.perf_counter()
    try:
        result = truckdrone.solve(instance, **how)
    except truckdrone.TruckdroneError as error:
        return error, time.perf_counter() - began
    return result, time.perf_counter() - began - result.stats.get("jit_seconds", 0)


def _worst_moment(instance: Any, **how: Any) -> tuple[float, float]:
    """When the longest stretch without a look at the deadline begins, and the solve's seconds."""
    looks, remaining = [time.perf_counter()], vars(Deadline)["remaining"].fget

    def look(deadline: Deadline) -> Any:
        looks.append(time.perf_counter())
        return remaining(deadline)

    with mock.patch.object(Deadline, "remaining", property(look)):
        _, seconds = _timed(instance, time_limit=LONG, **how)
    moments = np.array([*looks, time.perf_counter()]) - looks[0]
    # If it always listens, the middle of the solve will do.
    pauses = np.diff(moments)
    return float(moments[pauses.argmax()] + 0.02 if pauses.max() > 0.15 else seconds / 2), seconds


def _interrupted(instance: Any, after: float, **how: Any) -> tuple[Any, float]:
    signal.signal(signal.SIGINT, lambda *_: None)
    # From outside, as a thread of ours would have to wait while a solver holds the interpreter.
    keyboard = subprocess.Popen(["sh", "-c", f"sleep {after:.3f}; kill -INT {os.getpid()}"])
    result, seconds = _timed(instance, time_limit=LONG + 5 * (how["method"] == "model"), **how)
    keyboard.kill()
    keyboard.wait()
    return result, max(0.0, seconds - after)


def _stops(instance: Any, **how: Any) -> list[object] | None:
    """The figures of COLUMNS, or None if the solve is refused."""
    result, short = _timed(instance, time_limit=SHORT, **how)
    if not isinstance(result, truckdrone.Result):
        return None
    moment, long = _worst_moment(instance, **how)
    stopped, late = _interrupted(instance, moment, **how)
    plan = stopped.plan is not None if isinstance(stopped, truckdrone.Result) else stopped
    return [short, long, moment, late, plan]


def methods() -> None:
    """Each method at the largest size it takes: two time limits, and Ctrl-C at the worst moment."""
    row("problem", "method", "customers", "slowest refusal s", *COLUMNS)
    for name, problem in PROBLEMS.items():
        for method in problem.methods:
            truckdrone.solve(truckdrone.generate(name, 4), method)
            refusal = 0.0
            for customers in SIZES:
                instance, began = truckdrone.generate(name, customers), time.perf_counter()
                if figures := _stops(instance, method=method):
                    row(name, method, customers, refusal, *figures)
                    break
                refusal = max(refusal, time.perf_counter() - began)


def formulations() -> None:
    """The same for each model of a whole problem, at its size limit, on its default solver."""
    row("problem", "formulation", "customers", *COLUMNS)
    for name, problem in PROBLEMS.items():
        for formulation in map(problem.formulation, problem.formulations):
            if formulation.kind != "whole":
                continue
            how = {"method": "model", "formulation": formulation.name}
            _timed(truckdrone.generate(name, 3), **how)
            customers = int(formulation.max_customers)
            while customers and not (
                figures := _stops(truckdrone.generate(name, customers), **how)
            ):
                customers = customers * 3 // 4  # it has a second limit, such as on stops
            row(name, formulation.name, customers, *figures or ["refused"])


def solvers() -> None:
    """The same for each solver, on MILPs and a cone program."""
    usable = [name for name in BACKENDS if backend_named(name).state()[0] in ("ready", "licensed")]
    cases = ("tsp", "mtz", 35), ("tsp", "mtz", 150), ("tsp", "dfj", 200), ("mdrp", "lenseq", 100)
    row("solver", "formulation", "customers", *COLUMNS)
    for solver in [*usable, "pyomo:highs", "pyomo:gurobi_direct", "pyomo:scip_direct"]:
        for problem, formulation, customers in cases:
            how = {"method": "model", "formulation": formulation, "solver": solver}
            _timed(truckdrone.generate(problem, 3), **how)
            if figures := _stops(truckdrone.generate(problem, customers), **how):
                row(solver, formulation, customers, *figures)


if __name__ == "__main__":
    main(methods, formulations, solvers)
