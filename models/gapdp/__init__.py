"""Ground/aerial parcel delivery: the truck parks on a road while its drone flies within sight."""

from truckdrone.models.gapdp.checker import check
from truckdrone.models.gapdp.instance import Instance
from truckdrone.models.sorties import PlanWithPath as Plan

__all__ = ["Instance", "Plan", "check"]
