"""Service must begin between the times `ready` and `due`, so a vehicle may have to wait.

The plan gets a hold wherever the model's `served_at` demands one.

truckdrone solve examples/time_windows.py:TimeWindows examples/orders.csv
"""

import math

import pyomo.environ as pyo

import truckdrone
from truckdrone.formulations.fstsp import two_index

TOLERANCE = 1e-5  # a solver's times are not exact


class TimeWindows(truckdrone.Variant):
    base = "fstsp"

    def violations(self, instance, schedule):
        ready, due = instance.column("ready", default=0), instance.column("due", default=math.inf)
        for j in instance.customers:
            if not ready[j] - TOLERANCE <= schedule.served_at[j] <= due[j] + TOLERANCE:
                yield f"{instance.ids[j]} is served at {schedule.served_at[j]:g}, out of its window"

    def build(self, instance):
        ready, due = instance.column("ready", default=0), instance.column("due", default=math.inf)
        m = two_index.build(instance)

        @m.Constraint(m.CUSTOMERS)
        def within_window(m, j):
            return pyo.inequality(ready[j], m.served_at[j], due[j])

        return m
