"""Raise the bound until it meets the best plan. There is no branching."""

import itertools
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.tandem.relaxation.labelling import Pass, TooMuchWork
from truckdrone.drivers.tandem.relaxation.master import MasterFailed
from truckdrone.drivers.tandem.relaxation.network import all_moves, times_of
from truckdrone.drivers.tandem.relaxation.pricing import Network, Pricing, Search, Solved
from truckdrone.drivers.tandem.relaxation.routes import best_routes, forbid_cycles
from truckdrone.models.fstsp import Instance, Plan
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.deadline import OutOfTime

#: A neighbourhood starts with so many customers, and may gain one in each round.
_NEIGHBOURS = 5
#: A customer's first prize is its mean time to so many nearest nodes.
_NEAREST = 3
#: The first guess at the optimum lies so many usual legs above the bound. That distance grows by
#: the factor after a guess that was quickly ruled out, and shrinks after one that was given up.
_FIRST_REACH, _REACH_FACTOR = 0.6, 1.25
#: A guess may take this share of all work so far, and at least so many comparisons (a second).
_GUESS_SHARE, _LEAST_GUESS_WORK = 0.3, 2e8
#: Each pass for a guess forbids the cycles of so many routes, by up to so many entries per node.
_ROUTES_FORBIDDEN, _ENTRIES_PER_NODE = 100, 2
#: Deleting moves is worth so many times the work of a pricing.
_THINNING_WORK = 3


def _nearest_times(instance: Instance) -> Floats:
    """By customer, the mean time of its shortest legs."""
    legs = np.where(instance.truck.matrix < instance.truck.prohibitive, instance.legs, math.inf)
    np.fill_diagonal(legs, math.inf)
    shortest = np.sort(legs[:-1, 1:-1], axis=0)[:_NEAREST]
    return np.ma.masked_invalid(shortest).mean(axis=0).filled(0.0)


def _first_pricing(search: Search, nearest: Floats) -> Pricing:
    legs = search.forward.legs
    by_distance = 1 + np.argsort(np.minimum(legs, legs.T)[:, 1:-1], axis=1, kind="stable")
    neighbourhoods = np.zeros(legs.shape, bool)
    np.put_along_axis(neighbourhoods, by_distance[:, :_NEIGHBOURS], True, axis=1)
    prizes = np.pad(nearest / (nearest.mean() or 1.0), 1)
    return Pricing(Network(search, all_moves(search.forward), neighbourhoods), prizes)


def _rule_out(network: Network, priced: Pass, guess: float, most_work: float) -> None:
    """Show that no plan is below `guess`, or find the best. Raises TooMuchWork.

    Each pass forbids the cycles of the last one's best routes, and is bounded by its labels.
    """
    search, until = network.search, network.search.work + most_work
    network = replace(network, neighbourhoods=network.neighbourhoods.copy())
    while priced.least_cost < (guess := min(guess, search.cutoff)):
        allowed = min(until - search.work, most_work / 4)  # many passes follow a hard one
        bounded = network.label(priced.prizes, priced, cutoff=guess, most_work=allowed)
        routes = best_routes(bounded, priced, _ROUTES_FORBIDDEN)
        search.offer(routes)
        forbid_cycles(network.neighbourhoods, routes, _ENTRIES_PER_NODE * len(priced.prizes))
        priced = bounded


def _try_guesses(network: Network, priced: Pass, reach: float) -> float:
    """Rule out ever higher guesses while that is quick. Returns the reach for the next time."""
    search = network.search
    budget = max(_LEAST_GUESS_WORK, _GUESS_SHARE * search.work)
    while True:
        began = search.work
        try:
            if priced.least_cost + reach > search.lower:
                _rule_out(network, priced, priced.least_cost + reach, budget)
        except TooMuchWork:
            return reach / _REACH_FACTOR
        if search.work - began > budget / 4:
            return reach
        reach *= _REACH_FACTOR


def _close_gap(pricing: Pricing) -> None:
    """Ends only by an exception."""
    reach = _FIRST_REACH
    for largest in itertools.count(_NEIGHBOURS + 1):
        pricing.improve()
        network, priced = pricing.network, pricing.best
        reach = _try_guesses(network, priced, reach)
        with suppress(TooMuchWork):
            network = network.thinned(priced, _THINNING_WORK * priced.work)
        network = replace(network, neighbourhoods=network.neighbourhoods.copy())
        forbid_cycles(network.neighbourhoods, pricing.master.mix(), len(priced.prizes), largest)
        pricing = Pricing(network, priced.prizes, pricing.master.routes)


def prove(instance: Instance, run: Run, makespan: float) -> MethodResult[Plan]:
    """A bound; and a plan, if one was found that is quicker than `makespan`."""
    if makespan == 0:
        return MethodResult(bound=0.0)
    nearest = _nearest_times(instance)
    unit = min(makespan / len(nearest), float(nearest.mean()) or math.inf)
    search = Search(instance, run, *times_of(instance, unit), unit, makespan / unit)
    result = MethodResult[Plan]()
    try:
        with suppress(Solved):
            _close_gap(_first_pricing(search, nearest))
    except OutOfTime:
        result.stop_reason = run.deadline.reason
    except TooMuchWork:
        result.stop_reason = "memory_limit"
    except MasterFailed as failure:
        run.note(str(failure))
        result.stop_reason = "solver_failed"
    result.bound = search.lower * unit
    if search.found is not None:
        result.plan = Plan.of_steps(instance, search.found.steps)
    return result
