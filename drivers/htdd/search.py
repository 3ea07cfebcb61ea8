"""The methods `auto`, `exact` and `model`, which are those of any fleet."""

from truckdrone.drivers.fleets.search import methods_on_schedules
from truckdrone.formulations.htdd import schedules
from truckdrone.models.htdd import Plan

FLEET = methods_on_schedules(schedules, Plan)
