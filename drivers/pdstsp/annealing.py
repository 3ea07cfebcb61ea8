"""Cool several ruin-and-recreate chains, and keep the best plan."""

from functools import partial
from typing import NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.pdstsp import ruin_kernel as kernel
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.constructions import duration, nearest, usual_leg
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.pdstsp import Instance


class Schedule(NamedTuple):
    tour: list[int]
    trips: list[list[int]]
    makespan: float


class _Chain(NamedTuple):
    state: kernel.State
    work: kernel.Workspace

    def makespan(self) -> float:
        return float(self.work.best.figures[[kernel.TRUCK, kernel.DRONES]].max())


def _fleet(instance: Instance) -> kernel.Fleet:
    legs, jobs = np.array(instance.truck.matrix), np.array(instance.in_range, np.int64)
    round_trip = np.full(len(legs), np.inf)
    round_trip[jobs] = instance.round_trips[jobs]
    return kernel.Fleet(
        legs,
        legs if instance.symmetric else legs.T.copy(),
        instance.symmetric,
        round_trip,
        jobs,
        instance.useful_drones,
        near_neighbours(instance.truck, 40),
    )


def _start_chain(fleet: kernel.Fleet, tour: list[int], time: float, *seeds: int) -> _Chain:
    def state() -> kernel.State:
        return kernel.State(np.array(tour), np.argsort(tour), np.array([len(tour), time, 0.0, 0.0]))

    removed, drone_of = np.zeros((2, len(tour)), np.int64)
    loads, random = np.zeros(max(fleet.drones, 1)), random_state(*seeds)
    return _Chain(
        state(), kernel.Workspace(state(), state(), removed, drone_of, loads, np.ones(1), random)
    )


def anneal(instance: Instance, run: Run, rounds: int | None) -> Schedule:
    """The best plan after `rounds` rounds per thread, or by the deadline if that is None."""
    fleet, tour, size = _fleet(instance), nearest(instance.truck), instance.end + 1
    time, leg = duration(instance.truck, tour), usual_leg(instance.truck, tour)
    if size == 2:
        return Schedule(tour, [], time)
    cooling = Cooling(  # temperatures are shares of the starting tour's mean leg
        hot=5.0,  # clusters change vehicles only when it is hot
        cold=0.02,
        moves_per_second=3e7 / (size + 100),
        moves_for_full_heat=2000,
        heat_power=1.0,
        least_heat=0.05,
        moves_per_chain=8,
        most_chains=12,
    )

    def advance(chain: _Chain, temperature: float, count: int, _: int) -> None:
        kernel.anneal(fleet, chain.state, chain.work, leg * temperature, count)

    start = partial(_start_chain, fleet, tour, time, run.settings.seed)
    work = cool(cooling, run, rounds, size, start, advance, _Chain.makespan).work
    state, jobs = work.best, fleet.longest_first
    flying = kernel.schedule(fleet, state.position, work, 0.0)
    tour = state.tour[: int(state.figures[kernel.SIZE])].tolist()
    trips = [jobs[work.drone_of[jobs] == drone].tolist() for drone in range(fleet.drones)]
    return Schedule(tour, trips, max(flying, duration(instance.truck, tour)))


def quick_schedule(instance: Instance, run: Run) -> Schedule:
    """A good plan within a fraction of the time, as a start for a solver."""
    rounds = min(2 * instance.end**3, 300_000)
    return anneal(instance, run.share(1 / 3), rounds)
