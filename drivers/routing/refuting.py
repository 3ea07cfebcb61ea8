"""Show without any search that an instance has no plan."""

import math
from typing import Any

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.routing.lateness import hopeless_window

#: With these, a customer need not be served in the ways that `hopeless_window` looks at.
_OTHER_WAYS = {"optional_customers", "several_depots", "depot_drones", "several_parcels"}


def _overload(instance: RoutingInstance) -> str | None:
    weights, drone, general = instance.weights, instance.independent, instance.general
    flyable = instance.drone_may_serve & (weights <= drone.payload) & (drone.count > 0)
    if instance.drone.table is None and not instance.further_depots:
        flyable &= 2 * drone.pace * instance.drone[0, range(len(weights))] <= drone.max_flight
    driven = weights * ~flyable * (instance.node_prizes == math.inf)
    if driven.max() > general.max_load:
        return f"the parcel for {instance.ids[driven.argmax()]!r} is too heavy for a truck"
    if driven.sum() > general.trucks * general.max_load:
        return f"{general.trucks} truck(s) cannot carry parcels that weigh {driven.sum():g}"
    return None


def refuted(instance: RoutingInstance, run: Run) -> MethodResult[Any] | None:
    """The answer if the parcels plainly do not fit into the trucks, or into the time."""
    reason = _overload(instance) if "capacity" in instance.features else None
    timed = instance.windows.restrict and not instance.features & _OTHER_WAYS
    if reason := reason or (timed and hopeless_window(instance)) or None:
        run.note(reason)
        return MethodResult(stop_reason="model_infeasible")
    return None
