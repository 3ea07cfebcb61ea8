"""The fleets' search: ruin-and-recreate under annealing, whose routes are pooled under a cost."""

import copy
import math
from dataclasses import replace
from functools import partial

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets.annealer import ROUNDS_UNWATCHED, Annealer, Scale, scale_of_makespan
from truckdrone.drivers.fleets.chains import first_tours, plan_of, start_chain
from truckdrone.drivers.fleets.kernel_data import fleet_of, only_makespan_counts
from truckdrone.drivers.fleets.pooling import Pool
from truckdrone.drivers.fleets.routes_kernel import NOWHERE, Fleet
from truckdrone.drivers.fleets.ruin_kernel import Chain
from truckdrone.models.routing import Plan, RoutingInstance

#: Up to this size, `auto` without a limit needs only so many rounds per squared customer.
_SOON_SETTLED, _SETTLING_ROUNDS = 20, 1000
#: The plan has yet to be checked, which takes this long per customer.
_CHECKING_SECONDS = 1e-4
#: A start for a model gets so many rounds per cubed node, and at most so many.
_QUICK_ROUNDS, _MOST_QUICK_ROUNDS = 40, 100_000
#: A trial has a step for each customer, up to so many, at this temperature.
_TRIAL_STEPS, _TRIAL_HEAT = 200, 0.1
#: The scale is at least this multiple of the usual prize that the trial has lost.
_PRIZE_SCALE = 2.0
#: Under a cost, this share of the time goes to fresh starts. Each gets so many rounds per customer,
#: and more if there would be over so many starts.
_STARTING, _ROUNDS_PER_CUSTOMER, _MOST_STARTS = 0.75, 400, 20
#: Which customers to serve is settled more slowly, so then a start gets this many times as long.
_SLOWER_WITH_PRIZES = 3
#: The set-partitioning model may take this share of the rest.
_RECOMBINING = 0.5
#: The temperatures at which the fresh starts end, and at which the last cooling begins.
_SETTLED, _REHEATED = 0.06, 0.1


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


def _guessed_scale(instance: RoutingInstance, fleet: Fleet, prize: float) -> Scale:
    nearest = fleet.neighbours[:, :3].T[-1]
    leg = float(np.median(fleet.legs[np.arange(len(nearest)), nearest])) or 1.0
    per_time = fleet.truck_price + instance.general.wage if fleet.priced else 1.0
    return Scale(leg, leg * per_time or prize or instance.general.truck_fee or 1.0)


def _after_a_trial(instance: RoutingInstance, run: Run) -> Annealer:
    """A first plan shows the scale of the objective, and about how many trucks are of use."""
    fleet, prizes = fleet_of(instance), instance.node_prizes[instance.node_prizes < math.inf]
    prize = float(np.median(prizes)) if len(prizes) else 0.0
    trial = Annealer(instance, fleet, _guessed_scale(instance, fleet, prize))
    chain, brief = start_chain(fleet, {}, run.settings.seed), run.share(1 / 20)
    for step in range(min(fleet.customers, _TRIAL_STEPS)):
        if not step or not brief.deadline.passed:
            trial.advance(brief, chain, _TRIAL_HEAT, ROUNDS_UNWATCHED)
    totals, vehicles = chain.routes.totals, fleet.vehicles
    used, trucks = totals["served"] > 0, totals[: fleet.trucks]
    if math.isinf(chain.best[0]) or not used.any():
        return trial
    leg = float(trucks["driven"].sum() / (trucks["served"].sum() + 1)) or trial.scale.leg
    if not fleet.priced:
        return replace(trial, scale=Scale(leg, leg * (1 / len(totals) + fleet.cost_weight)))
    value = float((totals["cost"] - vehicles["fee"])[used].sum() / totals["served"].sum())
    left_out = chain.routes.stops["route"][: len(instance.ids)] == NOWHERE
    if len(lost := instance.node_prizes[left_out & (instance.node_prizes < math.inf)]):
        value = max(value, _PRIZE_SCALE * float(np.median(lost)))
    busy = np.bincount(vehicles["kind"], used)[: len(instance.by_depot)]
    fewer = fleet_of(instance, [2 * int(own) + 4 for own in busy])
    return Annealer(instance, fewer, Scale(leg, value or trial.scale.value))


def _pooled(annealer: Annealer, run: Run) -> Chain:
    """Cool fresh starts, recombine the routes that they have met, and cool the result again.

    The rough shape of a plan, such as its number of trucks, is settled early in a cooling. So
    many short ones do better than one long one.
    """
    fleet, pool = annealer.fleet, Pool(annealer.instance, annealer.fleet)
    annealer.observe, cooling = pool.collect, replace(annealer.cooling, most_chains=1)
    starting = run.within(_STARTING * run.deadline.remaining)
    rounds = starting.deadline.remaining * cooling.moves_per_second
    each = _ROUNDS_PER_CUSTOMER * fleet.customers * (_SLOWER_WITH_PRIZES if fleet.optional else 1)
    starts, best = int(np.clip(rounds / each, 1, _MOST_STARTS)), None
    for done in range(starts):
        brief = starting.within(starting.deadline.remaining / (starts - done))
        start = partial(start_chain, fleet, {}, done)
        if best is not None and math.isinf(best.best[0]):  # no plan has kept the limits yet
            start = partial(_continued, best)
        found = annealer.best_chain(brief, None, start, replace(cooling, cold=_SETTLED))
        best = found if best is None or found.best[0] <= best.best[0] else best
        if starting.deadline.passed:
            break
    assert best is not None
    start = partial(_continued, best)
    if math.isfinite(best.best[0]):
        start = partial(start_chain, fleet, pool.recombined(best, run.share(_RECOMBINING)))
    last = annealer.best_chain(run, None, start, replace(cooling, hot=_REHEATED))
    return min(last, best, key=lambda chain: chain.best[0])


def _continued(chain: Chain, *seeds: int) -> Chain:
    return copy.deepcopy(chain)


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
        return plan_of(instance, fleet, best.best_links), value + annealer.before_the_start
    if not run.nested:
        run.note(_failure(instance, best, value))
    return None


def _failure(instance: RoutingInstance, chain: Chain, value: float) -> str:
    if math.isfinite(value):
        return f"the quickest plan found ends at {value:g}, beyond max_duration"
    routes, prizes = chain.routes.stops["route"], instance.node_prizes
    unserved = [j for j in instance.customers if routes[j] == NOWHERE and prizes[j] == math.inf]
    if not unserved:
        return "no plan was found whose routes are all open and short enough"
    if not instance.windows.restrict:
        return "no way was found to fit the parcels into the trucks"
    names = ", ".join(repr(instance.ids[j]) for j in unserved[:5]) + ", ..." * (len(unserved) > 5)
    return f"no plan was found that serves everyone in time; the last attempt left out {names}"
