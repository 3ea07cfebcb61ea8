"""Propose a good order by annealing a rough plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.ordered_model import Visits
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.mothership import annealing_kernel as kernel
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.moves_kernel import new_pieces
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.mdrp import Instance

#: Temperatures are shares of the time per target on the starting tour. The ship's best course is
#: far from that tour, and only a hot search leaves it.
COOLING = Cooling(
    hot=0.6,
    cold=0.015,
    moves_per_second=2e6,
    moves_for_full_heat=25_000,
    heat_power=0.7,
    least_heat=0.25,
)


def _voyage(instance: Instance) -> kernel.Voyage:
    speed = instance.truck_speed
    return kernel.Voyage(
        (instance.points - instance.points[0]) / speed,
        np.array(instance.drone_service),
        np.array(instance.weights),
        instance.drone_speed / speed,
        instance.endurance,
        instance.max_load,
        instance.energy / speed,
        instance.drain_empty,
        instance.drain_load,
        instance.drain_power,
        instance.min_wait,
        instance.recharge,
        instance.several_targets_per_sortie,
    )


def propose(
    instance: Instance, tour: Sequence[int], run: Run, moves: int | None, trial: int
) -> Visits:
    """An order grown from `tour`, after `moves` moves, or by the deadline if that is None."""
    voyage, nodes = _voyage(instance), np.array(tour)
    xy = voyage.xy[nodes]
    links = np.column_stack([np.ones(len(nodes) - 1), (xy[:-1] + xy[1:]) / 2])
    links[0, 1:], links[-1, 1:] = xy[0], xy[-1]
    plan = kernel.RoughPlan(
        nodes,
        links,
        np.argsort(nodes),
        nodes.copy(),
        links.copy(),
        new_pieces(),
        np.zeros(6, np.int64),
        random_state(run.settings.seed, trial),
    )
    unit = np.hypot(*np.diff(xy, axis=0).T).mean() / max(1.0, voyage.speed) ** 0.5
    neighbours = near_neighbours(instance.truck, 8)

    def advance(plan: kernel.RoughPlan, temperature: float, count: int, _: int) -> None:
        kernel.anneal(voyage, plan, neighbours, unit * temperature, count)

    if len(nodes) > 3:
        alone = replace(run.subtask(), settings=replace(run.settings, threads=1))
        cool(COOLING, alone, moves, len(nodes), lambda _: plan, advance, lambda _: 0.0)
    if not instance.several_targets_per_sortie:
        return tuple(nodes[1:-1].tolist())
    sorties = np.split(nodes[1:-1], np.flatnonzero(links[1:-1, kernel.MEETS]) + 1)
    return tuple(tuple(sortie.tolist()) for sortie in sorties)
