"""Customers and launch sites as plain numbers and arrays, for the Numba kernels."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from truckdrone.drivers.core.jit import inlined
from truckdrone.models import mdrp, mvdrp
from truckdrone.models.geometry import Flags, Floats, Ints, distance
from truckdrone.models.mvdrp.flights import MARGIN

#: A limit that only an infinite amount exceeds.
NO_LIMIT = float(np.finfo(float).max)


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


def layout_among(
    *, drive: Floats, out: Floats, back: Floats, hops: Floats, near: Ints, **more: Any
) -> Layout:
    """A layout in which, unless `more` says otherwise, a drone flies every parcel, weightless."""
    nodes = len(hops)
    usual: dict[str, Any] = {
        "own_site": np.full(nodes, -1),
        "flyable": np.ones(nodes, bool),
        "weight": np.zeros(nodes),
        "site_nodes": np.arange(len(drive)),
    }
    return Layout(drive, out, back, hops, near, **usual | more)


def battery_of(instance: mdrp.Instance | mvdrp.Instance) -> dict[str, Any]:
    """A layout's fields for the parcels' weights and the formula by which they drain a battery."""
    formula = {k: getattr(instance, k) for k in ("drain_empty", "drain_load", "drain_power")}
    return {"weight": np.array(instance.weights), **formula}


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
