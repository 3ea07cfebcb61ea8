"""The most customers that each maker's free licence takes, for the formulations of solvers.toml."""

from pathlib import Path

from common import main, row

import truckdrone
from truckdrone.studies.spec import listed, read_grids

SOLVERS = ("cplex", "gurobi", "xpress")


def _fits(problem: str, formulation: str, solver: str, customers: int) -> bool:
    """A solver checks the size as soon as it is asked to solve, so it need not get far."""
    stop_at_once = {"cplex": "timelimit", "gurobi": "TimeLimit", "xpress": "timelimit"}[solver]
    instance = truckdrone.generate(problem, customers)
    try:
        truckdrone.solve(
            instance, formulation=formulation, solver=solver, solver_options={stop_at_once: 1e-3}
        )
    except truckdrone.SolverError as error:
        if "too large for this" not in str(error):
            raise
        return False
    return True


def sizes() -> None:
    """On the instances of seed 0, before any lazy constraint is added."""
    row("problem", "formulation", *SOLVERS)
    for grid in read_grids(Path(__file__).with_name("solvers.toml")):
        for formulation in listed(grid.formulations):
            largest = []
            for solver in SOLVERS:
                customers = 1
                while _fits(grid.problem, formulation, solver, customers + 1):
                    customers += 1
                largest.append(customers)
            row(grid.problem, formulation, *largest)


if __name__ == "__main__":
    main(sizes)
