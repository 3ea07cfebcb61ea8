"""The generalised TSP: one closed tour through exactly one site of each set. It has no depot."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

from truckdrone.models.errors import InputError
from truckdrone.models.instance import TruckInstance
from truckdrone.models.routing import Plan
from truckdrone.models.verdict import Clock, Verdict, closed_arc_faults, unknown_ids

__all__ = ["Instance", "Plan", "check"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(TruckInstance):
    """The sites are the nodes 0 to `end` - 1."""

    problem: ClassVar[str] = "gtsp"
    plan_shape: ClassVar[str] = "tour"
    has_depot: ClassVar[bool] = False
    own_columns: ClassVar[tuple[str, ...]] = ("set",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sites.sets is None:
            raise InputError("gtsp needs sets: a GTSP_SET_SECTION, or a table's column `set`")

    @cached_property
    def sets(self) -> tuple[tuple[int, ...], ...]:
        """The nodes of each set, the smallest set first."""
        members: dict[str, list[int]] = {}
        for node, name in enumerate(self.sites.sets or ()):
            members.setdefault(name, []).append(node)
        return tuple(sorted(map(tuple, members.values()), key=len))


def check(instance: Instance, plan: Plan) -> Verdict:
    tour = plan.routes[0].truck
    reasons, names = unknown_ids(instance, tour), instance.sites.sets or ()
    if len(tour) < 2 or tour[0] != tour[-1]:
        reasons.append("the tour must end where it starts")
    if not reasons:
        visits = Counter(names[instance.node_of[site]] for site in tour[1:])
        wrong = (name for name in dict.fromkeys(names) if visits[name] != 1)
        reasons = [f"set {name!r} is visited {visits[name]} times" for name in wrong]
    if reasons:
        return Verdict(tuple(reasons))
    truck = Clock(instance, "truck", [])
    for i, j in pairwise(instance.node_of[site] for site in tour):
        truck.spend("drive", instance.truck[i, j], i, j)
    reasons = closed_arc_faults(instance, truck.log)
    return Verdict(tuple(reasons)) if reasons else Verdict((), truck.now, tuple(truck.log))
