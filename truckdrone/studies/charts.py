"""Performance profiles, convergence plots, sweep plots and heat maps."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import combinations, islice
from typing import Any

import numpy as np
from matplotlib import colormaps

from truckdrone.plots import PALETTE
from truckdrone.plots.figures import Figure
from truckdrone.studies.summary import (
    RESOLUTION,
    Row,
    charged_seconds,
    factors,
    grouped,
    mean,
    primal_gap,
    series,
    varying,
    varying_options,
)

#: More lines could not be told apart, so the settings are then averaged over.
_MOST_LINES = 24
_MOST_HEAT_MAPS = _MOST_PANELS = 6
#: So many fit beside each other in a legend.
_LEGEND_CHARACTERS = 96
_DASHES = ("-", "--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)), (0, (9, 3)))
_MARKERS = "osD^vPX"
_SWEPT: dict[str, Callable[[Row], float | None]] = {
    "mean objective": lambda row: row["objective"],
    "mean seconds": charged_seconds,
}


def _styled(
    rows: Sequence[Row], settings: Sequence[str], pooling: bool = True
) -> tuple[dict[str, list[Row]], list[dict[str, Any]]]:
    """The series, and a style for each: colour for one factor, and dashes for all the others."""
    lines = series(rows, settings)
    if pooling and len(lines) > _MOST_LINES:
        return _styled(rows, [], pooling=False)
    of = factors(rows, settings)
    parts = [of(own[0]) for own in lines.values()]
    levels = [list(dict.fromkeys(factor)) for factor in zip(*parts, strict=True)]
    # A way of solving goes before a setting, so that it has the same colour in every chart.
    ways = len(levels) - len(settings)
    coloured = max(
        range(len(levels)), key=lambda k: (k < ways and len(levels[k]) > 1, len(levels[k]))
    )
    colours: Any = PALETTE
    if len(levels[coloured]) > len(PALETTE):
        colours = colormaps["turbo"](np.linspace(0, 1, len(levels[coloured])))
    # A factor that the colour already tells, such as a method's own solver, needs no dashes.
    pairs = ({(own[coloured], own[k]) for own in parts} for k in range(len(levels)))
    dashed = [k for k, met in enumerate(pairs) if len(met) > len(levels[coloured])]
    rests = [[own[k] for k in dashed] for own in parts]
    kinds, styles = [rest for k, rest in enumerate(rests) if rest not in rests[:k]], []
    for own, rest in zip(parts, rests, strict=True):
        colour, kind = levels[coloured].index(own[coloured]), kinds.index(rest)
        marker = _MARKERS[(kind if len(kinds) > 1 else colour) % len(_MARKERS)]
        style = {"color": colours[colour], "linestyle": _DASHES[kind % len(_DASHES)]}
        styles.append(style | {"marker": marker, "markersize": 4})
    return lines, styles


def _legend_columns(labels: Collection[str]) -> int:
    return max(1, min(3, _LEGEND_CHARACTERS // max(map(len, labels))))


def _with_legend(figure: Figure, labels: Sequence[str]) -> Figure:
    legend = figure.legend(
        figure.axes[-1].lines,
        labels,
        loc="outside lower center",
        ncols=_legend_columns(labels),
        frameon=False,
        handlelength=4,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _canvas(labels: Collection[str]) -> Figure:
    legend_rows = math.ceil(len(labels) / _legend_columns(labels))
    return Figure(figsize=(10, 3.8 + 0.23 * legend_rows), layout="constrained")


def profiles(rows: Sequence[Row]) -> Figure:
    """Per way of solving, the share of its cells within a factor of the instance's best."""
    cases = grouped(rows, lambda row: row["instance_digest"])
    lines, styles = _styled(rows, varying_options(rows), pooling=False)

    def time(row: Row) -> float:
        return max(row["seconds"], RESOLUTION) if row["status"] == "optimal" else math.inf

    def quality(row: Row) -> float:
        return math.inf if row["objective"] is None else max(row["objective"], 1e-300)

    measures: dict[str, Callable[[Row], float]] = {"objective above the best, %": quality}
    if any(row["status"] == "optimal" for row in rows):
        measures = {"time to a proof, as a multiple of the fastest": time} | measures
    figure = _canvas(lines)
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
        for own, style in zip(ratios, styles, strict=True):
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
    lines, styles = _styled(rows, varying(rows))
    times = [max(point[0], RESOLUTION) for row in rows for point in row["trace"]]
    grid = np.geomspace(min(times), 1.1 * max(*times, *map(charged_seconds, rows)), 200)
    figure = _canvas(lines)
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
        for own, style in zip(lines.values(), styles, strict=True):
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
    lines, styles = _styled(rows, [other for other in varying(rows) if other != name])
    values = list(dict.fromkeys(row["settings"][name] for row in rows))
    numeric = all(type(value) in (int, float) for value in values)
    figure = _canvas(lines)
    for axes, (title, measure) in zip(figure.subplots(1, 2), _SWEPT.items(), strict=True):
        for own, style in zip(lines.values(), styles, strict=True):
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


def heat_map(rows: Sequence[Row], across: str, upward: str) -> Figure:
    """The mean objective and time against two settings, with a row of panels for each way."""

    def levels(name: str) -> list[Any]:
        values = list(dict.fromkeys(row["settings"][name] for row in rows))
        return sorted(values) if all(type(value) in (int, float) for value in values) else values

    xs, ys, ways = levels(across), levels(upward), series(rows, [])
    if len(ways) > _MOST_PANELS:
        ways = {"all ways of solving": list(rows)}
    figure = Figure(figsize=(10, (1.3 + 0.4 * len(ys)) * len(ways)), layout="constrained")
    panels = figure.subplots(len(ways), len(_SWEPT), squeeze=False)
    squares = [
        grouped(own, lambda row: (row["settings"][across], row["settings"][upward]))
        for own in ways.values()
    ]
    for column, (title, measure) in zip(panels.T, _SWEPT.items(), strict=True):
        means = np.array(
            [[[mean(map(measure, own[x, y])) for x in xs] for y in ys] for own in squares], float
        )
        known = means[np.isfinite(means)]
        low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
        high = max(high, low + 1e-3 * abs(low))  # or rounding would show as a difference
        for axes, way, values in zip(column, ways, means, strict=True):
            axes.imshow(values, "Blues", vmin=low, vmax=high, origin="lower", aspect="auto")
            for y, x in np.argwhere(np.isfinite(values)):
                colour = "white" if values[y, x] > (low + high) / 2 else "black"
                axes.text(
                    x, y, f"{values[y, x]:.4g}", color=colour, ha="center", va="center", size=9
                )
            axes.set_xticks(range(len(xs)), list(map(str, xs)), parse_math=False)
            axes.set_yticks(range(len(ys)), list(map(str, ys)), parse_math=False)
            axes.set_title(f"{way}: {title}", size=10, parse_math=False)
            axes.set(xlabel=across, ylabel=upward)
    return figure


def charts(rows: Sequence[Row]) -> dict[str, Figure]:
    """By title."""

    def with_all(*names: str) -> list[Row]:
        """The cells that have these settings; none unless each takes several values there."""
        own = [row for row in ran if set(names) <= row["settings"].keys()]
        return own if set(names) <= set(varying(own)) else []

    ran = [row for row in rows if row["status"] != "skipped"]
    found = {"Performance profiles": profiles(ran)} if ran else {}
    if traced := [row for row in ran if row["trace"] and row["best"] is not None]:
        found["Convergence"] = convergence(traced)
    swept = [name for name in varying(ran) if name != "grid" and with_all(name)]
    found |= {f"Sweep of {name}": sweep(ran, name) for name in swept}
    pairs = (pair for pair in combinations(swept, 2) if with_all(*pair))
    for first, second in islice(pairs, _MOST_HEAT_MAPS):
        found[f"Heat map of {first} and {second}"] = heat_map(
            with_all(first, second), first, second
        )
    return found
