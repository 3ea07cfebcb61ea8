"""The tree in which each child inserts one more target into its parent's order.

Its bounds rest on Theorem 10 of Poikonen (2018): leaving a target out never costs more. That
holds for every variant of ours, since a plan stays valid and gets no dearer when a visit is cut
from it. An edited model may break it unseen, so `every_order` has the last word on those.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from truckdrone.drivers.core.ordered_model import Visits
from truckdrone.drivers.core.run import OPTIMALITY_GAP, MethodResult, Run, refuse_above
from truckdrone.drivers.mothership.points import nodes_of, resolution
from truckdrone.drivers.mothership.subproblem import Subproblem
from truckdrone.drivers.search.sequence_tree import (
    Node,
    TreeResult,
    best_first,
    farthest_first,
    insertions,
)
from truckdrone.models.mdrp import Instance, Plan
from truckdrone.solvers_config.backend import SolverResult

#: The search ends a little inside the gap at which a result is called optimal.
RATIO = 1 - 0.3 * OPTIMALITY_GAP


class Partial(NamedTuple):
    """A node of the tree: an order of some of the targets, and a bound on its value."""

    visits: Visits
    bound: float


ROOT = Node(-math.inf, Partial((), -math.inf))


def size_of(visits: Visits) -> int:
    return sum(len(nodes_of(visit)) for visit in visits)


def placements(
    instance: Instance, visits: Visits, target: int, every: bool = False
) -> Iterator[Visits]:
    """`visits` with `target` on a sortie of its own, or in the MDRP-HC on any that has room.

    With `every`, the instance's limits rule out no sortie.
    """
    if not instance.several_targets_per_sortie:
        yield from insertions(visits, target)
        return
    yield from insertions(visits, (target,))
    for k, sortie in enumerate(visits):
        for longer in insertions(sortie, target):
            if every or instance.may_share_a_sortie(longer):
                yield (*visits[:k], longer, *visits[k + 1 :])


class InsertionTree:
    def __init__(
        self,
        subproblem: Subproblem,
        branching_order: Sequence[int],
        children: Callable[[Visits, int], Iterable[Visits]] = insertions,
        evaluate: Callable[[Visits, float, Run], SolverResult] | None = None,
    ) -> None:
        self.subproblem, self.branching_order, self.children = subproblem, branching_order, children
        self.evaluate = evaluate or self._solve
        self.monotone = self.certified = True

    def _is_complete(self, visits: Visits) -> bool:
        return size_of(visits) == len(self.branching_order)

    def _solve(self, visits: Visits, cutoff: float, run: Run) -> SolverResult:
        return self.subproblem.bound(visits, run.deadline, cutoff, self._is_complete(visits))

    def node_for(self, visits: Visits, solution: SolverResult, parent: float) -> Node[Partial]:
        slack = 1e-5 * abs(parent) + resolution(self.subproblem.instance)
        self.monotone &= solution.objective >= parent - slack
        bound = parent if solution.status == "failed" else solution.bound
        if solution.status == "optimal" and bound == -math.inf:  # a local solver
            bound, self.certified = solution.objective, False
        return Node(
            bound, Partial(visits, bound), solution.objective if self._is_complete(visits) else None
        )

    def expand(self, state: Partial, cutoff: float, run: Run) -> Iterator[Node[Partial]]:
        visits, value = state
        for child in self.children(visits, self.branching_order[size_of(visits)]):
            run.count("nodes")
            yield self.node_for(child, self.evaluate(child, cutoff, run), value)

    def search(
        self, run: Run, incumbent: tuple[Visits, float] | None = None
    ) -> TreeResult[Partial]:
        known = incumbent and Node(incumbent[1], Partial(*incumbent), incumbent[1])
        expand = partial(self.expand, run=run)
        return best_first(ROOT, expand, run, ratio=RATIO, incumbent=known)

    def result(self, result: TreeResult[Partial]) -> MethodResult[Plan]:
        """The best plan, or the most promising order completed if there is none yet."""
        subproblem = self.subproblem
        if (promising := result.best or result.unfinished) is None:
            if not (self.monotone and subproblem.monotone):
                subproblem.run.note(f"{subproblem.formulation.name} allows no order that was tried")
                return MethodResult()
            infeasible = result.bound == math.inf
            return MethodResult(stop_reason="model_infeasible" if infeasible else "solver_failed")
        if not self.monotone:
            subproblem.run.note(
                f"in {subproblem.formulation.name} a further target can lower the optimum, "
                "so the search is a heuristic and gives no bound"
            )
        visits = subproblem.completed(promising.visits)
        valid = self.monotone and subproblem.monotone and self.certified and subproblem.gives_bounds
        bound = result.bound if valid else -math.inf
        return subproblem.result(visits, result.stop_reason, bound)


#: For the papers' trees.
MAX_CUSTOMERS = 200


def papers_branching_order(instance: Instance, targets: Sequence[int]) -> list[int]:
    """(L2) and (L10): the first target, then always the one farthest from those placed."""
    refuse_above(MAX_CUSTOMERS, instance, "branch-and-bound")
    placed = [0, instance.end, *targets[:1]]
    return [*targets[:1], *farthest_first(instance.truck.matrix, placed, targets[1:])]
