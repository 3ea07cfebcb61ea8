"""GSGC and GSGC+S: Poikonen (2018), Sections 4.7.3.3 and 4.7.3.4."""

from collections.abc import Sequence

from truckdrone.drivers.mdrp.greedy import tsp_sequence
from truckdrone.drivers.mdrp.subproblem import Subproblem, mothership_method
from truckdrone.drivers.run import Finding, Run
from truckdrone.models.mdrp_hc import Instance
from truckdrone.models.parameters import Fraction

Composition = tuple[tuple[int, ...], ...]


def greedy_composition(instance: Instance, sequence: Sequence[int], slack: float) -> Composition:
    """Give each sortie in turn the longest run of targets that fits, less the `slack`."""
    time, energy = (1 - slack) * instance.endurance, (1 - slack) * instance.energy
    sorties, first = [], 0
    while first < len(sequence):
        fitting, flying = first, instance.drone_service[sequence[first]]
        load = instance.weights[sequence[first]]
        for last in range(first + 1, len(sequence)):
            flying += instance.hops(sequence[last - 1 : last + 1])[0] / instance.drone_speed
            flying += instance.drone_service[sequence[last]]
            load += instance.weights[sequence[last]]
            if flying > time or load > instance.payload:
                break
            if (
                energy < float("inf")
                and instance.hop_energy(tuple(sequence[first : last + 1])) > energy
            ):
                break
            if instance.truck[sequence[first], sequence[last]] < time:
                fitting = last
        sorties.append(tuple(sequence[first : fitting + 1]))
        first = fitting + 1
    return tuple(sorties)


@mothership_method
def gsgc_slack(instance: Instance, run: Run, *, slack: Fraction = 0.2) -> Finding:
    """GSGC that leaves the share `slack` of each sortie's range for flying out and back."""
    composition = greedy_composition(instance, tsp_sequence(instance, run), slack)
    return Subproblem(instance, run).finding(composition)


def gsgc(instance: Instance, run: Run) -> Finding:
    """Greedy sequence, greedy composition: fill each sortie along an optimal tour."""
    return gsgc_slack(instance, run, slack=0.0)
