"""What a method is given besides its instance, and what it hands back."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType, ModuleType
from typing import Any, Generic, Literal, NamedTuple, TypeVar, cast

from truckdrone.drivers.core import edits
from truckdrone.drivers.core.trace import Trace
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.settings import Settings

InstanceT = TypeVar("InstanceT", bound=Instance)
PlanT = TypeVar("PlanT")
MethodT = TypeVar("MethodT", bound=Callable[..., Any])
#: A plan within this relative distance of a valid bound is optimal.
OPTIMALITY_GAP = 1e-6
#: What `auto` allows itself when there is no time limit.
AUTO_SECONDS = 9.0

#: The last two each begin a stretch that the time limit does not count.
News = Literal["warning", "compiling", "relaxing"]
#: A model of the whole problem, or one for a fixed order of visits.
FormulationKind = Literal["whole", "ordered"]
StopReason = Literal[
    "completed",
    "time_limit",
    "interrupted",
    "memory_limit",
    "solver_limit",
    "solver_failed",
    "model_infeasible",
    "model_unbounded",
    "plan_rejected",
]


@dataclass(frozen=True)
class Formulation:
    name: str
    build: Callable[..., Any]
    max_customers: float = math.inf
    #: False for a user's own builder or an edited one of ours, of which nothing may be assumed.
    unedited: bool = False
    #: The features that a bundled routing model honours.
    honours: frozenset[str] | None = None

    @property
    def kind(self) -> FormulationKind:
        """`build(instance)` models the whole problem; `build(instance, order)` one order."""
        try:
            inspect.signature(self.build).bind(None)
        except TypeError:
            return "ordered"
        return "whole"

    @classmethod
    def from_module(cls, module: ModuleType) -> "Formulation":
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        limit = getattr(module, "MAX_CUSTOMERS", math.inf)
        honours = getattr(module, "HONOURS", None)
        return cls(name, module.build, limit, edits.unedited(module.__name__), honours)


@dataclass(frozen=True)
class Stage:
    """A step on a method's way, kept so that it can be drawn."""

    name: str
    plan: Any = None
    #: Sites that belong together, by id.
    groups: Sequence[Sequence[str]] = ()
    #: Each is x and y of one focus, then of the other, then the long axis; in the instance's plane.
    ellipses: Sequence[Sequence[float]] = ()


class Start(NamedTuple):
    """A plan that is known before the model is solved."""

    plan: Any
    objective: float
    #: Gives some of the model's variables the plan's values.
    write: Callable[[Any], None]
    #: Keyword arguments with which the problem's own builder can use what the plan shows.
    hints: Mapping[str, Any] = MappingProxyType({})


@dataclass
class MethodResult(Generic[PlanT]):
    """A method's answer. The checker has yet to see the plan."""

    plan: PlanT | None = None
    stop_reason: StopReason = "completed"
    #: No plan is better than this, by the objective that the method searched with.
    bound: float | None = None
    #: The plan's value in the model, where a model produced it.
    model_objective: float | None = None
    #: Objectives closer than this are equal: what a cone solver leaves of a true 0.
    resolution: float = 0.0
    #: Plans that stand in if the checker finds them better, such as the start of a solver.
    alternatives: tuple[PlanT, ...] = ()
    #: The solved Pyomo model, where one gave the plan.
    model: Any = None
    #: Why the model's solution is no plan, where the checker would name a mere symptom.
    faults: Sequence[str] = ()


@dataclass(frozen=True)
class Progress:
    """A running solve's state, as handed to `on_progress`."""

    seconds: float
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    #: News for the user, such as a one-off compilation.
    message: str | None = None
    kind: News | None = None


@dataclass
class Record:
    """What happened during a solve, for its result."""

    stats: dict[str, Any] = field(default_factory=lambda: {"solves": 0})
    notes: list[str] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)
    #: What a method that has several to choose from has run.
    algorithm: str | None = None
    solver: str | None = None
    formulation: Formulation | None = None
    #: Why a side job ended early, which counts for the solve even if the rest is completed.
    cut_short: StopReason | None = None
    trace: Trace = field(default_factory=Trace)


@dataclass(frozen=True)
class Run:
    deadline: Deadline = field(default_factory=Deadline)
    settings: Settings = field(default_factory=Settings)
    #: The user's choice, which replaces the method's default.
    formulation: Formulation | None = None
    listener: Callable[[Progress], None] | None = None
    record: Record = field(default_factory=Record)
    #: A side job, such as the TSP beneath a heuristic: its figures are not the solve's.
    nested: bool = False
    #: Also find the optimum of a whole model's relaxation.
    lp_bound: bool = False
    #: The user's own valid plan, from which a method may begin.
    start: Start | None = None

    def subtask(self, seconds: float = math.inf) -> "Run":
        """The run for a side job that may take `seconds`."""
        deadline = self.deadline.within(seconds)
        return replace(self, deadline=deadline, formulation=None, nested=True, start=None)

    def within(self, seconds: float) -> "Run":
        return replace(self, deadline=self.deadline.within(seconds))

    def with_default_solver(self) -> "Run":
        return replace(self, settings=replace(self.settings, solver=None, options={}))

    def share(self, share: float) -> "Run":
        """The run for a side job that may take this share of the time that is left."""
        return self.subtask(share * self.deadline.remaining)

    def for_auto(self, iterations: int | None = None) -> "Run":
        """The run of an `auto` method, which ends by itself when it is given no limit or budget."""
        return self.within(AUTO_SECONDS) if self.unlimited and iterations is None else self

    @property
    def unlimited(self) -> bool:
        return math.isinf(self.deadline.limit)

    def stop_reason(self, finished: bool = True) -> StopReason:
        """Why the work ended, if it has `finished` unless the deadline cut it short."""
        return "completed" if finished and not self.deadline.passed else self.deadline.reason

    def formulation_or(self, default: ModuleType | None = None) -> Formulation:
        """The formulation to solve. The method `model` needs no default, as it is given one."""
        formulation = self.formulation
        if formulation is None:
            assert default is not None
            formulation = Formulation.from_module(default)
        if not self.nested:
            self.record.formulation = formulation
        return formulation

    def running(self, algorithm: str) -> None:
        if not self.nested:
            self.record.algorithm = algorithm

    def count(self, name: str, amount: float = 1) -> None:
        self.record.stats[name] = self.record.stats.get(name, 0) + amount

    def note(self, text: str) -> None:
        if text not in self.record.notes:
            self.record.notes.append(text)

    def warn(self, text: str) -> None:
        """A note that the user should see at once, and only once."""
        if text not in self.record.notes:
            self.note(text)
            self.announce("warning", f"warning: {text}")

    def add_stage(self, stage: Stage) -> None:
        if not self.nested:
            self.record.stages.append(stage)

    def announce(self, kind: News, message: str) -> None:
        if self.listener is not None:
            self.listener(Progress(self.deadline.total_elapsed, message=message, kind=kind))

    def report(
        self, objective: float = math.inf, bound: float = -math.inf, nodes: int | None = None
    ) -> None:
        if self.nested:
            return
        seconds = self.deadline.total_elapsed
        self.record.trace.add(seconds, objective, bound)
        if self.listener is not None:
            self.listener(Progress(seconds, finite(objective), finite(bound), nodes))


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def refuse_above(limit: float, instance: Instance, what: str, instead: str | None = "auto") -> None:
    if len(instance.customers) > limit:
        raise InputError(
            f"{what} takes up to {limit:,} customers, and this instance has "
            f"{len(instance.customers):,}" + (f"; use the method `{instead}`" if instead else "")
        )


def must_use_model(default: ModuleType, instance: Instance, run: Run) -> bool:
    """Has the model been edited, so that no heuristic or dynamic program can stand in for it?"""
    formulation = Formulation.from_module(default)
    if not formulation.unedited:
        edited = f"`{formulation.name}` has been edited in {edits.edited_file(default.__name__)}"
        run.warn(f"{edited}, so every plan comes from that model")
        refuse_above(formulation.max_customers, instance, f"{edited}, and", None)
    return not formulation.unedited


def unless_settled(
    settle: Callable[[Any, Run], MethodResult[Any] | None],
) -> Callable[[MethodT], MethodT]:
    """A decorator for methods. `settle` answers for the instances that need no method at all."""

    def decorate(method: MethodT) -> MethodT:
        @functools.wraps(method)
        def guarded(instance: Instance, run: Run, **options: Any) -> Any:
            return settle(instance, run) or method(instance, run, **options)

        return cast(MethodT, guarded)

    return decorate
