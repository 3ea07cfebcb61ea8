import pyomo.environ as pyo

import truckdrone
from truckdrone.formulations.fstsp import two_index
from truckdrone.formulations.vrpd import schedules


class HardGap(truckdrone.Variant):
    """b is served at least 300 after a."""

    base = "fstsp"

    def violations(self, instance, s):
        if s.served_at[2] < s.served_at[1] + 300 - 1e-5:
            yield "b is too soon after a"

    def build(self, instance):
        m = two_index.build(instance)
        m.gap = pyo.Constraint(expr=m.served_at[2] >= m.served_at[1] + 300)
        return m


class SoftGap(truckdrone.Variant):
    """The same, at a fee of 10 for each unit by which the gap is short."""

    base = "fstsp"

    def objective(self, instance, s):
        return s.makespan + 10 * max(0, s.served_at[1] + 300 - s.served_at[2])

    def build(self, instance):
        m = two_index.build(instance)
        m.short = pyo.Var(domain=pyo.NonNegativeReals)
        m.gap = pyo.Constraint(expr=m.served_at[2] + m.short >= m.served_at[1] + 300)
        m.makespan.expr += 10 * m.short
        return m


class Slot(truckdrone.Variant):
    """a is not served before 500, stated through a variable of the user's."""

    base = "fstsp"

    def violations(self, instance, s):
        if s.served_at[1] < 500 - 1e-5:
            yield "a is too soon"

    def build(self, instance):
        m = two_index.build(instance)
        m.slot = pyo.Var(domain=pyo.NonNegativeReals)
        m.late_slot = pyo.Constraint(expr=m.slot >= 500)
        m.in_slot = pyo.Constraint(expr=m.served_at[1] >= m.slot)
        return m


class MixedFleet(truckdrone.Variant):
    """Truck 1 carries 5, and truck 2 carries 1."""

    base = "vrpd"

    def violations(self, instance, s):
        for room, route in zip((5, 1), s.plan["trucks"], strict=False):
            flown = [j for own in route["drones"] for flight in own for j in flight["visit"]]
            if sum(instance.weights[instance.node_of[j]] for j in [*route["truck"], *flown]) > room:
                yield "a truck is overloaded"

    def build(self, instance):
        m = schedules.build(instance)

        @m.Constraint(m.TRUCKS)
        def own_capacity(m, t):
            return (
                sum(instance.weights[j] * m.serves[t, j] for j in instance.customers)
                <= (5, 1)[t - 1]
            )

        return m
