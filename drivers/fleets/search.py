"""The methods `auto` and `exact`, for any problem with a fleet."""

from functools import partial
from types import ModuleType
from typing import Any

from truckdrone.drivers.core.run import MethodResult, Run, Start, must_use_model, refuse_above
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.fleets.annealing import MAX_CUSTOMERS, anneal, budget_of_auto, quick_rounds
from truckdrone.drivers.fleets.encoding import ENCODING
from truckdrone.drivers.fleets.model import read_schedule
from truckdrone.models.fstsp.lateness import hopeless_window
from truckdrone.models.parameters import Count
from truckdrone.models.vrpd import Instance, Plan

#: `auto` attempts a proof up to this many customers.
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


class FleetMethods:
    def __init__(self, schedules: ModuleType, plan: type[Plan]) -> None:
        """`schedules` is the problem's exact model, whose `build` takes a `horizon`."""
        self.schedules, self.plan = schedules, plan
        self.milp = WholeModel([("drives",)], self._read_plan, schedules, self._quick_start)

    def _read_plan(self, instance: Instance, built: Any) -> Plan:
        return self.plan.of(instance, read_schedule(built))

    def _quick_start(self, instance: Instance, run: Run) -> Start | None:
        if (found := anneal(instance, run.share(1 / 3), quick_rounds(instance))) is None:
            return None
        known, value = found
        hints = {"horizon": value * (1 + 1e-5)}
        plan = self.plan.of(instance, known)
        return Start(plan, value, partial(ENCODING.write, instance, plan), hints)

    def exact(self, instance: Instance, run: Run) -> MethodResult[Plan]:
        """The MILP, started from a heuristic plan."""
        return overload(instance, run) or self.milp.exact(instance, run)

    def auto(
        self, instance: Instance, run: Run, *, iterations: Count | None = None
    ) -> MethodResult[Plan]:
        """Ruin-and-recreate, followed by a proof up to 7 customers."""
        refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
        provable = len(instance.customers) <= _PROVABLE and iterations is None
        if must_use_model(self.schedules, instance, run) or provable:
            return self.exact(instance, run.for_auto())
        if answer := overload(instance, run):
            return answer
        searching, rounds = budget_of_auto(instance, run, iterations)
        found = anneal(instance, searching, rounds)
        plan = None if found is None else self.plan.of(instance, found[0])
        return MethodResult(plan, searching.stop_reason(rounds is not None))
