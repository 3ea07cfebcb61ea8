"""A user's own problem: one of ours with other parameters, another objective or further rules."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from truckdrone.models.errors import InputError, TruckdroneError, failure_of
from truckdrone.models.instance import Instance
from truckdrone.models.schedule import Schedule
from truckdrone.models.verdict import Verdict

__all__ = ["Schedule", "Variant"]

#: A rule that is broken, and optionally by how much.
Violation = str | tuple[str, float]


class Variant:
    """Subclass this to state your own problem.

    `base` names one of the bundled problems. Each annotated class attribute is a parameter. Define
    `objective` or `violations` or both, by which plans are judged. For proofs, and for a base that
    is no routing problem, also define `build(self, instance)` or `build(self, instance, order)`,
    which returns the Pyomo model.
    """

    base: ClassVar[str]

    def objective(self, instance: Any, schedule: Schedule) -> float:
        """The value to minimise.

        Args:
            instance: The instance, with the base problem's parameters and the table's columns.
            schedule: The base problem's replay of a valid plan. It has totals such as `makespan`,
                arrays by node such as `served_at`, and the `activities` and the `plan`.
        """
        return schedule.base_objective

    def violations(self, instance: Any, schedule: Schedule) -> Iterable[Violation]:
        """A sentence for each rule that the plan breaks. The arguments are those of `objective`.

        A pair of the sentence and the amount by which the rule is broken guides the search better.
        """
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


def own_rules(instance: Instance) -> bool:
    variant = instance.variant
    return variant is not None and type(variant).violations is not Variant.violations


def keeps_base_problem(instance: Instance) -> bool:
    """Do the base problem's objective and rules hold, so that its best plans are still the best?"""
    return not (own_rules(instance) or own_objective(instance))


def _failure(instance: Instance, method: str, error: Exception) -> InputError:
    name = f"{instance.problem}.{method}"
    if isinstance(error, TruckdroneError):
        return InputError(f"{name} failed: {error}")
    return failure_of(name, error)


def objective_of(instance: Instance, schedule: Schedule) -> float:
    """The variant's objective, or an error that names what is wrong with it."""
    try:
        value = instance.variant.objective(instance, schedule)
    except Exception as error:
        raise _failure(instance, "objective", error) from error
    if isinstance(value, (float, Real)) and math.isfinite(value):  # the first test is the quicker
        return float(value)
    infinite = bool(isinstance(value, Real) and value == math.inf)
    raise InputError(
        f"{instance.problem}.objective must return a finite number, but returned {value!r}"
        + "; state a rule in `violations` instead" * infinite
    )


def _is_pair(found: Any) -> bool:
    pair = isinstance(found, tuple) and len(found) == 2
    return pair and isinstance(found[0], str) and isinstance(found[1], (float, Real))


def violations_of(instance: Instance, schedule: Schedule) -> Iterator[tuple[str, float]]:
    """Each of the variant's rules that is broken, with the amount. A bare sentence counts as 1."""
    try:
        broken: Any = instance.variant.violations(instance, schedule) or ()
        single = isinstance(broken, str) or _is_pair(broken) or not isinstance(broken, Iterable)
        for found in [broken] if single else broken:
            if isinstance(found, str):
                yield found, 1.0
            elif _is_pair(found) and 0 <= found[1] < math.inf:
                yield found
            else:
                break
        else:
            return
    except Exception as error:
        raise _failure(instance, "violations", error) from error
    raise InputError(
        f"{instance.problem}.violations must yield sentences, or pairs of a sentence and a finite "
        f"amount above 0, for the rules that are broken; not {found!r}"
    )


def judged(instance: Instance, plan: Any, verdict: Verdict) -> Verdict:
    """The base problem's `verdict` on a plan, under the instance's variant if it has one."""
    if instance.variant is None or not verdict:
        return verdict
    schedule = Schedule(instance, plan, verdict)
    doubt = ", but by an amount of 0: yield a rule only if it is broken"
    if reasons := [own + doubt * (not by) for own, by in violations_of(instance, schedule)]:
        return Verdict(tuple(f"{reason} (a rule of {instance.problem})" for reason in reasons))
    value = objective_of(instance, schedule)
    figures = {"makespan": schedule.makespan} if own_objective(instance) else {}
    return replace(verdict, objective=value, figures={**figures, **verdict.figures})
