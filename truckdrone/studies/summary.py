"""The figures of a report: a line per way of solving, and the claims that contradict each other."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

Row = dict[str, Any]
#: Added to each time in a geometric mean, so that very short solves do not decide it.
SHIFT = 1.0
#: Two proofs may each be off by the gap at which a result is called optimal.
_AGREEMENT = 2e-6
#: A published value may be rounded down by this many percent.
_ROUNDED_REFERENCE = 0.01
CONTENDER = ("problem", "method", "formulation", "solver")


def grouped(rows: Iterable[Row], key: Any) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def varying(rows: Sequence[Row]) -> list[str]:
    """The settings that are not the same in all cells."""
    names = dict.fromkeys(name for row in rows for name in row["settings"])
    differing = (name for name in names if len({row["settings"].get(name) for row in rows}) > 1)
    return sorted(differing, key=lambda name: name != "grid")


def varying_options(rows: Sequence[Row]) -> list[str]:
    """The settings that differ between the cells of one instance."""
    cases = grouped(rows, lambda row: row["instance_digest"]).values()
    return [name for name in varying(rows) if any(name in varying(own) for own in cases)]


def annotate(rows: Sequence[Row]) -> None:
    """Give each cell `best`, the value to compare with; and `contender`, its way of solving."""
    for own in grouped(rows, lambda row: row["instance_digest"]).values():
        found = min((row["objective"] for row in own if row["objective"] is not None), default=None)
        for row in own:
            row["best"] = found if row["reference"] is None else row["reference"]
        longest = max((charged_seconds(row) for row in own), default=0.0)
        for row in own:
            limited = math.isfinite(row["time_limit"] or math.inf)
            row["primal_integral"] = primal_integral(row, row["time_limit"] if limited else longest)
    # A method may pick its formulation and solver by the instance, or need none.
    for own in grouped(rows, lambda row: (row["problem"], row["method"])).values():
        choices = {name: {row[name] for row in own} - {None} for name in CONTENDER}
        for row in own:
            row["contender"] = tuple(
                row[name] or (next(iter(choices[name])) if len(choices[name]) == 1 else "")
                for name in CONTENDER
            )


def primal_gap(value: float | None, best: float) -> float:
    """From 0 at the best value to 1 without a plan, or with one of the other sign."""
    if value is None or value * best < 0:
        return 1.0
    return max(0.0, value - best) / (max(abs(value), abs(best)) or 1.0)


def primal_integral(row: Row, until: float) -> float | None:
    """The primal gap, integrated over the seconds up to `until`; None without a trace."""
    if row["best"] is None or row["status"] == "skipped":
        return None
    if row["objective"] is not None and not row["trace"]:  # stored before results had one
        return None
    steps = [(0.0, None), *((min(time, until), value) for time, value, _ in row["trace"])]
    return sum(
        (end - start) * primal_gap(value, row["best"])
        for (start, value), (end, _) in pairwise([*steps, (until, None)])
    )


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def percent_above(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else 100 * (value - base) / abs(base)


def percent_below(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else 100 * (base - value) / abs(base)


def lp_gap(row: Row) -> float | None:
    """None for a model that restricts the problem or has another objective than the checker."""
    if row["bound"] is None and row["stop_reason"] == "completed":
        return None
    gap = percent_below(row["lp_bound"], row["best"])
    return None if gap is None or gap < -_ROUNDED_REFERENCE else gap


def charged_seconds(row: Row) -> float:
    """A cell that failed counts as having used its whole time."""
    lost = row["status"] == "failed" and math.isfinite(row["time_limit"] or math.inf)
    return float(row["time_limit"] if lost else row["seconds"] or 0.0)


def summarise(rows: Sequence[Row]) -> list[Row]:
    settings, lines = varying(rows), []
    limits = ["time_limit"] * (len({row["time_limit"] for row in rows}) > 1)

    def label(row: Row) -> tuple[Any, ...]:
        return *row["contender"], *map(row["settings"].get, settings), *map(row.get, limits)

    for key, own in grouped(rows, label).items():
        ran = [row for row in own if row["status"] != "skipped"]
        times = list(map(charged_seconds, ran))
        above = [percent_above(row["objective"], row["best"]) for row in ran]
        line = dict(zip((*CONTENDER, *settings, *limits), key, strict=True))
        lines.append(
            line
            | {
                "cells": len(own),
                "plans": sum(row["objective"] is not None for row in own),
                "proven": sum(row["status"] == "optimal" for row in own),
                "skipped": len(own) - len(ran),
                "failed": sum(row["status"] == "failed" for row in own),
                "mean objective": mean(row["objective"] for row in ran),
                "above best %": mean(above),
                "worst %": max((x for x in above if x is not None), default=None),
                "gap %": mean(percent_below(row["bound"], row["objective"]) for row in ran),
                "LP gap %": mean(map(lp_gap, ran)),
                "sgm s": math.exp(fmean(math.log(t + SHIFT) for t in times)) - SHIFT
                if ran
                else None,
                "mean s": mean(times),
                "max s": max(times, default=None),
                "primal integral": mean(row["primal_integral"] for row in ran),
                "nodes": mean(row["nodes"] for row in ran),
            }
        )
    return lines


def series(rows: Sequence[Row], settings: Sequence[str]) -> dict[str, list[Row]]:
    """By a label of what differs: in the way of solving, and in these settings."""
    differs = [len({row["contender"][k] for row in rows}) > 1 for k in range(4)]

    def label(row: Row) -> str:
        parts = [
            part for part, shown in zip(row["contender"], differs, strict=True) if shown and part
        ]
        parts += [f"{name}={row['settings'][name]}" for name in settings if name in row["settings"]]
        return ", ".join(parts) or row["method"]

    return grouped(rows, label)


def by_instance(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """The ways of solving, and a line per instance: its best value, and three cells for each way.

    Those are the objective, the gap and the seconds, each a mean over the seeds.
    """
    cases = grouped(rows, lambda row: row["instance_digest"])
    options = varying_options(rows)
    ways = series(rows, options)
    cells = {way: grouped(own, lambda row: row["instance_digest"]) for way, own in ways.items()}
    parameters = [name for name in varying(rows) if name not in (*options, "customers")]
    problems = len({row["problem"] for row in rows}) > 1

    def shown(value: float | None, style: str) -> str:
        return "" if value is None else format(value + 0, style)

    lines = []
    for case, (first, *_) in cases.items():
        own = [f"{k}={first['settings'][k]}" for k in parameters if k in first["settings"]]
        name = " ".join([*[first["problem"]] * problems, first["instance"], *own])
        line = [name, shown(first["best"], ".7g")]
        for ran in (way.get(case, []) for way in cells.values()):
            line += [
                shown(mean(row["objective"] for row in ran), ".7g"),
                shown(mean(percent_below(row["bound"], row["objective"]) for row in ran), ".2f"),
                shown(mean(map(charged_seconds, ran)), ".2f"),
            ]
        lines.append(line)
    return list(ways), lines


def contradictions(rows: Sequence[Row]) -> list[str]:
    """The instances on which a proof is undercut by another cell's checked plan."""

    def who(row: Row) -> str:
        return " ".join(filter(None, [*row["contender"][1:], *stated(row, options)]))

    def stated(row: Row, names: Iterable[str]) -> list[str]:
        return [f"{name}={row['settings'][name]}" for name in names if name in row["settings"]]

    def where(row: Row) -> str:
        return " ".join([row["instance"], *stated(row, (k for k in settings if k not in options))])

    found, settings, options = [], varying(rows), varying_options(rows)
    for own in grouped(rows, lambda row: row["instance_digest"]).values():
        plans = [row for row in own if row["objective"] is not None]
        best = min(plans, key=lambda row: row["objective"], default=None)
        for row in own if best else ():
            assert best is not None
            claimed = {"optimal": row["objective"], "infeasible": math.inf}.get(row["status"])
            margin = _AGREEMENT * abs(best["objective"]) + 1e-9
            if claimed is not None and claimed > best["objective"] + margin:
                claim = f"{claimed:.9g} optimal" if math.isfinite(claimed) else "it infeasible"
                verb = "proves" if best["status"] == "optimal" else "finds"
                found.append(
                    f"{where(row)}: {who(row)} proves {claim}, but {who(best)} {verb} "
                    f"{best['objective']:.9g}"
                )
    return list(dict.fromkeys(found))


def mixed_algorithms(rows: Sequence[Row]) -> list[str]:
    """A warning for each method whose name stands for several algorithms among these cells."""
    by_method = grouped((row for row in rows if row["algorithm"]), lambda row: row["method"])
    counts = {name: Counter(row["algorithm"] for row in own) for name, own in by_method.items()}
    return [
        f"warning: `{method}` ran different algorithms, whose figures may not compare: "
        + ", ".join(f"{name} in {cells} cell{'s' * (cells > 1)}" for name, cells in own.items())
        for method, own in counts.items()
        if len(own) > 1
    ]


def reasons(rows: Sequence[Row]) -> list[str]:
    """Why cells were skipped or failed."""
    lost = (row for row in rows if row["status"] in ("skipped", "failed"))
    groups = grouped(lost, lambda row: (row["status"], row["reason"].strip().splitlines()[-1]))
    return [f"{len(own)} {status}: {reason}" for (status, reason), own in groups.items()]


def as_text(lines: Sequence[Row]) -> tuple[list[str], list[list[str]], int]:
    """Header and rows without the columns that say nothing, and how many columns are labels."""

    def shown(name: str, value: Any) -> str:
        if not isinstance(value, float):
            return "" if value is None else str(value)
        decimals = 2 if name.endswith(("%", " s")) else 0 if name == "nodes" else None
        digits = 3 if name == "primal integral" else 7
        return (
            f"{value:.{digits}g}"
            if decimals is None
            else f"{round(value, decimals) + 0:.{decimals}f}"
        )

    def tells(name: str) -> bool:
        values = {line[name] for line in lines}
        if name == "problem":
            return len(values) > 1
        return bool(values - {None, "", *([0] if name in ("skipped", "failed") else [])})

    header = [name for name in (lines[0] if lines else ["cells"]) if tells(name) or not lines]
    return (
        header,
        [[shown(name, line[name]) for name in header] for line in lines],
        header.index("cells"),
    )
