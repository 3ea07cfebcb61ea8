"""The drones' schedule for a given set of trips, with a bound."""

from collections.abc import Collection
from typing import NamedTuple

from truckdrone.drivers.core.cut_loop import solve_with_cuts
from truckdrone.drivers.core.run import OPTIMALITY_GAP, Run
from truckdrone.drivers.pdstsp.balancing import balanced
from truckdrone.drivers.pdstsp.model import read_trips
from truckdrone.drivers.search.constructions import longest_first
from truckdrone.formulations.pdstsp import scheduling
from truckdrone.models.pdstsp import Instance
from truckdrone.solvers_config.opening import open_engine

#: The integer program gets this long. It can take hours to show that no closer fit exists.
_SECONDS = 2.0


class Packing(NamedTuple):
    trips: list[list[int]]
    makespan: float
    #: No schedule is quicker than this.
    least: float


def pack(
    instance: Instance, flown: Collection[int], enough: float, cutoff: float, run: Run
) -> Packing:
    """A schedule that ends by `enough` if one is found, or else the best below `cutoff`."""
    times, ranked = instance.round_trips, tuple(j for j in instance.in_range if j in flown)
    enough *= 1 + 0.1 * OPTIMALITY_GAP

    def makespan(trips: list[list[int]]) -> float:
        return float(max((times[own].sum() for own in trips), default=0.0))

    trips = balanced(times, longest_first(times, ranked, instance.useful_drones), enough)
    if makespan(trips) <= enough:
        return Packing(trips, makespan(trips), 0.0)
    model = scheduling.build(instance.overriding(in_range=ranked))
    model.makespan.setub(cutoff)
    solution = solve_with_cuts(model, open_engine(model, run.settings), run.subtask(_SECONDS))
    if solution.values is not None:
        trips = min(trips, read_trips(model), key=makespan)
    return Packing(trips, makespan(trips), min(solution.bound, makespan(trips)))
