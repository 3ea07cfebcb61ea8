"""The VRPD's method `model`."""

from dataclasses import replace

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.fleets.search import model_on_schedules
from truckdrone.drivers.vrpd import anywhere
from truckdrone.formulations.vrpd import schedules
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import Fraction
from truckdrone.models.vrpd import Instance, Plan

MODEL = model_on_schedules(schedules)


def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> MethodResult[Plan]:
    """Solve one Pyomo formulation as it stands."""
    if instance.launch == "anywhere":
        return anywhere.MODEL.solve(instance, replace(run, start=None), gap=gap)
    if run.formulation is not None and run.formulation.name == "anywhere":
        raise InputError("the formulation `anywhere` needs launch=anywhere")
    return MODEL.model(instance, run, gap=gap)
