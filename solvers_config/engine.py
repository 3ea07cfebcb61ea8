"""A model held by a solver. An engine is told what has changed; a `Session` finds that out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Capability, Request, SolverResult
from truckdrone.solvers_config.deadline import Deadline

#: Given a candidate's values, the constraints that it has just added to the model.
Separator = Callable[[Floats], Sequence[Any]]
Progress = Callable[[float, float, int], None]


class Engine(ABC):
    solver: str
    capabilities: frozenset[Capability]
    #: The model's unknowns, in the order of an outcome's `values`.
    variables: Sequence[Any]
    #: False if an update has to evaluate Pyomo expressions that are not affine.
    affine = True
    #: -1 if the model maximises. An engine's results are those of minimising the negative.
    sign = 1

    @property
    def nonzeros(self) -> int | None:
        """In the constraints, as they were first handed over; None if not known."""
        return None

    @abstractmethod
    def update(self, values: Floats) -> None:
        """Give the engine's parameters new values."""

    @abstractmethod
    def add_cuts(self, constraints: Sequence[Any]) -> None:
        """Take note of linear constraints that have joined the model."""

    def solve(
        self,
        deadline: Deadline,
        *,
        relax: bool = False,
        rough: bool = False,
        start: Floats | None = None,
        lazy: Separator | None = None,
        progress: Progress | None = None,
    ) -> SolverResult:
        """Solve, leaving the model's variables as they are. See `Request` for the arguments."""
        if deadline.passed:
            return SolverResult(deadline.reason)
        return self._solve(Request(deadline, relax, rough, start, progress=progress), lazy)

    @abstractmethod
    def _solve(self, request: Request, lazy: Separator | None) -> SolverResult:
        """`request` is in the user's units."""

    def multipliers(self, constraint: str) -> Floats | None:
        """For each |v| <= t of that name, the last optimum's slope in v; None if not known."""
        return None

    def load(self, values: Floats) -> None:
        """Write a solution to the model's variables."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def current_values(self) -> Floats:
        """The variables' values, NaN where they have none."""
        return np.array([variable.value for variable in self.variables], dtype=float)
