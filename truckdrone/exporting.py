"""Write a formulation to an LP or MPS file, under the names that it has in the code."""

import logging
from pathlib import Path

from pyomo.common.log import LoggingIntercept

from truckdrone.data.files import replacing
from truckdrone.drivers.run import Formulation
from truckdrone.drivers.whole_model import build_model
from truckdrone.formulations.order import Order
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.solvers_config.components import require_honoured

_OPTIONS = {"lp": {}, "mps": {"skip_objective_sense": True}}


def write_model(instance: Instance, choices: list[Formulation], path: Path) -> None:
    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in _OPTIONS:
        raise InputError(f"cannot tell the format of {path}: end its name in .lp or .mps")
    for formulation in choices:
        order = [Order.as_listed(instance)] if formulation.kind == "ordered" else []
        model = build_model(formulation, instance, *order)
        if not hasattr(model, "lazy_constraints"):
            break
    else:
        raise InputError(
            f"{formulation.name} adds constraints while it is solved, so a file would hold only "
            "a relaxation"
        )
    require_honoured(model, f"an .{file_format} file", also=["SOSConstraint"])
    options = {"symbolic_solver_labels": True, **_OPTIONS[file_format]}
    with replacing(path) as draft, LoggingIntercept(module="pyomo", level=logging.ERROR):
        try:
            model.write(str(draft), format=file_format, io_options=options)
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"{formulation.name} does not fit an .{file_format} file: {error}"
            ) from None
