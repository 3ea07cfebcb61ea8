"""The methods `auto` and `exact`, for any problem with a fleet."""

from functools import partial
from types import ModuleType
from typing import Any

from truckdrone.drivers.core.run import MethodResult, Run, Start, must_use_model, refuse_above
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.fleets.annealing import anneal
from truckdrone.drivers.fleets.encoding import ENCODING
from truckdrone.drivers.fleets.model import read_schedule
from truckdrone.models.parameters import Count
from truckdrone.models.vrpd import Instance, Plan

MAX_CUSTOMERS = 3000
#: `auto` attempts a proof up to this many customers.
_PROVABLE = 7
#: Up to this size, `auto` without a limit needs only so many rounds per squared customer.
_SOON_SETTLED, _SETTLING_ROUNDS = 20, 1000
#: The plan has yet to be checked, which takes this long per customer.
_CHECKING_SECONDS = 1e-4


def overload(instance: Instance, run: Run) -> MethodResult[Any] | None:
    """The answer if the parcels plainly do not fit into the trucks."""
    weights, drone = instance.weights, instance.independent
    flyable = instance.drone_may_serve & (weights <= drone.payload) & (drone.count > 0)
    if instance.drone.table is None:
        flyable &= 2 * drone.pace * instance.drone[0, range(len(weights))] <= drone.max_flight
    driven = weights * ~flyable
    if driven.max() > instance.max_load:
        run.note(f"the parcel for {instance.ids[driven.argmax()]!r} is too heavy for a truck")
    elif driven.sum() > instance.trucks * instance.max_load:
        run.note(f"{instance.trucks} truck(s) cannot carry parcels that weigh {driven.sum():g}")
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
        if (found := anneal(instance, run.share(1 / 3), 40 * instance.end**3)) is None:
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
        count, timed = len(instance.customers), run.for_auto(iterations)
        provable = count <= _PROVABLE and iterations is None
        if must_use_model(self.schedules, instance, run) or provable:
            return self.exact(instance, run.for_auto())
        if answer := overload(instance, run):
            return answer
        if iterations is None and run.unlimited and count <= _SOON_SETTLED:
            iterations = _SETTLING_ROUNDS * count**2
        searching = timed.within(timed.deadline.remaining - _CHECKING_SECONDS * count)
        if (found := anneal(instance, searching, iterations)) is None:
            return no_room(searching)
        return MethodResult(
            self.plan.of(instance, found[0]), timed.stop_reason(iterations is not None)
        )
