"""Hand jobs to a Dask cluster: ours on this machine, or one that is there already."""

import logging
import os
import queue
import secrets
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from truckdrone.models.errors import InputError, optional
from truckdrone.studies.job import Job, end_run, failure, run_job

Item = TypeVar("Item")
_LOOPBACK = "127.0.0.1"
_NO_WORKERS_LEFT = (
    "the scheduler has no workers left; waiting for some. Ctrl-C ends the run, and the cells that "
    "have ended stay in the store"
)
#: Dask's own records would otherwise grow with the number of cells.
_CONFIG = {
    "distributed.admin.low-level-log-length": 100,
    "distributed.admin.log-length": 100,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",
    "distributed.comm.timeouts.connect": "10s",
}


@contextmanager
def connected(
    workers: int | None, scheduler: str | None, dashboard: int | None, threads: int
) -> Iterator[Any]:
    """A client. Our own workers are threads, since each has a process that does its solving.

    By default there are as many as can each have `threads` cores.
    """
    distributed = optional("distributed", "study", "running a study")
    import dask

    if dashboard is not None:
        optional("bokeh", "study", "the dashboard")

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CONFIG))
        stack.enter_context(warnings.catch_warnings(action="ignore", category=UserWarning))
        cluster: Any = scheduler
        if scheduler is None:
            served = (
                [] if dashboard is None else dask.config.get("distributed.scheduler.http.routes")
            )
            routes = {
                "distributed.scheduler.http.routes": served,
                "distributed.worker.http.routes": [],
            }
            stack.enter_context(dask.config.set(routes))
            cores = len(getattr(os, "sched_getaffinity", _all_cores)(0))
            cluster = distributed.LocalCluster(
                n_workers=workers or max(1, cores // threads),
                threads_per_worker=1,
                processes=False,
                host=_LOOPBACK,
                protocol="tcp://",
                dashboard_address=f"{_LOOPBACK}:{dashboard or 0}",
                scheduler_kwargs={"dashboard": dashboard is not None},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        try:
            client = distributed.Client(cluster, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        yield stack.enter_context(client)


def _all_cores(_: int) -> range:
    return range(os.cpu_count() or 1)


def records(
    client: Any, jobs: Iterable[tuple[Item, Job]], say: Callable[[str], None]
) -> Generator[tuple[Item, dict[str, Any]], None, None]:
    """Each job's record as it comes. Only a few jobs per worker are out at a time."""
    from distributed import KilledWorker

    run, waiting, out = secrets.token_hex(8), enumerate(jobs), dict[Any, Item]()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threads = sum(client.nthreads().values())
    if not threads:
        say("the scheduler has no workers yet; waiting for some")
    try:
        while True:
            for number, (item, job) in waiting:
                future = client.submit(run_job, run, job, key=f"cell-{run}-{number}")
                out[future] = item
                future.add_done_callback(finished.put)
                if len(out) >= 4 * max(threads, 1):
                    break
            if not out:
                return
            while True:
                with suppress(queue.Empty):
                    future = finished.get(timeout=2)
                    break
                had_workers, threads = threads, sum(client.nthreads().values())
                if had_workers and not threads:
                    say(_NO_WORKERS_LEFT)
            try:
                record = future.result()
            except KilledWorker:
                record = failure("failed", "crashed", "every worker that took it died")
            yield out.pop(future), record
    except Exception as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"the cluster failed: {type(error).__name__}: {error}. Its workers need this version "
            "of truckdrone. The cells that have ended are in the store"
        ) from None
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.run(end_run, run, on_error="ignore")
