"""A plan in terms of a model's variables: the reverse of reading one from a solution."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from truckdrone.drivers.core.building import set_start
from truckdrone.drivers.core.run import InstanceT, PlanT

#: By the name of an integer component, the indices at which it is 1. It is 0 at all others.
Choices = Mapping[str, Sequence[Any]]
#: By the name of a continuous component, its values at some indices.
Coordinates = Mapping[str, Mapping[Any, float]]


@dataclass(frozen=True)
class Encoding(Generic[InstanceT, PlanT]):
    choices: Callable[[InstanceT, PlanT, Any], Choices]
    coordinates: Callable[[InstanceT, PlanT, Any], Coordinates] = lambda instance, plan, model: {}
    #: The visits that a model for a fixed order needs, to hold this plan.
    order: Callable[[InstanceT, PlanT], Sequence[Any]] | None = None

    def write(self, instance: InstanceT, plan: PlanT, model: Any) -> None:
        """Give the integer variables the plan's values, as a start for a solver."""
        for name, indices in self.choices(instance, plan, model).items():
            set_start(model.component(name), indices)
