"""A tournament of annealers. Each round cools fewer plans, for longer and from less heat.

Heat is stated as a rate of steps uphill, from which the kernel finds the temperature. So it means
the same whatever the scale of the objective.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, cycle, islice

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.variants.tokens import Sequence
from truckdrone.drivers.variants.walker import Found, Walker
from truckdrone.models.geometry import Floats

#: The steps uphill per move: as the first round begins, as the last one does, and as any ends.
_HOT, _WARM, _COLD = 0.05, 0.008, 0.0004
#: The best start is first polished with this share of the budget, from this rate down to that.
_POLISHING_SHARE, _POLISHING_RATE, _FROZEN = 0.04, 0.002, 0.0001
#: A cooling needs this many candidates, times the number of customers to this power.
_LENGTH, _LENGTH_POWER = 80, 1.5
#: The first round's share of the budget and its most plans; and one in so many goes on to the next.
_FIRST_SHARE, _MOST_PLANS, _THINNING = 0.35, 200, 3
#: A cooling has at least so many stages, each of at most so many seconds or candidates.
_STAGES, _STAGE_SECONDS, _STAGE_CANDIDATES = 15, 0.03, 5000
#: The temperature moves by a share that lets it keep up with the cooling, but not jump about.
_PACE, _SLOWEST_PACE, _QUICKEST_PACE = 2500, 0.005, 0.2
#: Rules are priced so that they are kept for this share of the time, as a cooling begins and ends.
_KEPT_WHEN_HOT, _KEPT_WHEN_COLD, _REPRICING = 0.2, 0.7, 30
#: The estimates begin with so many samples, taken in batches, within this share of the budget.
_FIRST_SAMPLES, _BATCH, _SAMPLING_SHARE = 240, 8, 0.12
#: A good estimate stands in for a slow objective until this share is spent.
_ROUGH_SHARE = 0.8
#: Later batches test the estimates, and take at most this share of the time.
_AUDITING_SHARE = 0.03


@dataclass
class Budget:
    """It is spent at the run's deadline, or after so many candidates."""

    run: Run
    candidates: int
    #: Then nothing but a stop depends on the clock, so a seed always gives the same plan.
    repeatable: bool

    def spent(self, candidates: int) -> float:
        """As a share."""
        deadline = self.run.deadline
        if deadline.passed or candidates >= self.candidates:
            return 1.0
        by_clock = 0.0 if self.repeatable else deadline.elapsed / deadline.limit
        return max(by_clock, candidates / self.candidates)


class Tournament:
    def __init__(self, walker: Walker, budget: Budget, holds: bool) -> None:
        self.walker, self.budget, self._holds = walker, budget, holds
        #: From best to worst.
        self.members: list[Found] = []
        #: The candidates per second in the latest stage.
        self.speed = 0.0
        self._stage, self._auditing_seconds = _BATCH, 0.0

    @property
    def spent(self) -> float:
        return self.budget.spent(self.walker.candidates)

    def _enter(self, found: Found) -> None:
        if found.valid and not (self.members and self.members[0].rank() <= found.rank()):
            self.budget.run.report(found.value)
        by_rank = {own.rank(): own for own in (found, *self.members)}
        self.members = sorted(by_rank.values(), key=Found.rank)

    def _with_holds(self, sequence: Sequence) -> Iterator[Sequence]:
        """As it is; and waiting for each of the user's columns, one of which may be an opening."""
        yield sequence
        for times in self.walker.times if self._holds else ():
            for before in ("service", "launch"):
                held = sequence.copy()
                usable = np.isfinite(times) & (times > 0) & self.walker.network.nodes["is_customer"]
                held.holds[before] = np.where(usable, times, 0.0)
                if usable.any() and self.spent < _SAMPLING_SHARE:
                    yield held

    def add(self, starts: Iterable[Sequence]) -> None:
        for start in starts:
            if (
                self.members
                and self.budget.run.deadline.passed
                and self.walker.judge.seconds_per_call > _STAGE_SECONDS
            ):
                return
            if found := [*filter(None, map(self.walker.load, self._with_holds(start)))]:
                self._enter(min(found, key=Found.rank))

    def begin(self, starts: list[Sequence]) -> None:
        """Value the starts, and learn from their surroundings how the objective behaves."""
        walker = self.walker
        walker.judge.deadline = self.budget.run.deadline
        self.add(starts)
        for done, member in enumerate(self.members, 1):
            walker.load(member.sequence)
            share = done / len(self.members)
            while (
                walker.candidates < share * _FIRST_SAMPLES and self.spent < share * _SAMPLING_SHARE
            ):
                walker.sample(_BATCH)
        walker.calibrate()
        walker.refit()
        if self._holds and not self.members[0].valid and (openings := walker.openings()).any():
            self._begin_again(starts, openings)

    def _begin_again(self, starts: list[Sequence], openings: Floats) -> None:
        """With everyone waiting for their opening, only lateness is left to mend."""
        held = [start.copy() for start in starts]
        for own in held:
            own.holds["service"] = openings
        self.members = (
            sorted(filter(None, map(self.walker.load, held)), key=Found.rank) or self.members
        )

    def polish(self, share: float = _POLISHING_SHARE) -> None:
        """A good start must not be lost to the heat. This also shows how quick the search is."""
        self._cool(self.members[0].sequence, self.spent + share, _POLISHING_RATE, _FROZEN)

    def _candidates_in(self, share: float) -> float:
        budget = self.budget
        by_clock = math.inf if budget.repeatable else self.speed * budget.run.deadline.limit
        return max(1.0, share * min(budget.candidates, by_clock))

    def _audit(self) -> None:
        deadline = self.budget.run.deadline
        began = deadline.total_elapsed
        if self.budget.repeatable or self._auditing_seconds < _AUDITING_SHARE * began:
            self.walker.sample(2 if self.walker.judge.reads_plan else _BATCH)
            self._auditing_seconds += deadline.total_elapsed - began

    def _run_stage(self, length: float, uphill_rate: float) -> None:
        """Of a cooling that has about `length` candidates."""
        deadline, size = self.budget.run.deadline, min(length / _STAGES, _STAGE_CANDIDATES)
        if not self.budget.repeatable:
            size = min(size, self.speed * _STAGE_SECONDS, 2 * self._stage)
        self._stage, began = max(int(size), _BATCH), deadline.total_elapsed
        pace = min(max(_PACE / length, _SLOWEST_PACE), _QUICKEST_PACE)
        self.walker.advance(self._stage, uphill_rate, pace)
        self.speed = self._stage / (deadline.total_elapsed - began)

    def _cool(self, start: Sequence, until: float, hot: float, cold: float) -> None:
        """Until that share of the budget is spent."""
        walker, began, until = self.walker, self.spent, min(until, 1.0)
        if began >= until or not walker.load(start):
            return
        done, heat = 0.0, None
        walker.relax_prices()
        while done < 1:
            self._audit()
            self._run_stage(self._candidates_in(until - began), hot * (cold / hot) ** done)
            before, done = done, (self.spent - began) / (until - began)
            wanted = _KEPT_WHEN_HOT + (_KEPT_WHEN_COLD - _KEPT_WHEN_HOT) * done
            walker.reprice(_REPRICING * min(done - before, 1 / _STAGES), wanted)
            if heat is None and done > 1 / _STAGES:
                heat = walker.walk.temperatures.copy()
        walker.walk.temperatures[:] = heat  # the next cooling begins about as hot
        self._enter(walker.best())

    def _like_the_best(self, sequence: Sequence) -> Sequence:
        return Sequence(sequence.tokens, self.members[0].sequence.holds)

    def play(self, newcomers: Iterator[Sequence], patience: float = 1.0) -> None:
        """With all the budget; or with the share `patience` of it, if no plan is valid by then."""
        judge = self.walker.judge
        if self.walker.go_roughly(judge.reads_plan if self.budget.repeatable else judge.is_slow):
            self.polish()
            self._play(newcomers, _ROUGH_SHARE, patience)
            self.walker.go_roughly(False)
            self.polish(1.0)
        else:
            self._play(newcomers, 1.0, patience)

    def _play(self, newcomers: Iterator[Sequence], until: float, patience: float) -> None:
        customers = int(self.walker.network.nodes["is_customer"].sum())
        coolings = self._candidates_in(until - self.spent) / (_LENGTH * customers**_LENGTH_POWER)
        counts = [min(max(1, round(_FIRST_SHARE * coolings)), _MOST_PLANS)]
        while counts[-1] > 1 or (len(counts) == 1 and coolings > 1):
            counts.append(math.ceil(counts[-1] / _THINNING))
        # With less than one cooling's budget, there is no time to undo what heat does.
        heat = np.geomspace(_HOT, _WARM, len(counts)) * min(1.0, coolings)
        for played, count in enumerate(counts):
            began, left = self.spent, len(counts) - played
            share = (until - began) * (_FIRST_SHARE if left > 2 and not played else 1 / left)
            known = [member.sequence for member in self.members]
            entrants = cycle(known) if played else chain(known, map(self._like_the_best, newcomers))
            hot = max(float(heat[played]), _POLISHING_RATE)
            for done, start in enumerate(islice(entrants, count), 1):
                if self.spent >= (1.0 if self.members[0].valid else patience):
                    return
                self._cool(start, began + share * done / count, hot, min(_COLD, hot / 20))
            if left > 1:
                self.walker.refit()
