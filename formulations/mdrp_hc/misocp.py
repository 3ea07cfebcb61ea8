"""The whole MDRP-HC as one mixed-integer cone program: LENCOMP, with the sorties left open.

There is a sortie per target, and each takes one of all the tuples of targets that fit a sortie.
Those not needed come first, and idle at the origin.
"""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.mdrp.open_order import OpenOrder
from truckdrone.formulations.mdrp_hc import lencomp
from truckdrone.models.errors import InputError
from truckdrone.models.mdrp_hc import Instance

MAX_CUSTOMERS = 15
MAX_SORTIES = 2000
IDLE = (0,)


def possible_sorties(instance: Instance) -> list[tuple[int, ...]]:
    found: list[tuple[int, ...]] = [()]
    for start in found:  # grows as it is read
        longer = [(*start, target) for target in instance.customers if target not in start]
        found += filter(instance.may_share_a_sortie, longer)
        if len(found) > MAX_SORTIES:
            raise InputError(
                f"the formulation `misocp` lists every possible sortie, and there are over "
                f"{MAX_SORTIES:,}; use the method `exact`"
            )
    return found[1:]


def build(instance: Instance) -> pyo.ConcreteModel:
    """LENCOMP of Poikonen (2018), Section 4.7.2, with binaries that assign the targets."""
    if instance.radii.any():
        raise InputError(
            "the formulation `misocp` of mdrp-hc takes no radii; use the method `exact`"
        )
    sorties = possible_sorties(instance)
    order = OpenOrder(instance, [IDLE, *sorties])
    m = lencomp.build(instance, order)
    order.choose(m, products=["within_energy", "targets_wait"])

    @m.Constraint(instance.customers, doc="Σ z_kv over the sorties v with this target = 1")
    def visited_once(m: Any, target: int) -> Any:
        return (
            sum(m.takes[k, nodes] for k in m.SORTIES for nodes in sorties if target in nodes) == 1
        )

    @m.Constraint(range(1, len(order)), doc="z_k+1,idle ≤ z_k,idle")
    def idle_sorties_come_first(m: Any, k: int) -> Any:
        return m.takes[k + 1, IDLE] <= m.takes[k, IDLE]

    if instance.min_wait:
        for k, row in m.waits_between_sorties.items():
            row.set_value(m.aboard[k] >= instance.min_wait * (1 - m.takes[k, IDLE]))

    return m
