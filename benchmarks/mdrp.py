"""The mothership problems, on the dissertation's instances and on generated ones."""

import resource
from statistics import mean
from typing import Any

from common import main, objectives, public, row, values, warm_up

import truckdrone


def _read(name: str) -> Any:
    return truckdrone.read("mdrp", public("mdrp-poikonen") / name)


def table_4_1() -> None:
    """Table 4.1's first row, on its own 25 instances."""
    warm_up("mdrp")
    instances = [
        _read(case["instance"]) for case in values("mdrp-poikonen") if case["targets"] == "10"
    ]
    row("method", "mean", "mean s", "mean solves")
    for method in ("bab", "gs", "gsls", "psgi", "exact"):
        results = [truckdrone.solve(instance, method) for instance in instances]
        seconds, solves = mean(r.seconds for r in results), mean(r.stats["solves"] for r in results)
        row(method, mean(objectives(results)), seconds, round(solves))


def optima() -> None:
    """`exact` on the listed optima, to within one unit of their second and last decimal."""
    cases = [case for case in values("mdrp-poikonen") if case["kind"] == "optimum"]
    results = [truckdrone.solve(_read(case["instance"]), "exact") for case in cases]
    matched = sum(
        result.status == "optimal" and abs(value - float(case["value"])) <= 0.01
        for case, result, value in zip(cases, results, objectives(results), strict=True)
    )
    row("proven and matching", f"{matched} of {len(cases)}")


def exact() -> None:
    """`exact` on 25 generated uniform instances per size."""
    warm_up("mdrp")
    row("problem", "targets", "proven", "mean s", "max s", "peak MB")
    for problem, targets in ("mdrp", 15), ("mdrp-hc", 10), ("mdrp", 20):
        instances = (truckdrone.generate(problem, targets, seed=seed) for seed in range(25))
        results = [truckdrone.solve(instance, "exact") for instance in instances]
        seconds = [result.seconds for result in results]
        proven = sum(result.status == "optimal" for result in results)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        row(problem, targets, proven, mean(seconds), max(seconds), megabytes)


def auto() -> None:
    """`auto` with 10 s against the paper's best at 200 targets, on 5 generated instances."""
    warm_up("mdrp")
    row("problem", "paper's method", "its mean", "its mean s", "auto", "better by %")
    for problem, method in ("mdrp", "gs"), ("mdrp-hc", "gsgc-slack"):
        instances = [truckdrone.generate(problem, 200, seed=seed) for seed in range(5)]
        papers = [truckdrone.solve(instance, method) for instance in instances]
        theirs, seconds = mean(objectives(papers)), mean(result.seconds for result in papers)
        ours = mean(objectives(truckdrone.solve(instance, time_limit=10) for instance in instances))
        row(problem, method, theirs, seconds, ours, 100 * (1 - ours / theirs))


if __name__ == "__main__":
    main(table_4_1, optima, exact, auto)
