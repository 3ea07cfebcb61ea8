"""The mFSTSP of Murray & Raj (2020): one truck, several drones, and a driver who tends them."""

from truckdrone.models.mfstsp.checker import check
from truckdrone.models.mfstsp.instance import Instance
from truckdrone.models.mfstsp.plan import Plan, Task

__all__ = ["Instance", "Plan", "Task", "check"]
