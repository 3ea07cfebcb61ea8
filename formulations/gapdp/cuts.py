"""The whole GAPDP as a generalised TSP with lazy cuts: a tour through one stop of each customer.

The stops include every one that an optimal plan can need, so the model is exact.
"""

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.dominance import rests_on_dominance
from truckdrone.formulations.gtsp import dfj
from truckdrone.models import gtsp
from truckdrone.models.errors import InputError
from truckdrone.models.gapdp import Instance
from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.sites import Sites, numbered

MAX_CUSTOMERS = 60
MAX_STOPS = 700


def among_stops(instance: Instance) -> tuple[Stops, gtsp.Instance]:
    """Half of a stop's flight is charged on arrival and half on leaving, which keeps symmetry."""
    stops = instance.stops()
    if len(stops.vertex) > MAX_STOPS:
        raise InputError(
            f"the models of the whole GAPDP take up to {MAX_STOPS:,} possible stops, and this "
            f"instance has {len(stops.vertex):,}; use the method `auto`"
        )
    times = stops.roads.distances([stops.depot, *stops.vertex]) / instance.truck_speed
    one_way = np.append(0.0, stops.apart / instance.drone_speed)
    sets = tuple(map(str, [0, *stops.customer]))
    sites = Sites(numbered(len(sets)), sets=sets, truck_times=times + (one_way[:, None] + one_way))
    return stops, gtsp.Instance(sites)


def build(instance: Instance) -> pyo.ConcreteModel:
    """The GTSP's model, with a set of possible stops per customer: Zhang et al. (2019), (1)."""
    stops, problem = among_stops(instance)
    m = dfj.build(problem)
    m.stops = stops
    rests_on_dominance(m, instance)
    return m
