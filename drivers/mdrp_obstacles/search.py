"""The methods `auto` and `exact`. Orders come from several sources; the model places them."""

import math
from contextlib import suppress

import numpy as np

from truckdrone.drivers.core.edits import unedited
from truckdrone.drivers.core.run import OPTIMALITY_GAP, MethodResult, Run, finite, refuse_above
from truckdrone.drivers.launch_sites.annealing import anneal
from truckdrone.drivers.launch_sites.partition import narrowed
from truckdrone.drivers.mdrp_obstacles import proof
from truckdrone.drivers.mdrp_obstacles.candidates import CandidatePoints
from truckdrone.drivers.mdrp_obstacles.sequential import SequentialProgram
from truckdrone.drivers.mdrp_obstacles.voyage import Voyage, voyage_method
from truckdrone.drivers.mothership import search as open_water
from truckdrone.drivers.mothership.points import resolution
from truckdrone.drivers.search.constructions import nearest
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.formulations.mdrp_obstacles import walls, waypoints
from truckdrone.models.geometry import TravelTimes
from truckdrone.models.mdrp_obstacles import Instance, Plan
from truckdrone.models.parameters import Count
from truckdrone.solvers_config.deadline import OutOfTime

MAX_EXACT = 20
#: `auto` attempts a proof up to this many targets.
_PROVABLE = 6
#: Wet distances are found for about so many pairs of points a second.
_PAIRS_PER_SECOND = 3e5
#: So many candidates take no time worth saving.
_CHEAP_POINTS = 120
#: Turns a budget of moves into one of time, on the slow side.
_MOVES_PER_SECOND = 1e5


class _Search:
    """The best voyage so far, and a bound."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.program = instance, SequentialProgram(instance, run, walls)
        self.first = Voyage.from_nearest_water(instance, nearest(instance.truck)[1:-1])
        self.best, self.bound = self.first, -math.inf
        #: The plan on open water. Even where land makes it invalid, most of its points are good.
        self.on_open_water = self.first
        self.rng = np.random.default_rng(run.settings.seed)

    @property
    def proven(self) -> bool:
        return self.best.value <= self.bound * (1 + OPTIMALITY_GAP / 2) + resolution(self.instance)

    def offer(self, voyage: Voyage, run: Run) -> None:
        """The voyage, and what the cone programs make of it."""
        ours = self.program.formulation.unedited  # a user's model may forbid the voyage itself
        if ours and voyage.value < self.best.value:
            self.best = voyage
        for better in self.program.iterates(voyage, run, 30) if not self.proven else ():
            if better.value < self.best.value or (self.best is self.first and not ours):
                self.best = better
                run.report(better.value, self.bound)
            if better.value > self.best.value * 1.002 and better.value > voyage.value * 0.9995:
                break
            voyage = better

    def start_on_open_water(self, run: Run, share: Run, moves: int | None) -> None:
        """The plan that ignores the obstacles gives an order, and for few targets a bound."""
        instance, sites = self.instance, self.instance.sites
        if share.deadline.passed:
            return
        found = open_water.auto(instance.without_obstacles(), share, iterations=moves)
        if found.plan is None:
            return
        if found.bound is not None and self.program.formulation.unedited:
            self.bound = found.bound
        order = [instance.node_of[sortie.visit[0]] for sortie in found.plan.sorties]
        meetings = sites.to_plane([end for s in found.plan.sorties for end in (s.launch, s.land)])
        points = np.vstack([instance.points[0], meetings, instance.points[-1]])
        self.on_open_water = Voyage(instance, order, points)
        self.offer(self.on_open_water, run)

    def reorder(self, run: Run, seconds: float, moves: int | None, trial: int) -> None:
        """Anneal among fresh candidates: first from a wet tour, later from the best voyage."""
        count = len(self.instance.customers)
        affordable = int(min(2 * _PAIRS_PER_SECOND * seconds / 5, 1500**2) ** 0.5) - 3 * count
        share = run.subtask(0.8 * seconds if moves is None else math.inf)
        guide = self.on_open_water if self.best is self.first else self.best
        with run.deadline.abortable():
            extra = max(min(affordable, 30 * count), _CHEAP_POINTS - 3 * count, 0)
            candidates = CandidatePoints(guide, extra, self.rng)
        order, layout = np.array([0, *guide.order, count + 1]), candidates.layout
        if trial == 0:
            self.offer(candidates.voyage(order), run)
            order = np.array(good_tour(TravelTimes(table=layout.hops), share, 5 * count))
        heat = 0.6 if trial < 2 or count < 30 else 0.2
        order = anneal(narrowed(layout, 10, 1), order, share, moves, heat, trial)
        self.offer(candidates.voyage(order), run)

    def explore(self, run: Run, trials: int, moves: int | None) -> None:
        run.running("order-annealing")
        with suppress(OutOfTime):
            share = run.subtask(
                run.deadline.remaining / (1.1 if self.instance.land.is_empty else 5)
            )
            self.start_on_open_water(run, share if moves is None else run.subtask(), moves)
            for trial in range(trials):
                if not self.proven:
                    if moves is None:
                        self.reorder(run, run.deadline.remaining / (trials - trial), None, trial)
                    else:
                        self.reorder(
                            run, moves / trials / _MOVES_PER_SECOND, moves // trials, trial
                        )

    def prove(self, run: Run, solves: float = math.inf) -> bool:
        """False if the tree is not finished."""
        ours = self.program.formulation.unedited and unedited(waypoints.__name__)
        if self.proven or not ours:
            return True
        run.running("insertion-tree")
        result = proof.prove(self.best, run, solves)
        assert isinstance(result.best, Voyage)
        self.best, self.bound = result.best, max(self.bound, result.bound)
        return result.stop_reason == "completed"

    def result(self, run: Run, finished: bool) -> MethodResult[Plan]:
        if self.best is self.first and not self.program.formulation.unedited:
            run.note(f"{self.program.formulation.name} gave no valid plan")
            return MethodResult(stop_reason=run.stop_reason(finished))
        stop_reason = run.stop_reason(finished or self.proven)
        return MethodResult(
            self.best.plan(), stop_reason, finite(self.bound), None, resolution(self.instance)
        )


@voyage_method
def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Branch-and-bound over orders and over the ways around the obstacles."""
    refuse_above(MAX_EXACT, instance, "`exact`")
    search = _Search(instance, run)
    search.explore(run.within(run.deadline.remaining / 2), 3, 600 * instance.end**2)
    return search.result(run, search.prove(run))


@voyage_method
def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Orders from open water and from annealing, each improved by the sequential cone program."""
    count, timed = len(instance.customers), run.for_auto(iterations)
    search = _Search(instance, timed)
    if count <= _PROVABLE:
        search.explore(timed.within(timed.deadline.remaining / 2), 3, 600 * instance.end**2)
        open_ended = iterations is None and not run.unlimited
        search.prove(timed, math.inf if open_ended else min(400, (iterations or math.inf) / 100))
        return search.result(timed, True)
    if iterations is None and run.unlimited and count <= 20:
        iterations = 1500 * count**2
    seconds = timed.deadline.remaining if iterations is None else iterations / _MOVES_PER_SECOND
    search.explore(timed, int(np.clip(1000 * seconds / count**2, 2, 12)), iterations)
    return search.result(timed, iterations is not None)
