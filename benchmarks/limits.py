"""Time and memory at large sizes, and over many solves."""

import itertools
import multiprocessing
import resource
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


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run in a process of its own, so that its memory is its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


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
    main(memory, files, many_solves)
