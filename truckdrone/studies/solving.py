"""The process that solves cells: jobs come in on stdin, and messages go out on stdout."""

import contextlib
import importlib.metadata
import json
import os
import pickle
import platform
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import psutil

from truckdrone import api
from truckdrone.api.user_formulation import file_and_function
from truckdrone.catalogue import problem_named
from truckdrone.drivers.core.run import Progress
from truckdrone.models.errors import TruckdroneError
from truckdrone.solvers_config.detaching import die_with_parent
from truckdrone.solvers_config.registry import BACKENDS, backend_named
from truckdrone.studies.job import Job, failure

#: A process that gets no job for this long ends, since its study may have been killed.
_IDLE_SECONDS = 300.0


@cache
def machine() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    solvers = [backend_named(name).package for name in BACKENDS]
    for package in ("truckdrone", "pyomo", "numpy", "numba", "pyvrp", *solvers):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    cpu = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        cpu = (
            next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
        )
    return {"cpu": cpu, "versions": versions}


@contextlib.contextmanager
def _unpacked(job: Job) -> Iterator[str | None]:
    """The formulation, with a user's files in a folder of their own."""
    if not job.sources or job.formulation is None:
        yield job.formulation
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, source in job.sources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(source, "utf-8")
        sys.path.insert(0, folder)
        try:
            yield f"{Path(folder, next(iter(job.sources)))}:{file_and_function(job.formulation)[1]}"
        finally:
            sys.path.remove(folder)
            sys.path_importer_cache.pop(folder, None)
            for name in {Path(name).parts[0].removesuffix(".py") for name in job.sources}:
                for loaded in [m for m in sys.modules if m.partition(".")[0] == name]:
                    if folder in str(getattr(sys.modules[loaded], "__spec__", "")):
                        del sys.modules[loaded]


def solve(job: Job, send: Callable[[str, Any], None]) -> dict[str, Any]:
    def listen(progress: Progress) -> None:
        if progress.kind in ("compiling", "relaxing"):
            send("compiling" if progress.kind == "compiling" else "solving", None)

    formulation = None
    try:
        instance = pickle.loads(job.instance)
        _ = problem_named(instance.problem).method(job.method).function  # imports are not timed
        with _unpacked(job) as formulation:
            send("solving", None)
            result = api.solve(
                instance,
                job.method,
                formulation=formulation,
                time_limit=job.time_limit,
                lp_bound=job.method == "model",
                on_progress=listen,
                **job.arguments,
            )
    except MemoryError:
        return failure("failed", "memory_limit", "it ran out of memory")
    except TruckdroneError as error:
        reason = str(error).replace(formulation or "", job.formulation or "")
        if isinstance(error.__cause__, MemoryError):
            return failure("failed", "memory_limit", reason)
        return failure(
            *(("failed", "error") if error.__cause__ else ("skipped", "refused")), reason
        )
    except Exception as error:
        return failure("failed", "error", "".join(traceback.format_exception(error, limit=-2)))
    text = result.to_json()
    if job.sources and formulation and job.formulation:  # under the name that the study gives it
        text = text.replace(json.dumps(formulation)[1:-1], json.dumps(job.formulation)[1:-1])
    return {"stop_reason": result.stop_reason, "result": text}


def _end_with_worker(worker: int, idle_since: list[float]) -> None:
    """Watch the worker itself: on Windows, `getppid` does not change when a parent ends."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(worker)
        while process.is_running() and time.monotonic() < idle_since[0] + _IDLE_SECONDS:
            if process.status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.5)
    os._exit(0)


def main() -> None:
    jobs, messages = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    silence = os.open(os.devnull, os.O_RDWR)
    for stream in range(3):  # solvers' banners and users' prints
        os.dup2(silence, stream)
    die_with_parent()
    idle_since = [time.monotonic()]
    threading.Thread(
        target=_end_with_worker, args=[int(sys.argv[1]), idle_since], daemon=True
    ).start()

    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), messages)
        messages.flush()

    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            job = pickle.load(jobs)
            idle_since[0] = float("inf")
            send("done", solve(job, send) | {"machine": machine()})
            idle_since[0] = time.monotonic()


if __name__ == "__main__":
    main()
