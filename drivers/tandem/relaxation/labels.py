"""The labels of relaxed routes, and the arrays that one pass over the network works with.

A label's *memory* holds the customers that it may not visit next. It keeps only those in the
neighbourhood of the truck's node, as in the ng-routes of Baldacci, Mingozzi & Roberti (2011).
Costs are times less the prizes of all visits so far. A *cell* is a pair of a step and a node.
"""

from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import inlined
from truckdrone.drivers.tandem.relaxation.bitsets import Bits, common, is_empty, minus
from truckdrone.drivers.tandem.relaxation.network import Moves
from truckdrone.models.geometry import Flags, Floats, Ints

#: A parent is the index of a meeting, or the complement (~) of the index of a flight.
MEETING = np.dtype(
    [
        ("cost", "f8"),
        ("memory_low", "i8"),
        ("memory_high", "i8"),
        ("lead", "f8"),  # what a launch here can gain by overlapping a wait
        ("total", "f8"),  # of the cheapest whole route, with the `partner` from the other end
        ("partner", "i4"),
        ("parent", "i4"),
        ("node", "i2"),
        ("flown", "i2"),  # the customer from whom the drone has come, or 0
    ],
    align=True,
)
#: The drone is away. Its customer is chosen only at the landing, among the `options`.
FLIGHT = np.dtype(
    [
        ("cost", "f8"),  # by the truck's clock
        ("memory_low", "i8"),
        ("memory_high", "i8"),
        ("options_low", "i8"),
        ("options_high", "i8"),
        ("launch_cost", "f8"),  # by the drone's clock, before its way out
        ("slack", "f8"),  # how much longer the truck may drive
        ("parent", "i4"),
        ("node", "i2"),
        ("launch", "i2"),
    ],
    align=True,
)


class Labels(NamedTuple):
    """Those of one pass, by cell, and within a cell by cost."""

    meetings: Any
    flights: Any
    #: By cell, where its labels begin; they end where those of the next begin.
    first_meeting: Ints
    first_flight: Ints
    #: By cell and drone customer, the least cost of a flight by the truck's clock, and by the
    #: drone's on reaching that customer.
    least_truck: Floats
    least_drone: Floats
    #: Were flights dropped in favour of landing early? If so, by how much that can cost more.
    lands_early: bool
    margin: float


class Setting(NamedTuple):
    """What a pass is given."""

    prizes: Floats
    #: The prizes in ascending order, and for each the set of customers from it on.
    ranked_prizes: Floats
    from_rank: Ints
    neighbourhoods: Ints
    rides: Flags
    drives: Flags
    landings: Ints
    launches: Ints
    #: With `bounded`, a label is kept only if labels from the other end complete it below `cutoff`.
    bounded: bool
    cutoff: float
    #: With `marking`, the moves of the labels that pass that test are noted.
    marking: bool
    marks: Moves
    #: One number: the comparisons made so far, which measure the effort on any machine.
    work: Ints


@inlined
def memory_of(label: Any) -> Bits:
    return label.memory_low, label.memory_high


@inlined
def options_of(label: Any) -> Bits:
    return label.options_low, label.options_high


@inlined
def remembers_no_more(label: Any, memory: Bits) -> bool:
    return is_empty(minus(memory_of(label), memory))


@inlined
def cheapest_partner(
    other: Labels, cell: int, memory: Bits, lead: float, below: float, work: Ints
) -> tuple[float, int]:
    """The cost and index of the best meeting in a cell that shares no memory; else `below`, -1."""
    best, partner, at = below, -1, other.first_meeting[cell]
    while at < other.first_meeting[cell + 1] and other.meetings[at].cost - lead < best:
        label = other.meetings[at]
        if is_empty(common(memory_of(label), memory)) and label.cost - min(lead, label.lead) < best:
            best, partner = label.cost - min(lead, label.lead), at
        at += 1
    work[0] += at - other.first_meeting[cell]
    return best, partner
