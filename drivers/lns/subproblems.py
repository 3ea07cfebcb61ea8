"""Solve the user's model within a neighbourhood of a plan."""

import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pyomo.environ as pyo

from truckdrone.drivers.core.building import build_model, require, solved_value
from truckdrone.drivers.core.conflicts import cutting_off, missing_entries
from truckdrone.drivers.core.cut_loop import solve_with_cuts
from truckdrone.drivers.core.encoding import Choices, Encoding
from truckdrone.drivers.core.horizon import bound_late_plans
from truckdrone.drivers.core.run import Formulation, Run
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.lns.neighbourhoods import Neighbourhood
from truckdrone.formulations.clocks import clocks_of
from truckdrone.models.errors import InputError
from truckdrone.models.holds import with_room_for
from truckdrone.models.instance import TruckInstance
from truckdrone.solvers_config.backend import SolverStatus
from truckdrone.solvers_config.compiler import only_objective
from truckdrone.solvers_config.elastic import Softened, soften
from truckdrone.solvers_config.opening import open_engine
from truckdrone.solvers_config.registry import takes_warm_start
from truckdrone.solvers_config.session import DriverSession

#: An arc (i, j), or a flight (i, j, k) with None for an end that the index leaves open.
Nodes = tuple[int | None, ...]
#: Given a model, the name of an integer component and an index of it.
NodesAt = Callable[[Any, str, Any], Nodes]
#: A subproblem's proof is worth nothing, so its solve ends at this gap.
_GAP = 1e-4
#: A builder has listed the arcs and flights itself if this share of them was not on offer.
_UNASKED = 0.5
#: A slack below this is a solver's noise.
_BROKEN = 1e-6


def link_nodes(model: Any, name: str, index: Any) -> Nodes:
    """For `m.drives` and `m.joins`, whose last two indices are nodes."""
    return tuple(index[-2:])


class Solution(NamedTuple):
    model: Any
    objective: float
    #: Was the neighbourhood searched to its end?
    finished: bool
    #: The softened constraints that it breaks.
    broken: list[Softened]


@dataclass
class _Built:
    model: Any
    softened: list[Softened]
    #: Only for a model of the whole instance, which is kept and steered by fixing variables.
    session: DriverSession | None = None


class Subproblems:
    def __init__(
        self,
        instance: TruckInstance,
        formulation: Formulation,
        whole: WholeModel[Any, Any],
        encoding: Encoding[Any, Any],
        nodes_at: NodesAt,
        run: Run,
    ) -> None:
        self.instance, self.whole = instance, whole
        self.encoding, self.nodes_at = encoding, nodes_at
        self._formulation = formulation
        self._sparse = replace(formulation, max_customers=math.inf)
        settings = replace(run.settings, gap=max(run.settings.gap, _GAP))
        self._run = replace(run, settings=settings, nested=True, start=None)
        #: Of the last round.
        self.building_seconds = self.solving_seconds = 0.0
        self._first, self._dense = True, False
        self._kept: dict[frozenset[str], _Built] = {}

    def _build(self, plan: Any, part: Neighbourhood) -> Any:
        """On the neighbourhood's sparse graph, unless the builder pays no heed to that."""
        if not self._dense:
            try:
                model = self._with_room(plan, self._sparse, part)
                entries = list(self._entries(model, self._choices(plan, model)))
                offered = self._offered(part)
                if sum(nodes not in offered for nodes, *_ in entries) <= _UNASKED * len(entries):
                    return model
            except InputError as error:
                if not isinstance(error.__cause__, KeyError):  # it asked for an arc not on offer
                    raise
            self._dense = True
            self._run.note(
                f"{self._formulation.name} does not take its arcs and flights from the instance, "
                "so it was built whole, which limits its size"
            )
        return self._with_room(plan, self._formulation, None)

    def _with_room(self, plan: Any, formulation: Formulation, part: Neighbourhood | None) -> Any:
        """The first model shows the big-M that is needed, so that no later one is built twice."""
        instance = with_room_for(self.instance, plan)
        instance = instance if part is None else instance.restricted(part.arcs, part.flights)
        model = build_model(formulation, instance)
        require(model, self._formulation, *self.whole.provides)
        if not self._first or (clocks := clocks_of(model)) is None:
            return model
        self._first, room = False, clocks.room
        if not clocks.suffices:
            room = max(room, bound_late_plans(formulation, instance, model, self._run).latest)
        self.instance = self.instance.overriding(waiting_room=room)
        return model if room == clocks.room else self._with_room(plan, formulation, part)

    def _choices(self, plan: Any, model: Any) -> Choices:
        return self.encoding.choices(self.instance, plan, model)

    def _entries(self, model: Any, choices: Choices) -> Iterator[tuple[Nodes, Any, int]]:
        """For each variable that states a plan: its nodes, the variable, and its value now."""
        for name, chosen in choices.items():
            component, counts = model.component(name), Counter(chosen)
            if component is not None and component.ctype is pyo.Var:
                for index, variable in component.items():
                    yield self.nodes_at(model, name, index), variable, counts[index]

    def _offered(self, part: Neighbourhood) -> set[Nodes]:
        """Under each way in which a model may index them."""
        end, found = self.instance.end, set[Nodes](part.arcs)
        closed = [(i, 0 if j == end else j) for i, j in part.arcs]
        found.update(closed, ((j, i) for i, j in closed if self.instance.symmetric))
        for i, j, k in part.flights:
            found.update([(i, j, k), (i, j, None), (None, j, k), (None, j, None)])
        return found

    def objections(self, plan: Any, part: Neighbourhood, run: Run) -> tuple[set[str], set[int]]:
        """The families of constraints that cut a plan off, and the nodes of entries it lacks."""
        with run.deadline.abortable():
            model = self._build(plan, part)
        choices = self._choices(plan, model)
        if missing := missing_entries(model, choices):
            return set(), customers_in(self.instance, (entry.index for entry in missing))
        found = cutting_off(model, choices, {}, replace(self._run, deadline=run.deadline))
        return {own.constraint for own in found}, set()

    def solve(
        self, plan: Any, part: Neighbourhood, soft: Collection[str], run: Run, seconds: float
    ) -> Solution | None:
        """The best solution; with `soft` families, the one that breaks them least.

        None if none was found. Raises OutOfTime.
        """
        built, began = self._kept.get(frozenset(soft)), time.perf_counter()
        with run.deadline.abortable():
            built = built or self._prepare(plan, part, soft)
            model, offered, fixed = built.model, self._offered(part), []
            for nodes, variable, value in self._entries(model, self._choices(plan, model)):
                if not variable.fixed:
                    variable.set_value(value, skip_validation=True)
                    held = value and part.open_nodes.isdisjoint(nodes)
                    if held or nodes not in offered:
                        variable.fixed = True
                        fixed.append(variable)
            engine = None if built.session else open_engine(model, self._run.settings)
        self.building_seconds = time.perf_counter() - began
        brief = replace(self._run, deadline=run.deadline.within(seconds))
        try:
            if engine is not None:
                start = engine.current_values() if takes_warm_start(brief.settings) else None
                result = solve_with_cuts(model, engine, brief, start)
                status, objective = (
                    result.status,
                    None if result.values is None else result.objective,
                )
            else:
                assert built.session is not None
                status, objective = self._solve_kept(built.session, brief)
        finally:
            for variable in fixed:
                variable.fixed = False
        self.solving_seconds = brief.deadline.elapsed
        if objective is None:
            return None
        broken = [own for own in built.softened if solved_value(own.slack) > _BROKEN]
        return Solution(model, objective, status == "optimal", broken)

    def _solve_kept(self, session: DriverSession, run: Run) -> tuple[SolverStatus, float | None]:
        run.count("solves")
        run.record.solver = session.solver
        answer = session.solve_by(run.deadline)
        return answer.status, answer.objective

    def _prepare(self, plan: Any, part: Neighbourhood, soft: Collection[str]) -> _Built:
        built = _Built(model := self._build(plan, part), soften(model, soft) if soft else [])
        model.solver_profile = "neighbourhood"
        if soft:
            only_objective(model).set_value(sum(own.slack for own in built.softened))
        if self._dense:
            built.session = DriverSession(model, self._run.settings)
            self._kept = {frozenset(soft): built}
        return built


def customers_in(instance: TruckInstance, indices: Any) -> set[int]:
    """The numbers in these indices that may be customers: a hint of where the trouble lies."""
    flat = (part for index in indices for part in (index if isinstance(index, tuple) else [index]))
    return {part for part in flat if isinstance(part, int) and part in instance.customers}
