"""The FSTSP on Murray & Chu's 72 cases."""

from collections.abc import Iterator
from statistics import mean, median
from typing import Any

from common import main, objectives, public, row, values, warm_up

import truckdrone


def _cases() -> Iterator[tuple[str, Any, float]]:
    for case in values("fstsp-murray"):
        folder, endurance = public("fstsp-murray") / case["instance"], case["endurance"]
        instance = truckdrone.read("fstsp", folder, endurance=endurance)
        yield f"{case['instance']} at {endurance}", instance, float(case["optimum"])


def _prove(**how: Any) -> None:
    seconds, proven = [], 0
    for name, instance, optimum in _cases():
        result = truckdrone.solve(instance, **how)
        right = result.status == "optimal" and abs(objectives([result])[0] - optimum) < 1e-5
        seconds.append(result.seconds)
        proven += right
        if not right or result.seconds > 1:
            row(name, result.status, result.objective, optimum, result.seconds)
    row("proven and matching", "mean s", "median s", "max s")
    row(f"{proven} of {len(seconds)}", mean(seconds), median(seconds), max(seconds))


def exact() -> None:
    """The dynamic program."""
    warm_up("fstsp")
    _prove(method="exact")


def model() -> None:
    """The default formulation on HiGHS, without a warm start."""
    _prove(method="model", solver="highs", time_limit=300)


def heuristic() -> None:
    """The paper's heuristic against the optima (its Table 1 compares with unproven plans)."""
    row("tsp", "mean gap %", "max gap %", "mean s")
    for tsp in ("ip", "savings", "nearest", "sweep"):
        runs = [(truckdrone.solve(i, "murray-chu", tsp=tsp), best) for _, i, best in _cases()]
        gaps = [100 * (objectives([result])[0] / best - 1) for result, best in runs]
        row(tsp, mean(gaps), max(gaps), mean(result.seconds for result, _ in runs))


if __name__ == "__main__":
    main(exact, model, heuristic)
