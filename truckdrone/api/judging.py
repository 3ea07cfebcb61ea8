"""From a method's result to what may be claimed. The checker has the last word."""

import math
from typing import Any, TypedDict

from truckdrone.catalogue import problem_of
from truckdrone.drivers.core.run import OPTIMALITY_GAP, MethodResult, Run, StopReason
from truckdrone.models.instance import Instance
from truckdrone.models.routing.shapes import document_of
from truckdrone.models.verdict import Verdict
from truckdrone.models.windows import day_start, objective_scale
from truckdrone.result import Status

#: An alternative must be better by more than this share, which rounding explains.
_TIED = 1e-9
_WHY = "`explain` shows which constraints cut the plan off"


class Claims(TypedDict):
    """The fields of a result that have to be earned."""

    status: Status
    stop_reason: StopReason
    objective: float | None
    bound: float | None
    plan: dict[str, Any] | None


def _without_plan(status: Status, stop_reason: StopReason, bound: float | None = None) -> Claims:
    return Claims(status=status, stop_reason=stop_reason, objective=None, bound=bound, plan=None)


def _best_valid_plan(
    result: MethodResult, instance: Instance, run: Run
) -> tuple[Any, Verdict, float] | None:
    """The result's plan with its verdict and objective, or an alternative that is better."""
    best, check = None, problem_of(instance).check
    for plan in (plan for plan in (result.plan, *result.alternatives) if plan is not None):
        verdict = Verdict(tuple(result.faults)) if plan is result.plan and result.faults else None
        verdict = check(instance, plan) if verdict is None else verdict
        if verdict.objective is None and plan is result.plan:
            run.note("the checker rejects the plan: " + "; ".join(verdict.reasons[:5]))
        if verdict.objective is not None and (
            best is None or verdict.objective < best[2] - _TIED * objective_scale(instance, best[1])
        ):
            best = plan, verdict, verdict.objective
    return best


def judge(result: MethodResult, instance: Instance, run: Run) -> Claims:
    """For a variant, the user's own model is the problem, and objectives may be negative."""
    variant = instance.variant is not None
    if result.stop_reason == "completed" and run.record.cut_short:
        result.stop_reason = run.record.cut_short
    if result.stop_reason == "time_limit":  # a solver started just after Ctrl-C gets no time
        result.stop_reason = run.deadline.reason
    formulation = run.record.formulation
    users_own = formulation is not None and not formulation.unedited
    best = _best_valid_plan(result, instance, run)
    if best is None and result.plan is not None:
        return _without_plan("no_solution", "plan_rejected")
    if best is None and result.stop_reason == "model_infeasible":
        return _without_plan("infeasible", result.stop_reason)
    if best is None:
        bound = None if users_own and not variant else result.bound
        return _without_plan("no_solution", result.stop_reason, bound=bound)

    chosen, verdict, objective = best
    # A user's model must agree with the checker on its own plan, even if a start beats that plan.
    modelled, replayed = result.model_objective, objective
    if chosen is not result.plan:
        compared = users_own and result.plan is not None and not result.faults
        value = problem_of(instance).check(instance, result.plan).objective if compared else None
        modelled, replayed = (None, objective) if value is None else (modelled, value)
        result.plan, result.model_objective, result.model = chosen, None, None
    if result.stop_reason == "model_infeasible":  # a valid plan refutes the solver
        if variant and formulation:
            run.note(
                f"the model of {formulation.name} has no solution, though this plan is valid; "
                f"{_WHY}"
            )
        result.stop_reason = "solver_failed"
    bound = result.bound
    run.record.stats |= verdict.figures
    scale = objective_scale(instance, verdict)
    if day_start(instance) and scale < objective:
        run.record.stats["gap_measured_from"] = objective - scale
    # Solvers' tolerances leave a trace even where the true value is 0.
    tolerance = OPTIMALITY_GAP * scale or 1e-7
    if abs(objective) <= result.resolution:
        tolerance = max(tolerance, result.resolution)
    whose = f" of {formulation.name}" if formulation and variant else ""
    if modelled is not None and abs(modelled - replayed) > tolerance:
        # Short of its optimum, a model may hold slack that the replay does not.
        settled = bound is not None and modelled - bound <= tolerance
        if settled or users_own or modelled < replayed:
            run.note(
                f"the model{whose} values this plan at {modelled:.9g} and the checker at "
                f"{replayed:.9g}, so the model's bound proves nothing about the problem"
            )
            bound = None
    if bound is not None and bound > objective + tolerance:
        run.note(
            f"the bound {bound:.9g}{whose} is above a valid plan's value and was discarded"
            + f"; {_WHY}" * users_own
        )
        bound = None
    if bound is not None:
        bound = max(-math.inf if variant else 0.0, min(float(bound), objective))
        if users_own and not variant:
            run.note(
                "the bound holds for your formulation; it holds for the problem if that is exact"
            )
    proven = bound is not None and objective - bound <= tolerance
    plan = document_of(instance, result.plan)
    status: Status = "optimal" if proven else "feasible"
    return Claims(
        status=status, stop_reason=result.stop_reason, objective=objective, bound=bound, plan=plan
    )
