"""Cool chains of ruin-and-recreate on one fleet."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import rounds_kernel
from truckdrone.drivers.fleets.rounds_kernel import Heat
from truckdrone.drivers.fleets.routes_kernel import NOWHERE, Fleet
from truckdrone.drivers.fleets.ruin_kernel import Chain
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.constructions import usual_leg
from truckdrone.models.routing import RoutingInstance, Tour
from truckdrone.models.windows import day_start

#: The scale of the soft maximum over the routes' times, as a multiple of the temperature.
_SOFTNESS = 5.0
#: At the temperature 1, the share of its toll that a route pays for scarce time within its limit.
_THRIFT = 0.2
#: On short routes. A round takes longer in proportion to the flights that a route can hold.
_ROUNDS_PER_SECOND = 7e4
#: While customers are left out, the clock is read after so many rounds.
ROUNDS_UNWATCHED = 20


class Scale(NamedTuple):
    """What a customer usually adds to a route's time, and to the objective."""

    leg: float
    value: float


def scale_of_makespan(instance: RoutingInstance, fleet: Fleet, tours: list[Tour]) -> Scale:
    leg = usual_leg(instance.truck, *([*own.path] for own in tours))
    leg = leg or float(fleet.legs.max() + fleet.hops[fleet.hops < math.inf].max()) or 1.0
    # One route's progress counts for its share of the soft maximum, and in full towards the cost.
    return Scale(leg, leg * (1 / fleet.trucks + fleet.cost_weight))


@dataclass
class Annealer:
    instance: RoutingInstance
    fleet: Fleet
    scale: Scale
    run_rounds: Callable[[Fleet, Chain, Heat, int], None] = rounds_kernel.anneal
    #: It is shown each chain after each step.
    observe: Callable[[Chain], None] = lambda chain: None
    #: The best objective of all its chains so far, with times from the depot's opening.
    least: float = math.inf

    @property
    def before_the_start(self) -> float:
        """The part of the objective that the time before the depot's opening accounts for."""
        general = self.instance.general
        shares = 0 if self.fleet.priced else 1 + general.cost_weight * general.trucks
        return day_start(self.instance) * shares

    @property
    def cooling(self) -> Cooling:
        """Its temperatures are shares of the scale's value."""
        fleet = self.fleet
        work = fleet.customers * (1 + 2 * fleet.vehicles["drones"][0]) / fleet.trucks
        return Cooling(
            hot=1.2 if fleet.priced else 1.6,
            cold=0.015 if fleet.priced else 0.025,
            moves_per_second=_ROUNDS_PER_SECOND / (0.5 + work / 400),
            moves_for_full_heat=150,
            moves_per_chain=40,
            most_chains=8,
        )

    def advance(self, run: Run, chain: Chain, temperature: float, rounds: int) -> None:
        (leg, value), fleet = self.scale, self.fleet
        heat = Heat(
            temperature=value * temperature,
            softness=_SOFTNESS * leg * temperature,
            per_customer=value,
            per_time=value / leg,
            thrift=_THRIFT * math.sqrt(min(1.0, temperature)),
        )
        # Until everyone is served, a round can take a hundred times as long as usual.
        while math.isinf(chain.best[0]) and rounds > ROUNDS_UNWATCHED:
            self.run_rounds(fleet, chain, heat, ROUNDS_UNWATCHED)
            rounds = 0 if run.deadline.passed else rounds - ROUNDS_UNWATCHED
        self.run_rounds(fleet, chain, heat, rounds)
        self.observe(chain)

    def best_chain(
        self,
        run: Run,
        rounds: int | None,
        start: Callable[..., Chain],
        cooling: Cooling | None = None,
    ) -> Chain:
        """Cool the chains that `start` makes of seeds."""
        count, cooling = self.fleet.customers, cooling or self.cooling

        def started(k: int) -> Chain:
            chain = start(run.settings.seed, k)
            unbuilt = count > 0 and (chain.routes.stops["route"][1 : count + 1] == NOWHERE).all()
            self.advance(run, chain, cooling.cold, int(unbuilt))  # this times or builds its routes
            return chain

        def advance(chain: Chain, temperature: float, rounds: int, thread: int) -> None:
            self.advance(run, chain, temperature, rounds)
            self.least = min(self.least, chain.best[0])
            if not thread:  # an earlier cooling may have done better than this one
                run.report(self.least + self.before_the_start)

        quiet, budget = replace(run, nested=True), rounds if count else 0
        return cool(cooling, quiet, budget, count + 1, started, advance, lambda own: own.best[0])
