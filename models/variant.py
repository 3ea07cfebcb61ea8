"""A user's own problem: one of ours with other parameters, another objective or further rules."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from truckdrone.models.errors import InputError, TruckdroneError, failure_of
from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.models.routing.shapes import document_of
from truckdrone.models.timeline import service_times
from truckdrone.models.verdict import Activity, Verdict


class Schedule:
    """What the base problem's checker makes of a valid plan."""

    def __init__(self, instance: Instance, plan: Any, verdict: Verdict) -> None:
        self._instance, self._plan = instance, plan
        #: What each vehicle does: `vehicle`, `kind`, `start`, `end`, `origin`, `site` and `line`.
        self.activities: tuple[Activity, ...] = verdict.timeline
        #: The plan's value in the base problem.
        self.base_objective: float = verdict.objective or 0.0
        #: When the last vehicle is done.
        self.makespan: float = max((activity.end for activity in self.activities), default=0.0)

    @cached_property
    def served_at(self) -> Floats:
        """By node, when its service begins."""
        return service_times(self._instance, self.activities)

    @cached_property
    def plan(self) -> dict[str, Any]:
        """In the shape of a result's JSON."""
        plan: dict[str, Any] = document_of(self._instance, self._plan)
        return plan


class Variant:
    """Subclass this to state your own problem.

    `base` names one of the bundled problems. Each annotated class attribute is a parameter. Define
    `build(self, instance)`, or `build(self, instance, order)`, which returns the Pyomo model; and
    `objective` or `violations` or both, by which plans are judged.
    """

    base: ClassVar[str]

    def objective(self, instance: Any, schedule: Schedule) -> float:
        """The value to minimise.

        Args:
            instance: The instance, with the base problem's parameters and the table's columns.
            schedule: The base problem's replay of a valid plan. It has `makespan`, `served_at` by
                node, `activities`, `plan` and `base_objective`.
        """
        return schedule.base_objective

    def violations(self, instance: Any, schedule: Schedule) -> Iterable[str]:
        """A sentence for each rule that the plan breaks. The arguments are those of `objective`."""
        return ()

    def random_columns(self, instance: Any, rng: np.random.Generator) -> Mapping[str, Any]:
        """For generated instances: by the name of a column, a number for each customer.

        Args:
            instance: The generated instance, as yet without those columns.
            rng: The NumPy generator from which to draw them.
        """
        return {}


def own_objective(instance: Instance) -> bool:
    variant = instance.variant
    return variant is not None and type(variant).objective is not Variant.objective


def keeps_base_problem(instance: Instance) -> bool:
    """Do the base problem's objective and rules hold, so that its best plans are still the best?"""
    variant = instance.variant
    own_rules = variant is not None and type(variant).violations is not Variant.violations
    return not (own_rules or own_objective(instance))


def judged(instance: Instance, plan: Any, verdict: Verdict) -> Verdict:
    """The base problem's `verdict` on a plan, under the instance's variant if it has one."""
    variant = instance.variant
    if variant is None or not verdict:
        return verdict
    schedule, step = Schedule(instance, plan, verdict), "violations"
    try:
        broken = variant.violations(instance, schedule) or ()
        reasons = (broken,) if isinstance(broken, str) else tuple(broken)
        step = "objective"
        value = 0.0 if reasons else variant.objective(instance, schedule)
    except TruckdroneError as error:
        raise InputError(f"{instance.problem}.{step} failed: {error}") from error
    except Exception as error:
        raise failure_of(f"{instance.problem}.{step}", error) from error
    for reason in (reason for reason in reasons if not isinstance(reason, str)):
        raise InputError(f"{instance.problem}.violations must yield sentences, not {reason!r}")
    if reasons:
        return Verdict(tuple(f"{reason} (a rule of {instance.problem})" for reason in reasons))
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(
            f"{instance.problem}.objective must return a finite number, but returned {value!r}"
            + "; state a rule in `violations` instead" * (value == math.inf)
        )
    figures = {"makespan": schedule.makespan} if own_objective(instance) else {}
    return replace(verdict, objective=float(value), figures={**figures, **verdict.figures})
