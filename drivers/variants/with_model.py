"""A variant's `auto`, `exact` and `lns`: its model takes over from `search`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from truckdrone.drivers.core.encoding import Encoding
from truckdrone.drivers.core.references import resolved
from truckdrone.drivers.core.run import AUTO_SECONDS, MethodResult, Run, Start, refuse_above
from truckdrone.drivers.lns.methods import MAX_CUSTOMERS as MOST_BY_PARTS
from truckdrone.drivers.lns.methods import ModelSearch
from truckdrone.drivers.variants.judge import ChangedSchedule
from truckdrone.drivers.variants.methods import Effort, Outcome, best_plan, search
from truckdrone.models.parameters import Count, Fraction, PositiveCount
from truckdrone.models.routing import Plan, RoutingInstance
from truckdrone.models.routing.features import unhonoured
from truckdrone.solvers_config.registry import takes_warm_start

#: Without `lns`, the whole model is tried up to this many customers.
_SOLVED_WHOLE = 12
#: Before a proof, the search gets this share of the time, and so many candidates per squared node.
_BEFORE_A_PROOF, _CANDIDATES_BEFORE_A_PROOF = 0.25, 1000
#: A round of `lns` takes as long as at least so many candidates do.
_CANDIDATES_PER_ROUND = 2000
#: `lns` seldom improves on the search, unless that is slow or finds no valid plan.
_BEFORE_POLISHING = Effort(share=0.9, crawling_share=0.5, patience=0.6)
_BEFORE_LNS = Effort(share=0.5, crawling_share=0.25)


@dataclass(frozen=True, kw_only=True)
class WithModel:
    """The base problem's means of solving a model, and the features that each honours."""

    whole: Callable[..., MethodResult[Plan]]
    whole_honours: frozenset[str] | None
    by_parts: ModelSearch[Any, Plan] | None
    parts_honour: frozenset[str] | None
    encoding: Encoding[Any, Plan] | None

    def _searched(self, instance: RoutingInstance, run: Run, effort: Effort) -> Outcome | None:
        try:
            return best_plan(instance, run, effort)
        except ChangedSchedule as error:
            run.note(f"`search` had no part, as {error}")
            return None

    def _from(self, found: Outcome | None, instance: RoutingInstance, run: Run) -> Run:
        """The run with the search's plan as its start, unless the user's is as good."""
        if found is None or found.value >= (run.start.objective if run.start else math.inf):
            return run
        encoding = resolved(self.encoding)
        write = partial(encoding.write, instance, found.plan) if encoding else lambda model: None
        return replace(run, start=Start(found.plan, found.value, write))

    def exact(
        self, instance: RoutingInstance, run: Run, *, gap: Fraction | None = None
    ) -> MethodResult[Plan]:
        """The variant's whole model, started from the plan of a brief search."""
        brief = run.within(
            AUTO_SECONDS if run.unlimited else _BEFORE_A_PROOF * run.deadline.remaining
        )
        effort = Effort(most=_CANDIDATES_BEFORE_A_PROOF * instance.end**2)
        started = self._from(self._searched(instance, brief, effort), instance, run)
        run.running("model")
        offered = started if takes_warm_start(run.settings) else replace(run, start=None)
        result = resolved(self.whole)(instance, offered, gap=gap)
        result.alternatives += (started.start.plan,) if started.start else ()
        return result

    def _by_parts(
        self,
        instance: RoutingInstance,
        run: Run,
        effort: Effort,
        iterations: int | None,
        freed: int | None,
    ) -> MethodResult[Plan]:
        timed = run.for_auto(iterations)
        budget = None if iterations is None else _CANDIDATES_PER_ROUND * iterations
        found = self._searched(instance, timed, effort._replace(iterations=budget))
        by_parts = resolved(self.by_parts)
        assert by_parts is not None
        return by_parts.improved(
            instance, self._from(found, instance, timed), iterations, freed, stalls=run.unlimited
        )

    def lns(
        self,
        instance: RoutingInstance,
        run: Run,
        *,
        iterations: Count | None = None,
        freed: PositiveCount | None = None,
    ) -> MethodResult[Plan]:
        """From the plan of `search`, free a few customers, solve the model for them, and repeat."""
        refuse_above(MOST_BY_PARTS, instance, "`lns`", instead="search")
        return self._by_parts(instance, run, _BEFORE_LNS, iterations, freed)

    def auto(
        self,
        instance: RoutingInstance,
        run: Run,
        *,
        iterations: Count | None = None,
        gap: Fraction | None = None,
    ) -> MethodResult[Plan]:
        """`search`; and with a model, a proof where the instance is small and `lns` elsewhere."""
        if run.formulation is None or unhonoured(instance, self.whole_honours):
            return search(instance, run, iterations=iterations)
        count, by_parts = len(instance.customers), resolved(self.by_parts)
        by_parts = None if unhonoured(instance, self.parts_honour) else by_parts
        if count <= (by_parts.provable if by_parts else _SOLVED_WHOLE) and iterations is None:
            return self.exact(instance, run.for_auto(), gap=gap)
        if by_parts is None or count > MOST_BY_PARTS:
            return search(instance, run, iterations=iterations)
        result = self._by_parts(instance, run, _BEFORE_POLISHING, iterations, None)
        if run.record.algorithm == "lns" and "candidates" in run.record.stats:
            run.running("search-then-lns")
        return result
