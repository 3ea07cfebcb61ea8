"""The scenarios: each leg's time in all of them, drawn when a plan first uses that leg.

Each leg has a random stream of its own. So two plans meet the same traffic on the legs that they
share, and nothing is stored for a leg that no plan uses.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.parameters import Amount, Fraction, PositiveCount, Seed, Share
from truckdrone.models.routing import RoutingInstance

TRUCK, DRONE, DEPOT_DRONE = range(3)
_COMMON_STREAM, _WIND_STREAM, _DIRECTION_STREAM = range(3, 6)
#: The row of a leg that takes no time.
STANDING = 0
#: The column of the times as they were planned. The scenarios follow it.
PLANNED = 0
_DEFAULT_SCENARIOS = 1000
#: As a share of the slowest drone's speed. Against a wind as fast as itself, it would never arrive.
STRONGEST_WIND = 0.9
#: A search meets ever more legs. Beyond so many stored times, they are dropped and drawn again.
_MOST_TIMES = 20_000_000


@dataclass(frozen=True, kw_only=True)
class Noise:
    """`simulate` explains these."""

    scenarios: PositiveCount | None
    truck_spread: Amount
    drone_spread: Amount
    common_share: Share
    wind: Fraction
    seed: Seed


def _matrices(instance: RoutingInstance, name: str, given: Any) -> Floats:
    try:
        times = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be matrices of numbers, all of one shape") from None
    sizes = dict.fromkeys([len(instance.rows), len(instance.sites.ids)])
    if times.shape[1:] not in [(size, size) for size in sizes] or not len(times):
        shapes = " or ".join(f"(scenarios, {size}, {size})" for size in sizes)
        raise InputError(
            f"{name} needs a matrix for each scenario, so the shape {shapes}, not {times.shape}"
        )
    if not times.min() >= 0:
        where = "][".join(map(str, np.argwhere(~(times >= 0))[0]))
        raise InputError(f"{name}[{where}] is negative or not a number")
    return times


class Legs(dict[tuple[int, int, int], int]):
    """`legs[vehicle, i, j]` is the row of `times` for that vehicle's leg between two nodes."""

    def __init__(
        self, instance: RoutingInstance, noise: Noise, truck_times: Any, drone_times: Any
    ) -> None:
        self.instance, self.noise = instance, noise
        named = {"truck_times": truck_times, "drone_times": drone_times}
        self.given = {k: _matrices(instance, k, v) for k, v in named.items() if v is not None}
        counts = {name: len(own) for name, own in self.given.items()}
        counts |= {"scenarios": noise.scenarios} if noise.scenarios else {}
        if len({*counts.values()}) > 1:
            stated = " and ".join(f"{count} by {name}" for name, count in counts.items())
            raise InputError(f"the number of scenarios is given as {stated}")
        self.count = max(counts.values(), default=_DEFAULT_SCENARIOS)
        self.times = np.zeros((2 * len(instance.rows), 1 + self.count))
        self._common = self._stream(_COMMON_STREAM).standard_normal(self.count)
        if noise.wind and (instance.xy is None or not instance.sites.planar):
            raise InputError("a wind needs the sites' coordinates, but the instance has none")
        # Rayleigh's is the usual law for the speed of the wind, and this scale gives the mean.
        scale = noise.wind * math.sqrt(2 / math.pi)
        speeds = self._stream(_WIND_STREAM).rayleigh(scale, self.count)
        strongest = STRONGEST_WIND / max(1.0, instance.independent.pace)
        self.storms = int((speeds > strongest).sum())
        angles = self._stream(_DIRECTION_STREAM).uniform(0, math.tau, self.count)
        self._wind = np.minimum(speeds, strongest) * np.exp(1j * angles)

    def _stream(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.noise.seed, spawn_key=key))

    def make_room(self) -> None:
        """Between two plans."""
        if len(self) * self.count > _MOST_TIMES and len(self) > 4 * len(self.instance.rows):
            self.clear()

    def __missing__(self, leg: tuple[int, int, int]) -> int:
        vehicle, i, j = leg
        instance, row = self.instance, len(self) + 1
        if row == len(self.times):
            self.times = np.concatenate([self.times, np.zeros_like(self.times)])
        planned = (instance.truck if vehicle == TRUCK else instance.drone)[i, j]
        pace = instance.independent.pace if vehicle == DEPOT_DRONE else 1.0
        times = self._stated(leg, planned)
        if vehicle != TRUCK and self.noise.wind:
            level = np.maximum(times - instance.vertical_time, 0.0)
            times = times + level * (1 / self._ground_speed(i, j, pace) - 1)
        self.times[row, PLANNED] = pace * planned
        self.times[row, PLANNED + 1 :] = pace * times * self._factors(leg)
        self[leg] = row
        return row

    def _stated(self, leg: tuple[int, int, int], planned: float) -> Any:
        """By the user's matrices, which are over the nodes or over the sites."""
        (vehicle, i, j), instance = leg, self.instance
        name = "truck_times" if vehicle == TRUCK else "drone_times"
        if (matrices := self.given.get(name)) is None:
            return planned
        if matrices.shape[1] == len(instance.rows):
            times = matrices[:, i, instance.end if j == 0 and instance.closed else j]
        else:
            times = matrices[:, instance.rows[i], instance.rows[j]]
        if np.isinf(times).any():
            raise InputError(
                f"{name}[{times.argmax()}] closes the leg from {instance.ids[i]!r} to "
                f"{instance.ids[j]!r}, which the plan uses"
            )
        return times

    def _ground_speed(self, i: int, j: int, pace: float) -> Any:
        """As a share of the drone's own. It heads into the wind enough to keep its course."""
        assert self.instance.xy is not None
        course = complex(*(self.instance.xy[j] - self.instance.xy[i]))
        if not course:
            return 1.0
        wind = pace * self._wind * abs(course) / course
        return wind.real + np.sqrt(1 - wind.imag**2)

    def _factors(self, leg: tuple[int, int, int]) -> Any:
        """Lognormal, with the mean 1."""
        (vehicle, i, j), noise, rows = leg, self.noise, self.instance.rows
        spread = noise.truck_spread if vehicle == TRUCK else noise.drone_spread
        if not spread:
            return 1.0
        own = self._stream(min(vehicle, DRONE), rows[i], rows[j]).standard_normal(self.count)
        share, variance = noise.common_share, 2 * math.log(math.hypot(1, spread))
        normal = math.sqrt(share) * self._common + math.sqrt(1 - share) * own
        return np.exp(math.sqrt(variance) * normal - variance / 2)
