"""The truck's tour as a ring of links that can be changed on trial. The others are flown."""

from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import inlined
from truckdrone.models.geometry import Floats, Ints

#: Columns of `links`, whose entries are FLOWN for a customer off the tour.
NEXT, PREVIOUS = range(2)
FLOWN, WAITING = -1, -2
#: Entries of `figures`: the tour's number of customers and its time, the sum of all trips, and
#: the drones' makespan.
STOPS, TRUCK, FLYING, DRONES = range(4)


class Fleet(NamedTuple):
    #: Node 0 is the depot, where the ring closes.
    legs: Floats
    #: `legs` transposed, so that both ways are read along a row.
    legs_back: Floats
    symmetric: bool
    #: Infinite for a node that no drone can serve.
    round_trip: Floats
    longest_first: Ints
    drones: int
    neighbours: Ints


class Ring(NamedTuple):
    links: Any
    figures: Floats
    #: The changes on trial, as rows of a node, a column and the old entry. Row 0 counts them.
    journal: Any


@inlined
def _set(ring: Ring, node: int, column: int, entry: int) -> None:
    ring.journal[0, 0] += 1
    row = ring.journal[ring.journal[0, 0]]
    row[0], row[1], row[2] = node, column, ring.links[node, column]
    ring.links[node, column] = entry


@inlined
def undo(ring: Ring) -> None:
    journal = ring.journal
    for at in range(journal[0, 0], 0, -1):
        ring.links[journal[at, 0], journal[at, 1]] = journal[at, 2]


@inlined
def take_out(fleet: Fleet, ring: Ring, node: int) -> None:
    """From the truck or from the drones."""
    after, before, legs = ring.links[node, NEXT], ring.links[node, PREVIOUS], fleet.legs
    if after == FLOWN:
        ring.figures[FLYING] -= fleet.round_trip[node]
    else:
        _set(ring, before, NEXT, after)
        _set(ring, after, PREVIOUS, before)
        ring.figures[TRUCK] += legs[before, after] - legs[before, node] - legs[node, after]
        ring.figures[STOPS] -= 1
    _set(ring, node, NEXT, WAITING)


@inlined
def fly(fleet: Fleet, ring: Ring, node: int) -> None:
    ring.figures[FLYING] += fleet.round_trip[node]
    _set(ring, node, NEXT, FLOWN)


@inlined
def drive(ring: Ring, node: int, before: int, detour: float) -> None:
    after = ring.links[before, NEXT]
    _set(ring, node, NEXT, after)
    _set(ring, node, PREVIOUS, before)
    _set(ring, before, NEXT, node)
    _set(ring, after, PREVIOUS, node)
    ring.figures[TRUCK] += detour
    ring.figures[STOPS] += 1


@inlined
def exchange(links: Any, a: int, b: int) -> None:
    """The 2-opt move that joins a to b, and their successors. It turns the shorter side round."""
    one, other = links[a, NEXT], links[b, NEXT]
    while one != b and other != a:
        one, other = links[one, NEXT], links[other, NEXT]
    if one != b:
        a, b = b, a
    first, beyond = links[a, NEXT], links[b, NEXT]
    node = first
    while node != beyond:
        following = links[node, NEXT]
        links[node, NEXT], links[node, PREVIOUS] = links[node, PREVIOUS], following
        node = following
    links[a, NEXT], links[b, PREVIOUS] = b, a
    links[first, NEXT], links[beyond, PREVIOUS] = beyond, first
