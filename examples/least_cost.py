"""The least-cost TSP with a drone of Ha, Deville, Pham & Hà (2018).

truckdrone solve examples/least_cost.py:LeastCost data/examples/town.csv --set truck_cost=10
"""

import pyomo.environ as pyo

import truckdrone
from truckdrone.formulations.fstsp import flow


class LeastCost(truckdrone.Variant):
    """Pay for each vehicle's distance, and for the time that one waits for the other."""

    base = "fstsp"
    truck_cost: float = 25.0  # per km
    drone_cost: float = 1.0  # per km
    waiting_cost: float = 10 / 60  # per minute

    def objective(self, instance, schedule):
        price = {  # per minute
            "drive": self.truck_cost * instance.truck_speed,
            "fly": self.drone_cost * instance.drone_speed,
            "wait": self.waiting_cost,
        }
        return sum(price.get(a.kind, 0) * (a.end - a.start) for a in schedule.activities)

    def build(self, instance):
        m = flow.build(instance)
        m.solver_profile = "tight"  # with it, HiGHS needs a third of the time
        truck, drone = instance.truck.matrix, instance.drone.matrix
        driving = sum(truck[a, b] * m.drives[a, b] for a, b in m.ARCS)
        flying = sum((drone[i, j] + drone[j, k]) * m.flies[i, j, k] for i, j, k in m.SORTIES)
        # The truck waits w, and the drone w plus the time by which the drive outlasts its flight.
        waiting = sum(2 * m.waits[j] + m.escort_time[j] - m.flight_time[j] for j in m.FLYABLE)
        m.makespan.deactivate()
        m.cost = pyo.Objective(
            expr=self.truck_cost * instance.truck_speed * driving
            + self.drone_cost * instance.drone_speed * flying
            + self.waiting_cost * waiting
        )
        return m
