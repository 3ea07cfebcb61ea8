"""What the instances of all problems share: parameters, and Murray & Chu's node numbers."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, ClassVar, Self, cast

import numpy as np

from truckdrone.models.columns import (
    AMOUNTS,
    column_key,
    header_of,
    numbers_of,
    texts_of,
    without_unit,
)
from truckdrone.models.display import html_table, settings_text
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Flags, Floats, Ints, Metric, TravelTimes, distance, frozen
from truckdrone.models.oddities import cut_off_sites, unlikely_speeds
from truckdrone.models.parameters import Positive, convert, declared
from truckdrone.models.sites import Sites

#: The columns that our own problems read, which count for customers alone.
AMOUNTS_BY_CUSTOMER = (*AMOUNTS, "truck")
#: The times of an open route are held as full matrices.
MAX_OPEN_ROUTE = 6000
#: The nodes of launch, customer and landing.
Flight = tuple[int, int, int]
parameters_of: Callable[[Any], dict[str, tuple[Any, Any]]] = cache(declared)
#: Users' variants had these names before the bundled problems did. So a variant's parameter of
#: such a name is its own, and leaves the base problem's at its default.
YIELDING_PARAMETERS = frozenset(
    {
        *("objective", "truck_price", "drone_price", "truck_fee", "wage", "optional_customers"),
        *("parcels", "launch_drains", "depot_to_depot", "depot_drones"),
        *(f"depot_drone_{own}" for own in ("speed", "endurance", "payload", "parcels", "duration")),
    }
)


@cache
def _offered_by(kind: Any, preset: Any) -> dict[str, tuple[Any, Any]]:
    own = () if kind is preset else YIELDING_PARAMETERS & kind.__annotations__.keys()
    return {name: value for name, value in parameters_of(preset).items() if name not in own}


def fixed(value: Any) -> Any:
    """For a subclass's field that is a parameter of its base class, but not of its own."""
    return field(default=value, init=False, repr=False)


@dataclass(frozen=True, eq=False)
class Instance:
    """Sites plus parameters. A problem's parameters are its keyword-only fields.

    Node 0 is the depot where the tour starts, nodes 1 to c are the customers, and node
    c + 1 (`end`) is the depot where it ends, usually the same place. Launch sites follow, or
    further depots.
    """

    problem: ClassVar[str]
    carrier: ClassVar[str] = "truck"
    has_depot: ClassVar[bool] = True
    has_stops: ClassVar[bool] = False
    has_further_depots: ClassVar[bool] = False
    has_independent_drones: ClassVar[bool] = False
    #: The files that may come with the sites.
    further_files: ClassVar[tuple[str, ...]] = ()
    #: What `read` takes for this problem alone, besides its parameters.
    reading_options: ClassVar[tuple[str, ...]] = ()
    #: The columns that it reads, besides those that are named like one of its parameters.
    own_columns: ClassVar[tuple[str, ...]] = ()
    #: The parameters that a result lists only if they differ from their defaults.
    seldom_set: ClassVar[tuple[str, ...]] = (
        *("open_route", "time_windows", "max_duration"),
        *sorted(YIELDING_PARAMETERS),
    )
    #: The user's `Variant`, with its parameters' values; None for a bundled problem.
    variant: ClassVar[Any] = None
    sites: Sites = field(repr=False)

    def __post_init__(self) -> None:
        for name, (kind, _) in parameters_of(type(self)).items():
            object.__setattr__(self, name, convert(name, kind, getattr(self, name)))
        if self.sites.stops and not self.has_stops:
            raise InputError(
                f"{self.problem} has no launch sites, but {min(self.sites.stops)!r} has role 'stop'"
            )
        if self.further_depots and not self.has_further_depots:
            raise InputError(
                f"{self.sites.further_depots[self.further_depots[0]]}: one row must have the role "
                f"depot, but {len(self.depot_nodes)} have; only vrpd takes several"
            )
        if self.further_depots and self.end_id != self.sites.ids[0]:
            raise InputError(
                f"each truck returns to its own depot, so {self.end_id!r} cannot be a destination"
            )
        if self.sites.destination is not None and "destination" not in self.offered_parameters:
            raise InputError(
                f"{self.problem} ends at the depot, but {self.end_id!r} has role 'destination'"
            )
        if self.end_id not in self.sites.ids:
            raise InputError(f"destination {self.end_id!r} is not an id of the instance")
        if self.end_id in self.sites.stops:
            raise InputError(f"the launch site {self.end_id!r} cannot be the destination")
        if self.ends_open and self.end_id != self.sites.ids[0]:
            raise InputError(
                f"an open route ends anywhere, so {self.end_id!r} cannot be its destination"
            )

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

    @property
    def preset(self) -> "type[Instance]":
        """The class of the bundled problem, also for a variant of it."""
        return next(kind for kind in type(self).__mro__ if "variant_class" not in vars(kind))

    @property
    def offered_parameters(self) -> dict[str, tuple[Any, Any]]:
        """Those of the bundled problem, without a variant's own: by name, the type and default."""
        kinds: Any = type(self), self.preset
        return _offered_by(*kinds)

    def unshadowed(self) -> Self:
        """Without the parameters of a variant, if one hides a derived attribute of its name."""
        own = parameters_of(type(self)).keys() - self.offered_parameters.keys()
        if not any(hasattr(self.preset, name) for name in own):
            return self
        twin: Any = object.__new__(self.preset)
        vars(twin).update({k: v for k, v in vars(self).items() if k not in own})
        return cast(Self, twin.overriding(variant=self.variant))

    def without_endurance(self) -> Self:
        """For timing a plan whose flights may be too long."""
        return self.overriding(endurance=math.inf)

    def require_plane(self) -> None:
        if self.sites.xy is None or not self.sites.planar:
            raise InputError(
                f"{self.problem} moves freely in the plane, "
                f"but {self.sites.name or 'the instance'} has no planar coordinates"
            )

    def require_a_vehicle(self) -> None:
        """Refuse a customer whom the columns `drone` and `truck` both rule out."""
        for node in np.flatnonzero((self.amounts("truck", 1.0) == 0) & ~self.drone_may_serve):
            if node in self.customers:
                raise InputError(f"neither truck nor drone may serve {self.ids[node]!r}")

    def listed_order(self) -> list[Any]:
        """The visits that a model for a fixed order gets if no method chooses them."""
        return list(self.customers)

    @cached_property
    def end_id(self) -> str:
        return self._offered("destination") or self.sites.destination or self.sites.ids[0]

    def _offered(self, name: str) -> Any:
        """A parameter's value; None if the bundled problem does not offer it."""
        return getattr(self, name) if name in self.offered_parameters else None

    @cached_property
    def rows(self) -> Ints:
        """Each node's position in `sites`."""
        end = self.sites.ids.index(self.end_id)
        others = [row for row in range(1, len(self.sites.ids)) if row != end]
        unserved = {*self.sites.stops, *self.further_depots}
        following = [row for row in others if self.sites.ids[row] in unserved]
        customers = [row for row in others if self.sites.ids[row] not in unserved]
        return frozen([0, *customers, end, *following], np.int64)

    @cached_property
    def further_depots(self) -> tuple[str, ...]:
        return tuple(self.sites.further_depots)

    @property
    def depot_nodes(self) -> list[int]:
        """Where vehicles start."""
        return [0, *range(self.end + 1, self.end + 1 + len(self.further_depots))]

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
        return len(self.rows) - 1 - len(self.sites.stops) - len(self.further_depots)

    @property
    def customers(self) -> range:
        return range(1, self.end)

    @property
    def closed(self) -> bool:
        return self.ids[0] == self.ids[self.end] and not self.ends_open

    @cached_property
    def ends_open(self) -> bool:
        """Does the truck stay at its last stop? Then node `end` is no place, and plans omit it."""
        return bool(self._offered("open_route"))

    def sites_along(self, nodes: Iterable[int]) -> tuple[str, ...]:
        """A truck's path as a plan states it."""
        omitted = self.end if self.ends_open else None
        return tuple(self.ids[node] for node in nodes if node != omitted)

    def nodes_along(self, route: Sequence[str]) -> list[int]:
        """A whole route of a plan, from node 0 to the node `end`."""
        return [
            *(self.node_of[site] for site in (route if self.ends_open else route[:-1])),
            self.end,
        ]

    def column(self, name: str, default: Any = None) -> Any:
        """By node, a column of the table, with `default` for a blank cell or a missing column.

        The cells are numbers, or text if `default` is text. Without a default, every customer's
        cell must be filled.
        """
        key = name, default
        if key not in self.columns_given:  # an objective asks for it a million times
            self.columns_given[key] = self._column(name, default)
        return self.columns_given[key]

    @cached_property
    def columns_given(self) -> dict[tuple[str, Any], Any]:
        """What `column` has returned, by its arguments."""
        return {}

    def _column(self, name: str, default: Any) -> Any:
        header = header_of(self.sites, name)
        self.columns_read.add(header or name)
        if isinstance(default, str):
            return tuple(cell or default for cell in texts_of(self.sites, header, self.rows))
        values = numbers_of(self.sites, header, name, required=default is None)[self.rows]
        for node in (j for j in self.customers if default is None and np.isnan(values[j])):
            raise InputError(f"the column {name} is blank for {self.ids[node]!r}")
        filled = np.where(np.isnan(values), default or 0.0, values)
        return self._for_customers(filled) if name in AMOUNTS_BY_CUSTOMER else frozen(filled)

    @cached_property
    def waiting_room(self) -> float:
        """The time that a model's big-M leaves for waiting on purpose."""
        return 0.0

    @cached_property
    def model_is_extended(self) -> bool:
        """May a user add to the model? Then it must not assume that vehicles are alike, say."""
        return self.variant is not None

    def overriding(self, **values: Any) -> Self:
        """A cheap copy with these attributes changed. It shares all else that is cached."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), columns_read=self.columns_read, **values)
        return twin

    @cached_property
    def columns_read(self) -> set[str]:
        """The headers, or names, that `column` has been asked for."""
        return set()

    def amounts(self, name: str, default: float) -> Floats:
        """A number per customer: one of our own columns, or `default` where it is blank; else 0."""
        values = np.full(len(self.rows), default, dtype=float)
        # A column has no effect where the parameter of its name is fixed.
        unused = name in self.__dataclass_fields__ and name not in parameters_of(type(self))
        if name in self.sites.columns and not unused:
            given = self.sites.columns[name][self.rows]
            values = np.where(np.isnan(given), values, given)
        return self._for_customers(values)

    def _for_customers(self, values: Floats) -> Floats:
        values[0] = values[self.end :] = 0.0
        return frozen(values)

    def overridden(self) -> dict[str, str]:
        """The parameters that have no effect on these sites, each with the reason."""
        reasons = {}
        if self.sites.distances is not None:
            reasons["truck_metric"] = "the file defines the distances"
        if self.sites.roads is not None:
            reasons["truck_metric"] = "the truck follows the roads"
        if self.sites.roads_in_minutes:
            reasons["truck_speed"] = "the roads' speeds give the truck's times"
        if self.sites.truck_times is not None:
            reason = "the file gives the truck's times"
            reasons |= {"truck_speed": reason, "truck_metric": reason}
        if self.sites.drone_times is not None:
            reasons["drone_speed"] = "the file gives the drone's times"
        return reasons

    @property
    def parameters(self) -> dict[str, Any]:
        """The values in force."""
        idle, known = {*self.overridden()}, parameters_of(type(self))
        values = {name: getattr(self, name) for name in known}
        idle |= {name for name in self.unlisted_defaults() if values[name] == known[name][1]}
        return {k: v for k, v in values.items() if v is not None and k not in idle}

    @classmethod
    def unlisted_defaults(cls) -> set[str]:
        """Of `seldom_set`, those that it has. A variant's own parameters are always listed."""
        own = YIELDING_PARAMETERS & cls.__annotations__.keys() if cls.variant is not None else set()
        return (parameters_of(cls).keys() & cls.seldom_set) - own

    @property
    def notes(self) -> list[str]:
        """What reading had to assume, and what the input holds that this problem does not use."""
        sites, known = self.sites, parameters_of(type(self))
        assert sites.drone is not None
        columns = [name for name in sites.columns if name not in (*known, *self.own_columns)]
        columns += ["set"] * (sites.sets is not None and "set" not in self.own_columns)
        columns += ["drone"] * (not sites.drone[1:].all() and not hasattr(self, "drone_speed"))
        notes = list(sites.notes)
        read = {*self.columns_read, *(without_unit(column_key(own)) for own in self.columns_read)}
        if unused := [name for name in (*sites.unread_columns, *columns) if name not in read]:
            notes.append(f"{self.problem} does not use these columns: {', '.join(unused)}")
        if absent := sorted(self.columns_read - {*sites.own_columns, *sites.columns}):
            notes.append(
                f"the input lacks these columns, so defaults stand in: {', '.join(absent)}"
            )
        stated = sites.parameter_notes.items()
        notes += [text for name, (value, text) in stated if self.parameters.get(name) == value]
        if (face := sites.clock_face) and (timed := sorted(read & face.assumed.keys())):
            notes.append(
                f"clock times count in {face.unit} from midnight, so all other times must be in "
                f"{face.unit} too; time_unit sets another unit"
            )
            notes += dict.fromkeys(note for header in timed for note in face.assumed[header])
        idle = {k: v for k, v in sites.parameters.items() if k not in self.parameters}
        if idle:
            notes.append(f"{self.problem} does not honour the input's {settings_text(idle)}")
        return notes


@dataclass(frozen=True, eq=False, kw_only=True)
class TruckInstance(Instance):
    """An instance whose truck drives from node to node."""

    further_files: ClassVar[tuple[str, ...]] = ("roads", "truck_times")
    #: Its models are of a tour that closes at node 0, so arcs into 0 stand for those into `end`.
    closes_at_start: ClassVar[bool] = False

    truck_speed: Positive = 1.0
    truck_metric: Metric = "euclidean"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sites.roads is not None:
            self.sites.require_reachable(self.rows[self.driven_to])
            _ = self.truck  # shortest paths are part of reading, not of a timed solve
        if self.ends_open and len(self.rows) > MAX_OPEN_ROUTE:
            raise InputError(f"an open route takes up to {MAX_OPEN_ROUTE:,} sites")

    @property
    def driven_to(self) -> Ints:
        """The nodes that the truck must be able to reach."""
        return np.arange(len(self.rows))

    @cached_property
    def truck(self) -> TravelTimes:
        """Driving time, `truck[i, j]`."""
        return self._truck_times()

    def _truck_times(self) -> TravelTimes:
        if self.sites.roads is None:
            times = self.travel_times(self.sites.truck_times, self.truck_metric, self.truck_speed)
        else:
            speed = 1.0 if self.sites.roads_in_minutes else self.truck_speed
            times = TravelTimes(table=self.sites.road_distances, speed=speed).among(self.rows)
        if not (self.ends_open or (self.closes_at_start and not self.closed)):
            return times
        table = np.array(times.matrix)
        if self.ends_open:
            table[:, self.end] = 0.0
        if self.closes_at_start:
            table[:, 0] = table[:, self.end]
        return TravelTimes(table=table, prohibitive=times.prohibitive)

    def _as_given(self, given: Floats | None, metric: Metric, speed: float) -> TravelTimes:
        if given is not None:
            return TravelTimes(table=given)
        if (distances := self.sites.distance_table(metric)) is not None:
            return TravelTimes(table=distances, speed=speed)
        return TravelTimes(xy=self.sites.xy, metric=metric, speed=speed)

    def travel_times(self, given: Floats | None, metric: Metric, speed: float) -> TravelTimes:
        """A vehicle's times by node: `given`, or else distance over speed.

        A closed arc takes a finite but prohibitive time, so that every model can compute with it.
        """
        times = self._as_given(given, metric, speed).among(self.rows)
        if times.table is None or not np.isinf(times.table).any():
            return times
        entry = self.prohibitive_time * times.speed
        # A search finds its way off closed arcs much sooner if the shorter ones cost it less.
        apart = np.zeros(1) if self.xy is None else distance(self.xy[:, None], self.xy)
        table = np.where(
            np.isinf(times.table), entry * (1 + apart / (apart.max() or 1)), times.table
        )
        return replace(times, table=table, prohibitive=entry / times.speed)

    def given_times(self) -> dict[str, TravelTimes]:
        """By vehicle, the times between sites as the input has them: infinite where closed."""
        sites = self.sites
        found = {"truck": self._as_given(sites.truck_times, self.truck_metric, self.truck_speed)}
        if (speed := self._offered("drone_speed")) is not None:
            found["drone"] = self._as_given(sites.drone_times, "euclidean", speed)
        return found

    def longest_leg(self, up_to: float = math.inf) -> float:
        """No drive or flight takes longer, leaving out those that a table puts at over `up_to`."""
        longest = 0.0
        for times in self.given_times().values():
            if times.table is not None:
                kept = np.isfinite(times.table) & (times.table / times.speed <= up_to)
                longest = max(longest, times.table[kept].max(initial=0.0) / times.speed)
            elif times.xy is not None:
                longest = max(longest, np.ptp(times.xy, axis=0).sum() / times.speed)
        if self.sites.roads is not None:
            speed = 1.0 if self.sites.roads_in_minutes else self.truck_speed
            drives = self.sites.road_distances
            longest = max(longest, drives[np.isfinite(drives)].max() / speed)
        return float(longest)

    def horizon(self, longest_leg: float) -> float:
        """If a plan needs no drive or flight longer than that, the best such is within this."""
        return len(self.rows) * longest_leg

    @cached_property
    def prohibitive_time(self) -> float:
        """Twice what an optimal plan can take, so that a closed arc is never worth its time."""
        return 2 * self.unshadowed().horizon(self.longest_leg()) or 1.0

    @property
    def latest_end(self) -> float:
        """A bound on the optimum that does not count closed arcs; infinite if there are none."""
        return self.truck.prohibitive / 2

    @cached_property
    def closed_arcs(self) -> frozenset[tuple[int, int]]:
        """The pairs of nodes (i, j) such that the truck may not drive from i straight to j."""
        if math.isinf(self.truck.prohibitive):
            return frozenset()
        closed = np.argwhere(self.truck.matrix >= self.truck.prohibitive)
        return frozenset((i, j) for i, j in closed.tolist())

    @property
    def notes(self) -> list[str]:
        tables = {vehicle: times.table for vehicle, times in self.given_times().items()}
        counts = {k: int(np.isinf(table).sum()) for k, table in tables.items() if table is not None}
        notes = super().notes + [
            f"{count:,} {'arc is' if count == 1 else 'arcs are'} closed to the {vehicle}"
            for vehicle, count in counts.items()
            if count
        ]
        if counts.get("truck") and self.has_depot:
            end = None if self.ends_open else int(self.rows[self.end])
            notes += cut_off_sites(self.sites.ids, tables["truck"], end)
        if isinstance(self, DroneInstance) and "drone_times" in self.further_files:
            notes += unlikely_speeds(self.given_times(), self.sites)
        return notes

    @cached_property
    def arcs(self) -> list[tuple[int, int]]:
        """The pairs (i, j) from which a model builds the truck's route. `lns` offers only some."""
        return [(i, j) for i in range(self.end) for j in range(1, self.end + 1) if i != j]

    @cached_property
    def sparse(self) -> bool:
        """Is this a part of a larger instance, with only some of its arcs and flights?"""
        return False

    def restricted(self, arcs: Iterable[tuple[int, int]], flights: Iterable[Flight]) -> Self:
        """The same instance with only these arcs and flights on offer to a model."""
        return self.overriding(arcs=sorted(arcs), sparse=True, **self._offering(sorted(flights)))

    def _offering(self, flights: list[Flight]) -> dict[str, Any]:
        """The values of the properties through which models learn of the flights."""
        return {}

    @cached_property
    def symmetric(self) -> bool:
        table = self.truck.table
        return table is None or np.array_equal(table, table.T)


@dataclass(frozen=True, eq=False, kw_only=True)
class DroneInstance(TruckInstance):
    """An instance with a truck, and with drones that fly straight."""

    further_files: ClassVar[tuple[str, ...]] = (*TruckInstance.further_files, "drone_times")

    drone_speed: Positive = 2.0

    @cached_property
    def drone(self) -> TravelTimes:
        """Flying time, `drone[i, j]`."""
        return self.travel_times(self.sites.drone_times, "euclidean", self.drone_speed)
