"""What an input file says, before any problem interprets it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from truckdrone.models.clock_times import ClockFace
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Flags, Floats, Ints, Metric, Projection, distance, frozen

if TYPE_CHECKING:
    from truckdrone.models.roads import Roads

#: The truck's times on roads are held as a full matrix.
MAX_SITES_ON_ROADS = 6000
#: The key of `problem_parameters` for values that any variant with such a parameter takes. None
#: there keeps the base problem's value from the variant.
FOR_VARIANTS = "variants"
#: The fields that hold a number for each pair of sites.
TABLES = ("distances", "truck_times", "drone_times")


@dataclass(frozen=True, eq=False)
class Sites:
    """The depot (always first) and the other places of an instance."""

    ids: tuple[str, ...]
    xy: Floats | None = None
    #: False when `xy` only serves to draw the sites.
    planar: bool = True
    #: Set when the input had latitudes and longitudes.
    projection: Projection | None = None
    #: May a drone serve the site? None: yes, all.
    drone: Flags | None = None
    #: Further numbers per site, by column name.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    #: Every column of a table but its ids and coordinates, by header: numbers with NaN for a
    #: blank cell, or else the cells' text. Only a user's own code reads these.
    own_columns: Mapping[str, Floats | tuple[str, ...]] = field(default_factory=dict)
    #: The same columns as they are typed, since a code such as 007 only looks like a number.
    column_texts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: For the generalised TSP, the name of each site's set.
    sets: tuple[str, ...] | None = None
    #: Launch sites, which need no delivery.
    stops: frozenset[str] = frozenset()
    #: The depots besides the first, each with the cell that makes it one.
    further_depots: Mapping[str, str] = field(default_factory=dict)
    #: Where the tour ends, if not at the depot.
    destination: str | None = None
    #: Distances that replace the plane's; speeds still apply.
    distances: Floats | None = None
    #: Are all distances cut to one decimal?
    in_tenths: bool = False
    #: Times that replace both distance and speed. An infinite time or distance closes its arc.
    truck_times: Floats | None = None
    drone_times: Floats | None = None
    #: The truck's network, and the land that a ship avoids (a Shapely geometry), in `xy`'s plane.
    roads: "Roads | None" = None
    obstacles: Any = None
    #: True if the roads' lengths are driving times.
    roads_in_minutes: bool | None = None
    #: What the user gave besides the file, which a result keeps so that it can be checked.
    read_with: Mapping[str, Any] = field(default_factory=dict)
    #: The parameter values that the file states or its format implies.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: Further values that hold for one problem only, by its name.
    problem_parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    name: str = ""
    #: What reading had to assume, which every result repeats.
    notes: tuple[str, ...] = ()
    #: The headers of a table's columns that no problem reads.
    unread_columns: tuple[str, ...] = ()
    #: By a parameter's name, the value that the file implies and a note for while that is in force.
    parameter_notes: Mapping[str, tuple[Any, str]] = field(default_factory=dict)
    #: Where the depot stood among the file's sites, from 0.
    depot_row: int = 0
    #: Set if a column held clock times.
    clock_face: ClockFace | None = None

    def __post_init__(self) -> None:
        count = len(self.ids)
        if not count:
            raise InputError("an instance needs a depot")
        repeated = [site for site, times in Counter(self.ids).items() if times > 1]
        if repeated:
            raise InputError(f"id {repeated[0]!r} occurs more than once")
        if self.xy is not None:
            self._freeze("xy", (count, 2))
        for table in TABLES:
            if getattr(self, table) is not None:
                self._freeze(table, (count, count))
        drone = np.ones(count) if self.drone is None else self.drone
        object.__setattr__(self, "drone", frozen(drone, bool))
        object.__setattr__(self, "columns", {k: frozen(v) for k, v in self.columns.items()})

    def _freeze(self, name: str, shape: tuple[int, int]) -> None:
        values = frozen(getattr(self, name))
        if values.shape != shape:
            raise InputError(f"{name} has shape {values.shape}, but {shape} is needed")
        wrong = np.argwhere(~(values >= 0) if name in TABLES else ~np.isfinite(values))
        if len(wrong):
            row, column = wrong[0]
            raise InputError(f"{name} holds {values[row, column]} for site {self.ids[row]!r}")
        object.__setattr__(self, name, values)

    @cached_property
    def on_roads(self) -> "tuple[Roads, Ints]":
        """The roads with a vertex at the place nearest to each site, and those vertices."""
        assert self.roads is not None and self.xy is not None
        roads, vertices = self.roads.split(*self.roads.nearest(self.xy))
        gaps = distance(roads.xy[vertices], self.xy)
        if gaps.max() > roads.diameter:
            raise InputError(
                f"{self.ids[gaps.argmax()]!r} lies {gaps.max():.6g} from the nearest road, further "
                "than the network is wide; are both in the same coordinates?"
            )
        return roads, vertices

    def require_reachable(self, rows: Ints) -> None:
        roads, vertices = self.on_roads
        cut_off = rows[~roads.connected_to(vertices[0])[vertices[rows]]]
        if len(cut_off):
            names = ", ".join(repr(self.ids[row]) for row in cut_off[:10])
            raise InputError(
                f"unreachable: no road leads from the depot {self.ids[0]!r} to {names}"
                f"{', ...' if len(cut_off) > 10 else ''} and back"
            )

    @cached_property
    def road_distances(self) -> Floats:
        if len(self.ids) > MAX_SITES_ON_ROADS:
            raise InputError(f"roads are followed between up to {MAX_SITES_ON_ROADS:,} sites")
        roads, vertices = self.on_roads
        lengths = roads.distances(vertices)
        return _tenths(lengths) if self.in_tenths and not self.roads_in_minutes else frozen(lengths)

    def distance_table(self, metric: Metric) -> Floats | None:
        """None if the distances are just those of the plane."""
        if not self.in_tenths:
            return self.distances
        if metric not in self._cut_distances:
            exact = self.distances
            if exact is None:
                assert self.xy is not None
                exact = distance(self.xy[:, None], self.xy, metric)
            self._cut_distances[metric] = _tenths(exact)
        return self._cut_distances[metric]

    @cached_property
    def _cut_distances(self) -> dict[Metric, Floats]:
        return {}

    def to_plane(self, points: Any) -> Floats:
        """A plan's points, which are longitude and latitude if the input was, in `xy`'s plane."""
        projection = self.projection
        return np.array(points, float) if projection is None else projection.to_plane(points)

    def from_plane(self, points: Any) -> Floats:
        projection = self.projection
        return np.array(points, float) if projection is None else projection.to_degrees(points)


def _tenths(distances: Floats) -> Floats:
    """A distance of 0.3 that is computed as 0.29999999999999993 stays 0.3."""
    return frozen(np.floor(10 * distances * (1 + 1e-13)) / 10)


def numbered(count: int) -> tuple[str, ...]:
    """Ids for a format that has none: the depot is "0"."""
    return tuple(map(str, range(count)))
