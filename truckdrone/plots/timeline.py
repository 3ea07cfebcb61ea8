"""What each vehicle does, when."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from truckdrone.models.instance import Instance
from truckdrone.models.timeline import by_vehicle, service_times, without_bends
from truckdrone.models.verdict import Verdict
from truckdrone.models.windows import windows_by_site
from truckdrone.plots.looks import AT_REST, looks_of

#: The windows beneath a vehicle's lane take turns at so many heights.
_LEVELS = 3
#: The legend leaves out what takes less than this share of the time, such as a solver's rounding.
_UNSEEN = 1e-4


def _draw_windows(axes: Axes, instance: Instance, verdict: Verdict) -> list[Artist]:
    """Each customer's window beneath its vehicle, with a dot where the service begins."""
    windows, begins = windows_by_site(instance), service_times(instance, verdict.timeline)
    waiting, drawn = {instance.ids[j] for j in instance.customers if windows}, list[Artist]()
    lanes = list(enumerate(by_vehicle(verdict).items()))
    # A drone lands at customers too, but only at those whom a truck serves.
    for lane, (_, own) in sorted(lanes, key=lambda entry: entry[1][0].startswith("drone")):
        served = [site for site in dict.fromkeys(a.site for a in own) if site in waiting]
        waiting -= set(served)
        for turn, site in enumerate(served):
            height, time = lane + 0.42 + 0.07 * (turn % _LEVELS), begins[instance.node_of[site]]
            ready, due = windows[site]
            times = [ready, time, min(due, 2 * begins[instance.end])]
            drawn += axes.plot(
                times, [height] * 3, "ko-", lw=0.7, markersize=2.5, markevery=[1], label="window"
            )
    return drawn[:1]


def draw_timeline(axes: Axes, instance: Instance, verdict: Verdict) -> None:
    timeline, vehicles = verdict.timeline, by_vehicle(without_bends(verdict))
    makespan = max((activity.end for activity in timeline), default=0.0)
    looks = looks_of(instance, verdict)
    for lane, (vehicle, own) in enumerate(vehicles.items()):
        axes.broken_barh(
            [(activity.start, activity.end - activity.start) for activity in own],
            (lane - 0.35, 0.7),
            facecolors=[AT_REST.get(activity.kind, looks[vehicle].colour) for activity in own],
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
    windows = _draw_windows(axes, instance, verdict)
    axes.set_yticks(range(len(vehicles)), list(vehicles), fontsize=10 if len(vehicles) <= 24 else 5)
    axes.set(
        xlim=(0, makespan or 1), ylim=(max(len(vehicles), 1) - 0.5 + 0.15 * len(windows), -0.5)
    )
    axes.set_xlabel("time (a bar in the colour of its vehicle is a move to the site that it names)")
    kinds = {own.kind for own in timeline if own.end - own.start > _UNSEEN * makespan}
    legend = [Patch(color=colour, label=kind) for kind, colour in AT_REST.items() if kind in kinds]
    axes.legend(
        handles=[*legend, *windows],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=8,
        frameon=False,
    )
