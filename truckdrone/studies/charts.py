"""Performance profiles, convergence plots and sweep plots."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np

from truckdrone.plots import PALETTE
from truckdrone.plots.figures import Figure
from truckdrone.studies.summary import (
    Row,
    charged_seconds,
    grouped,
    mean,
    primal_gap,
    series,
    varying,
    varying_options,
)

#: Times below this many seconds count as equal in a profile.
_RESOLUTION = 0.001
#: More lines could not be told apart, so the settings are then averaged over.
_MOST_LINES = 24


def _styles() -> Iterator[dict[str, Any]]:
    dashes = product(("-", "--", ":", "-."), zip(PALETTE, "osD^vP", strict=True))
    return (
        {"linestyle": line, "color": c, "marker": m, "markersize": 4}
        for line, (c, m) in cycle(dashes)
    )


def _with_legend(figure: Figure, labels: Sequence[str]) -> Figure:
    legend = figure.legend(
        figure.axes[-1].lines, labels, loc="outside lower center", ncols=3, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _canvas(lines: int) -> Figure:
    return Figure(figsize=(10, 3.8 + 0.23 * math.ceil(lines / 3)), layout="constrained")


def profiles(rows: Sequence[Row]) -> Figure:
    """Per way of solving, the share of its cells within a factor of the instance's best."""
    cases = grouped(rows, lambda row: row["instance_digest"])
    lines = series(rows, varying_options(rows))

    def time(row: Row) -> float:
        return max(row["seconds"], _RESOLUTION) if row["status"] == "optimal" else math.inf

    def quality(row: Row) -> float:
        return math.inf if row["objective"] is None else max(row["objective"], 1e-300)

    measures: dict[str, Callable[[Row], float]] = {"objective above the best, %": quality}
    if any(row["status"] == "optimal" for row in rows):
        measures = {"time to a proof, as a multiple of the fastest": time} | measures
    figure = _canvas(len(lines))
    for place, (name, measure) in enumerate(measures.items(), 1):
        axes = figure.add_subplot(1, len(measures), place)
        least = {case: min(*map(measure, own), 1e300) for case, own in cases.items()}
        ratios = [
            np.sort([measure(r) / least[r["instance_digest"]] for r in own])
            for own in lines.values()
        ]
        ratios = ratios if measure is time else [100 * (own - 1) for own in ratios]
        start = float(measure is time)
        end = 1.1 * max(start + 0.1, *(own[own < 1e200].max(initial=0) for own in ratios))
        for own, style in zip(ratios, _styles(), strict=False):
            x = np.concatenate([[start], own[own <= end], [end]])
            share = np.searchsorted(own, x + 1e-4, side="right") / len(own)
            axes.step(x, share, where="post", markevery=0.15, **style)
        axes.set(xlabel=name, ylabel="share of cells", ylim=(-0.02, 1.02))
        if measure is time:
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_formatter("{x:g}")
    return _with_legend(figure, list(lines))


def convergence(rows: Sequence[Row]) -> Figure:
    """Over time, the mean distance of the plans and of the bounds from the best value."""
    lines = series(rows, varying(rows))
    if len(lines) > _MOST_LINES:
        lines = series(rows, [])
    times = [max(point[0], _RESOLUTION) for row in rows for point in row["trace"]]
    grid = np.geomspace(min(times), 1.1 * max(*times, *map(charged_seconds, rows)), 200)
    figure = _canvas(len(lines))
    panels = {"plan above the best, %": 1}
    if any(row["bound"] is not None for row in rows):
        panels["bound below the best, %"] = 2

    def gaps(row: Row, place: int) -> Any:
        best, values = row["best"], [None, *(point[place] for point in row["trace"])]
        steps = [
            primal_gap(v, best) if place == 1 or v is None else primal_gap(best, v) for v in values
        ]
        reached = np.searchsorted([point[0] for point in row["trace"]], grid, side="right")
        return 100 * np.array(steps)[reached]

    for number, (name, place) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), number)
        for own, style in zip(lines.values(), _styles(), strict=False):
            curve = np.mean([gaps(row, place) for row in own], axis=0)
            axes.step(grid, curve, where="post", markevery=0.15, **style)
        axes.set(xlabel="seconds", ylabel=name, xscale="log")
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set_ylim(-0.01, 130)
        axes.yaxis.set_major_formatter("{x:g}")
    return _with_legend(figure, list(lines))


def sweep(rows: Sequence[Row], name: str) -> Figure:
    """The mean objective and time against one setting."""
    rows = [row for row in rows if name in row["settings"]]
    lines = series(rows, [other for other in varying(rows) if other != name])
    if len(lines) > _MOST_LINES:
        lines = series(rows, [])
    values = list(dict.fromkeys(row["settings"][name] for row in rows))
    numeric = all(type(value) in (int, float) for value in values)
    figure = _canvas(len(lines))
    measures = {"mean objective": lambda row: row["objective"], "mean seconds": charged_seconds}
    for axes, (title, measure) in zip(figure.subplots(1, 2), measures.items(), strict=True):
        for own, style in zip(lines.values(), _styles(), strict=False):
            points = grouped(
                own,
                lambda row: (
                    row["settings"][name] if numeric else values.index(row["settings"][name])
                ),
            )
            axes.plot(
                sorted(points),
                np.array([mean(map(measure, points[x])) for x in sorted(points)], float),
                **style,
            )
        axes.set(xlabel=name, ylabel=title)
        if not numeric:
            axes.set_xticks(range(len(values)), list(map(str, values)), parse_math=False)
    return _with_legend(figure, list(lines))


def charts(rows: Sequence[Row]) -> dict[str, Figure]:
    """By title."""
    ran = [row for row in rows if row["status"] != "skipped"]
    found = {"Performance profiles": profiles(ran)} if ran else {}
    if traced := [row for row in ran if row["trace"] and row["best"] is not None]:
        found["Convergence"] = convergence(traced)
    for name in (name for name in varying(ran) if name != "grid"):
        if len({row["settings"][name] for row in ran if name in row["settings"]}) > 1:
            found[f"Sweep of {name}"] = sweep(ran, name)
    return found
