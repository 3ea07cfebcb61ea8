"""The method `model` for both mothership problems."""

from types import ModuleType
from typing import Any

from truckdrone.drivers.mdrp import points
from truckdrone.drivers.mdrp.subproblem import Subproblem, mothership_method
from truckdrone.drivers.run import Finding, Run
from truckdrone.drivers.whole_model import chosen, solve_whole
from truckdrone.formulations.mdrp import misocp
from truckdrone.formulations.mdrp_hc import misocp as misocp_hc
from truckdrone.models.mdrp import Instance, Plan
from truckdrone.models.parameters import Fraction


def default_formulation(instance: Instance) -> ModuleType:
    return misocp_hc if instance.several_targets_per_sortie else misocp


@mothership_method
def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> Finding:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    return solve_as_it_stands(instance, run, default_formulation(instance), Subproblem, gap)


def solve_as_it_stands(
    instance: Instance, run: Run, default: ModuleType, kind: type[Subproblem], gap: float | None
) -> Finding:
    subproblem, formulation = kind(instance, run), run.formulation_or(default)
    if formulation.kind == "ordered":
        return subproblem.finding(subproblem.alone(instance.customers))

    def read_plan(built: Any) -> Plan:
        taken = sorted(chosen(built.takes))
        if not instance.several_targets_per_sortie:
            return subproblem.read_plan(built, tuple(node for _, node in taken))
        visits = {k: tuple(nodes) for k, *nodes in taken if nodes != [0]}
        return points.read_plan(instance, built, visits)

    provides = [(*kind.provides, "takes")]
    finding = solve_whole(
        instance, run, formulation, provides=provides, read_plan=read_plan, gap=gap
    )
    finding.resolution = points.resolution(instance)
    return finding
