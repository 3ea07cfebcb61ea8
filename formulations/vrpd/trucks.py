"""What the fleet's models share: a path for each truck, and the makespan."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import pyomo.environ as pyo

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.windows import day_start

Neighbours = dict[int, list[int]]
#: Beyond so many times its usual size, such a model takes gigabytes and gives no plan.
_OVERSIZED = 2


def neighbours(pairs: Iterable[tuple[int, int]]) -> tuple[Neighbours, Neighbours]:
    """By node, the nodes before it and the nodes after it."""
    before, after = defaultdict(list), defaultdict(list)
    for i, j in pairs:
        after[i].append(j)
        before[j].append(i)
    return before, after


def homes_of(instance: RoutingInstance) -> list[RoutingInstance]:
    """The instance as each depot sees it, with that depot as the nodes 0 and c + 1."""
    if not instance.further_depots:
        return [instance]
    return [
        own.overriding(model_is_extended=instance.model_is_extended) for own in instance.by_depot
    ]


def moving(m: Any, travels: Any, t: int, i: int, j: int) -> Any:
    """`travels` is 1 on an arc of truck t. The arc from depot to depot counts only if t is used."""
    stays = (i, j) == (0, m.NODES.last()) and hasattr(m, "is_used_if_it_leaves")
    return travels - (1 - m.used[t]) if stays else travels


def add_trucks(m: Any, instance: RoutingInstance, legs: Floats, trucks: int) -> None:
    """Each truck t drives one path from depot to depot, whose arcs take the times `legs`."""
    add_trucks_of_depots(m, instance, [legs], [trucks])


def add_trucks_of_depots(
    m: Any, instance: RoutingInstance, legs: list[Floats], trucks: list[int]
) -> None:
    """`add_trucks`, with the times and the number of trucks for each depot."""
    customers, end = instance.customers, instance.end
    m.TRUCKS = pyo.RangeSet(sum(trucks), doc="T")
    depots = dict(enumerate((at for at, count in enumerate(trucks) for _ in range(count)), 1))
    m.depot_of_truck = depots
    m.NODES = pyo.RangeSet(0, end, doc="N")
    m.ARCS = pyo.Set(initialize=instance.arcs, dimen=2, doc="A")
    before, after = neighbours(m.ARCS)
    m.drives = pyo.Var(m.TRUCKS, m.ARCS, domain=pyo.Binary, doc="x_tij")
    m.clocks_start = start = day_start(instance)
    m.done = pyo.Var(m.TRUCKS, domain=pyo.NonNegativeReals, bounds=(start, None), doc="Z_t")
    m.makespan = pyo.Var(domain=pyo.NonNegativeReals, bounds=(start, None), doc="Z")

    @m.Expression(m.TRUCKS, m.NODES, doc="v_tj = Σ_i x_tij")
    def visits(m: Any, t: int, j: int) -> Any:
        return sum(m.drives[t, i, j] for i in before[j]) if j else 1

    if instance.idle_trucks_stay:
        m.used = pyo.Var(
            m.TRUCKS, bounds=(0, 1), doc="o_t, 1 if truck t or its drones serve anyone"
        )

        @m.Constraint(m.TRUCKS, doc="o_t ≥ Σ x_t0j over the customers j")
        def is_used_if_it_leaves(m: Any, t: int) -> Any:
            return m.used[t] >= sum(m.drives[t, 0, j] for j in after[0] if j != end)

    @m.Constraint(m.TRUCKS, range(end), doc="Σ_j x_tij = v_ti")
    def leaves_what_it_visits(m: Any, t: int, i: int) -> Any:
        return sum(m.drives[t, i, j] for j in after[i]) == m.visits[t, i]

    @m.Constraint(m.TRUCKS, doc="Z_t ≥ Σ τ_ij x_tij")
    def drives_take_time(m: Any, t: int) -> Any:
        times = (legs[depots[t]][arc] * moving(m, m.drives[t, arc], t, *arc) for arc in m.ARCS)
        return m.done[t] >= start + sum(times)

    @m.Constraint(m.TRUCKS, doc="Z ≥ Z_t")
    def all_are_done(m: Any, t: int) -> Any:
        return m.makespan >= m.done[t]

    # A depot's trucks are alike, so they are numbered by the first customer that they visit.
    @m.Constraint(range(2, sum(trucks) + 1), customers, doc="v_tj ≤ Σ v_t-1,i over i < j")
    def trucks_in_order(m: Any, t: int, j: int) -> Any:
        # A user's additions may tell them apart, and a neighbourhood holds their numbers.
        if instance.model_is_extended or instance.sparse or depots[t] != depots[t - 1]:
            return pyo.Constraint.Skip
        return m.visits[t, j] <= sum(m.visits[t - 1, i] for i in range(1, j))


def add_parcels(m: Any, instance: RoutingInstance, unloads: Callable[[int, int, int], Any]) -> None:
    """Each parcel rides from the depot to where it leaves its truck, so there is no subtour.

    `unloads(truck, parcel, node)` is 1 if that happens at that customer.
    """
    customers = instance.customers
    m.LOADED_ARCS = pyo.Set(
        initialize=[(i, j) for i, j in m.ARCS if j in customers], dimen=2, doc="into a customer"
    )
    before, after = neighbours(m.LOADED_ARCS)
    m.carries = pyo.Var(
        m.TRUCKS, customers, m.LOADED_ARCS, domain=pyo.NonNegativeReals, doc="f_tpij"
    )

    @m.Constraint(m.TRUCKS, customers, customers, doc="f_tp in - f_tp out = 1 where p is unloaded")
    def parcel_stays_aboard(m: Any, t: int, parcel: int, j: int) -> Any:
        arriving = sum(m.carries[t, parcel, i, j] for i in before[j])
        leaving = sum(m.carries[t, parcel, j, k] for k in after[j])
        return arriving - leaving == unloads(t, parcel, j)

    @m.Constraint(m.carries.index_set(), doc="f_tpij ≤ x_tij")
    def parcel_follows_the_truck(m: Any, t: int, parcel: int, i: int, j: int) -> Any:
        return m.carries[t, parcel, i, j] <= m.drives[t, i, j]


def add_own_parcels(m: Any, instance: RoutingInstance) -> None:
    """For trucks without drones."""
    add_parcels(m, instance, lambda t, parcel, j: m.visits[t, j] if parcel == j else 0)


def useful_trucks(instance: RoutingInstance) -> int:
    """If they are alike, one more than there are customers stands for all that stay idle."""
    return (
        instance.general.trucks
        if instance.model_is_extended
        else min(instance.general.trucks, instance.end)
    )


def useful_drones(instance: RoutingInstance, count: int) -> int:
    """If they are alike, no plan needs more than one for each customer."""
    return count if instance.model_is_extended else min(count, len(instance.customers))


def refuse_oversized(instance: RoutingInstance, most_customers: int) -> None:
    """For a model that is always built whole. A user's own builder has no other guard."""
    if len(instance.customers) > (most := _OVERSIZED * most_customers):
        raise InputError(
            f"the bundled model is meant for up to {most_customers} customers and is built for up "
            f"to {most}, and this instance has {len(instance.customers):,}"
        )


def limit_duration(m: Any, instance: RoutingInstance) -> None:
    if instance.further_depots or instance.general.depot_drones:
        for t, depot in m.depot_of_truck.items():
            m.done[t].setub(instance.by_depot[depot].windows.due[instance.end])
    elif math.isfinite(latest := instance.windows.due[instance.end]):
        m.back_in_time = pyo.Constraint(expr=m.makespan <= latest, doc="Z ≤ the last depot's due")
