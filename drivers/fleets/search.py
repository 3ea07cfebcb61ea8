"""A fleet's plan: by ruin-and-recreate, or from a model that starts from such a plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

from truckdrone.drivers.core.encoding import Encoding
from truckdrone.drivers.core.run import MethodResult, Run, Start
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.fleets.annealing import anneal, budget_of_auto, quick_rounds
from truckdrone.drivers.fleets.encoding import ENCODING, or_of_a_fleet
from truckdrone.drivers.fleets.model import read_plan
from truckdrone.models.routing import Plan, RoutingInstance, check
from truckdrone.models.routing.features import BEYOND_TANDEM
from truckdrone.models.windows import day_start

#: Gives a plan and its value in so many rounds, or else by the deadline.
Anneal = Callable[[Any, Run, int | None], tuple[Plan, float] | None]


def no_room(run: Run) -> MethodResult[Any]:
    run.note("no way was found to fit the parcels into the trucks")
    return MethodResult(stop_reason=run.stop_reason())


def searched(
    instance: RoutingInstance, run: Run, iterations: int | None, anneal: Anneal = anneal
) -> MethodResult[Plan]:
    searching, rounds = budget_of_auto(instance, run, iterations)
    found = anneal(instance, searching, rounds)
    return MethodResult(found and found[0], searching.stop_reason(rounds is not None))


def quick_start(
    instance: RoutingInstance,
    run: Run,
    anneal: Anneal = anneal,
    encoding: Encoding[Any, Plan] = ENCODING,
) -> Start | None:
    """For a formulation whose `build` takes a `horizon`."""
    if (found := anneal(instance, run.share(1 / 3), quick_rounds(instance))) is None:
        return None
    plan, value = found
    write = partial(encoding.write, instance, plan)
    # A cost says nothing about the time, and the search omits waits in the air.
    if "cost" in instance.features or {"cost_weight", "time_windows"} <= instance.features:
        return Start(plan, check(instance, plan).objective or value, write)
    # The builder adds the time until the last window opens.
    return Start(plan, value, write, {"horizon": (value - day_start(instance)) * (1 + 1e-5)})


def also_on_schedules(own: WholeModel[Any, Plan]) -> WholeModel[Any, Plan]:
    """For a problem with one truck, whose other features only the fleets' model honours."""

    def start(instance: RoutingInstance, run: Run) -> Start | None:
        return (quick_start if instance.features & BEYOND_TANDEM else own.quick_start)(
            instance, run
        )

    return replace(
        own,
        read_plan=or_of_a_fleet(own.read_plan, read_plan),
        faults=or_of_a_fleet(own.faults, lambda instance, model: ()),
        quick_start=start,
    )


def model_on_schedules(schedules: ModuleType) -> WholeModel[Any, Plan]:
    """For a problem whose drones each keep their own schedule."""
    return WholeModel([("drives",)], read_plan, schedules, quick_start)
