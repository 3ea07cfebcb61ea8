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
