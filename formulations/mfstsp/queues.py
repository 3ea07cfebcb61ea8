"""The mFSTSP as a MILP: the route, the flights along it, and the order of the driver's tasks."""

from collections import defaultdict
from itertools import combinations, permutations
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.clocks import declare_clocks
from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.vrpd.schedules import safe_horizon
from truckdrone.formulations.vrpd.trucks import (
    add_parcels,
    add_trucks,
    neighbours,
    refuse_oversized,
)
from truckdrone.models.fstsp.shortcuts import Shortcuts
from truckdrone.models.mfstsp import Instance
from truckdrone.models.routing.features import QUEUES, admit

MAX_CUSTOMERS = 12
HONOURS = QUEUES
#: The number of the one truck in the fleets' shared constraints.
TRUCK = 1


def _endurances(instance: Instance) -> dict[tuple[int, int, int], float]:
    """By sortie that the truck can keep up with, the longest time from launch to recovery."""
    driving = Shortcuts(instance).times - instance.truck_service  # it may recover before it serves
    flights = instance.flights if instance.drones else []
    longest = {own: instance.flight(*own) + instance.time_to_hover(*own) for own in flights}
    return {(i, j, k): time for (i, j, k), time in longest.items() if driving[i, k] <= time}


def build(instance: Instance, horizon: float | None = None) -> pyo.ConcreteModel:
    """Our own model of the problem of Murray & Raj (2020).

    The truck drives a path x, and the sortie y_ijk leaves it at i, serves j and returns at k. That
    takes φ_ijk, and the battery lasts for E_ijk. The D drones are alike, so they are only counted.
    Launching takes s_L, recovering s_R and serving s. A constraint that holds "if" something is 1
    uses `horizon`, a time by which some optimal plan is done, as its big-M.
    """
    admit(instance, HONOURS, "`queues`")
    refuse_oversized(instance, MAX_CUSTOMERS)
    horizon = min(safe_horizon(instance) if horizon is None else horizon, instance.latest_end)
    horizon += instance.waiting_room
    endurance = {own: min(time, horizon) for own, time in _endurances(instance).items()}

    m = pyo.ConcreteModel("mFSTSP, queues")
    m.solver_profile = "tight"
    add_trucks(m, instance, instance.legs, trucks=1)
    forbid_closed_arcs(m.drives, instance)
    m.SORTIES = pyo.Set(initialize=list(endurance), dimen=3, doc="P")
    m.FLYABLE = pyo.Set(initialize=sorted({j for _, j, _ in endurance}), doc="C'")
    m.flies = pyo.Var(m.SORTIES, domain=pyo.Binary, doc="y_ijk")
    m.flown = pyo.Var(
        instance.customers, domain=pyo.Binary, doc="f_j: redundant, but good to branch on"
    )
    m.objective = pyo.Objective(expr=m.makespan, doc="Z")

    # Sums by (customer, node), and by customer.
    leaves, lands, flying, lasting, sorties = (defaultdict[Any, Any](int) for _ in range(5))
    for (i, j, k), flies in m.flies.items():
        leaves[j, i] += flies
        lands[j, k] += flies
        sorties[j] += flies
        flying[j] += instance.flight(i, j, k) * flies
        lasting[j] += endurance[i, j, k] * flies
    m.LAUNCHES = pyo.Set(initialize=list(leaves), dimen=2, doc="(j, i)")
    m.LANDINGS = pyo.Set(initialize=list(lands), dimen=2, doc="(j, k)")
    m.leaves_from = pyo.Expression(m.LAUNCHES, initialize=leaves, doc="Σ_k y_ijk")
    m.lands_at = pyo.Expression(m.LANDINGS, initialize=lands, doc="Σ_i y_ijk")
    m.flight_time = pyo.Expression(m.FLYABLE, initialize=flying, doc="Σ φ_ijk y_ijk")
    m.endurance = pyo.Expression(m.FLYABLE, initialize=lasting, doc="Σ E_ijk y_ijk")

    @m.Constraint(instance.customers, doc="v_j + f_j = 1")
    def served_once(m: Any, j: int) -> Any:
        return m.visits[TRUCK, j] + m.flown[j] == 1

    @m.Constraint(instance.customers, doc="f_j = Σ_ik y_ijk")
    def flown_on_a_sortie(m: Any, j: int) -> Any:
        return m.flown[j] == sorties[j]

    add_parcels(m, instance, lambda t, j, i: m.visits[t, j] if i == j else leaves.get((j, i), 0))
    _add_escorts(m, instance)
    _add_clocks(m, instance, horizon)
    _add_order(m, instance, horizon)

    # The clocks imply these two. Without a big-M, they are what gives the relaxation its bound.
    handling = (instance.launch_time + instance.recovery_time) * sum(m.flown.values())
    driving = sum(instance.legs[arc] * m.drives[TRUCK, arc] for arc in m.ARCS)
    m.driver_is_busy = pyo.Constraint(
        expr=m.done[TRUCK] >= driving + handling, doc="Z ≥ driving, service and handling"
    )
    m.drones_are_busy = pyo.Constraint(
        expr=max(1, instance.drones) * m.done[TRUCK] >= sum(flying.values()) + handling,
        doc="D Z ≥ flights and handling",
    )
    clocks = m.arrives, m.leaves, m.served_at, m.launched_at, m.recovered_at
    declare_clocks(m, *clocks, horizon=horizon, end=m.makespan, services=m.served_at.values())
    return m


def _add_escorts(m: Any, instance: Instance) -> None:
    """A unit flow e_j runs along the arcs that the truck drives during the flight to j."""
    before, after = neighbours(m.ARCS)
    m.escorts = pyo.Var(m.FLYABLE, m.ARCS, domain=pyo.NonNegativeReals, doc="e_jab")

    @m.Constraint(m.FLYABLE, m.NODES, doc="e_j out - e_j in = launches - landings")
    def escort_runs_from_launch_to_landing(m: Any, j: int, node: int) -> Any:
        net = sum(m.escorts[j, node, b] for b in after[node])
        net -= sum(m.escorts[j, a, node] for a in before[node])
        launches = m.leaves_from[j, node] if (j, node) in m.LAUNCHES else 0
        return net == launches - (m.lands_at[j, node] if (j, node) in m.LANDINGS else 0)

    @m.Constraint(m.FLYABLE, m.ARCS, doc="e_jab + the parcel of j aboard ≤ x_ab")
    def escort_follows_the_truck(m: Any, j: int, a: int, b: int) -> Any:
        aboard = m.carries[TRUCK, j, a, b] if (a, b) in m.LOADED_ARCS else 0
        return m.escorts[j, a, b] + aboard <= m.drives[TRUCK, a, b]

    @m.Constraint(m.ARCS, doc="Σ_j e_jab ≤ D x_ab")
    def enough_drones_on_the_way(m: Any, a: int, b: int) -> Any:
        if instance.drones >= len(m.FLYABLE):
            return pyo.Constraint.Skip
        return sum(m.escorts[j, a, b] for j in m.FLYABLE) <= instance.drones * m.drives[TRUCK, a, b]

    @m.Expression(m.FLYABLE, doc="T_j: the drives during the flight, and the services between them")
    def escort_time(m: Any, j: int) -> Any:
        passed = sum(instance.legs[arc] * m.escorts[j, arc] for arc in m.ARCS)
        landings = ((k, m.lands_at[j, k]) for k in m.NODES if (j, k) in m.LANDINGS)
        return passed - sum(instance.truck_service[k] * lands for k, lands in landings)

    @m.Constraint(m.FLYABLE, doc="T_j ≤ Σ E_ijk y_ijk")
    def truck_keeps_up(m: Any, j: int) -> Any:
        return m.escort_time[j] <= m.endurance[j]


def _add_clocks(m: Any, instance: Instance, horizon: float) -> None:
    """Each task lies between the truck's arrival at its stop and its leaving."""
    s_launch, s_recover, clock = (
        instance.launch_time,
        instance.recovery_time,
        {"bounds": (0, horizon)},
    )
    m.arrives = pyo.Var(m.NODES, **clock, doc="a_i")
    m.leaves = pyo.Var(m.NODES, **clock, doc="b_i")
    m.served_at = pyo.Var(instance.customers, **clock, doc="t_j, when service begins")
    m.launched_at = pyo.Var(m.FLYABLE, **clock, doc="l_j, when the launch for j is done")
    m.recovered_at = pyo.Var(m.FLYABLE, **clock, doc="r_j, when the recovery from j begins")
    way_out, handling = defaultdict[int, Any](int), defaultdict[int, Any](int)
    for (j, i), leaves in m.leaves_from.items():
        way_out[j] += instance.drone[i, j] * leaves
        handling[i] += s_launch * leaves
    for (_, k), lands in m.lands_at.items():
        handling[k] += s_recover * lands

    def lies_in_stop(start: Any, duration: float, node: int, chosen: Any, side: str) -> Any:
        spare = start - m.arrives[node] if side == "begins" else m.leaves[node] - start - duration
        return spare >= -(horizon + duration) * (1 - chosen)

    @m.Constraint(m.ARCS, doc="a_j ≥ b_i + τ_ij if x_ij = 1")
    def truck_takes_its_time(m: Any, i: int, j: int) -> Any:
        driven = m.drives[TRUCK, i, j]
        return m.arrives[j] >= m.leaves[i] + instance.truck[i, j] * driven - horizon * (1 - driven)

    @m.Constraint(m.NODES, doc="b_i ≥ a_i + all tasks at i")
    def stop_takes_its_time(m: Any, i: int) -> Any:
        return (
            m.leaves[i]
            >= m.arrives[i] + instance.truck_service[i] * m.visits[TRUCK, i] + handling[i]
        )

    m.done_at_the_depot = pyo.Constraint(
        expr=m.done[TRUCK] >= m.leaves[instance.end], doc="Z ≥ b_end"
    )

    @m.Constraint(instance.customers, ["begins", "ends"], doc="a_j ≤ t_j ≤ b_j - s_j if v_j = 1")
    def service_lies_in_its_stop(m: Any, j: int, side: str) -> Any:
        return lies_in_stop(m.served_at[j], instance.truck_service[j], j, m.visits[TRUCK, j], side)

    @m.Constraint(m.LAUNCHES, ["begins", "ends"], doc="a_i + s_L ≤ l_j ≤ b_i if j's drone leaves i")
    def launch_lies_in_its_stop(m: Any, j: int, i: int, side: str) -> Any:
        return lies_in_stop(m.launched_at[j] - s_launch, s_launch, i, m.leaves_from[j, i], side)

    @m.Constraint(
        m.LANDINGS, ["begins", "ends"], doc="a_k ≤ r_j ≤ b_k - s_R if j's drone lands at k"
    )
    def recovery_lies_in_its_stop(m: Any, j: int, k: int, side: str) -> Any:
        return lies_in_stop(m.recovered_at[j], s_recover, k, m.lands_at[j, k], side)

    @m.Constraint(m.FLYABLE, doc="t_j ≥ l_j + the way out")
    def drone_reaches_its_customer(m: Any, j: int) -> Any:
        return m.served_at[j] >= m.launched_at[j] + way_out[j]

    @m.Constraint(m.FLYABLE, doc="r_j ≥ t_j + the rest of the flight")
    def drone_takes_its_time(m: Any, j: int) -> Any:
        return m.recovered_at[j] >= m.served_at[j] + m.flight_time[j] - way_out[j]

    @m.Constraint(m.FLYABLE, doc="r_j - l_j ≤ Σ E_ijk y_ijk")
    def within_endurance(m: Any, j: int) -> Any:
        return m.recovered_at[j] - m.launched_at[j] <= m.endurance[j]


def _add_order(m: Any, instance: Instance, horizon: float) -> None:
    """The driver does one thing at a time. A task is a pair of its kind and its customer."""
    durations = {"launch": instance.launch_time, "recover": instance.recovery_time}
    longest = horizon + 2 * max(*durations.values(), instance.truck_service.max())
    flights = [(kind, j) for j in m.FLYABLE for kind in durations]
    pairs = [(*a, *b) for a, b in combinations(flights, 2) if a[1] != b[1]]
    m.TASK_PAIRS = pyo.Set(initialize=pairs, dimen=4, doc="(p, q), of two flights")
    m.goes_first = pyo.Var(m.TASK_PAIRS, domain=pyo.Binary, doc="o_pq")
    m.before_service = pyo.Var(durations, m.FLYABLE, domain=pyo.Binary, doc="u_p")

    def begins(kind: str, j: int) -> Any:
        return m.launched_at[j] - durations[kind] if kind == "launch" else m.recovered_at[j]

    def precedes(p: tuple[str, int], q: tuple[str, int]) -> Any:
        return m.goes_first[*p, *q] if (*p, *q) in m.TASK_PAIRS else 1 - m.goes_first[*q, *p]

    @m.Constraint(
        [(*p, *q) for p, q in permutations(flights, 2) if p[1] != q[1]],
        doc="q begins after p ends if o_pq = 1 and both are flown",
    )
    def one_drone_at_a_time(m: Any, kind: str, j: int, other: str, h: int) -> Any:
        unmet = 3 - precedes((kind, j), (other, h)) - m.flown[j] - m.flown[h]
        return begins(other, h) >= begins(kind, j) + durations[kind] - longest * unmet

    places = [*(("launch", *own) for own in m.LAUNCHES), *(("recover", *own) for own in m.LANDINGS)]

    @m.Constraint(
        [own for own in places if own[2] in instance.customers],
        [1, 0],
        doc="p ends before its stop's service if u_p = 1, else begins after it",
    )
    def service_excludes_other_tasks(m: Any, kind: str, j: int, i: int, earlier: int) -> Any:
        there = (m.leaves_from if kind == "launch" else m.lands_at)[j, i]
        if earlier:
            spare, chosen = (
                m.served_at[i] - begins(kind, j) - durations[kind],
                m.before_service[kind, j],
            )
        else:
            spare = begins(kind, j) - m.served_at[i] - instance.truck_service[i]
            chosen = 1 - m.before_service[kind, j]
        return spare >= -longest * (2 - chosen - there)

    if instance.drones >= len(m.FLYABLE):
        return
    m.FLIGHT_PAIRS = pyo.Set(initialize=list(permutations(m.FLYABLE, 2)), dimen=2, doc="(h, j)")
    m.still_away = pyo.Var(m.FLIGHT_PAIRS, domain=pyo.NonNegativeReals, doc="w_hj")

    @m.Constraint(m.FLIGHT_PAIRS, doc="w_hj = 1 if the launch for j falls within the flight to h")
    def counts_as_away(m: Any, h: int, j: int) -> Any:
        left, back = (precedes((kind, h), ("launch", j)) for kind in ("launch", "recover"))
        return m.still_away[h, j] >= left - back + m.flown[h] + m.flown[j] - 2

    @m.Constraint(m.FLYABLE, doc="Σ_h w_hj ≤ D - 1")
    def a_drone_is_aboard(m: Any, j: int) -> Any:
        return sum(m.still_away[h, j] for h in m.FLYABLE if h != j) <= instance.drones - 1

    @m.Constraint(
        [own for own in permutations(m.FLYABLE, 3) if own[0] == min(own)],
        doc="no three launches form a cycle",
    )
    def launches_have_an_order(m: Any, *customers: int) -> Any:
        if instance.launch_time:  # then the clocks see to it
            return pyo.Constraint.Skip
        a, b, c = (("launch", j) for j in customers)
        return precedes(a, b) + precedes(b, c) + precedes(c, a) <= 2
