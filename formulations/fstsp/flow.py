"""A model without clocks or big-M, of a size cubic in the number of customers.

Each flight sends one unit of flow along the truck's arcs from launch to landing. The flows share
the arcs' capacity, so flights cannot overlap; and a flow's driving time tells how long the
truck waits for that flight.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse import csgraph

from truckdrone.formulations.fstsp.route import add_overlaps, add_truck_route
from truckdrone.models.fstsp import Instance
from truckdrone.models.fstsp.shortcuts import Shortcuts
from truckdrone.models.geometry import Floats
from truckdrone.models.routing.features import ONE_ROUTE, admit

MAX_CUSTOMERS = 30
HONOURS = ONE_ROUTE
#: On a sparse graph, the truck's way during a flight has at most so many more arcs than it needs.
_SPARE_ARCS = 2
Triple = tuple[int, int, int]


def possible_sorties(instance: Instance, quickest: Floats) -> list[Triple]:
    """The instance's flights, without those that the truck cannot keep up with."""
    longest = [instance.longest_drive(i) for i in range(instance.end + 1)]
    return [(i, j, k) for i, j, k in instance.flights if i == k or quickest[i, k] <= longest[i]]


def _escort_arcs(instance: Instance, sorties: list[Triple], longest_drive: float) -> list[Triple]:
    """(j, a, b) such that the truck may drive from a to b during the flight to j."""
    arcs = [
        arc
        for arc in instance.arcs
        if instance.legs[arc] <= longest_drive and arc not in instance.closed_arcs
    ]
    if not instance.sparse:
        flyable = sorted({j for _, j, _ in sorties})
        return [(j, a, b) for j in flyable for a, b in arcs if j not in (a, b)]
    size, (tails, heads) = instance.end + 1, np.array(arcs, np.int32).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(len(arcs)), (tails, heads)), shape=(size, size))
    hops, used = csgraph.shortest_path(graph, unweighted=True), defaultdict[int, Any](bool)
    for i, j, k in sorties:
        if i != k and math.isfinite(hops[i, k]):
            by_way_of = hops[i, tails] + 1 + hops[heads, k]
            used[j] |= (by_way_of <= hops[i, k] + _SPARE_ARCS) & (heads != i) & (tails != k)
    return [(j, *arcs[at]) for j in used for at in np.flatnonzero(used[j]) if j not in arcs[at]]


def build(instance: Instance) -> pyo.ConcreteModel:
    """Tie each flight to the truck's route by a unit flow. The model is our own.

    The flow e_j runs along the arcs that the truck drives during the flight to j. The makespan is
    the truck's driving time, plus its waits w_j, plus launches and recoveries. Driving from a to b
    takes τ_ab, the sortie from i by way of j to k takes φ_ijk, and E is the endurance.
    """
    admit(instance, HONOURS, "`flow`")
    rules, end, tau = instance.rule_set, instance.end, instance.legs
    quickest = np.zeros_like(tau) if instance.sparse else Shortcuts(instance).times
    longest_drive = instance.time_aloft if rules.drone_hovers else math.inf
    longest_tour = tau.max() * end
    sorties = possible_sorties(instance, quickest)

    m = pyo.ConcreteModel("Truck and drone, flows")
    m.SORTIES = pyo.Set(initialize=sorties, dimen=3, doc="P")
    m.FLYABLE = pyo.Set(initialize=sorted({j for _, j, _ in sorties}), doc="C'")
    m.ESCORT_ARCS = pyo.Set(
        initialize=_escort_arcs(instance, sorties, instance.longest_drive(0)),
        dimen=3,
        doc="(j, a, b)",
    )
    m.flies = pyo.Var(m.SORTIES, domain=pyo.Binary, doc="y_ijk")
    m.escorts = pyo.Var(m.ESCORT_ARCS, bounds=(0, 1), doc="e_jab")
    m.waits = pyo.Var(m.FLYABLE, domain=pyo.NonNegativeReals, doc="w_j")

    def escort(j: int, a: int, b: int) -> Any:
        return m.escorts[j, a, b] if (j, a, b) in m.ESCORT_ARCS else 0

    add_truck_route(m, instance, escort)

    # Sums by customer, by arc, by node, and by (customer, node).
    flying, driving, on_arc, passing, balance = (defaultdict[Any, Any](int) for _ in range(5))
    for (j, a, b), escorts in m.escorts.items():
        driving[j] += tau[a, b] * escorts
        on_arc[a, b] += escorts
        passing[b] += escorts
        balance[j, a] += escorts
        balance[j, b] -= escorts
    for (i, j, k), flies in m.flies.items():
        flying[j] += instance.flight(i, j, k) * flies
        if i != k:
            passing[k] -= flies
            balance[j, i] -= flies
            balance[j, k] += flies

    m.flight_time = pyo.Expression(m.FLYABLE, rule=lambda m, j: flying[j], doc="Σ φ_ijk y_ijk")
    m.escort_time = pyo.Expression(m.FLYABLE, rule=lambda m, j: driving[j], doc="T_j = Σ τ e_jab")

    handling = instance.launch_times + instance.recovery_time
    m.makespan = pyo.Objective(
        expr=sum(tau[arc] * m.drives[arc] for arc in m.ARCS)
        + sum(m.waits[j] for j in m.FLYABLE)
        + sum(handling[i] * m.flies[i, j, k] for i, j, k in m.SORTIES)
        - _overlaps(m, instance),
        doc="Σ τ x + Σ w + Σ (s_L + s_R) y - Σ o",
    )

    @m.Constraint(sorted(balance), doc="e_j out - e_j in = launches - landings")
    def escort_runs_from_launch_to_landing(m: Any, j: int, node: int) -> Any:
        return balance[j, node] == 0

    @m.Constraint(m.ARCS, doc="Σ_j e_jab ≤ x_ab")
    def one_flight_at_a_time(m: Any, a: int, b: int) -> Any:
        return on_arc[a, b] <= m.drives[a, b]

    @m.Constraint(m.FLYABLE, doc="w_j ≥ Σ φ_ijk y_ijk - T_j")
    def truck_waits_for_drone(m: Any, j: int) -> Any:
        return m.waits[j] >= m.flight_time[j] - m.escort_time[j]

    @m.Constraint(m.FLYABLE, doc="T_j ≤ E f_j")
    def within_endurance(m: Any, j: int) -> Any:
        if longest_drive > longest_tour:
            return pyo.Constraint.Skip
        exempt = [] if rules.depot_flight_hovers else [(0, j, k) for k in m.NODES]
        excused = sum(m.flies[sortie] for sortie in exempt if sortie in m.SORTIES)
        return m.escort_time[j] <= longest_drive * m.flown[j] + longest_tour * excused

    # Integer solutions obey this anyway; fractional ones would offset a long drive by a short one.
    @m.Constraint(m.SORTIES, ["first", "last"], doc="y_ijk ≤ Σ e_j over arcs in reach")
    def escort_arc_is_in_reach(m: Any, i: int, j: int, k: int, which: str) -> Any:
        if i == k or instance.sparse:
            return pyo.Constraint.Skip
        via = [h for h in instance.customers if h not in (i, j, k)]
        near = [h for h in via if quickest[i, h] + quickest[h, k] <= instance.longest_drive(i)]
        if near == via:
            return pyo.Constraint.Skip
        arcs = [(i, k), *((i, h) if which == "first" else (h, k) for h in near)]
        return m.flies[i, j, k] <= sum(escort(j, *arc) for arc in arcs)

    @m.Constraint(m.SORTIES, doc="y_iji ≤ v_i - the flights that pass over i")
    def drone_is_aboard_for_out_and_back(m: Any, i: int, j: int, k: int) -> Any:
        return m.flies[i, j, i] <= m.visits[i] - passing[i] if i == k else pyo.Constraint.Skip

    return m


def _overlaps(m: Any, instance: Instance) -> Any:
    """The launch time that the truck's waits take up. A wait lies where its flight lands."""
    if not instance.launches_overlap:
        return 0
    lands, launches = defaultdict[Any, Any](int), defaultdict[int, Any](int)
    for (i, j, k), flies in m.flies.items():
        lands[j, k] += flies
        launches[i] += flies
    m.LANDINGS = pyo.Set(initialize=sorted(lands), dimen=2, doc="(j, k)")
    m.waits_at = pyo.Var(m.LANDINGS, domain=pyo.NonNegativeReals, doc="w_jk, up to s_L")
    by_flight, by_node = defaultdict[int, Any](int), defaultdict[int, Any](int)
    for (j, k), waits in m.waits_at.items():
        by_flight[j] += waits
        by_node[k] += waits

    @m.Constraint(m.LANDINGS, doc="w_jk ≤ s_L Σ_i y_ijk")
    def wait_is_at_the_landing(m: Any, j: int, k: int) -> Any:
        return m.waits_at[j, k] <= instance.launch_time * lands[j, k]

    @m.Constraint(m.FLYABLE, doc="Σ_k w_jk ≤ w_j")
    def wait_is_counted_once(m: Any, j: int) -> Any:
        return by_flight[j] <= m.waits[j]

    return add_overlaps(m, instance, by_node, launches)
