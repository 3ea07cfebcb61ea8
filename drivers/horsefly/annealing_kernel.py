"""Simulated annealing on the order and the meeting points together. It only proposes an order.

Points are complex numbers. In a good plan truck and drone arrive together, so every sortie sits on
the kink of max(drive, flight), where no single move gains. The kink is therefore rounded, less and
less as the chain cools.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below, random_share
from truckdrone.models.geometry import Floats, Ints

#: The most meeting points that one move shifts together.
WINDOW = 24


class Chain(NamedTuple):
    """By position: 0 is the depot, and `meets[k]` follows the delivery to `sites[k]`."""

    nodes: Ints
    sites: Any
    meets: Any
    #: Each sortie's rounded time.
    times: Floats
    #: By node.
    position: Ints
    scratch: Floats
    random: Any


class Heat(NamedTuple):
    temperature: float
    rounding: float
    #: The drone's time per unit of the truck's.
    pace: float


@inlined
def _length(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@inlined
def _time(heat: Heat, launch: complex, site: complex, land: complex) -> float:
    drive = _length(land - launch)
    flight = heat.pace * (_length(site - launch) + _length(land - site))
    return 0.5 * (drive + flight + math.sqrt((drive - flight) ** 2 + heat.rounding**2))


@bare_kernel
def retime(chain: Chain, heat: Heat, first: int, last: int) -> None:
    for k in range(max(first, 1), min(last + 1, len(chain.nodes))):
        chain.times[k] = _time(heat, chain.meets[k - 1], chain.sites[k], chain.meets[k])
        chain.position[chain.nodes[k]] = k


@inlined
def _shift(chain: Chain, heat: Heat, centre: int, reach: int, allowed: float) -> None:
    """Move the meeting points near `centre`, the nearest the most."""
    meets, random, count = chain.meets, chain.random, len(chain.nodes) - 1
    size = 2 * math.sqrt(heat.temperature * chain.times[centre] * reach) * random_share(random)
    step = size * complex(2 * random_share(random) - 1, 2 * random_share(random) - 1)
    first, last = max(1, centre - reach + 1), min(count, centre + reach)
    launch, change = meets[first - 1], 0.0
    for k in range(first, last + 1):
        land = meets[k] + step * (1 - abs(k - centre) / reach)
        chain.scratch[k - first] = _time(heat, launch, chain.sites[k], land)
        launch, change = land, change + chain.scratch[k - first] - chain.times[k]
    if change <= allowed:
        for k in range(first, last + 1):
            meets[k] += step * (1 - abs(k - centre) / reach)
            chain.times[k] = chain.scratch[k - first]


@inlined
def _exchange_sites(chain: Chain, a: int, b: int) -> None:
    chain.nodes[a], chain.nodes[b] = chain.nodes[b], chain.nodes[a]
    chain.sites[a], chain.sites[b] = chain.sites[b], chain.sites[a]


@inlined
def _swap(chain: Chain, heat: Heat, a: int, b: int, allowed: float) -> None:
    meets, sites = chain.meets, chain.sites
    at_a = _time(heat, meets[a - 1], sites[b], meets[a])
    at_b = _time(heat, meets[b - 1], sites[a], meets[b])
    if at_a + at_b - chain.times[a] - chain.times[b] <= allowed:
        _exchange_sites(chain, a, b)
        chain.times[a], chain.times[b] = at_a, at_b
        chain.position[chain.nodes[a]], chain.position[chain.nodes[b]] = a, b


@inlined
def _relocate(chain: Chain, heat: Heat, a: int, b: int, allowed: float) -> None:
    """Serve site a after site b. Its two meetings merge, and the one after b splits in two."""
    meets, sites, times, count = chain.meets, chain.sites, chain.times, len(chain.nodes) - 1
    if -2 <= a - b <= 2:
        return
    merged = meets[a - 1] if a == 1 or a == count else 0.5 * (meets[a - 1] + meets[a])
    towards = (sites[a] - meets[b]) * (random_share(chain.random) * heat.pace)
    early = meets[b] + (meets[b - 1] - meets[b]) / 3 + towards if b else meets[0]
    late = meets[b] + (meets[min(b + 1, count)] - meets[b]) / 3 + towards
    change = _time(heat, early, sites[a], late) - times[a]
    if b:
        change += _time(heat, meets[b - 1], sites[b], early) - times[b]
    if b < count:
        change += _time(heat, late, sites[b + 1], meets[b + 1]) - times[b + 1]
    if a > 1:
        change += _time(heat, meets[a - 2], sites[a - 1], merged) - times[a - 1]
    if a < count:
        change += _time(heat, merged, sites[a + 1], meets[a + 1]) - times[a + 1]
    if change > allowed:
        return
    meets[a - 1], meets[b] = merged, early
    step, to = (1, b) if a < b else (-1, b + 1)
    for k in range(a, to, step):
        _exchange_sites(chain, k, k + step)
        meets[k] = meets[k + step]
    meets[to] = late
    retime(chain, heat, min(a, b) - 1, max(a, b) + 1)


@inlined
def _reverse(chain: Chain, heat: Heat, before: int, last: int, allowed: float) -> None:
    """Reverse the sites after position `before`, up to `last`."""
    meets, sites, times, count = chain.meets, chain.sites, chain.times, len(chain.nodes) - 1
    if last < before + 2:
        return
    pull = min(1.0, 2 * heat.pace * random_share(chain.random))
    entry, leave, change = meets[0], meets[before], -times[before + 1] - times[last]
    if before:
        entry = 0.5 * (meets[before - 1] + meets[last - 1])
        entry += pull * (0.5 * (sites[before] + sites[last]) - entry)
        change += _time(heat, meets[before - 1], sites[before], entry) - times[before]
    if last < count:
        leave = 0.5 * (meets[before + 1] + meets[last + 1])
        leave += pull * (0.5 * (sites[before + 1] + sites[last + 1]) - leave)
        change += _time(heat, leave, sites[last + 1], meets[last + 1]) - times[last + 1]
    change += _time(heat, entry, sites[last], meets[last - 1])
    if change + _time(heat, meets[before + 1], sites[before + 1], leave) > allowed:
        return
    for offset in range((last - before) // 2):
        low, high = before + 1 + offset, last - offset
        _exchange_sites(chain, low, high)
        meets[low], meets[high - 1] = meets[high - 1], meets[low]
    meets[before], meets[last] = entry, leave
    retime(chain, heat, before, last + 1)


@bare_kernel
def anneal(chain: Chain, heat: Heat, neighbours: Ints, moves: int) -> None:
    """Try `moves` moves at one temperature."""
    random, count = chain.random, len(chain.nodes) - 1
    retime(chain, heat, 1, count)
    for _ in range(0, moves, 8):
        allowed, kind = -heat.temperature * math.log(random_share(random)), random_below(random, 32)
        for _ in range(8):
            a = 1 + random_below(random, count)
            if kind < 12:
                reach = 1 if kind < 10 else 2 + random_below(random, WINDOW // 2 - 1)
                _shift(chain, heat, a, reach, allowed)
                continue
            b = chain.position[
                neighbours[chain.nodes[a], random_below(random, neighbours.shape[1])]
            ]
            if kind < 16:
                _swap(chain, heat, a, min(count, a + 1 + random_below(random, 3)), allowed)
            elif kind < 19:
                _swap(chain, heat, a, b or a, allowed)
            elif kind < 27:
                _relocate(chain, heat, a, max(0, b - (kind & 1)), allowed)
            elif kind < 31:
                _reverse(
                    chain, heat, max(0, min(a, b) - (kind & 1)), max(a, b) - (kind & 1), allowed
                )
            else:
                _reverse(chain, heat, a - 1, count, allowed)
