"""GeoJSON points. Their properties are the columns of a customer table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.formats import table
from truckdrone.data.geo import stated_crs, to_degrees
from truckdrone.data.sheets import sheet_of_columns
from truckdrone.data.text import parse_json
from truckdrone.models.columns import column_key
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites


def recognises(text: str) -> bool:
    return text.lstrip().startswith("{") and '"FeatureCollection"' in text


def _place(feature: Any, where: str) -> list[float] | None:
    """None if it is no point."""
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    if not isinstance(geometry, dict):
        raise InputError(f"{where} has no geometry")
    kind, place = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint":
        if not isinstance(place, list) or len(place) != 1:
            raise InputError(f"{where} must be one point; give each site a feature of its own")
        place = place[0]
    elif kind != "Point":
        return None
    if not isinstance(place, list) or len(place) < 2 or {*map(type, place)} - {int, float}:
        raise InputError(f"{where}: expected a longitude and a latitude, found {str(place)[:60]}")
    return place[:2]


def parse(text: str, path: Path) -> list[Sites]:
    document = parse_json(text, path, "GeoJSON")
    features = document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{path} is a FeatureCollection without a list of features")
    rows, places = [], []
    for count, feature in enumerate(features, 1):
        if (place := _place(feature, f"{path}, feature {count}")) is not None:
            stated = feature.get("properties")
            row = stated if isinstance(stated, dict) else {}
            named = any(column_key(key) == "id" for key in row)
            rows.append(row if named or "id" not in feature else {"id": feature["id"], **row})
            places.append(place)
    if not rows:
        raise InputError(f"{path} holds no points; land goes with --obstacles")
    crs, xy = stated_crs(document), np.array(places, float)
    planar = crs is None and not (np.abs(xy) <= (360, 90)).all()
    headers = dict.fromkeys(key for row in rows for key in row if not table.names_a_coordinate(key))
    columns: dict[str, Any] = {header: [row.get(header) for row in rows] for header in headers}
    columns |= zip(
        ("x", "y") if planar else ("lon", "lat"),
        (xy if planar else to_degrees(xy, crs, str(path))).T,
        strict=True,
    )
    [sites] = table.parse_sheets([sheet_of_columns(str(path), columns)], path)
    notes = ["the points lie beyond longitudes and latitudes, and were read as x and y"] * planar
    if others := len(features) - len(rows):
        notes.append(f"features that are no points are not used: {others:,}")
    return [replace(sites, notes=(*sites.notes, *notes))]
