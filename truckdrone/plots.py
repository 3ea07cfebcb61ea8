"""Pictures of a checked plan. Both are drawn from the checker's timeline."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from truckdrone.data.files import replacing, require_writable
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.verdict import Activity, Verdict

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {
    "drive": "#0072B2",
    "sail": "#0072B2",
    "fly": "#D55E00",
    "serve": "#009E73",
    "launch": "#E69F00",
    "recover": "#CC79A7",
    "wait": "#BBBBBB",
}
#: More sites than this are drawn without ids and arrows.
_LABELLED = 40


def plan_figure(instance: Instance, verdict: Verdict) -> Figure:
    lanes = max(2, len({activity.vehicle for activity in verdict.timeline}))
    schedule_height = 0.6 + 0.4 * min(lanes, 12)
    if instance.xy is None:
        figure = Figure(figsize=(9, schedule_height + 1), layout="constrained")
        schedule = figure.subplots()
    else:
        figure = Figure(figsize=(9, 7 + schedule_height), layout="constrained")
        routes, schedule = figure.subplots(2, height_ratios=[7, schedule_height - 0.5])
        draw_routes(routes, instance, verdict.timeline)
    draw_timeline(schedule, verdict.timeline)
    title = f"{instance.problem.upper()} {instance.sites.name}".strip()
    figure.suptitle(f"{title}: {instance.objective_name} {verdict.objective:.6g}", parse_math=False)
    return figure


def draw_routes(axes: Axes, instance: Instance, timeline: Sequence[Activity]) -> None:
    xy = instance.xy
    assert xy is not None
    detailed = len(xy) <= _LABELLED + 2
    size = 45 if detailed else max(2, 2000 / len(xy))
    for kind in ("drive", "sail", "fly"):
        moves = [activity for activity in timeline if activity.kind == kind]
        if not moves:
            continue
        lines = np.array([activity.line for activity in moves])
        collection = LineCollection(
            list({frozenset(map(tuple, line)): line for line in lines}.values()),  # keeps dashes
            colors=COLOURS[kind],
            linestyles="dashed" if kind == "fly" else "solid",
            linewidths=(1.3 if kind == "fly" else 2.0) * min(1.0, 0.3 + 100 / len(xy)),
            label=moves[0].vehicle.split()[0],
        )
        axes.add_collection(collection)
        long_enough = 0.04 * np.ptp(xy, axis=0).max()
        for start, end in lines if detailed else ():
            if np.hypot(*(end - start)) > long_enough:
                style = {"arrowstyle": "-|>", "color": COLOURS[kind], "shrinkA": 0, "shrinkB": 0}
                tail, head = start + 0.55 * (end - start), start + 0.56 * (end - start)
                axes.annotate("", head, tail, arrowprops=style | {"mutation_scale": 15})

    customers = np.arange(int(instance.has_depot), instance.end)
    flown_ids = {activity.site for activity in timeline if activity.kind == "fly"}
    driven_ids = {activity.site for activity in timeline if activity.kind == "drive"}
    driven = np.array([instance.ids[node] in driven_ids for node in customers], dtype=bool)
    flown = np.array([instance.ids[node] in flown_ids for node in customers], dtype=bool) & ~driven
    truck_only = ~instance.drone_may_serve[customers] & hasattr(instance, "drone_speed")
    for chosen, label, marker, colour in [
        (~flown & ~driven, "not visited", "o", COLOURS["wait"]),
        (driven & ~truck_only, "served by truck", "o", COLOURS["drive"]),
        (truck_only, "truck only", "D", COLOURS["drive"]),
        (flown, "served by drone", "o", COLOURS["fly"]),
    ]:
        if chosen.any():
            x, y = xy[customers[chosen]].T
            axes.scatter(x, y, size, colour, marker=marker, label=label, zorder=3)
    if instance.has_depot:
        x, y = xy[[0, -1]].T
        axes.scatter(x, y, 90, "black", marker="s", label="depot", zorder=4)
    for site, node in instance.node_of.items() if detailed else ():
        axes.annotate(site, xy[node], (6, 6), textcoords="offset points", parse_math=False)
    if instance.sites.projection is not None:
        axes.set(xlabel="km east of the depot", ylabel="km north of the depot")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.09)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=6, frameon=False)


def draw_timeline(axes: Axes, timeline: Sequence[Activity]) -> None:
    vehicles = list(dict.fromkeys(activity.vehicle for activity in timeline))
    vehicles.sort(key=lambda vehicle: vehicle.startswith("drone"))
    makespan = max((activity.end for activity in timeline), default=0.0)
    for lane, vehicle in enumerate(vehicles):
        own = [activity for activity in timeline if activity.vehicle == vehicle]
        axes.broken_barh(
            [(activity.start, activity.end - activity.start) for activity in own],
            (lane - 0.35, 0.7),
            facecolors=[COLOURS[activity.kind] for activity in own],
            edgecolor="white",
            linewidth=0.8 if len(own) < 150 else 0.0,
        )
        for activity in own:
            room = (activity.end - activity.start) / (makespan or 1)
            if activity.kind in ("drive", "fly") and room > 0.012 * (len(activity.site) + 1):
                middle = (activity.start + activity.end) / 2
                style = {"ha": "center", "va": "center", "color": "white", "fontsize": 8}
                axes.text(middle, lane, activity.site, style, parse_math=False)
    axes.set_yticks(range(len(vehicles)), vehicles)
    axes.set(xlim=(0, makespan or 1), ylim=(max(len(vehicles), 1) - 0.5, -0.5))
    axes.set_xlabel("time (a bar names the site that it leads to)")
    kinds = {activity.kind for activity in timeline}
    legend = [Patch(color=colour, label=kind) for kind, colour in COLOURS.items() if kind in kinds]
    axes.legend(handles=legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=7, frameon=False)


def require_savable(path: Path) -> None:
    require_writable(path)
    if path.suffix.lower().removeprefix(".") not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot tell the format of {path}: end its name in .png, .svg or .pdf")


def save(figure: Figure, path: Path) -> None:
    require_savable(path)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=120)
