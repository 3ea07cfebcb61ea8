"""A checked plan's timeline for other programs: a CSV table, or GeoJSON."""

import csv
import io
import json
import math
from pathlib import Path
from typing import Any

from truckdrone.data.files import inert, require_writable, write_text
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.timeline import by_vehicle, track_of
from truckdrone.models.verdict import Verdict
from truckdrone.models.windows import clock_face, windows_by_site


def require_schedule_file(instance: Instance, path: Path) -> None:
    require_writable(path)
    if path.suffix.lower() not in (".csv", ".geojson"):
        raise InputError(f"cannot tell the format of {path}: end its name in .csv or .geojson")
    if path.suffix.lower() == ".geojson" and instance.xy is None:
        raise InputError(f"cannot write {path}: the instance has no coordinates")


def write_schedule(instance: Instance, verdict: Verdict, path: Path) -> None:
    require_schedule_file(instance, path)
    write_text(path, (_table if path.suffix.lower() == ".csv" else _geojson)(instance, verdict))


def _time(instance: Instance, time: float) -> float | str:
    """A clock time if the table's times are such."""
    if not math.isfinite(time):
        return ""
    return face.shown(time) if (face := clock_face(instance)) else float(time)


def _table(instance: Instance, verdict: Verdict) -> str:
    axes = ("x", "y") if instance.sites.projection is None else ("lon", "lat")
    windows, has_battery = windows_by_site(instance), hasattr(instance, "battery")
    further = ["ready", "due"] * bool(windows) + ["battery"] * has_battery
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(["vehicle", "activity", "start", "end", "site", *axes, *further])
    for vehicle, activities in by_vehicle(verdict).items():
        for a in activities:
            cells = ["", ""] if a.line is None else instance.sites.from_plane(a.line[1]).tolist()
            cells += [_time(instance, own) for own in windows.get(a.site, ())]
            cells += ["" if a.battery is None else a.battery] * has_battery
            times = _time(instance, a.start), _time(instance, a.end)
            writer.writerow([vehicle, a.kind, *times, inert(a.site), *cells])
    return text.getvalue()


def _geojson(instance: Instance, verdict: Verdict) -> str:
    def feature(kind: str, points: Any, **properties: Any) -> str:
        geometry = {"type": kind, "coordinates": instance.sites.from_plane(points).tolist()}
        return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})

    assert instance.xy is not None
    roles = dict.fromkeys(instance.sites.stops, "stop") | {instance.end_id: "destination"}
    roles |= dict.fromkeys(instance.further_depots, "depot")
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
            start=_time(instance, a.start),
            end=_time(instance, a.end),
            to=a.site or None,
            **({} if a.battery is None else {"battery": a.battery}),
        )
        for vehicle, activities in by_vehicle(verdict).items()
        for a in activities
        if a.kind in ("drive", "sail", "fly")
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
