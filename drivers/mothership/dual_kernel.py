"""Lower bounds on the MDRP for every way to insert one more target, from one solve's multipliers.

Give the leg from each site to the next any vector u_k no longer than 1 / (ship's speed). A ride
takes at least u_k times its displacement, so every plan in that order takes at least

    sum of u_k . (site_k+1 - site_k)  +  sum of saving(u_k-1, u_k) over the targets,

where `saving` (0 or less) is the most that one sortie can undercut those prices. The model's own
multipliers make this tight for the order that was solved. For a longer order, a dynamic program
picks each u_k from those multipliers and a fixed grid.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from truckdrone.drivers.core.jit import kernel
from truckdrone.models.geometry import Floats


class Prices(NamedTuple):
    """In units in which the ship's speed is 1."""

    drone_speed: float
    endurance: float
    #: What a unit of time away costs.
    away_cost: float
    grid: Floats
    #: `saving` for all pairs of the grid.
    savings: Floats


@kernel
def saving(prices: Prices, ux: float, uy: float, wx: float, wy: float) -> float:
    """A lower bound on (time away) - u . (flight out) - w . (flight back), over all sorties.

    A sortie of unit time gains at most |z| + speed * max(|u - z|, |w - z|), whatever z is. The
    best z is equally far from u and w, and bisection finds its place on that line.
    """
    half, speed = 0.5 * math.hypot(ux - wx, uy - wy), prices.drone_speed
    mx, my = 0.5 * (ux + wx), 0.5 * (uy + wy)
    gain = math.hypot(mx, my) + speed * half
    if half > 1e-12 and gain > prices.away_cost:
        along = 0.5 * abs(mx * (ux - wx) + my * (uy - wy)) / half
        across = 0.5 * abs(mx * (uy - wy) - my * (ux - wx)) / half
        low, high = 0.0, min(across, half / math.sqrt(speed * speed - 1))
        for _ in range(10):
            step = 0.5 * (low + high)
            left = (across - step) ** 2
            if left * (half**2 + step**2) > (speed * step) ** 2 * (left + along**2):
                low = step
            else:
                high = step
        gain = math.hypot(across - high, along) + speed * math.hypot(half, high)
    return -prices.endurance * max(0.0, gain - prices.away_cost)


@kernel
def fill_savings(prices: Prices) -> None:
    grid = prices.grid
    for i in range(len(grid)):
        for j in range(len(grid)):
            prices.savings[i, j] = saving(prices, grid[i, 0], grid[i, 1], grid[j, 0], grid[j, 1])


@numba.njit(cache=True, fastmath={"nnan", "nsz", "reassoc"})
def _pass_target(savings: Floats, before: Floats, after: Floats) -> None:
    """after[j] = max(after[j], before[i] + savings[i, j]) over the grid."""
    for i in range(len(savings)):
        row, value = savings[i], before[i]
        for j in range(len(row)):
            after[j] = max(after[j], value + row[j])


@kernel
def _messages(prices: Prices, sites: Floats, exact: Floats, to_grid: Floats) -> Floats:
    """[k, u]: the best bound for all that comes before leg k, given its vector u.

    The last column stands for the leg's own multiplier, `exact[k]`.
    """
    grid, size = prices.grid, len(prices.grid)
    best, done = np.zeros((len(exact), size + 1)), np.empty(size + 1)
    for k in range(1, len(exact)):
        dx, dy = sites[k, 0] - sites[k - 1, 0], sites[k, 1] - sites[k - 1, 1]
        (ux, uy), (wx, wy) = exact[k - 1], exact[k]
        done[size] = best[k - 1, size] + ux * dx + uy * dy
        best[k, size] = done[size] + saving(prices, ux, uy, wx, wy)
        for i in range(size):
            done[i] = best[k - 1, i] + grid[i, 0] * dx + grid[i, 1] * dy
            best[k, i] = done[size] + to_grid[k - 1, i]
            best[k, size] = max(best[k, size], done[i] + to_grid[k, i])
        _pass_target(prices.savings, done, best[k])
    return best


@kernel
def insertion_bounds(prices: Prices, sites: Floats, exact: Floats, targets: Floats) -> Floats:
    """[t, k]: a bound for the order `sites` (with both depots) once target t splits leg k."""
    grid, size, legs = prices.grid, len(prices.grid), len(exact)
    to_grid = np.empty((legs, size))
    for k in range(legs):
        for i in range(size):
            to_grid[k, i] = saving(prices, exact[k, 0], exact[k, 1], grid[i, 0], grid[i, 1])
    forward = _messages(prices, sites, exact, to_grid)
    # Backwards, the legs point the other way; negated sites restore their direction.
    backward = _messages(prices, -sites[::-1], exact[::-1].copy(), to_grid[::-1].copy())[::-1]

    bounds = np.empty((len(targets), legs))
    arriving, passed = np.empty(size), np.empty(size)
    for t in range(len(targets)):
        for k in range(legs):
            ax, ay = targets[t, 0] - sites[k, 0], targets[t, 1] - sites[k, 1]
            bx, by = sites[k + 1, 0] - targets[t, 0], sites[k + 1, 1] - targets[t, 1]
            arriving_exact = forward[k, size] + exact[k, 0] * ax + exact[k, 1] * ay
            leaving_exact = backward[k, size] + exact[k, 0] * bx + exact[k, 1] * by
            bound = arriving_exact + leaving_exact  # no saving without a turn
            for i in range(size):
                arriving[i] = forward[k, i] + grid[i, 0] * ax + grid[i, 1] * ay
                passed[i] = arriving_exact + to_grid[k, i]
                bound = max(bound, arriving[i] + to_grid[k, i] + leaving_exact)
            _pass_target(prices.savings, arriving, passed)
            for j in range(size):
                bound = max(bound, passed[j] + backward[k, j] + grid[j, 0] * bx + grid[j, 1] * by)
            bounds[t, k] = bound
    return bounds
