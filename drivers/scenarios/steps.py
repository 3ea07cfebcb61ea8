"""A valid plan as the steps that the kernel times, in the order in which the checker takes them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from truckdrone.drivers.scenarios import timing_kernel as kernel
from truckdrone.drivers.scenarios.legs import DEPOT_DRONE, DRONE, PLANNED, STANDING, TRUCK, Legs
from truckdrone.drivers.scenarios.timing_kernel import FINISH, LAUNCH, RECOVER, START, VISIT
from truckdrone.models.holds import earliest_times
from truckdrone.models.mfstsp import Instance as WithBattery
from truckdrone.models.mfstsp.power import watts
from truckdrone.models.routing import Plan, Route, RoutingInstance
from truckdrone.models.routing.checker import drone_homes, home_of
from truckdrone.models.routing.plan import Flight, Trips
from truckdrone.models.windows import day_start

_NOBODY = -1


class Steps:
    def __init__(self, legs: Legs, plan: Plan) -> None:
        legs.make_room()
        self.legs, instance = legs, legs.instance
        self._earliest = earliest_times(instance, plan, instance.windows.ready)
        self._steps: list[tuple[Any, ...]] = []
        self._flights: list[tuple[Any, ...]] = []
        self._overlaps: dict[int, float] = {}
        #: By flight, its nodes from launch to landing; and by lane, when it has to be done.
        self.ways: list[list[int]] = []
        self.closings: list[float] = []
        #: The flights whose launches `timed` has put off, and until when.
        self.put_off: dict[int, float] = {}
        self._vehicles = 1 + max([1, *(len(route.drones) for route in plan.routes)])

        idle = 0 if instance.idle_trucks_stay else instance.general.trucks - len(plan.routes)
        unlisted = [Route(instance.sites_along([0, instance.end]))] * idle if idle else []
        for route in (*plan.routes, *unlisted) or [Route(())]:
            self._add_truck(home_of(instance, route), route, plan.queues)
        #: The first lanes and the first flights are those of the trucks.
        self.trucks, self.carried = len(self.closings), len(self.ways)
        for home, trips in zip(drone_homes(instance, plan), plan.trips, strict=True):
            self._add_depot_drone(home, trips)

    def _add(self, kind: int, vehicle: int, row: int, duration: float, earliest: float) -> None:
        self._steps.append((kind, vehicle, row, STANDING, duration, earliest))

    def _finish(self, closing: float) -> None:
        self._add(FINISH, 0, len(self.closings), 0.0, 0.0)
        self.closings.append(closing)

    def _fly(self, kind: int, drone: int, way: list[int], duration: float) -> tuple[int, int]:
        """From the launch to the landing place. Returns the first leg and the last."""
        held, service = self._earliest, self.legs.instance.drone_service
        launch = max([held.launch.get(j, 0.0) for j in way[1:-1]]) if held.launch else 0.0
        self._add(LAUNCH, drone, len(self.ways), duration, launch)
        self.ways.append(way)
        *out, back = [self.legs[kind, i, j] for i, j in pairwise(way)]
        for j, leg in zip(way[1:], out, strict=False):
            self._steps.append((VISIT, drone, j, leg, service[j], held.service.get(j, 0.0)))
        self._steps.append((VISIT, drone, _NOBODY, back, 0.0, 0.0))
        return out[0], back

    def _battery(self, way: list[int]) -> tuple[float, float, float]:
        """The allowance and the surpluses of a carried drone's flight."""
        own = self.legs.instance
        if not isinstance(own, WithBattery):
            return own.general.endurance - own.general.handling_drain, 0.0, 0.0
        (i, j, k), hovering = way, float(watts(0.0))  # energy counts as the time that it hovers
        out, back = own.energy_out[i, j] / hovering, own.energy_back[j, k] / hovering
        return (
            own.battery / hovering + own.drone_service[j],
            out / (own.drone[i, j] or 1.0) - 1,
            back / (own.drone[j, k] or 1.0) - 1,
        )

    def _add_truck(
        self, home: RoutingInstance, route: Route, queues: Sequence[Sequence[str]]
    ) -> None:
        instance, legs, steps = self.legs.instance, self.legs, self._steps
        general, rules, node_of = instance.general, instance.rule_set, instance.node_of
        if instance.idle_trucks_stay and not (
            route.flights or {*route.truck} - {home.ids[0], home.end_id}
        ):
            self._add(START, 0, 0, 0.0, day_start(instance))
            self._finish(np.inf)
            return
        path, service = [node_of[site] for site in route.truck], instance.truck_service.tolist()
        jobs = defaultdict[int, list[Any]](list)
        for drone, flights in enumerate(route.drones, 1):
            for flight in flights:
                jobs[flight.launch].append((LAUNCH, drone, flight))
                jobs[flight.land].append((RECOVER, drone, flight))
        away, opening, seen = dict[int, int](), self._earliest.service, {path[0]}
        by_driver = general.handling != "drones"

        def tend(kind: int, drone: int, flight: Flight, launch_follows: bool) -> None:
            node = path[flight.launch if kind == LAUNCH else flight.land]
            free = rules.free_depot_launch and node == path[0]
            launch_time = 0.0 if free else general.launch_time
            if kind == RECOVER:
                overlap = launch_time * (launch_follows and rules.launch_overlaps_wait)
                self._add(RECOVER, drone, away[drone], general.recovery_time, 0.0)
                if overlap and by_driver:
                    self._overlaps[away[drone]] = overlap
                return
            way = [node, *[node_of[site] for site in flight.visit], path[flight.land]]
            away[drone], hovers = len(self.ways), rules.hovers_after(int(node != path[0]))
            ends = self._fly(DRONE, drone, way, launch_time)
            self._flights.append((*self._battery(way), 0.0, *ends, hovers, by_driver))

        self._add(START, 0, 0, 0.0, home.windows.ready[0])
        for place, (before, node) in enumerate(pairwise([path[0], *path])):
            leg = STANDING if node == before else legs[TRUCK, before, node]
            row = _NOBODY if node in seen else node
            serving = service[node], 0.0 if node == path[0] else opening.get(node, 0.0)
            seen.add(node)
            tasks = jobs.get(place, [])
            if queues:  # None is the delivery
                by_customer = {job[2].visit[0]: job for job in tasks}
                tasks = [*map(by_customer.get, queues[place])]
            # In a queue, a service that takes no time and has no hold counts as done on arrival.
            if queues and any(serving):
                steps.append((VISIT, 0, _NOBODY, leg, 0.0, 0.0))
            else:
                steps.append((VISIT, 0, row, leg, *serving))
            for job, following in pairwise([*tasks, None]) if tasks else ():
                if job:
                    tend(job[0], job[1], job[2], bool(following and following[0] == LAUNCH))
                elif any(serving):
                    self._add(VISIT, 0, row, *serving)
        self._finish(home.windows.due[home.end])

    def _add_depot_drone(self, home: RoutingInstance, trips: Trips) -> None:
        """It is timed like the drone of a truck that stands at the depot."""
        instance, opening = self.legs.instance, home.windows.ready[0]
        general, depot = instance.general, instance.node_of[home.ids[0]]
        self._add(START, 0, 0, 0.0, opening if any(trips) else day_start(instance))
        for trip in filter(None, trips):
            way = [depot, *(instance.node_of[site] for site in trip), depot]
            ends = self._fly(DEPOT_DRONE, 1, way, 0.0)
            self._flights.append((general.independent_endurance, 0.0, 0.0, 0.0, *ends, False, True))
            self._add(RECOVER, 1, len(self.ways) - 1, 0.0, 0.0)
        self._finish(min(home.stated_windows.due[home.end], opening + general.independent_duration))

    def timed(self) -> kernel.Timing:
        """A launch that the checker puts off to spare the battery keeps that time in all scenarios.

        It cannot depend on the scenario, since nobody knows the traffic ahead.
        """
        steps, flights = np.array(self._steps, kernel.STEP), np.array(self._flights, kernel.FLIGHT)
        for flight, overlap in self._overlaps.items():
            flights["overlap"][flight] = overlap
        times, count = self.legs.times, len(flights)
        rows = len(self.legs.instance.rows) + 1, count, count, count, len(self.closings)
        timing = kernel.Timing(*(np.empty((size, times.shape[1])) for size in rows))
        for _ in range(count + 1):
            kernel.carry_out(steps, flights, times, self._vehicles, timing)
            if not (overruns := timing.overruns[:, PLANNED]).any():
                break
            launches = np.flatnonzero(steps["kind"] == LAUNCH)
            for flight in np.flatnonzero(overruns).tolist():
                until = float(timing.launched[flight, PLANNED] + overruns[flight])
                steps["earliest"][launches[flight]] = self.put_off[flight] = until
        return timing
