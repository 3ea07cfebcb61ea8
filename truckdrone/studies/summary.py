"""The figures of a report: a line per way of solving, and the claims that contradict each other."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from statistics import fmean, geometric_mean
from typing import Any, TypeVar

Row = dict[str, Any]
Item = TypeVar("Item")
#: Added to each time in a geometric mean, so that very short solves do not decide it.
SHIFT = 1.0
#: Two proofs may each be off by the gap at which a result is called optimal.
AGREEMENT = 2e-6
#: Times below this many seconds count as equal in a ratio.
RESOLUTION = 0.001
#: A published value may be rounded down by this many percent.
_ROUNDED_REFERENCE = 0.01
CONTENDER = ("problem", "method", "formulation", "solver", "configuration")


def grouped(rows: Iterable[Item], key: Callable[[Item], Any]) -> dict[Any, list[Item]]:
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
            row["best found"] = found
        longest = max((charged_seconds(row) for row in own), default=0.0)
        for row in own:
            limited = math.isfinite(row["time_limit"] or math.inf)
            row["primal_integral"] = primal_integral(row, row["time_limit"] if limited else longest)
    # A method may pick its formulation and solver by the instance, or need none.
    for own in grouped(rows, lambda row: (row["problem"], row["method"])).values():
        choices = {name: {row[name] for row in own} - {None} for name in CONTENDER}
        choices["configuration"] = set()
        for row in own:
            row["contender"] = tuple(
                row[name] or (next(iter(choices[name])) if len(choices[name]) == 1 else "")
                for name in CONTENDER
            )
    _tell_apart(rows)


def _tell_apart(rows: Sequence[Row]) -> None:
    """What else differs within a way of solving becomes a setting, so that nothing is pooled."""
    taken = {name for row in rows for name in (*row, *row["settings"], *row["stats"])}

    def conditions(row: Row) -> dict[str, Any]:
        options = json.loads(row["solver_options"] or "{}")
        named = {f"solver {k}" if k in taken else k: value for k, value in options.items()}
        return named | {name: row[name] for name in ("threads", "time_limit") if row[name]}

    differing = set()
    for own in grouped(rows, lambda row: (row["contender"], str(row["settings"]))).values():
        differing |= set(varying([{"settings": conditions(row)} for row in own]))
    for row in rows:
        row["settings"] |= {k: value for k, value in conditions(row).items() if k in differing}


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
    return _gap_of(row["lp_bound"], row)


def root_gap(row: Row) -> float | None:
    return _gap_of(row["stats"].get("root_bound"), row)


def _gap_of(bound: float | None, row: Row) -> float | None:
    """None for a model that restricts the problem or has another objective than the checker."""
    if row["bound"] is None and row["stop_reason"] == "completed":
        return None
    gap = percent_below(bound, row["best"])
    return None if gap is None or gap < -_ROUNDED_REFERENCE else gap


def charged_seconds(row: Row) -> float:
    """A cell that failed counts as having used its whole time."""
    lost = row["status"] == "failed" and math.isfinite(row["time_limit"] or math.inf)
    return float(row["time_limit"] if lost else row["seconds"] or 0.0)


def _spreads(rows: Sequence[Row]) -> Row:
    """How far the runs of one instance, with other seeds and permutations, lie apart."""
    cases = grouped(rows, lambda row: row["instance_digest"]).values()

    def extremes(measure: Callable[[Row], float | None]) -> list[tuple[float, float]]:
        known = ([value for value in map(measure, own) if value is not None] for own in cases)
        return [(min(values), max(values)) for values in known if len(values) > 1]

    def factor(measure: Callable[[Row], float | None], least: float) -> float | None:
        ratios = [max(most, least) / max(fewest, least) for fewest, most in extremes(measure)]
        return geometric_mean(ratios) if ratios else None

    objectives = extremes(lambda row: row["objective"])
    return {
        "spread %": mean(percent_above(worst, best) for best, worst in objectives),
        "spread s": factor(charged_seconds, RESOLUTION),
        "spread nodes": factor(lambda row: row["nodes"], 1),
    }


def summarise(rows: Sequence[Row], by_time_limit: bool = True) -> list[Row]:
    settings, lines = varying(rows), []
    limits = ["time_limit"] * (by_time_limit and len({row["time_limit"] for row in rows}) > 1)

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
                "root gap %": mean(map(root_gap, ran)),
                "sgm s": math.exp(fmean(math.log(t + SHIFT) for t in times)) - SHIFT
                if ran
                else None,
                "mean s": mean(times),
                "max s": max(times, default=None),
                "cpu s": mean(row["cpu_seconds"] for row in ran),
                "primal integral": mean(row["primal_integral"] for row in ran),
                "nodes": mean(row["nodes"] for row in ran),
            }
            | _spreads(ran)
        )
    return lines


def factors(rows: Sequence[Row], settings: Sequence[str]) -> Callable[[Row], tuple[str, ...]]:
    """Gives a cell's problem, method, formulation and solver, and then these settings.

    Each is empty if all cells share it. A configuration stands for its solver.
    """

    plain = {row["contender"][3] for row in rows if not row["configuration"]} - {""}

    def way(row: Row) -> tuple[str, ...]:
        *others, solver, configuration = row["contender"]
        # A configuration may be named after a solver that the study also runs plainly.
        return (
            *others,
            f"{solver} ({configuration})" if configuration in plain else configuration or solver,
        )

    differs = [len(set(parts)) > 1 for parts in zip(*map(way, rows), strict=True)]

    def of(row: Row) -> tuple[str, ...]:
        given = row["settings"]
        own = (part * shown for part, shown in zip(way(row), differs, strict=True))
        return *own, *(f"{name}={given[name]}" if name in given else "" for name in settings)

    return of


def series(rows: Sequence[Row], settings: Sequence[str]) -> dict[str, list[Row]]:
    """By a label of what differs: in the way of solving, and in these settings."""
    parts = factors(rows, settings)
    return grouped(rows, lambda row: ", ".join(filter(None, parts(row))) or row["method"])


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
            margin = AGREEMENT * abs(best["objective"]) + 1e-9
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


def remarks(rows: Sequence[Row]) -> list[str]:
    return [*mixed_algorithms(rows), *_pooled(rows), *_unheeded(rows), *_reasons(rows)]


def _pooled(rows: Sequence[Row]) -> list[str]:
    """A store of version 1 has no solver options, by which its cells could be told apart."""
    older = [row for row in rows if row["solver_options"] is None and row["position"] is not None]
    runs = grouped(
        older,
        lambda r: (
            r["instance"],
            r["instance_digest"],
            r["contender"],
            str(r["settings"]),
            r["seed"],
        ),
    )
    text = (
        "warning: cells that may differ in their solver options share a line, since this older "
        "store did not keep those; run the study again"
    )
    return [text] * (len(runs) < len(older))


def _unheeded(rows: Sequence[Row]) -> list[str]:
    """Or a study of user cuts or priorities would show that they make no difference."""
    found = (
        re.findall(r"\S+ does not handle [^;]* has no effect", row["reason"] or "") for row in rows
    )
    return [f"warning: {text}" for text in dict.fromkeys(text for own in found for text in own)]


def _reasons(rows: Sequence[Row]) -> list[str]:
    """Why cells were skipped or failed."""
    lost = (row for row in rows if row["status"] in ("skipped", "failed"))
    groups = grouped(lost, lambda row: (row["status"], row["reason"].strip().splitlines()[-1]))
    return [f"{len(own)} {status}: {reason}" for (status, reason), own in groups.items()]
