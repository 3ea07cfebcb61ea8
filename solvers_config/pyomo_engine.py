"""`pyomo:NAME`: the model goes as it is, uncompiled, to any solver that Pyomo knows."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.opt import SolverStatus as PyomoStatus
from pyomo.opt import TerminationCondition
from pyomo.util.vars_from_expressions import get_vars_from_components

from truckdrone.models.errors import SolverError, TruckdroneError
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.backend import (
    WITHOUT_SOLUTION,
    Backend,
    Request,
    SolverResult,
    SolverStatus,
)
from truckdrone.solvers_config.backends.highs import reset_thread_pool
from truckdrone.solvers_config.compiler import CompiledModel, assign, only_objective
from truckdrone.solvers_config.components import LOGIC, require_honoured
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.solvers_config.engine import Engine, Separator
from truckdrone.solvers_config.logs import LogStream
from truckdrone.solvers_config.quiet import pyomo_quiet
from truckdrone.solvers_config.registry import BACKENDS, PYOMO_PREFIX, backend_named
from truckdrone.solvers_config.settings import Settings
from truckdrone.solvers_config.tolerances import FINE_ENOUGH, better_of, less_tolerance


class Dialect(NamedTuple):
    """A solver family's names for the shared settings."""

    time_limit: str
    gap: str | None = None
    threads: str | None = None
    seed: str | None = None


DIALECTS = {
    "highs": Dialect("time_limit", "mip_rel_gap", "threads", "random_seed"),
    "gurobi": Dialect("TimeLimit", "MIPGap", "Threads", "Seed"),
    "scip": Dialect("limits/time", "limits/gap", "lp/threads", "randomization/randomseedshift"),
    "cplex": Dialect("timelimit", "mip_tolerances_mipgap", "threads", "randomseed"),
    "xpress": Dialect("timelimit", "miprelstop", "threads", "randomseed"),
    "cbc": Dialect("sec", "ratioGap", "threads", "randomCbcSeed"),
    "glpk": Dialect("tmlim", "mipgap", seed="seed"),
    "ipopt": Dialect("max_cpu_time"),
}
#: The nodes and the iterations, from the solver's own object.
_COUNTS: dict[str, Callable[[Any], tuple[Any, Any]]] = {
    "highs": lambda own: (own.getInfo().mip_node_count, own.getInfo().simplex_iteration_count),
    "gurobi": lambda own: (own.NodeCount, own.IterCount),
    "scip": lambda own: (own.getNTotalNodes(), None),
    "cplex": lambda own: (
        own.solution.progress.get_num_nodes_processed(),
        own.solution.progress.get_num_iterations(),
    ),
    "xpress": lambda own: (own.attributes.nodes, own.attributes.simplexiter),
}
#: A local solver's "optimal" and "infeasible" prove nothing.
_LOCAL = ("ipopt",)
#: Pyomo's interfaces take over the process's output while they solve.
_one_at_a_time = threading.RLock()
_USUAL_ABSOLUTE_GAP = 1e-6
#: A larger multiple of an objective would magnify the noise of the constraints' tolerances.
_MOST_DOUBLINGS = 16
#: Times this, the usual tolerance on an integer is more than 1.
_LARGEST_COEFFICIENT = 1e9
_STATUSES: dict[Any, SolverStatus] = {
    TerminationCondition.optimal: "optimal",
    TerminationCondition.globallyOptimal: "optimal",
    TerminationCondition.infeasible: "infeasible",
    TerminationCondition.infeasibleOrUnbounded: "infeasible_or_unbounded",
    TerminationCondition.unbounded: "unbounded",
    TerminationCondition.maxTimeLimit: "time_limit",
    TerminationCondition.userInterrupt: "interrupted",
    TerminationCondition.resourceInterrupt: "interrupted",
    TerminationCondition.error: "failed",
}


def pyomo_solver(settings: Settings) -> tuple[Any, str]:
    """Pyomo's solver object, and the family that the solver belongs to ("" if unknown)."""
    assert settings.solver is not None
    name = settings.solver.removeprefix(PYOMO_PREFIX)
    with pyomo_quiet():
        solver = pyo.SolverFactory(name) if name else None
        if solver is None or not solver.available(exception_flag=False):
            raise SolverError(f"Pyomo finds no usable solver named {name!r}")
    family = next((family for family in DIALECTS if family in name), "")
    if family in BACKENDS and backend_named(family).state()[0] in ("ready", "licensed"):
        backend_named(family).configured(settings.options_for(family))
    return solver, family


def _components_known_to(solver: Any, name: str) -> list[str]:
    """Most of Pyomo's interfaces skip what they do not know, so only their own word counts."""
    known = list(LOGIC) if "gdpopt" in name else []
    has_capability = getattr(solver, "has_capability", lambda _: False)
    takes_sets = has_capability("sos1") and has_capability("sos2")
    takes_sets |= any(family in name for family in ("gurobi", "scip"))
    return [*known, "SOSConstraint"] if takes_sets else known


class PyomoEngine(Engine):
    def __init__(self, model: Any, settings: Settings, parameters: Sequence[Any] = ()) -> None:
        self._model, self._settings, self._parameters = model, settings, parameters
        self._solver, self._family = pyomo_solver(settings)
        self.solver = str(settings.solver)
        if settings.permutation:
            raise SolverError(f"{self.solver} gets the model as it is written, and not permuted")
        require_honoured(model, self.solver, also=_components_known_to(self._solver, self.solver))
        warm = getattr(self._solver, "warm_start_capable", lambda: False)()
        self.capabilities = frozenset(
            {"integers", "cones", "warm start"} if warm else {"integers", "cones"}
        )
        self.variables = list(
            get_vars_from_components(
                model, (pyo.Constraint, pyo.Objective), include_fixed=False, active=True
            )
        )
        self._objective = only_objective(model)
        self.sign = 1 if self._objective.is_minimizing() else -1
        self._deadline: Deadline | None = None
        # Our profiles switch the absolute gap off, but only for the solvers that we have them for.
        self._tolerance = Backend.tolerance if self._family in BACKENDS else _USUAL_ABSOLUTE_GAP

    def update(self, values: Floats) -> None:
        assign(self._parameters, values)

    def add_cuts(self, constraints: Sequence[Any]) -> None:
        """Nothing to do: each solve reads the whole model."""

    def _solve(self, request: Request, lazy: Separator | None) -> SolverResult:
        deadline, relax, start = request.deadline, request.relax, request.start
        if lazy is not None or (start is not None and "warm start" not in self.capabilities):
            raise SolverError(f"{self.solver} does not handle lazy cuts or a warm start")
        first = self._solve_once(deadline, relax, start)
        if first.status == "unbounded":  # a ray alone does not show that there is a solution
            status = self._solve_for(0 * self._objective.expr, deadline, relax, None).status
            return first if status == "optimal" else SolverResult(status)
        needed = self._tolerance / FINE_ENOUGH
        if first.status != "optimal" or not 0 < abs(first.objective) < needed:
            return first
        # The value is too small for the solver's tolerances, so it gets a multiple of it.
        factor = 2.0 ** min(
            math.ceil(math.log2(4 * needed / abs(first.objective))), _MOST_DOUBLINGS
        )
        second = self._solve_for(factor * self._objective.expr, deadline, relax, start)
        second.objective, second.bound = second.objective / factor, second.bound / factor
        return better_of(first, second)

    def _solve_for(
        self, objective: Any, deadline: Deadline, relax: bool, start: Floats | None
    ) -> SolverResult:
        own = self._objective.expr
        try:
            self._set_objective(objective)
            return self._solve_once(deadline, relax, start)
        finally:
            self._set_objective(own)

    def _set_objective(self, expression: Any) -> None:
        """With a new solver, since HiGHS prints a remark when Pyomo changes its objective."""
        self._objective.expr = expression
        self._solver, self._deadline = pyomo_solver(self._settings)[0], None

    def _solve_once(self, deadline: Deadline, relax: bool, start: Floats | None) -> SolverResult:
        if deadline.passed:
            return SolverResult(deadline.reason)
        for column, variable in enumerate(self.variables):
            given = start is not None and not math.isnan(start[column])
            if given or variable.is_integer():
                value = start[column] if given and start is not None else None
                variable.set_value(value, skip_validation=True)
        try:
            with _one_at_a_time, pyomo_quiet(), self._relaxed() if relax else nullcontext():
                self._listen_for_interrupts(deadline)
                if deadline.passed:
                    return SolverResult(deadline.reason)
                arguments = self._arguments(deadline)
                if start is not None:
                    arguments["warmstart"] = True
                # Not abortable: that could leave Pyomo's capture of the solver's output locked.
                log = self._settings.log
                with nullcontext() if log is None else redirect_stdout(LogStream(log)):
                    results = self._solver.solve(self._model, tee=log is not None, **arguments)
                result = self._result(results)
            if result.status == "interrupted":  # the solver caught Ctrl-C itself
                deadline.interrupt()
            if deadline.passed and result.status in ("solver_limit", "failed"):
                result.status = deadline.reason
            return result
        except Exception as error:
            raise SolverError(f"{self.solver} failed: {error}") from error
        finally:
            if self._family == "highs":
                reset_thread_pool()

    @contextmanager
    def _relaxed(self) -> Iterator[None]:
        """The model without integrality and SOS sets. Its bounds, which may be Params, stay."""
        integers = [(x, x.domain) for x in self.variables if x.is_integer()]
        sets = list(self._model.component_data_objects(pyo.SOSConstraint, active=True))
        ranges = {own.bounds(): None for _, own in integers}
        intervals = {(low, high): pyo.RangeSet(low, high, 0) for low, high in ranges}
        for x, domain in integers:
            x.domain = intervals[domain.bounds()]
        for members in sets:
            members.deactivate()
        try:
            yield
        finally:
            for x, domain in integers:
                x.domain = domain
            for members in sets:
                members.activate()

    def _listen_for_interrupts(self, deadline: Deadline) -> None:
        """Pyomo gives HiGHS no callback, so Python would see Ctrl-C only once it is done."""
        first, self._deadline = self._deadline is None, deadline
        if first and self._family == "highs" and hasattr(self._solver, "set_instance"):
            self._solver.set_instance(self._model)
            highs = getattr(self._solver, "_solver_model", None)
            if hasattr(highs, "cbMipInterrupt"):
                highs.cbMipInterrupt.subscribe(self._poll)  # type: ignore[union-attr]

    def _poll(self, event: Any) -> None:
        assert self._deadline is not None
        event.interrupt(self._deadline.passed and self._deadline.reason == "interrupted")

    def _arguments(self, deadline: Deadline) -> dict[str, Any]:
        settings, seconds = self._settings, min(deadline.remaining, 1e6)
        arguments: dict[str, Any] = {"load_solutions": False}
        options: dict[str, Any] = {}
        if self._family:
            seconds = math.ceil(seconds) if self._family == "glpk" else seconds
            shared = (seconds, settings.gap, settings.threads, settings.seed)
            options = {k: v for k, v in zip(DIALECTS[self._family], shared, strict=True) if k}
        elif math.isfinite(deadline.limit):
            arguments["timelimit"] = seconds
        if self._family == "cbc":
            # Its clock is the processor's unless it is told, and a seed of 0 is the time of day.
            seeds = dict.fromkeys(["randomCbcSeed", "randomSeed"], settings.seed + 1)
            options = {"timeMode": "elapsed"} | options | seeds
        if self._family == "highs":
            reset_thread_pool()
        if self.solver.endswith(("scip_direct", "scip_persistent")):
            # SCIP holds the interpreter, so nobody reads its log: a full pipe would block it.
            options["display/verblevel"] = 0
        return arguments | {"options": options | settings.options_for(self._family or "pyomo")}

    def _result(self, results: Any) -> SolverResult:
        condition = results.solver.termination_condition
        result = SolverResult(_STATUSES.get(condition, "solver_limit"))
        self._count_work(results, result)
        if "terminated by the user" in str(
            getattr(results.solver, "termination_message", "")
        ):  # Gurobi
            result.status, results.solver.status = "interrupted", PyomoStatus.aborted
        if result.status == "infeasible_or_unbounded":
            bounded = compute_bounds_on_expr(self.sign * self._objective.expr)[0] is not None
            result.status = "infeasible" if bounded else "failed"
        if result.status == "infeasible" and (self._family in _LOCAL or self._ill_scaled):
            result.status = "failed"
        if result.status == "infeasible":
            result.bound = math.inf
        if result.status in WITHOUT_SOLUTION:
            return result
        bound = results.problem.lower_bound if self.sign == 1 else results.problem.upper_bound
        result.bound = self.sign * float(bound) if isinstance(bound, int | float) else -math.inf
        found = len(results.solution) and (len(results.solution(0).variable) or not self.variables)
        # Stopped without a solution, CBC hands over that of a relaxation.
        if found and condition != TerminationCondition.intermediateNonInteger:
            if results.solver.status == PyomoStatus.unknown:  # HiGHS, interrupted; Pyomo balks
                results.solver.status = PyomoStatus.aborted
            self._model.solutions.load_from(results, default_variable_value=0)
            result.values = np.nan_to_num(self.current_values())
            self.load(result.values)
            result.objective = self.sign * pyo.value(self._objective)
        proven = result.status == "optimal" and self._family not in ("", *_LOCAL)
        # Of CBC, Pyomo may report the root's bound after a proof.
        own_gap = any(
            name.lower().startswith(("ratio", "allow")) for name in self._settings.options
        )
        if proven and (not math.isfinite(result.bound) or (self._family == "cbc" and not own_gap)):
            result.bound = result.objective - self._settings.gap * abs(result.objective)
        return less_tolerance(result, math.inf if self._ill_scaled else self._tolerance)

    def _count_work(self, results: Any, result: SolverResult) -> None:
        """Pyomo's results hold the counts of only those solvers that it runs as programs."""
        statistics = results.solver.statistics
        nodes = statistics.branch_and_bound.number_of_created_subproblems
        iterations = statistics.black_box.number_of_iterations
        own = getattr(self._solver, "_solver_model", None)
        if own is not None and self._family in _COUNTS:
            with suppress(Exception):  # each has its own error for a count that it does not have
                nodes, iterations = _COUNTS[self._family](own)
        result.nodes = max(0, int(nodes)) if isinstance(nodes, int | float) else None
        if isinstance(iterations, int | float) and iterations >= 0:
            result.figures["iterations"] = int(iterations)

    @cached_property
    def _ill_scaled(self) -> bool:
        """Has a row a coefficient so large that, unscaled, the solver's proofs are worthless?"""
        try:
            entries = CompiledModel(self._model).form["entries"]
        except TruckdroneError:  # the model is beyond our compiler, so its solver has to judge
            return False
        return bool(np.abs(entries).max(initial=0.0) > _LARGEST_COEFFICIENT)
