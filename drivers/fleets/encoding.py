"""A fleet's plan as values of a model's variables."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, TypeVar

from truckdrone.drivers.core.building import chosen
from truckdrone.drivers.core.encoding import Choices, ClockReading, Encoding, named_clocks
from truckdrone.models.errors import InputError
from truckdrone.models.routing import Plan, RoutingInstance, Tour
from truckdrone.models.routing.checker import drone_homes, home_of

Result = TypeVar("Result")


def or_of_a_fleet(
    own: Callable[..., Result], of_fleets: Callable[..., Result]
) -> Callable[..., Result]:
    """For a problem that has `schedules` besides its own models. The model is the last argument."""
    return lambda *given: (of_fleets if hasattr(given[-1], "depot_of_truck") else own)(*given)


def tours_of(instance: RoutingInstance, plan: Plan, depot: int = 0) -> list[Tour]:
    """Those from one depot. Trucks that are alike go by their lowest customer, as models want."""
    alike, home = instance.variant is None, instance.by_depot[depot]
    if instance.general.launch == "anywhere":
        raise InputError("with launch=anywhere, a plan cannot be stated in a model's variables")

    tours = [route.tour(home) for route in plan.routes if home_of(instance, route) is home]
    tours = [Tour(path, [own for own in drones if own or not alike]) for path, drones in tours]
    tours += [Tour([0, instance.end])] * (home.general.trucks - len(tours))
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
    depots = getattr(model, "depot_of_truck", dict.fromkeys((t for t, *_ in model.drives), 0))
    waiting = [iter(tours_of(instance, plan, at)) for at in range(len(instance.by_depot))]
    tours = [(t, next(waiting[depot], Tour([]))) for t, depot in sorted(depots.items())]
    found: dict[str, Any] = {
        "drives": [(t, *arc) for t, own in tours for arc in pairwise(own.path)]
    }
    flown = [(t, d, s) for t, own in tours for d, made in enumerate(own.drones, 1) for s in made]
    if flown or hasattr(model, "flies"):
        found["flies"] = _numbered(getattr(model, "sorties", ()), flown)
    if hasattr(model, "makes"):
        made, listed = [], list(zip(drone_homes(instance, plan), plan.trips, strict=True))
        each = len(getattr(model, "INDEPENDENT", ())) // len(instance.by_depot)
        for depot, home in enumerate(instance.by_depot):
            drones = [own for at, own in listed if at is home and (own or instance.variant)]
            made += [
                (d, (0, [instance.node_of[site] for site in trip], 0))
                for d, trips in enumerate(drones, 1 + depot * each)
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
        # A hold on the way to a later customer of a flight would put off the whole flight.
        visits = [own.visit for route in plan.routes for own in route.flights]
        heads = [instance.node_of[own[0]] for own in (*visits, *sum(plan.trips, ())) if own]
        return clocks + [ClockReading(j, "launch", model.takes_off_at[j]) for j in heads]
    # Without windows, `schedules` has no clock for each of a drone's out-and-back flights.
    sorties = [(t, d, model.sorties[f]) for t, d, f in chosen(model.flies)]
    return clocks + [
        ClockReading(sortie.customers[0], "launch", model.launched[t, d, sortie.launch])
        for t, d, sortie in sorties
        if sortie.launch != sortie.land
    ]


ENCODING = Encoding(_choices, clocks=_clocks)


def also_for_schedules(own: Encoding[Any, Plan]) -> Encoding[Any, Plan]:
    return Encoding(or_of_a_fleet(own.choices, _choices), clocks=or_of_a_fleet(own.clocks, _clocks))
