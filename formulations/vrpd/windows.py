"""Time windows for the model `schedules`."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.models.geometry import Floats
from truckdrone.models.routing import RoutingInstance, Sortie

#: It stands in place of a truck's number for the drones from the depots.
NO_TRUCK = 0


def _flights(m: Any, instance: RoutingInstance) -> Iterator[tuple[int, int, Sortie, Any, Floats]]:
    """Each with its truck, its drone, its variable, and that drone's times between nodes."""
    hops = [home.drone.matrix for home in instance.by_depot]
    for (t, d, f), flies in m.flies.items():
        yield t, d, m.sorties[f], flies, hops[m.depot_of_truck[t]]
    hops = [instance.independent.pace * own for own in hops]
    for (d, f), makes in m.makes.items() if instance.general.depot_drones else ():
        yield NO_TRUCK, d, m.trips[f], makes, hops[m.depot_of_drone[d]]


def add_windows(m: Any, instance: RoutingInstance, horizon: float) -> None:
    """Give each flown customer j the times of its flight's launch, l_j, and of its service, t_j."""
    start, due, service = m.clocks_start, instance.windows.due, instance.drone_service
    ready, big_m = instance.windows.ready.clip(start), horizon - start
    s_launch, s_recover = instance.launch_times, instance.general.recovery_time
    longest = 2 * big_m  # these constraints add up to one flight to a time
    # Sums by (truck, drone, customer, node), by (truck, drone, node), by customer and by two.
    onward_from, onward_to, looped, leaves = (defaultdict[Any, Any](int) for _ in range(4))
    lasting, way_out, way_back = (defaultdict[int, Any](int) for _ in range(3))
    way_between, follows, together = (defaultdict[Any, Any](int) for _ in range(3))
    for t, d, (i, customers, k), flies, hops in _flights(m, instance):
        if due[[*customers]].min() < start:  # only an optional customer can be so early
            flies.fix(0)
        if flies.fixed:
            continue
        steps = [
            service[a] * (at > 0) + hops[a, b]
            for at, (a, b) in enumerate(pairwise([i, *customers, k]))
        ]
        endurance = instance.independent.max_flight if t == NO_TRUCK else instance.time_aloft
        for j, reached in zip(customers, np.cumsum(steps), strict=False):
            lasting[j] += min(endurance, longest) * flies
            way_out[j] += reached * flies
            way_back[j] += (sum(steps) - reached) * flies
            if i == k:
                looped[t, d, j, i] += flies
            else:
                onward_from[t, d, j, i] += flies
                onward_to[t, d, j, k] += flies
        leaves[t, d, i] += flies if i != k else 0
        for pair, step in zip(pairwise(customers), steps[1:], strict=False):
            follows[pair] += flies
            way_between[pair] += step * flies
        for pair in permutations(customers, 2):
            together[pair] += flies

    m.FLYABLE = pyo.Set(initialize=sorted(lasting), doc="C'")
    m.takes_off_at = pyo.Var(m.FLYABLE, bounds=(start, horizon), doc="l_j")
    m.drone_serves_at = pyo.Var(
        m.FLYABLE, bounds=lambda m, j: (ready[j], min(due[j], horizon)), doc="t_j"
    )

    def is_back(j: int) -> Any:
        return m.drone_serves_at[j] + way_back[j]

    @m.Constraint(m.TRUCKS, doc="a_t0 ≥ ready_0")
    def starts_when_ready(m: Any, t: int) -> Any:
        return m.arrives[t, 0] >= m.starts[t]

    @m.Constraint(
        m.TRUCKS,
        instance.customers,
        ["ready", "due"],
        doc="ready_j ≤ a_tj - s_j ≤ due_j if v_tj = 1",
    )
    def truck_serves_in_window(m: Any, t: int, j: int, side: str) -> Any:
        service, visits = instance.truck_service[j], m.visits[t, j]
        if side == "ready":
            return m.arrives[t, j] >= start + (ready[j] + service - start) * visits
        return m.arrives[t, j] <= horizon - max(0.0, horizon - due[j] - service) * visits

    @m.Constraint(m.FLYABLE, doc="t_j ≥ l_j + the way out")
    def drone_reaches_customer(m: Any, j: int) -> Any:
        return m.drone_serves_at[j] >= m.takes_off_at[j] + way_out[j]

    @m.Constraint(list(follows), doc="t_h ≥ t_j + the way between, if h follows j on a flight")
    def drone_flies_on(m: Any, j: int, h: int) -> Any:
        reached = m.drone_serves_at[j] + way_between[j, h]
        return m.drone_serves_at[h] >= reached - big_m * (1 - follows[j, h])

    @m.Constraint(list(together), doc="l_j = l_h if they are on one flight")
    def one_launch_per_flight(m: Any, j: int, h: int) -> Any:
        return m.takes_off_at[j] - m.takes_off_at[h] <= big_m * (1 - together[j, h])

    @m.Expression(m.FLYABLE, doc="t_j - l_j - the way out: the drone's wait for the window")
    def waits_aloft(m: Any, j: int) -> Any:
        return m.drone_serves_at[j] - m.takes_off_at[j] - way_out[j]

    @m.Constraint(m.FLYABLE, doc="t_j + the way back - l_j ≤ e")
    def waits_within_endurance(m: Any, j: int) -> Any:
        if instance.time_aloft >= longest and not instance.general.depot_drones:
            return pyo.Constraint.Skip
        return is_back(j) - m.takes_off_at[j] <= lasting[j]

    @m.Constraint(
        list(onward_from), ["not earlier", "not later"], doc="l_j = l_tdi if d leaves i for j"
    )
    def takes_off_when_launched(m: Any, t: int, d: int, j: int, i: int, side: str) -> Any:
        lead = m.launched[t, d, i] - m.takes_off_at[j]
        return (lead if side == "not earlier" else -lead) <= big_m * (1 - onward_from[t, d, j, i])

    @m.Constraint(list(onward_to), doc="ρ_tdk ≥ t_j + the way back + s_R if d comes from j to k")
    def recovery_follows_delivery(m: Any, t: int, d: int, j: int, k: int) -> Any:
        lands = onward_to[t, d, j, k]
        return m.recovered[t, d, k] >= is_back(j) + s_recover * lands - longest * (1 - lands)

    @m.Constraint(
        list(looped), ["begins", "ends"], doc="an out-and-back flight lies between ρ_tdi and l_tdi"
    )
    def round_trip_lies_in_the_stop(m: Any, t: int, d: int, j: int, i: int, side: str) -> Any:
        loops = looped[t, d, j, i]
        if t == NO_TRUCK:
            opens = instance.by_depot[m.depot_of_drone[d]].windows.ready[0]
            spare = m.takes_off_at[j] - opens if side == "begins" else m.drone_done[d] - is_back(j)
        elif side == "begins":
            spare = m.takes_off_at[j] - m.recovered[t, d, i] - s_launch[i] * loops
        else:
            spare = (
                m.launched[t, d, i] - is_back(j) - s_recover * loops - s_launch[i] * leaves[t, d, i]
            )
        return spare >= -longest * (1 - loops)

    rivals = [
        (t, d, j, h, i)
        for t, d, j, i in list(looped)
        for h in m.FLYABLE
        if h != j and (t, d, h, i) in looped
    ]
    m.flown_earlier = pyo.Var(
        sorted({(j, h) for _, _, j, h, _ in rivals if j < h}), domain=pyo.Binary, doc="p_jh"
    )

    @m.Constraint(rivals, doc="l_h ≥ the end of the flight to j + s_L if p_jh = 1 at one stop")
    def one_round_trip_at_a_time(m: Any, t: int, d: int, j: int, h: int, i: int) -> Any:
        earlier = m.flown_earlier[j, h] if j < h else 1 - m.flown_earlier[h, j]
        unmet = 3 - earlier - looped[t, d, j, i] - looped[t, d, h, i] + together.get((j, h), 0)
        handling = 0.0 if t == NO_TRUCK else s_recover + s_launch[i]
        return m.takes_off_at[h] >= is_back(j) + handling - (longest + handling) * unmet
