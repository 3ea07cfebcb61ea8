"""The whole Horsefly problem: the Euclidean program, with the order left open. It is weak."""

import pyomo.environ as pyo

from truckdrone.formulations.horsefly import socp
from truckdrone.formulations.mdrp.open_order import with_open_order
from truckdrone.models.horsefly import Instance

MAX_CUSTOMERS = 30


def build(instance: Instance) -> pyo.ConcreteModel:
    """Mitchell & Telang, Section III, with binaries that give each sortie its site."""
    return with_open_order(socp.build, instance)
