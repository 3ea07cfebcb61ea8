"""What a checker returns, and the parts of a replay that all checkers share."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from truckdrone.models.geometry import Point
from truckdrone.models.instance import Instance, TruckInstance

#: A clock loses about this share of itself to rounding.
CLOCK_ROUNDING = 1e-14
Kind = Literal["drive", "sail", "fly", "wait", "serve", "launch", "recover"]
CLOSED_ARC = "takes the closed arc"


@dataclass(frozen=True, slots=True)
class Activity:
    """One stretch of a vehicle's schedule."""

    vehicle: str
    kind: Kind
    start: float
    end: float
    #: The id of the site where the stretch ends; "" between sites.
    site: str
    #: Where it starts and ends, if the instance has coordinates.
    line: tuple[Point, Point] | None
    #: The id of the site where it starts, if it runs from site to site.
    origin: str = ""
    #: On each leg of a flight, the share of the battery that the whole flight uses, if it is known.
    battery: float | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Verdict:
    """Whether a plan is valid, with its objective and schedule or else the reasons."""

    reasons: tuple[str, ...] = ()
    objective: float | None = None
    timeline: tuple[Activity, ...] = field(default=(), repr=False)
    #: Further measures of a valid plan, by name.
    figures: Mapping[str, float] = field(default_factory=dict, repr=False)

    @property
    def valid(self) -> bool:
        return not self.reasons

    def __bool__(self) -> bool:
        return self.valid


@dataclass
class Clock:
    """One vehicle's running time, logging what the vehicle does between nodes."""

    instance: Instance
    vehicle: str
    log: list[Activity]
    now: float = 0.0

    def spend(
        self, kind: Kind, duration: float, at: int, to: int | None = None, *, always: bool = False
    ) -> None:
        to = at if to is None else to
        if duration > 0 or to != at or always:
            xy = self.instance.xy
            line = None if xy is None else ((xy[at, 0], xy[at, 1]), (xy[to, 0], xy[to, 1]))
            ids, span = self.instance.ids, (self.now, self.now + duration)
            self.log.append(Activity(self.vehicle, kind, *span, ids[to], line, ids[at]))
        self.now += duration

    def serve(self, duration: float, at: int, earliest: Mapping[int, float]) -> float:
        """Serve a node, but not before its `earliest` time. Returns the wait and the service."""
        wait = max(0.0, earliest.get(at, 0.0) - self.now)
        if wait:
            self.spend("wait", wait, at)
            self.now = earliest[at]
        self.spend("serve", duration, at, always=bool(wait))
        return wait + duration

    def wait_until(self, time: float, at: int) -> None:
        if time - self.now > CLOCK_ROUNDING * time:
            self.spend("wait", time - self.now, at)
        self.now = max(self.now, time)


@dataclass
class Mover:
    """The clock of a vehicle that moves between any points of the plane."""

    vehicle: str
    at: Point
    now: float = 0.0
    log: list[Activity] = field(default_factory=list)

    def spend(self, kind: Kind, duration: float, to: Point, site: str = "") -> None:
        if duration > 0 or site:
            span = self.now, self.now + duration
            self.log.append(Activity(self.vehicle, kind, *span, site, (self.at, to)))
        self.at, self.now = to, self.now + duration


def closed_arc_faults(instance: TruckInstance, log: Iterable[Activity]) -> list[str]:
    """A reason for each drive or flight of `log` that the input rules out."""
    tables = {vehicle: times.table for vehicle, times in instance.given_times().items()}
    faults = []
    for step in log if any(table is not None for table in tables.values()) else ():
        table = tables.get({"drive": "truck", "fly": "drone"}.get(step.kind, ""))
        if table is not None:
            i, j = (instance.rows[instance.node_of[site]] for site in (step.origin, step.site))
            if table[i, j] == math.inf:
                faults.append(f"{step.vehicle} {CLOSED_ARC} from {step.origin!r} to {step.site!r}")
    return faults


def unknown_ids(instance: Instance, used: Iterable[str]) -> list[str]:
    strangers = dict.fromkeys(site for site in used if site not in instance.node_of)
    return [f"{site!r} is not an id of the instance" for site in strangers]


def coverage_faults(instance: Instance, served: Iterable[str]) -> list[str]:
    """A reason for each customer who is not served exactly once."""
    visits = Counter(served)
    return [
        f"customer {site!r} is "
        + (f"served {visits[site]} times" if visits[site] else "not served")
        for site in instance.ids[1 : instance.end]
        if visits[site] != 1
    ]


def eligibility_faults(instance: Instance, flown: Iterable[str]) -> list[str]:
    return [
        f"a drone may not serve {site!r}"
        for site in flown
        if not instance.drone_may_serve[instance.node_of[site]]
    ]


def exceeds(used: float, limit: float) -> bool:
    """Is `used` over `limit` by more than rounding explains?"""
    return used > limit * (1 + 1e-9)
