"""A plan as a list of sorties. Points are [x, y], or [longitude, latitude] if the input was."""

from dataclasses import dataclass

from msgspec import UNSET, UnsetType

from truckdrone.models.geometry import Point
from truckdrone.models.holds import WithHolds


@dataclass(frozen=True)
class Sortie:
    launch: Point
    visit: tuple[str, ...]
    land: Point
    #: Where the drone passes each target, if radii let it stay clear of the target itself.
    via: tuple[Point, ...] | UnsetType = UNSET


@dataclass(frozen=True)
class Plan(WithHolds):
    sorties: tuple[Sortie, ...]


@dataclass(frozen=True)
class PlanWithPath(Plan):
    #: The carrier's whole polyline, which passes each launch and landing in turn.
    path: tuple[Point, ...]
