"""Show the replay's timetable to the user's objective and rules, when the kernel asks for that."""

import ctypes
import math
import time
from collections import deque
from collections.abc import Callable
from functools import cached_property
from statistics import median
from typing import Any, NoReturn

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.variants.annealing_kernel import BROKEN, ROOM, RULE_PRICE, VALUE, Walk
from truckdrone.drivers.variants.network import TRUCK, Network, read_only
from truckdrone.drivers.variants.timetable import FIGURES, base_factors, distances
from truckdrone.drivers.variants.tokens import Sequence, plan_of
from truckdrone.models.errors import InputError
from truckdrone.models.routing import Plan, RoutingInstance
from truckdrone.models.routing.checker import replay
from truckdrone.models.schedule import Schedule
from truckdrone.models.variant import objective_of, own_objective, own_rules, violations_of

#: A rule that is broken by an amount of 0 is still broken.
_LEAST_AMOUNT = 1e-9
_TIMED_CALLS = 50
#: A call that takes this long costs as much as some dozens of replays.
_SLOW_SECONDS = 1e-4
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int32)


class ChangedSchedule(InputError):
    """The user's code writes to the schedule, whose arrays the search uses again."""


def _live_schedule(base: RoutingInstance, network: Network, walk: Walk) -> type[Schedule]:
    """The class of the schedules that read whatever the timetable holds just now."""
    table, factors, (driven, flown) = walk.table, base_factors(base), distances(base)
    figures, trucks = table.figures, int((network.lanes["kind"] == TRUCK).sum())
    numbers: Any = figures.data  # which gives plain floats, and quickly
    last, by_truck, by_drone = map(FIGURES.index, ("makespan", "truck_waiting", "drone_waiting"))
    excess = FIGURES.index("excess")

    def current_plan(_: Any) -> Plan:
        return plan_of(base, network, Sequence(walk.candidate, walk.current.holds), table.waits)

    def refuse(_: Any, name: str, value: Any) -> NoReturn:
        raise ValueError(f"schedule.{name} is read-only")

    arrays = {name: getattr(table, name) for name in ("served_at", "served", "flown", "truck_of")}
    arrays["ends"] = table.lanes["truck_end"][:trucks]
    members = {
        **{name: read_only(array) for name, array in arrays.items()},
        "makespan": property(lambda _: numbers[last]),
        "waiting": property(lambda _: numbers[by_truck] + numbers[by_drone]),
        "base_objective": property(lambda _: float(factors.dot(figures))),
        "truck_distance": property(lambda _: float(driven.dot(figures))),
        "drone_distance": property(lambda _: float(flown.dot(figures))),
        "activities": cached_property(lambda own: tuple(replay(base, own._plan).log)),
        "_plan": cached_property(current_plan),
        "_keeps_base_rules": property(lambda _: not numbers[excess]),
        "_instance": base,
        "__init__": object.__init__,
        "__setattr__": refuse,
    }
    return type("Schedule", (Schedule,), members)


class Judge:
    def __init__(self, instance: RoutingInstance, network: Network, walk: Walk, run: Run) -> None:
        self.instance, self.deadline, self.table = instance, run.deadline, walk.table
        self.schedule = _live_schedule(instance.unshadowed(), network, walk)
        self.has_objective, self.has_rules = own_objective(instance), own_rules(instance)
        self._message: Any = walk.message.data
        #: Set while the kernel's estimate is the objective, so that only the rules are called.
        self.trusting = False
        self.calls = 0
        self._seconds = deque[float](maxlen=_TIMED_CALLS)
        #: Has the user's code read the plan or its activities, which are slow to make?
        self.reads_plan = False
        #: Has it handed the schedule to `simulate`?
        self.simulates = False
        self.error: BaseException | None = None

    @property
    def seconds_per_call(self) -> float:
        return median(self._seconds)

    @property
    def is_slow(self) -> bool:
        return self.seconds_per_call > _SLOW_SECONDS

    def callback(self, answer: Callable[[], None]) -> Any:
        """A C function for the kernel. No exception can pass through that, so it is kept."""

        def guarded() -> bool:
            try:
                answer()
                return not self.deadline.passed
            except BaseException as error:
                self.error = error
                return False

        return _CALLBACK(guarded)

    def raise_any_error(self) -> None:
        error, self.error = self.error, None
        if error is not None:
            self._raise(error)

    def _raise(self, error: BaseException) -> NoReturn:
        if isinstance(error.__cause__, ValueError) and "read-only" in str(error.__cause__):
            raise ChangedSchedule(
                f"{error}; it must not change the schedule or a column, so work on a copy"
            ) from error
        raise error

    def _value(self, schedule: Schedule, estimate: float) -> float:
        """An objective need not make sense of a plan that breaks a rule."""
        try:
            return objective_of(self.instance, schedule)
        except InputError:
            if self.table.plan["excess"][0] or self._broken(schedule):
                return estimate
            raise

    def _broken(self, schedule: Schedule, most: float = math.inf) -> float:
        """The sum of the amounts, or a part of it that is over `most`."""
        total = 0.0
        try:
            for _, amount in violations_of(self.instance, schedule) if self.has_rules else ():
                total += float(amount) or _LEAST_AMOUNT
                if total > most:
                    break
        except InputError:
            if not self.table.plan["excess"][0]:
                raise
        return total

    def answer(self) -> None:
        """As much as it takes to accept or reject the candidate."""
        message, schedule = self._message, self.schedule()  # type: ignore[call-arg]
        self.calls += 1
        if not self.trusting:
            message[VALUE] = self._value(schedule, message[VALUE])
        if self.has_rules and (left := message[ROOM] - message[VALUE]) >= 0:
            message[BROKEN] = self._broken(schedule, left / message[RULE_PRICE])

    def verdict(self, estimate: float = 0.0) -> tuple[float, float]:
        """The value of what the timetable holds, and the amount by which it breaks the rules."""
        began, schedule = time.perf_counter(), self.schedule()  # type: ignore[call-arg]
        try:
            found = self._value(schedule, estimate), self._broken(schedule)
        except InputError as error:
            self._raise(error)
        self.calls += 1
        self._seconds.append(time.perf_counter() - began)
        self.reads_plan |= "_plan" in vars(schedule)
        self.simulates |= "_simulated" in vars(schedule)
        return found
