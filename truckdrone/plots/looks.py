"""The colour and the line of each vehicle, which all pictures of a plan share."""

from itertools import cycle
from typing import Literal, NamedTuple

from truckdrone.models.instance import Instance
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.timeline import by_vehicle
from truckdrone.models.verdict import Verdict
from truckdrone.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION

#: The activities that take the colour of their vehicle, and the colours of the others.
TRAVEL = ("drive", "sail", "fly")
AT_REST = {"serve": "#444444", "launch": "#F0E442", "recover": "#B39B7D", "wait": GREY}
#: Cool colours for trucks and ships, and warm ones for drones.
_CARRIERS = (BLUE, GREEN, SKY, "#332288", "#999933", "#117733")
_CARRIED = (VERMILION, ORANGE, "#882255", "#FF8877")
_INDEPENDENT = (PURPLE, "#AA3399", "#7744AA")


class Look(NamedTuple):
    kind: str
    colour: str
    line: Literal["solid", "dashed", "dotted"]
    width: float


def looks_of(instance: Instance, verdict: Verdict) -> dict[str, Look]:
    """By vehicle. Where there are several trucks, the first drones of all look alike, and so on."""
    carriers, independent, looks = cycle(_CARRIERS), cycle(_INDEPENDENT), {}
    from_depot = isinstance(instance, RoutingInstance) and instance.general.depot_drones
    for vehicle in by_vehicle(verdict):
        kind, _, number = vehicle.partition(" ")
        if kind != "drone":
            looks[vehicle] = Look(kind, next(carriers), "solid", 2.0)
        elif from_depot and "." not in number:
            looks[vehicle] = Look("independent drone", next(independent), "dotted", 1.6)
        else:
            turn = int(number.rpartition(".")[2] or 1) - 1
            looks[vehicle] = Look("carried drone", _CARRIED[turn % len(_CARRIED)], "dashed", 1.3)
    return looks
