"""The index of entrances and exits: Zhang et al. (2019), Section IV."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.gapdp.model import by_truck
from truckdrone.drivers.gapdp.tours import best_stops, flight_lengths, plan_of
from truckdrone.drivers.search import held_karp
from truckdrone.models.gapdp import Instance, Plan
from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.geometry import Floats, Ints, distance
from truckdrone.solvers_config.deadline import OutOfTime


class _Area(NamedTuple):
    """Sight discs that overlap. Its gates are where roads cross the rim, and a depot inside."""

    stops: Ints
    #: As places in the table of distances, whose last is the depot.
    gates: Ints


def _areas(instance: Instance, stops: Stops) -> list[_Area]:
    xy, sight = instance.points[1:-1], instance.sight[1:-1]
    count, area_of = csgraph.connected_components(
        distance(xy[:, None], xy) <= sight[:, None] + sight
    )
    areas = []
    for area in range(count):
        own = np.flatnonzero(area_of[stops.customer - 1] == area)
        inside = np.zeros(len(stops.roads.xy), bool)
        inside[stops.vertex[own]] = True
        on_rim = own[stops.apart[own] >= instance.sight[stops.customer[own]] * (1 - 1e-6)]
        gates = on_rim[np.unique(stops.vertex[on_rim], return_index=True)[1]]
        areas.append(_Area(own, np.append(gates, -1) if inside[stops.depot] else gates))
    return areas


def _order(instance: Instance, stops: Stops, run: Run) -> tuple[list[int], float, bool]:
    """The best order by the index, its time, and whether every area holds one customer."""
    areas, flights = _areas(instance, stops), flight_lengths(instance, stops)
    gates = np.concatenate([area.gates for area in areas])
    area_of = np.repeat(np.arange(len(areas)), [len(area.gates) for area in areas])
    held_karp.require_room(len(areas), len(gates))
    held_karp.require_room(1, len(flights))
    with run.deadline.abortable():
        drive = stops.roads.distances([*stops.vertex, stops.depot])

    def through(area: _Area, entrance: int) -> held_karp.Paths:
        own = area.stops
        groups = np.unique(stops.customer[own], return_inverse=True)[1]
        first, cost = drive[entrance, own] + flights[own], drive[np.ix_(own, own)] + flights[own]
        return held_karp.Paths(first, cost, groups, run.deadline)

    def routes(area: _Area, entrance: int) -> Floats:
        """[last stop, exit]."""
        return through(area, entrance).ends[:, None] + drive[np.ix_(area.stops, area.gates)]

    # map[entrance][exit]; and from any gate, by way of the best entrance, to each exit.
    maps = [np.array([routes(area, gate).min(axis=0) for gate in area.gates]) for area in areas]
    origins = np.append(gates, -1)
    ways = [
        drive[np.ix_(origins, area.gates)][:, :, None] + own
        for area, own in zip(areas, maps, strict=True)
    ]
    cost = np.hstack([way.min(axis=1) for way in ways])
    run.record.stats["index_seconds"] = run.deadline.elapsed

    paths = held_karp.Paths(cost[-1], cost[:-1], area_of, run.deadline)
    totals, order, before = paths.ends + drive[gates, -1], list[int](), -1
    for state in paths.states_to(int(totals.argmin())):
        number = area_of[state]
        area, leaves_by = areas[number], state - np.searchsorted(area_of, number)
        entrance = area.gates[ways[number][before, :, leaves_by].argmin()]
        last = int(routes(area, entrance)[:, leaves_by].argmin())
        order += stops.customer[area.stops[through(area, entrance).states_to(last)]].tolist()
        before = state
    return order, totals.min() / instance.truck_speed, len(areas) == len(order)


def index(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Held and Karp over each area's best routes from entrance to exit; exact if none overlap."""
    refuse_above(held_karp.MAX_GROUPS, instance, "`index`")
    if not instance.customers:
        return by_truck(instance, run)
    try:
        with run.deadline.abortable():
            stops = instance.stops()
        order, value, disjoint = _order(instance, stops, run)
    except OutOfTime:
        return by_truck(instance, run)
    if not disjoint:
        run.note("sight discs overlap and were merged, which proves nothing; `exact` does")
    tour, _ = best_stops(instance, stops, order, run.deadline.with_grace(0.5))
    return MethodResult(plan_of(instance, stops, tour), bound=value if disjoint else None)
