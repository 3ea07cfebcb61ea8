"""Each customer has a time `due`, and every minute of lateness costs a fee.

truckdrone solve examples/soft_deadlines.py:SoftDeadlines examples/orders.csv --set late_fee=2
"""

import math

import pyomo.environ as pyo

import truckdrone
from truckdrone.formulations.fstsp import two_index


class SoftDeadlines(truckdrone.Variant):
    base = "fstsp"
    late_fee: float = 1.0

    def objective(self, instance, schedule):
        late = schedule.served_at - instance.column("due", default=math.inf)
        return schedule.makespan + self.late_fee * late[schedule.served].clip(0).sum()

    def build(self, instance):
        due = instance.column("due", default=math.inf)
        m = two_index.build(instance)
        m.DUE = pyo.Set(initialize=[j for j in m.CUSTOMERS if due[j] < math.inf])
        m.late = pyo.Var(m.DUE, domain=pyo.NonNegativeReals)
        m.lateness = pyo.Constraint(m.DUE, rule=lambda m, j: m.late[j] >= m.served_at[j] - due[j])
        m.makespan.expr += self.late_fee * sum(m.late.values())
        return m
