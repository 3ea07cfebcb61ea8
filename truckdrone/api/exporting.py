"""Write a formulation to a file, under the names that it has in the code."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from truckdrone.api.instances import AnyPath
from truckdrone.api.solving import attempt
from truckdrone.api.user_formulation import Builder, formulation_for, with_options
from truckdrone.catalogue import problem_of
from truckdrone.data.files import replacing
from truckdrone.drivers.core.run import Formulation, MethodResult
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.result import Result


def export(
    instance: Instance, path: AnyPath, /, *, formulation: Builder | None = None, **options: Any
) -> None:
    """Write a model as a file that other solvers read.

    Args:
        instance: From `read` or `generate`.
        path: A name that ends in .lp, .mps or .cbf, and then in .gz to compress the file.
        formulation: A name, a function, or ``"FILE.py:function"``. By default, the problem's first
            formulation that has no lazy constraints.
        **options: The keyword-only arguments of the formulation.
    """
    from truckdrone.solvers_config.guidance import unheeded
    from truckdrone.solvers_config.model_files import format_of

    kind = format_of(Path(path))
    chosen, model = exportable_model(instance, formulation, options)
    save_model(chosen, model, Path(path))
    for text in unheeded(model, f"an .{kind} file", ()):
        print(f"truckdrone: warning: {text.partition(';')[0]}", file=sys.stderr)


def exportable_model(
    instance: Instance, formulation: Builder | None, options: Mapping[str, Any]
) -> tuple[Formulation, Any]:
    """The formulation and its model. One for a fixed order gets the input's order."""
    from truckdrone.drivers.core.building import build_model
    from truckdrone.solvers_config.declarations import declared_by

    problem = problem_of(instance)
    wanted: list[Builder] = [formulation] if formulation is not None else []
    for own in wanted or [problem.default_formulation(instance), *problem.formulations]:
        chosen = with_options(formulation_for(instance, "model", own), options)
        order = [_order_that_is_solved(instance, chosen)] if chosen.kind == "ordered" else []
        model = build_model(chosen, instance, *order)
        if not declared_by(model).lazy_constraints:
            return chosen, model
    raise InputError(
        f"{chosen.name} adds constraints while it is solved, so a file would hold only a relaxation"
    )


class _AskedFor(BaseException):
    """Carries an order out of the method, which takes any `Exception` for the builder's fault."""


def _order_that_is_solved(instance: Instance, formulation: Formulation) -> Any:
    """The method `model` keeps the input's order, but on roads it chooses the pieces for it."""
    from truckdrone.formulations.order import Order

    def note_order(instance: Instance, order: Order) -> None:
        raise _AskedFor(tuple(order))

    try:
        run_model_method(instance, replace(formulation, build=note_order))
    except _AskedFor as asked:
        return Order(*asked.args)
    return Order.as_listed(instance)


def run_model_method(instance: Instance, formulation: Formulation) -> tuple[Result, MethodResult]:
    how: dict[str, Any] = {"solver": None, "time_limit": None, "on_progress": lambda _: None}
    return attempt(instance, "model", formulation=formulation, **how)


def save_model(formulation: Formulation, model: Any, path: Path, permutation: int = 0) -> None:
    from truckdrone.solvers_config.model_files import format_of, write_model

    with replacing(path) as draft:
        try:
            write_model(model, draft, path, permutation)
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"{formulation.name} does not fit an .{format_of(path)} file: {error}"
            ) from None
