"""What an instance really uses, and the gate through which a method refuses the rest.

Every formulation and algorithm lists the features that it honours. So a new feature is refused by
all of them until they say otherwise.
"""

import math
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any

from truckdrone.models.errors import InputError

if TYPE_CHECKING:
    from truckdrone.models.routing.instance import RoutingInstance

Test = Callable[["RoutingInstance"], object]


def _limits_payload(instance: "RoutingInstance") -> bool:
    drone, weights = instance.carried, instance.weights
    return bool((weights.sum() if drone.parcels > 1 else weights.max()) > drone.payload)


def _overlaps_while_standing(instance: "RoutingInstance") -> bool:
    rules = instance.rule_set
    return instance.launches_overlap and (rules.truck_waits or rules.truck_revisits)


_OF_THE_FLEET: dict[str, Test] = {
    "several_trucks": lambda i: i.general.trucks > 1,
    "capacity": lambda i: i.weights.sum() > i.general.max_load,
    "max_duration": lambda i: math.isfinite(i.general.max_duration),
    "time_windows": lambda i: i.general.time_windows and i.windows.restrict,
    "service_times": lambda i: i.truck_service.any() or i.drone_service.any(),
    "open_route": lambda i: i.ends_open,
    "destination": lambda i: i.end_id != i.ids[0],
    "truck_revisits": lambda i: i.rule_set.truck_revisits,
    "cost_weight": lambda i: i.general.cost_weight,
    "cost": lambda i: i.general.objective == "cost",
    "optional_customers": lambda i: (i.node_prizes < math.inf).any(),
    "several_depots": lambda i: i.further_depots,
    "carried_drones": lambda i: i.general.drones,
    "depot_drones": lambda i: i.general.depot_drones,
    "depot_parcels": lambda i: i.general.depot_drones and i.general.independent_parcels > 1,
    "depot_drone_duration": lambda i: (
        i.general.depot_drones and math.isfinite(i.general.independent_duration)
    ),
    "launch_anywhere": lambda i: i.general.launch == "anywhere",
    "driver_queue": lambda i: i.general.handling == "queue",
}
#: These count only if the trucks carry drones. Murray & Chu's rules use none of the last nine.
_OF_CARRIED_DRONES: dict[str, Test] = {
    "several_drones": lambda i: i.general.drones > 1,
    "endurance": lambda i: math.isfinite(i.general.endurance),
    "drone_range": lambda i: math.isfinite(i.general.drone_range),
    "battery": lambda i: i.battery_rule.counts_energy,
    "payload": _limits_payload,
    "several_parcels": lambda i: i.general.parcels > 1,
    "handling_times": lambda i: i.general.launch_time or i.general.recovery_time,
    "truck_waits": lambda i: i.rule_set.truck_waits,
    "no_hovering": lambda i: not i.rule_set.drone_hovers,
    "no_hovering_from_depot": lambda i: not i.rule_set.depot_flight_hovers,
    "recovery_without_drain": lambda i: not i.rule_set.recovery_drains,
    "timed_depot_launch": lambda i: not i.rule_set.free_depot_launch,
    "launch_drain": lambda i: i.rule_set.launch_drains and i.general.launch_time,
    "no_depot_to_depot": lambda i: not i.rule_set.depot_to_depot,
    "launch_overlaps_wait": lambda i: i.launches_overlap,
    "launch_overlaps_wait_with_truck_waits_or_revisits": _overlaps_while_standing,
}
FEATURES = (*_OF_THE_FLEET, *_OF_CARRIED_DRONES)

# The lists from which formulations and algorithms make their own.
ONE_TRUCK = frozenset({"open_route", "destination"})
PARALLEL = frozenset({"open_route", "depot_drones"})
MURRAY_CHU = ONE_TRUCK | {"carried_drones", "endurance", "handling_times", "service_times"}
SWITCHES = frozenset({"truck_waits", "no_hovering", "recovery_without_drain", "timed_depot_launch"})
#: One truck with one drone: as the models with a single route take it, and under all rules.
ONE_ROUTE = MURRAY_CHU | SWITCHES | {"no_hovering_from_depot", "launch_overlaps_wait"}
TANDEM = ONE_ROUTE | {"truck_revisits", "launch_overlaps_wait_with_truck_waits_or_revisits"}
_LOADS = {"several_trucks", "capacity", "payload"}
ANYWHERE = (MURRAY_CHU - {"open_route"}) | SWITCHES | _LOADS
ANYWHERE |= {"several_drones", "truck_revisits", "launch_anywhere"}
FLEET = (ANYWHERE - {"launch_anywhere"}) | {"open_route", "max_duration", "time_windows"}
FLEET |= {"cost_weight"}
#: What the objective's parameters switch on; and with those of the rules, what `schedules` adds.
PRICES = frozenset({"cost", "optional_customers"})
FLIGHTS = PRICES | {
    "several_parcels",
    "launch_drain",
    "no_depot_to_depot",
    "no_hovering_from_depot",
}
#: With one of these, the problems with one truck need the fleets' model and search.
BEYOND_TANDEM = FLIGHTS - TANDEM
GENERAL = (
    FLEET | FLIGHTS | {"several_depots", "depot_drones", "depot_parcels", "depot_drone_duration"}
)
HYBRID = SWITCHES | _LOADS | {"carried_drones", "drone_range", "several_parcels"}
HYBRID |= {"depot_drones", "depot_parcels"}
QUEUES = frozenset({"driver_queue", "battery", "payload", "carried_drones", "several_drones"})
QUEUES |= {"handling_times", "service_times", "recovery_without_drain", "timed_depot_launch"}
#: By problem, the features that its parameters can switch on.
OFFERED = {
    "tsp": ONE_TRUCK,
    "pdstsp": PARALLEL | PRICES,
    **dict.fromkeys(["fstsp", "tspd"], TANDEM | FLIGHTS | {"time_windows"}),
    "vrpd": GENERAL | ANYWHERE,
    "htdd": HYBRID,
    "mfstsp": QUEUES,
}


def features_of(instance: "RoutingInstance") -> frozenset[str]:
    tests = _OF_THE_FLEET | (_OF_CARRIED_DRONES if instance.general.drones else {})
    return frozenset(name for name, is_used in tests.items() if is_used(instance))


def unhonoured(instance: Any, honours: Collection[str] | None) -> list[str]:
    """`honours` is None for what is no part of the routing core, such as a user's own code."""
    return [] if honours is None else sorted(instance.features.difference(honours))


def admit(
    instance: Any, honours: Collection[str] | None, name: str, able: Iterable[str] = ()
) -> None:
    """The gate. `able` names what would take the instance in place of `name`."""
    if lacking := unhonoured(instance, honours):
        others = ", ".join(able)
        raise InputError(
            f"{name} cannot honour {' or '.join(lacking)}" + f"; these can: {others}" * bool(others)
        )
