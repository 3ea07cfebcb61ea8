"""The truck's route with its drones' flights, and the order of the driver's work at each stop."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from truckdrone.models.holds import WithHolds
from truckdrone.models.mfstsp.instance import Instance
from truckdrone.models.vrpd import Flight


class Task(NamedTuple):
    """In node numbers. The truck arrives at the node, or the driver tends to that customer."""

    kind: Literal["arrive", "serve", "launch", "recover"]
    node: int


@dataclass(frozen=True)
class Plan(WithHolds):
    truck: tuple[str, ...]
    drones: tuple[tuple[Flight, ...], ...]
    #: For each place in `truck`, the customers in the order of the driver's tasks there. The stop's
    #: own id is its delivery, and a flown customer's is the launch or recovery of that flight.
    queues: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, instance: Instance, tasks: Iterable[Task]) -> Self:
        """From all tasks in order, the first at the depot. A launch takes any drone aboard."""
        truck, queues = list[str](), list[list[str]]()
        drones: list[list[Flight]] = []
        #: By customer, its drone and the place of its launch.
        away: dict[int, tuple[int, int]] = {}
        for kind, node in tasks:
            site = instance.ids[node]
            if kind == "arrive":
                truck.append(site)
                queues.append([])
                continue
            queues[-1].append(site)
            if kind == "launch":
                drone = min({*range(len(drones) + 1)} - {own for own, _ in away.values()})
                drones += [[]] * (drone == len(drones))
                away[node] = drone, len(truck) - 1
            elif kind == "recover" and node in away:
                drone, launch = away.pop(node)
                drones[drone].append(Flight(launch, (site,), len(truck) - 1))
        return cls(tuple(truck), tuple(map(tuple, drones)), tuple(map(tuple, queues)))
