"""A chain of operations with several drones and several customers per flight."""

from collections.abc import Iterable
from typing import NamedTuple

from truckdrone.models.mvdrp.instance import Instance
from truckdrone.models.operations import Operation, Plan

__all__ = ["Plan", "Step", "plan_of"]


class Step(NamedTuple):
    """Flights from one launch site to another. With none, the truck delivers at that site.

    `start` and `end` are places in `launch_sites`; the flights hold nodes.
    """

    start: int
    end: int
    flights: tuple[tuple[int, ...], ...] = ()


def plan_of(instance: Instance, steps: Iterable[Step]) -> Plan:
    """The plan that takes `steps` in turn, with the drives between them."""
    ids = [instance.ids[node] for node in instance.launch_sites]
    came_from = instance.quickest_drives[1]

    def drive(start: int, end: int) -> list[str]:
        path = [end]
        while came_from is not None and path[-1] != start and came_from[start, path[-1]] != start:
            path.append(came_from[start, path[-1]])
        return [ids[site] for site in (start, *reversed(path))]

    operations, at, ride = [], 0, [ids[0]]
    for start, end, flights in (*steps, Step(0, 0)):
        if start != at:
            ride += drive(at, start)[1:]
        at = end
        if flights:
            operations += [Operation(tuple(ride))] if len(ride) > 1 else []
            named = tuple(tuple(instance.ids[node] for node in flight) for flight in flights)
            operations.append(Operation(tuple(drive(start, end)), named))
            ride = [ids[end]]
    return Plan((*operations, *([Operation(tuple(ride))] if len(ride) > 1 else [])))
