"""The experiments of Zhang et al. (2019), on the roads of Oldenburg and with their speeds."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from common import curves, data_folder, main, panels, row, save

import truckdrone

SEEDS = 5


@cache
def _drawn(customers: int, seed: int, truck_only: float) -> Any:
    roads = data_folder("roads") / "OL.cedge"
    speeds = {"truck_speed": 40, "drone_speed": 40}
    return truckdrone.generate(
        "gapdp", customers, seed=seed, roads=roads, truck_only=truck_only, **speeds
    )


def measured(method: str, customers: int, truck_only: float = 0.0, **parameters: float) -> Any:
    """By instance, the plan's time and the seconds of the solve."""
    cases = (replace(_drawn(customers, seed, truck_only), **parameters) for seed in range(SEEDS))
    results = (truckdrone.solve(case, method) for case in cases)
    return np.array([(result.objective, result.seconds) for result in results])


def _figure(number: int, label: str, xs: list[int], means: dict[str, Any]) -> None:
    figure, all_axes = panels(2)
    for k, measure in enumerate(["delivery time", "seconds to solve"]):
        named = {name: np.array(own)[:, k] for name, own in means.items()}
        curves(all_axes[k], xs, named, xlabel=label, ylabel=measure)
    save(figure, f"zhang-{number}")


def figure_9() -> None:
    """By the number of customers."""
    sizes = [3, 6, 9, 12, 15]
    means = {
        f"{method}, VLOS {vlos}": [measured(method, n, vlos=vlos).mean(axis=0) for n in sizes]
        for method in ("index", "groups")
        for vlos in (10, 50)
    }
    _figure(9, "customers", sizes, means)


def figure_10() -> None:
    """`index` by the VLOS distance, with 12 customers."""
    radii = [10, 30, 50, 70, 90]
    means = {
        f"{share:.0%} truck only": [
            measured("index", 12, share, vlos=r).mean(axis=0) for r in radii
        ]
        for share in (0.0, 0.2)
    }
    _figure(10, "VLOS distance", radii, means)


def table_1() -> None:
    """The seconds of `groups` for 20, 50 and 100 customers."""
    for vlos in 10, 50:
        row(vlos, *(measured("groups", n, vlos=vlos)[:, 1].mean() for n in (20, 50, 100)))


def table_2() -> None:
    """Optima for 12 customers, of which 0, 20, 80 and 100% are closed to the drone."""
    for vlos in 50, 90:
        shares = 0.0, 0.2, 0.8, 1.0
        times = [measured("exact", 12, own, vlos=vlos, drone_speed=60)[:, 0] for own in shares]
        row(vlos, *np.mean(times, axis=1), "most % saved", 100 * (1 - times[0] / times[-1]).max())


if __name__ == "__main__":
    main(figure_9, figure_10, table_1, table_2)
