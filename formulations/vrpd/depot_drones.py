"""The drones that make round trips from a depot, beside the trucks of the model `schedules`."""

import math
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.vrpd.sorties import listed_together, possible_sorties
from truckdrone.formulations.vrpd.trucks import homes_of, useful_drones
from truckdrone.models.routing import RoutingInstance


def add_depot_drones(m: Any, instance: RoutingInstance) -> None:
    """Drone d makes the trip f if u_df = 1, which takes φ_df. It is done at D_d."""
    homes, each = homes_of(instance), useful_drones(instance, instance.independent.count)
    m.trips, times = listed_together(
        [possible_sorties(home, home.independent, [0], [0]) for home in homes]
    )
    m.INDEPENDENT = pyo.RangeSet(each * len(homes), doc="I")
    m.depot_of_drone = {d: (d - 1) // each for d in m.INDEPENDENT}
    m.makes = pyo.Var(m.INDEPENDENT, range(len(m.trips)), domain=pyo.Binary, doc="u_df")
    m.drone_done = pyo.Var(m.INDEPENDENT, bounds=(m.clocks_start, None), doc="D_d")
    for (d, f), makes in m.makes.items():
        if f not in times[m.depot_of_drone[d]]:
            makes.fix(0)

    @m.Expression(instance.customers, doc="Σ u_df over the trips with j")
    def flown_from_depot(m: Any, j: int) -> Any:
        return sum(made for (_, f), made in m.makes.items() if j in m.trips[f].customers)

    @m.Constraint(m.INDEPENDENT, doc="D_d ≥ Σ φ_df u_df")
    def trips_take_time(m: Any, d: int) -> Any:
        flying = sum(time * m.makes[d, f] for f, time in times[m.depot_of_drone[d]].items())
        return m.drone_done[d] >= m.clocks_start + flying

    @m.Constraint(m.INDEPENDENT, doc="Z ≥ D_d")
    def independent_drone_is_back_in_time(m: Any, d: int) -> Any:
        return m.makespan >= m.drone_done[d]

    @m.Constraint(m.INDEPENDENT, doc="D_d ≤ its limit, and its depot's due")
    def drone_keeps_its_hours(m: Any, d: int) -> Any:
        ready, due = homes[m.depot_of_drone[d]].stated_windows
        latest = min(due[instance.end], ready[0] + instance.general.independent_duration)
        return m.drone_done[d] <= latest if latest < math.inf else pyo.Constraint.Skip
