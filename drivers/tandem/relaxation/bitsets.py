"""Sets of up to 128 nodes as pairs of machine words, for kernels."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from truckdrone.drivers.core.jit import inlined
from truckdrone.models.geometry import Flags, Ints

Bits = tuple[int, int]
WORD = 64
MAX_NODES = 2 * WORD


def packed(flags: Flags) -> Ints:
    """The last axis, which runs over the nodes, as two words."""
    padded = np.zeros((*flags.shape[:-1], MAX_NODES), bool)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8")


@intrinsic
def _trailing_zeros(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return word(word), generate


@inlined
def row(table: Ints, at: Any) -> Bits:
    """An entry of what `packed` gives."""
    words = table[at]
    return words[0], words[1]


@inlined
def single(node: int) -> Bits:
    return (1 << node, 0) if node < WORD else (0, 1 << (node - WORD))


@inlined
def union(a: Bits, b: Bits) -> Bits:
    return a[0] | b[0], a[1] | b[1]


@inlined
def common(a: Bits, b: Bits) -> Bits:
    return a[0] & b[0], a[1] & b[1]


@inlined
def minus(a: Bits, b: Bits) -> Bits:
    return a[0] & ~b[0], a[1] & ~b[1]


@inlined
def is_empty(a: Bits) -> bool:
    return a[0] | a[1] == 0


@inlined
def holds(a: Bits, node: int) -> bool:
    return not is_empty(common(a, single(node)))


@inlined
def split_off(a: Bits) -> tuple[int, Bits]:
    """The lowest node of a set that is not empty, and the others."""
    if a[0]:
        return _trailing_zeros(a[0]), (a[0] & (a[0] - 1), a[1])
    return WORD + _trailing_zeros(a[1]), (0, a[1] & (a[1] - 1))
