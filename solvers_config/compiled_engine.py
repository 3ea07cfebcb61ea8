"""An engine on a built-in solver, which is given the model's standard form."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.solvers_config import guidance
from truckdrone.solvers_config.backend import Backend, Capability, Request, SolverResult
from truckdrone.solvers_config.compiler import CompiledModel
from truckdrone.solvers_config.declarations import user_cuts_of
from truckdrone.solvers_config.engine import Engine, Progress, Separator
from truckdrone.solvers_config.registry import choose, refusal
from truckdrone.solvers_config.scaling import Scaling
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.standard_form import Row
from truckdrone.solvers_config.tolerances import FINE_ENOUGH, better_of, less_tolerance

#: Each solve rules out one order of penalties, and models seldom have more than two.
_MOST_SOLVES = 4
#: Moving values onto the bounds that they nearly touch changes an objective by less than this.
_ROUNDED_VALUES = 1e-5
#: Where costs cancel a huge constant, solvers lose about this share of that constant.
_CANCELLING = 1e-11
#: A solver has told what presolve left within this many pieces of its log.
_KEPT_PIECES = 1000
#: A user's cut counts as violated from this amount, in the solver's units.
_VIOLATED = 1e-6
#: The row 0 <= -1.
_NEVER = Row(np.zeros(1, np.int64), np.zeros(1), -math.inf, -1.0)


def _keeping(kept: list[str], log: Callable[[str], object], text: str) -> None:
    if len(kept) < _KEPT_PIECES:
        kept.append(text)
    log(text)


class CompiledEngine(Engine):
    def __init__(self, compiled: CompiledModel, settings: Settings, relaxed: bool = False) -> None:
        """With `relaxed`, the solver need only take the model's continuous relaxation."""
        self.compiled, self.variables, self.sign = compiled, compiled.variables, compiled.sign
        self.affine = not compiled.non_affine
        form = compiled.form
        wanted: dict[Capability, object] = {
            "integers": form.integer.any() and not relaxed,
            "SOS sets": form.ordered_sets and not relaxed,
            "cones": form.cone_sizes,
            "quadratic objective": form.hessian is not None,
            "several threads": settings.threads > 1,
        }
        self._needs = {capability for capability, needed in wanted.items() if needed}
        backend = choose(settings, self._needs)
        self.solver, self.capabilities = backend.name, backend.capabilities
        self._initial, self._impossible = self.current_values(), form.impossible
        self._parameter_values: Floats | None = None
        self._scaling = Scaling(form, self._initial, settings.clocks_start)
        #: The start of the present solve's log.
        self._logged: list[str] = []
        if settings.log is not None:
            settings = replace(settings, log=partial(_keeping, self._logged, settings.log))
        self._hand_over(backend, settings, [])

    @property
    def nonzeros(self) -> int | None:
        return int(np.count_nonzero(self.compiled.form["entries"]))

    def _hand_over(self, backend: type[Backend], settings: Settings, cuts: list[Row]) -> None:
        self._base, self._slopes = self._scaling.following(self.compiled.base, self.compiled.slopes)
        self.backend = backend(self._scaling.form, settings)
        self.backend.cuts = cuts

    def update(self, values: Floats) -> None:
        self._parameter_values = values
        if self.affine:  # one product, straight to the numbers that the solver reads
            form = self._scaling.form
            form.numbers[form.varying] = self._base + self._slopes @ values
        else:
            self.compiled.update(values)
            self._scaling.refresh()
        if self._scaling.outgrown and not self.backend.cuts:  # cuts are held in the old units
            self.compiled.update(values)
            self._scaling = Scaling(self.compiled.form, self._initial)
            self._hand_over(type(self.backend), self.backend.settings, [])

    def add_cuts(self, constraints: Sequence[Any]) -> None:
        self.backend.cuts += self._rows(constraints)

    def _rows(self, constraints: Sequence[Any]) -> list[Row]:
        rows = [self._scaling.scale_row(self.compiled.row(cut)) for cut in constraints]
        return [_NEVER if row.impossible else row for row in rows]

    def _solve(self, request: Request, lazy: Separator | None) -> SolverResult:
        request.rough &= not self._scaling.lowers_costs
        if request.start is not None:
            self._require("warm start")
            form = self._scaling.form
            request.start = np.clip(
                self._scaling.scale(request.start), form["lower"], form["upper"]
            )
        if lazy is not None:
            self._require("lazy cuts")
            request.lazy = lambda values: self._rows(lazy(self._scaling.unscale(values)))
        if request.progress is not None:
            request.progress = partial(self._report, request.progress)
        if not self.backend.searches(request):
            return self._refined(request)
        self._logged.clear()
        result = self._guided(request)
        pattern = self.backend.presolved_in_log
        if pattern and (size := re.search(pattern, "".join(self._logged))):
            rows, columns = int(size["rows"]), int(size["columns"])
            result.figures |= {"presolved_constraints": rows, "presolved_variables": columns}
        return result

    def _guided(self, request: Request) -> SolverResult:
        """With the model's priorities and user cuts, as far as the backend takes them."""
        model, yielded = self.compiled.model, 0
        if "priorities" in self.capabilities:
            request.priorities = guidance.priorities(model, self.compiled.column_of)
        if "user cuts" not in self.capabilities or user_cuts_of(model) is None:
            return self._refined(request)

        def separate(values: Floats) -> list[Row]:
            nonlocal yielded
            self.load(self._scaling.unscale(values))
            found = guidance.yielded_user_cuts(model)
            # CPLEX would ask again without end for as long as it is given any.
            rows = self._rows(list(found.user_cuts.values()))
            rows = [row for row in rows if row.violation(values) > _VIOLATED]
            yielded += len(rows)
            return rows

        before = [variable.value for variable in self.variables]
        try:
            result = self._refined(replace(request, user_cuts=separate))
        finally:
            for variable, value in zip(self.variables, before, strict=True):
                variable.set_value(value, skip_validation=True)
        result.figures["user_cuts"] = yielded
        return result

    def _refined(self, request: Request) -> SolverResult:
        """Solve, and solve again in other units while those could give a better answer."""
        best, settled = self._solve_once(request)
        latest, request.rough = best, False
        for _ in range(_MOST_SOLVES - 1):
            if settled or request.deadline.passed:
                break
            if latest.values is not None and not self._fit_objective(latest.values):
                break
            latest, settled = self._solve_once(request)
            best = latest if settled and latest.status == "optimal" else better_of(best, latest)
        best.objective += self._scaling.hidden_offset
        best.bound += self._scaling.hidden_offset
        if "root_bound" in best.figures:
            root_bound = best.figures["root_bound"] + self._scaling.hidden_offset
            best.figures["root_bound"] = min(root_bound, best.bound)
        return best

    def _report(self, progress: Progress, objective: float, bound: float, nodes: int) -> None:
        unit, offset = self._scaling.objective_unit, self._scaling.hidden_offset
        progress(objective * unit + offset, bound * unit + offset, nodes)

    def _solve_once(self, request: Request) -> tuple[SolverResult, bool]:
        """The result in the user's units, and whether other units could not improve on it."""
        scaling, unit = self._scaling, self._scaling.objective_unit
        result = self._in_solver_units(request)
        if result.status == "infeasible":
            result.bound = math.inf
        if result.values is not None:
            result.values = scaling.unscale(result.values)
        if result.pool:
            result.pool = [scaling.unscale(values) for values in result.pool]
        result.objective *= unit
        result.bound *= unit
        if "root_bound" in result.figures:
            result.figures["root_bound"] *= unit
        tolerance = unit * max(self.backend.tolerance, _CANCELLING * abs(scaling.form.offset))
        settled = tolerance <= FINE_ENOUGH * abs(result.objective)
        if result.values is not None and (scaling.lowers_costs or not settled):
            self._update_original()
            shown, result.objective = result.objective, scaling.value_of(result.values)
            settled &= math.isclose(shown, result.objective, rel_tol=_ROUNDED_VALUES)
        return less_tolerance(result, tolerance), settled or result.status != "optimal"

    def _in_solver_units(self, request: Request) -> SolverResult:
        if self._impossible:
            return SolverResult("infeasible")
        if not self.variables:
            return self._without_unknowns()
        result = self.backend.solve(request)
        if result.status != "infeasible_or_unbounded":
            return result
        form = self._scaling.form
        aimless = replace(form, numbers=form.numbers.copy(), hessian=None)
        aimless["cost"][:] = 0.0
        backend = type(self.backend)(aimless, self.backend.settings)
        backend.cuts, backend.columns = self.backend.cuts, self.backend.columns
        status = backend.solve(replace(request, progress=None)).status
        if status == "infeasible_or_unbounded":  # without costs, it cannot be unbounded
            return SolverResult("infeasible")
        return SolverResult("unbounded" if status == "optimal" else status)

    def _update_original(self) -> None:
        """An affine update reaches the scaled form alone."""
        if self._parameter_values is not None:
            self.compiled.update(self._parameter_values)

    def _fit_objective(self, values: Floats) -> bool:
        self._update_original()
        changed = self._scaling.fit_objective(values)
        if changed:
            self._hand_over(type(self.backend), self.backend.settings, self.backend.cuts)
        return changed

    def multipliers(self, constraint: str) -> Floats | None:
        duals, cones = self.backend.cone_duals(), self.compiled.form.cones
        if duals is None or constraint not in self.compiled.cones_named:
            return None
        rows = [row for cone in self.compiled.cones_named[constraint] for row in cones[cone][1:]]
        return -(duals * self._scaling.dual_units[self.compiled.form.row_count :])[rows]

    def _require(self, capability: Capability) -> None:
        if capability not in self.capabilities:
            raise refusal(self.solver, self._needs | {capability})

    def _without_unknowns(self) -> SolverResult:
        form = self._scaling.form
        if (form["row_lower"] > 1e-9).any() or (form["row_upper"] < -1e-9).any():
            return SolverResult("infeasible")
        return SolverResult("optimal", np.empty(0), form.offset, form.offset)
