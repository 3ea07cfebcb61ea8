"""The construction heuristics of Murray & Chu (2015), Section 5.1."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, TravelTimes
from truckdrone.models.instance import Instance

_SORTING_COLUMNS = 4


def nearest(times: TravelTimes) -> list[int]:
    """Always drive to the nearest customer who is still waiting."""
    tour, waiting = [0], np.ones(len(times), bool)
    waiting[[0, -1]] = False
    # In the plane, a short list of neighbours nearly always holds the answer.
    near = near_neighbours(times, 16) if times.table is None else np.empty((len(times), 0), int)
    for _ in range(len(times) - 2):
        choices = near[tour[-1]][waiting[near[tour[-1]]]][:1]
        if not len(choices):
            choices = np.flatnonzero(waiting)
        tour.append(int(choices[np.argmin(times[tour[-1], choices])]))
        waiting[tour[-1]] = False
    return [*tour, len(times) - 1]


def savings(times: TravelTimes) -> list[int]:
    """Clarke and Wright's savings, growing one chain at either end."""
    tau, end = times.matrix, len(times) - 1
    if end <= 2:
        return list(range(end + 1))
    saving = tau[:, [end]] + tau[[0], :] - tau
    saving[[0, end], :] = saving[:, [0, end]] = -np.inf
    np.fill_diagonal(saving, -np.inf)
    chain = [int(node) for node in np.unravel_index(np.argmax(saving), saving.shape)]
    waiting = np.setdiff1d(np.arange(1, end), chain)
    while len(waiting):
        before, after = saving[waiting, chain[0]], saving[chain[-1], waiting]
        at_front = before.max() > after.max()
        best = np.argmax(before if at_front else after)
        chain.insert(0 if at_front else len(chain), int(waiting[best]))
        waiting = np.delete(waiting, best)
    return [0, *chain, end]


def sweep(xy: Floats | None) -> list[int]:
    """Visit customers as a ray from the depot meets them, turning clockwise from due east."""
    if xy is None:
        raise InputError("the sweep heuristic needs coordinates, and this instance has none")
    dx, dy = (xy[1:-1] - xy[0]).T
    clockwise = -np.arctan2(dy, dx) % (2 * np.pi)
    return [0, *(np.lexsort((np.hypot(dx, dy), clockwise)) + 1).tolist(), len(xy) - 1]


def duration(times: TravelTimes, tour: list[int]) -> float:
    return float(times[np.array(tour[:-1]), np.array(tour[1:])].sum())


def usual_leg(times: TravelTimes, *tours: list[int]) -> float:
    """The mean time per node of these tours, in which a closed road counts as an ordinary one."""
    legs = np.concatenate([times[np.array(tour[:-1]), np.array(tour[1:])] for tour in tours])
    ordinary = legs[times.ordinary(legs)]
    return float(ordinary.sum()) / (len(ordinary) + 1)


def longest_first(times: Floats, ranked: Iterable[int], drones: int) -> list[list[int]]:
    """Each trip of `ranked`, whose `times` descend, goes to the drone that is free soonest."""
    trips: list[list[int]] = [[] for _ in range(drones)]
    loads = [0.0] * drones
    for j in ranked:
        free = loads.index(min(loads))
        trips[free].append(j)
        loads[free] += times[j]
    return trips


def orders_by_columns(instance: Instance) -> Iterator[list[int]]:
    """The customers by each of the user's first columns, one of which may well be a deadline."""
    columns = (own for own in instance.sites.own_columns.values() if not isinstance(own, tuple))
    varied = (own for own in columns if len(set(own[1:].tolist())) > 2)  # no flags
    for cells in islice(varied, _SORTING_COLUMNS):
        yield (1 + np.argsort(cells[instance.rows[instance.customers]], kind="stable")).tolist()
