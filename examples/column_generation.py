"""Your own column generation: how few drones can fly these trips within one shift?

A column is one drone's set of trips. The master problem covers every trip with such sets, and
the pricing problem is a knapsack, whose profits are the master's dual values.

Run it with: python examples/column_generation.py
"""

import pyomo.environ as pyo

import truckdrone


def fewest_drones(trips, shift, solver="highs"):
    """A lower bound on the number of drones, and the number that the columns found achieve."""
    master = pyo.ConcreteModel()
    master.alone = pyo.Var(trips.keys(), domain=pyo.NonNegativeIntegers)
    master.together = pyo.VarList(domain=pyo.NonNegativeIntegers)
    master.flown = pyo.Constraint(trips.keys(), rule=lambda m, j: m.alone[j] >= 1)
    master.drones = pyo.Objective(expr=sum(master.alone.values()))

    pricing = pyo.ConcreteModel()
    pricing.price = pyo.Param(trips.keys(), initialize=0, mutable=True)
    pricing.takes = pyo.Var(trips.keys(), domain=pyo.Binary)
    pricing.fits = pyo.Constraint(expr=sum(trips[j] * pricing.takes[j] for j in trips) <= shift)
    pricing.worth = pyo.Objective(
        expr=sum(pricing.price[j] * pricing.takes[j] for j in trips), sense=pyo.maximize
    )

    covering, packing = truckdrone.Session(master, solver), truckdrone.Session(pricing, solver)
    while True:
        bound = covering.solve(relax=True, changed=[]).objective
        for j in trips:
            pricing.price[j] = covering.dual(master.flown[j])
        if packing.solve().objective <= 1 + 1e-6:  # no set is worth more than the drone it takes
            return bound, round(covering.solve().objective)
        taken = [(master.flown[j], 1) for j in trips if pricing.takes[j].value > 0.5]
        covering.add_column(master.together.add(), cost=1, coefficients=taken)


if __name__ == "__main__":
    instance = truckdrone.generate("pdstsp", 20, seed=1, in_range=1)
    trips = {j: instance.round_trips[j] for j in instance.in_range}
    bound, drones = fewest_drones(trips, shift=60)
    print(f"{len(trips)} trips need at least {bound:.2f} drones, and {drones} are enough.")
