"""SciPy's SLSQP: a dense local method, for which cones are smooth rows. It gives no bound."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from truckdrone.models.errors import SolverError
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import Backend, Request, SolverResult
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import StandardForm

#: One iteration takes cubic time, and cannot be interrupted.
MAX_VARIABLES = 620
_OPTIONS = {"maxiter": (int,), "ftol": (float,)}
#: A norm has no slope at 0, so its tip is rounded off: by these shares of the data's size in turn.
_ROUNDINGS = (1e-2, 1e-4, 1e-6, 1e-8)


class Slsqp(Backend):
    name = "slsqp"
    package = "scipy"
    capabilities = frozenset({"cones"})
    option_types = _OPTIONS

    def __init__(self, form: StandardForm, settings: Settings) -> None:
        super().__init__(form, settings)
        if form.column_count > MAX_VARIABLES:
            raise SolverError(
                f"slsqp takes up to {MAX_VARIABLES} variables, and this model has "
                f"{form.column_count:,}; use clarabel"
            )

    def solve(self, request: Request) -> SolverResult:
        form = self.form
        size = float(np.abs(form["constant"]).max(initial=0.0)) or 1.0
        cost = form["cost"] / (np.abs(form["cost"]).max() or 1.0)

        def watch(intermediate_result: Any) -> None:
            if request.deadline.passed:
                raise StopIteration

        x = np.zeros(form.column_count)
        for rounding in _ROUNDINGS:
            constraints = self._constraints(size, rounding)
            result = minimize(
                lambda x: cost @ x,
                x,
                jac=lambda x: cost,
                method="SLSQP",
                bounds=Bounds(form["lower"] / size, form["upper"] / size),
                constraints=constraints,
                callback=watch,
                options=self.options,
            )
            x = result.x
            if request.deadline.passed:
                return SolverResult(request.deadline.reason)
        slack = np.concatenate([[0.0], *(_slack(row, x) for row in constraints)])
        if not slack.min() > -1e-6 or result.status == 9:  # 9: out of iterations
            return SolverResult("solver_limit" if result.status == 9 else "failed")
        return SolverResult("optimal", x * size, float(form["cost"] @ x * size + form.offset))

    def _constraints(self, size: float, rounding: float) -> list[dict[str, Any]]:
        """In unknowns measured in `size`."""
        form, width = self.form, self.form.column_count
        cuts = [np.bincount(cut.columns, cut.coefficients, width) for cut in self.cuts]
        rows = np.vstack([form.linear.toarray(), *cuts])
        lower = np.append(form["row_lower"], [cut.lower for cut in self.cuts]) / size
        upper = np.append(form["row_upper"], [cut.upper for cut in self.cuts]) / size
        equal = lower == upper
        above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
        matrix = np.vstack([rows[above], -rows[below]])
        sides = np.concatenate([lower[above], -upper[below]])

        conic, constant = form.conic, form["constant"] / size
        heads = np.array([cone.start for cone in form.cones], dtype=np.int64)
        cone_of = np.repeat(np.arange(len(heads)), form.cone_sizes)
        in_norm = ~np.isin(np.arange(len(cone_of)), heads)

        def norms(values: Floats) -> Floats:
            return np.sqrt(np.bincount(cone_of, in_norm * values**2, len(heads)) + rounding**2)

        def room(x: Floats) -> Floats:
            values = conic @ x + constant
            return np.concatenate([matrix @ x - sides, values[heads] - norms(values) + rounding])

        def slopes(x: Floats) -> Floats:
            values = conic @ x + constant
            weights = np.where(in_norm, -values / norms(values)[cone_of], 1.0)
            entries = weights, (cone_of, np.arange(len(cone_of)))
            summed = sparse.csr_array(entries, shape=(len(heads), len(cone_of)))
            return np.vstack([matrix, (summed @ conic).toarray()])

        equations = {"fun": lambda x: rows[equal] @ x - lower[equal], "jac": lambda x: rows[equal]}
        return [{"type": "ineq", "fun": room, "jac": slopes}, {"type": "eq", **equations}]


def _slack(constraint: dict[str, Any], x: Floats) -> Any:
    values = constraint["fun"](x)
    return values if constraint["type"] == "ineq" else -np.abs(values)


BACKEND = Slsqp
