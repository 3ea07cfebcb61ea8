"""The order of visits, as a model for a fixed order gets to see it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo

from truckdrone.models.instance import Instance


class Slot(NamedTuple):
    """A Param entry that holds `rule(visit, *rest)` for the visit at `position` (from 0)."""

    component: Any
    position: int
    rule: Callable[..., Any]
    rest: tuple[Any, ...]

    @property
    def entry(self) -> Any:
        return self.component[(self.position + 1, *self.rest) if self.rest else self.position + 1]


class Order:
    """Visits 1 to n. A visit is a target's node, or for MDRP-HC a sortie's tuple of nodes.

    A model that learns about the visits only through `len` and `param` is compiled once per
    length and then given new numbers. One that reads `sizes` is compiled once per shape, and one
    that looks at the visits themselves is built anew for every order.
    """

    def __init__(self, visits: Sequence[Any], *, blank: bool = False) -> None:
        """With `blank`, Params get no values, so that a builder cannot copy them unnoticed."""
        self._visits, self._blank = tuple(visits), blank
        self.slots: list[Slot] = []
        self.revealed: Literal["length", "shape", "visits"] = "length"

    @classmethod
    def as_listed(cls, instance: Instance) -> "Order":
        """The targets in the input's order, each on a sortie of its own."""
        return cls(instance.listed_order())

    def __len__(self) -> int:
        return len(self._visits)

    def __iter__(self) -> Iterator[Any]:
        self.revealed = "visits"
        return iter(self._visits)

    @property
    def sizes(self) -> dict[int, int]:
        """The number of targets on each sortie k."""
        self.revealed = "visits" if self.revealed == "visits" else "shape"
        return {k: len(visit) for k, visit in enumerate(self._visits, 1)}

    def param(self, rule: Callable[..., Any], *more: Sequence[Any], **keywords: Any) -> Any:
        """A mutable Param whose entry [k, *rest] is `rule(k-th visit, *rest)`, rest from `more`."""
        index = [(k, *rest) for k in range(1, len(self) + 1) for rest in product(*more)]
        return self._param(index, rule, keywords)

    def param_per_target(
        self, rule: Callable[..., Any], *more: Sequence[Any], **keywords: Any
    ) -> Any:
        """For sorties: the entry [k, p, *rest] is `rule(k-th sortie, p, *rest)`, with p from 0."""
        index = [
            (k, *rest) for k, size in self.sizes.items() for rest in product(range(size), *more)
        ]
        return self._param(index, rule, keywords)

    def _param(self, index: list[Any], rule: Callable[..., Any], keywords: dict[str, Any]) -> Any:
        keys = [key if len(key) > 1 else key[0] for key in index]
        if not self._blank:
            values = (float(rule(self._visits[k - 1], *rest)) for k, *rest in index)
            keywords = keywords | {"initialize": dict(zip(keys, values, strict=True))}
        component = pyo.Param(keys, mutable=True, **{"domain": pyo.Reals} | keywords)
        self.slots += [Slot(component, k - 1, rule, tuple(rest)) for k, *rest in index]
        return component
