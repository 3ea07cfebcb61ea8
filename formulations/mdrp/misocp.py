"""The whole MDRP as one mixed-integer cone program: LENSEQ, with the order left open.

The relaxation may merge all targets at their centre, so the model is weak.
"""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.mdrp import lenseq
from truckdrone.formulations.mdrp.open_order import OpenOrder
from truckdrone.models.mdrp import Instance

MAX_CUSTOMERS = 30


def build(instance: Instance) -> pyo.ConcreteModel:
    order = OpenOrder(instance, list(instance.customers))
    m = lenseq.build(instance, order)
    order.choose(m, products=["within_energy"])

    @m.Constraint(instance.customers)
    def visited_once(m: Any, target: int) -> Any:
        return sum(m.takes[k, target] for k in m.SORTIES) == 1

    return m
