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
    formulation = run.formulation_or(default_formulation(instance))
    if formulation.kind == "ordered":
        subproblem = Subproblem(instance, run)
        return subproblem.finding(subproblem.alone(instance.customers))

    def read_plan(built: Any) -> Plan:
        taken = sorted(chosen(built.takes))
        grouped = instance.several_targets_per_sortie
        visits = {k: tuple(nodes) if grouped else nodes[0] for k, *nodes in taken if nodes != [0]}
        return points.read_plan(instance, built, visits)

    provides = [(*points.PROVIDES, "takes")]
    finding = solve_whole(
        instance, run, formulation, provides=provides, read_plan=read_plan, gap=gap
    )
    finding.resolution = points.resolution(instance)
    return finding
