"""The parallel drone scheduling TSP."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar

import msgspec
import numpy as np

from truckdrone.models.geometry import Floats, frozen
from truckdrone.models.instance import Flight
from truckdrone.models.parameters import Limit
from truckdrone.models.routing import Plan, check
from truckdrone.models.routing.instance import WithPrices

__all__ = ["Instance", "Plan", "check"]

Fleet = Annotated[int, msgspec.Meta(ge=0, le=10_000, description="a whole number from 0 to 10000")]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(WithPrices):
    """A truck makes one tour, while drones make round trips from the depot."""

    problem: ClassVar[str] = "pdstsp"
    plan_shape: ClassVar = "parallel"
    closes_at_start: ClassVar[bool] = True
    has_independent_drones: ClassVar[bool] = True

    drones: Fleet = 1
    endurance: Limit = math.inf
    open_route: bool = False

    def _implied(self) -> dict[str, Any]:
        from_depot = {"depot_drones": self.drones, "independent_endurance": self.endurance}
        return from_depot | {"drones": 0, "endurance": math.inf}

    @cached_property
    def round_trips(self) -> Floats:
        """Per node, a drone's time there and back."""
        nodes = np.arange(self.end + 1)
        return frozen(self.drone[0, nodes] + self.drone[nodes, self.end])

    @cached_property
    def in_range(self) -> tuple[int, ...]:
        """The customers that a drone can serve (C''), the longest trip first."""
        able = self.drone_may_serve & (self.round_trips <= self.independent.max_flight)
        able &= self.round_trips < self.drone.prohibitive
        nodes = np.flatnonzero(able & (self.drones > 0))
        return tuple(nodes[np.argsort(-self.round_trips[nodes], kind="stable")].tolist())

    def _offering(self, flights: list[Flight]) -> dict[str, Any]:
        offered = {j for _, j, _ in flights}
        return {"in_range": tuple(j for j in self.in_range if j in offered)}

    def horizon(self, longest_leg: float) -> float:
        return 2 * len(self.rows) * longest_leg  # a drone flies there and back

    @property
    def useful_drones(self) -> int:
        """If they are alike, no plan needs more than one for each customer in range."""
        return self.drones if self.model_is_extended else min(self.drones, len(self.in_range))
