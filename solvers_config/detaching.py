"""Stop waiting for a solver that is deaf to Ctrl-C, by running it in a process or a thread."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar, cast

from truckdrone.models.errors import SolverError
from truckdrone.solvers_config.deadline import Deadline

Value = TypeVar("Value")
#: Only Linux forks safely enough.
FORKS = sys.platform == "linux"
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


def interruptible(
    solve: Callable[..., Value], deadline: Deadline, *callbacks: Callable[..., Any]
) -> Value | None:
    """What `solve(*callbacks)` returns in a forked process, or None if that had to be killed.

    The callbacks run in this process, so what they note outlives the fork.
    """
    if not FORKS:
        return solve(*callbacks)
    ours, theirs = Pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads
        child = os.fork()
    if child == 0:
        try:
            _solve_as_child(solve, deadline, theirs, len(callbacks))
        finally:
            os._exit(0)
    try:
        theirs.close()
        patience = None
        while not _late(deadline) and not (patience and patience.passed):
            if patience is None and _interrupted(deadline):
                os.kill(child, signal.SIGINT)
                patience = deadline.with_grace(_GRACE_SECONDS)
            if not ours.poll(0.05):
                continue
            try:
                kind, content = ours.recv()
            except (EOFError, ConnectionError):
                kind, content = "failed", "it crashed"
            if kind == "done":
                return cast(Value, content)
            if kind == "failed":
                raise SolverError(f"the solver failed: {content}")
            answer = callbacks[kind](*content)
            with suppress(ConnectionError):  # the next reading tells of the crash
                ours.send(answer)
        return None
    finally:
        os.kill(child, signal.SIGKILL)
        with suppress(ChildProcessError):  # a program that ignores SIGCHLD has none to wait for
            os.waitpid(child, 0)
        ours.close()


def _solve_as_child(
    solve: Callable[..., Any], deadline: Deadline, parent: Connection, callbacks: int
) -> None:
    def call_parent(callback: int, *arguments: Any) -> Any:
        parent.send((callback, arguments))
        return parent.recv()

    signal.signal(signal.SIGINT, lambda *_: deadline.interrupt())
    signal.set_wakeup_fd(-1)  # or the parent's event loop would hear this process's signals
    gc.freeze()  # the parent's garbage is not ours to finalise
    die_with_parent()
    try:
        parent.send(("done", solve(*(partial(call_parent, k) for k in range(callbacks)))))
    except Exception as error:
        parent.send(("failed", f"{type(error).__name__}: {error}"))


def die_with_parent() -> None:
    """This works even while a solver holds the interpreter."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
