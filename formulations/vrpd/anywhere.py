"""The unrestricted VRPD, whose drones leave and land anywhere: a mixed-integer cone program."""

import math
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.cones import norm, point
from truckdrone.formulations.dominance import rests_on_dominance
from truckdrone.formulations.vrpd.events import add_events, add_flights
from truckdrone.formulations.vrpd.trucks import useful_trucks
from truckdrone.models.routing.features import ANYWHERE, admit
from truckdrone.models.vrpd import Instance

MAX_CUSTOMERS = 6
HONOURS = ANYWHERE
KINDS = ("launch", "recover")


def build(instance: Instance) -> pyo.ConcreteModel:
    """The problem of Poikonen (2018), Section 2.3.1. The model is ours.

    Each customer has two events. If the truck serves it, both are at the customer, and the first
    lasts as long as the service. Of two events of one truck, one comes before the other.
    """
    admit(instance, HONOURS, "`anywhere`")
    assert instance.xy is not None
    customers, speed = instance.customers, instance.truck_speed
    # Some optimal plan keeps to the box around the sites, and is no slower than a tour.
    xy = instance.xy - instance.xy[0]
    width = float(np.hypot(*np.ptp(xy, axis=0)))
    horizon = (len(customers) + 1) * width / speed + instance.truck_service.sum()
    big_m = horizon + width / speed
    m = pyo.ConcreteModel("Unrestricted VRPD")
    add_events(m, instance, list(product(KINDS, customers)))
    for kind, j, axis in m.place:
        m.place[kind, j, axis].bounds = xy[:, axis].min(), xy[:, axis].max()
    m.makespan.bounds = instance.truck[0, instance.end] + instance.truck_service[-1], horizon

    m.TRUCKS = pyo.RangeSet(useful_trucks(instance), doc="T")
    m.DRONES = pyo.RangeSet(min(instance.drones, len(customers)), doc="D")
    m.PAIRS = pyo.Set(initialize=[(*e, *f) for e, f in combinations(m.EVENTS, 2)], dimen=4)
    m.serves = pyo.Var(m.TRUCKS, customers, domain=pyo.Binary, doc="z_tj, itself or by a drone")
    m.flies = pyo.Var(m.DRONES, customers, domain=pyo.Binary, doc="y_dj")
    m.precedes = pyo.Var(m.EVENTS, m.EVENTS, domain=pyo.Binary, doc="o_ef")
    m.apart = pyo.Var(m.PAIRS, domain=pyo.NonNegativeReals, doc="r_ef, a distance")
    m.from_depot = pyo.Var(m.EVENTS, domain=pyo.NonNegativeReals, doc="r_0e")
    m.to_depot = pyo.Var(m.EVENTS, domain=pyo.NonNegativeReals, doc="r_e0")
    m.flown = pyo.Expression(customers, rule=lambda m, j: sum(m.flies[:, j]), doc="y_j")

    @m.Expression(m.EVENTS, doc="d_e")
    def duration(m: Any, kind: str, j: int) -> Any:
        if kind == "recover":
            return instance.recovery_time * m.flown[j]
        return instance.launch_time * m.flown[j] + instance.truck_service[j] * (1 - m.flown[j])

    add_flights(m, instance, m.flown)

    @m.Constraint(customers, doc="Σ_t z_tj = 1")
    def served_once(m: Any, j: int) -> Any:
        return sum(m.serves[:, j]) == 1

    @m.Constraint(customers, doc="y_j ≤ 1, or 0 if no drone may serve j")
    def flown_once(m: Any, j: int) -> Any:
        return m.flown[j] <= int(instance.may_fly_to(j)) if m.DRONES else pyo.Constraint.Skip

    @m.Constraint(customers, doc="a_j + b_j ≤ M y_j")
    def truck_comes_unless_flown(m: Any, j: int) -> Any:
        return m.flies_out[j] + m.flies_back[j] <= 2 * width * m.flown[j]

    if math.isfinite(instance.capacity):

        @m.Constraint(m.TRUCKS, doc="Σ_j w_j z_tj ≤ Q")
        def within_capacity(m: Any, t: int) -> Any:
            load = pyo.quicksum(instance.weights[j] * m.serves[t, j] for j in customers)
            most = instance.general.max_load
            return load <= most if instance.weights.any() else pyo.Constraint.Skip

    @m.Constraint(m.TRUCKS, m.PAIRS, doc="o_ef + o_fe ≥ z_ti + z_tj - 1")
    def one_comes_first(m: Any, t: int, a: str, i: int, b: str, j: int) -> Any:
        if i == j:
            return m.precedes["launch", j, "recover", j] == 1
        either = m.precedes[a, i, b, j] + m.precedes[b, j, a, i]
        return either >= m.serves[t, i] + m.serves[t, j] - 1

    @m.Constraint(m.TRUCKS, m.DRONES, list(combinations(customers, 2)), doc="the same drone")
    def one_flight_at_a_time(m: Any, t: int, d: int, i: int, j: int) -> Any:
        either = m.precedes["recover", i, "launch", j] + m.precedes["recover", j, "launch", i]
        return either >= m.serves[t, i] + m.serves[t, j] + m.flies[d, i] + m.flies[d, j] - 3

    @m.Constraint(m.PAIRS, doc="|p_e - p_f| ≤ r_ef")
    def drives_straight(m: Any, a: str, i: int, b: str, j: int) -> Any:
        return norm(point(m.place, a, i) - point(m.place, b, j)) <= m.apart[a, i, b, j]

    @m.Constraint(list(permutations(m.EVENTS, 2)), doc="t_f ≥ t_e + d_e + r_ef / speed, if o_ef")
    def truck_takes_its_time(m: Any, a: str, i: int, b: str, j: int) -> Any:
        apart = m.apart[(a, i, b, j) if (a, i, b, j) in m.PAIRS else (b, j, a, i)]
        arrives = m.time[a, i] + m.duration[a, i] + apart / speed
        return m.time[b, j] >= arrives - big_m * (1 - m.precedes[a, i, b, j])

    @m.Constraint(m.EVENTS, (0, instance.end), doc="|p_e - x_0| ≤ r_0e, and likewise r_e0")
    def drives_straight_at_the_ends(m: Any, kind: str, j: int, depot: int) -> Any:
        leg = (m.to_depot if depot else m.from_depot)[kind, j]
        return norm(point(m.place, kind, j) - point(m.site, depot)) <= leg

    @m.Constraint(m.EVENTS, doc="t_e ≥ r_0e / speed")
    def starts_at_the_depot(m: Any, kind: str, j: int) -> Any:
        return m.time[kind, j] >= m.from_depot[kind, j] / speed

    @m.Constraint(m.EVENTS, doc="Z ≥ t_e + d_e + r_e0 / speed")
    def all_are_done(m: Any, kind: str, j: int) -> Any:
        back = m.time[kind, j] + m.duration[kind, j] + m.to_depot[kind, j] / speed
        return m.makespan >= back + instance.truck_service[-1]

    for t, j in m.serves:  # the vehicles are alike
        m.serves[t, j].setub(int(t <= j))
    m.gives_bounds = instance.one_event_at_a_time
    rests_on_dominance(m, instance)
    return m
