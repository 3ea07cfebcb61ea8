"""The time per LENSEQ solve, in several ways. It needs CVXPY and gurobipy.

All get the same orders, in turns, and must agree. Clarabel gets our options throughout, except
in the column of CVXPY's defaults.
"""

import time
from collections.abc import Callable
from statistics import median
from typing import Any

import clarabel
import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from common import row
from scipy import sparse

import truckdrone
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.mothership.subproblem import Subproblem
from truckdrone.formulations.mdrp import lenseq
from truckdrone.formulations.order import Order
from truckdrone.solvers_config.profiles import profile_options

Solve = Callable[[tuple[int, ...]], float]
OPTIONS = profile_options("clarabel", "repeated", required=True) | {
    "verbose": False,
    "presolve_enable": False,
    "chordal_decomposition_enable": False,
    "max_threads": 1,
}


def compiled(instance: Any) -> Solve:
    return Subproblem(instance, Run()).value


def rebuilt(instance: Any) -> Solve:
    solver = pyo.SolverFactory("gurobi_direct")

    def solve(order: tuple[int, ...]) -> float:
        model = lenseq.build(instance, Order(order))
        solver.solve(model, options={"Threads": 1})
        return pyo.value(model.cost)

    return solve


def with_cvxpy(instance: Any, options: dict[str, Any] = OPTIONS) -> Solve:
    n, depot = len(instance.customers), instance.points[:1]
    target, launch, land = cp.Parameter((n, 2)), cp.Variable((n, 2)), cp.Variable((n, 2))
    aboard, away, out, back = cp.Variable(n + 1), cp.Variable(n), cp.Variable(n), cp.Variable(n)
    rows = [
        cp.SOC(aboard, cp.vstack([launch, depot]) - cp.vstack([depot, land]), axis=1),
        cp.SOC(away, launch - land, axis=1),
        cp.SOC(out, target - launch, axis=1),
        cp.SOC(back, target - land, axis=1),
        (out + back) / instance.drone_speed <= away,
        away <= instance.endurance,
    ]
    problem = cp.Problem(cp.Minimize(cp.sum(aboard) + cp.sum(away)), rows)

    def solve(order: tuple[int, ...]) -> float:
        target.value = instance.points[list(order)]
        return problem.solve(cp.CLARABEL, warm_start=True, **options)

    return solve


def plain_cvxpy(instance: Any) -> Solve:
    return with_cvxpy(instance, {})


def by_hand(instance: Any) -> Solve:
    n, depot = len(instance.customers), instance.points[0]
    launch, land = np.arange(4 * n).reshape(2, n, 2)
    away, out, back = 4 * n + np.arange(3 * n).reshape(3, n)
    aboard = 7 * n + np.arange(n + 1)
    a, b = sparse.lil_array((2 * n + 3 * (4 * n + 1), 8 * n + 1)), np.zeros(2 * n + 3 * (4 * n + 1))
    for k in range(n):
        a[2 * k, [out[k], back[k], away[k]]] = 1, 1, -instance.drone_speed
        a[2 * k + 1, away[k]], b[2 * k + 1] = 1, instance.endurance
    cones = [
        (aboard[k], *(launch[k : k + 1] if k < n else [None]), land[k - 1] if k else None)
        for k in range(n + 1)
    ]
    cones += [(away[k], launch[k], land[k]) for k in range(n)]
    cones += [(out[k], None, launch[k]) for k in range(n)] + [
        (back[k], None, land[k]) for k in range(n)
    ]
    tails = 2 * n + 3 * np.arange(len(cones))[:, None] + [1, 2]
    for (bound, plus, minus), tail in zip(cones, tails, strict=True):
        a[tail[0] - 1, bound] = -1
        for columns, sign in (plus, -1), (minus, 1):
            if columns is None:
                b[tail] = -sign * depot
            else:
                a[tail, columns] = sign
    cost = np.zeros(8 * n + 1)
    cost[away] = cost[aboard] = 1
    settings = clarabel.DefaultSettings()
    for name, value in OPTIONS.items():
        setattr(settings, name, value)
    kinds = [clarabel.NonnegativeConeT(2 * n), *[clarabel.SecondOrderConeT(3)] * len(cones)]
    no_squares = sparse.csc_array((len(cost), len(cost)))
    solver = clarabel.DefaultSolver(no_squares, cost, a.tocsc(), b, kinds, settings)
    target_rows = tails[2 * n + 1 :].reshape(2, n, 2)

    def solve(order: tuple[int, ...]) -> float:
        b[target_rows] = instance.points[list(order)]
        solver.update(b=b.tolist())
        return solver.solve().obj_val

    return solve


def measure(targets: int, rounds: int) -> None:
    instance, rng = truckdrone.generate("mdrp", targets), np.random.default_rng(0)
    ways = [compiled, by_hand, with_cvxpy, plain_cvxpy, *([rebuilt] if targets <= 20 else [])]
    solvers = {way: way(instance) for way in ways}
    seconds: dict[Any, list[float]] = {way: [] for way in ways}
    for _ in range(rounds):
        orders = [tuple(rng.permutation(instance.customers).tolist()) for _ in range(10)]
        found = []
        for way, solve in solvers.items():
            began = time.perf_counter()
            found.append([solve(order) for order in orders])
            seconds[way].append((time.perf_counter() - began) / len(orders))
        np.testing.assert_allclose(found, [found[0]] * len(found), rtol=1e-5)
    ms = {way: 1000 * median(times) for way, times in seconds.items()}
    others = (
        f"{ms[way]:.3f} ({ms[way] / ms[compiled]:.2f}x)" if way in ms else "over Gurobi's cap"
        for way in (by_hand, with_cvxpy, plain_cvxpy, rebuilt)
    )
    row(targets, ms[compiled], *others)


if __name__ == "__main__":
    row(
        "targets", "truckdrone, ms", "by hand", "CVXPY", "CVXPY, defaults", "Pyomo rebuilt + Gurobi"
    )
    for size, repeats in (10, 31), (20, 21), (200, 9):
        measure(size, repeats)
