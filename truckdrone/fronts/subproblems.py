"""A point of a front is the optimum of a variant: a weighted sum, with limits on its two parts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

from truckdrone.catalogue.variants import problem_for
from truckdrone.fronts.archive import Archive, Entry, Values
from truckdrone.fronts.objectives import Modeller, Objective
from truckdrone.models.instance import parameters_of
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.schedule import Schedule
from truckdrone.models.variant import Variant, own_rules, violations_of

UNLIMITED = (math.inf, math.inf)
#: A solver keeps a limit only up to about this share of the front's range.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Subproblems:
    instance: RoutingInstance
    objectives: tuple[Objective, Objective]
    #: It gets every plan that a search with limits comes upon. These have yet to be checked.
    seen: Archive

    def of(
        self, weights: Values, limits: Values, spans: Values, modeller: Modeller | None = None
    ) -> RoutingInstance:
        original, seen = self.instance, self.seen
        (first_name, first), (second_name, second) = self.objectives
        terms = [
            (weight, own) for weight, own in zip(weights, (first, second), strict=True) if weight
        ]
        most = [limit + _TOLERANCE * span for limit, span in zip(limits, spans, strict=True)]
        has_rules = own_rules(original)

        def objective(_: Any, instance: Any, schedule: Schedule) -> float:
            return sum([weight * measure(instance, schedule) for weight, measure in terms])

        def violations(_: Any, instance: Any, schedule: Schedule) -> Iterator[tuple[str, float]]:
            broken = [*violations_of(original, schedule)] if has_rules else []
            values = first(instance, schedule), second(instance, schedule)
            if not (broken or seen.covering(values)) and schedule._keeps_base_rules:
                seen.add(Entry(values, schedule._plan))
            yield from broken
            if values[0] > most[0]:
                yield f"{first_name} is over its limit", (values[0] - limits[0]) / spans[0]
            if values[1] > most[1]:
                yield f"{second_name} is over its limit", (values[1] - limits[1]) / spans[1]

        def build(_: Any, instance: Any) -> Any:
            import pyomo.environ as pyo

            assert modeller is not None
            m, named = modeller(instance)
            m.front_parts = pyo.Expression(
                [0, 1], initialize=[named[first_name], named[second_name]]
            )
            parts = [*m.front_parts.values()]
            for own in m.component_objects(pyo.Objective):
                own.deactivate()
            m.front_sum = pyo.Objective(expr=weights[0] * parts[0] + weights[1] * parts[1])
            m.front_limits = pyo.ConstraintList()
            for part, limit in zip(parts, limits, strict=True):
                if limit < math.inf:
                    m.front_limits.add((None, part, limit))
            return m

        members: dict[str, Any] = {"objective": objective, "build": build if modeller else None}
        members |= {"violations": violations} if limits != UNLIMITED else {}
        # That module has no file, which messages would name as if it were the user's.
        members |= {"base": original.preset.problem, "__module__": "builtins"}
        parent = type(original.variant) if original.variant else Variant
        variant = type("front", (parent,), members)
        values = {name: getattr(original, name) for name in parameters_of(type(original))}
        instance = problem_for(variant).instance(original.sites, **values)
        # The search learns from the columns that are read, also by the original's rules.
        return cast(RoutingInstance, instance.overriding(columns_given=original.columns_given))
