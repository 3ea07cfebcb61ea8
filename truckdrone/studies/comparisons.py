"""Paired comparisons of the ways of solving, and their virtual best."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from statistics import fmean
from typing import Any

import numpy as np

from truckdrone.models.parameters import unknown
from truckdrone.studies.summary import (
    AGREEMENT,
    RESOLUTION,
    Row,
    charged_seconds,
    grouped,
    primal_gap,
    series,
    summarise,
    varying_options,
)

LEVEL, UNDECIDED = 0.05, "not shown"
#: Up to this many ways are all compared with each other, and more are compared with the first.
_MOST_FOR_ALL_PAIRS = 4
#: A time or a count of nodes wins if the other is more than this many times as large.
MARGIN = 1.1
Runs = dict[str, list[Row]]
Measure = Callable[[Row], float | None]


def _seconds(row: Row) -> float | None:
    """A run that did not finish counts as its time limit, and without one says nothing."""
    limit = row["time_limit"] or math.inf
    finished = row["stop_reason"] in ("completed", "model_infeasible")
    seconds = min(row["seconds"], limit) if finished else limit
    return max(seconds, RESOLUTION) if math.isfinite(seconds) else None


def _nodes(row: Row) -> float | None:
    """An unfinished tree would count for the slower solver."""
    return max(row["nodes"], 1) if row["status"] == "optimal" and row["nodes"] is not None else None


def _objective(row: Row) -> float | None:
    """As a multiple of the best that any cell found, in a way that also suits negative values."""
    if row["objective"] is None or not row["best found"]:
        return None
    return float(1 + (row["objective"] - row["best found"]) / abs(row["best found"]))


#: Each with the logarithm of the ratio that makes a win.
_MEASURES: dict[str, tuple[Measure, float]] = {
    "seconds": (_seconds, math.log(MARGIN)),
    "nodes": (_nodes, math.log(MARGIN)),
    "objective": (_objective, AGREEMENT),
}


def _ways(rows: Sequence[Row]) -> dict[str, Runs]:
    """By its label, the runs of each way of solving on each instance."""
    ran = [row for row in rows if row["status"] != "skipped"]
    ways = series(ran, varying_options(ran))
    return {way: grouped(own, lambda row: row["instance_digest"]) for way, own in ways.items()}


def _pairs(ways: dict[str, Runs], baseline: str | None) -> Iterator[tuple[str, str]]:
    """Each a way, and the one that it is set against."""
    if baseline is not None and baseline not in ways:
        raise unknown("baseline", baseline, [f"'{way}'" for way in ways])
    if baseline is not None:
        yield from ((way, baseline) for way in ways if way != baseline)
        return
    met = set()
    for first, second in combinations(ways, 2):
        if second not in met and ways[first].keys() & ways[second].keys():
            yield second, first
            met |= {second} if len(ways) > _MOST_FOR_ALL_PAIRS else set()


def _log_ratios(own: Runs, other: Runs, measure: Measure) -> tuple[Any, str]:
    """One for each instance: its seeds and swept parameters are no independent evidence.

    With a single instance, there is one for each seed and permutation.
    """

    def mean_log(runs: Sequence[Row]) -> float:
        return fmean(math.log(measure(row) or math.nan) for row in runs)

    shared = [case for case in own if case in other]
    single = len({own[case][0]["instance"] for case in shared}) == 1

    def unit_of(row: Row) -> Any:
        return (row["seed"], row["permutation"]) if single else None

    units = defaultdict(list)
    for case in shared:
        ours, theirs = (grouped(runs[case], unit_of) for runs in (own, other))
        for unit in (unit for unit in ours if unit in theirs):
            if not math.isnan(ratio := mean_log(ours[unit]) - mean_log(theirs[unit])):
                units[unit or own[case][0]["instance"]].append(ratio)
    ratios = np.array([*map(fmean, units.values())])
    return np.where(np.abs(ratios) <= AGREEMENT, 0.0, ratios), "runs" if single else "instances"


def comparisons(rows: Sequence[Row], baseline: str | None = None) -> list[Row]:
    """A line for each pair of ways and each measure in which the two ever differ."""
    from scipy import stats

    ways, lines = _ways(rows), list[Row]()
    for way, against in _pairs(ways, baseline):
        for name, (measure, margin) in _MEASURES.items():
            logs, unit = _log_ratios(ways[way], ways[against], measure)
            if len(logs) < 2 or not logs.any():
                continue
            half = stats.t.ppf(1 - LEVEL / 2, len(logs) - 1) * logs.std(ddof=1) / len(logs) ** 0.5
            low, ratio, high = np.exp(logs.mean() + np.array([-half, 0, half])).tolist()
            line: Row = {"way": way, "against": against, "measure": name, "over": unit}
            line |= {"pairs": len(logs), "ratio": ratio, "from": low, "to": high}
            line |= {"wins": int((logs < -margin).sum()), "losses": int((logs > margin).sum())}
            lines.append(line | {"p": float(stats.wilcoxon(logs[logs != 0]).pvalue)})
    adjusted = stats.false_discovery_control([line["p"] for line in lines]) if lines else []
    for line, p in zip(lines, adjusted, strict=True):
        verdict = "better" if line["ratio"] < 1 else "worse"
        line |= {"adjusted p": float(p), "verdict": verdict if p <= LEVEL else UNDECIDED}
    return lines


def virtual_best(rows: Sequence[Row]) -> list[Row]:
    """The summary of a way that would know, for each instance, which of the others to choose.

    It chooses by the means over the seeds, since to choose a lucky seed would need more knowledge.
    """

    def merit(runs: list[Row]) -> tuple[float, ...]:
        gap = fmean(primal_gap(row["objective"], row["best found"] or 0.0) for row in runs)
        unproven = fmean(row["status"] not in ("optimal", "infeasible") for row in runs)
        seconds = fmean(map(charged_seconds, runs))
        return gap if gap > AGREEMENT else 0.0, unproven, seconds

    ways, options, chosen = _ways(rows).values(), varying_options(rows), []
    for case in dict.fromkeys(row["instance_digest"] for row in rows):
        if len(rivals := [runs[case] for runs in ways if case in runs]) > 1:
            chosen += [
                row
                | {
                    "contender": (row["problem"], "virtual best", "", "", ""),
                    "settings": {k: v for k, v in row["settings"].items() if k not in options},
                }
                for row in min(rivals, key=merit)
            ]
    return summarise(chosen, by_time_limit=False)
