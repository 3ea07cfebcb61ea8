"""The master problem in a session, which proposes the customers' prizes."""

from collections.abc import Iterable, Sequence

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.tandem.relaxation.routes import Route
from truckdrone.formulations.fstsp import routes as formulation
from truckdrone.models.fstsp import Instance
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.session import DriverSession

#: A route with a smaller weight than this is not part of the mix.
_UNUSED = 1e-6
#: The empty route takes this many times as long as the longest of the first routes.
_PROHIBITIVE = 10.0


class MasterFailed(Exception):
    """The solver gave no prizes."""


class Master:
    def __init__(self, instance: Instance, run: Run, routes: Sequence[Route]) -> None:
        self._instance, self._run = instance, run
        longest = max([instance.end, *(route.duration for route in routes)])
        self._model = formulation.build(instance, _PROHIBITIVE * longest)
        self._session = DriverSession(self._model, run.settings)
        run.record.solver = self._session.solver
        self.routes: list[Route] = []
        #: By the visits that a route makes, the least duration among the columns.
        self._durations: dict[bytes, float] = {}
        self.add(routes)

    def add(self, routes: Iterable[Route]) -> int:
        """Returns how many were new."""
        model, before = self._model, len(self.routes)
        for route in routes:
            key, visits = route.visits.tobytes(), route.visits.tolist()
            if route.duration < self._durations.get(key, np.inf) - _UNUSED:
                self._durations[key] = route.duration
                self.routes.append(route)
                column = [(row, visits[j]) for j, row in model.served_once.items()]
                column.append((model.one_route, 1))
                self._session.add_column(model.uses.add(), route.duration, column)
        return len(self.routes) - before

    def solve(self, centre: Floats, width: float) -> tuple[float, Floats]:
        """The optimum, and the prizes by node, each within `width` of its `centre`."""
        model = self._model
        for j in model.CUSTOMERS:
            model.lowest_prize[j], model.highest_prize[j] = centre[j] - width, centre[j] + width
        answer = self._session.solve_by(
            self._run.deadline, True, [model.lowest_prize, model.highest_prize]
        )
        self._run.count("solves")
        if self._run.deadline.passed:
            raise OutOfTime
        if answer.status != "optimal" or answer.objective is None:
            raise MasterFailed(
                f"{self._session.solver} ended the master problem as {answer.status}"
            )
        prizes = np.zeros(self._instance.end + 1)
        prizes[1:-1] = [self._session.dual(row) for row in model.served_once.values()]
        return answer.objective, prizes

    def largest_trade(self) -> float:
        """The most visits of one customer that the last optimum buys or sells."""
        trades = (*self._model.bought.values(), *self._model.sold.values())
        return max(trade.value or 0.0 for trade in trades)

    def mix(self) -> list[Route]:
        """The routes of the last optimum, the heaviest first."""
        weights = np.array([use.value or 0.0 for use in self._model.uses.values()])
        return [self.routes[at] for at in np.argsort(-weights) if weights[at] > _UNUSED]
