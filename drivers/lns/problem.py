"""What the search has to know of a problem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Generic

from truckdrone.drivers.core.encoding import Encoding
from truckdrone.drivers.core.run import InstanceT, PlanT, Run
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.lns.neighbourhoods import (
    FlightTimes,
    Routes,
)
from truckdrone.drivers.lns.subproblems import (
    NodesAt,
    link_nodes,
)
from truckdrone.models.verdict import Verdict


@dataclass(frozen=True, kw_only=True)
class SearchProblem(Generic[InstanceT, PlanT]):
    whole: WholeModel[InstanceT, PlanT]
    encoding: Encoding[Any, PlanT]
    #: The base problem's checker, and the formulation for when the user names none.
    check: Callable[[InstanceT, PlanT], Verdict]
    default: Callable[[InstanceT], ModuleType]
    #: Good plans of several kinds from the built-in heuristics, within the run's time.
    starts: Callable[[InstanceT, Run], Iterator[PlanT]]
    #: A plan without flights that serves the customers in this order, from depot to depot.
    by_truck: Callable[[InstanceT, list[int]], PlanT]
    routes: Callable[[InstanceT, PlanT], Routes]
    flight_times: Callable[[InstanceT], FlightTimes | None] = lambda instance: None
    nodes_at: NodesAt = link_nodes
    #: A variant's `auto` attempts a proof up to this many customers.
    provable: int
