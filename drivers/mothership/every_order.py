"""Prove the optimum of an edited model, of which nothing may be assumed.

A ban on two targets in a row, say, can make a partial order dearer than its completions. So such
a model is asked about complete orders only. Partial orders are bounded by our own model of the
problem, which holds for every plan that the checker accepts; where that model is not at hand, or
the edit makes plans cheaper, every order is solved.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from truckdrone.drivers.core.ordered_model import Visits
from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.mothership.insertion_tree import (
    RATIO,
    InsertionTree,
    Partial,
    placements,
    size_of,
)
from truckdrone.drivers.mothership.points import resolution
from truckdrone.drivers.mothership.subproblem import Subproblem
from truckdrone.drivers.search.sequence_tree import Node, TreeResult, best_first, farthest_first
from truckdrone.models.mdrp import Plan
from truckdrone.models.variant import own_objective
from truckdrone.solvers_config.deadline import OutOfTime

#: So few orders are all solved, which also finds those that an edit has made cheaper.
_FEW_ORDERS = 720
#: The proof is given up after this many solves of the edited model: all orders of eight targets.
_MOST_ORDERS = 41_000
#: Two solves of one order agree to within this share.
_NOISE = 1e-4


class _Undercut(Exception):
    """The edited model values an order below our own, which is then no relaxation of it."""


def concluded(tree: InsertionTree, result: TreeResult[Partial], run: Run) -> MethodResult[Plan]:
    """What the tree found, if its bounds are known to hold; else what a search of all finds."""
    model = tree.subproblem
    if model.monotone or result.stop_reason != "completed":
        return tree.result(result)
    instance, count = model.instance, len(model.instance.customers)
    orders = math.factorial(count) * 2 ** ((count - 1) * instance.several_targets_per_sortie)
    ours = type(model)(instance, run.subtask().with_default_solver())
    known = None if result.best is None else Node(math.inf, result.best.visits, result.value)
    found = None
    if orders > _FEW_ORDERS and ours.formulation.unedited and not own_objective(instance):
        with suppress(_Undercut):
            found = _search(model, ours, known, run)
    if found is None and orders <= _MOST_ORDERS:
        found = _search(model, None, known, run)

    if found is None or (found.stop_reason != "completed" and not run.deadline.passed):
        run.note(
            f"{model.formulation.name} has too many orders to try them all, so there is no proof; "
            "set m.monotone = True in it if a further target can never lower its optimum"
        )
        if found is None:
            return tree.result(result)
        found.stop_reason = "completed"
    if found.best is None:
        infeasible = found.bound == math.inf
        return MethodResult(stop_reason="model_infeasible" if infeasible else found.stop_reason)
    bound = found.bound if model.gives_bounds else -math.inf
    return model.result(found.best, found.stop_reason, bound)


def _search(
    model: Subproblem, ours: Subproblem | None, known: Node[Visits] | None, run: Run
) -> TreeResult[Visits]:
    instance, solves_left = model.instance, _MOST_ORDERS
    targets = farthest_first(instance.truck.matrix, [0, instance.end], instance.customers)

    def at_least(visits: Visits, cutoff: float) -> float:
        return -math.inf if ours is None else ours.bound(visits, run.deadline, cutoff, False).bound

    def require_relaxation(bound: float, value: float) -> None:
        if value + _NOISE * abs(value) + resolution(instance) < bound:
            raise _Undercut

    def expand(visits: Visits, cutoff: float) -> Iterator[Node[Visits]]:
        nonlocal solves_left
        done = size_of(visits)
        for child in placements(instance, visits, targets[done], every=ours is None):
            run.count("nodes")
            bound = at_least(child, cutoff)
            if done + 1 < len(targets) or bound >= cutoff:
                yield Node(bound, child)
                continue
            if (solves_left := solves_left - 1) < 0:
                raise OutOfTime
            solution = model.bound(child, run.deadline, cutoff, complete=True)
            require_relaxation(bound, solution.objective)
            yield Node(max(bound, solution.bound), child, solution.objective)

    if known is not None and known.value is not None:
        with suppress(OutOfTime):
            require_relaxation(at_least(known.state, math.inf), known.value)
    return best_first(Node(-math.inf, ()), expand, run, ratio=RATIO, incumbent=known)
