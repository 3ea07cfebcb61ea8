"""The mFSTSP of Murray & Raj (2020): one truck, several drones, and a driver who tends them."""

from truckdrone.models.mfstsp.instance import Instance
from truckdrone.models.routing import Plan, Task, check

__all__ = ["Instance", "Plan", "Task", "check"]
