"""Propose a good order by cooling several chains."""

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.horsefly import annealing_kernel as kernel
from truckdrone.drivers.horsefly.collinear import meetings
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.horsefly import Instance

#: Temperatures are shares of a sortie's time in the first plan.
_COOLING = Cooling(
    hot=0.6,
    cold=0.012,
    moves_per_second=1.5e7,
    moves_for_full_heat=20_000,
    least_heat=0.1,
    moves_per_chain=300,
    most_chains=32,
)
#: The kink in a sortie's time is rounded off over this multiple of the temperature.
_ROUNDING = 3.0


def propose(
    instance: Instance, start: tuple[int, ...], run: Run, moves: int | None
) -> tuple[int, ...]:
    """An order grown from `start`, after `moves` moves, or by the deadline if that is None."""
    nodes, depot = np.array([0, *start]), instance.points[0]
    sites = (instance.points[nodes] - depot) @ [1, 1j]
    meets = (meetings(instance, start) - depot) @ [1, 1j]
    unit = float(np.abs(np.diff(meets)).mean())
    if len(start) < 3 or unit == 0 or run.deadline.passed:
        return start
    neighbours = near_neighbours(instance.truck.among(np.arange(instance.end)), 16)

    def chain(k: int) -> kernel.Chain:
        places = sites / unit, meets / unit, np.zeros(len(nodes)), np.argsort(nodes)
        window, random = np.zeros(kernel.WINDOW + 1), random_state(run.settings.seed, k)
        return kernel.Chain(nodes.copy(), *places, window, random)

    def advance(chain: kernel.Chain, temperature: float, count: int, _: int) -> None:
        heat = kernel.Heat(temperature, _ROUNDING * temperature, 1 / instance.speed_ratio)
        kernel.anneal(chain, heat, neighbours, count)

    best = cool(_COOLING, run.subtask(), moves, len(nodes), chain, advance, lambda c: c.times.sum())
    return tuple(best.nodes[1:].tolist())
