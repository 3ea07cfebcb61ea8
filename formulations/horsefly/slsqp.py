"""The Euclidean program as Mitchell & Telang solve it: by SciPy's SLSQP."""

import pyomo.environ as pyo

from truckdrone.formulations.horsefly import socp
from truckdrone.formulations.order import Order
from truckdrone.models.horsefly import Instance

MAX_CUSTOMERS = 120


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    """The program of Mitchell & Telang, Section III, which asks for their local solver."""
    m = socp.build(instance, order)
    m.default_solver = "slsqp"
    return m
