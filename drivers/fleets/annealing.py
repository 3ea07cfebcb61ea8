"""Cool several ruin-and-recreate chains, and keep the best plan."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import rounds_kernel
from truckdrone.drivers.fleets.chains import first_tours, plan_of, start_chain
from truckdrone.drivers.fleets.kernel_data import TUNE, fleet_of, only_makespan_counts
from truckdrone.drivers.fleets.pooling import Pool
from truckdrone.drivers.fleets.rounds_kernel import Heat
from truckdrone.drivers.fleets.routes_kernel import NOWHERE, Fleet
from truckdrone.drivers.fleets.ruin_kernel import Chain
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.constructions import usual_leg
from truckdrone.models.routing import Plan, RoutingInstance, Tour
from truckdrone.models.windows import day_start

#: Up to this size, `auto` without a limit needs only so many rounds per squared customer.
_SOON_SETTLED, _SETTLING_ROUNDS = 20, 1000
#: The plan has yet to be checked, which takes this long per customer.
_CHECKING_SECONDS = 1e-4
#: A start for a model gets so many rounds per cubed node, and at most so many.
_QUICK_ROUNDS, _MOST_QUICK_ROUNDS = 40, 100_000
#: The scale of the soft maximum over the routes' times, as a multiple of the temperature.
_SOFTNESS = 5.0
#: On short routes. A round takes longer in proportion to the flights that a route can hold.
_ROUNDS_PER_SECOND = 8e4
#: While customers are left out, the clock is read after so many rounds.
_ROUNDS_UNWATCHED = 20
#: A trial runs that many rounds per customer, for up to so many customers.
_TRIAL_STEPS = 200


def quick_rounds(instance: RoutingInstance) -> int:
    return min(_QUICK_ROUNDS * instance.end**3, _MOST_QUICK_ROUNDS)


def budget_of_auto(
    instance: RoutingInstance, run: Run, rounds: int | None
) -> tuple[Run, int | None]:
    """The run for the search, and its rounds unless it is to go on until the deadline."""
    count, timed = len(instance.customers), run.for_auto(rounds)
    if rounds is None and run.unlimited and count <= _SOON_SETTLED:
        rounds = _SETTLING_ROUNDS * count**2
    return timed.within(timed.deadline.remaining - _CHECKING_SECONDS * count), rounds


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
    pool: Pool | None = None

    @property
    def cooling(self) -> Cooling:
        """Its temperatures are shares of the scale."""
        fleet = self.fleet
        work = fleet.customers * (1 + 2 * fleet.vehicles["drones"][0]) / fleet.trucks
        return Cooling(
            hot=TUNE.get("hot", 1.0 if fleet.priced else 1.6),
            cold=TUNE.get("cold", 0.02 if fleet.priced else 0.025),
            moves_per_second=_ROUNDS_PER_SECOND / (0.5 + work / 400),
            moves_for_full_heat=150,
            moves_per_chain=TUNE.get("per_chain", 15 if fleet.priced else 40),
            most_chains=TUNE.get("most_chains", 8),
        )

    def advance(self, run: Run, chain: Chain, temperature: float, rounds: int, _: int = 0) -> None:
        (leg, value), fleet = self.scale, self.fleet
        thrift = TUNE.get("thrift", 0.5) * math.sqrt(min(1.0, temperature))
        leeway = (
            TUNE.get("leeway", 0.2)
            * max(0.0, min(1.0, temperature) - TUNE.get("firm", 0.1))
            * fleet.priced
        )
        heat = Heat(
            value * temperature, _SOFTNESS * leg * temperature, value, value / leg, thrift, leeway
        )
        # Until everyone is served, a round can take a hundred times as long as usual.
        while math.isinf(chain.best[0]) and rounds > _ROUNDS_UNWATCHED:
            self.run_rounds(fleet, chain, heat, _ROUNDS_UNWATCHED)
            rounds = 0 if run.deadline.passed else rounds - _ROUNDS_UNWATCHED
        self.run_rounds(fleet, chain, heat, rounds)
        if self.pool is not None:
            self.pool.collect(chain, heat.temperature)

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

        offset, lately = _before_the_start(self.instance), dict[int, float]()

        def promise(chain: Chain) -> float:
            """The moving average of its plans' values, which may not keep the limits yet."""
            now, before = chain.present[0], lately.get(id(chain), math.inf)
            lately[id(chain)] = now if math.isinf(before) else 0.9 * before + 0.1 * now
            return lately[id(chain)]

        advance, budget = partial(self.advance, run), rounds if count else 0
        return cool(
            cooling,
            run,
            budget,
            count + 1,
            started,
            advance,
            lambda c: c.best[0] + offset,
            promise if TUNE.get("promise", self.fleet.priced) else None,
        )


def _before_the_start(instance: RoutingInstance) -> float:
    """The part of the objective that the time before the depot's opening accounts for."""
    general = instance.general
    shares = 0 if general.objective == "cost" else 1 + general.cost_weight * general.trucks
    return day_start(instance) * shares


def _after_a_trial(instance: RoutingInstance, run: Run) -> Annealer:
    """A first plan shows the scale of the objective, and about how many trucks are of use."""
    fleet, count = fleet_of(instance), len(instance.customers)
    nearest = fleet.legs[
        np.arange(len(fleet.legs)), fleet.neighbours[:, -1] if count < 4 else fleet.neighbours[:, 2]
    ]
    leg = float(np.median(nearest)) or 1.0
    prizes = instance.node_prizes[instance.node_prizes < math.inf]
    value = leg * (fleet.truck_price + instance.general.wage if fleet.priced else 1.0)
    value = (
        value or float(np.median(prizes) if len(prizes) else 0) or instance.general.truck_fee or 1.0
    )
    trial = Annealer(instance, fleet, Scale(leg, value))
    chain, brief = start_chain(fleet, {}, run.settings.seed), run.share(1 / 20)
    for _ in range(1 + min(count, _TRIAL_STEPS) if count else 0):
        trial.advance(brief, chain, 0.1, _ROUNDS_UNWATCHED)
        if brief.deadline.passed:
            break
    totals, vehicles = chain.routes.totals, fleet.vehicles
    used = totals["served"] > 0
    if math.isinf(chain.best[0]) or not used.any():
        return trial
    trucks, served = totals[: fleet.trucks], totals["served"].sum()
    leg = float(trucks["driven"].sum() / (trucks["served"].sum() + 1)) or leg
    if not fleet.priced:
        return replace(trial, scale=Scale(leg, leg * (1 / len(totals) + fleet.cost_weight)))
    value = float((totals["cost"] - vehicles["fee"])[used].sum() / served) or value
    if fleet.optional and (vehicles["limit"] < math.inf).any():  # prizes compete for the time
        value = max(value, 0.5 * float(np.median(prizes)))
    busy = np.bincount(vehicles["kind"], used)[: len(instance.by_depot)]
    return Annealer(
        instance, fleet_of(instance, [2 * int(own) + 4 for own in busy]), Scale(leg, value)
    )


def _pooled(annealer: Annealer, run: Run) -> Chain:
    """Cool the chains, recombine the routes that they have met, and polish the result."""
    fleet, pool = annealer.fleet, Pool(annealer.instance, annealer.fleet)
    cooling = annealer.cooling
    searching = run.within(TUNE.get("share", 0.85) * run.deadline.remaining)
    best = replace(annealer, pool=pool).best_chain(searching, None, partial(start_chain, fleet, {}))
    if math.isinf(best.best[0]):
        return annealer.best_chain(run, None, lambda *seeds: copy.deepcopy(best))
    first = best.best[0]
    tours = pool.recombined(best, run.share(2 / 3))
    brief = replace(
        cooling, hot=TUNE.get("rehot", 3) * cooling.cold, cold=cooling.cold / 2, most_chains=1
    )
    polished = annealer.best_chain(
        replace(run, nested=True), None, partial(start_chain, fleet, tours), brief
    )
    run.record.stats["gain"] = 100 * (1 - polished.best[0] / first) if first else 0
    return min(best, polished, key=lambda chain: chain.best[0])


def anneal(instance: RoutingInstance, run: Run, rounds: int | None) -> tuple[Plan, float] | None:
    """The best plan after `rounds` rounds per thread, or by the deadline if that is None.

    None, and a note, if no plan was found that keeps the limits on load and time.
    """
    instance, tours = instance.unshadowed(), {}
    if instance.features & {"cost", "optional_customers", "several_depots"}:
        annealer = _after_a_trial(instance, run)
    else:
        fleet = fleet_of(instance)
        first = first_tours(instance, fleet.trucks, run.share(1 / 10))
        annealer = Annealer(instance, fleet, scale_of_makespan(instance, fleet, first))
        # Those routes would break the windows, so then the search builds its own.
        tours = {} if fleet.timed else dict(enumerate(first))
    fleet = annealer.fleet
    if fleet.priced and rounds is None and fleet.customers:
        best = _pooled(annealer, run)
    else:
        best = annealer.best_chain(run, rounds, partial(start_chain, fleet, tours))
    idle_time = (instance.general.trucks - fleet.trucks) * instance.legs[0, instance.end]
    value = float(best.best[0] + instance.general.cost_weight * idle_time)
    unwatched = only_makespan_counts(instance) and not fleet.timed
    if math.isfinite(value) and not (unwatched and value > fleet.places["due"][instance.end]):
        return plan_of(instance, fleet, best.best_links), value + _before_the_start(instance)
    if not run.nested:
        run.note(_failure(instance, best, value))
    return None


def _failure(instance: RoutingInstance, chain: Chain, value: float) -> str:
    if math.isfinite(value):
        return f"the quickest plan found ends at {value:g}, beyond max_duration"
    absent = (chain.routes.stops["route"][: len(instance.ids)] == NOWHERE) & np.isinf(
        instance.node_prizes
    )
    unserved = [j for j in instance.customers if absent[j]]
    if not unserved:
        return "no plan was found whose routes are all open and short enough"
    if not instance.windows.restrict:
        return "no way was found to fit the parcels into the trucks"
    names = ", ".join(repr(instance.ids[j]) for j in unserved[:5]) + ", ..." * (len(unserved) > 5)
    return f"no plan was found that serves everyone in time; the last attempt left out {names}"
