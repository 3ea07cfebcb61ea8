"""Coordinate systems that a file names."""

import re

import numpy as np

from truckdrone.models.errors import InputError, optional
from truckdrone.models.geometry import Floats

GEOGRAPHIC = re.compile(r"epsg:+4326$|crs84$|proj=longlat|^wgs ?84$", re.IGNORECASE)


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
