"""The GTSP over rings of candidate points: Poikonen (2018), Sections 5.5 and 5.6.

The ship waits at one point of each ring, so the model proves nothing about the problem.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.gtsp import dfj
from truckdrone.models import gtsp
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.mdrp_obstacles import Instance
from truckdrone.models.sites import Sites, numbered

MAX_CUSTOMERS = 60


class Rings(NamedTuple):
    """The GTSP's node 0 is the depot; per node, its point and its target."""

    problem: gtsp.Instance
    points: Floats
    targets: Ints


def rings_around(instance: Instance, resolution: int = 10, shrink: float = 0.9) -> Rings:
    directions = np.exp(2j * np.pi * np.arange(resolution) / resolution)
    rings = [instance.points[:1]]
    for j in instance.customers:
        # A ring has to be of some size, even if the drone's range is not.
        unlimited = instance.reach[j] >= 2 * instance.diameter
        offsets = directions * shrink * (instance.diameter / 4 if unlimited else instance.reach[j])
        ring = instance.points[j] + np.column_stack([offsets.real, offsets.imag])
        ring = ring[instance.shore.at_sea(ring)]
        rings.append(ring if len(ring) else instance.nearest_water[[j]])
    points, targets = np.vstack(rings), np.repeat(np.arange(len(rings)), list(map(len, rings)))
    table = instance.waters.distances(np.vstack([points, instance.points[-1]]))
    table[1:, 0] = table[1:, 0 if instance.closed else -1]
    sites = Sites(
        numbered(len(points)),
        sets=tuple(map(str, targets)),
        truck_times=table[:-1, :-1] / instance.truck_speed,
    )
    return Rings(gtsp.Instance(sites), points, targets)


def build(instance: Instance) -> pyo.ConcreteModel:
    """The GTSP's model on a ring of points around each target: Poikonen (2018), Section 5.6.

    A visit to a point also costs the flight from there to the target and back.
    """
    rings = rings_around(instance)
    m = dfj.build(rings.problem)
    m.rings, m.gives_bounds = rings, False
    flights = (
        2 * np.hypot(*(rings.points - instance.points[rings.targets]).T) / instance.drone_speed
    )
    m.objective.expr += sum(flights[node] * m.visits[node] for node in m.NODES)
    m.objective.expr += float(instance.drone_service.sum())
    return m
