"""Read land from GeoJSON: polygons that may be concave, overlap, touch, or have holes and parts."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from truckdrone.data.geo import GEOGRAPHIC, stated_crs, to_degrees
from truckdrone.data.text import read_json
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Projection
from truckdrone.models.sites import Sites

#: A map is cut to the sites' box, widened on each side by its own size or by this many degrees.
_MARGIN = 2.0
#: Longer edges are split, as a straight line in degrees is a curve in the plane.
_EDGE_DEGREES = 0.1


def read_obstacles(path: Path, sites: Sites) -> Any:
    """The land, as one geometry in the plane of `sites`."""
    document = read_json(path, "GeoJSON")
    land = _merged(list(_polygons(document, str(path))))
    crs = stated_crs(document)
    if sites.projection is not None:
        land = shapely.transform(land, lambda xy: to_degrees(xy, crs, str(path)))
        return _projected(land, sites.projection, sites.from_plane(sites.xy))
    if crs is not None and GEOGRAPHIC.search(crs):
        raise InputError(
            f"{path} is in longitude and latitude, so the sites need the columns lat and lon"
        )
    return land


def _polygons(item: Any, where: str) -> Iterator[Any]:
    kind = item.get("type") if isinstance(item, dict) else None
    members = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
    if kind == "Feature":
        if item.get("geometry") is not None:
            yield from _polygons(item["geometry"], where)
    elif kind in ("Polygon", "MultiPolygon"):
        parts = item.get("coordinates")
        try:
            for shell, *holes in filter(None, [parts] if kind == "Polygon" else parts):
                rings = [np.array([point[:2] for point in ring], float) for ring in (shell, *holes)]
                if not all(np.abs(ring).max() < 1e100 for ring in rings):
                    raise ValueError("a coordinate is not finite")
                yield shapely.Polygon(rings[0], rings[1:])
        except (ValueError, TypeError, KeyError, shapely.errors.ShapelyError) as error:
            raise InputError(
                f"{where}: the coordinates are not those of a {kind}: {error}"
            ) from None
    elif isinstance(kind, str) and isinstance(item.get(members.get(kind)), list):
        for number, member in enumerate(item[members[kind]], 1):
            yield from _polygons(member, f"{where}, feature {number}")
    else:
        raise InputError(f"{where}: an obstacle must be a Polygon or a MultiPolygon, not {kind!r}")


def _merged(shapes: Any) -> Any:
    valid = shapely.make_valid(np.array(shapes, object), method="structure", keep_collapsed=False)
    parts = shapely.get_parts(shapely.union_all(valid))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])


def _projected(land: Any, projection: Projection, degrees: Any) -> Any:
    # Longitudes are made to run on through the date line, on the depot's side of it.
    degrees[:, 0] = (degrees[:, 0] - projection.longitude + 180) % 360 - 180 + projection.longitude
    margin = max(_MARGIN, np.ptp(degrees, axis=0).max())
    reach = (projection.longitude - 80, -89), (projection.longitude + 80, 89)
    low, high = np.clip([degrees.min(axis=0) - margin, degrees.max(axis=0) + margin], *reach)
    window = shapely.box(*low, *high)
    copies = [translate(land, turn) for turn in (-360, 0, 360)]
    parts = [copy & window for copy in copies]
    if any(part.intersects(window.boundary) for part in parts):
        # The ship must not sail round the cut end of a continent.
        parts.append(window.buffer(0.5, join_style="mitre") - window)
    return _merged(
        [shapely.transform(_merged(parts).segmentize(_EDGE_DEGREES), projection.to_plane)]
    )


def format_geojson(land: Any) -> str:
    """Land in the plane, as `read_obstacles` reads it back."""
    return json.dumps(shapely.geometry.mapping(shapely.orient_polygons(land))) + "\n"
