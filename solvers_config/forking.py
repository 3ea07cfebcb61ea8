"""Make a solver that cannot be interrupted end on Ctrl-C, by running it in a forked process."""

import os
import pickle
import select
import signal
import sys
import warnings
from collections.abc import Callable
from typing import TypeVar

from truckdrone.models.errors import SolverError
from truckdrone.solvers_config.deadline import Deadline

Value = TypeVar("Value")
#: After the deadline, the solver's own time limit gets this long to hand back its best plan.
_GRACE_SECONDS = 0.6


def interruptible(solve: Callable[[], Value], deadline: Deadline) -> Value | None:
    """What `solve` returns, or None if it was ended. Only Linux forks safely enough for this."""
    if sys.platform != "linux":
        return solve()
    reading, writing = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads
        child = os.fork()
    if child == 0:
        try:
            die_with_parent()
            try:
                answer = solve(), None
            except Exception as error:
                answer = None, f"{type(error).__name__}: {error}"  # type: ignore[assignment]
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(answer, pipe)
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            while not select.select([pipe], [], [], 0.05)[0]:
                late = deadline.elapsed > 1.05 * deadline.limit + _GRACE_SECONDS
                if late or (deadline.passed and deadline.reason == "interrupted"):
                    return None
            value, failure = pickle.loads(pipe.read() or pickle.dumps((None, "it crashed")))
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if failure is not None:
        raise SolverError(f"the solver failed: {failure}")
    return value


def die_with_parent() -> None:
    """This works even while a solver holds the interpreter."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
