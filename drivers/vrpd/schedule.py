"""A fleet's plan in node numbers."""

from collections.abc import Sequence
from typing import NamedTuple

from truckdrone.models import htdd
from truckdrone.models.vrpd import Instance, Plan, Route, Tour


class Schedule(NamedTuple):
    tours: Sequence[Tour]
    #: Per independent drone, its trips.
    trips: Sequence[Sequence[Sequence[int]]] = ()

    def plan(self, instance: Instance) -> Plan:
        routes = tuple(Route.of(instance, tour) for tour in self.tours)
        if not isinstance(instance, htdd.Instance):
            return Plan(routes)
        named = (tuple(tuple(instance.ids[j] for j in trip) for trip in own) for own in self.trips)
        return htdd.Plan(routes, tuple(named))
