"""The annealers' moves: reverse, swap or shift a segment, so that two near nodes come together.

A move is the list of the old sequence's pieces in their new order.
"""

from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import inlined, random_below, random_bits, random_share
from truckdrone.models.geometry import Ints

#: Columns of a piece: its first and last position, and whether it is reversed.
FIRST, LAST, REVERSED = range(3)


def new_pieces(columns: int = 3) -> Ints:
    """Room for a move, which has five pieces at most."""
    return np.zeros((6, columns), np.int64)


@inlined
def _piece(pieces: Ints, count: int, first: int, last: int, backwards: int) -> int:
    pieces[count, FIRST], pieces[count, LAST], pieces[count, REVERSED] = first, last, backwards
    return count + (first <= last)


class Shape(NamedTuple):
    """A move, short of the two nodes a and b that it brings together."""

    reverses: bool
    #: 1 if a goes after b, 0 if before.
    after: int
    #: The segment that moves, as offsets from a; the one that it displaces, as offsets from b.
    low: int
    high: int
    other_low: int
    other_high: int
    flip: int
    other_flip: int


@inlined
def draw_shape(random: Any) -> Shape:
    bits, kind = random_bits(random), random_share(random)
    after, forwards = bits & 1, bits >> 1 & 1
    swaps = kind < 0.75  # a quarter reverse, half swap, a quarter shift
    single = random_share(random) < (0.8 if swaps else 0.5)
    length = 1 if single else 2 + random_below(random, 3)
    low = 0 if forwards else 1 - length
    other_length = 1 + random_below(random, length) if swaps else 0
    displaces_b = bits >> 2 & swaps
    other_low = 1 - displaces_b if after else displaces_b - other_length
    flip, other_flip = int(length > 1 and forwards != after), bits >> 3 & (other_length > 1)
    return Shape(
        kind < 0.25,
        after,
        low,
        low + length - 1,
        other_low,
        other_low + other_length - 1,
        flip,
        other_flip,
    )


@inlined
def cut(shape: Shape, a: int, b: int, last: int, pieces: Ints) -> int:
    """Write a move's pieces in their new order; return how many, or 0 if it does not fit."""
    if shape.reverses:
        low, high = min(a, b) + shape.after, max(a, b) + shape.after - 1
        if low < 1 or high >= last or low >= high:
            return 0
        count = _piece(pieces, 0, 0, low - 1, 0)
        count = _piece(pieces, count, low, high, 1)
        return _piece(pieces, count, high + 1, last, 0)
    low, high, flip = a + shape.low, a + shape.high, shape.flip
    other_low, other_high, other_flip = b + shape.other_low, b + shape.other_high, shape.other_flip
    if other_low <= low:
        low, high, other_low, other_high = other_low, other_high, low, high
        flip, other_flip = other_flip, flip
    if low < 1 or other_high >= last or other_low <= high:
        return 0
    if shape.other_low > shape.other_high and other_low == high + 1:
        return 0
    count = _piece(pieces, 0, 0, low - 1, 0)
    count = _piece(pieces, count, other_low, other_high, other_flip)
    count = _piece(pieces, count, high + 1, other_low - 1, 0)
    count = _piece(pieces, count, low, high, flip)
    return _piece(pieces, count, other_high + 1, last, 0)


@inlined
def joint(pieces: Ints, q: int) -> tuple[int, int]:
    """The old positions that meet where piece q ends and the next one starts."""
    tail = pieces[q, FIRST] if pieces[q, REVERSED] else pieces[q, LAST]
    return tail, pieces[q + 1, LAST] if pieces[q + 1, REVERSED] else pieces[q + 1, FIRST]
