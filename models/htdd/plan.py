"""The VRPD's routes, and the trips of each independent drone."""

from dataclasses import dataclass

from truckdrone.models import vrpd


@dataclass(frozen=True)
class Plan(vrpd.Plan):
    drones: tuple[tuple[tuple[str, ...], ...], ...] = ()
