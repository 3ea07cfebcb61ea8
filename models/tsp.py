"""The travelling salesman problem."""

from dataclasses import dataclass
from typing import ClassVar, Self

from truckdrone.models.geometry import Floats
from truckdrone.models.routing import Plan, RoutingInstance, check
from truckdrone.models.sites import Sites, numbered

__all__ = ["Instance", "Plan", "check"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(RoutingInstance):
    """A truck serves every customer on one tour."""

    problem: ClassVar[str] = "tsp"
    plan_shape: ClassVar = "tour"
    closes_at_start: ClassVar[bool] = True

    destination: str | None = None
    open_route: bool = False

    def horizon(self, longest_leg: float) -> float:
        return len(self.rows) * longest_leg

    @classmethod
    def from_path_times(cls, times: Floats) -> Self:
        """The TSP whose tours are the paths from the first node of `times` to its last."""
        table = times[:-1, :-1].copy()
        table[:, 0] = times[:-1, -1]
        table[0, 0] = 0.0
        return cls(Sites(numbered(len(table)), truck_times=table))
