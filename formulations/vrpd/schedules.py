"""The whole VRPD as a MILP, in which every drone has a path and a clock of its own.

No truck passes a node twice, so under rules that allow that the model proves nothing.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.clocks import declare_clocks
from truckdrone.formulations.vrpd.depot_drones import add_depot_drones
from truckdrone.formulations.vrpd.objective import add_objective
from truckdrone.formulations.vrpd.sorties import listed_together, possible_sorties
from truckdrone.formulations.vrpd.trucks import (
    add_parcels,
    add_trucks_of_depots,
    homes_of,
    limit_duration,
    moving,
    neighbours,
    useful_drones,
    useful_trucks,
)
from truckdrone.formulations.vrpd.windows import add_windows
from truckdrone.models.routing import RoutingInstance, Sortie
from truckdrone.models.routing.features import FLEET, GENERAL, admit

MAX_CUSTOMERS = 12
HONOURS = GENERAL


def build(instance: RoutingInstance, horizon: float | None = None) -> pyo.ConcreteModel:
    """Our own model of the problem of Poikonen (2018), Sections 2.1 and 2.2.

    Truck t drives a path x. Its drone d follows a path of its own, each of whose arcs is a ride r
    on the truck or a flight w away from it. Ranks u keep both paths in one order. Four clocks per
    node say when the truck arrives (a) and leaves (b), and when the drone has been recovered (ρ)
    and launched again (l). A constraint that holds "if" something is 1 uses `horizon`, a time by
    which some optimal plan is done, as its big-M. Launching takes s_L, and recovering s_R.
    For each truck, the nodes 0 and c + 1 are its own depot.
    """
    admit(instance, HONOURS, "`schedules`")
    m = pyo.ConcreteModel("VRPD, schedules")
    add_fleet(m, instance.unshadowed(), horizon)
    return m


def safe_horizon(instance: RoutingInstance) -> float:
    """Any truck can drive to every customer, in any order, within this."""
    legs, idle = instance.legs, instance.general.trucks * instance.legs[0, instance.end]
    driving = legs[:, 1:].max(axis=0).sum() + idle
    beyond_makespan = instance.features & (GENERAL - FLEET)
    # Then a slow flight may be best.
    if instance.model_is_extended or instance.windows.restrict or beyond_makespan:
        hops, general = instance.drone.matrix, instance.general
        hop = max(1.0, instance.independent.pace) * hops[hops < instance.drone.prohibitive].max()
        endurance = max(
            general.endurance, general.independent_endurance if general.depot_drones else 0
        )
        flight = min(2 * hop + instance.drone_service.max(), endurance)
        driving += len(instance.customers) * (
            flight + instance.general.launch_time + instance.general.recovery_time
        )
    return float((1 + instance.general.cost_weight) * driving)


def _sortie_times(instance: RoutingInstance) -> dict[Sortie, float]:
    """F: the sorties that the rules allow, each with its flying time."""
    nodes, waits = range(instance.end + 1), instance.rule_set.truck_waits
    if instance.sparse:
        times = {Sortie(i, (j,), k): instance.flight(i, j, k) for i, j, k in instance.flights}
    else:
        times = possible_sorties(instance, instance.carried, nodes, nodes)
    return {
        sortie: time
        for sortie, time in times.items()
        if (waits if sortie.launch == sortie.land else sortie.launch < instance.end and sortie.land)
        and (instance.rule_set.depot_to_depot or {sortie.launch, sortie.land} - {0, instance.end})
    }


def add_fleet(m: Any, instance: RoutingInstance, horizon: float | None) -> None:
    """The trucks and all drones; `m.serves[truck, customer]`; and the objective."""
    end, homes = instance.end, homes_of(instance)
    add_trucks_of_depots(m, instance, [own.legs for own in homes], [*map(useful_trucks, homes)])
    m.sorties, times = listed_together([_sortie_times(own) for own in homes])
    m.flight_times = [times[0].get(f, 0.0) for f in range(len(m.sorties))]
    m.gives_bounds = not instance.rule_set.truck_revisits
    between, launched_for = defaultdict(list), defaultdict(list)
    for f, (i, customers, k) in enumerate(m.sorties):
        between[i, k].append(f)
        for j in customers:
            launched_for[j, i].append(f)

    spans = {*m.ARCS, *((i, k) for i, k in between if i != k)}
    m.SPANS = pyo.Set(initialize=sorted(spans), dimen=2, doc="A, and the ends of the sorties")
    before, after = neighbours(m.SPANS)
    launches_for = neighbours(launched_for)[1]
    m.DRONES = pyo.RangeSet(useful_drones(instance, instance.carried.count), doc="D")
    m.flies = pyo.Var(m.TRUCKS, m.DRONES, range(len(m.sorties)), domain=pyo.Binary, doc="y_tdf")
    m.rides = pyo.Var(m.TRUCKS, m.DRONES, m.ARCS, domain=pyo.NonNegativeReals, doc="r_tdij")
    for (t, _, f), flies in m.flies.items():
        if f not in times[m.depot_of_truck[t]]:
            flies.fix(0)

    def unloads(t: int, parcel: int, i: int) -> Any:
        """1 if the parcel leaves truck t at node i, by hand or by drone."""
        flown = sum(m.flies[t, d, f] for d in m.DRONES for f in launched_for.get((parcel, i), ()))
        return m.visits[t, i] if parcel == i else flown

    @m.Expression(m.TRUCKS, instance.customers, doc="1 if truck t or a drone of it serves j")
    def serves(m: Any, t: int, j: int) -> Any:
        return sum(unloads(t, j, i) for i in (j, *launches_for[j]))

    @m.Expression(m.TRUCKS, m.DRONES, m.SPANS, doc="w_tdik = Σ y_tdf over the sorties from i to k")
    def away(m: Any, t: int, d: int, i: int, k: int) -> Any:
        return sum(m.flies[t, d, f] for f in between[i, k])

    def moves(t: int, d: int, i: int, k: int) -> Any:
        return m.away[t, d, i, k] + (m.rides[t, d, i, k] if (i, k) in m.ARCS else 0)

    @m.Expression(m.TRUCKS, m.DRONES, m.NODES, doc="g_tdk = Σ_i (r_tdik + w_tdik)")
    def is_at(m: Any, t: int, d: int, k: int) -> Any:
        return sum(moves(t, d, i, k) for i in before[k]) if k else 1

    @m.Constraint(m.TRUCKS, m.DRONES, range(end), doc="Σ_k (r_tdik + w_tdik) = g_tdi")
    def drone_moves_on(m: Any, t: int, d: int, i: int) -> Any:
        return sum(moves(t, d, i, k) for k in after[i]) == m.is_at[t, d, i]

    @m.Constraint(m.rides.index_set(), doc="r_tdij ≤ x_tij")
    def drone_rides_its_truck(m: Any, t: int, d: int, i: int, j: int) -> Any:
        return m.rides[t, d, i, j] <= m.drives[t, i, j]

    @m.Constraint(m.TRUCKS, m.DRONES, instance.customers, doc="g_tdi ≤ v_ti")
    def drone_meets_its_truck(m: Any, t: int, d: int, i: int) -> Any:
        return m.is_at[t, d, i] <= m.visits[t, i]

    launches = [(i, j) for j, i in launched_for if i in instance.customers]

    @m.Constraint(m.TRUCKS, m.DRONES, launches, doc="Σ y from i to j ≤ g_tdi")
    def drone_is_there_for_its_launch(m: Any, t: int, d: int, i: int, j: int) -> Any:
        return sum(m.flies[t, d, f] for f in launched_for[j, i]) <= m.is_at[t, d, i]

    if not instance.sparse:  # the ranks alone rule out subtours, and the flows would be large
        add_parcels(m, instance, unloads)
    _add_order(m, instance)
    _add_use(m, instance)
    if instance.general.depot_drones or instance.has_independent_drones:
        add_depot_drones(m, instance)
    add_objective(m, instance)

    @m.Constraint(instance.customers, doc="Σ_t serves_tj + a trip from a depot + z_j = 1")
    def served_once(m: Any, j: int) -> Any:
        otherwise = (getattr(m, name, {}) for name in ("flown_from_depot", "skips"))
        return sum(m.serves[t, j] for t in m.TRUCKS) + sum(x[j] for x in otherwise if j in x) == 1

    latest = max(map(safe_horizon, homes)) if horizon is None else horizon
    latest = min(latest, *(own.latest_end for own in homes)) + instance.waiting_room
    _add_clocks(m, instance, between, times, latest)
    _add_limits(m, instance)
    clocks = [m.arrives, m.leaves, m.recovered, m.launched]
    if instance.general.time_windows:
        add_windows(m, instance, latest)
        clocks += [m.takes_off_at, m.drone_serves_at]
        if weight := instance.general.cost_weight * instance.general.drone_cost:
            m.objective.expr += weight * sum(m.waits_aloft.values())
    declare_clocks(m, *clocks, horizon=latest, end=m.makespan)


def _add_use(m: Any, instance: RoutingInstance) -> None:
    """The arcs that are closed to a truck, whether it is used, and when it starts."""
    homes, stays = instance.by_depot, instance.idle_trucks_stay
    m.idles_where_closed = pyo.ConstraintList()
    for (t, i, j), drives in m.drives.items():
        if (i, j) in homes[m.depot_of_truck[t]].closed_arcs:
            if stays and (i, j) == (0, instance.end):
                m.idles_where_closed.add(drives <= 1 - m.used[t])
            else:
                drives.fix(0)

    @m.Expression(m.TRUCKS, doc="its depot's opening, if it is used")
    def starts(m: Any, t: int) -> Any:
        wait = homes[m.depot_of_truck[t]].windows.ready[0] - m.clocks_start
        return m.clocks_start + (wait * m.used[t] if wait else 0)

    if not stays:
        return

    @m.Constraint(m.TRUCKS, instance.customers, doc="o_t ≥ serves_tj")
    def is_used_if_it_serves(m: Any, t: int, j: int) -> Any:
        return m.used[t] >= m.serves[t, j]

    @m.Constraint(m.TRUCKS, doc="o_t ≤ Σ_j serves_tj")
    def is_idle_otherwise(m: Any, t: int) -> Any:
        return m.used[t] <= sum(m.serves[t, j] for j in instance.customers)


def _add_limits(m: Any, instance: RoutingInstance) -> None:
    @m.Constraint(m.TRUCKS, doc="Σ w_j serves_tj ≤ capacity")
    def within_capacity(m: Any, t: int) -> Any:
        if instance.weights.sum() <= instance.general.max_load:
            return pyo.Constraint.Skip
        load = sum(instance.weights[j] * m.serves[t, j] for j in instance.customers)
        return load <= instance.general.max_load

    limit_duration(m, instance)


def _add_order(m: Any, instance: RoutingInstance) -> None:
    """A drone lands after it is launched, even where the clocks stand still between two nodes."""
    count = len(instance.customers)
    m.rank = pyo.Var(instance.customers, bounds=(1, count), doc="u_i")
    m.PAIRS = pyo.Set(
        initialize=[(i, k) for i, k in m.SPANS if i and k <= count], dimen=2, doc="of customers"
    )

    @m.Constraint(m.PAIRS, doc="u_k ≥ u_i + 1 if some x_tik = 1")
    def truck_goes_forward(m: Any, i: int, k: int) -> Any:
        if (i, k) not in m.ARCS:
            return pyo.Constraint.Skip
        return m.rank[k] >= m.rank[i] + 1 - count * (1 - sum(m.drives[t, i, k] for t in m.TRUCKS))

    @m.Constraint(m.DRONES, m.PAIRS, doc="u_k ≥ u_i + 1 if some w_tdik = 1")
    def drone_goes_forward(m: Any, d: int, i: int, k: int) -> Any:
        return m.rank[k] >= m.rank[i] + 1 - count * (1 - sum(m.away[t, d, i, k] for t in m.TRUCKS))


def _add_clocks(
    m: Any,
    instance: RoutingInstance,
    between: dict[Any, list[int]],
    times: list[dict[int, float]],
    horizon: float,
) -> None:
    """When each vehicle is where. `times` has those of the sorties, for each depot."""
    launch, recovery = instance.launch_times, instance.general.recovery_time
    legs = {t: instance.by_depot[depot].legs for t, depot in m.depot_of_truck.items()}
    before, after = neighbours(m.SPANS)
    start = m.clocks_start
    clock, big_m = {"bounds": (start, horizon)}, horizon - start
    m.arrives = pyo.Var(m.TRUCKS, m.NODES, **clock, doc="a_ti, when it has served i")
    m.leaves = pyo.Var(m.TRUCKS, m.NODES, **clock, doc="b_ti")
    m.recovered = pyo.Var(m.TRUCKS, m.DRONES, m.NODES, **clock, doc="ρ_tdi")
    m.launched = pyo.Var(m.TRUCKS, m.DRONES, m.NODES, **clock, doc="l_tdi, after its round trips")

    def time_flown(t: int, d: int, i: int, k: int, handling: float) -> Any:
        """The time of the drone's sorties from i to k, with `handling` for each."""
        own = times[m.depot_of_truck[t]]
        return sum((own[f] + handling) * m.flies[t, d, f] for f in between[i, k] if f in own)

    @m.Constraint(m.TRUCKS, m.ARCS, doc="a_tj ≥ b_ti + τ_ij if x_tij = 1")
    def truck_takes_its_time(m: Any, t: int, i: int, j: int) -> Any:
        driven = m.drives[t, i, j]
        driving = legs[t][i, j] * moving(m, driven, t, i, j)
        return m.arrives[t, j] >= m.leaves[t, i] + driving - big_m * (1 - driven)

    @m.Constraint(m.TRUCKS, m.NODES, doc="b_ti ≥ a_ti")
    def leaves_after_arriving(m: Any, t: int, i: int) -> Any:
        return m.leaves[t, i] >= m.arrives[t, i]

    @m.Constraint(m.TRUCKS, m.DRONES, m.SPANS, doc="ρ_tdk ≥ l_tdi + flight + s_R if w_tdik = 1")
    def drone_takes_its_time(m: Any, t: int, d: int, i: int, k: int) -> Any:
        if not between[i, k]:
            return pyo.Constraint.Skip
        back = m.launched[t, d, i] + time_flown(t, d, i, k, recovery)
        return m.recovered[t, d, k] >= back - big_m * (1 - m.away[t, d, i, k])

    @m.Constraint(m.TRUCKS, m.DRONES, m.NODES, doc="ρ_tdk ≥ a_tk + s_R if it lands")
    def recovery_needs_the_truck(m: Any, t: int, d: int, k: int) -> Any:
        lands = sum(m.away[t, d, i, k] for i in before[k])
        return m.recovered[t, d, k] >= m.arrives[t, k] + recovery * lands

    @m.Constraint(m.TRUCKS, m.DRONES, m.NODES, doc="l_tdi ≥ ρ_tdi + its work at i")
    def launch_follows_recovery(m: Any, t: int, d: int, i: int) -> Any:
        onward = sum(m.away[t, d, i, k] for k in after[i])
        busy = time_flown(t, d, i, i, launch[i] + recovery) + launch[i] * onward
        return m.launched[t, d, i] >= m.recovered[t, d, i] + busy

    @m.Constraint(m.TRUCKS, m.DRONES, m.NODES, doc="b_ti ≥ l_tdi")
    def truck_waits_for_its_drones(m: Any, t: int, d: int, i: int) -> Any:
        return m.leaves[t, i] >= m.launched[t, d, i]

    @m.Constraint(m.TRUCKS, m.DRONES, m.SPANS, doc="a_tk - l_tdi ≤ e if w_tdik = 1")
    def within_endurance(m: Any, t: int, d: int, i: int, k: int) -> Any:
        aloft = instance.time_aloft
        if not (between[i, k] and instance.rule_set.hovers_after(i) and aloft < big_m):
            return pyo.Constraint.Skip
        return m.arrives[t, k] - m.launched[t, d, i] <= aloft + big_m * (1 - m.away[t, d, i, k])

    @m.Constraint(m.TRUCKS, doc="Z_t ≥ b_t,end")
    def done_at_the_depot(m: Any, t: int) -> Any:
        return m.done[t] >= m.leaves[t, instance.end]

    # The clocks imply this; stated without a big-M, it is what gives the relaxation its bound.
    @m.Constraint(m.TRUCKS, m.DRONES, doc="Z_t ≥ a drone's flights and rides")
    def flights_and_rides_take_time(m: Any, t: int, d: int) -> Any:
        flying = sum(time_flown(t, d, i, k, launch[i] + recovery) for i, k in list(between))
        riding = sum(legs[t][arc] * moving(m, m.rides[t, d, arc], t, *arc) for arc in m.ARCS)
        return m.done[t] >= start + flying + riding
