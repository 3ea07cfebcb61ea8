"""The tree of `exact`: the paper's, with fewer nodes and far fewer solves."""

import math
from collections.abc import Iterator

import numpy as np

from truckdrone.drivers.core.ordered_model import Visits
from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.mothership.dual_kernel import Prices, fill_savings, insertion_bounds
from truckdrone.drivers.mothership.every_order import concluded
from truckdrone.drivers.mothership.insertion_tree import InsertionTree, Partial, placements, size_of
from truckdrone.drivers.mothership.points import nodes_of
from truckdrone.drivers.mothership.subproblem import Subproblem
from truckdrone.drivers.search.sequence_tree import Node, farthest_first, insertions
from truckdrone.models.geometry import Floats
from truckdrone.models.mdrp import Instance, Plan
from truckdrone.solvers_config.deadline import OutOfTime

#: The constraint whose multipliers put a price on the ship's displacement.
_RIDES = "ship_sails_with_drone"
#: Branching compares this many of the targets still to be placed.
_CANDIDATES = 8


def mirrored(visits: Visits) -> Visits:
    return tuple(visit[::-1] if isinstance(visit, tuple) else visit for visit in visits[::-1])


def _reversible(subproblem: Subproblem) -> bool:
    """Is every order as good backwards? That is known only of our own models."""
    instance = subproblem.instance
    one_way = instance.objective == "waiting" or instance.recharge or math.isfinite(instance.energy)
    round_trip = instance.closed and not instance.open_ended
    return subproblem.formulation.unedited and round_trip and not one_way


class Tree(InsertionTree):
    """Works with any model: one of each pair of mirror images, and sorties chosen as it goes."""

    def __init__(self, subproblem: Subproblem, reversible: bool) -> None:
        instance = subproblem.instance
        order = farthest_first(instance.truck.matrix, [0, instance.end], instance.customers)
        super().__init__(subproblem, order, self._children)
        self.reversible = reversible

    def _children(self, visits: Visits, target: int) -> list[Visits]:
        edited = not self.subproblem.formulation.unedited
        children = list(placements(self.subproblem.instance, visits, target, every=edited))
        if self.reversible and size_of(visits) == 1:
            return [child for child in children if nodes_of(child[0])[0] != target]
        return children


class _BoundTooHigh(Exception):
    """A solve came out below its dual bound, so the multipliers are too rough to prove with."""


class _DualTree(Tree):
    """Bounds children without solving them, and branches on the target with the fewest left.

    The model is solved for a child only when its turn comes.
    """

    def __init__(self, subproblem: Subproblem, reversible: bool) -> None:
        super().__init__(subproblem, reversible)
        self.sites = subproblem.instance.points / subproblem.instance.truck_speed
        self.sites -= self.sites[0]
        self.prices = _prices(subproblem.instance)
        self._stand_in: Subproblem | None = None

    def _multipliers(self, visits: Visits, run: Run) -> Floats | None:
        """Only Clarabel reads them, so for any other solver it solves the order again."""
        if run.settings.solver in (None, "clarabel"):
            return self.subproblem.last_engine.multipliers(_RIDES)
        if self._stand_in is None:
            self._stand_in = Subproblem(
                self.subproblem.instance, run.subtask().with_default_solver()
            )
        self._stand_in.solve(visits, run.deadline)
        run.record.solver = run.settings.solver
        return self._stand_in.last_engine.multipliers(_RIDES)

    def expand(self, state: Partial, cutoff: float, run: Run) -> Iterator[Node[Partial]]:
        visits, promised = state
        if len(visits) < 2:
            yield from super().expand(state, cutoff, run)
            return
        result = self.evaluate(visits, cutoff, run)
        run.count("nodes")
        node = self.node_for(visits, result, promised)
        if not self.monotone:
            raise _BoundTooHigh
        if node.value is not None or node.bound >= cutoff:
            yield node
            return

        instance = self.subproblem.instance
        waiting = [j for j in self.branching_order if j not in visits][:_CANDIDATES]
        found = self._multipliers(visits, run)
        if found is None or result.status != "optimal" or len(found) != 2 * len(visits) + 2:
            found = np.zeros(2 * len(visits) + 2)
        exact = found.reshape(-1, 2) * instance.truck_speed
        exact /= np.maximum(1.0, np.hypot(*exact.T))[:, None]
        sites = self.sites[[0, *visits, instance.end]]
        bounds = insertion_bounds(self.prices, sites, exact, self.sites[waiting])
        # A child's subtree grows steeply with the room that it has below the cutoff.
        room = np.maximum(min(cutoff, 2 * bounds.max()) - bounds, 0.0)
        best = int(np.argmin((room**4).sum(axis=1)))
        children = insertions(visits, waiting[best])
        for child, bound in zip(
            children, np.maximum(bounds[best], node.bound).tolist(), strict=True
        ):
            yield Node(bound, Partial(child, bound))


def _prices(instance: Instance) -> Prices:
    speed = instance.drone_speed / instance.truck_speed
    rings = [(1.0, 36), (0.5 + 0.5 / speed, 24), (1 / speed, 24)]
    circles = [r * np.exp(2j * np.pi * np.arange(count) / count) for r, count in rings]
    points = np.concatenate(circles)
    grid = np.column_stack([points.real, points.imag])
    # An optimal plan stays among the sites, which limits a sortie even without an endurance.
    longest = 2 * instance.diameter / instance.truck_speed + instance.drone_service.max()
    savings = np.empty((len(grid), len(grid)))
    prices = Prices(
        speed, min(instance.endurance, longest), 1 + instance.flight_penalty, grid, savings
    )
    fill_savings(prices)
    return prices


def has_dual_bounds(subproblem: Subproblem) -> bool:
    """The bounds are facts about the problem, so they cannot speak for a user's model."""
    instance = subproblem.instance
    return (
        subproblem.formulation.unedited
        and not (instance.several_targets_per_sortie or instance.open_ended or instance.radii.any())
        and instance.objective == "makespan"
        and instance.drone_speed > instance.truck_speed
    )


def prove(subproblem: Subproblem, incumbent: Visits, run: Run) -> MethodResult[Plan]:
    """Search the whole tree, starting from a known order."""
    try:
        value = subproblem.bound(incumbent, run.deadline, math.inf, complete=True).objective
    except OutOfTime:
        return subproblem.result(incumbent, run.deadline.reason)
    reversible = _reversible(subproblem)
    known = (incumbent, value) if math.isfinite(value) else None
    if has_dual_bounds(subproblem):
        try:
            run.running("insertion-tree-with-dual-bounds")
            tree: Tree = _DualTree(subproblem, reversible)
            return tree.result(tree.search(run, known))
        except _BoundTooHigh:
            pass
    run.running("insertion-tree")
    tree = Tree(subproblem, reversible)
    return concluded(tree, tree.search(run, known), run)
