"""What an input file says, before any problem interprets it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Flags, Floats, Projection, frozen


@dataclass(frozen=True, eq=False)
class Sites:
    """The depot (always first) and the other places of an instance."""

    ids: tuple[str, ...]
    xy: Floats | None = None
    #: False when `xy` only serves to draw the sites.
    planar: bool = True
    #: Set when the input had latitudes and longitudes.
    projection: Projection | None = None
    #: May a drone serve the site? None: yes, all.
    drone: Flags | None = None
    #: Further numbers per site, by column name.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    #: For the generalised TSP, the name of each site's set.
    sets: tuple[str, ...] | None = None
    #: Launch sites, which need no delivery.
    stops: frozenset[str] = frozenset()
    #: Where the tour ends, if not at the depot.
    destination: str | None = None
    #: Distances that replace the plane's; speeds still apply.
    distances: Floats | None = None
    #: Times that replace both distance and speed.
    truck_times: Floats | None = None
    drone_times: Floats | None = None
    #: The parameter values that the file states or its format implies.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: Further values that hold for one problem only, by its name.
    problem_parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    name: str = ""

    def __post_init__(self) -> None:
        count = len(self.ids)
        if not count:
            raise InputError("an instance needs a depot")
        repeated = [site for site, times in Counter(self.ids).items() if times > 1]
        if repeated:
            raise InputError(f"id {repeated[0]!r} occurs more than once")
        if self.xy is not None:
            self._freeze("xy", (count, 2), lowest=-np.inf)
        for table in ("distances", "truck_times", "drone_times"):
            if getattr(self, table) is not None:
                self._freeze(table, (count, count), lowest=0.0)
        drone = np.ones(count) if self.drone is None else self.drone
        object.__setattr__(self, "drone", frozen(drone, bool))
        object.__setattr__(self, "columns", {k: frozen(v) for k, v in self.columns.items()})

    def _freeze(self, name: str, shape: tuple[int, int], lowest: float) -> None:
        values = frozen(getattr(self, name))
        if values.shape != shape:
            raise InputError(f"{name} has shape {values.shape}, but {shape} is needed")
        wrong = np.argwhere(~np.isfinite(values) | (values < lowest))
        if len(wrong):
            row, column = wrong[0]
            raise InputError(f"{name} holds {values[row, column]} for site {self.ids[row]!r}")
        object.__setattr__(self, name, values)


def numbered(count: int) -> tuple[str, ...]:
    """Ids for a format that has none: the depot is "0"."""
    return tuple(map(str, range(count)))
