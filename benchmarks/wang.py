"""The experiments of Wang et al. (2019), and what their algorithm gains over trucks alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from common import curves, main, objectives, panels, row, save

import truckdrone

SEEDS = 2


def _drawn(seeds: range) -> list:
    return [truckdrone.generate("htdd", 200, trucks=3, seed=seed) for seed in seeds]


def alpha_and_beta() -> None:
    """The mean makespan of `htdd` on 4 instances of 200 customers."""
    for alpha, beta in (0.15, 0.4), (0.15, 0.7), (0.6, 0.8), (0.7, 1.0), (0.9, 1.0):
        row(alpha, beta, objectives(_drawn(range(4)), "htdd", alpha=alpha, beta=beta).mean())


def against_trucks_alone() -> None:
    """Mean makespans on 8 other instances. Each `auto` gets 10 s."""
    cases = _drawn(range(10, 18))
    alone = [replace(case, drones=0, drone_range=0) for case in cases]
    row("`auto`, no drones", objectives(alone, "auto", time_limit=10).mean())
    row("`htdd`", objectives(cases, "htdd").mean())
    row(
        "`htdd`, carried drones only",
        objectives([replace(c, drones=0) for c in cases], "htdd").mean(),
    )
    independent = [replace(case, drone_range=0) for case in cases]
    row("`htdd`, independent drones only", objectives(independent, "htdd").mean())
    row("`auto`", objectives(cases, "auto", time_limit=10).mean())


def _figure(
    number: int, label: str, xs: Sequence[Any], methods: list[str], drawn: Callable[..., Any]
) -> None:
    def measured(x: Any, method: str) -> Any:
        results = (truckdrone.solve(drawn(x, seed), method) for seed in range(SEEDS))
        flown = "carried_drone_distance", "independent_drone_distance"
        figures = [
            (own.objective, own.stats["truck_distance"], sum(map(own.stats.get, flown)))
            for own in results
        ]
        return np.mean(figures, axis=0)

    means = {method: np.array([measured(x, method) for x in xs]).T for method in methods}
    figure, all_axes = panels(3)
    for k, measure in enumerate(["makespan, hours", "km by truck", "km by drone"]):
        named = {method: own[k] for method, own in means.items()}
        curves(all_axes[k], xs, named, xlabel=label, ylabel=measure)
    save(figure, f"wang-{number}")


def figure_15() -> None:
    """By the number of customers, with 3 trucks."""

    def drawn(customers: int, seed: int) -> Any:
        return truckdrone.generate("htdd", customers, trucks=3, seed=seed)

    _figure(15, "customers", [100, 200, 300, 500], ["htdd", "pdstsp", "kga"], drawn)


def figure_16() -> None:
    """By the independent drones' payload, with 300 customers and 3 trucks."""

    def drawn(payload: float, seed: int) -> Any:
        return truckdrone.generate("htdd", 300, trucks=3, seed=seed, independent_payload=payload)

    _figure(16, "independent drones' payload, kg", [1, 4, 10, 40], ["htdd", "pdstsp"], drawn)


def figure_17() -> None:
    """By the carried drone's range, with 300 customers, one truck and one independent drone."""

    def drawn(reach: float, seed: int) -> Any:
        return truckdrone.generate("htdd", 300, trucks=1, seed=seed, drones=1, drone_range=reach)

    _figure(17, "carried drone's range, km", [2, 5, 10], ["htdd", "kga"], drawn)


def figures_5_to_14() -> None:
    """The algorithm's stages on 60 customers."""
    case = truckdrone.generate("htdd", 60)
    save(truckdrone.plot(case, truckdrone.solve(case, "htdd"), stages=True), "wang-stages")


if __name__ == "__main__":
    main(alpha_and_beta, against_trucks_alone, figure_15, figure_16, figure_17, figures_5_to_14)
