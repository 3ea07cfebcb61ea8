"""Time one truck and its drones. Each task begins as soon as it can, unless it is held back."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from truckdrone.models.holds import Earliest
from truckdrone.models.routing.batteries import Flown
from truckdrone.models.routing.general import Handling
from truckdrone.models.routing.instance import RoutingInstance
from truckdrone.models.routing.plan import Flight, Route
from truckdrone.models.verdict import Activity, Clock


class _Job(NamedTuple):
    """The launch of a flight, or its recovery."""

    launches: bool
    drone: Clock
    flight: Flight


class RouteReplay:
    def __init__(
        self,
        instance: RoutingInstance,
        route: Route,
        number: int,
        queues: Sequence[Sequence[str]],
        earliest: Earliest,
    ) -> None:
        self.instance, self.queues, self.earliest = instance, queues, earliest
        self.path = [instance.node_of[site] for site in route.truck]
        self.log: list[Activity] = []
        self.flights: dict[Flight, Flown] = {}
        numbered = "trucks" in instance.offered_parameters
        self.truck = Clock(instance, f"truck {number}" if numbered else "truck", self.log)
        #: By place, each drone's jobs in order.
        self.jobs = defaultdict[int, list[_Job]](list)
        for d, flights in enumerate(route.drones, 1):
            name = "drone" if instance.general.handling == "driver" else f"drone {d}"
            drone = Clock(instance, f"drone {number}.{d}" if numbered else name, self.log)
            for flight in flights:
                self.jobs[flight.launch].append(_Job(True, drone, flight))
                self.jobs[flight.land].append(_Job(False, drone, flight))

        attend = _HANDLING[instance.general.handling]
        self.truck.wait_until(float(instance.windows.ready[0]), 0)
        for place, (before, node) in enumerate(pairwise([self.path[0], *self.path])):
            if node != before:
                self.truck.spend("drive", instance.truck[before, node], before, node)
            attend(self, place)

    def serve(self, place: int) -> None:
        if place and (node := self.path[place]) != self.path[place - 1]:
            self.truck.serve(float(self.instance.truck_service[node]), node, self.earliest.service)

    def launch_time(self, node: int) -> float:
        free = node == 0 and self.instance.rule_set.free_depot_launch
        return 0.0 if free else self.instance.general.launch_time

    def held_until(self, flight: Flight) -> float:
        return max(self.earliest.launch.get(self.instance.node_of[s], 0.0) for s in flight.visit)

    def fly(self, drone: Clock, flight: Flight) -> None:
        """From its take-off to its landing place."""
        instance, launched, first = self.instance, drone.now, len(self.log)
        customers = [instance.node_of[site] for site in flight.visit]
        nodes = [self.path[flight.launch], *customers, self.path[flight.land]]
        flying = fly_along(drone, nodes, 1.0, self.earliest)
        logged = range(first, len(self.log))
        self.flights[flight] = Flown(nodes, launched, drone.now, flying, logged)


def fly_along(drone: Clock, nodes: Sequence[int], pace: float, earliest: Earliest) -> float:
    """Serve all but the first and the last node. Returns the time that takes without waiting."""
    instance, flying = drone.instance, 0.0
    assert isinstance(instance, RoutingInstance)
    for step, (i, j) in enumerate(pairwise(nodes), 2):
        hop, service = pace * instance.drone[i, j], float(instance.drone_service[j])
        drone.spend("fly", hop, i, j)
        flying += hop
        if step < len(nodes):
            drone.serve(service, j, earliest.service)
            flying += service
    return flying


def _drones_on_their_own(replay: RouteReplay, place: int) -> None:
    """The truck serves. Then each drone keeps its own schedule, and the truck waits for them."""
    truck, node = replay.truck, replay.path[place]
    replay.serve(place)
    leaves = truck.now
    for launches, drone, flight in replay.jobs.get(place, ()):
        if launches:
            duration = replay.launch_time(node)
            drone.now = max(drone.now, truck.now, replay.held_until(flight) - duration)
            drone.spend("launch", duration, node)
            leaves = max(leaves, drone.now)
            replay.fly(drone, flight)
        else:
            replay.flights[flight].met = truck.now
            drone.wait_until(truck.now, node)
            drone.spend("recover", replay.instance.general.recovery_time, node)
            leaves = max(leaves, drone.now)
    truck.wait_until(leaves, node)


def _one_at_a_time(
    replay: RouteReplay, place: int, jobs: Sequence[_Job | None], shows_drones: bool
) -> None:
    """The driver does these jobs in order. None is the delivery at the stop."""
    truck, node, prepared = replay.truck, replay.path[place], 0.0
    for job, following in pairwise([*jobs, None]):
        if job is None:
            replay.serve(place)
            continue
        launches, drone, flight = job
        busy = [truck, drone] if shows_drones else [truck]
        if launches:
            duration, prepared = replay.launch_time(node) - prepared, 0.0
            truck.wait_until(replay.held_until(flight) - duration, node)
            drone.now = truck.now
            for clock in busy:
                clock.spend("launch", duration, node)
            drone.now = truck.now
            replay.fly(drone, flight)
            continue
        replay.flights[flight].met = truck.now
        drone.wait_until(truck.now, node)
        if following and following.launches and replay.instance.rule_set.launch_overlaps_wait:
            prepared = max(0.0, min(drone.now - truck.now, replay.launch_time(node)))
            truck.spend("launch", prepared, node)
        truck.wait_until(drone.now, node)
        for clock in busy:
            clock.spend("recover", replay.instance.general.recovery_time, node)


def _driver_serves_first(replay: RouteReplay, place: int) -> None:
    _one_at_a_time(replay, place, [None, *replay.jobs.get(place, ())], shows_drones=False)


def _driver_keeps_to_the_queue(replay: RouteReplay, place: int) -> None:
    by_customer = {job.flight.visit[0]: job for job in replay.jobs.get(place, ())}
    _one_at_a_time(replay, place, [*map(by_customer.get, replay.queues[place])], shows_drones=True)


_HANDLING: dict[Handling, Callable[[RouteReplay, int], None]] = {
    "drones": _drones_on_their_own,
    "driver": _driver_serves_first,
    "queue": _driver_keeps_to_the_queue,
}


def earliest_schedule(
    instance: RoutingInstance,
    route: Route,
    number: int,
    queues: Sequence[Sequence[str]],
    earliest: Earliest,
) -> tuple[RouteReplay, list[str]]:
    """The replay in which launches are put off to save the battery; and the flights it fails."""
    battery, held = instance.battery_rule, earliest._replace(launch=dict(earliest.launch))
    # Putting one launch off may hold up another drone; a longer chain than this never ends.
    for _ in range(len(route.flights) + 1):
        replay = RouteReplay(instance, route, number, queues, held)
        drained = [own for own in replay.flights.values() if battery.overrun(own)]
        if not drained or not all(map(battery.may_put_off, drained)):
            break
        held.launch.update({own.nodes[1]: own.launched + battery.overrun(own) for own in drained})
    for own in replay.flights.values() if battery.counts_energy else ():
        for at in (at for at in own.logged if replay.log[at].kind == "fly"):
            replay.log[at] = replace(replay.log[at], battery=battery.share(own))
    names = (instance.ids[own.nodes[1]] for own in drained)
    return replay, [
        f"the flight to {name!r} {battery.shortfall(own)}"
        for name, own in zip(names, drained, strict=True)
    ]
