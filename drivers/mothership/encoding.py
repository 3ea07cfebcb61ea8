"""A mothership's or a horsefly's plan as values of a model's variables."""

from typing import Any

from truckdrone.drivers.core.encoding import (
    Choices,
    ClockReading,
    Coordinates,
    Encoding,
)
from truckdrone.drivers.mothership.points import nodes_of
from truckdrone.formulations.cones import AXES
from truckdrone.models.mdrp import Instance, Plan


def order_of(instance: Instance, plan: Plan) -> tuple[Any, ...]:
    visits = [tuple(instance.node_of[site] for site in sortie.visit) for sortie in plan.sorties]
    return tuple(own if instance.several_targets_per_sortie else own[0] for own in visits)


def _numbers(plan: Plan, model: Any) -> range:
    """The model's number for each sortie. In a model of the whole problem, idle ones come first."""
    last = max((index[0] for index in getattr(model, "takes", ())), default=len(plan.sorties))
    return range(last + 1 - len(plan.sorties), last + 1)


def _choices(instance: Instance, plan: Plan, model: Any) -> Choices:
    if not hasattr(model, "takes"):
        return {}
    numbers = _numbers(plan, model)
    visits = zip(numbers, order_of(instance, plan), strict=True)
    idle = [(k, 0) for k in range(1, numbers.start)]
    return {"takes": [*idle, *((k, *nodes_of(visit)) for k, visit in visits)]}


def _coordinates(instance: Instance, plan: Plan, model: Any) -> Coordinates:
    ends = {"meets": "land"} if hasattr(model, "meets") else {"launch": "launch", "land": "land"}
    return {
        name: {
            (k, axis): float(instance.sites.to_plane(getattr(sortie, end))[axis])
            for k, sortie in zip(_numbers(plan, model), plan.sorties, strict=True)
            for axis in AXES
        }
        for name, end in ends.items()
    }


def _clocks(instance: Instance, plan: Plan, model: Any) -> list[ClockReading]:
    """`m.launched_at[k]` goes by the number of the sortie."""
    times = getattr(model, "launched_at", {})
    return [
        ClockReading(instance.node_of[sortie.visit[0]], "launch", times[k])
        for k, sortie in zip(_numbers(plan, model), plan.sorties, strict=True)
        if k in times
    ]


ENCODING = Encoding(_choices, _coordinates, order_of, _clocks)
