"""The plans of the TSP and the generalised TSP as values of a model's variables."""

from itertools import pairwise
from typing import Any

from truckdrone.drivers.core.encoding import Choices, Encoding, named_clocks
from truckdrone.models.instance import TruckInstance
from truckdrone.models.tsp import Plan


def tour_choices(instance: TruckInstance, tour: tuple[str, ...], model: Any) -> Choices:
    """`m.drives` or `m.joins`, and for a tour without a depot `m.visits`."""
    nodes = (
        instance.nodes_along(tour) if instance.has_depot else [instance.node_of[s] for s in tour]
    )
    name = "drives" if hasattr(model, "drives") else "joins"
    links = model.component(name)
    arcs = list(pairwise(nodes))
    if instance.has_depot and not any(j == instance.end for _, j in links):
        arcs[-1] = arcs[-1][0], 0
    arcs = [(i, j) for i, j in arcs if i != j or (i, j) in links]
    if name == "joins":
        arcs = [arc if arc in links else arc[::-1] for arc in arcs]
    if instance.has_depot or not hasattr(model, "visits"):
        return {name: arcs}
    return {name: arcs, "visits": nodes[1:]}


TOUR = Encoding[TruckInstance, Plan](
    lambda instance, plan, model: tour_choices(instance, plan.routes[0].truck, model),
    clocks=lambda instance, plan, model: named_clocks(instance, model),
)
