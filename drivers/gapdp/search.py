"""The methods `auto` and `exact`."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from truckdrone.drivers.core.run import Formulation, MethodResult, Run, refuse_above
from truckdrone.drivers.gapdp.model import by_truck, own_order_model, placed_on_edges
from truckdrone.drivers.gapdp.tours import best_stops, flight_lengths, plan_of
from truckdrone.drivers.launch_sites.annealing import anneal
from truckdrone.drivers.launch_sites.layout import Layout, layout_among, listed, spread
from truckdrone.drivers.search import held_karp
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.order_search import OrderSearch
from truckdrone.models.errors import InputError
from truckdrone.models.gapdp import Instance, Plan
from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.geometry import Ints, distance
from truckdrone.models.parameters import Count
from truckdrone.solvers_config.deadline import OutOfTime

MAX_CUSTOMERS = 3000
#: `auto` attempts a proof up to this many customers.
_PROVABLE = 16
#: Shortest paths cover about so many vertices a second.
_VERTICES_PER_SECOND = 6e6


class _Search:
    """The best tour so far."""

    def __init__(self, instance: Instance, run: Run, iterations: float) -> None:
        self.instance = instance
        order = good_tour(instance.truck, run.share(1 / 4), iterations)[1:-1]
        with run.deadline.abortable():
            self.stops = instance.stops(complete=False)
        began = run.deadline.elapsed
        self.tour, self.value = best_stops(instance, self.stops, order, run.deadline)
        #: What is needed at the end: for the stops, and then for the path.
        self.reserve = 2.5 * (run.deadline.elapsed - began)
        self.rng = np.random.default_rng(run.settings.seed)

    def _layout(self, extra: int) -> Layout:
        """The depot, the present stops and `extra` random stops are the launch sites."""
        instance, stops = self.instance, self.stops
        # Far stops save the most driving.
        weights = 1e-9 + stops.apart / (instance.sight[stops.customer] + 1e-300)
        weights /= np.bincount(stops.customer, weights)[stops.customer]
        drawn = self.rng.choice(
            len(weights), min(extra, len(weights)), False, weights / weights.sum()
        )
        vertices = np.append(stops.depot, np.unique(stops.vertex[[*self.tour, *drawn]]))
        points = stops.roads.xy[vertices]
        apart = distance(instance.points[:, None], points)
        present = np.zeros(apart.shape, bool)
        present[
            stops.customer[self.tour], np.searchsorted(vertices[1:], stops.vertex[self.tour]) + 1
        ] = True
        near = listed(
            present | (apart <= instance.sight[:, None] * (1 + 1e-8)), np.where(present, -1, apart)
        )
        times = apart / instance.drone_speed
        return layout_among(
            drive=stops.roads.distances(vertices) / instance.truck_speed,
            out=times,
            back=times,
            hops=np.array(instance.truck.matrix),
            near=spread(near[:, :60], points, 2)[:, :8].copy(),
            max_drive=0.0,
        )

    def reorder(self, run: Run, seconds: float, moves: int | None, trial: int) -> None:
        """Anneal among some of the stops; then choose among all of them for that order."""
        instance, stops, share = self.instance, self.stops, run.subtask(seconds)
        affordable = min(seconds / 4 * _VERTICES_PER_SECOND / len(stops.roads.xy), 3000)
        with share.deadline.abortable():
            layout = self._layout(int(np.clip(affordable - instance.end, 0, 10 * instance.end)))
        order: Ints = np.array([0, *stops.customer[self.tour], instance.end])
        order = anneal(layout, order, share, moves, 0.3, trial)
        tour, value = best_stops(instance, stops, order[1:-1].tolist(), run.deadline)
        if value < self.value:
            self.tour, self.value = tour, value
        run.report(self.value)

    def proof(self, run: Run) -> MethodResult[Plan]:
        """Raises OutOfTime, and InputError if there are too many stops."""
        instance = self.instance
        run.running("dynamic-program")
        with run.deadline.abortable():
            stops: Stops = instance.stops()
            held_karp.require_room(len(instance.customers), len(stops.vertex))
            drive = stops.roads.distances([*stops.vertex, stops.depot])
        flights, home = flight_lengths(instance, stops), drive[:-1, -1]
        hopeless = (
            self.value * instance.truck_speed * (1 + 1e-7) + 1e-9 * stops.base.diameter - home
        )
        first, cost = drive[-1, :-1] + flights, drive[:-1, :-1] + flights
        paths = held_karp.Paths(first, cost, stops.customer - 1, run.deadline, hopeless)
        tour = np.array(paths.states_to(int(np.argmin(paths.ends + home))))
        bound = float((paths.ends + home).min()) / instance.truck_speed
        return MethodResult(plan_of(instance, stops, tour), bound=bound)

    def result(self, run: Run, finished: bool) -> MethodResult[Plan]:
        return MethodResult(
            plan_of(self.instance, self.stops, self.tour), run.stop_reason(finished)
        )


def _by_model(instance: Instance, run: Run, formulation: Formulation) -> MethodResult[Plan]:
    """Each order is solved on the pieces of road that are best without the model's edits."""
    try:
        with run.deadline.abortable():
            stops = instance.stops(complete=False)
    except OutOfTime:
        return MethodResult(stop_reason=run.deadline.reason)

    def solve(order: Sequence[int]) -> MethodResult[Plan]:
        given, _ = best_stops(instance, stops, order, run.deadline)
        # Marked as edited, so that the finding has the model's value.
        return placed_on_edges(instance, stops, given, run, replace(formulation, unedited=False))

    order = good_tour(instance.truck, run.share(1 / 4), 5 * instance.end)
    return OrderSearch(solve, run).best(order[1:-1], complete=False)


def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """A dynamic program over sets of customers and every stop that an optimal plan can need."""
    refuse_above(held_karp.MAX_GROUPS, instance, "`exact`")
    if instance.customers and (formulation := own_order_model(instance, run)):
        return _by_model(instance, run, formulation)
    search = None
    with suppress(OutOfTime):
        if instance.customers:
            search = _Search(instance, run, 5 * instance.end)
            return search.proof(run)
    return search.result(run, False) if search else by_truck(instance, run)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """A good road tour and annealing over orders and stops, with a proof where that is cheap."""
    refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
    count, timed = len(instance.customers), run.for_auto(iterations)
    # The path has yet to be drawn and checked, in time linear in its length.
    timed = timed.within(timed.deadline.remaining - 2e-4 * count)
    if not count:
        return by_truck(instance, run)
    if formulation := own_order_model(instance, run):
        return _by_model(instance, run.for_auto(), formulation)
    try:
        search = _Search(
            instance, timed, min(count**2 / 4, math.inf if iterations is None else iterations / 500)
        )
    except OutOfTime:
        return by_truck(instance, timed)
    if count <= _PROVABLE:
        with suppress(OutOfTime, InputError):
            return search.proof(timed.within(0.6 * timed.deadline.remaining))
    if iterations is None and run.unlimited and count < 40:
        iterations = 500 * count**2
    run.running("order-annealing")
    trials = 3 if count <= 300 else 1
    with suppress(OutOfTime):
        for trial in range(trials):
            seconds = max(0.0, timed.deadline.remaining / (trials - trial) - search.reserve)
            moves = None if iterations is None else iterations // trials
            search.reorder(timed, seconds if moves is None else math.inf, moves, trial)
    return search.result(timed, iterations is not None)
