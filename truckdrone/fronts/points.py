"""What `front` returns."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from truckdrone.api.instances import AnyPath
from truckdrone.fronts.archive import Values, hypervolume_of, spans_of
from truckdrone.models.display import text_table
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import convert

#: The default reference point lies beyond the worst values by this share of their range.
_MARGIN = 0.1


@dataclass(frozen=True)
class Point:
    values: Values
    #: A model has shown that no plan dominates this one.
    proven: bool
    #: In the shape of a result's JSON, which `check`, `plot` and `simulate` take.
    plan: dict[str, Any] = field(repr=False)


@dataclass(frozen=True, repr=False)
class Front(Sequence[Point]):
    """Its points, by rising first value."""

    objectives: tuple[str, str]
    points: tuple[Point, ...]
    #: A model has shown that the front has no other point.
    complete: bool
    notes: tuple[str, ...]

    def __getitem__(self, at: Any) -> Any:
        return self.points[at]

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def reference(self) -> Values:
        """The worst values of the points, and a tenth of their range more."""
        values = [point.values for point in self] or [(0.0, 0.0)]
        (first, second), spans = map(max, zip(*values, strict=True)), spans_of(values)
        return first + _MARGIN * spans[0], second + _MARGIN * spans[1]

    def hypervolume(self, reference: Sequence[float] | None = None) -> float:
        """The area that the points dominate. To compare two fronts, give both one `reference`."""
        given = self.reference if reference is None else reference
        if not hasattr(given, "__len__") or len(given) != 2:
            raise InputError(f"reference must be a pair of numbers, not {reference!r}")
        first, second = (convert("reference", float, value) for value in given)
        return hypervolume_of([point.values for point in self], (first, second))

    def plot(self, path: AnyPath | None = None) -> Any:
        """A figure of the points and of the area that they dominate. It may be saved."""
        from truckdrone.plots.figures import save_picture
        from truckdrone.plots.front import front_figure

        marks = [(*point.values, point.proven) for point in self]
        figure = front_figure(self.objectives, marks, self.reference, self.hypervolume())
        return save_picture(figure, None if path is None else Path(path))

    def to_json(self) -> str:
        measured = {"hypervolume": self.hypervolume(), "reference": self.reference}
        return json.dumps(measured | asdict(self)) + "\n"

    def __repr__(self) -> str:
        rows = [[*(f"{v:.7g}" for v in own.values), "yes" if own.proven else "no"] for own in self]
        first, second = self.reference
        lines = [
            text_table([[*self.objectives, "proven"], *rows]),
            f"The hypervolume is {self.hypervolume():.6g}, up to ({first:.6g}, {second:.6g})."
            + " The front has no other point." * self.complete,
        ]
        return "\n".join([*(lines if self else ()), *(f"note: {note}" for note in self.notes)])
