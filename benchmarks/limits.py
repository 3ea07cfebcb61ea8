"""Time limits, Ctrl-C, refusals and memory, over the whole catalogue."""

import itertools
import multiprocessing
import os
import resource
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import psutil
from common import main, row

import truckdrone
from truckdrone.catalogue import PROBLEMS
from truckdrone.solvers_config.registry import BACKENDS, backend_named

METHODS = [(name, method) for name, problem in PROBLEMS.items() for method in problem.methods]
SIZES = (3000, 1000, 500, 300, 100, 60, 40, 20, 16, 12, 10)


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run in a process of its own, so that its memory is its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def _timed(instance: Any, method: str, **how: Any) -> tuple[Any, float]:
    """The result or the refusal, and the seconds on the wall, less those for loading kernels."""
    began = time.perf_counter()
    try:
        result = truckdrone.solve(instance, method, **how)
    except truckdrone.TruckdroneError as error:
        return error, time.perf_counter() - began
    return result, time.perf_counter() - began - result.stats.get("jit_seconds", 0)


def _interrupted(instance: Any, method: str, after: float, **how: Any) -> tuple[Any, float]:
    signal.signal(signal.SIGINT, lambda *_: None)
    # From outside, as a thread of ours would have to wait while a solver holds the interpreter.
    keyboard = subprocess.Popen(["sh", "-c", f"sleep {after}; kill -INT {os.getpid()}"])
    result, seconds = _timed(instance, method, time_limit=20, **how)
    keyboard.kill()
    keyboard.wait()
    return result, max(0.0, seconds - after)


def methods() -> None:
    """Each method at the largest size it takes: a limit of 1 s, and Ctrl-C after 0.7 s."""
    row(
        "problem", "method", "customers", "slowest refusal s", "s", "plan", "s after Ctrl-C", "plan"
    )
    for problem, method in METHODS:
        truckdrone.solve(truckdrone.generate(problem, 4), method)
        refusal = 0.0
        for customers in SIZES:
            result, seconds = _timed(truckdrone.generate(problem, customers), method, time_limit=1)
            if isinstance(result, truckdrone.Result):
                break
            refusal = max(refusal, seconds)
        stopped, late = _interrupted(truckdrone.generate(problem, customers), method, 0.7)
        plans = [getattr(r, "plan", None) is not None for r in (result, stopped)]
        row(problem, method, customers, refusal, seconds, plans[0], late, plans[1])


def solvers() -> None:
    """Each solver on a MILP that it cannot finish: a limit of 2 s, and Ctrl-C after 2 s."""
    usable = [name for name in BACKENDS if backend_named(name).state()[0] in ("ready", "licensed")]
    instance = truckdrone.generate("fstsp", 7, endurance=40)
    row("solver", "s", "plan", "s after Ctrl-C", "plan")
    for solver in [*usable, "pyomo:highs", "pyomo:gurobi_direct", "pyomo:scip_direct"]:
        how = {"formulation": "murray-chu", "solver": solver}
        _timed(truckdrone.generate("fstsp", 2), "model", **how)
        result, seconds = _timed(instance, "model", time_limit=2, **how)
        if isinstance(result, truckdrone.Result):
            stopped, late = _interrupted(instance, "model", 2, **how)
            row(
                solver,
                seconds,
                result.plan is not None,
                late,
                getattr(stopped, "plan", None) is not None,
            )


def _solve_once(problem: str, method: str, customers: int) -> tuple[float, int]:
    instance = truckdrone.generate(problem, customers)
    result = truckdrone.solve(instance, method, time_limit=5 if method == "auto" else None)
    return result.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def memory() -> None:
    """Peak MB of a process: `auto` for 5 s at 100 and 1,000 customers; the largest programs."""
    for problem in PROBLEMS:
        row(problem, *(x for n in (100, 1000) for x in _apart(_solve_once, problem, "auto", n)))
    for problem, customers in ("tspd", 20), ("mvdrp", 14), ("gapdp", 17):
        row(f"{problem} exact, {customers}", *_apart(_solve_once, problem, "exact", customers))


def _read_once(kind: str, size: int) -> tuple[float, int]:
    import openpyxl

    rows = [["id", "x", "y"], *([f"c{k}", k % 97, k / 89] for k in range(size))]
    with tempfile.TemporaryDirectory() as folder:
        table, beside = Path(folder, "t"), {}
        table.write_text(
            "".join(f"{a},{b},{c}\n" for a, b, c in rows[: 101 if kind == "roads" else None])
        )
        if kind == "xlsx":
            book = openpyxl.Workbook(write_only=True)
            sheet = book.create_sheet()
            for cells in rows:
                sheet.append(cells)
            book.save(table)
        if kind == "matrix":
            beside["truck_times"] = Path(folder, "m")
            beside["truck_times"].write_text((",".join(["1.5"] * size) + "\n") * size)
        if kind == "roads":
            side, beside["roads"] = round(size**0.5), Path(folder, "r.cedge")
            grid = list(itertools.product(range(side), repeat=2))
            Path(folder, "r.cnode").write_text("".join(f"{x}_{y} {x} {y}\n" for x, y in grid))
            steps = (
                (x, y, a, b)
                for x, y in grid
                for a, b in ((x + 1, y), (x, y + 1))
                if max(a, b) < side
            )
            beside["roads"].write_text("".join(f"0 {x}_{y} {a}_{b} 1\n" for x, y, a, b in steps))
        truckdrone.generate("tsp", 1)
        began = time.perf_counter()
        truckdrone.read("tsp", table, **beside)
        return time.perf_counter() - began, resource.getrusage(
            resource.RUSAGE_SELF
        ).ru_maxrss // 1024


def files() -> None:
    """Seconds and peak MB to read a table's rows, a matrix's sites, or roads with 100 sites."""
    for kind, size in ("csv", 10_000), ("xlsx", 10_000), ("matrix", 200), ("roads", 20_000):
        row(kind, *(x for n in (size, 10 * size) for x in (n, *_apart(_read_once, kind, n))))


def many_solves() -> None:
    """100,000 calls of `solve` in one process, each building and solving a Pyomo model."""
    kinds = [
        ("horsefly", "greedy", 1),
        ("mdrp", "model", 1),
        ("tsp", "model", 3),
        ("fstsp", "auto", 2),
    ]
    row("solves", "median ms", "MB")
    for block in range(5):
        seconds = []
        for seed in range(20_000 * block, 20_000 * (block + 1)):
            problem, method, customers = kinds[seed % 4]
            how = {"formulation": "lenseq"} if problem == "mdrp" else {}
            instance = truckdrone.generate(problem, customers, seed=seed)
            seconds.append(truckdrone.solve(instance, method, **how).seconds)
        row(seed + 1, 1000 * median(seconds), psutil.Process().memory_info().rss // 2**20)


if __name__ == "__main__":
    main(methods, solvers, memory, files, many_solves)
