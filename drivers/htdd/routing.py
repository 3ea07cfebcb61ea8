"""Stages 4 and 5, Sections IV-B2 and IV-B3: the routes in a segment, and joining the segments."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.htdd.chains import Chain, LocalSearch, Modes, Operation, Vehicle
from truckdrone.drivers.htdd.segments import Segment, flyable
from truckdrone.drivers.search.good_tours import good_tour


def routes_in_segment(
    modes: Modes, segment: Segment, iterations: int, rng: np.random.Generator, run: Run
) -> Operation:
    """Algorithm 3: the drone takes the customers that save the truck most; then local search."""
    truck, drone = modes.truck, modes.carried
    driven, flown = truck.path_through(segment.start, segment.members, segment.end), [*segment[:2]]
    while drone.time(flown) < truck.time(driven) and not run.deadline.passed:
        options = [j for j in driven[1:-1] if flyable(modes.instance, j)]
        j = min(options, key=lambda j: truck.time([i for i in driven if i != j]), default=None)
        if j is None or math.isinf(drone.time(drone.inserted(flown, j))):
            break
        flown = drone.inserted(flown, j)
        driven.remove(j)
    operation = [Chain(truck, driven), Chain(drone, flown)]
    LocalSearch(modes, [[operation]]).iterate(
        min(iterations, 2 * len(segment.members)), rng, run.deadline
    )
    return operation


def joined(
    modes: Modes, operations: Sequence[Operation], alone: Sequence[int], run: Run
) -> Vehicle:
    """A tour in which each segment stands at its end further from the depot, and is then turned."""
    times, end = modes.truck.times, modes.instance.end
    ends = [
        sorted((op[0].nodes[0], op[0].nodes[-1]), key=lambda j: times[0][j]) for op in operations
    ]
    nodes = [0, *(far for _, far in ends), *alone, end]
    tour = good_tour(modes.instance.truck.among(nodes), run, 10 * len(nodes))
    vehicle: Vehicle = []
    ride = [0]
    for place, following in pairwise(tour[1:]):
        if place > len(operations):
            ride.append(nodes[place])
            continue
        operation, (near, far), after = operations[place - 1], ends[place - 1], nodes[following]
        enters_near = (
            times[ride[-1]][near] - times[ride[-1]][far] <= times[near][after] - times[far][after]
        )
        turned = [Chain(chain.mode, chain.nodes[::-1]) for chain in operation]
        if (operation[0].nodes[0] == near) != enters_near and all(
            c.mode.time(c.nodes) < math.inf for c in turned
        ):
            operation = turned
        vehicle += [[Chain(modes.truck, [*ride, operation[0].nodes[0]])], operation]
        ride = [operation[0].nodes[-1]]
    return [*vehicle, [Chain(modes.truck, [*ride, end])]]
