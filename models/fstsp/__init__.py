"""The flying sidekick TSP: one truck, and one drone that it carries."""

from dataclasses import dataclass
from typing import Any, ClassVar

from truckdrone.models.routing import Plan, Step, WithCarriedDrones, check
from truckdrone.models.routing.rules import RulesName

__all__ = ["Instance", "Plan", "Step", "check"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(WithCarriedDrones):
    """A truck carries one drone, which serves `parcels` customers per flight at most."""

    problem: ClassVar[str] = "fstsp"
    plan_shape: ClassVar = "operations"

    rules: RulesName = "murray-chu"
    launch_overlaps_wait: bool | None = None

    def _implied(self) -> dict[str, Any]:
        return {"drones": 1, "handling": "driver"}
