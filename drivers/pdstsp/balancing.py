"""Share trips out evenly among the drones."""

from collections.abc import Sequence

import numpy as np

from truckdrone.models.geometry import Floats

#: Two drones deal out anew up to so many of their trips: 2^15 subsets of each half are listed.
_TRIPS_DEALT = 30
#: Each drone is tried so many times as the busiest one's partner, without a gain, before it ends.
_PATIENCE = 3


def _subset_sums(times: Floats) -> Floats:
    """Entry s is the sum over the bits of s."""
    sums = np.zeros(1)
    for time in times:
        sums = np.concatenate([sums, sums + time])
    return sums


def _nearest_subset(times: Floats, wanted: float) -> list[bool]:
    """The subset whose sum is nearest to `wanted`, after Horowitz & Sahni (1974)."""
    half = len(times) // 2
    first, second = _subset_sums(times[:half]), _subset_sums(times[half:])
    order = np.argsort(second)
    above = np.searchsorted(second[order], wanted - first)
    partners = order[np.clip([above - 1, above], 0, len(second) - 1)]
    side, low = np.unravel_index(np.abs(first + second[partners] - wanted).argmin(), partners.shape)
    bits = int(low) | int(partners[side, low]) << half
    return [bool(bits >> at & 1) for at in range(len(times))]


def balanced(times: Floats, trips: Sequence[Sequence[int]], enough: float) -> list[list[int]]:
    """Even out the busiest drone with each other in turn, until it is back by `enough`."""
    drones, rng, failures = [list(own) for own in trips], np.random.default_rng(0), 0
    while failures < _PATIENCE * (len(drones) - 1):
        loads = np.array([times[own].sum() for own in drones])
        ranking = np.argsort(loads)
        busiest, other = ranking[-1], ranking[failures % (len(drones) - 1)]
        if loads[busiest] <= enough:
            break
        dealt = rng.permutation(drones[busiest] + drones[other])[:_TRIPS_DEALT]
        kept = [[j for j in drones[own] if j not in dealt] for own in (busiest, other)]
        wanted = (loads[busiest] + loads[other]) / 2 - times[kept[0]].sum()
        taken = np.array(_nearest_subset(times[dealt], wanted))
        new = kept[0] + dealt[taken].tolist(), kept[1] + dealt[~taken].tolist()
        failures += 1
        if max(times[own].sum() for own in new) < loads[busiest] * (1 - 1e-12):
            (drones[busiest], drones[other]), failures = new, 0
    return drones
