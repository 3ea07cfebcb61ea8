"""The multi-visit drone routing problem: drones with a battery, launched at given sites."""

from truckdrone.models.mvdrp.checker import check
from truckdrone.models.mvdrp.instance import Instance
from truckdrone.models.mvdrp.plan import Plan, Step, plan_of

__all__ = ["Instance", "Plan", "Step", "check", "plan_of"]
