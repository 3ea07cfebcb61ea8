"""The moves from which relaxed routes are made, seen from either end of the route.

A route has one step for each customer, and one to the last depot. A step is a ride to a node, a
drive there while the drone is away, or the drone's landing, which counts its customer.
"""

import math
from typing import NamedTuple

import numpy as np

from truckdrone.models.fstsp import Instance
from truckdrone.models.geometry import Flags, Floats, Ints


class Times(NamedTuple):
    """An instance in one direction. Backwards, a flight opens with the recovery."""

    forward: bool
    start: int
    finish: int
    #: legs[i, j], out[launch, customer] and back[customer, landing]; infinite where closed.
    legs: Floats
    out: Floats
    back: Floats
    #: By node, the nodes from which the truck can come, the nearest first.
    sources: Ints
    #: By node, the handling when a flight opens there and when it closes there.
    opening: Floats
    closing: Floats
    #: No closing adds less than this to the truck's time.
    least_closing: float
    #: By node, how much of a launch there may overlap the wait before it.
    overlap: Floats
    max_flight: float
    #: By node, the longest drive during a flight that opens there.
    max_drive: Floats
    #: That limit does not hold for a flight that closes at the finish.
    finish_is_exempt: bool
    waits: bool


class Moves(NamedTuple):
    """Flags by [step, node, other node]. While the drone is away, its customer counts as a step."""

    #: The truck arrives from the other node, with the drone or without.
    rides: Flags
    drives: Flags
    #: The drone arrives from the other node, or leaves for it.
    landings: Flags
    launches: Flags

    def reversed(self) -> "Moves":
        rides, drives = np.zeros_like(self.rides), np.zeros_like(self.drives)
        rides[1:] = self.rides[:0:-1].transpose(0, 2, 1)
        drives[2:] = self.drives[:1:-1].transpose(0, 2, 1)
        return Moves(rides, drives, self.launches[::-1].copy(), self.landings[::-1].copy())

    def with_early_landings(self) -> "Moves":
        """Also the rides that replace a drive if the drone lands sooner, or leaves later."""
        rides = self.rides | self.drives
        rides[:-1] |= self.drives[1:]
        return self._replace(rides=rides)


def times_of(instance: Instance, unit: float) -> tuple[Times, Times]:
    """Forwards and backwards, in multiples of `unit`."""
    size, end = instance.end + 1, instance.end
    legs = np.where(instance.truck.matrix < instance.truck.prohibitive, instance.legs, math.inf)
    legs[:, 0] = legs[end, :] = math.inf
    hops = instance.drone.matrix
    hops = np.where(hops < instance.drone.prohibitive, hops, math.inf)
    np.fill_diagonal(legs, math.inf)
    np.fill_diagonal(hops, math.inf)
    out = np.where(instance.drone_may_serve, hops + instance.drone_service, math.inf)
    launch, recovery = instance.launch_times / unit, np.full(size, instance.recovery_time / unit)
    overlap = launch * instance.launches_overlap
    max_drive = np.array([instance.longest_drive(node) for node in range(size)]) / unit
    forward = Times(
        forward=True,
        start=0,
        finish=end,
        legs=legs / unit,
        out=out / unit,
        back=hops / unit,
        sources=np.argsort(legs.T, axis=1).copy(),
        opening=launch,
        closing=recovery,
        least_closing=float(recovery[0]),
        overlap=overlap,
        max_flight=min(instance.time_aloft / unit, np.finfo(float).max),
        max_drive=max_drive,
        finish_is_exempt=False,
        waits=instance.rule_set.truck_waits,
    )
    backward = forward._replace(
        forward=False,
        start=end,
        finish=0,
        legs=forward.legs.T.copy(),
        out=forward.back.T.copy(),
        back=forward.out.T.copy(),
        sources=np.argsort(legs, axis=1).copy(),
        opening=recovery,
        closing=launch,
        least_closing=float((launch - overlap).min()),
        max_drive=np.full(size, max_drive[end]),
        finish_is_exempt=bool(max_drive[0] > max_drive[end]),
    )
    return forward, backward


def all_moves(times: Times) -> Moves:
    """Those that the forward `times` allow."""
    steps, size = times.finish + 1, len(times.legs)
    arcs = np.broadcast_to(np.isfinite(times.legs.T), (steps, size, size)).copy()
    landings = times.back.T + times.out.min(axis=0) <= times.max_flight
    launches = times.out + times.back.min(axis=1) <= times.max_flight
    by_step = (np.broadcast_to(flags, arcs.shape).copy() for flags in (landings, launches))
    moves = Moves(arcs, arcs.copy(), *by_step)
    if not times.waits:  # once at the last depot, the truck could serve nobody else
        moves.rides[:-1, times.finish] = moves.drives[:-1, times.finish] = False
    return moves
