"""The objectives of the model `schedules`."""

import math
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.vrpd.trucks import moving
from truckdrone.models.routing import RoutingInstance, Sortie


def add_objective(m: Any, instance: RoutingInstance) -> None:
    """The makespan or the cost; and the prize p_j of each customer who is left out, z_j = 1."""
    value = _cost(m, instance) if instance.general.objective == "cost" else _makespan(m, instance)
    prizes = instance.node_prizes
    if optional := [j for j in instance.customers if prizes[j] < math.inf]:
        m.skips = pyo.Var(optional, bounds=(0, 1), doc="z_j")
        value += sum(prizes[j] * m.skips[j] for j in optional)
    m.objective = pyo.Objective(expr=value, doc="Y")


def _makespan(m: Any, instance: RoutingInstance) -> Any:
    """Z + θ (Σ Z_t + a Σ φ_f y_tdf): Poikonen (2018), Section 2.2.3."""
    general = instance.general
    flying = sum(m.flight_times[f] * flies for (_, _, f), flies in m.flies.items())
    idle = general.trucks - len(m.TRUCKS)
    idle_time = idle * (instance.legs[0, instance.end] + instance.windows.ready[0])
    cost = sum(m.done.values()) + idle_time + general.drone_cost * flying
    return m.makespan + general.cost_weight * cost


def _cost(m: Any, instance: RoutingInstance) -> Any:
    general, homes, (driving, flying) = (
        instance.general,
        instance.by_depot,
        instance.distance_per_time,
    )

    def length(depot: int, sortie: Sortie) -> float:
        way = pairwise([sortie.launch, *sortie.customers, sortie.land])
        return float(flying * sum(homes[depot].drone.matrix[hop] for hop in way))

    @m.Expression(doc="Σ d_ij x_tij")
    def truck_distance(m: Any) -> Any:
        return sum(
            driving * homes[depot].truck.matrix[i, j] * moving(m, m.drives[t, i, j], t, i, j)
            for t, depot in m.depot_of_truck.items()
            for i, j in m.ARCS
        )

    @m.Expression(doc="Σ d_f y_tdf + Σ d_f u_df")
    def drone_distance(m: Any) -> Any:
        carried = (
            length(m.depot_of_truck[t], m.sorties[f]) * flies
            for (t, _, f), flies in m.flies.items()
        )
        from_depots = (
            length(m.depot_of_drone[d], m.trips[f]) * makes
            for (d, f), makes in getattr(m, "makes", {}).items()
        )
        return sum(carried) + sum(from_depots)

    @m.Expression(doc="Σ (Z_t - the time at which t starts)")
    def time_out(m: Any) -> Any:
        return sum(m.done[t] - m.starts[t] for t in m.TRUCKS)

    return (
        general.truck_price * m.truck_distance
        + general.drone_price * m.drone_distance
        + general.truck_fee * sum(m.used.values())
        + general.wage * m.time_out
    )
