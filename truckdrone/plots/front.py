"""The picture of a front."""

from collections.abc import Sequence

from truckdrone.plots import BLUE, SKY
from truckdrone.plots.figures import Figure


def front_figure(
    names: tuple[str, str],
    points: Sequence[tuple[float, float, bool]],
    reference: tuple[float, float],
    hypervolume: float,
) -> Figure:
    """Each point has its two values, and whether it is proven."""
    figure = Figure(figsize=(6.5, 4.5), layout="constrained")
    axes = figure.subplots()
    x, y = ([own[k] for own in (*points, reference)] for k in (0, 1))
    label = f"dominated: hypervolume {hypervolume:.5g}"
    axes.fill_between(x, y, reference[1], step="post", color=SKY, alpha=0.25, lw=0, label=label)
    for proven, label, face in (True, "proven", BLUE), (False, "best found", "white"):
        if shown := [own[:2] for own in points if own[2] == proven]:
            axes.plot(*zip(*shown, strict=True), "o", color=BLUE, mfc=face, label=label)
    axes.set(xlabel=names[0].replace("_", " "), ylabel=names[1].replace("_", " "))
    axes.legend(loc="upper right")
    return figure
