"""The map of a plan: land or roads, the vehicles' tracks, and the sites."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Ellipse, PathPatch
from matplotlib.path import Path

from truckdrone.drivers.core.run import Stage
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.models.timeline import by_vehicle, track_of
from truckdrone.models.verdict import Verdict
from truckdrone.plots import BLUE, GREEN, GREY, PALETTE, VERMILION

#: More sites than this are drawn without ids and arrows.
_LABELLED = 42
_CARRIERS = [colour for colour in PALETTE if colour != VERMILION]


def draw_ground(axes: Axes, instance: Instance) -> None:
    """Land and roads, which may reach far beyond the plan and so do not widen the view."""
    sites = instance.sites
    if sites.roads is not None:
        lines = list(sites.roads.xy[sites.roads.ends])
        roads = LineCollection(lines, colors="#CCCCCC", linewidths=0.8, label="roads", zorder=0)
        axes.add_collection(roads, autolim=False)
    if sites.obstacles is not None and not sites.obstacles.is_empty:
        import shapely

        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(sites.obstacles)))
        outline = Path.make_compound_path(*(Path(np.array(r.coords), closed=True) for r in rings))
        axes.add_artist(
            PathPatch(outline, fc="#E3DFD3", ec="#999999", lw=0.6, label="land", zorder=0)
        )
    if sites.projection is not None:
        axes.set(xlabel="km east of the depot", ylabel="km north of the depot")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.09)


def draw_tracks(axes: Axes, instance: Instance, verdict: Verdict, arrows: bool = True) -> None:
    assert instance.xy is not None
    carriers, labelled = cycle(_CARRIERS), set[str]()
    thin, size = min(1.0, 0.3 + 100 / len(instance.xy)), np.ptp(instance.xy, axis=0).max()
    for vehicle, activities in by_vehicle(verdict).items():
        tracks = [track_of(instance, a) for a in activities if a.kind in ("drive", "sail", "fly")]
        kind = vehicle.split()[0]
        colour, width = (VERMILION, 1.3) if kind == "drone" else (next(carriers), 2.0)
        collection = LineCollection(
            list(
                {frozenset(map(tuple, track)): track for track in tracks}.values()
            ),  # keeps dashes
            colors=colour,
            linestyles="dashed" if kind == "drone" else "solid",
            linewidths=width * thin,
            label=kind if tracks and kind not in labelled else "_",
        )
        labelled |= {kind} if tracks else set()
        axes.add_collection(collection)
        for track in tracks if arrows and len(instance.xy) <= _LABELLED else ():
            steps = np.diff(track, axis=0)
            at = int(np.hypot(*steps.T).argmax())
            if np.hypot(*steps[at]) > 0.04 * size:
                style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
                tail, head = track[at] + 0.55 * steps[at], track[at] + 0.56 * steps[at]
                axes.annotate("", head, tail, arrowprops=style | {"mutation_scale": 15})


def draw_earlier_paths(axes: Axes, instance: Instance, verdicts: Sequence[Verdict]) -> None:
    lines = [np.array(a.line) for v in verdicts for a in v.timeline if a.kind == "sail"]
    if lines:
        style: dict[str, Any] = {"colors": BLUE, "alpha": 0.2, "linewidths": 0.8}
        axes.add_collection(LineCollection(lines, label="earlier iterations", **style))


def draw_sites(axes: Axes, instance: Instance, verdict: Verdict, scale: float = 1.0) -> None:
    """At a `scale` below 1, without their ids."""
    xy, ids = instance.xy, np.array(instance.ids, object)
    assert xy is not None
    detailed = len(xy) <= _LABELLED
    size, nodes = scale * (45 if detailed else max(2, 2000 / len(xy))), np.arange(len(xy))
    customer = (nodes >= instance.has_depot) & (nodes < instance.end)
    by_drone = {a.site for a in verdict.timeline if a.vehicle.startswith("drone")}
    by_truck = {a.site for a in verdict.timeline if not a.vehicle.startswith("drone")}
    driven = np.array([site in by_truck for site in ids]) & customer
    flown = np.array([site in by_drone for site in ids]) & customer & ~driven
    truck_only = customer & ~instance.drone_may_serve & hasattr(instance, "drone_speed")
    for chosen, label, marker, colour in [
        (nodes > instance.end, "launch site", "^", GREEN),
        (customer & ~flown & ~driven, "not visited", "o", GREY),
        (driven & ~truck_only, "served by truck", "o", BLUE),
        (truck_only, "truck only", "D", BLUE),
        (flown, "served by drone", "o", VERMILION),
    ]:
        if chosen.any():
            x, y = xy[chosen].T
            axes.scatter(x, y, s=size, c=colour, marker=marker, label=label, zorder=3)
    if instance.has_depot:
        x, y = xy[[0, instance.end]].T
        axes.scatter(x, y, s=90 * scale, c="black", marker="s", label="depot", zorder=4)
    for site, node in instance.node_of.items() if detailed and scale == 1 else ():
        axes.annotate(site, xy[node], (6, 6), textcoords="offset points", parse_math=False)


def draw_stage(axes: Axes, instance: Instance, stage: Stage) -> None:
    """Its groups, each in a colour, and its ellipses."""
    assert instance.xy is not None
    for group, colour in zip(stage.groups, cycle(PALETTE)):
        xy: Floats = instance.xy[[instance.node_of[s] for s in group if s in instance.node_of]]
        axes.scatter(xy[:, 0], xy[:, 1], s=14, c=colour, zorder=5)
    for x1, y1, x2, y2, long_axis in stage.ellipses:
        short_axis = max(long_axis**2 - (x2 - x1) ** 2 - (y2 - y1) ** 2, 0.0) ** 0.5
        centre, angle = ((x1 + x2) / 2, (y1 + y2) / 2), np.degrees(np.arctan2(y2 - y1, x2 - x1))
        axes.add_artist(
            Ellipse(centre, long_axis, short_axis, angle=angle, fill=False, ec=GREEN, lw=0.6)
        )


def draw_legend(axes: Axes) -> None:
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=7,
        frameon=False,
        columnspacing=1.0,
        handletextpad=0.4,
    )
