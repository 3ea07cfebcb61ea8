"""A chain of ruin-and-recreate: how one starts from a tour, and the schedule that it ends with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.pdstsp import ruin_kernel as kernel
from truckdrone.drivers.pdstsp.balancing import balanced
from truckdrone.drivers.pdstsp.tour_kernel import FLOWN, NEXT, PREVIOUS, Fleet, Ring
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.pdstsp import Instance

#: A customer is put back beside the nearest stops among so many neighbours.
_NEIGHBOURS = 60
#: A round changes fewer links than this.
_JOURNAL_ROWS = 1024
#: The drones' loads are evened out until the busiest is within this share of their average.
_EVEN_ENOUGH = 1e-8
#: The drones' weight in the guide, until a search has learnt a better one.
FIRST_WEIGHT = 0.2


class Schedule(NamedTuple):
    tour: list[int]
    trips: list[list[int]]
    makespan: float


class Chain(NamedTuple):
    ring: Ring
    work: kernel.Workspace

    def makespan(self) -> float:
        return float(self.work.best[0])


def fleet_of(instance: Instance) -> Fleet:
    end, jobs = instance.end, np.array(instance.in_range, np.int64)
    legs = np.array(instance.truck.matrix[:end, :end])
    legs[0, 0] = 0.0
    round_trip = np.full(end, np.inf)
    round_trip[jobs] = instance.round_trips[jobs]
    return Fleet(
        legs,
        legs if instance.symmetric else legs.T.copy(),
        instance.symmetric,
        round_trip,
        jobs,
        instance.useful_drones,
        near_neighbours(instance.truck.among(np.arange(end)), _NEIGHBOURS),
    )


def start_chain(fleet: Fleet, tour: Sequence[int], weight: float, *seeds: int) -> Chain:
    """The customers who are not on the `tour` are flown."""
    stops, size = np.array(tour[:-1]), len(fleet.legs)
    links = np.full((size, 2), FLOWN)
    links[stops, NEXT], links[stops, PREVIOUS] = np.roll(stops, -1), np.roll(stops, 1)
    removed, drone_of = np.zeros((2, size), np.int64)
    loads = np.zeros(max(fleet.drones, 1))
    work = kernel.Workspace(
        links.copy(),
        np.zeros(1),
        removed,
        drone_of,
        loads,
        np.array([weight]),
        random_state(*seeds),
    )
    driving = fleet.legs[stops, np.roll(stops, -1)].sum()
    flying, last_back = (
        fleet.round_trip[links[:, NEXT] == FLOWN].sum(),
        kernel.schedule(fleet, links, work, 0.0),
    )
    work.best[0] = max(driving, last_back)
    figures = np.array([len(stops) - 1, driving, flying, last_back])
    return Chain(Ring(links, figures, np.zeros((_JOURNAL_ROWS, 3), np.int64)), work)


def best_schedule(instance: Instance, fleet: Fleet, chain: Chain) -> Schedule:
    work, times = chain.work, instance.round_trips
    following, tour = work.best_links[:, NEXT].tolist(), [0]
    while following[tour[-1]]:
        tour.append(following[tour[-1]])
    tour.append(instance.end)
    driving, jobs = duration(instance.truck, tour), fleet.longest_first
    kernel.schedule(fleet, work.best_links, work, 0.0)
    trips = [jobs[work.drone_of[jobs] == drone].tolist() for drone in range(fleet.drones)]
    trips = balanced(times, trips, max(driving, chain.makespan() * (1 + _EVEN_ENOUGH)))
    return Schedule(tour, trips, float(max([driving, *(times[own].sum() for own in trips)])))


def shares_out_evenly(schedule: Schedule) -> bool:
    """Does the drones' average load tell their makespan, in plans like this one?"""
    drones = len(schedule.trips)
    return drones < 2 or sum(map(len, schedule.trips)) >= kernel.MANY_TRIPS * drones
