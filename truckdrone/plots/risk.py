"""The picture of a simulation."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from truckdrone.drivers.scenarios.estimates import Estimate
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.models.verdict import Verdict
from truckdrone.plots import GREY, SKY, VERMILION, maps
from truckdrone.plots.figures import Figure

_BINS = 40
_MARK = "#CC0033"


def _bins(values: Floats) -> list[float]:
    """Values that differ only by rounding share a bin."""
    margin = 1e-6 * (abs(values.max()) or 1.0)
    return [*np.linspace(values.min() - margin, values.max() + margin, _BINS + 1)]


def _draw_makespans(axes: Axes, measures: Mapping[str, Floats], marks: Mapping[str, float]) -> None:
    makespans, overrun = measures["makespan"], measures["overrun"] > 0
    axes.hist(
        [makespans[~overrun], makespans[overrun]],
        _bins(makespans),
        stacked=True,
        color=[SKY, VERMILION],
        label=["the batteries last", f"a battery fails ({overrun.mean():.1%})"],
    )
    for (name, value), line in zip(marks.items(), ("solid", "dashed", "dotted"), strict=True):
        axes.axvline(value, color="black", linestyle=line, lw=1.2, label=f"{name} {value:.5g}")
    axes.set(xlabel="makespan", ylabel="scenarios")
    axes.legend(fontsize="small", framealpha=0.8)


def risk_figure(
    instance: Instance,
    verdict: Verdict,
    measures: Mapping[str, Floats],
    summary: Mapping[str, Mapping[str, Estimate]],
    level: float,
    flights: Sequence[tuple[Floats, float]],
) -> Figure:
    """`flights` has the points of each risky flight, and its probability of an overrun."""
    others = [name for name in ("overrun", "lateness") if measures[name].any()]
    panels = [[name] + ["map"] * (instance.xy is not None) for name in ("makespan", *others)]
    figure = Figure(figsize=(6 * len(panels[0]), 6), layout="constrained")
    axes = figure.subplot_mosaic(panels, height_ratios=[2] + [1] * len(others))  # type: ignore
    marks = {
        "planned": max((own.end for own in verdict.timeline), default=0.0),
        "mean": summary["makespan"]["mean"].value,
        f"{100 * level:g}% CVaR": summary["makespan"]["cvar"].value,
    }
    _draw_makespans(axes["makespan"], measures, marks)
    for name in others:
        values = measures[name][measures[name] > 0]
        axes[name].hist(values, _bins(values), color=VERMILION if name == "overrun" else GREY)
        axes[name].set(xlabel=f"{name}, where there is any", ylabel="scenarios")
    if routes := axes.get("map"):
        maps.draw_ground(routes, instance)
        maps.draw_tracks(routes, instance, verdict)
        maps.draw_sites(routes, instance, verdict)
        for number, (points, probability) in enumerate(flights):
            label = "_" if number else "riskiest flights"
            routes.plot(*points.T, color=_MARK, alpha=0.3, lw=7, zorder=1, label=label)
            box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": _MARK}
            x, y = points[:2].mean(axis=0)
            routes.text(x, y, f"{probability:.1%}", ha="center", va="center", bbox=box, zorder=6)
        maps.draw_legend(routes, columns=3)
    return figure
