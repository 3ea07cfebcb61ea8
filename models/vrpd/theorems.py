"""The bounds of Poikonen (2018), Chapter 2, with a truck of speed 1 and drones of speed α.

They assume the triangle inequality. A drone slower than the truck counts as being as fast, since
it can ride.
"""


def max_speedup(speed: float, drones: int, trucks: int = 1) -> float:
    """Table 2.1, rows 1 to 3: m (αk + 1).

    With `trucks` it bounds Z(TSP) / Z(VRPD); without, Z(VRP*) / Z(VRPD) for any number of trucks.
    """
    return trucks * (max(speed, 1.0) * drones + 1)


def max_gain_from_speed(slower: float, faster: float) -> float:
    """Table 2.1, row 4: the most that the makespan is divided by when the drones get faster."""
    return faster / slower


def theorem_1(tsp: float, flown: int, endurance: float, speed: float) -> float:
    """A lower bound for one truck, whose optimal plan has at most `flown` customers flown."""
    return tsp - flown * endurance * speed if flown else tsp


def theorem_2(tsp_by_air: float, speed: float, drones: int, trucks: int) -> float:
    """A lower bound, from the optimal tour in the drone's metric, which must be no longer."""
    return tsp_by_air / max_speedup(speed, drones, trucks)


def theorem_3(vrp_by_air: float, speed: float, drones: int) -> float:
    """The same, from the min-max VRP in the drone's metric."""
    return vrp_by_air / max_speedup(speed, drones)


def theorem_4(
    tsp: float, flying_cost: float, speed: float, drone_cost: float, cost_weight: float
) -> float:
    """A lower bound on Y for one truck, whose optimal plan has the drones' cost X_d."""
    ratio = speed / drone_cost
    return (1 + cost_weight) * tsp - (ratio + (ratio - 1) * cost_weight) * flying_cost


def theorem_5(close_enough: float, makespan: float, vrp: float) -> bool:
    """Does an optimal makespan lie between those of the close-enough VRP and the min-max VRP?"""
    return close_enough * (1 - 1e-6) <= makespan <= vrp * (1 + 1e-6)
