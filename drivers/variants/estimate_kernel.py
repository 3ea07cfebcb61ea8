"""A cheap stand-in for the user's function: a weighted sum of totals and of terms by customer."""

from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, compiled, inlined
from truckdrone.drivers.variants.timetable import Timetable
from truckdrone.models.geometry import Flags, Floats, Ints

#: What a term makes of each customer. The later ones compare the time of service with a mark.
TIME, TIME_SQUARED, TIME_IF_FLOWN, FLOWN, SERVED = PLAIN = range(5)
LATE, EARLY, LATE_SQUARED, EARLY_SQUARED, IS_LATE, IS_EARLY, LATEST = MARKED = range(5, 12)


class Terms(NamedTuple):
    """A row for each term, and a column for each node."""

    shapes: Ints
    weights: Floats
    marks: Floats
    #: By term: are its marks nodes, with whose times of service the customers' are compared?
    paired: Flags


class Estimate(NamedTuple):
    #: The factors of the timetable's `figures`.
    factors: Floats
    terms: Terms


def _vectorised(function: Any) -> Any:
    return compiled(function, _nrt=False, fastmath={"nnan", "nsz", "reassoc"})


@inlined
def _shaped(shape: int, beyond: float) -> float:
    """Of the time by which a service is after its mark."""
    beyond = -beyond if shape in (EARLY, EARLY_SQUARED, IS_EARLY) else beyond
    if shape in (IS_LATE, IS_EARLY):
        return 1.0 if beyond > 0 else 0.0
    beyond = max(beyond, 0.0)
    return beyond * beyond if shape in (TIME_SQUARED, LATE_SQUARED, EARLY_SQUARED) else beyond


@_vectorised
def _term(
    shape: int, weights: Floats, marks: Floats, paired: bool, times: Floats, flags: Any
) -> float:
    total = 0.0
    if shape == LATEST:
        for j in range(len(times)):
            total = max(total, abs(weights[j]) * (times[j] - marks[j]))
        return total if weights.sum() > 0 else -total
    if paired:
        for j in range(len(times)):
            total += weights[j] * _shaped(shape, times[j] - times[int(marks[j])])
    elif shape in (TIME_IF_FLOWN, FLOWN, SERVED):
        for j in range(len(times)):
            total += weights[j] * flags[j] * (times[j] if shape == TIME_IF_FLOWN else 1.0)
    else:
        for j in range(len(times)):
            total += weights[j] * _shaped(shape, times[j] - marks[j])
    return total


@inlined
def _term_of(terms: Terms, k: int, table: Timetable) -> float:
    shape, times = terms.shapes[k], table.served_at
    flags = table.served if shape == SERVED else table.flown
    return _term(shape, terms.weights[k], terms.marks[k], terms.paired[k], times, flags)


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
