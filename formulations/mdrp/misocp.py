"""The whole MDRP as one mixed-integer cone program: LENSEQ, with the order left open.

The relaxation may merge all targets at their centre, so the model is weak.
"""

import pyomo.environ as pyo

from truckdrone.formulations.mdrp import lenseq
from truckdrone.formulations.mdrp.open_order import with_open_order
from truckdrone.models.mdrp import Instance

MAX_CUSTOMERS = 30


def build(instance: Instance) -> pyo.ConcreteModel:
    """LENSEQ of Poikonen (2018), Section 4.4.1, with binaries that give each sortie its target."""
    return with_open_order(lenseq.build, instance)
