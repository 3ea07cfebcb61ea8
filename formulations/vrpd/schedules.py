"""The whole VRPD as a MILP, in which every drone has a path and a clock of its own.

No truck passes a node twice, so under rules that allow that the model proves nothing.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.vrpd.sorties import possible_sorties
from truckdrone.formulations.vrpd.trucks import add_parcels, add_trucks, useful_trucks
from truckdrone.models.vrpd import Instance

MAX_CUSTOMERS = 12


def build(instance: Instance, horizon: float | None = None) -> pyo.ConcreteModel:
    """`horizon`: a time by which some optimal plan is done."""
    m = pyo.ConcreteModel("VRPD, schedules")
    add_fleet(m, instance, horizon)

    @m.Constraint(instance.customers)
    def served_once(m: Any, j: int) -> Any:
        return sum(m.serves[t, j] for t in m.TRUCKS) == 1

    return m


def safe_horizon(instance: Instance) -> float:
    """Any truck can drive to every customer, in any order, within this."""
    legs, idle = instance.legs, instance.trucks * instance.legs[0, instance.end]
    return float((1 + instance.cost_weight) * (legs[:, 1:].max(axis=0).sum() + idle))


def add_fleet(m: Any, instance: Instance, horizon: float | None) -> None:
    """The trucks and their drones; `m.serves[truck, customer]`; and the objective."""
    rules, end, trucks = instance.rule_set, instance.end, useful_trucks(instance)
    add_trucks(m, instance, instance.legs, trucks)
    forbid_closed_arcs(m.drives, instance)
    nodes = range(end + 1)
    times = {
        sortie: time
        for sortie, time in possible_sorties(instance, instance.carried, nodes, nodes).items()
        if (rules.truck_waits if sortie.launch == sortie.land else sortie[::2] in m.ARCS)
    }
    m.sorties, m.flight_times = list(times), list(times.values())
    m.gives_bounds = not rules.truck_revisits
    m.DRONES = pyo.RangeSet(min(instance.carried.count, len(instance.customers)))
    m.flies = pyo.Var(m.TRUCKS, m.DRONES, range(len(times)), domain=pyo.Binary)
    m.rides = pyo.Var(m.TRUCKS, m.DRONES, m.ARCS, domain=pyo.NonNegativeReals)
    along, unloaded = defaultdict(list), defaultdict(list)
    for f, (i, customers, k) in enumerate(m.sorties):
        along[i, k].append(f)
        for j in customers:
            unloaded[j, i].append(f)

    def unloads(t: int, parcel: int, i: int) -> Any:
        flown = sum(m.flies[t, d, f] for d in m.DRONES for f in unloaded[parcel, i])
        return m.visits[t, i] if parcel == i else flown

    @m.Expression(m.TRUCKS, instance.customers)
    def serves(m: Any, t: int, j: int) -> Any:
        return sum(unloads(t, j, i) for i in nodes)

    @m.Expression(m.TRUCKS, m.DRONES, m.ARCS)
    def away(m: Any, t: int, d: int, i: int, k: int) -> Any:
        return sum(m.flies[t, d, f] for f in along[i, k])

    @m.Expression(m.TRUCKS, m.DRONES, m.NODES)
    def is_at(m: Any, t: int, d: int, k: int) -> Any:
        return (
            sum(m.rides[t, d, i, k] + m.away[t, d, i, k] for i in range(end) if i != k) if k else 1
        )

    @m.Constraint(m.TRUCKS, m.DRONES, range(end))
    def drone_moves_on(m: Any, t: int, d: int, i: int) -> Any:
        onward = (m.rides[t, d, i, k] + m.away[t, d, i, k] for k in nodes[1:] if k != i)
        return sum(onward) == m.is_at[t, d, i]

    @m.Constraint(m.rides.index_set())
    def drone_rides_its_truck(m: Any, t: int, d: int, i: int, j: int) -> Any:
        return m.rides[t, d, i, j] <= m.drives[t, i, j]

    @m.Constraint(m.TRUCKS, m.DRONES, instance.customers)
    def drone_meets_its_truck(m: Any, t: int, d: int, i: int) -> Any:
        return m.is_at[t, d, i] <= m.visits[t, i]

    @m.Constraint(m.TRUCKS, m.DRONES, instance.customers, instance.customers)
    def drone_is_there_for_its_launch(m: Any, t: int, d: int, i: int, j: int) -> Any:
        flights = [m.flies[t, d, f] for f in unloaded[j, i]]
        return sum(flights) <= m.is_at[t, d, i] if flights else pyo.Constraint.Skip

    add_parcels(m, instance, unloads)
    _add_order(m, instance)
    horizon = safe_horizon(instance) if horizon is None else horizon
    _add_clocks(m, instance, along, min(horizon, instance.latest_end))
    flying = sum(m.flight_times[f] * flies for (_, _, f), flies in m.flies.items())
    idle = (instance.trucks - trucks) * instance.legs[0, end]
    cost = sum(m.done.values()) + idle + instance.drone_cost * flying
    m.objective = pyo.Objective(expr=m.makespan + instance.cost_weight * cost, doc="Y")


def _add_order(m: Any, instance: Instance) -> None:
    """A drone lands after it is launched, even where the clocks stand still between two nodes."""
    count = len(instance.customers)
    m.rank = pyo.Var(instance.customers, bounds=(1, count))
    m.PAIRS = pyo.Set(initialize=[(i, k) for i, k in m.LOADED_ARCS if i], dimen=2)

    @m.Constraint(m.PAIRS)
    def truck_goes_forward(m: Any, i: int, k: int) -> Any:
        return m.rank[k] >= m.rank[i] + 1 - count * (1 - sum(m.drives[:, i, k]))

    @m.Constraint(m.DRONES, m.PAIRS)
    def drone_goes_forward(m: Any, d: int, i: int, k: int) -> Any:
        return m.rank[k] >= m.rank[i] + 1 - count * (1 - sum(m.away[:, d, i, k]))


def _add_clocks(m: Any, instance: Instance, along: dict[Any, list[int]], horizon: float) -> None:
    legs, launch, recovery = instance.legs, instance.launch_times, instance.recovery_time
    clock = {"bounds": (0, horizon)}
    m.arrives = pyo.Var(m.TRUCKS, m.NODES, **clock, doc="and has served")
    m.leaves = pyo.Var(m.TRUCKS, m.NODES, **clock)
    m.recovered = pyo.Var(m.TRUCKS, m.DRONES, m.NODES, **clock)
    m.launched = pyo.Var(m.TRUCKS, m.DRONES, m.NODES, **clock, doc="after its out-and-back flights")

    def spent(t: int, d: int, i: int, k: int, extra: float) -> Any:
        return sum((m.flight_times[f] + extra) * m.flies[t, d, f] for f in along[i, k])

    @m.Constraint(m.TRUCKS, m.ARCS)
    def truck_takes_its_time(m: Any, t: int, i: int, j: int) -> Any:
        driven = m.drives[t, i, j]
        return m.arrives[t, j] >= m.leaves[t, i] + legs[i, j] * driven - horizon * (1 - driven)

    @m.Constraint(m.TRUCKS, m.NODES)
    def leaves_after_arriving(m: Any, t: int, i: int) -> Any:
        return m.leaves[t, i] >= m.arrives[t, i]

    @m.Constraint(m.TRUCKS, m.DRONES, m.ARCS)
    def drone_takes_its_time(m: Any, t: int, d: int, i: int, k: int) -> Any:
        if not along[i, k]:
            return pyo.Constraint.Skip
        back = m.launched[t, d, i] + spent(t, d, i, k, recovery)
        return m.recovered[t, d, k] >= back - horizon * (1 - m.away[t, d, i, k])

    @m.Constraint(m.TRUCKS, m.DRONES, m.NODES)
    def recovery_needs_the_truck(m: Any, t: int, d: int, k: int) -> Any:
        lands = sum(m.away[t, d, i, k] for i in m.NODES if (i, k) in m.ARCS)
        return m.recovered[t, d, k] >= m.arrives[t, k] + recovery * lands

    @m.Constraint(m.TRUCKS, m.DRONES, m.NODES)
    def launch_follows_recovery(m: Any, t: int, d: int, i: int) -> Any:
        onward = sum(m.away[t, d, i, k] for k in m.NODES if (i, k) in m.ARCS)
        busy = spent(t, d, i, i, launch[i] + recovery) + launch[i] * onward
        return m.launched[t, d, i] >= m.recovered[t, d, i] + busy

    @m.Constraint(m.TRUCKS, m.DRONES, m.NODES)
    def truck_waits_for_its_drones(m: Any, t: int, d: int, i: int) -> Any:
        return m.leaves[t, i] >= m.launched[t, d, i]

    @m.Constraint(m.TRUCKS, m.DRONES, m.ARCS)
    def within_endurance(m: Any, t: int, d: int, i: int, k: int) -> Any:
        aloft = instance.time_aloft
        if not (along[i, k] and instance.rule_set.drone_hovers and aloft < horizon):
            return pyo.Constraint.Skip
        return m.arrives[t, k] - m.launched[t, d, i] <= aloft + horizon * (1 - m.away[t, d, i, k])

    @m.Constraint(m.TRUCKS)
    def done_at_the_depot(m: Any, t: int) -> Any:
        return m.done[t] >= m.leaves[t, instance.end]

    # The clocks imply this; stated without a big-M, it is what gives the relaxation its bound.
    @m.Constraint(m.TRUCKS, m.DRONES)
    def flights_and_rides_take_time(m: Any, t: int, d: int) -> Any:
        flying = sum(spent(t, d, i, k, launch[i] + recovery) for i, k in list(along))
        return m.done[t] >= flying + sum(legs[arc] * m.rides[t, d, arc] for arc in m.ARCS)
