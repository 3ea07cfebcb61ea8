"""The HTDD's model, which is solved as that of any fleet."""

from truckdrone.drivers.fleets.search import model_on_schedules
from truckdrone.formulations.htdd import schedules

MODEL = model_on_schedules(schedules)
