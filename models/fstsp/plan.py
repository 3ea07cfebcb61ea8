"""A chain of operations with one drone, which serves one customer per flight."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from truckdrone.models import operations
from truckdrone.models.fstsp.instance import Instance
from truckdrone.models.holds import WithHolds
from truckdrone.models.operations import Operation


class Step(NamedTuple):
    """An operation in node numbers: the truck's path, and the drone's customer or None."""

    path: Sequence[int]
    flown: int | None = None


@dataclass(frozen=True)
class Plan(operations.Plan, WithHolds):
    @classmethod
    def of(cls, instance: Instance, steps: Iterable[Step]) -> Self:
        """The plan for `steps`, with consecutive rides joined into one operation."""
        joined: list[tuple[list[str], int | None]] = []
        for nodes, flown in steps:
            path = [*instance.sites_along(nodes)] or [instance.end_id]
            path *= 2 if len(path) == 1 else 1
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
