"""What a Dask worker does: it has a process of its own solve each cell, and watches that process.

So a solver that crashes, hangs or eats memory takes no worker down. This module loads quickly.
"""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

#: A cell counts as hung this long after it should have ended; the second while kernels compile.
GRACE_SECONDS, COMPILING_SECONDS = 10.0, 300.0
_POLL_SECONDS = 0.05
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Job(NamedTuple):
    #: Pickled. For a variant, whose class exists only once its file has run: sites and parameters.
    instance: bytes
    problem: str
    method: str
    formulation: str | None
    #: For each of those three that is FILE.py:NAME, the user's files by relative path, that first.
    sources: dict[str, dict[str, str]]
    arguments: dict[str, Any]
    time_limit: float | None
    #: In GB. None: four fifths of the machine's, shared among its cores.
    memory_limit: float | None
    keeps_log: bool


def failure(status: str, stop_reason: str, reason: str) -> dict[str, Any]:
    return {"status": status, "stop_reason": stop_reason, "reason": reason}


class _Solver:
    """A process that solves one job after another."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "truckdrone.studies.solving", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            # Ctrl-C must not turn a cell into a shorter one. The second is for Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as pipe, contextlib.suppress(Exception):
            while True:
                self.messages.put(pickle.load(pipe))
        self.messages.put(("gone", None))

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            if os.name == "posix" and self.process.returncode is None:
                os.killpg(self.process.pid, signal.SIGKILL)
            elif self.process.returncode is None:
                self._kill_descendants()  # in a venv on Windows, our child is only a launcher
            self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            assert self.process.stdin is not None
            self.process.stdin.close()

    def _kill_descendants(self) -> None:
        import psutil

        with contextlib.suppress(psutil.Error):
            for process in psutil.Process(self.process.pid).children(recursive=True):
                process.kill()

    def _gigabytes(self) -> float:
        import psutil

        with contextlib.suppress(psutil.Error):
            own = psutil.Process(self.process.pid)
            return float(sum(p.memory_info().rss for p in [own, *own.children(True)]) / 1e9)
        return 0.0

    def solve(self, job: Job, cancelled: Callable[[], bool]) -> dict[str, Any]:
        from distributed.system import MEMORY_LIMIT

        memory = job.memory_limit or max(2.0, 0.8e-9 * MEMORY_LIMIT / (os.cpu_count() or 1))
        seconds = math.inf if job.time_limit is None else 1.1 * job.time_limit + GRACE_SECONDS
        began = time.monotonic()
        due = began + seconds + COMPILING_SECONDS
        with contextlib.suppress(OSError):
            assert self.process.stdin is not None
            pickle.dump(job, self.process.stdin)
            self.process.stdin.flush()
        while True:
            try:
                kind, content = self.messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind, content = "", None
            if kind == "done":
                return dict(content)
            if kind in ("solving", "compiling"):
                due = time.monotonic() + seconds + COMPILING_SECONDS * (kind == "compiling")
            if kind == "gone":
                self.stop()
                found = failure(
                    "failed", "crashed", f"the process ended with status {self.process.returncode}"
                )
            elif cancelled():
                found = failure("failed", "cancelled", "its study is gone")
            elif time.monotonic() > due:
                found = failure("failed", "hung", "it ran on past the time limit, and was killed")
            elif not kind and self._gigabytes() > memory:
                found = failure(
                    "failed", "memory_limit", f"it used over {memory:.3g} GB, and was killed"
                )
            else:
                continue
            self.stop()
            return found | {"seconds": time.monotonic() - began}


#: By study run and worker thread.
_solvers: dict[tuple[str, int], _Solver] = {}
_ended: set[str] = set()
_lock = threading.Lock()


def _cancellation() -> Callable[[], bool]:
    """Tells whether the present task has lost its client, as when the study's process is killed."""
    from distributed import get_worker

    try:
        worker = get_worker()
        key = worker.get_current_task()
    except (ValueError, KeyError):  # this is no worker's thread
        return lambda: False
    return lambda: getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"


def run_job(run: str, job: Job) -> dict[str, Any] | None:
    """None if the run has ended. A crash gets a second try, as it may have come from outside."""
    slot, cancelled = (run, threading.get_ident()), _cancellation()
    for _ in range(2):
        with _lock:
            if run in _ended:
                return None
            if slot not in _solvers or _solvers[slot].process.poll() is not None:
                _solvers[slot] = _Solver()
            solver = _solvers[slot]
        record = solver.solve(job, cancelled)
        if record["stop_reason"] != "crashed":
            break
    return record


def end_run(run: str) -> None:
    with _lock:
        _ended.add(run)
        for slot in [slot for slot in _solvers if slot[0] == run]:
            _solvers.pop(slot).stop()
