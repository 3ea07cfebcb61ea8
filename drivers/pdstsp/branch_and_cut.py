"""Branch-and-cut on the model `pooled`, for a solver that adds no cuts during its search."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from truckdrone.drivers.core.run import OPTIMALITY_GAP, Run, StopReason
from truckdrone.drivers.pdstsp.chains import Schedule
from truckdrone.drivers.pdstsp.packing import pack
from truckdrone.drivers.pdstsp.relaxation import INTEGRAL, Bounds, Relaxation, Unsolved
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.search.sequence_tree import Node, best_first
from truckdrone.drivers.search.tour_model import read_tour
from truckdrone.formulations.pdstsp import pooled
from truckdrone.models.geometry import Floats
from truckdrone.models.pdstsp import Instance
from truckdrone.solvers_config.deadline import OutOfTime

#: The search ends a little inside the gap at which a result is called optimal.
_RATIO = 1 - 0.3 * OPTIMALITY_GAP
#: Cutting ends after so many rounds in a row that each close less than this share of the gap.
_STALLED_AT_ROOT, _STALLED, _PROGRESS = 40, 2, 0.02
#: Branching solves both children of up to so many variables, each until it has so many trials.
_TRIED, _RELIABLE = 8, 2
#: Times with up to so many decimals are searched for a common divisor.
_DECIMALS = 4


def tour_step(instance: Instance) -> float:
    """A time of which every tour takes a multiple; 0 if none is found.

    A tour takes its customers' round trips less the savings of its links. With integral
    coordinates on a grid of streets, all of those are even.
    """
    legs = instance.truck.matrix[: instance.end, : instance.end]
    savings = (legs[1:, :1] + legs[0, 1:] - legs[1:, 1:]) * 10**_DECIMALS
    whole = np.round(savings)
    if np.abs(whole).max() > 1e14 or np.abs(savings - whole).max() > 1e-6 or legs.trace():
        return 0.0
    return float(np.gcd.reduce(whole.astype(np.int64).ravel())) / 10**_DECIMALS


class Tree:
    """`best` and `bound` are valid whenever the search ends, and however it does."""

    def __init__(self, instance: Instance, run: Run, start: Schedule) -> None:
        self.instance, self.run, self.best, self.bound = instance, run, start, 0.0
        self._step = tour_step(instance)
        #: By variable and direction, the sum of the bound's gains per unit, and their number.
        self._gains = defaultdict[int, Floats](lambda: np.zeros((2, 2)))

    @property
    def _cutoff(self) -> float:
        return self.best.makespan * _RATIO

    def _open(self, instance: Instance) -> None:
        self._relaxation = Relaxation(instance, self.run)
        self._limit_driving()

    def _limit_driving(self) -> None:
        if self._step:
            self._relaxation.limit_driving(self._step * math.floor(self._cutoff / self._step))

    def _cut(self, patience: int, at_root: bool = False) -> float:
        """Solve and cut. Unless the bound reaches the cutoff, the solution is then fractional."""
        relaxation, bound, stalled = self._relaxation, -math.inf, 0
        while (value := relaxation.solve()) < self._cutoff:
            stalled = stalled + 1 if value - bound < _PROGRESS * (self._cutoff - value) else 0
            bound, values = value, relaxation.values()
            if at_root:
                self.bound = max(self.bound, bound)
                self.run.report(self.best.makespan, self.bound)
            integral = np.abs(values - values.round()).max() <= INTEGRAL
            if stalled >= patience and not integral:
                return bound
            if not stalled:
                relaxation.drop_slack_cuts()
            if not relaxation.add_violated_cuts(values):
                if not integral:
                    return bound
                self._take_tour(bound)
        return value

    def _take_tour(self, bound: float) -> None:
        """Share out the trips that the solution's tour leaves, and cut that solution off."""
        instance, model = self.instance, self._relaxation.model
        tour = read_tour(model, instance)
        driving, flown = duration(instance.truck, tour), sorted({*instance.customers} - {*tour})
        trips, flying, least = pack(instance, flown, max(driving, bound), self._cutoff, self.run)
        if max(driving, flying) < self.best.makespan:
            self.best = Schedule(tour, trips, max(driving, flying))
            self._limit_driving()
        if bound >= self._cutoff:
            return
        if least < self._cutoff:
            raise OutOfTime if self.run.deadline.passed else Unsolved
        self._relaxation.add_lasting_cut(pooled.trips_take(model, flown, self.best.makespan))

    def _without_hopeless_links(self, bound: float) -> Instance:
        """Using a link raises the root's bound by its reduced cost at least."""
        relaxation, end = self._relaxation, self.instance.end
        links = zip(relaxation.links.tolist(), relaxation.variables, strict=False)
        kept = [
            (i, j or end)
            for (i, j), variable in links
            if not variable.fixed
            and bound + relaxation.session.reduced_cost(variable) < self._cutoff
        ]
        return relaxation.instance.overriding(arcs=kept, sparse=True)

    def _children(self, bounds: Bounds, at: int, value: float) -> list[Bounds]:
        lower, upper = self._relaxation.variables[at].bounds
        return [
            {**bounds, at: own} for own in ((lower, math.floor(value)), (math.ceil(value), upper))
        ]

    def _branch(self, bounds: Bounds, bound: float) -> list[Node[Bounds]]:
        """Reliability branching, after Achterberg, Koch & Martin (2005)."""
        relaxation, room = self._relaxation, self._cutoff - bound
        values = relaxation.values()
        moves = np.column_stack([values - np.floor(values), np.ceil(values) - values])
        fractional = np.flatnonzero(moves.min(axis=1) > INTEGRAL).tolist()
        total = sum(self._gains.values(), np.full((2, 2), 1e-9))

        def score(gains: Floats) -> float:
            return float(np.clip(gains, 1e-3 * room, room).prod())

        def expected(at: int) -> float:
            gains, trials = self._gains.get(at, total)
            return score(moves[at] * gains / trials)

        best, tries = (-math.inf, list[Node[Bounds]]()), _TRIED
        for at in sorted(fractional, key=expected, reverse=True):
            relaxation.restrict(bounds)
            children = self._children(bounds, at, values[at])
            if not tries:
                break
            if at in self._gains and self._gains[at][1, 0] >= _RELIABLE:
                found = expected(at), [Node(bound, child) for child in children]
            else:
                tries, optima = tries - 1, []
                for child in children:
                    relaxation.restrict(child)
                    optima.append(max(bound, relaxation.solve()))
                gains = np.minimum(np.array(optima) - bound, room)
                self._gains[at] += [gains / moves[at], [1, 1]]
                found = score(gains), [*map(Node, optima, children)]
                if max(optima) >= self._cutoff:
                    return found[1]
            best = max(best, found, key=lambda own: own[0])
        return best[1]

    def _expand(self, bounds: Bounds, _: float) -> Iterator[Node[Bounds]]:
        """Dive along the better child, which finds plans early and keeps the cuts at hand."""
        while True:
            self.run.count("nodes")
            self._relaxation.restrict(bounds)
            bound = self._cut(_STALLED)
            children = (
                self._branch(bounds, bound) if bound < self._cutoff else [Node(bound, bounds)]
            )
            *others, better = sorted(children, key=lambda child: -child.bound)
            yield Node(math.inf, {}, self.best.makespan)
            yield from others
            if better.bound >= self._cutoff:
                yield better
                return
            bounds = better.state

    def _search(self) -> StopReason:
        self._open(self.instance)
        bound = self._cut(_STALLED_AT_ROOT, at_root=True)
        if bound < self._cutoff:
            self._open(self._without_hopeless_links(bound))
            bound = max(bound, self._cut(_STALLED_AT_ROOT, at_root=True))
        known = Node[Bounds](math.inf, {}, self.best.makespan)
        root = Node[Bounds](bound, {})
        tree = best_first(root, self._expand, self.run, ratio=_RATIO, incumbent=known)
        self.bound = max(self.bound, min(tree.bound, self._cutoff))
        return tree.stop_reason

    def search(self) -> StopReason:
        """`solver_limit` says that a relaxation, or a packing of trips, was left unsolved."""
        try:
            return self._search()
        except OutOfTime:
            return self.run.deadline.reason
        except Unsolved:
            return "solver_limit"
