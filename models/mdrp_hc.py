"""The mothership with a high-capacity drone, which may visit several targets per sortie."""

import math
from dataclasses import dataclass
from typing import ClassVar

from truckdrone.models import mdrp
from truckdrone.models.mdrp import Plan, check
from truckdrone.models.parameters import Limit

__all__ = ["Instance", "Plan", "check"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(mdrp.Instance):
    problem: ClassVar[str] = "mdrp-hc"
    several_targets_per_sortie: ClassVar[bool] = True

    #: The most weight on one sortie.
    payload: Limit = math.inf

    @property
    def max_load(self) -> float:
        return self.payload

    def listed_order(self) -> list[tuple[int]]:
        return [(node,) for node in self.customers]

    def hop_energy(self, targets: tuple[int, ...]) -> float:
        """The energy spent between the first and the last of a sortie's `targets`."""
        hops = enumerate(self.hops(targets), 1)
        return sum(hop * self.drain(self.load(targets[done:])) for done, hop in hops)

    def may_share_a_sortie(self, targets: tuple[int, ...]) -> bool:
        """False only if no launch and landing points make this sortie feasible."""
        margin = 1 + 1e-9
        if self.load(targets) > self.payload * margin:
            return False
        if self.radii.any():
            return self.service(targets) <= self.endurance * margin
        flying = sum(self.hops(targets)) / self.drone_speed + self.service(targets)
        # Whatever the ship cannot sail of the way from first to last, the drone has to fly.
        [across] = self.hops((targets[0], targets[-1]))
        beyond = max(0.0, across - self.endurance * self.truck_speed)
        return (
            flying + beyond / self.drone_speed <= self.endurance * margin
            and self.hop_energy(targets) <= self.energy * margin
        )
