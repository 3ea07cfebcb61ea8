"""Variants, solved by `auto` from their objectives and rules."""

import csv
import math
import resource
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from common import data_folder, main, row

import truckdrone

ROOT = Path(__file__).parents[1]
LEAST_COST = ROOT / "examples" / "least_cost.py"
#: Our own tables. Each listed value is the best of five runs of a plain annealer.
TABLES = ROOT / "benchmarks" / "variant_tables"
SECONDS, SEEDS = 10, range(5)


class Latency(truckdrone.Variant):
    base = "fstsp"

    def objective(self, instance: Any, schedule: Any) -> float:
        return instance.column("priority")[1:-1] @ schedule.served_at[1:-1]


class Tardiness(truckdrone.Variant):
    base = "fstsp"

    def objective(self, instance: Any, schedule: Any) -> float:
        late = schedule.served_at - instance.column("due", default=math.inf)
        return schedule.makespan + late[1:-1].clip(0).sum()


class Precedence(truckdrone.Variant):
    base = "fstsp"

    def violations(self, instance: Any, schedule: Any) -> Iterator[tuple[str, float]]:
        early = schedule.served_at[instance.column("after").astype(int)] - schedule.served_at
        for j in np.flatnonzero(early[:-1] > 0):
            yield f"{instance.ids[j]} is served too early", early[j]


class LatencyByLoop(Latency):
    def objective(self, instance: Any, schedule: Any) -> float:
        priority = instance.column("priority")
        return sum(priority[j] * schedule.served_at[j] for j in instance.customers)


class TardinessByLoop(Tardiness):
    def objective(self, instance: Any, schedule: Any) -> float:
        due = instance.column("due", default=math.inf)
        late = sum(max(0, schedule.served_at[j] - due[j]) for j in instance.customers)
        return schedule.makespan + late


class PrecedenceByLoop(Precedence):
    def violations(self, instance: Any, schedule: Any) -> Iterator[Any]:
        after = instance.column("after")
        for j in instance.customers:
            if schedule.served_at[j] < schedule.served_at[int(after[j])]:
                yield f"{instance.ids[j]} is served too early"


def _above(
    instance: Any, value: float, seeds: range, seconds: float, **options: Any
) -> list[float]:
    """For each seed, in percent."""
    results = (truckdrone.solve(instance, seed=s, time_limit=seconds, **options) for s in seeds)
    return [100 * (result.objective / value - 1) for result in results]


def _tables(variants: list[type], seeds: range, seconds: float) -> None:
    row("table", "listed", "mean % above", "worst")
    by_name = dict(zip(["latency", "tardiness", "precedence"], variants, strict=True))
    with (TABLES / "values.csv").open() as file:
        for name, value in [*csv.reader(file)][1:]:
            instance = truckdrone.read(by_name[name.partition("-")[0]], TABLES / name)
            above = _above(instance, float(value), seeds, seconds)
            row(name, value, fmean(above), max(above))


def arrays() -> None:
    """Our tables, with objectives in NumPy."""
    _tables([Latency, Tardiness, Precedence], SEEDS, SECONDS)


def loops() -> None:
    """The same as plain loops, and with rules that give no amounts."""
    _tables([LatencyByLoop, TardinessByLoop, PrecedenceByLoop], SEEDS[:1], 3 * SECONDS)


def _variant(base: str, objective: Any) -> type:
    return type("Own", (truckdrone.Variant,), {"base": base, "objective": objective})


def _arrivals(self: Any, instance: Any, schedule: Any) -> float:
    return schedule.served_at.sum()


def tours() -> None:
    """The sum of the arrival times of a tour, with the return, beside a plain annealer's best."""
    row("file", "listed", "mean % above", "worst")
    for name, value in {"berlin52": 143_721, "kroA100": 983_304}.items():
        instance = truckdrone.read(
            _variant("tsp", _arrivals), data_folder("tsplib") / f"{name}.tsp"
        )
        above = _above(instance, value, SEEDS[:3], SECONDS)
        row(name, value, fmean(above), max(above))


def restated() -> None:
    """The base's own objective without a built-in start, beside `auto`, on 100 customers."""
    fleets = {"pdstsp": {"drones": 2}, "vrpd": {"trucks": 3, "drones": 2}}
    fleets |= {"htdd": {"trucks": 2}, "mfstsp": {"drones": 3}}
    row("problem", "auto", "mean % above", "worst")
    for base in ("tsp", "fstsp", "tspd", *fleets):
        settings = {"seed": 2, **fleets.get(base, {})}
        best = truckdrone.solve(truckdrone.generate(base, 100, **settings), time_limit=SECONDS)
        variant = _variant(base, lambda self, instance, schedule: schedule.base_objective)
        instance = truckdrone.generate(variant, 100, **settings)
        options = {"method": "search", "built_in_start": False}
        above = _above(instance, best.objective, SEEDS[:2], SECONDS, **options)
        row(base, best.objective, fmean(above), max(above))


def published(kind: str) -> Iterator[tuple[Path, float]]:
    folder = data_folder("fstsp-ha")
    with (folder / "values.csv").open() as file:
        for line in csv.DictReader(file):
            if (line["objective"], line["kind"]) == ("cost", kind):
                yield folder / line["instance"], float(line["value"])


def optima() -> None:
    """`LeastCost` by `exact`, on Ha et al.'s five files of ten customers."""
    row("file", "status", "cost", "published", "seconds")
    for path, value in published("optimum"):
        result = truckdrone.solve(truckdrone.read(LEAST_COST, path), "exact")
        row(path.stem, result.status, result.objective, value, result.seconds)


def least_cost() -> None:
    """`LeastCost` on their files of 50 and 100 customers, beside the published costs."""
    row("files", "mean % above", "worst")
    for group, files in groupby(published("best_known"), key=lambda own: own[0].stem[:3]):
        instances = ((truckdrone.read(LEAST_COST, path), value) for path, value in files)
        above = [_above(*own, SEEDS[:1], SECONDS)[0] for own in instances]
        row(group, fmean(above), max(above))


def large() -> None:
    """`LeastCost` on 300 generated customers, and the sum of arrival times on 1,000."""
    row("customers", "start", "result", "seconds", "peak MB")
    for variant, count in (LEAST_COST, 300), (_variant("fstsp", _arrivals), 1000):
        result = truckdrone.solve(truckdrone.generate(variant, count, seed=1), time_limit=SECONDS)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        row(count, result.stats["start_objective"], result.objective, result.seconds, megabytes)


def windows() -> None:
    """`TimeWindows` on 50 customers with tight windows, for 5 s."""
    table = ROOT / "tests" / "inputs" / "windows-at-scale" / "fifty.csv"
    instance = truckdrone.read(ROOT / "examples" / "time_windows.py", table, endurance=20)
    row("seed", "makespan", "seconds to a valid plan")
    for seed in SEEDS:
        result = truckdrone.solve(instance, seed=seed, time_limit=5)
        row(seed, result.objective, result.trace[0][0])


if __name__ == "__main__":
    main(arrays, loops, tours, restated, optima, least_cost, large, windows)
