"""Distances, travel times, and the map from latitude and longitude to the plane."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Point = tuple[float, float]
Metric = Literal["euclidean", "manhattan"]

EARTH_RADIUS_KM = 6371.0088
#: A table's time above this many times the median leg is taken for the mark of a closed road.
_UNUSUAL = 100


def frozen(values: ArrayLike, dtype: Any = np.float64) -> NDArray[Any]:
    """A read-only copy, so that an instance cannot change under a solve."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def distance(a: Floats, b: Floats, metric: Metric = "euclidean") -> Floats:
    """The distance between points along the last axis, broadcast over the others."""
    dx, dy = a[..., 0] - b[..., 0], a[..., 1] - b[..., 1]
    return np.hypot(dx, dy) if metric == "euclidean" else np.abs(dx) + np.abs(dy)


def great_circle_angles(lon_lat: Floats) -> Floats:
    """In radians, between all pairs of points, by the haversine formula."""
    lon, lat = np.radians(lon_lat).T
    across = np.cos(lat)[:, None] * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    return 2 * np.arcsin(np.sqrt(np.minimum(1.0, np.sin((lat[:, None] - lat) / 2) ** 2 + across)))


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """A vehicle's time between nodes, from a table or else from coordinates.

    `times[i, j]` takes numbers or arrays. With coordinates, memory stays linear in the
    number of nodes until someone asks for `matrix`.
    """

    xy: Floats | None = None
    table: Floats | None = None
    metric: Metric = "euclidean"
    speed: float = 1.0
    #: The times that stand in the table for closed arcs are this or more.
    prohibitive: float = math.inf

    def __getitem__(self, pair: tuple[Any, Any]) -> Any:
        i, j = pair
        if self.table is not None:
            times = self.table[i, j] / self.speed
        else:
            assert self.xy is not None
            times = distance(self.xy[i], self.xy[j], self.metric) / self.speed
        return times if np.ndim(times) else float(times)

    def __len__(self) -> int:
        source = self.table if self.table is not None else self.xy
        assert source is not None
        return len(source)

    @cached_property
    def matrix(self) -> Floats:
        nodes = np.arange(len(self))
        times = np.empty((len(nodes), len(nodes)))
        for first in range(0, len(nodes), 64):  # whole temporaries cost more than the sums do
            times[first : first + 64] = self[nodes[first : first + 64, None], nodes]
        times.flags.writeable = False
        return times

    def ordinary(self, legs: Floats) -> Flags:
        """Which of these times are real ones, by which a search can set its temperature."""
        usable = legs < self.prohibitive
        if self.table is None or not legs[usable].any():
            return usable
        return usable & (legs <= _UNUSUAL * np.median(legs[usable & (legs > 0)]))

    def among(self, nodes: ArrayLike) -> Self:
        """The times between `nodes`, renumbered from 0 in the order given."""
        nodes = np.asarray(nodes)
        return replace(
            self,
            xy=None if self.xy is None else self.xy[nodes],
            table=None if self.table is None else self.table[np.ix_(nodes, nodes)],
        )


@dataclass(frozen=True)
class Projection:
    """Azimuthal equidistant map of a spherical earth: kilometres east and north of a centre."""

    longitude: float
    latitude: float

    def _axes(self) -> Floats:
        lon, lat = np.radians([self.longitude, self.latitude])
        east = [-np.sin(lon), np.cos(lon), 0.0]
        north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
        return np.array([east, north, np.cross(east, north)])

    def to_plane(self, lon_lat: ArrayLike) -> Floats:
        lon, lat = np.radians(np.asarray(lon_lat, dtype=float)).T
        on_sphere = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east, north, up = self._axes() @ on_sphere
        angle = np.arctan2(np.hypot(east, north), up)
        return (np.array([east, north]) * EARTH_RADIUS_KM / np.sinc(angle / np.pi)).T

    def to_degrees(self, xy: ArrayLike) -> Floats:
        east, north = np.asarray(xy, dtype=float).T / EARTH_RADIUS_KM
        angle = np.hypot(east, north)
        shrink = np.sinc(angle / np.pi)
        x, y, z = self._axes().T @ np.array([east * shrink, north * shrink, np.cos(angle)])
        return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T
