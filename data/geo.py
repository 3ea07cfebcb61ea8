"""Coordinate systems that a file names."""

import ast
import re
from contextlib import suppress
from typing import Any

import numpy as np

from truckdrone.models.errors import InputError, optional
from truckdrone.models.geometry import Floats

GEOGRAPHIC = re.compile(r"epsg:+4326$|crs84$|proj=(longlat|latlong)|^wgs ?84$", re.IGNORECASE)


def crs_name(crs: Any) -> str | None:
    """A name that PROJ knows. Old versions of OSMnx saved a dict of PROJ's parameters."""
    if isinstance(crs, str) and crs.lstrip().startswith("{"):
        with suppress(ValueError, SyntaxError):
            crs = ast.literal_eval(crs.strip())
    if isinstance(crs, dict) and crs.keys() & {"init", "proj"}:
        crs = " ".join(f"+{key}" + f"={value}" * (value is not True) for key, value in crs.items())
    authority = re.search(r"\+init=(\w+:\d+)", str(crs))
    return None if crs is None else authority[1] if authority else str(crs)


def stated_crs(document: dict[str, Any]) -> str | None:
    """Of a GeoJSON file in the format of 2008, which could name one."""
    stated = document.get("crs")
    properties = stated.get("properties") if isinstance(stated, dict) else None
    return str(properties.get("name")) if isinstance(properties, dict) else None


def to_degrees(xy: Floats, crs: str | None, name: str) -> Floats:
    """Longitude and latitude, which is also what coordinates without a `crs` are taken to be."""
    if crs is not None and not GEOGRAPHIC.search(crs):
        pyproj = optional("pyproj", "geo", f"the coordinate system of {name}")
        try:
            transformer = pyproj.Transformer.from_crs(crs, "epsg:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{name}: unknown coordinate system {crs!r}") from None
        xy = np.column_stack(transformer.transform(*xy.T))
    if not (np.abs(xy) <= (360, 90)).all():
        raise InputError(
            f"the sites have latitudes and longitudes, but the coordinates in {name} are no "
            "longitudes and latitudes, and it names no coordinate system that makes them so"
        )
    return xy
