"""Stages 4 and 5, Sections IV-B2 and IV-B3: the routes in a segment, and joining the segments."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.htdd.chains import MAX_EXACT, Chain, LocalSearch, Modes, Operation, Vehicle
from truckdrone.drivers.htdd.segments import Segment, flyable
from truckdrone.drivers.search.good_tours import good_tour

#: The search for the tour through the segments gets so many iterations per stop.
_TOUR_ITERATIONS = 10


def routes_in_segment(
    modes: Modes, segment: Segment, iterations: int, rng: np.random.Generator, run: Run
) -> Operation:
    """Algorithm 3: the drone takes the customers that save the truck most; then local search."""
    truck, drone = modes.truck, modes.carried

    def without(path: list[int], j: int) -> list[int]:
        rest = [i for i in path if i != j]
        return truck.replanned(rest) if len(rest) - 2 <= MAX_EXACT else rest

    driven, flown = truck.path_through(segment.start, segment.members, segment.end), [*segment[:2]]
    while drone.time(flown) < truck.time(driven) and not run.deadline.passed:
        options = {j: without(driven, j) for j in driven[1:-1] if flyable(modes.instance, j)}
        if not options:
            break
        j = min(options, key=lambda j: truck.time(options[j]))
        longer = drone.replanned(drone.inserted(flown, j))
        if math.isinf(drone.time(longer)):
            break
        driven, flown = options[j], longer
    operation = [Chain(truck, driven), Chain(drone, flown)]
    LocalSearch(modes, [[operation]]).iterate(
        min(iterations, 2 * len(segment.members)), rng, run.deadline
    )
    return operation


def in_tour_order(
    modes: Modes, segments: Sequence[Segment], alone: Sequence[int], run: Run
) -> Iterator[Segment | int]:
    """A tour in which each segment stands at its end further from the depot, and is then turned."""
    times = modes.truck.times
    ends = [sorted(segment[:2], key=lambda j: times[0][j]) for segment in segments]
    nodes = [0, *(far for _, far in ends), *alone, modes.instance.end]
    tour = good_tour(modes.instance.truck.among(nodes), run, _TOUR_ITERATIONS * len(nodes))
    here = 0
    for place, following in pairwise(tour[1:]):
        if place > len(segments):
            yield (here := nodes[place])
            continue
        (near, far), after = ends[place - 1], nodes[following]
        enters_near = times[here][near] - times[here][far] <= times[near][after] - times[far][after]
        start, here = (near, far) if enters_near else (far, near)
        yield Segment(start, here, segments[place - 1].members)


def joined(
    modes: Modes, tour: Sequence[Segment | int], iterations: int, rng: np.random.Generator, run: Run
) -> Vehicle:
    """The truck's operations along the tour.

    It stops at a shared anchor point only once. If the other segment does not follow at once, that
    one starts where the truck is, or ends at its customer nearest to the anchor point.
    """
    times, vehicle, ride, visited = modes.truck.times, list[Operation](), [0], set[int]()
    for part in tour:
        if not isinstance(part, Segment):
            ride.append(part)
            continue
        start, end, members = part
        ride += [start] * (start not in visited)
        if end in visited and members:
            end = min(members, key=times[end].__getitem__)
        if end not in visited:
            segment = Segment(ride[-1], end, [j for j in members if j != end])
            vehicle += [[Chain(modes.truck, ride)]] * (len(ride) > 1)
            vehicle.append(routes_in_segment(modes, segment, iterations, rng, run))
            ride = [end]
        visited |= {start, end}
    return [*vehicle, [Chain(modes.truck, [*ride, modes.instance.end])]]
