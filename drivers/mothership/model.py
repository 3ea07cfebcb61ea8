"""The method `model` for both mothership problems."""

from typing import Any

from truckdrone.drivers.core.building import chosen
from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.mothership import points
from truckdrone.drivers.mothership.subproblem import Subproblem, mothership_method
from truckdrone.models.mdrp import Instance, Plan
from truckdrone.models.parameters import Fraction


@mothership_method
def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> MethodResult[Plan]:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    return solve_as_it_stands(Subproblem(instance, run), gap)


def solve_as_it_stands(subproblem: Subproblem, gap: float | None) -> MethodResult[Plan]:
    instance, run, formulation = subproblem.instance, subproblem.run, subproblem.formulation
    if formulation.kind == "ordered":
        return subproblem.result(subproblem.alone(instance.customers))

    def read_plan(instance: Instance, built: Any) -> Plan:
        taken = sorted(chosen(built.takes))
        if not instance.several_targets_per_sortie:
            return subproblem.read_plan(built, tuple(node for _, node in taken))
        visits = {k: tuple(nodes) for k, *nodes in taken if nodes != [0]}
        return points.read_plan(instance, built, visits)

    result = WholeModel([(*subproblem.provides, "takes")], read_plan).solve(instance, run, gap=gap)
    result.resolution = points.resolution(instance)
    return result
