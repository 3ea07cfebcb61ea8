"""What the callbacks of Gurobi, CPLEX and Xpress have in common."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Backend, Request, SolverStatus
from truckdrone.solvers_config.one_sided import OneSidedRows

#: The least that any of these solvers takes for infinity.
_INFINITE = 1e20


def unclamped(value: float) -> float:
    return value if abs(value) < _INFINITE else math.copysign(math.inf, value)


class Callbacks:
    """Those of one solve."""

    def __init__(self, backend: Backend, request: Request) -> None:
        self.backend, self.request = backend, request
        self.root_bound = -math.inf
        self._error: BaseException | None = None
        self._lock = threading.RLock()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """One thread at a time, and an error is kept for later: a solver would carry on."""
        try:
            with self._lock:
                yield
        except BaseException as error:
            self._error = self._error or error

    @property
    def must_stop(self) -> bool:
        return self._error is not None or self.request.deadline.passed

    def raise_error(self) -> None:
        if self._error is not None:
            raise self._error

    def status_after_a_stop(self) -> SolverStatus:
        """A solver may take Ctrl-C for itself while it runs."""
        if not self.request.deadline.passed:
            self.request.deadline.interrupt()
        return self.request.deadline.reason

    def log(self, text: str) -> None:
        with self.guarded():
            if self.backend.settings.log is not None:
                self.backend.settings.log(text)

    def report(self, objective: float, bound: float, nodes: float, at_root: bool) -> None:
        if at_root:
            self.root_bound = max(self.root_bound, unclamped(bound))
        if self.request.progress is not None:
            self.request.progress(unclamped(objective), unclamped(bound), int(nodes))

    def lazy_rows(self, values: Floats) -> OneSidedRows:
        assert self.request.lazy is not None
        width = self.backend.form.column_count
        rows = self.request.lazy(values[:width])
        self.backend.cuts += rows
        return OneSidedRows.of_cuts(rows, width)

    def user_cuts(self, values: Floats) -> OneSidedRows:
        assert self.request.user_cuts is not None
        width = self.backend.form.column_count
        return OneSidedRows.of_cuts(self.request.user_cuts(values[:width]), width)
