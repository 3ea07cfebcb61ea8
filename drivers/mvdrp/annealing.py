"""Anneal the order of a layout's customers, within a budget of moves or of time."""

import math

import numpy as np

from truckdrone.drivers.cooling import cool
from truckdrone.drivers.jit import random_state
from truckdrone.drivers.mvdrp import annealing_kernel as kernel
from truckdrone.drivers.mvdrp.graph_kernel import new_labels
from truckdrone.drivers.mvdrp.layout import Layout
from truckdrone.drivers.run import Run
from truckdrone.drivers.tsp.neighbours import near_neighbours
from truckdrone.models.geometry import Ints, TravelTimes

#: Temperatures, as shares of the first plan's time per customer.
_HOT, _COLD = 0.7, 0.03
#: Only used to size the population and its chunks: pairs of sites priced per second, over moves.
_WORK_PER_SECOND = 4e7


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
        np.zeros((6, 3), np.int64),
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
    per_second = _WORK_PER_SECOND / (layout.near.shape[1] ** 2 * (1 + min(layout.span, 24) / 4))
    per_second /= 50 if layout.drain_function else 1
    expected = run.deadline.remaining * per_second if moves is None else moves
    hot = max(_COLD, heat * _HOT * min(1.0, expected / count / 5000) ** 0.5)
    per_thread = int(np.clip(expected / (150 * count**2), 1, 8))
    seeds = range(per_thread * run.settings.threads)
    chains = [_start_chain(layout, order, run.settings.seed, trial, k) for k in seeds]
    neighbours = near_neighbours(TravelTimes(table=layout.hops), 8)

    def advance(chain: kernel.Chain, _: int, spent: float, moves: int) -> None:
        kernel.anneal(layout, chain, neighbours, float(unit * hot * (_COLD / hot) ** spent), moves)

    chunk = int(np.clip(expected / 200, 20, per_second / 30 + 20))
    return cool(chains, advance, lambda chain: chain.makespans[1], run, moves, chunk).best
