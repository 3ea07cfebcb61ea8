"""The travelling salesman problem: instance, plan and checker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from truckdrone.models.geometry import Floats
from truckdrone.models.holds import WithHolds, earliest_times, hold_faults
from truckdrone.models.instance import TruckInstance
from truckdrone.models.sites import Sites, numbered
from truckdrone.models.verdict import (
    Verdict,
    coverage_faults,
    round_trip_faults,
    tour_verdict,
    unknown_ids,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(TruckInstance):
    """A truck serves every customer on one tour."""

    problem: ClassVar[str] = "tsp"
    closes_at_start: ClassVar[bool] = True

    destination: str | None = None
    open_route: bool = False

    @classmethod
    def from_path_times(cls, times: Floats) -> Self:
        """The TSP whose tours are the paths from the first node of `times` to its last."""
        table = times[:-1, :-1].copy()
        table[:, 0] = times[:-1, -1]
        table[0, 0] = 0.0
        return cls(Sites(numbered(len(table)), truck_times=table))


@dataclass(frozen=True)
class Plan(WithHolds):
    tour: tuple[str, ...]

    @classmethod
    def along(cls, instance: TruckInstance, nodes: Sequence[int]) -> Self:
        return cls(instance.sites_along(nodes))


def check(instance: Instance, plan: Plan) -> Verdict:
    reasons = unknown_ids(instance, plan.tour) or (
        round_trip_faults(instance, plan.tour) + coverage_faults(instance, plan.tour)
    )
    if reasons := reasons or hold_faults(instance, plan):
        return Verdict(tuple(reasons))
    return tour_verdict(instance, plan.tour, earliest_times(instance, plan).service)
