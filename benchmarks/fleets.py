"""The general VRPD on four public sets, beside PyVRP, and the mFSTSP under several seeds.

A part that takes a sample says by which rule. With the variable EVERY_FILE set, it takes them all.
"""

import csv
import os
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import Any

import numpy as np
import pyvrp
from common import data_folder, main, row
from mfstsp import above, cases, solved

import truckdrone

FOLDERS = {"sacramento": "vrpd-sacramento", "nguyen": "pdsvrp-nguyen"}
Case = dict[str, str]


def listed(benchmark: str, wanted: Callable[[Case], bool] = bool, step: int = 1) -> list[Case]:
    """Every so many of the wanted rows of a set's values."""
    with (data_folder(FOLDERS.get(benchmark, benchmark)) / "values.csv").open() as file:
        found = list(filter(wanted, csv.DictReader(file)))
    return found[:: 1 if os.environ.get("EVERY_FILE") else step]


def compare(benchmark: str, files: Iterable[Case], seconds: float) -> None:
    """A positive gap is worse than the published value."""
    row("file", "published", "auto", "% worse")
    gaps = []
    for case in files:
        path = data_folder(FOLDERS.get(benchmark, benchmark)) / case["instance"]
        result = truckdrone.solve(
            truckdrone.read("vrpd", path, benchmark=benchmark), time_limit=seconds
        )
        if benchmark == "oplib":
            published, ours = float(case["score"]), result.stats["collected_prizes"] + DEPOT_SCORE
            gaps.append(100 * (1 - ours / published))
        else:
            published, ours = float(case["value"]), result.objective
            gaps.append(100 * (ours / published - 1))
        row(case["instance"], f"{published:g}", f"{ours:.6g}", gaps[-1])
    row(f"{len(gaps)} files: mean, least, most", fmean(gaps), min(gaps), max(gaps))


#: In OPLib's second generation, node j has the score 1 + (7141 (j - 1) + 73) mod 100.
DEPOT_SCORE = 74


def _is_large(case: Case) -> bool:
    return int(case["instance"].partition(".")[0]) >= 50


def sacramento_optima() -> None:
    """The files of up to 12 customers, with 2 s."""
    compare("sacramento", listed("sacramento", lambda case: case["kind"] == "optimum"), 2)


def sacramento_briefly() -> None:
    """All files of 50 to 200 customers, with 3 s."""
    compare("sacramento", listed("sacramento", _is_large), 3)


def sacramento() -> None:
    """Every fifth file of 50 to 200 customers, with 30 s."""
    compare("sacramento", listed("sacramento", _is_large, 5), 30)


def nguyen() -> None:
    """Every fifth file, with 30 s."""
    compare("nguyen", listed("nguyen", step=5), 30)


def solomon() -> None:
    """Every second file of 100 customers, with 10 s."""
    compare("solomon", listed("solomon", lambda case: case["instance"][:4] == "100/", 2), 10)


def oplib() -> None:
    """Every second file, with 10 s."""
    compare("oplib", listed("oplib", step=2), 10)


def _by_pyvrp(
    table: dict[str, Any], times: Any, depots: int, capacity: int, seconds: float
) -> float:
    weights, matrix = table["weight"].tolist(), times.astype(np.int64)
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in weights],
        [pyvrp.Client(node, [weights[node]]) for node in range(depots, len(weights))],
        [pyvrp.Depot(node) for node in range(depots)],
        [
            pyvrp.VehicleType(table["trucks"][node], [capacity], start_depot=node, end_depot=node)
            for node in range(depots)
        ],
        [matrix],
        [matrix],
    )
    return float(pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), collect_stats=False).cost())


def depots() -> None:
    """Generated instances with several depots and no drones. We and PyVRP get 10 s each."""
    row("customers", "depots", "trucks at each", "auto", "PyVRP", "% worse")
    sizes = (100, 2, 5), (100, 4, 2), (200, 3, 8), (200, 6, 2), (300, 4, 6), (400, 4, 4)
    for seed, (customers, count, trucks) in enumerate(sizes):
        rng, is_depot = np.random.default_rng(seed), np.arange(count + customers) < count
        xy = rng.uniform(0, 1000, (len(is_depot), 2))
        if seed % 2:  # half of the customers lie in clusters
            xy[count::2] = (xy[rng.integers(8, size=len(xy))] + rng.normal(0, 50, xy.shape))[
                count::2
            ]
        table = {"x": xy[:, 0], "y": xy[:, 1], "role": np.where(is_depot, "depot", "customer")}
        table |= {"weight": rng.integers(1, 25, len(xy)) * ~is_depot, "trucks": trucks * is_depot}
        capacity = int(1.25 * table["weight"].sum() / (count * trucks))
        times = np.round(np.hypot(*(xy[:, None] - xy).T))  # PyVRP takes whole numbers
        instance = truckdrone.read(
            "vrpd", table, truck_times=times, drones=0, capacity=capacity, objective="cost"
        )
        ours = truckdrone.solve(instance, time_limit=10).objective
        theirs = _by_pyvrp(table, times, count, capacity, 10)
        row(customers, count, trucks, ours, theirs, 100 * (ours / theirs - 1))


def seeds() -> None:
    """Five seeds with 30 s on 100 customers and two slow drones, in % above their heuristic.

    For each slow type, it is the one of their ten instances on which a brief search gained least.
    """
    row("instance", "vehicle", *range(5), "% from best to worst")
    for vehicle, hardest in ("103", 1), ("104", 4):
        case = cases(customers="100", vehicle=vehicle, drones="2")[hardest]
        results = [solved(case, "auto", time_limit=30, seed=seed) for seed in range(5)]
        values = [result.objective for result in results]
        gaps = (above(result, case["heuristic"]) for result in results)
        row(case["instance"], vehicle, *gaps, 100 * (max(values) / min(values) - 1))


if __name__ == "__main__":
    main(sacramento_optima, sacramento_briefly, sacramento, nguyen, solomon, oplib, depots, seeds)
