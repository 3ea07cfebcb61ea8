"""One instance, plan and checker for all problems that route trucks and drones between nodes."""

from truckdrone.models.routing.checker import check
from truckdrone.models.routing.instance import RoutingInstance, WithCarriedDrones
from truckdrone.models.routing.plan import Flight, Plan, Route, Sortie, Step, Task, Tour

__all__ = [
    "Flight",
    "Plan",
    "Route",
    "RoutingInstance",
    "Sortie",
    "Step",
    "Task",
    "Tour",
    "WithCarriedDrones",
    "check",
]
