"""What each vehicle does, when."""

from dataclasses import replace

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from truckdrone.models.clock_times import SECONDS_PER, ClockFace
from truckdrone.models.instance import Instance
from truckdrone.models.timeline import by_vehicle, service_times, without_bends
from truckdrone.models.verdict import Verdict
from truckdrone.models.windows import clock_face, day_start, since_opening, windows_by_site
from truckdrone.plots.looks import AT_REST, looks_of

#: The windows beneath a vehicle's lane take turns at so many heights.
_LEVELS = 3
#: The legend leaves out what takes less than this share of the time, such as a solver's rounding.
_UNSEEN = 1e-4
#: An axis of clock times has up to so many ticks, which lie one of these steps apart.
_MOST_TICKS = 8
_TICK_SECONDS = (1, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400)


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


def _show_clock_times(axes: Axes, face: ClockFace, duration: float) -> None:
    per_unit = SECONDS_PER[face.unit]
    least = duration * per_unit / _MOST_TICKS
    step = next((own for own in _TICK_SECONDS if own >= least), least)
    axes.xaxis.set_major_locator(MultipleLocator(step / per_unit))
    undated = replace(face, midnight=None)
    axes.xaxis.set_major_formatter(lambda time, _: undated.shown(time, seconds=step < 60))


def draw_timeline(axes: Axes, instance: Instance, verdict: Verdict) -> None:
    start, timeline = day_start(instance), since_opening(instance, verdict.timeline)
    vehicles = by_vehicle(without_bends(replace(verdict, timeline=tuple(timeline))))
    makespan = max((activity.end for activity in timeline), default=start) - start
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
    axes.set_xlim(start, start + (makespan or 1))
    axes.set_ylim(max(len(vehicles), 1) - 0.5 + 0.15 * len(windows), -0.5)
    if face := clock_face(instance):
        _show_clock_times(axes, face, makespan)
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
