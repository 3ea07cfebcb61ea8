"""The vehicle routing problem with drones: several trucks, each with drones of its own."""

from truckdrone.models.routing import Flight, Plan, Route, Sortie, Tour, check
from truckdrone.models.vrpd.instance import Instance

__all__ = ["Flight", "Instance", "Plan", "Route", "Sortie", "Tour", "check"]
