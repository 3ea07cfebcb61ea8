"""The PDSTSP on the public sets of Murray & Chu and of Mbiadou Saleu et al."""

import math
from itertools import product
from statistics import mean
from typing import Any

from common import main, objectives, public, row, values, warm_up

import truckdrone


def _murray(size: int) -> list[tuple[Any, float]]:
    """Every folder with 1 to 3 drones, and its listed value. One case has none."""
    listed = {(c["instance"], int(c["drones"])): float(c["value"]) for c in values("pdstsp-murray")}
    folders = sorted((public("pdstsp-murray") / f"n{size}").iterdir())
    return [
        (
            truckdrone.read("pdstsp", folder, drones=drones),
            listed.get((f"n{size}/{folder.name}", drones), math.nan),
        )
        for folder, drones in product(folders, (1, 2, 3))
    ]


def murray() -> None:
    """Proofs on HiGHS, against the listed values; then the heuristic against them (Table 2)."""
    warm_up("pdstsp")
    for size in (10, 20):
        instances, listed = zip(*_murray(size), strict=True)
        for method in ("model", "exact"):
            results = [truckdrone.solve(instance, method, solver="highs") for instance in instances]
            optima, seconds = objectives(results), [result.seconds for result in results]
            excess = [found / value - 1 for found, value in zip(optima, listed, strict=True)]
            proven = sum(result.status == "optimal" for result in results)
            above, below = sum(x > 1e-5 for x in excess), sum(x < -1e-5 for x in excess)
            row(
                size,
                method,
                f"{proven} proven, {above} above, {below} below",
                mean(seconds),
                max(seconds),
            )
        for tsp, pms in product(("ip", "savings", "nearest"), ("ip", "lpt")):
            step = 7 if (tsp, size) == ("ip", 20) else 1
            results = [
                truckdrone.solve(i, "murray-chu", tsp=tsp, pms=pms) for i in instances[::step]
            ]
            gaps = [
                100 * (a / b - 1) for a, b in zip(objectives(results), optima[::step], strict=True)
            ]
            row(size, tsp, pms, len(gaps), mean(gaps), max(gaps), mean(r.seconds for r in results))


def saleu() -> None:
    """`auto` with 10 s against the best known values."""
    warm_up("pdstsp")
    gaps = []
    for case in values("pdstsp-saleu"):
        instance = truckdrone.read("pdstsp", public("pdstsp-saleu") / case["instance"])
        [found] = objectives([truckdrone.solve(instance, time_limit=10)])
        gaps.append(100 * (found / float(case["best_known"]) - 1))
        row(case["instance"], found, gaps[-1])
    row("mean gap %", mean(gaps), "max gap %", max(gaps))


def large() -> None:
    """`auto` on 800 generated customers and 4 drones, with 10 s and with 40 s."""
    warm_up("pdstsp")
    instance = truckdrone.generate("pdstsp", 800, drones=4, depot="center", in_range=0.6)
    for limit in (10, 40):
        result = truckdrone.solve(instance, time_limit=limit)
        row(limit, result.objective, result.seconds)


if __name__ == "__main__":
    main(murray, saleu, large)
