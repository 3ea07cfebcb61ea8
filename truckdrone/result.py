"""The result of a solve, and its JSON file format."""

import json
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, Self

import msgspec

from truckdrone.data.files import write_text
from truckdrone.data.text import read_json
from truckdrone.models.display import html_table, settings_text
from truckdrone.models.errors import InputError

FORMAT_VERSION = 1
Status = Literal["optimal", "feasible", "infeasible", "no_solution"]


class _WithModel:
    """The model is no field, so that a result can still be saved, compared, copied and pickled."""

    __slots__ = ("_model",)

    @property
    def model(self) -> Any:
        """The solved Pyomo model that gave the plan; None if none did, or the result was loaded."""
        return getattr(self, "_model", None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True, kw_only=True)
class Result(_WithModel):
    """What `solve` returns. The fields are those of the JSON file.

    Attributes:
        format_version: The version of the file's format.
        problem: The problem's name.
        status: ``"optimal"``, ``"feasible"``, ``"infeasible"`` or ``"no_solution"``.
        stop_reason: Why the method ended, such as ``"completed"`` or ``"time_limit"``.
        objective: The checker's value for the plan.
        model_objective: The plan's value in the Pyomo model that produced it, if one did.
        bound: No plan is better than this. It is None if nothing was proven.
        seconds: The time of the solve.
        method: The method's name.
        algorithm: What ran: the choice of ``"auto"`` or ``"exact"``, and else the method's name. It
            is None in a result that was saved without it.
        formulation: The name of the model that was solved, if any.
        solver: The name of the solver that was used, if any.
        parameters: The instance's parameters, as they were in force.
        options: The method's options, as they were in force.
        seed: The seed of the solve.
        stats: Counts and times, which depend on the method.
        notes: Sentences on what was assumed, left unused or rejected.
        plan: What the vehicles do, or None.
        stages: The steps on the way, from the methods that keep them.
        trace: The seconds, the objective and the bound at each improvement.
    """

    format_version: int = FORMAT_VERSION
    problem: str
    status: Status
    stop_reason: str
    objective: float | None
    model_objective: float | None = None
    bound: float | None
    seconds: float
    method: str
    algorithm: str | None = None
    formulation: str | None
    solver: str | None
    parameters: dict[str, Any] = field(repr=False)
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    seed: int
    stats: dict[str, Any] = field(repr=False)
    notes: list[str] = field(default_factory=list)
    plan: dict[str, Any] | None = field(repr=False)
    stages: list[dict[str, Any]] = field(default_factory=list, repr=False)
    trace: list[list[float | None]] = field(default_factory=list, repr=False)

    @property
    def gap(self) -> float | None:
        """The distance from the bound to the objective, as a share of it; None without both.

        If the depot opens after time 0, the share is of the part that lies after that.
        """
        if self.objective is None or self.bound is None:
            return None
        size = abs(self.objective - self.stats.get("gap_measured_from", 0.0))
        return (self.objective - self.bound) / size if size else 0.0

    def _repr_html_(self) -> str:
        used = dict.fromkeys([self.method, self.algorithm, self.formulation, self.solver])
        gap = "" if self.gap is None else f" (gap {self.gap:.2%})"
        return html_table(
            {
                self.problem: self.status
                + f" ({self.stop_reason})" * (self.stop_reason != "completed"),
                "objective": None if self.objective is None else f"{self.objective:.8g} (checked)",
                "bound": None if self.bound is None else f"{self.bound:.8g}{gap}",
                "method": ", ".join([*filter(None, used), f"{self.seconds:.2f} s"]),
                "options": settings_text(self.options),
                "notes": "; ".join(self.notes),
            }
        )

    def to_json(self) -> str:
        """The text of the JSON file, with one field a line."""
        lines = [
            f'  "{name}": {json.dumps(getattr(self, name), allow_nan=False)}'
            for name in (entry.name for entry in fields(self))
        ]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON to the file `path`."""
        write_text(Path(path), self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read the result in the file `path`, as any release has saved it."""
        try:
            return msgspec.convert(read_document(Path(path)), cls)
        except msgspec.ValidationError as error:
            raise InputError(f"{path} is not a result: {error}") from None


def read_document(path: Path) -> dict[str, Any]:
    """The JSON object of a result file, or of a bare plan."""
    document = read_json(path, "a result")
    version = document.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version!r}, but this truckdrone reads version "
            f"{FORMAT_VERSION}; a newer file needs a newer truckdrone"
        )
    return document
