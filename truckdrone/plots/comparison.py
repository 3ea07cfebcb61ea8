"""Plans side by side, drawn as they are written, since one of them may break the rules."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from truckdrone.models.instance import Instance
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.verdict import Activity, Verdict
from truckdrone.plots import maps
from truckdrone.plots.figures import Figure

#: A vehicle, and the ids or points that it passes.
Track = tuple[str, Sequence[Any]]


def _tracks(instance: Instance, plan: Mapping[str, Any]) -> Iterator[Track]:
    depot = instance.ids[0]
    yield "truck", plan.get("tour", plan.get("truck", ()))
    for operation in plan.get("operations", ()):
        route = operation["truck"]
        yield "truck", route
        yield from (("drone", [route[0], *own, route[-1]]) for own in operation["flights"])
    if "queues" in plan:  # one route of a fleet
        plan = {"trucks": [plan]}
    for number, own in enumerate(plan.get("trucks", ()), 1):
        route = own["truck"]
        yield f"truck {number}", route
        for flight in (flight for flights in own["drones"] for flight in flights):
            yield "drone", [route[flight["launch"]], *flight["visit"], route[flight["land"]]]
    for number, trips in enumerate(plan.get("drones", ())):
        home = depot
        if instance.further_depots and isinstance(instance, RoutingInstance):
            home = instance.by_depot[number // instance.general.depot_drones].ids[0]
        for trip in trips:
            yield "drone", [home, *([trip] if isinstance(trip, str) else trip), home]
    if sorties := plan.get("sorties"):
        meetings = [end for sortie in sorties for end in (sortie["launch"], sortie["land"])]
        last = [] if getattr(instance, "open_ended", False) else [instance.end_id]
        yield instance.carrier, plan.get("path", [depot, *meetings, *last])
        yield from (("drone", [own["launch"], *own["visit"], own["land"]]) for own in sorties)


def _sketch(instance: Instance, plan: Mapping[str, Any]) -> Verdict:
    """The plan's moves, without their times."""

    def point(place: Any) -> tuple[float, float]:
        assert instance.xy is not None
        named = isinstance(place, str)
        x, y = instance.xy[instance.node_of[place]] if named else instance.sites.to_plane(place)
        return x, y

    return Verdict(
        timeline=tuple(
            Activity(
                vehicle,
                "fly" if vehicle == "drone" else "drive",
                start=0.0,
                end=0.0,
                site=to if isinstance(to, str) else "",
                line=(point(at), point(to)),
            )
            for vehicle, places in _tracks(instance, plan)
            for at, to in pairwise(places)
        )
    )


def comparison_figure(instance: Instance, plans: Mapping[str, Mapping[str, Any] | None]) -> Figure:
    """A map for each title."""
    figure = Figure(figsize=(5 * len(plans), 5.4), layout="constrained")
    for axes, (title, plan) in zip(figure.subplots(1, len(plans)), plans.items(), strict=True):
        sketch = _sketch(instance, plan or {})
        maps.draw_ground(axes, instance)
        maps.draw_tracks(axes, instance, sketch)
        maps.draw_sites(axes, instance, sketch)
        axes.set_title(title if plan else f"{title}: none")
    entries = {label: handle for axes in figure.axes for handle, label in _legend_of(axes)}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=6, frameon=False)
    return figure


def _legend_of(axes: Any) -> Iterator[tuple[Any, str]]:
    return zip(*axes.get_legend_handles_labels(), strict=True)
