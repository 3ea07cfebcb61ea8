"""The map of a plan: land or roads, the vehicles' tracks, and the sites."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Ellipse, PathPatch
from matplotlib.path import Path

from truckdrone.drivers.core.run import Stage
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.instance import Instance
from truckdrone.models.timeline import by_vehicle, track_of
from truckdrone.models.verdict import Verdict
from truckdrone.plots import BLUE, GREEN, GREY, PALETTE
from truckdrone.plots.labels import draw_labels
from truckdrone.plots.looks import TRAVEL, looks_of

#: More sites than this are drawn without ids and arrows.
_LABELLED = 42
#: The legend names each vehicle up to so many, and beyond that only their kinds.
_NAMED = 8


class SiteGroup(NamedTuple):
    label: str
    marker: str
    colour: str
    nodes: Ints


def _draw_sets(axes: Axes, instance: Instance) -> None:
    """The GTSP's sets, each as a shaded patch around its sites."""
    if not hasattr(instance, "sets") or instance.xy is None:
        return
    import shapely

    margin = 0.02 * (np.ptp(instance.xy, axis=0).max() or 1)
    for number, (nodes, colour) in enumerate(zip(instance.sets, cycle(PALETTE))):
        hull = shapely.multipoints(instance.xy[[*nodes]]).convex_hull.buffer(margin)
        label = "_" if number else "a set"
        axes.fill(*hull.exterior.xy, color=colour, alpha=0.2, label=label, zorder=0)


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
    _draw_sets(axes, instance)
    if sites.projection is not None:
        axes.set(xlabel="km east of the depot", ylabel="km north of the depot")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.09)


def draw_tracks(axes: Axes, instance: Instance, verdict: Verdict, arrows: bool = True) -> None:
    assert instance.xy is not None
    looks, labelled = looks_of(instance, verdict), set[str]()
    thin, size = min(1.0, 0.3 + 100 / len(instance.xy)), np.ptp(instance.xy, axis=0).max()
    for vehicle, activities in by_vehicle(verdict).items():
        tracks = [track_of(instance, a) for a in activities if a.kind in TRAVEL]
        kind, colour, line, width = looks[vehicle]
        label = vehicle if len(looks) <= _NAMED else kind
        # A line that is drawn there and back would lose its dashes.
        once = {frozenset(map(tuple, track)): track for track in tracks}
        collection = LineCollection(
            list(once.values()),
            colors=colour,
            linestyles=line,
            linewidths=width * thin,
            label=label if tracks and label not in labelled else "_",
        )
        labelled |= {label} if tracks else set()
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


def site_groups(instance: Instance, verdict: Verdict) -> list[SiteGroup]:
    """The sites by what happens there. A customer has the colour of the vehicle that serves it."""
    looks, nodes = looks_of(instance, verdict), np.arange(len(instance.ids))
    # A drone lands at customers too, but only at those whom a truck serves.
    drones_first = sorted(verdict.timeline, key=lambda own: not own.vehicle.startswith("drone"))
    server = {activity.site: activity.vehicle for activity in drones_first}
    depots = instance.depot_nodes
    members = {("launch site", "^", GREEN): nodes[instance.end + len(depots) :].tolist()}
    for node in range(instance.has_depot, instance.end):
        vehicle = server.get(instance.ids[node])
        if vehicle is None:
            key = "not visited", "o", GREY
        elif vehicle.startswith("drone"):
            key = "served by drone", "o", looks[vehicle].colour
        elif hasattr(instance, "drone_speed") and not instance.drone_may_serve[node]:
            key = "truck only", "D", looks[vehicle].colour
        else:
            key = "served by truck", "o", looks[vehicle].colour
        members.setdefault(key, []).append(node)
    members["depot", "s", "black"] = [*depots, instance.end] * instance.has_depot
    return [SiteGroup(*key, np.array(own)) for key, own in members.items() if own]


def draw_sites(axes: Axes, instance: Instance, verdict: Verdict, scale: float = 1.0) -> None:
    """At a `scale` below 1, without their ids."""
    xy, labelled = instance.xy, set[str]()
    assert xy is not None
    detailed = len(xy) <= _LABELLED
    for label, marker, colour, nodes in site_groups(instance, verdict):
        size = 90 if label == "depot" else 45 if detailed else max(2, 2000 / len(xy))
        shown, (x, y) = "_" if label in labelled else label, xy[nodes].T
        axes.scatter(x, y, s=scale * size, c=colour, marker=marker, label=shown, zorder=3)
        labelled.add(label)
    if detailed and scale == 1 and instance.node_of:
        draw_labels(axes, {site: xy[node] for site, node in instance.node_of.items()})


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


def draw_legend(axes: Axes, columns: int = 6) -> None:
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=columns,
        frameon=False,
        columnspacing=1.0,
        handletextpad=0.4,
    )
