"""Say which constraints of a formulation cut a plan off, or make it infeasible."""

import sys
from typing import Any

from truckdrone.api.checking import AnyResult, valid_plan
from truckdrone.api.solving import checked_settings
from truckdrone.api.user_formulation import Builder, formulation_for, with_options
from truckdrone.catalogue import problem_of
from truckdrone.drivers.core.building import build_model
from truckdrone.drivers.core.conflicts import Violation, contradicting, cutting_off
from truckdrone.drivers.core.run import Formulation, Run
from truckdrone.formulations.order import Order
from truckdrone.models.errors import InputError, SolverError
from truckdrone.models.holds import with_room_for
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import seconds_allowed
from truckdrone.solvers_config.deadline import Deadline, OutOfTime


def explain(
    instance: Instance,
    result: AnyResult | None = None,
    /,
    *,
    formulation: Builder | None = None,
    solver: str | None = None,
    time_limit: float | None = 60,
    **options: Any,
) -> list[Violation]:
    """Name the constraints that cut off a valid plan, or that make a model infeasible.

    Args:
        instance: From `read` or `generate`.
        result: A valid plan, as a result, its file, or the bare plan. Without it, the answer is a
            set of constraints that no solution meets together.
        formulation: A name, a function, or ``"FILE.py:function"``. By default, that of ``"model"``.
        solver: A name from ``truckdrone list``.
        time_limit: The seconds for the search.
        **options: The keyword-only arguments of the formulation.

    Returns:
        A list, which is empty if nothing is at fault. Each entry has the name of a `constraint`,
        its `index`, and the `amount` by which it would have to give way.
    """
    problem = problem_of(instance)
    wanted = problem.default_formulation(instance) if formulation is None else formulation
    chosen = with_options(formulation_for(instance, "model", wanted), options)
    plan = None if result is None else valid_plan(instance, result)[0]
    limit = seconds_allowed(time_limit)
    run = Run(Deadline(limit), checked_settings(solver))
    try:
        with run.deadline.catching_interrupts():
            found = violations(instance, chosen, plan, run)
    except OutOfTime:
        raise SolverError(
            f"there was no time to decide whether {chosen.name} has a solution; "
            "raise the time limit, or try a smaller instance"
        ) from None
    for note in run.record.notes:
        print(f"truckdrone: {note}", file=sys.stderr)
    return found


def violations(
    instance: Instance, formulation: Formulation, plan: Any, run: Run
) -> list[Violation]:
    """Raises OutOfTime."""
    encoding = problem_of(instance).encoding
    if plan is not None and encoding is None:
        raise InputError(
            f"the models of {instance.problem} choose among candidate stops, so a given plan "
            "cannot be stated in them; without a plan, `explain` says why one is infeasible"
        )
    order = []
    if formulation.kind == "ordered":
        given = plan is not None and encoding and encoding.order and encoding.order(instance, plan)
        order = [Order(given) if given else Order.as_listed(instance)]
    with run.deadline.abortable():
        model = build_model(formulation, with_room_for(instance, plan), *order)
    if plan is None or encoding is None:
        return contradicting(model, run)
    try:
        values = (
            encoding.choices(instance, plan, model),
            encoding.coordinates(instance, plan, model),
        )
    except (AttributeError, TypeError):
        raise InputError(
            f"{formulation.name} lacks the variables that a plan is read from"
        ) from None
    return cutting_off(model, *values, run)
