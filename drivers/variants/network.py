"""An instance as the kernels read it.

A lane is the work of one truck or of one drone at the depot. The last lane is the pool, which holds
what the plan leaves out.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import record, records
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.instance import DroneInstance
from truckdrone.models.mfstsp import Instance as WithBattery
from truckdrone.models.mfstsp.power import watts
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.routing.general import MARGIN
from truckdrone.models.verdict import CLOCK_ROUNDING
from truckdrone.models.windows import day_start

#: No node, flight or job.
NONE = -1
TRUCK, DEPOT_DRONE, POOL = range(3)
#: A stop has a bit for each drone of its truck. Any further drones stay aboard.
MOST_DRONES = 62
#: The share by which rounding may carry a time past its limit, and the most time by which it may.
#: The checker allows ten times as much.
SLACK, _MOST_SLACK = 1e-10, 1e-4
_NEIGHBOURS = 12

_NODE = [
    *record(float, "ready", "due", "truck_service", "drone_service", "weight", "launch_time"),
    *record(float, "prize"),
    *record(bool, "is_customer", "flyable", "hovers_after"),
]
#: A truck that stays at its last stop has no `home`. A lane has to end by its `closing`.
_LANE = [*record(int, "kind", "depot", "home"), *record(float, "opening", "closing")]


class Drone(NamedTuple):
    """The limits of one flight, and the factor on the instance's flying times."""

    parcels: int
    payload: float
    time_aloft: float
    #: The range, as a time without services and waits.
    time_flying: float
    pace: float


class Rules(NamedTuple):
    #: The node of the last depot; and when the first depot opens.
    end: int
    day_start: float
    idle_trucks_stay: bool
    capacity: float
    drones: int
    carried: Drone
    independent: Drone
    recovery_time: float
    #: The driver launches and recovers, and may do so in any order. Else each drone does.
    driver_handles: bool
    queues: bool
    launch_overlaps_wait: bool
    loops: bool
    depot_to_depot: bool
    #: In joules and watts. The battery is infinite if only time limits a flight.
    battery: float
    hovering_power: float
    #: A leg that takes this long is closed.
    closed_road: float
    closed_airway: float
    #: The drive to a near neighbour; and the time that a unit of overload counts for.
    usual_leg: float
    time_per_overload: float


class Network(NamedTuple):
    truck: Floats
    drone: Floats
    energy_out: Floats
    energy_back: Floats
    nodes: Any
    lanes: Any
    neighbours: Ints
    rules: Rules


def read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


def _with_slack(due: Any, start: float) -> Any:
    return due + np.minimum(SLACK * np.abs(due - start), _MOST_SLACK) + CLOCK_ROUNDING / 2 * due


def _nodes(instance: RoutingInstance) -> Any:
    nodes, (ready, due) = records(len(instance.rows), _NODE), instance.windows
    nodes["ready"], nodes["due"] = ready, _with_slack(due, day_start(instance))
    nodes["truck_service"], nodes["drone_service"] = instance.truck_service, instance.drone_service
    nodes["weight"], nodes["prize"] = instance.weights, instance.node_prizes
    nodes["is_customer"][instance.customers], nodes["flyable"] = True, instance.drone_may_serve
    nodes["launch_time"], nodes["hovers_after"] = (
        instance.general.launch_time,
        instance.rule_set.drone_hovers,
    )
    nodes["launch_time"][instance.depot_nodes] = instance.launch_times[0]
    nodes["hovers_after"][instance.depot_nodes] = instance.rule_set.hovers_after(0)
    return nodes


def _lanes(instance: RoutingInstance) -> Any:
    """The trucks come first, as a lane's number is that of its truck."""
    general, trucks, drones = instance.general, [], []
    flyers = general.depot_drones
    flyers = flyers if instance.further_depots else min(flyers, len(instance.customers))
    for depot, own in zip(instance.depot_nodes, instance.by_depot, strict=True):
        home = NONE if instance.ends_open else instance.node_of[own.end_id]
        opening, closing = own.windows.ready[0], own.windows.due[own.end]
        trucks += [
            (TRUCK, depot, home, opening, _with_slack(closing, opening))
        ] * own.general.trucks
        closing = min(own.stated_windows.due[own.end], opening + general.independent_duration)
        drones += [(DEPOT_DRONE, depot, depot, opening, _with_slack(closing, opening))] * flyers
    return np.array([*trucks, *drones, (POOL, 0, 0, 0.0, 0.0)], records(0, _LANE).dtype)


def _neighbours(instance: RoutingInstance) -> Ints:
    """Node 0 stands for both ends of a route."""
    nodes = np.delete(np.arange(len(instance.rows)), instance.end)
    near = nodes[near_neighbours(instance.truck.among(nodes), _NEIGHBOURS)]
    return np.insert(near, instance.end, near[0], axis=0)


def _usual_leg(instance: RoutingInstance, neighbours: Ints) -> float:
    legs = instance.truck.matrix[np.arange(len(neighbours))[:, None], neighbours[:, :3]]
    legs = legs[(legs > 0) & (legs < instance.truck.prohibitive)]
    return float(np.median(legs)) if len(legs) else 1.0


def _rules(instance: RoutingInstance, usual_leg: float) -> Rules:
    general, rule_set, independent = instance.general, instance.rule_set, instance.independent
    speed = instance.drone_speed if isinstance(instance, DroneInstance) else 1.0
    return Rules(
        end=instance.end,
        day_start=day_start(instance),
        idle_trucks_stay=instance.idle_trucks_stay,
        capacity=general.max_load,
        drones=min(general.drones, MOST_DRONES),
        carried=Drone(
            parcels=general.parcels,
            payload=instance.carried.payload,
            time_aloft=instance.time_aloft,
            time_flying=general.drone_range / speed * MARGIN,
            pace=1.0,
        ),
        independent=Drone(
            parcels=independent.parcels,
            payload=independent.payload,
            time_aloft=general.independent_endurance * MARGIN,
            time_flying=general.independent_range / speed * MARGIN,
            pace=float(independent.pace),
        ),
        recovery_time=float(general.recovery_time),
        driver_handles=general.handling != "drones",
        queues=general.handling == "queue",
        launch_overlaps_wait=rule_set.launch_overlaps_wait,
        loops=rule_set.truck_waits,
        depot_to_depot=rule_set.depot_to_depot,
        battery=instance.battery * MARGIN if isinstance(instance, WithBattery) else math.inf,
        hovering_power=float(watts(0.0)),
        closed_road=float(instance.truck.prohibitive),
        closed_airway=float(instance.drone.prohibitive) if _flies(instance) else math.inf,
        usual_leg=usual_leg,
        time_per_overload=usual_leg / float(instance.weights.mean() or 1.0),
    )


def _flies(instance: RoutingInstance) -> bool:
    return bool(instance.general.drones or instance.general.depot_drones)


def network_of(instance: RoutingInstance) -> Network:
    neighbours, unused = _neighbours(instance), read_only(np.zeros((1, 1)))
    return Network(
        truck=instance.truck.matrix,
        drone=instance.drone.matrix if _flies(instance) else unused,
        energy_out=instance.energy_out if isinstance(instance, WithBattery) else unused,
        energy_back=instance.energy_back if isinstance(instance, WithBattery) else unused,
        nodes=_nodes(instance),
        lanes=_lanes(instance),
        neighbours=neighbours,
        rules=_rules(instance, _usual_leg(instance, neighbours)),
    )
