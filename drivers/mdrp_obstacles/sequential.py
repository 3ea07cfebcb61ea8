"""The sequential cone program: Poikonen (2018), Section 5.7."""

import math
from collections.abc import Iterator
from types import ModuleType

import numpy as np

from truckdrone.drivers.core.ordered_model import OrderedModel
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.mdrp_obstacles.voyage import Voyage
from truckdrone.drivers.mothership.points import point_in
from truckdrone.models.geometry import Floats, distance
from truckdrone.models.mdrp_obstacles import Instance
from truckdrone.models.mdrp_obstacles.visit import Leg, Region, visits_along

#: The iterations have converged once they gain less than this share.
_CONVERGED = 1e-6
#: How often a step whose legs cut land is tried again.
_RETRIES = 6


def _length_by(leg: Leg, start: Floats, end: Floats) -> float:
    """What the model takes the leg's length to be once its ends have moved."""
    if not leg.turns:
        return math.dist(start, end)
    return math.dist(start, leg.turns[0]) + leg.between_turns + math.dist(leg.turns[-1], end)


class SequentialProgram(OrderedModel):
    instance: Instance
    profile = "default"

    def __init__(self, instance: Instance, run: Run, default: ModuleType) -> None:
        super().__init__(instance, run, run.formulation_or(default), ("launch", "land"))

    def moved(
        self, voyage: Voyage, legs: list[Leg], regions: list[Region], run: Run
    ) -> Voyage | None:
        """The model's optimum for these turning points and regions. Raises OutOfTime."""
        visits = tuple(visits_along(voyage.order, legs, regions))
        solved = self.solved_model(visits, run.deadline, again=True)
        if solved is None:
            return None
        ends = solved[0].launch, solved[0].land
        meetings = [point_in(end, k) for k in range(1, len(visits) + 1) for end in ends]
        points = np.vstack([voyage.points[0], *meetings, voyage.points[-1]])
        return Voyage(self.instance, voyage.order, points)

    def _step(self, voyage: Voyage, run: Run) -> Voyage | None:
        """A valid voyage that is no worse, if one is found.

        The model lets a leg swing onto land, where its true length is more. Such a leg is first
        given the turning points that it would have, and then less room to move.
        """
        legs, regions = list(voyage.legs), self.instance.shore.regions(voyage.points[1:-1])
        for attempt in range(_RETRIES + 1):
            new = self.moved(voyage, legs, regions, run)
            if new is None:
                return None
            if new.value <= voyage.value and math.isfinite(new.value):
                return new
            modelled = np.array(list(map(_length_by, legs, new.points, new.points[1:])))
            longer = np.flatnonzero([leg.length for leg in new.legs] > modelled * (1 + 1e-7))
            if not len(longer):
                return None
            moves = distance(new.points, voyage.points)[1:-1]
            retrace = attempt == 0 or math.isinf(voyage.value)
            for at in longer:
                legs[at] = new.legs[at] if retrace and new.legs[at].turns else voyage.legs[at]
                for end in () if retrace else {at - 1, at} & set(range(len(regions))):
                    room, region = moves[end] / 3, regions[end]
                    regions[end] = region._replace(
                        radius=room, clearance=min(room, region.clearance)
                    )
        return None

    def iterates(self, voyage: Voyage, run: Run, limit: int) -> Iterator[Voyage]:
        """Ever better voyages, up to `limit` of them, until they converge. Raises OutOfTime.

        A user's model may forbid the first voyage, so what it makes of that counts even if worse.
        """
        if not self.formulation.unedited:
            voyage = Voyage(self.instance, voyage.order, voyage.points)
            voyage.fits[:] = False
        for _ in range(limit):
            new = self._step(voyage, run)
            if new is None:
                return
            yield new
            if new.value >= voyage.value * (1 - _CONVERGED):
                return
            voyage = new
