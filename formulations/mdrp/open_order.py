"""An order left open, which turns a model for a fixed order into one for the whole problem."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from truckdrone.formulations.dominance import rests_on_dominance
from truckdrone.formulations.order import Order
from truckdrone.models.mdrp import Instance


class OpenOrder(Order):
    """Its "Params" are variables, which `choose` ties to the binary `m.takes[k, visit]`."""

    def __init__(self, instance: Instance, candidates: Sequence[Any]) -> None:
        super().__init__([None] * len(instance.customers))
        self._instance, self._candidates = instance, candidates
        self._stand_ins: list[tuple[Any, Callable[..., Any], list[Any]]] = []

    def param(self, rule: Callable[..., Any], *more: Sequence[Any], **keywords: Any) -> Any:
        def first_value(m: Any, k: int, *rest: Any) -> float:
            return float(rule(self._candidates[0], *rest))

        variable = pyo.Var(range(1, len(self) + 1), *more, initialize=first_value, **keywords)
        self._stand_ins.append((variable, rule, list(product(*more))))
        return variable

    def choose(self, m: Any, products: Sequence[str]) -> None:
        """Add `m.takes`. In the rows named in `products`, a stand-in multiplies a variable."""
        candidates = self._candidates
        m.VISITS = pyo.Set(initialize=candidates, dimen=None, doc="V")
        m.takes = pyo.Var(m.SORTIES, m.VISITS, domain=pyo.Binary, doc="z_kv")
        m.stand_in_follows_visit = pyo.ConstraintList()
        m.holds_if_taken = pyo.ConstraintList()

        @m.Constraint(m.SORTIES, doc="Σ_v z_kv = 1")
        def one_visit_per_sortie(m: Any, k: int) -> Any:
            return sum(m.takes[k, visit] for visit in candidates) == 1

        values = {}
        for variable, rule, rests in self._stand_ins:
            for k, rest in product(m.SORTIES, rests):
                entry = variable[k, *rest]
                own = values[id(entry)] = [float(rule(visit, *rest)) for visit in candidates]
                # Relative to the first, so that far-off coordinates stay out of the matrix.
                steps = ((x - own[0]) * m.takes[k, v] for v, x in zip(candidates, own, strict=True))
                m.stand_in_follows_visit.add(entry == own[0] + sum(steps))

        for name in filter(lambda name: hasattr(m, name), products):
            rests_on_dominance(m, self._instance)  # as `_at_most` does
            m.component(name).deactivate()
            for k, row in m.component(name).items():
                for place, visit in enumerate(candidates):
                    excess = replace_expressions(
                        row.body - row.upper, {key: own[place] for key, own in values.items()}
                    )
                    m.holds_if_taken.add(excess <= self._at_most(excess) * (1 - m.takes[k, visit]))

    def _at_most(self, excess: Any) -> float:
        """A big-M: an optimal plan stays among the sites, which bounds its flights and clock."""
        instance = self._instance
        reach, slowest = instance.diameter, min(instance.truck_speed, instance.drone_speed)
        per_target = (2 + instance.recharge) * 2 * reach / slowest + instance.min_wait
        horizon = len(self) * per_target + (1 + instance.recharge) * instance.drone_service.sum()
        largest = {"flies_out": reach, "flies_back": reach, "launched": horizon, "waiting": 0.0}
        extremes = {id(x): largest[x.parent_component().name] for x in identify_variables(excess)}
        return max(0.0, pyo.value(replace_expressions(excess, extremes)))


def with_open_order(build: Callable[[Any, Order], Any], instance: Instance) -> Any:
    """The whole problem, from a model for a fixed order of single targets."""
    order = OpenOrder(instance, list(instance.customers))
    m = build(instance, order)
    order.choose(m, products=["within_energy"])

    @m.Constraint(instance.customers, doc="Σ_k z_kv = 1")
    def visited_once(m: Any, target: int) -> Any:
        return sum(m.takes[k, target] for k in m.SORTIES) == 1

    return m
