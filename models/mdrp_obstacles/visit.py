"""What a model for a fixed order is told about a sortie: Poikonen (2018), Section 5.7.1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from truckdrone.models.geometry import Floats


class Leg(NamedTuple):
    """The ship's shortest way between two points."""

    length: float
    #: The corners of obstacles at which it turns, and the distance from the first to the last.
    turns: Sequence[Floats] = ()
    between_turns: float = 0.0


class Region(NamedTuple):
    """A convex piece of water: the points in a disc with normal . point >= offset for each wall."""

    centre: Floats
    radius: float
    #: Rows of normal x, normal y and offset.
    walls: Floats
    #: The radius within which there is no land, whatever the walls.
    clearance: float


@dataclass
class Visit:
    """A target, with the ship's present course past it. As an index, it stands for its node."""

    node: int
    launch: Region
    land: Region
    #: The ship's legs to the launch, from there to the landing, and onwards.
    before: Leg
    during: Leg
    after: Leg

    def __index__(self) -> int:
        return self.node


def visits_along(
    order: Sequence[int], legs: Sequence[Leg], regions: Sequence[Region]
) -> list[Visit]:
    return [
        Visit(int(node), regions[2 * k], regions[2 * k + 1], *legs[2 * k : 2 * k + 3])
        for k, node in enumerate(order)
    ]
