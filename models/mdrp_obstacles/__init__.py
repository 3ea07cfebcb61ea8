"""The mothership among obstacles: the ship keeps to the water, and the drone flies anywhere."""

from truckdrone.models.mdrp_obstacles.checker import check
from truckdrone.models.mdrp_obstacles.instance import Instance
from truckdrone.models.sorties import PlanWithPath as Plan

__all__ = ["Instance", "Plan", "check"]
