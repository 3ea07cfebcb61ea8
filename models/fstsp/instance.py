"""The FSTSP instance, with the derived times that formulations and drivers read."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from truckdrone.models.columns import matching_headers
from truckdrone.models.fstsp.rules import RULE_SETS, Rules, RulesName
from truckdrone.models.geometry import Floats, TravelTimes, frozen
from truckdrone.models.instance import DroneInstance, Flight, parameters_of
from truckdrone.models.parameters import Amount, Limit
from truckdrone.models.windows import (
    Windows,
    no_windows,
    read_windows,
    spreadsheet_days,
    window_headers,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(DroneInstance):
    """A truck carries one drone, which serves one customer per flight."""

    problem: ClassVar[str] = "fstsp"

    endurance: Limit = math.inf
    launch_time: Amount = 0.0
    recovery_time: Amount = 0.0
    truck_service_time: Amount = 0.0
    drone_service_time: Amount = 0.0
    destination: str | None = None
    open_route: bool = False
    time_windows: bool = False
    rules: RulesName = "murray-chu"
    # A switch that is set overrides its value in `rules`.
    truck_waits: bool | None = None
    truck_revisits: bool | None = None
    drone_hovers: bool | None = None
    recovery_drains: bool | None = None
    free_depot_launch: bool | None = None
    launch_overlaps_wait: bool | None = None
    depot_flight_hovers: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.windows  # faulty columns are found while reading

    @cached_property
    def windows(self) -> Windows:
        return read_windows(self) if self.time_windows else no_windows(self)

    @cached_property
    def waiting_room(self) -> float:
        return float(self.windows.ready.max())

    @property
    def notes(self) -> list[str]:
        unused = not (self.time_windows or self.variant) and all(window_headers(self.sites))
        hint = unused and "time_windows" in parameters_of(type(self))
        notes = super().notes + ["time_windows=yes would honour the time windows"] * hint
        default = parameters_of(type(self)).get("truck_service_time", (None, None))[1]
        unset = (
            self.truck_service_time == default and "truck_service_time" not in self.sites.columns
        )
        if unset and matching_headers(self.sites, "service_time"):
            notes.append(
                "the column service_time is the drone's; the truck's is named truck_service_time"
            )
        return notes + spreadsheet_days(self.windows)

    @cached_property
    def drone(self) -> TravelTimes:
        """Flying time, `drone[i, j]`. On an open route, none leads beyond the last stop."""
        times = self.travel_times(self.sites.drone_times, "euclidean", self.drone_speed)
        if not self.ends_open:
            return times
        table = np.array(times.matrix)
        table[:-1, -1] = table[-1, :-1] = self.prohibitive_time
        return TravelTimes(table=table, prohibitive=min(times.prohibitive, self.prohibitive_time))

    @cached_property
    def rule_set(self) -> Rules:
        switches = {switch.name: getattr(self, switch.name) for switch in fields(Rules)}
        return replace(
            RULE_SETS[self.rules], **{k: v for k, v in switches.items() if v is not None}
        )

    @cached_property
    def truck_service(self) -> Floats:
        """Per node, the time that the truck spends at each stop there."""
        return self.amounts("truck_service_time", self.truck_service_time)

    @cached_property
    def drone_service(self) -> Floats:
        return self.amounts("drone_service_time", self.drone_service_time)

    @cached_property
    def launch_times(self) -> Floats:
        times = np.full(self.end + 1, self.launch_time)
        if self.rule_set.free_depot_launch:
            times[[0, self.end] if self.closed else 0] = 0.0
        return frozen(times)

    @property
    def time_aloft(self) -> float:
        """The longest time from launch to meeting the truck; may be negative."""
        drained = self.recovery_time if self.rule_set.recovery_drains else 0.0
        # The margin keeps a flight that fits exactly from being lost to rounding.
        return self.endurance * (1 + 1e-12) - drained

    def longest_drive(self, launch: int) -> float:
        """The longest that the truck may take during a flight from that node."""
        rules = self.rule_set
        hovers = rules.drone_hovers and (launch != 0 or rules.depot_flight_hovers)
        return self.time_aloft if hovers else math.inf

    @property
    def launches_overlap(self) -> bool:
        """Can a launch be shortened by the truck's wait for the flight before it?"""
        return self.rule_set.launch_overlaps_wait and self.launch_time > 0

    def horizon(self, longest_leg: float) -> float:
        nodes = len(self.rows)
        drives = nodes**2 if self.rule_set.truck_revisits else nodes
        handling = self.launch_time + self.recovery_time + self.drone_service.max()
        flying = nodes * (2 * longest_leg + handling)
        return float(
            drives * (longest_leg + self.truck_service.max()) + flying + self.windows.ready.max()
        )

    def leg(self, i: int, j: int) -> float:
        """The truck's time from leaving i to being done at j."""
        return float(self.truck[i, j] + self.truck_service[j])

    @cached_property
    def legs(self) -> Floats:
        """`leg` for all pairs."""
        return frozen(self.truck.matrix + self.truck_service)

    def flight(self, i: int, j: int, k: int) -> float:
        """The drone's time from launch at i, through serving j, to reaching k."""
        flying = self.drone.matrix
        return float(flying[i, j] + self.drone_service[j] + flying[j, k])

    @property
    def eligible(self) -> list[int]:
        """The customers that the drone may serve (C')."""
        return [j for j in self.customers if self.drone_may_serve[j]]

    def may_loop(self, i: int, j: int) -> bool:
        """May the truck stand at i while the drone flies to j and back?"""
        return self.rule_set.truck_waits and self.may_fly(i, j, i)

    def may_fly(self, i: int, j: int, k: int) -> bool:
        """Is the flight within the endurance, and are its legs open?"""
        flying = self.drone.matrix
        is_open = max(flying[i, j], flying[j, k]) < self.drone.prohibitive
        return is_open and self.flight(i, j, k) <= self.time_aloft

    @cached_property
    def flights(self) -> list[Flight]:
        """The (launch, customer, landing) within the endurance. `lns` offers only some.

        On a closed tour, the depot's out-and-back flights are listed at node 0 alone, unless a
        variant may prefer them at the end.
        """
        end = self.end
        spans = [(i, k) for i in range(end) for k in range(1, end + 1) if i != k]
        if self.rule_set.truck_waits:
            spans += [(i, i) for i in range(end if self.closed and not self.variant else end + 1)]
        return [
            (i, j, k)
            for j in self.eligible
            for i, k in spans
            if j not in (i, k) and self.may_fly(i, j, k)
        ]

    def _legs_in_range(self, times: Floats, nodes: range) -> list[tuple[int, int]]:
        """The pairs (node, customer) whose entry of `times` can be part of a flight."""
        fits = (times + self.drone_service <= self.time_aloft) & (times < self.drone.prohibitive)
        every = range(self.end + 1) if self.rule_set.truck_waits else nodes
        return [(i, j) for j in self.eligible for i in every if i != j and fits[i, j]]

    @cached_property
    def launch_arcs(self) -> list[tuple[int, int]]:
        """The (launch, customer) with which a flight may begin."""
        return self._legs_in_range(self.drone.matrix, range(self.end))

    @cached_property
    def landing_arcs(self) -> list[tuple[int, int]]:
        """The (customer, landing) with which a flight may end."""
        return [(j, k) for k, j in self._legs_in_range(self.drone.matrix.T, range(1, self.end + 1))]

    def _offering(self, flights: list[Flight]) -> dict[str, Any]:
        return {
            "flights": flights,
            "launch_arcs": sorted({flight[:2] for flight in flights}),
            "landing_arcs": sorted({flight[1:] for flight in flights}),
        }
