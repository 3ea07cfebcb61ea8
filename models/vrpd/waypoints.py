"""Where users' copies of the formulation `course` import its events."""

from truckdrone.models.routing.waypoints import Event

__all__ = ["Event"]
