"""A cheap stand-in for the user's function: a weighted sum of totals and of terms by customer."""

from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, compiled, inlined
from truckdrone.drivers.variants.timetable import Timetable
from truckdrone.models.geometry import Floats, Ints

#: What a term makes of each customer. The later ones compare the time of service with a mark.
TIME, TIME_SQUARED, FLOWN, SERVED = PLAIN = range(4)
LATE, EARLY, LATE_SQUARED, EARLY_SQUARED, IS_LATE, IS_EARLY, LATEST = MARKED = range(4, 11)


class Terms(NamedTuple):
    """A row for each term, and a column for each node."""

    shapes: Ints
    weights: Floats
    marks: Floats


class Estimate(NamedTuple):
    #: The factors of the timetable's `figures`.
    factors: Floats
    terms: Terms


def _vectorised(function: Any) -> Any:
    return compiled(function, _nrt=False, fastmath={"nnan", "nsz", "reassoc"})


@_vectorised
def _term(shape: int, weights: Floats, marks: Floats, times: Floats, flags: Any) -> float:
    total = 0.0
    if shape == LATEST:
        for j in range(len(times)):
            total = max(total, abs(weights[j]) * (times[j] - marks[j]))
        return total if weights.sum() > 0 else -total
    for j in range(len(times)):
        beyond = (
            marks[j] - times[j]
            if shape in (EARLY, EARLY_SQUARED, IS_EARLY)
            else times[j] - marks[j]
        )
        if shape in (FLOWN, SERVED):
            total += weights[j] * flags[j]
        elif shape in (IS_LATE, IS_EARLY):
            total += weights[j] * (beyond > 0)
        elif shape in (TIME_SQUARED, LATE_SQUARED, EARLY_SQUARED):
            total += weights[j] * max(beyond, 0.0) ** 2
        else:
            total += weights[j] * max(beyond, 0.0)
    return total


@inlined
def _term_of(terms: Terms, k: int, table: Timetable) -> float:
    flags = table.flown if terms.shapes[k] == FLOWN else table.served
    return _term(terms.shapes[k], terms.weights[k], terms.marks[k], table.served_at, flags)


@bare_kernel
def write_terms(terms: Terms, table: Timetable, values: Floats) -> None:
    for k in range(len(terms.shapes)):
        values[k] = _term_of(terms, k, table)


@inlined
def estimated(estimate: Estimate, table: Timetable) -> float:
    """Up to a constant."""
    total = 0.0
    for k in range(len(table.figures)):
        total += estimate.factors[k] * table.figures[k]
    for k in range(len(estimate.terms.shapes)):
        total += _term_of(estimate.terms, k, table)
    return total
