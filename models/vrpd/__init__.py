"""The vehicle routing problem with drones: several trucks, each with drones of its own."""

from truckdrone.models.vrpd.checker import check
from truckdrone.models.vrpd.instance import Instance
from truckdrone.models.vrpd.plan import Flight, Plan, Route, Sortie, Tour

__all__ = ["Flight", "Instance", "Plan", "Route", "Sortie", "Tour", "check"]
