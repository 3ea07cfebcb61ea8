"""What a variant's objective and rules are told of a plan."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from truckdrone.models.geometry import Flags, Floats, Ints
from truckdrone.models.instance import Instance, TruckInstance
from truckdrone.models.routing import Plan, RoutingInstance
from truckdrone.models.routing.shapes import document_of
from truckdrone.models.timeline import service_times
from truckdrone.models.verdict import Activity, Verdict
from truckdrone.models.windows import day_start


class Schedule:
    """What the base problem's checker makes of a valid plan."""

    #: On its way, `search` also shows plans that break a window or a capacity.
    _keeps_base_rules = True

    def __init__(self, instance: Instance, plan: Any, verdict: Verdict) -> None:
        self._instance, self._plan = instance.unshadowed(), plan
        #: What each vehicle does: `vehicle`, `kind`, `start`, `end`, `origin`, `site` and `line`.
        self.activities: tuple[Activity, ...] = verdict.timeline
        #: The plan's value in the base problem.
        self.base_objective: float = verdict.objective or 0.0
        #: When the last vehicle is done.
        self.makespan: float = max(
            (own.end for own in self.activities), default=day_start(instance)
        )

    @cached_property
    def plan(self) -> dict[str, Any]:
        """In the shape of a result's JSON."""
        plan: dict[str, Any] = document_of(self._instance, self._plan)
        return plan

    @cached_property
    def served_at(self) -> Floats:
        """By node, when its service begins."""
        times = service_times(self._instance, self.activities)
        if isinstance(self._plan, Plan):
            times[~self.served], times[self._instance.end] = 0.0, self.makespan
        return times

    @cached_property
    def served(self) -> Flags:
        """By node: is it a customer who is served?"""
        served = ~np.isnan(service_times(self._instance, self.activities))
        return served & np.isin(np.arange(len(served)), self._instance.customers)

    @cached_property
    def flown(self) -> Flags:
        """By node: is it a customer whom a drone serves?"""
        flown = {own.site for own in self._doing("fly")} - {
            own.site for own in self._doing("drive")
        }
        return self.served & np.array([site in flown for site in self._instance.ids])

    @cached_property
    def truck_of(self) -> Ints:
        """By node, the truck that serves it or carries its drone, from 0; or else -1."""
        if not isinstance(self._plan, Plan):
            return np.where(self.served, 0, -1)
        trucks, node_of = np.full(len(self.served), -1), self._instance.node_of
        for truck, route in enumerate(self._plan.routes):
            sites = *route.truck, *(site for flight in route.flights for site in flight.visit)
            trucks[[node_of[site] for site in sites if site in node_of]] = truck
        return np.where(self.served, trucks, -1)

    @cached_property
    def ends(self) -> Floats:
        """By truck, when it and its drones are done."""
        instance = self._instance
        if not isinstance(instance, RoutingInstance):
            return np.array([self.makespan])
        ends = np.full(instance.general.trucks, day_start(instance))
        for activity in self.activities:
            kind, _, number = activity.vehicle.partition(" ")
            if kind == "truck":
                ends[int(number or 1) - 1] = activity.end
        return ends

    @cached_property
    def waiting(self) -> float:
        """The time that all vehicles together spend waiting, once their depot has opened."""
        instance, waits = self._instance, self._doing("wait")
        if isinstance(instance, RoutingInstance):
            opening = {own.ids[0]: own.windows.ready[0] for own in instance.by_depot}
            waits = [own for own in waits if own.start >= opening.get(own.site, 0.0)]
        return float(sum(own.end - own.start for own in waits))

    @cached_property
    def truck_distance(self) -> float:
        """Of all trucks, or of the ship."""
        instance, legs = self._instance, self._doing("drive", "sail")
        driving = sum(leg.end - leg.start for leg in legs)
        if isinstance(instance, RoutingInstance):
            return float(driving * instance.distance_per_time[0])
        return (
            driving * instance.truck_speed if isinstance(instance, TruckInstance) else _length(legs)
        )

    @cached_property
    def drone_distance(self) -> float:
        instance, legs = self._instance, self._doing("fly")
        if not isinstance(instance, RoutingInstance) or self._plan.points:
            return _length(legs)
        hops = ((instance.node_of[leg.origin], instance.node_of[leg.site]) for leg in legs)
        flying = sum(instance.drone[hop] - instance.vertical_time for hop in hops)
        return float(flying * instance.distance_per_time[1])

    def _doing(self, *kinds: str) -> list[Activity]:
        return [activity for activity in self.activities if activity.kind in kinds]


def _length(legs: list[Activity]) -> float:
    return float(sum(math.dist(*leg.line) for leg in legs if leg.line))
