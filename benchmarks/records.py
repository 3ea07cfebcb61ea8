"""Our plans beside the best published values, on the sets in which we beat some."""

import csv
from statistics import fmean

from common import data_folder, main, row

import truckdrone


def _cases(name: str) -> list[dict[str, str]]:
    with (data_folder(name) / "values.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def ha() -> None:
    """`auto` with 10 s on the files of Ha et al., in % above the best of their ten runs."""
    gaps = []
    for case in (case for case in _cases("fstsp-ha") if case["objective"] == "time"):
        instance = truckdrone.read("fstsp", data_folder("fstsp-ha") / case["instance"])
        result = truckdrone.solve(instance, time_limit=10)
        gaps.append(100 * (result.objective / float(case["value"]) - 1))
        row(case["instance"], float(case["value"]), result.objective, gaps[-1])
    row("mean and worst", "", fmean(gaps), max(gaps))


def _records(problem: str, name: str, iterations: int, fewest: int = 0) -> None:
    """A budget of iterations, unlike a time limit, gives the same plan on every run."""
    row("file", "best known", "ours", "% above", "s")
    for case in _cases(name):
        instance = truckdrone.read(problem, data_folder(name) / case["instance"])
        if len(instance.customers) >= fewest and case.get("objective", "time") == "time":
            result, known = truckdrone.solve(instance, iterations=iterations), float(case["value"])
            gap = 100 * (result.objective / known - 1)
            row(case["instance"], known, result.objective, gap, result.seconds)


def ha_repeatably() -> None:
    """The files of Ha et al., with 10 million iterations."""
    _records("fstsp", "fstsp-ha", 10_000_000)


def pdstsp() -> None:
    """The large PDSTSP files, with 4 million iterations."""
    _records("pdstsp", "pdstsp-large", 4_000_000)


def mdrp() -> None:
    """The mothership files of 50 targets and more, with 20 million iterations."""
    _records("mdrp", "mdrp-li", 20_000_000, fewest=50)


if __name__ == "__main__":
    main(ha, ha_repeatably, pdstsp, mdrp)
