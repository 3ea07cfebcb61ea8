"""A plan as a chain of operations, each from one meeting of truck and drone to the next."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from truckdrone.models.fstsp.instance import Instance


class Step(NamedTuple):
    """An operation in node numbers: the truck's path, and the drone's customer or None."""

    path: Sequence[int]
    flown: int | None = None


@dataclass(frozen=True)
class Operation:
    truck: tuple[str, ...]
    flights: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Plan:
    operations: tuple[Operation, ...]

    @classmethod
    def of(cls, instance: Instance, steps: Iterable[Step]) -> Self:
        """The plan for `steps`, with consecutive rides joined into one operation."""
        joined: list[tuple[list[str], int | None]] = []
        for nodes, flown in steps:
            path = [instance.ids[node] for node in nodes]
            if flown is None and len(path) == 2 and path[0] == path[1]:
                continue
            if flown is None and joined and joined[-1][1] is None:
                joined[-1][0].extend(path[1:])
            else:
                joined.append((path, flown))
        return cls(
            tuple(
                Operation(tuple(path), () if flown is None else ((instance.ids[flown],),))
                for path, flown in joined
            )
        )
