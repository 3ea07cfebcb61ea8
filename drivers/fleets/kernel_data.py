"""An instance as the fleets' kernels read it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from truckdrone.drivers.core.jit import records
from truckdrone.drivers.fleets.routes_kernel import PLACE, VEHICLE, Fleet, Tactics
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.geometry import Ints, TravelTimes
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.routing.general import MARGIN
from truckdrone.models.windows import day_start

_NEIGHBOURS = 64


def _tactics(instance: RoutingInstance, timed: bool) -> Tactics:
    """These did best on the public sets."""
    general, priced = instance.general, instance.general.objective == "cost"
    ruined, longest_string, reconnects = 11, 5, 0.3
    if priced and timed:
        ruined, longest_string = 6, 10
    elif priced and (general.drones or general.optional_customers):
        ruined, longest_string = 12, 10
    elif priced:  # rounds are quick without flights, and the best plans have full routes
        ruined, longest_string, reconnects = 24, 20, 0.6
    flies = priced and general.drones > 0
    return Tactics(
        ruined=ruined,
        longest_string=longest_string,
        stops=10 if timed or priced else 5,
        reconnects=reconnects,
        ruins_twice=0.3 if general.optional_customers or general.depot_drones else 0.0,
        drives_first=0.6 if flies else 0.0,
        tightens=0.5 if flies and not timed else 0.0,
        opens=(0.1 if timed else 0.03) if instance.idle_trucks_stay else 0.0,
    )


def only_makespan_counts(instance: RoutingInstance) -> bool:
    """Then the quickest plan keeps the limit on the routes' duration if any plan does."""
    others = {"cost", "cost_weight", "optional_customers", "several_depots", "depot_drone_duration"}
    limited = {"max_duration", "depot_drones"} <= instance.features
    return not (instance.features & others or limited)


def _neighbours(instance: RoutingInstance) -> Ints:
    """With windows, near in time too: the measure of Vidal et al. (2013)."""
    if not instance.general.time_windows:
        return near_neighbours(instance.truck, _NEIGHBOURS)
    (ready, due), legs = instance.windows, instance.legs
    waiting, lateness = ready - legs - due[:, None], ready[:, None] + legs - due
    apart = legs + 0.2 * np.maximum(waiting, 0.0) + np.maximum(lateness, 0.0)
    return near_neighbours(TravelTimes(table=apart), _NEIGHBOURS)


def _customers(instance: RoutingInstance) -> Any:
    """A place for each node. Those of the depots are never stops."""
    places, start = records(len(instance.ids), PLACE), day_start(instance)
    payloads = [own.payload for own in (instance.carried, instance.independent) if own.count]
    flyable = instance.drone_may_serve & (instance.weights <= max(payloads, default=-1.0))
    places["node"], places["weight"] = np.arange(len(places)), instance.weights
    places["ready"] = (instance.windows.ready - start).clip(0.0)
    places["due"] = (instance.windows.due - start) * MARGIN
    places["prize"], places["truck_service"] = instance.node_prizes, instance.truck_service
    places["from_depot"] = instance.legs[instance.depot_nodes].min(axis=0)
    places["drone_service"] = np.where(flyable, instance.drone_service, math.inf)
    places["launch"] = instance.general.launch_time
    places["max_drive"] = instance.longest_drive(instance.end)
    return places


def _team(instance: RoutingInstance, depot: int, is_truck: bool, timed: bool) -> tuple[Any, Any]:
    """The record of a truck, or of a drone, from that depot; and those of its two places there."""
    home, node, general = instance.by_depot[depot], instance.depot_nodes[depot], instance.general
    vehicle, places = records(1, VEHICLE), records(2, PLACE)
    drone, start = instance.carried if is_truck else instance.independent, day_start(instance)
    opens = home.windows.ready[0]
    duration = general.max_duration if is_truck else general.independent_duration
    closes = min(home.stated_windows.due[home.end], opens + duration)
    places["node"], places["prize"] = node, math.inf
    places["ready"][0], places["due"] = opens - start, (math.inf, (closes - start) * MARGIN)
    vehicle["kind"] = depot if is_truck else len(instance.by_depot) + depot
    vehicle["drones"], vehicle["capacity"] = 1, math.inf
    vehicle["pace"], vehicle["payload"], vehicle["parcels"] = (
        drone.pace,
        drone.payload,
        drone.parcels,
    )
    # A flight on a closed arc takes longer than this.
    vehicle["max_flight"] = min(
        drone.max_flight, 0.99 * drone.pace * instance.drone.prohibitive, 1e300
    )
    vehicle["additive"] = not timed and not (is_truck and drone.count)
    latest = math.inf if timed else places["due"][1]
    vehicle["limit"] = (
        math.inf if only_makespan_counts(instance) else min(latest, instance.latest_end)
    )
    if is_truck:
        places["node"][1] = instance.end if instance.ends_open or not depot else node
        places["launch"] = home.launch_times[[0, home.end]]
        places["max_drive"] = instance.longest_drive(0)
        vehicle["drones"] = min(drone.count, len(instance.customers))
        vehicle["recovery"], vehicle["capacity"] = general.recovery_time, general.max_load
        vehicle["fee"], vehicle["wage"] = general.truck_fee, general.wage
    return vehicle, places


def fleet_of(instance: RoutingInstance, trucks: Sequence[int] | None = None) -> Fleet:
    """With at most so many `trucks` at each depot. Times count from the first depot's opening."""
    general, count, homes = instance.general, len(instance.customers), instance.by_depot
    timed, priced = "time_windows" in instance.features, general.objective == "cost"
    most = trucks or [count + 1] * len(homes)
    trucks = [min(home.general.trucks, own) for home, own in zip(homes, most, strict=True)]
    teams = [
        team
        for is_truck, sizes in (
            (True, trucks),
            (False, [min(general.depot_drones, count)] * len(homes)),
        )
        for depot, size in enumerate(sizes)
        for team in [_team(instance, depot, is_truck, timed)] * size
    ]
    hops = np.array(instance.drone.matrix)
    if instance.ends_open:
        hops[:, instance.end] = hops[instance.end, :] = math.inf
    truck_price, drone_price = instance.travel_prices if priced else (0.0, 0.0)
    return Fleet(
        legs=np.array(instance.legs),
        hops=hops,
        neighbours=_neighbours(instance).astype(np.uint32),
        places=_joined([_customers(instance), *(own for _, own in teams)], PLACE),
        vehicles=_joined([own for own, _ in teams], VEHICLE),
        trucks=sum(trucks),
        customers=count,
        waits=instance.rule_set.truck_waits,
        depot_to_depot=instance.rule_set.depot_to_depot,
        priced=priced,
        truck_price=float(truck_price),
        drone_price=float(drone_price),
        cost_weight=general.cost_weight,
        drone_cost=general.drone_cost,
        idle_trucks_stay=instance.idle_trucks_stay,
        optional="optional_customers" in instance.features,
        timed=timed,
        reversible=not timed,
        tactics=_tactics(instance, timed),
    )


def _joined(parts: list[Any], fields: list[tuple[str, Any]]) -> Any:
    """NumPy's own way would drop the records' alignment."""
    return np.concatenate(parts, out=records(sum(map(len, parts)), fields))
