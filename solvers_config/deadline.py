"""One deadline for building, compiling and solving; Ctrl-C brings it forward to now."""

import _thread
import logging
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal


class OutOfTime(BaseException):
    """Ends work that has nothing to hand back. Like KeyboardInterrupt, it is no `Exception`."""


class Deadline:
    def __init__(self, seconds: float = math.inf, parent: "Deadline | None" = None) -> None:
        self.limit = seconds
        self._root: Deadline = parent._root if parent else self
        self._origin = time.perf_counter()
        self._interrupted = False
        self._abortable: Deadline | None = None
        self._timer_fired = self._grace = False
        self._start = self._root.elapsed if parent else 0.0

    @property
    def elapsed(self) -> float:
        return self.total_elapsed - self._start

    @property
    def total_elapsed(self) -> float:
        """The time since the outermost deadline was made."""
        return time.perf_counter() - self._root._origin

    @property
    def remaining(self) -> float:
        return (
            0.0
            if self._root._interrupted and not self._grace
            else max(0.0, self.limit - self.elapsed)
        )

    @property
    def passed(self) -> bool:
        return self.remaining == 0.0

    @property
    def reason(self) -> Literal["interrupted", "time_limit"]:
        return "interrupted" if self._root._interrupted else "time_limit"

    def within(self, seconds: float) -> "Deadline":
        """A deadline `seconds` from now, or this one if that is sooner."""
        return Deadline(min(seconds, self.remaining), self)

    def with_grace(self, seconds: float) -> "Deadline":
        """At least `seconds` from now, even after Ctrl-C: the time to finish the best plan."""
        extended = Deadline(max(seconds, self.remaining), self)
        extended._grace = self.remaining < seconds
        return extended

    def interrupt(self) -> None:
        self._root._interrupted = True

    def forgive(self, seconds: float) -> None:
        """Take `seconds` off the clock."""
        self._root._origin += seconds

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn the first Ctrl-C into a passed deadline; a second one raises as usual."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or previous is None:
            yield
            return
        signal.signal(signal.SIGINT, self._on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

    def _on_interrupt(self, *_: object) -> None:
        if self._timer_fired:
            self._timer_fired = False
        elif self._interrupted:
            raise KeyboardInterrupt
        else:
            self._interrupted = True
        if self._abortable is not None:
            self._abortable = None
            logging.getLogger("pyomo.core").addFilter(_drop_record)
            raise OutOfTime

    @contextmanager
    def abortable(self) -> Iterator[None]:
        """Raise OutOfTime inside Python code that never looks at the clock, such as a builder."""
        root = self._root
        if self.passed:
            raise OutOfTime
        if (
            threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) != root._on_interrupt
            or root._abortable is not None
        ):
            yield
            return
        timer = threading.Timer(min(self.remaining, threading.TIMEOUT_MAX), root._fire)
        try:
            root._abortable = self
            timer.start()
            yield
        finally:
            root._abortable = None
            timer.cancel()
            if timer.is_alive():
                timer.join()
            logging.getLogger("pyomo.core").removeFilter(_drop_record)

    def _fire(self) -> None:
        self._timer_fired = True
        _thread.interrupt_main()


def _drop_record(_: logging.LogRecord) -> bool:
    """Pyomo logs an aborted build as an error."""
    return False
