"""The orders that the mothership's methods start from."""

from collections.abc import Sequence

from truckdrone.drivers.core.run import Run, refuse_above
from truckdrone.drivers.search.optimal_tours import MAX_CUSTOMERS, optimal_tour
from truckdrone.models.mdrp import Instance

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
            if flying > time or load > instance.max_load:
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


def tsp_sequence(instance: Instance, run: Run) -> tuple[int, ...]:
    """TSPSeq. The user's solver is for the cones, so the tour goes to the default one."""
    refuse_above(MAX_CUSTOMERS, instance, "a method that starts from an optimal tour")
    return tuple(optimal_tour(instance.truck, run.with_default_solver())[1:-1])
