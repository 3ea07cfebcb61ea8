"""Cool several ruin-and-recreate chains, and keep the best plan."""

import math
from collections.abc import Callable
from functools import partial

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import routes_kernel as lists
from truckdrone.drivers.fleets import ruin_kernel as kernel
from truckdrone.drivers.fleets.chains import first_paths, fleet_of, plan_of, start_chain
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.constructions import usual_leg
from truckdrone.models.routing import Plan, RoutingInstance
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
_ROUNDS_PER_SECOND = 5e4
#: While customers are left out, the clock is read after so many rounds.
_ROUNDS_UNWATCHED = 20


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


def best_chain(
    instance: RoutingInstance,
    run: Run,
    rounds: int | None,
    fleet: lists.Fleet,
    paths: list[list[int]],
    start: Callable[..., kernel.Chain],
    run_rounds: Callable[[lists.Fleet, kernel.Chain, float, float, int], None],
) -> kernel.Chain:
    """Cool the chains that `start` makes of seeds. The `paths` set the temperature's scale."""
    count = len(instance.customers)
    leg = (
        usual_leg(instance.truck, *paths)
        or float(fleet.legs.max() + fleet.hops[:-1, :-1].max())
        or 1.0
    )
    per_second = _ROUNDS_PER_SECOND / (0.5 + count * (1 + 2 * fleet.drones[0]) / fleet.trucks / 400)
    cooling = Cooling(  # temperatures are shares of the first routes' mean leg
        hot=1.6,
        cold=0.025,
        moves_per_second=per_second,
        moves_for_full_heat=150,
        moves_per_chain=40,
        most_chains=8,
    )
    # One route's progress counts for its share of the soft maximum, and in full towards the cost.
    weight = 1 / fleet.trucks + instance.general.cost_weight

    def advance(chain: kernel.Chain, temperature: float, rounds: int, _: int) -> None:
        heat, softness = weight * leg * temperature, _SOFTNESS * leg * temperature
        # Until everyone is served, a round can take a hundred times as long as usual.
        while math.isinf(chain.best[0]) and rounds > _ROUNDS_UNWATCHED:
            run_rounds(fleet, chain, heat, softness, _ROUNDS_UNWATCHED)
            rounds = 0 if run.deadline.passed else rounds - _ROUNDS_UNWATCHED
        run_rounds(fleet, chain, heat, softness, rounds)

    def started(k: int) -> kernel.Chain:
        chain = start(run.settings.seed, k)
        unbuilt = count > 0 and (chain.routes.stops["route"][1 : count + 1] == lists.NOWHERE).all()
        advance(chain, cooling.cold, int(unbuilt), 0)  # this times its routes, or builds them
        return chain

    budget = rounds if count else 0
    offset = _before_the_start(instance)
    return cool(cooling, run, budget, count + 1, started, advance, lambda c: c.best[0] + offset)


def _before_the_start(instance: RoutingInstance) -> float:
    """The part of the objective that the time before the depot's opening accounts for."""
    return day_start(instance) * (1 + instance.general.cost_weight * instance.general.trucks)


def anneal(instance: RoutingInstance, run: Run, rounds: int | None) -> tuple[Plan, float] | None:
    """The best plan after `rounds` rounds per thread, or by the deadline if that is None.

    None, and a note, if no plan was found that keeps the limits on load and time.
    """
    fleet = fleet_of(instance)
    paths = first_paths(instance, fleet.trucks, run.share(1 / 10))
    # Those routes would break the windows, so then the search builds its own.
    start = partial(start_chain, fleet, [] if fleet.timed else paths)
    best = best_chain(instance, run, rounds, fleet, paths, start, kernel.anneal)
    idle_time = (instance.general.trucks - fleet.trucks) * instance.legs[0, -1]
    value = float(best.best[0] + instance.general.cost_weight * idle_time)
    if math.isfinite(value) and (fleet.timed or value <= fleet.due[-1]):
        return plan_of(instance, fleet, best.best_links), value + _before_the_start(instance)
    if not run.nested:
        run.note(_failure(instance, best, value))
    return None


def _failure(instance: RoutingInstance, chain: kernel.Chain, value: float) -> str:
    if math.isfinite(value):
        return f"the quickest plan found ends at {value:g}, beyond max_duration"
    if not instance.windows.restrict:
        return "no way was found to fit the parcels into the trucks"
    unserved = [j for j in instance.customers if chain.routes.stops["route"][j] == lists.NOWHERE]
    names = ", ".join(repr(instance.ids[j]) for j in unserved[:5]) + ", ..." * (len(unserved) > 5)
    return f"no plan was found that serves everyone in time; the last attempt left out {names}"
