"""The mFSTSP on Murray & Raj's instances, beside their proven optima and their heuristic."""

import csv
from itertools import product
from statistics import fmean
from typing import Any

from common import data_folder, main, row

import truckdrone

VEHICLES, FLEETS = ("101", "102", "103", "104"), ("1", "2", "3", "4")


def cases(**cells: str) -> list[dict[str, str]]:
    with (data_folder("mfstsp") / "values.csv").open(encoding="utf-8") as file:
        return [case for case in csv.DictReader(file) if cells.items() <= case.items()]


def solved(case: dict[str, str], method: str, **options: Any) -> truckdrone.Result:
    folder = data_folder("mfstsp") / case["instance"]
    instance = truckdrone.read("mfstsp", folder, vehicle=case["vehicle"], drones=case["drones"])
    return truckdrone.solve(instance, method, **options)


def above(result: truckdrone.Result, value: str) -> float:
    return 100 * (result.objective / float(value) - 1)


def optima() -> None:
    """`auto` with 5 s on every case that they proved, in % above the optimum."""
    gaps = [above(solved(c, "auto", time_limit=5), c["value"]) for c in cases(kind="optimum")]
    row("cases", "mean", "least", "greatest")
    row(len(gaps), *(f"{gap:.5f}" for gap in (fmean(gaps), min(gaps), max(gaps))))


def proofs() -> None:
    """`exact` on HiGHS, with 120 s, on every seventh case that they proved."""
    row("instance", "vehicle", "drones", "status", "% above", "s", "their s")
    for case in cases(kind="optimum")[::7]:
        result = solved(case, "exact", time_limit=120)
        named = (case[name] for name in ("instance", "vehicle", "drones"))
        gap = f"{above(result, case['value']):.5f}"
        row(*named, result.status, gap, result.seconds, float(case["milp_seconds"]))


def beside_their_heuristic() -> None:
    """`auto` with 30 s, in % above their heuristic.

    At each size, every type of drone is tried with every fleet size, on the ten instances in turn.
    """
    row("customers", "instance", "vehicle", "drones", "auto", "% above")
    for customers in "25", "50", "100":
        gaps = []
        for turn, (vehicle, drones) in enumerate(product(VEHICLES, FLEETS)):
            listed = cases(customers=customers, vehicle=vehicle, drones=drones)
            case = listed[turn % len(listed)]
            result = solved(case, "auto", time_limit=30)
            gaps.append(above(result, case["heuristic"]))
            row(customers, case["instance"], vehicle, drones, result.objective, gaps[-1])
        row(customers, "mean", "", "", "", fmean(gaps))


if __name__ == "__main__":
    main(optima, proofs, beside_their_heuristic)
