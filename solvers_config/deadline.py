"""One deadline for building, compiling and solving; Ctrl-C brings it forward to now."""

import _thread
import logging
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Literal

#: An abort has this long to unwind. Then it counts as swallowed, and is raised again.
_UNWINDING_SECONDS = 0.25
#: An abort waits for these modules, as it could leave their locks and global state broken.
_FRAGILE = ("importlib.", "_frozen_importlib", "logging", "numba.core.", "pyomo.common.tee")


class OutOfTime(BaseException):
    """Ends work that has nothing to hand back. Like KeyboardInterrupt, it is no `Exception`."""


class Deadline:
    def __init__(self, seconds: float = math.inf, parent: "Deadline | None" = None) -> None:
        self.limit = seconds
        self._root: Deadline = parent._root if parent else self
        self._origin = time.perf_counter()
        self._interrupted = False
        self._abortable: Deadline | None = None
        self._aborted_at = -math.inf
        #: The frame that holds the abortable block.
        self._block: FrameType | None = None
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

    def extend(self, seconds: float) -> None:
        """Take `seconds` off the clock."""
        self._root._origin += seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.extend(time.perf_counter() - began)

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

    def _on_interrupt(self, _: int, frame: FrameType | None) -> None:
        if self._timer_fired:
            self._timer_fired = False
        elif self._interrupted:
            raise KeyboardInterrupt
        else:
            self._interrupted = True
        if self._abortable is not None and self._abortable.passed and self._may_abort(frame):
            self._aborted_at = time.perf_counter()
            logging.getLogger("pyomo").setLevel(logging.CRITICAL)  # it logs an abort as an error
            raise OutOfTime

    def _may_abort(self, frame: FrameType | None) -> bool:
        while frame is not None and frame is not self._block:
            if frame.f_globals.get("__name__", "").startswith(_FRAGILE):
                return False
            frame = frame.f_back
        return time.perf_counter() > self._aborted_at + _UNWINDING_SECONDS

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
        over, report_unraisable = threading.Event(), sys.unraisablehook
        log_level = logging.getLogger("pyomo").level

        def watch() -> None:
            while not over.wait(min(max(self.remaining, 0.005), 0.05)):
                # One at a time: a second signal on its way would be taken for Ctrl-C.
                if self.passed and root._abortable is not None and not root._timer_fired:
                    root._timer_fired = True
                    _thread.interrupt_main()

        def hide_abort(lost: Any) -> None:
            """Python drops an exception that is raised inside a finaliser."""
            if not isinstance(lost.exc_value, OutOfTime):
                report_unraisable(lost)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        root._block = sys._getframe(2)  # past contextlib's
        try:
            sys.unraisablehook, root._aborted_at, root._abortable = hide_abort, -math.inf, self
            yield
        except Exception:
            # A bare `except`, of which Pyomo has some, can turn the abort into any other error.
            if math.isinf(root._aborted_at):
                raise
        finally:
            try:
                root._abortable = None
            finally:  # the abort may have come just now
                root._abortable = root._block = None
                over.set()
                watcher.join()
                sys.unraisablehook = report_unraisable
                logging.getLogger("pyomo").setLevel(log_level)
        if math.isfinite(root._aborted_at):  # what was built after it cannot be trusted
            raise OutOfTime
