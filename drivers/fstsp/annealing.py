"""Anneal sequences of all customers within a budget of moves or of time."""

import numpy as np

from truckdrone.drivers.cooling import cool
from truckdrone.drivers.fstsp import annealing_kernel as kernel
from truckdrone.drivers.fstsp.kernel_data import Tandem
from truckdrone.drivers.fstsp.partition_kernel import Reach, new_labels, partition
from truckdrone.drivers.jit import random_state
from truckdrone.drivers.run import Run
from truckdrone.drivers.tsp.neighbours import near_neighbours
from truckdrone.models.fstsp import Instance
from truckdrone.models.geometry import Ints

#: Temperatures, as shares of the usual drive to a near neighbour.
_HOT, _COLD = 0.4, 0.035
#: The last share of the budget is a descent from the best sequence.
_DESCENT = 0.015
_NEIGHBOURS = 10
#: Only used to size the population under a time limit.
_MOVES_PER_SECOND = 3e6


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
        pieces=np.zeros((6, 5), np.int64),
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


def _temperatures(instance: Instance, neighbours: Ints, moves: float) -> tuple[float, float]:
    nodes = np.arange(1, instance.end)[:, None]
    drives = instance.truck[nodes, neighbours[1:-1, :5]]
    ordinary = instance.truck.ordinary(drives)
    near = (drives * ordinary).sum(axis=1) / np.maximum(1, ordinary.sum(axis=1))
    near = near[near > 0] if near.any() else instance.truck[0, nodes[:, 0]] / len(nodes) ** 0.5
    # Dense parts freeze last. With few moves per node, heat does more harm than can be undone.
    cold = _COLD * min(near.mean(), 1.3 * np.quantile(near, 0.25))
    hot = _HOT * near.mean() * min(1.0, moves / len(nodes) / 5000) ** 0.5
    tiny = np.finfo(float).tiny
    return max(hot, cold, tiny), max(cold, tiny)


def anneal(instance: Instance, data: Tandem, start: Ints, run: Run, moves: int | None) -> Ints:
    """The best sequence after `moves` moves per thread, or by the deadline if that is None."""
    size, threads, seed = len(start), run.settings.threads, run.settings.seed
    neighbours, symmetric = near_neighbours(instance.truck, _NEIGHBOURS), _reversible(instance)
    spaces = [_new_workspace(size) for _ in range(threads)]
    expected = run.deadline.remaining * _MOVES_PER_SECOND if moves is None else moves
    hot, cold = _temperatures(instance, neighbours, expected)
    per_thread = int(np.clip(expected / (100 * size**2), 1, 16))
    chains = [_start_chain(data, start, spaces[0], seed, k) for k in range(per_thread * threads)]
    chunk = kernel.BATCH * int(np.clip(expected / 400 / kernel.BATCH, 1, 2000))

    def advance(chain: kernel.Chain, thread: int, spent: float, count: int) -> None:
        temperature = hot * (cold / hot) ** spent
        kernel.anneal(data, chain, spaces[thread], neighbours, symmetric, temperature, count)

    def cooled(chains: list[kernel.Chain], share: float, seconds: float) -> Ints:
        budget = None if moves is None else int(share * moves)
        timed = run.within(seconds) if moves is None else run
        return cool(chains, advance, lambda chain: chain.makespans[1], timed, budget, chunk).best

    best = cooled(chains, 1 - _DESCENT, (1 - _DESCENT) * run.deadline.remaining)
    hot = cold = cold / 4
    chains = [_start_chain(data, best, spaces[0], seed, k, 1) for k in range(threads)]
    return cooled(chains, _DESCENT, run.deadline.remaining)
