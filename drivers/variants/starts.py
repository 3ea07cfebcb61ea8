"""The plans from which the search begins."""

import math
from collections.abc import Iterator
from itertools import count
from typing import cast

import numpy as np

from truckdrone.drivers.core.references import resolved
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.routing.portfolio import algorithms_of
from truckdrone.drivers.search.constructions import orders_by_columns
from truckdrone.drivers.variants.network import NONE, TRUCK, Network
from truckdrone.drivers.variants.timetable import FIGURES
from truckdrone.models.geometry import Floats
from truckdrone.models.routing import Plan, Route, RoutingInstance
from truckdrone.models.routing.features import unhonoured
from truckdrone.models.routing.instance import WithPrices

#: Of a large fleet, a start uses one truck for so many customers, or more if the load needs them.
_CUSTOMERS_PER_TRUCK = 8
_BATTERIES = "endurance", "depot_drone_endurance", "battery"
_BATTERY_SHARES = 0.9, 0.8, 0.75, 0.7, 0.65, 0.6, 0.5


def built_in_plan(instance: RoutingInstance, run: Run, iterations: int | None) -> Plan | None:
    """A good plan for a bundled problem, from its built-in search."""
    for row in algorithms_of(instance.preset.problem, "auto"):
        fits = row.needs in (None, *instance.features) and not unhonoured(instance, row.honours)
        if row.search and fits and row.suits(instance) and not row.fewest:
            with run.deadline.paused():
                search = resolved(row.search)
            notes = len(run.record.notes)
            plan = search(instance, run, iterations).plan
            del run.record.notes[notes:]  # what that search failed to find, ours still may
            return plan
    return None


def nearest_built_in(instance: RoutingInstance, factors: Floats) -> RoutingInstance | None:
    """The bundled problem whose objective is most like this sum of a timetable's figures."""
    factor = dict(zip(FIGURES, np.maximum(factors, 0.0).tolist(), strict=True))
    if not (factor["driving"] and isinstance(instance, WithPrices)):
        return instance if factor["makespan"] or factor["truck_end"] else None
    (driven, flown), unit = instance.distance_per_time, factor["lost_prizes"] or 1.0
    hourly = factor["truck_end"] + factor["time_out"] + factor["makespan"] / instance.general.trucks
    prices = {
        "objective": "cost",
        "truck_price": factor["driving"] / driven / unit,
        "drone_price": (factor["flying"] + factor["aloft"]) / flown / unit,
        "truck_fee": factor["trucks_used"] / unit,
        "wage": hourly / unit,
    }
    kept = {name: getattr(instance, name) for name in instance.offered_parameters}
    kept.pop("cost_weight", None)
    return cast(RoutingInstance, instance.preset(instance.sites, **kept | prices))


def with_smaller_batteries(instance: RoutingInstance) -> Iterator[RoutingInstance]:
    """Their best plans leave a margin for delays."""
    kept = {name: getattr(instance, name) for name in instance.offered_parameters}
    limits = [name for name in _BATTERIES if 0 < (kept.get(name) or 0) < math.inf]
    for share in _BATTERY_SHARES if limits else ():
        smaller = {name: share * kept[name] for name in limits}
        yield cast(RoutingInstance, instance.preset(instance.sites, **kept | smaller))


def _trucks(network: Network) -> list[int]:
    """The lanes that a start uses."""
    lanes, nodes = np.flatnonzero(network.lanes["kind"] == TRUCK), network.nodes
    loads = nodes["weight"].sum() / (network.rules.capacity or math.inf)
    used = min(len(lanes), math.ceil(max(loads + 1, len(nodes) / _CUSTOMERS_PER_TRUCK)))
    return lanes[np.linspace(0, len(lanes) - 1, used).round().astype(int)].tolist()


def _driven(instance: RoutingInstance, network: Network, paths: list[list[int]]) -> Plan:
    routes = []
    for lane, path in zip(network.lanes[_trucks(network)], paths, strict=True):
        nodes = [lane["depot"], *path, *[lane["home"]] * int(lane["home"] != NONE)]
        routes.append(Route(tuple(instance.ids[node] for node in nodes)))
    return Plan(tuple(routes))


def sorted_plans(instance: RoutingInstance, network: Network) -> Iterator[Plan]:
    """The trucks take turns along the order of each of the user's columns."""
    trucks = len(_trucks(network))
    for order in orders_by_columns(instance):
        yield _driven(instance, network, [order[first::trucks] for first in range(trucks)])


def nearest_neighbour_plans(
    instance: RoutingInstance, network: Network, seed: int
) -> Iterator[Plan]:
    """Without end. All but the first begin at a random customer, so their courses differ widely."""
    rng, trucks = np.random.default_rng(seed), len(_trucks(network))
    for made in count():
        closed = np.where(network.nodes["is_customer"], 0.0, np.inf)
        path = [
            int(rng.choice(instance.customers) if made else np.argmin(network.truck[0] + closed))
        ]
        for _ in instance.customers[1:]:
            closed[path[-1]] = np.inf
            path.append(int(np.argmin(network.truck[path[-1]] + closed)))
        yield _driven(instance, network, [own.tolist() for own in np.array_split(path, trucks)])
