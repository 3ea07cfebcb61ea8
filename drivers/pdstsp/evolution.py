"""Evolve a population of briefly annealed plans by crossover, and polish the best.

Annealing alone settles the overall shape of a long tour too early. Crossover combines the good
stretches of many tours.
"""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.special import entr

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.pdstsp import ruin_kernel
from truckdrone.drivers.pdstsp.annealing import COOLING, anneal
from truckdrone.drivers.pdstsp.chains import (
    FIRST_WEIGHT,
    Chain,
    Schedule,
    best_schedule,
    fleet_of,
    shares_out_evenly,
    start_chain,
)
from truckdrone.drivers.pdstsp.crossover_kernel import Population, mate, new_scratch
from truckdrone.drivers.pdstsp.guide import adjusted, guide
from truckdrone.drivers.pdstsp.tour_kernel import FLOWN, FLYING, TRUCK
from truckdrone.drivers.search.constructions import nearest, usual_leg
from truckdrone.drivers.search.tour_model import walk
from truckdrone.models.geometry import Floats
from truckdrone.models.pdstsp import Instance

#: Below so many customers, annealing alone finds the optimum.
_FEWEST_CUSTOMERS = 30
#: The sizes of population that are worth evolving.
_SMALLEST, _LARGEST = 15, 150
#: The temperatures, in mean legs, and the rounds per node at each, to found and to polish.
_FOUNDING = np.geomspace(2.0, 0.1, 10), 1.5
_POLISHING = np.geomspace(0.08, 0.01, 10), 50
#: With its children, a member costs about so many rounds per node, and so many per squared node.
_MEMBER_ROUNDS = 20, 0.015
#: The guide's softness in mean legs, and the rate at which its weight follows the population.
_SOFTNESS, _WEIGHT_RATE = 20, 0.3
#: Evolution ends after so many generations in which at most this share of the members changed,
_STALLED, _FEW_CHANGES = 5, 0.02
#: or at the latest after so many generations per node.
_MOST_GENERATIONS = 1


def _member_rounds(size: int) -> float:
    return size * (_MEMBER_ROUNDS[0] + _MEMBER_ROUNDS[1] * size)


def _polishing_rounds(size: int) -> float:
    return len(_POLISHING[0]) * _POLISHING[1] * size


class _Evolution:
    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run, self.fleet = instance, run, fleet_of(instance)
        self.tour = nearest(instance.truck)
        self.leg = usual_leg(instance.truck, self.tour)

    def _cooled(self, chain: Chain, schedule: tuple[Floats, float]) -> Chain:
        temperatures, rounds = schedule[0], int(schedule[1] * self.instance.end)
        for temperature in temperatures:
            if not self.run.deadline.passed:
                ruin_kernel.anneal(self.fleet, *chain, self.leg * temperature, rounds)
                self.run.count("iterations", rounds)
        return chain

    def _founders(self, members: int, *seeds: int) -> list[Chain]:
        founders, weight = list[Chain](), FIRST_WEIGHT
        while len(founders) < members and not (founders and self.run.deadline.passed):
            chain = start_chain(self.fleet, self.tour, weight, *seeds, len(founders))
            founders.append(self._cooled(chain, _FOUNDING))
            weight = float(np.median([own.work.weight[0] for own in founders]))
            self.run.report(chain.makespan())
        return founders

    def _population(self, founders: list[Chain], *seeds: int) -> Population:
        nodes = np.arange(self.instance.end)[:, None]
        rings = [chain.ring for chain in founders]
        plans = np.array(
            [np.where(r.links[:, :1] == FLOWN, nodes, r.links) for r in rings], np.int32
        )
        counts = np.zeros((len(nodes), len(nodes)), np.int16)
        for plan in plans:
            counts[nodes, plan] += 1
        times = np.array([ring.figures[[TRUCK, FLYING]] for ring in rings])
        return Population(
            plans=plans,
            times=times / [1, max(1, self.fleet.drones)],
            counts=counts,
            entropy=entr(np.arange(len(plans) + 2) / len(plans)),
            weight=float(np.median([chain.work.weight[0] for chain in founders])),
            softness=_SOFTNESS * self.leg,
            random=random_state(*seeds),
        )

    def _evolved(self, population: Population, run: Run, rng: np.random.Generator) -> Population:
        scratch, times, stalled = new_scratch(self.instance.end), population.times, 0
        for _ in range(_MOST_GENERATIONS * self.instance.end):
            before, order = times.copy(), rng.permutation(len(times)).tolist()
            for first, second in itertools.pairwise([order[-1], *order]):
                if stalled == _STALLED or run.deadline.passed:
                    return population
                mate(self.fleet, population, scratch, first, second)
            lateness = float(np.mean(times[:, 1] - times[:, 0]))
            weight = adjusted(population.weight, lateness, population.softness, _WEIGHT_RATE)
            population = population._replace(weight=weight)
            stalled = stalled + 1 if (times != before).any(axis=1).mean() <= _FEW_CHANGES else 0
        return population

    def attempt(self, members: int, *seeds: int) -> Schedule:
        founders, size = self._founders(members, *seeds), self.instance.end
        polishing = _polishing_rounds(size) / COOLING.moves_per_second
        breeding = self.run.within(max(self.run.deadline.remaining - polishing, 0.0))
        evolved = self._evolved(
            self._population(founders, *seeds), breeding, np.random.default_rng(seeds)
        )
        values = [
            guide(truck, drones, evolved.weight, evolved.softness)
            for truck, drones in evolved.times
        ]
        plan = evolved.plans[np.argmin(values)].tolist()
        edges = [(i, j) for i, neighbours in enumerate(plan) for j in neighbours if i < j]
        tour = [*(walk(edges, directed=False)[:-1] or [0]), size]
        polished = self._cooled(start_chain(self.fleet, tour, evolved.weight, *seeds), _POLISHING)
        best = best_schedule(
            self.instance, self.fleet, min(polished, *founders, key=Chain.makespan)
        )
        self.run.report(best.makespan)
        return best


def search(instance: Instance, run: Run, rounds: int | None) -> Schedule:
    """The best plan after about `rounds` rounds per thread, or by the deadline if that is None."""
    size, seed, threads = instance.end, run.settings.seed, run.settings.threads

    def affordable(rounds: float | None) -> int:
        rounds = COOLING.moves_per_second * run.deadline.remaining if rounds is None else rounds
        return int((rounds - _polishing_rounds(size)) / _member_rounds(size))

    if size < _FEWEST_CUSTOMERS or not instance.symmetric or affordable(rounds) < _SMALLEST:
        return anneal(instance, run, rounds)
    evolution = _Evolution(instance, run)
    best = evolution.attempt(2, seed)
    if not (shares_out_evenly(best) and evolution.leg):
        return min(best, anneal(instance, run, rounds), key=_makespan)
    with ThreadPoolExecutor(threads) as pool:
        for attempt in itertools.count():
            members = min(affordable(rounds), _LARGEST)
            if run.deadline.passed or (members < _SMALLEST and rounds is not None):
                break
            members, each = max(members, _SMALLEST), pool.map if threads > 1 else map
            seeds = [seed] * threads, [attempt] * threads, range(threads)
            best = min(best, *each(evolution.attempt, [members] * threads, *seeds), key=_makespan)
            if rounds is not None:
                rounds -= int(members * _member_rounds(size) + _polishing_rounds(size))
    return best


def _makespan(schedule: Schedule) -> float:
    return schedule.makespan
