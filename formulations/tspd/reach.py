"""The constant C of Poikonen (2018), Section 3.4.5: the most nodes on a drive within endurance.

The dissertation leaves the model to a supplement; this one is ours.
"""

from itertools import permutations
from typing import Any

import pyomo.environ as pyo

from truckdrone.models.fstsp import Instance

MAX_CUSTOMERS = 200


def build(instance: Instance) -> pyo.ConcreteModel:
    """The path with the most nodes that the truck can drive within the endurance e."""
    tau, size = instance.legs, instance.end + 1
    limit = min(max(instance.time_aloft, 0.0), tau.max() * size)

    m = pyo.ConcreteModel("TSP-D, reach")
    m.NODES = pyo.Set(initialize=range(size), doc="N")
    m.ARCS = pyo.Set(
        initialize=[
            (i, j)
            for i, j in permutations(m.NODES, 2)
            if i != instance.end and j != 0 and tau[i, j] <= limit
        ],
        dimen=2,
        doc="A",
    )
    m.starts = pyo.Var(m.NODES, domain=pyo.Binary, doc="s_j")
    m.drives = pyo.Var(m.ARCS, domain=pyo.Binary, doc="x_ij")
    m.position = pyo.Var(m.NODES, bounds=(1, size), doc="u_j")

    @m.Expression(m.NODES, doc="v_j = s_j + Σ_i x_ij")
    def visits(m: Any, j: int) -> Any:
        return m.starts[j] + sum(m.drives[i, j] for i in m.NODES if (i, j) in m.ARCS)

    m.minus_nodes = pyo.Objective(expr=-sum(m.visits.values()), doc="-C")
    m.one_start = pyo.Constraint(expr=sum(m.starts.values()) == 1, doc="Σ s = 1")

    @m.Constraint(doc="Σ τ x ≤ e")
    def within_endurance(m: Any) -> Any:
        driving = sum(tau[arc] * m.drives[arc] for arc in m.ARCS)
        return driving <= limit if len(m.ARCS) else pyo.Constraint.Skip

    @m.Constraint(m.NODES, doc="v_j ≤ 1")
    def visits_once(m: Any, j: int) -> Any:
        return m.visits[j] <= 1

    @m.Constraint(m.NODES, doc="Σ_j x_ij ≤ v_i")
    def leaves_only_if_visited(m: Any, i: int) -> Any:
        return sum(m.drives[i, j] for j in m.NODES if (i, j) in m.ARCS) <= m.visits[i]

    @m.Constraint(m.ARCS, doc="u_i - u_j + 1 ≤ |N| (1 - x_ij)")
    def no_subtour(m: Any, i: int, j: int) -> Any:
        return m.position[i] - m.position[j] + 1 <= size * (1 - m.drives[i, j])

    return m
