"""A two-stage stochastic FSTSP, which proves small cases.

The route and the flights are chosen first. The waits and the overruns follow in each scenario.

truckdrone solve examples/two_stage.py examples/orders.csv --method exact --set endurance=15
"""

from functools import lru_cache

import numpy as np
import pyomo.environ as pyo

import truckdrone
from truckdrone.formulations.fstsp import flow


@lru_cache(maxsize=2)
def drawn(instance, scenarios, spread):
    """The truck's and the drone's matrices. The depot is one place, though it has two nodes."""
    rng, sigma = np.random.default_rng(0), np.sqrt(np.log1p(spread**2))
    ids = instance.ids
    first = [ids.index(site) for site in ids]
    factors = rng.lognormal(-(sigma**2) / 2, sigma, (2, scenarios, len(ids), len(ids)))
    by_truck, by_drone = factors[:, :, first][:, :, :, first]
    return by_truck * instance.truck.matrix, by_drone * instance.drone.matrix


class TwoStage(truckdrone.Variant):
    """Minimise the CVaR of the makespan plus a penalty on the time that batteries are overrun."""

    base = "fstsp"
    scenarios: int = 10
    spread: float = 0.3
    overrun_penalty: float = 10.0
    level: float = 0.8  # with 0, the CVaR is the mean

    def objective(self, instance, schedule):
        truck, drone = drawn(instance, self.scenarios, self.spread)
        runs = truckdrone.simulate(instance, schedule, truck_times=truck, drone_times=drone)
        return truckdrone.cvar(runs.makespans + self.overrun_penalty * runs.overruns, self.level)

    def build(self, instance):
        rules = instance.rule_set
        if instance.launches_overlap or rules.drone_hovers != rules.hovers_after(0):
            raise truckdrone.InputError(
                "this model treats all launches alike, and these rules do not"
            )
        truck, drone = drawn(instance, self.scenarios, self.spread)
        truck = truck + instance.truck_service

        m = flow.build(instance)  # the first stage: x, y, and e_jab for the arcs during flight j
        m.makespan.deactivate()
        m.SCENARIOS = pyo.RangeSet(0, self.scenarios - 1, doc="S")
        m.waits_in = pyo.Var(m.SCENARIOS, m.FLYABLE, domain=pyo.NonNegativeReals, doc="w_sj")
        m.overrun = pyo.Var(m.SCENARIOS, m.FLYABLE, domain=pyo.NonNegativeReals, doc="o_sj")
        m.threshold = pyo.Var(domain=pyo.NonNegativeReals, doc="η, the value at risk")
        m.excess = pyo.Var(m.SCENARIOS, domain=pyo.NonNegativeReals, doc="z_s")

        @m.Expression(m.SCENARIOS, m.FLYABLE, doc="F_sj: the drone's time for the flight to j")
        def flying(m, s, j):
            return sum(
                (drone[s, i, j] + instance.drone_service[j] + drone[s, j, k]) * m.flies[i, j, k]
                for i, customer, k in m.SORTIES
                if customer == j
            )

        @m.Expression(m.SCENARIOS, m.FLYABLE, doc="T_sj: the truck's time meanwhile")
        def driving(m, s, j):
            return sum(truck[s, a, b] * m.escorts[h, a, b] for h, a, b in m.ESCORT_ARCS if h == j)

        @m.Constraint(m.SCENARIOS, m.FLYABLE, doc="w_sj ≥ F_sj - T_sj")
        def truck_waits_in_scenario(m, s, j):
            return m.waits_in[s, j] >= m.flying[s, j] - m.driving[s, j]

        @m.Constraint(m.SCENARIOS, m.FLYABLE, doc="o_sj ≥ the time aloft - E f_j")
        def battery_is_overrun(m, s, j):
            if np.isinf(instance.time_aloft):
                return pyo.Constraint.Skip
            aloft = m.driving[s, j] + m.waits_in[s, j] if rules.drone_hovers else m.flying[s, j]
            return m.overrun[s, j] >= aloft - instance.time_aloft * m.flown[j]

        @m.Constraint(m.SCENARIOS, doc="z_s ≥ the makespan in s + the penalty - η")
        def loss_over_threshold(m, s):
            handling = instance.launch_times + instance.recovery_time
            loss = (
                sum(truck[s, a, b] * m.drives[a, b] for a, b in m.ARCS)
                + sum(handling[i] * m.flies[i, j, k] for i, j, k in m.SORTIES)
                + sum(m.waits_in[s, j] + self.overrun_penalty * m.overrun[s, j] for j in m.FLYABLE)
            )
            return m.excess[s] >= loss - m.threshold

        m.cvar = pyo.Objective(
            expr=m.threshold + sum(m.excess.values()) / ((1 - self.level) * self.scenarios),
            doc="η + Σ z_s / ((1 - α) |S|), after Rockafellar & Uryasev (2000)",
        )
        return m
