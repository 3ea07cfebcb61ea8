"""The least cost under a limit on the makespan, for a study that sweeps the limit.

To find a whole front, use `truckdrone front`, which chooses the limits by itself.

truckdrone study run examples/front.toml
"""

import math

import pyomo.environ as pyo
from least_cost import LeastCost


class CostWithin(LeastCost):
    max_makespan: float = math.inf

    def violations(self, instance, schedule):
        if schedule.makespan > self.max_makespan + 1e-6:
            yield f"the plan takes {schedule.makespan:g}, but may take {self.max_makespan:g}"

    def build(self, instance):
        m = super().build(instance)
        m.in_time = pyo.Constraint(expr=(None, m.makespan.expr, self.max_makespan))
        return m
