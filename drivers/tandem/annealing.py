"""Anneal sequences of all customers within a budget of moves or of time."""

from dataclasses import replace

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.moves_kernel import new_pieces
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.drivers.tandem import annealing_kernel as kernel
from truckdrone.drivers.tandem.kernel_data import Tandem
from truckdrone.drivers.tandem.partition_kernel import Reach, new_labels, partition
from truckdrone.models.fstsp import Instance
from truckdrone.models.geometry import Ints

#: Temperatures are shares of the usual drive to a near neighbour.
_COOLING = Cooling(
    hot=0.4,
    cold=0.035,
    moves_per_second=3e6,
    moves_for_full_heat=5000,
    moves_per_chain=100,
    most_chains=16,
)
#: The last share of the budget goes on from the best sequence, at a quarter of the temperature.
_FINISH = 0.015
#: Moves join a node to one of so many neighbours, of which the nearest half set the temperature.
_NEIGHBOURS = 10


def _start_chain(data: Tandem, sequence: Ints, work: kernel.Workspace, *seeds: int) -> kernel.Chain:
    size = len(sequence)
    chain = kernel.Chain(
        nodes=sequence.copy(),
        role=np.zeros(size, np.int64),
        cost=np.zeros(size),
        position=np.argsort(sequence),
        best=sequence.copy(),
        makespans=np.zeros(2),
        random=random_state(*seeds),
    )
    reach = Reach(kernel.SPAN, kernel.LOOPS, kernel.PATIENCE)
    chain.makespans[:] = partition(data, chain.nodes, 0, size - 1, work.labels, reach)
    kernel.mark(work.labels, 0, size - 1, chain.role, chain.cost, 0)
    return chain


def _new_workspace(size: int) -> kernel.Workspace:
    return kernel.Workspace(
        pieces=new_pieces(5),
        stretch=np.zeros(size + 8, np.int64),
        stretch_ends=np.zeros(6, np.int64),
        labels=new_labels(size + 8),
        nodes=np.zeros(size, np.int64),
        role=np.zeros(size, np.int64),
        cost=np.zeros(size),
        memo=np.zeros(1 << 16, kernel.MEMO_ENTRY),
    )


def _reversible(instance: Instance) -> bool:
    """Does a stretch between two customers take the same time in either direction?"""
    tables = [t.table[1:-1, 1:-1] for t in (instance.truck, instance.drone) if t.table is not None]
    same_service = len(set(instance.truck_service[1:-1].tolist())) <= 1
    return same_service and all(np.array_equal(table, table.T) for table in tables)


def _cooling(instance: Instance, neighbours: Ints) -> Cooling:
    nodes = np.arange(1, instance.end)[:, None]
    drives = instance.truck[nodes, neighbours[1:-1, : _NEIGHBOURS // 2]]
    ordinary = instance.truck.ordinary(drives)
    near = (drives * ordinary).sum(axis=1) / np.maximum(1, ordinary.sum(axis=1))
    near = near[near > 0] if near.any() else instance.truck[0, nodes[:, 0]] / len(nodes) ** 0.5
    usual = max(near.mean(), np.finfo(float).tiny ** 0.5)
    dense = min(usual, 1.3 * np.quantile(near, 0.25)) or usual  # the dense parts freeze last
    return replace(_COOLING, hot=_COOLING.hot * usual, cold=_COOLING.cold * dense)


def anneal(instance: Instance, data: Tandem, start: Ints, run: Run, moves: int | None) -> Ints:
    """The best sequence after `moves` moves per thread, or by the deadline if that is None."""
    neighbours, symmetric = near_neighbours(instance.truck, _NEIGHBOURS), _reversible(instance)
    spaces = [_new_workspace(len(start)) for _ in range(run.settings.threads)]

    def advance(chain: kernel.Chain, temperature: float, count: int, thread: int) -> None:
        kernel.anneal(data, chain, spaces[thread], neighbours, symmetric, temperature, count)

    def cooled(cooling: Cooling, first: Ints, run: Run, share: float, *seeds: int) -> Ints:
        def chain(k: int) -> kernel.Chain:
            return _start_chain(data, first, spaces[0], run.settings.seed, k, *seeds)

        budget = None if moves is None else int(share * moves)
        return cool(cooling, run, budget, len(first), chain, advance, lambda c: c.makespans[1]).best

    cooling = _cooling(instance, neighbours)
    timed = run.within((1 - _FINISH) * run.deadline.remaining) if moves is None else run
    best = cooled(cooling, start, timed, 1 - _FINISH)
    cold = replace(cooling, hot=cooling.cold / 4, cold=cooling.cold / 4, most_chains=1)
    return cooled(cold, best, run, _FINISH, 1)
