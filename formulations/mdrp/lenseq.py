"""LENSEQ: the best launch and landing points for a fixed order. Poikonen (2018), Section 4.4.1.

With radii it is LENSIGNALTOUR. The ship's part, (L0)-(L2) and (L6)-(L10), is in `voyage`.
"""

import math
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm, point
from truckdrone.formulations.mdrp.voyage import add_voyage
from truckdrone.formulations.order import Order
from truckdrone.models.mdrp import Instance

MAX_CUSTOMERS = 5000


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    """Place each launch and landing so that the voyage is shortest: Poikonen (2018), Section
    4.4.1.

    The order of the targets is given, which makes this a second-order cone program.
    """
    xy, alpha = instance.points, instance.drone_speed
    m = pyo.ConcreteModel("LENSEQ")
    add_voyage(m, instance, len(order))
    m.target = order.param(lambda node, axis: xy[node, axis], AXES, doc="s")
    m.service = order.param(lambda node: instance.drone_service[node], doc="serviceTime")
    visited = m.target

    if instance.radii.any():
        m.radius = order.param(
            lambda node: instance.radii[node], domain=pyo.NonNegativeReals, doc="Rad"
        )
        m.via = pyo.Var(m.SORTIES, AXES, initialize=lambda m, k, axis: xy[0, axis], doc="readPoint")
        visited = m.via

        @m.Constraint(m.SORTIES, doc="LENSIGNALTOUR (L11)")
        def comes_close_enough(m: Any, k: int) -> Any:
            return norm(point(m.target, k) - point(m.via, k)) <= m.radius[k]

    @m.Constraint(m.SORTIES, doc="(L3)")
    def flight_out(m: Any, k: int) -> Any:
        return norm(point(visited, k) - point(m.launch, k)) <= m.flies_out[k]

    @m.Constraint(m.SORTIES, doc="(L4)")
    def flight_back(m: Any, k: int) -> Any:
        return norm(point(visited, k) - point(m.land, k)) <= m.flies_back[k]

    @m.Constraint(m.SORTIES, doc="(L5)")
    def drone_is_back_in_time(m: Any, k: int) -> Any:
        return (m.flies_out[k] + m.flies_back[k]) / alpha + m.service[k] <= m.away[k]

    if instance.objective == "waiting":

        @m.Constraint(m.SORTIES, doc="Insert B, waiting times")
        def targets_wait(m: Any, k: int) -> Any:
            return m.launched[k] + m.flies_out[k] / alpha <= m.waiting[k]

    if math.isfinite(instance.energy):
        m.drain = order.param(lambda node: instance.drain(instance.load([node])), doc="e(w)")

        @m.Constraint(m.SORTIES, doc="Insert B, energy")
        def within_energy(m: Any, k: int) -> Any:
            back = instance.drain(0) * m.flies_back[k]
            return m.drain[k] * m.flies_out[k] + back <= instance.energy

    return m
