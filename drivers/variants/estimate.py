"""Learn a cheap estimate of the user's objective, and of their rules, from calls of them.

It is a regression with few terms, on the differences between plans that follow one another.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from truckdrone.drivers.variants import estimate_kernel as shapes
from truckdrone.drivers.variants.estimate_kernel import Estimate, Terms, write_terms
from truckdrone.drivers.variants.timetable import FIGURES, Timetable
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import parameters_of
from truckdrone.models.routing import RoutingInstance

#: So many of the user's columns, and of their parameters, are tried as weights and as marks.
_MOST_COLUMNS = 5
_MOST_TERMS, _MOST_SAMPLES = 16, 600
#: A term of an inexact estimate has to explain this share of the squared error that is left.
_WORTH_A_TERM = 0.1
#: An estimate is exact if it errs by this share of a usual difference, or by the values' rounding,
_EXACT, _ROUNDING = 1e-7, 1e-12
#: on so many differences per term and so many more.
_PER_TERM, _TO_SPARE = 3, 12
_MAKESPAN = FIGURES.index("makespan")


class Fit(NamedTuple):
    estimate: Estimate
    exact: bool
    #: The share of the differences' squares that it explains.
    explained: float


def columns_of(instance: RoutingInstance) -> list[Floats]:
    """The columns of numbers that the user's code has read."""
    read = (own for own in instance.columns_given.values() if isinstance(own, np.ndarray))
    return [*islice(read, _MOST_COLUMNS)]


def times_of(instance: RoutingInstance) -> Floats:
    """A row by node for each of the user's columns and parameters, any of which may be a time."""
    own = [
        name for name in parameters_of(type(instance)) if name not in instance.offered_parameters
    ]
    values = (getattr(instance, name) for name in own)
    numbers = [value for value in values if type(value) in (int, float) and 0 < value < np.inf]
    rows = columns_of(instance) + [np.full(len(instance.rows), v) for v in numbers[:_MOST_COLUMNS]]
    return np.array(rows, float).reshape(len(rows), len(instance.rows))


def _terms(rows: Iterable[tuple[int, Floats, Floats, bool]], nodes: int) -> Terms:
    kinds, weights, marks, paired = [*zip(*rows, strict=True)] or [(), (), (), ()]
    by_node = np.array([weights, marks], float).reshape(2, len(kinds), nodes)
    return Terms(np.array(kinds, np.int64), by_node[0], by_node[1], np.array(paired, bool))


def _partners(instance: RoutingInstance) -> Iterator[Floats]:
    """For each column that has been read and holds ids, their nodes; 0 where it names nobody."""
    for (_, default), cells in islice(instance.columns_given.items(), _MOST_COLUMNS):
        ids = cells if isinstance(cells, tuple) else [f"{cell:g}" for cell in cells]
        nodes = np.array([instance.node_of.get(site, 0) for site in ids], float)
        named = (own for own, cell in zip(ids, cells, strict=True) if cell and cell != default)
        if nodes.any() and all(site in instance.node_of for site in named):
            yield nodes


def only_totals(factors: Floats, nodes: int) -> Estimate:
    return Estimate(factors, _terms([], nodes))


def _possible_terms(instance: RoutingInstance) -> Terms:
    customers = np.isin(np.arange(len(instance.rows)), instance.customers).astype(float)
    finite = [own * customers for own in columns_of(instance) if np.isfinite(own).all()]
    weights = [customers, *finite]
    rows = [(shape, own, 0 * own, False) for shape, own in product(shapes.PLAIN, weights)]
    for marks, shape, own in product(times_of(instance), shapes.MARKED, weights):
        rows.append(
            (shape, own * np.isfinite(marks), np.where(np.isfinite(marks), marks, 0.0), False)
        )
    for nodes, shape in product(_partners(instance), shapes.MARKED[:-1]):
        rows.append((shape, customers * (nodes > 0), nodes, True))
    return _terms(rows, len(customers))


def _select(terms: Floats, wanted: Floats, noise: Floats) -> tuple[list[int], bool]:
    """Add the column that explains most, again and again. Returns them, and if they fit exactly."""
    sizes = np.linalg.norm(terms, axis=0)
    left, error = terms / np.where(sizes > 0, sizes, 1.0), wanted.copy()
    chosen, worthwhile = list[int](), 0
    while not (exact := (np.abs(error) <= noise).all()) and len(chosen) < _MOST_TERMS:
        squares = np.einsum("ij,ij->j", left, left)
        gains = (error @ left) ** 2 / np.where(squares > _EXACT**2, squares, np.inf)
        # Of equals, the makespan and then the simplest are the likeliest to hold for other plans.
        equals = gains >= gains.max() * (1 - _EXACT)
        best = _MAKESPAN if equals[_MAKESPAN] else int(np.argmax(equals))
        if gains[best] == 0:
            break
        worthwhile += worthwhile == len(chosen) and gains[best] > _WORTH_A_TERM * (error @ error)
        chosen.append(best)
        direction = left[:, best] / np.sqrt(squares[best])
        error -= direction * (direction @ error)
        left -= np.outer(direction, direction @ left)
    return chosen if exact else chosen[:worthwhile], bool(exact)


class Samples:
    """The latest plans that were valued: the terms of each, its value and its broken rules."""

    def __init__(self, instance: RoutingInstance) -> None:
        self._terms = _possible_terms(instance)
        self._rows = deque[Floats](maxlen=_MOST_SAMPLES)

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, table: Timetable, value: float, broken: float) -> None:
        row = np.empty(len(FIGURES) + len(self._terms.shapes) + 2)
        row[: len(FIGURES)], row[-2:] = table.figures, (value, broken)
        write_terms(self._terms, table, row[len(FIGURES) :])
        self._rows.append(row)

    def usual_differences(self) -> tuple[float, float]:
        """Of the values and of the amounts broken; 0 where there are none."""
        value, broken = np.abs(np.diff(np.array(self._rows)[:, -2:], axis=0)).T
        return _usual(value), _usual(broken)

    def flatness(self) -> float:
        """The share of the changes in the lanes' times that leave the value as it is."""
        steps = np.diff(np.array(self._rows), axis=0)
        changed = steps[:, FIGURES.index("truck_end")] + steps[:, FIGURES.index("drone_end")] != 0
        return float(np.mean(steps[changed, -2] == 0)) if changed.any() else 0.0

    def fit(self, of_rules: bool = False) -> Fit:
        rows = np.array(self._rows)
        values = rows[:, -1 if of_rules else -2]
        terms, wanted = np.diff(rows[:, :-2], axis=0), np.diff(values)
        terms[np.abs(terms) <= _ROUNDING * np.abs(rows[1:, :-2])] = 0.0
        # A few huge differences must not decide the fit.
        scales = np.abs(wanted) + (_usual(np.abs(wanted)) or 1.0)
        terms, wanted = terms / scales[:, None], wanted / scales
        chosen, exact = _select(terms, wanted, _EXACT + _ROUNDING * np.abs(values).max() / scales)
        sizes = np.linalg.norm(terms[:, chosen], axis=0)
        shares = np.linalg.lstsq(terms[:, chosen] / sizes, wanted)[0]
        factors = np.zeros(terms.shape[1])
        factors[chosen] = np.where(np.abs(shares) > _EXACT, shares, 0.0) / sizes
        error = wanted - terms @ factors
        tested = np.count_nonzero(wanted) >= _PER_TERM * np.count_nonzero(factors) + _TO_SPARE
        explained = 1 - (error @ error) / (wanted @ wanted) if wanted.any() else 0.0
        return Fit(self._estimate(factors), bool(exact and tested), float(explained))

    def _estimate(self, factors: Floats) -> Estimate:
        (kinds, weights, marks, paired), of_terms = self._terms, factors[len(FIGURES) :]
        used = np.flatnonzero(of_terms)
        terms = Terms(kinds[used], weights[used] * of_terms[used, None], marks[used], paired[used])
        return Estimate(factors[: len(FIGURES)].copy(), terms)


def _usual(sizes: Floats) -> float:
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0


def _as_penalties(rules: Estimate) -> Terms:
    """With a reward for being late stated as a penalty for being early, and the other way round."""
    kinds, weights, marks, paired = rules.terms
    steps = (kinds == shapes.IS_LATE) | (kinds == shapes.IS_EARLY)
    turned = steps & (weights.sum(axis=1) < 0)
    kinds = np.where(turned, shapes.IS_LATE + shapes.IS_EARLY - kinds, kinds)
    return Terms(kinds, np.where(turned[:, None], -weights, weights), marks, paired)


def slopes_of(rules: Estimate, price: float) -> Estimate:
    """Where the rules count who is late or early, a price on the time by which they are."""
    kinds, weights, marks, paired = _as_penalties(rules)
    steps = (kinds == shapes.IS_LATE) | (kinds == shapes.IS_EARLY)
    sloped = np.where(kinds == shapes.IS_LATE, shapes.LATE, shapes.EARLY)
    terms = Terms(sloped[steps], price * weights[steps], marks[steps], paired[steps])
    return Estimate(0 * rules.factors, terms)


def openings_of(rules: Estimate) -> Floats:
    """By node, the time before which a service seems to break the rules."""
    kinds, weights, marks, paired = _as_penalties(rules)
    early = np.isin(kinds, (shapes.EARLY, shapes.EARLY_SQUARED, shapes.IS_EARLY)) & ~paired
    return np.asarray((marks * (weights > 0))[early].max(axis=0, initial=0.0))
