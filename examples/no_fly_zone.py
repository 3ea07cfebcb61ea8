"""The drone may not cross a disc, such as the airspace around a hospital.

truckdrone solve examples/no_fly_zone.py:NoFlyZone examples/orders.csv --set zone_radius=2
"""

import pyomo.environ as pyo
import shapely

import truckdrone
from truckdrone.formulations.fstsp import flow


class NoFlyZone(truckdrone.Variant):
    base = "fstsp"
    zone_x: float = 4.0
    zone_y: float = 4.0
    zone_radius: float = 1.5

    def crosses(self, start, end):
        centre = shapely.Point(self.zone_x, self.zone_y)
        return shapely.LineString([start, end]).distance(centre) < self.zone_radius

    def violations(self, instance, schedule):
        for leg in schedule.activities:
            if leg.kind == "fly" and self.crosses(*leg.line):
                yield f"the flight from {leg.origin} to {leg.site} crosses the zone"

    def build(self, instance):
        m, xy = flow.build(instance), instance.xy

        @m.Constraint(m.SORTIES)
        def avoids_zone(m, i, j, k):
            crosses = self.crosses(xy[i], xy[j]) or self.crosses(xy[j], xy[k])
            return m.flies[i, j, k] == 0 if crosses else pyo.Constraint.Skip

        return m
