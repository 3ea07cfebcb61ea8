"""A mothership that pays for its fuel as well as for its time.

The model is for a fixed order of the targets, so the mothership's own trees and local searches
look for the order.

truckdrone solve examples/ship_fuel.py:ShipFuel examples/orders.csv --set fuel_cost=0.5
"""

import pyomo.environ as pyo

import truckdrone
from truckdrone.formulations.cones import norm, point
from truckdrone.formulations.mdrp import lenseq


class ShipFuel(truckdrone.Variant):
    base = "mdrp"
    fuel_cost: float = 1.0  # per unit of distance that the ship sails

    def objective(self, instance, schedule):
        sailing = sum(a.end - a.start for a in schedule.activities if a.kind == "sail")
        return schedule.makespan + self.fuel_cost * instance.truck_speed * sailing

    def build(self, instance, order):
        m = lenseq.build(instance, order)
        m.sails_alone = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals)

        @m.Constraint(m.SORTIES)
        def covers_distance(m, k):
            return norm(point(m.launch, k) - point(m.land, k)) <= m.sails_alone[k]

        sailed = instance.truck_speed * sum(m.aboard.values()) + sum(m.sails_alone.values())
        m.cost.expr += self.fuel_cost * sailed
        m.monotone = True  # a further target never makes a voyage cheaper, so the tree is a proof
        return m
