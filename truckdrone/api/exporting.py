"""Write a formulation to an LP or MPS file, under the names that it has in the code."""

from pathlib import Path
from typing import Any

from truckdrone.api.instances import AnyPath
from truckdrone.api.user_formulation import Builder, formulation_for, with_options
from truckdrone.catalogue import problem_of
from truckdrone.data.files import replacing
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance

_OPTIONS = {"lp": {}, "mps": {"skip_objective_sense": True}}


def export(
    instance: Instance, path: AnyPath, /, *, formulation: Builder | None = None, **options: Any
) -> None:
    """Write a model as a file that other solvers read.

    Args:
        instance: From `read` or `generate`.
        path: A name that ends in .lp or .mps.
        formulation: A name, a function, or ``"FILE.py:function"``. By default, the problem's first
            formulation that has no lazy constraints.
        **options: The keyword-only arguments of the formulation.
    """
    from truckdrone.drivers.core.building import build_model
    from truckdrone.formulations.order import Order
    from truckdrone.solvers_config.components import require_honoured
    from truckdrone.solvers_config.declarations import declared_by
    from truckdrone.solvers_config.quiet import pyomo_quiet

    problem, file_format = problem_of(instance), Path(path).suffix.lower().removeprefix(".")
    if file_format not in _OPTIONS:
        raise InputError(f"cannot tell the format of {path}: end its name in .lp or .mps")
    bundled = [problem.default_formulation(instance), *problem.formulations]
    for wanted in bundled if formulation is None else [formulation]:
        chosen = with_options(formulation_for(instance, "model", wanted), options)
        order = [Order.as_listed(instance)] if chosen.kind == "ordered" else []
        model = build_model(chosen, instance, *order)
        if not declared_by(model).lazy_constraints:
            break
    else:
        raise InputError(
            f"{chosen.name} adds constraints while it is solved, so a file would hold only "
            "a relaxation"
        )
    require_honoured(model, f"an .{file_format} file", also=["SOSConstraint"])
    writing = {"symbolic_solver_labels": True, **_OPTIONS[file_format]}
    with replacing(Path(path)) as draft, pyomo_quiet():
        try:
            model.write(str(draft), format=file_format, io_options=writing)
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"{chosen.name} does not fit an .{file_format} file: {error}"
            ) from None
