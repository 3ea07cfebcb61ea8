"""What each vehicle does, when."""

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from truckdrone.models.timeline import by_vehicle, without_bends
from truckdrone.models.verdict import Verdict
from truckdrone.plots import COLOURS


def draw_timeline(axes: Axes, verdict: Verdict) -> None:
    timeline, vehicles = verdict.timeline, by_vehicle(without_bends(verdict))
    makespan = max((activity.end for activity in timeline), default=0.0)
    for lane, own in enumerate(vehicles.values()):
        axes.broken_barh(
            [(activity.start, activity.end - activity.start) for activity in own],
            (lane - 0.35, 0.7),
            facecolors=[COLOURS[activity.kind] for activity in own],
            edgecolor="white",
            linewidth=[0.8 if a.end - a.start > 0.004 * makespan else 0.0 for a in own],
        )
        for activity in own:
            room = (activity.end - activity.start) / (makespan or 1)
            labelled = activity.kind in ("drive", "fly") and len(vehicles) <= 12
            if labelled and room > 0.012 * (len(activity.site) + 1):
                middle = (activity.start + activity.end) / 2
                style = {"ha": "center", "va": "center", "color": "white", "fontsize": 8}
                axes.text(middle, lane, activity.site, style, parse_math=False)
    axes.set_yticks(range(len(vehicles)), list(vehicles), fontsize=10 if len(vehicles) <= 24 else 5)
    axes.set(xlim=(0, makespan or 1), ylim=(max(len(vehicles), 1) - 0.5, -0.5))
    axes.set_xlabel("time (a bar names the site that it leads to)")
    kinds = {activity.kind for activity in timeline}
    legend = [Patch(color=colour, label=kind) for kind, colour in COLOURS.items() if kind in kinds]
    axes.legend(handles=legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=7, frameon=False)
