"""What the cone programs share: LENSEQ without the ship's straight legs, and Section 5.10."""

import math
from typing import Any

from truckdrone.formulations.mdrp import lenseq
from truckdrone.formulations.order import Order
from truckdrone.models.mdrp_obstacles import Instance


def build_sorties(instance: Instance, order: Order) -> Any:
    """LENSEQ of Poikonen (2018), Section 4.4.1, to which the caller adds the ship's legs."""
    m = lenseq.build(instance, order)
    m.del_component("ship_sails_with_drone")
    m.del_component("ship_sails_without_drone")
    if math.isfinite(instance.energy):
        m.del_component("within_energy")

        @m.Constraint(m.SORTIES, doc="Section 5.10")
        def within_energy(m: Any, k: int) -> Any:
            empty, loaded_time = instance.drain(0), m.flies_out[k] / instance.drone_speed
            return (m.drain[k] - empty) * loaded_time + empty * m.away[k] <= instance.energy

    return m
