"""Simulated annealing on a long tour with symmetric times, by the moves of `moves_kernel`."""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_bits, random_share
from truckdrone.drivers.search.moves_kernel import FIRST, LAST, REVERSED, cut, draw_shape, joint
from truckdrone.models.geometry import Floats, Ints


class Tour(NamedTuple):
    nodes: Ints
    position: Ints
    #: legs[p]: the time from position p to the next, kept at hand because the matrix is large.
    legs: Floats
    old_nodes: Ints
    old_legs: Floats
    pieces: Ints
    random: Any


@inlined
def _apply(times: Floats, tour: Tour, count: int) -> None:
    nodes, legs, pieces = tour.nodes, tour.legs, tour.pieces
    at, end = pieces[0, LAST], pieces[count - 1, FIRST]
    for p in range(at, end):
        tour.old_nodes[p], tour.old_legs[p] = nodes[p], legs[p]
    for q in range(1, count - 1):
        first, last, backwards, joined = pieces[q, FIRST], pieces[q, LAST], pieces[q, REVERSED], at
        for offset in range(last - first + 1):
            p, at = last - offset if backwards else first + offset, at + 1
            nodes[at], legs[at] = tour.old_nodes[p], tour.old_legs[p - backwards]
            tour.position[nodes[at]] = at
        legs[joined] = times[nodes[joined], nodes[joined + 1]]
    legs[at] = times[nodes[at], nodes[at + 1]]


@bare_kernel
def anneal(times: Floats, tour: Tour, neighbours: Ints, temperature: float, moves: int) -> None:
    """Try `moves` moves at one temperature."""
    nodes, pieces, last = tour.nodes, tour.pieces, len(tour.nodes) - 1
    for _ in range(0, moves, 32):
        shape, allowed = draw_shape(tour.random), -temperature * math.log(random_share(tour.random))
        while not shape.reverses and shape.other_low <= shape.other_high:  # swaps seldom pay here
            shape = draw_shape(tour.random)
        start = random_bits(tour.random) * (last - 1) >> 32
        for step in range(32):  # along the tour, so that the same rows of the matrix stay cached
            a = 1 + (start + step if start + step < last - 1 else (start + step) % (last - 1))
            near = random_bits(tour.random) * neighbours.shape[1] >> 32
            count = cut(shape, a, tour.position[neighbours[nodes[a], near]], last, pieces)
            change = 0.0
            for q in range(count - 1):
                tail, head = joint(pieces, q)
                change += times[nodes[tail], nodes[head]] - tour.legs[pieces[q, LAST]]
            if count and change <= allowed:
                _apply(times, tour, count)
