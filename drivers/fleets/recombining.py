"""Solve the set-partitioning model over a pool of routes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from truckdrone.drivers.core.building import chosen, set_start
from truckdrone.drivers.core.run import Run
from truckdrone.formulations.vrpd import partitioning
from truckdrone.formulations.vrpd.partitioning import Column
from truckdrone.models.errors import SolverError
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.registry import takes_warm_start
from truckdrone.solvers_config.session import DriverSession

#: The integer model first gets so many columns, and twice as many each time after that. A solver's
#: time grows much faster than their number.
_FIRST_COLUMNS = 400
#: A choice is better only by more than this share, which rounding explains.
_TIED = 1e-9


def cheapest_choice(
    columns: Sequence[Column],
    known: list[int],
    customers: Sequence[int],
    vehicles: Mapping[int, int],
    prizes: Mapping[int, float],
    run: Run,
) -> list[int]:
    """The columns of the best plan that is found in time. Those that are `known` make a plan.

    The relaxation over all columns ranks them by their reduced costs.
    """
    build = partial(partitioning.build, customers=customers, vehicles=vehicles, prizes=prizes)
    try:
        with run.deadline.abortable():
            relaxed: Any = build(columns)
            session = DriverSession(relaxed, run.settings)
        bound = session.solve_by(run.deadline, relax=True).objective
        reduced = np.array([session.reduced_cost(own) for own in relaxed.chooses.values()])
        run.record.solver = session.solver
        run.count("pooled_routes", len(columns))
        ranked, count = np.argsort(reduced, kind="stable").tolist(), _FIRST_COLUMNS
        while bound is not None:
            kept = list(dict.fromkeys([*known, *ranked[:count]]))
            with run.deadline.abortable():
                model: Any = build([columns[r] for r in kept])
                engine = open_engine(model, run.settings)
            set_start(model.chooses, range(len(known)))
            served = {j for r in known for j in columns[r].customers}
            for j, skips in model.skips.items():
                skips.set_value(int(j not in served))
            cost = model.cost()
            start = engine.current_values() if takes_warm_start(run.settings) else None
            solution = engine.solve(run.deadline, start=start)
            if solution.values is not None and solution.objective < cost * (1 - _TIED):
                engine.load(solution.values)
                known, cost = [kept[r] for r in chosen(model.chooses)], solution.objective
            # No cheaper plan has a column whose reduced cost is beyond the gap.
            if (
                count >= len(ranked)
                or bound + reduced[ranked[count]] >= cost
                or run.deadline.passed
            ):
                break
            count *= 2
    except OutOfTime:
        pass
    except SolverError as error:
        if not run.deadline.passed:
            run.note(f"the routes were not recombined: {error}")
    return known
