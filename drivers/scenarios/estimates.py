"""Statistics of a sample of independent scenarios, with 95% confidence intervals."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats

_Z = NormalDist().inv_cdf(0.975)


class Estimate(NamedTuple):
    """A statistic, and the ends of its 95% confidence interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.5g} ({self.low:.5g} to {self.high:.5g})"


def _rank(count: int, level: float) -> int:
    """Of the least value that has this share of the sample at or below it."""
    return min(max(math.ceil(level * count - 1e-9) - 1, 0), count - 1)


def tail_terms(values: Floats, level: float) -> Floats:
    """Their mean is the CVaR (Rockafellar & Uryasev, 2000), and their spread gives its error."""
    rank = _rank(len(values), level)
    threshold = np.partition(values, rank)[rank]
    terms: Floats = threshold + np.maximum(values - threshold, 0.0) / (1 - level)
    return terms


def cvar(values: Any, level: float = 0.95) -> float:
    """The conditional value at risk: the mean of the largest values.

    Args:
        values: A number for each scenario, such as a simulation's `makespans`.
        level: The share of the scenarios that is left out. With 0, the result is the mean.
    """
    values = np.asarray(values, dtype=float)
    if not 0 <= level < 1:
        raise InputError(f"level must be a number from 0 to below 1, not {level!r}")
    if values.ndim != 1 or not len(values):
        raise InputError(f"cvar needs a number for each scenario, not the shape {values.shape}")
    return float(tail_terms(values, level).sum()) / len(values)


def mean_of(values: Floats) -> Estimate:
    """One scenario says nothing of the error, so its interval has no ends."""
    mean, count = float(values.mean()), len(values)
    error = _Z * float(values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.inf
    return Estimate(mean, mean - error, mean + error)


def quantile_of(values: Floats, level: float) -> Estimate:
    """The interval lies between two order statistics, and has no end where those run out."""
    count = len(values)
    ordered = np.concatenate([[-math.inf], np.sort(values), [math.inf]])
    error = _Z * math.sqrt(count * level * (1 - level))
    low, high = math.floor(level * count - error), math.ceil(level * count + error) + 1
    ranks = _rank(count, level) + 1, max(low, 0), min(high, count + 1)
    return Estimate(*(float(ordered[rank]) for rank in ranks))


def share_of(happens: Any) -> Estimate:
    """With Wilson's interval, which also holds for an event that was never seen."""
    share, weight = float(np.mean(happens)), _Z**2 / len(happens)
    centre, error = share + weight / 2, math.sqrt(weight * (share * (1 - share) + weight / 4))
    low, high = (centre - error) / (1 + weight), (centre + error) / (1 + weight)
    return Estimate(share, min(max(low, 0.0), share), max(min(high, 1.0), share))
