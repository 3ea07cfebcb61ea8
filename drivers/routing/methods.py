"""The methods `auto` and `exact` of the routing problems, which choose from the portfolio."""

from typing import Literal, get_args

from truckdrone.drivers.core import jit  # noqa: F401  (it must be loaded before the clock starts)
from truckdrone.drivers.core.edits import unedited
from truckdrone.drivers.core.references import module_of, resolved
from truckdrone.drivers.core.run import MethodResult, Run, must_use_model, refuse_above
from truckdrone.drivers.routing.portfolio import Algorithm, algorithms_of
from truckdrone.drivers.routing.refuting import refuted
from truckdrone.models.parameters import Count
from truckdrone.models.routing import Plan, RoutingInstance
from truckdrone.models.routing.features import admit, unhonoured

Proof = Literal["dynamic-program", "column-generation"]
#: Beyond this many customers, `exact` does not look for a plain reason why there is no plan.
_MOST_REFUTED = 3000


def _fitting(instance: RoutingInstance, method: str) -> list[Algorithm]:
    """The rows that take the instance, whatever its size. The gate refuses it if there are none."""
    rows = [
        row
        for row in algorithms_of(instance.preset.problem, method)
        if row.needs in (None, *instance.features) and row.suits(instance)
    ]
    nearest = min(
        rows, key=lambda row: (len(unhonoured(instance, row.honours)), not row.states_the_problem)
    )
    admit(instance, nearest.honours, f"`{method}`", ["auto"] * (method == "exact"))
    return [row for row in rows if not unhonoured(instance, row.honours)]


def _is_edited(row: Algorithm) -> bool:
    return row.model is not None and not unedited(module_of(row.model))


def _by_size(instance: RoutingInstance, rows: list[Algorithm], method: str) -> Algorithm:
    count, instead = len(instance.customers), "auto" if method == "exact" else None
    refuse_above(max(getattr(row, method) for row in rows), instance, f"`{method}`", instead)
    within = [row for row in rows if count <= getattr(row, method)]
    return next((row for row in within if count >= row.fewest), within[0])


def _run(
    row: Algorithm, instance: RoutingInstance, run: Run, iterations: int | None = None
) -> MethodResult[Plan]:
    run.running(row.name)
    with run.deadline.paused():
        proof, search = resolved(row.proof), resolved(row.search)
    if search is not None:
        return search(instance, run, iterations)
    assert proof is not None
    return proof(instance, run)


def auto(
    instance: RoutingInstance, run: Run, *, iterations: Count | None = None
) -> MethodResult[Plan]:
    """The best plan within the limit, with a proof where the instance is small."""
    rows = _fitting(instance, "auto")
    with run.deadline.paused():
        edited = next((row for row in rows if row.states_the_problem and _is_edited(row)), None)
        if edited is not None and edited.model is not None:
            must_use_model(resolved(edited.model), instance, run)
    usable = [row for row in rows if iterations is None or not row.slow]
    row = edited or _by_size(instance, usable, "auto")
    timed = run if row.search else run.for_auto(iterations)
    return refuted(instance, run) or _run(row, instance, timed, iterations)


def exact(instance: RoutingInstance, run: Run) -> MethodResult[Plan]:
    """The strongest proof, started from a heuristic plan."""
    rows = _fitting(instance, "exact")
    if len(instance.customers) <= _MOST_REFUTED and (answer := refuted(instance, run)):
        return answer
    stating = next((row for row in rows if row.states_the_problem), None)
    with run.deadline.paused():
        replaced = stating is not None and (run.formulation is not None or _is_edited(stating))
        rows = [row for row in rows if not (stating and _is_edited(row))]
    if stating is not None and replaced:
        return _run(stating, instance, run)
    return _run(_by_size(instance, rows, "exact"), instance, run)


def exact_by_choice(
    instance: RoutingInstance, run: Run, *, proof: Proof | None = None
) -> MethodResult[Plan]:
    """Column generation, or for few customers or revisits a dynamic program over their sets."""
    if proof is None:
        return exact(instance, run)
    rows = {own.name: own for own in algorithms_of(instance.preset.problem, "exact")}
    able = (own for own in get_args(Proof) if not unhonoured(instance, rows[own].honours))
    row = rows[proof]
    admit(instance, row.honours, f"proof={proof}", (f"proof={own}" for own in able))
    refuse_above(row.exact or 0, instance, f"`exact` with proof={proof}")
    return _run(row, instance, run) if instance.customers else exact(instance, run)
