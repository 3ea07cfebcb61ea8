"""Run the cells of a study that its store lacks."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from rich import progress
from rich.console import Console

from truckdrone.data.files import require_writable
from truckdrone.models.errors import InputError, optional
from truckdrone.models.parameters import Count, PositiveCount, convert
from truckdrone.studies import cluster
from truckdrone.studies.cells import Cell, Cells, cells_of, described
from truckdrone.studies.job import Job
from truckdrone.studies.store import Store, opened
from truckdrone.studies.study import Study

#: Without a terminal, progress is a line so often.
_LINE_SECONDS = 30


def _say(text: str) -> None:
    print(f"truckdrone: {text}", file=sys.stderr)


@contextmanager
def _alone_on(store: Path) -> Iterator[None]:
    filelock = optional("filelock", "study", "running a study")
    lock = filelock.FileLock(f"{store.resolve()}.lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{store} is in use by another run of a study") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _progress_bar(total: int) -> Iterator[Callable[[], None]]:
    console = Console(stderr=True, force_jupyter=False, force_terminal=sys.stderr.isatty())
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "cells,",
        progress.TimeRemainingColumn(),
        "left",
    )
    bar = progress.Progress(
        *columns, console=console, speed_estimate_period=86_400, auto_refresh=False
    )
    task, shown = bar.add_task("", total=total), time.monotonic()

    def advance() -> None:
        nonlocal shown
        bar.advance(task)
        state = bar.tasks[task]
        if console.is_terminal and (state.finished or time.monotonic() > shown + 0.2):
            shown = time.monotonic()
            bar.refresh()
        elif time.monotonic() > shown + _LINE_SECONDS:
            shown, left = time.monotonic(), timedelta(seconds=round(state.time_remaining or 0))
            _say(f"{state.completed:.0f} of {total} cells, {left} left")

    if console.is_terminal:
        bar.start()
    try:
        yield advance
    finally:
        if console.is_terminal:
            bar.stop()


class _Run:
    def __init__(self, name: str, grids: list[Cells], store: Store, retry: bool) -> None:
        self.name, self.grids, self.store, self.retry = name, grids, store, retry
        self.total = self.done = 0
        store.keep(name, self._finished())

    def _rows(self) -> Iterator[tuple[Cells, Cell, dict[str, Any]]]:
        """Each cell with what the store says of it before it has run."""
        seen, position = set[str](), 0
        for grid in self.grids:
            for cell in (cell for case in grid.cases for cell in grid.of(case)):
                if cell.key in seen:
                    continue
                seen |= {cell.key} if len(self.grids) > 1 else set()
                position += 1
                row = {"key": cell.key, "study": self.name, "position": position}
                row |= {
                    "settings": json.dumps(described(cell, grid.grid)),
                    "reference": cell.case.reference,
                }
                yield grid, cell, row

    def _finished(self) -> Iterator[dict[str, Any]]:
        for grid, cell, row in self._rows():
            self.total += 1
            stored = self.store.stored(cell.key)
            if stored is None or (self.retry and stored["status"] in ("failed", "skipped")):
                continue
            if stored["source_digest"] == grid.source_digest(stored["formulation"]):
                self.done += 1
                yield row

    def missing(self) -> Iterator[tuple[tuple[Cells, dict[str, Any]], Job]]:
        for grid, cell, row in self._rows():
            stored = self.store.stored(cell.key)
            if stored is None or stored["position"] is None or stored["study"] != self.name:
                row |= {
                    name: getattr(cell, name)
                    for name in ("problem", "method", "formulation", "seed", "permutation")
                }
                solver, configuration, options, threads = cell.setup
                row |= {"solver": solver, "configuration": configuration, "threads": threads}
                row |= {"solver_options": json.dumps(options, sort_keys=True)}
                row |= {"instance": cell.case.name, "instance_digest": cell.case.digest}
                yield (grid, row | {"time_limit": grid.grid.time_limit}), grid.job(cell)

    def add(self, grid: Cells, row: dict[str, Any], record: dict[str, Any]) -> None:
        used = row["formulation"] or json.loads(record.get("result", "{}")).get("formulation")
        self.store.add(
            row | {"formulation": used, "source_digest": grid.source_digest(used)}, record
        )


def run_study(
    file: str | os.PathLike[str],
    store: str | os.PathLike[str],
    /,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: int | None = None,
    retry: bool = False,
) -> Study:
    """Run what the store lacks of a study file, and open the store.

    Args:
        file: The study's TOML file.
        store: The SQLite file that keeps the results. It is made if it does not exist.
        workers: The number of local workers. By default, there is one for each core, or fewer if a
            configuration has several threads.
        scheduler: The address of a running Dask cluster, to use in place of local workers.
        dashboard: A port on this machine for Dask's dashboard.
        retry: Also repeat the cells that failed or were skipped.
    """
    file, store = Path(file), Path(store)
    workers = convert("workers", PositiveCount | None, workers)
    dashboard = convert("dashboard", Count | None, dashboard)
    if scheduler is not None and (workers is not None or dashboard is not None):
        raise InputError("workers and dashboard are for a local cluster, not for an existing one")
    require_writable(store)
    grids = cells_of(file)
    threads = max(setup.threads for grid in grids for setup in grid.setups)
    with _alone_on(store), opened(store, writing=True) as kept:
        run = _Run(file.name, grids, kept, retry)
        _say(f"{run.total} cells: {run.done} in the store, {run.total - run.done} to run")
        if run.done < run.total:
            with (
                cluster.connected(workers, scheduler, dashboard, threads) as client,
                _progress_bar(run.total - run.done) as advance,
                closing(cluster.records(client, run.missing(), _say)) as records,
            ):
                for (grid, row), record in records:
                    run.add(grid, row, record)
                    advance()
    return Study(store)
