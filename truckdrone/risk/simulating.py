"""The function `simulate`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from truckdrone.api.checking import AnyResult, valid_plan
from truckdrone.catalogue import problem_of
from truckdrone.drivers.scenarios.legs import Legs, Noise
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import convert, declared
from truckdrone.models.routing import RoutingInstance, check
from truckdrone.models.routing.features import OFFERED
from truckdrone.models.routing.waypoints import with_points
from truckdrone.models.schedule import Schedule
from truckdrone.risk.simulation import Simulation

#: An objective and its rules may ask for so many sets of scenarios without drawing them anew.
_KEPT_SETS = 4


def routing_instance(instance: Instance, who: str) -> RoutingInstance:
    name = problem_of(instance).name
    if not isinstance(instance, RoutingInstance):
        raise InputError(f"{who} takes the routing problems ({', '.join(OFFERED)}), not {name}")
    return instance


@dataclass(frozen=True)
class _Request:
    """The user's arguments. Matrices are compared by identity, which takes no time."""

    settings: tuple[Any, ...]
    identities: tuple[int, int]
    matrices: tuple[Any, Any] = field(compare=False)


def _legs(instance: RoutingInstance, request: _Request) -> Legs:
    stated = zip(declared(Noise).items(), request.settings, strict=True)
    noise = Noise(**{name: convert(name, kind, value) for (name, (kind, _)), value in stated})
    return Legs(routing_instance(instance, "simulate").unshadowed(), noise, *request.matrices)


_kept_legs = lru_cache(_KEPT_SETS)(_legs)


def simulate(
    instance: Instance,
    result: AnyResult | Schedule,
    /,
    *,
    scenarios: int | None = None,
    truck_spread: float = 0.0,
    drone_spread: float = 0.0,
    common_share: float = 0.0,
    wind: float = 0.0,
    truck_times: Any = None,
    drone_times: Any = None,
    seed: int = 0,
) -> Simulation:
    """Carry out a routing plan under uncertain travel times. No scenario is ever dropped.

    Args:
        instance: From `read` or `generate`.
        result: A valid plan, as a `Result`, its file or the bare plan. In a variant's objective
            or rules, it is the `schedule`.
        scenarios: Their number. By default it is that of the matrices, or else 1,000.
        truck_spread: The coefficient of variation of a lognormal factor on each driving time.
        drone_spread: The same for each leg of a flight.
        common_share: The share of the variance of the factors' logarithms that all legs of a
            scenario have in common, from 0 to 1.
        wind: The mean speed of a steady wind of random strength and direction, as a share of the
            drone's speed.
        truck_times: Your own matrix for each scenario, in the shape of `instance.truck.matrix`,
            or with one row and column for each site.
        drone_times: The same for the drones.
        seed: With the same seed, all plans of an instance meet the same scenarios.

    Returns:
        A simulation. It has `makespans`, `objectives`, `overruns` and `lateness` by scenario, and
        the methods `summary`, `riskiest`, `compare` and `plot`.
    """
    request = _Request(
        (scenarios, truck_spread, drone_spread, common_share, wind, seed),
        (id(truck_times), id(drone_times)),
        (truck_times, drone_times),
    )
    legs_of: Callable[[Any, _Request], Legs]
    if isinstance(result, Schedule):  # a search asks many thousand times
        schedule, legs_of = result, _kept_legs
        vars(schedule)["_simulated"] = True  # so that it also starts from cautious plans
    else:
        routing = routing_instance(instance, "simulate")
        plan = valid_plan(routing, result)[0]
        schedule, legs_of = Schedule(routing, plan, check(routing, plan)), _legs
    timed: Any = instance
    if points := getattr(schedule._plan, "points", None):
        if truck_times is not None or drone_times is not None:
            raise InputError("the plan stops between the sites, where the matrices have no times")
        timed, legs_of = with_points(timed.unshadowed(), points), _legs
    return Simulation(instance, schedule, legs_of(timed, request))
