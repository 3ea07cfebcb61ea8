"""The makespan with its kink rounded off, so that a search can pass work between the vehicles.

It is an augmented Lagrangian: the drones' time counts with a weight, and the truck's with the rest.
The weight rises with the drones' lateness, the sooner the less `softness` there is.
"""

from truckdrone.drivers.core.jit import inlined

#: The vehicle that is back first keeps this share of its weight, so that its work is improved too.
_KEPT_SHARE = 0.2
_LEAST_WEIGHT = 0.005


@inlined
def _curvature(weight: float, softness: float) -> float:
    return (weight * (1 - weight)) ** 2 / (softness + 1e-300)


@inlined
def _slope(lateness: float, weight: float, softness: float) -> float:
    slope = weight + _curvature(weight, softness) * lateness
    return min(max(slope, _KEPT_SHARE * weight), 1 - _KEPT_SHARE * (1 - weight))


@inlined
def guide(truck: float, drones: float, weight: float, softness: float) -> float:
    slope = _slope(drones - truck, weight, softness)
    rounding = (slope - weight) ** 2 / (2 * _curvature(weight, softness))
    return truck + slope * (drones - truck) - rounding


@inlined
def adjusted(weight: float, lateness: float, softness: float, rate: float) -> float:
    """The weight after a step towards the one at which truck and drones are back together."""
    slope = min(_slope(lateness, weight, softness), 2 * weight)
    return min(max(weight + rate * (slope - weight), _LEAST_WEIGHT), 1 - _LEAST_WEIGHT)
