"""The methods `auto`, `exact` and `model`, which are those of any fleet."""

from truckdrone.drivers.fleets.search import FleetMethods
from truckdrone.formulations.htdd import schedules
from truckdrone.models.htdd import Plan

FLEET = FleetMethods(schedules, Plan)
