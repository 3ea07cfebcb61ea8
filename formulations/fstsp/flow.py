"""A model without clocks or big-M, of a size cubic in the number of customers.

Each flight sends one unit of flow along the truck's arcs from launch to landing. The flows share
the arcs' capacity, so flights cannot overlap; and a flow's driving time tells how long the
truck waits for that flight.
"""

import math
from collections import defaultdict
from itertools import product
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.fstsp.route import add_truck_route, entering, leaving
from truckdrone.models.fstsp import Instance
from truckdrone.models.fstsp.shortcuts import Shortcuts
from truckdrone.models.geometry import Floats

MAX_CUSTOMERS = 30


def possible_sorties(instance: Instance, quickest: Floats) -> list[tuple[int, int, int]]:
    """(launch, customer, landing) within endurance; launch = landing if the truck may wait."""
    rules, end = instance.rule_set, instance.end
    spans = [(i, k) for i in range(end) for k in range(1, end + 1) if i != k]
    if rules.drone_hovers:
        spans = [span for span in spans if quickest[span] <= instance.time_aloft]
    if rules.truck_waits:
        spans += [(i, i) for i in range(end if instance.closed else end + 1)]
    return [
        (i, j, k)
        for j in instance.eligible
        for i, k in spans
        if j not in (i, k) and instance.flight(i, j, k) <= instance.time_aloft
    ]


def build(instance: Instance) -> pyo.ConcreteModel:
    """Tie each flight to the truck's route by a unit flow. The model is our own.

    The flow e_j runs along the arcs that the truck drives during the flight to j. The makespan is
    the truck's driving time, plus its waits w_j, plus launches and recoveries. Driving from a to b
    takes τ_ab, the sortie from i by way of j to k takes φ_ijk, and E is the endurance.
    """
    rules, end, tau = instance.rule_set, instance.end, instance.legs
    quickest = Shortcuts(instance).times
    longest_drive = instance.time_aloft if rules.drone_hovers else math.inf

    m = pyo.ConcreteModel("Truck and drone, flows")
    m.SORTIES = pyo.Set(initialize=possible_sorties(instance, quickest), dimen=3, doc="P")
    m.FLYABLE = pyo.Set(initialize=sorted({j for _, j, _ in m.SORTIES}), doc="C'")
    m.ESCORT_ARCS = pyo.Set(
        initialize=[
            (j, a, b)
            for j, a, b in product(m.FLYABLE, range(end), range(1, end + 1))
            if len({j, a, b}) == 3
            and tau[a, b] <= longest_drive
            and (a, b) not in instance.closed_arcs
        ],
        dimen=3,
        doc="(j, a, b)",
    )
    m.flies = pyo.Var(m.SORTIES, domain=pyo.Binary, doc="y_ijk")
    m.escorts = pyo.Var(m.ESCORT_ARCS, bounds=(0, 1), doc="e_jab")
    m.waits = pyo.Var(m.FLYABLE, domain=pyo.NonNegativeReals, doc="w_j")

    def escort(j: int, a: int, b: int) -> Any:
        return m.escorts[j, a, b] if (j, a, b) in m.ESCORT_ARCS else 0

    add_truck_route(m, instance, escort)

    # By (customer, node), without the flights for which the truck stands still.
    launches, landings = (defaultdict[tuple[int, int], Any](int) for _ in range(2))
    for i, j, k in m.SORTIES:
        if i != k:
            launches[j, i] += m.flies[i, j, k]
            landings[j, k] += m.flies[i, j, k]

    @m.Expression(m.FLYABLE, doc="T_j = Σ τ_ab e_jab")
    def escort_time(m: Any, j: int) -> Any:
        return sum(tau[a, b] * escort(j, a, b) for a, b in m.ARCS)

    handling = instance.launch_times + instance.recovery_time
    m.makespan = pyo.Objective(
        expr=sum(tau[arc] * m.drives[arc] for arc in m.ARCS)
        + sum(m.waits[j] for j in m.FLYABLE)
        + sum(handling[i] * m.flies[i, j, k] for i, j, k in m.SORTIES),
        doc="Σ τ x + Σ w + Σ (s_L + s_R) y",
    )

    @m.Constraint(m.FLYABLE, m.NODES, doc="e_j out - e_j in = launches - landings")
    def escort_runs_from_launch_to_landing(m: Any, j: int, node: int) -> Any:
        net = leaving(m.escorts, j, node) - entering(m.escorts, j, node)
        balance = net - launches[j, node] + landings[j, node]
        return pyo.Constraint.Skip if isinstance(balance, int) else balance == 0

    @m.Constraint(m.ARCS, doc="Σ_j e_jab ≤ x_ab")
    def one_flight_at_a_time(m: Any, a: int, b: int) -> Any:
        return sum(escort(j, a, b) for j in m.FLYABLE) <= m.drives[a, b]

    @m.Constraint(m.FLYABLE, doc="w_j ≥ Σ φ_ijk y_ijk - T_j")
    def truck_waits_for_drone(m: Any, j: int) -> Any:
        flying = sum(instance.flight(*s) * m.flies[s] for s in m.SORTIES if s[1] == j)
        return m.waits[j] >= flying - m.escort_time[j]

    @m.Constraint(m.FLYABLE, doc="T_j ≤ E f_j")
    def within_endurance(m: Any, j: int) -> Any:
        if longest_drive > tau.max() * end:
            return pyo.Constraint.Skip
        return m.escort_time[j] <= longest_drive * m.flown[j]

    # Integer solutions obey this anyway; fractional ones would offset a long drive by a short one.
    @m.Constraint(m.SORTIES, ["first", "last"], doc="y_ijk ≤ Σ e_j over arcs in reach")
    def escort_arc_is_in_reach(m: Any, i: int, j: int, k: int, which: str) -> Any:
        via = [h for h in instance.customers if h not in (i, j, k)]
        near = [h for h in via if quickest[i, h] + quickest[h, k] <= longest_drive]
        if i == k or near == via:
            return pyo.Constraint.Skip
        arcs = [(i, k), *((i, h) if which == "first" else (h, k) for h in near)]
        return m.flies[i, j, k] <= sum(escort(j, *arc) for arc in arcs)

    @m.Constraint(m.SORTIES, doc="y_iji ≤ v_i - the flights that pass over i")
    def drone_is_aboard_for_out_and_back(m: Any, i: int, j: int, k: int) -> Any:
        if i != k:
            return pyo.Constraint.Skip
        passes_aloft = sum(entering(m.escorts, h, i) - landings[h, i] for h in m.FLYABLE)
        return m.flies[i, j, i] <= m.visits[i] - passes_aloft

    return m
