"""The methods `auto` and `exact`. Orders come from anywhere; only the model evaluates them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from truckdrone.drivers.core.ordered_model import Visits
from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.mothership import annealing, proof
from truckdrone.drivers.mothership.encoding import order_of
from truckdrone.drivers.mothership.first_orders import greedy_composition
from truckdrone.drivers.mothership.points import nodes_of
from truckdrone.drivers.mothership.subproblem import Subproblem, mothership_method
from truckdrone.drivers.search.constructions import nearest
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.mdrp import Instance, Plan
from truckdrone.models.parameters import Count
from truckdrone.solvers_config.deadline import OutOfTime

MAX_EXACT = 60
#: `auto` attempts a proof up to this many targets, with and without dual bounds.
_PROVABLE = {True: 22, False: 11}
#: The time to build and compile a model, per target, on the slow side.
_SECONDS_PER_TARGET = 0.002
#: Without a time limit: the moves per squared target, and the most, which fit into a few seconds.
_DEFAULT_MOVES, _MOST_MOVES = 500, 8_000_000
#: Small instances gain more from several attempts than from one long one. An attempt gets at least
#: so many moves per squared target.
_MOVES_PER_TRIAL, _MOST_TRIALS = 400, 10
#: Annealing gets this share of the time. The rest is for the model's own descent,
_ANNEALING_SHARE = 0.9
#: which gains enough below this many targets to deserve the time of one more attempt.
_WORTH_A_DESCENT = 100
#: Under a budget of moves, a solve counts as so many moves per target.
_MOVES_PER_SOLVE = 100
#: A gain below this share may be the solver's noise.
_NOISE = 1e-6


class Search:
    """The best order so far."""

    def __init__(self, subproblem: Subproblem, start: Sequence[int] | None = None) -> None:
        instance = self.instance = subproblem.instance
        self.subproblem = subproblem
        self.tour = nearest(instance.truck) if start is None else [0, *start, instance.end]
        self.order, self.value = self.subproblem.alone(self.tour[1:-1]), math.inf
        if (given := subproblem.run.start) is not None:
            with suppress(OutOfTime):
                self.offer(order_of(instance, given.plan), subproblem.run)

    def offer(self, order: Visits, run: Run) -> bool:
        if math.isinf(self.value):
            self.order = order  # better than nothing, should time run out before it is evaluated
        value = self.subproblem.value(order, run)
        better = value + _NOISE * abs(value) < self.value
        if better:
            self.order, self.value = order, value
            run.report(value)
        return better

    def start(self, run: Run, tour_run: Run) -> None:
        instance = self.instance
        if instance.objective == "waiting":  # near targets first
            self.offer(self.order, run)
        self.tour = good_tour(instance.truck, tour_run, min(instance.end**2 / 8, 3000))
        order = self.subproblem.alone(self.tour[1:-1])
        if instance.several_targets_per_sortie:
            order = greedy_composition(instance, self.tour[1:-1], slack=0.2)
        self.offer(order, run)

    def anneal(self, run: Run, share: Run, moves: int | None, trial: int = 0) -> None:
        order = annealing.propose(self.instance, self.tour, share, moves, trial)
        self.offer(order, run)
        self.offer(proof.mirrored(order), run)

    def descend(self, run: Run, solves: float) -> None:
        """First improvement, evaluated by the model: the part that follows variants and edits."""
        rng = np.random.default_rng(run.settings.seed)
        near = near_neighbours(self.instance.truck, 5).tolist()
        improved = True
        while improved:
            improved = False
            for target in rng.permutation(self.instance.customers).tolist():
                for order in _changes(self.instance, self.order, target, near[target]):
                    solves -= 1
                    if solves < 0:
                        return
                    if self.offer(order, run):
                        improved = True
                        break


def _changes(instance: Instance, order: Visits, target: int, near: list[int]) -> Iterator[Visits]:
    """The orders in which `target` has moved next to one of its `near` neighbours."""
    sorties = [nodes_of(visit) for visit in order]
    rest = [kept for s in sorties if (kept := tuple(j for j in s if j != target))]
    here = next(k for k, sortie in enumerate(sorties) if target in sortie)
    changed = []
    for k, sortie in enumerate(rest):
        for p in (p for p, node in enumerate(sortie) if node in near):
            changed += [[*rest[:at], (target,), *rest[at:]] for at in (k, k + 1)]
            for at in (p, p + 1) if instance.several_targets_per_sortie else ():
                longer = (*sortie[:at], target, *sortie[at:])
                if instance.may_share_a_sortie(longer):
                    changed.append([*rest[:k], longer, *rest[k + 1 :]])
    for k in (k for k, sortie in enumerate(sorties) if k != here and set(sortie) & set(near)):
        for low, high in (min(k, here), max(k, here)), (min(k, here) + 1, max(k, here) + 1):
            turned = proof.mirrored(tuple(sorties[low:high]))
            changed.append([*sorties[:low], *turned, *sorties[high:]])
    for new in dict.fromkeys(tuple(new) for new in changed if new != sorties):
        yield new if instance.several_targets_per_sortie else tuple(sortie[0] for sortie in new)


def _prove(search: Search, run: Run) -> MethodResult[Plan]:
    count = len(search.instance.customers)
    with suppress(OutOfTime):
        search.start(run, run.share(1 / 10))
        for trial in range(1 + count // 5):
            search.anneal(run, run.share(1 / 10), 5 * count**3, trial)
        search.descend(run.within(run.deadline.remaining / 3), count**3 / 20)
    return proof.prove(search.subproblem, search.order, run)


@mothership_method
def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Branch-and-bound from a good first order, with bounds from the model's multipliers."""
    refuse_above(MAX_EXACT, instance, "`exact`")
    return _prove(Search(Subproblem(instance, run)), run)


@mothership_method
def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Annealing and local search over orders, with a proof where the instance is small."""
    count = len(instance.customers)
    timed = run.for_auto(iterations)
    search = Search(Subproblem(instance, timed))
    if count <= _PROVABLE[proof.has_dual_bounds(search.subproblem)]:
        return _prove(search, timed)
    run.running("order-annealing")
    if iterations is None and run.unlimited:
        iterations = min(_DEFAULT_MOVES * count**2, _MOST_MOVES)

    with suppress(OutOfTime):
        search.start(timed, timed.share(1 / 8))
        expected = annealing.COOLING.moves_per_second * timed.deadline.remaining
        budget = expected if iterations is None else iterations
        trials = int(np.clip(budget / (_MOVES_PER_TRIAL * count**2), 1, _MOST_TRIALS))
        for trial in range(trials):
            spare = timed.deadline.remaining - 2 * _SECONDS_PER_TARGET * count
            turns = trials - trial + (1 if count < _WORTH_A_DESCENT else 0)
            share = timed.subtask(_ANNEALING_SHARE * max(0.0, spare) / turns)
            moves = None if iterations is None else iterations // trials
            search.anneal(timed, share if moves is None else timed.subtask(spare), moves, trial)
        solves = math.inf if iterations is None else iterations / count / _MOVES_PER_SOLVE
        search.descend(timed, solves)
    return search.subproblem.result(search.order, timed.stop_reason())
