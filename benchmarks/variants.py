"""The variant `LeastCost` of examples/least_cost.py, beside the costs that Ha et al. published."""

import csv
import resource
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from statistics import fmean

from common import data_folder, main, row

import truckdrone

LEAST_COST = Path(__file__).parents[1] / "examples" / "least_cost.py"
SECONDS = 60


def published(kind: str) -> Iterator[tuple[Path, float]]:
    folder = data_folder("fstsp-ha")
    with (folder / "values.csv").open() as file:
        for line in csv.DictReader(file):
            if (line["objective"], line["kind"]) == ("cost", kind):
                yield folder / line["instance"], float(line["value"])


def optima() -> None:
    """`exact` on the five files of ten customers."""
    row("file", "status", "cost", "published", "seconds")
    for path, value in published("optimum"):
        result = truckdrone.solve(truckdrone.read(LEAST_COST, path), "exact")
        row(path.stem, result.status, result.objective, value, result.seconds)


def large() -> None:
    """`auto` on 300 generated customers."""
    result = truckdrone.solve(truckdrone.generate(LEAST_COST, 300, seed=1), time_limit=SECONDS)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    row("start", "result", "rounds", "peak MB")
    row(result.stats["start_objective"], result.objective, result.stats["rounds"], megabytes)


def best_known() -> None:
    """`auto` on the files of 50 and 100 customers, in % above the published cost."""
    row("files", "start", "result", "worst result", "rounds")
    for group, files in groupby(published("best_known"), key=lambda own: own[0].stem[:3]):
        starts, results, rounds = [], [], []
        for path, value in files:
            result = truckdrone.solve(truckdrone.read(LEAST_COST, path), time_limit=SECONDS)
            starts.append(100 * (result.stats["start_objective"] / value - 1))
            results.append(100 * (result.objective / value - 1))
            rounds.append(result.stats["rounds"])
        row(group, fmean(starts), fmean(results), max(results), round(fmean(rounds)))


if __name__ == "__main__":
    main(optima, large, best_known)
