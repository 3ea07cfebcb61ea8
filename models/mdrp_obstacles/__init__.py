"""The mothership among obstacles: the ship keeps to the water, and the drone flies anywhere."""

from truckdrone.models.mdrp.plan import PlanWithPath as Plan
from truckdrone.models.mdrp_obstacles.checker import check
from truckdrone.models.mdrp_obstacles.instance import Instance

__all__ = ["Instance", "Plan", "check"]
