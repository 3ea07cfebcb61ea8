"""Anneal the order of a layout's customers, within a budget of moves or of time."""

import math
from functools import partial

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.launch_sites import annealing_kernel as kernel
from truckdrone.drivers.launch_sites.graph_kernel import new_labels
from truckdrone.drivers.launch_sites.layout import Layout
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.moves_kernel import new_pieces
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.geometry import Ints, TravelTimes

#: The pairs of launch sites that are evaluated in a second.
_PAIRS_PER_SECOND = 4e7
#: How much a user's drain function, which is called in Python, slows that down.
_PYTHON_PENALTY = 50


def _start_chain(layout: Layout, order: Ints, *seeds: int) -> kernel.Chain:
    def tour() -> kernel.Tour:
        sites = np.zeros((2, len(order)), np.int64)
        sites[:, -1] = layout.destination
        return kernel.Tour(order.copy(), sites[0], sites[1], np.zeros(len(order)))

    chain = kernel.Chain(
        tour(),
        tour(),
        np.zeros(len(order), np.int64),
        np.argsort(order),
        order.copy(),
        np.zeros(2),
        new_labels(layout),
        new_pieces(),
        random_state(*seeds),
    )
    chain.makespans[:] = kernel.choose_operations(
        layout, chain.tour, chain.labels, 1, len(order) - 2
    )
    return chain


def anneal(
    layout: Layout, order: Ints, run: Run, moves: int | None, heat: float = 1.0, trial: int = 0
) -> Ints:
    """The best order after `moves` moves per thread, or by the deadline if that is None."""
    count, order = len(order) - 2, np.array(order)
    if count < 2 or run.deadline.passed:
        return order
    unit = _start_chain(layout, order, 0).makespans[0] / count
    if not 0 < unit < math.inf:
        return order
    pairs_per_move = layout.near.shape[1] ** 2 * (1 + min(layout.span, 24) / 4)
    pairs_per_move *= _PYTHON_PENALTY if layout.drain_function else 1
    cooling = Cooling(  # temperatures are shares of the first plan's time per customer
        hot=0.7 * heat,
        cold=0.03,
        moves_per_second=_PAIRS_PER_SECOND / pairs_per_move,
        moves_for_full_heat=5000,
        moves_per_chain=150,
        most_chains=8,
    )
    neighbours = near_neighbours(TravelTimes(table=layout.hops), 8)

    def advance(chain: kernel.Chain, temperature: float, moves: int, _: int) -> None:
        kernel.anneal(layout, chain, neighbours, float(unit * temperature), moves)

    start = partial(_start_chain, layout, order, run.settings.seed, trial)
    return cool(cooling, run, moves, count, start, advance, lambda chain: chain.makespans[1]).best
