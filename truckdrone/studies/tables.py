"""A report's figures as tables of text, which each format then draws in its own way."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from truckdrone.models.parameters import require_known
from truckdrone.studies import comparisons, summary
from truckdrone.studies.summary import Row, grouped, mean

WARNING = "WARNING: proven optima disagree"
_MORE_IS_BETTER = ("plans", "proven")
_LESS_IS_BETTER = (
    *("mean objective", "above best %", "worst %", "gap %", "LP gap %", "root gap %"),
    *("sgm s", "mean s", "max s", "cpu s", "primal integral", "nodes"),
)
_STYLES = {"nodes": ".0f", "iterations": ".0f", "primal integral": ".3g", "s": ".2f"}
_STYLES |= dict.fromkeys(["spread s", "spread nodes"], ".1f")
_STYLES |= dict.fromkeys(["ratio", "from", "to"], ".4g") | dict.fromkeys(["p", "adjusted p"], ".2g")
#: What the table by instance can show of each way of solving. The first three are the default.
_OF_A_RUN: dict[str, Callable[[Row], float | None]] = {
    "objective": lambda row: row["objective"],
    "gap %": lambda row: summary.percent_below(row["bound"], row["objective"]),
    "s": summary.charged_seconds,
    "cpu s": lambda row: row["cpu_seconds"],
    "nodes": lambda row: row["nodes"],
    "iterations": lambda row: row["stats"].get("iterations"),
    "LP gap %": summary.lp_gap,
    "root gap %": summary.root_gap,
}


class Best(str):
    """The best value among those that compare with it."""


class Table(NamedTuple):
    header: list[str]
    lines: list[list[str]]
    #: For each column, whether it holds names rather than figures.
    left: list[bool]


def _shown(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    style = _STYLES.get(name, ".2f" if name.endswith(("%", " s")) else ".7g")
    return format(value, f"z{style}")


def _marked(texts: Sequence[str], eligible: Sequence[bool], pick: Any = min) -> list[str]:
    """Values count as they are shown, and none is the best where all are the same."""
    values = {k: float(text) for k, text in enumerate(texts) if text and eligible[k]}
    if len(set(values.values())) < 2 and len(values) == len(texts):
        return list(texts)
    best = pick(values.values(), default=0.0)
    return [Best(text) if values.get(k) == best else text for k, text in enumerate(texts)]


def _table(lines: Sequence[Row], first_figure: str, columns: Sequence[str] | None = None) -> Table:
    """By default, without the columns that say nothing."""

    def tells(name: str) -> bool:
        values = {line[name] for line in lines}
        if name == "problem":
            return len(values) > 1
        return bool(values - {None, "", *([0] if name in ("skipped", "failed") else [])})

    if not lines:
        return Table([first_figure], [], [False])
    names = list(lines[0])
    require_known(columns or (), names, "column")
    header = list(columns or filter(tells, names))
    left = [names.index(name) < names.index(first_figure) or name == "verdict" for name in header]
    return Table(header, [[_shown(name, line[name]) for name in header] for line in lines], left)


def summary_table(rows: Sequence[Row], columns: Sequence[str] | None = None) -> Table:
    lines, options = summary.summarise(rows), summary.varying_options(rows)
    table = _table(lines, "cells", columns)
    of_instance = ["problem", *(name for name in summary.varying(rows) if name not in options)]
    for rivals in grouped(range(len(lines)), lambda k: (*map(lines[k].get, of_instance),)).values():
        own = [lines[k] for k in rivals]
        for place, name in enumerate(table.header):
            if len(rivals) < 2 or name not in (*_MORE_IS_BETTER, *_LESS_IS_BETTER):
                continue
            # A mean over fewer cells, or over fewer plans, does not compare.
            timed = name.endswith(" s") or name in (*_MORE_IS_BETTER, "primal integral")
            over = [(line["cells"] - line["skipped"]) if timed else line["plans"] for line in own]
            over = [line["proven"] for line in own] if name == "nodes" else over
            texts = [table.lines[k][place] for k in rivals]
            pick = max if name in _MORE_IS_BETTER else min
            marked = _marked(texts, [count == max(over) for count in over], pick)
            for k, text in zip(rivals, marked, strict=True):
                table.lines[k][place] = text
    return table


def further_tables(rows: Sequence[Row], baseline: str | None = None) -> dict[str, Table]:
    """By title, those that have anything to show."""
    found = {
        "The best way for each instance": _table(comparisons.virtual_best(rows), "cells"),
        "Paired comparisons": _table(comparisons.comparisons(rows, baseline), "pairs"),
    }
    return {title: table for title, table in found.items() if table.lines}


def by_instance(
    rows: Sequence[Row], columns: Sequence[str] | None = None
) -> tuple[list[str], Table]:
    """The ways of solving, and a line per instance: its best value, and the columns of each way.

    Each is a mean over the seeds.
    """
    require_known(columns := columns or [*_OF_A_RUN][:3], _OF_A_RUN, "column")
    options = summary.varying_options(rows)
    ways = summary.series(rows, options)
    runs = [grouped(own, lambda row: row["instance_digest"]) for own in ways.values()]
    parameters = [name for name in summary.varying(rows) if name not in (*options, "customers")]
    problems, lines = len({row["problem"] for row in rows}) > 1, []
    for case, (first, *_) in grouped(rows, lambda row: row["instance_digest"]).items():
        own = [f"{k}={first['settings'][k]}" for k in parameters if k in first["settings"]]
        name = " ".join([*[first["problem"]] * problems, first["instance"], *own])
        ran = [[row for row in way.get(case, []) if row["status"] != "skipped"] for way in runs]
        solved = [all(row["objective"] is not None for row in cells) for cells in ran]
        figures = [
            _marked([_shown(k, mean(map(_OF_A_RUN[k], cells))) for cells in ran], solved)
            for k in columns
        ]
        by_way = (text for way in zip(*figures, strict=True) for text in way)
        lines.append([name, _shown("best", first["best"]), *by_way])
    header = ["instance", "best", *[*columns] * len(ways)]
    return list(ways), Table(header, lines, [True] + [False] * (len(header) - 1))
