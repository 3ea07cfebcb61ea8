"""The instance of every routing problem, with the derived times that models and drivers read.

A problem is a preset. Its fields are the parameters that it offers, and `general` holds those with
all the others. Code that serves several problems reads `general`, so that a variant is free to
have a parameter of its own with the name of one that its base does not offer.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import Any, ClassVar, Literal, Self, TypeVar, cast

import numpy as np

from truckdrone.models.columns import matching_headers
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, TravelTimes, frozen
from truckdrone.models.instance import (
    YIELDING_PARAMETERS,
    DroneInstance,
    Flight,
    TruckInstance,
    parameters_of,
)
from truckdrone.models.parameters import Amount, Limit, PositiveCount
from truckdrone.models.routing.batteries import Battery, Endurance
from truckdrone.models.routing.depots import trucks_by_depot
from truckdrone.models.routing.features import features_of
from truckdrone.models.routing.general import MARGIN, DroneType, General, Objective
from truckdrone.models.routing.prizes import read_prizes
from truckdrone.models.routing.rules import Rules, RulesName
from truckdrone.models.verdict import Activity
from truckdrone.models.windows import (
    Windows,
    no_windows,
    read_windows,
    spreadsheet_days,
    window_headers,
)

PresetT = TypeVar("PresetT", bound=type)
_GENERAL = {field.name for field in fields(General)}
_PRICES = "truck_price", "drone_price", "truck_fee", "wage"


@dataclass(frozen=True, eq=False, kw_only=True)
class RoutingInstance(TruckInstance):
    #: How its plans are stored; see `shapes`.
    plan_shape: ClassVar[Literal["tour", "parallel", "operations", "fleet", "hybrid", "queues"]]

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.windows, self.node_prizes  # faulty columns are found while reading
        rules = self.general.rule_set
        if rules.launch_drains and rules.free_depot_launch and self.general.launch_time:
            raise InputError("launch_drains needs free_depot_launch=no, so that launches are alike")

    @cached_property
    def general(self) -> General:
        own = {name: getattr(self, name) for name in self.offered_parameters.keys() & _GENERAL}
        return General(**own | self._implied())

    def _implied(self) -> dict[str, Any]:
        """The general parameters that the problem fixes, or offers under another name."""
        return {}

    @cached_property
    def features(self) -> frozenset[str]:
        """What this instance really uses. A method takes it only if it honours all of them."""
        return features_of(self.unshadowed())

    def without_endurance(self) -> Self:
        unlimited = replace(self.general, endurance=math.inf, independent_endurance=math.inf)
        views = tuple(own.without_endurance() for own in self._depot_views)
        return self.overriding(general=unlimited, _depot_views=views)

    @property
    def by_depot(self) -> tuple[Self, ...]:
        """For each depot, the instance that has only that one, as node 0, with its vehicles.

        The customers keep their node numbers.
        """
        return self._depot_views or (self,)

    @cached_property
    def _depot_views(self) -> tuple[Self, ...]:
        if not self.further_depots:
            return ()
        views, counts = [], trucks_by_depot(self, self._offered("trucks"))
        for node, trucks in zip(self.depot_nodes, counts, strict=True):
            view = object.__new__(self.preset)
            vars(view).update(
                {name: getattr(self, name) for name in ("sites", *self.offered_parameters)},
                general=replace(self.general, trucks=trucks),
                rows=self.rows[[node, *self.customers, node]],
                end_id=self.ids[node],
                further_depots=(),
                prohibitive_time=self.prohibitive_time,
            )
            views.append(cast(Self, view))
        return tuple(views)

    @property
    def objective_name(self) -> str:
        if self.general.cost_weight or self.general.objective == "cost":
            return "cost"
        return "objective" if self.general.optional_customers else "makespan"

    @cached_property
    def node_prizes(self) -> Floats:
        """By node, what is lost if it is left out; infinite if it must be served."""
        optional = self.general.optional_customers
        return frozen(read_prizes(self) if optional else np.full(len(self.rows), math.inf))

    @property
    def distance_per_time(self) -> tuple[float, float]:
        """For the times in `truck` and in `drone`. Times that are given stand for distances too."""
        timed = self.sites.truck_times is not None or self.sites.roads_in_minutes
        flown = self._drone_speed if self.sites.drone_times is None else 1.0
        return 1.0 if timed else self.truck_speed, flown

    @property
    def vertical_time(self) -> float:
        """The part of each time in `drone` in which it covers no distance."""
        return 0.0

    @property
    def travel_prices(self) -> tuple[float, float]:
        """The cost of a unit of time in `truck`, and of one in `drone`."""
        driven, flown = self.distance_per_time
        return self.general.truck_price * driven, self.general.drone_price * flown

    @property
    def idle_trucks_stay(self) -> bool:
        """Is a truck that serves nobody left out of account? Else it drives to the destination."""
        return self.general.objective == "cost" or bool(self.further_depots)

    def further_figures(self, plan: Any, timeline: Sequence[Activity]) -> dict[str, float]:
        """The problem's own measures of a valid plan."""
        return {}

    @cached_property
    def windows(self) -> Windows:
        """The limit on the routes' duration is a time by which the last depot is due."""
        ready, due = self.stated_windows.ready, np.array(self.stated_windows.due)
        due[self.end] = min(due[self.end], ready[0] + self.general.max_duration)
        return Windows(ready, frozen(due))

    @cached_property
    def stated_windows(self) -> Windows:
        """Those of the table alone."""
        return read_windows(self) if self.general.time_windows else no_windows(self)

    @cached_property
    def waiting_room(self) -> float:
        return float(self.unshadowed().windows.ready.max())

    @property
    def notes(self) -> list[str]:
        notes, general, offered = super().notes, self.general, self.offered_parameters
        unused = "time_windows" in offered and not (general.time_windows or self.variant)
        if unused and all(window_headers(self.sites)):
            notes.append("time_windows=yes would honour the time windows")
        unset = general.truck_service_time == offered.get("truck_service_time", (None, None))[1]
        unset &= "truck_service_time" not in self.sites.columns
        if unset and matching_headers(self.sites, "service_time"):
            notes.append(
                "the column service_time is the drone's; the truck's is named truck_service_time"
            )
        return notes + self._notes_on_prices() + spreadsheet_days(self.unshadowed().windows)

    def _notes_on_prices(self) -> list[str]:
        general, sites, notes = self.general, self.sites, []
        if general.objective == "cost":
            timed = {
                "truck": sites.truck_times is not None or sites.roads_in_minutes,
                "drone": sites.drone_times is not None,
            }
            notes += [
                f"the {own}'s distances are unknown, so {own}_price is per unit of its travel time"
                for own in filter(timed.get, timed)
            ]
        elif not self.variant and any(getattr(general, k) != getattr(General, k) for k in _PRICES):
            notes.append("the prices play no part without objective=cost")
        unused = "optional_customers" in self.offered_parameters and not general.optional_customers
        if unused and not self.variant and matching_headers(sites, "prize"):
            notes.append("optional_customers=yes would honour the prizes")
        return notes

    @property
    def _drone_speed(self) -> float:
        return self.drone_speed if isinstance(self, DroneInstance) else self.truck_speed

    @cached_property
    def drone(self) -> TravelTimes:
        """Flying time, `drone[i, j]`. On an open route, none leads beyond the last stop."""
        times = self.travel_times(self.sites.drone_times, "euclidean", self._drone_speed)
        if not self.ends_open or self.has_independent_drones:
            return times
        table = np.array(times.matrix)
        table[:, self.end] = table[self.end, :] = self.prohibitive_time
        table[self.end, self.end] = 0.0
        return TravelTimes(table=table, prohibitive=min(times.prohibitive, self.prohibitive_time))

    def flight_distance(self, sites: Iterable[str]) -> float:
        hops = pairwise(self.node_of[site] for site in sites)
        return float(sum(self.drone[hop] for hop in hops)) * self._drone_speed

    @property
    def rule_set(self) -> Rules:
        return self.general.rule_set

    @property
    def battery_rule(self) -> Battery:
        """What limits the flights of the carried drones."""
        return Endurance(self.general)

    @cached_property
    def carried(self) -> DroneType:
        """The drones on each truck."""
        general = self.general
        longest = min(self.time_aloft, general.drone_range / self._drone_speed * MARGIN)
        return DroneType(general.drones, 1.0, longest, general.payload * MARGIN, general.parcels)

    @cached_property
    def independent(self) -> DroneType:
        """The drones that fly from the depot."""
        general = self.general
        speed = general.independent_speed or self._drone_speed
        longest = min(general.independent_endurance, general.independent_range / speed)
        return DroneType(
            count=general.depot_drones,
            pace=self._drone_speed / speed,
            max_flight=longest * MARGIN,
            payload=general.independent_payload * MARGIN,
            parcels=general.independent_parcels,
        )

    @cached_property
    def weights(self) -> Floats:
        return self.amounts("weight", self.general.weight)

    def _service(self, name: str) -> Floats:
        """Its column has no effect where the problem does not offer the parameter."""
        if name not in self.offered_parameters:
            return frozen(np.zeros(len(self.rows)))
        return self.amounts(name, getattr(self.general, name))

    @cached_property
    def truck_service(self) -> Floats:
        """Per node, the time that the truck spends at each stop there."""
        return self._service("truck_service_time")

    @cached_property
    def drone_service(self) -> Floats:
        return self._service("drone_service_time")

    @cached_property
    def launch_times(self) -> Floats:
        times = np.full(self.end + 1, self.general.launch_time)
        if self.rule_set.free_depot_launch:
            times[[0, self.end] if self.closed else 0] = 0.0
        return frozen(times)

    @cached_property
    def time_aloft(self) -> float:
        """The longest time from launch to meeting the truck; may be negative."""
        return self.general.endurance * MARGIN - self.general.handling_drain

    def longest_drive(self, launch: int) -> float:
        """The longest that the truck may take during a flight from that node."""
        return self.time_aloft if self.rule_set.hovers_after(launch) else math.inf

    @property
    def launches_overlap(self) -> bool:
        """Can a launch be shortened by the truck's wait for the flight before it?"""
        return self.rule_set.launch_overlaps_wait and self.general.launch_time > 0

    def horizon(self, longest_leg: float) -> float:
        general, nodes = self.general, len(self.rows)
        longest_leg *= max(1.0, self.independent.pace)
        drives = nodes**2 if self.rule_set.truck_revisits else nodes
        handling = general.launch_time + general.recovery_time + self.drone_service.max()
        flying = nodes * (2 * longest_leg + handling)
        makespan = drives * (longest_leg + self.truck_service.max()) + flying
        cost = general.cost_weight * (general.trucks + general.drone_cost)
        return float((makespan + self.windows.ready.max()) * (1 + cost))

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

    def flying_time(self, nodes: Sequence[int]) -> float:
        """A carried drone's time from launch at the first node to reaching the last."""
        hops = self.drone.matrix
        serving = sum(self.drone_service[j] for j in nodes[1:-1])
        return float(sum(hops[hop] for hop in pairwise(nodes)) + serving)

    @property
    def eligible(self) -> list[int]:
        """The customers that the drone may serve (C')."""
        return [j for j in self.customers if self.drone_may_serve[j]]

    @property
    def one_event_at_a_time(self) -> bool:
        """Is nothing lost if a truck's launches and recoveries all follow one another?"""
        general = self.general
        free = self.rule_set.free_depot_launch and general.launch_time
        instant = general.launch_time == general.recovery_time == 0
        return not free and (general.drones <= 1 or instant)

    def may_fly_to(self, j: int) -> bool:
        """From a point close enough."""
        fits = self._is_light(j) and self.drone_service[j] <= self.time_aloft
        return bool(self.drone_may_serve[j] and fits)

    def _is_light(self, j: int) -> bool:
        return math.isinf(self.general.payload) or self.weights[j] <= self.carried.payload

    def may_loop(self, i: int, j: int) -> bool:
        """May the truck stand at i while the drone flies to j and back?"""
        return self.rule_set.truck_waits and self.may_fly(i, j, i)

    def may_fly(self, i: int, j: int, k: int) -> bool:
        """Is the flight within the endurance and the payload, and are its legs open?"""
        flying = self.drone.matrix
        is_open = max(flying[i, j], flying[j, k]) < self.drone.prohibitive
        return is_open and self._is_light(j) and self.flight(i, j, k) <= self.time_aloft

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


@dataclass(frozen=True, eq=False, kw_only=True)
class WithPrices(RoutingInstance, DroneInstance):
    """The parameters of the objective. `General` explains them."""

    objective: Objective = "makespan"
    truck_price: Amount = 1.0
    drone_price: Amount = 0.1
    truck_fee: Amount = 0.0
    wage: Amount = 0.0
    optional_customers: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class WithCarriedDrones(WithPrices):
    """The parameters that the FSTSP, the TSP-D and the VRPD all offer. `General` explains them."""

    endurance: Limit = math.inf
    launch_time: Amount = 0.0
    recovery_time: Amount = 0.0
    truck_service_time: Amount = 0.0
    drone_service_time: Amount = 0.0
    destination: str | None = None
    open_route: bool = False
    time_windows: bool = False
    rules: RulesName = "poikonen"
    truck_waits: bool | None = None
    truck_revisits: bool | None = None
    drone_hovers: bool | None = None
    recovery_drains: bool | None = None
    free_depot_launch: bool | None = None
    depot_flight_hovers: bool | None = None
    launch_drains: bool | None = None
    depot_to_depot: bool | None = None
    parcels: PositiveCount = 1


def with_fleet_attributes(preset: PresetT) -> PresetT:
    """Let users' models of a fleet read the VRPD's parameters, also those that are not offered."""
    names = {*parameters_of(WithCarriedDrones), *Rules.__dataclass_fields__}
    names |= {
        "trucks",
        "capacity",
        "max_load",
        "max_duration",
        "launch",
        "cost_weight",
        "drone_cost",
    }
    for name in names - parameters_of(preset).keys() - YIELDING_PARAMETERS:
        setattr(preset, name, property(attrgetter(f"general.{name}")))
    return preset
