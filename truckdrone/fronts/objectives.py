"""The objectives of a front: as functions of a schedule, and where possible in a Pyomo model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from truckdrone.models.errors import InputError, failure_of
from truckdrone.models.parameters import unknown
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.routing.checker import home_of
from truckdrone.models.routing.features import unhonoured
from truckdrone.models.routing.instance import WithPrices
from truckdrone.models.schedule import Schedule
from truckdrone.models.variant import own_objective, own_rules

Measure = Callable[[Any, Schedule], float]
#: It builds a model, and gives that with an expression for each name.
Modeller = Callable[[Any], tuple[Any, dict[str, Any]]]
#: A proof is tried up to so many customers: with one route, and with the fleets' model.
_PROVABLE_ROUTE, _PROVABLE_FLEET = 12, 8
_IN_MODELS = {"makespan", "cost", "truck_distance", "drone_distance"}


class Objective(NamedTuple):
    name: str
    measure: Measure


def _lost_prizes(instance: RoutingInstance, schedule: Schedule) -> float:
    prizes = schedule._instance.node_prizes  # type: ignore[attr-defined]
    return float(prizes[~schedule.served & (prizes < math.inf)].sum())


def _cost(instance: RoutingInstance, schedule: Schedule) -> float:
    """As with `objective=cost`."""
    own = instance.general
    if own.objective == "cost":
        return schedule.base_objective
    cost = own.truck_price * schedule.truck_distance + own.drone_price * schedule.drone_distance
    if own.truck_fee or own.wage:
        base: Any = schedule._instance
        for truck in set(schedule.truck_of.tolist()) - {-1}:
            home = home_of(base, schedule._plan.routes[truck]) if base.further_depots else base
            cost += own.truck_fee + own.wage * (schedule.ends[truck] - home.windows.ready[0])
    return cost + _lost_prizes(instance, schedule) if own.optional_customers else cost


_NAMED: dict[str, Measure] = {
    "makespan": lambda _, schedule: schedule.makespan,
    "cost": _cost,
    "truck_distance": lambda _, schedule: schedule.truck_distance,
    "drone_distance": lambda _, schedule: schedule.drone_distance,
    "waiting": lambda _, schedule: schedule.waiting,
    "latency": lambda _, schedule: float(schedule.served_at.dot(schedule.served)),
    "flown": lambda _, schedule: float(np.count_nonzero(schedule.flown)),
    "lost_prizes": _lost_prizes,
    "objective": lambda _, schedule: schedule.base_objective,
}


def _guarded(name: str, function: Measure) -> Measure:
    def measure(instance: Any, schedule: Schedule) -> float:
        try:
            value = function(instance, schedule)
        except Exception as error:
            raise failure_of(f"the objective {name}", error) from error
        if isinstance(value, (float, Real)) and math.isfinite(value):
            return float(value)
        raise InputError(f"the objective {name} must return a finite number, not {value!r}")

    return measure


def objectives_of(instance: RoutingInstance, given: Any) -> tuple[Objective, Objective]:
    def objective(own: Any, fallback: str) -> Objective:
        if callable(own):
            name = getattr(own, "__name__", "<lambda>").replace("<lambda>", fallback)
            return Objective(name, _guarded(name, own))
        if not isinstance(own, str) or own not in _NAMED:
            raise unknown("objective", str(own), _NAMED)
        if own == "objective" and own_objective(instance):
            return Objective(own, _guarded(f"of {instance.problem}", instance.variant.objective))
        return Objective(own, _NAMED[own])

    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(
            f'a front needs two objectives, such as ("makespan", "cost"), not {given!r}'
        )
    return objective(given[0], "first"), objective(given[1], "second")


def _one_route(instance: Any) -> tuple[Any, dict[str, Any]]:
    from truckdrone.formulations.fstsp import flow

    m, general = flow.build(instance), instance.general
    truck, drone = instance.truck.matrix, instance.drone.matrix
    driving = sum(truck[arc] * m.drives[arc] for arc in m.ARCS)
    flying = sum((drone[i, j] + drone[j, k]) * m.flies[i, j, k] for i, j, k in m.SORTIES)
    driven, flown = (
        a * b for a, b in zip(instance.distance_per_time, (driving, flying), strict=True)
    )
    cost = general.truck_price * driven + general.drone_price * flown
    cost += general.truck_fee + general.wage * m.makespan.expr
    m.solver_profile = "tight"
    distances = {"truck_distance": driven, "drone_distance": flown}
    return m, {"makespan": m.makespan.expr, "cost": cost, **distances}


def _fleet(instance: Any) -> tuple[Any, dict[str, Any]]:
    from truckdrone.formulations.vrpd import schedules

    def priced(own: Any, **more: Any) -> Any:
        general = replace(own.general, objective="cost", cost_weight=0.0)
        return own.overriding(general=general, **more)

    base = instance.unshadowed()
    m = schedules.build(priced(base, _depot_views=tuple(map(priced, base._depot_views))))
    named = {name: getattr(m, name) for name in _IN_MODELS - {"cost"}}
    return m, named | {"cost": m.objective.expr}


def _users(instance: Any, variant: type) -> tuple[Any, dict[str, Any]]:
    import pyomo.environ as pyo

    m = variant.build(instance.variant, instance)  # type: ignore[attr-defined]
    named = {"objective": next(m.component_data_objects(pyo.Objective, active=True)).expr}
    if (makespan := m.component("makespan")) is not None:
        named["makespan"] = getattr(makespan, "expr", makespan)
    return m, named


def modeller_for(instance: RoutingInstance, given: Sequence[Any]) -> Modeller | None:
    """None if no model states both objectives, or none would be solved at this size."""
    from truckdrone.formulations.fstsp import flow
    from truckdrone.formulations.vrpd import schedules

    if not all(isinstance(own, str) for own in given) or not instance.customers:
        return None
    count, variant = len(instance.customers), type(instance.variant)
    if "objective" in given or own_rules(instance):
        able = callable(getattr(variant, "build", None)) and {*given} <= {"objective", "makespan"}
        able = able and count <= _PROVABLE_ROUTE and {*given} <= _users(instance, variant)[1].keys()
        return (lambda own: _users(own, variant)) if able else None
    if not ({*given} <= _IN_MODELS and isinstance(instance, WithPrices)):
        return None
    if instance.plan_shape == "operations" and not unhonoured(instance, flow.HONOURS):
        return _one_route if count <= _PROVABLE_ROUTE else None
    exact = not (unhonoured(instance, schedules.HONOURS) or "truck_revisits" in instance.features)
    return _fleet if exact and count <= _PROVABLE_FLEET else None
