"""The TSP with a drone: the FSTSP under other default rules."""

from dataclasses import dataclass
from typing import ClassVar

from truckdrone.models import fstsp
from truckdrone.models.fstsp import Plan, check
from truckdrone.models.routing.rules import RulesName

__all__ = ["Instance", "Plan", "check"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(fstsp.Instance):
    problem: ClassVar[str] = "tspd"

    rules: RulesName = "poikonen"
