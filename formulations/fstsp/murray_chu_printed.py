"""Murray & Chu (2015), equations (1)-(32), as published.

The model admits plans that the paper's prose forbids; `murray_chu` repairs it.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.clocks import declare_clocks
from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.fstsp.two_index import latest_time
from truckdrone.models.fstsp import Instance
from truckdrone.models.routing.features import MURRAY_CHU, admit

MAX_CUSTOMERS = 20
HONOURS = MURRAY_CHU


def latest_return(instance: Instance) -> float:
    """No time in an optimal plan is later: the truck could drive a nearest-neighbour tour."""
    if instance.model_is_extended:  # its best plan may be far slower than that
        return latest_time(instance)
    waiting, at, total = set(instance.customers), 0, 0.0
    while waiting:
        nearest = min(waiting, key=instance.legs[at].__getitem__)
        waiting.remove(nearest)
        at, total = nearest, total + instance.legs[at, nearest]
    return (
        min(float(total + instance.legs[at, instance.end]), instance.latest_end)
        + instance.waiting_room
    )


def build(instance: Instance) -> pyo.ConcreteModel:
    """Murray & Chu (2015), (1)-(32): a route, sorties, and a clock for each vehicle, tied by
    big-M.
    """
    admit(instance, HONOURS, "`murray-chu-printed`")
    c, end = len(instance.customers), instance.end
    tau, tau_drone = instance.legs, instance.drone.matrix + instance.drone_service
    s_launch, s_recover = instance.launch_time, instance.recovery_time
    # The paper's M is `horizon` in every row, which cuts off plans. Each row adds its own terms.
    horizon = latest_return(instance)
    endurance = min(instance.endurance, horizon + s_recover)

    m = pyo.ConcreteModel("FSTSP, Murray & Chu")
    m.NODES = pyo.Set(initialize=range(end + 1), doc="N")
    m.FROM = pyo.Set(initialize=range(end), doc="N0")
    m.TO = pyo.Set(initialize=range(1, end + 1), doc="N+")
    m.CUSTOMERS = pyo.Set(initialize=instance.customers, doc="C")
    m.ELIGIBLE = pyo.Set(initialize=instance.eligible, doc="C'")
    m.ARCS = pyo.Set(initialize=[(i, j) for i in m.FROM for j in m.TO if i != j], doc="(i, j)")
    m.PAIRS = pyo.Set(
        initialize=[(i, j) for i, j in m.ARCS if j != end],
        dimen=2,
        doc="the arcs for which p is defined",
    )
    m.SORTIES = pyo.Set(
        initialize=[
            (i, j, k)
            for i, k in m.ARCS
            for j in m.ELIGIBLE
            if j not in (i, k) and instance.flight(i, j, k) <= instance.endurance * (1 + 1e-12)
        ],
        dimen=3,
        doc="P",
    )

    m.drives = pyo.Var(m.ARCS, domain=pyo.Binary, doc="x (27)")
    m.flies = pyo.Var(m.SORTIES, domain=pyo.Binary, doc="y (28)")
    m.position = pyo.Var(m.TO, bounds=(1, c + 2), doc="u (29)")
    m.truck_time = pyo.Var(m.NODES, domain=pyo.NonNegativeReals, doc="t (30)")
    m.drone_time = pyo.Var(m.NODES, domain=pyo.NonNegativeReals, doc="t' (31)")
    m.precedes = pyo.Var(m.PAIRS, domain=pyo.Binary, doc="p (32)")
    forbid_closed_arcs(m.drives, instance)
    m.truck_time[0].fix(0)  # (24)
    m.drone_time[0].fix(0)  # (25)
    for j in m.CUSTOMERS:
        m.precedes[0, j].fix(1)  # (26)

    # Sums of y over the indices written as None. An empty sum is 0.
    sums: dict[tuple[int | None, ...], list[Any]] = defaultdict(list)
    for i, j, k in m.SORTIES:
        _ = None
        for key in (i, _, _), (_, j, _), (_, _, k), (i, j, _), (_, j, k), (i, _, k):
            sums[key].append(m.flies[i, j, k])
    m.launches = pyo.Expression(m.NODES, rule=lambda m, i: sum(sums[i, None, None]), doc="Σ_jk y")
    m.delivers = pyo.Expression(
        m.CUSTOMERS, rule=lambda m, j: sum(sums[None, j, None]), doc="Σ_ik y"
    )
    m.lands = pyo.Expression(m.TO, rule=lambda m, k: sum(sums[None, None, k]), doc="Σ_ij y")
    m.flies_out = pyo.Expression(m.ARCS, rule=lambda m, i, j: sum(sums[i, j, None]), doc="Σ_k y")
    m.flies_back = pyo.Expression(m.ARCS, rule=lambda m, j, k: sum(sums[None, j, k]), doc="Σ_i y")
    m.flies_between = pyo.Expression(
        m.ARCS, rule=lambda m, i, k: sum(sums[i, None, k]), doc="Σ_j y"
    )
    m.arrives = pyo.Expression(
        m.TO, rule=lambda m, j: sum(m.drives[i, j] for i in m.FROM - {j}), doc="Σ_i x"
    )

    m.makespan = pyo.Objective(expr=m.truck_time[end], doc="(1)")

    @m.Constraint(m.CUSTOMERS, doc="(2)")
    def served_once(m: Any, j: int) -> Any:
        return m.arrives[j] + m.delivers[j] == 1

    m.truck_leaves_depot = pyo.Constraint(expr=sum(m.drives[0, j] for j in m.TO) == 1, doc="(3)")
    m.truck_returns = pyo.Constraint(expr=m.arrives[end] == 1, doc="(4)")

    @m.Constraint(m.ARCS, doc="(5)")
    def no_subtour(m: Any, i: int, j: int) -> Any:
        if i == 0:
            return pyo.Constraint.Skip
        return m.position[i] - m.position[j] + 1 <= (c + 2) * (1 - m.drives[i, j])

    @m.Constraint(m.CUSTOMERS, doc="(6)")
    def truck_leaves_again(m: Any, j: int) -> Any:
        return m.arrives[j] == sum(m.drives[j, k] for k in m.TO - {j})

    @m.Constraint(m.FROM, doc="(7)")
    def one_launch(m: Any, i: int) -> Any:
        return m.launches[i] <= 1

    @m.Constraint(m.TO, doc="(8)")
    def one_landing(m: Any, k: int) -> Any:
        return m.lands[k] <= 1

    @m.Constraint(m.SORTIES, doc="(9) and, for launches from the depot, (10)")
    def truck_visits_both_ends(m: Any, i: int, j: int, k: int) -> Any:
        if i == 0:
            return m.flies[0, j, k] <= m.arrives[k]
        return 2 * m.flies[i, j, k] <= m.arrives[i] + m.arrives[k] - m.drives[0, k]

    @m.Constraint(m.ARCS, doc="(11)")
    def launch_before_landing(m: Any, i: int, k: int) -> Any:
        if i == 0:
            return pyo.Constraint.Skip
        return m.position[k] - m.position[i] >= 1 - (c + 2) * (1 - m.flies_between[i, k])

    @m.Constraint(m.CUSTOMERS, doc="(12)")
    def drone_not_early_at_launch(m: Any, i: int) -> Any:
        return m.drone_time[i] >= m.truck_time[i] - horizon * (1 - m.launches[i])

    @m.Constraint(m.CUSTOMERS, doc="(13)")
    def drone_not_late_at_launch(m: Any, i: int) -> Any:
        return m.drone_time[i] <= m.truck_time[i] + horizon * (1 - m.launches[i])

    @m.Constraint(m.TO, doc="(14)")
    def drone_not_early_at_landing(m: Any, k: int) -> Any:
        return m.drone_time[k] >= m.truck_time[k] - horizon * (1 - m.lands[k])

    @m.Constraint(m.TO, doc="(15)")
    def drone_not_late_at_landing(m: Any, k: int) -> Any:
        return m.drone_time[k] <= m.truck_time[k] + horizon * (1 - m.lands[k])

    @m.Constraint(m.ARCS, doc="(16)")
    def truck_travels(m: Any, h: int, k: int) -> Any:
        service = s_launch * m.launches[k] + s_recover * m.lands[k]
        big_m = horizon + tau[h, k]
        return m.truck_time[k] >= m.truck_time[h] + tau[h, k] + service - big_m * (
            1 - m.drives[h, k]
        )

    @m.Constraint(m.FROM, m.ELIGIBLE, doc="(17)")
    def drone_travels_out(m: Any, i: int, j: int) -> Any:
        if i == j:
            return pyo.Constraint.Skip
        big_m = horizon + tau_drone[i, j]
        return m.drone_time[j] >= m.drone_time[i] + tau_drone[i, j] - big_m * (
            1 - m.flies_out[i, j]
        )

    @m.Constraint(m.ELIGIBLE, m.TO, doc="(18)")
    def drone_travels_back(m: Any, j: int, k: int) -> Any:
        if j == k:
            return pyo.Constraint.Skip
        back = instance.drone[j, k] + s_recover
        return m.drone_time[k] >= m.drone_time[j] + back - (horizon + back) * (
            1 - m.flies_back[j, k]
        )

    @m.Constraint(m.SORTIES, doc="(19)")
    def within_endurance(m: Any, i: int, j: int, k: int) -> Any:
        big_m = horizon + tau_drone[i, j]
        aloft = m.drone_time[k] - (m.drone_time[j] - tau_drone[i, j])
        return aloft <= endurance + big_m * (1 - m.flies[i, j, k])

    m.CUSTOMER_PAIRS = pyo.Set(
        initialize=[(i, j) for i, j in m.PAIRS if i != 0], dimen=2, doc="(i, j)"
    )

    @m.Constraint(m.CUSTOMER_PAIRS, doc="(20)")
    def later_unless_preceding(m: Any, i: int, j: int) -> Any:
        return m.position[i] - m.position[j] >= 1 - (c + 2) * m.precedes[i, j]

    @m.Constraint(m.CUSTOMER_PAIRS, doc="(21)")
    def earlier_if_preceding(m: Any, i: int, j: int) -> Any:
        return m.position[i] - m.position[j] <= -1 + (c + 2) * (1 - m.precedes[i, j])

    @m.Constraint(m.CUSTOMER_PAIRS, doc="(22)")
    def one_precedes(m: Any, i: int, j: int) -> Any:
        return m.precedes[i, j] + m.precedes[j, i] == 1

    @m.Constraint(m.ARCS, m.CUSTOMERS, doc="(23); the paper's l is `later`")
    def lands_before_next_launch(m: Any, i: int, k: int, later: int) -> Any:
        if later in (i, k):
            return pyo.Constraint.Skip
        first = sum(y for y in sums[i, None, k] if y.index()[1] != later)
        second = sum(y for y in sums[later, None, None] if not {i, k} & set(y.index()))
        unmet = 3 - first - second - m.precedes[i, later]
        return m.drone_time[later] >= m.drone_time[k] - horizon * unmet

    declare_clocks(m, m.truck_time, m.drone_time, horizon=horizon, end=m.truck_time[end])
    return m
