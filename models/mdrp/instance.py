"""The MDRP instance, with the variants of Poikonen (2018), Insert B."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from truckdrone.models import instance
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, TravelTimes
from truckdrone.models.instance import fixed
from truckdrone.models.parameters import Amount, Limit, Positive


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(instance.Instance):
    """The drone visits one target per sortie. The ship's speed is `truck_speed`."""

    problem: ClassVar[str] = "mdrp"
    carrier: ClassVar[str] = "ship"
    several_targets_per_sortie: ClassVar[bool] = False
    #: The plan ends with the last landing.
    open_ended: ClassVar[bool] = False
    #: Energy is drained by time away, and not by distance flown.
    drains_by_time: ClassVar[bool] = False

    truck_speed: Positive = 1.0
    drone_speed: Positive = 2.0
    endurance: Limit = math.inf
    destination: str | None = None
    #: "waiting": the sum over the targets of the time until the drone gets there.
    objective: Literal["makespan", "waiting"] = "makespan"
    #: Added to the objective per unit of time that the drone is away.
    flight_penalty: Amount = 0.0
    #: Between sorties the drone stays aboard this long, and `recharge` times its last absence.
    min_wait: Amount = 0.0
    recharge: Amount = 0.0
    #: For the targets whose cell in the column of this name is blank or absent.
    radius: Amount = 0.0
    weight: Amount = 0.0
    drone_service_time: Amount = 0.0
    #: Per sortie. A unit of distance with load w drains drain_empty + drain_load * w^drain_power.
    energy: Limit = math.inf
    drain_empty: Amount = 1.0
    drain_load: Amount = 1.0
    drain_power: Positive = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_plane()
        for target in self.customers:
            if not self.drone_may_serve[target]:
                raise InputError(
                    f"in {self.problem} the drone visits every target, "
                    f"but {self.ids[target]!r} is marked as closed to drones"
                )

    def overridden(self) -> dict[str, str]:
        return {}

    @property
    def objective_name(self) -> str:
        if self.flight_penalty:
            return "objective"
        return "total waiting" if self.objective == "waiting" else "makespan"

    @property
    def points(self) -> Floats:
        """The nodes' coordinates."""
        assert self.xy is not None
        return self.xy

    @cached_property
    def truck(self) -> TravelTimes:
        """The ship's time between nodes."""
        return TravelTimes(self.xy, speed=self.truck_speed)

    @cached_property
    def radii(self) -> Floats:
        return self.amounts("radius", self.radius)

    @cached_property
    def weights(self) -> Floats:
        return self.amounts("weight", self.weight)

    @cached_property
    def drone_service(self) -> Floats:
        return self.amounts("drone_service_time", self.drone_service_time)

    @property
    def max_load(self) -> float:
        return math.inf

    @cached_property
    def diameter(self) -> float:
        """No two points of an optimal plan lie further apart."""
        return float(np.hypot(*np.ptp(self.points, axis=0)))

    def drain(self, load: float) -> float:
        """Energy per unit of distance, e(w)."""
        return float(self.drain_empty + self.drain_load * load**self.drain_power)

    def load(self, targets: Sequence[int]) -> float:
        return float(sum(self.weights[target] for target in targets))

    def service(self, targets: Sequence[int]) -> float:
        return float(sum(self.drone_service[target] for target in targets))

    def hops(self, targets: Sequence[int]) -> list[float]:
        """The distances from each of `targets` to the next."""
        return [math.dist(self.points[a], self.points[b]) for a, b in pairwise(targets)]

    def hop_energy(self, targets: tuple[int, ...]) -> float:
        """The energy spent between the first and the last of a sortie's `targets`."""
        hops = enumerate(self.hops(targets), 1)
        return sum(hop * self.drain(self.load(targets[done:])) for done, hop in hops)

    def may_share_a_sortie(self, targets: tuple[int, ...]) -> bool:
        """False only if no launch and landing points make this sortie feasible."""
        margin = 1 + 1e-9
        if self.load(targets) > self.max_load * margin:
            return False
        if self.radii.any():
            return self.service(targets) <= self.endurance * margin
        flying = sum(self.hops(targets)) / self.drone_speed + self.service(targets)
        # Whatever the ship cannot sail of the way from first to last, the drone has to fly.
        [across] = self.hops((targets[0], targets[-1]))
        beyond = max(0.0, across - self.endurance * self.truck_speed)
        return (
            flying + beyond / self.drone_speed <= self.endurance * margin
            and self.hop_energy(targets) <= self.energy * margin
        )

    def impossible_target(self) -> str | None:
        """Why no plan exists, if so. Otherwise the ship can always sail to each target."""
        for target in self.customers:
            if self.drone_service[target] > self.endurance:
                return f"serving {self.ids[target]!r} takes longer than the drone's endurance"
            if self.weights[target] > self.max_load:
                return f"the parcel for {self.ids[target]!r} is heavier than the payload"
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainInstance(Instance):
    """The base of the problems that have none of the variants of the ship's schedule."""

    objective: Literal["makespan", "waiting"] = fixed("makespan")
    flight_penalty: float = fixed(0.0)
    min_wait: float = fixed(0.0)
    recharge: float = fixed(0.0)
    radius: float = fixed(0.0)
