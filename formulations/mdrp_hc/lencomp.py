"""LENCOMP: the best launch and landing points for fixed sorties. Poikonen (2018), Section 4.7.2.

The ship's part, (L0)-(L2) and (L7)-(L11), is in `voyage`.
"""

import math
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm, point
from truckdrone.formulations.mdrp.voyage import add_voyage
from truckdrone.formulations.order import Order
from truckdrone.models.mdrp_hc import Instance

MAX_CUSTOMERS = 5000


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    """Place each sortie's launch and landing: Poikonen (2018), Section 4.7.2.

    The sorties and their order are given, so the flights between a sortie's targets are constants.
    """
    xy, alpha = instance.points, instance.drone_speed
    m = pyo.ConcreteModel("LENCOMP")
    add_voyage(m, instance, len(order))
    m.service = order.param(instance.service, doc="serviceTime")

    # Between a sortie's first and last target: the distance flown, the energy spent, and the
    # distance flown before each target, summed.
    if instance.radii.any():
        _add_free_hops(m, instance, order)
    else:
        m.first = order.param(lambda nodes, axis: xy[nodes[0], axis], AXES, doc="first(ST)")
        m.last = order.param(lambda nodes, axis: xy[nodes[-1], axis], AXES, doc="last(ST)")
        m.flies_between = order.param(lambda nodes: sum(instance.hops(nodes)), doc="len(ST), (L5)")
        m.energy_between = order.param(instance.hop_energy, doc="intraTourEnergyUsed")
        m.flown_before = order.param(lambda nodes: _for_those_after(instance.hops(nodes)))

    @m.Constraint(m.SORTIES, doc="(L3)")
    def flight_out(m: Any, k: int) -> Any:
        return norm(point(m.first, k) - point(m.launch, k)) <= m.flies_out[k]

    @m.Constraint(m.SORTIES, doc="(L4)")
    def flight_back(m: Any, k: int) -> Any:
        return norm(point(m.last, k) - point(m.land, k)) <= m.flies_back[k]

    @m.Constraint(m.SORTIES, doc="(L6), with Insert C's service times")
    def drone_is_back_in_time(m: Any, k: int) -> Any:
        flown = m.flies_out[k] + m.flies_between[k] + m.flies_back[k]
        return flown / alpha + m.service[k] <= m.away[k]

    if instance.objective == "waiting":
        m.targets = order.param(len, doc="the number on sortie k")
        m.served_before = order.param(
            lambda nodes: _for_those_after(instance.drone_service[list(nodes[:-1])].tolist())
        )

        @m.Constraint(m.SORTIES, doc="Insert B, waiting times")
        def targets_wait(m: Any, k: int) -> Any:
            at_first = m.launched[k] + m.flies_out[k] / alpha
            later = m.flown_before[k] / alpha + m.served_before[k]
            return m.targets[k] * at_first + later <= m.waiting[k]

    if math.isfinite(instance.payload):
        m.weight = order.param(instance.load, doc="weightTotal")

        @m.Constraint(m.SORTIES, doc="Insert C, weight")
        def within_payload(m: Any, k: int) -> Any:
            return m.weight[k] <= instance.payload * (1 + 1e-9)

    if math.isfinite(instance.energy):
        m.drain = order.param(lambda nodes: instance.drain(instance.load(nodes)), doc="e(weight)")

        @m.Constraint(m.SORTIES, doc="Insert C, energy")
        def within_energy(m: Any, k: int) -> Any:
            back = instance.drain(0) * m.flies_back[k]
            return m.drain[k] * m.flies_out[k] + m.energy_between[k] + back <= instance.energy

    return m


def _for_those_after(steps: list[Any]) -> Any:
    """The sum of the steps between a sortie's targets, each counted once per target behind it."""
    return sum(step * (len(steps) - done) for done, step in enumerate(steps))


def _add_free_hops(m: Any, instance: Instance, order: Order) -> None:
    """With radii, the drone chooses a point near each target, as in LENSIGNALTOUR."""
    xy, size = instance.points, order.sizes
    m.PLACES = pyo.Set(
        initialize=[(k, p) for k in size for p in range(size[k])], dimen=2, doc="(k, p)"
    )
    m.HOPS = pyo.Set(initialize=[(k, p) for k, p in m.PLACES if p > 0], dimen=2, doc="into p")
    m.target = order.param_per_target(lambda nodes, p, axis: xy[nodes[p], axis], AXES, doc="s")
    m.radius = order.param_per_target(
        lambda nodes, p: instance.radii[nodes[p]], domain=pyo.NonNegativeReals, doc="Rad"
    )
    m.hop_drain = order.param_per_target(lambda nodes, p: instance.drain(instance.load(nodes[p:])))
    m.via = pyo.Var(m.PLACES, AXES, initialize=lambda m, k, p, axis: xy[0, axis], doc="readPoint")
    m.hop = pyo.Var(m.HOPS, domain=pyo.NonNegativeReals, doc="h_kp")

    @m.Constraint(m.PLACES, doc="|s - readPoint| ≤ Rad")
    def comes_close_enough(m: Any, k: int, p: int) -> Any:
        return norm(point(m.target, k, p) - point(m.via, k, p)) <= m.radius[k, p]

    @m.Constraint(m.HOPS, doc="|readPoint_p - readPoint_p-1| ≤ h_kp")
    def flight_between(m: Any, k: int, p: int) -> Any:
        return norm(point(m.via, k, p) - point(m.via, k, p - 1)) <= m.hop[k, p]

    hops = {k: [m.hop[k, p] for p in range(1, size[k])] for k in size}
    m.first = pyo.Expression(m.SORTIES, AXES, rule=lambda m, k, axis: m.via[k, 0, axis])
    m.last = pyo.Expression(m.SORTIES, AXES, rule=lambda m, k, axis: m.via[k, size[k] - 1, axis])
    m.flies_between = pyo.Expression(m.SORTIES, rule=lambda m, k: sum(hops[k]))
    m.flown_before = pyo.Expression(m.SORTIES, rule=lambda m, k: _for_those_after(hops[k]))
    m.energy_between = pyo.Expression(
        m.SORTIES, rule=lambda m, k: sum(m.hop_drain[k, p] * m.hop[k, p] for p in range(1, size[k]))
    )
