"""Call a formulation's builder, and read or write the variables of what it built."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from truckdrone.drivers.core.run import Formulation, refuse_above
from truckdrone.formulations.clocks import Waiting, clocks_of, waiting_demanded
from truckdrone.models.errors import InputError, TruckdroneError, failure_of
from truckdrone.models.instance import Instance
from truckdrone.models.windows import day_start, last_opening
from truckdrone.solvers_config.opening import collector_paused

#: Beside a wait of more than this many times all the work, a solver cannot tell plans apart.
_MOST_WAITING = 1e4
_TOO_MUCH_WAITING = (
    "waits far longer than it works, which is beyond a solver's precision; count the times from "
    "the start of the day, or give the depot that start as its `ready`"
)


def build_model(formulation: Formulation, instance: Instance, *arguments: Any) -> Any:
    """The formulation's model, with a big-M that allows for the waiting that it demands."""
    if not formulation.unedited:
        instance = instance.overriding(model_is_extended=True)
    model = _called(formulation, instance, *arguments)
    if clocks_of(model) is None:
        return model
    needed = Waiting(0.0, True) if formulation.unedited else _waiting(model, instance)
    if needed.until > instance.waiting_room:
        instance = instance.overriding(waiting_room=needed.until)
        model = _called(formulation, instance, *arguments)
        needed = _waiting(model, instance)  # the additions may themselves rest on the big-M
    if (clocks := clocks_of(model)) is not None:
        clocks.room = instance.waiting_room
        clocks.suffices = needed.proven and needed.until <= clocks.room
        working = (clocks.horizon or math.inf) - clocks.room
        if clocks.room - day_start(instance) > _MOST_WAITING * working > 0:
            model.gives_bounds, model._why_no_bounds = False, _TOO_MUCH_WAITING
    return model


def _waiting(model: Any, instance: Instance) -> Waiting:
    try:
        return waiting_demanded(model, last_opening(instance))
    except (ValueError, ArithmeticError):  # a faulty constraint, which the compiler will name
        return Waiting(0.0, False)


def _called(formulation: Formulation, instance: Instance, *arguments: Any) -> Any:
    """Call a builder. A fault in a user's own becomes an InputError that says where it is."""
    refuse_above(formulation.max_customers, instance, f"the formulation `{formulation.name}`")
    try:
        with collector_paused():
            model = formulation.build(instance, *arguments)
    except Exception as error:
        if formulation.unedited or isinstance(error, TruckdroneError):
            raise
        raise failure_of(formulation.name, error) from error
    if not isinstance(model, pyo.ConcreteModel):
        raise InputError(
            f"{formulation.name} must return a Pyomo ConcreteModel, not {type(model).__name__}"
        )
    return model


def require(model: Any, formulation: Formulation, *choices: tuple[str, ...]) -> None:
    """Refuse, before it is solved, a model that has none of these sets of components."""
    if not any(all(hasattr(model, name) for name in names) for names in choices):
        wanted = ", or ".join(" and ".join(f"m.{name}" for name in names) for names in choices)
        raise InputError(f"no plan can be read from {formulation.name}: it must define {wanted}")


def solved_value(expression: Any) -> float:
    """0 for a variable that the solver never saw."""
    return float(pyo.value(expression, exception=False) or 0.0)


def chosen(component: Any) -> list[Any]:
    """The indices at which an integer Var or Expression is 1 or more, that many times."""
    return [index for index, entry in component.items() for _ in range(round(solved_value(entry)))]


def set_start(component: Any, indices: Iterable[Any]) -> None:
    """Start a Var at how often each index is listed. An Expression takes no values."""
    counts = Counter(indices)
    if component is not None and component.ctype is pyo.Var:
        for index, variable in component.items():
            if not variable.fixed:
                variable.set_value(counts[index], skip_validation=True)
