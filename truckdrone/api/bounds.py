"""Where a VRPD plan lies between the bounds of Poikonen (2018), Chapter 2."""

from dataclasses import dataclass

from truckdrone.api.checking import AnyResult, replayed
from truckdrone.drivers.core.jit import compiling_off_the_clock
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.vrpd.bracket import lower_bounds, min_max_vrp
from truckdrone.models import vrpd
from truckdrone.models.errors import InputError
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import Limit, convert
from truckdrone.models.routing.features import ANYWHERE, FLEET, admit
from truckdrone.solvers_config.deadline import Deadline


@dataclass(frozen=True)
class Bounds:
    """Bounds on the optimal makespan, by name; and a plan's makespan, if one was given."""

    lower: dict[str, float]
    upper: dict[str, float]
    makespan: float | None = None

    @property
    def position(self) -> float | None:
        """0 if the plan is at the best lower bound, and 1 if it is at the trucks' time alone."""
        low, high = max(self.lower.values(), default=0.0), min(self.upper.values(), default=0.0)
        return (
            None if self.makespan is None or high <= low else (self.makespan - low) / (high - low)
        )

    def __str__(self) -> str:
        rows = [(value, 0, f"lower bound: {name}") for name, value in self.lower.items()]
        rows += [(value, 2, f"upper bound: {name}") for name, value in self.upper.items()]
        if self.makespan is not None:
            way = "" if self.position is None else f", {self.position:.0%} of the way up"
            rows.append((self.makespan, 1, f"THE PLAN{way}"))
        return "\n".join(f"{value:12.6g}  {name}" for value, _, name in sorted(rows))


def bounds(
    instance: Instance, result: AnyResult | None = None, /, *, time_limit: float = 30
) -> Bounds:
    """Solve the problems that bound a VRPD's optimal makespan from below and above.

    Args:
        instance: An instance of ``"vrpd"``.
        result: A valid plan to place between the bounds, as a result, its file, or the bare plan.
        time_limit: The seconds for all solves. One that is cut short gives a weaker bound.

    Returns:
        An object with the `lower` and `upper` bounds by name, the plan's `makespan`, and its
        `position` between the best of them, from 0 to 1.
    """
    if not isinstance(instance, vrpd.Instance) or instance.problem != "vrpd":
        raise InputError("these bounds are for instances of vrpd")
    admit(instance, FLEET | ANYWHERE, "`bounds`")
    makespan = None
    if result is not None:
        verdict = replayed(instance, result)
        makespan = verdict.figures.get("makespan", verdict.objective)
    run = Run(Deadline(convert("time_limit", Limit, time_limit)))
    with run.deadline.catching_interrupts(), compiling_off_the_clock(run):
        alone = min_max_vrp(instance, run.share(1 / 4))
        upper = {} if alone is None else {"min-max VRP": alone}
        return Bounds(lower_bounds(instance, run), upper, makespan)
