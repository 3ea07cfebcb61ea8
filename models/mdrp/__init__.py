"""A mothership that moves freely in the plane and launches one drone to visit targets."""

from truckdrone.models.mdrp.checker import check
from truckdrone.models.mdrp.instance import Instance, PlainInstance
from truckdrone.models.sorties import Plan, Sortie

__all__ = ["Instance", "PlainInstance", "Plan", "Sortie", "check"]
