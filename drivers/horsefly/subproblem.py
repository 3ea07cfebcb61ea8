"""The fixed-order program, as the Horsefly methods solve it."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from truckdrone.drivers.core.ordered_model import Visits
from truckdrone.drivers.horsefly import collinear
from truckdrone.drivers.mothership import points
from truckdrone.drivers.mothership.subproblem import Subproblem
from truckdrone.formulations.horsefly import socp
from truckdrone.models.geometry import Floats
from truckdrone.models.horsefly import Instance
from truckdrone.models.mdrp import Plan, Sortie


def plan_through(instance: Instance, order: Sequence[int], meetings: Floats) -> Plan:
    places = [(x, y) for x, y in instance.sites.from_plane(meetings).tolist()]
    sorties = zip(places, order, places[1:], strict=False)
    return Plan(tuple(Sortie(launch, (instance.ids[j],), land) for launch, j, land in sorties))


class Rendezvous(Subproblem):
    instance: Instance
    provides = ("meets",)
    without_model = "truck and drone head straight for each site"

    def default(self) -> ModuleType:
        return socp

    def read_plan(self, model: Any, visits: Visits) -> Plan:
        meetings = np.array([points.point_in(model.meets, k) for k in range(len(visits) + 1)])
        return plan_through(self.instance, visits, meetings)

    def plan_without_model(self, visits: Visits) -> Plan:
        return plan_through(self.instance, visits, collinear.meetings(self.instance, visits))
