"""A session beside highspy and beside Pyomo's persistent HiGHS interface, in two loops.

Each loop is run once to record its steps. Every way of solving then replays the same steps,
reads the same values, and must find the same optima. Only the loop is timed.
"""

import time
from collections.abc import Callable
from statistics import median
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from common import main, row
from pyomo.contrib.solver.solvers.highs import Highs

import truckdrone
from truckdrone.formulations.fstsp import flow
from truckdrone.solvers_config.compiler import CompiledModel

#: Sets a loop up, and returns the function that runs it and gives each solve's optimum.
Way = Callable[[], Callable[[], list[float]]]
NODES, TRIPS, SHIFT, REPEATS = 300, 150, 100, 3


def compare(ways: dict[str, Way]) -> None:
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(REPEATS):
        optima = []
        for name, way in ways.items():
            loop, began = way(), time.perf_counter()
            optima.append(loop())
            seconds[name].append((time.perf_counter() - began) / len(optima[-1]))
        np.testing.assert_allclose(optima, [optima[0]] * len(optima), rtol=1e-6)
    row(f"way, over {len(optima[0])} solves", "ms per solve", "times highspy")
    for name, own in seconds.items():
        row(name, 1000 * median(own), median(own) / median(seconds["highspy"]))


def plain_highs(model: Any) -> tuple[Any, dict[int, int]]:
    compiled, highs = CompiledModel(model), highspy.Highs()
    form, matrix = compiled.form, compiled.form.linear
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addCols(form.column_count, form["cost"], form["lower"], form["upper"], 0, [], [], [])
    sides = form["row_lower"], form["row_upper"]
    highs.addRows(form.row_count, *sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.changeObjectiveOffset(form.offset)
    highs.run()
    return highs, compiled.column_of


def persistent(model: Any) -> Callable[[], Any]:
    solver = Highs()
    solver.config.threads, solver.config.solver_options["output_flag"] = 1, False
    solver.config.load_solutions = solver.config.raise_exception_on_nonoptimal_result = False
    solver.solve(model)
    return lambda: solver.solve(model)


def branch_and_bound() -> None:
    """Depth first on the relaxation of `flow`, for an FSTSP of 8 customers."""
    instance = truckdrone.generate("fstsp", 8, seed=3, drone_speed=0.6, endurance=40)

    def relaxed() -> tuple[Any, list[Any]]:
        m = flow.build(instance)
        binaries = [*m.flown.values(), *m.drives.values(), *m.flies.values()]
        for x in binaries:
            x.domain, x.bounds = pyo.Reals, (0, 1)
        return m, binaries

    model, binaries = relaxed()
    session, steps, edits, best = truckdrone.Session(model), [], [], [np.inf]

    def explore() -> None:
        steps.append(dict(edits))
        edits.clear()
        value = session.solve().objective
        if value is None or value >= best[0] or len(steps) > NODES:
            return
        k = next((k for k, x in enumerate(binaries) if 1e-6 < x.value < 1 - 1e-6), None)
        if k is None:
            best[0] = value
            return
        for bounds in (1, 1), (0, 0), (0, 1):
            binaries[k].bounds = bounds
            edits.append((k, bounds))
            if bounds != (0, 1):
                explore()

    explore()

    def direct() -> Callable[[], list[float]]:
        m, binaries = relaxed()
        highs, column_of = plain_highs(m)
        columns = [column_of[id(x)] for x in binaries]

        def node(step: dict[int, Any]) -> float:
            for k, bounds in step.items():
                highs.changeColBounds(columns[k], *bounds)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return np.inf
            values = highs.getSolution().col_value
            _ = [values[column] for column in columns]
            return highs.getObjectiveValue()

        return lambda: [node(step) for step in steps]

    def on_pyomo(solver_for: Callable[[Any], Callable[[list[Any]], float | None]]) -> Way:
        def way() -> Callable[[], list[float]]:
            m, binaries = relaxed()
            solve = solver_for(m)

            def node(step: dict[int, Any]) -> float:
                for k, bounds in step.items():
                    binaries[k].bounds = bounds
                if (value := solve([binaries[k] for k in step])) is None:
                    return np.inf
                _ = [x.value for x in binaries]
                return value

            return lambda: [node(step) for step in steps]

        return way

    def ours(named: bool) -> Way:
        def solver_for(m: Any) -> Callable[[list[Any]], float | None]:
            session = truckdrone.Session(m, "highs")
            session.solve()
            return lambda edited: session.solve(changed=edited if named else None).objective

        return on_pyomo(solver_for)

    def theirs(m: Any) -> Callable[[list[Any]], float | None]:
        solve = persistent(m)

        def solved(_: list[Any]) -> float | None:
            if (results := solve()).termination_condition.name != "convergenceCriteriaSatisfied":
                return None
            results.solution_loader.load_vars()
            return results.incumbent_objective

        return solved

    ways = {"session, changes named": ours(True), "session": ours(False)}
    compare({"highspy": direct, **ways, "Pyomo, persistent": on_pyomo(theirs)})


def column_generation() -> None:
    """The covering master of a bin packing of 150 trips, which gains one column per solve."""
    lengths = np.random.default_rng(0).integers(10, 45, TRIPS)

    def master() -> Any:
        m = pyo.ConcreteModel()
        m.alone = pyo.Var(range(TRIPS), domain=pyo.NonNegativeReals)
        m.together = pyo.VarList(domain=pyo.NonNegativeReals)
        m.flown = pyo.Constraint(range(TRIPS), rule=lambda m, j: m.alone[j] >= 1)
        m.drones = pyo.Objective(expr=sum(m.alone.values()))
        return m

    def best_set(prices: list[float]) -> tuple[float, list[int]]:
        table: list[tuple[float, list[int]]] = [(0.0, [])] * (SHIFT + 1)
        for j, (length, price) in enumerate(zip(lengths.tolist(), prices, strict=True)):
            for room in range(SHIFT, length - 1, -1):
                if table[room - length][0] + price > table[room][0]:
                    table[room] = table[room - length][0] + price, [*table[room - length][1], j]
        return table[SHIFT]

    session, columns = truckdrone.Session(model := master()), []
    while session.solve():
        worth, trips = best_set([session.dual(own) for own in model.flown.values()])
        if worth <= 1 + 1e-6:
            break
        session.add_column(model.together.add(), 1, [(model.flown[j], 1) for j in trips])
        columns.append(trips)

    def direct() -> Callable[[], list[float]]:
        highs, _ = plain_highs(master())

        def step(trips: list[int]) -> float:
            highs.addCol(1, 0, np.inf, len(trips), trips, np.ones(len(trips)))
            highs.run()
            _ = highs.getSolution().row_dual
            return highs.getObjectiveValue()

        return lambda: [step(trips) for trips in columns]

    def by_hand(m: Any, trips: list[int]) -> None:
        new = m.together.add()
        m.drones.expr += new
        for j in trips:
            m.flown[j].set_value(m.flown[j].body + new >= 1)

    def ours(named: bool) -> Way:
        def way() -> Callable[[], list[float]]:
            session = truckdrone.Session(m := master(), "highs")
            session.solve()
            rows = list(m.flown.values())

            def step(trips: list[int]) -> float:
                if named:
                    session.add_column(m.together.add(), 1, [(rows[j], 1) for j in trips])
                else:
                    by_hand(m, trips)
                value = session.solve(changed=[] if named else None).objective
                _ = [session.dual(own) for own in rows]
                return value

            return lambda: [step(trips) for trips in columns]

        return way

    def theirs() -> Callable[[], list[float]]:
        solve = persistent(m := master())

        def step(trips: list[int]) -> float:
            by_hand(m, trips)
            results = solve()
            _ = results.solution_loader.get_duals()
            return results.incumbent_objective

        return lambda: [step(trips) for trips in columns]

    ways = {"session, changes named": ours(True), "session": ours(False)}
    compare({"highspy": direct, **ways, "Pyomo, persistent": theirs})


if __name__ == "__main__":
    main(branch_and_bound, column_generation)
