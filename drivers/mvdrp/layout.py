"""An MVDRP instance as the search among launch sites sees it."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from truckdrone.drivers.launch_sites.layout import Layout, battery_of, layout_among, limit, listed
from truckdrone.models.mvdrp import Instance
from truckdrone.models.mvdrp.flights import MARGIN

_Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int64, ctypes.c_int64)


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
        yield layout_among(
            drive=np.array(instance.quickest_drives[0]),
            out=out,
            back=back,
            hops=instance.drone[nodes, nodes.T],
            near=listed(in_range | own, np.where(own, -1.0, out + back)),
            own_site=np.where(own.any(axis=1), own.argmax(axis=1), -1),
            flyable=np.array(instance.drone_may_serve[: instance.end + 1]),
            site_nodes=np.array(sites),
            drones=instance.drones,
            span=instance.end,
            endurance=limit(instance.endurance),
            payload=limit(instance.payload),
            energy=limit(instance.energy),
            hover=instance.hover,
            **battery_of(instance),
            drain_function=(instance.drain and ctypes.cast(callback, ctypes.c_void_p).value) or 0,
        )
    finally:
        if errors:
            raise errors[0]
