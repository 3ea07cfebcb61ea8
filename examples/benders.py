"""Your own Benders decomposition: at which customers should pads for drones be built?

The master problem chooses the pads. The subproblem shares the deliveries among them, within each
pad's shift. If it cannot, its Farkas ray rules the choice out; if it can, its dual values tell the
master what the flying costs.

Run it with: python examples/benders.py
"""

import math

import pyomo.environ as pyo

import truckdrone


def deliveries(trips, sites, shift):
    """The subproblem. `trips` has the time from a pad to a customer and back."""
    m = pyo.ConcreteModel()
    m.built = pyo.Param(sites, initialize=0, mutable=True)
    m.share = pyo.Var(trips.keys(), domain=pyo.NonNegativeReals)
    m.flying = pyo.Objective(expr=sum(trips[trip] * m.share[trip] for trip in trips))

    @m.Constraint(sites)
    def served(m, j):
        return sum(m.share[i, j] for i in sites) >= 1

    @m.Constraint(sites)
    def in_shift(m, i):
        return sum(trips[i, j] * m.share[i, j] for j in sites) <= shift * m.built[i]

    return m


def best_pads(trips, shift, fee, solver="highs"):
    """The least cost, its pads, and the number of cuts of each kind."""
    sites = sorted({i for i, _ in trips})
    sub, master = deliveries(trips, sites, shift), pyo.ConcreteModel()
    master.built = pyo.Var(sites, domain=pyo.Binary)
    master.flying = pyo.Var(domain=pyo.NonNegativeReals)
    master.feasibility, master.optimality = pyo.ConstraintList(), pyo.ConstraintList()
    master.cost = pyo.Objective(expr=fee * sum(master.built.values()) + master.flying)

    def right_hand_sides(weight):
        shifts = sum(weight(sub.in_shift[i]) * shift * master.built[i] for i in sites)
        return sum(weight(sub.served[j]) for j in sites) + shifts

    choosing, sharing = truckdrone.Session(master, solver), truckdrone.Session(sub, solver)
    while (choice := choosing.solve()).status == "optimal":
        pads = [i for i in sites if master.built[i].value > 0.5]
        sub.built.store_values({i: int(i in pads) for i in sites})
        answer = sharing.solve()
        if answer.status == "infeasible":
            master.feasibility.add(right_hand_sides(sharing.ray) <= 0)
        elif answer.objective > master.flying.value + 1e-6:
            master.optimality.add(right_hand_sides(sharing.dual) - master.flying <= 0)
        else:
            return choice.objective, pads, (len(master.feasibility), len(master.optimality))
    raise ValueError("even with a pad at every customer, the shifts are too short")


if __name__ == "__main__":
    places = dict(enumerate(truckdrone.generate("tsp", 10, seed=1).sites.xy[1:], 1))
    trips = {(i, j): 5 + math.dist(places[i], places[j]) for i in places for j in places}
    cost, pads, cuts = best_pads(trips, shift=80, fee=40)
    print(
        f"Pads at {pads} cost {cost:.1f}, by {cuts[0]} feasibility and {cuts[1]} optimality cuts."
    )
