"""Your own branch-and-bound, which changes bounds in a model and solves its relaxation again.

Run it with: python examples/branch_and_bound.py
"""

import math

import truckdrone
from truckdrone.formulations.fstsp import flow


def branch_and_bound(model, solver="highs"):
    """The optimum of a model whose integer variables are binary, and the number of nodes."""
    session = truckdrone.Session(model, solver)
    binaries = [*model.flown.values(), *model.drives.values(), *model.flies.values()]
    best, nodes = math.inf, 0
    edited = []  # the variables that have been fixed or freed since the last solve

    def explore():
        nonlocal best, nodes
        nodes += 1
        answer = session.solve(relax=True, changed=edited)
        edited.clear()
        if answer.status == "infeasible" or answer.objective >= best - 1e-9:
            return
        fractional = next((x for x in binaries if 1e-6 < x.value < 1 - 1e-6), None)
        if fractional is None:
            best = answer.objective
            return
        for value in (1, 0):
            fractional.fix(value)
            edited.append(fractional)
            explore()
        fractional.unfix()
        edited.append(fractional)

    explore()
    return best, nodes


if __name__ == "__main__":
    instance = truckdrone.generate("fstsp", 6, seed=3)
    optimum, nodes = branch_and_bound(flow.build(instance))
    print(f"The optimum is {optimum:.4f}, found in {nodes} nodes.")
    print(f"The method `exact` gives {truckdrone.solve(instance, 'exact').objective:.4f}.")
