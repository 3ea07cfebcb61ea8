"""The method `lns`, and a variant's `auto` and `exact`."""

from contextlib import suppress
from typing import Any

from truckdrone.drivers.core.run import InstanceT, MethodResult, PlanT, Run, refuse_above
from truckdrone.drivers.lns.problem import SearchProblem
from truckdrone.drivers.lns.search import FEWEST_FREED, USUALLY_FREED, Search
from truckdrone.models.parameters import Count, PositiveCount
from truckdrone.solvers_config.deadline import OutOfTime

#: Matrices of times are held whole, and each round builds a model with all customers.
MAX_CUSTOMERS = 2000
#: Up to this many customers, the whole model is tried if the repair finds no acceptable plan.
_SOLVED_WHOLE = 100


class ModelSearch(SearchProblem[InstanceT, PlanT]):
    def lns(
        self,
        instance: InstanceT,
        run: Run,
        *,
        iterations: Count | None = None,
        freed: PositiveCount | None = None,
    ) -> MethodResult[PlanT]:
        """Free a few nearby customers, solve the model with the rest held, and repeat."""
        refuse_above(MAX_CUSTOMERS, instance, "`lns`", instead=None)
        timed = run.for_auto(iterations)
        search = Search(self, instance, timed)
        with suppress(OutOfTime):
            search.start(timed, budgeted=iterations is not None)
            if len(instance.customers) <= FEWEST_FREED:  # one neighbourhood holds all plans
                return search.proof(timed)
            small = len(instance.customers) <= _SOLVED_WHOLE
            if search.best is None and iterations is None and small:
                search.repair_until_stuck(timed.within(timed.deadline.remaining / 4), freed)
                if settled := search.try_whole_model(timed.within(timed.deadline.remaining / 2)):
                    return settled
            search.improve(timed, iterations, freed, stalls=run.unlimited and iterations is None)
        return search.result(timed)

    def exact(self, instance: InstanceT, run: Run) -> MethodResult[PlanT]:
        """The whole model, started from the best plan of a brief search."""
        search = Search(self, instance, run)
        if _revisits(instance):
            return search.proof(run)
        with suppress(OutOfTime):
            brief = run.within(run.deadline.remaining / 4)
            search.start(brief, budgeted=True)
            search.improve(
                brief, max(0, len(instance.customers) - USUALLY_FREED), None, stalls=False
            )
        return search.proof(run)

    def auto(
        self, instance: InstanceT, run: Run, *, iterations: Count | None = None
    ) -> MethodResult[PlanT]:
        """A proof where the instance is small, and `lns` on the rest."""
        if (len(instance.customers) <= self.provable and iterations is None) or _revisits(instance):
            return self.exact(instance, run.for_auto())
        return self.lns(instance, run, iterations=iterations)


def _revisits(instance: Any) -> bool:
    return "truck_revisits" in instance.features
