"""The method `lns`."""

from contextlib import suppress

from truckdrone.drivers.core.run import InstanceT, MethodResult, PlanT, Run, refuse_above
from truckdrone.drivers.lns.problem import SearchProblem
from truckdrone.drivers.lns.search import FEWEST_FREED, Search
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
        return self.improved(instance, run.for_auto(iterations), iterations, freed, run.unlimited)

    def improved(
        self, instance: InstanceT, run: Run, rounds: int | None, freed: int | None, stalls: bool
    ) -> MethodResult[PlanT]:
        """If it `stalls`, it ends once rounds have long gained nothing."""
        search = Search(self, instance, run)
        with suppress(OutOfTime):
            search.start(run, budgeted=rounds is not None)
            if len(instance.customers) <= FEWEST_FREED:  # one neighbourhood holds all plans
                return search.proof(run)
            small = len(instance.customers) <= _SOLVED_WHOLE
            if search.best is None and rounds is None and small:
                search.repair_until_stuck(run.within(run.deadline.remaining / 4), freed)
                if settled := search.try_whole_model(run.within(run.deadline.remaining / 2)):
                    return settled
            search.improve(run, rounds, freed, stalls=stalls and rounds is None)
        return search.result(run)
