"""The tree in which each child inserts one more target into its parent's order.

Its bounds rest on Theorem 10 of Poikonen (2018): leaving a target out never costs more. That
holds for every variant of ours, since a plan stays valid and gets no dearer when a visit is cut
from it. An edited model may break it unseen, so `every_order` has the last word on those.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from truckdrone.drivers.mdrp.points import nodes_of, resolution
from truckdrone.drivers.mdrp.subproblem import Subproblem
from truckdrone.drivers.ordered_model import Visits
from truckdrone.drivers.run import OPTIMALITY_GAP, Finding, Run
from truckdrone.drivers.sequence_tree import Node, TreeResult, best_first, insertions
from truckdrone.solvers_config.backend import Outcome

#: The search ends a little inside the gap at which a result is called optimal.
RATIO = 1 - 0.3 * OPTIMALITY_GAP


def size_of(visits: Visits) -> int:
    return sum(len(nodes_of(visit)) for visit in visits)


def placements(instance: Any, visits: Visits, target: int, every: bool = False) -> Iterator[Visits]:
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
    """A state is (order, its value or its parent's)."""

    def __init__(
        self,
        subproblem: Subproblem,
        branching_order: Sequence[int],
        children: Callable[[Visits, int], Iterable[Visits]] = insertions,
        price: Callable[[Visits, float, Run], Outcome] | None = None,
    ) -> None:
        self.subproblem, self.branching_order, self.children = subproblem, branching_order, children
        self.price = price or self._solve
        self.monotone = self.certified = True

    def _is_whole(self, visits: Visits) -> bool:
        return size_of(visits) == len(self.branching_order)

    def _solve(self, visits: Visits, cutoff: float, run: Run) -> Outcome:
        return self.subproblem.bound(visits, run.deadline, cutoff, self._is_whole(visits))

    def priced(self, visits: Visits, outcome: Outcome, parent: float) -> Node:
        slack = 1e-5 * abs(parent) + resolution(self.subproblem.instance)
        self.monotone &= outcome.objective >= parent - slack
        bound = parent if outcome.ending == "failed" else outcome.bound
        if outcome.ending == "optimal" and bound == -math.inf:  # a local solver
            bound, self.certified = outcome.objective, False
        return Node(bound, (visits, bound), outcome.objective if self._is_whole(visits) else None)

    def expand(self, state: Any, cutoff: float, run: Run) -> Iterator[Node]:
        visits, value = state
        for child in self.children(visits, self.branching_order[size_of(visits)]):
            run.count("nodes")
            yield self.priced(child, self.price(child, cutoff, run), value)

    def search(self, run: Run, incumbent: tuple[Visits, float] | None = None) -> TreeResult:
        known = incumbent and Node(incumbent[1], incumbent, incumbent[1])
        return best_first(
            Node(-math.inf, ((), -math.inf)),
            lambda state, cutoff: self.expand(state, cutoff, run),
            run,
            ratio=RATIO,
            incumbent=known,
        )

    def finding(self, result: TreeResult) -> Finding:
        """The best plan, or the most promising order completed if there is none yet."""
        subproblem = self.subproblem
        if result.best is None and result.unfinished is None:
            if not (self.monotone and subproblem.monotone):
                subproblem.run.note(f"{subproblem.formulation.name} allows no order that was tried")
                return Finding()
            infeasible = result.bound == math.inf
            return Finding(stop_reason="model_infeasible" if infeasible else "solver_failed")
        if not self.monotone:
            subproblem.run.note(
                f"in {subproblem.formulation.name} a further target can lower the optimum, "
                "so the search is a heuristic and gives no bound"
            )
        visits = subproblem.completed((result.best or result.unfinished)[0])
        valid = self.monotone and subproblem.monotone and self.certified and subproblem.gives_bounds
        bound = result.bound if valid else -math.inf
        return subproblem.finding(visits, result.stop_reason, bound)
