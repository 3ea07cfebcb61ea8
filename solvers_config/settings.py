"""How a user wants models solved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from truckdrone.models.parameters import Seed, convert
from truckdrone.solvers_config.profiles import profile_options

#: A tenth of the gap at which a result is called optimal, to leave room for rounding.
DEFAULT_GAP = 1e-7


@dataclass(frozen=True)
class Settings:
    """How to solve. All but `options` mean the same on every backend."""

    #: None: the default solver for the kind of model.
    solver: str | None = None
    threads: int = 1
    seed: int = 0
    #: Stop at (objective - bound) / objective.
    gap: float = DEFAULT_GAP
    #: The solver's own options. Two are ours: `profile` picks a table of its TOML file, and
    #: `permutation` an order of the rows and columns.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: The profile that suits the model, used if the solver has it and the user chose none.
    profile: str = "default"
    #: As the model declares it.
    clocks_start: float = 0.0
    #: Is handed the solver's own log, piece by piece.
    log: Callable[[str], object] | None = None

    @property
    def permutation(self) -> int:
        """The seed of the order of rows and columns; 0 is the order in which they were written."""
        given = self.options.get("permutation")
        return 0 if given is None else int(convert("permutation", Seed, given))

    def options_for(self, solver: str) -> dict[str, Any]:
        options = dict(self.options)
        options.pop("permutation", None)
        chosen = options.pop("profile", None)
        return profile_options(solver, chosen or self.profile, required=bool(chosen)) | options
