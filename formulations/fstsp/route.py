"""The part that the strong models share: one route for the truck, which reaches every sortie."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.models.fstsp import Instance
from truckdrone.models.routing.features import ONE_ROUTE, admit


def entering(flow: Any, j: int, node: int) -> Any:
    return sum(flow[j, a, node] for a in flow.model().NODES if (j, a, node) in flow)


def leaving(flow: Any, j: int, node: int) -> Any:
    return sum(flow[j, node, b] for b in flow.model().NODES if (j, node, b) in flow)


def add_drives(m: Any, instance: Instance) -> None:
    """Add `m.drives`, which enters and leaves each customer who is not `m.flown`."""
    admit(instance, ONE_ROUTE | {"time_windows"}, "a model with one path for the truck")
    m.NODES = pyo.Set(initialize=range(instance.end + 1), doc="N")
    m.CUSTOMERS = pyo.Set(initialize=instance.customers, doc="C")
    m.ARCS = pyo.Set(initialize=instance.arcs, dimen=2, doc="A")
    m.drives = pyo.Var(m.ARCS, domain=pyo.Binary, doc="x_ab")
    forbid_closed_arcs(m.drives, instance)
    m.flown = pyo.Var(m.CUSTOMERS, domain=pyo.Binary, doc="f_j: redundant, but good to branch on")

    arriving, departing = defaultdict(list), defaultdict(list)
    for (a, b), drives in m.drives.items():
        departing[a].append(drives)
        arriving[b].append(drives)

    @m.Expression(m.NODES, doc="v_b = Σ_a x_ab")
    def visits(m: Any, b: int) -> Any:
        return sum(arriving[b]) if b else 1

    @m.Constraint(m.CUSTOMERS, doc="v_j + f_j = 1")
    def served_once(m: Any, j: int) -> Any:
        return sum(arriving[j]) + m.flown[j] == 1

    @m.Constraint(range(instance.end), doc="Σ_b x_ab = v_a")
    def truck_leaves_again(m: Any, a: int) -> Any:
        if not (departing[a] or arriving[a]):
            return pyo.Constraint.Skip
        return sum(departing[a]) == (sum(arriving[a]) if a else 1)


def add_truck_route(m: Any, instance: Instance, escort: Callable[[int, int, int], Any]) -> None:
    """Add the truck's route to a model that has `m.flies`.

    `escort(j, a, b)` is 1 if the truck drives from a to b during the flight to j.
    """
    add_drives(m, instance)
    launched_from, serving = defaultdict(list), defaultdict(list)
    for (i, j, _), flies in m.flies.items():
        launched_from[j, i].append(flies)
        serving[j].append(flies)

    @m.Constraint(m.CUSTOMERS, doc="f_j = Σ_ik y_ijk")
    def flown_on_a_sortie(m: Any, j: int) -> Any:
        return m.flown[j] == sum(serving[j])

    if instance.sparse:
        _add_ranks(m, instance)
        return

    m.APPROACH_ARCS = pyo.Set(
        initialize=[(j, a, b) for j in m.CUSTOMERS for a, b in m.ARCS if a != j],
        dimen=3,
        doc="(j, a, b)",
    )
    m.approaches = pyo.Var(m.APPROACH_ARCS, bounds=(0, 1), doc="a_jab: on the way to j")

    # No subtours: a unit flow from the depot reaches each customer, or the launch of its flight.
    @m.Constraint(
        m.CUSTOMERS, range(1, instance.end + 1), doc="a_j in - a_j out = 1 where j's parcel leaves"
    )
    def approach_ends_at_service(m: Any, j: int, node: int) -> Any:
        net = entering(m.approaches, j, node) - leaving(m.approaches, j, node)
        return net == (m.visits[j] if node == j else sum(launched_from[j, node]))

    @m.Constraint(m.APPROACH_ARCS, doc="a_jab + e_jab ≤ x_ab")
    def approach_follows_truck(m: Any, j: int, a: int, b: int) -> Any:
        return m.approaches[j, a, b] + escort(j, a, b) <= m.drives[a, b]


def _add_ranks(m: Any, instance: Instance) -> None:
    """On a sparse graph most of the route is settled, and a flow per customer would be wasted."""
    end = instance.end
    m.rank = pyo.Var(m.NODES, bounds=(0, end), doc="u_i")

    @m.Constraint(m.ARCS, doc="u_b ≥ u_a + 1 if x_ab = 1")
    def truck_goes_forward(m: Any, a: int, b: int) -> Any:
        return m.rank[a] - m.rank[b] + (end + 1) * m.drives[a, b] <= end

    @m.Constraint(m.ARCS, doc="x_ab + x_ba ≤ v_a")
    def truck_does_not_turn_back(m: Any, a: int, b: int) -> Any:
        if (b, a) not in m.ARCS:
            return pyo.Constraint.Skip
        return m.drives[a, b] + m.drives[b, a] + m.flown[a] <= 1


def add_overlaps(
    m: Any, instance: Instance, waiting: Mapping[int, Any], launches: Mapping[int, Any]
) -> Any:
    """Add `m.overlap`, the part of each launch that is done during a wait; return its sum.

    By node, `waiting` is the truck's wait for a flight that lands there, and `launches` is 1 if
    one leaves from there.
    """
    m.RELAUNCH_NODES = pyo.Set(initialize=sorted(waiting.keys() & launches.keys()), doc="K")
    m.overlap = pyo.Var(m.RELAUNCH_NODES, domain=pyo.NonNegativeReals, doc="o_k")

    @m.Constraint(m.RELAUNCH_NODES, doc="o_k ≤ the truck's wait at k")
    def overlap_lies_in_the_wait(m: Any, k: int) -> Any:
        return m.overlap[k] <= waiting[k]

    @m.Constraint(m.RELAUNCH_NODES, doc="o_k ≤ s_L if a flight leaves from k")
    def overlap_is_part_of_a_launch(m: Any, k: int) -> Any:
        return m.overlap[k] <= instance.launch_times[k] * launches[k]

    return sum(m.overlap.values())


def refuse_windows(instance: Instance) -> None:
    """For users' copies of the formulations, which call this in place of `admit`."""
    admit(instance, ONE_ROUTE | {"truck_revisits"}, "this formulation")


def require_one_launch_per_stop(instance: Instance) -> None:
    """Likewise."""
    admit(instance, ONE_ROUTE | {"truck_revisits", "time_windows"}, "this formulation")
