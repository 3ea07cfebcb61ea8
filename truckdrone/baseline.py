"""The time that the truck or ship would need without a drone, for the summary."""

from typing import Any

from truckdrone.drivers.run import Run
from truckdrone.drivers.tsp.constructions import duration
from truckdrone.drivers.tsp.held_karp import MAX_NODES, quickest_path
from truckdrone.drivers.tsp.heuristic import good_tour
from truckdrone.models.instance import Instance
from truckdrone.solvers_config.deadline import Deadline

_SECONDS = 0.3
#: Beyond this, the time allowed gives a tour poor enough to flatter the drone.
_MAX_CUSTOMERS = 300
#: In these, a closed tour of the customers is not what the carrier would do alone.
_OTHER_TRIPS = ("horsefly", "mdrp-obstacles", "mvdrp", "vrpd", "htdd")


def time_alone(instance: Instance) -> tuple[float, bool] | None:
    """The time and whether it is proven optimal; None where the comparison means nothing."""
    tandem: Any = instance
    comparable = hasattr(instance, "drone_speed") and instance.objective_name == "makespan"
    comparable &= instance.problem not in _OTHER_TRIPS
    if not comparable or len(instance.customers) > _MAX_CUSTOMERS:
        return None
    proven = len(tandem.truck) <= MAX_NODES
    if proven:
        tour = quickest_path(tandem.truck.matrix)
    else:
        tour = good_tour(tandem.truck, Run(Deadline(_SECONDS)), 20 * instance.end)
    if duration(tandem.truck, tour) >= tandem.truck.prohibitive:
        return None
    service = tandem.truck_service.sum() if hasattr(instance, "truck_service") else 0.0
    return duration(tandem.truck, tour) + float(service), proven
