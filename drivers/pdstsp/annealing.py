"""Cool several ruin-and-recreate chains, and keep the best plan."""

from typing import NamedTuple

import numpy as np

from truckdrone.drivers.cooling import cool
from truckdrone.drivers.jit import random_state
from truckdrone.drivers.pdstsp import ruin_kernel as kernel
from truckdrone.drivers.run import Run
from truckdrone.drivers.tsp.constructions import duration, nearest, usual_leg
from truckdrone.drivers.tsp.neighbours import near_neighbours
from truckdrone.models.pdstsp import Instance

#: Temperatures, as shares of the starting tour's mean leg. Whole clusters change vehicles
#: only when it is hot.
_HOT, _COLD = 5.0, 0.02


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
    expected = run.deadline.remaining * 3e7 / (size + 100) if rounds is None else rounds
    hot = _HOT * np.clip(expected / size / 2000, 0.05, 1)  # a short search cannot undo much heat
    per_thread = int(np.clip(expected / (8 * size**2), 1, 12))
    chains = [
        _start_chain(fleet, tour, time, run.settings.seed, k)
        for k in range(per_thread * run.settings.threads)
    ]

    def advance(chain: _Chain, _: int, spent: float, count: int) -> None:
        temperature = leg * hot * (_COLD / hot) ** spent
        kernel.anneal(fleet, chain.state, chain.work, temperature, count)

    chunk = int(np.clip(expected / 300, 1, 3e5 / size))
    work = cool(chains, advance, _Chain.makespan, run, rounds, chunk).work
    state, jobs = work.best, fleet.longest_first
    flying = kernel.schedule(fleet, state.position, work, 0.0)
    tour = state.tour[: int(state.figures[kernel.SIZE])].tolist()
    trips = [jobs[work.drone_of[jobs] == drone].tolist() for drone in range(fleet.drones)]
    return Schedule(tour, trips, max(flying, duration(instance.truck, tour)))


def quick_schedule(instance: Instance, run: Run) -> Schedule:
    """A good plan within a fraction of the time, as a start for a solver."""
    rounds = min(2 * instance.end**3, 300_000)
    return anneal(instance, run.aside(run.deadline.remaining / 3), rounds)
