"""A model of quadratic size with a time for each node: the base for constraints on time."""

import math
from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.clocks import declare_clocks
from truckdrone.formulations.fstsp.route import add_drives
from truckdrone.models.fstsp import Instance
from truckdrone.models.routing.features import ONE_ROUTE, admit
from truckdrone.models.windows import day_start

MAX_CUSTOMERS = 100
HONOURS = ONE_ROUTE | {"time_windows"}


def latest_time(instance: Instance) -> float:
    """No plan ends later, if its vehicles are held back for no more than the instance allows."""
    i, j = np.array(instance.arcs).T
    driving = np.where(instance.legs[i, j] < instance.truck.prohibitive, instance.legs[i, j], 0.0)
    longest = np.zeros(instance.end + 1)
    np.maximum.at(longest, j, driving)
    out, back, flyable = np.zeros((3, instance.end + 1))
    for a, b in instance.launch_arcs:
        out[b], flyable[b] = max(out[b], instance.drone.matrix[a, b]), 1
    for a, b in instance.landing_arcs:
        back[a] = max(back[a], instance.drone.matrix[a, b])
    flying = np.minimum(out + instance.drone_service + back, instance.time_aloft)
    handling = instance.launch_time + instance.recovery_time
    total = np.maximum(longest, (flying + handling) * flyable + handling).sum()
    return float(total + instance.waiting_room)


def build(instance: Instance, *, horizon: float | None = None) -> pyo.ConcreteModel:
    """Give truck and drone a path each, and every node a time, after the idea of Roberti &
    Ruthmair (2021). The constraints are our own.

    The drone's path consists of rides r on the truck, and of flights out to a customer (y) and back
    to the truck (z). A flight that comes back to its launch node is a loop w. Ranks u keep both
    paths in one order. Driving takes τ and flying τ', service takes s by truck and s' by drone, and
    E is the endurance. A constraint that holds "if" something is 1 has a big-M, which is the time
    from the depot's opening to `horizon`, a time by which the plan is done.
    """
    admit(instance, HONOURS, "`two-index`")
    end, tau, tau_drone = instance.end, instance.truck.matrix, instance.drone.matrix
    s_truck, s_drone = instance.truck_service, instance.drone_service
    s_launch, s_recover = instance.launch_times, instance.recovery_time
    given, horizon = horizon, latest_time(instance) if horizon is None else horizon
    start, endurance = day_start(instance), instance.time_aloft
    big_m = horizon - start
    # A flight needs both a way out and a way back.
    flyable = {j for _, j in instance.launch_arcs} & {j for j, _ in instance.landing_arcs}
    launch_arcs = [(i, j) for i, j in instance.launch_arcs if j in flyable]
    landing_arcs = [(j, k) for j, k in instance.landing_arcs if j in flyable]

    m = pyo.ConcreteModel("Truck and drone, two indices")
    add_drives(m, instance)
    m.OUT = pyo.Set(initialize=launch_arcs, dimen=2, doc="(launch, customer)")
    m.BACK = pyo.Set(initialize=landing_arcs, dimen=2, doc="(customer, landing)")
    m.FLYABLE = pyo.Set(initialize=sorted({j for _, j in m.OUT}), doc="C'")
    m.LOOPS = pyo.Set(
        initialize=[(i, j) for i, j in m.OUT if (j, i) in m.BACK and instance.may_loop(i, j)],
        dimen=2,
        doc="(node, customer)",
    )

    m.flies_out = pyo.Var(m.OUT, domain=pyo.Binary, doc="y_ij")
    m.flies_back = pyo.Var(m.BACK, domain=pyo.Binary, doc="z_jk")
    m.loops = pyo.Var(m.LOOPS, domain=pyo.Binary, doc="w_ij")
    m.rides = pyo.Var(m.ARCS, domain=pyo.NonNegativeReals, doc="r_ab")
    m.rank = pyo.Var(m.NODES, bounds=(0, end), doc="u_i")
    m.clocks_start, clock = start, {"bounds": (start, horizon)}
    m.served_at = pyo.Var(m.NODES, **clock, doc="t_j, when service begins")
    m.launched_at = pyo.Var(m.FLYABLE, **clock, doc="l_j, when the drone takes off for j")
    m.recovered_at = pyo.Var(m.NODES, **clock, doc="ρ_i, when service and recovery are done")
    m.leaves_at = pyo.Var(m.NODES, **clock, doc="d_i, when the truck drives on")

    m.makespan = pyo.Objective(expr=m.leaves_at[end], doc="d at the last depot")

    @m.Constraint(m.NODES, doc="ready_i ≤ t_i ≤ due_i; the last depot's window is for d")
    def within_time_window(m: Any, i: int) -> Any:
        ready, due = instance.windows.ready[i], instance.windows.due[i]
        if ready == 0 and due >= horizon:
            return pyo.Constraint.Skip
        return ready, m.served_at[i] if i < end else m.leaves_at[i], min(due, max(ready, horizon))

    def onward_out(i: int, j: int) -> Any:
        """1 if the drone is launched at i for j, and meets the truck at a later node."""
        return m.flies_out[i, j] - (m.loops[i, j] if (i, j) in m.LOOPS else 0)

    def onward_back(j: int, k: int) -> Any:
        return m.flies_back[j, k] - (m.loops[k, j] if (k, j) in m.LOOPS else 0)

    # Sums by node: of launches, landings and rides; and by customer: of its flight and its times.
    launches, landings, rides_in, rides_out, looping = (
        defaultdict[int, Any](int) for _ in range(5)
    )
    sent, fetched, time_out, time_back = (defaultdict[int, Any](int) for _ in range(4))
    for i, j in m.OUT:
        launches[i] += onward_out(i, j)
        sent[j] += m.flies_out[i, j]
        time_out[j] += tau_drone[i, j] * m.flies_out[i, j]
    for j, k in m.BACK:
        landings[k] += onward_back(j, k)
        fetched[j] += m.flies_back[j, k]
        time_back[j] += (s_drone[j] + tau_drone[j, k]) * m.flies_back[j, k]
    for a, b in m.ARCS:
        rides_out[a] += m.rides[a, b]
        rides_in[b] += m.rides[a, b]
    for i, j in m.LOOPS:
        looping[i] += (s_launch[i] + instance.flight(i, j, i) + s_recover) * m.loops[i, j]

    @m.Expression(m.NODES, doc="g_i: 1 if the drone is on the truck at i")
    def aboard(m: Any, i: int) -> Any:
        return rides_in[i] + landings[i] if i else 1

    @m.Constraint(m.CUSTOMERS, ["out", "back"], doc="f_j = Σ_i y_ij = Σ_k z_jk")
    def flown_on_a_sortie(m: Any, j: int, way: str) -> Any:
        return m.flown[j] == (sent if way == "out" else fetched)[j]

    @m.Constraint(m.NODES, doc="rides and flights onward from i = g_i; 0 from the last depot")
    def drone_moves_on(m: Any, i: int) -> Any:
        balance = rides_out[i] + launches[i] - (m.aboard[i] if i < end else 0)
        return pyo.Constraint.Skip if isinstance(balance, int) else balance == 0

    @m.Constraint(m.NODES, doc="g_i ≤ v_i")
    def drone_meets_the_truck(m: Any, i: int) -> Any:
        return m.aboard[i] <= m.visits[i] if i else pyo.Constraint.Skip

    @m.Constraint(m.ARCS, doc="r_ab ≤ x_ab")
    def drone_rides_the_truck(m: Any, a: int, b: int) -> Any:
        return m.rides[a, b] <= m.drives[a, b]

    @m.Constraint(m.LOOPS, ["out", "back", "aboard"], doc="w_ij ≤ y_ij, z_ji and g_i")
    def loop_is_a_flight(m: Any, i: int, j: int, part: str) -> Any:
        needed = {"out": m.flies_out[i, j], "back": m.flies_back[j, i], "aboard": m.aboard[i]}
        return m.loops[i, j] <= needed[part]

    @m.Constraint(m.ARCS, doc="u_b ≥ u_a + 1 if x_ab = 1")
    def truck_goes_forward(m: Any, a: int, b: int) -> Any:
        return m.rank[b] >= m.rank[a] + 1 - (end + 1) * (1 - m.drives[a, b])

    @m.Constraint(m.OUT, doc="u_j ≥ u_i + 1/2 if y_ij = 1, and it is no loop")
    def customer_follows_launch(m: Any, i: int, j: int) -> Any:
        return m.rank[j] >= m.rank[i] + 0.5 - (end + 1) * (1 - onward_out(i, j))

    @m.Constraint(m.BACK, doc="u_k ≥ u_j + 1/2 if z_jk = 1, and it is no loop")
    def landing_follows_customer(m: Any, j: int, k: int) -> Any:
        return m.rank[k] >= m.rank[j] + 0.5 - (end + 1) * (1 - onward_back(j, k))

    @m.Constraint(m.ARCS, doc="t_b ≥ d_a + τ_ab if x_ab = 1")
    def truck_takes_its_time(m: Any, a: int, b: int) -> Any:
        if (a, b) in instance.closed_arcs:
            return pyo.Constraint.Skip
        driven = m.drives[a, b]
        return m.served_at[b] >= m.leaves_at[a] + tau[a, b] * driven - big_m * (1 - driven)

    @m.Constraint(m.NODES, doc="ρ_i ≥ t_i + s_i, and s_R more if the drone lands")
    def recovery_follows_service(m: Any, i: int) -> Any:
        busy = s_truck[i] * m.visits[i] + s_recover * landings[i]
        return m.recovered_at[i] >= m.served_at[i] + busy

    @m.Constraint(m.BACK, doc="ρ_k ≥ t_j + s'_j + τ'_jk + s_R if z_jk = 1, and it is no loop")
    def recovery_needs_the_drone(m: Any, j: int, k: int) -> Any:
        lands, back = onward_back(j, k), s_drone[j] + tau_drone[j, k] + s_recover
        return m.recovered_at[k] >= m.served_at[j] + back * lands - big_m * (1 - lands)

    @m.Constraint(m.NODES, doc="d_i ≥ ρ_i + the time of its loops, and s_L more for a launch")
    def truck_leaves_when_done(m: Any, i: int) -> Any:
        if instance.launches_overlap:
            return m.leaves_at[i] >= m.recovered_at[i]
        return m.leaves_at[i] >= m.recovered_at[i] + looping[i] + s_launch[i] * launches[i]

    @m.Constraint(m.NODES, doc="d_i ≥ t_i + s_i + s_R + s_L, where a launch may overlap a wait")
    def driver_has_time_to_launch(m: Any, i: int) -> Any:
        if not instance.launches_overlap:
            return pyo.Constraint.Skip
        busy = s_truck[i] * m.visits[i] + s_recover * landings[i] + s_launch[i] * launches[i]
        return m.leaves_at[i] >= m.served_at[i] + busy

    @m.Constraint(m.OUT, ["not earlier", "not later"], doc="l_j = d_i if y_ij = 1 and no loop")
    def launched_as_truck_leaves(m: Any, i: int, j: int, side: str) -> Any:
        lead = m.leaves_at[i] - m.launched_at[j]
        return (lead if side == "not earlier" else -lead) <= big_m * (1 - onward_out(i, j))

    @m.Constraint(m.FLYABLE, doc="t_j ≥ l_j + Σ τ'_ij y_ij")
    def drone_takes_its_time(m: Any, j: int) -> Any:
        return m.served_at[j] >= m.launched_at[j] + time_out[j]

    @m.Constraint(m.FLYABLE, doc="t_j + Σ (s'_j + τ'_jk) z_jk - l_j ≤ E if f_j = 1")
    def within_endurance(m: Any, j: int) -> Any:
        if endurance == math.inf:
            return pyo.Constraint.Skip
        aloft = m.served_at[j] + time_back[j] - m.launched_at[j]
        return aloft <= endurance * m.flown[j]

    @m.Constraint(m.BACK, doc="t_k + s_k - l_j ≤ E if z_jk = 1, and it is no loop")
    def hovers_within_endurance(m: Any, j: int, k: int) -> Any:
        if endurance >= big_m or not instance.rule_set.drone_hovers:
            return pyo.Constraint.Skip
        lands = onward_back(j, k)
        aloft = m.served_at[k] + s_truck[k] * lands - m.launched_at[j]
        exempt = not instance.rule_set.depot_flight_hovers and (0, j) in m.OUT
        excused = 1 - lands + (m.flies_out[0, j] if exempt else 0)
        return aloft <= endurance * lands + big_m * excused

    _order_loops(m, instance, big_m, launches, time_back)

    # The times imply these two. Without a big-M, they are what gives the relaxation its bound.
    handling = sum(s_launch[i] * launches[i] + s_recover * landings[i] for i in m.NODES)
    open_arcs = [arc for arc in m.ARCS if arc not in instance.closed_arcs]
    driving = sum(instance.legs[arc] * m.drives[arc] for arc in open_arcs)
    m.truck_is_busy = pyo.Constraint(
        expr=m.leaves_at[end] >= start + driving + handling + sum(looping.values()),
        doc="makespan ≥ driving, service, handling and loops",
    )
    riding = sum(instance.legs[arc] * m.rides[arc] for arc in open_arcs)
    flying = sum(time_out[j] + time_back[j] for j in m.FLYABLE)
    if instance.launches_overlap:  # the drone need not be there for all of a launch
        handling = s_recover * sum(landings.values())
    m.drone_is_busy = pyo.Constraint(
        expr=m.leaves_at[end] >= start + riding + flying + handling,
        doc="makespan ≥ rides, flights and handling",
    )
    if given is None:
        clocks = m.served_at, m.launched_at, m.recovered_at, m.leaves_at
        services = [m.served_at[j] for j in m.CUSTOMERS]
        declare_clocks(m, *clocks, horizon=horizon, end=m.leaves_at[end], services=services)
    return m


def _order_loops(m: Any, instance: Instance, big_m: float, launches: Any, time_back: Any) -> None:
    """Loops lie between the recovery at their node and the truck's leaving, one at a time."""
    s_launch, s_recover = instance.launch_times, instance.recovery_time
    looped, handling = defaultdict[int, Any](int), defaultdict[int, Any](int)
    hosts = defaultdict(set)
    for i, j in m.LOOPS:
        looped[j] += m.loops[i, j]
        handling[j] += s_launch[i] * m.loops[i, j]
        hosts[j].add(i)
    m.LOOP_PAIRS = pyo.Set(
        initialize=[(j, h) for j, h in combinations(sorted(hosts), 2) if hosts[j] & hosts[h]],
        dimen=2,
        doc="customers who may be served from one node",
    )
    m.loops_earlier = pyo.Var(m.LOOP_PAIRS, domain=pyo.Binary, doc="p_jh")
    longest = 2 * big_m  # these constraints add up to one flight to a time

    def done(j: int) -> Any:
        return m.served_at[j] + time_back[j] + s_recover * m.flown[j]

    @m.Constraint(m.LOOPS, doc="l_j ≥ ρ_i + s_L if w_ij = 1")
    def loop_follows_recovery(m: Any, i: int, j: int) -> Any:
        loops = m.loops[i, j]
        return m.launched_at[j] >= m.recovered_at[i] + s_launch[i] * loops - big_m * (1 - loops)

    @m.Constraint(m.LOOPS, doc="d_i ≥ the end of the loop to j if w_ij = 1")
    def truck_waits_for_loop(m: Any, i: int, j: int) -> Any:
        ready = done(j) + s_launch[i] * launches[i]
        return m.leaves_at[i] >= ready - longest * (1 - m.loops[i, j])

    @m.Constraint(m.LOOP_PAIRS, [1, 0], doc="l_h ≥ the end of the loop to j if p_jh = 1, and back")
    def one_loop_at_a_time(m: Any, j: int, h: int, earlier: int) -> Any:
        first, second = (j, h) if earlier else (h, j)
        in_force = m.loops_earlier[j, h] if earlier else 1 - m.loops_earlier[j, h]
        excused = longest * (3 - in_force - looped[j] - looped[h])
        return m.launched_at[second] >= done(first) + handling[second] - excused
