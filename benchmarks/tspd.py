"""The TSP-D on the public sets of Agatz et al., Poikonen and Bogyrbayeva et al."""

import resource
from collections import defaultdict
from statistics import mean
from typing import Any

from common import main, objectives, public, row, values, warm_up

import truckdrone

TABLE_3_4 = {"truck_metric": "manhattan", "endurance": 20}


def _published() -> list[tuple[Any, float]]:
    return [
        (truckdrone.read("tspd", public("tspd-agatz") / case["instance"]), float(case["optimum"]))
        for case in values("tspd-agatz")
    ]


def _poikonen(nodes: int, problem: str = "tspd") -> list[Any]:
    settings = TABLE_3_4 if problem == "tspd" else {"truck_metric": "manhattan"}
    files = (public("tspd-poikonen") / f"poi-{nodes}-{k}.txt" for k in range(1, 26))
    return [truckdrone.read(problem, file, **settings) for file in files]


def _random(nodes: int) -> list[Any]:
    file = public("tspd-random") / f"TSPD_n{nodes}_instances.txt"
    return [truckdrone.read("tspd", file, index=k) for k in range(100)]


def exact() -> None:
    """The dynamic program on the 220 published optima, and on Table 3.4's first row."""
    warm_up("tspd")
    seconds, matched = defaultdict(list), 0
    for instance, optimum in _published():
        result = truckdrone.solve(instance, "exact")
        matched += result.status == "optimal" and abs(objectives([result])[0] - optimum) < 1e-6
        seconds[instance.end].append(result.seconds)
    row("nodes", "mean s", "max s")
    for nodes, times in sorted(seconds.items()):
        row(nodes, mean(times), max(times))
    row("proven and matching", matched)
    row("poi-10 mean", mean(objectives(truckdrone.solve(i, "exact") for i in _poikonen(10))))


def auto_small() -> None:
    """`auto` with 1 s on the 220 published optima."""
    warm_up("tspd")
    gaps = [
        100 * (objectives([truckdrone.solve(instance, time_limit=1)])[0] / optimum - 1)
        for instance, optimum in _published()
    ]
    row("mean gap %", mean(gaps), "max gap %", max(gaps))


def auto_random() -> None:
    """`auto` on 100 instances each of 50 nodes (1 s) and 100 nodes (2 s)."""
    warm_up("tspd")
    for nodes, limit in (50, 1), (100, 2):
        results = [truckdrone.solve(instance, time_limit=limit) for instance in _random(nodes)]
        row(nodes, mean(objectives(results)), max(result.seconds for result in results))


def auto_500() -> None:
    """`auto` with 15 s on the uniform instances of 500 nodes."""
    warm_up("tspd")
    files = sorted(public("tspd-agatz").glob("uniform-[0-9]*-n500.txt"))
    results = [truckdrone.solve(truckdrone.read("tspd", file), time_limit=15) for file in files]
    for file, result in zip(files, results, strict=True):
        row(file.name, result.objective)
    row(f"mean of {len(files)}", mean(objectives(results)))


def auto_5000() -> None:
    """`auto` with 60 s on 5,000 generated customers, against the truck alone."""
    warm_up("tspd")
    instance = truckdrone.generate("tspd", 5000, truck_metric="euclidean", endurance="inf")
    [makespan] = objectives([truckdrone.solve(instance, time_limit=60)])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    # Shorter than any tour is likely to be: the limit 0.7124 sqrt(n A), without edge effects.
    estimate = 0.7124 * (5001 * 50**2) ** 0.5
    row("makespan", "optimal tour, estimated from below", "saving %", "peak MB")
    row(makespan, estimate, 100 * (1 - makespan / estimate), megabytes)


def moves() -> None:
    """The annealer's moves per second, by size."""
    warm_up("tspd")
    for customers in (50, 500, 5000, 20_000):
        instance = truckdrone.generate("tspd", customers, truck_metric="euclidean", endurance="inf")
        result = truckdrone.solve(instance, time_limit=5)
        row(customers, f"{result.stats['iterations'] / result.seconds:,.0f}")


def ep_all() -> None:
    """`tsp-ep-all` at 20 nodes beside the values that come with the instances."""
    listed = (public("tspd-random") / "TSPD_n20_TSP_ep_all_solutions.txt").read_text().split()
    ours = objectives(truckdrone.solve(i, "tsp-ep-all", stationary=False) for i in _random(20))
    equal = sum(abs(a - float(b)) < 1e-6 for a, b in zip(ours, listed, strict=True))
    row("ours", mean(ours), "listed", mean(map(float, listed)), "equal", equal)


def table_3_4() -> None:
    """Table 3.4 on its own instances: mean objective (mean seconds), with 30 s at most."""
    warm_up("tspd")
    largest = {"bab": 20, "bab-linear": 40, "bab-quadratic": 20, "dch": 100, "tsp-ep": 100}
    row("N", *largest, "TSP", "auto, 2 s")
    for nodes in range(10, 101, 10):
        instances, cells = _poikonen(nodes), []
        for method, limit in largest.items():
            if nodes > limit:
                cells.append("-")
                continue
            results = [truckdrone.solve(instance, method, time_limit=30) for instance in instances]
            cells.append(
                f"{mean(objectives(results)):.3f} ({mean(r.seconds for r in results):.2f})"
            )
        tours = mean(objectives(truckdrone.solve(i, "exact") for i in _poikonen(nodes, "tsp")))
        auto = mean(objectives(truckdrone.solve(i, time_limit=2) for i in instances))
        row(nodes, *cells, tours, auto)


if __name__ == "__main__":
    main(exact, auto_small, auto_random, auto_500, auto_5000, moves, ep_all, table_3_4)
