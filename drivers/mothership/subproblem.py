"""LENSEQ or LENCOMP, or a user's replacement, as all mothership methods solve it."""

import math
from types import ModuleType
from typing import Any, ClassVar

from truckdrone.drivers.core.ordered_model import OrderedModel, Visits
from truckdrone.drivers.core.run import (
    MethodResult,
    Run,
    StopReason,
    finite,
    refuse_above,
    unless_settled,
)
from truckdrone.drivers.mothership import points
from truckdrone.formulations.mdrp import lenseq
from truckdrone.formulations.mdrp_hc import lencomp
from truckdrone.models.mdrp import Instance, Plan
from truckdrone.solvers_config.deadline import OutOfTime

#: Past the deadline, the best order still has to be turned into points.
_GRACE_SECONDS = 0.6
#: For more visits than this, that would be too short.
_GRACE_VISITS = 1200


class Subproblem(OrderedModel):
    instance: Instance
    provides: ClassVar[tuple[str, ...]] = ("launch", "land")
    without_model: ClassVar[str] = "the ship visits each target"

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance = instance
        formulation = run.formulation_or(self.default())
        limit = min(self.default().MAX_CUSTOMERS, formulation.max_customers)
        refuse_above(limit, instance, f"the formulation `{formulation.name}`", instead=None)
        super().__init__(instance, run, formulation, self.provides)

    def default(self) -> ModuleType:
        return lencomp if self.instance.several_targets_per_sortie else lenseq

    def read_plan(self, model: Any, visits: Visits) -> Plan:
        return points.read_plan(self.instance, model, dict(enumerate(visits, 1)))

    def plan_without_model(self, visits: Visits) -> Plan:
        nodes = [j for visit in visits for j in points.nodes_of(visit)]
        return points.plan_without_flying(self.instance, nodes)

    def value(self, visits: Visits, run: Run | None = None) -> float:
        """lenSeq or lenComp. Raises OutOfTime."""
        return self.solve(visits, (run or self.run).deadline).objective

    def alone(self, nodes: Any) -> Visits:
        """The order in which each of `nodes` has a sortie of its own."""
        return tuple((j,) if self.instance.several_targets_per_sortie else j for j in nodes)

    def completed(self, visits: Visits) -> Visits:
        """`visits` with the missing targets put in where the ship's detour is least."""
        order, time = list(visits), self.instance.truck
        placed = {j for visit in visits for j in points.nodes_of(visit)}
        for new in (j for j in self.instance.customers if j not in placed):
            before = [0, *(points.nodes_of(visit)[-1] for visit in order)]
            after = [*(points.nodes_of(visit)[0] for visit in order), self.instance.end]
            detours = time[before, new] + time[new, after] - time[before, after]
            order.insert(int(detours.argmin()), *self.alone([new]))
        return tuple(order)

    def result(
        self, visits: Visits, stop_reason: StopReason = "completed", bound: float = -math.inf
    ) -> MethodResult[Plan]:
        """The plan for a complete order."""
        instance, deadline = self.instance, self.run.deadline
        result = MethodResult[Plan](
            None, stop_reason, finite(bound), resolution=points.resolution(instance)
        )
        try:
            grace = _GRACE_SECONDS if len(visits) <= _GRACE_VISITS else 0.0
            solved = self.solved_model(visits, deadline.with_grace(grace))
        except OutOfTime:
            result.stop_reason = deadline.reason
            if self.formulation.unedited:
                self.run.note(f"no time was left to place the sorties, so {self.without_model}")
                result.plan = self.plan_without_model(visits)
            return result
        if solved is None:
            self.run.note(f"{self.formulation.name} has no solution for the order that was chosen")
        else:
            result.plan = self.read_plan(solved[0], visits)
            result.model, result.model_objective = solved
        return result


def _settle(instance: Instance, run: Run) -> MethodResult[Plan] | None:
    """Settle, before a method runs, the instances with no targets or with no plan."""
    if cause := instance.impossible_target():
        run.note(cause)
        return MethodResult(stop_reason="model_infeasible")
    if not instance.customers:
        waiting = instance.objective == "waiting"
        return MethodResult(Plan(()), bound=0.0 if waiting else instance.truck[0, instance.end])
    return None


mothership_method = unless_settled(_settle)
