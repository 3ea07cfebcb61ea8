"""The constant C of Poikonen (2018), Section 3.4.5, which bounds an operation's length."""

import math
from typing import Literal

import numpy as np

from truckdrone.drivers.core.run import Formulation, Run
from truckdrone.drivers.core.whole_model import bound_of
from truckdrone.formulations.tspd import reach
from truckdrone.models.fstsp import Instance

Reduction = Literal["bound", "ip", "none"]


def most_nodes(instance: Instance, run: Run, reduction: Reduction) -> int:
    """No drive during a flight visits more nodes: C by its integer program, or the bound C+."""
    size = instance.end + 1
    if reduction == "none" or math.isinf(instance.longest_drive(0)):
        return size
    shortest = np.sort(instance.legs[~np.eye(size, dtype=bool)])[:size]
    c_plus = min(size, 1 + int((np.cumsum(shortest) <= instance.time_aloft).sum()))
    if reduction == "bound":
        return c_plus

    bound = bound_of(Formulation.from_module(reach), instance, run.share(1 / 2))
    return c_plus if bound is None else min(c_plus, math.floor(1e-4 - bound))
