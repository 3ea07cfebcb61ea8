"""SciPy's `milp`, which wraps its own copy of HiGHS."""

import math
import re
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from truckdrone.solvers_config.backend import Backend, Request, SolverResult, SolverStatus
from truckdrone.solvers_config.detaching import interruptible
from truckdrone.solvers_config.logs import printed_from_c

#: By HiGHS's own status. SciPy's has a node limit as a failure, and a faulty model as infeasible.
_STATUSES: dict[int, SolverStatus] = {
    7: "optimal",
    8: "infeasible",
    9: "infeasible_or_unbounded",
    10: "unbounded",
    13: "time_limit",
    **dict.fromkeys([11, 12, 14, 16], "solver_limit"),
}
_OPTIONS = {
    **dict.fromkeys(["disp", "presolve"], (bool,)),
    "node_limit": (int,),
    **dict.fromkeys(["mip_rel_gap", "mip_abs_gap", "mip_feasibility_tolerance"], (int, float)),
}


def _in_a_new_thread(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """HiGHS keeps a pool of workers for each thread that calls it, and SciPy cannot end one.

    After a fork the pool has lost its workers, and HiGHS would wait for them forever. A new thread
    has no pool, whatever the program has solved before.
    """
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments, **keywords).result()


class Scipy(Backend):
    name = "scipy"
    package = "scipy"
    capabilities = frozenset({"integers"})
    option_types = _OPTIONS

    def solve(self, request: Request) -> SolverResult:
        if self.settings.log is None:
            return self._solve(request, {})
        with printed_from_c(self.settings.log):
            return self._solve(request, {"disp": True})

    def _solve(self, request: Request, logging: dict[str, Any]) -> SolverResult:
        from scipy.optimize import Bounds, LinearConstraint, milp

        form = self.form
        # The offset rides on a fixed column, so that the gap is measured on the true objective.
        width = form.column_count + 1
        linear = form.linear
        linear.resize(form.row_count, width)
        rows = [LinearConstraint(linear, form["row_lower"], form["row_upper"])]
        for cut in self.cuts:
            row = sparse.csr_array(
                (cut.coefficients, cut.columns, [0, len(cut.columns)]), (1, width)
            )
            rows.append(LinearConstraint(row, cut.lower, cut.upper))
        shared = {"mip_rel_gap": self.settings.gap, "random_seed": self.settings.seed}
        shared |= {"threads": 1, **logging}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unrecognized options")  # they go on to HiGHS
            solve = partial(
                _in_a_new_thread,
                milp,
                np.append(form["cost"], form.offset),
                integrality=np.append(form.integer & (not request.relax), False),
                bounds=Bounds(np.append(form["lower"], 1.0), np.append(form["upper"], 1.0)),
                constraints=rows,
                options=shared | self.options | {"time_limit": request.deadline.remaining},
            )
            searches = form.integer.any() and not request.relax
            result = interruptible(solve, request.deadline) if searches else solve()
        if result is None:
            return SolverResult(request.deadline.reason)
        status = re.search(r"HiGHS Status (\d+)", result.message)
        solution = SolverResult(_STATUSES.get(int(status[1]) if status else -1, "failed"))
        if result.x is not None:
            solution.values, solution.objective = result.x[:-1], result.fun
            solution.nodes = result.mip_node_count or 0
            if searches:
                solution.bound = result.mip_dual_bound
            else:
                solution.bound = result.fun if result.success else -math.inf
        return solution


BACKEND = Scipy
