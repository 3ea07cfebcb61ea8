"""Hybrid truck-drone delivery: trucks with a drone each, and drones that fly from the depot."""

from truckdrone.models.htdd.checker import check
from truckdrone.models.htdd.instance import Instance
from truckdrone.models.htdd.plan import Plan

__all__ = ["Instance", "Plan", "check"]
