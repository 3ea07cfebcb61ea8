"""A fleet's plan as values of a model's variables."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from truckdrone.drivers.core.building import chosen
from truckdrone.drivers.core.encoding import Choices, ClockReading, Encoding, named_clocks
from truckdrone.models.errors import InputError
from truckdrone.models.routing import Plan, RoutingInstance, Tour


def tours_of(instance: RoutingInstance, plan: Plan) -> list[Tour]:
    """In node numbers. Trucks that are alike go by their lowest customer, as the models want."""
    alike = instance.variant is None
    if instance.general.launch == "anywhere":
        raise InputError("with launch=anywhere, a plan cannot be stated in a model's variables")

    tours = [route.tour(instance) for route in plan.routes]
    tours = [Tour(path, [own for own in drones if own or not alike]) for path, drones in tours]
    tours += [Tour([0, instance.end])] * (instance.general.trucks - len(tours))
    return sorted(tours, key=lambda own: (min(own.path[1:]), not own.drones)) if alike else tours


def _numbered(listed: Iterable[Any], wanted: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Each index with its last entry, a sortie, replaced by that sortie's place in `listed`."""
    exact = {(i, tuple(js), k): f for f, (i, js, k) in enumerate(listed)}
    reordered = {(i, frozenset(js), k): f for (i, js, k), f in exact.items()}
    return [
        (*rest, exact.get((i, tuple(js), k), reordered.get((i, frozenset(js), k), (i, *js, k))))
        for *rest, (i, js, k) in wanted
    ]


def _choices(instance: RoutingInstance, plan: Plan, model: Any) -> Choices:
    trucks = max((index[0] for index in model.drives), default=0)
    tours = list(enumerate(tours_of(instance, plan)[:trucks], 1))
    found: dict[str, Any] = {
        "drives": [(t, *arc) for t, own in tours for arc in pairwise(own.path)]
    }
    flown = [(t, d, s) for t, own in tours for d, made in enumerate(own.drones, 1) for s in made]
    if flown or hasattr(model, "flies"):
        found["flies"] = _numbered(getattr(model, "sorties", ()), flown)
    if hasattr(model, "makes"):
        drones = [own for own in plan.trips if own or instance.variant]
        made = [
            (d, (0, [instance.node_of[site] for site in trip], 0))
            for d, trips in enumerate(drones, 1)
            for trip in trips
        ]
        found["makes"] = _numbered(model.trips, made)
    return found


def _clocks(instance: RoutingInstance, plan: Plan, model: Any) -> list[ClockReading]:
    flown = [instance.node_of[site] for site in plan.flown]
    if hasattr(model, "served_at") or not all(
        hasattr(model, own) for own in ("arrives", "sorties")
    ):
        return named_clocks(instance, model, flown)
    driven = [(t, j) for t, _, j in chosen(model.drives) if j in instance.customers]
    clocks = [
        ClockReading(j, "service", model.arrives[t, j] - instance.truck_service[j])
        for t, j in driven
    ]
    if hasattr(model, "takes_off_at"):
        clocks += [ClockReading(j, "service", model.drone_serves_at[j]) for j in flown]
        return clocks + [ClockReading(j, "launch", model.takes_off_at[j]) for j in flown]
    # Without windows, `schedules` has no clock for each of a drone's out-and-back flights.
    sorties = [(t, d, model.sorties[f]) for t, d, f in chosen(model.flies)]
    return clocks + [
        ClockReading(sortie.customers[0], "launch", model.launched[t, d, sortie.launch])
        for t, d, sortie in sorties
        if sortie.launch != sortie.land
    ]


ENCODING = Encoding(_choices, clocks=_clocks)
