"""What limits a flight, as the checker applies it."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

from truckdrone.models.routing.general import General
from truckdrone.models.verdict import CLOCK_ROUNDING, exceeds


@dataclass
class Flown:
    """One flight of a replay."""

    #: The launch, the customers and the landing.
    nodes: list[int]
    launched: float
    #: When the drone reaches its landing place, and how long it would take without waiting.
    arrived: float
    flying: float
    #: Where its activities stand in the replay's log.
    logged: range
    #: When the truck is ready for it.
    met: float = 0.0


class Battery(Protocol):
    #: If so, a timeline shows the share that each flight uses.
    counts_energy: ClassVar[bool]

    def overrun(self, flight: Flown) -> float:
        """The time by which the flight is too long; 0 if it is not."""

    def may_put_off(self, flight: Flown) -> bool:
        """Is its launch made later, so that it waits less?"""

    def shortfall(self, flight: Flown) -> str:
        """What the flight needs, and what it has."""

    def share(self, flight: Flown) -> float:
        """The part of the battery that the flight uses."""


@dataclass(frozen=True)
class Endurance:
    """A limit on the time in the air."""

    general: General
    counts_energy: ClassVar[bool] = False

    def _aloft(self, flight: Flown) -> float:
        hovers = self.general.rule_set.hovers_after(flight.nodes[0])
        drained = self.general.handling_drain
        return max(flight.arrived, flight.met * hovers) - flight.launched + drained

    def overrun(self, flight: Flown) -> float:
        aloft, endurance = self._aloft(flight), self.general.endurance
        return aloft - endurance if exceeds(aloft - CLOCK_ROUNDING * flight.met, endurance) else 0.0

    def may_put_off(self, flight: Flown) -> bool:
        """Always for a window. A drone with a schedule of its own also allows for its truck."""
        general = self.general
        early = general.handling == "drones" and flight.arrived < flight.met
        fits = not exceeds(flight.flying + general.handling_drain, general.endurance)
        return fits and (general.time_windows or early)

    def shortfall(self, flight: Flown) -> str:
        return (
            f"needs {self._aloft(flight):.10g} of endurance, "
            f"but the drone has {self.general.endurance:.10g}"
        )

    def share(self, flight: Flown) -> float:
        return self._aloft(flight) / self.general.endurance if self.general.endurance else 0.0
