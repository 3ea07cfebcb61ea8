"""What the command line shows: live progress, a result's summary and the catalogue."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from rich.console import Console
from rich.progress import Progress as Display
from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from truckdrone.drivers.core.run import Progress
from truckdrone.models.display import settings_text
from truckdrone.models.instance import Instance
from truckdrone.models.timeline import without_bends
from truckdrone.models.verdict import Activity, Verdict
from truckdrone.models.windows import clock_face, day_start, since_opening, time_text
from truckdrone.result import Result

_TIMELINE_ROWS = 40
#: A day that starts later than this needs more digits than usual.
_TIMESTAMP = 1e5
_STATUS_STYLES = {"optimal": "bold green", "feasible": "bold yellow"}
_STOP_REASONS = {
    "time_limit": "stopped at the time limit",
    "interrupted": "interrupted",
    "memory_limit": "stopped at the limit on open nodes",
    "solver_limit": "stopped at a limit of the solver",
    "solver_failed": "the solver failed",
    "model_infeasible": "the model has no solution",
    "model_unbounded": "the model is unbounded",
    "plan_rejected": "the model's plan breaks the rules",
}


def _console(stderr: bool = False) -> Console:
    # Ids and file names are the user's text, never markup.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def stdout_kept_clean() -> Iterator[None]:
    """Send what solvers and users' builders print, from Python or from C, to stderr."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """A listener that keeps one line up to date, if stderr is a terminal."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield None
        return
    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Display(*columns, console=console, transient=True, refresh_per_second=5) as display:
        task = display.add_task("solving (Ctrl-C keeps the best plan so far)")

        def show(progress: Progress) -> None:
            if progress.message:
                console.print(progress.message)
                return
            parts = {"best": progress.objective, "bound": progress.bound, "nodes": progress.nodes}
            line = "  ".join(f"{name} {x:,.7g}" for name, x in parts.items() if x is not None)
            display.update(task, description=line or "solving")

        yield show


def _print_pairs(rows: Sequence[tuple[str, str | Text]]) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in rows:
        grid.add_row(name, value)
    _console().print(grid)


def print_summary(
    instance: Instance, result: Result, verdict: Verdict, alone: tuple[float, bool] | None
) -> None:
    """`alone`: the time without a drone, and whether that is proven optimal."""
    status = Text(result.status, _STATUS_STYLES.get(result.status, "bold red"))
    if result.stop_reason in _STOP_REASONS:
        status.append(f" ({_STOP_REASONS[result.stop_reason]})", "not bold default")
    rows: list[tuple[str, str | Text]] = [
        (
            "problem",
            f"{result.problem}, {instance.sites.name}, {len(instance.customers)} customers",
        ),
        ("status", status),
    ]
    digits = 14 if day_start(instance) > _TIMESTAMP else 8
    if result.objective is not None:
        value = f"{result.objective:.{digits}g}"
        if instance.objective_name == "makespan" and clock_face(instance):
            value += f", which is {time_text(instance, result.objective)}"
        rows.append((instance.objective_name, f"{value} (checked)"))
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.2%})"
        rows.append(("bound", f"{result.bound:.{digits}g}{gap}"))
    if alone is not None and result.objective is not None and alone[0] > 0:
        time, kind = alone[0], "optimal tour" if alone[1] else "heuristic tour"
        saving = f"saving {1 - result.objective / time:.1%}"
        rows.append((f"{instance.carrier} alone", f"{time:.8g} ({kind}); {saving}"))
    if verdict.figures:
        rows.append(("figures", settings_text(dict(verdict.figures))))
    used = dict.fromkeys([result.method, result.algorithm, result.formulation, result.solver])
    rows.append(("method", ", ".join([*filter(None, used), f"{result.seconds:.2f} s"])))
    rows.append(("parameters", settings_text(result.parameters | result.options)))
    _print_pairs(rows + [("note", note) for note in result.notes])
    if verdict.timeline:
        _print_timeline(instance, without_bends(verdict).timeline)


def _print_timeline(instance: Instance, timeline: Sequence[Activity]) -> None:
    table = Table("start", "end", "vehicle", "does", box=None, pad_edge=False)
    table.columns[0].justify = table.columns[1].justify = "right"
    ordered = sorted(since_opening(instance, timeline), key=lambda activity: activity.start)
    duration = max(a.end for a in timeline) - day_start(instance)
    decimals, face = max(0, 4 - int(f"{duration:e}".partition("e")[2]) - 1), clock_face(instance)
    for activity in ordered[:_TIMELINE_ROWS]:
        place = activity.site
        if not place and activity.line is not None:
            place = "({:.6g}, {:.6g})".format(*instance.sites.from_plane(activity.line[1]))
        joint = "to" if activity.kind in ("drive", "sail", "fly") else "at"
        span = activity.start, activity.end
        times = [face.shown(time) if face else f"{time:.{decimals}f}" for time in span]
        battery = "" if activity.battery is None else f" ({activity.battery:.0%} of the battery)"
        table.add_row(*times, activity.vehicle, f"{activity.kind} {joint} {place}{battery}")
    console = _console()
    console.print()
    console.print(table)
    if len(ordered) > _TIMELINE_ROWS:
        console.print(f"... and {len(ordered) - _TIMELINE_ROWS:,} more; --schedule saves them all")


def print_verdict(instance: Instance, verdict: Verdict) -> None:
    if verdict:
        digits = 14 if day_start(instance) > _TIMESTAMP else 10
        print(f"valid: {instance.objective_name} {verdict.objective:.{digits}g}")
    else:
        print("invalid:", *(f"- {reason}" for reason in verdict.reasons), sep="\n")
    print("parameters:", settings_text(instance.parameters | dict(instance.sites.read_with)))
    for note in instance.notes:
        print("note:", note)


def print_catalogue(catalogue: dict[str, Any]) -> None:
    console = _console()
    for name, problem in catalogue["problems"].items():
        console.print(Text.assemble((name, "bold cyan"), f": {problem['title']}"))
        methods = [
            method + (f" [{', '.join(entry['options'])}]" if entry["options"] else "")
            for method, entry in problem["methods"].items()
        ]
        _print_pairs(
            [
                ("  methods", ", ".join(methods)),
                ("  formulations", ", ".join(problem["formulations"])),
                ("  parameters", ", ".join(problem["parameters"])),
            ]
        )
    table = Table("solver", "state", "handles", "remark", box=None, pad_edge=False)
    for name, solver in catalogue["solvers"].items():
        table.add_row(name, solver["state"], ", ".join(solver["capabilities"]), solver["remark"])
    table.add_row("pyomo:NAME", "", "whatever that solver does", "any solver that Pyomo knows")
    console.print()
    console.print(table)
