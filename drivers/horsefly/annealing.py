"""Propose a good order by cooling several chains."""

import numpy as np

from truckdrone.drivers.cooling import cool
from truckdrone.drivers.horsefly import annealing_kernel as kernel
from truckdrone.drivers.horsefly.collinear import meetings
from truckdrone.drivers.jit import random_state
from truckdrone.drivers.run import Run
from truckdrone.drivers.tsp.neighbours import near_neighbours
from truckdrone.models.horsefly import Instance

#: Temperatures, and the rounding of the kink, as shares of a sortie's time in the first plan.
_HOT, _COLD, _ROUNDING = 0.6, 0.012, 3.0
#: Only used to size the population under a time limit.
_MOVES_PER_SECOND = 1.5e7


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
    expected = run.deadline.remaining * _MOVES_PER_SECOND if moves is None else moves
    hot = _HOT * np.clip(expected / len(nodes) / 20_000, 0.01, 1) ** 0.5
    per_thread = int(np.clip(expected / (300 * len(nodes) ** 2), 1, 32))
    chains = [
        kernel.Chain(
            nodes.copy(),
            sites / unit,
            meets / unit,
            np.zeros(len(nodes)),
            np.argsort(nodes),
            np.zeros(kernel.WINDOW + 1),
            random_state(run.settings.seed, k),
        )
        for k in range(per_thread * run.settings.threads)
    ]

    def advance(chain: kernel.Chain, _: int, spent: float, count: int) -> None:
        temperature = float(hot * (_COLD / hot) ** spent)
        heat = kernel.Heat(temperature, _ROUNDING * temperature, 1 / instance.speed_ratio)
        kernel.anneal(chain, heat, neighbours, count)

    chunk = int(np.clip(expected / 300, 8, 200_000))
    best = cool(chains, advance, lambda chain: chain.times.sum(), run.aside(), moves, chunk)
    return tuple(best.nodes[1:].tolist())
