"""The MVDRP instance: Poikonen (2018), Sections 6.2, 6.4 and 6.6."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar

import msgspec
import numpy as np
from scipy.sparse import csgraph

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Flags, Floats, Ints, frozen
from truckdrone.models.instance import DroneInstance
from truckdrone.models.parameters import Amount, Limit, Positive

Drones = Annotated[int, msgspec.Meta(ge=1, le=50, description="a whole number from 1 to 50")]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(DroneInstance):
    """The truck drives among launch sites, and each flight may serve several customers."""

    problem: ClassVar[str] = "mvdrp"
    has_stops: ClassVar[bool] = True
    own_columns: ClassVar[tuple[str, ...]] = ("truck",)

    drones: Drones = 1
    #: EMAX, per flight; and HOV, drained per unit of time that a drone waits for the truck.
    energy: Limit = math.inf
    hover: Amount = 0.5
    #: A unit of time with load w drains drain_empty + drain_load * w^drain_power.
    drain_empty: Amount = 1.0
    drain_load: Amount = 1 / 5**4
    drain_power: Positive = 4.0
    #: drain(load, from id, to id) replaces that formula. It must not fall as the load grows.
    drain: Callable[[float, str, str], float] | None = None
    endurance: Limit = math.inf
    payload: Limit = math.inf
    #: For the customers whose cell in the column `weight`, or `truck`, is blank or absent.
    weight: Amount = 0.0
    truck_delivery: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_a_vehicle()

    def overridden(self) -> dict[str, str]:
        formula = ("drain_empty", "drain_load", "drain_power") if self.drain else ()
        return super().overridden() | dict.fromkeys(formula, "`drain` replaces the formula")

    @cached_property
    def weights(self) -> Floats:
        return self.amounts("weight", self.weight)

    @cached_property
    def truck_may_serve(self) -> Flags:
        """A customer who is closed to drones is open to the truck, unless the table says not."""
        stated = self.amounts("truck", math.nan)
        unstated = np.isnan(stated) & (self.truck_delivery | ~self.drone_may_serve)
        return frozen((stated == 1) | unstated, bool)

    @cached_property
    def launch_sites(self) -> Ints:
        """V, as nodes: the depot, the stops, and the customers that the truck may serve."""
        stops = range(self.end + 1, len(self.rows))
        return frozen([0, *stops, *np.flatnonzero(self.truck_may_serve)], np.int64)

    @property
    def driven_to(self) -> Ints:
        return self.launch_sites

    @cached_property
    def quickest_drives(self) -> tuple[Floats, Any]:
        """Among `launch_sites`: the times, and SciPy's predecessors if a detour can be quicker."""
        direct = self.truck.among(self.launch_sites).matrix
        if self.sites.truck_times is None and self.sites.distances is None:
            return direct, None
        graph = csgraph.csgraph_from_dense(direct, null_value=math.inf)
        times, came_from = csgraph.shortest_path(graph, return_predecessors=True)
        return frozen(times), came_from

    def horizon(self, longest_leg: float) -> float:
        """For each customer, a ride and an operation, both by way of every launch site."""
        return 2 * self.end * (len(self.launch_sites) + 1) * longest_leg

    def drain_rate(self, load: float, start: int, end: int) -> float:
        """e(start, end, load), per unit of time."""
        if self.drain is None:
            return float(self.drain_empty + self.drain_load * load**self.drain_power)
        rate = float(self.drain(float(load), self.ids[start], self.ids[end]))
        if not rate >= 0:
            raise InputError(
                f"drain({load:g}, {self.ids[start]!r}, {self.ids[end]!r}) must be 0 or more, "
                f"not {rate}"
            )
        return rate

    def leg_energy(self, load: float, starts: Any, ends: Any) -> Floats:
        """The energy of each leg, for nodes or arrays of nodes."""
        times = np.asarray(self.drone[starts, ends])
        if self.drain is None:
            return times * self.drain_rate(load, 0, 0)
        rates = np.vectorize(self.drain_rate, otypes=[float])(load, starts, ends)
        return times * np.where(times > 0, rates, 0.0)
