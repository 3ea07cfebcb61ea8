"""VAL and SOLN: the best operations for a fixed order."""

import math

import numpy as np

from truckdrone.drivers.launch_sites import graph_kernel as graph
from truckdrone.drivers.launch_sites.layout import Layout
from truckdrone.models.geometry import Ints
from truckdrone.models.mvdrp import Step
from truckdrone.solvers_config.deadline import Deadline, OutOfTime


class Partition:
    """An order with its labels."""

    def __init__(self, layout: Layout, order: Ints) -> None:
        self.layout, self.order, self.last = layout, np.array(order), len(order) - 2
        self.labels = graph.new_labels(layout)
        graph.begin(layout, self.order, self.labels, 1, self.last, 0)

    def settled(self, deadline: Deadline | None = None) -> "Partition":
        """Label the layers in turn, which a graph without cycles allows. Raises OutOfTime."""
        layout = self.layout
        layers = max(1, 20_000_000 // (layout.span * layout.near.shape[1] ** 2))
        for low in range(0, self.last, layers):
            if deadline is not None and deadline.passed:
                raise OutOfTime
            high = min(low + layers, self.last)
            graph.advance(layout, self.order, self.labels, low, high, self.last)
        return self

    def _finish(self) -> tuple[float, int]:
        layout = self.layout
        return graph.finish(layout, self.order, self.labels, self.last, layout.destination)

    @property
    def value(self) -> float:
        return self._finish()[0]

    def steps(self) -> list[Step]:
        layout, labels, order = self.layout, self.labels, self.order
        value, slot = self._finish()
        assert math.isfinite(value)
        steps, after = [], self.last
        while after:
            before, start = int(labels.launched_at[after, slot]), labels.launch_slot[after, slot]
            shares = (graph.share(layout, before, after, drone) for drone in range(layout.drones))
            flights = [tuple(order[a : b + 1 : step].tolist()) for a, b, step in shares if a <= b]
            sites = int(layout.near[order[before + 1], start]), int(layout.near[order[after], slot])
            steps.append(Step(*sites, tuple(flights) if labels.flew[after, slot] else ()))
            after, slot = before, labels.landing_slot[before, start]
        return steps[::-1]


def narrowed(layout: Layout, sites: int, span: int) -> Layout:
    """With only the first `sites` launch sites near each customer, and short operations."""
    return layout._replace(near=layout.near[:, :sites].copy(), span=min(span, layout.span))


def quick_partition(layout: Layout, order: Ints) -> Partition:
    """One that takes next to no time, whatever the size; it is infinite only if all are."""
    quick = Partition(narrowed(layout, 6, 4 * layout.drones), order).settled()
    return (
        quick
        if math.isfinite(quick.value)
        else Partition(narrowed(layout, 9999, 1), order).settled()
    )
