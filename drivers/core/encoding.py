"""A plan in terms of a model's variables: the reverse of reading one from a solution."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple

from truckdrone.drivers.core.building import set_start
from truckdrone.drivers.core.run import InstanceT, PlanT
from truckdrone.models.instance import Instance

#: By the name of an integer component, the indices at which it is 1. It is 0 at all others.
Choices = Mapping[str, Sequence[Any]]
#: By the name of a continuous component, its values at some indices.
Coordinates = Mapping[str, Mapping[Any, float]]


class ClockReading(NamedTuple):
    """When, by a solved model, a customer's service or the flight to it begins."""

    node: int
    before: Literal["service", "launch"]
    #: A variable or an expression.
    time: Any


def named_clocks(instance: Instance, model: Any, flown: Iterable[int] = ()) -> list[ClockReading]:
    """Those of `m.served_at[j]`, and of `m.launched_at[j]` for the customers `flown`."""
    served, launched = (getattr(model, name, {}) for name in ("served_at", "launched_at"))
    clocks = [ClockReading(j, "service", served[j]) for j in instance.customers if j in served]
    return clocks + [ClockReading(j, "launch", launched[j]) for j in flown if j in launched]


@dataclass(frozen=True)
class Encoding(Generic[InstanceT, PlanT]):
    choices: Callable[[InstanceT, PlanT, Any], Choices]
    coordinates: Callable[[InstanceT, PlanT, Any], Coordinates] = lambda instance, plan, model: {}
    #: The visits that a model for a fixed order needs, to hold this plan.
    order: Callable[[InstanceT, PlanT], Sequence[Any]] | None = None
    #: The times in the solved model that gave this plan, where it has any.
    clocks: Callable[[InstanceT, PlanT, Any], list[ClockReading]] = lambda instance, plan, model: []

    def write(self, instance: InstanceT, plan: PlanT, model: Any) -> None:
        """Give the integer variables the plan's values, as a start for a solver."""
        for name, indices in self.choices(instance, plan, model).items():
            set_start(model.component(name), indices)
