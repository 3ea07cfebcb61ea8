"""A checked plan's timeline for other programs: a CSV table, or GeoJSON."""

import csv
import io
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.files import inert, require_writable, write_text
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.models.verdict import Activity, Verdict


def track_of(instance: Instance, activity: Activity) -> Floats:
    """The points that an activity passes, which for a drive follow the roads if there are any."""
    if activity.kind != "drive" or instance.sites.roads is None or not activity.origin:
        return np.array(activity.line)
    roads, vertices = instance.sites.on_roads
    ends = [vertices[instance.rows[instance.node_of[s]]] for s in (activity.origin, activity.site)]
    [path] = roads.paths(ends[:1], ends[1:])
    return roads.xy[path if len(path) > 1 else path * 2]


def by_vehicle(verdict: Verdict) -> dict[str, list[Activity]]:
    """Each truck, then the drones that it carries; the activities of each in order of time."""

    def rank(vehicle: str) -> tuple[Any, ...]:
        kind, _, number = vehicle.partition(" ")
        numbers = [int(part) for part in number.split(".") if part]
        return kind == "drone" and len(numbers) < 2, numbers

    own: dict[str, list[Activity]] = {}
    for activity in sorted(verdict.timeline, key=lambda activity: activity.start):
        own.setdefault(activity.vehicle, []).append(activity)
    return {vehicle: own[vehicle] for vehicle in sorted(own, key=rank)}


def without_bends(verdict: Verdict) -> Verdict:
    """For reading: a drive runs on through each bend at which nothing else happens."""
    aloft = (a for a in verdict.timeline if a.vehicle.startswith("drone"))
    events = {f"{time:.9g}" for a in aloft for time in (a.start, a.end)}
    joined: list[Activity] = []
    latest: dict[str, int] = {}
    for activity in verdict.timeline:
        last = joined[latest[activity.vehicle]] if activity.vehicle in latest else activity
        bend = last is not activity and last.kind == activity.kind in ("drive", "sail")
        if bend and not last.site and f"{last.end:.9g}" not in events:
            joined[latest[activity.vehicle]] = replace(activity, start=last.start)
        else:
            latest[activity.vehicle] = len(joined)
            joined.append(activity)
    return replace(verdict, timeline=tuple(joined))


def require_schedule_file(instance: Instance, path: Path) -> None:
    require_writable(path)
    if path.suffix.lower() not in (".csv", ".geojson"):
        raise InputError(f"cannot tell the format of {path}: end its name in .csv or .geojson")
    if path.suffix.lower() == ".geojson" and instance.xy is None:
        raise InputError(f"cannot write {path}: the instance has no coordinates")


def write_schedule(instance: Instance, verdict: Verdict, path: Path) -> None:
    require_schedule_file(instance, path)
    write_text(path, (_table if path.suffix.lower() == ".csv" else _geojson)(instance, verdict))


def _table(instance: Instance, verdict: Verdict) -> str:
    axes = ("x", "y") if instance.sites.projection is None else ("lon", "lat")
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(["vehicle", "activity", "start", "end", "site", *axes])
    for vehicle, activities in by_vehicle(verdict).items():
        for a in activities:
            place = ["", ""] if a.line is None else instance.sites.from_plane(a.line[1]).tolist()
            writer.writerow([vehicle, a.kind, float(a.start), float(a.end), inert(a.site), *place])
    return text.getvalue()


def _geojson(instance: Instance, verdict: Verdict) -> str:
    def feature(kind: str, points: Any, **properties: Any) -> str:
        geometry = {"type": kind, "coordinates": instance.sites.from_plane(points).tolist()}
        return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})

    assert instance.xy is not None
    roles = dict.fromkeys(instance.sites.stops, "stop") | {instance.end_id: "destination"}
    roles[instance.ids[0]] = "depot" if instance.has_depot else "customer"
    features = [
        feature("Point", instance.xy[node], id=site, role=roles.get(site, "customer"))
        for site, node in sorted(instance.node_of.items(), key=lambda item: item[1])
    ]
    features += [
        feature(
            "LineString",
            track_of(instance, a),
            vehicle=vehicle,
            activity=a.kind,
            start=a.start,
            end=a.end,
            to=a.site or None,
        )
        for vehicle, activities in by_vehicle(verdict).items()
        for a in activities
        if a.kind in ("drive", "sail", "fly")
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
