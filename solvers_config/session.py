"""Compile a Pyomo model once, and solve it again after each edit."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import is_potentially_variable

from truckdrone.models.errors import InputError, SolverError
from truckdrone.models.geometry import Floats
from truckdrone.models.parameters import (
    Fraction,
    PositiveCount,
    Seed,
    convert,
    seconds_allowed,
)
from truckdrone.solvers_config.backend import Request, SolverResult, SolverStatus
from truckdrone.solvers_config.compiler import only_objective
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.declarations import declared_by
from truckdrone.solvers_config.editable_engine import EditableEngine, MustRecompile
from truckdrone.solvers_config.engine import Engine
from truckdrone.solvers_config.following import Follower
from truckdrone.solvers_config.guidance import unheeded
from truckdrone.solvers_config.logs import LogTarget, log_writer
from truckdrone.solvers_config.opening import goes_through_pyomo, require_usable, settings_for
from truckdrone.solvers_config.registry import Refusal
from truckdrone.solvers_config.settings import DEFAULT_GAP, Settings

#: After a continuous solve this brief, the next is not watched for Ctrl-C, which would slow it.
_BRIEF_SECONDS = 0.05
_SIGN_OF_DUAL = (
    "{} has variables on both sides. Pyomo stores a >= b as b <= a, so its dual value is for the "
    "stored right-hand side, and has the opposite sign if you wrote >=; write it as left - right"
)


def _sides_may_be_swapped(constraint: Any) -> bool:
    """Python turns a >= b into b <= a, and a == b into b == a if b's class derives from a's."""
    sides = constraint.expr.args
    if len(sides) != 2 or not all(map(is_potentially_variable, sides)):
        return False
    left, right = map(type, sides)
    return not constraint.equality or (left is not right and issubclass(left, right))


def _not_solved_with(constraint: Any) -> InputError:
    name = getattr(constraint, "name", constraint)
    return InputError(f"{name} was no single active constraint in the last solve")


@dataclass(frozen=True, slots=True)
class Answer:
    """What `Session.solve` found, in the model's own units and sense."""

    #: optimal, infeasible, unbounded, time_limit, interrupted, solver_limit or failed.
    status: SolverStatus
    #: Of the solution that was loaded into the variables; None if there is none.
    objective: float | None
    #: No solution is better than this; None if nothing is known.
    bound: float | None


class Session:
    """A Pyomo model in a solver. Edit the model as you like: each solve answers for it as it is.

    Args:
        model: Any Pyomo ConcreteModel with one objective.
        solver: A name from ``truckdrone list``. By default, the first that can take the model.
        gap: The relative gap at which an integer solve ends.
        threads: The most threads to use.
        seed: The seed of the solver's random choices.
        solver_options: Options under the solver's own names.
        log: Where the solver's own log goes: a file's name, ``"-"`` for stderr, or a stream.
    """

    def __init__(
        self,
        model: Any,
        solver: str | None = None,
        *,
        gap: float = DEFAULT_GAP,
        threads: int = 1,
        seed: int = 0,
        solver_options: Mapping[str, Any] | None = None,
        log: LogTarget | None = None,
    ) -> None:
        if not isinstance(model, pyo.Block) or not model.is_constructed():
            raise InputError(f"a session needs a Pyomo ConcreteModel, not {type(model).__name__}")
        settings = Settings(
            convert("solver", str | None, solver),
            threads=convert("threads", PositiveCount, threads),
            seed=convert("seed", Seed, seed),
            gap=convert("gap", Fraction, gap),
            options=dict(solver_options or {}),
            log=log_writer(log),
        )
        if solver is not None or solver_options:
            require_usable(settings)
        self._open(model, settings)

    def _open(self, model: Any, settings: Settings) -> None:
        self.model, self._settings = model, settings_for(model, settings)
        self._objective = only_objective(model)
        #: How often the model has been compiled. Most edits need no new compilation.
        self.compiles = 0
        self._follower: Follower | None = None
        self._last, self._relaxed, self._brief = SolverResult("failed"), False, False
        self._through_pyomo = goes_through_pyomo(self._settings)
        self._row_duals: dict[int, float] | None = None
        #: By column, what the variables hold unless they have been edited.
        self._loaded: Floats | None = None
        self._engine: Engine
        if self._through_pyomo:
            self._engine = self._pyomo_engine()
            return
        try:
            self._compile(relaxed=False)
        except Refusal as refusal:  # the solver may yet take the relaxation
            try:
                self._compile(relaxed=True)
            except Refusal:
                raise refusal from None

    @property
    def solver(self) -> str:
        """The name of the solver in use."""
        return self._engine.solver

    def _pyomo_engine(self) -> Engine:
        """Pyomo's interfaces read the whole model, so a new one cannot miss an edit."""
        from truckdrone.solvers_config.pyomo_engine import PyomoEngine

        return PyomoEngine(self.model, self._settings)

    def _compile(self, relaxed: bool) -> EditableEngine:
        self._follower = None  # so that nothing stale is left if this fails
        self._follower = Follower(self.model, self._settings, relaxed)
        self._engine, self._objective = self._follower.engine, only_objective(self.model)
        self.compiles, self._loaded = self.compiles + 1, None
        return self._follower.engine

    def solve(
        self,
        time_limit: float | None = None,
        relax: bool = False,
        *,
        changed: Iterable[Any] | None = None,
    ) -> Answer:
        """Solve the model as it now stands, and load the best solution into its variables.

        Args:
            time_limit: The seconds for this solve.
            relax: Ignore integrality and SOS sets.
            changed: All the variables, Params and constraints that have been edited since the last
                solve, which spares the search for edits. Columns from `add_column` need no listing.

        Returns:
            An answer with `status`, `objective` and `bound`.
        """
        limit = seconds_allowed(time_limit)
        deadline = Deadline(limit)
        changed = [changed] if hasattr(changed, "ctype") else changed
        for text in () if relax else unheeded(self.model, self.solver, self._engine.capabilities):
            warnings.warn(text, stacklevel=2)
        if self._brief and relax == self._relaxed:
            return self._answer(deadline, relax, changed)
        with deadline.catching_interrupts():
            answer = self._answer(deadline, relax, changed)
        if deadline.reason == "interrupted":  # a user's loop has to end too
            raise KeyboardInterrupt
        return answer

    def _answer(self, deadline: Deadline, relax: bool, changed: Iterable[Any] | None) -> Answer:
        self._brief &= relax == self._relaxed
        self._last, self._relaxed, self._row_duals = SolverResult("failed"), relax, None
        lazy = getattr(self.model, "lazy_constraints", None)
        if changed is None:
            lazy = declared_by(self.model).lazy_constraints
        while True:
            result = self._solve_once(deadline, relax, changed)
            if result.values is not None:
                self._load(result.values)
            cuts = [] if lazy is None or result.values is None else list(lazy(self.model))
            if not cuts:
                break
            if not hasattr(self.model, "lazy_cuts"):
                self.model.lazy_cuts = pyo.ConstraintList()
            changed = [self.model.lazy_cuts.add(cut) for cut in cuts]
            if result.status != "optimal":
                self._follower, result = None, replace(result, values=None)
                break
        self._last = result
        self._brief &= deadline.elapsed < _BRIEF_SECONDS
        sign = self._engine.sign
        return Answer(
            result.status,
            None if result.values is None else sign * result.objective,
            sign * result.bound if math.isfinite(result.bound) else None,
        )

    def _solve_once(
        self, deadline: Deadline, relax: bool, changed: Iterable[Any] | None
    ) -> SolverResult:
        if self._through_pyomo:
            self._engine, self._follower, self._loaded = self._pyomo_engine(), None, None
            return self._engine.solve(deadline, relax=relax)
        follower, self._follower = self._follower, None  # until it has followed every edit
        try:
            if follower is None or (follower.engine.relaxed and not relax):
                raise MustRecompile
            edited = follower.follow(changed)
            if edited is None or self._loaded is None:
                self._loaded = None
            else:
                self._loaded[[column for column in edited if column < len(self._loaded)]] = np.nan
            self._follower = follower
            return self._optimise(follower.engine, deadline, relax)
        except MustRecompile:
            relaxed = relax and (follower is None or follower.engine.relaxed)
            return self._optimise(self._compile(relaxed), deadline, relax)

    def _optimise(self, engine: EditableEngine, deadline: Deadline, relax: bool) -> SolverResult:
        request = Request(deadline, relax or engine.continuous, unwatched=self._brief)
        self._brief = request.relax
        return engine.optimise(request)

    def _load(self, values: Floats) -> None:
        variables = self._engine.variables
        present = np.full(len(values), np.nan)
        if self._loaded is None:
            present = self._engine.current_values()
        else:
            present[: len(self._loaded)] = self._loaded
        differing, self._loaded = np.flatnonzero(present != values), values.copy()
        for column, value in zip(differing.tolist(), values[differing].tolist(), strict=True):
            if not variables[column].fixed:
                variables[column].set_value(value, skip_validation=True)

    def add_column(
        self,
        variable: Any,
        cost: float = 0.0,
        coefficients: Mapping[Any, float] | Iterable[tuple[Any, float]] = (),
    ) -> None:
        """Add `cost * variable` to the objective, and `coefficient * variable` to constraints.

        The Pyomo model itself is changed.

        Args:
            variable: A new variable of the model, such as one from a VarList.
            cost: Its coefficient in the objective.
            coefficients: Its coefficient in each constraint, as a dict or as pairs.
        """
        given = coefficients.items() if isinstance(coefficients, Mapping) else coefficients
        try:
            cost, pairs = float(cost), [(constraint, float(weight)) for constraint, weight in given]
        except (TypeError, ValueError):
            raise InputError("a column's cost and coefficients must be plain numbers") from None
        pairs = [pair for pair in pairs if pair[1]]
        if getattr(variable, "ctype", None) is not pyo.Var or variable.is_indexed():
            raise InputError(f"a column needs a single variable, not {variable!r}")
        for constraint, _ in pairs:
            if getattr(constraint, "ctype", None) is not pyo.Constraint or constraint.is_indexed():
                raise InputError(f"a coefficient needs a single constraint, not {constraint!r}")
            if _sides_may_be_swapped(constraint):
                raise InputError(
                    f"{constraint.name} has variables on both sides, and Pyomo does not keep which "
                    "side was the left, so the column's sign is unknown; write it as left - right"
                )
        if not math.isfinite(cost + sum(weight for _, weight in pairs)):
            raise InputError(f"the column of {variable.name} holds a number that is not finite")
        if not self._objective.active or self._objective.parent_block() is None:
            self._objective = only_objective(self.model)
        before = [self._objective.expr, *(constraint.expr for constraint, _ in pairs)]
        self._objective.set_value(self._objective.expr + cost * variable)
        for constraint, weight in pairs:
            lower, body, upper = constraint.to_bounded_expression()
            body = body + weight * variable
            constraint.set_value(body == upper if constraint.equality else (lower, body, upper))
        if len({id(constraint) for constraint, _ in pairs}) < len(pairs):
            self._follower = None
        if self._follower is not None:
            self._follower.note_column(variable, cost, pairs, before)

    def _with_duals(self) -> EditableEngine:
        if self._last.status != "optimal":
            raise SolverError("there are dual values only after a solve that was optimal")
        return self._continuous_engine()

    def _continuous_engine(self) -> EditableEngine:
        if self._through_pyomo and self._follower is None:
            self._follower = self._stand_in()
        if self._follower is None:
            raise SolverError("the model has changed; solve it again for dual values")
        if not (self._relaxed or self._follower.engine.continuous):
            raise SolverError(
                "an integer program has no dual values or rays; solve with relax=True, or fix the "
                "integers"
            )
        return self._follower.engine

    def _stand_in(self) -> Follower:
        """Pyomo's interfaces differ in the duals that they give, so our own solver finds them."""
        follower = Follower(self.model, Settings(), relaxed=True)
        result = follower.engine.optimise(Request(Deadline(), relax=True))
        same = math.isclose(result.objective, self._last.objective, rel_tol=1e-5, abs_tol=1e-7)
        if not same and (self._relaxed or follower.engine.continuous):
            raise SolverError(f"with {self.solver}, read the dual values before you edit the model")
        self._last = replace(self._last, values=result.values)
        return follower

    def dual(self, constraint: Any) -> float:
        """How fast the last optimum changes as the `constraint`'s right-hand side rises."""
        if self._row_duals is None:
            self._row_duals = self._with_duals().row_duals()
        found = self._row_duals.get(id(constraint))
        if found is not None and _sides_may_be_swapped(constraint):
            warnings.warn(_SIGN_OF_DUAL.format(constraint.parent_component().name), stacklevel=2)
        if found is None and self._last.values is not None:
            found = self._with_duals().cone_dual(constraint, self._last.values)
        if found is None:
            raise _not_solved_with(constraint)
        return found

    def ray(self, constraint: Any) -> float:
        """After an infeasible linear program, the `constraint`'s multiplier in a Farkas proof.

        It is positive where the constraint's lower side counts, and negative where its upper side
        does. Weighted so, the constraints sum to a >= that no point within the bounds meets.
        """
        if self._last.status != "infeasible":
            raise SolverError("there is a ray only after a solve that was infeasible")
        found = self._continuous_engine().ray.get(id(constraint))
        if found is None:
            raise _not_solved_with(constraint)
        if _sides_may_be_swapped(constraint):
            warnings.warn(_SIGN_OF_DUAL.format(constraint.parent_component().name), stacklevel=2)
        return found

    def reduced_cost(self, variable: Any) -> float:
        """How fast the last optimum changes as the bound at which the `variable` stands rises."""
        engine = self._with_duals()
        if id(variable) not in engine.compiled.column_of:
            name = getattr(variable, "name", variable)
            raise InputError(f"{name} was no column in the last solve")
        return engine.reduced_cost(engine.compiled.column_of[id(variable)])


class DriverSession(Session):
    """A session inside a solve, which has its own settings and its own deadline."""

    def __init__(self, model: Any, settings: Settings) -> None:
        self._open(model, settings)

    def solve_by(
        self, deadline: Deadline, relax: bool = False, changed: Iterable[Any] | None = None
    ) -> Answer:
        return self._answer(deadline, relax, changed)
