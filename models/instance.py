"""What the instances of all problems share: parameters, and Murray & Chu's node numbers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np

from truckdrone.models.display import html_table, settings_text
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Flags, Floats, Ints, Metric, TravelTimes, frozen
from truckdrone.models.parameters import Positive, convert, declared
from truckdrone.models.sites import Sites

parameters_of: Callable[[Any], dict[str, tuple[Any, Any]]] = cache(declared)


def fixed(value: Any) -> Any:
    """For a subclass's field that is a parameter of its base class, but not of its own."""
    return field(default=value, init=False, repr=False)


@dataclass(frozen=True, eq=False)
class Instance:
    """Sites plus parameters. A problem's parameters are its keyword-only fields.

    Node 0 is the depot where the tour starts, nodes 1 to c are the customers, and node
    c + 1 (`end`) is the depot where it ends, usually the same place. Launch sites follow.
    """

    problem: ClassVar[str]
    carrier: ClassVar[str] = "truck"
    has_depot: ClassVar[bool] = True
    has_stops: ClassVar[bool] = False
    #: The files that may come with the sites.
    companions: ClassVar[tuple[str, ...]] = ()
    sites: Sites = field(repr=False)

    def __post_init__(self) -> None:
        for name, (kind, _) in parameters_of(type(self)).items():
            object.__setattr__(self, name, convert(name, kind, getattr(self, name)))
        if self.sites.stops and not self.has_stops:
            raise InputError(
                f"{self.problem} has no launch sites, but {min(self.sites.stops)!r} has role 'stop'"
            )
        if self.sites.destination is not None and not hasattr(self, "destination"):
            raise InputError(
                f"{self.problem} ends at the depot, but {self.end_id!r} has role 'destination'"
            )
        if self.end_id not in self.sites.ids:
            raise InputError(f"destination {self.end_id!r} is not an id of the instance")
        if self.end_id in self.sites.stops:
            raise InputError(f"the launch site {self.end_id!r} cannot be the destination")

    @property
    def objective_name(self) -> str:
        return "makespan"

    def _repr_html_(self) -> str:
        sites, closed = self.sites, len(self.customers) - int(self.drone_may_serve.sum())
        return html_table(
            {
                "instance": f"{self.problem}, {sites.name}".rstrip(", "),
                "customers": f"{len(self.customers)}"
                + f" ({closed} closed to drones)" * bool(closed),
                "launch sites": str(len(sites.stops) or ""),
                "roads": f"{len(sites.roads.ends):,} straight pieces" if sites.roads else "",
                "parameters": settings_text(self.parameters),
            }
        )

    def require_plane(self) -> None:
        if self.sites.xy is None or not self.sites.planar:
            raise InputError(
                f"{self.problem} moves freely in the plane, "
                f"but {self.sites.name or 'the instance'} has no planar coordinates"
            )

    def require_a_vehicle(self) -> None:
        """Refuse a customer whom the columns `drone` and `truck` both rule out."""
        for node in np.flatnonzero((self.column("truck", 1.0) == 0) & ~self.drone_may_serve):
            if node in self.customers:
                raise InputError(f"neither truck nor drone may serve {self.ids[node]!r}")

    def listed_order(self) -> list[Any]:
        """The visits that a model for a fixed order gets if no method chooses them."""
        return list(self.customers)

    @property
    def end_id(self) -> str:
        return getattr(self, "destination", None) or self.sites.destination or self.sites.ids[0]

    @cached_property
    def rows(self) -> Ints:
        """Each node's position in `sites`."""
        end = self.sites.ids.index(self.end_id)
        others = [row for row in range(1, len(self.sites.ids)) if row != end]
        stops = [row for row in others if self.sites.ids[row] in self.sites.stops]
        customers = [row for row in others if self.sites.ids[row] not in self.sites.stops]
        return frozen([0, *customers, end, *stops], np.int64)

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(self.sites.ids[row] for row in self.rows)

    @cached_property
    def node_of(self) -> dict[str, int]:
        """The node of each id; the depot of a closed tour is node 0."""
        return {site: node for node, site in reversed(list(enumerate(self.ids)))}

    @cached_property
    def xy(self) -> Floats | None:
        return None if self.sites.xy is None else frozen(self.sites.xy[self.rows])

    @cached_property
    def drone_may_serve(self) -> Flags:
        assert self.sites.drone is not None
        allowed = self.sites.drone[self.rows]
        allowed[0] = allowed[self.end :] = False
        return frozen(allowed, bool)

    @property
    def end(self) -> int:
        return len(self.rows) - 1 - len(self.sites.stops)

    @property
    def customers(self) -> range:
        return range(1, self.end)

    @property
    def closed(self) -> bool:
        return self.ids[0] == self.ids[self.end]

    def column(self, name: str, default: float) -> Floats:
        """A number per customer: the table's column, or `default` where it is blank; else 0."""
        values = np.full(len(self.rows), default, dtype=float)
        # A column has no effect where the parameter of its name is fixed.
        unused = hasattr(self, name) and name not in parameters_of(type(self))
        if name in self.sites.columns and not unused:
            given = self.sites.columns[name][self.rows]
            values = np.where(np.isnan(given), values, given)
        values[0] = values[self.end :] = 0.0
        return frozen(values)

    def overridden(self) -> dict[str, str]:
        """The parameters that have no effect on these sites, each with the reason."""
        reasons = {}
        if self.sites.distances is not None:
            reasons["truck_metric"] = "the file defines the distances"
        if self.sites.roads is not None:
            reasons["truck_metric"] = "the truck follows the roads"
        if self.sites.truck_times is not None:
            reason = "the file gives the truck's times"
            reasons |= {"truck_speed": reason, "truck_metric": reason}
        if self.sites.drone_times is not None:
            reasons["drone_speed"] = "the file gives the drone's times"
        return reasons

    @property
    def parameters(self) -> dict[str, Any]:
        """The values in force."""
        idle = self.overridden()
        values = {name: getattr(self, name) for name in parameters_of(type(self))}
        return {k: v for k, v in values.items() if v is not None and k not in idle}

    def travel_times(self, given: Floats | None, metric: Metric, speed: float) -> TravelTimes:
        """A vehicle's times by node: `given`, or else distance over speed."""
        if given is not None:
            return TravelTimes(table=given).among(self.rows)
        if self.sites.distances is not None:
            return TravelTimes(table=self.sites.distances, speed=speed).among(self.rows)
        return TravelTimes(xy=self.xy, metric=metric, speed=speed)


@dataclass(frozen=True, eq=False, kw_only=True)
class TruckInstance(Instance):
    """An instance whose truck drives from node to node."""

    companions: ClassVar[tuple[str, ...]] = ("roads", "truck_times")

    truck_speed: Positive = 1.0
    truck_metric: Metric = "euclidean"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sites.roads is not None:
            self.sites.require_reachable(self.rows[self.driven_to])
            _ = self.truck  # shortest paths are part of reading, not of a timed solve

    @property
    def driven_to(self) -> Ints:
        """The nodes that the truck must be able to reach."""
        return np.arange(len(self.rows))

    @cached_property
    def truck(self) -> TravelTimes:
        """Driving time, `truck[i, j]`."""
        if self.sites.roads is not None:
            on_roads = TravelTimes(table=self.sites.road_distances, speed=self.truck_speed)
            return on_roads.among(self.rows)
        return self.travel_times(self.sites.truck_times, self.truck_metric, self.truck_speed)

    @cached_property
    def symmetric(self) -> bool:
        table = self.truck.table
        return table is None or np.array_equal(table, table.T)
