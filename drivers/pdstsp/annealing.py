"""Cool several ruin-and-recreate chains, and keep the best plan."""

from functools import partial

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.pdstsp import ruin_kernel as kernel
from truckdrone.drivers.pdstsp.chains import (
    FIRST_WEIGHT,
    Chain,
    Schedule,
    best_schedule,
    fleet_of,
    start_chain,
)
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.constructions import duration, nearest, usual_leg
from truckdrone.models.pdstsp import Instance

#: Temperatures are shares of the starting tour's mean leg.
COOLING = Cooling(
    hot=3.0,  # clusters change vehicles only when it is hot
    cold=0.02,
    moves_per_second=5e5,
    moves_for_full_heat=2000,
    heat_power=1.0,
    least_heat=0.1,
    moves_per_chain=20,
    most_chains=12,
)


def anneal(instance: Instance, run: Run, rounds: int | None) -> Schedule:
    """The best plan after `rounds` rounds per thread, or by the deadline if that is None."""
    tour = nearest(instance.truck)
    if not instance.customers:
        return Schedule(tour, [], duration(instance.truck, tour))
    fleet, leg = fleet_of(instance), usual_leg(instance.truck, tour)

    def advance(chain: Chain, temperature: float, count: int, _: int) -> None:
        kernel.anneal(fleet, chain.ring, chain.work, leg * temperature, count)

    start = partial(start_chain, fleet, tour, FIRST_WEIGHT, run.settings.seed)
    best = cool(COOLING, run, rounds, instance.end + 1, start, advance, Chain.makespan)
    return best_schedule(instance, fleet, best)


def quick_schedule(instance: Instance, run: Run) -> Schedule:
    """A good plan within a fraction of the time, as a start for a solver."""
    rounds = min(2 * instance.end**3, 300_000)
    return anneal(instance, run.share(1 / 3), rounds)
