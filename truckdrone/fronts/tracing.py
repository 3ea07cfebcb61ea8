"""The function `front`: search for the extremes and the points between, and then prove them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

import msgspec
import numpy as np

from truckdrone.api.solving import checked_settings, solve
from truckdrone.catalogue import problem_of
from truckdrone.fronts.archive import Archive, Entry, Values, spans_of
from truckdrone.fronts.objectives import Measure, Modeller, modeller_for, objectives_of
from truckdrone.fronts.points import Front, Point
from truckdrone.fronts.subproblems import UNLIMITED, Subproblems
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import convert, seconds_allowed
from truckdrone.models.routing import Plan, RoutingInstance, check
from truckdrone.models.routing.shapes import document_of
from truckdrone.models.schedule import Schedule
from truckdrone.models.variant import violations_of
from truckdrone.result import Result
from truckdrone.risk.simulating import routing_instance
from truckdrone.solvers_config.deadline import Deadline

_Points = Annotated[int, msgspec.Meta(ge=2, description="a whole number, 2 or more")]
#: Points are told apart if they differ by this share of the front's range.
_RESOLUTION = 1e-4
#: The weight of the other objective, which breaks ties.
_TIE_BREAK = 1e-3
#: The search's share of the time if a proof follows.
_BEFORE_A_PROOF = 0.3
#: The lengths of the searches: for an extreme, for a weighted sum, and under a limit. Sums are the
#: quickest way to good plans, but only limits reach the hollows of a front.
_EXTREME, _SUM, _LIMITED = 3.0, 2.0, 1.0
#: Where searches end early, there are up to so many for each point.
_MOST_SEARCHES = 3
#: The time is divided as if there were at most so many points, so that each search gets somewhere.
_MOST_SHARES = 12
#: Checking the last plans takes this long for each point and customer.
_CHECKING_SECONDS = 1e-4


class _Tracer:
    def __init__(
        self, instance: RoutingInstance, objectives: Any, points: int, seconds: float
    ) -> None:
        self.instance, self.points = instance, points
        self.deadline = Deadline(
            seconds - min(seconds / 2, _CHECKING_SECONDS * points * instance.end)
        )
        self.objectives = objectives_of(instance, objectives)
        self.archive, self.seen = Archive(), Archive()
        self.subproblems = Subproblems(instance, self.objectives, self.seen)
        self.notes: list[str] = []
        self.interrupted = False

    @property
    def over(self) -> bool:
        return self.interrupted or self.deadline.passed

    @property
    def spans(self) -> Values:
        return spans_of([own.values for own in self.archive.entries] or [(1.0, 1.0)])

    def _checked(self, plan: Plan) -> Entry | None:
        instance = self.instance
        if not (verdict := check(instance, plan)):
            return None
        schedule = Schedule(instance, plan, verdict)
        if instance.variant and any(violations_of(instance, schedule)):
            return None
        first, second = (own.measure(instance, schedule) for own in self.objectives)
        return Entry((float(first), float(second)), plan)

    def _enter(self, plan: Plan) -> Entry | None:
        """Without its holds if they gain nothing. Returns the entry that is as good as the plan."""
        plans = [replace(plan, holds=msgspec.UNSET), plan] if plan.holds else [plan]
        entered = [self.archive.add(own) for own in filter(None, map(self._checked, plans))]
        for own in entered:
            self.seen.add(own)
        return entered[-1] if entered else None

    def _solve(
        self,
        weights: Values,
        limits: Values,
        seconds: float,
        modeller: Modeller | None,
        **more: Any,
    ) -> tuple[Result, Entry | None]:
        """From the best known plan within the limits."""
        instance = self.subproblems.of(weights, limits, self.spans, modeller)
        within = [own for own in self.archive.entries if np.less_equal(own.values, limits).all()]
        start = min(within, key=lambda own: np.dot(own.values, weights), default=None)
        result = solve(
            instance,
            "model" if modeller else "search",
            time_limit=max(seconds, 0.0),
            start=document_of(self.instance, start.plan) if start else None,
            **more,
        )
        self.deadline.extend(result.stats.get("jit_seconds", 0.0))
        self.interrupted |= result.stop_reason == "interrupted"
        if result.plan is None:
            self.notes = self.notes or result.notes[-1:]
            return result, None
        return result, self._enter(problem_of(instance).typed_plan(instance, result.plan))

    def _next_limit(self, tried: set[float]) -> float | None:
        """With points to spare, look in the largest gap. Else improve the least tended point."""
        chosen, step = [own.values for own in self.archive.best(self.points)], self.spans[0]
        gaps = sorted(pairwise(chosen), key=lambda g: (g[1][0] - g[0][0]) * (g[1][1] - g[0][1]))
        halves = [(left[0] + right[0]) / 2 for left, right in gaps]
        rests = [right[0] - _RESOLUTION * step for _, right in gaps]
        known = [first for first, _ in chosen[:-1]]
        known.sort(key=lambda first: -min(abs(first - limit) for limit in tried))
        limits = known if len(chosen) == self.points else [*halves, *rests, *known]
        return next((limit for limit in limits if limit not in tried), None)

    def _searches(self, sums: int) -> Iterator[tuple[Values, Values, float]]:
        """The weights, limits and length of each, which depend on what has been found so far."""
        yield (1.0, 0.0), UNLIMITED, _EXTREME
        yield (0.0, 1.0), UNLIMITED, _EXTREME
        if not self.archive.entries:
            return
        # Many plans may be as good in one value, and only the best of them in the other counts.
        tried = {self.archive.entries[0].values[0]}
        yield (0.0, 1.0), (min(tried), math.inf), _LIMITED
        yield (1.0, 0.0), (math.inf, self.archive.entries[-1].values[1]), _LIMITED
        shares = ((k + 1) / (sums + 1) for k in range(sums))
        for share in sorted(shares, key=lambda share: abs(share - 0.5)):
            spans = self.spans
            yield (share / spans[0], (1 - share) / spans[1]), UNLIMITED, _SUM
        while (limit := self._next_limit(tried)) is not None:
            tried.add(limit)
            spans = self.spans
            yield (_TIE_BREAK / spans[0], 1 / spans[1]), (limit, math.inf), _LIMITED

    def search(self, share: float, iterations: int | None, seed: int) -> None:
        count = min(self.points, _MOST_SHARES)
        sums, until = max(count - 3, count > 2), share * self.deadline.limit
        lengths_left = 2 * _EXTREME + sums * _SUM + count * _LIMITED
        for done, (weights, limits, length) in enumerate(self._searches(sums)):
            left = until - self.deadline.elapsed
            if done and (self.over or left <= 0 or done > _MOST_SEARCHES * self.points):
                return
            seconds = left * length / max(lengths_left, length)
            lengths_left -= length
            self._solve(weights, limits, seconds, None, iterations=iterations, seed=seed + done)
            for entry in self.seen.best(self.points):
                if not self.archive.covering(entry.values):
                    self._enter(entry.plan)

    def _settle(self, limits: Values, modeller: Modeller, shares: int, **more: Any) -> str:
        """The best plan within both limits is dominated by none. Returns the status."""
        spans = self.spans
        seconds = self.deadline.remaining / math.sqrt(shares)
        result, entry = self._solve((1.0, spans[0] / spans[1]), limits, seconds, modeller, **more)
        if entry and result.status == "optimal":
            entry.proven = True
        return result.status

    def prove(self, modeller: Modeller, **more: Any) -> bool:
        """True if the points are the whole front."""
        statuses = dict[Values, str]()
        while not self.over and self.archive.entries:
            chosen, spans = self.archive.best(self.points), self.spans
            boxes = [own.values for own in chosen if not own.proven]
            if whole := len(chosen) == len(self.archive.entries):
                corners = pairwise([UNLIMITED, *(own.values for own in chosen), UNLIMITED])
                steps = [_RESOLUTION * span for span in spans]
                boxes += [(right[0] - steps[0], left[1] - steps[1]) for left, right in corners]
            if not (untried := [box for box in boxes if box not in statuses]):
                return whole and all(statuses[box] == "infeasible" for box in boxes)
            statuses[untried[0]] = self._settle(untried[0], modeller, len(untried), **more)
        return False


def front(
    instance: Instance,
    objectives: Sequence[str | Measure] = ("makespan", "cost"),
    /,
    *,
    points: int = 8,
    time_limit: float | None = 60,
    iterations: int | None = None,
    prove: bool = True,
    solver: str | None = None,
    seed: int = 0,
) -> Front:
    """Find plans that trade two objectives against each other. On Ctrl-C, it returns those so far.

    Args:
        instance: A routing problem or a variant of one, from `read` or `generate`.
        objectives: Two values to minimise. Each is a function of the instance and a schedule, or
            ``"makespan"``, ``"cost"``, ``"truck_distance"``, ``"drone_distance"``, ``"waiting"``,
            ``"latency"``, ``"flown"``, ``"lost_prizes"`` or the problem's own ``"objective"``.
        points: The most points to return, with the two extremes.
        time_limit: The seconds for the whole front.
        iterations: A budget of candidates for each search, under which a seed repeats the search.
        prove: Whether to try proofs on a small instance, if a model states both objectives.
        solver: The solver for those proofs.
        seed: The seed of the random choices.

    Returns:
        A sequence of points, each with its `values`, its `plan`, and whether it is `proven`. It
        also has the methods `hypervolume` and `plot`.
    """
    routing, seed = routing_instance(instance, "front"), checked_settings(solver, seed=seed).seed
    count, seconds = convert("points", _Points, points), seconds_allowed(time_limit)
    tracer = _Tracer(routing, objectives, count, seconds)
    modeller = modeller_for(routing, objectives) if convert("prove", bool, prove) else None
    complete = False
    try:
        tracer.search(_BEFORE_A_PROOF if modeller else 1.0, iterations, seed)
        complete = modeller is not None and tracer.prove(modeller, solver=solver, seed=seed)
    except KeyboardInterrupt:  # between two solves, which catch it themselves
        pass
    found = tuple(
        Point(own.values, own.proven, document_of(routing, own.plan))
        for own in tracer.archive.best(count)
    )
    notes = [own for own in instance.notes if "cost" not in objectives or "prices" not in own]
    notes += [] if found else tracer.notes or ["no valid plan was found"]
    return Front(
        (tracer.objectives[0].name, tracer.objectives[1].name), found, complete, tuple(notes)
    )
