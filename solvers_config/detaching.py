"""Stop waiting for a solver that is deaf to Ctrl-C, by running it in a process or a thread."""

import os
import pickle
import select
import signal
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from truckdrone.models.errors import SolverError
from truckdrone.solvers_config.deadline import Deadline

Value = TypeVar("Value")
#: After the deadline, the solver's own time limit gets this long to hand back its best plan.
_GRACE_SECONDS = 0.6
_running: set[Future[None]] = set()


def _late(deadline: Deadline) -> bool:
    return deadline.elapsed > 1.05 * deadline.limit + _GRACE_SECONDS


def _interrupted(deadline: Deadline) -> bool:
    return deadline.passed and deadline.reason == "interrupted"


def finished_in_a_thread(
    solve: Callable[[], None], deadline: Deadline, meanwhile: Callable[[], None]
) -> bool:
    """False if `solve` was left to run on, until it notices that the deadline has passed."""
    pool = ThreadPoolExecutor(1)
    running = pool.submit(solve)
    pool.shutdown(wait=False)
    _running.add(running)
    running.add_done_callback(_running.discard)
    while not wait([running], 0.05).done:
        meanwhile()
        if _late(deadline):
            return False
        if _interrupted(deadline) and not wait([running], _GRACE_SECONDS).done:
            return False
    running.result()
    meanwhile()
    return True


def solver_left_running() -> bool:
    """If so, an ordinary exit of the interpreter would wait for it."""
    return not all(future.done() for future in [*_running])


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
                if _late(deadline) or _interrupted(deadline):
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
