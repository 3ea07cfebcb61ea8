"""What the replay writes: the arrays of a schedule, and each lane's totals."""

from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import record
from truckdrone.drivers.variants.network import NONE, Network
from truckdrone.drivers.variants.tokens import HOLD
from truckdrone.models.geometry import Flags, Floats, Ints
from truckdrone.models.routing import RoutingInstance

#: Times and counts that add up over the lanes. `aloft` runs from each launch to the arrival, and
#: `excess` says how far the lane is from keeping its capacity and windows and off closed roads.
TOTALS = (
    *("driving", "flying", "depot_flying", "aloft", "truck_waiting", "drone_waiting"),
    *("flights", "trips", "trucks_used", "truck_end", "drone_end", "time_out"),
    *("lost_prizes", "excess"),
)
#: The last two are of the trucks, and serve objectives that balance their work.
FIGURES = (*TOTALS, "makespan", "first_end", "squared_ends")
_LANE, _PLAN = np.dtype(record(float, *TOTALS)), np.dtype(record(float, *FIGURES))


class Timetable(NamedTuple):
    served_at: Floats
    truck_of: Ints
    drone_of: Any
    flown: Flags
    served: Flags
    #: The holds for which a vehicle waits, and the launches that are put off; else 0.
    waits: Any
    lanes: Any
    plan: Any
    #: The same memory as `lanes` and `plan`, as numbers.
    lane_figures: Floats
    figures: Floats
    #: The memory of all these, so that one loop can copy or compare it.
    words: Ints


def new_timetable(network: Network) -> Timetable:
    nodes, lanes = len(network.nodes), len(network.lanes)
    parts = [
        ("served_at", np.float64, nodes),
        ("truck_of", np.int64, nodes),
        ("waits", HOLD, nodes),
        ("lanes", _LANE, lanes),
        ("plan", _PLAN, (1,)),
        ("drone_of", np.uint8, nodes),
        ("flown", np.bool_, nodes),
        ("served", np.bool_, nodes),
    ]
    block = np.zeros(1, np.dtype(parts, align=True))
    views = {name: block[name][0] for name, *_ in parts}
    views["truck_of"][:] = NONE
    return Timetable(
        **views,
        lane_figures=views["lanes"].view(np.float64).reshape(lanes, len(TOTALS)),
        figures=views["plan"].view(np.float64),
        words=block.view(np.int64),
    )


def _factors(**by_name: float) -> Floats:
    return np.array([by_name.get(name, 0.0) for name in FIGURES])


def distances(instance: RoutingInstance) -> tuple[Floats, Floats]:
    """The factors of a timetable's `figures` that give the trucks' distance, and the drones'."""
    driven, flown = instance.distance_per_time
    by_drone = _factors(
        flying=flown,
        depot_flying=flown / instance.independent.pace,
        flights=-2 * flown * instance.vertical_time,
    )
    return _factors(driving=driven), by_drone


def base_factors(instance: RoutingInstance) -> Floats:
    """Those that give the base problem's objective."""
    general, (driven, flown) = instance.general, distances(instance)
    if general.objective == "cost":
        others = _factors(trucks_used=general.truck_fee, time_out=general.wage, lost_prizes=1.0)
        return general.truck_price * driven + general.drone_price * flown + others
    weight = general.cost_weight
    return _factors(
        makespan=1.0, truck_end=weight, aloft=weight * general.drone_cost, lost_prizes=1.0
    )
