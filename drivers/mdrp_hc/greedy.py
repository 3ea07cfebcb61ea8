"""GSGC and GSGC+S: Poikonen (2018), Sections 4.7.3.3 and 4.7.3.4."""

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.mothership.first_orders import greedy_composition, tsp_sequence
from truckdrone.drivers.mothership.subproblem import Subproblem, mothership_method
from truckdrone.models.mdrp import Plan
from truckdrone.models.mdrp_hc import Instance
from truckdrone.models.parameters import Fraction


@mothership_method
def gsgc_slack(instance: Instance, run: Run, *, slack: Fraction = 0.2) -> MethodResult[Plan]:
    """GSGC that leaves the share `slack` of each sortie's range for flying out and back."""
    composition = greedy_composition(instance, tsp_sequence(instance, run), slack)
    return Subproblem(instance, run).result(composition)


def gsgc(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Greedy sequence, greedy composition: fill each sortie along an optimal tour."""
    return gsgc_slack(instance, run, slack=0.0)
