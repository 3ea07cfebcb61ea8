"""The constant C of Poikonen (2018), Section 3.4.5, which bounds an operation's length."""

import math
from typing import Literal

import numpy as np

from truckdrone.drivers.run import Formulation, Run
from truckdrone.drivers.whole_model import solve_whole
from truckdrone.formulations.tspd import reach
from truckdrone.models.fstsp import Instance

Reduction = Literal["bound", "ip", "none"]


def most_nodes(instance: Instance, run: Run, reduction: Reduction) -> int:
    """No drive during a flight visits more nodes: C by its integer program, or the bound C+."""
    size = instance.end + 1
    if reduction == "none" or not instance.rule_set.drone_hovers:
        return size
    shortest = np.sort(instance.legs[~np.eye(size, dtype=bool)])[:size]
    c_plus = min(size, 1 + int((np.cumsum(shortest) <= instance.time_aloft).sum()))
    if reduction == "bound":
        return c_plus

    side, formulation = run.aside(run.deadline.remaining / 2), Formulation.from_module(reach)
    bound = solve_whole(instance, side, formulation, provides=[()], read_plan=id).bound
    return c_plus if bound is None else min(c_plus, math.floor(1e-4 - bound))
