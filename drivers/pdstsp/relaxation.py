"""The linear relaxation of `pooled` in a session, with the cuts that tighten it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.separation_kernel import Graph, blossoms, cut_off_sets, graph_of
from truckdrone.formulations.pdstsp import pooled
from truckdrone.models.geometry import Flags, Floats
from truckdrone.models.pdstsp import Instance
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.opening import collector_paused
from truckdrone.solvers_config.session import DriverSession

#: By the place of a variable in `Relaxation.variables`, its least and its greatest value.
Bounds = Mapping[int, tuple[int, int]]
#: A value this near to a whole number is taken for it.
INTEGRAL = 1e-6
#: Cuts that are slack are dropped once there are so many more than after the last time.
_NEW_CUTS_KEPT = 60
#: Blossoms are looked for if a round finds only so many subtours, and so many are added.
_FEW_SUBTOURS, _MOST_BLOSSOMS = 2, 6


class Unsolved(Exception):
    """The solver has failed on a relaxation, or has not settled how some trips can be packed."""


class Relaxation:
    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self._run = instance, run
        with run.deadline.abortable(), collector_paused():
            self.model = pooled.build(instance)
            self.session = DriverSession(self.model, run.settings)
        run.record.solver = self.session.solver
        links = self.model.joins if instance.symmetric else self.model.drives
        self.links = np.array(list(links), np.int64).reshape(-1, 2)
        #: The links, and then the visits.
        self.variables = np.array([*links.values(), *self.model.visits.values()], object)
        self._own_bounds = [variable.bounds for variable in self.variables]
        self._edge_of = np.sort(self.links, axis=1) @ [instance.end, 1]
        self._must_visit = ~np.isin(np.arange(instance.end), instance.in_range)
        self._bounds: Bounds = {}
        self._changed: list[Any] = []
        self._cuts: list[Any] = []
        self._dropped: list[Any] = []
        self._cuts_before_purge = 0

    def restrict(self, bounds: Bounds) -> None:
        """These bounds hold from now on, and no earlier ones."""
        for at in {at for at, _ in bounds.items() ^ self._bounds.items()}:
            self.variables[at].bounds = bounds.get(at, self._own_bounds[at])
            self._changed.append(self.variables[at])
        self._bounds = bounds

    def limit_driving(self, time: float) -> None:
        self.model.driving.setub(time)
        self._changed.append(self.model.driving)

    def add_lasting_cut(self, cut: Any) -> None:
        self._changed.append(self.model.cuts.add(cut))

    def solve(self) -> float:
        """The optimum, which is infinite if there is none. Raises OutOfTime."""
        changed, self._changed = self._changed, []
        answer = self.session.solve_by(self._run.deadline, True, changed)
        self._run.count("solves")
        while self._dropped:  # the session has seen them go
            del self.model.cuts[self._dropped.pop().index()]
        if answer.status in ("time_limit", "interrupted"):
            raise OutOfTime
        if answer.status == "infeasible":
            return math.inf
        if answer.status != "optimal" or answer.bound is None:
            raise Unsolved
        return answer.bound

    def values(self) -> Floats:
        return np.array([variable.value or 0.0 for variable in self.variables])

    def add_violated_cuts(self, values: Floats) -> bool:
        used = np.flatnonzero(values[: len(self.links)] > INTEGRAL)
        keys, edge = np.unique(self._edge_of[used], return_inverse=True)
        edges = np.column_stack(np.divmod(keys, self.instance.end))
        on_edges = np.bincount(edge, values[used], len(keys)).astype(float)
        graph = graph_of(edges, on_edges, self.instance.end)
        cuts = [*self._subtours(graph, values[len(self.links) :])]
        if len(cuts) <= _FEW_SUBTOURS:
            cuts += self._blossoms(graph, keys)
        added = [self.model.cuts.add(cut) for cut in cuts]
        self._cuts += added
        self._changed += added
        self._run.count("cuts", len(added))
        return bool(added)

    def _subtours(self, graph: Graph, visits: Floats) -> Iterator[Any]:
        size, seen = len(visits), set[bytes]()
        sets = np.zeros((size, 2, size), bool)
        # A cut is the stronger for a node that the truck cannot leave out.
        order = np.lexsort((-self.instance.round_trips[:size], ~self._must_visit, -visits.round(3)))
        found = cut_off_sets(graph, visits, order, sets)
        for node in order[found[order]].tolist():
            yield self._subtour(sets[node, 0], node)
            if (key := sets[node, 1].tobytes()) not in {*seen, sets[node, 0].tobytes()}:
                seen.add(key)
                yield self._subtour(sets[node, 1], node)
            if (wide := self._with_nearby_strays(sets[node, 0], visits)).sum() > sets[
                node, 0
            ].sum():
                yield self._subtour(wide, node)

    def _with_nearby_strays(self, inside: Flags, visits: Floats) -> Flags:
        """Also the nodes off the tour that lie nearest to the set, through which it could evade."""
        apart = self.instance.truck.matrix[: len(visits), : len(visits)]
        outside = ~inside & (visits > INTEGRAL)
        outside[0] = True
        return inside | ~outside & (apart[inside].min(axis=0) < apart[outside].min(axis=0))

    def _subtour(self, inside: Flags, node: int) -> Any:
        """In whichever of its two forms has fewer terms."""
        ends, links = inside[self.links].sum(axis=1), self.variables[: len(self.links)]
        if np.count_nonzero(ends == 2) + inside.sum() < np.count_nonzero(ends == 1):
            others = (j for j in np.flatnonzero(inside).tolist() if j != node)
            return pooled.no_subtour(self.model, links[ends == 2], others)
        return pooled.is_reached(self.model, links[ends == 1], node)

    def _blossoms(self, graph: Graph, keys: Any) -> Iterator[Any]:
        size, links = self.instance.end, self.variables[: len(self.links)]
        handles, teeth = np.zeros((size, size), bool), np.zeros((size, len(keys)), bool)
        found = np.flatnonzero(blossoms(graph, keys < size, handles, teeth)).tolist()
        distinct = {teeth[node].tobytes(): node for node in found}.values()
        for node in sorted(distinct, key=lambda node: teeth[node].sum())[:_MOST_BLOSSOMS]:
            border = handles[node][self.links].sum(axis=1) == 1
            tooth = np.isin(self._edge_of, keys[teeth[node]])
            yield pooled.blossom(links[border & ~tooth], links[tooth], int(teeth[node].sum()))

    def drop_slack_cuts(self) -> None:
        """Call this after a solve. A cut that is needed again will be found again."""
        if len(self._cuts) < self._cuts_before_purge:
            return
        slack = [cut for cut in self._cuts if self.session.dual(cut) == 0]
        for cut in slack:
            cut.deactivate()
        self._dropped += slack
        gone = set(map(id, slack))
        self._cuts = [cut for cut in self._cuts if id(cut) not in gone]
        self._changed += slack
        self._cuts_before_purge = len(self._cuts) + _NEW_CUTS_KEPT
