"""From a method's finding to what may be claimed. The checker has the last word."""

from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec

from truckdrone.drivers.run import OPTIMALITY_GAP, Finding, Run
from truckdrone.models.verdict import Verdict
from truckdrone.result import Status

#: An alternative must be better by more than rounding explains.
_TIED = 1 - 1e-9


class Judgement(NamedTuple):
    status: Status
    stop_reason: str
    objective: float | None = None
    bound: float | None = None
    plan: dict[str, Any] | None = None


def _best_valid_plan(
    finding: Finding, check: Callable[[Any], Verdict], run: Run
) -> tuple[Any, Verdict, float] | None:
    """The finding's plan with its verdict and objective, or an alternative that is better."""
    best = None
    for plan in (plan for plan in (finding.plan, *finding.alternatives) if plan is not None):
        verdict = check(plan)
        if verdict.objective is None and plan is finding.plan:
            run.note("the checker rejects the plan: " + "; ".join(verdict.reasons[:5]))
        if verdict.objective is not None and (best is None or verdict.objective < best[2] * _TIED):
            best = plan, verdict, verdict.objective
    return best


def judge(finding: Finding, check: Callable[[Any], Verdict], run: Run) -> Judgement:
    if finding.stop_reason == "completed" and run.ledger.cut_short:
        finding.stop_reason = run.ledger.cut_short
    if finding.stop_reason == "time_limit":  # a solver started just after Ctrl-C gets no time
        finding.stop_reason = run.deadline.reason
    formulation = run.ledger.formulation
    users_own = formulation is not None and not formulation.unedited
    best = _best_valid_plan(finding, check, run)
    if best is None and finding.plan is not None:
        return Judgement("no_solution", "plan_rejected")
    if best is None and finding.stop_reason == "model_infeasible":
        return Judgement("infeasible", finding.stop_reason)
    if best is None:
        bound = None if users_own else finding.bound
        return Judgement("no_solution", finding.stop_reason, bound=bound)

    chosen, verdict, objective = best
    if chosen is not finding.plan:
        finding.plan, finding.model_objective = chosen, None
    if finding.stop_reason == "model_infeasible":  # a valid plan refutes the solver
        finding.stop_reason = "solver_failed"
    bound = finding.bound
    run.ledger.stats |= verdict.figures
    # Solvers' tolerances leave a trace even where the true value is 0.
    tolerance = OPTIMALITY_GAP * objective or 1e-7
    if objective <= finding.resolution:
        tolerance = max(tolerance, finding.resolution)
    modelled = finding.model_objective
    if modelled is not None and abs(modelled - objective) > tolerance:
        # Short of its optimum, a model may hold slack that the replay does not.
        settled = bound is not None and modelled - bound <= OPTIMALITY_GAP * abs(modelled)
        if settled or users_own or modelled < objective:
            run.note(
                f"the model values this plan at {modelled:.9g} and the checker at "
                f"{objective:.9g}, so the model's bound proves nothing about the problem"
            )
            bound = None
    if bound is not None and bound > objective + tolerance:
        run.note(f"the bound {bound:.9g} is above a valid plan's value and was discarded")
        bound = None
    if bound is not None:
        bound = max(0.0, min(float(bound), objective))
        if users_own:
            run.note(
                "the bound holds for your formulation; it holds for the problem if that is exact"
            )
    proven = bound is not None and objective - bound <= tolerance
    plan = msgspec.json.decode(msgspec.json.encode(finding.plan))
    return Judgement(
        "optimal" if proven else "feasible", finding.stop_reason, objective, bound, plan
    )
