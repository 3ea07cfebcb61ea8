"""One truck and one drone that it carries: the FSTSP, and under other rules the TSP-D."""

from truckdrone.models.fstsp.checker import check
from truckdrone.models.fstsp.instance import Instance
from truckdrone.models.fstsp.plan import Plan, Step
from truckdrone.models.operations import Operation

__all__ = ["Instance", "Operation", "Plan", "Step", "check"]
