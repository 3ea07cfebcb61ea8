"""The shortest path through the graph G' of Poikonen (2018), Section 6.3.2, for a fixed order.

A vertex (a, j) has the truck and its drones at launch site a, with j parcels delivered.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.dominance import rests_on_dominance
from truckdrone.formulations.order import Order
from truckdrone.models.errors import InputError
from truckdrone.models.mvdrp import Instance, Step
from truckdrone.models.mvdrp.flights import Flight

MAX_CUSTOMERS = 200
MAX_ARCS = 1_000_000


def _assignments(parcels: tuple[int, ...], drones: int) -> list[tuple[tuple[int, ...], ...]]:
    """Block and rotating assignment, Section 6.6."""
    size = math.ceil(len(parcels) / drones)
    blocks = tuple(parcels[first : first + size] for first in range(0, len(parcels), size))
    rotating = tuple(parcels[first::drones] for first in range(min(drones, len(parcels))))
    return list(dict.fromkeys([blocks, rotating]))


def _deliveries(
    instance: Instance, path: tuple[int, ...]
) -> Iterator[tuple[int, int, Step, float]]:
    """The arcs that deliver: parcels done before and after, the step, and its time."""
    own_site = {node: site for site, node in enumerate(instance.launch_sites.tolist())}
    for before in range(len(path)):
        if path[before] in own_site:
            yield before, before + 1, Step(own_site[path[before]], own_site[path[before]]), 0.0
        for after in range(before + 1, len(path) + 1):
            shares = _assignments(path[before:after], instance.drones)
            flown = [[Flight.along(instance, flight) for flight in share] for share in shares]
            if not any(flights[0].may_fit(instance) for flights in flown):
                break
            times = np.array([np.max([f.times(instance) for f in fs], axis=0) for fs in flown])
            for a, b in np.argwhere(np.isfinite(times.min(axis=0))).tolist():
                best = int(times[:, a, b].argmin())
                yield before, after, Step(a, b, shares[best]), times[best, a, b]


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    """A unit flow through the graph G' of Poikonen (2018), Section 6.3.2.

    An arc either delivers the next parcels of the order, in the time t_k, or moves the truck.
    """
    path, tau = tuple(order), instance.quickest_drives[0]
    arcs = []
    for arc in _deliveries(instance, path):
        arcs.append(arc)
        if len(arcs) + len(path) * tau.size > MAX_ARCS:
            raise InputError(
                f"the formulation `shortest-path` takes up to {MAX_ARCS:,} arcs, and this instance "
                "needs more; use `rts` without it"
            )
    m = pyo.ConcreteModel("MVDRP, shortest path")
    m.steps = [step for _, _, step, _ in arcs]
    m.SITES = pyo.Set(initialize=range(len(tau)), doc="V; 0 is the depot")
    m.DONE = pyo.RangeSet(0, len(path), doc="j")
    m.performs = pyo.Var(range(len(arcs)), domain=pyo.Binary, doc="u_k")
    # Every step is followed by one drive, which may lead nowhere.
    m.repositions = pyo.Var(m.DONE, m.SITES, m.SITES, bounds=(0, 1), doc="r_jab")
    for (_, a, b), drive in m.repositions.items():
        if tau[a, b] >= instance.truck.prohibitive:  # every way there has a closed arc
            drive.fix(0)
    m.makespan = pyo.Objective(
        expr=sum(time * m.performs[k] for k, (*_, time) in enumerate(arcs))
        + sum(tau[a, b] * m.repositions[j, a, b] for j, a, b in product(m.DONE, m.SITES, m.SITES)),
        doc="Σ t u + Σ τ r",
    )
    starting: dict[Any, list[Any]] = defaultdict(list, {(0, len(path)): [1]})
    ending: dict[Any, list[Any]] = defaultdict(list, {(0, 0): [1]})
    for k, (before, after, step, _) in enumerate(arcs):
        starting[step.start, before].append(m.performs[k])
        ending[step.end, after].append(m.performs[k])

    @m.Constraint(m.SITES, m.DONE, doc="Σ_b r_jab = Σ u_k into (a, j)")
    def drives_on_from_the_landing(m: Any, a: int, j: int) -> Any:
        return sum(m.repositions[j, a, b] for b in m.SITES) == sum(ending[a, j])

    @m.Constraint(m.SITES, m.DONE, doc="Σ_a r_jab = Σ u_k out of (b, j)")
    def launches_where_it_arrives(m: Any, b: int, j: int) -> Any:
        return sum(m.repositions[j, a, b] for a in m.SITES) == sum(starting[b, j])

    rests_on_dominance(m, instance)
    return m
