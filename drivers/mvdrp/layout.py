"""Customers and launch sites as plain numbers and arrays, for the Numba kernels."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from truckdrone.drivers.jit import inlined
from truckdrone.formulations.mvdrp.flights import MARGIN
from truckdrone.models.geometry import Flags, Floats, Ints, distance
from truckdrone.models.mvdrp import Instance

#: A limit that only an infinite amount exceeds.
NO_LIMIT = float(np.finfo(float).max)
_Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int64, ctypes.c_int64)


class Layout(NamedTuple):
    #: [site, site]; the truck starts at site 0.
    drive: Floats
    #: [customer, site]: the flights to the customer and from it. `hops` is [customer, customer].
    out: Floats
    back: Floats
    hops: Floats
    #: Per customer, the sites at which a flight may start or end with it; -1 fills the rows.
    near: Ints
    #: Per customer, the site at which the truck may deliver (then first in `near`), or -1.
    own_site: Ints
    flyable: Flags
    weight: Floats
    site_nodes: Ints
    destination: int = 0
    drones: int = 1
    rotating: bool = False
    #: The most customers in one operation, and the truck's longest drive during one.
    span: int = 1
    max_drive: float = NO_LIMIT
    endurance: float = NO_LIMIT
    payload: float = NO_LIMIT
    energy: float = NO_LIMIT
    hover: float = 0.0
    drain_empty: float = 1.0
    drain_load: float = 0.0
    drain_power: float = 1.0
    #: The address of a C function (load, node, node) that replaces the formula, or 0.
    drain_function: int = 0


@intrinsic
def _call(context: Any, address: Any, load: Any, start: Any, end: Any) -> Any:
    """Call by address, so that one cached kernel serves every user's function."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), ir.IntType(64), ir.IntType(64)])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.float64, types.int64, types.int64), generate


@inlined
def formula_rate(layout: Layout, load: float) -> float:
    raised = (load * load) ** 2 if layout.drain_power == 4 else load**layout.drain_power
    return layout.drain_empty + layout.drain_load * raised


@inlined
def leg_energy(layout: Layout, time: float, rate: float, load: float, i: int, j: int) -> float:
    """`rate` is the formula's."""
    if layout.drain_function and time > 0:
        return time * _call(layout.drain_function, load, i, j)
    return time * rate


def limit(value: float) -> float:
    return min(value * MARGIN, NO_LIMIT)


def listed(usable: Flags, preference: Floats) -> Ints:
    """Per row, the usable columns by ascending preference; then -1."""
    width = max(1, usable.sum(axis=1).max())
    best = np.argsort(np.where(usable, preference, np.inf), kind="stable")[:, :width]
    return np.ascontiguousarray(np.where(np.take_along_axis(usable, best, axis=1), best, -1))


def spread(near: Ints, points: Floats, kept: int) -> Ints:
    """Reorder each row after its first `kept` sites, so that the next few lie far apart."""
    near, rows = near.copy(), np.arange(len(near))
    for place in range(kept, min(16, near.shape[1])):
        xy = points[near]
        gaps = distance(xy[:, place:, None], xy[:, None, :place]).min(axis=2)
        farthest = place + np.where(near[:, place:] < 0, -1, gaps).argmax(axis=1)
        near[rows, place], near[rows, farthest] = near[rows, farthest], near[rows, place]
    return near


@contextmanager
def layout_of(instance: Instance) -> Iterator[Layout]:
    """The layout, valid within the block. An error in the user's drain function ends the block."""
    nodes, sites = np.arange(instance.end + 1)[:, None], instance.launch_sites
    out, back = instance.drone[sites, nodes], instance.drone[nodes, sites]
    own = (sites == nodes) & (sites > 0)
    reach = instance.endurance
    if instance.drain is None and instance.drain_empty:
        reach = min(reach, instance.energy / instance.drain_empty)
    in_range = (np.minimum(out, back) <= reach * MARGIN) & instance.drone_may_serve[nodes]
    errors: list[BaseException] = []

    def rate(load: float, start: int, end: int) -> float:
        try:
            return math.inf if errors else instance.drain_rate(load, start, end)
        except BaseException as error:  # it cannot pass through the kernel
            errors.append(error)
            return math.inf

    callback = _Callback(rate)
    try:
        yield Layout(
            np.array(instance.quickest_drives[0]),
            out,
            back,
            instance.drone[nodes, nodes.T],
            listed(in_range | own, np.where(own, -1.0, out + back)),
            np.where(own.any(axis=1), own.argmax(axis=1), -1),
            np.array(instance.drone_may_serve[: instance.end + 1]),
            np.array(instance.weights),
            np.array(sites),
            drones=instance.drones,
            span=instance.end,
            endurance=limit(instance.endurance),
            payload=limit(instance.payload),
            energy=limit(instance.energy),
            hover=instance.hover,
            drain_empty=instance.drain_empty,
            drain_load=instance.drain_load,
            drain_power=instance.drain_power,
            drain_function=(instance.drain and ctypes.cast(callback, ctypes.c_void_p).value) or 0,
        )
    finally:
        if errors:
            raise errors[0]
