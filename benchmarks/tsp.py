"""The TSP and the generalised TSP on TSPLIB and GTSPLIB."""

from common import main, objectives, public, row, values

import truckdrone


def exact() -> None:
    """`exact` on HiGHS, up to 200 cities."""
    for case in values("tsplib"):
        instance = truckdrone.read("tsp", public("tsplib") / case["instance"])
        if instance.end <= 200:
            result = truckdrone.solve(instance, "exact", solver="highs", time_limit=120)
            row(case["instance"], result.status, result.objective, case["optimum"], result.seconds)


def auto() -> None:
    """`auto` with 10 s on the larger files, and on the generalised TSP."""
    files = [("tsp", "tsplib", case["instance"], case["optimum"]) for case in values("tsplib")]
    files += [
        ("gtsp", "gtsplib", f"{c['instance']}.gtsp", c["reference_best"]) for c in values("gtsplib")
    ]
    for problem, folder, name, best in files:
        instance = truckdrone.read(problem, public(folder) / name)
        if instance.end > 200 or problem == "gtsp":
            [found] = objectives([truckdrone.solve(instance, time_limit=10)])
            row(name, found, best, 100 * (found / float(best) - 1))


if __name__ == "__main__":
    main(exact, auto)
