"""What the benchmark scripts share: arguments, table rows and figures."""

import argparse
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from truckdrone import PALETTE, check, read, solve
from truckdrone.data import public
from truckdrone.plots import maps


def data_folder(name: str) -> Path:
    """A public set of instances."""
    folder = public.data_folder() / name
    if not folder.is_dir():
        sys.exit(f"{folder} is missing; {public.how_to_get([name])}")
    return folder


def row(*cells: object) -> None:
    """A row of a Markdown table."""
    shown = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(shown), "|", flush=True)


def main(*parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all."""
    named = {part.__name__.replace("_", "-"): part for part in parts}
    lines = (f"  {name}: {part.__doc__}" for name, part in named.items())
    parser = argparse.ArgumentParser(
        epilog="\n".join(lines), formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", choices=[*named, []], metavar="PART")
    for name in parser.parse_args().parts or named:
        print(f"\n{name}: {named[name].__doc__}", flush=True)
        named[name]()


def panels(count: int, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(min(11, 4.6 * count), height), layout="constrained")
    return figure, [*figure.subplots(1, count, squeeze=False)[0]]


def curves(axes: Axes, xs: Sequence[Any], named: Mapping[str, Any], **labels: str) -> None:
    """A line for each name, and the same numbers as rows of a table."""
    row(labels.get("title") or labels["ylabel"], *xs)
    for (name, ys), colour, marker in zip(named.items(), cycle(PALETTE), cycle("osD^vP")):
        axes.plot(xs, ys, marker=marker, markersize=4, color=colour, label=name)
        row(name, *map(float, ys))
    axes.set(**labels)
    if len(named) > 1:
        axes.legend(fontsize=8)


def save(figure: Figure, name: str) -> None:
    """Where the manual shows it."""
    figure.savefig(Path(__file__).parents[1] / "docs" / "figures" / f"{name}.png", dpi=80)


def objectives(instances: Iterable[Any], method: str, **options: Any) -> Any:
    return np.array([solve(instance, method, **options).objective for instance in instances])


def tours(instances: Iterable[Any]) -> Any:
    """The optimal times of a truck alone."""
    times = (own.truck.matrix[: own.end, : own.end] for own in instances)
    return objectives((read("tsp", None, truck_times=own) for own in times), "exact")


def side_by_side(name: str, plans: Mapping[str, tuple[Any, Any]]) -> None:
    """By title, the map of an instance and its result."""
    figure, all_axes = panels(len(plans), 4)
    for axes, (title, (instance, result)) in zip(all_axes, plans.items(), strict=True):
        verdict = check(instance, result)
        maps.draw_ground(axes, instance)
        maps.draw_tracks(axes, instance, verdict, arrows=False)
        maps.draw_sites(axes, instance, verdict, scale=0.4)
        axes.set_title(f"{title}: {result.objective:.4g}", fontsize=10)
        row(title, result.objective, result.seconds)
    save(figure, name)
