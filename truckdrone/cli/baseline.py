"""The time that the truck or ship would need without a drone, for the summary."""

from typing import Any

from truckdrone.catalogue import problem_of
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.held_karp import quickest_path
from truckdrone.models.instance import Instance
from truckdrone.models.windows import has_windows
from truckdrone.solvers_config.deadline import Deadline

_SECONDS = 0.3
#: Up to this many customers, the optimal tour takes no longer than that.
_PROVEN = 15
#: Beyond this, the time allowed gives a tour poor enough to flatter the drone.
_MAX_CUSTOMERS = 300


def time_alone(instance: Instance) -> tuple[float, bool] | None:
    """The time and whether it is proven optimal; None where the comparison means nothing."""
    tandem: Any = instance
    comparable = problem_of(instance).compares_with_tour and instance.objective_name == "makespan"
    if not comparable or has_windows(instance) or len(instance.customers) > _MAX_CUSTOMERS:
        return None
    proven = len(instance.customers) <= _PROVEN
    if proven:
        tour = quickest_path(tandem.truck.matrix)
    else:
        tour = good_tour(tandem.truck, Run(Deadline(_SECONDS)), 20 * instance.end)
    if duration(tandem.truck, tour) >= tandem.truck.prohibitive:
        return None
    service = tandem.truck_service.sum() if hasattr(instance, "truck_service") else 0.0
    return duration(tandem.truck, tour) + float(service), proven
