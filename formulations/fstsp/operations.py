"""The strongest model here: the truck's route, tiled by operations of constant duration.

Only the truck's arcs and the sorties are integer; they settle the operations. The size is
exponential in the number of customers that the truck can pass during one flight.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.fstsp.columns import RIDE, overlaps, useful_operations
from truckdrone.formulations.fstsp.route import add_truck_route
from truckdrone.models.fstsp import Instance
from truckdrone.models.routing.features import ONE_ROUTE, admit

MAX_CUSTOMERS = 12
HONOURS = ONE_ROUTE


def build(instance: Instance) -> pyo.ConcreteModel:
    """Cover the truck's route by operations. The model is ours, on the idea of Agatz et al.
    (2018).

    An operation o = (j, i, ..., k) has the truck drive from i to k while the drone serves j, and
    takes the constant time t_o. So the model needs no clock and no big-M.
    """
    admit(instance, HONOURS, "`operations`")
    duration = useful_operations(instance)

    m = pyo.ConcreteModel("Truck and drone, operations")
    m.gives_bounds = instance.variant is None  # it lists only what the least makespan needs
    m.solver_profile = "tight"
    m.OPERATIONS = pyo.Set(initialize=list(duration), dimen=None, doc="(j, i, ..., k)")
    m.uses = pyo.Var(m.OPERATIONS, domain=pyo.NonNegativeReals, doc="u_o")

    by_sortie, by_arc, by_end, escorting = (defaultdict[Any, list[Any]](list) for _ in range(4))
    for (j, *path), use in m.uses.items():
        if j != RIDE:
            by_sortie[path[0], j, path[-1]].append(use)
        if path[0] != path[-1]:
            by_end[path[-1]].append(use)
            for arc in pairwise(path):
                by_arc[arc].append(use)
                escorting[j, *arc].append(use)

    m.SORTIES = pyo.Set(initialize=list(by_sortie), dimen=3, doc="P")
    m.flies = pyo.Var(m.SORTIES, domain=pyo.Binary, doc="y_ijk")
    add_truck_route(m, instance, escort=lambda j, a, b: sum(escorting[j, a, b]))

    m.makespan = pyo.Objective(
        expr=sum(duration[o] * m.uses[o] for o in m.OPERATIONS) - overlaps(m, instance, m.uses),
        doc="Σ t_o u_o - Σ o_k",
    )

    @m.Constraint(m.ARCS, doc="x_ab = Σ u_o over the operations that drive a to b")
    def arc_lies_in_an_operation(m: Any, a: int, b: int) -> Any:
        return m.drives[a, b] == sum(by_arc[a, b])

    @m.Constraint(m.SORTIES, doc="y_ijk = Σ u_o over the operations with that flight")
    def sortie_is_an_operation(m: Any, i: int, j: int, k: int) -> Any:
        return m.flies[i, j, k] == sum(by_sortie[i, j, k])

    @m.Constraint(m.SORTIES, doc="y_iji ≤ Σ u_o over the operations that end at i")
    def out_and_back_needs_a_meeting(m: Any, i: int, j: int, k: int) -> Any:
        if i != k or i in (0, instance.end):
            return pyo.Constraint.Skip
        return m.flies[i, j, i] <= sum(by_end[i])

    return m
