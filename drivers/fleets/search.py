"""The methods `auto` and `exact`, for any problem with a fleet."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, Generic, TypeVar, cast

from truckdrone.drivers.core.encoding import Encoding
from truckdrone.drivers.core.run import (
    MethodResult,
    PlanT,
    Run,
    Start,
    must_use_model,
    refuse_above,
)
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.fleets.annealing import MAX_CUSTOMERS, anneal, budget_of_auto, quick_rounds
from truckdrone.drivers.fleets.encoding import ENCODING
from truckdrone.drivers.fleets.model import read_schedule
from truckdrone.models.fstsp.lateness import hopeless_window
from truckdrone.models.parameters import Count
from truckdrone.models.vrpd import Instance, Plan, check
from truckdrone.models.windows import day_start

FleetT = TypeVar("FleetT", bound=Instance)
#: With independent schedules for the drones, `auto` attempts a proof up to this many customers.
_PROVABLE = 7


def overload(instance: Instance, run: Run) -> MethodResult[Any] | None:
    """The answer if the parcels plainly do not fit into the trucks, or into the time."""
    weights, drone = instance.weights, instance.independent
    flyable = instance.drone_may_serve & (weights <= drone.payload) & (drone.count > 0)
    if instance.drone.table is None:
        flyable &= 2 * drone.pace * instance.drone[0, range(len(weights))] <= drone.max_flight
    driven = weights * ~flyable
    if driven.max() > instance.max_load:
        run.note(f"the parcel for {instance.ids[driven.argmax()]!r} is too heavy for a truck")
    elif driven.sum() > instance.trucks * instance.max_load:
        run.note(f"{instance.trucks} truck(s) cannot carry parcels that weigh {driven.sum():g}")
    elif instance.windows.restrict and (
        reason := hopeless_window(instance, instance.trucks, instance.drones)
    ):
        run.note(reason)
    else:
        return None
    return MethodResult(stop_reason="model_infeasible")


def no_room(run: Run) -> MethodResult[Any]:
    run.note("no way was found to fit the parcels into the trucks")
    return MethodResult(stop_reason=run.stop_reason())


class FleetMethods(Generic[FleetT, PlanT]):
    def __init__(
        self,
        formulation: ModuleType,
        *,
        provides: tuple[str, ...],
        read_plan: Callable[[FleetT, Any], PlanT],
        search: Callable[[FleetT, Run, int | None], tuple[PlanT, float] | None],
        encoding: Encoding[Any, Any],
        provable: int,
    ) -> None:
        """`formulation` is the exact model, whose `build` takes a `horizon`. `search` gives a plan
        and its value in so many rounds. `auto` attempts a proof up to `provable` customers.
        """
        self.formulation, self.search = formulation, search
        self.encoding, self.provable = encoding, provable
        self.milp = WholeModel([provides], read_plan, formulation, self._quick_start)

    def _quick_start(self, instance: FleetT, run: Run) -> Start | None:
        if (found := self.search(instance, run.share(1 / 3), quick_rounds(instance))) is None:
            return None
        plan, value = found
        write = partial(self.encoding.write, instance, plan)
        if instance.cost_weight and instance.time_windows:  # the search omits waits in the air
            return Start(plan, check(instance, cast(Plan, plan)).objective or value, write)
        # The builder adds the time until the last window opens.
        return Start(plan, value, write, {"horizon": (value - day_start(instance)) * (1 + 1e-5)})

    def exact(self, instance: FleetT, run: Run) -> MethodResult[PlanT]:
        """The MILP, started from a heuristic plan."""
        return overload(instance, run) or self.milp.exact(instance, run)

    def auto(
        self, instance: FleetT, run: Run, *, iterations: Count | None = None
    ) -> MethodResult[PlanT]:
        """Ruin-and-recreate, followed by a proof where the instance is small."""
        refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
        provable = len(instance.customers) <= self.provable and iterations is None
        if must_use_model(self.formulation, instance, run) or provable:
            return self.exact(instance, run.for_auto())
        if answer := overload(instance, run):
            return answer
        searching, rounds = budget_of_auto(instance, run, iterations)
        found = self.search(instance, searching, rounds)
        return MethodResult(found and found[0], searching.stop_reason(rounds is not None))


def methods_on_schedules(schedules: ModuleType, plan: type[Plan]) -> FleetMethods[Instance, Plan]:
    """For a problem whose drones each keep their own schedule."""

    def search(instance: Instance, run: Run, rounds: int | None) -> tuple[Plan, float] | None:
        found = anneal(instance, run, rounds)
        return found and (plan.of(instance, found[0]), found[1])

    return FleetMethods(
        schedules,
        provides=("drives",),
        read_plan=lambda instance, built: plan.of(
            instance, read_schedule(built, instance.variant is not None)
        ),
        search=search,
        encoding=ENCODING,
        provable=_PROVABLE,
    )
