"""Find the constraints of a model that cut a plan off, or that contradict each other."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeVar

import pyomo.environ as pyo

from truckdrone.drivers.core.encoding import Choices, Coordinates
from truckdrone.drivers.core.run import Run
from truckdrone.models.errors import SolverError
from truckdrone.solvers_config.compiler import only_objective
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.elastic import BOUNDS, Softened, soften
from truckdrone.solvers_config.session import DriverSession

Item = TypeVar("Item")
#: A plan's points come from a numerical solver, and may be moved by this share of their spread.
_BLUR = 3e-6
#: A slack below this share of the largest is a solver's noise.
_NOISE = 1e-6
#: Stands before a variable's name, where the plan needs an entry that the variable lacks.
ENTRIES = "entries of "


@dataclass(frozen=True)
class Violation:
    """One constraint that stands in the way."""

    #: Its name in the model; or "bounds of NAME" or "entries of NAME" for a variable.
    constraint: str
    #: None if the constraint has no index.
    index: Any
    #: By how much it has to give way; None if it is one of several that contradict each other.
    amount: float | None = None
    doc: str | None = None

    def __str__(self) -> str:
        index = self.index if isinstance(self.index, tuple) else (self.index,)
        place = "" if self.index is None else f"[{', '.join(map(str, index))}]"
        if self.constraint.startswith(ENTRIES):
            return f"{self.constraint.removeprefix(ENTRIES)}{place} is not in the model"
        amount = "" if self.amount is None else f" by {self.amount:.6g}"
        return f"{self.constraint}{place}{amount}" + (f"  ({self.doc})" if self.doc else "")


def missing_entries(model: Any, choices: Choices) -> list[Violation]:
    return [
        Violation(ENTRIES + name, index, 1.0)
        for name, indices in choices.items()
        for index in indices
        if index not in getattr(model, name, ())
    ]


def impose(model: Any, choices: Choices, coordinates: Coordinates) -> None:
    """Add `m.follows_plan`: constraints, since a component may be an Expression."""
    rows = model.follows_plan = pyo.ConstraintList()
    for name, indices in choices.items():
        counts = Counter(indices)
        for index, entry in model.component(name).items():
            rows.add(entry == counts[index])
    values = [value for own in coordinates.values() for value in own.values()]
    blur = _BLUR * (max(values, default=0.0) - min(values, default=0.0) or 1.0)
    for name, own in coordinates.items():
        for index, value in own.items():
            rows.add((value - blur, model.component(name)[index], value + blur))


class _Trials:
    """Tries whether a softened model has a solution while some of its constraints are held."""

    def __init__(self, model: Any, run: Run) -> None:
        self.model, self.run, self.relax = model, run, False
        if hasattr(model, "lazy_constraints"):  # those that matter have joined the model
            del model.lazy_constraints
        families = {own.name for own in model.component_objects(pyo.Constraint, active=True)}
        families |= {BOUNDS + own.name for own in model.component_objects(pyo.Var)}
        self.softened = soften(model, families - {"follows_plan"})
        self.session = DriverSession(model, run.settings)

    def feasible(self, held: Sequence[Softened]) -> bool:
        hard = {id(own.slack) for own in held}
        for own in self.softened:
            own.slack.setub(0 if id(own.slack) in hard else None)
        return _has_solution(self.session, self.run, self.relax)

    def families(self) -> list[list[Softened]]:
        return [list(own) for _, own in groupby(self.softened, key=lambda own: own.family)]

    def least_slack(self, held: Sequence[Softened]) -> list[Violation]:
        self.feasible(held)
        only_objective(self.model).set_value(sum(own.slack for own in self.softened))
        _has_solution(self.session, self.run, relax=False)
        largest = max(own.slack.value or 0.0 for own in self.softened)
        return [
            Violation(own.family, own.index, own.slack.value, own.doc)
            for own in self.softened
            if (own.slack.value or 0.0) > _NOISE * largest
        ]


def _has_solution(session: DriverSession, run: Run, relax: bool = False) -> bool:
    answer = session.solve_by(run.deadline, relax)
    if answer.objective is None and answer.status in ("time_limit", "interrupted"):
        raise OutOfTime
    if answer.objective is None and answer.status != "infeasible":
        raise SolverError(f"{session.solver} could not tell whether the model has a solution")
    return answer.objective is not None


def _solvable(model: Any, run: Run) -> bool:
    """Also gathers the lazy constraints that matter. It replaces the objective by 0."""
    objective = only_objective(model)
    objective.set_value(0)
    objective.sense = pyo.minimize
    return _has_solution(DriverSession(model, run.settings), run)


def cutting_off(
    model: Any, choices: Choices, coordinates: Coordinates, run: Run
) -> list[Violation]:
    """What has to give way for the model to hold a plan. It spoils the model. Raises OutOfTime.

    Several answers may be right: a deadline is met as well by breaking the travel times. The blame
    goes to as few families as will do, and to those that were declared last.
    """
    if missing := missing_entries(model, choices):
        return missing
    impose(model, choices, coordinates)
    if _solvable(model, run):
        return []
    trials, held = _Trials(model, run), list[Softened]()
    if not trials.feasible(held):
        return [Violation("the variables' domains and fixed values", None)]
    for family in trials.families():
        if trials.feasible(held + family):
            held += family
    return trials.least_slack(held)


def contradicting(model: Any, run: Run) -> list[Violation]:
    """Constraints that no solution meets together, and none of which can be left out.

    It spoils the model. If time runs out, the list may hold more than it needs.
    """
    if _solvable(model, run):
        return []
    trials = _Trials(model, run)
    if not trials.feasible([]):
        return [Violation("the variables' domains and fixed values", None)]
    trials.relax = True  # far quicker, if the relaxation is infeasible too
    conflict = trials.softened
    try:
        trials.relax = not trials.feasible(conflict)
        families = _irreducible(
            [], trials.families()[::-1], lambda some: trials.feasible([c for f in some for c in f])
        )
        conflict = [own for family in families for own in family]
        conflict = _irreducible([], conflict, trials.feasible)
    except OutOfTime:
        run.note("time ran out, so some of these constraints may have no part in the conflict")
    return [Violation(own.family, own.index, None, own.doc) for own in conflict]


def _irreducible(
    held: list[Item], candidates: list[Item], feasible: Callable[[list[Item]], bool]
) -> list[Item]:
    """A minimal part of `candidates` that is infeasible with `held`, by halving."""
    if len(candidates) == 1:
        return candidates
    first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
    if not feasible(held + first):
        return _irreducible(held, first, feasible)
    of_second = _irreducible(held + first, second, feasible)
    if not feasible(held + of_second):
        return of_second
    return _irreducible(held + of_second, first, feasible) + of_second
