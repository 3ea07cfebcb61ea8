"""Run a user's own method, `function(instance, run, *, options...)`, as we run ours."""

import functools
import inspect
import math
import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from numbers import Real
from typing import Any

import msgspec

from truckdrone.catalogue.problem import Method, Problem
from truckdrone.catalogue.user_files import file_and_name, function_in
from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.models.errors import InputError, TruckdroneError, failure_of
from truckdrone.models.instance import Instance
from truckdrone.result import Result
from truckdrone.solvers_config.deadline import OutOfTime

#: A method that ignores the clock is stopped this share of its limit, and these seconds, late.
_LATE_SHARE, _LATE_SECONDS = 0.05, 2.0


class MethodRun:
    """What a user's method is given besides the instance."""

    def __init__(self, problem: Problem, instance: Instance, run: Run, name: str) -> None:
        self._problem, self._instance, self._run, self._name = problem, instance, run, name
        self._best: tuple[float, Any] | None = None
        self._rejected: tuple[str, ...] = ()
        #: For all random choices.
        self.seed = run.settings.seed
        #: The solver and the number of threads that the user has asked for.
        self.solver, self.threads = run.settings.solver, run.settings.threads

    @property
    def time_left(self) -> float:
        """In seconds: infinite without a time limit, and 0 after Ctrl-C."""
        return self._run.deadline.remaining

    def report(
        self, objective: float | None = None, bound: float | None = None, *, plan: Any = None
    ) -> None:
        """Tell of progress. A `plan` is checked, and the best is kept should the method overrun."""
        if isinstance(objective, Mapping) and plan is None:
            objective, plan = None, objective
        if plan is not None:
            typed = self._typed(plan)
            verdict = self._problem.check(self._instance, typed)
            objective, self._rejected = verdict.objective, verdict.reasons or self._rejected
            if objective is not None and (self._best is None or objective < self._best[0]):
                self._best = objective, typed
        self._run.report(
            math.inf if objective is None else objective, -math.inf if bound is None else bound
        )

    def _typed(self, plan: Any) -> Any:
        try:
            plain = msgspec.to_builtins(plan, enc_hook=lambda value: value.tolist())
            return self._problem.typed_plan(self._instance, plain)
        except (msgspec.ValidationError, TypeError, AttributeError) as error:
            raise InputError(f"{self._name} gave no {self._problem.name} plan: {error}") from error

    def _result(self, answer: Any) -> MethodResult[Any]:
        plan, bound = answer, None
        if isinstance(answer, Result):
            plan = answer.plan
        elif isinstance(answer, Mapping) and "plan" in answer:
            plan, bound = answer["plan"], answer.get("bound")
        elif isinstance(answer, tuple) and len(answer) == 2:
            plan, bound = answer
        if bound is not None and not (isinstance(bound, Real) and bound < math.inf):
            raise InputError(f"{self._name} returned the bound {bound!r}, which is no number")
        if bound is not None:
            self._run.note(f"the bound is the word of {self._name}, and has not been checked")
        if plan is None and self._best is None and self._rejected:
            reasons = "; ".join(self._rejected[:5])
            self._run.note(f"the checker rejects every reported plan, the last because {reasons}")
        return MethodResult(
            None if plan is None else self._typed(plan),
            self._run.stop_reason(),
            None if bound is None or bound == -math.inf else float(bound),
            alternatives=() if self._best is None else (self._best[1],),
        )


def find_method(problem: Problem, wanted: Any) -> tuple[str, Method]:
    """The method of this name, FILE.py:FUNCTION or function; and its name for a result."""
    if isinstance(wanted, os.PathLike):
        wanted = os.fspath(wanted)
    if isinstance(wanted, str):
        file, function_name = file_and_name(wanted, default="")
        if file is None:
            return wanted, problem.method(wanted)
        if not function_name:
            raise InputError(f"name the method's function too, as in {file}:FUNCTION")
        name, function = wanted, function_in(file, function_name)
    else:
        name, function = getattr(wanted, "__qualname__", type(wanted).__name__), wanted
    if not _takes_a_run(function):
        raise InputError(
            f"method must be a name, or a function of an instance and a run, which {name} is not; "
            "a function that builds a model goes in formulation="
        )
    return name, Method(_driver(problem, function, name))


def _takes_a_run(function: Any) -> bool:
    try:
        given = inspect.signature(function).bind_partial(None, None).arguments
    except (TypeError, ValueError):
        return False
    return not {"order", "horizon"} & given.keys() and not hasattr(function, "component_objects")


def _driver(problem: Problem, function: Any, name: str) -> Callable[..., MethodResult[Any]]:
    @functools.wraps(function)
    def driver(instance: Instance, run: Run, **options: Any) -> MethodResult[Any]:
        own, answer = MethodRun(problem, instance, run, name), None
        late = run.deadline.with_grace((1 + _LATE_SHARE) * run.deadline.remaining + _LATE_SECONDS)
        try:
            with suppress(OutOfTime), nullcontext() if run.unlimited else late.abortable():
                answer = function(instance, own, **options)
        except TruckdroneError:
            raise
        except Exception as error:
            raise failure_of(name, error) from error
        if answer is None and late.passed:
            run.note(f"{name} ran on past the time limit, and was stopped")
        return own._result(answer)

    return driver
