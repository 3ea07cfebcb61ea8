"""CEVRP*, the min-max close-enough VRP: Poikonen (2018), Section 2.3.

A customer's radius is half of what a drone can fly, so the optima bound the VRPD's from below. They
are no plans for it.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csgraph

from truckdrone.formulations.cones import AXES, norm, point
from truckdrone.formulations.vrpd.trucks import add_own_parcels, add_trucks, useful_trucks
from truckdrone.models.geometry import Floats
from truckdrone.models.vrpd import Instance

MAX_CUSTOMERS = 25
MAX_CONTINUOUS = 7


def _one_way(instance: Instance) -> Floats:
    """Per node, the time within which the launch or else the landing must lie; below 0 if none."""
    flyable = instance.drone_may_serve & (instance.drones > 0)
    return np.where(flyable, (instance.time_aloft - instance.drone_service) / 2, -1.0)


def build(instance: Instance) -> pyo.ConcreteModel:
    """At nodes: some truck stops at a node within the radius of each customer."""
    hops, one_way = instance.drone.matrix, _one_way(instance)
    quickest = csgraph.shortest_path(csgraph.csgraph_from_dense(instance.legs, null_value=math.inf))
    m = pyo.ConcreteModel("Min-max close-enough VRP, at nodes")
    add_trucks(m, instance, quickest, useful_trucks(instance))
    add_own_parcels(m, instance)
    m.objective = pyo.Objective(expr=m.makespan, doc="Z")

    @m.Constraint(instance.customers, doc="some truck comes within the radius")
    def comes_close_enough(m: Any, j: int) -> Any:
        near = [i for i in m.NODES if i == j or min(hops[i, j], hops[j, i]) <= one_way[j]]
        if 0 in near or instance.end in near:
            return pyo.Constraint.Skip
        return sum(m.visits[t, i] for t in m.TRUCKS for i in near) >= 1

    return m


def build_continuous(instance: Instance) -> pyo.ConcreteModel:
    """Anywhere in the plane, in the Euclidean metric: a mixed-integer cone program."""
    assert instance.xy is not None
    xy, count = instance.xy - instance.xy[-1], len(instance.customers)
    radii = np.clip(_one_way(instance) * instance.drone_speed, 0, np.hypot(*np.ptp(xy, axis=0)))
    m = pyo.ConcreteModel("Min-max close-enough VRP, continuous")
    m.TRUCKS = pyo.RangeSet(useful_trucks(instance), doc="T")
    m.TURNS = pyo.RangeSet(count, doc="those that serve nobody lie at the end depot, and come last")
    m.serves = pyo.Var(m.TRUCKS, m.TURNS, instance.customers, domain=pyo.Binary, doc="z_tkj")
    m.place = pyo.Var(m.TRUCKS, range(count + 2), AXES, doc="p_tk")
    m.radius = pyo.Var(m.TRUCKS, m.TURNS, domain=pyo.NonNegativeReals, doc="r_tk")
    m.drives = pyo.Var(m.TRUCKS, range(count + 1), domain=pyo.NonNegativeReals, doc="d_tk")
    m.makespan = pyo.Var(domain=pyo.NonNegativeReals, doc="Z")
    m.objective = pyo.Objective(expr=m.makespan, doc="Z")
    for t, axis in m.TRUCKS * AXES:
        m.place[t, 0, axis].fix(xy[0, axis])
        m.place[t, count + 1, axis].fix(0.0)

    def of_customer(values: Any, t: int, k: int) -> Any:
        return sum(values[j] * m.serves[t, k, j] for j in instance.customers)

    @m.Constraint(instance.customers, doc="Σ_tk z_tkj = 1")
    def served_once(m: Any, j: int) -> Any:
        return sum(m.serves[t, k, j] for t in m.TRUCKS for k in m.TURNS) == 1

    @m.Constraint(m.TRUCKS, m.TURNS, doc="Σ_j z_tkj ≤ Σ_j z_t,k-1,j")
    def turns_are_used_in_order(m: Any, t: int, k: int) -> Any:
        ones = np.ones(count + 1)
        return of_customer(ones, t, k) <= (of_customer(ones, t, k - 1) if k > 1 else 1)

    @m.Constraint(m.TRUCKS, m.TURNS, doc="r_tk = Σ_j R_j z_tkj")
    def radius_is_the_customers(m: Any, t: int, k: int) -> Any:
        return m.radius[t, k] == of_customer(radii, t, k)

    @m.Constraint(m.TRUCKS, m.TURNS, doc="some truck comes within the radius")
    def comes_close_enough(m: Any, t: int, k: int) -> Any:
        return norm(m.place[t, k, i] - of_customer(xy[:, i], t, k) for i in AXES) <= m.radius[t, k]

    @m.Constraint(m.drives.index_set(), doc="|p_t,k+1 - p_tk| ≤ d_tk")
    def drives_straight(m: Any, t: int, k: int) -> Any:
        return norm(point(m.place, t, k + 1) - point(m.place, t, k)) <= m.drives[t, k]

    @m.Constraint(m.TRUCKS, doc="Σ_k d_tk ≤ speed * Z")
    def all_are_done(m: Any, t: int) -> Any:
        return sum(m.drives[t, :]) <= instance.truck_speed * m.makespan

    return m
