"""Solvers that read a model's file by themselves. Each gives the optimum, and writes a solution."""

import re
import subprocess
import warnings

import numpy as np
from scipy import sparse


def highs(model, solution):
    import highspy

    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(name, value)
    solver.readModel(str(model))
    highspy.Highs.resetGlobalScheduler(True)
    solver.run()
    solver.writeSolution(str(solution), 0)
    return solver.getObjectiveValue()


def scip(model, solution):
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(model))
    solver.setParams({"limits/gap": 1e-6, "numerics/feastol": 1e-8})
    solver.optimize()
    solver.writeBestSol(str(solution))
    return solver.getObjVal()


def gurobi(model, solution):
    import gurobipy

    quiet = {"OutputFlag": 0, "Threads": 1, "MIPGap": 1e-7}
    with gurobipy.Env(params=quiet) as env, gurobipy.read(str(model), env) as solver:
        solver.optimize()
        solver.write(str(solution))
        return solver.ObjVal


def cplex(model, solution):
    from cplex import Cplex

    with Cplex() as solver:
        solver.set_results_stream(None), solver.set_log_stream(None)
        solver.read(str(model))
        solver.parameters.threads.set(1), solver.parameters.mip.tolerances.mipgap.set(1e-7)
        solver.solve()
        solver.solution.write(str(solution))
        return solver.solution.get_objective_value()


def xpress(model, solution):
    import xpress

    with warnings.catch_warnings(action="ignore"):
        solver = xpress.problem()
    solver.setControl({"outputlog": 0, "threads": 1, "miprelstop": 1e-7})
    solver.readProb(str(model))
    solver.optimize()
    solver.writeSlxSol(str(slx := solution.with_suffix(".slx")))
    slx.replace(solution)
    return solver.attributes.objval


def cbc(model, solution):
    subprocess.run(["cbc", model, "solve", "solution", solution], capture_output=True, check=True)
    return float(re.match(r"Optimal - objective value (\S+)", solution.read_text())[1])


def read_back(task):
    """The standard form of a MOSEK task."""
    import mosek

    from truckdrone.solvers_config.standard_form import SECTIONS, StandardForm

    kinds = (task.getdomaintype(task.getaccdomain(cone)) for cone in range(task.getnumacc()))
    cones = [
        list(task.getaccafeidxlist(cone))
        for cone, kind in enumerate(kinds)
        if kind == mosek.domaintype.quadratic_cone
    ]
    entries = [entry for cone in cones for entry in cone]
    columns, rows, cone_rows = task.getnumvar(), task.getnumcon(), len(entries)

    def bounds(keys, lower, upper):
        key = mosek.boundkey
        return (
            np.where([k in (key.fr, key.up) for k in keys], -np.inf, lower),
            np.where([k in (key.fr, key.lo) for k in keys], np.inf, upper),
        )

    matrix = sparse.lil_array((rows + cone_rows, columns))
    for row in range(rows + cone_rows):
        _, where, values = task.getarow(row) if row < rows else task.getafefrow(entries[row - rows])
        matrix[row, list(where)] = values
    matrix = matrix.tocsr()
    parts = [
        task.getc(),
        [task.getcfix()],
        *bounds(*task.getvarboundslice(0, columns)),
        *bounds(*task.getconboundslice(0, rows)),
        [task.getafeg(entry) for entry in entries],
        matrix.data,
    ]
    ends = np.cumsum([len(part) for part in parts])
    return StandardForm(
        np.concatenate(parts),
        {n: slice(end - len(p), end) for n, p, end in zip(SECTIONS, parts, ends, strict=True)},
        np.array([task.getvartype(j) == mosek.variabletype.type_int for j in range(columns)]),
        np.zeros(rows, bool),
        matrix.indptr,
        matrix.indices,
        [len(cone) for cone in cones],
    )


def _linear_cones_as_rows(task):
    """MOSEK keeps a CBF file's linear rows as cones of size 1."""
    import mosek

    kind = mosek.domaintype
    keys = {
        kind.rzero: mosek.boundkey.fx,
        kind.rplus: mosek.boundkey.lo,
        kind.rminus: mosek.boundkey.up,
    }
    for cone in range(task.getnumacc()):
        if (key := keys.get(task.getdomaintype(task.getaccdomain(cone)))) is not None:
            [entry], row = task.getaccafeidxlist(cone), task.getnumcon()
            task.appendcons(1)
            task.putarow(row, *task.getafefrow(entry)[1:])
            task.putconbound(row, key, -task.getafeg(entry), -task.getafeg(entry))


def mosek_reader(model, solution, solver):
    """MOSEK reads a CBF file without a licence; `solver` then solves what it has read."""
    import mosek

    from truckdrone.solvers_config.backend import Request
    from truckdrone.solvers_config.deadline import Deadline
    from truckdrone.solvers_config.registry import backend_named
    from truckdrone.solvers_config.settings import Settings

    with mosek.Task() as task:
        task.readdata(str(model))
        _linear_cones_as_rows(task)
        result = backend_named(solver)(read_back(task), Settings()).solve(Request(Deadline()))
    solution.write_text("\n".join(map(repr, result.values.tolist())))
    return result.objective
