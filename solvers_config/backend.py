"""What a backend is: its capabilities, the request that it takes and the outcome it gives."""

import importlib.util
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from truckdrone.models.errors import InputError, SolverError
from truckdrone.models.geometry import Floats, Ints
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Column, Row, StandardForm

Capability = Literal[
    "integers",
    "cones",
    "quadratic objective",
    "SOS sets",
    "lazy cuts",
    "user cuts",
    "priorities",
    "warm start",
    "in-place update",
    "several threads",
]
#: "optimal" means within the requested gap. An engine settles "infeasible_or_unbounded" itself.
SolverStatus = Literal[
    "optimal",
    "infeasible",
    "unbounded",
    "infeasible_or_unbounded",
    "time_limit",
    "interrupted",
    "solver_limit",
    "failed",
]
WITHOUT_SOLUTION = ("infeasible", "unbounded", "infeasible_or_unbounded", "failed")
State = Literal["missing", "installed", "licensed", "ready"]


@dataclass
class Request:
    deadline: Deadline
    #: Ignore integrality.
    relax: bool = False
    #: Only objective and bound are wanted, so a backend may skip the values. Otherwise it goes
    #: by the default profile's tolerances, even if the settings name a looser one.
    rough: bool = False
    #: A solution to start from; NaN leaves a column open.
    start: Floats | None = None
    #: Given a candidate, the rows that it violates (backends with "lazy cuts").
    lazy: Callable[[Floats], list[Row]] | None = None
    #: Told the incumbent's objective, the bound and the node count from time to time.
    progress: Callable[[float, float, int], None] | None = None
    #: The solve is expected to be brief, so a backend need not listen for Ctrl-C.
    unwatched: bool = False
    #: Given a node's relaxed solution, valid rows that it violates (backends with "user cuts").
    user_cuts: Callable[[Floats], list[Row]] | None = None
    #: By column, from 0; the highest is branched on first (backends with "priorities").
    priorities: Ints | None = None


@dataclass(slots=True)
class SolverResult:
    status: SolverStatus
    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    #: None if the solver does not tell.
    nodes: int | None = 0
    #: Other solutions met on the way.
    pool: Sequence[Floats] = ()
    #: What else is known of the solve, under its name in a result's `stats`.
    figures: dict[str, float] = field(default_factory=dict)

    def note_root_bound(self, seen: float) -> None:
        """`seen` is the last bound that a callback saw at the root."""
        bound = self.bound if (self.nodes or 0) <= 1 else min(seen, self.bound)
        if math.isfinite(bound):
            self.figures["root_bound"] = bound


class Duals(NamedTuple):
    """The optimum's slope in the sides of the linear rows, then of the cuts; and in the bounds."""

    rows: Floats
    columns: Floats
    #: For each row of `conic`, the optimum's slope in its constant, negated.
    cones: Floats


class Backend(ABC):
    """One solver, holding one standard form."""

    name: ClassVar[str]
    package: ClassVar[str]
    capabilities: ClassVar[frozenset[Capability]]
    #: The solver cannot tell objective values apart that are closer than this. It is the usual
    #: tolerance on a reduced cost.
    tolerance: ClassVar[float] = 1e-7
    #: For a solver that does not check its options itself, the types that each may have.
    option_types: ClassVar[Mapping[str, tuple[type, ...]]] = {}
    #: Pairs of its capabilities that it does not have together.
    not_together: ClassVar[Sequence[set[Capability]]] = ()
    #: If so, it follows `columns`, removed `cuts` and `change_bounds` without starting afresh.
    incremental: ClassVar[bool] = False
    #: What its maker's free licence takes.
    size_limit: ClassVar[str] = ""
    #: A pattern that finds the numbers of `rows` and of `columns` that presolve has left.
    presolved_in_log: ClassVar[str | None] = None

    def __init__(self, form: StandardForm, settings: Settings) -> None:
        self.form = form
        self.settings = settings
        self.options = settings.options_for(self.name)
        #: Rows added since the form was compiled.
        self.cuts: list[Row] = []
        self.columns: list[Column] = []

    @classmethod
    def takes(cls, needs: set[Capability]) -> bool:
        return needs <= cls.capabilities and not any(pair <= needs for pair in cls.not_together)

    @classmethod
    def state(cls) -> tuple[State, str]:
        """Whether the solver can run here, and a remark. "ready": it needs no licence."""
        if importlib.util.find_spec(cls.package) is None:
            return "missing", f"install the Python package {cls.package}"
        return cls.licence()

    @classmethod
    def licence(cls) -> tuple[State, str]:
        return "ready", ""

    @classmethod
    def configured(cls, options: Mapping[str, Any]) -> Any:
        """The solver's own object with these options. Raises InputError if one is not accepted."""
        for name, value in options.items():
            if type(value) not in cls.option_types.get(name, ()) or value < 0:
                raise cls.bad_option(name, value, name in cls.option_types)

    @abstractmethod
    def solve(self, request: Request) -> SolverResult:
        """Solve `form` with its present numbers, plus `cuts`."""

    def searches(self, request: Request) -> bool:
        """Has this solve anything to branch on?"""
        return not request.relax and bool(self.form.integer.any() or self.form.ordered_sets)

    def change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self.form["lower"][columns], self.form["upper"][columns] = lower, upper

    def duals(self) -> Duals | None:
        """Of the last solve, which was optimal and continuous; None if this backend reads none."""
        return None

    def cone_duals(self) -> Floats | None:
        """The last solve's dual value for each row of `conic`, if this backend reads them."""
        return None

    def ray(self) -> Floats | None:
        """For an infeasible relaxation, the Farkas multipliers of the rows and then the cuts.

        One is positive where its row's lower side counts. None if this backend reads none.
        """
        return None

    @classmethod
    def too_large(cls, solver: str, columns: int, rows: int) -> SolverError:
        return SolverError(
            f"the model ({columns:,} variables, {rows:,} rows) is too large for this {solver} "
            f"licence, which takes {cls.size_limit}; use a full licence or another solver"
        )

    @classmethod
    def bad_option(cls, name: str, value: Any, known: bool) -> InputError:
        if known:
            return InputError(f"{cls.name} does not accept {value!r} for its option {name!r}")
        return InputError(f"{cls.name} has no option {name!r}")
