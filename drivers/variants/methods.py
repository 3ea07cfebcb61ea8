"""The method `search`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from msgspec import UNSET

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.variants.network import network_of
from truckdrone.drivers.variants.search import Budget, Tournament
from truckdrone.drivers.variants.starts import (
    built_in_plan,
    nearest_built_in,
    nearest_neighbour_plans,
    sorted_plans,
    with_smaller_batteries,
)
from truckdrone.drivers.variants.tokens import Sequence, sequence_of
from truckdrone.drivers.variants.walker import Walker
from truckdrone.models.parameters import Count
from truckdrone.models.routing import Plan, Route, RoutingInstance, check, features
from truckdrone.models.variant import judged, keeps_base_problem, own_rules
from truckdrone.models.verdict import Verdict

HONOURS = features.TANDEM | features.GENERAL | features.HYBRID | features.QUEUES | features.ANYWHERE
#: The times between all nodes are held as matrices.
MAX_CUSTOMERS = 3000
#: A small instance is done after so many candidates per cubed customer, whatever time is left.
_ENOUGH = 500
#: The shares of the time for a built-in search: of the base problem; and of a problem with much the
#: same objective, if the variant has rules of its own and if it has none.
_BASE_SHARE, _SIMILAR_SHARE, _SAME_SHARE = 0.04, 0.05, 0.4
#: Such a search gets at most one of its rounds for so many candidates, and so many per squared
#: customer. Up to the given size, those rounds take less than its share of any usual time limit.
_CANDIDATES_PER_ROUND, _MOST_ROUNDS, _SOON_DONE = 50, 50, 12
#: The plan has yet to be checked, which takes this long per customer, and so many calls.
_CHECKING_SECONDS, _LAST_CALLS = 1e-4, 4
_FINALISTS = 5
#: With up to so many customers, a slow call is worth a note only if it takes this long.
_FEW, _VERY_SLOW_SECONDS = 20, 1e-3
#: Below so many candidates a second, a model has a fair chance to do better than the search.
_CRAWLING = 10_000


class Effort(NamedTuple):
    #: A budget that makes the search repeatable; and else the most candidates that it takes.
    iterations: int | None = None
    most: int | None = None
    #: The share of the run's time; that if the search crawls; and that if it finds nothing valid.
    share: float = 1.0
    crawling_share: float = 1.0
    patience: float = 1.0

    def candidates(self, customers: int) -> int:
        enough = self.most or _ENOUGH * (customers + 1) ** 3
        return enough if self.iterations is None else self.iterations


class Outcome(NamedTuple):
    """The best plan, which may break a rule, with the checker's verdict on it."""

    plan: Plan
    verdict: Verdict
    #: The candidates ran out, and not the time.
    finished: bool = True

    @property
    def value(self) -> float:
        return math.inf if self.verdict.objective is None else self.verdict.objective


def _outcome(instance: RoutingInstance, plan: Plan) -> Outcome:
    return Outcome(plan, judged(instance, plan, check(instance, plan)))


def _tidiest(instance: RoutingInstance, plan: Plan) -> Outcome:
    """Without the holds and the idle trucks, if the variant has no use for them."""
    depots = {instance.end_id, *(instance.ids[node] for node in instance.depot_nodes)}
    busy = tuple(own for own in plan.routes if own.flights or {*own.truck} - depots)
    changes: list[dict[str, Any]] = [{"holds": UNSET}]
    changes += [{"routes": busy or plan.routes[:1]}] * instance.unshadowed().idle_trucks_stay
    best = _outcome(instance, plan)
    for change in changes:
        if (tidier := replace(best.plan, **change)) != best.plan:
            other = _outcome(instance, tidier)
            best = other if other.verdict and other.value <= best.value else best
    return best


def _at_nodes(instance: RoutingInstance, run: Run) -> RoutingInstance:
    if instance.general.launch == "nodes":
        return instance
    run.note("`search` launches and recovers drones only at the sites")
    return replace(instance, launch="nodes")  # type: ignore[call-arg]


def _note_slow_calls(instance: RoutingInstance, walker: Walker, run: Run) -> None:
    seconds, judge = walker.judge.seconds_per_call, walker.judge
    matters = seconds > _VERY_SLOW_SECONDS or (judge.is_slow and len(instance.customers) > _FEW)
    if not matters or judge.simulates or keeps_base_problem(instance):
        return
    used = {"objective": judge.has_objective, "violations": judge.has_rules}
    called = " and ".join(filter(used.get, used))
    avoided = "`activities` and `plan`" if judge.reads_plan else "loops over the customers"
    run.note(
        f"a call of {called} takes {1e3 * seconds:.2g} ms, which is slow for the "
        f"search; in place of {avoided}, use the schedule's totals and NumPy arrays, as in "
        '`schedule.truck_distance` or `instance.column("priority") @ schedule.served_at`'
    )


def _built_in(instance: RoutingInstance, run: Run, effort: Effort, share: float) -> Plan | None:
    count, repeatable = len(instance.customers), effort.iterations is not None
    side = run.subtask() if repeatable else run.share(share)
    rounds = min(effort.candidates(count) // _CANDIDATES_PER_ROUND, _MOST_ROUNDS * count**2)
    # A budget of rounds that the time does not allow would leave that search hot.
    budget = rounds if repeatable or count <= _SOON_DONE else None
    return built_in_plan(instance, side.with_default_solver(), budget)


def best_plan(
    instance: RoutingInstance, run: Run, effort: Effort, built_in_start: bool = True
) -> Outcome:
    refuse_above(MAX_CUSTOMERS, instance, "`search`", instead=None)
    count, repeatable = len(instance.customers), effort.iterations is not None
    if not count:
        return _outcome(instance, Plan((Route(instance.sites_along([0, instance.end])),)))
    at_nodes = _at_nodes(instance, run)
    base = at_nodes.unshadowed()
    network = network_of(base)
    holds = base.plan_shape != "hybrid" and not keeps_base_problem(instance)

    def sequences(plans: Iterable[Plan | None]) -> Iterator[Sequence]:
        return filter(None, (sequence_of(base, network, plan) for plan in plans if plan))

    def share_of_the_rest(share: float) -> Run:
        seconds = run.deadline.remaining * (1.0 if repeatable else share)
        checking = _CHECKING_SECONDS * count + _LAST_CALLS * walker.judge.seconds_per_call
        return run.within(seconds - min(checking, seconds / 2))

    newcomers = sequences(nearest_neighbour_plans(base, network, run.settings.seed))
    starts = [
        next(newcomers),
        *sequences([run.start and run.start.plan, *sorted_plans(base, network)]),
    ]
    walker = Walker(at_nodes, network, starts[0], holds, run)
    budget = Budget(share_of_the_rest(effort.share), effort.candidates(count), repeatable)
    if built_in_start:
        starts += sequences([_built_in(base, budget.run, effort, _BASE_SHARE)])
    tournament = Tournament(walker, budget, holds)
    tournament.begin(starts)
    if built_in_start and (factors := walker.as_totals()) is not None:
        similar = filter(None, [nearest_built_in(base, factors)])
        share = _SIMILAR_SHARE if own_rules(instance) else _SAME_SHARE
        tournament.add(sequences(_built_in(own, budget.run, effort, share) for own in similar))
    for cautious in (
        with_smaller_batteries(base) if built_in_start and walker.judge.simulates else ()
    ):
        tournament.add(sequences([_built_in(cautious, budget.run, effort, _SIMILAR_SHARE)]))
    if tournament.members[0].valid:
        run.record.stats["start_objective"] = tournament.members[0].value
    tournament.polish()
    if tournament.speed < _CRAWLING and effort.crawling_share < effort.share:
        budget.run = share_of_the_rest(effort.crawling_share)
    tournament.play(newcomers, 1.0 if repeatable else effort.patience)

    run.count("candidates", walker.candidates)
    run.count("calls", walker.judge.calls)
    _note_slow_calls(instance, walker, run)
    # A rule without any tolerance may fail on the last digit in which the checker's times differ.
    finalists = [own for own in tournament.members[:_FINALISTS] if own.valid] or tournament.members[
        :1
    ]
    for finalist in finalists:
        if (best := _tidiest(instance, walker.plan(finalist.sequence))).verdict:
            break
    return best._replace(finished=walker.candidates >= budget.candidates)


def result_of(found: Outcome, run: Run) -> MethodResult[Plan]:
    run.running("search")
    if not found.verdict:
        run.note("no valid plan was found; in the nearest, " + "; ".join(found.verdict.reasons[:3]))
    return MethodResult(found.plan if found.verdict else None, run.stop_reason(found.finished))


def search(
    instance: RoutingInstance,
    run: Run,
    *,
    iterations: Count | None = None,
    built_in_start: bool = True,
) -> MethodResult[Plan]:
    """Anneal many plans, which the variant's objective and rules judge. It needs no model."""
    timed = run.for_auto(iterations)
    return result_of(best_plan(instance, timed, Effort(iterations), built_in_start), timed)
