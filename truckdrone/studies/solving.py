"""The process that solves cells: jobs come in on stdin, and messages go out on stdout."""

import contextlib
import importlib.metadata
import io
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
from truckdrone.api.solving import checked_settings
from truckdrone.catalogue import problem_named
from truckdrone.catalogue.problem import Problem
from truckdrone.catalogue.user_files import file_and_name
from truckdrone.drivers.core.run import Progress
from truckdrone.models.errors import TruckdroneError
from truckdrone.solvers_config.detaching import die_with_parent
from truckdrone.solvers_config.registry import BACKENDS, backend_named
from truckdrone.studies.job import Job, failure

#: A process that gets no job for this long ends, since its study may have been killed.
_IDLE_SECONDS = 300.0
#: Of a longer log, the start and the end are kept.
_LOG_CHARACTERS = 1_000_000


class _Log(io.StringIO):
    """Its memory stays bounded, however many models a method solves."""

    def write(self, text: str) -> int:
        if self.tell() > 2 * _LOG_CHARACTERS:
            kept = self.shortened()
            self.seek(0)
            self.truncate()
            super().write(kept)
        return super().write(text)

    def shortened(self) -> str:
        text, half = self.getvalue(), _LOG_CHARACTERS // 2
        return text if len(text) <= 2 * half else f"{text[:half]}\n[...]\n{text[-half:]}"


def _cpu_seconds() -> float:
    """Of all threads, and of the solvers that have run as processes of their own."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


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
def _unpacked(wanted: str | None, job: Job) -> Iterator[str | None]:
    """A name of the job, which points to a user's files in a folder of their own."""
    if wanted is None or not (sources := job.sources.get(wanted)):
        yield wanted
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, source in sources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(source, "utf-8")
        sys.path.insert(0, folder)
        try:
            file, name = Path(folder, next(iter(sources))), file_and_name(wanted, default="")[1]
            yield f"{file}:{name}" if name else str(file)
        finally:
            sys.path.remove(folder)
            sys.path_importer_cache.pop(folder, None)
            for name in {Path(name).parts[0].removesuffix(".py") for name in sources}:
                for loaded in [m for m in sys.modules if m.partition(".")[0] == name]:
                    if folder in str(getattr(sys.modules[loaded], "__spec__", "")):
                        del sys.modules[loaded]


def _instance(job: Job, problem: Problem) -> Any:
    content = pickle.loads(job.instance)
    return content if problem.base is None else problem.instance(content[0], **content[1])


def solve(job: Job, send: Callable[[str, Any], None]) -> dict[str, Any]:
    def listen(progress: Progress) -> None:
        if progress.kind == "relaxing":  # which is off the clock
            cpu_readings.append(_cpu_seconds())
        if progress.kind in ("compiling", "relaxing"):
            send("compiling" if progress.kind == "compiling" else "solving", None)

    def as_in_the_study(text: str, spell: Callable[[str], str] = str) -> str:
        for name, here in places.items():
            text = text.replace(spell(here), spell(name)) if name and here else text
        return text

    places: dict[str | None, str | None] = {}
    cpu_readings, log = list[float](), _Log()
    try:
        with contextlib.ExitStack() as stack:
            for name in (job.problem, job.method, job.formulation):
                places[name] = stack.enter_context(_unpacked(name, job))
            problem = problem_named(places[job.problem])
            instance = _instance(job, problem)
            if job.method in problem.methods:
                _ = problem.method(job.method).function  # imports are not timed
            if job.formulation and job.formulation in problem.formulations and not problem.base:
                problem.formulation(job.formulation)
            checked_settings(job.arguments["solver"])
            send("solving", None)
            cpu_readings.append(_cpu_seconds())
            result = api.solve(
                instance,
                places[job.method],
                formulation=places[job.formulation],
                time_limit=job.time_limit,
                lp_bound=job.method == "model",
                on_progress=listen,
                log=log if job.keeps_log else None,
                **job.arguments,
            )
            cpu_readings.append(_cpu_seconds())
    except MemoryError:
        return failure("failed", "memory_limit", "it ran out of memory")
    except TruckdroneError as error:
        reason = as_in_the_study(str(error))
        if isinstance(error.__cause__, MemoryError):
            return failure("failed", "memory_limit", reason)
        return failure(
            *(("failed", "error") if error.__cause__ else ("skipped", "refused")), reason
        )
    except Exception as error:
        return failure("failed", "error", "".join(traceback.format_exception(error, limit=-2)))
    text = as_in_the_study(result.to_json(), lambda name: json.dumps(name)[1:-1])
    cpu_seconds = cpu_readings[1] - cpu_readings[0] - result.stats.get("jit_seconds", 0.0)
    record = {"cpu_seconds": max(0.0, cpu_seconds), "log": log.shortened()}
    return record | {"stop_reason": result.stop_reason, "result": text}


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
