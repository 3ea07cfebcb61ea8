"""Choose among given routes: a set-partitioning model of the VRPD with the least cost."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo


class Column(NamedTuple):
    """A truck's route with its flights, or some work of a drone from the depot."""

    cost: float
    customers: Sequence[int]
    #: The vehicles that it draws on, and how much of one it takes up.
    kind: int
    share: float


def build(
    columns: Sequence[Column],
    customers: Sequence[int],
    vehicles: Mapping[int, int],
    prizes: Mapping[int, float],
) -> pyo.ConcreteModel:
    """Column r costs c_r, and takes the share a_r of one of the K_k vehicles of its kind k.

    A customer j with a prize p_j may be left out.
    """
    m = pyo.ConcreteModel("VRPD, set partitioning")
    m.solver_profile = "neighbourhood"
    m.COLUMNS = pyo.RangeSet(0, len(columns) - 1, doc="R")
    m.chooses = pyo.Var(m.COLUMNS, domain=pyo.Binary, doc="λ_r")
    m.skips = pyo.Var(list(prizes), bounds=(0, 1), doc="z_j")
    serving, drawing = defaultdict(list), defaultdict(list)
    for r, column in enumerate(columns):
        drawing[column.kind].append(column.share * m.chooses[r])
        for j in column.customers:
            serving[j].append(m.chooses[r])

    m.cost = pyo.Objective(
        expr=pyo.quicksum(column.cost * m.chooses[r] for r, column in enumerate(columns))
        + pyo.quicksum(prize * m.skips[j] for j, prize in prizes.items()),
        doc="Σ c_r λ_r + Σ p_j z_j",
    )

    @m.Constraint(customers, doc="Σ λ_r over the columns with j, + z_j = 1")
    def served_once(m: Any, j: int) -> Any:
        return pyo.quicksum(serving[j]) + (m.skips[j] if j in prizes else 0) == 1

    @m.Constraint(list(drawing), doc="Σ a_r λ_r ≤ K_k")
    def within_the_fleet(m: Any, k: int) -> Any:
        return pyo.quicksum(drawing[k]) <= vehicles[k]

    return m
