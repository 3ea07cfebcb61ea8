"""One formulation on one instance, beside the best plan that is known to be valid."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from truckdrone.api.checking import check, valid_plan
from truckdrone.api.explaining import violations
from truckdrone.api.solving import attempt, solve
from truckdrone.catalogue import problem_of
from truckdrone.catalogue.problem import Problem
from truckdrone.drivers.core.conflicts import Violation
from truckdrone.drivers.core.run import Formulation, Run
from truckdrone.models.instance import Instance, parameters_of
from truckdrone.models.routing.shapes import document_of
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.verifying.enumeration import ENUMERATIONS

Kind = Literal["cuts off a valid plan", "admits an invalid plan", "misvalues a plan"]
#: Values are the same if they are within this share. A cone solver's are no finer.
_AGREEMENT = 2e-5


class Undecided(Exception):
    """One of the two solves did not finish."""


@dataclass(frozen=True)
class Flaw:
    kind: Kind
    instance: Instance
    #: What is wrong, in sentences.
    reasons: tuple[str, ...]
    #: As in a result's JSON: the model's plan, and the best valid one. Either may be None.
    model_plan: dict[str, Any] | None
    best_plan: dict[str, Any] | None
    #: The constraints that cut the best plan off.
    violations: tuple[Violation, ...] = ()


def _differ(one: float, other: float, resolution: float) -> bool:
    return abs(one - other) > max(_AGREEMENT * max(abs(one), abs(other)), 10 * resolution, 1e-6)


def _best(instance: Instance, run: Run) -> tuple[dict[str, Any] | None, float | None]:
    if (base := problem_of(instance).base) is not None:
        return _best_under_variant(instance, base, run)
    result = solve(instance, "exact", time_limit=run.deadline.remaining, on_progress=_quiet)
    if result.stop_reason == "interrupted":
        run.deadline.interrupt()
    if result.status not in ("optimal", "infeasible"):
        raise Undecided
    return result.plan, result.objective


def _best_under_variant(
    instance: Instance, base: Problem, run: Run
) -> tuple[dict[str, Any] | None, float | None]:
    """Of all the base's plans. Where those cannot be listed, its own best plan is tried."""
    if base.name in ENUMERATIONS:
        plans: Iterable[Any] = ENUMERATIONS[base.name][0](instance)
    else:
        values = {name: getattr(instance, name) for name in parameters_of(base.instance)}
        plans = [_best(base.instance(instance.sites, **values), run)[0]]
    best: tuple[dict[str, Any] | None, float | None] = None, None
    for plan in plans:
        if run.deadline.passed:
            raise Undecided
        value = check(instance, {"plan": plan}).objective
        if value is not None and (best[1] is None or value < best[1]):
            best = plan, value
    return best


def _quiet(progress: Any) -> None:
    """A warning about the formulation would come for each instance."""


def flaw_on(instance: Instance, formulation: Formulation, run: Run) -> Flaw | None:
    """None if the formulation is right on this instance. Raises Undecided."""
    problem = problem_of(instance)
    searches = formulation.kind == "ordered"  # only a search over the orders gives its optimum
    result, found = attempt(
        instance,
        "exact" if searches else "model",
        formulation=formulation,
        solver=run.settings.solver,
        time_limit=run.deadline.remaining,
        on_progress=_quiet,
    )
    if result.stop_reason == "interrupted":
        run.deadline.interrupt()
    if result.stop_reason in ("time_limit", "interrupted", "solver_limit", "solver_failed"):
        raise Undecided
    best_plan, best = _best(instance, run)
    plan = None if found.plan is None else document_of(instance, found.plan)

    def flaw(kind: Kind, *reasons: str, cutting: tuple[Violation, ...] = ()) -> Flaw:
        return Flaw(kind, instance, reasons, plan, best_plan, cutting)

    if result.stop_reason == "model_unbounded":
        return flaw("misvalues a plan", "the model is unbounded")
    if result.stop_reason == "plan_rejected":
        return flaw(
            "admits an invalid plan", *(found.faults or check(instance, plan or {}).reasons)
        )
    value, modelled = result.objective, result.model_objective
    if value is not None and modelled is not None and _differ(value, modelled, found.resolution):
        return flaw(
            "misvalues a plan",
            f"the model values its best plan at {modelled:.9g}, and the checker at {value:.9g}",
        )
    if best is None or (
        value is not None and not _differ(value, min(value, best), found.resolution)
    ):
        return None

    reached = "has no solution" if value is None else f"reaches only {value:.9g}"
    reason = f"a valid plan has the value {best:.9g}, but the model {reached}"
    if problem.encoding is not None and best_plan is not None:
        with suppress(OutOfTime):
            typed = valid_plan(instance, best_plan)[0]
            if cutting := tuple(violations(instance, formulation, typed, run)):
                return flaw("cuts off a valid plan", reason, cutting=cutting)
            return flaw("misvalues a plan", reason, "it holds that plan, but values it too highly")
    return flaw("cuts off a valid plan", reason)
