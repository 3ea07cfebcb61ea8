"""A PDSTSP plan as values of a model's variables."""

from typing import Any

from truckdrone.drivers.core.encoding import Choices, ClockReading, Encoding, named_clocks
from truckdrone.drivers.fleets.encoding import also_for_schedules
from truckdrone.drivers.search.tour_encoding import tour_choices
from truckdrone.models.pdstsp import Instance, Plan


def _choices(instance: Instance, plan: Plan, model: Any) -> Choices:
    trips = [[instance.node_of[site] for [site] in own] for own in plan.trips]
    if not instance.variant:  # by their longest trip, as the models that break symmetry want
        rank = {customer: k for k, customer in enumerate(instance.in_range)}
        trips = sorted(filter(None, trips), key=lambda js: min(rank.get(j, len(rank)) for j in js))
    flies = [(j, drone) for drone, own in enumerate(trips, 1) for j in own]
    return {**tour_choices(instance, plan.routes[0].truck, model), "flies": flies}


def _clocks(instance: Instance, plan: Plan, model: Any) -> list[ClockReading]:
    return named_clocks(instance, model, [instance.node_of[site] for site in plan.flown])


ENCODING = also_for_schedules(Encoding(_choices, clocks=_clocks))
